import numpy as np
from numpy.typing import NDArray

from .pipeline import Pipeline

_Floats = NDArray[np.float64]
_Ints = NDArray[np.intc]

def prior_row(
    form: str, *, lower: float, upper: float, constant: float, location: float, scale: float, a: float, b: float
) -> _Floats: ...
def log_prior_gradients(table: _Floats, thetas: _Floats) -> _Floats: ...
def log_priors(table: _Floats, thetas: _Floats) -> _Floats: ...
def bounded(table: _Floats, points: _Floats) -> tuple[_Floats, _Floats]: ...
def metropolis(
    pipeline: Pipeline,
    table: _Floats,
    steps: _Floats,
    log_uniforms: _Floats,
    path: _Floats,
    densities: _Floats,
    status: _Ints,
    done: int,
) -> int: ...
