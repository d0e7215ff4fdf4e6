from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .engine import Queue
from .equations import Equations
from .plan import Plan

_Floats = NDArray[np.float64]
_Ints = NDArray[np.intc]

def use_kernels(name: str) -> str: ...

class Pipeline:
    def __init__(
        self, equations: Equations, plans: Sequence[Plan | None], inputs: Any, dynamics: Any, observations: Any
    ) -> None: ...
    def likelihood(self, theta: _Floats) -> float: ...
    def likelihoods(self, queue: Queue, thetas: _Floats, values: _Floats, status: _Ints) -> None: ...
    def solutions(
        self,
        queue: Queue,
        thetas: _Floats,
        slots: _Floats,
        rules: _Floats,
        covariance: _Floats,
        status: _Ints,
        used_qz: _Ints,
    ) -> None: ...

def covariances(
    queue: Queue, rules: _Floats, shock_covariance: _Floats, state_rows: _Ints, status: _Ints, out: _Floats
) -> None: ...
def propagate(transition: _Floats, path: _Floats) -> None: ...
