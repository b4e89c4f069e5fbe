"""Turn what is in memory into files that the binary reads."""

from __future__ import annotations

import csv
import os
import re
import zipfile
from pathlib import Path
from typing import Any, Mapping

import numpy as np
from numpy.typing import NDArray

from . import _arrow

TYPED_CSV = {"format": "csv", "typed": True, "decimal": "point"}


class DataWarning(UserWarning):
    """Something in the data was left out, filled in, or read in a way that may not be meant."""


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocsr")


def is_frame(value: object) -> bool:
    return isinstance(value, _arrow.Frame) or hasattr(value, "to_csv") and hasattr(value, "columns")


def is_category(column: object) -> bool:
    kind = str(getattr(column, "dtype", ""))  # pandas' own, or one that it holds in Arrow
    return kind.startswith(("category", "dictionary<")) or _arrow.is_category(column)


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def arguments(problem: str, data: Any, folder: Path, flags: dict[str, Any]) -> list[str]:
    """Returns the paths of the data. It may add reading flags."""
    if data is None:
        return []
    parts = list(data) if isinstance(data, (tuple, list)) else [data]
    beside = take_beside(flags)
    constraints = _take_constraints(flags) if problem == "affine" else {}
    if parts and all(map(is_path, parts)) and not beside:
        if constraints:
            raise ValueError("with a path, save A_eq, b_eq, A_ub and b_ub as arrays in its .npz")
        paths = map(os.fspath, parts)
        return [os.path.join(".", path) if path.startswith("-") else path for path in paths]
    if is_frame(data) and problem != "matrix-game":
        return [_write_frame(join(data, beside, flags), folder, flags)]
    columns = dict(zip(("label", "group"), parts[1:]))
    if problem == "matrix-game":
        arrays = matrix("M", data)
    elif problem == "affine" and len(parts) == 2:
        arrays = {**matrix("M", parts[0]), "b": numbers("b", parts[1]), **constraints}
    elif problem == "affine" or len(parts) not in (2, 3) or np.ndim(parts[0]) == 0 and not (
            is_sparse(parts[0])):
        wanted = "(M, b)" if problem == "affine" else "a DataFrame, (X, y) or (X, y, group)"
        raise ValueError(f"the data of {problem} must be {wanted}, or paths with no array beside")
    elif is_frame(parts[0]):
        joined = join(parts[0], {**columns, **beside}, flags)
        return [_write_frame(joined, folder, flags)]
    else:
        arrays = {**matrix("X", parts[0]), **dict(zip(("y", "group"), map(cells, parts[1:])))}
    np.savez(folder / "data.npz", **arrays, **as_arrays(beside, flags))
    return [str(folder / "data.npz")]


def take_beside(flags: dict[str, Any]) -> dict[str, Any]:
    """Takes out the weights and the offsets, where they are values and not a column's name."""
    return {flag: flags.pop(flag) for flag in ("weight", "offset")
            if np.ndim(flags.get(flag, 0)) > 0}


def as_arrays(beside: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Gives those their names in an .npz."""
    if "offset" in beside:
        flags["offset"] = "offset"  # so that what has no use for it refuses it
    return {{"weight": "sample_weight"}.get(flag, flag): numbers(flag, values)
            for flag, values in beside.items()}


def _take_constraints(flags: dict[str, Any]) -> dict[str, Any]:
    """The arrays of an affine problem's linear constraints, which the binary checks."""
    arrays = {}
    for name in ("A_eq", "b_eq", "A_ub", "b_ub"):
        if (given := flags.pop(name, None)) is None:
            continue
        if not is_sparse(given):
            arrays[name] = numbers(name, given)
        elif name.startswith("b") or given.shape[0] == 0:  # a sparse file must have a row
            arrays[name] = numbers(name, given.toarray())
        else:
            arrays.update({f"{name}/{part}": array for part, array in matrix(name, given).items()})
    return arrays


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> str:
    """As np.savez, which has names that it cannot take. No array is copied whole."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with archive.open(name + ".npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return str(path)


def as_keywords(cause: str) -> str:
    """Rewords a message about data in memory, whose user gave neither a file nor flags."""
    cause = re.sub(r"\bdata\.csv, line (\d+)", lambda at: f"row {int(at[1]) - 2} (from 0)", cause)
    cause = re.sub(r"\bdata\.parquet, row (\d+)",
                   lambda at: f"row {int(at[1]) - 1} (from 0)", cause)
    cause = re.sub(r"pass --text ([\w.-]+)", r"pass text='\1'", cause)
    cause = cause.replace("--drop it", "name it in drop=")
    cause = re.sub(r"\bdata\.(csv|npz|parquet)", "the data", cause)
    return re.sub(r"--missing (drop|mean)", r"missing='\1'", cause)


def reword(message: str, temporary: str, last_argument: str) -> str:
    """Leaves out the temporary folder, which the user does not know."""
    message = message.replace(temporary + os.sep, "")
    return as_keywords(message) if temporary in last_argument else message


def numbers(name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(values.mask, np.nan, np.asarray(values))
    array: NDArray[Any] = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex: it must be real")
    if array.dtype.kind in "iub" or array.dtype in (np.float32, np.float64):
        return array
    try:
        return array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, or be a DataFrame: {error}") from error


def cells(values: Any) -> NDArray[Any]:
    """Labels or groups, which may be words. An empty word is a missing one."""
    if hasattr(values, "isna") and np.asarray(values).dtype.hasobject:
        values = values.astype(object).where(~values.isna(), None)
    array = np.asarray(values)
    if array.dtype.kind in "US":
        return array
    if array.dtype.hasobject and any(isinstance(cell, str) for cell in array.flat):
        return np.array(["" if cell is None or cell != cell else str(cell) for cell in array.flat])
    return numbers("y", values)


def matrix(name: str, matrix: Any) -> dict[str, Any]:
    """A sparse one is laid out as by scipy.sparse.save_npz."""
    if not is_sparse(matrix):
        return {name: numbers(name, matrix)}
    rows = matrix.tocsr()
    return {"format": b"csr", "shape": rows.shape, "indptr": rows.indptr, "indices": rows.indices,
            "data": numbers(name, rows.data)}


def join(frame: Any, columns: dict[str, Any], flags: dict[str, Any]) -> Any:
    """Rows are matched by position, as in scikit-learn."""
    frame = frame.copy(deep=False)
    for flag, values in columns.items():
        if values is None:
            continue
        if np.size(values) != len(frame):
            raise ValueError(f"X has {len(frame)} rows, and its {flag} has {np.size(values)}")
        name = str(getattr(values, "name", None) or {"label": "y"}.get(flag, flag + "s"))
        if flag == "offset":  # np.log(frame.years) is still named years, which predict would take
            name = flag
        while name in map(str, frame.columns):
            name += "_"
        if flags.setdefault(flag, name) != name:
            raise ValueError(f"{flag} is given twice: as a keyword, and in the data")
        frame[name] = cells(values).ravel()
    return frame


def _write_frame(frame: Any, folder: Path, flags: dict[str, Any]) -> str:
    names = [str(name) for name in frame.columns]
    apart = {str(name) for flag in ("label", "drop", "group", "weight", "offset")
             for name in np.ravel(flags.get(flag, names[-1] if flag == "label" else []))}
    categories = [str(name) for name, column in frame.items()
                  if is_category(column) and str(name) not in apart]
    flags["text"] = [*np.ravel(flags.get("text", [])), *categories]
    if isinstance(frame, _arrow.Frame):
        frame.write_parquet(folder / "data.parquet")
        return str(folder / "data.parquet")
    # The shortest text of a float32 is another number as a float64.
    frame = frame.astype({name: float for name, kind in frame.dtypes.items()
                          if kind in (np.float32, np.float16)})
    # Quotes tell the binary the text "007" from a number, and "NA" from a gap.
    frame.to_csv(folder / "data.csv", index=False, header=names, quoting=csv.QUOTE_NONNUMERIC)
    flags.update(TYPED_CSV)
    return str(folder / "data.csv")
