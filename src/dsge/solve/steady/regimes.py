"""The steady state of a model with kinks: each regime is a smooth model, and the one that agrees with itself holds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations, islice
from typing import TYPE_CHECKING

import numpy as np

from ...codegen.program import Program
from ...errors import SteadyStateError, listing
from ...support.arrays import Flags, Floats
from ...support.progress import announce
from ..evaluator import evaluator
from ..kinked import Kinked, kinked
from ..parameters import ParameterSet
from .plan import Root
from .root_choice import is_determinate
from .search import Search

if TYPE_CHECKING:
    from ...symbolic.system import System

_EFFORT = 1500  # the regimes that are tried, times the model's variables
_FEWEST_TRIED, _MOST_TRIED = 4, 32
_IN_THE_EQUATIONS = ("inequality", "function")


def find_steady_state(program: Program, parameters: ParameterSet, guess: Mapping[str, float]) -> Root:
    announce("finding the steady state")
    search = Search(evaluator(program), parameters, guess)
    if not any(kink.kind in _IN_THE_EQUATIONS for kink in program.description.kinks):
        return search.run()
    return search.run(_by_regime(program, search))


def _by_regime(program: Program, search: Search) -> Iterator[Root]:
    """The root of each regime in turn, and last those that have no unique stable solution, as a liquidity trap."""
    model, named = kinked(program), len(search.model.unknowns)
    z = np.where(np.isnan(search.task.inputs), search.task.guess, search.task.inputs)
    first = model.regime_at(z, z)
    suggested, others, tried, doubtful = [first], _near(model, first), set[bytes](), []
    while len(tried) < np.clip(_EFFORT // model.point.variables, _FEWEST_TRIED, _MOST_TRIED):
        regime = suggested.pop() if suggested else next(others, None)
        if regime is None:
            break
        if regime.tobytes() in tried:
            continue
        tried.add(regime.tobytes())
        with suppress(SteadyStateError):
            smooth = evaluator(_smooth(program, regime))
            root = Search(smooth, search.parameters, search.guess).run()
            z[:named] = root.z[:named]
            suggested.append(model.regime_at(z, z))
            if search.guess or is_determinate(smooth, root.z):
                yield root
            else:
                doubtful.append(root)
    yield from doubtful


def _near(model: Kinked, first: Flags) -> Iterator[Flags]:
    """Every inequality slack, every one binding, and then the regimes that differ least from the first."""
    yield model.slack
    yield model.slack | np.array([kink.kind == "inequality" for kink in model.kinks])
    movable = [k for k, kink in enumerate(model.kinks) if kink.kind in _IN_THE_EQUATIONS]
    changes = (chosen for count in range(len(movable)) for chosen in combinations(movable, count + 1))
    for chosen in islice(changes, _MOST_TRIED):
        yield first ^ np.isin(np.arange(len(first)), chosen)


def _smooth(program: Program, regime: Flags) -> Program:
    sides = regime.astype(int).tolist()

    def change(system: System) -> System:
        from ...symbolic.kinks import in_regime

        return in_regime(system, sides)

    return program.variant(f"regime {sides}", change)


def regime_note(program: Program, z: Floats) -> str:
    """What a perturbation around z takes for granted. Empty for a smooth model."""
    description = program.description
    if not description.kinks:
        return ""
    states = []
    for kink, side in zip(description.kinks, kinked(program).regime_at(z, z), strict=True):
        state = (
            "stays on one side" if kink.binding is None else "always binds" if kink.binding == side else "never binds"
        )
        states.append(f"'{kink.name}' of line {description.equations[kink.equation].line} {state}")
    return (
        f"this solution holds only within the steady state's regime, in which {listing(states, most=6)}."
        " piecewise_linear() and perfect_foresight() let the regime change"
    )
