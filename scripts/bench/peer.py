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
from typing import Callable

import numpy as np

from . import game_peers, kink_peers, solvers
from .data import Vector, load
from .problems import Logistic, Problem


def solve(data: Path, problem: str, peer: str, tol: str, limit: str, answer: str) -> float:
    table = load(data)
    if peer.startswith("scikit-learn"):
        __import__("sklearn.linear_model")
    signal.setitimer(signal.ITIMER_REAL, float(limit))
    began = time.perf_counter()
    x = solvers.run(peer, float(tol), Problem(**json.loads(problem)), table)
    seconds = time.perf_counter() - began
    signal.setitimer(signal.ITIMER_REAL, 0)
    np.save(answer, x)
    return seconds


def game(data: Path, name: str, limit: str, answer: str, *parameters: str) -> float:
    arrays = dict(np.load(data))
    for path in parameters:
        arrays.update(np.load(path))
    method = getattr(game_peers, name, None) or getattr(kink_peers, name)
    signal.setitimer(signal.ITIMER_REAL, float(limit))
    began = time.perf_counter()
    x = method(**arrays)
    seconds = time.perf_counter() - began
    signal.setitimer(signal.ITIMER_REAL, 0)
    np.save(answer, x)
    return seconds


def one_pass(data: Path) -> float:
    features = load(data).features
    x, times = np.ones(features.shape[1]), []
    for _repeat in range(40):
        began = time.perf_counter()
        features.T @ (features @ x)
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def iterate(data: Path, batch: str, updates: str, transport: str) -> float:
    """Seconds for one update of DecPolyakSEG-LS. With MPI, each rank holds half the rows."""
    features, labels, _ = load(data)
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
        operator = Logistic(features[rows], labels[rows]).gradient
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


def load_arrays(data: Path) -> float:
    began = time.perf_counter()
    arrays = dict(np.load(data))
    seconds = time.perf_counter() - began
    del arrays  # freeing them is no part of loading
    return seconds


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
    tasks: list[Callable[..., object]] = [
        solve, game, one_pass, iterate, read, load_arrays, describe]
    task = next(task for task in tasks if task.__name__ == sys.argv[1])
    print(json.dumps(task(Path(sys.argv[2]), *sys.argv[3:])))
