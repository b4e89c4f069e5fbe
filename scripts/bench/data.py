"""The data sets, and the operators on which every answer is judged."""

import gzip
import pickle
from pathlib import Path
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Vector = NDArray[np.float64]
Operator = Callable[[Vector], Vector]

L2 = 1e-4
TARGET = 1e-6
SPARSE_COLUMNS = 100_000
FASHION = Path("/usr/share/datasets/fashion-mnist")


def write_dense(path: Path, rows: int, jitter: float = 0) -> None:
    """Fashion-MNIST, class 6 against the rest. Jitter makes the values need all of float64."""
    images = gzip.decompress((FASHION / "train-images-idx3-ubyte.gz").read_bytes())
    labels = gzip.decompress((FASHION / "train-labels-idx1-ubyte.gz").read_bytes())
    features = np.frombuffer(images, np.uint8, offset=16).reshape(-1, 784)[:rows] / 255
    features += jitter * np.random.default_rng(0).random(features.shape)
    classes = np.frombuffer(labels, np.uint8, offset=8)[:rows]
    np.savez(path, X=features, y=np.where(classes == 6, 1.0, -1.0))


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


def load(path: Path) -> tuple[Any, Vector]:
    if path.suffix == ".pickle":
        features, labels = pickle.loads(path.read_bytes())
        return features, labels
    if path.suffix == ".npz":
        arrays = np.load(path)
        return arrays["X"], arrays["y"]
    from sklearn.datasets import load_svmlight_file  # only the sparse peers pay for the import

    features, labels = load_svmlight_file(str(path))
    return features, labels


def logistic(features: Any, labels: Vector) -> Operator:
    def operator(x: Vector) -> Vector:
        pull = -labels * expit(-labels * (features @ x[:-1] + x[-1])) / len(labels)
        return np.append(pull @ features + L2 * x[:-1], pull.sum())

    return operator


def auc(features: Any, labels: Vector) -> Operator:
    positive = labels > 0
    p = positive.mean()
    weight = 2 * np.where(positive, 1 - p, p) / len(labels)

    def operator(x: Vector) -> Vector:
        w, (a, b, alpha) = x[:-3], x[-3:]
        scores = features @ w
        miss = weight * (scores - np.where(positive, a, b))
        for_w = (miss - weight * labels * (1 + alpha)) @ features + L2 * w
        for_alpha = 2 * p * (1 - p) * alpha + (weight * labels) @ scores
        return np.append(for_w, [-miss[positive].sum(), -miss[~positive].sum(), for_alpha])

    return operator


def operator_of(problem: str, features: Any, labels: Vector) -> tuple[Operator, int]:
    if problem == "auc":
        return auc(features, labels), features.shape[1] + 3
    return logistic(features, labels), features.shape[1] + 1
