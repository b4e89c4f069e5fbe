"""scikit-learn estimators for the built-in problems.

Each minimises the mean loss plus (l2/2)‖w‖², so scikit-learn's C is 1/(n·l2), and Ridge's
alpha is n·l2. Features need no scaling. `result_` is the Result of the last fit.
"""

from __future__ import annotations

from typing import Any, Optional, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import validation
from sklearn.utils.multiclass import check_classification_targets

from ._solve import solve

__all__ = ["AUCClassifier", "GroupDROClassifier", "LogisticRegression", "Ridge"]

Self = TypeVar("Self", bound="_Linear")


class _Linear(BaseEstimator):  # type: ignore[misc]
    """Every parameter is a flag of `polyak solve`."""

    def __init__(self, l2: float = 1e-4, *, intercept: bool = True, tol: float = 1e-6,
                 max_passes: Optional[float] = None, threads: Optional[int] = None) -> None:
        self.l2, self.intercept = l2, intercept
        self.tol, self.max_passes, self.threads = tol, max_passes, threads

    def _validate(self, *data: Any, **rules: Any) -> Any:
        rules.update(accept_sparse="csr", dtype=[np.float64, np.float32])
        if hasattr(validation, "validate_data"):  # from scikit-learn 1.6
            return validation.validate_data(self, *data, **rules)
        return self._validate_data(*data, **rules)

    def _solve(self, problem: str, *data: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        """Returns the weights, and the unknowns after them."""
        self.result_ = solve(problem, data, progress=False, **self.get_params())
        self.n_iter_ = self.result_.iterations
        return self.result_.x[:self.n_features_in_], self.result_.x[self.n_features_in_:]

    def _scores(self, X: ArrayLike) -> Any:
        validation.check_is_fitted(self)
        return self._validate(X, reset=False) @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class Ridge(RegressorMixin, _Linear):  # type: ignore[misc]
    """The problem `least-squares`."""

    def fit(self: Self, X: ArrayLike, y: ArrayLike) -> Self:
        self.coef_, extras = self._solve("least-squares", *self._validate(X, y, y_numeric=True))
        self.intercept_ = float(extras[0]) if self.intercept else 0.0
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self._scores(X))


class _Classifier(ClassifierMixin, _Linear):  # type: ignore[misc]
    def _encode(self, X: ArrayLike, y: ArrayLike) -> tuple[Any, NDArray[np.intp]]:
        """Returns X, and the place of each label in classes_."""
        features, labels = self._validate(X, y)
        check_classification_targets(labels)
        self.classes_, places = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only one class, and classification needs two")
        if len(self.classes_) > 2:
            raise ValueError("Only binary classification is supported. "
                             f"y has {len(self.classes_)} classes.")
        return features, places

    def _keep(self, weights: NDArray[Any], offset: ArrayLike) -> None:
        self.coef_, self.intercept_ = np.atleast_2d(weights), np.atleast_1d(offset)

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self._scores(X))[:, 0]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        positive = self.decision_function(X) > 0
        return np.asarray(self.classes_[positive.astype(int)])

    def _more_tags(self) -> dict[str, bool]:
        return {"binary_only": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class _Probabilistic(_Classifier):
    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        scores = self.decision_function(X)
        return np.asarray(np.exp(-np.logaddexp(0, np.column_stack([scores, -scores]))))


class LogisticRegression(_Probabilistic):
    """The problem `logistic`."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> LogisticRegression:
        weights, extras = self._solve("logistic", *self._encode(X, y))
        self._keep(weights, extras[0] if self.intercept else 0.0)
        return self


class AUCClassifier(_Classifier):
    """The problem `auc`. A score is 0 midway between the two class means."""

    def __init__(self, l2: float = 1e-4, *, tol: float = 1e-6, max_passes: Optional[float] = None,
                 threads: Optional[int] = None) -> None:
        self.l2, self.tol, self.max_passes, self.threads = l2, tol, max_passes, threads

    def fit(self, X: ArrayLike, y: ArrayLike) -> AUCClassifier:
        weights, extras = self._solve("auc", *self._encode(X, y))
        self._keep(weights, -extras[:2].mean())
        return self


class GroupDROClassifier(_Probabilistic):
    """The problem `group-dro`: the least log loss in the worst group.

    group_weights_ is the adversary's weight on each of groups_.
    """

    def fit(self, X: ArrayLike, y: ArrayLike,
            groups: Optional[ArrayLike] = None) -> GroupDROClassifier:
        """Without groups, each class is one."""
        features, labels = self._encode(X, y)
        named = self.classes_[labels] if groups is None else np.ravel(groups)
        validation.check_consistent_length(labels, named)
        self.groups_, places = np.unique(named, return_inverse=True)
        weights, extras = self._solve("group-dro", features, labels, places)
        self._keep(weights, extras[0] if self.intercept else 0.0)
        self.group_weights_ = extras[-len(self.groups_):]
        return self
