"""What stands after `~` in a model's text: a distribution as PreliZ spells it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, stats

from ...errors import ParameterError, listing, suggest
from ...support.arrays import Floats
from .families import FAMILIES, Prior
from .shapes import BY_MOMENTS, SD_OVER_MEAN, SPELLINGS, Shape, argument_names, from_arguments, from_moments

_DEFAULT_MASS = 0.89  # PreliZ's
_MASS_TOLERANCE = 1e-3
# InverseGamma is the usual one here, so the tables' inv_gamma, which is not, has no name.
_NAMES = {family.title().replace("_", ""): family for family in FAMILIES if not family.startswith("inv_gamma")} | {
    "InverseGamma": "inv_gamma2",
    "BetaScaled": "beta",
    "TruncatedNormal": "normal",
    "N": "normal",
}
_BOUNDS = ("lower", "upper")
_ANY_SIGN = {("cauchy", "alpha"), ("skew_normal", "alpha")}


def prior_of_law(law: Mapping[str, Any]) -> Prior:
    """`law` has the name, the arguments and the inner law of what was written."""
    name, arguments = _parts(law)
    if name == "maxent":
        return _maximum_entropy(law["inner"], arguments)
    if name == "truncated":
        if not law["inner"] or not arguments.keys() <= set(_BOUNDS):
            raise ParameterError("write Truncated(Normal(mu=0, sigma=1), lower=0, upper=2)")
        return _cut(prior_of_law(law["inner"]), arguments)
    family = _family(law)
    bounds = _take(arguments, _BOUNDS if name == "truncatednormal" else ())
    return _cut(_prior(family, arguments), bounds)


def _parts(law: Mapping[str, Any]) -> tuple[str, dict[str, float]]:
    arguments = {"lam" if key == "lambda" else key: value for key, value in law["arguments"].items()}
    return law["name"].lower().replace("_", ""), {k: v for k, v in arguments.items() if not math.isnan(v)}


def _take(arguments: dict[str, float], keys: tuple[str, ...]) -> dict[str, float]:
    return {key: arguments.pop(key) for key in keys if key in arguments}


def _family(law: Mapping[str, Any]) -> str:
    family = {name.lower(): family for name, family in _NAMES.items()}.get(_parts(law)[0])
    if family is None or law["inner"]:
        raise ParameterError(f"the distribution '{law['name']}' is not supported. {suggest(law['name'], _NAMES)}")
    return family


def _cut(prior: Prior, bounds: Mapping[str, float]) -> Prior:
    low, high = prior.support
    lower, upper = bounds.get("lower", -math.inf), bounds.get("upper", math.inf)
    return replace(prior, lower=lower if lower > low else prior.lower, upper=upper if upper < high else prior.upper)


def _moment_names(family: str, arguments: Mapping[str, float]) -> dict[str, float]:
    """The arguments, with mu and sigma called mean and sd where that is what they are."""
    are_moments = family in ("normal", "beta", "gamma", "inv_gamma2") or (
        family in BY_MOMENTS and family != "lognormal" and "mu" in arguments
    )
    renamed = {{"mu": "mean", "sigma": "sd"}.get(key, key): value for key, value in arguments.items()}
    return renamed if are_moments and renamed.keys() <= {"mean", "sd", *_BOUNDS} else dict(arguments)


def _shape(family: str, arguments: Mapping[str, float]) -> Shape:
    given = _moment_names(family, arguments)
    if "mean" in given and given.keys() <= {"mean", "sd", *(_BOUNDS if family == "beta" else ())}:
        return from_moments(family, given["mean"], given.get("sd"), given.get("lower"), given.get("upper"))
    return from_arguments(family, arguments)


def _prior(family: str, arguments: dict[str, float]) -> Prior:
    """By its mean and sd, as a table would give it, wherever those determine it."""
    shape, given = _shape(family, arguments), _moment_names(family, arguments)
    if family not in BY_MOMENTS or (family == "inv_gamma2" and shape.a < 2):
        return Prior(family, arguments=arguments)
    with np.errstate(all="ignore"):
        mean, sd = given.get("mean", float(shape.ask("mean"))), given.get("sd", float(shape.ask("std")))
    ends = (given.get("lower"), given.get("upper")) if family == "beta" else (None, None)
    return Prior("gamma" if family == "exponential" else family, mean, sd, minimum=ends[0], maximum=ends[1])


def _maximum_entropy(inner: Mapping[str, Any] | None, arguments: dict[str, float]) -> Prior:
    """The most spread-out member of a family that has `mass` between `lower` and `upper`.

    The arguments that the inner distribution states are held fixed.
    """
    lower, upper = (arguments.pop(key, math.nan) for key in _BOUNDS)
    mass = arguments.pop("mass", _DEFAULT_MASS)
    if inner is None or arguments or not (lower < upper and 0 < mass < 1):
        raise ParameterError("write maxent(Beta(), lower=0.5, upper=0.9, mass=0.9), with a mass between 0 and 1")
    family, (name, fixed) = _family(inner), _parts(inner)
    bounds = _take(fixed, _BOUNDS if name == "truncatednormal" else ())
    fixed, free = _free_arguments(family, fixed)
    if not 1 <= len(free) <= 2:
        raise ParameterError(
            f"maxent chooses one or two arguments, and {inner['name']} leaves it {listing(free) or 'none'}"
        )

    def arguments_at(x: Floats) -> dict[str, float]:
        return fixed | {key: _argument(family, key, u, lower, upper) for key, u in zip(free, x, strict=True)}

    def shape_at(x: Floats) -> Shape:
        shape = _shape(family, arguments_at(x))
        if not bounds:
            return shape
        ends = bounds.get("lower", -math.inf), bounds.get("upper", math.inf)
        standard = np.clip(
            (np.array(ends) - shape.location) / shape.scale, -30, 30
        )  # SciPy's entropy needs them finite
        return replace(shape, law=stats.truncnorm, law_arguments=tuple(standard))

    with np.errstate(all="ignore"):
        found = _widest(shape_at, len(free), lower, upper, mass)
    if found is None:
        raise ParameterError(
            f"no {inner['name']} distribution has {mass:g} of its mass between {lower:g} and {upper:g}"
        )
    return _cut(_prior(family, arguments_at(found)), bounds)


def _free_arguments(family: str, fixed: dict[str, float]) -> tuple[dict[str, float], list[str]]:
    """The fixed arguments and the others, in the first way of giving the family that has all the fixed ones."""
    optional = set(_BOUNDS if family == "beta" else ())
    moments = ["mean"] if family in SD_OVER_MEAN else ["mean", "sd"]
    ways = [(_moment_names(family, fixed), moments)] if family in BY_MOMENTS else []
    if family == "inv_gamma2" and not fixed:  # the widest may have no variance
        ways = []
    for given, names in [*ways, *((fixed, argument_names(spelling)) for spelling in SPELLINGS[family])]:
        if given.keys() - optional <= set(names):
            return given, [name for name in names if name not in given]
    raise ParameterError(f"a {family} prior does not take the arguments {listing(fixed)} together")


def _argument(family: str, name: str, u: float, lower: float, upper: float) -> float:
    """An argument's value at a coordinate without bounds, whose zero suits the interval."""
    middle, width = (lower + upper) / 2, upper - lower
    if name == "mu" and family in ("lognormal", "logit_normal"):
        return math.log(middle) + u
    if name in ("mean", "mu", "c") or (family, name) in _ANY_SIGN:
        return middle + width * u
    if name in _BOUNDS:
        return middle + width * (u + (0.6 if name == "upper" else -0.6))
    is_spread = name in ("sd", "sigma", "s") or (name == "b" and "laplace" in family)
    return (0.15 * width if is_spread else 1) * math.exp(u)


def _widest(shape_at: Callable[[Floats], Shape], size: int, lower: float, upper: float, mass: float) -> Floats | None:
    def ask(x: Floats, otherwise: Any, method: str, *points: Any) -> Any:
        try:
            answer = shape_at(x).ask(method, *points)
        except (ValueError, ArithmeticError):
            return otherwise
        return answer if np.isfinite(answer).all() else otherwise

    def surplus(x: Floats) -> float:
        return float(np.diff(ask(x, [0, 0], "cdf", [lower, upper]))[0]) - mass

    def misfit(x: Floats) -> Any:
        ends = ask(x, np.full(2, 1e100), "ppf", [(1 - mass) / 2, (1 + mass) / 2])
        return np.arcsinh((ends - [lower, upper]) / (upper - lower))

    # The search starts from the member whose tails are equal, so that it finds the maximum near the interval.
    start = optimize.least_squares(misfit, np.zeros(size), xtol=1e-3, ftol=1e-3).x
    for kind in ("ineq", "eq"):
        found = optimize.minimize(
            lambda x: -float(ask(x, -1e3, "entropy")),
            start,
            method="SLSQP",
            bounds=[(u - 3, u + 3) for u in start],
            constraints={"type": kind, "fun": lambda x: 10 * surplus(x)},
            options={"ftol": 1e-10},
        )
        if abs(surplus(found.x)) < _MASS_TOLERANCE:
            return np.array(found.x)
    return None
