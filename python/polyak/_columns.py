"""Turn a game's data into files. Named columns go as an .npz, so no number becomes text."""

from __future__ import annotations

import csv
import itertools
from decimal import Decimal
from pathlib import Path
from typing import Any, Mapping

import numpy as np
from numpy.typing import NDArray

from . import _data

# A sparse column of pandas whose gaps are not 0 is made dense, up to so many cells in a table.
MOST_FILLED = 1 << 24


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
    is_dense = not any(isinstance(array, dict) for array in arrays.values())
    beside = _data.take_beside(flags)
    if "offset" in beside and "offset" in arrays:
        raise ValueError("offset is given twice: as a keyword, and in the data")
    arrays.update(_data.as_arrays(beside, flags))
    if not is_dense:
        arrays = _flatten(arrays)
    elif is_named and "X" in arrays:
        # A dense .npz with an X is no table of columns.
        arrays = _spread(arrays, ["X"])
        if "X" in arrays:
            return [_write_csv(_spread(arrays, list(arrays)), folder, flags)]
    return [_data.write_arrays(folder / "data.npz", arrays)]


def is_matrix(data: Any) -> bool:
    return _data.is_sparse(data) or isinstance(data, np.ndarray) and data.ndim == 2


def _named(table: Any, flags: dict[str, Any]) -> dict[str, Any]:
    """A sparse matrix is a dict of its arrays."""
    arrays: dict[str, Any] = {}
    filled = 0
    apart = {str(name) for flag in ("label", "drop", "group", "weight")
             for name in np.ravel(flags.get(flag, []))}
    for key, values in table.items():
        if (name := str(key)) in arrays:
            raise ValueError(f"the data has two columns named {name!r}")
        if _data.is_sparse(values):
            if len(values.shape) != 2:
                raise ValueError(f"column {name!r} is sparse with shape {values.shape}: "
                                 "give a matrix with a row for each row, or a dense vector")
            arrays[name] = _data.matrix(f"column {name!r}", values)
            continue
        series = getattr(values, "array", values)
        if hasattr(series, "sp_index") and series.sp_values.dtype.kind in "biuf":
            # Dense booleans are words, which a label needs.
            if _gaps_are_zero(series) and name != "sample_weight" and not (
                    series.sp_values.dtype.kind == "b" and name in apart | {"y"}):
                arrays[name] = series
                continue
            if (filled := filled + len(series) - series.npoints) > MOST_FILLED and (
                    not _gaps_are_zero(series)):
                raise ValueError(f"column {name!r} is sparse with the fill value "
                                 f"{series.fill_value}, and only gaps of 0 stay sparse: "
                                 "use fillna(0), or a SciPy sparse matrix")
        arrays[name] = _column(name, values)
        if _data.is_category(values) and name not in apart:
            flags["text"] = [*np.ravel(flags.get("text", [])), name]
    if not arrays:
        raise ValueError("the data has no columns: leave it out, if the game needs none")
    return _join_sparse(arrays)


def _gaps_are_zero(series: Any) -> bool:
    fill = series.fill_value
    return bool(isinstance(fill, (int, float, np.number, np.bool_)) and fill == 0)


def _join_sparse(arrays: dict[str, Any]) -> dict[str, Any]:
    """Makes neighbouring sparse columns of pandas one matrix, which keeps their names."""
    joined = {}
    for rows, group in itertools.groupby(
            arrays, lambda name: hasattr(arrays[name], "sp_index") and len(arrays[name])):
        names = list(group)
        if not rows:
            joined.update({name: arrays[name] for name in names})
            continue
        columns = [arrays[name] for name in names]
        joined[names[0] or "_"] = {
            "format": b"csc", "shape": (rows, len(names)), "columns": np.array(names, str),
            "indptr": np.cumsum([0, *(column.npoints for column in columns)]),
            "indices": np.concatenate([c.sp_index.to_int_index().indices for c in columns]),
            "data": np.concatenate([column.sp_values for column in columns])}
    return joined


def _flatten(arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays of the sparse matrix "value" become value/data, value/indptr and so on."""
    flat = {}
    for name, array in arrays.items():
        if isinstance(array, dict):
            flat.update({f"{name}/{part}": values for part, values in array.items()})
        else:
            flat[name] = array
    return flat


def _column(name: str, values: Any) -> NDArray[Any]:
    """What is no number becomes a word, so a date that the game does not read is no error."""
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
    if array.dtype.hasobject and all(isinstance(cell, (int, float, Decimal, np.number, np.bool_))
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
        rows = zip(*(array.tolist() for array in arrays.values()))
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([arrays, *rows])
    flags.update(_data.TYPED_CSV)
    if "sample_weight" in arrays:
        flags.setdefault("weight", "sample_weight")
    return str(folder / "data.csv")
