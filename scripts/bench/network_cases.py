"""Sparse problems with linear constraints, each with a check that needs no solver.

    python3 -m bench.network_cases polyak|mehrotra CASE SIZE...

solves one in a process of its own, and prints its figures as JSON.
"""

import json
import resource
import sys
import time
from dataclasses import dataclass
from typing import Any, Callable, Optional

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from .data import Vector


@dataclass
class Case:
    """F on x ≥ 0 with Ax = b."""

    F: Callable[[Vector], Vector]
    jac: Callable[[Vector], Any]
    A: Any
    b: Vector
    gap: Callable[[Vector], float]  # how far x is from optimal and feasible
    affine: Optional[tuple[Any, Vector]] = None


def roads(side: int, origins: int) -> Case:
    """Traffic on a grid, as flows by origin and link. Only the links' totals are unique."""
    rng, nodes = np.random.default_rng(0), side * side
    grid = np.arange(nodes).reshape(side, side)
    near = np.r_[grid[:, :-1].ravel(), grid[:-1].ravel()]
    far = np.r_[grid[:, 1:].ravel(), grid[1:].ravel()]
    tail, head = np.r_[near, far], np.r_[far, near]
    sources = rng.choice(nodes, origins, replace=False)
    free, capacity = rng.uniform(2, 10, len(tail)), rng.uniform(2e3, 8e3, len(tail))
    trips = rng.exponential(2.4e4 * side / origins / nodes, (origins, nodes))
    trips[range(origins), sources] = 0
    need = trips.copy()
    need[range(origins), sources] = -trips.sum(1)
    at = sparse.eye(nodes, format="csc")
    A, b = sparse.kron(sparse.eye(origins), at[:, head] - at[:, tail], "csr"), need.ravel()
    total = sparse.hstack([sparse.eye(len(tail))] * origins, "csr")

    def minutes(x: Vector) -> Vector:
        return np.asarray(free * (1 + 0.15 * (total @ x / capacity) ** 4))

    def jac(x: Vector) -> Any:
        return total.T @ sparse.diags(0.6 * free * (total @ x) ** 3 / capacity**4) @ total

    def gap(x: Vector) -> float:
        quickest = dijkstra(sparse.csr_matrix((minutes(x), (tail, head))), indices=sources)
        saved = 1 - (trips * quickest).sum() / (minutes(x) @ (total @ x))
        return float(max(abs(saved), np.abs(A @ x - b).max() / trips.sum()))

    return Case(lambda x: np.asarray(total.T @ minutes(x)), jac, A, b, gap)


def degenerate(dim: int) -> Case:
    """A planted quadratic program: a singular Hessian, repeated rows, and bounds with no force."""
    rng = np.random.default_rng(0)

    def band(rows: int) -> Any:
        values, firsts = rng.normal(size=4 * rows), np.linspace(0, dim - 1, rows).astype(int)
        columns = (firsts.repeat(4) + rng.integers(0, 30, 4 * rows)) % dim
        return sparse.csr_matrix((values, (np.arange(rows).repeat(4), columns)), (rows, dim))

    units = 10 ** rng.uniform(-1.5, 1.5, dim)
    D, B, A = sparse.diags(units), band(dim // 4), band(dim // 3)
    M, A = (D @ B.T @ B @ D).tocsr(), (sparse.vstack([A, A[:5] + A[5:10]]) @ D).tocsr()
    best = np.maximum(rng.normal(size=dim), 0) / units
    force = (best == 0) * np.maximum(rng.normal(size=dim) + 1, 0) * units
    q = force - M @ best - A.T @ rng.normal(size=A.shape[0])

    def gap(x: Vector) -> float:
        value, least = (z @ (M @ z) / 2 + q @ z for z in (x, best))
        return float(max(abs(value / least - 1), np.abs(A @ (x - best)).max(), -x.min()))

    return Case(lambda x: np.asarray(M @ x + q), lambda _: M, A, A @ best, gap, (M, q))


def mehrotra(case: Case) -> dict[str, Any]:
    """Predictor and corrector on SuperLU. It stops by the case's own gap, which is not timed."""
    A, b, dim = case.A, case.b, case.A.shape[1]
    began, checking = time.perf_counter(), 0.0
    x, y = np.full(dim, np.abs(b).mean()), np.zeros(len(b))
    z = np.full(dim, np.abs(case.F(x)).mean())

    def towards(products: Vector) -> tuple[Vector, Vector, Vector, float]:
        """The Newton step to x∘z = products, and a length that keeps x and z positive."""
        step = lu.solve(np.r_[products / x - force, b - A @ x])
        dx, dz = step[:dim], (products - z * step[:dim]) / x - z
        return dx, step[dim:], dz, 0.99 / max((-dx / x).max(), (-dz / z).max(), 0.99)

    for steps in range(1, 101):
        system = sparse.bmat([[case.jac(x) + sparse.diags(z / x + 1e-12), A.T],
                              [A, -1e-8 * sparse.eye(len(b))]], "csc")
        lu = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
        force = case.F(x) + A.T @ y
        dx, _, dz, length = towards(np.zeros(dim))
        centring = ((x + length * dx) @ (z + length * dz) / (x @ z)) ** 3
        dx, dy, dz, length = towards(centring * (x @ z) / dim - dx * dz)
        x, y, z = x + length * dx, y + length * dy, z + length * dz
        paused = time.perf_counter()
        gap = case.gap(x)
        checking += time.perf_counter() - paused
        if gap < 1e-7:
            break
    return {"seconds": time.perf_counter() - began - checking, "jacobians": steps, "gap": gap}


def with_polyak(case: Case) -> dict[str, Any]:
    """The time is that of the whole call."""
    import polyak

    calls = 0

    def jac(x: Vector) -> Any:
        nonlocal calls
        calls += 1
        return case.jac(x)

    shared: dict[str, Any] = dict(lower=0, A_eq=case.A, b_eq=case.b, progress=False)
    began = time.perf_counter()
    result = (polyak.solve("affine", case.affine, **shared) if case.affine else
              polyak.solve(case.F, dim=case.A.shape[1], jac=jac, **shared))
    seconds = time.perf_counter() - began
    kilobytes = sum(resource.getrusage(who).ru_maxrss
                    for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return {"seconds": seconds, "jacobians": calls, "gap": case.gap(result.x),
            "megabytes": kilobytes * 1024 / 1e6, "status": result.status, "shape": case.A.shape}


if __name__ == "__main__":
    cases: dict[str, Callable[..., Case]] = {"roads": roads, "degenerate": degenerate}
    solver, name, *sizes = sys.argv[1:]
    solve = {"polyak": with_polyak, "mehrotra": mehrotra}[solver]
    print(json.dumps(solve(cases[name](*map(int, sizes)))))
