"""Ridge regression against an adversary who puts a price d on each weight.

min over w, max over d of  mean(a_i·w − y_i)²/2 + w·d + ‖w‖²/20 − ‖d‖²/2,  with |d_j| ≤ 0.5

    polyak solve exec -- python3 examples/python/ridge_game.py
"""

import numpy as np
from numpy.typing import NDArray

from polyak_exec import serve

ROWS, FEATURES = 20_000, 8
rng = np.random.default_rng(0)
A = rng.normal(size=(ROWS, FEATURES))
y = A @ np.linspace(-2, 2, FEATURES) + rng.normal(size=ROWS)


def operator(x: NDArray[np.float64], rows: NDArray[np.int64]) -> NDArray[np.float64]:
    """The gradient for w, who minimises, and minus the gradient for d, who maximises."""
    w, d = x[:FEATURES], x[FEATURES:]
    batch = A[rows]
    for_w = batch.T @ (batch @ w - y[rows]) + len(rows) * (d + w / 10)
    for_d = len(rows) * (d - w)
    return np.concatenate([for_w, for_d])


if __name__ == "__main__":
    limit = np.repeat([np.inf, 0.5], FEATURES)
    names = [f"{player}{j + 1}" for player in "wd" for j in range(FEATURES)]
    serve(operator, ROWS, 2 * FEATURES, lower=-limit, upper=limit, names=names)
