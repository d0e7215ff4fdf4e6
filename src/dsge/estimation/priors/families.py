"""A parameter's prior, and the table in which the core evaluates several."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import engine
from ...errors import ParameterError, suggest, warn
from ...support.arrays import Floats, named_values, real_array, real_number
from .shapes import SPELLINGS, Shape, from_arguments, from_moments

FAMILIES = tuple(SPELLINGS)
_ALIASES = {"invgamma1": "inv_gamma", "inversegamma": "inv_gamma", "gaussian": "normal"}
_NUMBERS = ("mean", "sd", "lower", "upper", "start", "minimum", "maximum")


@dataclass(frozen=True)
class Prior:
    """One parameter's prior.

    Args:
        distribution: "normal", "beta", "gamma", "uniform", "lognormal", "half_normal", "exponential", "weibull",
            "inv_gamma" (for a standard deviation, whose square is inverse gamma: Dynare's type 1), "inv_gamma2" (the
            usual one), or one of those that are given by `arguments`.
        mean, sd: those of the distribution before any bound cuts it. An inverse gamma's sd may be infinite.
            A half-normal or exponential takes its mean alone, and a uniform may take its bounds instead.
        lower, upper: bounds that cut the support. The density is not rescaled. A beta is stretched between them if
            they are those of a correlation, or if its mean and sd are impossible between 0 and 1.
        start: where the search for the mode begins. By default the model's value if the prior allows it.
        minimum, maximum: the distribution's own range, which are Dynare's third and fourth parameters. A beta or
            uniform takes both. One on the positive numbers takes a minimum, and is moved to start there.
        arguments: the distribution's own arguments in place of its moments, as in {"nu": 4, "sigma": 0.5}.
    """

    distribution: str
    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    start: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    arguments: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        self._set("distribution", family_named(self.distribution))
        self._check_numbers()
        if self.distribution == "beta" and (self.minimum, self.maximum, self.arguments) == (None, None, None):
            self._settle_range_of_beta()
        lower, upper = self.support
        if not lower < upper or not self.mass > 0:
            raise ParameterError(f"the bounds of this {self.distribution} prior leave it no support")
        if self.start is not None and not np.isfinite(self.log_density(self.start)):
            raise ParameterError(f"the start {self.start:g} is outside the prior's support, {lower:g} to {upper:g}")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_numbers(self) -> None:
        unlimited = {"lower": -math.inf, "upper": math.inf}
        if self.distribution.startswith("inv_gamma"):
            unlimited["sd"] = math.inf
        for name in _NUMBERS:
            if (value := getattr(self, name)) is not None:
                is_unlimited = isinstance(value, float) and value == unlimited.get(name)
                self._set(name, float(value) if is_unlimited else real_number(f"a prior's {name}", value))
        if self.arguments is not None:
            if (self.mean, self.sd, self.minimum, self.maximum) != (None,) * 4:
                raise ParameterError("a prior with arguments takes no mean, sd, minimum or maximum beside them")
            given = named_values("a prior's arguments", self.arguments)
            self._set("arguments", {key: real_number(f"a prior's {key}", value) for key, value in given.items()})

    def _settle_range_of_beta(self) -> None:
        """Bounds beyond 0 and 1 cut nothing, so they may be meant as the distribution's own range."""
        lower, upper = 0.0 if self.lower is None else self.lower, 1.0 if self.upper is None else self.upper
        if self.mean is None or self.sd is None or not (-math.inf < lower < 0 or 1 < upper < math.inf):
            return
        is_possible = self.sd**2 < self.mean * (1 - self.mean)
        is_correlation = self.upper is not None and -1 <= lower < 0 < upper <= 1
        if math.isfinite(upper - lower) and (is_correlation or not is_possible):
            self._set("minimum", lower)
            self._set("maximum", upper)
        elif is_possible:
            warn(
                f"a beta prior with mean {self.mean:g} lies between 0 and 1, although its bounds are {lower:g} and"
                f" {upper:g}. To stretch it, give them as its minimum and maximum"
            )
            self._set("minimum", 0.0)
            self._set("maximum", 1.0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Prior, tuple(getattr(self, field.name) for field in fields(self))

    def __hash__(self) -> int:
        return hash((self.distribution, *(getattr(self, name) for name in _NUMBERS)))

    def __repr__(self) -> str:
        given = (f"{f.name}={value!r}" for f in fields(self) if (value := getattr(self, f.name)) is not None)
        return f"Prior({', '.join(given)})"

    @property
    def support(self) -> tuple[float, float]:
        """The distribution's own range, cut by the bounds."""
        low, high = map(float, self.to_scipy().support())
        lower = low if self.lower is None else max(low, self.lower)
        upper = high if self.upper is None else min(high, self.upper)
        return lower, upper

    @property
    def mass(self) -> float:
        """The probability that the bounds keep."""
        return abs(float(np.diff(self._tails()[0])[0]))

    def to_scipy(self) -> Any:
        """The frozen `scipy.stats` distribution, without the bounds."""
        return self._law

    def log_density(self, x: Any) -> Any:
        """The log density at a number or an array; -inf outside the support."""
        values = real_array("x", x)
        return engine.log_priors(prior_table([self]), values.reshape(-1, 1).copy()).reshape(values.shape)[()]

    def quantile(self, probability: Any) -> Any:
        """The quantiles of the distribution as cut by the bounds."""
        (first, last), inverse = self._tails()
        return np.clip(inverse(first + np.asarray(probability) * (last - first)), *self.support)

    def _tails(self) -> tuple[Floats, Any]:
        """The bounds as probabilities, counted from the end at which they are accurate, and the way back."""
        law = self.to_scipy()
        with np.errstate(all="ignore"):
            return (
                (law.sf(self.support), law.isf) if law.cdf(self.support[0]) > 0.5 else (law.cdf(self.support), law.ppf)
            )

    @cached_property
    def _law(self) -> Any:
        return self._scaled_shape[0].frozen()

    @cached_property
    def _scaled_shape(self) -> tuple[Shape, float]:
        """The distribution, and the constant that the core's form of its log density lacks."""
        try:
            with np.errstate(all="ignore"):
                shape = self._shape()
                inside = float(shape.ask("median"))
                rest = engine.log_priors(_row(shape, 0, -math.inf, math.inf)[None], np.array([[inside]]))[0]
                constant = float(shape.ask("logpdf", inside) - rest)
        except (OverflowError, ZeroDivisionError):
            constant = math.nan
        if not math.isfinite(constant):
            given = self.arguments or f"mean {self.mean} and sd {self.sd}"
            raise ParameterError(f"no {self.distribution} distribution can be computed for {given}")
        return shape, constant

    def _shape(self) -> Shape:
        if self.arguments is not None:
            return from_arguments(self.distribution, self.arguments)
        is_bare = (self.mean, self.sd, self.minimum, self.maximum) == (None,) * 4
        if self.distribution == "uniform" and is_bare and self.lower is not None and self.upper is not None:
            return from_arguments("uniform", {"lower": self.lower, "upper": self.upper})
        return from_moments(self.distribution, self.mean, self.sd, self.minimum, self.maximum)


def prior_as_json(prior: Prior) -> dict[str, Any]:
    """The fields that are set, as strict JSON: an infinite one is the text "inf" or "-inf"."""
    given = {field.name: value for field in fields(prior) if (value := getattr(prior, field.name)) is not None}
    return {name: str(value) if value in (math.inf, -math.inf) else value for name, value in given.items()}


def prior_from_json(stored: Mapping[str, Any] | Sequence[Any]) -> Prior:
    """From what `prior_as_json` gave, or from a list of the first six fields, as format 1 stores it."""
    if isinstance(stored, Mapping):
        values: dict[str, Any] = {k: float(v) if v in ("inf", "-inf") else v for k, v in stored.items()}
        return Prior(**values)
    family, mean, sd, lower, upper, start = stored
    if family == "beta" and (-math.inf < (lower or 0) < 0 or 1 < (upper or 1) < math.inf):
        return Prior(family, mean, sd, lower, upper, start, minimum=0, maximum=1)  # there, bounds only ever cut
    return Prior(family, mean, sd, lower, upper, start)


def family_named(name: object) -> str:
    spelling = "".join(c for c in str(name).lower().removesuffix("_pdf") if c.isalnum())
    family = ({known.replace("_", ""): known for known in FAMILIES} | _ALIASES).get(spelling)
    if family is None:
        raise ParameterError(f"unknown distribution '{name}'. {suggest(name, FAMILIES)}")
    return family


def prior_table(priors: Sequence[Prior], bounded: bool = True) -> Floats:
    """The priors as the rows that _core/sampling.pxi evaluates. The first two columns are their bounds."""
    return np.vstack(
        [_row(*prior._scaled_shape, *(prior.support if bounded else prior.to_scipy().support())) for prior in priors]
    )


def _row(shape: Shape, constant: float, lower: float, upper: float) -> Floats:
    place = {"location": shape.location, "scale": shape.scale, "a": shape.a, "b": shape.b}
    return engine.prior_row(shape.form, lower=lower, upper=upper, constant=constant, **place)
