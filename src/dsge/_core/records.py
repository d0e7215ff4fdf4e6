"""What Python hands to a Pipeline. The fields are those of the records in core.h, where the comments are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]
_Indices = Sequence[int] | NDArray[np.intp]


@dataclass(frozen=True)
class Inputs:
    target_kind: _Indices
    target_first: _Indices
    target_second: _Indices
    sd_slot: _Indices
    sd: Sequence[float]
    correlation: _Floats
    anchor: _Floats


@dataclass(frozen=True)
class Dynamics:
    block_start: _Indices
    needed: _Flags
    row_start: _Indices
    entry_source: _Indices
    entry_kind: _Indices
    entry_column: _Indices
    entry_scale: _Floats
    states_before: _Indices
    forwards_before: _Indices
    slot: _Indices
    in_logs: _Flags
    fixed_units: bool
    scale: _Floats
    shock_scale: _Floats
    anchor: _Floats
    output_row: _Indices
    output_column: _Indices


@dataclass(frozen=True)
class FilterStates:
    group_start: _Indices
    members: _Indices
    member_entry: _Indices


@dataclass(frozen=True)
class Observations:
    observed: _Indices
    upstream: FilterStates
    whole: FilterStates
    data: _Floats
    presample: int
    measurement_sd: _Floats
    measurement_correlation: _Floats
    levels: bool
    trend_slot: _Indices
    trend: Sequence[float]
    first_time: _Floats
    initial: str | float
    diffuse_on_observed: bool
