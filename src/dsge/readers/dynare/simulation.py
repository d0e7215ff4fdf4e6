"""The matrices that perfect_foresight_setup leaves in MATLAB's workspace, which a file may edit before it solves.

They are filled with NaN, so a number in one is an edit. An edit that reads them is more than we evaluate.
"""

from __future__ import annotations

import math
import re
from functools import cache

import numpy as np

from . import tree
from .matlab import values
from .matlab.interpreter import Skipped
from .model_file import ModelFile
from .session import Session
from .state import Edits

_UNDECLARED = 2  # rows for the variables that Dynare adds. Two, so that an edit of them all can be told from one of one
_MOST_CELLS = 5_000_000
_READS_THEM = re.compile(r"^[^%\n]*\boo_\.e(?:nd|x)o_simul\b[^;\n]*=[^;\n]*_simul\b", re.M)


def reach(file: ModelFile) -> tuple[int, int]:
    """The model's longest lag and longest lead."""

    @cache
    def shifts(name: str) -> frozenset[int]:
        if name in file.locals:
            return within(file.locals[name])
        return frozenset() if file.kind(name) == "parameters" else frozenset([-(name in file.predetermined)])

    def within(expr: tree.Expr) -> frozenset[int]:
        return frozenset(symbol.shift + shift for symbol in tree.symbols(expr) for shift in shifts(symbol.name))

    found = {0}.union(*(within(side) for equation in file.equations for side in (equation.left, equation.right)))
    return -min(found), max(found)


def _margins(file: ModelFile) -> tuple[int, int]:
    """The columns before period 1 and after the last. A planner's conditions turn lags into leads, and back."""
    lag, lead = (min(longest, 1) for longest in reach(file))
    return (max(lag, lead),) * 2 if file.policy else (lag, lead)


def _shapes(session: Session) -> dict[str, tuple[int, int]]:
    file, periods = session.file, session.options.get("periods")
    dates = sum(_margins(file)) + (int(periods) if isinstance(periods, float) and 0 < periods < _MOST_CELLS else 0)
    return {"endo_simul": (len(file.variables) + _UNDECLARED, dates), "exo_simul": (dates, len(file.names("varexo")))}


def open_matrices(session: Session) -> None:
    results, model = session.variables["oo_"], session.variables["M_"]
    if isinstance(results, dict) and isinstance(model, dict) and "_simul" in session.file.expansion.text:
        shapes = {name: shape for name, shape in _shapes(session).items() if math.prod(shape) <= _MOST_CELLS}
        lag, lead = map(values.matrix, _margins(session.file))
        session.variables["oo_"] = results | {name: np.full(shape, math.nan) for name, shape in shapes.items()}
        session.variables["M_"] = model | {"maximum_lag": lag, "maximum_lead": lead}


def close_matrices(session: Session, setup: int, solver: int) -> Edits | None:
    """What the code between the two commands has changed. None if that takes more MATLAB than we evaluate."""
    file, results, shapes = session.file, session.variables["oo_"], _shapes(session)
    if not isinstance(results, dict):
        return None
    session.variables["oo_"] = {name: value for name, value in results.items() if name not in shapes}
    if match := _READS_THEM.search(file.expansion.text, setup, solver):
        session.matlab.skipped.append(Skipped(match.start()))
        return None
    edits: dict[tuple[str, int], float] = {}
    for name in shapes.keys() & results.keys():
        matrix = results[name]
        if not isinstance(matrix, np.ndarray) or matrix.shape != shapes[name] or values.is_cell(matrix):
            return None
        endogenous = name == "endo_simul"
        if endogenous and not np.array_equal(matrix[-1], matrix[-2], equal_nan=True):
            return None
        names, by_name = ((*file.variables, ""), matrix[:-1]) if endogenous else (file.names("varexo"), matrix.T)
        first = 1 - _margins(file)[0]
        edits |= {(names[i], first + t): float(by_name[i, t]) for i, t in np.argwhere(~np.isnan(by_name)).tolist()}
    return edits
