"""Hand a game and its parameters to the binary, and put its messages in the user's terms."""

from __future__ import annotations

import linecache
import os
import re
from pathlib import Path
from typing import Any, Mapping, Union

import numpy as np

from . import _data
from ._model import Model
from ._text import Place, write

Source = Union[Model, "os.PathLike[str]"]

MODEL_FILE = "model.game"
# A place in the text, or a mention of one of its lines. A data file's line follows its name.
MENTION = re.compile(r"model\.game(?::|,? line )(\d+)(?::\d+)?|(?<!, )\bline (\d+)")


def is_game(problem: object) -> bool:
    return isinstance(problem, (Model, os.PathLike)) or (
        isinstance(problem, str) and problem.lower().endswith(".game"))


class Game:
    def __init__(self, source: Any) -> None:
        self.source = source
        self.path = MODEL_FILE
        self.places: list[Place] = []

    def argument(self, folder: Path, flags: dict[str, Any]) -> str:
        """Returns the path of the text, and turns flags["set"] into words."""
        if not isinstance(self.source, Model):
            flags["set"] = _settings({}, flags.get("set", {}), folder)
            path: str = os.fspath(self.source)
            return os.path.join(".", path) if path.startswith("-") else path
        text, self.places = write(self.source._nodes)
        (folder / MODEL_FILE).write_text(text, "utf-8")
        flags["set"] = _settings(self.source.parameters, flags.get("set", {}), folder)
        self.path = str(folder / MODEL_FILE)
        return self.path

    def reword(self, message: str) -> str:
        message = re.sub(r"--set (\S+)=VALUE", r"set={'\1': VALUE}", message)
        message = re.sub(r"(reads a table: give the data after it), as in .*", r"\1", message)
        if not self.places:
            return message
        message = message.replace(self.path, MODEL_FILE)
        first, *excerpt = message.split("\n    ")
        at = re.match(r"model\.game:(\d+)", first)
        if not (at and excerpt):
            return MENTION.sub(self._mention, message)
        # The caret points into the text, so the user's own line goes above it.
        own = linecache.getline(*self.places[int(at[1]) - 1]).strip()
        first = MENTION.sub(self._mention, first) + f"\n    {own}" * bool(own)
        return "\n    ".join([first + "\n  which the game's text has as", *excerpt])

    def _mention(self, match: re.Match[str]) -> str:
        number = int(match[1] or match[2])
        if not 0 < number <= len(self.places):
            return match[0]
        file, line = self.places[number - 1]
        if match[1]:
            return f"{file}:{line}"
        return f"line {line} of {os.path.basename(file)}"


def _settings(defaults: Mapping[str, Any], given: Any, folder: Path) -> list[str]:
    if _data.is_path(given) and os.fspath(given).endswith(".npz"):
        if not defaults:
            return [os.fspath(given)]
        with np.load(given) as archive:
            given = dict(archive)
    if not isinstance(given, Mapping):
        raise ValueError("set must be a dict of numbers, arrays or paths, or an .npz file's path")
    words, arrays = [], {}
    for name, value in {**defaults, **given}.items():
        if _data.is_path(value):
            words.append(f"{name}={os.fspath(value)}")
        elif value is None:
            raise ValueError(f"parameter {name!r} is None: give it numbers, or leave it out")
        else:
            dense = value.toarray() if _data.is_sparse(value) else value
            arrays[str(name)] = _data.numbers(f"parameter {name!r}", dense).astype(float)
    return words + ([_data.write_arrays(folder / "set.npz", arrays)] if arrays else [])
