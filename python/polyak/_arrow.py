"""Arrow tables and Polars frames, which both hold Arrow's columns and can write Parquet.

Neither library is imported to look for its objects: whoever has one has imported it already.
"""

from __future__ import annotations

import re
import sys
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Iterable, Mapping

import numpy as np
from numpy.typing import NDArray


class Frame(ABC):
    """Named columns, with the few methods of a pandas DataFrame that this package uses."""

    ndim = 2

    def __init__(self, columns: Iterable[tuple[str, Any]]) -> None:
        self.columns: dict[str, Any] = {}
        for name, column in columns:
            if name in self.columns:
                raise ValueError(f"the data has two columns named {name!r}")
            self.columns[name] = column
        if not self.columns:
            raise ValueError("the data has no columns")

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __setitem__(self, name: str, values: NDArray[Any]) -> None:
        self.columns[name] = values

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        return np.asarray(np.column_stack([np.asarray(c) for c in self.columns.values()]), dtype)

    def copy(self, deep: bool) -> Frame:
        return type(self)(self.items())

    def items(self) -> Iterable[tuple[str, Any]]:
        return self.columns.items()

    @abstractmethod
    def build(self, columns: Mapping[str, Any]) -> Any:
        """Returns a table of this frame's library."""

    @abstractmethod
    def write_parquet(self, path: Path) -> None:
        """Parquet stores a duration as a bare integer, which would pass for a number in any
        unit. So it is written as a time, which the binary refuses unless it is dropped."""


class _ArrowFrame(Frame):
    def build(self, columns: Mapping[str, Any]) -> Any:
        return sys.modules["pyarrow"].table(columns)

    def write_parquet(self, path: Path) -> None:
        import pyarrow.parquet

        table = self.build(self.columns)
        for k, field in enumerate(table.schema):
            if pyarrow.types.is_duration(field.type) or "pandas.period" in str(field.type):
                times = table[k].cast(pyarrow.int64()).cast(pyarrow.timestamp("us"))
                table = table.set_column(k, field.name, times)
        pyarrow.parquet.write_table(table, path, compression="none", use_dictionary=False)


class _PolarsFrame(Frame):
    def build(self, columns: Mapping[str, Any]) -> Any:
        return sys.modules["polars"].DataFrame(columns)

    def write_parquet(self, path: Path) -> None:
        polars = sys.modules["polars"]
        columns = {name: column.cast(polars.Int64).cast(polars.Datetime)
                   if _is(column.dtype, "polars", "Duration") else column
                   for name, column in self.items()}
        self.build(columns).write_parquet(path, compression="uncompressed")


def adopt(data: Any) -> Any:
    """Makes a Frame of a table, also in a tuple such as (X, y)."""
    if isinstance(data, tuple) or isinstance(data, list) and data and _is_table(data[0]):
        return tuple(map(_adopt, data))
    if isinstance(data, Mapping):
        return {name: _adopt(column) for name, column in data.items()}
    return _adopt(data)


def for_scikit_learn(data: Any) -> Any:
    """scikit-learn takes no lazy frame, and does not see the names in a record batch."""
    data = _adopt(data)
    if isinstance(data, _ArrowFrame):
        return data.build({name: column.dictionary_decode() if is_category(column) else column
                           for name, column in data.items()})
    return data.build(data.columns) if isinstance(data, Frame) else data


def _adopt(data: Any) -> Any:
    if _is(data, "polars", "LazyFrame"):
        data = data.collect()
    if _is(data, "polars", "DataFrame"):
        return _PolarsFrame((column.name, column) for column in data.get_columns())
    if _is(data, "pyarrow", "Table", "RecordBatch"):
        return _ArrowFrame((name, _adopt(column)) for name, column in _index_first(data))
    if _is(getattr(data, "type", None), "pyarrow", "RunEndEncodedType"):
        import pyarrow.compute

        return _adopt(pyarrow.compute.run_end_decode(data))  # Parquet has no such type
    if _is(data, "pyarrow", "ChunkedArray") and is_category(data):
        return data.combine_chunks()  # in chunks, pyarrow 25 gives NumPy a category for a null
    return data


def is_category(column: Any) -> bool:
    return (_is(getattr(column, "type", None), "pyarrow", "DictionaryType")
            or _is(getattr(column, "dtype", None), "polars", "Categorical", "Enum"))


def _is_table(value: object) -> bool:
    return _is(value, "pyarrow", "Table", "RecordBatch") or _is(
        value, "polars", "DataFrame", "LazyFrame")


def _is(value: object, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return any(isinstance(value, getattr(module, name, ())) for name in classes)


def _index_first(table: Any) -> list[tuple[str, Any]]:
    """Table.from_pandas puts the index last, where it would pass for the label.

    As in a Parquet file, a named index goes first, and an unnamed one is left out.
    """
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    columns = [(name, column) for name, column in zip(table.schema.names, table.columns)
               if not re.fullmatch(r"__index_level_\d+__", name)]
    return sorted(columns, key=lambda column: column[0] not in index)
