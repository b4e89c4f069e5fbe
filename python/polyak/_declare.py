"""What a program tells the binary of its operator."""

from __future__ import annotations

import json
from dataclasses import dataclass
from operator import index
from typing import Any, Callable, Optional, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._data import is_sparse, numbers
from ._jacobian import checked, sparse_message

Function = Callable[..., Any]


@dataclass
class Operator:
    """F, with the keywords of solve and serve that describe it."""

    function: Function
    dim: int
    n: Optional[int] = None
    start: Optional[ArrayLike] = None
    names: Optional[Sequence[str]] = None
    unit: Optional[ArrayLike] = None
    fingerprint: Optional[str] = None
    jvp: Optional[Function] = None
    precondition: Optional[Function] = None
    jac: Optional[Function] = None
    jac_sparsity: Any = None
    objective: Optional[Function] = None
    symmetric: bool = False
    lower: Optional[ArrayLike] = None
    upper: Optional[ArrayLike] = None
    simplices: Sequence[Sequence[float]] = ()
    balls: Sequence[Sequence[float]] = ()
    A_eq: Any = None
    b_eq: Optional[ArrayLike] = None
    A_ub: Any = None
    b_ub: Optional[ArrayLike] = None
    sparse: Optional[bool] = None

    def __post_init__(self) -> None:
        self.dim = _count("dim", self.dim)
        self.n = None if self.n is None else _count("n", self.n)
        for name in ("function", "jvp", "precondition", "jac", "objective"):
            if not callable(given := getattr(self, name)) and given is not None:
                raise ValueError(f"{name} must be callable, not {type(given).__name__}")
        if not isinstance(self.symmetric, (bool, np.bool_)):
            raise ValueError(f"symmetric must be True or False, not {self.symmetric!r:.60}")
        self.sparsity = None if self.jac_sparsity is None else sparse_message(
            checked("jac_sparsity", self.jac_sparsity, self.dim))
        self.constraints = [*self._constraints("eq", self.A_eq, self.b_eq),
                            *self._constraints("ub", self.A_ub, self.b_ub)]

    def declaration(self, default_fingerprint: Callable[[], str]) -> bytes:
        start = None if self.start is None else _finite("start", self.start).ravel()
        derivatives = {"jacobian": self.jac is not None, "sparsity": self.sparsity is not None,
                       "objective": self.objective is not None, "symmetric": bool(self.symmetric)}
        return json.dumps({
            "protocol": 3 if any(derivatives.values()) else 2,  # an older binary may then do
            **derivatives, "n": self.n or 0, "dim": self.dim,
            "fingerprint": str(self.fingerprint or default_fingerprint()),
            "start": None if start is None else
            (start.repeat(self.dim) if start.size == 1 else start).tolist(),
            "names": None if self.names is None else [str(name) for name in self.names],
            "unit": None if self.unit is None else _finite("unit", self.unit).ravel().tolist(),
            "lower": _bounds("lower", self.lower, -np.inf),
            "upper": _bounds("upper", self.upper, np.inf),
            "simplices": _triples("simplices", self.simplices, "total"),
            "balls": _triples("balls", self.balls, "radius"),
            "constraints": self.constraints,
            "product": self.jvp is not None, "precondition": self.precondition is not None,
            "sparse": None if self.sparse is None else bool(self.sparse),
        }).encode()

    def _constraints(self, kind: str, matrix: Any, bounds: Optional[ArrayLike]) -> list[Any]:
        if matrix is None and bounds is None:
            return []
        if matrix is None or bounds is None:
            raise ValueError(f"A_{kind} and b_{kind} must be given together")
        sides = np.ravel(numbers(f"b_{kind}", bounds)).astype(float)
        for i in np.flatnonzero(~np.isfinite(sides) & ((sides != np.inf) | (kind == "eq"))):
            raise ValueError(f"b_{kind}[{i}] is {sides[i]}: it must be finite"
                             + ", or inf for no constraint" * (kind == "ub"))
        if not is_sparse(matrix):
            matrix = np.atleast_2d(_finite(f"A_{kind}", matrix))
        if matrix.shape != (len(sides), self.dim):
            raise ValueError(f"A_{kind} has shape {matrix.shape}: with {len(sides)} entries in "
                             f"b_{kind} and dim = {self.dim} it must be {(len(sides), self.dim)}")
        if is_sparse(matrix):
            rows = matrix.tocsr()
            starts, columns, values = rows.indptr, rows.indices, _finite(f"A_{kind}", rows.data)
        else:
            starts = np.append(0, np.count_nonzero(matrix, axis=1).cumsum())
            columns, values = matrix.nonzero()[1], matrix[matrix != 0]
        return [{"index": columns[first:stop].tolist(), "values": values[first:stop].tolist(),
                 "bound": None if side == np.inf else side, "equal": kind == "eq",
                 "name": f"A_{kind}[{i}]"}
                for i, (first, stop, side) in enumerate(zip(starts, starts[1:], sides.tolist()))]


def _count(name: str, value: Any) -> int:
    try:
        if index(value) > 0:
            return index(value)
    except TypeError:
        pass
    raise ValueError(f"{name} is {value!r}: it must be a positive integer")


def _finite(name: str, values: ArrayLike) -> NDArray[np.float64]:
    if np.iscomplexobj(values):
        raise ValueError(f"{name} is complex: it must be real")
    array = np.asarray(values, float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has an entry that is NaN or infinite")
    return array


def _bounds(name: str, values: Any, none: float) -> Optional[list[Optional[float]]]:
    """None stands for no bound, as in SciPy."""
    if values is None:
        return None
    entries = [None if v is None or v == none else float(v) for v in np.ravel(values).tolist()]
    if not entries or not np.isfinite([v or 0 for v in entries]).all():
        raise ValueError(f"{name} is empty, or has an entry that is NaN or {-none}")
    return entries


def _triples(name: str, sets: Optional[Sequence[Sequence[float]]], size: str) -> Any:
    if sets is None or len(sets) == 0:
        return None
    if any(np.shape(entry) != (3,) for entry in sets):
        raise ValueError(f"{name} must be a list of (first, stop, {size})")
    return _finite(name, sets).tolist()
