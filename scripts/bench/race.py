"""polyak against the fastest peer, to a relative residual of 1e-6 that is recomputed here."""

import json
import math
import pickle
import signal
import statistics
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Callable, Optional, Sequence

import numpy as np

from . import data, liblinear
from .problems import TARGET, Problem, judge
from .runner import TIMED_OUT, Bench, Timing, median, ratio, table

CUT_OFF = 3  # times the fastest peer so far
CLOSE = 1.25  # a peer within this of the fastest may yet be the fastest
SLOW = 20  # seconds beyond which nothing is repeated


class Missed(Exception):
    """Says why a peer did not get there."""


@dataclass
class Run:
    timing: Timing
    residual: float


def loosest(attempt: Callable[[float], Run], tol: float) -> tuple[float, Run]:
    """The loosest tolerance, to a factor of 2, whose residual meets the target."""
    failed, previous, stuck = math.inf, 1.0, False
    while (run := attempt(tol)).residual > TARGET:
        if tol < 1e-10 or run.residual == previous and stuck:
            raise Missed(f"stops at {run.residual:.0e}")
        # The same residual twice may be a coarse step; after a far tighter setting, it is a floor.
        stuck, previous = run.residual == previous and run.residual < 1e-3, run.residual
        failed, tol = tol, tol * (0.01 if stuck else max(min(TARGET / run.residual, 0.5), 0.01))
    try:
        while 2 * tol < min(failed, 1e3) and (looser := attempt(2 * tol)).residual <= TARGET:
            tol, run = 2 * tol, looser
    except Missed:
        pass  # a run near the cut-off may land on either side of it
    return tol, run


class Race:
    """Peers are tried in the order given, so the likely fastest should come first."""

    def __init__(self, bench: Bench, problem: Problem, path: Path, whole: bool = False) -> None:
        """whole compares processes, with their reading and writing, and not the solving alone."""
        self.bench, self.problem, self.path, self.whole = bench, problem, path, whole
        self.table = data.load(path)
        self.residual = judge(problem, self.table)
        self.runs: dict[str, list[Run]] = {}
        self.tolerances: dict[str, float] = {}
        self.missed: dict[str, str] = {}
        self.trial_path = path
        if path.suffix == ".svm" and not whole:
            self.trial_path = bench.work / "parsed.pickle"  # spares the trials the reading
            self.trial_path.write_bytes(pickle.dumps(self.table))

    def seconds(self, name: str, whole: bool) -> list[float]:
        return [run.timing.process if whole else run.timing.seconds for run in self.runs[name]]

    def typical(self, name: str) -> float:
        return statistics.median(self.seconds(name, self.whole))

    def fastest(self) -> float:
        return min(map(self.typical, self.tolerances), default=math.inf)

    def run_polyak(self) -> Run:
        timing = self.bench.polyak(*self.problem.arguments(), self.path)
        return Run(timing, self.residual(np.load(self.bench.out / "x.npy")))

    def run_peer(self, peer: str, tol: float, limit: float, path: Path) -> Run:
        answer = self.bench.work / "answer.npy"
        try:
            if peer.startswith("liblinear"):
                timing, x = liblinear.train(self.bench, peer, tol, limit, self.problem, path,
                                            len(self.table.labels))
            else:
                timing = self.bench.peer("solve", path, json.dumps(asdict(self.problem)), peer, tol,
                                         limit, answer, limit=limit if self.whole else None)
                x = np.load(answer)
        except subprocess.CalledProcessError as error:
            if error.returncode in (TIMED_OUT, 128 + signal.SIGALRM):
                raise Missed(f"cut off at {limit:.3g} s") from error
            raise
        return Run(timing, self.residual(x))

    def cut_off(self) -> float:
        if math.isinf(fastest := self.fastest()):
            return 4 * self.bench.limit
        return min(CUT_OFF * fastest, max(self.bench.limit, CLOSE * fastest))

    def trial(self, peer: str, known: Optional[float]) -> tuple[float, Run]:
        """A tolerance of 0 is that of a peer which takes none."""
        def attempt(tol: float) -> Run:
            return self.run_peer(peer, tol, self.cut_off(), self.trial_path)

        if known and (run := attempt(known)).residual <= TARGET:
            return known, run
        if peer.startswith("liblinear"):
            return loosest(attempt, liblinear.first_tolerance(peer, self.table.labels))
        if peer.startswith("scikit-learn") and self.problem.name != "multinomial":
            return loosest(attempt, 10.0)  # its solvers scale their tolerances differently
        if (run := attempt(0)).residual > TARGET:
            raise Missed(f"stops at {run.residual:.0e}")
        return 0, run

    def enter(self, peer: str) -> None:
        """Tries a peer. Its tolerance, or why it has none, is kept for later benchmarks."""
        file = self.bench.work / "tolerances.json"
        found = json.loads(file.read_text()) if file.exists() else {}
        key = " ".join([self.path.name, *self.problem.arguments(), peer, str(self.bench.limit)])
        if isinstance(found.get(key), str):
            self.missed[peer] = f"{found[key]}, in an earlier run"
            return
        try:
            found[key], run = self.trial(peer, found.get(key))
            self.tolerances[peer], self.runs[peer] = found[key], [run]
        except Missed as why:
            found[key] = self.missed[peer] = str(why)
        except subprocess.CalledProcessError as error:
            self.missed[peer] = f"failed: {(error.stderr.splitlines() or [error.returncode])[-1]}"
        file.write_text(json.dumps(found, indent=1))

    def run(self, peers: Sequence[str]) -> None:
        for peer in peers:
            self.enter(peer)
        rivals = [peer for peer in self.tolerances if self.typical(peer) <= CLOSE * self.fastest()]
        turns = {peer: 1 if self.typical(peer) > SLOW else self.bench.repeats for peer in rivals}
        if self.trial_path != self.path:
            for peer in self.tolerances:
                self.runs[peer][0].timing.process = math.nan  # it did not read the real file
            self.runs.update({peer: [] for peer in rivals})
        self.runs["polyak"] = []
        for turn in range(self.bench.repeats):
            if turn == 0 or self.typical("polyak") <= SLOW:
                self.runs["polyak"].append(self.run_polyak())
            for peer in rivals:
                if len(self.runs[peer]) <= turn < turns[peer]:
                    self.runs[peer].append(self.run_peer(
                        peer, self.tolerances[peer], 10 * self.bench.limit, self.path))

    def reached(self, name: str) -> bool:
        return all(run.residual <= TARGET for run in self.runs[name])

    def row(self, name: str) -> list[object]:
        runs, record = self.runs[name], self.runs[name][0].timing.record
        solve, process = self.seconds(name, False), self.seconds(name, True)
        counts = [f"{record['passes']:.1f}", record["rounds"]] if name == "polyak" else ["", ""]
        tolerance = f", tolerance {self.tolerances[name]:.2g}" if self.tolerances.get(name) else ""
        return [
            name + tolerance, "" if name.startswith("liblinear") else median(solve),
            "" if math.isnan(process[0]) else median(process),
            median([run.timing.megabytes for run in runs]),
            f"{max(run.residual for run in runs):.0e}", *counts, len(runs),
        ]

    def lead(self, whole: bool) -> str:
        times = {peer: self.seconds(peer, whole) for peer in self.tolerances if self.reached(peer)}
        best = min((peer for peer in times if not math.isnan(times[peer][0])),
                   key=lambda peer: statistics.median(times[peer]))
        ours, theirs = self.seconds("polyak", whole), times[best]
        pairs = max(len(ours), len(theirs))  # a single run is set against each of the other's
        return f"{ratio((theirs * pairs)[:pairs], (ours * pairs)[:pairs])}, {best}"

    def report(self, title: str) -> None:
        names = ["polyak", *sorted(self.tolerances, key=self.typical)]
        header = ["", "solve, s", "process, s", "peak MB", "residual", "passes", "rounds", "runs"]
        table(title, header, list(map(self.row, names)))
        notes = [f"{name} missed the residual." for name in names if not self.reached(name)]
        if (status := self.runs["polyak"][0].timing.record["status"]) != "converged":
            notes.append(f"polyak's status is {status}.")
        if self.reached("polyak") and any(map(self.reached, self.tolerances)):
            solving = "" if self.whole else f"in solving {self.lead(False)}; "
            notes.append(f"The fastest peer over polyak: {solving}as a process {self.lead(True)}.")
        if self.missed:
            reasons = "; ".join(f"{peer} ({why})" for peer, why in self.missed.items())
            notes.append(f"Did not get there: {reasons}.")
        if any(peer.startswith("liblinear") for peer in [*self.tolerances, *self.missed]):
            notes.append("liblinear-train has one thread.")
        print("".join(f"\n{note}" for note in notes), flush=True)


def race(bench: Bench, title: str, problem: Problem, path: Path, peers: Sequence[str],
         whole: bool = False) -> None:
    contest = Race(bench, problem, path, whole)
    contest.run(peers)
    contest.report(title)
