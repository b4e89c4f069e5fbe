import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import polyak
from polyak import estimators


@pytest.fixture
def claims():
    """One indicator, so that each of its two rates is claims over exposure."""
    rng = np.random.default_rng(0)
    urban, years = rng.integers(0, 2, 300), rng.uniform(0.5, 9, 300)
    counts = rng.poisson(years * (1 + urban))
    rates = np.array([counts[urban == k].sum() / years[urban == k].sum() for k in (0, 1)])
    return urban[:, None], counts, years, rates[urban] * years


def test_solve_and_predict_take_offsets_in_every_form(claims):
    X, y, years, means = claims
    frame = pd.DataFrame({"urban": X[:, 0], "y": y, "years": np.log(years)})
    for data, rows, offset in [((X, y), X, np.log(years)),
                               ((scipy.sparse.csr_matrix(X), y), X, np.log(years)),
                               ((frame[["urban"]], y), frame[["urban"]], frame.years),
                               (frame, frame, "years")]:
        result = polyak.solve("poisson", data, offset=offset, l2=0, tol=1e-10)
        np.testing.assert_allclose(result.predict(rows, offset=offset)["mean"], means, rtol=1e-7)
        with pytest.raises(ValueError, match="offset"):
            result.predict(frame[["urban", "y"]])


def test_a_series_does_not_lend_its_name_to_the_offset(claims):
    X, y, years, _ = claims
    frame = pd.DataFrame({"urban": X[:, 0], "years": years})
    result = polyak.solve("poisson", (frame[["urban"]], y), offset=np.log(frame.years))
    with pytest.raises(ValueError, match="adds the offset"):
        result.predict(frame)


def test_an_offset_that_has_no_use_is_refused(claims):
    X, y, years, _ = claims
    with pytest.raises(ValueError, match="not used by problem multinomial"):
        polyak.solve("multinomial", (X, y), offset=years)
    with pytest.raises(ValueError, match="not used by problem exec"):
        polyak.solve(lambda x, X, y: x, (X, y), dim=1, offset=years)
    with pytest.raises(ValueError, match="solved without an offset"):
        polyak.solve("poisson", (X, y)).predict(X, offset=years)


def test_an_intercept_alone_gives_the_overall_rate(claims):
    X, y, years, _ = claims
    result = polyak.solve("poisson", (X[:, :0], y), offset=np.log(years), tol=1e-10)
    assert np.exp(result.x) == pytest.approx([y.sum() / years.sum()])


def test_the_estimators_need_the_offset_that_they_were_fitted_with(claims):
    X, y, years, means = claims
    padded = [np.concatenate([part[:5], part]) for part in (X, y, np.log(years))]
    model = estimators.PoissonRegressor(0).fit(padded[0], padded[1], [0] * 5 + [1] * len(y),
                                               offset=padded[2])
    np.testing.assert_allclose(model.predict(X, offset=np.log(years)), means, rtol=1e-6)
    with pytest.raises(ValueError, match="pass offset="):
        model.score(X, y)
    with pytest.raises(ValueError, match="each of the 300 rows"):
        model.predict(X, offset=years[:1])
    many = y > np.median(y)
    fitted = estimators.LogisticRegression(0).fit(X, many, offset=years)
    assert fitted.predict_proba(X, offset=years)[:, 1].mean() == pytest.approx(many.mean())
    assert fitted.score(X, many, offset=years) == pytest.approx(fitted.result_.metrics["accuracy"])
