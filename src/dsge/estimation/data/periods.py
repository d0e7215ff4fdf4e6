"""Labels read as periods. What one label leaves open, such as the 2 of 1980:2, the others settle."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, warn
from .spelling import (
    COMPACT,
    MONTH,
    MONTH_FIRST,
    QUARTER,
    RUN_TOGETHER,
    YEAR_AND_PART,
    YEAR_FIRST,
    YEAR_LAST,
    lacks_century,
    looks_like_date,
    named_month,
    standard,
)


def as_periods(labels: pd.Index) -> pd.Index:
    """A PeriodIndex, or an index of whole numbers."""
    if isinstance(labels, pd.PeriodIndex):
        return _from_days(list(labels.to_timestamp())) if labels.freqstr == "D" or labels.freqstr == "M" else labels
    if all(isinstance(label, datetime.date) for label in labels):
        return _from_days(list(labels))
    texts = list(map(standard, labels))
    if short := next(filter(lacks_century, texts), None):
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


def one_date(text: str, unit: str) -> Any:
    """A period or a day; None if it is neither, or has two readings. `unit` settles what the 2 of 1980:2 counts."""
    if found := YEAR_FIRST.fullmatch(text) or COMPACT.fullmatch(text):
        return datetime.date(int(found[1]), int(found[2]), int(found[3]))
    if found := YEAR_LAST.fullmatch(text):
        return _day_with_one_reading(int(found[1]), int(found[3]), int(found[4]))
    if re.fullmatch(r"\d{4}", text):
        return pd.Period(year=int(text), freq="Y")
    if unit in "QM" and (YEAR_AND_PART.fullmatch(text) or RUN_TOGETHER.fullmatch(text)):
        return (_quarter_by_number if unit == "Q" else _month_by_number)(text[:4], text[4:])
    periods = _quarters([text]) if QUARTER.fullmatch(text) else _months([text])
    return named_month(text) if periods is None else periods[0]


def _day_with_one_reading(a: int, b: int, year: int) -> datetime.date:
    days = {datetime.date(year, month, day) for month, day in ((a, b), (b, a)) if month <= 12}
    if len(days) != 1:
        raise ValueError("the day or the month could be first. Write it as 1980-04-01")
    return days.pop()


def _quarter_by_number(year: str, rest: str) -> Any:
    if re.fullmatch(r"\.(00?|25|50?|75)", rest):
        return _of_year([(year, float(rest) * 4 + 1)], 4)[0]
    part = int(rest.lstrip(":-/."))
    if re.fullmatch(r"[\-/]\d\d", rest):  # a month stands for its quarter, unless it could be a quarter's number
        return None if part in (2, 3, 4) else datetime.date(int(year), part, 1)
    return _of_year([(year, part)], 4)[0]


def _month_by_number(year: str, rest: str) -> Any:
    return _of_year([(year, 10 if rest == ".1" else rest.lstrip(":-/."))], 12)[0]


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
    found = _all(QUARTER, texts)
    return _of_year([(m[1], m[2]) for m in found], 4) if found else None


def _months(texts: Sequence[str]) -> pd.Index | None:
    if found := _all(MONTH_FIRST, texts):
        return _from_days([datetime.date(int(m[2]), int(m[1]), 1) for m in found])
    found = _all(MONTH, texts)
    return _of_year([(m[1], m[2]) for m in found], 12) if found else None


def _run_together(texts: Sequence[str]) -> pd.Index | None:
    """19802 is a quarter, and 198002 is a month or, if none exceeds 04, a quarter."""
    found = _all(RUN_TOGETHER, texts)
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
    found = _all(YEAR_AND_PART, texts)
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


def _calendar_days(texts: Sequence[str]) -> pd.Index | None:
    if found := _all(YEAR_FIRST, texts) or _all(COMPACT, texts):
        return _from_days([datetime.date(int(m[1]), int(m[2]), int(m[3])) for m in found])
    if named_month(texts[0]) and all(days := [named_month(text) for text in texts]):
        return _from_days(days)
    if not (found := _all(YEAR_LAST, texts)):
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


def of_one_frequency(labels: Sequence[object]) -> list[int]:
    """The rows to read. Where years, quarters and months are listed together, they are the quarters, or the months."""
    texts = list(map(standard, labels))
    kinds = list(map(_kind_of_period, texts))
    wanted = "quarters" if "quarters" in kinds else "months"
    kept = [k for k, kind in enumerate(kinds) if kind == wanted]
    if None in kinds or len(kept) == len(texts) or not _is_a_run([texts[k] for k in kept]):
        return list(range(len(texts)))
    warn(f"the dates are of several frequencies, and only the {wanted} are read")
    return kept


def _kind_of_period(text: str) -> str | None:
    if QUARTER.fullmatch(text):
        return "quarters"
    if re.fullmatch(r"\d{4}([ \-]?(m\d\d?|[a-z]{3})|-\d\d)", text):
        return "months"
    return "years" if re.fullmatch(r"\d{4}(\.0)?", text) else None


def _is_a_run(texts: list[str]) -> bool:
    """Among a few periods, or some with gaps, one of another frequency is more likely mistyped."""
    try:
        return len(texts) >= 4 and np.ptp(as_periods(pd.Index(texts)).asi8) + 1 == len(texts)
    except DataError:
        return False


def periods_from(first: str, count: int) -> pd.Index:
    """Consecutive periods from one such as 1950Q1, 1950M4 or 1950Y. Years are whole numbers."""
    start = as_periods(pd.Index([without_year_mark(first)]))[0]
    return (
        pd.period_range(start, periods=count) if isinstance(start, pd.Period) else pd.RangeIndex(start, start + count)
    )


def without_year_mark(date: str) -> str:
    """Dynare writes a year, and the number of a row that has no date, as 1950Y or 1950A."""
    return re.sub(r"(?<=\d)[YyAa]$", "", date)
