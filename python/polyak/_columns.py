"""Turn a game's data into files. Named columns go as an .npz, so no number becomes text."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any, Mapping

import numpy as np
from numpy.typing import NDArray

from . import _data


def arguments(data: Any, folder: Path, flags: dict[str, Any]) -> list[str]:
    """Returns the paths of the data. It may add reading flags."""
    if isinstance(data, Mapping) and _data.is_sparse(data.get("X")) and set(data) <= {"X", "y"}:
        data = (data["X"], data["y"]) if "y" in data else data["X"]
    if isinstance(data, (tuple, list)) and 1 < len(data) < 4 and _data.is_frame(data[0]):
        data = _data.join(data[0], dict(zip(("label", "group"), data[1:])), flags)
    is_named = isinstance(data, Mapping) or _data.is_frame(data)
    if not is_named and not is_matrix(data):
        return _data.arguments("a game", data, folder, flags)
    arrays = _named(data, flags) if is_named else _data.matrix("X", data)
    if np.ndim(flags.get("weight", 0)) > 0:
        arrays["sample_weight"] = _data.numbers("weight", flags.pop("weight"))
    if is_named and "X" in arrays:
        # An .npz with an X is no table of columns.
        arrays = _spread(arrays, ["X"])
        if "X" in arrays:
            return [_write_csv(_spread(arrays, list(arrays)), folder, flags)]
    return [_data.write_arrays(folder / "data.npz", arrays)]


def is_matrix(data: Any) -> bool:
    return _data.is_sparse(data) or isinstance(data, np.ndarray) and data.ndim == 2


def _named(table: Any, flags: dict[str, Any]) -> dict[str, NDArray[Any]]:
    arrays = {}
    apart = {str(name) for flag in ("label", "drop", "group", "weight")
             for name in np.ravel(flags.get(flag, []))}
    for key, values in table.items():
        if (name := str(key)) in arrays:
            raise ValueError(f"the data has two columns named {name!r}")
        arrays[name] = _column(name, values)
        if str(getattr(values, "dtype", "")) == "category" and name not in apart:
            flags["text"] = [*np.ravel(flags.get("text", [])), name]
    if not arrays:
        raise ValueError("the data has no columns: leave it out, if the game needs none")
    return arrays


def _column(name: str, values: Any) -> NDArray[Any]:
    """What is no number becomes a word, so a date that the game does not read is no error."""
    if _data.is_sparse(values):
        raise ValueError(f"column {name!r} is sparse: give a sparse matrix as X, or as (X, y)")
    array = np.asarray(values)
    if array.dtype.kind in "biufc":
        return _data.numbers(f"column {name!r}", values)
    if array.dtype.kind in "US":
        return array
    if array.ndim == 1 and len(array) and isinstance(array[0], (list, tuple, np.ndarray)):
        try:
            return np.array(array.tolist(), float)
        except (TypeError, ValueError):
            pass  # ragged lists, or lists of words
    missing = np.asarray(values.isna()) if hasattr(values, "isna") else np.array(
        [cell is None or np.any(cell != cell) for cell in array.flat], bool).reshape(array.shape)
    if array.dtype.hasobject and all(isinstance(cell, (int, float, np.number, np.bool_))
                                     for cell in array[~missing]):
        return np.where(missing, np.nan, array).astype(float)
    words = ["" if absent else str(cell) for cell, absent in zip(array.flat, missing.flat)]
    return np.array(words, str).reshape(array.shape)


def _spread(arrays: dict[str, NDArray[Any]], names: list[str]) -> dict[str, NDArray[Any]]:
    """Gives each entry of those list columns an array of its own."""
    spread = {}
    for name, array in arrays.items():
        if name in names and array.ndim == 2:
            spread.update({f"{name}[{k}]": entry for k, entry in enumerate(array.T)})
        else:
            spread[name] = array
    return spread


def _write_csv(arrays: dict[str, NDArray[Any]], folder: Path, flags: dict[str, Any]) -> str:
    if len({array.shape for array in arrays.values()}) > 1 or arrays["X"].ndim != 1:
        raise ValueError("the columns of a table must have one value or one list for each row")
    with (folder / "data.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([arrays, *zip(*(array.tolist() for array in arrays.values()))])
    flags.update(format="csv", header="yes", delimiter="comma", decimal="point")
    if "sample_weight" in arrays:
        flags.setdefault("weight", "sample_weight")
    return str(folder / "data.csv")
