"""Debian's liblinear-train, which has one thread and is timed as a whole process."""

from pathlib import Path

import numpy as np

from .data import Vector
from .problems import TARGET, Problem
from .runner import Bench, Timing

PRIMAL, DUAL = "liblinear-train -s 0", "liblinear-train -s 7"


def first_tolerance(peer: str, labels: Vector) -> float:
    """The dual's default. The primal's -e is a relative residual over the rarer class's share."""
    rarer = float(min((labels > 0).mean(), (labels < 0).mean()))
    return 0.1 if peer == DUAL else 4 * TARGET / rarer


def train(bench: Bench, peer: str, tol: float, limit: float, problem: Problem, path: Path,
          rows: int) -> tuple[Timing, Vector]:
    if problem.name != "logistic" or problem.intercept:
        raise ValueError("liblinear would penalise the intercept, and so solve another problem")
    model = bench.work / "liblinear.model"
    timing = bench.timed(
        [*peer.split(), "-q", "-c", 1 / (problem.l2 * rows), "-e", tol, path, model], limit=limit)
    head, _, weights = model.read_text().partition("\nw\n")
    fields = head.split()
    first_class = float(fields[fields.index("label") + 1])
    return timing, np.sign(first_class) * np.array(weights.split(), float)
