"""Default fingerprints, by which workers and checkpoints of another operator are refused."""

from __future__ import annotations

import hashlib
import os
import sys
from array import array
from collections import deque
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import partial
from operator import attrgetter, itemgetter
from pathlib import Path, PurePath
from types import (BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType,
                   SimpleNamespace)
from typing import Any, Iterator, Optional

import numpy as np

_SCALARS = (bool, int, float, complex, str, bytes, np.number)
# Values whose repr says what they are, and is the same in every process.
_LITERALS = (type(None), type(...), range, bytearray, array, date, time, timedelta, Decimal,
             Fraction, Enum, PurePath, np.generic, np.dtype)


def of_script() -> str:
    """The same on every machine that runs this script with these arguments."""
    digest = hashlib.sha256(repr(sys.argv[1:]).encode())
    if os.path.isfile(sys.argv[0]):
        with open(sys.argv[0], "rb") as script:
            digest.update(script.read())
    return digest.hexdigest()[:16]


def of_function(function: object, resumed: Optional[Path] = None) -> str:
    """Covers the function's code, and the values, arrays and functions that it refers to.

    A run that an earlier release began keeps that release's coarser fingerprint.
    """
    home = getattr(function, "__module__", "__main__")
    if resumed is not None and (resumed / "checkpoint.bin").is_file():
        coarse = _digest(function, home, fine=False)
        with open(resumed / "checkpoint.bin", "rb") as checkpoint:
            if coarse.encode() in checkpoint.read(1 << 16):  # its header is text
                return coarse
    return _digest(function, home, fine=True)


def _digest(root: object, home: str, fine: bool) -> str:
    digest, seen, waiting = hashlib.sha256(), {}, [root]
    while waiting:
        value = waiting.pop()
        if fine and (label := _label(value)):
            digest.update(f"<{label}>".encode(errors="backslashreplace"))
        if isinstance(value, _SCALARS):
            digest.update(repr(value).encode())
        elif id(value) not in seen:
            seen[id(value)] = value  # kept, so that no other takes its id
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                digest.update(repr(value.shape).encode())
                digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            else:
                waiting.extend(_parts(value, home))
                waiting.extend(_finer_parts(value) if fine else ())
    return digest.hexdigest()[:16]


def _label(value: Any) -> str:
    """What tells a value from others, apart from its parts."""
    if isinstance(value, _SCALARS):
        return type(value).__name__
    if isinstance(value, _LITERALS):
        return repr(value)
    if isinstance(value, (type, np.ufunc, BuiltinFunctionType)):
        return str(value.__name__)
    if isinstance(value, np.ndarray):
        return str(value.dtype)
    if isinstance(value, (list, tuple, deque)) and value:
        return f"{len(value)} items"
    if isinstance(value, (set, frozenset)):  # whose order differs from process to process
        return repr(sorted(map(_member, value)))
    return ""


def _member(item: object) -> str:
    if isinstance(item, tuple):
        return repr(list(map(_member, item)))
    return repr(item) if isinstance(item, _SCALARS) else _label(item)


def _finer_parts(value: Any) -> Iterator[object]:
    if isinstance(value, slice):
        yield (value.start, value.stop, value.step)
    elif isinstance(value, dict):  # Python adds its own keys to a class at any time
        yield from (key for key in value if not (isinstance(key, str) and key.startswith("__")))
    elif isinstance(value, deque):
        yield from value
    elif isinstance(value, np.ndarray):
        yield value.tolist()
    elif isinstance(value, SimpleNamespace):
        yield vars(value)
    elif isinstance(value, (itemgetter, attrgetter)):
        yield value.__reduce__()[1]
    elif isinstance(value, BuiltinFunctionType):
        yield value.__self__  # the A of A.dot


def _parts(value: Any, home: str) -> Iterator[object]:
    if isinstance(value, FunctionType):
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
        for cell in value.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:
                pass  # not yet assigned
        if value.__module__ in (home, "__main__"):  # a library's globals are no part of F
            yield from map(value.__globals__.get, _names(value.__code__))
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, (list, tuple)):
        yield from value
    elif isinstance(value, dict):
        yield from value.values()
    elif hasattr(value, "to_numpy") and not isinstance(value, type):
        yield value.to_numpy()
    elif hasattr(value, "tocoo") and not isinstance(value, type):
        entries = value.tocoo()
        yield from (entries.row, entries.col, entries.data)
    elif not isinstance(value, (ModuleType, type)) and type(value).__module__ in (home, "__main__"):
        yield from (getattr(value, "__dict__", None), dict(vars(type(value))))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
