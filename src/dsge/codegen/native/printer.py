"""SymPy's C printer, made to share subexpressions and to turn every name into an array slot."""

from __future__ import annotations

from collections.abc import Mapping

import sympy
from sympy.printing.c import C99CodePrinter

from ...symbolic import algebra
from ...symbolic.atoms import Expr, Name, is_power


class Body(C99CodePrinter):
    """The statements of one C function. Each operation is printed once, into a constant of its own.

    `places` gives each name's C expression. Nothing else of a name is printed, so no user's text reaches the C.
    """

    def __init__(self, places: Mapping[Name, str], unknowns: frozenset[Name]) -> None:
        super().__init__({"user_functions": {"pnorm": "dsge_pnorm"}})
        self._places, self._unknowns = places, unknowns
        self._printed: dict[Expr, str] = {}
        self._constants: dict[str, str] = {}
        self.lines: list[str] = []

    def assign(self, target: str, expr: Expr) -> None:
        value = self._print(expr)
        self.lines.append(f"{target} = {value};")

    def _print(self, expr: Expr, **settings: object) -> str:
        if expr not in self._printed:
            if isinstance(expr, Name):
                self._printed[expr] = self._places[expr]
            elif expr.is_Atom:
                value = complex(expr) if expr.is_finite else complex("nan")
                self._printed[expr] = f"({value.real!r})" if value.imag == 0 and abs(value) < float("inf") else "NAN"
            else:
                self._printed[expr] = self._keep(super()._print(expr))
        return self._printed[expr]

    def _keep(self, code: str) -> str:
        if code not in self._constants:
            self._constants[code] = f"t{len(self._constants)}"
            self.lines.append(f"const double {self._constants[code]} = {code};")
        return self._constants[code]

    def _print_Add(self, expr: Expr, order: object = None) -> str:
        terms = [self._print(term) for term in expr.args]
        if not self._unknowns.isdisjoint(algebra.names(expr)):
            return " + ".join(terms)
        return f"dsge_net({' + '.join(terms)}, {' + '.join(f'fabs({term})' for term in terms)})"

    def _print_Mul(self, expr: Expr) -> str:
        below = [factor.base for factor in expr.args if is_power(factor) and factor.exp == -1]
        above = [factor for factor in expr.args if not (is_power(factor) and factor.exp == -1)]
        numerator = " * ".join(map(self._print, above)) or "1.0"
        return f"{numerator} / ({' * '.join(map(self._print, below))})" if below else numerator

    def _print_Pow(self, expr: Expr) -> str:
        base = self._print(expr.base)
        if expr.exp.is_Integer and abs(expr.exp) <= 4:
            repeated = " * ".join([base] * abs(int(expr.exp)))
            return repeated if expr.exp > 0 else f"1.0 / ({repeated})"
        if expr.exp == sympy.S.Half:
            return f"sqrt({base})"
        # A derivative lowers the exponent by one; dividing is far cheaper than a second pow.
        higher = self._printed.get(algebra.power(expr.base, expr.exp + 1))
        return (
            f"dsge_lowered({higher}, {base}, {self._print(expr.exp)})"
            if higher
            else f"pow({base}, {self._print(expr.exp)})"
        )

    _print_OpaquePower = _print_Pow
