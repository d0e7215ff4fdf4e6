"""The steady_state_model block: a program run in order, as formulas for parameters and values for variables."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from ...symbolic import algebra
from ...symbolic.atoms import ZERO, Expr, Name
from ...symbolic.tree import STEADY
from . import tree
from .expansion import Fault
from .model_file import ModelFile, given_parameter, level_parameter
from .scanner import FUNCTIONS
from .translate import Arithmetic, faults_at


@dataclass(frozen=True)
class Stated:
    formulas: dict[str, Expr]  # the parameters that the block sets, after the steps that lead to them
    values: dict[Name, Expr]  # empty unless the block gives the whole steady state from the parameters alone
    given: tuple[str, ...]  # the parameters that it reads before it sets them
    targets: dict[str, tuple[Expr, int]]  # the parameters that it sets from a planner's instruments, and where


class _NeedsMatlab(Exception):
    """The value rests on a function or a variable that only MATLAB knows."""


def stated_steady_state(file: ModelFile) -> Stated:
    return _Program(file).run()


class _Program(Arithmetic):
    """Each assignment gets a name of its own, since the block may set one name many times."""

    def __init__(self, file: ModelFile) -> None:
        self.file, self.entries = file, tuple(file.entries("steady_state_model"))
        self.assigned = {name for entry in self.entries for name in entry.names}
        self.latest: dict[str, Name | None] = {}  # None where MATLAB would be needed
        self.steps: dict[Name, Expr] = {}
        self.given: list[str] = []
        self.count = Counter[str]()
        self.reads_variables = False

    def run(self) -> Stated:
        for entry in self.entries:
            self._assign(entry)
        known = {name: step for name, step in self.latest.items() if step is not None}
        parameters = {name: step for name, step in known.items() if self.file.kind(name) == "parameters"}
        place = {name: entry.at for entry in self.entries for name in entry.names}
        targets = {
            name: (self._written_out(step), place[name]) for name, step in parameters.items() if self._moves(step)
        }
        plain = {name: step for name, step in parameters.items() if name not in targets}
        formulas = {step.base: self.steps[step] for step in self._leading_to(*plain.values())} | plain
        variables = {Name(name, STEADY): step for name, step in known.items() if self.file.kind(name) == "var"}
        whole = len(known) == len(self.latest) and not self.file.policy and not any(map(self._moves, known.values()))
        steps = {step: self.steps[step] for step in self._leading_to(*variables.values()) if step.base not in formulas}
        return Stated(formulas, steps | variables if whole else {}, tuple(self.given), targets)

    def _assign(self, entry: tree.Entry) -> None:
        name, expr = entry.names[0], entry.values[0]
        assert expr is not None
        for other in entry.names:
            if self.file.kind(other) in ("varexo", "varexo_det"):
                raise Fault(f"steady_state_model cannot set the exogenous '{other}'", entry.at, "Set it in initval.")
        try:
            if len(entry.names) > 1:
                raise _NeedsMatlab
            with faults_at(entry.at):
                value = self(expr)
        except _NeedsMatlab:
            self.latest.update(dict.fromkeys(entry.names))
            return
        self.count[name] += 1
        self.latest[name] = step = Name(f"{name}__ss{self.count[name] if self.count[name] > 1 else ''}")
        self.steps[step] = value

    def _leading_to(self, *ends: Name) -> list[Name]:
        needed = set(ends)
        for step in reversed(self.steps):
            if step in needed:
                needed |= algebra.names(self.steps[step])
        return [step for step in self.steps if step in needed]

    def _moves(self, end: Name) -> bool:
        """Whether it rests on a variable to which the block has given no value."""
        return self.reads_variables and any(
            name.time is not None for step in self._leading_to(end) for name in algebra.names(self.steps[step])
        )

    def _written_out(self, end: Name) -> Expr:
        values: dict[Name, Expr] = {}
        for step in self._leading_to(end):
            values[step] = algebra.substitute(self.steps[step], values)
        return values[end]

    def symbol(self, node: tree.Symbol) -> Expr:
        name, kind = node.name, self.file.kind(node.name)
        if name in self.latest:
            if (step := self.latest[name]) is None:
                raise _NeedsMatlab
            return self.steps[step] if self.steps[step].is_Number else step
        if kind == "parameters" and name in self.assigned:
            self.given += [name] * (name not in self.given)
            return Name(given_parameter(name))
        if kind == "parameters":
            return Name(name)
        if kind in ("varexo", "varexo_det"):
            return Name(level_parameter(name)) if name in self.file.shocks_with_levels else ZERO
        if kind == "var" and self.file.policy:
            self.reads_variables = True
            return Name(name, STEADY)
        if kind or name in self.assigned:
            raise Fault(f"steady_state_model uses '{name}' before it gives it a value", node.at)
        raise _NeedsMatlab

    def call(self, node: tree.Call) -> Expr:
        if len(node.arguments) not in FUNCTIONS.get(node.name, ()):
            raise _NeedsMatlab
        return super().call(node)
