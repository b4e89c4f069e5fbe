"""What a solve returns."""

from __future__ import annotations

import html
import json
import math
import re
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np
from numpy.typing import NDArray

from . import _predict


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance, or doubts its answer."""


class Result:
    """The solution, and every field of result.json as an attribute.

    multipliers has those of A_eq and then those of A_ub, with F(x) + Aᵀλ = 0. In a game they
    are in the order of its require calls, and values has each variable in its own shape.
    standard_errors is like x, with NaN where there is none, or None if it was not asked for.
    """

    status: str
    message: str
    problem: str
    method: str
    n: int
    dim: int
    iterations: int
    passes: float
    rounds: int
    residual: Optional[float]
    relative_residual: Optional[float]
    estimated_error: Optional[float]
    smoothing: float = 0.0  # result.json has it only if kinks were smoothed
    unique: Optional[bool] = None  # False if other solutions were found next to x
    seconds: dict[str, float]
    metrics: dict[str, Any]
    settings: dict[str, Any]

    def __init__(self, folder: Path, constraints: Optional[int]) -> None:
        """With constraints None, all of the multipliers are the user's."""
        self.warnings: list[str] = []
        self.notes: list[str] = []  # the first of the warnings, which are about the data
        vars(self).update(json.loads((folder / "result.json").read_text("utf-8")))
        self.metrics = self.metrics or {}
        self.success = self.status == "converged"
        self.x: NDArray[np.float64] = np.load(folder / "x.npy")
        self.multipliers: NDArray[np.float64] = np.empty(0)
        if constraints != 0 and (folder / "multipliers.npy").exists():
            self.multipliers = np.load(folder / "multipliers.npy")[:constraints]
        self.standard_errors: Optional[NDArray[np.float64]] = None
        if (folder / "standard_errors.npy").exists():
            self.standard_errors = np.load(folder / "standard_errors.npy")
        self.values: dict[str, Any] = {}
        for variable in (vars(self).get("game") or {}).get("variables", []):
            shape = variable.get("shape") or []
            entries = self.x[variable["from"]:][:math.prod(shape)]
            self.values[variable["name"]] = entries.reshape(shape) if shape else entries[0]
        self._files = _predict.files_of(folder) if self.problem != "exec" else {}
        page = (folder / "report.html").read_text("utf-8")
        self._figures: list[str] = re.findall(r"<svg.*?</svg>", page, re.DOTALL)

    def predict(self, data: Any, **keywords: Any) -> Any:
        """Score new rows: a game's outputs that vary by row, or a built-in problem's predictions.

        A table of pandas, Polars or Arrow gives one of the same library, and pandas keeps its
        index. Other data gives a dict of arrays, in which a vector for each row is one array of
        two axes. Keywords are flags of `polyak predict`.
        """
        if not self._files:
            raise ValueError("an operator of your own has no rows to score")
        return _predict.predict(self._files, bool(self.values), data, keywords)

    def _reword(self, reword: Callable[[str], str]) -> None:
        self.message, self.warnings = reword(self.message), list(map(reword, self.warnings))
        self.notes = self.warnings[:len(self.notes)]

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a Result has no field {name!r}")

    def _headline(self) -> str:
        return (f"{self.status}: {self.message}; {self.passes:.1f} passes"
                + "; the answer is not unique" * (self.unique is False))

    def __repr__(self) -> str:
        return f"<Result {self._headline()}\n x = {np.array2string(self.x, threshold=20)}>"

    def _repr_html_(self) -> str:
        """The convergence plot. Its white ground keeps it readable in a dark notebook."""
        lines = "".join(f"<p>{html.escape(line)}</p>"
                        for line in [self._headline(), *self.warnings])
        plot = "".join(self._figures[:1])
        return f'<div>{lines}<div style="background:white;max-width:520px">{plot}</div></div>'
