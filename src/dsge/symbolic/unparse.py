"""SymPy back to a tree, arranged as a person would write it, so that one printer serves each notation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal

import sympy

from . import tree
from .atoms import Aggregate, Delta, Expectation, Expr, Index, Name, SetSum, Subscript, is_power

_ONE = tree.Number("1")


def unparse(expr: Expr, free: Iterable[Index] = ()) -> tree.Expression:
    """`free` are the indices in scope; a sum whose index has one of their names gets a prime."""
    return _Unparser(index_names(free))(expr)


def index_names(indices: Iterable[Index]) -> dict[Index, str]:
    shown: dict[Index, str] = {}
    for index in indices:
        shown[index] = _unique(index.name, shown)
    return shown


def binder(index: Index, shown: Mapping[Index, str]) -> tree.Binder:
    return tree.Binder(shown[index], index.set_name, tuple(_subscript(item, shown) for item in index.excluded))


def _unique(name: str, shown: Mapping[Index, str]) -> str:
    while name in shown.values():
        name += "'"
    return name


def _subscript(item: Subscript, shown: Mapping[Index, str]) -> tree.Index:
    return tree.Index(item, True) if isinstance(item, str) else tree.Index(shown.get(item, item.name), False)


def _is_negative(term: Expr) -> bool:
    return _below_zero(term.as_coeff_Mul()[0])


def _below_zero(number: Expr) -> bool:
    """Without SymPy's assumptions where possible: it would deduce all that it can of each new number."""
    return bool(number.p < 0 if number.is_Rational else number.is_negative)


def _negated(term: Expr) -> Expr:
    """A term that is no sum, with its factors left as they are."""
    coefficient, factors = term.as_coeff_mul(rational=False)
    return sympy.Mul(*([] if coefficient == -1 else [-coefficient]), *factors, evaluate=False)


def _rank(factor: Expr) -> int:
    """Numbers, then parameters, then variables, then brackets, sums and expectations."""
    base = factor.base if is_power(factor) else factor
    if isinstance(base, Expectation | Aggregate):
        return 5
    if isinstance(base, Name):
        return 1 if base.time is None else 3
    if isinstance(base, Delta):
        return 0
    return 4 if any(isinstance(name, Name) and name.time is not None for name in base.free_symbols) else 2


class _Unparser:
    def __init__(self, shown: dict[Index, str]) -> None:
        self.shown = shown

    def __call__(self, node: Expr) -> tree.Expression:
        if node.is_Add:
            terms = sorted(node.args, key=_is_negative)
            return tree.Sum(tuple(("-", self(_negated(t))) if _is_negative(t) else ("+", self(t)) for t in terms))
        if _is_negative(node):
            return tree.Sum((("-", self(_negated(node))),))
        if node.is_Number or node.is_Mul or (is_power(node) and _is_reciprocal(node)):
            return self._fraction(node)
        if is_power(node):
            return (
                tree.Call("sqrt", (self(node.base),))
                if node.exp == sympy.S.Half
                else tree.Power(self(node.base), self(node.exp))
            )
        if isinstance(node, Name):
            return tree.Symbol(node.base, tuple(_subscript(item, self.shown) for item in node.indices), node.time)
        if isinstance(node, Delta):
            return tree.Delta(*(_subscript(item, self.shown) for item in node.indices))
        if isinstance(node, Expectation):
            return tree.Expectation(node.period, self(node.body))
        if isinstance(node, Aggregate):
            shown = self.shown | {node.index: _unique(node.index.name, self.shown)}
            return tree.Aggregate(
                "SUM" if isinstance(node, SetSum) else "PROD", binder(node.index, shown), _Unparser(shown)(node.body)
            )
        if node.is_Atom:  # a constant that SymPy made, such as e
            return tree.Number(repr(float(node)))
        return tree.Call(node.func.__name__, tuple(map(self, node.args)))

    def _fraction(self, node: Expr) -> tree.Expression:
        coefficient, rest = node.as_coeff_Mul()
        above, below = _coefficient(coefficient)
        for factor in sorted(sympy.Mul.make_args(rest), key=_rank) if rest != 1 else ():
            if is_power(factor) and _is_reciprocal(factor):
                below.append(
                    self(factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False))
                )
            else:
                above.append(self(factor))
        if not below:
            return _product(above)
        return tree.Product((*(("*", factor) for factor in above or [_ONE]), ("/", _product(below))))


def _is_reciprocal(node: Expr) -> bool:
    return bool(node.exp.is_Integer and node.exp.p < 0)


def _product(factors: list[tree.Expression]) -> tree.Expression:
    return tree.Product(tuple(("*", factor) for factor in factors)) if len(factors) > 1 else (*factors, _ONE)[0]


def _coefficient(number: Expr) -> tuple[list[tree.Expression], list[tree.Expression]]:
    """Factors above and below the line: a decimal where a short one is exact, otherwise a fraction."""
    if number == 1:
        return [], []
    if number.is_Integer and number.p < 10**15:
        return [tree.Number(str(number))], []
    text = repr(float(number))
    if not number.is_Rational or max(number.p, number.q) >= 10**15 or Decimal(text) * number.q == number.p:
        return [tree.Number(text)], []
    return [tree.Number(str(number.p))] if number.p != 1 else [], [tree.Number(str(number.q))]
