"""All that a .mod file has set by the time that it reaches a command."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...support.arrays import Floats
from .matlab.interpreter import Skipped
from .tree import Command, Setting

Edits = Mapping[tuple[str, int], float]
"""Levels by name and period. The name "" stands for every variable that the file does not declare."""


class Values(NamedTuple):
    """What an initval or endval block gives."""

    values: Mapping[str, float]  # every declared variable, endogenous and exogenous
    steady: bool = False  # a `steady` follows, so the endogenous values are only a guess for it
    parameters: Mapping[str, float] | None = None  # as they stood at that `steady`


class ShockPath(NamedTuple):
    """A deterministic shock, from period `first`, with a value for each period. A later one overrides an earlier."""

    name: str
    first: int
    values: tuple[float, ...]
    kind: str  # "values" for levels; "multiply" for mshocks; "add" and "scales" as written
    at: int
    surprise: bool = False  # shocks(surprise)
    learnt_in: int = 1


class Estimated(NamedTuple):
    """An entry of estimated_params, with its _init and _bounds applied. None stands for a field left empty."""

    kind: str  # "parameter", "stderr" or "corr"; of endogenous variables, the last two are measurement errors
    names: tuple[str, ...]
    at: int
    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    shape: str = ""  # as in blocks.SHAPES; empty for maximum likelihood
    mean: float | None = None
    sd: float | None = None
    third: float | None = None
    fourth: float | None = None
    scale: float | None = None


class Row(NamedTuple):
    """An `Entry` with its values worked out."""

    kind: str
    names: tuple[str, ...]
    values: tuple[float | None, ...]
    at: int
    periods: tuple[tuple[int, int], ...] = ()
    word: str = ""


@dataclass(frozen=True)
class State:
    """A number is NaN if it has no value yet, or rests on MATLAB that was skipped."""

    parameters: Mapping[str, float]  # the declared ones, then the levels of exogenous variables and the regimes
    covariance: Floats  # of ModelFile.shocks
    measurement: Mapping[tuple[str, str], float]  # covariances of measurement errors; (y, y) is a variance
    pairs: Mapping[frozenset[str], Row]  # the latest "cov" or "corr" entry for two shocks or measurement errors
    initval: Values
    endval: Values | None
    histval: Mapping[tuple[str, int], float] | None  # by name and period: 0, -1, ...
    shock_paths: tuple[ShockPath, ...]
    paths: Mapping[str, tuple[ShockPath, ...]]  # of conditional_forecast_paths and heteroskedastic_shocks
    observed: tuple[str, ...]
    estimated: tuple[Estimated, ...]
    use_calibration: bool
    rows: Mapping[str, tuple[Row, ...]]  # of the other blocks, by name; "shock_groups NAME" for a named grouping
    options: Mapping[str, Setting]  # what commands so far, this one too, and `options_.name = ...` have set
    earlier: tuple[Command, ...]
    computed_from: Mapping[str, frozenset[str]]  # for a parameter, those from which it was computed once
    skipped: tuple[Skipped, ...]
    stated: Mapping[str, float]  # steady_state_model's values, where the system cannot hold it as formulas
    seeds: tuple[int, ...]  # of each set_dynare_seed so far
    states_steady_state: bool  # in steady_state_model, or in a file of MATLAB
    prepared: Mapping[str, State]  # as things stood at the last perfect_foresight_setup, and at the last occbin_setup
    edits: Edits | None  # made since perfect_foresight_setup; None if MATLAB that was skipped made some

    @property
    def current(self) -> Values:
        """The values from which a steady state is now sought."""
        return self.endval or self.initval

    @property
    def guess(self) -> dict[str, float]:
        """Where the search for a steady state begins. It holds the exogenous variables too."""
        return {**self.current.values, **{name: value for name, value in self.stated.items() if value == value}}

    def last(self, *names: str) -> Command | None:
        """The latest of the earlier commands with one of these names."""
        return next((command for command in reversed(self.earlier) if command.name in names), None)


class Step(NamedTuple):
    command: Command
    state: State
