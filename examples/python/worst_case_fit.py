"""A min-max fit on shards: least squares, against an adversary who may shift every label by a·d.

    polyak shard examples/diabetes.csv --out runs/diabetes
    python3 examples/python/worst_case_fit.py runs/diabetes

min over w, max over d of  mean (a·w − a·d − y)²/2 − 3(a·d)²/2 + ‖w‖²/2
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import polyak

Array = NDArray[np.float64]


def operator(x: Array, X: Array, y: Array) -> Array:
    """The gradient for w, who minimises, and minus the gradient for d, who maximises."""
    w, d = np.split(x, 2)
    residuals = X @ (w - d) - y
    return np.concatenate([residuals @ X + len(y) * w, (residuals + 3 * X @ d) @ X])


result = polyak.solve(operator, sys.argv[1], dim=20)
print(f"{result.status} in {result.passes:.0f} passes: w = {result.x[:10].round(3)}")

# The adversary's best reply makes the loss 3/2 times as steep, so w is a ridge fit with l2 = 2/3.
table = np.loadtxt(Path(__file__).parents[1] / "diabetes.csv", delimiter=",", skiprows=1)
A, b = table[:, :10], table[:, 10]
known = np.linalg.solve(A.T @ A + len(b) * 2 / 3 * np.eye(10), A.T @ b)
assert result.success and np.allclose(result.x[:10], known, rtol=1e-4)
