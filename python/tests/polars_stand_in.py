"""The calls of Polars that the package makes, for a machine without it. Debian has no package.

It follows the documentation of Polars 1, and cannot show that Polars' own Parquet files are read.
"""

import importlib.util

import numpy as np
import pandas as pd


class Categorical:
    pass


class Duration:
    pass


Int64, Datetime = "int64", "datetime64[ns]"


class Series:
    def __init__(self, name, values):
        self.name, self._values = name, pd.Series(getattr(values, "_values", values))
        self.dtype = {"category": Categorical, "timedelta64[ns]": Duration}.get(
            str(self._values.dtype), object)()

    def __len__(self):
        return len(self._values)

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self._values, dtype)

    def cast(self, dtype):
        return Series(self.name, np.asarray(self).astype(dtype))


class DataFrame:
    def __init__(self, data):
        self._columns = {name: Series(name, values) for name, values in data.items()}

    def __getitem__(self, name):
        return self._columns[name]

    def get_columns(self):
        return list(self._columns.values())

    def lazy(self):
        return LazyFrame(self)

    def write_parquet(self, file, *, compression):
        """Without pyarrow it writes CSV, which the binary tells by its content."""
        frame = pd.DataFrame({name: column._values for name, column in self._columns.items()})
        if importlib.util.find_spec("pyarrow"):
            frame.to_parquet(file)
        else:
            frame.to_csv(file, index=False)


class LazyFrame:
    def __init__(self, frame):
        self._frame = frame

    def collect(self):
        return self._frame
