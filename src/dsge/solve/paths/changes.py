"""The steady state that a permanent change of parameters or shocks leads to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import SteadyStateError, listing
from ...support.arrays import Floats
from ..instance import Instance

if TYPE_CHECKING:
    from ...symbolic.system import System


def steady_after(instance: Instance, parameters: Mapping[str, float], shocks: Mapping[str, float]) -> Floats:
    """The slots at the new steady state. Calibrated parameters keep the values that they had before the change."""
    if not parameters and not any(shocks.values()):
        return instance.root().z
    changed = _from(instance, instance.root().z)
    changed = replace(changed, parameters=changed.parameters.updated(parameters))
    try:
        return _with_lasting(changed, shocks) if any(shocks.values()) else changed.root().z
    except SteadyStateError as error:
        change = listing(f"{name} = {value:g}" for name, value in {**parameters, **shocks}.items())
        raise SteadyStateError(f"with {change} for ever, {error}") from None


def _from(instance: Instance, z: Floats) -> Instance:
    """With the calibration fixed as it is at z, and z as the guess."""
    model, parameters = instance.evaluator, instance.parameters
    calibrated = {name: float(z[model.unknown_slot[name]]) for name in instance.description.calibrated}
    guess = dict(zip(instance.description.variables, z.tolist(), strict=False))
    return Instance(instance.program, replace(parameters, values=parameters.values | calibrated), guess)


def _with_lasting(instance: Instance, shocks: Mapping[str, float]) -> Floats:
    """Solves a variant of the model in which each shock has a parameter added to it."""
    names = {shock: f"{shock} for ever" for shock in instance.description.shocks}

    def change(system: System) -> System:
        from ...symbolic.permanent import with_lasting_shocks

        return with_lasting_shocks(system, names)

    program = instance.program.variant("lasting shocks", change)
    values = instance.parameters.values | {name: shocks.get(shock, 0.0) for shock, name in names.items()}
    variant = Instance(
        program, replace(instance.parameters, description=program.description, values=values), instance.guess
    )
    z, named = instance.evaluator.checked_slots(instance.parameters), len(instance.evaluator.unknowns)
    z[:named] = variant.root().z[:named]
    return z


def resting_place(instance: Instance, z: Floats, levels: Floats, shocks: Mapping[str, float]) -> Floats:
    """Of a continuum of steady states with the parameters in z, the one that has the unit roots' `levels`."""
    slots, values = instance.evaluator.parameter_slot, instance.parameters.values
    own = replace(instance.parameters, values={name: float(z[slots[name]]) for name in values})
    near = _from(replace(instance, parameters=own), np.concatenate([levels, z[len(levels) :]]))
    return (_with_lasting(near, shocks))[: len(levels)]
