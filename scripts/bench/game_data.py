"""Made-up tables for the games of examples/games. An array of two axes is a list column."""

from functools import partial
from pathlib import Path

import numpy as np

from .data import Recipe, Vector

COLUMNS, HOURS = 100, 24
UNITS = np.geomspace(0.1, 100, COLUMNS)
BASE_LOAD = 4 + 2 * np.cos(np.arange(HOURS) / HOURS * 2 * np.pi)


class Draws:
    """The truth has a stream of its own, so that tables of any length pose the same game."""

    def __init__(self, rows: int) -> None:
        self.rows, self.truth, self.noise = rows, np.random.default_rng(8), np.random.default_rng(9)

    def correlated(self, cols: int = COLUMNS) -> Vector:
        mixing = np.eye(cols) + self.truth.normal(scale=0.5 / cols**0.5, size=(cols, cols))
        return np.asarray(self.noise.normal(size=(self.rows, cols)) @ mixing)

    def effect(self, features: Vector, *outcomes: int) -> Vector:
        cols = features.shape[1]
        return np.asarray(features @ self.truth.normal(scale=cols**-0.5, size=(cols, *outcomes)))


def write_labelled(path: Path, rows: int, name: str = "x") -> None:
    draws = Draws(rows)
    features = draws.correlated()
    positive = 2 * draws.effect(features) - 1 + draws.noise.logistic(size=rows) > 0
    np.savez(path, **{name: features * UNITS}, y=positive.astype(float))


def write_occasions(path: Path, rows: int) -> None:
    draws = Draws(rows)
    context = draws.correlated()
    a, b = (level + draws.effect(context) + draws.noise.normal(size=rows) for level in (8, 9))
    context *= UNITS
    context[:, 0] = 1
    np.savez(path, context=context, demand_a=a, demand_b=b)


def write_instruments(path: Path, rows: int) -> None:
    """A hidden cause moves both the 33 regressors and y. There are 66 instruments."""
    draws, cols = Draws(rows), COLUMNS // 3
    z, hidden = draws.correlated(2 * cols), draws.noise.normal(size=rows)
    x = draws.effect(z, cols) + hidden[:, None] + draws.noise.normal(size=(rows, cols))
    np.savez(path, x=x * UNITS[:cols], z=z, y=draws.effect(x) + 2 * hidden)


def write_cars(path: Path, rows: int) -> None:
    rng, hours = np.random.default_rng(10), np.arange(HOURS)
    arrives, stays = rng.integers(0, 12, (rows, 1)), rng.integers(4, 13, (rows, 1))
    plug = ((hours >= arrives) & (hours < arrives + stays)) * rng.choice([3.5, 7, 11], (rows, 1))
    np.savez(path, plug=plug, need=plug.sum(axis=1) * rng.uniform(0.1, 0.6, rows),
             wear=rng.uniform(0.002, 0.02, rows))


LABELLED = Recipe("labelled.npz", 1_000_000, write_labelled)
# The same numbers, under the name that a built-in problem needs.
LABELLED_X = Recipe("labelled-matrix.npz", 1_000_000, partial(write_labelled, name="X"))
OCCASIONS = Recipe("occasions.npz", 1_000_000, write_occasions)
INSTRUMENTS = Recipe("instruments.npz", 1_000_000, write_instruments)
CARS = Recipe("cars.npz", 1_000_000, write_cars)
