"""DSGE models from agents' optimisation problems: derived, compiled, solved and estimated.

    >>> import dsge
    >>> solution = dsge.example("time_to_build").solve()
    >>> round(float(solution.moments().std["Y"]), 4)
    0.4723

The names in `__all__`, the module `dsge.plot` and the command line are public. All other module paths are private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import (
    BuildError,
    DataError,
    DsgeError,
    DsgeWarning,
    ModelError,
    ParameterError,
    SolutionError,
    SteadyStateError,
)

if TYPE_CHECKING:
    from . import plot as plot
    from .api.commands.job import CommandResult
    from .api.fit import Fit
    from .api.likelihood import Likelihood
    from .api.loading import example, load, loads, run
    from .api.model import Model
    from .api.posterior import Posterior
    from .api.saved import compare, load_fit
    from .api.simple_rule import OptimalRule
    from .api.solution import Solution
    from .estimation.bands import Bands
    from .estimation.data.series import read_data
    from .estimation.mode import Mode
    from .estimation.priors.families import Prior
    from .estimation.priors.sources import read_priors
    from .estimation.results.modes import PosteriorMode, load_mode
    from .estimation.smoother import Smoothed
    from .solve.batch.solutions import Batch
    from .solve.steady.result import SteadyState
    from .statistics.check import MomentCheck
    from .statistics.identification.analysis import Identification
    from .statistics.moments import Moments

__all__ = [
    "Bands",
    "Batch",
    "BuildError",
    "CommandResult",
    "DataError",
    "DsgeError",
    "DsgeWarning",
    "Fit",
    "Identification",
    "Likelihood",
    "Mode",
    "Model",
    "ModelError",
    "MomentCheck",
    "Moments",
    "OptimalRule",
    "ParameterError",
    "Posterior",
    "PosteriorMode",
    "Prior",
    "Smoothed",
    "Solution",
    "SolutionError",
    "SteadyState",
    "SteadyStateError",
    "__version__",
    "compare",
    "example",
    "load",
    "load_fit",
    "load_mode",
    "loads",
    "read_data",
    "read_priors",
    "run",
]

# Each name is imported when first used, so `dsge --help` does not wait for pandas, nor a solution for matplotlib.
_HOMES = {
    "estimation.data.series": ["read_data"],
    "api.fit": ["Fit"],
    "api.saved": ["compare", "load_fit"],
    "estimation.results.modes": ["PosteriorMode", "load_mode"],
    "statistics.identification.analysis": ["Identification"],
    "api.likelihood": ["Likelihood"],
    "estimation.mode": ["Mode"],
    "api.posterior": ["Posterior"],
    "estimation.priors.sources": ["read_priors"],
    "estimation.priors.families": ["Prior"],
    "estimation.bands": ["Bands"],
    "estimation.smoother": ["Smoothed"],
    "api.loading": ["example", "load", "loads", "run"],
    "api.commands.job": ["CommandResult"],
    "api.model": ["Model"],
    "api.simple_rule": ["OptimalRule"],
    "api.solution": ["Solution"],
    "solve.batch.solutions": ["Batch"],
    "solve.steady.result": ["SteadyState"],
    "statistics.check": ["MomentCheck"],
    "statistics.moments": ["Moments"],
}


def __dir__() -> list[str]:
    return [*__all__, "plot"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return import_module(".plot", __name__)
        for module, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f".{module}", __name__), name))
        raise AttributeError(f"module 'dsge' has no attribute '{name}'")
