"""The functions that a model may use: each one's arity, value, derivatives and printed forms.

Readers build a call with `algebra.call(name, *arguments)`. This module does not import SymPy, so that parsers and
printers may read it.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Slopes = Callable[..., tuple[Any, ...]]

_ROOT_2, _ROOT_PI = math.sqrt(2), math.sqrt(math.pi)


@dataclass(frozen=True)
class Function:
    """`slopes(f, y, *arguments)` gives the derivative by each argument, where y is the function's value and
    `f(name, *arguments)` builds a call. It uses only `f` and arithmetic, so it serves SymPy and the tape alike."""

    name: str  # also its spelling in .gcn
    value: Callable[..., float]  # raises ValueError or OverflowError where it has none
    slopes: Slopes
    latex: str  # stands before the bracketed arguments, or between them if the function is `infix`
    arity: int = 1
    c_name: str = ""
    dynare_form: str = ""
    infix: str = ""  # a comparison's operator
    smooth: bool = True  # False if it has a kink or a jump
    changes_sign: bool = False  # passes through zero as its argument moves

    @property
    def c(self) -> str:
        """The function of math.h or dsge_model.h that compiled code and the interpreter both call."""
        return self.c_name or self.name

    def gcn(self, *arguments: str) -> str:
        return f"{self.name}({', '.join(arguments)})"

    def dynare(self, *arguments: str) -> str:
        """Text that needs no further brackets, in the functions that Dynare has had since version 5."""
        return self.dynare_form.format(*arguments) if self.dynare_form else self.gcn(*arguments)


def _odd(name: str, slopes: Slopes, latex: str, dynare: str = "") -> Function:
    return Function(name, getattr(math, name), slopes, latex, dynare_form=dynare, changes_sign=True)


def _kinked(name: str, value: Callable[..., float], slopes: Slopes, arity: int = 1) -> Function:
    latex = rf"\operatorname{{{name}}}" if arity == 1 else f"\\{name}"
    return Function(name, value, slopes, latex, arity, f"dsge_{name}", smooth=False, changes_sign=name != "abs")


def _comparison(name: str, test: Callable[[float, float], bool], infix: str, latex: str) -> Function:
    def value(a: float, b: float) -> float:
        return float(test(a, b))

    return Function(name, value, lambda *_: (0, 0), latex, 2, f"dsge_{name}", f"({{0}} {infix} {{1}})", infix, False)


_TABLE = (
    Function("sqrt", math.sqrt, lambda f, y, x: (1 / (2 * y),), r"\sqrt"),
    Function("exp", math.exp, lambda f, y, x: (y,), r"\exp"),
    Function("log", math.log, lambda f, y, x: (1 / x,), r"\log", changes_sign=True),
    Function("log10", math.log10, lambda f, y, x: (1 / math.log(10) / x,), r"\log_{10}", changes_sign=True),
    _odd("cbrt", lambda f, y, x: (1 / (3 * y**2),), r"\operatorname{cbrt}"),
    _odd("sin", lambda f, y, x: (f("cos", x),), r"\sin"),
    Function("cos", math.cos, lambda f, y, x: (-f("sin", x),), r"\cos", changes_sign=True),
    _odd("tan", lambda f, y, x: (1 + y**2,), r"\tan"),
    _odd("asin", lambda f, y, x: (1 / f("sqrt", 1 - x**2),), r"\arcsin"),
    Function("acos", math.acos, lambda f, y, x: (-1 / f("sqrt", 1 - x**2),), r"\arccos"),
    _odd("atan", lambda f, y, x: (1 / (1 + x**2),), r"\arctan"),
    _odd("sinh", lambda f, y, x: (f("cosh", x),), r"\sinh", "((exp({0}) - exp(-({0}))) / 2)"),
    Function(
        "cosh", math.cosh, lambda f, y, x: (f("sinh", x),), r"\cosh", dynare_form="((exp({0}) + exp(-({0}))) / 2)"
    ),
    # Right to 1e-16 absolutely. 1 / cosh(x)^2 is closer in the tails, but its own derivatives overflow there.
    _odd("tanh", lambda f, y, x: (1 - y**2,), r"\tanh", "(1 - 2 / (exp(2 * ({0})) + 1))"),
    _odd(
        "asinh",
        lambda f, y, x: (1 / f("sqrt", x**2 + 1),),
        r"\operatorname{arsinh}",
        "log(({0}) + sqrt(({0})^2 + 1))",
    ),
    Function(
        "acosh",
        math.acosh,
        lambda f, y, x: (1 / f("sqrt", x**2 - 1),),
        r"\operatorname{arcosh}",
        dynare_form="log(({0}) + sqrt(({0})^2 - 1))",
    ),
    _odd("atanh", lambda f, y, x: (1 / (1 - x**2),), r"\operatorname{artanh}", "(log((1 + ({0})) / (1 - ({0}))) / 2)"),
    _odd("erf", lambda f, y, x: (2 / _ROOT_PI * f("exp", -(x**2)),), r"\operatorname{erf}"),
    Function(
        "erfc",
        math.erfc,
        lambda f, y, x: (-2 / _ROOT_PI * f("exp", -(x**2)),),
        r"\operatorname{erfc}",
        dynare_form="(2 * normcdf(-sqrt(2) * ({0})))",
    ),
    Function(
        "pnorm",
        lambda x: math.erfc(-x / _ROOT_2) / 2,
        lambda f, y, x: (f("exp", -(x**2) / 2) * (1 / (_ROOT_2 * _ROOT_PI)),),
        r"\Phi",
        c_name="dsge_pnorm",
        dynare_form="normcdf({0})",
    ),
    Function(
        "dnorm",
        lambda x: math.exp(-x * x / 2) / (_ROOT_2 * _ROOT_PI),
        lambda f, y, x: (-x * y,),
        r"\phi",
        c_name="dsge_dnorm",
        dynare_form="normpdf({0})",
    ),
    # At a kink these follow Dynare: abs and sign are flat at zero, and max and min follow their first argument.
    _kinked("abs", abs, lambda f, y, x: (f("sign", x),)),
    _kinked("sign", lambda x: float((x > 0) - (x < 0)), lambda *_: (0,)),
    _kinked("max", max, lambda f, y, a, b: (f("greater_equal", a, b), f("less", a, b)), 2),
    _kinked("min", min, lambda f, y, a, b: (f("less_equal", a, b), f("greater", a, b)), 2),
    _comparison("less", operator.lt, "<", "<"),
    _comparison("less_equal", operator.le, "<=", r"\leq"),
    _comparison("greater", operator.gt, ">", ">"),
    _comparison("greater_equal", operator.ge, ">=", r"\geq"),
    _comparison("equal", operator.eq, "==", "="),
    _comparison("not_equal", operator.ne, "!=", r"\neq"),
)

FUNCTIONS = {function.name: function for function in _TABLE}

SPELLINGS = {
    **FUNCTIONS,
    **{function.infix: function for function in _TABLE if function.infix},
    "ln": FUNCTIONS["log"],
    "normcdf": FUNCTIONS["pnorm"],
    "normpdf": FUNCTIONS["dnorm"],
}
"""Every name that `algebra.call` takes."""


def arities(spelling: str) -> tuple[int, ...]:
    """How many arguments a call may have. Dynare's normal distribution may be given a mean and a deviation."""
    return (1, 3) if spelling in ("normcdf", "normpdf") else (SPELLINGS[spelling].arity,)
