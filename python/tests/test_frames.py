"""A DataFrame's types say what a CSV file would leave to a guess."""

import warnings

import numpy as np
import pandas as pd
import pytest

import polyak

GAME = """
X, y = features(), label()
w = var("w", X)
minimize(w, mean((X @ w - y) ** 2))
output("fit", X @ w)
"""
Y = [1.0, 5.0, 3.0] * 4


@pytest.fixture(params=["built-in", "game", "dict", "dict with X"])
def fit(request, tmp_path):
    """Returns the result and its fit to the same rows."""
    (tmp_path / "fit.game").write_text(GAME)

    def fit(name, values):
        data = pd.DataFrame({name: values * 4, "y": Y})
        if request.param.startswith("dict"):
            data = {"X" if "X" in request.param and name else name: data[name], "y": Y}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = (polyak.solve("least-squares", data, l2=0, intercept=False, progress=False)
                      if request.param == "built-in" else
                      polyak.solve("fit.game", data, progress=False))
        assert [(w.category, str(w.message)) for w in caught] == [
            (polyak.DataWarning, note) for note in result.warnings]
        return result, result.predict(data)["score" if request.param == "built-in" else "fit"]
    return fit


@pytest.mark.parametrize("values, note", [
    (["007", "7", "12"], "leading zero"),
    (["NA", "ZA", None], None),
    (list(pd.to_timedelta([1, 2, 30], unit="h")), "is taken for categories; if"),
])
def test_three_values_are_three_categories(fit, values, note):
    result, fitted = fit("c", values)
    np.testing.assert_allclose(fitted, Y, rtol=1e-6)
    assert [note in warning for warning in result.warnings] == [True] * bool(note)


def test_other_strings_of_digits_are_numbers(fit):
    result, _ = fit("c", ["2", "10", "6"])
    np.testing.assert_allclose(result.x, [0.5], rtol=1e-6)
    assert "stores numbers as text" in result.warnings[0] and "polyak-" not in result.warnings[0]


def test_a_column_with_no_name_is_data(fit):
    np.testing.assert_allclose(fit("", [2, 10, 6])[0].x, [0.5], rtol=1e-6)


def test_notes_are_warnings():
    frame = pd.DataFrame({"x": [*range(1, 30), 999999999], "c": ["a", "b"] * 15, "y": 1.0})
    with pytest.warns(polyak.DataWarning, match=r"row 29 \(from 0\): 999999999"):
        result = polyak.solve("least-squares", frame, progress=False)
    assert len(result.warnings) == 1
    with pytest.warns(polyak.DataWarning, match='did not have: "z"'):
        result.predict(pd.DataFrame({"x": [1], "c": ["z"]}))


def test_predicted_codes_keep_their_spelling():
    frame = pd.DataFrame({"x": [0.0, 1.0] * 5, "y": ["007", "7"] * 5})
    with pytest.warns(polyak.DataWarning, match="leading zero"):
        result = polyak.solve("logistic", frame, progress=False)
    assert list(result.predict(frame)["prediction"]) == list(frame["y"])


def test_an_empty_row_is_not_fitted_but_keeps_its_place_among_the_scores():
    frame = pd.DataFrame({"x": [1.0, None, 2.0], "y": [2.0, None, 4.0]})
    result = polyak.solve("least-squares", frame, l2=0, progress=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", polyak.DataWarning)
        scores = result.predict(frame, missing="drop")["score"]
    np.testing.assert_allclose(scores, frame["y"], rtol=1e-6)
