"""Games with kinks, against the same path in NumPy and against each field's own method."""

import signal
import subprocess
from pathlib import Path
from typing import NamedTuple, Optional, Sequence

import numpy as np

from . import game_data
from .data import Recipe, Vector
from .games import Match, megabytes, seconds
from .race import SLOW
from .runner import ROOT, Bench, Timing, median, ratio, table

GALLERY = ROOT / "examples/games"
FEWEST_ROWS = 1000  # of the search for a field's method, whatever the scale
OURS = ["game", "rows", "polyak, s", "passes", "MB"]
THEIRS = ["its time, s", "its MB", "over polyak", "difference"]


class Game(NamedTuple):
    name: str
    recipe: Recipe
    parameters: dict[str, Vector]
    field: str
    needs_target: bool = False


def saved(bench: Bench, name: str, arrays: dict[str, Vector]) -> list[Path]:
    """The file of these arrays, if there are any."""
    path = bench.work / f"{name}.npz"
    np.savez(path, **arrays)
    return [path] if arrays else []


def solve(bench: Bench, game: Game, data: Path, *flags: object, folder: Path = GALLERY) -> Timing:
    settings = [f"--set={path}" for path in saved(bench, "parameters", game.parameters)]
    return bench.polyak(folder / f"{game.name}.game", data, *settings, *flags)


def run_peer(bench: Bench, game: Game, method: str, data: Path, limit: float) -> Optional[Timing]:
    """None if it ran out of time. Its answer is left in answer.npy."""
    arrays = dict(game.parameters)
    if method == "field" and game.needs_target:
        solve(bench, game, data, "--xtol", 1e-6)
        arrays["target"] = np.load(bench.out / "x.npy")
    try:
        return bench.peer("game", data, f"{game.name}_{method}", limit, bench.work / "answer.npy",
                          *saved(bench, "given", arrays))
    except subprocess.CalledProcessError as error:
        if error.returncode != 128 + signal.SIGALRM:
            raise
        return None


def difference(bench: Bench) -> float:
    ours, theirs = np.load(bench.out / "x.npy"), np.load(bench.work / "answer.npy")
    return float(np.abs(ours - theirs).max() / np.abs(theirs).max())


def our_cells(game: Game, runs: Sequence[Timing]) -> list[str]:
    record = runs[0].record
    status = "" if record["status"] == "converged" else f" ({record['status']})"
    return [f"`{game.name}`", f"{record['n']:,}", median(seconds(runs)) + status,
            f"{record['passes']:.1f}", f"{megabytes(runs):.0f}"]


def their_cells(match: Match, limit: float) -> list[str]:
    if not match.theirs:
        return [f"over {limit}", "", "", ""]
    # A slow peer runs once, and that run is paired with the rest of polyak's.
    paired = (seconds(match.theirs) * len(match.ours))[:len(match.ours)]
    return [median(seconds(match.theirs)), f"{megabytes(match.theirs):.0f}",
            ratio(paired, seconds(match.ours)), f"{match.difference:.0e}"]


def against_path(bench: Bench, game: Game) -> list[str]:
    data, match, again, limit = bench.file(game.recipe), Match(), True, 4 * bench.limit
    for _ in range(bench.repeats):
        match.ours.append(solve(bench, game, data))
        if again and (found := run_peer(bench, game, "path", data, limit)):
            match.theirs.append(found)
            match.difference = difference(bench)
        again = bool(match.theirs) and match.theirs[0].seconds < SLOW
    return our_cells(game, match.ours) + their_cells(match, limit)


def against_field(bench: Bench, game: Game) -> list[str]:
    """Doubles the rows for as long as the peer may finish, up to the table of against_path."""
    most, limit = game.recipe.rows * bench.scale, 2 * bench.limit
    rows, match = FEWEST_ROWS, Match()
    data = bench.file(game.recipe, rows / most)
    while found := run_peer(bench, game, "field", tried := bench.file(game.recipe, rows / most),
                            limit):
        data, match.theirs, rows = tried, [found], 2 * rows
        if rows > most or 2 * found.seconds > limit:
            break
    match.ours = [solve(bench, game, data) for _ in range(bench.repeats)]
    if match.theirs:
        match.difference = difference(bench)
    return [*our_cells(game, match.ours), game.field, *their_cells(match, limit)]


def sparse_market(bench: Bench) -> list[str]:
    recipe = game_data.SPARSE_ITEMS
    buyers = game_data.sparse_buyers(round(recipe.rows * bench.scale))
    game = Game("market", recipe, game_data.budgets(buyers, game_data.BIDS), "")
    text = (GALLERY / "market.game").read_text().replace('columns("value*")', "features()")
    (bench.work / "market.game").write_text(text)
    runs = [solve(bench, game, bench.file(recipe), folder=bench.work) for _ in range(bench.repeats)]
    return [*our_cells(game, runs), f"{buyers:,}"]


def kinks(bench: Bench) -> None:
    budgets = game_data.budgets(game_data.COLUMNS, game_data.COLUMNS)
    games = [
        Game("market", game_data.ITEMS, budgets, "proportional response", needs_target=True),
        Game("schools", game_data.PUPILS, game_data.schools(), "HiGHS interior point"),
        Game("quantile", game_data.HEAVY_TAILS, {}, "HiGHS interior point, on the dual"),
    ]
    table("Kinks, against the smoothing path in NumPy", OURS + THEIRS,
          [against_path(bench, game) for game in games])
    table(f"Kinks, on the most rows that the field's method finishes in {2 * bench.limit} s",
          [*OURS, "peer", *THEIRS], [against_field(bench, game) for game in games])
    print("\nThe difference is the largest in any unknown, over the peer's largest unknown.")
    table("Kinks with ten times the rows", OURS,
          [our_cells(game, [solve(bench, game, bench.file(game.recipe, 10))]) for game in games])
    table(f"A sparse market, with {game_data.BIDS} bids for an item", [*OURS, "buyers"],
          [sparse_market(bench)])
