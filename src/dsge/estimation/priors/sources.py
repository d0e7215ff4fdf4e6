"""Priors from a table, from the settings file, and from `~` in a model's text."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, stats

from ...errors import DataError, ParameterError, listing, suggest
from ...support.files import PathLike
from ..data.sheets import read_sheet
from .families import Prior

_FIELDS = ("distribution", "mean", "sd", "lower", "upper", "start")
_HEADINGS = {name: name for name in ("parameter", *_FIELDS)} | {"name": "parameter", "std": "sd"}
_REMARKS = ("comment", "comments", "note", "notes", "description", "source")
_MAXENT_MASS = 0.94  # what gEconpy's files get when they give none


def read_priors(path: PathLike) -> dict[str, Prior]:
    """Read a CSV or xlsx table with columns parameter, distribution, mean, sd and optionally lower, upper, start."""
    sheet = read_sheet(path, lambda row: "distribution" in map(str.lower, row))
    column: dict[str, int] = {}
    for j, title in enumerate(sheet.header):
        if title.lower() in _HEADINGS:
            if column.setdefault(_HEADINGS[title.lower()], j) != j:
                raise DataError(f"{path} has two columns for '{title}'")
        elif title.lower() not in _REMARKS and (title or j):
            raise DataError(f"{path} has an unknown column '{title}'. {suggest(title, _HEADINGS)}")
    if lacking := [name for name in ("parameter", "distribution") if name not in column]:
        raise DataError(f"{path} lacks the column {listing(lacking)}")
    if not sheet.rows:
        raise DataError(f"{path} has no priors")
    numeric = [name for name in _FIELDS[1:] if name in column]
    sheet.check_decimal_marks(column[name] for name in numeric)
    values = {name: sheet.numbers(column[name], _infinity) for name in numeric}
    priors: dict[str, Prior] = {}
    for k, (line, row) in enumerate(zip(sheet.lines, sheet.rows, strict=True)):
        name = re.sub(r"\s", "", str(row[column["parameter"]])).replace(",", ", ")
        if not name or name in priors:
            raise DataError(
                f"{path}, line {line}: " + (f"'{name}' has a prior already" if name else "the parameter has no name")
            )
        try:
            priors[name] = Prior(
                row[column["distribution"]], **{key: v[k] for key, v in values.items() if not math.isnan(v[k])}
            )
        except ParameterError as error:
            raise DataError(f"{path}, line {line} ({name}): {error}") from None
    return priors


def _infinity(text: str) -> float | None:
    return float(text) if text.lstrip("+-") in ("inf", "infinity") and text[1:2] not in "+-" else None


def given_priors(priors: Any) -> dict[str, Prior]:
    if isinstance(priors, str | os.PathLike):
        return read_priors(priors)
    if not isinstance(priors, Mapping) or not all(isinstance(prior, Prior) for prior in priors.values()):
        raise ParameterError("priors must map names to dsge.Prior, or be the path of a table")
    if not priors:
        raise ParameterError(
            "there are no priors. Give a table of them, or write them in the settings file or by '~' in the model"
        )
    return dict(priors)


def declared_priors(laws: Mapping[str, dict[str, Any]], settings: Mapping[str, dict[str, Any]]) -> dict[str, Prior]:
    priors = {}
    for name, source in {**laws, **settings}.items():
        where = f"[priors] {name}" if name in settings else f"line {source['line']}, the prior of {name}"
        try:
            if name in settings and (odd := [key for key in source if key not in _FIELDS]):
                raise ParameterError(f"unknown key '{odd[0]}'. {suggest(odd[0], _FIELDS)}")
            priors[name] = (
                Prior(**dict(source, distribution=source.get("distribution", "")))
                if name in settings
                else _from_law(source)
            )
        except ParameterError as error:
            raise ParameterError(f"{where}: {error}") from None
    return priors


# Each distribution of the model language: our family, and a SciPy law for each way of giving its arguments.
_LAWS: dict[str, tuple[str, dict[tuple[str, ...], Callable[..., Any]]]] = {
    "normal": ("normal", {("mu", "sigma"): stats.norm, ("mu", "tau"): lambda mu, tau: stats.norm(mu, tau**-0.5)}),
    "beta": ("beta", {("alpha", "beta"): stats.beta, ("mu", "nu"): lambda mu, nu: stats.beta(mu * nu, (1 - mu) * nu)}),
    "gamma": ("gamma", {("alpha", "beta"): lambda alpha, beta: stats.gamma(alpha, scale=1 / beta)}),
    "inversegamma": ("inv_gamma2", {("alpha", "beta"): lambda alpha, beta: stats.invgamma(alpha, scale=beta)}),
    "lognormal": ("lognormal", {("mu", "sigma"): lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))}),
    "halfnormal": ("half_normal", {("sigma",): lambda sigma: stats.halfnorm(scale=sigma)}),
    "uniform": ("uniform", {("lower", "upper"): lambda lower, upper: stats.uniform(lower, upper - lower)}),
    "exponential": (
        "gamma",
        {
            ("lam",): lambda rate: stats.expon(scale=1 / rate),
            ("lambda",): lambda rate: stats.expon(scale=1 / rate),
            ("beta",): lambda mean: stats.expon(scale=mean),
        },
    ),
}


def _from_law(law: dict[str, Any]) -> Prior:
    name = law["name"].lower().replace("_", "")
    arguments = {key: value for key, value in law["arguments"].items() if not math.isnan(value)}
    if name == "maxent" and law["inner"]:
        return _maximum_entropy(law["inner"], arguments)
    if name in ("truncated", "truncatednormal"):
        bounds = {key: arguments.pop(key) for key in ("lower", "upper") if key in arguments}
        return replace(_from_law(law["inner"] or {"name": "normal", "inner": None, "arguments": arguments}), **bounds)
    if name not in _LAWS:
        raise ParameterError(
            f"the distribution '{law['name']}' is not supported. Use one of {listing(_LAWS)}, or give this prior"
            " elsewhere"
        )
    family, forms = _LAWS[name]
    if arguments.keys() == {"mean", "sd"} or (arguments.keys() == {"mu", "sigma"} and name != "lognormal"):
        return Prior(family, arguments.get("mean", arguments.get("mu")), arguments.get("sd", arguments.get("sigma")))
    for keys, make in forms.items():
        if arguments.keys() == set(keys):
            with np.errstate(all="ignore"):
                built = make(*(np.float64(arguments[key]) for key in keys))
                if family == "inv_gamma2" and arguments["alpha"] < 2:
                    raise ParameterError("InverseGamma needs an alpha of at least 2")
                return Prior(family, float(built.mean()), float(built.std()))
    raise ParameterError(f"{law['name']} takes the arguments {' or '.join(map(listing, forms))}, or mean and sd")


def _maximum_entropy(inner: dict[str, Any], arguments: dict[str, float]) -> Prior:
    """The family's most spread-out member that has `mass` between `lower` and `upper`."""
    name = inner["name"].lower().replace("_", "")
    lower, upper, mass = (
        arguments.get("lower", math.nan),
        arguments.get("upper", math.nan),
        arguments.get("mass", _MAXENT_MASS),
    )
    if name not in _LAWS or inner["arguments"] or not (lower < upper and 0 < mass < 1):
        raise ParameterError(
            "write maxent(Beta(), lower=0.5, upper=0.9, mass=0.9), with no arguments inside the inner brackets"
        )
    family, width = _LAWS[name][0], upper - lower

    def candidate(x: Any) -> Prior:
        mean = lower + width * x[0]
        sd = None if name == "halfnormal" else mean if name == "exponential" else width * math.exp(x[1])
        return Prior(family, mean, sd)

    def measure(x: Any, what: Callable[[Any], float], otherwise: float) -> float:
        try:
            return float(what(candidate(x).to_scipy()))
        except (ParameterError, OverflowError):
            return otherwise

    found = optimize.minimize(
        lambda x: measure(x, lambda law: -law.entropy(), 1e3),
        [0.5, math.log(0.15)],
        method="SLSQP",
        bounds=[(1e-3, 1 - 1e-3), (-8, 1)],
        constraints={
            "type": "ineq",
            "fun": lambda x: 10 * (measure(x, lambda law: law.cdf(upper) - law.cdf(lower), 0) - mass),
        },
    )
    if abs(measure(found.x, lambda law: law.cdf(upper) - law.cdf(lower), 0) - mass) > 1e-3:
        raise ParameterError(
            f"no {inner['name']} distribution has {mass:g} of its mass between {lower:g} and {upper:g}"
        )
    return candidate(found.x)
