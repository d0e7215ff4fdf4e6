"""Tables on consecutive periods: making one, cutting a sample from it, and continuing its dates."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError, listing, warn
from .periods import as_periods, one_date
from .spelling import YEAR_AND_PART, looks_like_date, standard

_SPARSEST = 5  # periods for each row, beyond which the dates are more likely misread than skipped


def on_consecutive_periods(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one row a period. Skipped periods become missing values, with a warning."""
    given = frame.index
    if len(frame) == 0 or (isinstance(given, pd.RangeIndex) and given.step == 1):
        return frame
    index = _distinct_periods(given)
    steps = np.diff(np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index, np.int64))
    if len(steps) and (steps < 0).all():
        warn(f"the dates run backwards, from {given[0]} to {given[-1]}, so the rows are taken in reverse")
        return on_consecutive_periods(frame.iloc[::-1])
    if (steps != 1).any():
        _check_steps(given, steps)
        return _with_skipped_periods(frame.set_axis(index))
    # A caller's own timestamps or periods are kept, so that results join onto the caller's tables.
    return frame if isinstance(given, pd.DatetimeIndex | pd.PeriodIndex) else frame.set_axis(index)


def _distinct_periods(given: pd.Index) -> pd.Index:
    if given.nlevels > 1:
        raise DataError("the data need a single index of dates")
    if given.hasnans:
        raise DataError("every row of the data needs one date")
    index = as_periods(given)
    if index.has_duplicates:
        raise DataError(f"these dates are repeated in the data: {listing(given[index.duplicated()].unique(), most=5)}")
    return index.rename(given.name)


def _check_steps(given: pd.Index, steps: NDArray[Any]) -> None:
    for k in np.flatnonzero(steps < 0)[:1]:
        raise DataError(
            f"the dates are out of order: {given[k + 1]} comes after {given[k]}. Sort the rows, oldest first"
        )
    if steps.min() > 1 or sum(steps.tolist()) >= _SPARSEST * len(given):
        k = steps.argmax()
        raise DataError(
            f"the dates are not consecutive periods: {given[k + 1]} follows {given[k]}. Write them, not a spreadsheet's"
            " day numbers, as 1980Q2 or 1980-04-01, or number the rows"
        )


def _with_skipped_periods(frame: pd.DataFrame) -> pd.DataFrame:
    first, last = frame.index[0], frame.index[-1]
    full = pd.period_range(first, last) if isinstance(first, pd.Period) else pd.RangeIndex(first, last + 1)
    warn(f"the dates skip {listing(full.difference(frame.index), most=5)}: those periods are treated as missing values")
    return frame.reindex(full.rename(frame.index.name))


def following(index: pd.Index, periods: int) -> pd.Index:
    """The periods after the last of a consecutive index."""
    if isinstance(index, pd.DatetimeIndex):
        last = as_periods(index)[-1]
        future = pd.period_range(last + 1, periods=periods)
        at_end = index[-1].is_month_end and last.freqstr[0] in "YAQM"
        shift = index[-1].tz_localize(None).normalize() - (last.end_time.normalize() if at_end else last.start_time)
        if abs(shift.days) > 27:  # dated in the middle of the period: periods say it better
            return future.rename(index.name)
        return (
            (future.to_timestamp(how="end" if at_end else "start").normalize() + shift)
            .tz_localize(index.tz)
            .rename(index.name)
        )
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=periods, name=index.name)
    return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + periods, name=index.name)


def in_sample(frame: pd.DataFrame, sample: object) -> pd.DataFrame:
    """The rows of a frame on consecutive periods from one date to another, both included.

    `sample` is "1984Q1:2007Q4", "1984Q1:", ":2007Q4", a pair of dates, row labels or None, or None for all rows.
    """
    if sample is None:
        return frame
    index = as_periods(frame.index)
    first, last = (None if end is None else period_of(end, index) for end in _ends(sample))
    for end in (first, last):
        if end is not None and not index[0] <= end <= index[-1]:
            raise DataError(f"the sample reaches {end}, but the data run from {index[0]} to {index[-1]}")
    if first is not None and last is not None and first > last:
        raise DataError(f"the sample ends at {last}, before it starts at {first}")
    return frame.iloc[index.slice_indexer(first, last)]


def _ends(sample: object) -> tuple[object, object]:
    if isinstance(sample, tuple | list) and len(sample) == 2:
        first, last = (None if isinstance(end, str) and not end.strip() else end for end in sample)
        return first, last
    if isinstance(sample, str) and not YEAR_AND_PART.fullmatch(sample.strip()):
        # A date may hold a colon itself, as 1984:1 does.
        cuts = [(sample[:k].strip(), sample[k + 1 :].strip()) for k, sign in enumerate(sample) if sign == ":"]
        if len(cuts) > 1:
            cuts = [cut for cut in cuts if all(not end or looks_like_date(end) for end in cut)]
        if len(cuts) == 1:
            return cuts[0][0] or None, cuts[0][1] or None
    raise DataError(
        f"the sample {sample!r:.60} is not a range. Write '1984Q1:2007Q4', '1984Q1:' or ':2007Q4', or give a pair"
    )


def period_of(end: object, index: pd.Index) -> Any:
    """One end of a sample, as a label of the same kind as those of `index`."""
    text = standard(end)
    number = int(float(text)) if re.fullmatch(r"-?\d{1,12}(\.0)?", text) else None
    if not isinstance(index, pd.PeriodIndex):
        if number is None:
            raise DataError(
                f"the sample names '{end!s:.40}', but the data's rows are only numbered, from {index[0]} to"
                f" {index[-1]}. Give those numbers, or add a column of dates"
            )
        return number
    unit = index.freqstr[0]
    try:
        found = end if isinstance(end, pd.Period | datetime.date) else one_date(text, unit)
    except ValueError as reason:
        raise DataError(f"the sample's date '{end!s:.40}' is impossible: {reason}") from None
    if isinstance(found, datetime.date) and found is not pd.NaT:
        return pd.Period(year=found.year, month=found.month, day=found.day, freq="D").asfreq(index.freq)
    if isinstance(found, pd.Period) and found.freqstr[0] == unit:
        return pd.Period(ordinal=found.ordinal, freq=index.freq)
    raise DataError(
        f"the sample's '{end!s:.40}' is not a date of the data's frequency: they run from {index[0]} to {index[-1]}"
    )
