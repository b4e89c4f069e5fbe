"""polyak.Model, which records the calls of polyak.lang."""

from __future__ import annotations

import hashlib
import inspect
import os
from contextvars import ContextVar
from pathlib import Path
from typing import Optional, Union

import numpy as np
from numpy.typing import NDArray

from . import _data
from ._text import Node, Place, write

_current: ContextVar[Optional[Model]] = ContextVar("model", default=None)


class Model:
    """A game that is written in Python. str(game) is its .game text.

        with polyak.Model() as game:
            w = L.var("w")
            L.minimize(w, (w - 3) ** 2)

    parameters has a copy of each array that the game uses, by its name in the text.
    """

    def __init__(self) -> None:
        self.parameters: dict[str, NDArray[np.float64]] = {}
        self._nodes: list[Node] = []
        self._inputs: dict[str, Node] = {}
        self._arrays: dict[tuple[object, ...], str] = {}
        self._outer: list[Optional[Model]] = []

    def __enter__(self) -> Model:
        self._outer.append(_current.get())
        _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.set(self._outer.pop())

    def __str__(self) -> str:
        return write(self._nodes)[0]

    def save(self, path: Union[str, os.PathLike[str]]) -> None:
        """Writes the text, and any arrays beside it as NAME-params.npz, for `--set`."""
        path = Path(path)
        path.write_text(str(self), "utf-8")
        if self.parameters:
            _data.write_arrays(path.with_name(path.stem + "-params.npz"), self.parameters)

    def _add(self, node: Node) -> Node:
        if node.is_input:
            if (first := self._inputs.setdefault(node.form[0], node)) is not node:
                return first
        self._nodes.append(node)
        return node

    def _keep(self, array: NDArray[np.float64], name: Optional[str] = None) -> str:
        """Returns the array's name. Equal ones that the user did not name share one."""
        if name is None:
            key = array.shape, hashlib.sha256(array.tobytes()).digest()
            name = self._arrays.setdefault(key, f"_array{len(self._arrays) + 1}")
        if not np.array_equal(self.parameters.setdefault(name, array), array, equal_nan=True):
            raise ValueError(f"parameter {name!r} already has another default: "
                             "call param once, and use its value again")
        return name


def current() -> Model:
    if (model := _current.get()) is None:
        raise RuntimeError("the calls and operators of polyak.lang write a game, so they must "
                           "stand inside `with polyak.Model() as game:`")
    return model


def users_place() -> Place:
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    return Place(frame.f_code.co_filename, frame.f_lineno) if frame else Place("<unknown>", 0)
