"""Start polyak and its peers, and take their times and memory."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator, NamedTuple, Optional, Sequence

from .data import Recipe

ROOT = Path(__file__).resolve().parents[2]
TIMED_OUT = 124  # the exit status of timeout


@dataclass
class Timing:
    seconds: float  # as the program measured its own task
    process: float
    cpu: float
    megabytes: float
    record: Any


class Cluster(NamedTuple):
    flags: list[str]  # for solve
    broker: int  # its pid
    workers: list["subprocess.Popen[str]"]


class Bench:
    def __init__(self, work: Path, repeats: int, limit: int, scale: float) -> None:
        self.work, self.repeats, self.limit, self.scale = work, repeats, limit, scale
        self.binary, self.out = work / "polyak", work / "run"
        work.mkdir(parents=True, exist_ok=True)
        subprocess.run(["go", "build", "-o", self.binary, "./cmd/polyak"], cwd=ROOT, check=True)

    def file(self, recipe: Recipe, share: float = 1) -> Path:
        rows = round(recipe.rows * share * self.scale)
        path = self.work / f"{rows}-{recipe.name}"
        if not path.exists():
            partial = path.with_name("partial-" + path.name)
            recipe.write(partial, rows)
            partial.rename(path)
        return path

    def shards(self, data: Path, *flags: str) -> Path:
        folder = data.with_name(data.name + "".join(flags) + ".shards")
        self.timed([self.binary, "shard", data, "--out", folder, "--force", *flags])
        return folder

    def timed(self, command: Sequence[object], env: Optional[dict[str, str]] = None,
              limit: Optional[float] = None) -> Timing:
        """GNU time takes the memory: a child of this process would inherit its high mark."""
        if limit is not None:
            command = ["timeout", "--foreground", limit, *command]
        usage, began = self.work / "usage", time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%M %U %S", "-o", str(usage), *map(str, command)],
            env=env, cwd=ROOT / "scripts", capture_output=True, text=True,
        )
        process = time.perf_counter() - began
        if done.returncode not in (0, 3):
            raise subprocess.CalledProcessError(done.returncode, done.args, stderr=done.stderr)
        kilobytes, user, system = map(float, usage.read_text().splitlines()[-1].split())
        return Timing(process, process, user + system, kilobytes * 1024 / 1e6, done.stdout)

    def polyak(self, *arguments: object) -> Timing:
        timing = self.timed([self.binary, "solve", *arguments, "--out", self.out, "--force"])
        timing.record = json.loads((self.out / "result.json").read_text())
        timing.seconds = timing.record["seconds"]["solve"]
        return timing

    def peer(self, *arguments: object, mpi: bool = False, limit: Optional[float] = None) -> Timing:
        env = {name: v for name, v in os.environ.items() if not name.startswith("OPENBLAS_")}
        command = [sys.executable, "-B", "-m", "bench.peer", *arguments]
        if mpi:
            env["OPENBLAS_NUM_THREADS"] = "1"
            loopback = "--mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include lo"
            launch = f"mpirun --allow-run-as-root --oversubscribe -n 2 {loopback}"
            command = [*launch.split(), "--mca", "oob_tcp_if_include", "lo", *command]
        timing = self.timed(command, env, limit)
        timing.seconds = timing.record = json.loads(timing.record)
        return timing

    def go_benchmark(self, pattern: str, **env: str) -> dict[str, float]:
        """The metrics of one Go benchmark, by unit."""
        command = ["go", "test", "-run", "^$", "-bench", pattern, ROOT / "internal/bench"]
        output = self.timed(command, {**os.environ, **env}).record
        line = re.findall(r"^Benchmark.*/op.*", output, re.MULTILINE)[0]
        fields = line.split()[2:]
        return dict(zip(fields[1::2], map(float, fields[::2])))

    @contextmanager
    def cluster(self, shards: Path, workers: int) -> Iterator[Cluster]:
        """A broker and worker processes on loopback."""
        with ExitStack() as stack:
            def start(*arguments: object, **streams: Any) -> "subprocess.Popen[str]":
                command = list(map(str, [self.binary, *arguments]))
                process = stack.enter_context(subprocess.Popen(command, text=True, **streams))
                stack.callback(process.terminate)
                return process

            broker = start("broker", "--listen", "127.0.0.1:0", stderr=subprocess.PIPE)
            assert broker.stderr is not None
            url = re.findall(r"nats://[\d.:]+", broker.stderr.readline())[0]
            yield Cluster(["--nats", url, "--workers", str(workers)], broker.pid, [
                start("worker", shards, "--nats", url, "--threads", 1, stderr=subprocess.DEVNULL)
                for _ in range(workers)])


def median(values: Sequence[float]) -> str:
    return f"{float(f'{statistics.median(values):.3g}'):g}"


def ratio(tops: Sequence[float], bottoms: Sequence[float]) -> str:
    """The median of paired ratios, with the least and the greatest."""
    ratios = [top / bottom for top, bottom in zip(tops, bottoms)]
    digits = 1 if statistics.median(ratios) >= 3 else 2
    spread = f"{min(ratios):.{digits}f}–{max(ratios):.{digits}f}"
    return f"{statistics.median(ratios):.{digits}f}× ({spread})"


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
