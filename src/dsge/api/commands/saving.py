"""A run's results as Dynare's `M_`, `oo_` and `options_`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import DsgeError
from ...output.matlab import merged, model_fields, write_mat
from ...support.files import PathLike
from ..model import Model, origin_of
from .job import CommandResult, outcome_of


def save_results(path: PathLike, model: Model, results: Sequence[CommandResult]) -> Path:
    """`model` is the file as it stands at its end."""
    origin = origin_of(model)
    assert origin.stage is not None
    file, state = origin.stage.file, origin.stage.state
    known = {**state.parameters, **origin.instance.parameters.values}
    if not origin.instance.description.formulas.keys().isdisjoint(file.parameters):
        with suppress(DsgeError):  # those that steady_state_model sets follow any that were changed
            known |= dict(model.steady_state().parameters)
    parameters = {name: known[name] for name in file.parameters}
    levels = {
        "exo_steady_state": np.array([state.current.values[name] for name in file.names("varexo")]),
        "exo_det_steady_state": np.array([state.current.values[name] for name in file.names("varexo_det")]),
    }
    parts = [levels, *(outcome_of(result).fields() for result in results)]
    return write_mat(
        path,
        {
            "M_": model_fields(origin.instance, model.name, len(file.variables), len(file.names("varexo")), parameters),
            "oo_": merged(parts),
            "options_": {"irf": 40, "ar": 5, "periods": 0, "drop": 100, **state.options, "varobs": state.observed},
        },
    )
