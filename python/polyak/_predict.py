"""Score new rows with a run whose folder may be gone."""

from __future__ import annotations

import csv
import io
import re
import tempfile
from pathlib import Path
from typing import Any, Mapping

import numpy as np
from numpy.typing import NDArray

from . import _arrow, _columns, _data
from ._process import output_of


def files_of(run: Path) -> dict[str, bytes]:
    return {name: (run / name).read_bytes() for name in ("result.json", "x.npy")}


def predict(files: dict[str, bytes], is_game: bool, data: Any, keywords: dict[str, Any]) -> Any:
    if data is None:
        raise ValueError("predict needs the rows to score")
    data = _arrow.adopt(data)
    flags = {name: value for name, value in keywords.items() if value is not None}
    with tempfile.TemporaryDirectory(prefix="polyak-") as temporary:
        folder = Path(temporary)
        (folder / "run").mkdir()
        for name, content in files.items():
            (folder / "run" / name).write_bytes(content)
        if is_game or isinstance(data, Mapping) or _columns.is_matrix(data):
            paths = _columns.arguments(data, folder, flags)
        else:
            paths = _data.arguments("predict", data, folder, flags)
        flags.pop("text", None)  # the run knows which columns are words
        output = output_of(["predict", str(folder / "run"), *paths], flags, temporary)
    header, *rows = list(csv.reader(io.StringIO(output))) or [[]]
    # The first column only numbers the rows.
    scores = {name: _parse(cells) for name, *cells in list(zip(header, *rows))[1:]}
    if isinstance(data, _arrow.Frame):
        return data.build(scores)
    if _data.is_frame(data):
        import pandas

        return pandas.DataFrame(scores, index=data.index)
    return _gather(scores)


def _parse(cells: list[str]) -> NDArray[Any]:
    if any(cell[:1] == "0" and cell[1:2].isdigit() for cell in cells):  # classes such as 007
        return np.array(cells)
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)


def _gather(scores: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Makes plan[0], plan[1], … one array."""
    gathered: dict[str, Any] = {}
    for name, values in scores.items():
        entry = re.fullmatch(r"(.+?)\[.*\]", name, re.DOTALL)
        if entry and entry[1] not in scores:
            gathered.setdefault(entry[1], []).append(values)
        else:
            gathered[name] = values
    return {name: np.transpose(values) for name, values in gathered.items()}
