"""Dates as people write them, turned into consecutive periods or into an error that says why they are not."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, listing, warn

_SPARSEST = 5  # periods for each row, beyond which the dates are more likely misread than skipped
_QUARTER = re.compile(r"(?P<year>\d{4})[ \-:/._]*q(?P<part>[1-4])|q(?P<part2>[1-4])[ \-:/._]*(?P<year2>\d{4})")
_MONTH = re.compile(r"(\d{4})[ \-:/._]*m(\d\d?)")
_YEAR_AND_PART = re.compile(r"(\d{4})([:\-/.])(\d\d?)")
_TIME = r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?: ?[ap]m)?(?:z|[+-]\d\d:?\d\d)?)?"
_ISO = re.compile(r"(\d{4})[\-/.](\d\d?)[\-/.](\d\d?)" + _TIME)
_COMPACT = re.compile(r"((?:1[6-9]|2[01])\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_YEAR_LAST = re.compile(r"(\d\d?)([\-/.])(\d\d?)[\-/.](\d{4})" + _TIME)
_SHORT_YEAR = re.compile(r"\d\d?[\-/.]\d\d?[\-/.]\d\d|[a-z]{3}-\d\d|\d\dq[1-4]")
_RUN_TOGETHER = re.compile(r"((?:1[6-9]|2[01])\d\d)([1-4]|0[1-9]|1[0-2])")
_HEADINGS = frozenset(["", "dates", "time", "period", "quarter", "year", "month", "obs", "index", "t", "datum"])
_HEADINGS |= {"time_period", "unnamed: 0"}
_NAMED_MONTH = (
    "%b %Y",
    "%B %Y",
    "%b-%Y",
    "%d %b %Y",
    "%d %B %Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%Y %b",
    "%Y-%b",
)


def is_date_heading(title: str) -> bool:
    return title.lower() in _HEADINGS or title.lower().endswith("date")


def looks_like_date(cell: object) -> bool:
    """Whether a cell can only be a date, as a plain number cannot."""
    if isinstance(cell, datetime.date | pd.Period | np.datetime64):
        return True
    text = cell.strip().lower() if isinstance(cell, str) else ""
    patterns = (_QUARTER, _MONTH, _ISO, _YEAR_LAST, _SHORT_YEAR)
    partial = _YEAR_AND_PART.fullmatch(text)
    return (
        any(p.fullmatch(text) for p in patterns)
        or bool(partial and partial[2] != ".")
        or _named_month(text) is not None
    )


def on_consecutive_periods(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one row a period. Skipped periods become missing values, with a warning."""
    if len(frame) == 0 or (isinstance(frame.index, pd.RangeIndex) and frame.index.step == 1):
        return frame
    if frame.index.nlevels > 1 or frame.index.hasnans:
        raise DataError(
            "every row of the data needs one date"
            if frame.index.nlevels == 1
            else "the data need a single index of dates"
        )
    given = frame.index
    index = _periods(given)
    ordinals = np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index, np.int64)
    if index.has_duplicates:
        raise DataError(f"these dates are repeated in the data: {listing(given[index.duplicated()].unique(), most=5)}")
    steps = np.diff(ordinals)
    for k in np.flatnonzero(steps < 0)[:1]:
        raise DataError(
            f"the dates are out of order: {given[k + 1]} comes after {given[k]}. Sort the rows, oldest first"
        )
    span = int(ordinals[-1]) - int(ordinals[0]) + 1
    if span > len(index) and (steps.min() > 1 or span > _SPARSEST * len(index)):
        k = int(steps.argmax())
        raise DataError(
            f"the dates are not consecutive periods: {given[k + 1]} follows {given[k]}. Write them, not a spreadsheet's"
            " day numbers, as 1980Q2 or 1980-04-01, or number the rows"
        )
    if span == len(index):
        # A caller's own timestamps or periods are kept, so that results join onto the caller's tables.
        return (
            frame if isinstance(given, pd.DatetimeIndex | pd.PeriodIndex) else frame.set_axis(index.rename(given.name))
        )
    full = (
        pd.period_range(index[0], index[-1])
        if isinstance(index, pd.PeriodIndex)
        else pd.RangeIndex(index[0], index[-1] + 1)
    )
    warn(f"the dates skip {listing(full.difference(index), most=5)}: those periods are treated as missing values")
    return frame.set_axis(index).reindex(full.rename(given.name))


def following(index: pd.Index, periods: int) -> pd.Index:
    """The periods after the last of a consecutive index."""
    if isinstance(index, pd.DatetimeIndex):
        last = _periods(index)[-1]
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


def _periods(labels: pd.Index) -> pd.Index:
    """A PeriodIndex, or an index of whole numbers."""
    if isinstance(labels, pd.PeriodIndex):
        return _from_days(list(labels.to_timestamp())) if labels.freqstr == "D" or labels.freqstr == "M" else labels
    if all(isinstance(label, datetime.date) for label in labels):
        return _from_days(list(labels))
    texts = [str(label).strip().lower() for label in labels]
    if short := next(filter(_SHORT_YEAR.fullmatch, texts), None):
        raise DataError(f"the date '{short}' does not give its century. Write the year in full")
    for reader in (_quarters, _months, _calendar_days, _run_together, _numbers, _years_and_parts):
        try:
            index = reader(texts)
        except (ValueError, OverflowError) as reason:
            raise reason if isinstance(reason, DataError) else DataError(f"a date is impossible: {reason}") from None
        if index is not None:
            return index
    odd = next((label for label in labels if not looks_like_date(label)), None)
    fault = "the dates are written in more than one way" if odd is None else f"'{odd!s:.40}' is not a date"
    raise DataError(f"{fault}. Write them all as 1980Q2, 1980-Q2, 1980:2 or 1980-04-01, or number the rows")


def _all(pattern: re.Pattern[str], texts: Sequence[str]) -> list[re.Match[str]]:
    matches = [pattern.fullmatch(text) for text in texts]
    return [match for match in matches if match] if all(matches) else []


def _of_year(pairs: Sequence[tuple[Any, Any]], per_year: int) -> pd.PeriodIndex:
    for year, part in pairs:
        if not 1 <= int(part) <= per_year or int(year) < 1:
            raise ValueError(f"{year} has no {'quarter' if per_year == 4 else 'month'} {part}")
    frequency = "Q" if per_year == 4 else "M"
    return pd.PeriodIndex(
        [pd.Period(ordinal=(int(y) - 1970) * per_year + int(p) - 1, freq=frequency) for y, p in pairs]
    )


def _quarters(texts: Sequence[str]) -> pd.Index | None:
    found = _all(_QUARTER, texts)
    return _of_year([(m["year"] or m["year2"], m["part"] or m["part2"]) for m in found], 4) if found else None


def _months(texts: Sequence[str]) -> pd.Index | None:
    found = _all(_MONTH, texts)
    return _of_year([(m[1], m[2]) for m in found], 12) if found else None


def _run_together(texts: Sequence[str]) -> pd.Index | None:
    """19802 is a quarter, and 198002 is a month or, if none exceeds 04, a quarter."""
    found = _all(_RUN_TOGETHER, texts)
    return _years_and_parts([f"{m[1]}:{m[2]}" for m in found]) if found else None


def _numbers(texts: Sequence[str]) -> pd.Index | None:
    """Row numbers or years; or years with a fraction, as in 1980.25."""
    texts = [text.replace(",", ".") for text in texts]
    if not all(re.fullmatch(r"-?\d{1,12}(\.\d*)?", text) for text in texts):
        return None
    values = np.array(texts, float)
    if (values % 1 == 0).all():
        return pd.Index(values.astype(np.int64))
    return (
        _of_year([(v // 1, v % 1 * 4 + 1) for v in values], 4)
        if (values * 4 % 1 == 0).all() and values.max() < 1e4
        else None
    )


def _years_and_parts(texts: Sequence[str]) -> pd.Index | None:
    """1980:2 is a quarter, unless some part exceeds 4, or it is 1980-02: then the parts are months."""
    found = _all(_YEAR_AND_PART, texts)
    if not found:
        return None
    one_year = len({m[1] for m in found}) == 1
    if max(int(m[3]) for m in found) <= 4 and not (one_year and found[0][2] == "-"):
        return _of_year([(m[1], m[3]) for m in found], 4)
    return _from_days([datetime.date(int(m[1]), int(m[3]), 1) for m in found])


def _named_month(text: str) -> datetime.date | None:
    for form in _NAMED_MONTH if re.search(r"[a-z]{3}", text) and re.search(r"\d{4}", text) else ():
        try:
            return datetime.datetime.strptime(text, form).date()
        except ValueError:
            continue
    return None


def _calendar_days(texts: Sequence[str]) -> pd.Index | None:
    if found := _all(_ISO, texts) or _all(_COMPACT, texts):
        return _from_days([datetime.date(int(m[1]), int(m[2]), int(m[3])) for m in found])
    if _named_month(texts[0]) and all(days := [_named_month(text) for text in texts]):
        return _from_days(days)
    if not (found := _all(_YEAR_LAST, texts)):
        return None
    # 01/04/1980 has two readings. One that gives evenly spaced periods is taken only if the other does not.
    readings = []
    for day, month in ((1, 3), (3, 1)):
        try:
            readings.append(_from_days([datetime.date(int(m[4]), int(m[month]), int(m[day])) for m in found]))
        except ValueError:
            continue
    if len(readings) == 2 and not readings[0].equals(readings[1]):
        readings = [index for index in readings if index.freqstr[0] != "D" and not index.has_duplicates]
        if len(readings) != 1:
            raise DataError(f"'{texts[-1]}' could have the day or the month first. Write the dates as 1980-04-01")
    if not readings:
        raise ValueError("neither the day first nor the month first fits them all")
    return readings[0]


def _from_days(days: Sequence[Any]) -> pd.PeriodIndex:
    """Periods of the length that the usual step between the dates shows."""
    gaps = np.abs(np.diff([day.toordinal() for day in days]))
    step = np.sort(gaps[gaps > 0])[(np.count_nonzero(gaps) - 1) // 2] if gaps.any() else 91
    frequency = "Y" if step >= 360 else "Q" if step >= 85 else "M" if step >= 28 else "W" if step >= 7 else "D"
    return pd.PeriodIndex([pd.Period(year=day.year, month=day.month, day=day.day, freq=frequency) for day in days])
