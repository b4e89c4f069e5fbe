"""Wide lassos, against scikit-learn's coordinate descent.

    python3 -m bench.lasso DATA LASSO L2 TOLERANCE ANSWER    runs the peer, and prints its seconds
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .data import Recipe, Vector
from .problems import L2, TARGET
from .race import Run, loosest
from .runner import Bench, median, ratio, table


class Case(NamedTuple):
    rows: int
    cols: int
    share: float  # of the least penalty at which every weight is 0


CASES = [Case(500, 5000, 0.1), Case(500, 5000, 0.01), Case(200, 3000, 0.01), Case(200, 3000, 0.001)]


def write(path: Path, rows: int, cols: int) -> None:
    """Gaussian columns, whose neighbours have a correlation of 0.6. One in a hundred counts."""
    rng, correlation = np.random.default_rng(0), 0.6
    features, truth = rng.standard_normal((rows, cols)), np.zeros(cols)
    for j in range(1, cols):
        features[:, j] *= np.sqrt(1 - correlation**2)
        features[:, j] += correlation * features[:, j - 1]
    truth[rng.choice(cols, cols // 100, replace=False)] = rng.standard_normal(cols // 100)
    np.savez(path, X=features, y=features @ truth + rng.standard_normal(rows))


def residual(features: Any, labels: Vector, penalty: float, l2: float, x: Vector) -> float:
    w, misses = x[:-1], features @ x[:-1] + x[-1] - labels
    slopes = misses @ features / len(labels) + l2 * w
    natural = np.clip(w, slopes - penalty, slopes + penalty)
    return float(np.hypot(np.linalg.norm(natural), misses.mean()))


def row(bench: Bench, case: Case, l2: float) -> list[object]:
    recipe = Recipe(f"{case.cols}-correlated.npz", case.rows, partial(write, cols=case.cols))
    path, answer = bench.file(recipe), bench.work / "answer.npy"
    arrays = np.load(path)
    features, labels = arrays["X"], arrays["y"]
    penalty = case.share * np.abs((labels - labels.mean()) @ features).max() / len(labels)
    judge = partial(residual, features, labels, penalty, l2)
    at_start = judge(np.zeros(case.cols + 1))

    def polyak() -> Run:
        timing = bench.polyak("least-squares", path, f"--lasso={penalty}", f"--l2={l2}")
        return Run(timing, judge(np.load(bench.out / "x.npy")) / at_start)

    def peer(tol: float) -> Run:
        timing = bench.timed([sys.executable, "-B", "-m", "bench.lasso",
                              path, penalty, l2, tol, answer])
        timing.seconds = float(timing.record)
        return Run(timing, judge(np.load(answer)) / at_start)

    tol, _ = loosest(peer, 1e-4)
    ours, theirs = zip(*[(polyak(), peer(tol)) for _ in range(bench.repeats)])
    record, x = ours[0].timing.record, np.load(bench.out / "x.npy")
    reached = record["status"] == "converged" and ours[0].residual <= TARGET
    times = [[run.timing.seconds for run in runs] for runs in (ours, theirs)]
    return [f"{len(labels)} × {case.cols:,}", f"{case.share:g}", f"{l2:g}",
            np.count_nonzero(x[:-1]), median(times[0]) + " (missed)" * (not reached),
            f"{record['passes']:.0f}", f"{ours[0].residual:.0e}", median(times[1]), f"{tol:.1e}",
            f"{theirs[0].residual:.0e}", ratio(times[1], times[0])]


def lasso(bench: Bench) -> None:
    table("Wide lassos",
          ["table", "penalty", "l2", "nonzeros", "polyak, s", "passes", "residual",
           "scikit-learn, s", "its tolerance", "its residual", "over polyak"],
          [row(bench, case, l2) for case in CASES for l2 in (0, L2)])
    print("\nThe penalty is a share of the least that leaves no weight. "
          "With a ridge the peer is `ElasticNet`.")


def fit(path: str, penalty: float, l2: float, tol: float, answer: str) -> float:
    """The peer gets its columns in the order that it wants, and need not copy them."""
    from sklearn.linear_model import ElasticNet, Lasso

    arrays = np.load(path)
    features, labels = np.asfortranarray(arrays["X"]), arrays["y"]
    kind = partial(ElasticNet, l1_ratio=penalty / (penalty + l2)) if l2 else Lasso
    model = kind(alpha=penalty + l2, tol=tol, max_iter=10**6, copy_X=False)
    began = time.perf_counter()
    model.fit(features, labels)
    seconds = time.perf_counter() - began
    np.save(answer, np.append(model.coef_, model.intercept_))
    return seconds


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(fit(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]), sys.argv[5]))
