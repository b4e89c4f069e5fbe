"""Many workers on one broker, and a simulation whose costs are fitted to their rounds."""

import json
import os
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import nnls

from . import data
from .runner import ROOT, Bench, table

WORKERS = (2, 8, 16, 32, 64)
DIMS = (16, 1000, 8000)
COSTS = ("Round", "PeerMessage", "PeerByte", "BrokerMessage", "BrokerByte")  # in nanoseconds
ADD_BYTE = 0.1  # nanoseconds to clear a byte of a shard's sum and to add it, at 10 GB/s

ROWS, COLUMNS = 10**9, 1000  # of the simulated table
# Two real solves stand in for it. The narrow table gives the rounds: it too has 1,000 rows for each
# unknown in a Jacobian, and more in its first batch. The wide one gives their lengths and times.
NARROW_COLUMNS = 32
NARROW = data.Recipe("narrow.npz", 10_000_000, partial(data.write_tall, cols=NARROW_COLUMNS))
WIDE = data.Recipe("wide.npz", 200_000, partial(data.write_tall, cols=COLUMNS))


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


def scale(*arguments: object, given: object = None) -> Any:
    done = subprocess.run(["go", "run", "./internal/sim/scale", *map(str, arguments)], cwd=ROOT,
                          check=True, text=True, input=json.dumps(given), stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def fit_costs(bench: Bench) -> dict[str, Any]:
    """The simulated CPU times are linear in the costs, so each is simulated alone."""
    cases = [(dim, workers) for dim in DIMS for workers in WORKERS]
    measured = np.array([round_cost(bench, *case) for case in cases])
    table("CPU time of one round, µs: the coordinator's, and the broker's",
          ["dim", *(f"{workers} workers" for workers in WORKERS)],
          [[dim, *(f"{1e6 * own:.0f}, {1e6 * broker:.0f}" for own, broker in row)]
           for dim, row in zip(DIMS, measured.reshape(len(DIMS), -1, 2))])
    rounds = scale("rounds", given=[
        {"Workers": workers, "Threads": 1, "Shards": 64, "Dim": dim, cost: 1}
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


def scaled_rounds(narrow: dict[str, Any], wide: dict[str, Any]) -> list[dict[str, Any]]:
    """The rounds of the narrow table's solve, with the wide one's lengths and times, on ROWS rows.

    A Jacobian's batch grows with the unknowns, and any other with the rows.
    """
    _, jacobian = max((r["Length"], r["Kind"]) for r in wide["Rounds"])
    rounds = []
    for one in narrow["Rounds"]:
        alike = [r for r in wide["Rounds"] if r["Kind"] == one["Kind"]]
        by_unknowns = one["Kind"] == jacobian or one["Batch"]["Clustered"]
        growth = (COLUMNS + 1) / (NARROW_COLUMNS + 1) if by_unknowns else ROWS / narrow["Rows"]
        rounds.append({
            **alike[0], "Batch": {**one["Batch"], "Size": round(growth * one["Batch"]["Size"])},
            "RowTime": min(r["RowTime"] for r in alike),
            "Thinking": round(np.median([r["Thinking"] for r in alike[:4]]))})
    return rounds


def whole_solves(costs: dict[str, Any], rounds: list[dict[str, Any]]) -> None:
    """The last round sums the metrics. As in result.json, it is no part of the solve's time."""
    rows = []
    longest = max(r["Length"] for r in rounds)
    for brokers, gigabits in ((1, 10), (5, 10), (33, 10), (33, 100)):
        cluster = {**costs, "Workers": 1000, "Threads": 2, "Shards": 16384, "Rows": ROWS,
                   "Brokers": brokers, "Latency": 100_000, "LinkByte": 8 / gigabits, "Noise": 0.05,
                   "AddByte": ADD_BYTE, "Rounds": rounds}
        played, = scale("replay", given=[cluster])
        *solve, metrics = [{**asked, **timed} for asked, timed in zip(rounds, played)]
        seconds = sum(r["Seconds"] + r["Thought"] for r in solve)
        ideal = sum(r["Ideal"] for r in solve)
        last_pass = [r for r in solve if r["Batch"]["Size"] == 0][-1]
        jacobians = [r["Seconds"] for r in solve if r["Length"] == longest]
        rows.append([brokers, gigabits, f"{seconds:.2f}", f"{ideal / seconds:.0%}",
                     f"{last_pass['Seconds']:.3f}",
                     f"{last_pass['Ideal'] / last_pass['Seconds']:.0%}",
                     f"{np.mean(jacobians):.2f}", f"{metrics['Seconds']:.2f}"])
    passes = sum(r["Batch"]["Size"] == 0 for r in solve)
    print(f"The solve has {len(solve)} rounds, with {passes} passes and {len(jacobians)} "
          f"Jacobians. Its ideal time is {ideal:.2f} s, and a pass's {last_pass['Ideal']:.3f} s. "
          f"The coordinator works alone for {sum(r['Thought'] for r in solve):.2f} s.")
    table("Simulated: 1,000 workers on 10⁹ rows of 1,000 columns",
          ["brokers", "Gbit/s", "the solve, s", "efficiency", "a pass, s", "its efficiency",
           "a Jacobian, s", "the metrics, s"], rows)


def model(bench: Bench) -> None:
    costs = fit_costs(bench)
    narrow = scale("record", bench.shards(bench.file(NARROW), "--shards", "4096"))
    wide = scale("record", bench.shards(bench.file(WIDE), "--shards", "8"))
    whole_solves(costs, scaled_rounds(narrow, wide))
