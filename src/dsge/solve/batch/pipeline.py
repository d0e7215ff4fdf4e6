"""All that the core needs to go from a parameter vector to a solution, prepared once.

The model's own parameter values give the anchor: one solved point from which every draw starts, whatever
came before it. That is what makes a draw's result a pure function of the draw.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._core import engine
from ..._core.records import Inputs, Observations
from ...errors import ParameterError, SteadyStateError, unknown
from ...support.arrays import Flags, Floats
from ..instance import Instance
from ..parameters import Kind, Target
from ..steady.plan import Plan, Recipe, Root
from ..steady.task import guess_slots
from .structure import Structure

STATUSES = engine.STATUSES
"""What became of a draw, by the core's codes."""

OUTSIDE_PRIOR = STATUSES.index("outside the prior")


@dataclass(frozen=True)
class Observed:
    """The data, and how the model is compared with them.

    Attributes:
        data: periods by series, in the compared units. NaN is missing.
        measurement_correlation: series by series; None for independent errors.
        levels: whether a series' mean is the draw's steady state, or its log for a variable in logs.
        trends: by series, a slope or the name of the parameter that gives it. Slope times time adds to the mean.
        first_time: the time in the first row, for all series or for each.
        presample: the periods that are filtered and not counted.
        initial: "stationary"; "diffuse", for an infinite multiple of the orthogonal projector on the unit roots'
            invariant subspace among all states; or a variance for each state and observed variable. The last two hold
            in the solution's units, in the period of the first row.
        diffuse_on_observed: whether that projector is among the states and the observed variables together.
    """

    names: Sequence[str]
    data: Floats
    measurement_sd: Floats
    measurement_correlation: Floats | None = None
    levels: bool = False
    trends: Sequence[float | str] = ()
    first_time: float | Floats = 1.0
    presample: int = 0
    initial: str | float = "stationary"
    diffuse_on_observed: bool = False


def prepare(
    instance: Instance,
    targets: Sequence[Target],
    in_logs: Flags,
    observed: Observed | None = None,
    *,
    fixed_units: bool = False,
) -> engine.Pipeline:
    """With `observed` or `fixed_units`, `in_logs` is final. Otherwise a steady state near zero overrules it."""
    model, parameters = instance.evaluator, instance.parameters
    if instance.description.discretion:
        raise ParameterError("batches and likelihoods are not supported under discretionary_policy. Use solve()")
    supplied = {target.first for target in targets if target.kind == Kind.PARAMETER}
    slopes = [
        name for name, value in parameters.values.items() if np.isnan(value) and observed and name in observed.trends
    ]
    if unset := [name for name in dict.fromkeys([*model.unset(parameters), *slopes]) if name not in supplied]:
        raise parameters.missing(unset)
    root = None
    with suppress(ParameterError, SteadyStateError):  # then each draw is searched for from nothing
        root = instance.root()
    guess, base = guess_slots(model, instance.guess), Recipe(fixed=parameters.calibration_fixed)
    searches = [Plan(model, replace(base, form=form), guess).core for form in ("search", "plain")]
    structure = Structure(model)
    return engine.Pipeline(
        model.for_loops(),
        [root.plan.core if root else None, *searches],
        _inputs(instance, targets, root, observed),
        structure.dynamics(
            root, structure.upstream_of(_wanted(instance, observed)), in_logs, fixed_units or bool(observed)
        ),
        _observations(structure, observed) if observed else None,
    )


def _wanted(instance: Instance, observed: Observed | None) -> Sequence[str]:
    """The variables whose rules a draw needs."""
    if observed is None:
        return instance.description.variables
    return [*observed.names, *(instance.description.states if observed.initial == "diffuse" else ())]


def _inputs(instance: Instance, targets: Sequence[Target], root: Root | None, observed: Observed | None) -> Inputs:
    model, shocks = instance.evaluator, {name: k for k, name in enumerate(instance.description.shocks)}
    places = dict.fromkeys(Kind, shocks) | {Kind.PARAMETER: model.parameter_slot}
    series = {name: j for j, name in enumerate(observed.names if observed else ())}
    places |= {Kind.MEASUREMENT_SD: series, Kind.MEASUREMENT_COR: series}
    links = instance.parameters.relinked(targets)
    sd = [links.get(shock, 1.0) for shock in shocks]
    return Inputs(
        target_kind=[target.kind for target in targets],
        target_first=[places[target.kind][target.first] for target in targets],
        target_second=[places[target.kind][target.second] if target.second else 0 for target in targets],
        sd_slot=[model.parameter_slot[value] if isinstance(value, str) else -1 for value in sd],
        sd=[0.0 if isinstance(value, str) else value for value in sd],
        correlation=instance.parameters.correlation(),
        anchor=root.z if root else model.slots(instance.parameters),
    )


def _observations(structure: Structure, observed: Observed) -> Observations:
    count, slots = len(observed.names), structure.model.parameter_slot
    trends, correlation = list(observed.trends) or [0.0] * count, observed.measurement_correlation
    for slope in trends:
        if isinstance(slope, str) and slope not in slots:
            raise unknown("parameter", slope, slots)
    return Observations(
        observed=structure.places(observed.names),
        upstream=structure.filter_states(structure.upstream_of(observed.names)),
        whole=structure.filter_states(np.ones(len(structure.order), bool)),
        data=observed.data,
        presample=observed.presample,
        measurement_sd=observed.measurement_sd,
        measurement_correlation=np.eye(count) if correlation is None else correlation,
        levels=observed.levels,
        trend_slot=[slots[slope] if isinstance(slope, str) else -1 for slope in trends],
        trend=[0.0 if isinstance(slope, str) else slope for slope in trends],
        first_time=np.broadcast_to(observed.first_time, count),
        initial=observed.initial,
        diffuse_on_observed=observed.diffuse_on_observed,
    )
