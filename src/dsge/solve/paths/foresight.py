"""The exact path of a scenario: Newton's method, and what is tried when that fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...errors import SolutionError
from ...support.arrays import Flags, Floats
from .equations import PathEquations, Scenario, units_of
from .failures import no_path, regimes_cycle
from .newton import Path, Stack, Stuck, newton

_STEPS = 60
_STEPS_IN_A_STRIDE = 15
_STRIDES = 120
_SHORTEST_STRIDE = 1e-3
_WIDTHS = 10.0 ** -np.arange(0.0, 7.0, 0.5)  # of a rounded kink, relative to the range of its gap
_ROUNDS_OF_SWITCHES = 100


def exact_path(model: PathEquations, scenario: Scenario, guess: Floats | None = None) -> Path:
    """Periods 1 to T. Raises an error unless every equation and every sign holds in each."""
    stack, seen = Stack(model, scenario), list[Flags]()
    for _ in range(_ROUNDS_OF_SWITCHES):
        path = _Solver(stack).run(guess)
        asked = switches_asked(model, scenario, path)
        if not scenario.switches or np.array_equal(asked, path.regimes[:, model.gapped :]):
            return _with_clean_multipliers(model, path)
        seen.append(np.hstack([model.slack[: model.gapped] & np.ones((len(asked), 1), bool), asked]))
        if any(np.array_equal(seen[-1], earlier) for earlier in seen[:-1]):
            break
        stack, guess = replace(stack, switches=asked), path.x
    raise regimes_cycle(model, seen[-2], seen[-1], 1)


def switches_asked(model: PathEquations, scenario: Scenario, path: Path) -> Flags:
    sides = path.regimes[:, model.gapped :]
    return model.switched(scenario.z, path.x.take(model.layout.watched, axis=1), sides) if sides.size else sides


def _with_clean_multipliers(model: PathEquations, path: Path) -> Path:
    """The equations make each zero where its constraint is slack, and positive elsewhere, but for rounding error."""
    x = path.x.copy()
    for kink, binds in zip(model.kinks, path.regimes.T, strict=True):
        if kink.multiplier in model.description.variables:
            column = model.description.variables.index(kink.multiplier)
            x[:, column] = np.where(binds, np.maximum(x[:, column], 0), 0)
    return path._replace(x=x)


class _Solver:
    def __init__(self, stack: Stack) -> None:
        self.stack, self.model, self.scenario = stack, stack.model, stack.scenario
        self.reached = 0.0  # the furthest that a homotopy got
        self.stuck: Stuck | None = None

    def run(self, guess: Floats | None) -> Path:
        for outcome in self._attempts(guess):
            if isinstance(outcome, Path):
                return outcome
            self.stuck = self.stuck or outcome
        assert self.stuck
        raise no_path(self.model, self.stuck, self.reached)

    def _attempts(self, guess: Floats | None) -> Iterator[Path | Stuck]:
        """From a constant path at the steady state, Newton's first step is the linear solution."""
        stack, scenario = self.stack, self.scenario
        ends = [scenario.last] if np.array_equal(scenario.first, scenario.last) else [scenario.last, scenario.first]
        starts = [np.tile(levels, (scenario.periods, 1)) for levels in ends]
        if guess is not None:
            yield newton(stack, guess, _STEPS)
        yield newton(stack, starts[0], _STEPS)
        if not self.model.system.is_forward.any() or not self.model.system.is_state.any():
            yield self._period_by_period(starts[0])
        yield self._homotopy(starts[0])
        if self.model.curvature.any():
            yield self._rounded(starts[0])
        yield self._period_by_period(starts[0])
        yield newton(stack, starts[0], _STEPS, keep_signs=False)
        for start in starts[1:]:
            yield newton(stack, start, _STEPS)
            yield self._homotopy(start)
        # A variable that a file leaves at zero may stand in a logarithm or a denominator.
        if (unset := (starts[0] == 0) & self.model.keeps_sign).any():
            yield self._homotopy(np.where(unset, 1.0, starts[0]))

    def _homotopy(self, start: Floats, rounding: Floats | None = None) -> Path | Stuck:
        """From a scenario that the constant path `start` solves, in strides towards the real one."""
        scaled = _scaling(replace(self.stack, rounding=rounding), start)
        share, stride, x, slope = 0.0, 0.25, start, np.zeros(start.shape)
        for _ in range(_STRIDES):
            goal = min(share + stride, 1.0)
            outcome = newton(scaled(goal), x + (goal - share) * slope, _STEPS_IN_A_STRIDE)
            if isinstance(outcome, Path):
                if goal == 1:
                    break
                share, stride, x, slope = goal, 1.5 * stride, outcome.x, (outcome.x - x) / (goal - share)
                continue
            stuck, stride = outcome, (goal - share) / 3
            if stride < _SHORTEST_STRIDE:
                break
        if isinstance(outcome, Path) and goal == 1:
            return outcome
        if share > self.reached and rounding is None:
            self.reached, self.stuck = share, stuck
        return stuck

    def _rounded(self, start: Floats) -> Path | Stuck:
        """With the kinks rounded off less and less."""
        with np.errstate(all="ignore"):
            gaps = np.abs(self.model.gaps(self.scenario.z, self.stack.evaluate(start).inputs))
        ranges = np.maximum(np.nan_to_num(gaps, posinf=0).max(axis=0), 1e-2)
        outcome = self._homotopy(start, _WIDTHS[0] * ranges)
        for width in _WIDTHS[1:]:
            if isinstance(outcome, Stuck):
                return outcome
            if isinstance(exact := newton(self.stack, outcome.x, _STEPS_IN_A_STRIDE), Path):
                return exact
            outcome = newton(replace(self.stack, rounding=width * ranges), outcome.x, _STEPS)
        return outcome if isinstance(outcome, Stuck) else newton(self.stack, outcome.x, _STEPS)

    def _period_by_period(self, start: Floats) -> Path | Stuck:
        """Exact for a model that looks only back or only ahead. For any other it gives a start."""
        scenario, system, switches = self.scenario, self.model.system, self.stack.switches
        path, backwards = scenario.framed(start), not system.is_state.any()
        for t in range(scenario.periods, 0, -1) if backwards else range(1, scenario.periods + 1):
            one = replace(
                scenario, first=path[t - 1], last=path[t + 1], shocks=scenario.shocks[t - 1 : t + 1], rule=None
            )
            stack = Stack(self.model, one, None if switches is None else switches[t - 1 : t])
            neighbour = path[t + 1 if backwards else t - 1]
            for levels in (neighbour, path[t], np.where(neighbour == 0, 1.0, neighbour)):
                if isinstance(outcome := newton(stack, levels[None], _STEPS), Path):
                    break
            if isinstance(outcome, Stuck):
                if backwards or not system.is_forward.any():
                    self.stuck = outcome._replace(period=t)
                return outcome._replace(period=t)
            path[t] = outcome.x[0]
        return newton(self.stack, path[1:-1], _STEPS)


def _scaling(stack: Stack, start: Floats) -> Callable[[float], Stack]:
    """The stack with a share of its shocks and of its distance from the constant path `start`."""
    scenario, levels = stack.scenario, start[0]
    lasting = scenario.shocks[-1] if np.array_equal(levels, scenario.last) else scenario.shocks[0]

    def between(share: float) -> Stack:
        first, last = (levels + share * (end - levels) for end in (scenario.first, scenario.last))
        shocks = lasting + share * (scenario.shocks - lasting)
        return replace(stack, scenario=replace(scenario, first=first, last=last, shocks=shocks))

    with np.errstate(all="ignore"):
        unmet = between(0.0).evaluate(start).residuals  # zero, if the levels are a steady state
    return lambda share: replace(between(share), shift=(1 - share) * unmet) if share < 1 else stack


def linearised_path(model: PathEquations, scenario: Scenario) -> Path:
    """The path of the model once it is linearised around the steady state in the scenario's slots."""
    z, periods = scenario.z, scenario.periods
    rest = model.at_rest(z)
    model.take_sides(z, rest, model.free(limits=False))
    entries, start = model.jacobian(z, rest), np.tile(z[: model.point.variables], (periods, 1))
    moved = (model.inputs(scenario.framed(start), scenario.shocks) - rest)[:, : model.point.width]
    right = -np.nan_to_num(moved) @ model.dense(entries[0]).T
    solved = model.system.solve(np.repeat(entries, periods, axis=0), right, units_of(start))
    if not solved.exact:
        raise SolutionError("no path was found: the linearised equations of all periods contradict one another")
    return Path(start + solved.x, np.repeat(rest[:, model.weights] > 0.5, periods, axis=0), solved.loose)
