"""Many workers on one broker, and the cost model fitted to their rounds."""

import os
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from . import data
from .runner import Bench, table

WORKERS = (2, 8, 32, 64)
DIMS = (16, 784, 8000)


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def write_tiny(path: Path, dim: int) -> None:
    rng = np.random.default_rng(3)
    np.savez(path, X=rng.normal(size=(64, dim)), y=np.arange(64) % 2)


def round_cost(bench: Bench, dim: int, workers: int) -> float:
    """CPU seconds of coordinator and broker for one round: the part that no worker can share."""
    path = bench.work / f"tiny-{dim}.npz"
    write_tiny(path, dim)
    shards = bench.shards(path, "--shards", "64")
    updates = max(int(2e7 * bench.scale / (workers * (dim + 1500))), 20)
    solve = ["logistic", shards, "--method", "eg", "--gamma", 1e-6, "--tol", 0, "--max-iter"]
    bench.polyak(*solve, updates, "--workers", 0)
    expected = (bench.out / "x.npy").read_bytes()
    with bench.cluster(shards, workers) as (flags, broker, _):
        idle = bench.polyak(*solve, 0, *flags)
        before = cpu_seconds(broker)
        run = bench.polyak(*solve, updates, *flags)
        spent = run.cpu - idle.cpu + cpu_seconds(broker) - before
    busy = sum(worker["rows"] > 0 for worker in run.record["activity"]["workers"])
    if busy != workers or (bench.out / "x.npy").read_bytes() != expected:
        raise RuntimeError(f"{busy} of {workers} workers did not give the local bits")
    return max(spent, 0.01) / float(run.record["rounds"])


def model(bench: Bench) -> None:
    cases = [(dim, workers) for dim in DIMS for workers in WORKERS]
    measured = np.array([round_cost(bench, *case) for case in cases])
    terms = np.array([[1, workers, workers * dim] for dim, workers in cases]) / measured[:, None]
    fit, _ = nnls(terms, np.ones(len(cases)))
    table("CPU time of coordinator and broker for one round, µs",
          ["dim", *(f"{workers} workers" for workers in WORKERS)],
          [[dim, *np.round(1e6 * row).astype(int)]
           for dim, row in zip(DIMS, measured.reshape(len(DIMS), -1))])
    print("\nEvery one of these runs gave the bits of the local run.")

    path = bench.file(data.PIXELS)
    run = bench.polyak("logistic", path, "--method", "polyak-seg-ls", "--batch", 4096,
                       "--max-iter", 300, "--workers", 0, "--threads", 1)
    row = run.seconds / (run.record["passes"] * run.record["n"])
    each = fit[1] + fit[2] * 784
    print(f"\nFitted: a = {1e6 * fit[0]:.0f} µs, b = {1e6 * fit[1]:.1f} µs, "
          f"c = {1e9 * fit[2]:.1f} ns; the worst point is off by "
          f"{100 * np.abs(terms @ fit - 1).max():.0f}%. On Fashion-MNIST, t = {1e9 * row:.0f} ns.")
    table("The model, for Fashion-MNIST and one-core workers",
          ["workers", *map(str, (2, 4, 16, 64, 256))],
          [["the last one pays from batch",
            *(f"{float(f'{w * (w - 1) * each / row:.2g}'):,.0f}" for w in (2, 4, 16, 64, 256))]])
