import datetime
import decimal
import importlib.util
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polars_stand_in
import polyak
from conftest import least_squares
from polyak import estimators

pytestmark = pytest.mark.filterwarnings("ignore:(left out|.*leading zero|.*identifier)")

EXACT = {"l2": 0, "intercept": False}


def close(got, want):
    np.testing.assert_allclose(np.asarray(got), want, rtol=1e-5, atol=1e-6)


@pytest.fixture
def pa():
    return pytest.importorskip("pyarrow")


@pytest.fixture(params=["table", "batch", "polars", "lazy"])
def make(request, monkeypatch):
    """Makes a table of a dict, in which a pandas Categorical stands for the library's own."""
    if request.param in ("table", "batch"):
        pa = pytest.importorskip("pyarrow")
        return pa.table if request.param == "table" else pa.record_batch
    if importlib.util.find_spec("polars"):
        import polars as pl
    else:
        monkeypatch.setitem(sys.modules, "polars", pl := polars_stand_in)

    def frame(columns):
        eager = pl.DataFrame({
            name: pl.Series(name, list(values), pl.Categorical)
            if isinstance(values, pd.Categorical) and pl is not polars_stand_in else values
            for name, values in columns.items()})
        return eager.lazy() if request.param == "lazy" else eager
    return frame


@pytest.fixture
def fit():
    Path("fit.game").write_text('X = features()\nw = var("w", X)\noutput("fitted", X @ w)\n'
                                'minimize(w, mean((X @ w - label()) ** 2))\n')
    return "fit.game"


def named(X):
    return dict(zip(["a", "b,c", 'd"', "é"], X.T))


def test_built_ins_games_and_operators_give_the_closed_form(make, table, fit):
    X, y = table
    weights = np.arange(400) % 3
    for data in [make({**named(X), "y": y}), (make(named(X)), y), (make(named(X)), make({"a": y}))]:
        close(polyak.solve("least-squares", data, **EXACT).x, least_squares(X, y))
        close(polyak.solve(fit, data).x, least_squares(X, y))
        close(polyak.solve(lambda x, A, b: A.T @ (A @ x - b), data, dim=4).x, least_squares(X, y))
        close(polyak.solve("least-squares", data, weight=weights, **EXACT).x,
              least_squares(X.repeat(weights, axis=0), y.repeat(weights)))
    close(polyak.solve(fit, make({"y": y, **named(X)})).x, least_squares(X, y))
    assert "400" in polyak.explain(fit, make({**named(X), "y": y}))


def test_a_table_may_be_a_matrix(make):
    payoffs = make({"left": [3, 0], "right": [1, 2]})
    assert polyak.solve("matrix-game", payoffs).metrics["value"] == pytest.approx(1.5)
    close(polyak.solve("affine", (payoffs, [-5, -4])).x, [1, 2])


def test_predict_finds_columns_by_name_and_answers_in_kind(make, table, fit):
    X, y = table
    new = make(dict(reversed(named(X[:5]).items())))
    for problem, keywords, output in [("least-squares", EXACT, "score"), (fit, {}, "fitted")]:
        scores = polyak.solve(problem, (make(named(X)), y), **keywords).predict(new)
        assert type(scores).__module__.split(".")[0] == type(new).__module__.split(".")[0]
        close(scores[output], X[:5] @ least_squares(X, y))


def test_categories_stay_categories(make, fit):
    data = make({"site": pd.Categorical(list("57579")), "y": [1, 3, 1, 3, 8]})
    close(polyak.solve("least-squares", data, **EXACT).x, [1, 3, 8])
    close(polyak.solve(fit, data).x, [1, 3, 8])


def test_offsets_are_a_column_or_values(make, table):
    X, y = table
    shift, rows = np.arange(400) / 100, make(named(X))
    for data, offset in [(make({**named(X), "shift": shift}), "shift"), (rows, shift)]:
        result = polyak.solve("least-squares", (data, y), offset=offset, **EXACT)
        close(result.predict(data, offset=offset)["score"], X @ least_squares(X, y - shift) + shift)


def test_a_null_is_missing(make, fit):
    data = make({"x": [1, 2, None, 4], "y": [2, 4, 100, 8]})
    for problem, keywords in [("least-squares", EXACT), (fit, {})]:
        with pytest.raises(ValueError, match="missing='drop'"):
            polyak.solve(problem, data, **keywords)
        close(polyak.solve(problem, data, missing="drop", **keywords).x, [2])


def test_a_duration_is_never_read_as_a_count_of_its_unit(make):
    pytest.importorskip("polars" if importlib.util.find_spec("polars") else "pyarrow")
    data = make({"wait": np.array([1, 5, 2], "m8[ns]"), "x": [1, 2, 3], "y": [2, 4, 6]})
    with pytest.raises(ValueError, match="wait.*times"):
        polyak.solve("least-squares", data)
    close(polyak.solve("least-squares", data, drop="wait", **EXACT).x, [2])


@pytest.mark.filterwarnings("error:.*numbers as text")
def test_arrows_types_give_what_plain_numbers_do(pa, fit):
    rng = np.random.default_rng(0)
    X, site, y = rng.integers(0, 100, (40, 5)), rng.integers(0, 3, 40), rng.normal(size=40)
    data = pa.table({
        "small": pa.array(X[:, 0], pa.uint8()), "single": X[:, 1].astype(np.float32) / 8,
        "money": [decimal.Decimal(int(k)) / 100 for k in X[:, 2]], "list": X[:, 3:].tolist(),
        "day": [datetime.date(2020, 1, 1)] * 40,
        "site": pa.array(site, mask=site == 0).dictionary_encode(), "y": y})
    data = pa.concat_tables([data.slice(0, 7), data.slice(7)])
    plain = np.column_stack([X, np.eye(3)[site]])
    for problem, keywords, output in [("least-squares", EXACT, "score"), (fit, {}, "fitted")]:
        result = polyak.solve(problem, data, drop="day", **keywords)
        want = plain @ least_squares(plain, y)
        close(result.predict(data)[output], want)
        close(result.predict(data.filter(site > 0))[output], want[site > 0])


def test_arrows_arrays_are_labels_and_columns(pa, fit):
    X = pa.table({"x": [-2, -1, 1, 2, -1, 1]})
    words = pa.array(["no", "yes", "no", "yes", None, None])
    want = polyak.solve("logistic", (np.array([[-2], [-1], [1], [2]]), [0, 1, 0, 1])).x
    for labels in (words, words.dictionary_encode(), pa.chunked_array([words.dictionary_encode()])):
        close(polyak.solve("logistic", (X, labels), missing="drop").x, want)
    site = pa.chunked_array([[5, 7], [5, 7, None]]).dictionary_encode()
    close(sorted(polyak.solve(fit, {"site": site, "y": pa.array([1, 3, 1, 3, 8])}).x), [1, 3, 8])
    held = pa.table({"site": site, "y": [1, 3, 1, 3, 8]}).to_pandas(types_mapper=pd.ArrowDtype)
    close(sorted(polyak.solve("least-squares", held, **EXACT).x), [1, 3, 8])
    for X, y in [(pa.table({"site": site}), np.arange(5)), (np.eye(5), site)]:
        with pytest.raises(ValueError, match="NaN"):
            estimators.Ridge().fit(X, y)


@pytest.mark.parametrize("words", [["007", "7", "12"], ["NA", "ZA", None]])
def test_strings_keep_their_spelling(pa, fit, words):
    data = pa.table({"code": words * 2, "y": [1, 5, 3] * 2})
    close(sorted(polyak.solve("least-squares", data, **EXACT).x), [1, 3, 5])
    close(sorted(polyak.solve(fit, data).x), [1, 3, 5])


def test_the_index_of_pandas_is_not_the_label(pa, fit):
    frame = pd.DataFrame({"x": [1, 2, 3], "rent": [2, 4, 6]}, index=[9, 4, 7])
    for data, want in [(frame, [2]), (frame.rename_axis("id"), [0, 2])]:
        close(polyak.solve("least-squares", pa.Table.from_pandas(data), **EXACT).x, want)
        close(polyak.solve(fit, pa.Table.from_pandas(data)).x, want)


def test_bad_tables_name_the_cause(pa):
    months = pd.DataFrame({"month": pd.period_range("2020-01", periods=2, freq="M"), "y": [1, 2]})
    for data, message in [
        (pa.table([[1], [2], [3]], names=["x", "x", "y"]), "two columns named 'x'"),
        (pa.table({}), "no columns"),
        ((pa.table({"x": [1, 2]}), [1]), "X has 2 rows, and its label has 1"),
        (pa.table({"x": [1, 2, None], "y": [1, 2, 3]}), r"^row 2 \(from 0\)"),
        (pa.Table.from_pandas(months), "month.*times"),
    ]:
        with pytest.raises(ValueError, match=message):
            polyak.solve("least-squares", data)


def test_estimators_take_tables_and_check_their_names(make, table):
    if sys.modules.get("polars") is polars_stand_in:
        pytest.skip("scikit-learn uses more of Polars than the stand-in has")
    X, y = table
    model = estimators.Ridge(**EXACT).fit(make(named(X)), y)
    close(model.predict(make(named(X))), X @ least_squares(X, y))
    with pytest.raises(ValueError, match="same order"):
        model.predict(make(dict(reversed(named(X).items()))))


def test_importing_needs_no_library_of_tables():
    code = ("import sys; sys.modules.update(pandas=None, pyarrow=None, polars=None); import polyak;"
            "print(polyak.solve('least-squares', ([[1], [2]], [3, 5]), l2=0).x.round(6))")
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[2. 1.]\n"


def test_run_end_encoded_columns_are_read_as_their_values(pa, table):
    encode = pytest.importorskip("pyarrow.compute").run_end_encode
    X, y = table
    data = pa.table({name: encode(pa.array(v)) for name, v in {**named(X), "y": y}.items()})
    result = polyak.solve("least-squares", data, **EXACT)
    close(result.x, least_squares(X, y))
    close(result.predict(data)["score"], X @ result.x)


def test_a_refused_column_is_answered_with_the_keyword(pa):
    data = pa.table({"x": [1, 2], "day": [datetime.date(2024, 1, 1)] * 2, "y": [1, 3]})
    with pytest.raises(ValueError, match='"day" holds dates or times: name it in drop='):
        polyak.solve("least-squares", data)
