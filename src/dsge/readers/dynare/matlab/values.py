"""MATLAB's values, with their indexing and their operators. No value is ever changed in place."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import limits


@dataclass(frozen=True)
class Handle:
    """A function as a value, such as @(x) x^2."""

    apply: Callable[[list[Value]], Value]


@dataclass(frozen=True)
class Complex:
    """Such as a polynomial's roots. It is kept apart from `Array`, so that only what expects it can take it."""

    array: Array


Array: TypeAlias = NDArray[Any]  # always of two dimensions: real, logical, or of objects for a cell array
Value: TypeAlias = Array | Complex | str | Handle | dict[str, "Value"] | Callable[[], "Value"]  # run when read
Subscript: TypeAlias = Value | None  # None for a colon


class Unknown(Exception):
    """This is more than arithmetic, or rests on something that was."""


def unknown() -> Value:
    """What a variable holds once a skipped statement may have set it."""
    raise Unknown


EMPTY: Array = np.zeros((0, 0))


def matrix(value: Any) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or array.ndim > 2:
        raise Unknown
    return np.atleast_2d(array if array.dtype == bool else array.astype(float, copy=False))


def narrowed(array: Array) -> Value:
    """As in MATLAB, a result with no imaginary part is real."""
    return Complex(np.atleast_2d(array)) if np.iscomplexobj(array) and array.imag.any() else matrix(array.real)


def complex_or_real(value: Value) -> Array:
    return value.array if isinstance(value, Complex) else numeric(value)


def column(values: Sequence[float]) -> Array:
    return np.array(values, float).reshape(-1, 1)


def cells(items: Sequence[Value]) -> Array:
    result = np.empty((len(items), 1), object)
    for k, item in enumerate(items):
        result[k, 0] = item
    return result


def is_cell(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def numeric(value: Value) -> Array:
    if not isinstance(value, np.ndarray) or value.dtype == object:
        raise Unknown
    return value.astype(float, copy=False)


def scalar(value: Value) -> float:
    array = numeric(value)
    if array.size != 1:
        raise Unknown
    return float(array.item())


def whole(value: Value) -> int:
    number = scalar(value)
    if not number.is_integer():
        raise Unknown
    return int(number)


def text(value: Value) -> str:
    """A list of names is a cell array today and was a matrix of characters, so one cell passes for its text."""
    if isinstance(value, np.ndarray) and is_cell(value) and value.size == 1:
        value = value.item()
    if not isinstance(value, str):
        raise Unknown
    return value


def truth(value: Value) -> bool:
    array = numeric(value)
    if np.isnan(array).any():
        raise Unknown
    return bool(array.size and array.all())


def shape(value: Value) -> tuple[int, ...]:
    value = value.array if isinstance(value, Complex) else value
    return value.shape if isinstance(value, np.ndarray) else (1, len(value)) if isinstance(value, str) else (1, 1)


def allow(*sizes: float) -> None:
    """Before an array of this shape is made."""
    if not math.prod(max(size, 1) for size in sizes) <= limits.MATLAB_ELEMENTS:
        raise Unknown


def span(first: float, step: float, last: float) -> Array:
    count = max(math.floor((last - first) / step * (1 + 4e-16)) + 1, 0) if step else 0
    allow(count)
    return matrix(first + step * np.arange(count))


def join(items: Sequence[Value], axis: int) -> Value:
    """[a, b] on axis 1, and [a; b] on axis 0."""
    allow(sum(math.prod(shape(item)) for item in items))
    items = [item for item in items if math.prod(shape(item))] or items[:1]
    if len(items) < 2:
        return items[0] if items else EMPTY
    if any(isinstance(item, str) for item in items):
        return "".join(map(text, items)) if axis else cells(items)
    if any(map(is_cell, items)):
        return np.concatenate([i if isinstance(i, np.ndarray) and is_cell(i) else cells([i]) for i in items], axis)
    return np.concatenate([matrix(item) for item in items], axis)


def _positions(subscript: Subscript, length: int) -> NDArray[np.intp]:
    if subscript is None:
        return np.arange(length)
    if isinstance(subscript, np.ndarray) and subscript.dtype == bool:
        return np.flatnonzero(subscript.ravel("F"))
    wanted = numeric(subscript).ravel("F")
    if not ((wanted >= 1) & (wanted <= limits.MATLAB_ELEMENTS) & (wanted == np.floor(wanted))).all():
        raise Unknown
    return wanted.astype(np.intp) - 1


def select(value: Value, subscripts: Sequence[Subscript]) -> Value:
    """value(subscripts)."""
    if isinstance(value, Complex):
        return narrowed(np.asarray(select(value.array, subscripts)))
    if isinstance(value, str):
        return "".join(np.ravel(select(cells(list(value)).T, subscripts)).tolist())  # type: ignore[arg-type]
    if not isinstance(value, np.ndarray) or len(subscripts) not in (1, 2):
        raise Unknown
    if len(subscripts) == 2:
        rows, columns = map(_positions, subscripts, value.shape)
        allow(len(rows), len(columns))
        return value[np.ix_(rows, columns)]
    (subscript,) = subscripts
    chosen: Array = value.ravel("F")[_positions(subscript, value.size)]
    if subscript is None:
        return chosen.reshape(-1, 1)
    if 1 in value.shape and value.size > 1 and 1 in shape(subscript):
        return chosen.reshape((-1, 1) if value.shape[1] == 1 else (1, -1))
    return chosen.reshape(shape(subscript) if chosen.size == math.prod(shape(subscript)) else (-1, 1), order="F")


def store(value: Value, subscripts: Sequence[Subscript], new: Value) -> Value:
    """The value after value(subscripts) = new. It grows as needed, and [] deletes."""
    if not (isinstance(value, np.ndarray) and isinstance(new, np.ndarray)) or len(subscripts) not in (1, 2):
        raise Unknown
    if new.shape == (0, 0) and not is_cell(new):
        return _delete(value, subscripts)
    if len(subscripts) == 1:
        places = _positions(subscripts[0], value.size)
        length = max(value.size, int(places.max(initial=-1)) + 1)
        if length > value.size and min(value.shape) > 1:
            raise Unknown
        size = value.shape if length == value.size else (length, 1) if value.shape[0] > 1 else (1, length)
        result = _grown(value, size, new)
        result[np.unravel_index(places, size, order="F")] = new.ravel("F")
        return result
    lengths = value.shape if value.size else [new.size if 1 in new.shape else n for n in new.shape]
    rows, columns = map(_positions, subscripts, lengths)
    needed = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
    result = _grown(value, tuple(map(max, value.shape, needed)), new)
    flat = 1 in new.shape and new.size > 1 and 1 in (len(rows), len(columns))
    result[np.ix_(rows, columns)] = new.reshape(len(rows), len(columns)) if flat else new
    return result


def _grown(value: Array, size: tuple[int, ...], new: Array) -> Array:
    allow(*size)
    result = np.zeros(size, np.result_type(value, new) if value.size else new.dtype)
    if value.size:
        result[: value.shape[0], : value.shape[1]] = value
    return result


def _delete(value: Array, subscripts: Sequence[Subscript]) -> Array:
    if len(subscripts) == 1 and 1 in value.shape:
        axis, subscript = int(value.shape[0] == 1), subscripts[0]
    elif len(subscripts) == 2 and (subscripts[0] is None or subscripts[1] is None):
        axis = int(subscripts[0] is None)
        subscript = subscripts[axis]
    else:
        raise Unknown
    return np.delete(value, _positions(subscript, value.shape[axis]), axis)


_ELEMENTWISE: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".\\": lambda a, b: b / a,
    ".^": np.power,
    "<": np.less,
    ">": np.greater,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}
_LARGEST_FACTORED = 500


def square(value: Value) -> Array:
    """A matrix that is small enough to factor at once."""
    array = numeric(value)
    if max(array.shape) > _LARGEST_FACTORED:
        raise Unknown
    return array


def _operate_on_complex(op: str, a: Array, b: Array) -> Value:
    """Octave and MATLAB order complex numbers differently, so < and > are unknown."""
    if op == "*" and 1 not in (a.size, b.size):
        allow(a.shape[0], b.size)
        return narrowed(a @ b)
    op = "." + op if op == "*" or (op == "/" and b.size == 1) or (op == "^" and a.size == b.size == 1) else op
    if op not in ("+", "-", ".*", "./", ".^", "==", "~=", "!="):
        raise Unknown
    allow(*map(max, a.shape, b.shape))
    return narrowed(_ELEMENTWISE[op](a, b))


def operate(op: str, left: Value, right: Value) -> Value:
    if isinstance(left, Complex) or isinstance(right, Complex):
        return _operate_on_complex(op, complex_or_real(left), complex_or_real(right))
    a, b = numeric(left), numeric(right)
    if op in _ELEMENTWISE or {"*": 1 in (a.size, b.size), "/": b.size == 1, "\\": a.size == 1}.get(
        op, a.size == b.size == 1
    ):
        if a.shape != b.shape:
            allow(*map(max, a.shape, b.shape))
        return _ELEMENTWISE[op if op in _ELEMENTWISE else "." + op](a, b)
    if op == "*":
        allow(a.shape[0], b.shape[1])
        allow(a.size * b.shape[1] / 100)
        return matrix(a @ b)
    if op == "^":
        return matrix(np.linalg.matrix_power(square(a), whole(b)))
    return _divide(a, b) if op == "\\" else _divide(b.T, a.T).T


def _divide(a: Array, b: Array) -> Array:
    if a.shape[0] == a.shape[1]:
        return matrix(np.linalg.solve(square(a), b))
    solution, _, rank, _ = np.linalg.lstsq(a, b, rcond=None)
    if rank < a.shape[1]:  # MATLAB would choose another of the many solutions
        raise Unknown
    return matrix(solution)
