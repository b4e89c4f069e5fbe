"""A Jacobian, or its pattern, as the binary takes it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import is_sparse

MAX_DENSE = 4096  # unknowns; the binary takes a larger matrix only by its nonzeros


def checked(name: str, given: Any, dim: int) -> Any:
    """Returns a dim × dim array of float64, or such a matrix in CSR."""
    matrix = given if is_sparse(given) else np.asarray(given)
    if matrix.dtype.kind not in "fiub":
        found = "complex" if matrix.dtype.kind == "c" else f"{given!r:.60}"
        raise TypeError(f"{name} must be an array or a SciPy sparse matrix of real numbers, "
                        f"not {found}")
    if dim == 1 and not is_sparse(matrix) and matrix.size == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.shape != (dim, dim):
        raise ValueError(f"{name} has shape {matrix.shape}, and dim is {dim}: "
                         f"it must be one matrix of shape {(dim, dim)}")
    matrix = matrix.astype(float, copy=False)
    return matrix.tocsr() if is_sparse(matrix) else matrix


def goes_dense(matrix: Any) -> bool:
    return not is_sparse(matrix) and len(matrix) <= MAX_DENSE


def sparse_message(matrix: Any) -> list[NDArray[Any]]:
    """The row starts, columns and values of what CSR stores, or of an array's nonzeros."""
    if is_sparse(matrix):
        starts = matrix.indptr
        columns, values = matrix.indices[:starts[-1]], matrix.data[:starts[-1]]
    else:
        matrix = np.asarray(matrix)
        rows, columns = matrix.nonzero()
        starts, values = np.searchsorted(rows, np.arange(len(matrix) + 1)), matrix[rows, columns]
    return [np.asarray(starts, "<i4"), np.asarray(columns, "<i4"), np.asarray(values, "<f8")]
