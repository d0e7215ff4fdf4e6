import numpy as np
from numpy.typing import NDArray

from ..engine import Queue
from ..equations import Runner
from ..pipeline import Pipeline

_Floats = NDArray[np.float64]

class Gradient:
    parameters: int
    def __init__(self, pipeline: Pipeline, reverse: Runner) -> None: ...
    def one(self, theta: _Floats) -> tuple[float, _Floats]: ...
    def many(
        self, queue: Queue, thetas: _Floats, values: _Floats, gradients: _Floats, status: NDArray[np.intc]
    ) -> None: ...
