"""Made-up tables for the games of examples/games. An array of two axes is a list column."""

from functools import partial
from pathlib import Path

import numpy as np

from .data import Recipe, Vector

COLUMNS, HOURS = 100, 24
BIDS, ITEMS_PER_BUYER, TOWN = 10, 100, 30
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


def write_heavy_tails(path: Path, rows: int) -> None:
    draws = Draws(rows)
    x = draws.correlated()
    y = 3 * draws.effect(x) + draws.noise.standard_t(3, rows) * (1 + x[:, 0]**2 / 4)
    x *= UNITS
    np.savez(path, x=x, y=y)


def item_values(rows: int, bids: int) -> Vector:
    rng = np.random.default_rng(11)
    value = rng.lognormal(size=(rows, bids))
    value *= rng.lognormal(size=(rows, 1))
    return value


def budgets(buyers: int, bids: int) -> dict[str, Vector]:
    """Together they would buy about 70% of the items at their highest values."""
    highest = item_values(10_000, bids).max(axis=1).mean()
    return {"budget": np.random.default_rng(12).uniform(0.2, 1.2, buyers) * highest / buyers}


def write_items(path: Path, rows: int) -> None:
    np.savez(path, value=item_values(rows, COLUMNS))


def sparse_buyers(rows: int) -> int:
    return BIDS * max(rows // ITEMS_PER_BUYER // BIDS, 1)


def write_sparse_items(path: Path, rows: int) -> None:
    """An item has one bid from each tenth of the buyers. The format needs a y, which is unused."""
    buyers = sparse_buyers(rows)
    tenth = buyers // BIDS
    bidders = np.random.default_rng(13).integers(0, tenth, (rows, BIDS)) + tenth * np.arange(BIDS)
    np.savez(path, format="csr", shape=(rows, buyers), data=item_values(rows, BIDS).ravel(),
             indices=bidders.ravel().astype(np.int32), indptr=BIDS * np.arange(rows + 1),
             y=np.zeros(rows))


def write_pupils(path: Path, rows: int) -> None:
    east, north = np.random.default_rng(14).beta(2, 3, (2, rows)) * TOWN
    np.savez(path, east=east, north=north)


def schools() -> dict[str, Vector]:
    rng = np.random.default_rng(15)
    east, north = rng.uniform(0, TOWN, (2, COLUMNS))
    seats = 1.05 * rng.dirichlet(np.full(COLUMNS, 8))
    return {"seats": seats, "school_east": east, "school_north": north}


LABELLED = Recipe("labelled.npz", 1_000_000, write_labelled)
# The same numbers, under the name that a built-in problem needs.
LABELLED_X = Recipe("labelled-matrix.npz", 1_000_000, partial(write_labelled, name="X"))
OCCASIONS = Recipe("occasions.npz", 1_000_000, write_occasions)
INSTRUMENTS = Recipe("instruments.npz", 1_000_000, write_instruments)
CARS = Recipe("cars.npz", 1_000_000, write_cars)
HEAVY_TAILS = Recipe("heavy-tails.npz", 200_000, write_heavy_tails)
ITEMS = Recipe("items.npz", 200_000, write_items)
PUPILS = Recipe("pupils.npz", 200_000, write_pupils)
SPARSE_ITEMS = Recipe("sparse-items.npz", 1_000_000, write_sparse_items)
