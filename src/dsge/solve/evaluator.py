"""A program's functions, with names for their slots."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np

from .._core import engine
from ..codegen.program import Program
from ..errors import ParameterError
from ..support.arrays import Floats
from .parameters import ParameterSet

_KEPT_GUESSES = 4
_loaded: weakref.WeakKeyDictionary[Program, Evaluator] = weakref.WeakKeyDictionary()


def evaluator(program: Program) -> Evaluator:
    return _loaded.get(program) or _loaded.setdefault(program, Evaluator(program))


class Evaluator:
    def __init__(self, program: Program) -> None:
        self.description = model = program.description
        self.layout = layout = program.layout
        self._runners = program.equations
        self._equations: dict[engine.Runner, engine.Equations] = {}
        self._plans: dict[tuple[engine.Equations, bytes], dict[Any, Any]] = {}
        self.unknowns = [*model.variables, *model.calibrated, *model.dependent]
        self.texts = [*model.steady_equations, *model.calibration]
        self.unknown_slot = {name: k for k, name in enumerate(self.unknowns)}
        self.parameter_slot = {name: k for k, name in enumerate(self.unknowns) if k >= len(model.variables)}
        self.parameter_slot |= {name: layout.unknowns + k for k, name in enumerate([*model.free, *model.formulas])}

    @property
    def equations(self) -> engine.Equations:
        """For single solutions, which should not wait for a compiler."""
        return self._run_by(self._runners.choose())

    def for_loops(self) -> engine.Equations:
        """For batches, likelihoods and samplers: compiled if that can be done. Plans serve either back end."""
        return self._run_by(self._runners.choose(loop=True))

    def _run_by(self, runner: engine.Runner) -> engine.Equations:
        return self._equations.get(runner) or self._equations.setdefault(runner, engine.Equations(runner, self.layout))

    def plans_for(self, guess: Floats) -> dict[Any, Any]:
        """Where searches from one guess share their plans, which do not depend on the parameters."""
        key = self.equations, guess.tobytes()
        if key not in self._plans and len(self._plans) >= _KEPT_GUESSES:
            self._plans.clear()
        return self._plans.setdefault(key, {})

    def slots(self, parameters: ParameterSet) -> Floats:
        """The parameters in their slots, and NaN in the unknowns'."""
        z = np.full(self.layout.slots, np.nan)
        for name, value in parameters.values.items():
            z[self.parameter_slot[name]] = value
        self.equations.set_formulas(z)
        return z

    def unset(self, parameters: ParameterSet) -> list[str]:
        """The parameters that the equations need and that have no value."""
        needed = set(self.layout.needed)
        return [n for n, value in parameters.values.items() if value != value and self.parameter_slot[n] in needed]

    def checked_slots(self, parameters: ParameterSet) -> Floats:
        if unset := self.unset(parameters):
            raise parameters.missing(unset)
        z = self.slots(parameters)
        for name, formula in self.description.formulas.items():
            if not np.isfinite(z[self.parameter_slot[name]]):
                raise ParameterError(f"{name} = {formula} is not a finite number at these parameter values")
        return z

    def entries(self, functions: list[int], z: Floats) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
        """Each entry's place in `functions`, its slot and its derivative; then each function's summed sizes."""
        equations, start = self.equations, np.array(self.layout.entry_start)
        found = [equations.static(function, z) for function in functions]
        terms, slopes = (np.concatenate([np.zeros(0), *(each[k] for each in found)]) for k in (0, 1))
        places, counts = np.arange(len(functions)), np.diff(start)[functions]
        sizes = np.bincount(places.repeat([len(each[0]) for each in found]), np.abs(terms), len(functions))
        chosen = np.arange(len(slopes)) + (start[functions] - np.cumsum(counts) + counts).repeat(counts)
        return places.repeat(counts), np.array(self.layout.entry_slot, int)[chosen], slopes, sizes.astype(float)

    def residuals(self, functions: list[int], z: Floats) -> tuple[Floats, Floats]:
        """Each static function's residual, and the sum of its terms' sizes."""
        equations = self.equations
        terms = [equations.static(function, z)[0] for function in functions]
        with np.errstate(all="ignore"):
            return np.array([t.sum() for t in terms]), np.array([np.abs(t).sum() for t in terms])
