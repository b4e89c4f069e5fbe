"""Route choice on Braess's network, where a new road slows everyone from 83 to 92 minutes.

    python3 examples/python/routes.py
"""

import numpy as np
from numpy.typing import NDArray

import polyak

# A road takes empty + delay × cars minutes:  AB, BD, AC, CD, and the new BC.
EMPTY, DELAY = np.array([0, 50, 50, 0, 10]), np.array([10, 1, 1, 10, 1])
ROUTES = np.array([[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [1, 0, 0, 1, 1]])  # ABD, ACD, ABCD


def minutes(cars: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(ROUTES @ (EMPTY + DELAY * (cars @ ROUTES)))


# Six cars go from A to D. At the equilibrium, none can gain by changing its route.
for room, known in ((0, 83), (6, 92)):
    result = polyak.solve(minutes, dim=3, simplices=[(0, 3, 6)], A_ub=[[0, 0, 1]], b_ub=[room])
    taken = result.x @ minutes(result.x) / 6
    print(f"room for {room} on the new road: cars {result.x.round(3)}, {taken:.3f} minutes; "
          f"a toll of {result.multipliers[0]:.3f} minutes would do the same")
    assert result.success and abs(taken - known) < 1e-4
