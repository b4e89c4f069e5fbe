"""The games with kinks by hand: along a path of smoothed problems, and by each field's method.

Each takes a table's columns and the parameters, and returns the unknowns in the order of the text.
"""

from typing import Callable, NamedTuple, Union

import numpy as np
from scipy import optimize, sparse
from scipy.special import expit

from .data import Vector

LEVEL = 0.9  # as in quantile.game
XTOL = 1e-4  # polyak's default
NEGLIGIBLE = 1e-6  # a row whose lesser side gets less adds nothing to the Hessian
ROWS_PER_UNKNOWN = 100


class Local(NamedTuple):
    """A smoothed objective at one point."""
    value: float
    gradient: Vector
    hessian: Vector
    drift: Vector  # τ·∂gradient/∂τ
    near: float  # the share of the rows that lie near a kink


class Smoothed(NamedTuple):
    at: Callable[[Vector, float, int], Local]  # takes x, τ, and how many of the first rows
    rows: int
    start: Vector
    spread: float  # the first τ
    unit: Union[Vector, float]
    lower: float = -np.inf
    upper: float = np.inf

    def feasible(self, x: Vector) -> Vector:
        return np.clip(x, self.lower, self.upper)

    def length(self, move: Vector, x: Vector) -> float:
        return float((np.abs(move) / np.maximum(np.abs(x), self.unit)).max())


def directions(problem: Smoothed, x: Vector, here: Local) -> tuple[Vector, Vector]:
    """The projected Newton step, and the tangent τ·dx/dτ."""
    diagonal = here.hessian.diagonal()
    hessian = here.hessian + np.diag(1e-9 * diagonal + 1e-12 * diagonal.mean())
    jacobi = problem.feasible(x - here.gradient / hessian.diagonal())
    free = (problem.lower < jacobi) & (jacobi < problem.upper)
    step, tangent = np.where(free, 0, jacobi - x), np.zeros_like(x)
    sides = np.column_stack([here.gradient + hessian @ step, here.drift])
    step[free], tangent[free] = np.linalg.solve(hessian[np.ix_(free, free)], -sides[free]).T
    return (step if here.gradient @ step <= 0 else jacobi - x), tangent


def settle(problem: Smoothed, x: Vector, tau: float, rows: int) -> tuple[Vector, Local]:
    """Newton's method at one τ, until what it can gain is small beside τ."""
    here = problem.at(x, tau, rows)
    for _ in range(60):
        step = directions(problem, x, here)[0]
        length = problem.length(step, x)
        if length < XTOL / 10 or -here.gradient @ step < 1e-3 * tau * here.near:
            break
        for cut in range(16):
            trial = problem.feasible(x + step / max(length, 1) / 4**cut)
            if (there := problem.at(trial, tau, rows)).value < here.value:
                break
        x, here = trial, there
    return x, here


def follow(problem: Smoothed) -> Vector:
    x, tau, enough = problem.start, problem.spread, ROWS_PER_UNKNOWN * len(problem.start)
    rows = min(max(problem.rows // 64, enough), problem.rows)
    while True:
        x, here = settle(problem, x, tau, rows)
        step, tangent = directions(problem, x, here)
        bias = problem.length(tangent, x)
        if rows == problem.rows and problem.length(step, x) + bias < XTOL / 2:
            return problem.feasible(x + step - tangent)
        if rows < problem.rows and (bias < 3 / rows**0.5 or here.near * rows < enough):
            rows = min(4 * rows, problem.rows)
        else:
            x, tau = problem.feasible(x + step - 0.45 * tangent), tau / 4


def best_option(scores: Vector, slopes: Vector, tau: float) -> Local:
    """The mean of τ·logsumexp(scores/τ), where score j has that slope in unknown j."""
    top = scores.max(axis=1)
    # Without the floor, subnormal shares would slow every product.
    gaps = np.maximum((scores - top[:, None]) / tau, -300)
    shares = np.exp(gaps)
    total = shares.sum(axis=1)
    shares /= total[:, None]
    pulls, near, rows = shares * slopes, total > 1 + NEGLIGIBLE, len(scores)
    split = pulls[near]
    hessian = np.diag(np.einsum("ij,ij->j", split, slopes[near])) - split.T @ split
    drift = np.einsum("ij,ij->i", shares, gaps) @ pulls - np.einsum("ij,ij->j", pulls, gaps)
    return Local((top + tau * np.log(total)).mean(), pulls.mean(axis=0), hessian / tau / rows,
                 drift / rows, near.mean())


def market_path(value: Vector, budget: Vector) -> Vector:
    def at(pace: Vector, tau: float, rows: int) -> Local:
        price = best_option(value[:rows] * pace, value[:rows], tau)
        return price._replace(value=price.value - float(budget @ np.log(pace)),
                              gradient=price.gradient - budget / pace,
                              hessian=price.hessian + np.diag(budget / pace**2))

    return follow(Smoothed(at, len(value), np.ones(len(budget)), value.std(), 1e-3, 1e-9, 1))


def distances(east: Vector, north: Vector, school_east: Vector, school_north: Vector) -> Vector:
    return np.asarray(np.hypot(east[:, None] - school_east, north[:, None] - school_north))


def schools_path(seats: Vector, **places: Vector) -> Vector:
    def at(fee: Vector, tau: float, rows: int) -> Local:
        best = best_option(-fee - distance[:rows], np.broadcast_to(-1.0, (rows, len(fee))), tau)
        return best._replace(value=best.value + float(seats @ fee), gradient=best.gradient + seats)

    distance = distances(**places)
    return follow(Smoothed(at, len(distance), np.zeros(len(seats)), distance.std(), 1, 0))


def quantile_path(x: Vector, y: Vector) -> Vector:
    def at(w: Vector, tau: float, rows: int) -> Local:
        batch = features[:rows]
        excess = (batch @ w - y[:rows]) / tau
        above = expit(excess)
        bend = above * (1 - above)
        near = bend > NEGLIGIBLE
        scaled = batch[near] * np.sqrt(bend[near] / tau / rows)[:, None]
        return Local(tau * (np.logaddexp(0, excess) - LEVEL * excess).mean(),
                     (above - LEVEL) @ batch / rows, scaled.T @ scaled,
                     -(bend * excess) @ batch / rows, near.mean())

    features = np.column_stack([x, np.ones(len(y))])
    return follow(Smoothed(at, len(y), np.zeros(features.shape[1]), np.abs(y).mean(),
                           1 / np.abs(features).mean(axis=0)))


def market_field(value: Vector, budget: Vector, target: Vector) -> Vector:
    """Proportional response, with money that a buyer may keep.

    It has no estimate of its error, so it is told the answer, and stops once it is that near.
    """
    money = budget * len(value)
    bids, kept = value * (money / 2 / value.sum(axis=0)), money / 2
    while True:
        bids /= bids.sum(axis=1, keepdims=True)
        bids *= value
        pace: Vector = money / (bids.sum(axis=0) + kept)
        if np.abs(pace / target - 1).max() <= XTOL:
            return pace
        bids *= pace
        np.maximum(bids, 1e-200, out=bids)  # subnormal numbers are slow
        kept = kept * pace


def schools_field(seats: Vector, **places: Vector) -> Vector:
    """The transport problem by HiGHS. The fees are its multipliers."""
    distance = distances(**places)
    pupils, schools = distance.shape
    found = optimize.linprog(
        distance.ravel(), A_ub=sparse.kron(np.ones((1, pupils)), sparse.eye(schools)),
        b_ub=seats * pupils, A_eq=sparse.kron(sparse.eye(pupils), np.ones((1, schools))),
        b_eq=np.ones(pupils), method="highs-ipm")
    return np.asarray(-found.ineqlin.marginals)


def quantile_field(x: Vector, y: Vector) -> Vector:
    """The dual linear program by HiGHS. The weights are its multipliers."""
    found = optimize.linprog(-y, A_eq=np.vstack([x.T, np.ones(len(y))]),
                             b_eq=np.zeros(x.shape[1] + 1), bounds=(LEVEL - 1, LEVEL),
                             method="highs-ipm")
    return np.asarray(-found.eqlin.marginals)
