import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse
from scipy.special import expit

import polyak
from conftest import EXAMPLES, least_squares

FIT = 'X = features()\nw = var("w", X)\nminimize(w, mean((X @ w - label()) ** 2))\n'


def example(name, **keywords):
    frame = pd.read_csv(EXAMPLES / f"games/{name}.csv")
    result = polyak.solve(EXAMPLES / f"games/{name}.game", frame, tol=1e-9, **keywords)
    assert result.success
    return result, frame


def like(frame, start):
    return frame.filter(regex="^" + start).to_numpy()


def root(function, size):
    found = optimize.root(function, np.zeros(size), tol=1e-12)
    assert np.abs(found.fun).max() < 1e-9
    return found.x


def close(got, want):
    np.testing.assert_allclose(got, want, rtol=1e-5, atol=1e-6)


@pytest.fixture
def fit():
    Path("fit.game").write_text(FIT + 'output("fitted", X @ w)\n')
    return "fit.game"


def test_logistic_is_the_built_in():
    result, frame = example("logistic", set={"l2": 0.01})
    built_in = polyak.solve("logistic", frame, l2=0.01, tol=1e-9)
    close(result.x, built_in.x)
    assert result.values["w"].shape == (len(result.x) - 1,) and np.ndim(result.values["c"]) == 0
    new = frame.drop(columns="y").iloc[::-7]
    want = expit(like(new, "x") @ result.values["w"] + result.values["c"])
    for solved in (result, built_in):
        scores = solved.predict(new)
        assert scores.index.equals(new.index)
        close(scores["probability"], want)


def test_cournot_is_the_built_in():
    close(example("cournot")[0].x, polyak.solve("cournot", EXAMPLES / "games/cournot.csv",
                                                tol=1e-9).x)


def test_instruments_is_two_stage_least_squares():
    result, frame = example("instruments")
    X, Z = like(frame, "x"), like(frame, "z")
    close(result.values["w"], least_squares(Z @ least_squares(Z, X), frame.y))


def test_rivals_meet_their_first_order_conditions():
    result, frame = example("rivals")
    X = like(frame, "context")

    def slopes(x):
        a, b = x.reshape(2, -1) @ X.T
        u, v = frame.demand_a - 2 * a + 0.5 * b, frame.demand_b - 3 * b + 0.8 * a
        return np.ravel(np.array([u - 2 * a + 2 * expit(u - 3), v - 3 * b + 3 * expit(v - 3)]) @ X)

    close(result.x, root(slopes, 2 * X.shape[1]))


def test_screening_meets_its_limit_with_its_multiplier():
    result, frame = example("screening")
    A, sick = np.c_[like(frame, "x"), np.ones(len(frame))], frame.y.to_numpy() == 1
    s, (multiplier,) = A @ result.x, result.multipliers
    close(np.logaddexp(0, -s[sick]).mean(), 0.2)
    close(expit(s[~sick]) @ A[~sick] / (~sick).sum() + 1e-4 * np.append(result.values["w"], 0),
          multiplier * expit(-s[sick]) @ A[sick] / sick.sum())


def test_charging_clears_the_market():
    base = 4 + 2 * np.cos(np.arange(24) / 4)
    result, frame = example("charging", set={"base": base})
    price, plug = result.values["price"], like(frame, "plug")

    def best_reply(most, need, wear):
        def plan(level):
            return np.clip(level - price / wear, 0, most)
        return plan(optimize.brentq(lambda level: plan(level).sum() - need, -1e5, 1e5))

    plans = np.array(list(map(best_reply, plug, frame.need, frame.wear)))
    close(price / 0.2, base + plans.mean(axis=0))
    close(result.metrics["load"], price / 0.2)
    close(result.predict({"plug": plug, "need": frame.need, "wear": frame.wear})["plan"], plans)


def test_every_form_of_a_table(table, fit):
    X, y = table
    frame = pd.DataFrame(X, columns=["a", "b,c", "file", 7]).assign(y=y)
    frame.rename(columns={7: "d"}).to_csv("t.csv", index=False)
    for data in [frame, frame.rename(columns={"a": "X"}), (frame.iloc[:, :4], y), "t.csv", (X, y),
                 (sparse.csr_matrix(X), y), {"x": X, "y": y}, {"X": X, "y": y.tolist()},
                 {"X": sparse.csr_matrix(X), "y": y}, pd.DataFrame({"x": list(X), "y": y})]:
        close(polyak.solve(fit, data).values["w"], least_squares(X, y))


def test_sparse_columns_equal_their_dense_form(table):
    Path("g.game").write_text('V = columns("v*")\nw = var("w", V)\noutput("fitted", V @ w)\n'
                              'minimize(w, mean(column("size") * (V @ w - column("y")) ** 2))\n')
    X, y = table
    rest = {"size": 1 + np.arange(400) % 3, "y": y, "X": y.astype(str)}
    want = least_squares(X.repeat(rest["size"], axis=0), y.repeat(rest["size"]))
    frame = pd.DataFrame.sparse.from_spmatrix(sparse.csr_matrix(X), columns=["v", "v/", "v2", "v3"])
    frame = frame.assign(**rest)
    forms = [{"v": X, "size": rest["size"], "y": y}, {"v": sparse.coo_matrix(X), **rest}]
    frames = [frame, frame[["v", "size", "v/", "v2", "y", "v3"]], frame.assign(v2=X[:, 2])]
    for alike in (forms, frames):
        for data in alike:
            result = polyak.solve("g.game", data)
            close(result.x, want)
            for new in alike:
                close(result.predict(new)["fitted"], X @ want)


def test_sparse_columns_are_never_made_dense(tmp_path):
    matrix = sparse.eye(100_000, 200, format="csr")
    frame = pd.DataFrame.sparse.from_spmatrix(matrix)
    for data in ({"v": matrix}, frame):
        path, = polyak._columns.arguments(data, tmp_path, {})
        assert Path(path).stat().st_size < 10 ** 6
    gaps = pd.arrays.SparseArray(np.full(100_000, np.nan))
    with pytest.raises(ValueError, match="fill value nan.*fillna"):
        polyak._columns.arguments(dict.fromkeys(range(200), gaps), tmp_path, {})


@pytest.mark.parametrize("reader", ["features()", 'columns("*")'])
def test_a_matrix_needs_no_label(table, reader):
    Path("g.game").write_text(f'V = {reader}\nw = var("w", V)\noutput("fitted", V @ w)\n'
                              'minimize(w, mean((V @ w - 1) ** 2))\n')
    X = table[0]
    sparse.save_npz("t.npz", sparse.csc_matrix(X))
    polyak._process.output_of(["shard", "t.npz"], {"out": "shards", "for": "g.game"}, "unused")
    for data in (X, sparse.csr_matrix(X), "t.npz", ["t.npz", "t.npz"], "shards"):
        result = polyak.solve("g.game", data)
        close(result.x, least_squares(X, np.ones(400)))
        for new in (X, "t.npz"):
            close(result.predict(new)["fitted"], X @ result.x)


def test_explain_counts_the_nonzeros_of_a_choice():
    Path("g.game").write_text('v = columns("v")\np = var("p", v, lower=0, start=1)\n'
                              'minimize(p, mean(max(v * p)) - sum(log(p)))\n')
    assert "a row takes 1 choice among 100 columns, at the cost of their nonzeros" in " ".join(
        polyak.explain("g.game", {"v": sparse.eye(100)}).split())


def test_shards(table, fit):
    np.savez("t.npz", X=table[0], y=table[1])
    polyak._process.output_of(["shard", "t.npz"], {"out": "shards"}, "unused")
    close(polyak.solve(fit, "shards").x, least_squares(*table))


def test_predict_takes_a_matrix_alone(table, fit):
    X, y = table
    for form in (np.asarray, sparse.csr_matrix):
        result = polyak.solve(fit, (form(X), y))
        close(result.predict(form(X[:5]))["fitted"], X[:5] @ result.x)


def test_weights(table, fit):
    X, y = table
    weights = np.arange(400) % 3
    for data in [(X, y), {"x": X, "y": y}, {"X": X[:, 0], "x": X[:, 1:], "y": y}]:
        close(polyak.solve(fit, data, weight=weights).x,
              least_squares(X.repeat(weights, axis=0), y.repeat(weights)))


def test_words_categories_and_columns_that_are_not_read():
    Path("g.game").write_text('S = columns("site")\nm = var("m", S)\n'
                              'minimize(m, mean((S @ m - column("y")) ** 2))\n')
    frame = pd.read_csv(io.StringIO("y,day,note\n1,2020-01-01,\n3,,a\n1,,\n3,,\n8,,b"),
                        parse_dates=["day"]).assign(lists=[[1], [], [2, 3], ["a"], None])
    for site in (list("ababc"), pd.Categorical([5, 7, 5, 7, 9]), pd.array(list("ababc"))):
        close(polyak.solve("g.game", frame.assign(site=site)).x, [1, 3, 8])


def test_no_table_and_every_form_of_set():
    Path("g.game").write_text('a = param("a")\nx = var("x", a)\nminimize(x, sum((x - a) ** 2))\n')
    a = np.arange(6).reshape(2, 3)
    np.save("a.npy", a)
    np.savez("all.npz", a=a)
    for given in [{"a": a}, {"a": a.tolist()}, {"a": Path("a.npy")}, "all.npz"]:
        close(polyak.solve("g.game", set=given).values["x"], a)
    with pytest.raises(ValueError, match=r"g.game:1:.*set={'a': VALUE}"):
        polyak.solve("g.game")


def test_explain(table, fit):
    assert "w" in polyak.explain(fit, table)
    with pytest.raises(ValueError, match="reads a table"):
        polyak.explain(fit)


@pytest.mark.parametrize("data, keywords, message", [
    ({"x": [1, 2], "y": [1, 2, 3]}, {}, "equally long"),
    ({"x": [1, None], "y": [1, 2]}, {}, "missing"),
    ({"x": sparse.eye(3), "y": [1, 2]}, {}, "equally long"),
    ({"x": sparse.eye(2) * 1j, "y": [1, 2]}, {}, "column 'x' is complex"),
    ({"x": sparse.eye(2) * np.inf, "y": [1, 2]}, {}, "the data: array x/data.*finite"),
    (pd.DataFrame({"x": pd.arrays.SparseArray([1, np.nan]), "y": [1, 2]}), {}, "missing"),
    ({}, {}, "no columns"),
    (pd.DataFrame([[1, 2]], columns=["a", "a"]), {}, "two columns named 'a'"),
    ({"x": [1, 2], "y": [1, 2]}, {"set": {"k": 1}}, "no such parameter"),
    ({"x": [1, 2], "y": [1, 2]}, {"set": 3}, "set must be a dict"),
])
def test_bad_input_raises_value_error(fit, data, keywords, message):
    with pytest.raises(ValueError, match=message):
        polyak.solve(fit, data, **keywords)
