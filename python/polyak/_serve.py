"""The program's side of the exec protocol, which docs/exec.md describes."""

from __future__ import annotations

import os
import struct
import sys
import traceback
from functools import partial
from typing import IO, Any, Iterator, Optional

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _fingerprint
from ._csr import csr
from ._declare import Function, Operator
from ._jacobian import checked, goes_dense, sparse_message

MARKER = b"\0polyak\0"
DECLARATION, SUM, ERROR, SPARSE_MATRIX = 1, 2, 3, 4
VALUE, PRODUCT, PRECONDITION, DENSE, SPARSE, JACOBIAN, OBJECTIVE = 1, 2, 3, 4, 5, 6, 7
HEADER = struct.Struct("<4q")
ALIGNMENT = 64  # some of NumPy's sums depend on it, in their last bits
CACHED_ENTRIES, LEAST_BLOCK = 1 << 19, 256


class Disconnected(Exception):
    """The binary has closed its end."""


class Server:
    """Answers requests. The operator's first exception is sent on, and kept in error."""

    def __init__(self, operator: Operator, requests: IO[bytes], replies: IO[bytes]) -> None:
        self.operator, self.requests, self.replies = operator, requests, replies
        self.shards: dict[int, tuple[Any, Any]] = {}
        self.batches: dict[int, tuple[Any, Any, Any]] = {}
        self.error: Optional[Exception] = None
        self.terms: dict[int, Function] = {
            VALUE: partial(self.call, "the operator", operator.function),
            PRODUCT: partial(self.call, "jvp", operator.jvp),
            JACOBIAN: self.jacobian, OBJECTIVE: self.value_and_objective}

    def run(self, declaration: bytes) -> None:
        try:
            self.send(DECLARATION, declaration)
            if self.operator.sparsity is not None:
                self.send(SPARSE_MATRIX, *self.operator.sparsity)
            while len(header := self.requests.read(HEADER.size)) == HEADER.size:
                kind, part, first, count = HEADER.unpack(header)
                if kind in (DENSE, SPARSE):
                    self.take_shard(kind, part, (count, first))
                else:
                    self.answer(kind, part, first, count)
        except Disconnected:
            pass

    def send(self, kind: int, *body: Any) -> None:
        """The body is bytes or arrays, one after another."""
        parts = [part if isinstance(part, bytes) else np.ravel(part).view(np.uint8).data
                 for part in body]
        try:
            self.replies.write(MARKER + struct.pack("<QQ", kind, sum(map(len, parts))))
            self.replies.writelines(parts)
            self.replies.flush()
        except OSError as error:
            raise Disconnected from error

    def read(self, count: int, dtype: DTypeLike = "<f8") -> NDArray[Any]:
        size = count * np.dtype(dtype).itemsize
        room = np.empty(size + ALIGNMENT, np.uint8)
        cells = room[-room.ctypes.data % ALIGNMENT:][:size]
        if self.requests.readinto(cells) != size:  # type: ignore[attr-defined]
            raise Disconnected
        return cells.view(dtype)

    def take_shard(self, kind: int, part: int, shape: tuple[int, int]) -> None:
        labels = _frozen(self.read(shape[0]))
        if kind == DENSE:
            features = _frozen(self.read(shape[0] * shape[1])).reshape(shape)
        else:
            starts = self.read(shape[0] + 1, "<i4")
            columns = self.read(int(starts[-1]), "<i4")
            features = csr(_frozen(self.read(len(columns))), columns, starts, shape)
        self.shards[part] = features, labels
        self.batches.pop(part, None)

    def answer(self, kind: int, part: int, first: int, count: int) -> None:
        operator = self.operator
        vectors = [self.read(operator.dim) for _ in range(1 + (kind in (PRODUCT, PRECONDITION)))]
        rows = slice(first, first + count) if first >= 0 else self.read(count, "<i8")
        try:
            if kind == PRECONDITION:
                total = self.call("precondition", operator.precondition, *vectors)
            else:
                total = self.add(kind, vectors, part, rows, count)
        except Exception as error:
            self.error = self.error or error
            self.send(ERROR, traceback.format_exc().encode(errors="replace"))
        else:
            if kind == JACOBIAN and not goes_dense(total):
                self.send(SPARSE_MATRIX, *sparse_message(total))
            else:
                self.send(SUM, np.asarray(total, "<f8"))

    def add(self, kind: int, vectors: list[NDArray[Any]], part: int, rows: Any,
            count: int) -> Any:
        term = self.terms[kind]
        if not self.shards and self.operator.n is None:  # a batch repeats the one component
            return term(*vectors) if count == 1 else count * term(*vectors)
        total = None
        for given in self.blocks(part, rows, count):
            value = term(*(v.copy() for v in vectors), *given)
            # A function may return the same memory each time.
            total = value.copy() if total is None else total + value
        return total

    def jacobian(self, *args: Any) -> Any:
        assert self.operator.jac is not None, "the binary asks only for what was declared"
        return checked("what jac returned", self.operator.jac(*args), self.operator.dim)

    def value_and_objective(self, x: NDArray[Any], *given: Any) -> NDArray[np.float64]:
        assert self.operator.objective is not None, "the binary asks only for what was declared"
        total = np.append(self.terms[VALUE](x.copy(), *given), 0)
        returned = self.operator.objective(x, *given)
        objective = np.asarray(returned)
        if objective.dtype.kind not in "fiub":
            raise TypeError(f"objective must return a real number, not {returned!r:.60}")
        if objective.size != 1:
            raise ValueError(f"objective returned shape {objective.shape}: "
                             "it must return one summed number")
        total[-1] = objective.item()
        return total

    def blocks(self, part: int, rows: Any, count: int) -> Iterator[tuple[Any, ...]]:
        """Cuts rows into blocks that stay in the cache, since most operators read them twice."""
        table = self.table_rows(part, rows) if self.shards else None
        width = table[0].shape[1] if table else self.operator.dim
        step = CACHED_ENTRIES // width
        if step < LEAST_BLOCK or step >= count or table and not isinstance(table[0], np.ndarray):
            yield table or (rows,)
            return
        for first in range(0, count, step):
            stop = min(first + step, count)
            if table:
                yield table[0][first:stop], table[1][first:stop]
            elif isinstance(rows, slice):
                yield slice(rows.start + first, rows.start + stop),
            else:
                yield rows[first:stop],

    def table_rows(self, part: int, rows: Any) -> tuple[Any, Any]:
        """A batch is asked for many times over, and gathered once."""
        features, labels = self.shards[part]
        if isinstance(rows, slice):
            whole = rows == slice(0, len(labels))
            return (features, labels) if whole else (features[rows], labels[rows])
        if part not in self.batches or not np.array_equal(self.batches[part][0], rows):
            self.batches[part] = rows, _frozen(features[rows]), _frozen(labels[rows])
        return self.batches[part][1:]

    def call(self, name: str, function: Optional[Function], *args: object) -> NDArray[np.float64]:
        assert function is not None, "the binary asks only for what was declared"
        returned, dim = function(*args), self.operator.dim
        total = np.asarray(returned)
        if total.dtype.kind not in "fiub":
            raise TypeError(f"{name} must return real numbers, not {returned!r:.60}")
        if total.size != dim or total.ndim > 1 and max(total.shape) != dim:
            raise ValueError(f"{name} returned shape {total.shape}, and dim is {dim}: "
                             f"it must return one summed vector of shape ({dim},)")
        return total.astype("<f8", copy=False).ravel()


def _frozen(array: Any) -> Any:
    """Rows serve again in the next round, so F must not change them."""
    (array if isinstance(array, np.ndarray) else array.data).flags.writeable = False
    return array


def serve(function: Function, *, dim: int, n: Optional[int] = None, **keywords: Any) -> None:
    """Answer `polyak solve exec [DATA] --` or `polyak worker exec [DATA] --` until it is done.

    With DATA the function is F(x, X, y), with n it is F(x, rows), and otherwise F(x).
    The keywords are those that `solve` takes for an operator.
    """
    operator = Operator(function, dim, n, **keywords)
    declaration = operator.declaration(_fingerprint.of_script)
    if sys.stdin.isatty():
        sys.exit(f"run this as: polyak solve exec [DATA] -- python3 {sys.argv[0]}")
    # The function gets neither pipe, so that print and input cannot touch them.
    sys.stdout.flush()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    Server(operator, requests, replies).run(declaration)
