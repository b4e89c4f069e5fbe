import numpy as np
import pytest
import sklearn
from sklearn import linear_model
from sklearn.datasets import load_breast_cancer, load_diabetes, load_wine
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.utils.estimator_checks import check_estimator

from polyak import estimators


@pytest.mark.filterwarnings("ignore:no groups reached fit")
@pytest.mark.parametrize("name", estimators.__all__)
def test_scikit_learns_checks(name):
    check_estimator(getattr(estimators, name)())


def test_the_fits_are_scikit_learns():
    X, y = load_diabetes(return_X_y=True)
    ours, theirs = estimators.Ridge(1e-3).fit(X, y), linear_model.Ridge(len(y) * 1e-3).fit(X, y)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-6)
    X, y = load_breast_cancer(return_X_y=True)
    X, y = scale(X), np.array(["ill", "well"])[y]
    ours = estimators.LogisticRegression(1 / len(y), tol=1e-9).fit(X, y)
    theirs = linear_model.LogisticRegression(solver="newton-cg", tol=1e-10).fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-6)
    assert roc_auc_score(y, estimators.AUCClassifier().fit(X, y).decision_function(X)) > 0.99


def test_weights_classes_counts_and_the_lasso_agree_with_scikit_learn():
    X, y = load_wine(return_X_y=True)
    X, weights = scale(X), np.random.default_rng(0).integers(0, 4, len(y))
    for ours, theirs in [
        (estimators.LogisticRegression(0.01),
         linear_model.LogisticRegression(C=100 / weights.sum(), solver="newton-cg", tol=1e-9)),
        (estimators.PoissonRegressor(0.01),
         linear_model.PoissonRegressor(alpha=0.01, solver="newton-cholesky", tol=1e-12)),
        (estimators.Ridge(0.02, lasso=0.02), linear_model.ElasticNet(0.04, tol=1e-14)),
    ]:
        ours.fit(X, y, sample_weight=weights)
        theirs.fit(X, y, sample_weight=weights)
        np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
        np.testing.assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-6)
        assert ((ours.coef_ == 0) == (theirs.coef_ == 0)).all()


def test_group_dro_levels_the_groups_in_a_search():
    X, y = load_breast_cancer(return_X_y=True)
    groups = np.where(y == 1, "b", "a")
    search = GridSearchCV(make_pipeline(StandardScaler(), estimators.GroupDROClassifier()),
                          {"groupdroclassifier__l2": [1e-2, 1e3]}, scoring="neg_log_loss", cv=3)
    search.fit(X, y, groupdroclassifier__groups=groups)
    losses = -np.log(search.predict_proba(X)[np.arange(len(y)), y])
    assert search.best_params_ == {"groupdroclassifier__l2": 1e-2}
    assert losses[y == 0].mean() == pytest.approx(losses[y == 1].mean(), rel=1e-4)


def test_group_dro_takes_its_groups_in_a_pipeline_or_says_how():
    X, y = load_breast_cancer(return_X_y=True)
    groups = np.array(["east", "north", "west"])[np.arange(len(y)) % 3]
    pipeline = make_pipeline(StandardScaler(), estimators.GroupDROClassifier(0.1))
    pipeline.fit(X, y, groupdroclassifier__groups=groups)
    assert list(pipeline[-1].groups_) == ["east", "north", "west"]
    how = "groupdroclassifier__groups=g"
    with pytest.warns(UserWarning, match=how):
        GridSearchCV(pipeline, {}, cv=GroupKFold(2)).fit(X, y, groups=groups)
    with pytest.raises(TypeError, match=how):
        pipeline.fit(X, y, groupdroclassifier__group=groups)
    with pytest.raises(ValueError, match=how):
        pipeline.fit(X, y, groupdroclassifier__groups="region")


def test_metadata_routing_brings_the_groups_unasked():
    if "enable_metadata_routing" not in sklearn.get_config():
        pytest.skip("this scikit-learn has no metadata routing")
    X, y = load_breast_cancer(return_X_y=True)
    pipeline = make_pipeline(StandardScaler(), estimators.GroupDROClassifier(0.1))
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(pipeline, {}, cv=2).fit(X, y, groups=np.arange(len(y)) % 3)
    assert list(search.best_estimator_[-1].groups_) == [0, 1, 2]
