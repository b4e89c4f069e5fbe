"""polyak.solve and polyak.explain."""

from __future__ import annotations

import tempfile
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any, Optional, Union

import numpy as np

from . import _arrow, _columns, _data, _fingerprint
from ._declare import Function, Operator
from ._game import Game, Source, is_game
from ._process import BAD_INPUT, CONVERGED, STOPPED_SHORT, Run, output_of, running
from ._result import ConvergenceWarning, Result
from ._serve import Server


def solve(problem: Union[str, Source, Function], data: Any = None, *, progress: bool = True,
          **keywords: Any) -> Result:
    """Solve a built-in problem, a game, or F(x) = 0 for a monotone function of your own.

        solve("auc", "train.csv", l2=1e-3)
        solve("logistic", (X, y))        X is an array, a SciPy sparse matrix or a frame
        solve("logistic", frame)         a table of pandas, Polars or Arrow
        solve("affine", (M, b), lower=0, A_eq=A, b_eq=c)
        solve("market.game", frame, set={"budget": b})
        solve(model, {"x": X, "y": y})   a Model; each array is a column, or a list of them
        solve(F, dim=3)                  F(x)
        solve(F, dim=3, n=10**6)         F(x, rows): the sum over a slice or an index array
        solve(F, "shards/", dim=3)       F(x, X, y): the sum over these rows of the table

    Every flag of `polyak solve` is a keyword. A function also takes start, names, unit,
    fingerprint, jac, jac_sparsity, objective, symmetric, jvp, precondition, lower, upper,
    simplices, balls, A_eq, b_eq, A_ub, b_ub and sparse; docs/python.md has them all.
    Files are kept only if out names a folder, or an s3:// URL.

    Stopping short warns, bad input raises ValueError, and an exception in F comes back as itself.
    """
    flags = {name: value for name, value in keywords.items() if value is not None}
    game = Game(problem) if is_game(problem) else None
    operator = _take_operator(problem, flags) if callable(problem) else None
    if not (game or operator or isinstance(problem, str)):
        raise TypeError("the problem must be a name, a .game file, a Model or a function, "
                        f"and this is a {type(problem).__name__}")
    name = problem if isinstance(problem, str) else "exec"
    if not (game or operator) and (data is None or name == "exec"):
        raise ValueError(f"problem {name!r} needs data; for your own operator, pass the function")
    if operator is not None and data is not None and operator.n is not None:
        raise ValueError("give either n or data: with a table, n is its number of rows")
    if "help" in flags:
        raise ValueError("help is no keyword: see help(polyak.solve), or `polyak solve --help`")
    url = str(flags["out"]) if str(flags.get("out")).startswith("s3:/") else ""
    if url and not url.startswith("s3://"):
        raise ValueError("give an s3:// URL as a string: a Path drops its second slash")
    if "nats" not in flags:
        flags.setdefault("workers", 0)  # the same bits, with no broker to start
    kept = "out" in flags
    if flags.get("resume") and not kept:
        raise ValueError("resume needs out, the folder of the run")
    resumed = Path(flags["out"]) if flags.get("resume") else None
    # With no folder and no cluster, nothing will be compared with the fingerprint.
    declaration = b"" if operator is None else operator.declaration(
        _fingerprint.of_script if "nats" in flags else
        lambda: _fingerprint.of_function(problem, resumed) if kept and callable(problem) else "")

    with tempfile.TemporaryDirectory(prefix="polyak-") as temporary:
        folder = Path(temporary)
        out = folder / "run" if url else Path(flags.setdefault("out", folder / "run"))
        _save_vectors(flags, folder)
        data = _arrow.adopt(data)
        arguments = ["solve", *(_game_arguments(game, data, folder, flags) if game else
                                [name, *_data.arguments(name, data, folder, flags)])]
        with running(arguments + ["--", "-"] * bool(operator), flags, progress, kept) as run:
            if operator is not None:
                _answer(operator, declaration, run)
            status = run.wait()
        cause = _data.reword(run.cause(), temporary, arguments[-1])
        if game:
            cause = game.reword(cause)
        if status == BAD_INPUT or cause.startswith("diverged: ") and "at the start" in cause:
            raise ValueError(cause.removeprefix("diverged: "))
        if status not in (CONVERGED, STOPPED_SHORT) and not cause.startswith("diverged: "):
            raise RuntimeError(cause)
        if url:
            out.mkdir()
            output_of(["fetch", url, str(out)],
                      {"aws_instance_role": flags.get("aws_instance_role", False)}, temporary)
        result = Result(out, len(operator.constraints) if operator else None)
        result._reword(lambda message: _data.reword(message, temporary, arguments[-1]))
        if game:
            result._reword(game.reword)
    for note in result.notes:
        warnings.warn(note, _data.DataWarning, stacklevel=2)
    doubts = result.warnings[len(result.notes):]
    for doubt in [f"{result.status}: {result.message}"] * (not result.success) + doubts:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return result


def explain(game: Union[str, Source], data: Any = None, **keywords: Any) -> str:
    """Check a game, and describe its players, unknowns, columns, kinks and the cost of a row.

    It solves nothing. It takes the data, `set` and the reading flags as solve does.
    """
    if not is_game(game):
        raise ValueError(f"explain takes a Model or a .game file, and this is {game!r}")
    flags = {name: value for name, value in keywords.items() if value is not None}
    source, data = Game(game), _arrow.adopt(data)
    with tempfile.TemporaryDirectory(prefix="polyak-") as temporary:
        arguments = ["explain", *_game_arguments(source, data, Path(temporary), flags)]
        return source.reword(output_of(arguments, flags, temporary, source.reword))


def _game_arguments(game: Game, data: Any, folder: Path, flags: dict[str, Any]) -> list[str]:
    return [game.argument(folder, flags), *_columns.arguments(data, folder, flags)]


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
