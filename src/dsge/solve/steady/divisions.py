"""Parameter values at which the model divides by zero, as CRRA utility does at a curvature of 1."""

from __future__ import annotations

from ...errors import ParameterError, SteadyStateError, listing
from ...support.arrays import Floats
from ..evaluator import Evaluator
from ..parameters import ParameterSet

_REMEDY = (
    "Move the value a little, or write the limit: log(C) for (C^(1 - s) - 1) / (1 - s) at s = 1, and Cobb-Douglas for"
    " CES at an elasticity of 1."
)


def zero_division(model: Evaluator, z: Floats, only_in_exponents: bool = False) -> str:
    """In words, the first expression of parameters that is divided by and is zero at z. Empty if there is none."""
    layout = model.layout
    if not layout.divisors:
        return ""
    values = model.equations.static(layout.divisor_function, z)[0]
    for value, (text, names, place, in_exponent) in zip(values, layout.divisors, strict=True):
        if value == 0 and (in_exponent or not only_in_exponents):
            at = listing(f"{name} = {z[model.parameter_slot[name]]:.10g}" for name in names)
            where = _cited(model, place)
            return f"at {at} the model divides by zero: the denominator {text} vanishes in{where}\n{_REMEDY}"
    return ""


def _cited(model: Evaluator, place: int) -> str:
    if place >= 0:
        return f"\n  {model.texts[place].cite()}\n    {model.texts[place]}"
    name, formula = list(model.description.formulas.items())[-1 - place]
    return f"\n  {name} = {formula}"


def checked_inputs(model: Evaluator, parameters: ParameterSet) -> Floats:
    """The parameters in their slots. An infinite exponent is refused now, since its equation may seem to hold."""
    try:
        z = model.checked_slots(parameters)
    except ParameterError as error:
        if not model.unset(parameters) and (division := zero_division(model, model.slots(parameters))):
            raise ParameterError(f"{error}:\n{division}") from None
        raise
    if division := zero_division(model, z, only_in_exponents=True):
        raise SteadyStateError(f"no steady state was found: {division}")
    return z
