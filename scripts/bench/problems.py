"""The operators on which every answer is judged."""

from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from scipy.special import expit, softmax

from .data import Table, Vector

Operator = Callable[[Vector], Vector]

L2 = 1e-4
TARGET = 1e-6


@dataclass(frozen=True)
class Problem:
    name: str
    l2: float = L2
    intercept: bool = True

    def arguments(self) -> list[str]:
        """For polyak solve, leaving out its defaults."""
        ridge = [f"--l2={self.l2}"] * (self.l2 != L2)
        return [self.name, *ridge, *["--intercept=false"] * (not self.intercept)]


class Logistic:
    """The mean log loss with its ridge. Curvature is that of the last gradient's point."""

    def __init__(self, features: Any, labels: Vector, l2: float = L2, intercept: bool = True):
        self.features, self.labels, self.intercept = features, labels, intercept
        self.ridge = np.append(np.full(features.shape[1], l2), [0.0] * intercept)

    def scores(self, x: Vector) -> Any:
        return self.features @ x[:-1] + x[-1] if self.intercept else self.features @ x

    def combine(self, weights: Vector) -> Any:
        rows = weights @ self.features
        return np.append(rows, weights.sum()) if self.intercept else rows

    def gradient(self, x: Vector) -> Any:
        self.margins = self.labels * self.scores(x)
        self.wrong = expit(-self.margins)
        return self.ridge * x - self.combine(self.labels * self.wrong) / len(self.labels)

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        gradient = self.gradient(x)
        losses = np.log1p(np.exp(-np.abs(self.margins))) - np.minimum(self.margins, 0)
        return losses.mean() + x @ (self.ridge * x) / 2, gradient

    def curvature(self) -> Any:
        return self.wrong * (1 - self.wrong) / len(self.labels)

    def log_losses(self, x: Vector) -> Any:
        return np.logaddexp(0, -self.labels * self.scores(x))


def auc(features: Any, labels: Vector, l2: float) -> Operator:
    positive = labels > 0
    p = positive.mean()
    weight = 2 * np.where(positive, 1 - p, p) / len(labels)

    def operator(x: Vector) -> Vector:
        w, (a, b, alpha) = x[:-3], x[-3:]
        scores = features @ w
        miss = weight * (scores - np.where(positive, a, b))
        for_w = (miss - weight * labels * (1 + alpha)) @ features + l2 * w
        for_alpha = 2 * p * (1 - p) * alpha + (weight * labels) @ scores
        return np.append(for_w, [-miss[positive].sum(), -miss[~positive].sum(), for_alpha])

    return operator


def group_dro(model: Logistic, groups: Any) -> Operator:
    sizes = np.bincount(groups)

    def operator(x: Vector) -> Vector:
        w, q = x[:-len(sizes)], x[-len(sizes):]
        pull = model.labels * expit(-model.labels * model.scores(w)) * (q / sizes)[groups]
        losses = np.bincount(groups, model.log_losses(w)) / sizes
        return np.append(model.ridge * w - model.combine(pull), -losses)

    return operator


def cvar_dro(model: Logistic, share: float = 0.1, nu: float = 0.1) -> Operator:
    def operator(x: Vector) -> Vector:
        w, eta = x[:-1], x[-1]
        weights = np.clip(1 + (model.log_losses(w) - eta) / nu, 0, 1 / share)
        pull = weights * model.labels * expit(-model.labels * model.scores(w)) / len(weights)
        return np.append(model.ridge * w - model.combine(pull), 1 - weights.mean())

    return operator


def multinomial(model: Logistic) -> Operator:
    def operator(x: Vector) -> Vector:
        classes = x.reshape(-1, len(model.ridge))
        misses = softmax([model.scores(w) for w in classes], axis=0)
        misses[model.labels, np.arange(len(model.labels))] -= 1
        pulls = [model.combine(miss / len(miss)) for miss in misses]
        return np.ravel(pulls + model.ridge * classes)

    return operator


def matrix_game(payoffs: Any) -> Operator:
    return lambda x: np.append(-(payoffs @ x[len(payoffs):]), x[:len(payoffs)] @ payoffs)


def operator_of(problem: Problem, table: Table) -> tuple[Operator, int, list[int]]:
    """F, the number of free unknowns, and the sizes of the simplices that follow them."""
    if problem.name == "matrix-game":
        return matrix_game(table.features), 0, list(table.features.shape)
    if problem.name == "auc":
        return auc(table.features, table.labels, problem.l2), table.features.shape[1] + 3, []
    model = Logistic(table.features, table.labels, problem.l2, problem.intercept)
    if problem.name == "multinomial":
        return multinomial(model), len(model.ridge) * (int(table.labels.max()) + 1), []
    if problem.name == "cvar-dro":
        return cvar_dro(model), len(model.ridge) + 1, []
    if problem.name == "group-dro":
        return group_dro(model, table.groups), len(model.ridge), [table.groups.max() + 1]
    return model.gradient, len(model.ridge), []


def onto_simplex(x: Vector) -> Any:
    shifts = (np.cumsum(np.sort(x)[::-1]) - 1) / np.arange(1, len(x) + 1)
    return np.maximum(x - shifts.max(), 0)


def judge(problem: Problem, table: Table) -> Callable[[Vector], float]:
    """The relative residual, as docs/methods.md defines it."""
    operator, free, simplices = operator_of(problem, table)

    def project(x: Vector) -> Vector:
        head, *tails = np.split(x, np.cumsum([free, *simplices])[:-1])
        return np.concatenate([head, *map(onto_simplex, tails)])

    def residual(x: Vector) -> float:
        return float(np.linalg.norm(x - project(x - operator(x))))

    at_start = residual(project(np.zeros(free + sum(simplices))))
    return lambda x: float(np.nan_to_num(residual(x) / at_start, nan=1))
