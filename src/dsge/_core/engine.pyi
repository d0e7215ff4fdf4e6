# ruff: noqa: F403
# Each part of engine.pyx has its signatures beside it.
from .adjoint.gradient import *
from .equations import *
from .lapack import *
from .pipeline import *
from .plan import *
from .pruning import *
from .sampling import *
from .stacked import *
from .tensors import *

class Queue:
    def __init__(self, count: int) -> None: ...
    def cancel(self) -> None: ...
    @property
    def empty(self) -> bool: ...
