from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .equations import Equations

_Floats = NDArray[np.float64]
_Ints = NDArray[np.intc]

class Plan:
    VERIFIED: ClassVar[float]
    GIVEN_RESIDUAL: ClassVar[float]
    STATED_TOLERANCE: ClassVar[float]
    STATED_FLOOR: ClassVar[float]
    BOUND_SLACK: ClassVar[float]
    def __init__(self, equations: Equations, fields: object) -> None: ...
    def search(self, z: _Floats, round: int, attempts: int, guess: _Floats | None = None) -> int: ...
    def refine(self, z: _Floats) -> int: ...
    def track(self, anchor: _Floats, z: _Floats) -> bool: ...
    def satisfied(self, z: _Floats) -> bool: ...
