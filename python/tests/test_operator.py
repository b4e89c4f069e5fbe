import signal
import subprocess
import sys
import traceback

import numpy as np
import pytest
from scipy import optimize, sparse

import polyak
from polyak import _fingerprint
from conftest import EXAMPLES, least_squares
from polyak._csr import Rows


def gradient(x, X, y):
    return X.T @ (X @ x - y)


@pytest.mark.parametrize("keywords", [{}, {"workers": 2, "threads": 2},
                                      {"method": "vr-polyak-seg", "tol": 1e-8}])
def test_the_three_forms_of_an_operator(table, keywords):
    X, y = table
    for function, data, n in [(lambda x: gradient(x, X, y), None, None), (gradient, table, None),
                              (lambda x, rows: gradient(x, X[rows], y[rows]), None, len(y)),
                              (gradient, (sparse.csr_matrix(X), y), None)]:
        result = polyak.solve(function, data, dim=4, n=n, **keywords)
        np.testing.assert_allclose(result.x, least_squares(X, y), rtol=1e-5)


def test_whole_passes_come_as_slices_and_cover_each_row_once():
    seen = []
    with pytest.warns(polyak.ConvergenceWarning):
        polyak.solve(lambda x, rows: seen.append(rows) or x - 1, dim=1, n=1001, method="eg",
                     gamma=1, max_iter=0)
    assert [row for rows in seen for row in range(rows.start, rows.stop)] == list(range(1001))


def test_a_table_comes_dense_or_sparse_as_it_was_given_and_cannot_be_changed(table):
    X, y = table[0] * (np.arange(400) % 9 == 0)[:, None], table[1]
    for given, is_sparse in [(X, False), (sparse.csr_matrix(X), True)]:
        kinds = set()
        polyak.solve(lambda x, X, y: kinds.add(sparse.issparse(X)) or gradient(x, X, y),
                     (given, y), dim=4)
        assert kinds == {is_sparse}
    with pytest.raises(ValueError, match="read-only"):
        polyak.solve(lambda x, X, y: np.negative(y, out=y), table, dim=4)


def test_sparse_rows_without_scipy(table):
    X, y = table
    stored, picked = sparse.csr_matrix(X), [7, 7, 399, 0]
    rows = Rows(stored.data, stored.indices, stored.indptr, X.shape)[picked]
    np.testing.assert_allclose(gradient(X[1], rows, y[:4]), gradient(X[1], X[picked], y[:4]))
    np.testing.assert_allclose(y[:4] @ rows, y[:4] @ X[picked])


@pytest.mark.parametrize("seed", range(6))
def test_a_linear_program_agrees_with_highs(seed):
    rng = np.random.default_rng(seed)
    c, inside = rng.normal(size=12), rng.random(12)
    A_eq, A_ub = rng.normal(size=(3, 12)), rng.normal(size=(8, 12)) * 10.0**(seed - 3)
    given = dict(A_eq=sparse.csr_matrix(A_eq), b_eq=A_eq @ inside, A_ub=A_ub,
                 b_ub=A_ub @ inside + 10.0**(seed - 4))
    want = optimize.linprog(c, bounds=(0, 2), **given)
    got = polyak.solve(lambda x: c, dim=12, lower=0, upper=2, **given,
                       jvp=(lambda x, v: 0 * v) if seed % 2 else None)
    np.testing.assert_allclose(got.x, want.x, atol=1e-5)
    np.testing.assert_allclose(got.multipliers, -np.r_[want.eqlin.marginals,
                                                       want.ineqlin.marginals], 1e-4, 1e-6)


def test_simplices_balls_and_bounds_together():
    aim = np.array([-5, 4, 3, -9, 3, 4, 9, 1, 1])
    result = polyak.solve(lambda x: x - aim, dim=9, lower=-2, upper=[None] * 6 + [2, 9, 9],
                          simplices=[(1, 4, 5), (6, 9, 6)], balls=[(4, 6, 1)])
    np.testing.assert_allclose(result.x, [-2, 3, 2, 0, 0.6, 0.8, 2, 2, 2], atol=1e-6)
    assert result.multipliers.size == 0


def test_constraints_that_nothing_meets():
    with pytest.warns(polyak.ConvergenceWarning, match="no solution"):
        result = polyak.solve(lambda x: x, dim=2, upper=1, A_eq=[[1, 1]], b_eq=[3])
    assert not result.success


def test_a_preconditioner_solves_a_boundary_value_problem():
    n = 1000
    t = np.arange(1, n + 1) / (n + 1)
    M = sparse.diags([-1.0, 2, -1], [-1, 0, 1], (n, n), "csc") * (n + 1)**2
    planted, inverse = np.sin(3 * t) * t * (1 - t), sparse.linalg.factorized(M)
    load = M @ planted + planted**3
    result = polyak.solve(lambda u: M @ u + u**3 - load, dim=n,
                          precondition=lambda u, v: inverse(v))
    assert result.success and result.passes < 100
    np.testing.assert_allclose(result.x, planted, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_complementarity_problem_whose_answer_is_the_start(seed):
    rng = np.random.default_rng(seed)
    skew, b = rng.normal(size=(100, 100)), rng.random(100)
    M = 2 * np.eye(100) + skew - skew.T
    for result in (polyak.solve(lambda x: M @ x + b, dim=100, lower=0),
                   polyak.solve("affine", (sparse.csr_matrix(M), b), lower=0)):
        assert result.success and not result.x.any()


def test_units_decide_what_counts_as_zero():
    def root(**keywords):
        return polyak.solve(lambda x: [x[0] - 1, np.sinh(1e7 * x[1] - 3) * 1e-12], dim=2,
                            **keywords).x[1]
    assert root(unit=[1, 1e-8]) == pytest.approx(3e-7, rel=1e-4)


def test_an_exception_comes_back_as_itself():
    class Mine(Exception):
        pass

    def fails_later(x):
        if x[0] != 0:
            raise mine
        return x - 1

    mine = Mine()
    with pytest.raises(Mine) as caught:
        polyak.solve(fails_later, dim=1)
    assert caught.value is mine and traceback.extract_tb(caught.tb)[-1].name == "fails_later"


@pytest.mark.parametrize("function, keywords, message", [
    (lambda x: np.zeros(3), {}, r"returned shape \(3,\), and dim is 2"),
    (lambda x: [1, np.nan], {}, "entry 1 is NaN.* at the start"),
    (lambda x: x - 1, {"jvp": lambda x, v: np.eye(2)}, r"jvp returned shape \(2, 2\)"),
    (abs, {"simplices": [(0, 3, 1)]}, "first < stop"),
    (abs, {"simplices": [(0, 2, 1)], "balls": [(1, 2, 1)]}, "overlaps"),
    (abs, {"A_ub": [[1, 2, 3]], "b_ub": [1]}, r"A_ub has shape \(1, 3\)"),
    (abs, {"A_eq": [[1, 2]]}, "together"),
    (abs, {"lower": 2, "upper": 1}, "no number lies between"),
    (abs, {"start": [1, 2, 3]}, "dim = 2"),
    (abs, {"l2": 1}, "--l2 is not used"),
])
def test_a_bad_operator_is_named(function, keywords, message):
    with pytest.raises(ValueError, match=message):
        polyak.solve(function, dim=2, **keywords)


def test_a_checkpoint_of_another_closure_is_refused():
    def towards(aim):
        return lambda x: x - aim

    polyak.solve(towards(np.ones(2)), dim=2, out="run")
    assert polyak.solve(towards(np.ones(2)), dim=2, out="run", resume=True).success
    with pytest.raises(ValueError, match="cannot resume"):
        polyak.solve(towards(np.array([1.0, 2.0])), dim=2, out="run", resume=True)


@pytest.mark.parametrize("make", [
    lambda k: slice(k, k + 2), lambda k: np.s_[..., :k], range, lambda k: {"a", k},
    lambda k: {k: 1}, lambda k: [[1, 2, 3][:k], [1, 2, 3][k:]], lambda k: np.bool_(k - 1),
    lambda k: (np.sin, np.cos)[k - 1], lambda k: np.full(2, k).dot,
    lambda k: np.array([k, "a"], dtype=object), lambda k: np.datetime64(k, "D"),
])
def test_a_captured_value_is_in_the_fingerprint(make):
    def fingerprint(value):
        return _fingerprint.of_function(lambda x: (x, value))

    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_a_finished_run_is_checked_against_the_function():
    polyak.solve(lambda x: x - 1, dim=2, out="run", fingerprint="same")
    with pytest.raises(ValueError, match="F is not the one that was solved"):
        polyak.solve(lambda x: x - 2, dim=2, out="run", fingerprint="same", resume=True)
    np.testing.assert_allclose(np.load("run/x.npy"), 1, rtol=1e-5)


def test_a_run_with_an_earlier_release_s_fingerprint_resumes():
    def function(x):
        return x - 1

    coarse = _fingerprint._digest(function, __name__, fine=False)
    polyak.solve(function, dim=2, out="run", fingerprint=coarse)
    assert polyak.solve(function, dim=2, out="run", resume=True).success


@pytest.mark.parametrize("call", [
    "solve(lambda x: time.sleep(0.01) or x - 1, dim=1, method='eg', gamma=1e-9, max_time=600)",
    "solve(lambda x: time.sleep(0.01) or x - 1, dim=1, method='eg', gamma=1e-9, out='run')",
    "solve('affine', ([[1]], [1]), method='eg', gamma=1e-9, max_time=600, out='run')",
])
def test_progress_shows_and_an_interrupt_leaves_nothing(call, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    script = f"""
import os, polyak, signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    polyak.{call}
except KeyboardInterrupt:
    os.waitpid(-1, os.WNOHANG)
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        assert b"relative residual" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert b"ChildProcessError" in process.stderr.read()
    assert (tmp_path / "run/checkpoint.bin").exists() == ("out=" in call)


@pytest.mark.parametrize("name", ["leduc", "routes", "worst_case_fit"])
def test_the_examples_meet_their_known_values(name):
    subprocess.run([sys.executable, "-c", "import polyak_binary; polyak_binary.main()", "shard",
                    EXAMPLES / "diabetes.csv", "--out", "shards"], check=True)
    subprocess.run([sys.executable, EXAMPLES / f"python/{name}.py", "shards"], check=True)
