from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

class Pruned:
    def __init__(self, state_rows: NDArray[np.intc], terms: Sequence[_Floats]) -> None: ...
    def run(self, shocks: _Floats, parts: _Floats, out: _Floats) -> None: ...
