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
_QUARTER = re.compile(
    r"(?P<year>\d{4})[ \-:/._]*(?:q(?P<part>[1-4])|(?P<roman>i{1,3}|iv))"
    r"|(?:q(?P<part2>[1-4])|(?P<part3>[1-4])q)[ \-:/._]*(?P<year2>\d{4})"
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_MONTH_FIRST = re.compile(r"(0[1-9]|1[0-2])[\-/](\d{4})")
_MONTH = re.compile(r"(\d{4})[ \-:/._]*m(\d\d?)")
_YEAR_AND_PART = re.compile(r"(\d{4})([:\-/.])(\d\d?)")
_TIME = r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?: ?[ap]m)?(?:z|[+-]\d\d:?\d\d)?)?"
_ISO = re.compile(r"(\d{4})[\-/.](\d\d?)[\-/.](\d\d?)" + _TIME)
_COMPACT = re.compile(r"((?:1[6-9]|2[01])\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_YEAR_LAST = re.compile(r"(\d\d?)([\-/.])(\d\d?)[\-/.](\d{4})" + _TIME)
_SHORT_YEAR = re.compile(r"\d\d?[\-/.]\d\d?[\-/.]\d\d|[a-z]{3}-\d\d|\d\dq[1-4]")
_RUN_TOGETHER = re.compile(r"((?:1[6-9]|2[01])\d\d)([1-4]|0[1-9]|1[0-2])")
_HEADINGS = frozenset(["", "dates", "time", "period", "quarter", "year", "month", "obs", "index", "t", "datum"])
_HEADINGS |= {"time_period", "time period", "timeperiod", "unnamed: 0", "cdid"}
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
    "%Y%b",
    "%Y %B",
    "%b. %Y",
    "%d%b%Y",
)


def is_date_heading(title: str) -> bool:
    return title.lower() in _HEADINGS or title.lower().endswith("date")


def looks_like_date(cell: object) -> bool:
    """Whether a cell can only be a date, as a plain number cannot."""
    if isinstance(cell, datetime.date | pd.Period | np.datetime64):
        return True
    text = cell.strip().lower() if isinstance(cell, str) else ""
    if not 4 <= len(text) <= 40:
        return False
    patterns = (_QUARTER, _MONTH, _MONTH_FIRST, _ISO, _YEAR_LAST, _SHORT_YEAR)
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
    index = as_periods(given)
    ordinals = np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index, np.int64)
    if index.has_duplicates:
        raise DataError(f"these dates are repeated in the data: {listing(given[index.duplicated()].unique(), most=5)}")
    steps = np.diff(ordinals)
    if len(steps) and (steps < 0).all():
        warn(f"the dates run backwards, from {given[0]} to {given[-1]}, so the rows are taken in reverse")
        return on_consecutive_periods(frame.iloc[::-1])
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
    first, last = (None if end is None else _period_of(end, index) for end in _ends(sample))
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
    if isinstance(sample, str) and not _YEAR_AND_PART.fullmatch(sample.strip()):
        # A date may hold a colon itself, as 1984:1 does.
        cuts = [(sample[:k].strip(), sample[k + 1 :].strip()) for k, sign in enumerate(sample) if sign == ":"]
        if len(cuts) > 1:
            cuts = [cut for cut in cuts if all(not end or looks_like_date(end) for end in cut)]
        if len(cuts) == 1:
            return cuts[0][0] or None, cuts[0][1] or None
    raise DataError(
        f"the sample {sample!r:.60} is not a range. Write '1984Q1:2007Q4', '1984Q1:' or ':2007Q4', or give a pair"
    )


def _period_of(end: object, index: pd.Index) -> Any:
    """One end of a sample, as a label of the same kind as those of `index`."""
    text = str(end).strip().lower()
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
        found = end if isinstance(end, pd.Period | datetime.date) else _one_date(text, unit)
    except ValueError as reason:
        raise DataError(f"the sample's date '{end!s:.40}' is impossible: {reason}") from None
    if isinstance(found, datetime.date) and found is not pd.NaT:
        return pd.Period(year=found.year, month=found.month, day=found.day, freq="D").asfreq(index.freq)
    if isinstance(found, pd.Period) and found.freqstr[0] == unit:
        return pd.Period(ordinal=found.ordinal, freq=index.freq)
    raise DataError(
        f"the sample's '{end!s:.40}' is not a date of the data's frequency: they run from {index[0]} to {index[-1]}"
    )


def _one_date(text: str, unit: str) -> Any:
    """A period or a day; None if it is neither, or has two readings. `unit` settles what the 2 of 1980:2 counts."""
    if found := _ISO.fullmatch(text) or _COMPACT.fullmatch(text):
        return datetime.date(int(found[1]), int(found[2]), int(found[3]))
    if found := _YEAR_LAST.fullmatch(text):
        a, b = int(found[1]), int(found[3])
        days = {datetime.date(int(found[4]), m, d) for m, d in ((a, b), (b, a)) if m <= 12}
        if len(days) != 1:
            raise ValueError("the day or the month could be first. Write it as 1980-04-01")
        return days.pop()
    if re.fullmatch(r"\d{4}", text):
        return pd.Period(year=int(text), freq="Y")
    if unit == "Q" and re.fullmatch(r"\d{4}\.(00?|25|50?|75)", text):
        return _of_year([(text[:4], float(text[4:]) * 4 + 1)], 4)[0]
    if (found := _YEAR_AND_PART.fullmatch(text) or _RUN_TOGETHER.fullmatch(text)) and unit in "QM":
        year, part = found.groups()[0], found.groups()[-1]
        if unit == "Q" and text[4] in "-/" and len(part) == 2:  # a month that stands for its quarter?
            return None if int(part) in (2, 3, 4) else datetime.date(int(year), int(part), 1)
        return _of_year([(year, 10 if unit == "M" and text[4:] == ".1" else part)], 4 if unit == "Q" else 12)[0]
    periods = _quarters([text]) if _QUARTER.fullmatch(text) else _months([text])
    return _named_month(text) if periods is None else periods[0]


def as_periods(labels: pd.Index) -> pd.Index:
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
    pairs = [(m["year"] or m["year2"], m["part"] or m["part2"] or m["part3"] or _ROMAN[m["roman"]]) for m in found]
    return _of_year(pairs, 4) if found else None


def _months(texts: Sequence[str]) -> pd.Index | None:
    if found := _all(_MONTH_FIRST, texts):
        return _from_days([datetime.date(int(m[2]), int(m[1]), 1) for m in found])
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
    if values.max() >= 1e4:
        return None
    if (values * 4 % 1 == 0).all():
        return _of_year([(v // 1, v % 1 * 4 + 1) for v in values], 4)
    for per_year in (4, 12):  # rounded, as 1980.083 is, or in the middle of the period, as 1980.125 is
        for offset in (0, 0.5):
            counts = values * per_year - offset
            if len(counts) > 2 and abs(counts - counts.round()).max() < 0.05 and (np.diff(counts.round()) == 1).all():
                return _of_year([(count // per_year, count % per_year + 1) for count in counts.round()], per_year)
    return None


def _years_and_parts(texts: Sequence[str]) -> pd.Index | None:
    """1980:2 is a quarter, unless some part exceeds 4, or it is 1980-02: then the parts are months."""
    found = _all(_YEAR_AND_PART, texts)
    if not found:
        return None
    one_year, parts = len({m[1] for m in found}) == 1, _with_octobers(found)
    if max(parts) <= 4 and not (one_year and found[0][2] == "-"):
        return _of_year([(m[1], m[3]) for m in found], 4)
    return _from_days([datetime.date(int(m[1]), part, 1) for m, part in zip(found, parts, strict=True)])


def _with_octobers(found: Sequence[re.Match[str]]) -> list[int]:
    """The parts of the year. As a number, 1980.10 loses its zero: 1980.1 is October beside 1980.09 or 1980.11."""
    is_padded = any(m[3].startswith("0") for m in found)

    def is_october(k: int) -> bool:
        beside = [(m[1], m[3]) for m in found[max(k - 1, 0) : k + 2]]
        return is_padded or (found[k][1], "9") in beside or (found[k][1], "11") in beside

    return [10 if m[2] + m[3] == ".1" and is_october(k) else int(m[3]) for k, m in enumerate(found)]


def of_one_frequency(labels: Sequence[object]) -> list[int]:
    """The rows to read. Where years, quarters and months are listed together, they are the quarters, or the months."""
    texts = [str(label).strip().lower() for label in labels]
    years = [k for k, text in enumerate(texts) if re.fullmatch(r"\d{4}(\.0)?", text)]
    quarters = [k for k, text in enumerate(texts) if _QUARTER.fullmatch(text)]
    months = [k for k, text in enumerate(texts) if re.fullmatch(r"\d{4}([ \-]?(m\d\d?|[a-z]{3})|-\d\d)", text)]
    months = sorted(set(months) - set(quarters))
    kept = quarters or months
    if not kept or len(kept) == len(texts) or len(years) + len(quarters) + len(months) < len(texts):
        return list(range(len(texts)))
    try:
        span = as_periods(pd.Index([texts[k] for k in kept])).asi8
    except DataError:
        return list(range(len(texts)))
    if len(span) < 4 or np.ptp(span) + 1 != len(span):  # one date is mistyped, more likely
        return list(range(len(texts)))
    warn(f"the dates are of several frequencies, and only the {'quarters' if quarters else 'months'} are read")
    return kept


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
