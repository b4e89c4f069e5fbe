"""The peers that run in Python. Those that can be watched stop at their first good point."""

from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import dsyrk
from scipy.optimize import linprog, minimize, root

from .data import Table, Vector
from .problems import TARGET, Logistic, Problem, operator_of

HESSIAN_ROWS = 4096


class Reached(Exception):
    """Carries the first point that is good enough."""


class Watch:
    """The first value that it sees must be that of the start."""

    goal = -1.0

    def __call__(self, x: Vector, value: Vector) -> Vector:
        size = float(np.linalg.norm(value))
        if self.goal < 0:
            self.goal = TARGET * size
        if size <= self.goal:
            raise Reached(x.copy())
        return value


def with_root(method: str, problem: Problem, table: Table) -> Any:
    operator, dim, _ = operator_of(problem, table)
    watch, limit = Watch(), "maxfev" if method == "df-sane" else "maxiter"
    options = {limit: 10**9, "fatol": 1e-300, "ftol": 1e-300}
    return root(lambda x: watch(x, operator(x)), np.zeros(dim), method=method, options=options).x


def with_minimize(method: str, model: Logistic) -> Any:
    watch, start = Watch(), np.zeros(len(model.ridge))
    latest, curved_at, curvature = start, None, None

    def objective(x: Vector) -> tuple[float, Vector]:
        nonlocal latest
        latest, (value, gradient) = x.copy(), model.value_and_gradient(x)
        return value, watch(x, gradient)

    def product(x: Vector, v: Vector) -> Any:
        nonlocal curved_at, curvature
        if curved_at is None or not np.array_equal(x, curved_at):
            if not np.array_equal(x, latest):
                objective(x)
            curved_at, curvature = x.copy(), model.curvature()
        return model.combine(curvature * model.scores(v)) + model.ridge * v

    if method == "trust-ncg":
        return minimize(objective, start, jac=True, hessp=product, method=method, tol=0).x
    # A long memory pays only while it is cheap beside a pass.
    memory = 50 if len(start) < 10_000 else 10
    options = {"ftol": 0, "gtol": 0, "maxcor": memory, "maxiter": 10**9, "maxfun": 10**9}
    return minimize(objective, start, jac=True, method=method, options=options).x


def hessian(model: Logistic) -> Any:
    """The upper triangle, from blocks of rows that stay in cache."""
    roots, cols = np.sqrt(model.curvature()), model.features.shape[1]
    total, block = np.asfortranarray(np.diag(model.ridge)), np.empty((HESSIAN_ROWS, cols + 1))
    for first in range(0, len(roots), HESSIAN_ROWS):
        weights = roots[first:first + HESSIAN_ROWS, None]
        rows = block[:len(weights)]
        np.multiply(model.features[first:first + HESSIAN_ROWS], weights, out=rows[:, :cols])
        rows[:, cols:] = weights
        total = dsyrk(1.0, rows[:, :len(total)].T, beta=1.0, c=total, overwrite_c=True)
    return total


def newton(model: Logistic) -> Vector:
    """Full steps, halved while the loss would rise."""
    watch, x = Watch(), np.zeros(len(model.ridge))
    value, gradient = model.value_and_gradient(x)
    watch(x, gradient)
    while True:
        step, before = cho_solve(cho_factor(hessian(model)), gradient), value
        value, gradient = model.value_and_gradient(x - step)
        while value > before * (1 + 1e-12):
            step /= 2
            value, gradient = model.value_and_gradient(x - step)
        x = x - step
        watch(x, gradient)


def with_sklearn(solver: str, tol: float, problem: Problem, table: Table) -> Vector:
    from sklearn.linear_model import LogisticRegression

    # liblinear penalises the intercept, unless its column is large.
    model = LogisticRegression(
        solver=solver, tol=tol, C=1 / (problem.l2 * len(table.labels)), max_iter=10**6,
        fit_intercept=problem.intercept, intercept_scaling=100, random_state=0,
    ).fit(table.features, table.labels)
    return np.ravel(np.c_[model.coef_, model.intercept_] if problem.intercept else model.coef_)


def with_sklearn_watched(solver: str, problem: Problem, table: Table) -> Any:
    """A search for its loosest tolerance would take hours, so its own gradients are watched."""
    from sklearn.linear_model._linear_loss import LinearModelLoss

    watch = Watch()

    def watched(name: str, place: int) -> None:
        original = getattr(LinearModelLoss, name)

        def method(loss: Any, x: Vector, *rest: Any, **keywords: Any) -> Any:
            returned = original(loss, x, *rest, **keywords)
            watch(x.reshape(loss.base_loss.n_classes, -1, order="F").ravel(), returned[place])
            return returned

        setattr(LinearModelLoss, name, method)

    watched("loss_gradient", 1)
    watched("gradient_hessian_product", 0)
    try:
        return with_sklearn(solver, 1e-12, problem, table)
    except Reached as reached:
        return reached.args[0]


def auc_directly(features: Any, labels: Vector, l2: float) -> Vector:
    """Eliminating a, b and α leaves one symmetric system in w."""
    p = (labels > 0).mean()
    share, parts = p * (1 - p), [features[labels > 0], features[labels < 0]]
    means = [part.mean(axis=0) for part in parts]
    gap = means[0] - means[1]
    spread = sum(part.T @ part / len(part) - np.outer(m, m) for part, m in zip(parts, means))
    system = 2 * share * (spread + np.outer(gap, gap)) + l2 * np.eye(len(gap))
    w = np.linalg.solve(system, 2 * share * gap)
    return np.append(w, [means[0] @ w, means[1] @ w, -gap @ w])


def with_linprog(method: str, payoffs: Any) -> Vector:
    """Maximises t with Mᵀu ≥ t on the simplex. The multipliers are the other player's strategy."""
    rows, cols = payoffs.shape
    found = linprog(
        np.append(np.zeros(rows), -1), method=method, bounds=[(0, None)] * rows + [(None, None)],
        A_ub=np.column_stack([-payoffs.T, np.ones(cols)]), b_ub=np.zeros(cols),
        A_eq=[np.append(np.ones(rows), 0)], b_eq=[1],
    )
    return np.append(found.x[:-1], -found.ineqlin.marginals)


def run(peer: str, tol: float, problem: Problem, table: Table) -> Any:
    library, _, method = peer.partition(" ")
    if library == "scikit-learn" and problem.name == "multinomial":
        return with_sklearn_watched(method, problem, table)
    if library == "scikit-learn":
        return with_sklearn(method, tol, problem, table)
    if method == "direct":
        return auc_directly(table.features, table.labels, problem.l2)
    if method.startswith("highs"):
        return with_linprog(method, table.features)
    model = Logistic(table.features, table.labels, problem.l2, problem.intercept)
    try:
        if method == "Newton":
            return newton(model)
        if method in ("L-BFGS-B", "trust-ncg"):
            return with_minimize(method, model)
        return with_root(method, problem, table)
    except Reached as reached:
        return reached.args[0]
