"""Why no steady state was found, in the model's own terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._core import engine
from ...errors import SteadyStateError, listing
from ...support.arrays import Floats
from ..evaluator import Evaluator
from ..scaling import OVERFLOW
from .divisions import zero_division
from .plan import Plan

_MOST_EQUATIONS = 10
_MOST_VALUES = 12
_LONGEST_TEXT = 300
_CORRECT_THEM = "Correct them, or remove them: the steady state is found without."


class Failure(NamedTuple):
    plan: Plan
    block: int  # at which the attempt stopped, or -1
    z: Floats  # its best point


def no_steady_state(model: Evaluator, failures: Sequence[Failure]) -> SteadyStateError:
    if not failures:
        return SteadyStateError(
            "no steady state was found: the equations hold only as a variable runs off to zero or infinity"
        )
    plan, failed, z = failures[0]
    if division := zero_division(model, z):
        return SteadyStateError(f"no steady state was found: {division}")
    if failed < 0 and (outside := _outside_domain(model, z)):
        return SteadyStateError(
            f"no steady state was found. Where the equations would hold, {outside}, and a power needs it to be"
            " positive. With recursive preferences and a negative utility, raise -V to the power, not V."
        )
    named = len(model.texts)
    if failed < 0:
        equations, unknowns, functions = plan.checked, [], model.layout.plain
    else:
        block, functions = plan.blocks[failed], plan.functions
        equations = [k for k in block.equations if k < named]
        unknowns = [slot for slot in block.unknowns if slot < len(model.unknowns)]
        if not equations:
            return _negative_base(model, plan, block.equations[0], z)
    residuals, sizes = model.residuals([model.layout.plain[k] for k in equations], z)
    fallback = model.residuals([functions[k] for k in equations], z)  # where the plain form needs later unknowns
    residuals, sizes = np.where(np.isfinite(residuals), (residuals, sizes), fallback)
    with np.errstate(all="ignore"):
        badness = np.where(np.isfinite(residuals), np.abs(residuals) / np.maximum(sizes, 1e-300), np.inf)

    if unknowns:
        lines = [
            f"no steady state was found. The block that determines {listing(model.unknowns[s] for s in unknowns)} has"
            " no solution"
        ]
        lines[0] += " that the search could find. At its best point:" if len(unknowns) > 1 else ":"
    else:
        lines = ["no steady state was found. With every variable constant, these equations do not hold:"]
    worst = [i for i in np.argsort(-badness, kind="stable") if unknowns or badness[i] > 1e-9]
    for i in worst[:_MOST_EQUATIONS]:
        lines += [f"  {model.texts[equations[i]].cite()}, residual {residuals[i]:.3g}", _indented(model, equations[i])]
    if len(worst) > _MOST_EQUATIONS:
        lines.append(f"  and {len(worst) - _MOST_EQUATIONS} more equations, with smaller residuals")
    earlier = {s for k in equations for s in model.layout.slots_of(functions[k]) if s < len(model.unknowns)} - set(
        unknowns
    )
    if known := [f"{model.unknowns[s]} = {z[s]:.6g}" for s in sorted(earlier) if np.isfinite(z[s])]:
        lines.append(f"The other equations give {listing(known)}.")
    if np.isinf(sizes).any():
        lines.append(OVERFLOW)
    if positive := [model.unknowns[s] for s in unknowns if s in model.layout.positive]:
        lines.append(f"A logarithm or a power needs {listing(positive)} to be positive.")
    lines.append(
        "Check the parameter values and look for a trend. If you know the solution roughly, give it as a guess."
    )
    return SteadyStateError("\n".join(lines))


def _outside_domain(model: Evaluator, z: Floats) -> str:
    for kind, name, function, lower, _ in model.layout.watched:
        if kind == "domain" and not model.residuals([function], z)[0][0] >= lower:
            return f"{name} is negative"
    return ""


def wrongly_stated(model: Evaluator, stated: Mapping[int, float], z: Floats) -> SteadyStateError:
    block = "STEADY_STATE" if model.description.initial is None else "steady_state_model"
    lines = [
        f"  {model.unknowns[slot]}: stated {value:.8g}, but the equations give {z[slot]:.8g}"
        for slot, value in stated.items()
    ]
    return SteadyStateError(
        "\n".join([f"values in the {block} block do not solve the model:", *lines[:_MOST_VALUES], _CORRECT_THEM])
    )


def not_a_steady_state(plan: Plan, z: Floats) -> SteadyStateError:
    """Every variable's value is stated, and z holds them."""
    model = plan.model
    lines = ["values in the steady_state_model block do not solve the model:"]
    if division := zero_division(model, z):
        return SteadyStateError(f"{lines[0]} {division}")
    if undefined := [model.unknowns[slot] for slot in model.layout.stated if not np.isfinite(z[slot])]:
        return SteadyStateError(f"{lines[0]} here it gives no real number for {listing(undefined)}")
    residuals, sizes = model.residuals([model.layout.plain[k] for k in plan.checked], z)
    holds = np.abs(residuals) <= engine.Plan.VERIFIED * sizes + engine.Plan.GIVEN_RESIDUAL
    for i in np.flatnonzero(~holds)[:_MOST_EQUATIONS]:
        k = plan.checked[i]
        lines += [f"  {model.texts[k].cite()}, residual {residuals[i]:.3g}", _indented(model, k)]
    if holds.all() and (outside := _outside_domain(model, z)):
        lines.append(f"  {outside}, and a power needs it to be positive")
    return SteadyStateError("\n".join([*lines, _CORRECT_THEM]))


def _indented(model: Evaluator, equation: int) -> str:
    text = model.texts[equation].text
    return f"    {text[:_LONGEST_TEXT]}{' ...' * (len(text) > _LONGEST_TEXT)}"


def _negative_base(model: Evaluator, plan: Plan, definition: int, z: Floats) -> SteadyStateError:
    """The block that failed defines a sum under a logarithm or a power."""
    lifted = len(model.unknowns) + definition - len(model.texts)
    inside = dict.fromkeys(s for s in model.layout.slots_of(plan.functions[definition]) if s < len(model.unknowns))
    values = listing(f"{model.unknowns[slot]} = {z[slot]:.6g}" for slot in inside)
    lines = [
        f"no steady state was found. The other equations give {values}, and then a logarithm or a power has no positive"
        " argument in:"
    ]
    users = [k for k in plan.checked if lifted in model.layout.slots_of(plan.functions[k])]
    users = users or [k for k in plan.checked if inside.keys() <= set(model.layout.slots_of(model.layout.plain[k]))]
    for k in users[:_MOST_EQUATIONS]:
        lines += [f"  {model.texts[k].cite()}, residual nan", _indented(model, k)]
    return SteadyStateError("\n".join([*lines, "Check the parameter values."]))
