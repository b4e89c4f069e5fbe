"""Solve min-max problems, games and convex fits with no step size.

>>> import polyak
>>> polyak.solve(lambda x: [x[0] + x[1] - 3, x[1] - x[0] - 1], dim=2).x.round(6)
array([1., 2.])
"""

from . import lang
from ._data import DataWarning
from ._model import Model
from ._result import ConvergenceWarning, Result
from ._serve import serve
from ._solve import explain, solve

__all__ = ["ConvergenceWarning", "DataWarning", "Model", "Result", "explain", "lang", "serve",
           "solve"]
