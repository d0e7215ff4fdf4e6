"""Why no path was found, or why one deserves a look, in the model's own terms."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...errors import SolutionError, listing
from ...support.arrays import Flags
from .equations import PathEquations, Scenario, units_of
from .newton import Path, Stack, Stuck

_LONGEST_TEXT = 300
_UNSETTLED = 0.01  # the share of its furthest distance from the end that a variable may have left to go
_AT_REST = 1e-4  # a step that is this share of that distance is no movement
_NO_MOVEMENT = 1e-8  # relative to a variable's size


def spells(flags: Flags, first: int = 1) -> list[tuple[int, int]]:
    """The first and last period of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [(start + first, end - 1 + first) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def in_words(runs: list[tuple[int, int]]) -> str:
    """Such as: periods 1 to 4, 9."""
    several = len(runs) > 1 or any(start < end for start, end in runs)
    return f"period{'s' * several} {listing((f'{a} to {b}' if a < b else a for a, b in runs), most=6)}"


def cited(model: PathEquations, equation: int) -> str:
    text = model.description.equations[equation]
    return f"  {text.cite()}\n    {text.text[:_LONGEST_TEXT]}{' ...' * (len(text.text) > _LONGEST_TEXT)}"


def no_path(model: PathEquations, stuck: Stuck, reached: float) -> SolutionError:
    fault = f"has a residual of {stuck.residual:.3g}" if np.isfinite(stuck.residual) else "has no real value"
    return SolutionError(
        f"no path was found. The homotopy reached {np.floor(1000 * reached) / 10:g}% of the scenario, and beyond that"
        f" this equation {fault} in period {stuck.period}:\n{cited(model, stuck.equation)}\n"
        "A smaller shock or a longer horizon may have a path. Check too that the initial and terminal values are"
        " possible ones."
    )


def regimes_cycle(model: PathEquations, one: Flags, other: Flags, first: int) -> SolutionError:
    """`one` and `other` are guesses at the regimes, from period `first`, of which the first implies the second."""
    length = max(len(one), len(other))
    one, other = (np.vstack([guess, np.tile(model.slack, (length - len(guess), 1))]) for guess in (one, other))
    lines = [f"no path was found from period {first}: the regimes cycle, as each guess at them implies another."]
    for kink, differs in zip(model.kinks, (one != other).T, strict=True):
        if differs.any():
            lines.append(f"'{kink.name}' changes sides in {in_words(spells(differs, first))}:")
            lines.append(cited(model, kink.equation))
    return SolutionError("\n".join([*lines, "The model may have no solution for so large a shock."]))


def doubts(model: PathEquations, scenario: Scenario, path: Path) -> Iterator[str]:
    names = model.description.variables
    if unsettled := _unsettled(model, scenario, path):
        yield (
            f"the path has not settled after {scenario.periods} periods: {listing(unsettled, most=4)}. The horizon is"
            " too short, or the economy does not go to the terminal values, and so they distort the path"
        )
    if (loose := path.loose[:-1]).any():  # an equation of leads alone always leaves the last period open
        which = listing(name for name, flags in zip(names, loose.T, strict=True) if flags.any())
        yield f"the path is not unique: no equation determines {which} in {in_words(spells(loose.sum(axis=1) > 0))}"


def _unsettled(model: PathEquations, scenario: Scenario, path: Path) -> list[str]:
    """The end matters only to a model that looks ahead. A state that has come to rest elsewhere has a unit root."""
    system, framed = model.system, scenario.framed(path.x)
    if not system.is_forward.any() or not system.is_state.any():
        return []
    distances = np.abs(path.x - scenario.last)
    furthest = np.maximum(distances.max(axis=0), np.abs(scenario.first - scenario.last) * system.is_state)
    moving = np.abs(framed[-2] - framed[-3]) > _AT_REST * furthest
    matters = system.is_forward | (system.is_state & moving)
    late = matters & (distances[-1] > _UNSETTLED * furthest) & (furthest > _NO_MOVEMENT * units_of(path.x))
    order = sorted(np.flatnonzero(late), key=lambda j: -distances[-1, j] / furthest[j])
    return [f"{model.description.variables[j]} is {path.x[-1, j]:.6g} and not {scenario.last[j]:.6g}" for j in order]


def ignored_constraints(model: PathEquations, scenario: Scenario, path: Path, switches: Flags) -> Iterator[str]:
    """The limits and switches that the scenario leaves out, and that the path breaks. `switches` are those it asks."""
    inputs = Stack(model, scenario).evaluate(path.x).inputs
    gaps = model.gaps(scenario.z, inputs)
    broken = np.hstack(
        [(gaps < -_NO_MOVEMENT) & ~model.free(scenario.limits), switches != path.regimes[:, model.gapped :]]
    )
    for kink, flags in zip(model.kinks, broken.T, strict=True):
        if flags.any():
            remedy = "the option lmmcp" if kink.kind == "limit" else "occbin_solver"
            yield (
                f"the constraint '{kink.name}' is broken in {in_words(spells(flags))}. As in Dynare, the file's command"
                f" does not impose it: that takes {remedy}, or a scenario given from Python"
            )
