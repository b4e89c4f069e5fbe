"""The values of a Model, and their operators."""

from __future__ import annotations

import math
import numbers
from typing import Any, Callable, NoReturn, Optional

import numpy as np
from numpy.typing import NDArray

from . import _data
from ._model import current, users_place
from ._text import ATOM, COMPARISON, POWER, PRODUCT, SIGN, SUM, Node

LONGEST_LIST = 32  # of numbers; a longer one becomes a parameter

UFUNC_OPERATORS = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "true_divide": "/",
    "power": "**", "matmul": "@", "less": "<", "less_equal": "<=", "greater": ">",
    "greater_equal": ">=", "equal": "==", "not_equal": "!=",
}
UFUNC_CALLS = {"absolute": "abs", "expit": "sigmoid",
               **{name: name for name in ("exp", "log", "sqrt", "tanh", "maximum", "minimum")}}


def _operator(symbol: str, reflected: bool = False) -> Callable[[Expression, Any], Expression]:
    def method(self: Expression, other: Any) -> Expression:
        return _binary(other, symbol, self) if reflected else _binary(self, symbol, other)
    return method


def _refusal(message: str) -> Callable[..., NoReturn]:
    def method(*_: object, **__: object) -> NoReturn:
        raise TypeError(message)
    return method


class Expression:
    """A number, a vector or a matrix of a game. It has no value until the game is solved."""

    __pandas_priority__ = 5000  # makes pandas leave series * expression to this class

    def __init__(self, node: Node) -> None:
        self._model = current()
        self._node = self._model._add(node)

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __pow__, __rpow__ = _operator("**"), _operator("**", True)
    __matmul__, __rmatmul__ = _operator("@"), _operator("@", True)
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("<", "<=", ">", ">="))

    def __eq__(self, other: Any) -> Expression:  # type: ignore[override]
        return _binary(self, "==", other)

    def __ne__(self, other: Any) -> Expression:  # type: ignore[override]
        return _binary(self, "!=", other)

    __hash__ = object.__hash__

    def __neg__(self) -> Expression:
        return Writer().text("-").value(self, SIGN).finish(SIGN)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return call("abs", self)

    @property
    def T(self) -> Expression:
        return call("transpose", self)

    def __getitem__(self, key: Any) -> Expression:
        writer = Writer().value(self, ATOM).text("[")
        for axis, subscript in enumerate(key if isinstance(key, tuple) and key else [key]):
            writer.text(", " * (axis > 0))
            if not isinstance(subscript, slice):
                writer.value(subscript)
                continue
            parts = [subscript.start, subscript.stop, subscript.step]
            for k, part in enumerate(parts[:2] if subscript.step is None else parts):
                writer.text(":" * (k > 0))
                if part is not None:
                    writer.value(part)
        return writer.text("]").finish()

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Expression:
        """NumPy comes here for array * expression too."""
        name = ufunc.__name__
        if "out" in keywords:
            raise TypeError("an array cannot hold an expression: write a = a + b for a += b")
        if method == "__call__" and not keywords and name in UFUNC_OPERATORS:
            return _binary(inputs[0], UFUNC_OPERATORS[name], inputs[1])
        if method == "__call__" and not keywords and name in UFUNC_CALLS:
            return call(UFUNC_CALLS[name], *inputs)
        self.__array__()

    __array__ = __float__ = __index__ = _refusal(
        "an expression has no numbers yet, so NumPy and math cannot work on it: "
        "use the functions of polyak.lang, such as L.sum, L.mean and L.concat")
    __bool__ = _refusal(
        "an expression is neither true nor false yet: for `if`, max and min use L.where, "
        "L.maximum and L.minimum, and write a <= x <= b as two comparisons")
    __iter__ = __len__ = _refusal(
        "an expression's length is not known until the data is read, so Python cannot count or "
        "iterate over it: use L.sum(v), L.max(v) or L.len(v), or v[k] for k in range(…)")
    __and__ = __rand__ = __or__ = __ror__ = __invert__ = _refusal(
        "conditions are 0 or 1: write a * b for and, L.maximum(a, b) for or, and 1 - a for not")
    __setitem__ = _refusal("entries cannot be assigned: build the vector with L.concat or L.where")

    def __repr__(self) -> str:
        file, line = self._node.place
        return f"<Expression {self._node.name or '…'.join(self._node.form)} of {file}:{line}>"


class Writer:
    """Builds one node from left to right."""

    def __init__(self) -> None:
        self.model = current()
        self.form = [""]
        self.operands: list[tuple[Node, int]] = []

    def text(self, text: str) -> Writer:
        self.form[-1] += text
        return self

    def value(self, value: Any, needed: int = COMPARISON) -> Writer:
        if isinstance(value, Expression):
            if value._model is not self.model:
                raise ValueError(f"{value!r} belongs to another Model: make it again in this one")
            self.operands.append((value._node, needed))
            self.form.append("")
            return self
        if value is None or isinstance(value, (bool, np.bool_)):
            return self.text(str(value))
        if isinstance(value, str):
            return self.text(_quoted(value))
        if isinstance(value, numbers.Real):
            text = _numeral(value)
            return self.text(f"({text})" if text[0] == "-" and needed > SIGN else text)
        if isinstance(value, (list, tuple, range)) and not (
                len(value) > LONGEST_LIST and all(isinstance(v, numbers.Real) for v in value)):
            self.text("[")
            for k, item in enumerate(value):
                self.text(", " * (k > 0)).value(item)
            return self.text("]")
        if isinstance(value, np.ndarray) and value.dtype.hasobject:
            return self.value(value.tolist(), needed)
        array = as_array(value)
        return self.value(_constant(array) if array.ndim else array.item(), needed)

    def call(self, function: str, *arguments: Any, **keywords: Any) -> Writer:
        given = [("", argument) for argument in arguments]
        given += [(f"{name}=", value) for name, value in keywords.items() if value is not None]
        self.text(f"{function}(")
        for k, (prefix, value) in enumerate(given):
            self.text(", " * (k > 0) + prefix).value(value)
        return self.text(")")

    def finish(self, binds: int = ATOM, name: Optional[str] = None, is_input: bool = False,
               is_statement: bool = False) -> Expression:
        return Expression(Node(self.form, self.operands, binds, users_place(), name,
                               is_input and not self.operands, is_statement))


def call(function: str, *arguments: Any, **keywords: Any) -> Expression:
    return Writer().call(function, *arguments, **keywords).finish()


def read(function: str, *arguments: Any) -> Expression:
    """A call that reads the table or a parameter. It is written once."""
    name = str(arguments[0] if arguments else "") or function
    return Writer().call(function, *arguments).finish(name=name, is_input=True)


def state(function: str, *arguments: Any, **keywords: Any) -> None:
    Writer().call(function, *arguments, **keywords).finish(is_statement=True)


def as_array(value: Any) -> NDArray[np.float64]:
    """A copy, since the user may go on to change theirs."""
    if _data.is_sparse(value):
        value = value.toarray()
    if not isinstance(value, (list, tuple, range)) and not hasattr(value, "__array__"):
        raise TypeError(f"a game holds expressions, numbers, lists and arrays, "
                        f"and this is a {type(value).__name__}")
    array = np.array(_data.numbers("an array in a game", value), float)
    if array.ndim > 2 or array.size == 0:
        raise ValueError(f"an array in a game is a vector or a matrix, not of shape {array.shape}")
    if np.isnan(array).any():
        raise ValueError("an array in a game must hold no NaN")
    return array


def _constant(array: NDArray[np.float64]) -> Expression:
    if np.isfinite(array).all():
        return read("param", current()._keep(array))
    # A parameter is finite, but a bound need not be.
    signs = _constant(np.sign(array) * np.isinf(array))
    finite = _constant(np.where(np.isinf(array), 0, array))
    return call("where", signs > 0, math.inf, call("where", signs < 0, -math.inf, finite))


def _binary(left: Any, symbol: str, right: Any) -> Expression:
    if symbol == "**":
        binds, needs = POWER, (ATOM, SIGN)
    elif symbol in ("+", "-"):
        binds, needs = SUM, (SUM, PRODUCT)
    elif symbol in ("*", "/", "@"):
        binds, needs = PRODUCT, (PRODUCT, SIGN)
    else:
        binds, needs = COMPARISON, (SUM, SUM)
    return Writer().value(left, needs[0]).text(f" {symbol} ").value(right, needs[1]).finish(binds)


def _numeral(value: numbers.Real) -> str:
    if math.isnan(value):
        raise ValueError("a number in a game must not be NaN")
    return repr(float(value)).removesuffix(".0")


def _quoted(text: str) -> str:
    escaped = ("\\" + c if c in '"\\' else c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return '"' + "".join(escaped) + '"'
