from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ints = NDArray[np.intc]
_Complex = NDArray[np.complex128]

HIGHEST_ORDER: int

def contract(index: _Ints, values: _Floats, factors: Sequence[_Floats], place: _Ints, out: _Floats) -> None: ...
def complex_schur(matrices: _Floats) -> tuple[_Complex, _Complex]: ...
def triangular_sylvester(degree: int, T: _Floats, S: _Floats, y: _Floats) -> _Floats: ...
