"""Games from their text, against the built-in problem or a solver written for that one game."""

import signal
import statistics
import subprocess
from dataclasses import dataclass, field
from typing import NamedTuple, Optional, Sequence

import numpy as np

from . import game_data
from .data import Recipe, Vector
from .race import SLOW
from .runner import ROOT, Bench, Timing, median, ratio, table

BUILT_IN = "the built-in `logistic`"


class Game(NamedTuple):
    name: str
    recipe: Recipe
    peer: str
    flags: Sequence[str] = ()


GAMES = [
    Game("logistic", game_data.LABELLED, BUILT_IN),
    Game("rivals", game_data.OCCASIONS, "NumPy Newton"),
    Game("screening", game_data.LABELLED, "secant search around Newton fits"),
    Game("charging", game_data.CARS, "L-BFGS on the dual, with bisection",
         ["--set", "base=" + ",".join(map(str, game_data.BASE_LOAD))]),
    Game("instruments", game_data.INSTRUMENTS, "two-stage least squares"),
]


@dataclass
class Match:
    ours: list[Timing] = field(default_factory=list)
    theirs: list[Timing] = field(default_factory=list)  # none, if the peer ran out of time
    difference: Optional[float] = None


def seconds(runs: Sequence[Timing]) -> list[float]:
    return [run.seconds for run in runs]


def megabytes(runs: Sequence[Timing]) -> float:
    return max(run.megabytes for run in runs)


def run_peer(bench: Bench, game: Game, share: float) -> Optional[tuple[Timing, Vector]]:
    if game.peer == BUILT_IN:
        path = bench.file(game_data.LABELLED_X, share)
        return bench.polyak(game.name, path), np.load(bench.out / "x.npy")
    path, answer = bench.file(game.recipe, share), bench.work / "answer.npy"
    try:
        return bench.peer("game", path, game.name, 4 * bench.limit, answer), np.load(answer)
    except subprocess.CalledProcessError as error:
        if error.returncode != 128 + signal.SIGALRM:
            raise
        return None


def play(bench: Bench, game: Game, share: float) -> Match:
    text, path = ROOT / f"examples/games/{game.name}.game", bench.file(game.recipe, share)
    match, again = Match(), True
    for _ in range(bench.repeats):
        match.ours.append(bench.polyak(text, path, *game.flags))
        x = np.load(bench.out / "x.npy")
        if again and (found := run_peer(bench, game, share)):
            match.theirs.append(found[0])
            match.difference = np.abs(x - found[1]).max() / np.abs(found[1]).max()
        again = bool(match.theirs) and match.theirs[0].seconds < SLOW
    return match


def cells(bench: Bench, game: Game, match: Match) -> list[object]:
    record = match.ours[0].record
    status = "" if record["status"] == "converged" else f" ({record['status']})"
    ours = [f"`{game.name}`", f"{record['n']:,}", median(seconds(match.ours)) + status,
            f"{record['passes']:.1f}", f"{megabytes(match.ours):.0f}"]
    if not match.theirs:
        return [*ours, game.peer, f"over {4 * bench.limit}", "", "", ""]
    passes = f", {match.theirs[0].record['passes']:.1f} passes" if game.peer == BUILT_IN else ""
    return [*ours, game.peer + passes, median(seconds(match.theirs)),
            f"{megabytes(match.theirs):.0f}", ratio(seconds(match.theirs), seconds(match.ours)),
            f"{match.difference:.0e}"]


def growth(small: Sequence[Timing], large: Sequence[Timing]) -> list[str]:
    if not (small and large):
        return ["", ""]
    slower = statistics.median(seconds(large)) / statistics.median(seconds(small))
    return [f"{slower:.1f}×", f"{megabytes(large) / megabytes(small):.1f}×"]


def games(bench: Bench) -> None:
    rows, grown = [], []
    for game in GAMES:
        small, large = play(bench, game, 0.1), play(bench, game, 1)
        rows += [cells(bench, game, small), cells(bench, game, large)]
        grown.append([f"`{game.name}`", *growth(small.ours, large.ours),
                      *growth(small.theirs, large.theirs)])
    table("Games from their text", ["game", "rows", "polyak, s", "passes", "MB", "peer",
                                    "its time, s", "its MB", "over polyak", "difference"], rows)
    print("\nThe difference is the largest in any unknown, over the peer's largest unknown.")
    table("Games with ten times the rows",
          ["game", "polyak's time", "its memory", "the peer's time", "its memory"], grown)
