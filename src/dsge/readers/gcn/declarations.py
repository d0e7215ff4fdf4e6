"""Shocks, parameter values, calibrating equations, priors and a stated steady state, gathered over all blocks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ...errors import Position, counted, fault, listing
from ...symbolic import algebra
from ...symbolic.atoms import Expr, Name
from ...symbolic.system import Equation, Parameters
from . import tree
from .expand import Assignment, Budget, assignments, distinct, expand, flat_name
from .findings import Findings
from .translate import Scope, Translator


def listed_names(item: tree.Item, translator: Translator) -> Iterator[tuple[str, Scope, Assignment]]:
    """Each name that a list item stands for, with the scope and the elements that give it."""
    binders, scope = translator.bind(item.binders)
    name = translator.name(item.symbol, scope)
    return ((flat_name(name, chosen), scope, chosen) for chosen in assignments((*translator.binders, *binders)))


def number(node: tree.Expression, translator: Translator) -> float:
    value = translator(node, translator.scope)
    if not value.is_Number:
        raise fault("a number is needed here")
    return float(value)


@dataclass(frozen=True)
class Assigned:
    """The right side of `name = value;`."""

    value: Expr
    block: str
    position: Position
    written: tree.Equation | None = None

    def as_equation(self, name: Name) -> Equation:
        return Equation(
            name - self.value, "calibration", self.block, self.position, self.written.label if self.written else ""
        )


class Declarations:
    """Everything is keyed by its expanded name, and keeps the order of the text."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.budget = findings, Budget()
        self.shocks: dict[str, Position] = {}
        self.values: dict[Name, Assigned] = {}
        self.calibrated: dict[str, Position] = {}
        self.calibration: list[Equation] = []
        self.stated: dict[Name, Assigned] = {}
        self.shock_sd: dict[str, float | str] = {}
        self.priors: dict[str, dict[str, Any]] = {}

    def read(self, block: tree.Block, translator: Translator, states_steady_state: bool) -> None:
        for item in block.shocks:
            with self.findings.at(item.symbol.position):
                self._read_shock(item, block.name, translator)
        for item in block.priors:
            with self.findings.at(item.symbol.position):
                assert item.law
                law = _law(item.law, translator)
                self.priors |= {name: law for name, _, _ in listed_names(item, translator)}
        for written in block.calibration:
            with self.findings.at(written.position):
                self._read_calibration(written, block.name, translator)
        for written in block.identities if states_steady_state else ():
            with self.findings.at(written.position):
                if not isinstance(written.left, tree.Symbol):
                    raise fault(
                        f"block {block.name} states values, so the left side must be one name",
                        remedy="Write x[ss] = ...;",
                    )
                self._assign(self.stated, written, block.name, translator)

    def _read_shock(self, item: tree.Item, block: str, translator: Translator) -> None:
        translator.declared(item.symbol, translator.bind(item.binders)[1], "shock")
        for name, scope, chosen in listed_names(item, translator):
            self.shocks.setdefault(name, item.symbol.position)
            if item.law:
                given = {key: expand(translator(node, scope), chosen) for key, node in item.law.arguments.items()}
                mean, sd = given.pop("mu", given.pop("mean", 0)), given.pop("sigma", given.pop("sd", None))
                if item.law.name.lower() not in ("normal", "n") or mean != 0 or sd is None or given:
                    raise fault(
                        "a shock must be normal with mean zero", item.law.position, "Write ~ Normal(mu=0, sigma=...)."
                    )
                if any(n.time is not None for n in algebra.names(sd)) or (sd.is_Number and sd < 0):
                    raise fault(
                        "a shock's sigma must be a number that is not negative, or a formula of parameters",
                        item.law.position,
                    )
                if not sd.is_Atom:
                    self.values[Name(f"sd__{name}")] = Assigned(sd, block, item.law.position)
                self.shock_sd[name] = float(sd) if sd.is_Number else sd.base if sd.is_Atom else f"sd__{name}"

    def _read_calibration(self, written: tree.Equation, block: str, translator: Translator) -> None:
        if not written.targets:
            if not isinstance(written.left, tree.Symbol) or written.left.time is not None:
                raise fault(
                    "this neither sets a parameter nor names one to calibrate",
                    remedy="Write p = 0.5; or add '-> p' before the ';'.",
                )
            self._assign(self.values, written, block, translator)
            return
        binders, scope = translator.bind(written.binders)
        residual = algebra.steady(translator.residual(written, scope))
        self.budget.spend((*translator.binders, *binders), residual)
        for chosen in assignments((*translator.binders, *binders)):
            self.calibration.append(
                Equation(expand(residual, chosen), "calibration", block, written.position, written.label)
            )
            for item in written.targets:
                if item.symbol.time is not None:
                    raise fault(
                        f"'{item.symbol.name}' is a variable, and only a parameter can be calibrated",
                        item.symbol.position,
                    )
                own, inner = translator.bind(item.binders, scope)
                target = translator.name(item.symbol, inner)
                for full in assignments(own, chosen):
                    self.calibrated.setdefault(flat_name(target, full), item.symbol.position)

    def _assign(self, table: dict[Name, Assigned], written: tree.Equation, block: str, translator: Translator) -> None:
        assert isinstance(written.left, tree.Symbol)
        binders, scope = translator.bind(written.binders)
        target, value = translator.name(written.left, scope), algebra.steady(translator(written.right, scope))
        self.budget.spend((*translator.binders, *binders), value)
        for chosen in assignments((*translator.binders, *binders)):
            name = expand(algebra.steady(target), chosen)
            entry = Assigned(expand(value, chosen), block, written.position, written)
            first = table.setdefault(name, entry)
            if first.value != entry.value:
                raise fault(
                    f"'{name.base}' is set twice, to different values",
                    remedy=f"It is first set on line {first.position.line}.",
                )

    def resolve_stated(self) -> dict[Name, Expr]:
        """The stated steady state, each value after those that it uses."""
        order = _in_order(self.stated, "stated steady-state values")
        return {name: algebra.steady(self.stated[name].value, frozenset(self.shocks)) for name in order}

    def promote_variable_formulas(self) -> None:
        """`p = f(x[ss]);` can only mean a calibrating equation for p."""
        for name, entry in list(self.values.items()):
            if name.base in self.calibrated:
                line = self.calibrated[name.base].line
                remedy = f"It is calibrated on line {line}. A starting value belongs under [guess] in the settings."
                self.findings.refuse(f"'{name.base}' is both given a value and calibrated", entry.position, remedy)
            elif any(n.time is not None for n in algebra.names(entry.value)):
                self.calibration.append(self.values.pop(name).as_equation(name))
                self.calibrated[name.base] = entry.position

    def parameters(self, calibration: Iterable[Equation], used: Iterable[str]) -> Parameters:
        """Sort the parameters by kind. `calibration` is the calibrating equations after reduction."""
        equations = distinct(calibration)
        if len(equations) != len(self.calibrated):
            position = equations[-1].position if equations else next(iter(self.calibrated.values()))
            counts = (
                f"{counted(len(equations), 'calibrating equation')} for"
                f" {counted(len(self.calibrated), 'calibrated parameter')}"
            )
            raise fault(
                f"there are {counts}: {listing(self.calibrated)}",
                position,
                "Each parameter after '->' needs one equation.",
            )
        free: dict[str, float | None] = {n.base: float(e.value) for n, e in self.values.items() if e.value.is_Number}
        free |= {name: None for name in used if Name(name) not in self.values and name not in self.calibrated}
        formulas: dict[str, Expr] = {}
        dependent: dict[str, Equation] = {}
        for name in _in_order(self.values, "parameters"):
            entry = self.values[name]
            if any(n.base in self.calibrated or n.base in dependent for n in algebra.names(entry.value)):
                dependent[name.base] = entry.as_equation(name)
            elif name.base not in free:
                formulas[name.base] = entry.value
        for shock, sd in self.shock_sd.items():
            if sd in self.calibrated or sd in dependent:
                raise fault(f"the sigma of '{shock}' cannot depend on a calibrated parameter", self.shocks[shock])
        return Parameters(
            free, formulas, tuple(self.calibrated), tuple(equations), dependent, self.shock_sd, self.priors
        )


def _in_order(table: dict[Name, Assigned], what: str) -> list[Name]:
    """The names, each after those that its value uses."""
    graph = {name: [n for n in algebra.ordered(algebra.names(e.value)) if n in table] for name, e in table.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1]
        message = f"these {what} depend on each other: {' -> '.join(name.base for name in circle)}"
        raise fault(message, table[circle[0]].position, "Give one of them a number.") from None


def _law(law: tree.Distribution, translator: Translator) -> dict[str, Any]:
    """A prior as plain data; estimation interprets it."""
    arguments = {}
    for key, node in law.arguments.items():
        is_none = isinstance(node, tree.Symbol) and node.name == "None"
        arguments[key] = math.nan if is_none else number(node, translator)
    inner = _law(law.inner, translator) if law.inner else None
    return {"name": law.name, "inner": inner, "arguments": arguments, "line": law.position.line}
