"""The program's side of the exec protocol, which docs/exec.md describes."""

from __future__ import annotations

import os
import struct
import sys
import traceback
from typing import IO, Any, Iterator, Optional

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _fingerprint
from ._csr import csr
from ._declare import Function, Operator

MARKER = b"\0polyak\0"
DECLARATION, SUM, ERROR = 1, 2, 3
VALUE, PRODUCT, PRECONDITION, DENSE, SPARSE = 1, 2, 3, 4, 5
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

    def run(self, declaration: bytes) -> None:
        try:
            self.send(DECLARATION, declaration)
            while len(header := self.requests.read(HEADER.size)) == HEADER.size:
                kind, part, first, count = HEADER.unpack(header)
                if kind in (DENSE, SPARSE):
                    self.take_shard(kind, part, (count, first))
                else:
                    self.answer(kind, part, first, count)
        except Disconnected:
            pass

    def send(self, kind: int, body: bytes) -> None:
        try:
            self.replies.write(MARKER + struct.pack("<QQ", kind, len(body)) + body)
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
        vectors = [self.read(operator.dim) for _ in range(1 if kind == VALUE else 2)]
        rows = slice(first, first + count) if first >= 0 else self.read(count, "<i8")
        try:
            if kind == PRECONDITION:
                total = self.call("precondition", operator.precondition, *vectors)
            elif kind == PRODUCT:
                total = self.add("jvp", operator.jvp, vectors, part, rows, count)
            else:
                total = self.add("the operator", operator.function, vectors, part, rows, count)
        except Exception as error:
            self.error = self.error or error
            self.send(ERROR, traceback.format_exc().encode(errors="replace"))
        else:
            self.send(SUM, total.tobytes())

    def add(self, name: str, function: Optional[Function], vectors: list[NDArray[Any]],
            part: int, rows: Any, count: int) -> NDArray[np.float64]:
        if not self.shards and self.operator.n is None:  # a batch repeats the one component
            return count * self.call(name, function, *vectors)
        total = np.zeros(self.operator.dim)
        for given in self.blocks(part, rows, count):
            total += self.call(name, function, *(v.copy() for v in vectors), *given)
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
        return total.astype("<f8", copy=False)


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
