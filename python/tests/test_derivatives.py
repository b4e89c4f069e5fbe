import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import polyak
import polyak_binary
from conftest import least_squares

DIM = 30
M = sparse.diags([-1.5, 3, -0.5], [-1, 0, 1], (DIM, DIM), format="csr")
ROOT = np.sin(np.arange(DIM))


def chain(x):
    return M @ (x - ROOT) + x**3 - ROOT**3


def slopes(x):
    return M + sparse.diags(3 * x**2)


def in_halves(matrix):
    """COO with every entry twice."""
    m = matrix.tocoo()
    return sparse.coo_matrix((np.tile(m.data / 2, 2), (np.tile(m.row, 2), np.tile(m.col, 2))))


def test_every_sparse_format_gives_the_same_bits():
    forms = [sparse.csr_matrix, sparse.csc_array, sparse.lil_matrix, sparse.dia_matrix, in_halves]
    results = [polyak.solve(chain, dim=DIM, jac=lambda x: form(slopes(x))) for form in forms]
    np.testing.assert_allclose(results[0].x, ROOT, atol=1e-5)
    assert len({result.x.tobytes() for result in results}) == 1


@pytest.mark.parametrize("keywords, preconditioner", [
    ({"jac": lambda x: slopes(x).toarray()}, "jacobian"), ({"jac": slopes}, "sparse"),
    ({"jac": lambda x: slopes(x).toarray(), "jac_sparsity": M != 0}, "sparse"),
    ({"jac_sparsity": M.toarray()}, None)])
def test_the_form_of_jac_decides_how_it_is_used(keywords, preconditioner):
    result = polyak.solve(chain, dim=DIM, **keywords)
    np.testing.assert_allclose(result.x, ROOT, atol=1e-5)
    assert preconditioner in (None, result.preconditioner)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_rows_and_tables_on_any_workers(table, form):
    X, y = table
    terms = {"problem": lambda x, X, y: X.T @ (X @ x - y), "jac": lambda x, X, y: form(X.T @ X),
             "objective": lambda x, X, y: ((X @ x - y)**2).sum() / 2}
    by_rows = {name: lambda x, rows, f=f: f(x, X[rows], y[rows]) for name, f in terms.items()}
    for keywords in {**terms, "data": table}, {**by_rows, "n": len(y)}:
        here, there = (polyak.solve(dim=4, workers=count, **keywords) for count in (0, 3))
        np.testing.assert_allclose(here.x, least_squares(X, y), rtol=1e-5)
        assert here.x.tobytes() == there.x.tobytes()


def test_serve_with_a_jac_that_is_empty_at_the_start(tmp_path):
    (tmp_path / "cube.py").write_text(
        "import polyak\nfrom scipy import sparse\npolyak.serve(lambda x: x**3 - 8, dim=3, "
        "jac=lambda x: sparse.diags(3 * x**2).tocsr(), symmetric=True)")
    subprocess.run([polyak_binary.path(), "solve", "exec", "--out", "run", "--", sys.executable,
                    "cube.py"], check=True,
                   env={**os.environ, "PYTHONPATH": os.path.dirname(polyak.__path__[0])})
    np.testing.assert_allclose(np.load("run/x.npy"), 2, rtol=1e-5)


@pytest.mark.parametrize("keywords, message", [
    ({"jac": lambda x: slopes(x).T}, "jac disagrees with F.*transposed"),
    ({"jac": lambda x: M, "names": [f"q{j}" for j in range(DIM)]},
     r"where the run ended.*entry \[(\d+), \1\] \(F of q\1, by q\1\) is 3,"),
    ({"jac": lambda x: slopes(x) * np.nan}, "is NaN"),
    ({"jac_sparsity": sparse.tril(M)}, "jac_sparsity lacks entry.*-0.5"),
    ({"jac": slopes, "jac_sparsity": sparse.tril(M)}, r"lacks entry \[0, 1\]"),
    ({"objective": lambda x: x @ x}, "not the gradient of objective"),
    ({"symmetric": True}, "symmetric does not hold"),
    ({"symmetric": "yes"}, "True or False"), ({"jac": M}, "callable"),
    ({"jac": lambda x: M[1:]}, "shape"), ({"jac_sparsity": M[1:]}, "shape"),
    ({"jac": lambda x: M * 1j}, "complex"), ({"objective": lambda x: x}, "one summed number")])
def test_a_false_derivative_is_named(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        polyak.solve(chain, dim=DIM, **keywords)
