"""The MATLAB functions that we evaluate. Each only computes: none reads, writes or runs anything."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .values import (
    Array,
    Unknown,
    Value,
    allow,
    cells,
    complex_or_real,
    is_cell,
    join,
    matrix,
    narrowed,
    numeric,
    operate,
    scalar,
    shape,
    square,
    text,
    whole,
)

_FORMAT = re.compile(r"%[-+ 0#]*\d{0,2}(?:\.\d{1,2})?[sdiufeg]")


def _elementwise(function: Callable[..., Any]) -> Callable[..., Array]:
    def apply(*values: Value) -> Array:
        arrays = [numeric(value) for value in values]
        if len(arrays) != getattr(function, "nin", len(arrays)):  # NumPy would write into a further one
            raise Unknown
        allow(*np.broadcast_shapes(*(array.shape for array in arrays)))
        return matrix(function(*arrays))

    return apply


def _special(name: str, x: Array) -> Any:
    from scipy import special

    return getattr(special, name)(x)


def _size(*sizes: Value) -> tuple[int, ...]:
    found = [max(int(size), 0) for value in sizes for size in numeric(value).ravel()] or [1]
    found = found * 2 if len(found) == 1 else found
    allow(*found)
    return tuple(found)


def _filled(value: float) -> Callable[..., Array]:
    return lambda *sizes: matrix(np.full(_size(*sizes), value))


def _axis(value: Value, dimension: Value | None) -> int:
    return int(shape(value)[0] == 1) if dimension is None else whole(dimension) - 1


def _reduction(function: Callable[..., Any]) -> Callable[..., Array]:
    def apply(x: Value, dimension: Value | None = None) -> Array:
        array = numeric(x).reshape(-1, 1) if shape(x) == (0, 0) and dimension is None else numeric(x)
        return matrix(function(array, axis=_axis(array, dimension), keepdims=True))

    return apply


def _running(function: Callable[..., Any]) -> Callable[..., Array]:
    return lambda x, dimension=None: matrix(function(numeric(x), axis=_axis(x, dimension)))


def _extreme(function: np.ufunc) -> Callable[..., Array]:
    def apply(a: Value, b: Value | None = None, dimension: Value | None = None) -> Array:
        if b is None or dimension is not None:
            return _reduction(function.reduce)(a, dimension)
        return _elementwise(function)(a, b)

    return apply


def _spread(function: Callable[..., Any]) -> Callable[..., Array]:
    def apply(x: Value, biased: Value | None = None, dimension: Value | None = None) -> Array:
        lost = 0 if biased is not None and numeric(biased).any() else 1
        return _reduction(partial(function, ddof=min(lost, shape(x)[_axis(x, dimension)] - 1)))(x, dimension)

    return apply


def _diagonal(x: Value) -> Array:
    array = numeric(x)
    if 1 not in array.shape:
        return np.diag(array).reshape(-1, 1)
    allow(array.size, array.size)
    return np.diag(array.ravel())


def _repeat(x: Value, *counts: Value) -> Array:
    allow(*shape(x), *_size(*counts))
    return matrix(np.tile(numeric(x), _size(*counts)))


def _kronecker(a: Value, b: Value) -> Array:
    allow(*shape(a), *shape(b))
    return matrix(np.kron(numeric(a), numeric(b)))


def _reshape(x: Value, *sizes: Value) -> Array:
    wanted = [int(n) for size in sizes for n in (numeric(size).ravel() if math.prod(shape(size)) else [-1])]
    return matrix(numeric(x).reshape(wanted, order="F"))


def _evenly(first: Value, last: Value, count: Value | None = None) -> Array:
    return matrix(np.linspace(scalar(first), scalar(last), 100 if count is None else _size(count, matrix(1))[0]))


def _find(x: Value) -> Array:
    found = matrix(np.flatnonzero(numeric(x).ravel("F")) + 1)
    return found if shape(x)[0] == 1 else found.T


def _same(a: Value, b: Value) -> Array:
    a, b = (value if is_cell(value) else cells([value]) for value in (a, b))
    equal = np.vectorize(lambda x, y: isinstance(x, str) and isinstance(y, str) and x == y, otypes=[bool])
    allow(*np.broadcast_shapes(shape(a), shape(b)))
    return matrix(equal(a, b))


def _equal(a: Value, b: Value) -> Array:
    return matrix(np.array_equal(numeric(a), numeric(b)))


def _match(name: Value, names: Value, exact: Value | None = None) -> Array:
    known = [text(item).rstrip() for item in np.ravel(np.asarray(names, object))]
    return _find(matrix([item == text(name) if exact else item.startswith(text(name)) for item in known])).T


def _format(pattern: Value, *values: Value) -> str:
    items: list[Any] = [text(value) if isinstance(value, str) or is_cell(value) else scalar(value) for value in values]
    fields = _FORMAT.findall(text(pattern))
    if len(fields) != len(items) or "%" in _FORMAT.sub("", text(pattern)):
        raise Unknown
    for field, item in zip(fields, items, strict=True):
        if not isinstance(item, str) and (field[-1] == "s" or (field[-1] in "diu" and not item.is_integer())):
            raise Unknown
    allow(sum(len(str(item)) for item in items))
    return text(pattern) % tuple(items)


def _number_as_text(x: Value, digits: Value | None = None) -> str:
    if isinstance(x, str):
        return x
    value = scalar(x)
    if digits is None and value.is_integer():
        return str(int(value))
    return (
        f"{value:.{min(whole(digits), 99) if digits is not None else max(math.floor(math.log10(abs(value))), 0) + 5}g}"
    )


def _round(x: Array, digits: Array | float = 0.0) -> Any:
    return np.sign(x) * np.floor(np.abs(x) * 10.0**digits + 0.5) / 10.0**digits


def _normal_density(x: Array, mean: Array | float = 0, sd: Array | float = 1) -> Any:
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))


def _structure(*pairs: Value) -> Value:
    if any(map(is_cell, pairs)):
        raise Unknown
    return dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True))


def _fields(value: Value) -> list[str]:
    if not isinstance(value, dict):
        raise Unknown
    return list(value)


_NUMPY = "exp expm1 log log2 log10 log1p sqrt cbrt sign sin cos tan sinh cosh tanh floor ceil isnan isinf isfinite"
_SCIPY = "erf erfc erfinv erfcinv gamma gammaln"
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _NUMPY.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    **{name: partial(_special, name) for name in _SCIPY.split()},
    "fix": np.trunc,
    "round": _round,
    "mod": lambda a, b: np.where(b == 0, a, np.mod(a, b)),
    "rem": np.fmod,
    "nthroot": lambda x, n: np.where(n % 2 == 1, np.sign(x) * np.abs(x) ** (1 / n), x ** (1 / n)),
    "power": np.power,
    "not": np.logical_not,
    "logical": lambda x: x != 0,
    "double": lambda x: x,
    "transpose": lambda x: x.T,
    "flipud": lambda x: x[::-1],
    "fliplr": lambda x: x[:, ::-1],
    "triu": lambda x: np.triu(x),
    "tril": lambda x: np.tril(x),
    "normpdf": _normal_density,
    "normcdf": lambda x, mean=0, sd=1: _special("ndtr", (x - mean) / sd),
    "norminv": lambda p, mean=0, sd=1: mean + sd * _special("ndtri", p),
    "logncdf": lambda x, mean=0, sd=1: _special("ndtr", (np.log(x) - mean) / sd),
    "lognpdf": lambda x, mean=0, sd=1: _normal_density(np.log(x), mean, sd) / x,
}
_FILLS = {"zeros": 0.0, "ones": 1.0, "true": True, "false": False}
_FILLS |= {"NaN": math.nan, "nan": math.nan, "Inf": math.inf, "inf": math.inf}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _elementwise(function) for name, function in _ELEMENTWISE.items()},
    **{name: _filled(value) for name, value in _FILLS.items()},
    **{name: _reduction(getattr(np, name)) for name in ("sum", "prod", "mean", "median", "any", "all", "nanmean")},
    "pi": lambda: matrix(math.pi),
    "eps": lambda: matrix(np.finfo(float).eps),
    "cumsum": _running(np.cumsum),
    "cumprod": _running(np.cumprod),
    "sort": _running(np.sort),
    "diff": lambda x: _running(np.diff)(x),
    "max": _extreme(np.fmax),
    "min": _extreme(np.fmin),
    "std": _spread(np.std),
    "var": _spread(np.var),
    "eye": lambda *sizes: matrix(np.eye(_size(*sizes)[0], _size(*sizes)[1])),
    "diag": _diagonal,
    "vertcat": lambda *parts: join(parts, 0),
    "horzcat": lambda *parts: join(parts, 1),
    "repmat": _repeat,
    "kron": _kronecker,
    "reshape": _reshape,
    "linspace": _evenly,
    "find": _find,
    "inv": lambda x: matrix(np.linalg.inv(square(x))),
    "det": lambda x: matrix(np.linalg.det(square(x))),
    "chol": lambda x: matrix(np.linalg.cholesky(square(x).T).T),
    "trace": lambda x: matrix(np.trace(numeric(x))),
    "norm": lambda x: matrix(np.linalg.norm(square(x), 2)),
    "rcond": lambda x: matrix(1 / np.linalg.cond(square(x), 1)),
    "cond": lambda x: matrix(np.linalg.cond(square(x))),
    "rank": lambda x: matrix(np.linalg.matrix_rank(square(x))),
    "pinv": lambda x: matrix(np.linalg.pinv(square(x))),
    "roots": lambda x: narrowed(np.roots(square(x).ravel())[:, None]),
    "polyval": lambda p, x: matrix(np.polyval(square(p).ravel(), numeric(x))),
    "dot": lambda a, b: matrix(np.dot(numeric(a).squeeze(), numeric(b).squeeze()).item()),
    "mpower": partial(operate, "^"),
    "size": lambda x, dimension=None: matrix(shape(x) if dimension is None else shape(x)[whole(dimension) - 1]),
    "length": lambda x: matrix(max(shape(x)) if min(shape(x)) else 0),
    "numel": lambda x: matrix(math.prod(shape(x))),
    "rows": lambda x: matrix(shape(x)[0]),
    "columns": lambda x: matrix(shape(x)[1]),
    "isempty": lambda x: matrix(0 in shape(x)),
    "isreal": lambda x: matrix(np.isrealobj(array := complex_or_real(x)) and not np.isnan(array).any()),
    "imag": lambda x: matrix(complex_or_real(x).imag + 0 * complex_or_real(x).real),  # sqrt(-1) is NaN here
    "real": lambda x: matrix(complex_or_real(x).real),
    "abs": lambda x: matrix(np.abs(complex_or_real(x))),
    "conj": lambda x: narrowed(complex_or_real(x).conj()),
    "ndims": lambda x: matrix(len(shape(x))),
    "isscalar": lambda x: matrix(shape(x) == (1, 1)),
    "ischar": lambda x: matrix(isinstance(x, str)),
    "isequal": lambda a, b: _same(a, b) if isinstance(a, str) and isinstance(b, str) else _equal(a, b),
    "isfield": lambda x, name: matrix(text(name) in _fields(x)),
    "optimset": lambda *_: {},
    "optimoptions": lambda *_: {},
    "isoctave": lambda: matrix(False),
    "matlab_ver_less_than": lambda _: matrix(False),
    "user_has_matlab_license": lambda _: matrix(True),
    "struct": _structure,
    "fieldnames": lambda x: cells(_fields(x)),
    "strcmp": _same,
    "strmatch": _match,
    "varlist_indices": lambda name, names: _match(name, names, "exact"),
    "strcat": lambda *parts: join([text(part).rstrip() for part in parts], 1),
    "deblank": lambda x: text(x).rstrip(),
    "strtrim": lambda x: text(x).strip(),
    "char": lambda *parts: cells(parts) if len(parts) > 1 else parts[0] if is_cell(parts[0]) else text(parts[0]),
    "cellstr": lambda x: x if is_cell(x) else cells([text(x)]),
    "sprintf": _format,
    "num2str": _number_as_text,
    "int2str": lambda x: _number_as_text(_round(numeric(x))),
}

_HOUSEKEEPING = "clc close format more warning tic toc beep dbstop pkg global"
_SHOWING = """
    disp display fprintf skipline figure subplot plot plot3 bar area hist histogram scatter surf mesh contour line title
    xlabel ylabel zlabel legend axis xlim ylim hold grid box set print saveas orient sgtitle suptitle text drawnow pause
    xticks yticks xticklabels yline xline colormap dyntable save diary write_latex_definitions collect_latex_files
    write_latex_parameter_table write_latex_prior_table
"""
HOUSEKEEPING = frozenset(_HOUSEKEEPING.split())
"""These manage MATLAB's own session, so to pass over them is to skip nothing."""
CLOCKS = frozenset(["clock", "cputime", "etime", "now", "tic", "toc"])
"""A time is only ever shown. It is unknown, and so is whatever else may be made of it."""
SHOWING = frozenset(_SHOWING.split())
"""These only plot, print or save."""
