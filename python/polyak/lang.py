"""The calls of a .game file, for use inside `with polyak.Model()`.

Each only writes text. The binary checks it, when the game is solved or explained.
A Value is an expression, a number, a list or an array.
"""

from __future__ import annotations

import math
from typing import Any, Optional, Sequence, Union

import numpy as np

from ._expression import Expression, Writer, as_array, call, read, state
from ._model import current

Value = Any
Variables = Union[Expression, Sequence[Expression]]

inf, pi = math.inf, math.pi


def column(name: str) -> Expression:
    """A number for each row."""
    return read("column", name)


def columns(*patterns: str) -> Expression:
    """A vector for each row: the columns that match, with * and ?, in the table's order."""
    return read("columns", *patterns)


def onehot(name: str) -> Expression:
    """An entry for each distinct value of a column, in sorted order."""
    return read("onehot", name)


def features() -> Expression:
    """What a built-in problem would take, less the columns that the game names."""
    return read("features")


def label() -> Expression:
    """The label. One of two values is 0 or 1."""
    return read("label")


def param(name: str, default: Value = None) -> Expression:
    """A number, vector or matrix that solve's `set` gives. With no default it must be set."""
    if default is None:
        return read("param", name)
    if hasattr(default, "__array__") and not isinstance(default, Expression) and np.ndim(default):
        return read("param", current()._keep(as_array(default), name))
    return read("param", name, default)


def mean(v: Value) -> Expression:
    """The mean over the table's rows."""
    return call("mean", v)


def count() -> Expression:
    """The number of rows, or the sum of their weights."""
    return call("count")


def var(name: str, size: Value = None, *, lower: Value = None, upper: Value = None,
        total: Value = None, radius: Value = None, start: Value = None,
        unit: Value = None) -> Expression:
    """Unknowns. size is a count, a vector whose length and names it takes, or two of those."""
    arguments = [name] if size is None else [name, size]
    return Writer().call("var", *arguments, lower=lower, upper=upper, total=total, radius=radius,
                         start=start, unit=unit).finish(name=str(name) or "v")


def minimize(vars: Variables, loss: Value, *, each: bool = False, owner: Value = None) -> None:
    """A player who owns vars. With each, entry j of the loss is player j's; owner joins them."""
    state("minimize", vars, loss, each=each or None, owner=owner)


def maximize(vars: Variables, gain: Value, *, each: bool = False, owner: Value = None) -> None:
    """As minimize, for a gain."""
    state("maximize", vars, gain, each=each or None, owner=owner)


def balance(var: Expression, surplus: Value) -> None:
    """That variable's part of F: 0 inside its bounds, ≥ 0 at the lower, ≤ 0 at the upper."""
    state("balance", var, surplus)


def require(name: str, condition: Expression) -> None:
    """A constraint with <=, >= or ==, which all players share, as they do its multiplier."""
    state("require", name, condition)


def output(name: str, value: Value) -> None:
    """A column of predict if it varies by row, and otherwise an entry of metrics."""
    state("output", name, value)


def exp(v: Value) -> Expression:
    return call("exp", v)


def log(v: Value) -> Expression:
    return call("log", v)


def sqrt(v: Value) -> Expression:
    return call("sqrt", v)


def tanh(v: Value) -> Expression:
    return call("tanh", v)


def sigmoid(v: Value) -> Expression:
    """1 / (1 + exp(-v))."""
    return call("sigmoid", v)


def softplus(v: Value) -> Expression:
    """log(1 + exp(v))."""
    return call("softplus", v)


def abs(v: Value) -> Expression:
    return call("abs", v)


def maximum(a: Value, b: Value) -> Expression:
    return call("maximum", a, b)


def minimum(a: Value, b: Value) -> Expression:
    return call("minimum", a, b)


def clip(v: Value, lower: Value = None, upper: Value = None) -> Expression:
    return call("clip", v, lower, upper)


def where(condition: Value, a: Value, b: Value) -> Expression:
    """Outside outputs, the condition must be free of unknowns."""
    return call("where", condition, a, b)


def sum(v: Value, *, axis: Optional[int] = None) -> Expression:
    """Over entries, never over the table's rows; so are the others that take an axis."""
    return call("sum", v, axis=axis)


def max(v: Value, *, axis: Optional[int] = None) -> Expression:
    return call("max", v, axis=axis)


def min(v: Value, *, axis: Optional[int] = None) -> Expression:
    return call("min", v, axis=axis)


def norm(v: Value, *, axis: Optional[int] = None) -> Expression:
    """The Euclidean norm."""
    return call("norm", v, axis=axis)


def logsumexp(v: Value, *, axis: Optional[int] = None) -> Expression:
    return call("logsumexp", v, axis=axis)


def argmax(v: Value, *, axis: Optional[int] = None) -> Expression:
    """For outputs. It counts from 0."""
    return call("argmax", v, axis=axis)


def argmin(v: Value, *, axis: Optional[int] = None) -> Expression:
    """For outputs. It counts from 0."""
    return call("argmin", v, axis=axis)


def softmax(v: Value) -> Expression:
    return call("softmax", v)


def cumsum(v: Value) -> Expression:
    return call("cumsum", v)


def concat(*parts: Value) -> Expression:
    """Joins numbers and vectors."""
    return call("concat", *parts)


def project(v: Value, *, total: Value = None, at_most: Value = None, lower: Value = None,
            upper: Value = None) -> Expression:
    """The nearest vector within the bounds that has that sum. lower is 0 unless given."""
    return call("project", v, total=total, at_most=at_most, lower=lower, upper=upper)


def fixed(v: Value) -> Expression:
    """v, which the players take as given."""
    return call("fixed", v)


def len(v: Value) -> Expression:
    """The number of a vector's entries, or of a matrix's rows."""
    return call("len", v)


def transpose(M: Value) -> Expression:
    return call("transpose", M)
