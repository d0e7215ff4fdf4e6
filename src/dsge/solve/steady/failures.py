"""Why no steady state was found, in the model's own terms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import SteadyStateError, listing
from ...support.arrays import Floats
from ..evaluator import Evaluator
from .plan import Plan

OVERFLOW = "A large power may overflow: scale what is raised to it, as in (V[1] / V[ss])^n."
_MOST_EQUATIONS = 10
_LONGEST_TEXT = 300


def no_steady_state(model: Evaluator, failures: Sequence[tuple[Plan, int, Floats]]) -> SteadyStateError:
    """`failures` holds each attempt's plan, the block at which it stopped (or -1), and its best point."""
    if not failures:
        return SteadyStateError(
            "no steady state was found: the equations hold only as a variable runs off to zero or infinity"
        )
    plan, failed, z = failures[0]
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
