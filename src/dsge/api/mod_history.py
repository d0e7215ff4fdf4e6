"""The paths that initval_file and histval_file read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..errors import DataError, listing
from ..readers.dynare import tree
from ..readers.dynare.simulation import reach
from ..readers.dynare.stage import Stage
from ..readers.dynare.state import State

Dates = Sequence[Mapping[str, float]]
"""Levels by name, for each of some periods in order."""

_SUFFIXES = ("", ".m", ".mat", ".csv", ".xlsx", ".xls")


def initval_file(stage: Stage, state: State, periods: int) -> tuple[Dates, Dates, Dates] | None:
    """The periods before the simulation, in it and after it."""
    setup = [c for c in (*stage.state.earlier, stage.command) if c and c.name in ("simul", "perfect_foresight_setup")]
    command = setup[-1] if setup and "datafile" in setup[-1].options else state.last("initval_file")
    if command is None:
        return None
    lag, lead = reach(stage.file)
    rows = _rows(stage, command, lag, lag + periods + lead, required=True)
    return rows[:lag] or rows[:1], rows[lag : lag + periods], rows[lag + periods :] or rows[-1:]


def history_file(stage: Stage, state: State) -> Dates:
    """Empty if the file has no histval_file."""
    command, (lag, _) = state.last("histval_file"), reach(stage.file)
    return _rows(stage, command, lag, lag, required=False) if command else []


def _rows(stage: Stage, command: tree.Command, lag: int, count: int, required: bool) -> Dates:
    from ..estimation.data.series import read_data

    error, name = stage.file.expansion.error, command.option("datafile", command.option("filename"))
    for option in command.options.keys() & {"series", "last_simulation_period"}:
        raise error(f"the option {option} takes MATLAB's dseries, and is not supported", command.at)
    path = next(filter(None, (stage.folder.find(f"{name}{suffix}") for suffix in _SUFFIXES)), None)
    if path is None:
        raise error(
            f"cannot find the file '{name}' beside the model, and MATLAB that would write it is never run", command.at
        )
    try:
        table = read_data(path)
    except DataError as reason:
        raise error(f"{reason}. MATLAB is never run beyond its arithmetic", command.at) from None
    start = command.option("first_simulation_period")
    first = command.option("first_obs", start - lag if isinstance(start, float) else start or 1.0)
    if not (isinstance(first, float) and first.is_integer() and 1 <= first <= len(table) - count + 1):
        message = f"{count} rows of {path.name} are needed from the one numbered {first}, and it has {len(table)}"
        raise error(message, command.at, "The first observation is given by its number, not by a date.")
    if required and (absent := [n for n in (*stage.file.variables, *stage.file.shocks) if n not in table]):
        raise error(f"{path.name} has no series for {listing(absent)}", command.at)
    rows = table.iloc[int(first) - 1 : int(first) - 1 + count]
    return [{str(name): float(value) for name, value in row.items()} for _, row in rows.iterrows()]
