"""A NumPy operator, solved by the Python package and by scipy.optimize.root."""

import os
import signal
import statistics
import sys
import time
import warnings
from typing import Any, Callable

import numpy as np
from scipy import optimize
from scipy.special import expit

from .data import Vector
from .problems import TARGET
from .runner import ROOT, Bench, median, ratio, table

COLUMNS = 200


class Reached(Exception):
    pass


def make_operator(rows: int, spread: float) -> Callable[[Vector, Any], Vector]:
    """Logistic losses plus a rotation. The columns are correlated, with sizes over that spread."""
    rng = np.random.default_rng(7)
    mixing = np.linalg.qr(rng.normal(size=(COLUMNS, COLUMNS)))[0]
    features = rng.normal(size=(rows, COLUMNS)) @ (
        np.geomspace(1, 1 / spread, COLUMNS)[:, None] * mixing)
    labels = rng.random(rows) < expit(features @ rng.normal(scale=0.2, size=COLUMNS))
    rotation = 1e-3 * (mixing - mixing.T)

    def operator(x: Vector, rows: Any) -> Vector:
        batch = features[rows]
        pulls = batch.T @ (expit(batch @ x) - labels[rows])
        return np.asarray(pulls + len(batch) * (rotation @ x + 1e-4 * x))

    return operator


def scipy_seconds(whole: Callable[[Vector], Vector], method: str, limit: float) -> float:
    """SciPy is stopped at the first point that is good enough, and estimates no error."""
    goal = TARGET * np.linalg.norm(whole(np.zeros(COLUMNS)))

    def watched(x: Vector) -> Vector:
        if np.linalg.norm(f := whole(x)) <= goal:
            raise Reached
        return f

    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, limit)
    began = time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            optimize.root(watched, np.zeros(COLUMNS), method=method, tol=1e-14)
    except Reached:
        return time.perf_counter() - began
    except (TimeoutError, ArithmeticError, ValueError):
        pass
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return np.inf


def python(bench: Bench) -> None:
    sys.path.insert(0, str(ROOT / "python"))
    os.environ["POLYAK_BINARY"] = str(bench.binary)
    import polyak

    def timed(*arguments: Any, **keywords: Any) -> tuple[float, Any]:
        began = time.perf_counter()
        result = polyak.solve(*arguments, progress=False, **keywords)
        return time.perf_counter() - began, result

    n, rows = round(1_000_000 * bench.scale), []
    for spread in (1, 30):
        operator = make_operator(n, spread)

        def whole(x: Vector) -> Vector:
            return operator(x, slice(None)) / n

        first: dict[str, float] = {}
        for method in ("krylov", "df-sane", "anderson", "broyden1", "broyden2", "hybr"):
            first[method] = scipy_seconds(whole, method, min([bench.limit, *first.values()]))
        best, ours, theirs = min(first, key=first.__getitem__), [], []
        for _ in range(bench.repeats):
            seconds, result = timed(operator, dim=COLUMNS, n=n)
            ours.append(seconds)
            theirs.append(scipy_seconds(whole, best, 2 * bench.limit))
        residual = np.linalg.norm(whole(result.x)) / np.linalg.norm(whole(0 * result.x))
        rows.append([spread, median(ours), f"{result.passes:.1f}", f"{residual:.0e}", best,
                     median(theirs), ratio(theirs, ours)])
    table("A NumPy operator", ["spread", "polyak, s", "passes", "residual", "SciPy's fastest",
                               "its time, s", "over polyak"], rows)
    small = np.loadtxt(ROOT / "examples/diabetes.csv", delimiter=",", skiprows=1)
    times = [timed("least-squares", (small[:, :-1], small[:, -1]))[0] for _ in range(9)]
    print(f"\npolyak.solve on 442 × 10 rows returns in {statistics.median(times):.3f} s.")
