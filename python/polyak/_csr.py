"""Sparse rows for an operator: SciPy's if that is installed, and else the least that serves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def csr(data: NDArray[Any], indices: NDArray[Any], indptr: NDArray[Any],
        shape: tuple[int, int]) -> Any:
    try:
        from scipy.sparse import csr_array
    except ImportError:
        return Rows(data, indices, indptr, shape)
    return csr_array((data, indices, indptr), shape=shape)


@dataclass
class Rows:
    """Gives X @ v, u @ X and X.T @ u for vectors."""

    data: NDArray[Any]
    indices: NDArray[Any]
    indptr: NDArray[Any]
    shape: tuple[int, int]

    __array_ufunc__ = None  # makes NumPy leave u @ X to this class

    def __post_init__(self) -> None:
        self.rows = np.repeat(np.arange(self.shape[0]), np.diff(self.indptr))

    def __matmul__(self, v: ArrayLike) -> NDArray[Any]:
        terms = self.data * _vector(v, self.shape[1])[self.indices]
        return np.bincount(self.rows, terms, self.shape[0])

    def __rmatmul__(self, u: ArrayLike) -> NDArray[Any]:
        terms = self.data * _vector(u, self.shape[0])[self.rows]
        return np.bincount(self.indices, terms, self.shape[1])

    def __getitem__(self, rows: Any) -> Rows:
        firsts, lengths = self.indptr[:-1][rows], np.diff(self.indptr)[rows]
        starts = np.append(0, lengths.cumsum())
        kept = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)
        return Rows(self.data[kept], self.indices[kept], starts, (len(firsts), self.shape[1]))

    @property
    def T(self) -> Transposed:
        return Transposed(self)


@dataclass
class Transposed:
    T: Rows

    def __matmul__(self, u: ArrayLike) -> NDArray[Any]:
        return self.T.__rmatmul__(u)


def _vector(v: ArrayLike, length: int) -> NDArray[Any]:
    if np.shape(v) != (length,):
        raise ValueError(f"these rows multiply a vector of shape ({length},), not {np.shape(v)}; "
                         "install SciPy for more")
    return np.asarray(v)
