import numpy as np
from numpy.typing import NDArray

from .pipeline import Pipeline

_Floats = NDArray[np.float64]
_Ints = NDArray[np.intc]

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
