import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import polyak
from conftest import EXAMPLES, least_squares


def test_every_form_of_a_table_gives_the_closed_form(table):
    X, y = table
    frame = pd.DataFrame(X, columns=["a", "b,c", 'd"', 7])
    frame.rename(columns={7: "e"}).assign(y=y).to_csv("-t.csv", index=False)
    for data in [(X, y), (X.tolist(), y.tolist()), (np.asfortranarray(X), y[:, None]), "-t.csv",
                 (sparse.csc_matrix(X), y), (sparse.coo_array(X), y), frame.assign(y=y),
                 (frame, pd.Series(y, index=np.arange(400)[::-1], name="a"))]:
        result = polyak.solve("least-squares", data, l2=0, intercept=False)
        assert result.success and result.n == 400 and result.multipliers.size == 0
        np.testing.assert_allclose(result.x, least_squares(X, y), rtol=1e-6)


def test_a_frame_keeps_its_words_and_categories():
    frame = pd.DataFrame({"y": [1, 3, 1, 3, 8], "site": pd.Categorical([5, 7, 5, 7, 9])})
    result = polyak.solve("least-squares", frame, label="y", l2=0, intercept=False)
    np.testing.assert_allclose(result.x, [1, 3, 8])


def test_weights_may_be_an_array_or_a_column(table):
    X, y = table
    weights, frame = np.arange(400) % 3, pd.DataFrame(X, columns=list("abcd"))
    want = least_squares(X.repeat(weights, axis=0), y.repeat(weights))
    for data, weight in [((X, y), weights), ((sparse.csr_matrix(X), y), weights),
                         ((frame, y), weights), (frame.assign(y=y), weights),
                         (frame.assign(w=weights, y=y), "w")]:
        result = polyak.solve("least-squares", data, weight=weight, l2=0, intercept=False)
        np.testing.assert_allclose(result.x, want, rtol=1e-6)


def test_words_are_labels(table):
    X, y = table
    words = np.where(y > 0, "yes", "no").astype(object)
    want = polyak.solve("logistic", (X, y > 0)).x
    assert (polyak.solve("logistic", (X, words)).x == want).all()
    np.testing.assert_allclose(polyak.solve("logistic", (X, words), positive="no").x, -want, 1e-4)


def test_a_game_and_a_keyword_of_pythons(table):
    assert polyak.solve("matrix-game", [[3, 1], [0, 2]]).metrics["value"] == pytest.approx(1.5)
    assert polyak.solve("robust-ls", table, lambda_=5).settings["lambda"] == 5


def test_an_obstacle_problem_with_a_sparse_matrix():
    side, rng = 60, np.random.default_rng(1)
    line = sparse.diags([-1.0, 2, -1], [-1, 0, 1], (side, side))
    M, floor = sparse.kronsum(line, line), rng.normal(size=side**2)
    touches = np.arange(side**2) % 97 < 5
    planted = floor + ~touches * rng.random(side**2)
    result = polyak.solve("affine", (M, touches * 1.0 - M @ planted), lower=floor)
    assert result.success and result.preconditioner == "sparse"
    np.testing.assert_allclose(result.x, planted, atol=1e-6)


@pytest.mark.parametrize("problem, data, keywords, message", [
    ("logistic", "absent.csv", {}, "absent.csv"),
    ("logistik", EXAMPLES / "wdbc.csv", {}, "must be one of"),
    ("auc", EXAMPLES / "wdbc.csv", {"intercept": True}, "--intercept is not used"),
    ("auc", EXAMPLES / "wdbc.csv", {"l3": 1}, "unknown flag: --l3"),
    ("logistic", (np.eye(3), [0, 1]), {}, "one value for each of the 3 rows"),
    ("logistic", ([[1], [np.nan]], [0, 1]), {}, "missing"),
    ("logistic", (np.eye(2) * 1j, [0, 1]), {}, "complex"),
    ("logistic", np.eye(3), {}, r"\(X, y\)"),
    ("logistic", None, {}, "needs data"),
    ("logistic", EXAMPLES / "wdbc.csv", {"out": Path("s3://bucket/run")}, "URL as a string"),
])
def test_bad_input_raises_value_error(problem, data, keywords, message):
    with pytest.raises(ValueError, match=message):
        polyak.solve(problem, data, **keywords)


def test_stopping_short_warns_and_can_be_resumed():
    data = EXAMPLES / "wdbc.csv"
    with pytest.warns(polyak.ConvergenceWarning, match="limit of 2 iterations"):
        assert not polyak.solve("logistic", data, max_iter=2, out="run").success
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        resumed = polyak.solve("logistic", data, out="run", resume=True, workers=2)
    assert resumed.resumed_at == 2 and (resumed.x == polyak.solve("logistic", data).x).all()


def test_urls_pass_through_unchanged(tmp_path):
    urls = ["s3://bucket/a b//c.csv", "s3://bucket/prefix/"]
    assert polyak._data.arguments("logistic", urls, tmp_path, {}) == urls


def test_a_notebook_gets_the_plot(table):
    page = polyak.solve("least-squares", table)._repr_html_()
    assert page.count("<svg") == 1 and "converged" in page and "passes" in page.partition("<svg")[2]
