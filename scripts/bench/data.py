"""The data sets."""

import gzip
import pickle
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Vector = NDArray[np.float64]

SPARSE_COLUMNS = 100_000
FASHION = Path("/usr/share/datasets/fashion-mnist")


class Recipe(NamedTuple):
    name: str
    rows: int
    write: Callable[[Path, int], None]


class Table(NamedTuple):
    features: Any  # float64, dense or sparse
    labels: Vector  # ±1, or classes from 0
    groups: Any = None


def fashion(rows: int) -> tuple[Any, Vector]:
    """Fashion-MNIST's bytes, and class 6 against the rest."""
    images = gzip.decompress((FASHION / "train-images-idx3-ubyte.gz").read_bytes())
    labels = gzip.decompress((FASHION / "train-labels-idx1-ubyte.gz").read_bytes())
    pixels = np.frombuffer(images, np.uint8, offset=16).reshape(-1, 784)[:rows]
    return pixels, np.where(np.frombuffer(labels, np.uint8, offset=8)[:rows] == 6, 1.0, -1.0)


def write_dense(path: Path, rows: int, jitter: float = 0) -> None:
    """Jitter makes the values need all of float64."""
    pixels, labels = fashion(rows)
    noise = jitter * np.random.default_rng(0).random(pixels.shape)
    np.savez(path, X=pixels / 255 + noise, y=labels)


def write_classes(path: Path, rows: int) -> None:
    labels = gzip.decompress((FASHION / "train-labels-idx1-ubyte.gz").read_bytes())
    np.savez(path, X=fashion(rows)[0] / 255, y=np.frombuffer(labels, np.uint8, offset=8)[:rows])


def write_standardised(path: Path, rows: int) -> None:
    pixels, labels = fashion(rows)
    spread = pixels.std(axis=0)
    np.savez(path, X=(pixels - pixels.mean(axis=0)) / np.where(spread > 0, spread, 1), y=labels)


def write_tall(path: Path, rows: int, grouped: bool = False, cols: int = 100) -> None:
    """Correlated float32 columns in mixed units, and logistic labels.

    The four groups cross the label with the sign of the first column.
    """
    rng = np.random.default_rng(4)
    rotation, _ = np.linalg.qr(rng.normal(size=(cols, cols)))
    mixing = np.geomspace(1, 0.03, cols)[:, None] * rotation.T
    truth = rng.normal(scale=0.5, size=cols).astype(np.float32)
    features = rng.standard_normal((rows, cols), np.float32) @ mixing.astype(np.float32)
    positive = rng.random(rows) < expit(features @ truth - 0.5)
    features *= np.geomspace(0.1, 100, cols, dtype=np.float32)
    groups = {"group": 2 * positive + (features[:, 0] > 0)} if grouped else {}
    np.savez(path, X=features, y=positive.astype(float), **groups)


def write_clicks(path: Path, rows: int) -> None:
    """26 one-hot fields of 3 to 3 million values, where value k is drawn in proportion to k^−1.1.

    Only the values that occur get a column.
    """
    rng, sizes = np.random.default_rng(5), np.geomspace(3, 3e6, 26).astype(int)
    columns, used = np.empty((rows, len(sizes)), int), 0
    for field, size in enumerate(sizes):
        cumulative = np.cumsum(np.arange(1, size + 1) ** -1.1)
        drawn = np.searchsorted(cumulative, rng.random(rows) * cumulative[-1])
        values, ranks = np.unique(drawn, return_inverse=True)
        columns[:, field], used = used + ranks, used + len(values)
    scores = rng.normal(scale=0.3, size=used)[columns].sum(axis=1) - 1.5
    labels = np.where(rng.random(rows) < expit(scores), 1, -1)
    np.savetxt(path, np.column_stack([labels, columns + 1]), fmt="%d" + " %d:1" * len(sizes))


def write_game(path: Path, rows: int) -> None:
    np.save(path, np.random.default_rng(6).normal(size=(rows, rows * 4 // 5)))


def write_sparse(path: Path, rows: int) -> None:
    """About 50 nonzeros a row, column j drawn in proportion to 1/j, and logistic labels."""
    rng = np.random.default_rng(1)
    cumulative = np.cumsum(1 / np.arange(1, SPARSE_COLUMNS + 1))
    places, truth = rng.permutation(SPARSE_COLUMNS), rng.normal(size=SPARSE_COLUMNS)
    with path.open("w") as out:
        for row in range(rows):
            drawn = places[np.searchsorted(cumulative, rng.random(58) * cumulative[-1])]
            columns = np.unique(drawn if row else np.append(drawn, SPARSE_COLUMNS - 1))
            values = np.round(rng.uniform(0.001, 1, len(columns)), 4)
            label = 1 if rng.random() < expit(values @ truth[columns]) else -1
            pairs = map("%d:%g".__mod__, zip((columns + 1).tolist(), values.tolist()))
            out.write(f"{label} {' '.join(pairs)}\n")


def write_csv(path: Path, rows: int) -> None:
    rng = np.random.default_rng(2)
    table = np.column_stack([rng.normal(size=(rows, 50)), rng.integers(0, 2, rows)])
    header = ",".join(f"c{j}" for j in range(51))
    np.savetxt(path, table, fmt="%.6g", delimiter=",", header=header, comments="")


PIXELS = Recipe("dense.npz", 60_000, write_dense)
JITTERED = Recipe("jitter.npz", 60_000, partial(write_dense, jitter=1e-3))
CLASSES = Recipe("classes.npz", 60_000, write_classes)
STANDARDISED = Recipe("standardised.npz", 60_000, write_standardised)
TALL = Recipe("tall.npz", 4_000_000, write_tall)
GROUPED = Recipe("grouped.npz", 4_000_000, partial(write_tall, grouped=True))
SPARSE = Recipe("sparse.svm", 1_000_000, write_sparse)
CLICKS = Recipe("clicks.svm", 1_000_000, write_clicks)
CSV = Recipe("table.csv", 400_000, write_csv)
GAME = Recipe("game.npy", 1500, write_game)


def load(path: Path) -> Table:
    if path.suffix == ".pickle":
        return Table(*pickle.loads(path.read_bytes()))
    if path.suffix == ".npy":
        return Table(np.load(path), np.empty(0))
    if path.suffix == ".npz":
        arrays = np.load(path)
        labels = arrays["y"] if arrays["y"].max() > 1 else np.where(arrays["y"] > 0, 1.0, -1.0)
        return Table(arrays["X"].astype(float, copy=False), labels, arrays.get("group"))
    from sklearn.datasets import load_svmlight_file  # only the sparse peers pay for the import

    return Table(*load_svmlight_file(str(path)))
