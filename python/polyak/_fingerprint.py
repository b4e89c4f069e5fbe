"""Default fingerprints, by which workers and checkpoints of another operator are refused."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Iterator

import numpy as np


def of_script() -> str:
    """The same on every machine that runs this script with these arguments."""
    digest = hashlib.sha256(repr(sys.argv[1:]).encode())
    if os.path.isfile(sys.argv[0]):
        with open(sys.argv[0], "rb") as script:
            digest.update(script.read())
    return digest.hexdigest()[:16]


def of_function(function: object) -> str:
    """Covers the function's code, and the numbers, arrays and functions that it refers to."""
    digest, seen, waiting = hashlib.sha256(), {}, [function]
    while waiting:
        value = waiting.pop()
        if isinstance(value, (bool, int, float, complex, str, bytes, np.number)):
            digest.update(repr(value).encode())
        elif id(value) not in seen:
            seen[id(value)] = value  # kept, so that no other takes its id
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                digest.update(repr(value.shape).encode())
                digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            else:
                waiting.extend(_parts(value, getattr(function, "__module__", "__main__")))
    return digest.hexdigest()[:16]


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
