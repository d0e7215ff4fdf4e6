from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .engine import Queue
from .equations import Equations
from .plan import Plan
from .records import Dynamics, Inputs, Observations

_Floats = NDArray[np.float64]
_Ints = NDArray[np.intc]

STATUSES: tuple[str, ...]
TARGETS: tuple[str, ...]
TARGET_KINDS: dict[str, int]
STABLE: float
STATIONARY: float
SMALLEST_LOADING: float
SMALLEST_IN_LOGS: float
SINGULAR: float
QZ_RESIDUAL: float
ROUNDING_RESIDUAL: float
ORDINARY_RULES: float
SINGULAR_FORECAST: float
ZERO_PIVOT: float
NEGATIVE_PIVOT: float
STRAY_COVARIANCE: float

def use_kernels(name: str) -> str: ...
def gathered_roots(roots: NDArray[np.complex128]) -> NDArray[np.complex128]: ...
def negligible_loading(gap: float) -> float: ...

class Pipeline:
    def __init__(
        self,
        equations: Equations,
        plans: Sequence[Plan | None],
        inputs: Inputs,
        dynamics: Dynamics,
        observations: Observations | None,
    ) -> None: ...
    @property
    def group_size(self) -> int: ...
    def likelihood(self, theta: _Floats) -> float: ...
    def likelihoods(self, queue: Queue, thetas: _Floats, values: _Floats, status: _Ints) -> None: ...
    def solutions(
        self,
        queue: Queue,
        thetas: _Floats,
        slots: _Floats,
        rules: _Floats,
        covariance: _Floats,
        units: _Floats,
        status: _Ints,
        used_qz: _Ints,
    ) -> None: ...

def covariances(
    queue: Queue,
    rules: _Floats,
    shock_covariance: _Floats,
    units: _Floats,
    state_rows: _Ints,
    status: _Ints,
    out: _Floats,
) -> None: ...
def propagate(transition: _Floats, path: _Floats) -> None: ...
