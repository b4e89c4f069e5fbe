"""polyak.solve."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any, Optional, Union

import numpy as np

from . import _data, _fingerprint
from ._declare import Function, Operator
from ._process import Run, running
from ._result import ConvergenceWarning, Result
from ._serve import Server

CONVERGED, FAILED, BAD_INPUT, STOPPED_SHORT = 0, 1, 2, 3


def solve(problem: Union[str, Function], data: Any = None, *, progress: bool = True,
          **keywords: Any) -> Result:
    """Solve a built-in problem, or F(x) = 0 for a monotone function of your own.

        solve("auc", "train.csv", l2=1e-3)
        solve("logistic", (X, y))        arrays, a SciPy sparse matrix or a DataFrame
        solve("affine", (M, b), lower=0)
        solve(F, dim=3)                  F(x)
        solve(F, dim=3, n=10**6)         F(x, rows): the sum over a slice or an index array
        solve(F, "shards/", dim=3)       F(x, X, y): the sum over these rows of the table

    Every flag of `polyak solve` is a keyword. A function also takes start, names, unit,
    fingerprint, jvp, precondition, lower, upper, simplices, balls, A_eq, b_eq, A_ub, b_ub and
    sparse; docs/python.md has them all. Files are kept only if out names a folder.

    Stopping short warns, bad input raises ValueError, and an exception in F comes back as itself.
    """
    flags = {name: value for name, value in keywords.items() if value is not None}
    operator = None if isinstance(problem, str) else _take_operator(problem, flags)
    name = problem if isinstance(problem, str) else "exec"
    if operator is None and (data is None or name == "exec"):
        raise ValueError(f"problem {name!r} needs data; for your own operator, pass the function")
    if operator is not None and data is not None and operator.n is not None:
        raise ValueError("give either n or data: with a table, n is its number of rows")
    if "help" in flags:
        raise ValueError("help is no keyword: see help(polyak.solve), or `polyak solve --help`")
    if str(flags.get("out", "")).startswith("s3:/"):  # a Path has dropped the second slash
        raise ValueError("out must be a local folder, since the result is read from it: "
                         "for a run in a bucket, use `polyak solve --out s3://...`")
    if "nats" not in flags:
        flags.setdefault("workers", 0)  # the same bits, with no broker to start
    kept = "out" in flags
    if flags.get("resume") and not kept:
        raise ValueError("resume needs out, the folder of the run")
    # With no folder and no cluster, nothing will be compared with the fingerprint.
    declaration = b"" if operator is None else operator.declaration(
        _fingerprint.of_script if "nats" in flags else
        lambda: _fingerprint.of_function(problem) if kept else "")

    with tempfile.TemporaryDirectory(prefix="polyak-") as temporary:
        folder = Path(temporary)
        out = Path(flags.setdefault("out", folder / "run"))
        _save_vectors(flags, folder)
        arguments = ["solve", name, *_data.arguments(name, data, folder, flags)]
        with running(arguments + ["--", "-"] * bool(operator), flags, progress, kept) as run:
            if operator is not None:
                _answer(operator, declaration, run)
            status = run.wait()
        cause = run.cause().replace(temporary + os.sep, "")
        if temporary in arguments[-1]:  # the user gave neither a file nor flags
            cause = _as_keywords(cause)
        if status == BAD_INPUT or cause.startswith("diverged: ") and "at the start" in cause:
            raise ValueError(cause.removeprefix("diverged: "))
        if status not in (CONVERGED, STOPPED_SHORT) and not cause.startswith("diverged: "):
            raise RuntimeError(cause)
        result = Result(out, len(operator.constraints) if operator else 0)
    for doubt in [f"{result.status}: {result.message}"] * (not result.success) + result.warnings:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return result


def _as_keywords(cause: str) -> str:
    cause = re.sub(r"^data\.csv, line (\d+)", lambda at: f"row {int(at[1]) - 2} (from 0)", cause)
    cause = re.sub(r"^data\.(csv|npz)", "the data", cause)
    return re.sub(r"--missing (drop|mean)", r"missing='\1'", cause)


def _take_operator(function: Function, flags: dict[str, Any]) -> Operator:
    if "dim" not in flags:
        raise ValueError("an operator needs dim, the number of unknowns")
    own = {field.name: flags.pop(field.name) for field in fields(Operator) if field.name in flags}
    return Operator(function, **own)


def _save_vectors(flags: dict[str, Any], folder: Path) -> None:
    for name in ("x0", "lower", "upper"):
        value: Optional[Any] = flags.get(name)
        if value is None or _data.is_path(value) or name != "x0" and np.ndim(value) == 0:
            continue
        none = {"lower": -np.inf, "upper": np.inf}.get(name, np.nan)
        entries = value if isinstance(value, np.ndarray) and not value.dtype.hasobject else [
            none if entry is None else entry for entry in np.ravel(np.array(value, object))]
        flags[name] = folder / f"{name}.npy"
        np.save(flags[name], np.asarray(entries, float))


def _answer(operator: Operator, declaration: bytes, run: Run) -> None:
    server = Server(operator, run.stdout, run.stdin)
    server.run(declaration)
    if server.error is not None:
        run.wait()
        raise server.error
