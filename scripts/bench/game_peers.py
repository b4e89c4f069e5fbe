"""The games by hand, each by the method that its field uses.

Each takes a table's columns, and returns the unknowns in the order of the game's text.
"""

from typing import Callable

import numpy as np
from scipy import optimize
from scipy.special import expit

from .data import Vector
from .game_data import BASE_LOAD

MISSES, SCREENING_L2, PRICE_SLOPE = 0.2, 1e-4, 0.2  # as in the games' texts


def newton(step_at: Callable[[Vector], Vector], x: Vector) -> Vector:
    for _ in range(100):
        x = x - (step := step_at(x))
        if np.abs(step).max() <= 1e-7 * np.abs(x).max():
            return x
    raise ArithmeticError("Newton's method did not settle")


def gram(features: Vector, weights: Vector) -> Vector:
    return np.asarray((features.T * weights) @ features / len(features))


def rivals(context: Vector, demand_a: Vector, demand_b: Vector) -> Vector:
    def step(x: Vector) -> Vector:
        a, b = x.reshape(2, -1) @ context.T
        sales_a, sales_b = demand_a - 2 * a + 0.5 * b, demand_b - 3 * b + 0.8 * a
        p, q = expit(sales_a - 3), expit(sales_b - 3)
        f = np.array([2 * a - sales_a - 2 * p, 3 * b - sales_b - 3 * q]) @ context / len(context)
        # Each firm's two blocks are made of the plain Gram matrix and one weighted one.
        bend_a, bend_b = gram(context, p * (1 - p)), gram(context, q * (1 - q))
        jacobian = np.block([[4 * plain + 4 * bend_a, -0.5 * plain - bend_a],
                             [-0.8 * plain - 2.4 * bend_b, 6 * plain + 9 * bend_b]])
        return np.linalg.solve(jacobian, f.ravel())

    plain = context.T @ context / len(context)
    return newton(step, np.zeros(2 * context.shape[1]))


def screening(x: Vector, y: Vector) -> Vector:
    features, fit = np.column_stack([x, np.ones(len(y))]), np.zeros(x.shape[1] + 1)
    ridge = np.append(np.full(x.shape[1], SCREENING_L2), 0)

    def excess(log_multiplier: float) -> float:
        nonlocal fit
        weights = np.where(y == 1, np.exp(log_multiplier) / y.mean(), 1 / (1 - y.mean()))

        def step(w: Vector) -> Vector:
            p = expit(features @ w)
            return np.linalg.solve(gram(features, weights * p * (1 - p)) + np.diag(ridge),
                                   (weights * (p - y)) @ features / len(y) + ridge * w)

        fit = newton(step, fit)
        return float(np.logaddexp(0, -(features @ fit)[y == 1]).mean() - MISSES)

    optimize.newton(excess, 0.0, x1=0.5, tol=1e-8)
    return fit


def instruments(x: Vector, z: Vector, y: Vector) -> Vector:
    zz, zx, zy = z.T @ z, z.T @ x, z.T @ y
    first = np.linalg.solve(zz, zx)
    w = np.linalg.solve(first.T @ zx, first.T @ zy)
    return np.append(w, np.linalg.solve(zz, zy - zx @ w))


def charging(plug: Vector, need: Vector, wear: Vector) -> Vector:
    def best_replies(price: Vector) -> Vector:
        """By bisection on each car's own multiplier."""
        wish = -price / wear[:, None]
        low, high = (wish - plug).min(axis=1), wish.max(axis=1)
        for _ in range(45):
            level = (low + high) / 2
            plans: Vector = np.clip(wish - level[:, None], 0, plug)
            over = plans.sum(axis=1) > need
            low, high = np.where(over, level, low), np.where(over, high, level)
        return plans

    def dual(price: Vector) -> tuple[float, Vector]:
        plans = best_replies(price)
        load, worn = BASE_LOAD + plans.mean(axis=0), wear @ (plans**2).sum(axis=1) / 2 / len(need)
        return float(price @ (price / PRICE_SLOPE / 2 - load) - worn), price / PRICE_SLOPE - load

    return np.asarray(optimize.minimize(dual, PRICE_SLOPE * BASE_LOAD, jac=True, method="L-BFGS-B",
                                        options={"ftol": 0, "gtol": 1e-7}).x)
