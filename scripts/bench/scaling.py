"""Many workers on one broker, and a simulation whose costs are fitted to their rounds."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import nnls

from . import data
from .runner import ROOT, Bench, table

WORKERS = (2, 8, 16, 32, 64)
DIMS = (16, 1000, 8000)
COSTS = ("Round", "PeerMessage", "PeerByte", "BrokerMessage", "BrokerByte")  # in nanoseconds


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def write_tiny(path: Path, dim: int) -> None:
    rng = np.random.default_rng(3)
    np.savez(path, X=rng.normal(size=(64, dim)), y=np.arange(64) % 2)


def round_cost(bench: Bench, dim: int, workers: int) -> list[float]:
    """CPU seconds of the coordinator and of the broker for one round."""
    path = bench.work / f"tiny-{dim}.npz"
    write_tiny(path, dim)
    shards = bench.shards(path, "--shards", "64")
    updates = max(int(4e7 * bench.scale / (workers * (dim + 1500))), 20)
    solve = ["logistic", shards, "--method", "eg", "--gamma", 1e-6, "--tol", 0, "--max-iter"]
    bench.polyak(*solve, updates, "--workers", 0)
    expected = (bench.out / "x.npy").read_bytes()
    with bench.cluster(shards, workers) as (flags, broker, _):
        idle = min(bench.polyak(*solve, 0, *flags).cpu for _ in range(3))
        before = cpu_seconds(broker)
        run = bench.polyak(*solve, updates, *flags)
        spent = [run.cpu - idle, cpu_seconds(broker) - before]
    busy = sum(worker["rows"] > 0 for worker in run.record["activity"]["workers"])
    if busy != workers or (bench.out / "x.npy").read_bytes() != expected:
        raise RuntimeError(f"{busy} of {workers} workers did not give the local bits")
    return [max(seconds, 0.01) / run.record["rounds"] for seconds in spent]


def simulate(clusters: list[dict[str, Any]]) -> Any:
    done = subprocess.run(["go", "run", "./internal/sim/scale"], cwd=ROOT, check=True, text=True,
                          input=json.dumps(clusters), stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def fit_costs(bench: Bench) -> dict[str, Any]:
    """The simulated CPU times are linear in the costs, so each is simulated alone."""
    cases = [(dim, workers) for dim in DIMS for workers in WORKERS]
    measured = np.array([round_cost(bench, *case) for case in cases])
    table("CPU time of one round, µs: the coordinator's, and the broker's",
          ["dim", *(f"{workers} workers" for workers in WORKERS)],
          [[dim, *(f"{1e6 * own:.0f}, {1e6 * broker:.0f}" for own, broker in row)]
           for dim, row in zip(DIMS, measured.reshape(len(DIMS), -1, 2))])
    rounds = simulate([{"Workers": workers, "Threads": 1, "Shards": 64, "Dim": dim, cost: 1}
                       for cost in COSTS for dim, workers in cases])
    terms = np.reshape([[r["Coordinator"], r["Brokers"]] for r in rounds], (len(COSTS), -1)).T
    terms /= measured.reshape(-1, 1)
    fit, _ = nnls(terms, np.ones(len(terms)))
    misses = np.abs(terms @ fit - 1)
    print("\nEvery one of these runs gave the bits of the local run. Fitted, in ns: "
          + ", ".join(f"{name} {cost:.3g}" for name, cost in zip(COSTS, fit))
          + f". The fit is off by {np.median(misses):.0%} in the median, "
          f"and {misses.max():.0%} at worst.")
    return {name: cost if "Byte" in name else round(cost) for name, cost in zip(COSTS, fit)}


def model(bench: Bench) -> None:
    costs = fit_costs(bench)
    run = bench.polyak("logistic", bench.file(data.TALL), "--method", "eg", "--gamma", 1e-6,
                       "--tol", 0, "--max-iter", 10, "--workers", 0, "--threads", 2)
    entry = 2 * run.seconds / (run.record["passes"] * run.record["n"] * 100)
    workers, threads, shards, entries, dim = 1000, 2, 16384, 1e12, 1000
    ideal = entries * entry / (workers * threads)
    print(f"A thread takes {1e9 * entry:.2f} ns for an entry, so the ideal pass is {ideal:.3f} s.")
    rows = []
    for brokers, gigabits in ((1, 10), (5, 10), (33, 10), (33, 100)):
        cluster = {**costs, "Workers": workers, "Threads": threads, "Shards": shards, "Dim": dim,
                   "Brokers": brokers, "Latency": 100_000, "LinkByte": 8 / gigabits, "Noise": 0.05,
                   "ShardTime": round(1e9 * entry * entries / shards)}
        one, = simulate([cluster])
        jacobian = jacobian_seconds(cluster, dim / 2)
        rows.append([brokers, gigabits, f"{one['Seconds']:.3f}", f"{ideal / one['Seconds']:.0%}",
                     f"{jacobian:.2f}"])
    table("Simulated: 1,000 workers on 10⁹ rows of 1,000 columns",
          ["brokers", "Gbit/s", "a pass, s", "efficiency", "the traffic of a Jacobian, s"], rows)


def jacobian_seconds(cluster: dict[str, Any], vectors: float) -> float:
    """A thousand workers' Jacobians fit in no memory, so this goes on from 1 and 10 vectors."""
    short, long = simulate([{**cluster, "ShardTime": 0, "Dim": dim} for dim in (1000, 10_000)])
    return float(short["Seconds"] + (long["Seconds"] - short["Seconds"]) * (vectors - 1) / 9)
