"""Priors from a table, from the settings file, and from `~` in a model's text."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from typing import Any

from ...errors import DataError, ParameterError, listing, suggest
from ...support.files import PathLike
from ..data.cells import Column, read_numbers
from ..data.sheets import read_sheet
from .families import Prior
from .laws import prior_of_law

_FIELDS = ("distribution", "mean", "sd", "lower", "upper", "start", "minimum", "maximum")
_KEYS = (*_FIELDS, "arguments")
_OTHER_HEADINGS = {
    "parameter": ("name", "parameters", "param"),
    "distribution": ("dist", "shape", "density", "prior"),
    "sd": ("std", "stdev", "stddev", "standarddeviation", "standarderror"),
    "lower": ("lb", "lowerbound"),
    "upper": ("ub", "upperbound"),
    "start": ("init", "initial", "initialvalue", "startingvalue"),
    "minimum": ("p3",),
    "maximum": ("p4",),
}
_HEADINGS = {title: key for key in ("parameter", *_FIELDS) for title in (key, *_OTHER_HEADINGS.get(key, ()))}
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "description", "source")


def read_priors(path: PathLike) -> dict[str, Prior]:
    """Read a CSV or xlsx table with columns parameter, distribution, mean, sd and optionally lower, upper, start."""
    sheet = read_sheet(path, lambda title: _heading(title) is not None)
    column: dict[str, Column] = {}
    for j, found in enumerate(sheet.columns):
        if key := _heading(found.title):
            if column.setdefault(key, found) is not found:
                raise DataError(f"{path} has two columns for '{found.title}'")
        elif found.title.lower() not in _REMARKS and (found.title or j):
            raise DataError(f"{path} has an unknown column '{found.title}'. {suggest(found.title, _HEADINGS)}")
    if lacking := [name for name in ("parameter", "distribution") if name not in column]:
        raise DataError(f"{path} lacks the column {listing(lacking)}")
    if not column["parameter"].cells:
        raise DataError(f"{path} has no priors")
    numeric = [name for name in _FIELDS[1:] if name in column]
    numbers = read_numbers(str(path), [column[name] for name in numeric], sheet.semicolons, _infinity)
    priors: dict[str, Prior] = {}
    for k, place in enumerate(column["parameter"].places):
        name = _parameter_name(str(column["parameter"].cells[k]))
        given: dict[str, Any] = {key: v[k] for key, v in zip(numeric, numbers, strict=True) if not math.isnan(v[k])}
        if not name or name in priors:
            raise DataError(
                f"{path}, {place}: " + (f"'{name}' has a prior already" if name else "the parameter has no name")
            )
        try:
            priors[name] = Prior(str(column["distribution"].cells[k]), **given)
        except ParameterError as error:
            raise DataError(f"{path}, {place} ({name}): {error}") from None
    return priors


def _heading(title: str) -> str | None:
    """The field that a column holds: "Prior std. dev." is sd."""
    word = re.sub(r"[\W_]", "", title.lower())
    return _HEADINGS.get(word) or _HEADINGS.get(word.removeprefix("prior"))


def _parameter_name(text: str) -> str:
    """Our name for it. Dynare's "stderr e" and "corr a, b" are sd(e) and cor(a, b)."""
    text = re.sub(r"^stderr\s+(\w+)$", r"sd(\1)", text)
    text = re.sub(r"^corr[\s(]+(\w+\s*,\s*\w+)\s*\)?$", r"cor(\1)", text)
    return re.sub(r"\s", "", text).replace(",", ", ")


def _infinity(text: str) -> float | None:
    return float(text) if text.lstrip("+-") in ("inf", "infinity") and text[1:2] not in "+-" else None


def given_priors(priors: Any) -> dict[str, Prior]:
    if isinstance(priors, str | os.PathLike):
        return read_priors(priors)
    if not isinstance(priors, Mapping) or not all(isinstance(prior, Prior) for prior in priors.values()):
        raise ParameterError("priors must map names to dsge.Prior, or be the path of a table")
    if not priors:
        raise ParameterError(
            "there are no priors. Give a table of them, or write them in the settings file, or in the model by '~' or"
            " in estimated_params"
        )
    return dict(priors)


def declared_priors(laws: Mapping[str, dict[str, Any]], settings: Mapping[str, dict[str, Any]]) -> dict[str, Prior]:
    priors = {}
    for name, source in {**laws, **settings}.items():
        where = f"[priors] {name}" if name in settings else f"line {source['line']}, the prior of {name}"
        try:
            if name in settings and (odd := [key for key in source if key not in _KEYS]):
                raise ParameterError(f"unknown key '{odd[0]}'. {suggest(odd[0], _KEYS)}")
            priors[name] = (
                Prior(**dict(source, distribution=source.get("distribution", "")))
                if name in settings
                else prior_of_law(source)
            )
        except ParameterError as error:
            raise ParameterError(f"{where}: {error}") from None
    return priors
