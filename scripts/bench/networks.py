"""Road networks and degenerate programs, against Mehrotra's method on SciPy's sparse LU."""

import json
import os
import sys

from .games import megabytes, seconds
from .runner import ROOT, Bench, Timing, median, ratio, table

CASES = [("roads", 3, 3), ("roads", 5, 24), ("roads", 15, 38),
         ("degenerate", 300), ("degenerate", 30_000)]
RACED = [CASES[1], CASES[4]]  # SuperLU takes minutes on the largest network


def solve(bench: Bench, solver: str, case: tuple[object, ...]) -> Timing:
    env = {**os.environ, "POLYAK_BINARY": str(bench.binary), "PYTHONPATH": str(ROOT / "python")}
    timing = bench.timed([sys.executable, "-B", "-m", "bench.network_cases", solver, *case], env)
    timing.record = json.loads(timing.record)
    timing.seconds = timing.record["seconds"]
    timing.megabytes = timing.record.get("megabytes", timing.megabytes)
    return timing


def cells(runs: list[Timing]) -> list[str]:
    record = runs[0].record
    status = record.get("status", "converged")
    return [median(seconds(runs)) + f" ({status})" * (status != "converged"),
            str(record["jacobians"] or "–"), f"{record['gap']:.0e}", f"{megabytes(runs):.0f}"]


def row(bench: Bench, case: tuple[object, ...]) -> list[str]:
    ours, theirs = [], []
    for _ in range(bench.repeats):
        ours.append(solve(bench, "polyak", case))
        if case in RACED:
            theirs.append(solve(bench, "mehrotra", case))
    constraints, unknowns = ours[0].record["shape"]
    return [" ".join(map(str, case)), f"{unknowns:,}", f"{constraints:,}", *cells(ours),
            *([*cells(theirs), ratio(seconds(theirs), seconds(ours))] if theirs else [""] * 5)]


def networks(bench: Bench) -> None:
    cases = CASES if bench.scale >= 1 else [CASES[0], CASES[1], CASES[3]]
    table("Networks, from Python",
          ["case", "unknowns", "constraints", "polyak, s", "calls of `jac`", "gap", "MB",
           "Mehrotra, s", "its steps", "its gap", "its MB", "over polyak"],
          [row(bench, case) for case in cases])
    print("\npolyak's MB adds the peaks of Python and of the binary. `affine` needs no `jac`.")
