"""The values of the macro language, and its operators and functions on them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

Value: TypeAlias = "bool | float | str | tuple[Value, ...] | list[Value]"  # a list is an array, never changed
Spend = Callable[[float], None]


class MacroFault(Exception):
    """A fault in the directive or substitution at hand."""


_KINDS = {bool: "a boolean", float: "a real", str: "a string", tuple: "a tuple", list: "an array"}
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}


def kind(value: Value) -> str:
    return _KINDS[type(value)]


def show(value: Value) -> str:
    """The text that `@{...}` writes."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(show, value)))


def weight(value: Value, spend: Spend) -> None:
    """Pay for a walk through the whole value: arrays that share their parts may be far larger than they look."""
    if isinstance(value, list | tuple):
        spend(1 + len(value) / 8)
        for item in value:
            if not isinstance(item, float):
                weight(item, spend)
    elif isinstance(value, str):
        spend(len(value) / 100)


def truth(value: Value) -> bool:
    if not isinstance(value, bool | float):
        raise MacroFault(f"a condition must be a boolean or a real, not {kind(value)}")
    return bool(value)


def real(value: Value) -> float:
    if not isinstance(value, float):
        raise MacroFault(f"a real is needed here, not {kind(value)}")
    return value


def _key(value: Value) -> object:
    """Equal for equal values. Unlike in Python, true is not 1."""
    return (type(value), tuple(map(_key, value)) if isinstance(value, list | tuple) else value)


def span(first: float, step: float, last: float, spend: Spend) -> list[Value]:
    if step == 0 or not math.isfinite(first + step + last):
        raise MacroFault("this range never ends, so it passes every limit")
    spend(max((last - first) / step, 0))
    found: list[Value] = []
    for _ in range(int(max((last - first) / step, 0)) + 2):
        if (last - first) * step >= 0:
            found.append(first)
        first += step
    return found


def binary(op: str, a: Value, b: Value, spend: Spend) -> Value:
    if isinstance(a, float) and isinstance(b, float) and op in _ARITHMETIC:
        return _real_result(_ARITHMETIC[op], a, b)
    weight(a, spend)
    weight(b, spend)
    if op in ("==", "!="):
        return (_key(a) == _key(b)) == (op == "==")
    if op == "in" and isinstance(b, list | tuple):
        return _key(a) in map(_key, b)
    if op in _ORDER and type(a) is type(b) and isinstance(a, float | str):
        return bool(_ORDER[op](a, b))
    if op == "+" and isinstance(a, str) and isinstance(b, str):
        return a + b
    if isinstance(a, list) and isinstance(b, list) and op in "+-*|&":
        return _on_arrays(op, a, b, spend)
    if op == "^" and isinstance(a, list) and isinstance(b, float) and b >= 1 and b.is_integer():
        spend(b)
        result = a
        for _ in range(int(b) - 1):
            result = _on_arrays("*", result, a, spend)
            weight(result, spend)
        return result
    raise MacroFault(f"'{op}' does not apply to {kind(a)} and {kind(b)}")


def _on_arrays(op: str, a: list[Value], b: list[Value], spend: Spend) -> list[Value]:
    if op == "+":
        return a + b
    if op == "*":
        spend(len(a) * len(b))
        return [(*parts(x), *parts(y)) for x in a for y in b]
    if op == "-":
        removed = set(map(_key, b))
        return [x for x in a if _key(x) not in removed]
    held = set(map(_key, a))
    if op == "&":
        return [y for y in b if _key(y) in held]
    return a + list({_key(y): y for y in b if _key(y) not in held}.values())


def parts(value: Value) -> tuple[Value, ...]:
    return value if isinstance(value, tuple) else (value,)


def index(value: Value, subscripts: Sequence[Value]) -> Value:
    if not isinstance(value, str | list | tuple):
        raise MacroFault(f"{kind(value)} has no elements")
    wanted = [real(k) for item in subscripts for k in (item if isinstance(item, list) else [item])]
    for k in wanted:
        if not (k.is_integer() and 1 <= k <= len(value)):
            raise MacroFault(f"there is no element {show(k)} in {kind(value)} of length {len(value)}")
    if isinstance(value, str):
        return "".join(value[int(k) - 1] for k in wanted)
    chosen = [value[int(k) - 1] for k in wanted]
    return chosen[0] if len(chosen) == 1 else chosen


def cast(to: str, value: Value) -> Value:
    if to == "string":
        return show(value)
    if to in ("array", "tuple"):
        items = value if isinstance(value, list | tuple) else [value]
        return list(items) if to == "array" else tuple(items)
    if isinstance(value, list | tuple):
        if len(value) != 1:
            raise MacroFault(f"{kind(value)} of length {len(value)} cannot be cast to {to}")
        return cast(to, value[0])
    if to == "bool" and isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        return float(value) if to == "real" else bool(float(value))
    except ValueError:
        raise MacroFault(f'"{value}" cannot be cast to {to}') from None


def _real_result(function: Callable[..., Any], *numbers: float) -> float:
    try:
        return float(function(*numbers))
    except ZeroDivisionError:
        return math.copysign(math.inf, numbers[0]) if numbers[0] else math.nan
    except OverflowError:
        return math.inf
    except ValueError:
        return math.nan


_PLAIN = "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
_ON_REALS: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {
    **{name: (getattr(math, name), (1,)) for name in _PLAIN.split()},
    "ln": (math.log, (1,)),
    "abs": (abs, (1,)),
    "sign": (lambda x: (x > 0) - (x < 0), (1,)),
    "round": (lambda x: math.copysign(math.floor(abs(x) + 0.5), x), (1,)),
    "max": (max, (2,)),
    "min": (min, (2,)),
    "mod": (math.fmod, (2,)),
    "normpdf": (lambda x, m=0, s=1: math.exp(-(((x - m) / s) ** 2) / 2) / (s * math.sqrt(2 * math.pi)), (1, 3)),
    "normcdf": (lambda x, m=0, s=1: math.erfc((m - x) / (s * math.sqrt(2))) / 2, (1, 3)),
}
_TYPES = {"isboolean": bool, "isreal": float, "isstring": str, "istuple": tuple, "isarray": list}
FUNCTIONS = frozenset([*_ON_REALS, *_TYPES, "length", "isempty", "empty", "sum"])


def call(name: str, arguments: Sequence[Value], spend: Spend) -> Value:
    function, counts = _ON_REALS.get(name, (None, (1,)))
    if len(arguments) not in counts:
        raise MacroFault(f"{name}() takes {' or '.join(map(str, counts))} argument{'s' * (counts != (1,))}")
    if function:
        return _real_result(function, *map(real, arguments))
    (value,) = arguments
    if name in _TYPES:
        return type(value) is _TYPES[name]
    if isinstance(value, bool | float) or (name == "sum" and isinstance(value, str)):
        raise MacroFault(f"{name}() does not apply to {kind(value)}")
    if name == "sum":
        spend(1 + len(value) / 8)
        return float(sum(map(real, value)))
    return float(len(value)) if name == "length" else not value
