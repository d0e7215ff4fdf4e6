"""What the routines of a model's tapes read and write. `_core/equations.h` is the C side of this contract."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._core import engine

LEAD, NOW, LAG, SHOCK = engine.LEAD, engine.NOW, engine.LAG, engine.SHOCK
LINEAR, FACTOR = engine.LINEAR_TERM, engine.FACTOR_OF_TERM


@dataclass(frozen=True)
class Layout:
    """Every function reads one vector of slots: variables, calibrated parameters, their dependent formulas,
    lifted sums, free parameters, formulas. The first four kinds are the unknowns."""

    unknowns: int
    slots: int
    # Static functions. Each writes its terms, then one derivative of a term for each of its entries.
    terms: list[int]
    entry_start: list[int]
    entry_term: list[int]
    entry_slot: list[int]
    entry_flags: list[int]
    soft: list[int]  # a term may change sign by itself, as a logarithm does
    plain: list[int]  # the function of each steady-state equation
    search: list[int]  # the same in the search form, and then the function of each lifted sum
    positive: list[int]
    nonzero: list[int]  # variables at whose zero the dynamic equations break down, such as P in P[] / P[-1]
    multipliers: list[int]
    objectives: list[tuple[int, int]]  # each slot, with 1 if it is maximised and -1 if minimised
    bounds: list[tuple[int, float, float]]
    stated: list[int]  # the slots that the function `stated` gives, in its order
    needed: list[int]  # the parameters' slots that anything reads
    watched: list[tuple[str, str, int, float, float]]  # kind, name, function, bounds; see symbolic/watched.py
    divisor_function: int  # has a term for each divisor; -1 if there is none
    divisors: list[tuple[str, list[str], int, bool]]  # text, parameters, equation, and whether in an exponent
    # The entries of the dynamic Jacobian at the steady state, in order of row.
    jacobian_row: list[int]
    jacobian_kind: list[int]
    jacobian_column: list[int]
    # Block structures, kept here because finding them needs a slow import.
    steady_blocks: dict[str, list[Any]]
    dynamic_blocks: list[Any]

    def slots_of(self, function: int) -> list[int]:
        return self.entry_slot[self.entry_start[function] : self.entry_start[function + 1]]


@dataclass(frozen=True)
class Point:
    """Where the dynamic equations are evaluated. Its columns are the variables in the next period, in this one and
    in the last, then the shocks in this period and in the next."""

    variables: int
    shocks: int

    @property
    def width(self) -> int:
        return 3 * self.variables + 2 * self.shocks

    def variable(self, index: int, period: int) -> int:
        return (1, 0, -1).index(period) * self.variables + index

    def shock(self, index: int, period: int) -> int:
        return 3 * self.variables + (0, 1).index(period) * self.shocks + index


@dataclass(frozen=True)
class RegimeLayout:
    """What the tapes of `regimes.py` compute. An entry is an output, and the column of a `Point` that moves it."""

    entries: list[tuple[int, int]]  # of the equations' Jacobian
    gap_entries: list[tuple[int, int]]  # of the Jacobian of the kinks' gaps
    nested: bool  # whether one kink's gap depends on another's side
    defined: list[int]  # the auxiliary variables, whose values a routine gives
    watched: list[int]  # the variables that the switches' conditions read
