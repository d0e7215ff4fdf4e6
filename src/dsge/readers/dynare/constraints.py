"""A .mod file's constraints that sometimes bind: complementarity tags, and occbin_constraints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...errors import fault
from ...symbolic import algebra
from ...symbolic.atoms import ONE, Expr
from ...symbolic.system import Equation, Limit, Switch
from . import tree
from .expansion import Fault
from .model_file import ModelFile, regime_parameter
from .scanner import Scanner
from .translate import Translator, faults_at

_BELOW, _ABOVE = ("<", "<="), (">", ">=")


def limits_of(file: ModelFile, translator: Translator, equations: Sequence[Equation]) -> tuple[Limit, ...]:
    found: list[Limit] = []
    for row, equation in enumerate(equations):
        if tag := equation.tags.get("mcp"):
            try:
                own = [Limit(row, *bound) for bound in _bounds(file, translator, tag)]
            except (Fault, algebra.Undefined):
                remedy = "Write a variable and its bounds, which may use parameters: 'r > 0' or '0 < x < top'."
                raise fault(f"'{tag}' is no complementarity condition", equation.position, remedy) from None
            if any(limit.variable == own[0].variable for limit in found):
                message = f"two equations give way at a bound of '{own[0].variable}'"
                raise fault(message, equation.position, "Put both bounds on one equation: '0 < x < 1'.")
            found += own
    return tuple(found)


def _bounds(file: ModelFile, translator: Translator, text: str) -> Iterator[tuple[str, Expr, bool]]:
    """The variable, a bound, and whether that is a lower one."""
    scanner = Scanner(text)
    scanner.declared = lambda name: name in file.declarations
    chain = scanner.model_expression()
    if scanner.kind != "end" or not isinstance(chain, tree.Chain):
        raise Fault("", 0)
    terms = [chain.first, *(term for _, term in chain.rest)]
    names = [s for s in tree.symbols(chain) if file.kind(s.name) != "parameters"]
    if len(names) != 1 or file.kind(names[0].name) != "var" or names[0].shift:
        raise Fault("", 0)
    for (left, right), (relation, _) in zip(pairwise(terms), chain.rest, strict=True):
        if relation not in _BELOW + _ABOVE or names[0] not in (left, right):
            raise Fault("", 0)
        on_the_left = left == names[0]
        yield names[0].name, translator(right if on_the_left else left), on_the_left == (relation in _ABOVE)


def switches_of(file: ModelFile, translator: Translator) -> tuple[Switch, ...]:
    """With no `relax`, a constraint is relaxed where its `bind` is false."""
    groups: list[tuple[tree.Entry, dict[str, Expr]]] = []
    for entry in file.entries("occbin_constraints"):
        if entry.kind == "name":
            if any(entry.names == other.names for other, _ in groups):
                raise Fault(f"there are two constraints named '{entry.names[0]}'", entry.at)
            groups.append((entry, {}))
        elif not groups:
            raise Fault("a constraint begins with its name", entry.at, "Write: name 'zlb'; bind r < 0;")
        elif entry.kind in ("bind", "relax"):
            groups[-1][1][entry.kind] = _condition(file, translator, entry)
    for entry, tests in groups:
        if "bind" not in tests:
            raise Fault(f"the constraint '{entry.names[0]}' has no bind condition", entry.at)
    return tuple(
        Switch(entry.names[0], regime_parameter(entry.names[0]), tests["bind"], tests.get("relax", ONE - tests["bind"]))
        for entry, tests in groups
    )


def _condition(file: ModelFile, translator: Translator, entry: tree.Entry) -> Expr:
    assert entry.values[0] is not None
    with faults_at(entry.at):
        test = translator(entry.values[0])
    for name in algebra.ordered(algebra.names(test)):
        if name.dated and (name.period or name.base in file.shocks):
            message = f"a {entry.kind} condition holds only this period's endogenous variables, unlike '{name.base}'"
            raise Fault(message, entry.at, "Give that a variable of its own in the model.")
    return test
