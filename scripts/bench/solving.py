"""Time to a relative residual of 1e-6, recomputed here for every answer."""

import pickle
import signal
import subprocess
from functools import partial
from pathlib import Path
from typing import Callable, Optional

import numpy as np

from . import data
from .runner import Bench, Timing, median, ratio, table

SCIPY = [f"SciPy {method}" for method in ("krylov", "df-sane", "anderson")]
SKLEARN = [f"scikit-learn {solver}" for solver in ("newton-cg", "lbfgs", "liblinear", "saga")]


def loosest(attempt: Callable[[float], Optional[float]], tunable: bool) -> Optional[float]:
    """The loosest tolerance, to a factor of 2, whose residual meets the target.

    Solvers scale their tolerances differently, so the search starts from a very loose one.
    """
    tol, failed, previous, stuck = 10.0, float("inf"), 1.0, False
    while (residual := attempt(tol)) is None or residual > data.TARGET:
        if residual is None or not tunable or tol < 1e-10 or residual == previous and stuck:
            return None
        # The same residual twice may be a coarse step; after a far tighter setting, it is a floor.
        stuck, previous = residual == previous and residual < 1e-3, residual
        failed, tol = tol, tol * (0.01 if stuck else max(min(data.TARGET / residual, 0.5), 0.01))
    while tunable and 2 * tol < min(failed, 1e3) and (attempt(2 * tol) or 1) <= data.TARGET:
        tol *= 2
    return tol


def race(bench: Bench, title: str, problem: str, path: Path, peers: list[str]) -> None:
    loaded = data.load(path)
    operator, dim = data.operator_of(problem, *loaded)
    answer, parsed = bench.work / "answer.npy", bench.work / "parsed.pickle"
    parsed.write_bytes(pickle.dumps(loaded))  # spares the search, but no timed run, the reading

    def residual(file: Path) -> float:
        at_zero = np.linalg.norm(operator(np.zeros(dim)))
        return float(np.nan_to_num(np.linalg.norm(operator(np.load(file))) / at_zero, nan=1))

    def attempt(peer: str, tol: float) -> Optional[float]:
        try:
            bench.peer("solve", parsed, problem, peer, tol, bench.limit, answer)
        except subprocess.CalledProcessError as error:
            timed_out = error.returncode == 128 + signal.SIGALRM
            missed[peer] = f"over {bench.limit} s" if timed_out else error.stderr.splitlines()[-1]
            return None
        missed[peer] = f"stops at {residual(answer):.0e}"
        return residual(answer)

    def run(name: str, tol: float) -> Timing:
        if name == "polyak":
            return bench.polyak(problem, path)
        return bench.peer("solve", path, problem, name, tol, 10 * bench.limit, answer)

    missed: dict[str, str] = {}
    tolerances = {"polyak": data.TARGET}
    for peer in peers:
        if tol := loosest(partial(attempt, peer), peer.startswith("scikit")):
            tolerances[peer] = tol
            del missed[peer]

    timings: dict[str, list[Timing]] = {name: [] for name in tolerances}
    residuals = dict.fromkeys(tolerances, 0.0)
    for _ in range(bench.repeats):
        for name, tol in tolerances.items():
            timings[name].append(run(name, tol))
            file = bench.out / "x.npy" if name == "polyak" else answer
            residuals[name] = max(residuals[name], residual(file))
    if max(residuals.values()) > data.TARGET:
        raise RuntimeError(f"an answer missed the target: {residuals}")
    ours, rows = timings["polyak"], []
    for name, runs in sorted(timings.items(), key=lambda item: item[1][0].seconds):
        solve, whole = [t.seconds for t in runs], [t.process for t in runs]
        rows.append([
            name, median(solve), ratio(solve, [t.seconds for t in ours]) * (runs is not ours),
            median(whole), ratio(whole, [t.process for t in ours]) * (runs is not ours),
            median([t.megabytes for t in runs]), f"{residuals[name]:.0e}",
        ])
    header = ["", "solve, s", "over polyak", "process, s", "over polyak", "peak MB", "residual"]
    table(title, header, rows)
    if missed:
        print(f"\nDid not get there: {', '.join(f'{p} ({why})' for p, why in missed.items())}.")


def dense(bench: Bench) -> None:
    path = bench.file("dense.npz", 60_000, data.write_dense)
    race(bench, "Dense logistic", "logistic", path,
         ["scikit-learn newton-cholesky", *SKLEARN, *SCIPY])
    race(bench, "Dense auc", "auc", path, [*SCIPY, "NumPy direct"])


def sparse(bench: Bench) -> None:
    # newton-cholesky would need an 80 GB matrix.
    path = bench.file("sparse.svm", 1_000_000, data.write_sparse)
    race(bench, "Sparse logistic", "logistic", path, SKLEARN + SCIPY)
