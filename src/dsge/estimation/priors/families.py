"""Priors, given by mean and standard deviation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from ..._core import engine
from ...errors import ParameterError, suggest
from ...support.arrays import Floats, real_array, real_number

FAMILIES = ("normal", "beta", "gamma", "inv_gamma", "uniform", "inv_gamma2", "lognormal", "half_normal")
_ALIASES = {"invgamma1": "inv_gamma", "inversegamma": "inv_gamma", "gaussian": "normal"}
_COLUMNS = (
    "lower",
    "upper",
    "constant",
    "centre",
    "square",
    "linear",
    "log",
    "log_square",
    "log_complement",
    "inverse",
    "inverse_square",
)


@dataclass(frozen=True)
class Prior:
    """One parameter's prior.

    Args:
        distribution: "normal", "beta", "gamma", "uniform", "lognormal", "half_normal", "inv_gamma" (for a
            standard deviation, whose square is inverse gamma: Dynare's type 1) or "inv_gamma2" (the usual one).
        mean, sd: those of the distribution before any bound cuts it. An inverse gamma's sd may be infinite.
            A half-normal takes its mean alone, and a uniform may take its bounds instead.
        lower, upper: bounds that cut the support. The density is not rescaled.
        start: where the search for the mode begins. By default the model's value if the prior allows it.
    """

    distribution: str
    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    start: float | None = None

    def __post_init__(self) -> None:
        spelling = "".join(c for c in str(self.distribution).lower().removesuffix("_pdf") if c.isalnum())
        family = ({name.replace("_", ""): name for name in FAMILIES} | _ALIASES).get(spelling)
        if family is None:
            raise ParameterError(f"unknown distribution '{self.distribution}'. {suggest(self.distribution, FAMILIES)}")
        object.__setattr__(self, "distribution", family)
        unlimited = {"lower": -math.inf, "upper": math.inf, "sd": math.inf if family.startswith("inv_gamma") else None}
        for name in ("mean", "sd", "lower", "upper", "start"):
            if (value := getattr(self, name)) is not None:
                is_unlimited = isinstance(value, float) and value == unlimited.get(name)
                object.__setattr__(
                    self, name, float(value) if is_unlimited else real_number(f"a prior's {name}", value)
                )
        lower, upper = self.support
        if not lower < upper or not self.mass > 0:
            raise ParameterError(f"the bounds of this {family} prior leave it no support")
        if self.start is not None and not np.isfinite(self.log_density(self.start)):
            raise ParameterError(f"the start {self.start:g} is outside the prior's support, {lower:g} to {upper:g}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Prior, (self.distribution, self.mean, self.sd, self.lower, self.upper, self.start)

    @property
    def support(self) -> tuple[float, float]:
        """The distribution's own range, cut by the bounds."""
        low, high = map(float, self.to_scipy().support())
        return max(low, -math.inf if self.lower is None else self.lower), min(
            high, math.inf if self.upper is None else self.upper
        )

    @property
    def mass(self) -> float:
        """The probability that the bounds keep."""
        return abs(float(np.diff(self._tails()[0])[0]))

    def to_scipy(self) -> Any:
        """The frozen `scipy.stats` distribution, without the bounds."""
        return self._built[0]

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
    def _built(self) -> tuple[Any, dict[str, float]]:
        try:
            with np.errstate(all="ignore"):
                law, terms = _family(self)
                inside = float(law.median())
                shape = engine.log_priors(_row({"lower": -math.inf, "upper": math.inf} | terms), np.array([[inside]]))[
                    0
                ]
                constant = float(law.logpdf(inside) - shape)
        except (OverflowError, ZeroDivisionError):
            constant = math.nan
        if not math.isfinite(constant):
            raise ParameterError(
                f"no {self.distribution} distribution can be computed for mean {self.mean} and sd {self.sd}"
            )
        return law, terms | {"constant": constant}


def prior_table(priors: Sequence[Prior], bounded: bool = True) -> Floats:
    """The priors as the coefficients that _core/sampling.pxi evaluates."""
    ranges = [prior.support if bounded else prior.to_scipy().support() for prior in priors]
    return np.vstack(
        [
            _row(prior._built[1] | {"lower": low, "upper": high})
            for prior, (low, high) in zip(priors, ranges, strict=True)
        ]
    )


def _row(terms: dict[str, float]) -> Floats:
    return np.array([[terms.get(column, 0.0) for column in _COLUMNS]])


def _family(prior: Prior) -> tuple[Any, dict[str, float]]:
    """The distribution, and the terms of its log density but for the constant."""
    family, mean, sd = prior.distribution, prior.mean, prior.sd
    if family == "uniform" and mean is None and sd is None and prior.lower is not None and prior.upper is not None:
        return stats.uniform(prior.lower, prior.upper - prior.lower), {}
    if family == "half_normal" and mean is not None and mean > 0:
        scale = mean * math.sqrt(math.pi / 2)
        if sd is not None and not math.isclose(sd, stats.halfnorm(scale=scale).std(), rel_tol=1e-2):
            raise ParameterError("a half_normal prior's sd follows from its mean: leave the sd out")
        return stats.halfnorm(scale=scale), {"square": -0.5 / scale**2}
    if mean is None or sd is None or sd <= 0:
        raise ParameterError(
            f"a {family} prior needs a mean and a positive sd" + ", or both bounds" * (family == "uniform")
        )
    if family == "normal":
        return stats.norm(mean, sd), {"centre": mean, "square": -0.5 / sd**2}
    if family == "uniform":
        return stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd), {}
    if family == "beta":
        if not (0 < mean < 1 and sd**2 < mean * (1 - mean)):
            raise ParameterError(
                f"a beta prior needs a mean between 0 and 1 and sd^2 < mean (1 - mean), not mean {mean:g} and sd {sd:g}"
            )
        count = mean * (1 - mean) / sd**2 - 1
        return stats.beta(mean * count, (1 - mean) * count), {
            "log": mean * count - 1,
            "log_complement": (1 - mean) * count - 1,
        }
    if mean <= 0:
        raise ParameterError(f"a {family} prior needs a positive mean, not {mean:g}")
    ratio = (mean / sd) ** 2
    if family == "gamma":
        return stats.gamma(ratio, scale=mean / ratio), {"log": ratio - 1, "linear": -ratio / mean}
    if family == "inv_gamma2":
        return stats.invgamma(ratio + 2, scale=mean * (ratio + 1)), {"log": -ratio - 3, "inverse": -mean * (ratio + 1)}
    if family == "lognormal":
        variance = math.log1p(1 / ratio)
        centre = math.log(mean) - variance / 2
        return stats.lognorm(math.sqrt(variance), scale=math.exp(centre)), {
            "log": centre / variance - 1,
            "log_square": -0.5 / variance,
        }
    shape = _inverse_gamma_shape(ratio)
    scale = mean * special.poch(shape - 0.5, 0.5)
    return stats.gengamma(shape, -2, scale=scale), {"log": -2 * shape - 1, "inverse_square": -(scale**2)}


def _inverse_gamma_shape(ratio: float) -> float:
    """a, where x^2 is inverse gamma with shape a, and mean(x)^2 / var(x) = ratio."""

    def excess(log_margin: float) -> float:  # of log(mean^2 / E[x^2]), which is (a - 1) (G(a - 1/2) / G(a))^2
        return float(log_margin - 2 * np.log(special.poch(0.5 + math.exp(log_margin), 0.5)) + math.log1p(1 / ratio))

    if ratio < 1e-15:
        return 1.0
    return 1 + math.exp(optimize.brentq(excess, -40, 25, xtol=1e-14)) if excess(25) > 0 else math.nan
