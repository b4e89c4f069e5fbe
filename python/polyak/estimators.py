"""scikit-learn estimators for the built-in problems.

Each minimises the mean loss plus (l2/2)‖w‖², so scikit-learn's C is 1/(n·l2), and Ridge's
alpha is n·l2. Features need no scaling. `result_` is the Result of the last fit.
"""

from __future__ import annotations

from typing import Any, Optional, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import d2_tweedie_score
from sklearn.utils import validation
from sklearn.utils.multiclass import check_classification_targets

from ._arrow import for_scikit_learn
from ._solve import solve

__all__ = ["AUCClassifier", "CVaRClassifier", "GroupDROClassifier", "LogisticRegression",
           "PoissonRegressor", "Ridge"]

Self = TypeVar("Self", bound="_Linear")
Weights = Optional[ArrayLike]


class _Linear(BaseEstimator):  # type: ignore[misc]
    """Every parameter is a flag of `polyak solve`."""

    def __init__(self, l2: float = 1e-4, *, lasso: float = 0.0, intercept: bool = True,
                 tol: float = 1e-8, max_passes: Optional[float] = None,
                 threads: Optional[int] = None) -> None:
        self.l2, self.lasso, self.intercept = l2, lasso, intercept
        self.tol, self.max_passes, self.threads = tol, max_passes, threads

    def _validate(self, *data: Any, **rules: Any) -> Any:
        data = tuple(map(for_scikit_learn, data))
        rules.update(accept_sparse="csr", dtype=[np.float64, np.float32])
        if hasattr(validation, "validate_data"):  # from scikit-learn 1.6
            return validation.validate_data(self, *data, **rules)
        return self._validate_data(*data, **rules)

    def _solve(self, problem: str, weights: Weights, *data: Any) -> NDArray[Any]:
        """Returns a row for each class: its weights, and the unknowns after them."""
        self.result_ = solve(problem, data, weight=weights, progress=False, **self.get_params())
        self.n_iter_ = self.result_.iterations
        return self.result_.x.reshape(len(self.classes_) if problem == "multinomial" else 1, -1)

    def _keep(self, x: NDArray[Any]) -> None:
        self.coef_ = x[:, :self.n_features_in_]
        self.intercept_ = x[:, self.n_features_in_] if self.intercept else np.zeros(len(x))

    def _scores(self, X: ArrayLike) -> Any:
        validation.check_is_fitted(self)
        return self._validate(X, reset=False) @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _counted(weights: Weights, *data: Any) -> list[Any]:
    """Returns the weights and the data, without the rows of weight 0."""
    if weights is None:
        return [None, *data]
    checked = validation._check_sample_weight(weights, data[0], dtype=np.float64)
    if (checked < 0).any() or not checked.any():
        raise ValueError("sample_weight must have no negative weight, and not be all zero")
    return [part if checked.all() else part[checked > 0] for part in (checked, *data)]


class _Regressor(RegressorMixin, _Linear):  # type: ignore[misc]
    problem: str

    def fit(self: Self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None) -> Self:
        data = _counted(sample_weight, *self._validate(X, y, y_numeric=True))
        self._keep(self._solve(self.problem, *data))
        self.coef_, self.intercept_ = self.coef_[0], self.intercept_[0]
        return self


class Ridge(_Regressor):
    """The problem `least-squares`."""

    problem = "least-squares"

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self._scores(X))


class PoissonRegressor(_Regressor):
    """The problem `poisson`. As in scikit-learn, score is the share of the deviance explained."""

    problem = "poisson"

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.exp(self._scores(X)))

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None) -> float:
        return float(d2_tweedie_score(y, self.predict(X), sample_weight=sample_weight, power=1))

    def _more_tags(self) -> dict[str, bool]:
        return {"requires_positive_y": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


class _Classifier(ClassifierMixin, _Linear):  # type: ignore[misc]
    binary = True

    def _encode(self, weights: Weights, X: ArrayLike, y: ArrayLike, *more: Any) -> list[Any]:
        """Returns the weights, X, the place of each label in classes_, and the rest."""
        features, labels = self._validate(X, y)
        check_classification_targets(labels)
        validation.check_consistent_length(labels, *more)
        weights, features, labels, *rest = _counted(weights, features, labels, *more)
        self.classes_, places = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only one class, and classification needs two")
        if len(self.classes_) > 2 and self.binary:
            raise ValueError("Only binary classification is supported. "
                             f"y has {len(self.classes_)} classes.")
        return [weights, features, places, *rest]

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        scores = np.asarray(self._scores(X))
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        scores = self.decision_function(X)
        return np.asarray(self.classes_[scores.argmax(1) if scores.ndim > 1 else 1 * (scores > 0)])

    def _more_tags(self) -> dict[str, bool]:
        return {"binary_only": self.binary}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = not self.binary
        return tags


class _Probabilistic(_Classifier):
    def predict_log_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        if (scores := self.decision_function(X)).ndim == 1:
            scores = np.column_stack([-scores, scores]) / 2
        return np.asarray(scores - np.logaddexp.reduce(scores, axis=1, keepdims=True))

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.exp(self.predict_log_proba(X)))


class LogisticRegression(_Probabilistic):
    """The problem `logistic`, or `multinomial` for more than two classes."""

    binary = False

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None) -> LogisticRegression:
        data = self._encode(sample_weight, X, y)
        self._keep(self._solve("logistic" if len(self.classes_) == 2 else "multinomial", *data))
        return self


class AUCClassifier(_Classifier):
    """The problem `auc`. A score is 0 midway between the two class means."""

    def __init__(self, l2: float = 1e-4, *, lasso: float = 0.0, tol: float = 1e-8,
                 max_passes: Optional[float] = None, threads: Optional[int] = None) -> None:
        self.l2, self.lasso = l2, lasso
        self.tol, self.max_passes, self.threads = tol, max_passes, threads

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None) -> AUCClassifier:
        x = self._solve("auc", *self._encode(sample_weight, X, y))
        self.coef_, self.intercept_ = x[:, :-3], -x[:, -3:-1].mean(axis=1)
        return self


class GroupDROClassifier(_Probabilistic):
    """The problem `group-dro`: the least log loss in the worst group.

    group_weights_ is the adversary's weight on each of groups_.
    """

    def fit(self, X: ArrayLike, y: ArrayLike, groups: Optional[ArrayLike] = None,
            sample_weight: Weights = None) -> GroupDROClassifier:
        """Without groups, each class is one."""
        given = [] if groups is None else [np.ravel(groups)]
        weights, features, labels, *kept = self._encode(sample_weight, X, y, *given)
        self.groups_, places = np.unique(kept[0] if kept else self.classes_[labels],
                                         return_inverse=True)
        self._keep(x := self._solve("group-dro", weights, features, labels, places))
        self.group_weights_ = x[0, -len(self.groups_):]
        return self


class CVaRClassifier(_Probabilistic):
    """The problem `cvar-dro`: the least log loss on the worst share of the rows, smoothed by nu.

    nu=0 is the exact CVaR. eta_ is the loss above which the adversary gives a row more than its
    own weight.
    """

    def __init__(self, l2: float = 1e-4, *, share: float = 0.1, nu: float = 0.1,
                 lasso: float = 0.0, intercept: bool = True, tol: float = 1e-8,
                 max_passes: Optional[float] = None, threads: Optional[int] = None) -> None:
        super().__init__(l2, lasso=lasso, intercept=intercept, tol=tol, max_passes=max_passes,
                         threads=threads)
        self.share, self.nu = share, nu

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None) -> CVaRClassifier:
        self._keep(x := self._solve("cvar-dro", *self._encode(sample_weight, X, y)))
        self.eta_ = float(x[0, -1])
        return self
