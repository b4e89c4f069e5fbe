"""scikit-learn estimators for the built-in problems.

Each minimises the mean loss plus (l2/2)‖w‖², so scikit-learn's C is 1/(n·l2), and Ridge's
alpha is n·l2. Features need no scaling. `result_` is the Result of the last fit.

An offset is one number for each row, which is added to its score. An estimator that was fitted
with one needs one for every prediction.
"""

from __future__ import annotations

import warnings
from typing import Any, Optional, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, d2_tweedie_score, r2_score
from sklearn.utils import validation
from sklearn.utils.multiclass import check_classification_targets

from ._arrow import for_scikit_learn
from ._solve import solve

__all__ = ["AUCClassifier", "CVaRClassifier", "GroupDROClassifier", "LogisticRegression",
           "PoissonRegressor", "Ridge"]

Self = TypeVar("Self", bound="_Linear")
Weights = Optional[ArrayLike]
Offset = Optional[ArrayLike]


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

    def _solve(self, problem: str, weights: Weights, offset: Offset, *data: Any) -> NDArray[Any]:
        """Returns a row for each class: its weights, and the unknowns after them."""
        self.result_ = solve(problem, data, weight=weights, offset=offset, progress=False,
                             **self.get_params())
        self._has_offset = offset is not None
        self.n_iter_ = self.result_.iterations
        return self.result_.x.reshape(len(self.classes_) if problem == "multinomial" else 1, -1)

    def _keep(self, x: NDArray[Any]) -> None:
        self.coef_ = x[:, :self.n_features_in_]
        self.intercept_ = x[:, self.n_features_in_] if self.intercept else np.zeros(len(x))

    def _scores(self, X: ArrayLike, offset: Offset) -> Any:
        validation.check_is_fitted(self)
        if getattr(self, "_has_offset", False) != (offset is not None):
            raise ValueError("the fit had an offset, so pass offset= for these rows too"
                             if offset is None else "the fit had no offset, so leave it out here")
        features = self._validate(X, reset=False)
        scores = features @ self.coef_.T + self.intercept_
        return scores if offset is None else (scores.T + _checked(offset, features)).T

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _checked(offset: ArrayLike, features: Any) -> NDArray[Any]:
    checked = np.asarray(offset, dtype=np.float64)
    if checked.shape != features.shape[:1] or not np.isfinite(checked).all():
        raise ValueError(f"offset must be one finite number for each of the {features.shape[0]} "
                         f"rows, and it has shape {checked.shape}")
    return checked


def _counted(weights: Weights, offset: Offset, *data: Any) -> list[Any]:
    """Returns the weights, the offset and the data, without the rows of weight 0."""
    if offset is not None:
        offset = _checked(offset, data[0])
    if weights is None:
        return [None, offset, *data]
    checked = validation._check_sample_weight(weights, data[0], dtype=np.float64)
    if (checked < 0).any() or not checked.any():
        raise ValueError("sample_weight must have no negative weight, and not be all zero")
    return [part if part is None or checked.all() else part[checked > 0]
            for part in (checked, offset, *data)]


class _Regressor(RegressorMixin, _Linear):  # type: ignore[misc]
    problem: str

    def fit(self: Self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None,
            offset: Offset = None) -> Self:
        data = _counted(sample_weight, offset, *self._validate(X, y, y_numeric=True))
        self._keep(self._solve(self.problem, *data))
        self.coef_, self.intercept_ = self.coef_[0], self.intercept_[0]
        return self


class Ridge(_Regressor):
    """The problem `least-squares`."""

    problem = "least-squares"

    def predict(self, X: ArrayLike, offset: Offset = None) -> NDArray[np.float64]:
        return np.asarray(self._scores(X, offset))

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None,
              offset: Offset = None) -> float:
        return float(r2_score(y, self.predict(X, offset), sample_weight=sample_weight))


class PoissonRegressor(_Regressor):
    """The problem `poisson`. As in scikit-learn, score is the share of the deviance explained."""

    problem = "poisson"

    def predict(self, X: ArrayLike, offset: Offset = None) -> NDArray[np.float64]:
        return np.asarray(np.exp(self._scores(X, offset)))

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None,
              offset: Offset = None) -> float:
        means = self.predict(X, offset)
        return float(d2_tweedie_score(y, means, sample_weight=sample_weight, power=1))

    def _more_tags(self) -> dict[str, bool]:
        return {"requires_positive_y": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


class _Classifier(ClassifierMixin, _Linear):  # type: ignore[misc]
    binary = True

    def _encode(self, weights: Weights, offset: Offset, X: ArrayLike, y: ArrayLike,
                *more: Any) -> list[Any]:
        """Returns the weights, the offset, X, the place of each label in classes_, and the rest."""
        features, labels = self._validate(X, y)
        check_classification_targets(labels)
        validation.check_consistent_length(labels, *more)
        weights, offset, features, labels, *rest = _counted(
            weights, offset, features, labels, *more)
        self.classes_, places = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only one class, and classification needs two")
        if len(self.classes_) > 2 and self.binary:
            raise ValueError("Only binary classification is supported. "
                             f"y has {len(self.classes_)} classes.")
        return [weights, offset, features, places, *rest]

    def decision_function(self, X: ArrayLike, offset: Offset = None) -> NDArray[np.float64]:
        scores = np.asarray(self._scores(X, offset))
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike, offset: Offset = None) -> NDArray[Any]:
        scores = self.decision_function(X, offset)
        return np.asarray(self.classes_[scores.argmax(1) if scores.ndim > 1 else 1 * (scores > 0)])

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None,
              offset: Offset = None) -> float:
        return float(accuracy_score(y, self.predict(X, offset), sample_weight=sample_weight))

    def _more_tags(self) -> dict[str, bool]:
        return {"binary_only": self.binary}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = not self.binary
        return tags


class _Probabilistic(_Classifier):
    def predict_log_proba(self, X: ArrayLike, offset: Offset = None) -> NDArray[np.float64]:
        if (scores := self.decision_function(X, offset)).ndim == 1:
            scores = np.column_stack([-scores, scores]) / 2
        return np.asarray(scores - np.logaddexp.reduce(scores, axis=1, keepdims=True))

    def predict_proba(self, X: ArrayLike, offset: Offset = None) -> NDArray[np.float64]:
        return np.asarray(np.exp(self.predict_log_proba(X, offset)))


class LogisticRegression(_Probabilistic):
    """The problem `logistic`, or `multinomial` for more than two classes."""

    binary = False

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None,
            offset: Offset = None) -> LogisticRegression:
        data = self._encode(sample_weight, offset, X, y)
        if offset is not None and len(self.classes_) > 2:
            raise ValueError(f"an offset needs two classes, and y has {len(self.classes_)}")
        self._keep(self._solve("logistic" if len(self.classes_) == 2 else "multinomial", *data))
        return self


class AUCClassifier(_Classifier):
    """The problem `auc`. A score is 0 midway between the two class means."""

    def __init__(self, l2: float = 1e-4, *, lasso: float = 0.0, tol: float = 1e-8,
                 max_passes: Optional[float] = None, threads: Optional[int] = None) -> None:
        self.l2, self.lasso = l2, lasso
        self.tol, self.max_passes, self.threads = tol, max_passes, threads

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None,
            offset: Offset = None) -> AUCClassifier:
        x = self._solve("auc", *self._encode(sample_weight, offset, X, y))
        self.coef_, self.intercept_ = x[:, :-3], -x[:, -3:-1].mean(axis=1)
        return self


_HOW_TO_GIVE_GROUPS = (
    "Give one group for each row, as fit(X, y, groups=g). In a Pipeline, or a search over one, "
    "put the step's name first, as fit(X, y, groupdroclassifier__groups=g), or turn on "
    "scikit-learn's metadata routing")


class GroupDROClassifier(_Probabilistic):
    """The problem `group-dro`: the least log loss in the worst group.

    group_weights_ is the adversary's weight on each of groups_.
    """

    # With metadata routing, groups= reaches fit with no call of set_fit_request.
    __metadata_request__fit = {"groups": True}

    def fit(self, X: ArrayLike, y: ArrayLike, groups: Optional[ArrayLike] = None,
            sample_weight: Weights = None, offset: Offset = None,
            **unknown: Any) -> GroupDROClassifier:
        """Without groups, each class is one."""
        if unknown:
            raise TypeError(f"fit takes no {', '.join(unknown)}. {_HOW_TO_GIVE_GROUPS}")
        given = [] if groups is None else [np.ravel(for_scikit_learn(groups))]
        if given and y is not None and len(given[0]) != len(np.asarray(y)):
            raise ValueError(f"groups has length {len(given[0])}, and y has "
                             f"{len(np.asarray(y))}. {_HOW_TO_GIVE_GROUPS}")
        weights, offset, features, labels, *kept = self._encode(sample_weight, offset, X, y, *given)
        if not given:  # a search keeps a plain groups= for its splitter, and says nothing
            warnings.warn("no groups reached fit, so each class is one, as with groups=y. "
                          + _HOW_TO_GIVE_GROUPS, stacklevel=2)
        self.groups_, places = np.unique(kept[0] if kept else self.classes_[labels],
                                         return_inverse=True)
        self._keep(x := self._solve("group-dro", weights, offset, features, labels, places))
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

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Weights = None,
            offset: Offset = None) -> CVaRClassifier:
        self._keep(x := self._solve("cvar-dro", *self._encode(sample_weight, offset, X, y)))
        self.eta_ = float(x[0, -1])
        return self
