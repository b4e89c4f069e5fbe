import numpy as np
import pytest
from scipy import optimize, sparse

import polyak


def program():
    rng = np.random.default_rng(0)
    inside, A_eq, A_ub = rng.random(8), rng.normal(size=(2, 8)), rng.normal(size=(5, 8))
    return rng.normal(size=8), dict(A_eq=A_eq, b_eq=A_eq @ inside, A_ub=A_ub,
                                    b_ub=A_ub @ inside + 0.1)


@pytest.mark.parametrize("M", [np.zeros((8, 8)), sparse.csr_matrix((8, 8)), None])
@pytest.mark.parametrize("form", [np.asfortranarray, sparse.coo_matrix])
def test_a_linear_program_matches_linprog(M, form):
    cost, given = program()
    upper = np.r_[np.inf, np.full(7, 2)]
    want = optimize.linprog(cost, **given, bounds=np.c_[np.zeros(8), upper])
    given.update(A_eq=form(given["A_eq"]), A_ub=form(np.insert(given["A_ub"], 1, 1, axis=0)),
                 b_ub=np.insert(given["b_ub"], 1, np.inf), lower=0, upper=upper)
    got = (polyak.solve(lambda x: cost, dim=8, **given) if M is None else
           polyak.solve("affine", (M, cost), **given))
    assert got.success and got.unique is None and got.multipliers[3] == 0
    np.testing.assert_allclose(got.x, want.x, atol=1e-4)
    np.testing.assert_allclose(np.delete(got.multipliers, 3),
                               -np.r_[want.eqlin.marginals, want.ineqlin.marginals], atol=1e-4)


def test_components_meet_the_closed_form_on_any_workers():
    b, given = program()
    M, A = np.random.default_rng(1).normal(size=(3, 8, 8)) + 5 * np.eye(8), given["A_eq"]
    want = np.linalg.solve(np.block([[M.mean(0), A.T], [A, np.zeros((2, 2))]]),
                           np.r_[-b, given["b_eq"]])
    alone, shared = (polyak.solve("affine", (M, [b, b, b]), A_eq=A, b_eq=given["b_eq"],
                                  workers=workers) for workers in (0, 2))
    np.testing.assert_allclose(np.r_[alone.x, alone.multipliers], want, atol=1e-5)
    np.testing.assert_array_equal(alone.x, shared.x)


def test_constraints_that_are_all_void_change_nothing():
    result = polyak.solve("affine", (np.eye(2), [-1, 2]), A_ub=[1, 1], b_ub=np.inf,
                          A_eq=sparse.csr_matrix((0, 2)), b_eq=[])
    np.testing.assert_allclose(np.r_[result.x, result.multipliers], [1, -2, 0], atol=1e-6)


def test_a_resume_refuses_another_constraint():
    given = dict(data=(sparse.eye(2), [-1, -1]), A_ub=[[1, 1]], out="run")
    polyak.solve("affine", b_ub=[1], **given)
    assert polyak.solve("affine", b_ub=[1], resume=True, **given).success
    with pytest.raises(ValueError, match="constraints"):
        polyak.solve("affine", b_ub=[1.5], resume=True, **given)


@pytest.mark.parametrize("given, message", [
    (dict(A_ub=np.eye(2), b_ub=[1, -np.inf]), r"b_ub\[1\] is -[Ii]nf: it must be finite, or inf"),
    (dict(A_ub=np.eye(2), b_ub=[np.nan, 1]), r"b_ub\[0\] is (NaN|nan)"),
    (dict(A_eq=np.eye(2), b_eq=[1, np.inf]), r"b_eq\[1\] is .*: it must be finite$"),
    (dict(A_eq=[[1, np.nan]], b_eq=[1]), "A_eq.* NaN"),
    (dict(A_eq=sparse.csr_matrix([[1, np.inf]]), b_eq=[1]), "A_eq.*finite"),
    (dict(A_eq=sparse.eye(3), b_eq=[1, 2, 3]), r"A_eq has shape \(3, 3\).* must be \(3, 2\)"),
    (dict(A_ub=np.eye(2)), "A_ub and b_ub must be given together"),
])
def test_bad_constraints_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        polyak.solve("affine", (np.eye(2), [1, 1]), **given)
    with pytest.raises(ValueError, match=message):
        polyak.solve(lambda x: x, dim=2, **given)
