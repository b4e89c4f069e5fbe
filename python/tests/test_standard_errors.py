import numpy as np
import pytest
from conftest import EXAMPLES

import polyak


def hc0(scores, jacobian):
    influence = np.linalg.solve(jacobian, (scores - scores.mean(0)).T)
    return np.sqrt((influence**2).sum(1)) / len(scores)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("problem", ["least-squares", "logistic", "poisson"])
def test_regressions_match_statsmodels(problem, weighted, table):
    sm = pytest.importorskip("statsmodels.api")
    rng, X = np.random.default_rng(1), table[0] + [0, 2020, 0, 0]
    score = table[0] @ [0.5, -0.3, 0.2, 0]
    family, y = {
        "least-squares": (sm.families.Gaussian(), rng.normal(score, np.exp(score))),
        "logistic": (sm.families.Binomial(), 1.0 * (score > rng.logistic(size=len(X)))),
        "poisson": (sm.families.Poisson(), rng.poisson(rng.gamma(2, np.exp(score)))),
    }[problem]
    weights = rng.uniform(0.5, 3, len(X)) if weighted else np.ones(len(X))
    np.savez("table.npz", X=X, y=y, **({"sample_weight": weights} if weighted else {}))
    want = sm.GLM(y, np.c_[X, np.ones(len(X))], family, var_weights=weights).fit(cov_type="HC0")
    got = polyak.solve(problem, "table.npz", l2=0, standard_errors=True)
    np.testing.assert_allclose(got.standard_errors, want.bse, rtol=1e-4)


def test_the_instruments_game_matches_robust_two_stage_least_squares():
    data = EXAMPLES / "games/instruments.csv"
    X, Z, y = np.split(np.loadtxt(data, delimiter=",", skiprows=1), [2, 5], axis=1)
    # With more instruments than regressors the textbook's formula drops terms that vanish with n.
    for instruments, flags, rtol in [(Z[:, :2], {"drop": "z_wage"}, 1e-5), (Z, {}, 2e-3)]:
        fitted = instruments @ np.linalg.lstsq(instruments, X, rcond=None)[0]
        errors = y - X @ np.linalg.lstsq(fitted, y, rcond=None)[0]
        got = polyak.solve(str(data.with_suffix(".game")), data, standard_errors=True, **flags)
        want = hc0(fitted * errors, fitted.T @ X / len(y))
        np.testing.assert_allclose(got.standard_errors[:2], want, rtol=rtol)


@pytest.mark.parametrize("derivative", [None, "jac", "jvp"])
def test_an_operator_gets_the_formula(derivative, table):
    X, y = table
    given = {
        "jac": lambda x, rows: X[rows].T @ (X[rows] / np.cosh(X[rows] @ x - y[rows])[:, None]**2),
        "jvp": lambda x, v, rows: given["jac"](x, rows) @ v,
    }
    got = polyak.solve(lambda x, rows: X[rows].T @ np.tanh(X[rows] @ x - y[rows]), dim=4, n=len(y),
                       lower=[0, -1, 0, 0], standard_errors=True,
                       **({derivative: given[derivative]} if derivative else {}))
    free = [0, 2, 3]
    want = hc0(X[:, free] * np.tanh(X @ got.x - y)[:, None],
               given["jac"](got.x, slice(None))[np.ix_(free, free)] / len(y))
    assert np.isnan(got.standard_errors[1])
    np.testing.assert_allclose(got.standard_errors[free], want, rtol=1e-3)


def test_there_are_none_unless_they_are_asked_for(table):
    assert polyak.solve("least-squares", table).standard_errors is None
