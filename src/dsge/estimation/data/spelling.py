"""The ways in which one date is written, in English and in other languages."""

from __future__ import annotations

import datetime
import re
import unicodedata
from functools import lru_cache

import numpy as np
import pandas as pd

# Each pattern is for the text that `standard` gives.
_TIME = r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?: ?[ap]m)?(?:z|[+-]\d\d:?\d\d)?)?"
QUARTER = re.compile(r"(\d{4})q([1-4])")
MONTH = re.compile(r"(\d{4})[ \-:/._]*m(\d\d?)")
MONTH_FIRST = re.compile(r"(0[1-9]|1[0-2])[\-/](\d{4})")
YEAR_AND_PART = re.compile(r"(\d{4})([:\-/.])(\d\d?)")
RUN_TOGETHER = re.compile(r"((?:1[6-9]|2[01])\d\d)([1-4]|0[1-9]|1[0-2])")
YEAR_FIRST = re.compile(r"(\d{4})[\-/.](\d\d?)[\-/.](\d\d?)" + _TIME)
COMPACT = re.compile(r"((?:1[6-9]|2[01])\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
YEAR_LAST = re.compile(r"(\d\d?)([\-/.])(\d\d?)[\-/.](\d{4})" + _TIME)
_NAMED = re.compile(r"(?:(\d{1,4})[ \-/.]*)?(?:de )?([a-z]{3,10})[ \-/.]*(?:de )?(?:(\d\d?),? )?(\d{4}|\d\d?)?")
_SHORT_YEAR = re.compile(r"\d\d?[\-/.]\d\d?[\-/.]\d\d|\d\dq[1-4]")

_QUARTER_WORD = r"(?:q|t|k|kw|kv|qtr|quarter|quartal|kwartaal|kvartal|trim|trimestre|vj)\.?"
_ORDINAL = r"(?:0?[1-4]|i{1,3}|iv)"
_QUARTER_OF_YEAR = rf"(?:{_QUARTER_WORD} ?{_ORDINAL}|{_ORDINAL}(?:st|nd|rd|th|er|e|eme|o|\.)? ?{_QUARTER_WORD})"
_QUARTERS = (
    re.compile(rf"(?P<year>\d{{4}})[ \-:/._,]*(?P<part>{_QUARTER_OF_YEAR}|i{{1,3}}|iv)"),
    re.compile(rf"(?P<part>{_QUARTER_OF_YEAR})[ \-:/._,]*(?P<year>\d{{4}})"),
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_EAST_ASIAN = re.compile(r"(\d{4})[\u5e74\ub144] ?(\d\d?)[\u6708\uc6d4] ?(?:(\d\d?)[\u65e5\uc77c])?")
_SPACED_POINTS = re.compile(r"(\d{1,4})\. ?(\d\d?)\. ?(\d{1,4})\.?")

# English, German, French, Spanish, Italian, Portuguese, Dutch and the Scandinavian languages, without accents.
_MONTHS = (
    "january janner janvier enero gennaio janeiro januari",
    "february fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "augustus augusti aout agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_HEADINGS = frozenset(
    [
        *("", "dates", "time", "period", "quarter", "year", "month", "obs", "index", "t", "datum"),
        *("time_period", "time period", "timeperiod", "unnamed: 0", "cdid"),
    ]
)


def is_date_heading(title: str) -> bool:
    return title.lower() in _HEADINGS or bool(re.fullmatch(r"[^,;\t|]*date", title.lower()))


def standard(label: object) -> str:
    """A label in lower case and without accents. A quarter becomes 1980q2, and a foreign day 1980-4-1 or 1.4.1980."""
    text = str(label).strip().lower()
    if found := _EAST_ASIAN.fullmatch(text):
        return f"{found[1]}-{found[2]}-{found[3] or 1}"
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    if found := _QUARTERS[0].fullmatch(text) or _QUARTERS[1].fullmatch(text):
        part = re.sub(rf"^{_QUARTER_WORD} ?(?={_ORDINAL}$)", "", found["part"])
        number = re.findall(r"[1-4]|iv|i{1,3}", part)[0]
        return f"{found['year']}q{_ROMAN.get(number, number)}"
    return ".".join(found.groups()) if (found := _SPACED_POINTS.fullmatch(text)) else text


def looks_like_date(cell: object) -> bool:
    """Whether a cell can only be a date, as a plain number cannot."""
    if isinstance(cell, datetime.date | pd.Period | np.datetime64):
        return True
    if not isinstance(cell, str) or not 4 <= len(cell.strip()) <= 40:
        return False
    text = standard(cell)
    if found := YEAR_AND_PART.fullmatch(text):
        return found[2] != "."
    is_numeric = any(pattern.fullmatch(text) for pattern in (QUARTER, MONTH, MONTH_FIRST, YEAR_FIRST, YEAR_LAST))
    return is_numeric or lacks_century(text) or named_month(text) is not None


def lacks_century(text: str) -> bool:
    if (found := _NAMED.fullmatch(text)) and _month_number(found[2]):
        return len(found[4] or "") == 2 and len(found[1] or "") < 3
    return bool(_SHORT_YEAR.fullmatch(text))


def named_month(text: str) -> datetime.date | None:
    """The day of such as 1 apr 1980 or april 1, 1980; or the first of the month, for apr-1980."""
    found = _NAMED.fullmatch(text)
    if not found or not (month := _month_number(found[2])):
        return None
    days = sorted(filter(None, (found[1], found[3], found[4])), key=len)
    if len(days) not in (1, 2) or len(year := days.pop()) != 4:
        return None
    try:
        return datetime.date(int(year), month, int(days[0]) if days else 1)
    except ValueError:
        return None


@lru_cache(maxsize=256)
def _month_number(word: str) -> int | None:
    """A name may be cut short, as long as it can be only one month's."""
    fitting = [k for k, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return fitting[0] if len(fitting) == 1 else None
