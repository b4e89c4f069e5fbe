"""Run one peer in a process of its own, and print its seconds as JSON.

    python3 -m bench.peer TASK DATA [ARGUMENT...]
"""

import json
import math
import signal
import sys
import time
import warnings
from pathlib import Path
from typing import Any, Callable

import numpy as np

from .data import L2, TARGET, Vector, load, logistic, operator_of


class Reached(Exception):
    """Stops SciPy at the first point that is good enough, which is its loosest setting."""


def with_scipy(method: str, problem: str, features: Any, labels: Vector) -> Vector:
    from scipy.optimize import root

    operator, dim = operator_of(problem, features, labels)
    goal = TARGET * np.linalg.norm(operator(np.zeros(dim)))

    def watched(x: Vector) -> Vector:
        value = operator(x)
        if np.linalg.norm(value) <= goal:
            raise Reached(x.copy())
        return value

    limit = "maxfev" if method == "df-sane" else "maxiter"
    try:
        options = {limit: 10**9, "fatol": 1e-300, "ftol": 1e-300}
        return np.asarray(root(watched, np.zeros(dim), method=method, options=options).x)
    except Reached as reached:
        return np.asarray(reached.args[0])


def with_sklearn(solver: str, tol: float, features: Any, labels: Vector) -> Vector:
    from sklearn.linear_model import LogisticRegression

    # liblinear penalises the intercept, unless its column is large.
    model = LogisticRegression(
        solver=solver, tol=tol, C=1 / (L2 * len(labels)), max_iter=10**6,
        intercept_scaling=100, random_state=0,
    ).fit(features, labels)
    return np.append(model.coef_, model.intercept_)


def auc_directly(features: Any, labels: Vector) -> Vector:
    """Eliminating a, b and α leaves one symmetric system in w."""
    p = (labels > 0).mean()
    share, parts = p * (1 - p), [features[labels > 0], features[labels < 0]]
    means = [part.mean(axis=0) for part in parts]
    gap = means[0] - means[1]
    spread = sum(part.T @ part / len(part) - np.outer(m, m) for part, m in zip(parts, means))
    system = 2 * share * (spread + np.outer(gap, gap)) + L2 * np.eye(len(gap))
    w = np.linalg.solve(system, 2 * share * gap)
    return np.append(w, [means[0] @ w, means[1] @ w, -gap @ w])


def solve(data: Path, problem: str, peer: str, tol: str, limit: str, answer: str) -> float:
    library, _, method = peer.partition(" ")
    features, labels = load(data)
    __import__("sklearn.linear_model" if library == "scikit-learn" else "scipy.optimize")
    signal.alarm(int(limit))
    began = time.perf_counter()
    if library == "SciPy":
        x = with_scipy(method, problem, features, labels)
    elif library == "NumPy":
        x = auc_directly(features, labels)
    else:
        x = with_sklearn(method, float(tol), features, labels)
    seconds = time.perf_counter() - began
    np.save(answer, x)
    return seconds


def one_pass(data: Path) -> float:
    features, _ = load(data)
    x, times = np.ones(features.shape[1]), []
    for _repeat in range(40):
        began = time.perf_counter()
        features.T @ (features @ x)
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def iterate(data: Path, batch: str, updates: str, transport: str) -> float:
    """Seconds for one update of DecPolyakSEG-LS. With MPI, each rank holds half the rows."""
    features, labels = load(data)
    ranks, rank, total = 1, 0, np.copy
    if transport == "mpi":
        from mpi4py import MPI

        world = MPI.COMM_WORLD
        ranks, rank = world.size, world.rank

        def total(part: Vector) -> Vector:  # type: ignore[misc]
            whole = np.empty_like(part)
            world.Allreduce(part, whole)
            return whole / ranks

        world.Barrier()
    mine = np.array_split(np.arange(len(labels)), ranks)[rank]
    rng, x = np.random.default_rng(rank), np.zeros(features.shape[1] + 1)
    mean, gamma, alpha = x.copy(), 1.0, math.inf
    began = time.perf_counter()
    for k in range(int(updates)):
        rows = rng.integers(mine[0], mine[-1] + 1, int(batch) // ranks)
        operator = logistic(features[rows], labels[rows])
        f = total(operator(x))
        gamma *= math.sqrt(max(k, 1) / (k + 1))
        while True:
            x_hat = x - gamma * f
            f_hat = total(operator(x_hat))
            if np.linalg.norm(f_hat - f) <= np.linalg.norm(f) / math.sqrt(2):
                break
            gamma *= 0.3
        alpha = min(alpha, float(f_hat @ (x - x_hat) / (f_hat @ f_hat)))
        x -= alpha * f_hat
        mean += (x_hat - mean) / (k + 1)
    if rank > 0:
        sys.exit()
    return (time.perf_counter() - began) / int(updates)


def read(data: Path) -> float:
    import pandas
    from sklearn.datasets import load_svmlight_file

    began = time.perf_counter()
    (pandas.read_csv if data.suffix == ".csv" else load_svmlight_file)(str(data))
    return time.perf_counter() - began


def describe(_: Path) -> str:
    import scipy
    import sklearn
    from threadpoolctl import threadpool_info

    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    return (
        f"NumPy {np.__version__} on {blas['internal_api']} {blas['version']} "
        f"({blas.get('architecture')} kernel, {blas['num_threads']} threads), "
        f"SciPy {scipy.__version__}, scikit-learn {sklearn.__version__}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tasks: list[Callable[..., object]] = [solve, one_pass, iterate, read, describe]
    task = next(task for task in tasks if task.__name__ == sys.argv[1])
    print(json.dumps(task(Path(sys.argv[2]), *sys.argv[3:])))
