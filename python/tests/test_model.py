import inspect
import math
import re
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import special

import polyak
from conftest import EXAMPLES
from polyak import lang as L


def here():
    return inspect.currentframe().f_back.f_lineno


def outputs_at(point, functions):
    """Each function of a variable that the game takes to that point."""
    with polyak.Model() as game:
        x = L.var("x", len(point), start=point)
        L.balance(x, x - point)
        for k, function in enumerate(functions):
            L.output(str(k), function(x))
    metrics = polyak.solve(game).metrics
    return [metrics[str(k)] for k in range(len(functions))]


def test_a_model_gives_the_bits_of_its_text():
    with polyak.Model() as game:
        l2 = L.param("l2", 1e-4)
        X, y = L.columns("x*"), L.column("y")
        w, c = L.var("w", X), L.var("c")
        s = X @ w + c
        L.minimize([w, c], L.mean(L.softplus(s) - y * s) + l2 / 2 * L.sum(w ** 2))
        L.output("probability", L.sigmoid(s))
    assert str(game).count("@") == 1
    frame = pd.read_csv(EXAMPLES / "games/logistic.csv")
    result = polyak.solve(game, frame)
    assert (result.x == polyak.solve(EXAMPLES / "games/logistic.game", frame).x).all()
    assert list(result.predict(frame)) == ["probability"]


def test_operators_mean_what_they_do_in_numpy():
    v, M, two = np.array([0.5, 2, 3]), np.arange(6.0).reshape(2, 3), np.float64(2)
    functions = [
        lambda x: 1 - (x - (2 - x)), lambda x: x / (x * v) / 2, lambda x: -x ** 2,
        lambda x: (-x) ** 2, lambda x: (x ** 2) ** 3, lambda x: 2 ** -x, lambda x: - -x,
        lambda x: (-2) ** (x > 1), lambda x: -(x + 1) * +x, lambda x: x - -1, lambda x: v - x,
        lambda x: v / x, lambda x: v ** x, lambda x: two * x, lambda x: np.int8(3) - x,
        lambda x: M @ x, lambda x: x @ M.T, lambda x: v @ (x * x), lambda x: [1, 2, 3] @ x,
        lambda x: (v <= x) * 1, lambda x: (two > x) * 1, lambda x: ((x < 3) == (x != 1.5)) * 1,
        lambda x: x * pd.Series(v).to_numpy(), lambda x: abs(1 - x), lambda x: np.exp(x),
        lambda x: x[-1], lambda x: (x + 1)[np.int64(1):], lambda x: x[::-2], lambda x: x[:2][0],
    ]
    point = np.array([1.5, 0.25, 4])
    for got, function in zip(outputs_at(point, functions), functions):
        np.testing.assert_allclose(got, function(point))


def test_functions_mean_what_they_do_in_numpy():
    pairs = [(getattr(L, name), getattr(np, name)) for name in
             "exp log sqrt tanh abs sum max min argmax argmin cumsum".split()]
    pairs += [
        (L.sigmoid, special.expit), (L.softplus, lambda x: np.logaddexp(0, x)), (L.len, len),
        (L.norm, np.linalg.norm), (L.logsumexp, special.logsumexp), (L.softmax, special.softmax),
        (L.fixed, lambda x: x), (lambda x: L.concat(1, x), lambda x: [1, *x]),
        (lambda x: L.clip(x, upper=2), lambda x: x.clip(max=2)),
        (lambda x: L.maximum(L.minimum(x, 2), 1), lambda x: x.clip(1, 2)),
        (lambda x: L.where(x > 1, x, 0), lambda x: x * (x > 1)),
        (lambda x: L.project(x, total=3.5), lambda x: [0.5, 0, 3]),
        (lambda x: L.sum(L.transpose([x, x]), axis=1), lambda x: 2 * x),
    ]
    point = np.array([1.5, 0.25, 4])
    for got, (_, want) in zip(outputs_at(point, [ours for ours, _ in pairs]), pairs):
        np.testing.assert_allclose(got, want(point))


def test_long_and_deep_expressions():
    with polyak.Model() as game:
        x, y, z = L.var("x"), L.var("y"), L.var("z")
        long, deep, doubled = 0, y, z
        for k in range(6000):
            term = (x - k) ** 2
            long += term
        for _ in range(1500):
            deep = 1 - deep
        for _ in range(100):
            doubled = (doubled + doubled) / 2
        L.minimize([x, y, z], long / 6000 + (deep - 2) ** 2 + (doubled - 3) ** 2)
    np.testing.assert_allclose(polyak.solve(game).x, [2999.5, 2, 3], rtol=1e-5)


def test_arrays_become_parameters():
    target = np.array([[3.0, -1], [5, 7]])
    with polyak.Model() as game:
        W = L.var('odd "name"\\', [2, 2], upper=np.array([[2, np.inf], [np.inf, np.inf]]))
        shift = L.param("shift", np.zeros((2, 2)))
        L.minimize(W, L.sum((W - target) * (W - target.copy()) - 2 * shift * W))
        L.require("cap", W[1, 1] <= 6)
    target[:] = 0
    assert sum(array[0, 0] == 3 for array in game.parameters.values()) == 1
    result = polyak.solve(game)
    np.testing.assert_allclose(result.values['odd "name"\\'], [[2, -1], [5, 6]], atol=1e-4)
    np.testing.assert_allclose(result.multipliers, [2], rtol=1e-4)
    moved = polyak.solve(game, set={"shift": np.full((2, 2), -2)})
    np.testing.assert_allclose(moved.x, [1, -3, 3, 5], atol=1e-4)
    game.save("g.game")
    assert (polyak.solve("g.game", set="g-params.npz").x == result.x).all()


def test_an_error_names_the_users_line():
    with polyak.Model() as game:
        x = L.var("x", 3)
        miss, line = x - np.ones(4), here()
        L.minimize(x, L.sum(miss ** 2))
    for command in (polyak.solve, polyak.explain):
        with pytest.raises(ValueError, match=f"^{re.escape(__file__)}:{line}: ") as error:
            command(game)
        assert "np.ones(4)" in str(error.value) and "model.game" not in str(error.value)


def test_a_line_within_a_message_is_the_users_too():
    with polyak.Model() as game:
        x = L.var("x")
        _, line = L.minimize(x, x ** 2), here()
        L.maximize(x, -x ** 2)
    with pytest.raises(ValueError, match=f"owner on line {line} of test_model.py"):
        polyak.solve(game)


def test_a_value_that_is_not_finite_names_the_users_line():
    with polyak.Model() as game:
        x = L.var("x")
        bad, line = L.log(L.column("a") + x), here()
        L.minimize(x, L.mean(x * bad))
    with pytest.raises(ValueError, match=f"test_model.py:{line}|line {line} of test_model.py"):
        polyak.solve(game, {"a": [1.0, -1.0]})


@pytest.mark.parametrize("misuse, message", [
    (bool, "neither true nor false"), (lambda x: 0 <= x <= 1, "two comparisons"),
    (list, "iterate"), (sum, "L.sum"), (len, "L.len"), (math.exp, "polyak.lang"),
    (np.sum, "polyak.lang"), (np.mean, "polyak.lang"), (lambda x: (x > 0) & (x < 1), "0 or 1"),
    (lambda x: x + {}, "this is a dict"), (lambda x: x * np.nan, "NaN"),
    (lambda x: x * np.ones((2, 2, 2)), "vector or a matrix"),
])
def test_misuse_is_explained(misuse, message):
    with polyak.Model(), pytest.raises((TypeError, ValueError), match=message):
        misuse(L.var("x", 2))


def test_an_expression_belongs_to_its_model():
    with polyak.Model():
        x = L.var("x")
    for call in (lambda: L.var("y"), lambda: x + 1):
        with pytest.raises(RuntimeError, match="inside `with polyak.Model"):
            call()
    with polyak.Model(), pytest.raises(ValueError, match="another Model"):
        L.exp(x)


def test_the_example(capsys):
    runpy.run_path(str(EXAMPLES / "python/nash_prices.py"), run_name="__main__")
    assert capsys.readouterr().out.count("charges") == 3
