"""A model at given parameter values: the immutable record behind `Model`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core import engine
from ..codegen.program import Program
from ..errors import ParameterError, Problem, SolutionError, listing, warn
from ..support.arrays import Flags, Floats, chosen_names
from ..support.progress import announce
from ..symbolic.description import Description
from .evaluator import Evaluator, evaluator
from .parameters import Kind, ParameterSet, Target
from .perturbation.discretion import solve_discretion
from .perturbation.first_order import solve_first_order
from .perturbation.linearisation import linearise
from .perturbation.rules import Rules
from .steady.plan import Root
from .steady.redundancy import name_redundancy
from .steady.regimes import find_steady_state, regime_note
from .steady.result import SteadyState, tabulate
from .steady.root_choice import negative_quantities

Loglin = bool | str | Iterable[str]


@dataclass(frozen=True, eq=False)
class Instance:
    program: Program
    parameters: ParameterSet
    guess: dict[str, float] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, (self.program, self.parameters, self.guess)

    @property
    def description(self) -> Description:
        return self.program.description

    @property
    def evaluator(self) -> Evaluator:
        return evaluator(self.program)

    @cached_property
    def _root(self) -> Root:
        return find_steady_state(self.program, self.parameters, self.guess)

    def root(self) -> Root:
        for note in self._root.notes:
            warn(note)
        return self._root

    def steady_state(self) -> SteadyState:
        return tabulate(self.root(), self.parameters)

    def name_redundancy(self, problem: Problem) -> Problem:
        """For a model with too many equations: `problem`, with the surplus one named if solving the model shows it."""
        return name_redundancy(self.evaluator, self.parameters, self.guess, self.program.text, problem)

    def shock_sd(self) -> Floats:
        """NaN where a shock follows a parameter that has no value."""
        given = [self.parameters.sd.get(shock, 1.0) for shock in self.description.shocks]
        values = self.parameters.values
        if any(isinstance(sd, str) and sd not in values for sd in given):
            z = self.evaluator.slots(self.parameters)
            values = {name: z[slot] for name, slot in self.evaluator.parameter_slot.items()}
        return np.array([values[sd] if isinstance(sd, str) else sd for sd in given], float)

    def shock_covariance(self) -> Floats:
        sd = self.shock_sd()
        for shock, value in zip(self.description.shocks, sd, strict=True):
            if np.isnan(value):
                link = self.parameters.sd[shock]
                raise self.parameters.missing([link if isinstance(link, str) else f"sd({shock})"])
            if value < 0:
                raise ParameterError(
                    f"the standard deviation of '{shock}' is negative: {self.parameters.sd[shock]} = {value:g}"
                )
        return np.outer(sd, sd) * self.parameters.correlation()

    def value_of(self, target: Target) -> float:
        """A free parameter, or a moment of the shocks."""
        if target.kind == Kind.PARAMETER:
            return self.parameters.values[target.first]
        i, j = map(self.description.shocks.index, (target.first, target.second or target.first))
        sd, correlation = self.shock_sd(), self.parameters.correlation()[i, j]
        return float({Kind.SD: sd[i], Kind.COR: correlation}.get(target.kind, sd[i] * sd[j] * correlation))

    def wanted_in_logs(self, loglin: Loglin | None) -> Flags:
        """A model that is declared linear is already in deviations, so True leaves it alone. None asks the file."""
        variables, loglin = self.description.variables, self.description.loglin if loglin is None else loglin
        if isinstance(loglin, bool | np.bool_):
            return np.full(len(variables), loglin and not self.description.linear)
        return np.isin(variables, chosen_names("variable", loglin, variables))

    def solve(self, loglin: Loglin | None) -> Rules:
        """A variable whose steady state is near zero stays in levels."""
        wanted = self.wanted_in_logs(loglin)
        z = self.root().z
        return self._rules(z, wanted & (np.abs(z[: len(wanted)]) >= engine.SMALLEST_IN_LOGS))

    def objectives(self) -> list[str]:
        """The variables that agents maximise or minimise."""
        return [self.description.variables[slot] for slot, _ in self.program.layout.objectives]

    def welfare_variables(self, given: Iterable[str] | str | None) -> list[str]:
        if given is not None:
            return chosen_names("variable", given, self.description.variables)
        if not self.objectives():
            raise ParameterError(
                "the model has no agent's objective among its variables. Name the variable that holds welfare, as in"
                " welfare('W'), where W = utility + beta * next period's W is one of the equations"
            )
        return self.objectives()

    def rules(self, in_logs: Flags) -> Rules:
        """The solution with exactly these variables in logs."""
        z = self.root().z
        if zero := [
            name
            for name, level, logged in zip(self.description.variables, z, in_logs, strict=False)
            if logged and level == 0
        ]:
            raise SolutionError(f"the steady state of {listing(zero)} is zero, so it has no logarithm")
        return self._rules(z, in_logs)

    def _rules(self, z: Floats, in_logs: Flags) -> Rules:
        description = self.description
        if note := regime_note(self.program, z):
            warn(note)
        announce("solving")
        try:
            model = linearise(self.evaluator, z)
            solution = (
                solve_discretion(model, description, z)
                if description.discretion
                else solve_first_order(model, description)
            )
        except SolutionError as error:
            raise SolutionError("\n".join([str(error), *self._oddities(z)])) from None
        levels = z[: len(description.variables)]
        units = model.scale / np.where(in_logs, np.abs(levels), 1)
        return Rules(
            variables=tuple(description.variables),
            shocks=tuple(description.shocks),
            state_rows=np.flatnonzero(model.is_state).astype(np.intc),
            on_states=units[:, None] * solution.on_states / units[model.is_state],
            on_shocks=units[:, None] * solution.on_shocks / model.shock_scale,
            covariance=self.shock_covariance(),
            levels=levels,
            in_logs=in_logs,
            units=units,
            eigenvalues=solution.eigenvalues,
            default_sd=self.parameters.default_sd(),
            discretion=bool(description.discretion),
        )

    def _oddities(self, z: Floats) -> Iterator[str]:
        """What the user has not seen, and may be the cause of a failure."""
        model = self.evaluator
        calibrated = [
            model.unknown_slot[name] for name in self.description.calibrated if name not in self.parameters.values
        ]
        for what, slots in (
            ("Negative in the steady state", negative_quantities(model, z)),
            ("Calibrated", calibrated),
        ):
            if slots:
                yield f"{what}: {listing((f'{model.unknowns[slot]} = {z[slot]:.6g}' for slot in slots), most=8)}."
