"""The extended path of Fair and Taylor (1983): after each surprise, an exact path on which there are no more."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import SolutionError, warn
from ...support.arrays import Floats
from .equations import PathEquations, Scenario
from .failures import doubts
from .foresight import exact_path
from .newton import Path


def extended(model: PathEquations, quiet: Scenario, surprises: Floats) -> Path:
    """`quiet` is the scenario of period 1 without its surprise. Each path is the guess for the next."""
    scenario, guess, notes = quiet, None, list[str]()
    x, regimes = np.empty((len(surprises), len(quiet.first))), np.empty((len(surprises), len(model.kinks)), bool)
    for t, surprise in enumerate(surprises):
        scenario = replace(scenario, shocks=np.vstack([surprise, quiet.shocks[1:]]))
        try:
            path = exact_path(model, scenario, guess)
        except SolutionError as error:
            raise SolutionError(f"after the surprise of period {t + 1}, which is period 1 below, {error}") from None
        notes = notes or [f"after the surprise of period {t + 1}, {note}" for note in doubts(model, scenario, path)]
        x[t], regimes[t], guess = path.x[0], path.regimes[0], scenario.framed(path.x)[2:]
        scenario = replace(scenario, first=x[t])
    for note in notes:
        warn(note)
    return Path(x, regimes, np.zeros(x.shape, bool))
