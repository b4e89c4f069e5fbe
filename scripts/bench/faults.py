"""What a slow, a killed and a frozen worker cost, with real processes."""

import signal
import subprocess
import threading
import time
from contextlib import contextmanager
from typing import Iterator

from . import data
from .runner import Bench, median, ratio, table


@contextmanager
def slowed(process: "subprocess.Popen[str]", factor: int) -> Iterator[None]:
    """Lets a process run for one millisecond in so many."""
    done = threading.Event()

    def throttle() -> None:
        while not done.is_set():
            process.send_signal(signal.SIGSTOP)
            time.sleep((factor - 1) / 1000)
            process.send_signal(signal.SIGCONT)
            time.sleep(1 / 1000)

    thread = threading.Thread(target=throttle)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def faults(bench: Bench) -> None:
    shards, rows = bench.shards(bench.file(data.JITTERED)), []
    passes = ["logistic", shards, "--method", "eg", "--gamma", 0.01, "--tol", 0, "--max-iter", 120]
    alone, beside = [], []
    for _ in range(bench.repeats):
        with bench.cluster(shards, 3) as cluster:
            alone.append(bench.polyak(*passes, *cluster.flags).seconds)
        with bench.cluster(shards, 4) as cluster, slowed(cluster.workers[3], 20):
            beside.append(bench.polyak(*passes, *cluster.flags).seconds)
    table("A fourth worker that is 20 times slower", ["three alone, s", "with it, s", "ratio"],
          [[median(alone), median(beside), ratio(beside, alone)]])

    batches = ["logistic", shards, "--method", "dec-polyak-seg-ls", "--batch", 256, "--max-time", 2]
    for name, blow in {"nothing": 0, "killed": signal.SIGKILL, "frozen": signal.SIGSTOP}.items():
        awaited = []
        for _ in range(bench.repeats):
            with bench.cluster(shards, 2) as cluster:
                threading.Timer(1, cluster.workers[0].send_signal, [blow]).start()
                trace = bench.polyak(*batches, *cluster.flags).record["activity"]["workers"]
                cluster.workers[0].send_signal(signal.SIGCONT)
            awaited.append(max(worker["awaited"] for worker in trace))
        rows.append([name, median(awaited)])
    table("One of two workers stops between short rounds", ["", "waited for it, s"], rows)
