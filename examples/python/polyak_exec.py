"""Serve a NumPy operator to polyak. Copy this file beside your program."""

from __future__ import annotations

import hashlib
import json
import os
import struct
import sys
import traceback
from typing import BinaryIO, Callable, Optional, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Operator = Callable[[NDArray[np.float64], NDArray[np.int64]], ArrayLike]

_MARKER = b"\0polyak\0"
_DECLARATION, _SUM, _ERROR = 1, 2, 3


def serve(
    operator: Operator,
    n: int,
    dim: int,
    *,
    lower: Optional[ArrayLike] = None,
    upper: Optional[ArrayLike] = None,
    start: Optional[ArrayLike] = None,
    names: Optional[Sequence[str]] = None,
    fingerprint: Optional[str] = None,
) -> None:
    """Answer polyak until it is done.

    operator(x, rows) returns the sum of F_i(x) over rows, which count from 0 and may
    repeat. lower and upper are one bound, or one for each unknown. Workers and
    checkpoints with another fingerprint are refused; the default is a hash of your
    script and its arguments, so give your own if your data can change apart from them.
    """
    if sys.stdin.isatty():
        sys.exit(f"run this as: polyak solve exec -- python3 {sys.argv[0]}")
    requests, replies = _claim_streams()
    declaration = {
        "protocol": 1,
        "n": int(n),
        "dim": int(dim),
        "lower": _bounds(lower, -np.inf),
        "upper": _bounds(upper, np.inf),
        "start": None if start is None else np.asarray(start, float).ravel().tolist(),
        "names": None if names is None else [str(name) for name in names],
        "fingerprint": _script_hash() if fingerprint is None else fingerprint,
    }
    _send(replies, _DECLARATION, json.dumps(declaration, allow_nan=False).encode())
    while header := requests.read(8):
        (count,) = struct.unpack("<Q", header)
        x = np.frombuffer(requests.read(8 * dim), "<f8").copy()
        rows = np.frombuffer(requests.read(8 * count), "<i8").copy()
        try:
            kind, body = _SUM, _encode(operator(x, rows))
        except Exception:
            kind, body = _ERROR, traceback.format_exc().encode(errors="replace")
        _send(replies, kind, body)


def _claim_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keep both pipes from the operator, so that print and input cannot touch them."""
    sys.stdout.flush()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, replies


def _encode(total: ArrayLike) -> bytes:
    array = np.asarray(total)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"the operator must return real numbers, not {total!r:.60}")
    if array.squeeze().ndim > 1:
        raise ValueError(f"the operator must return one summed vector, not shape {array.shape}")
    return array.astype("<f8").tobytes()


def _bounds(values: Optional[ArrayLike], none: float) -> Optional[list[Optional[float]]]:
    if values is None:
        return None
    return [None if v == none else v for v in np.asarray(values, float).ravel().tolist()]


def _script_hash() -> str:
    digest = hashlib.sha256(repr(sys.argv[1:]).encode())
    if os.path.isfile(sys.argv[0]):
        with open(sys.argv[0], "rb") as script:
            digest.update(script.read())
    return digest.hexdigest()[:16]


def _send(replies: BinaryIO, kind: int, body: bytes) -> None:
    replies.write(_MARKER + struct.pack("<QQ", kind, len(body)) + body)
    replies.flush()
