"""Each family of distributions, from its mean and standard deviation or from its own arguments."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from ...errors import ParameterError, listing


@dataclass(frozen=True)
class Shape:
    """One distribution, as SciPy knows it and as the core does: `form`, `a` and `b` are those of _core/sampling.pxi."""

    law: Any
    law_arguments: tuple[float, ...]
    location: float
    scale: float
    form: str
    a: float = 0.0
    b: float = 0.0

    def frozen(self) -> Any:
        return self.law(*self.law_arguments, loc=self.location, scale=self.scale)

    def ask(self, method: str, *points: Any) -> Any:
        """One of SciPy's methods, without the cost of freezing."""
        return getattr(self.law, method)(*points, *self.law_arguments, loc=self.location, scale=self.scale)


class _Kumaraswamy(stats.rv_continuous):
    def _pdf(self, x: Any, p: Any, q: Any) -> Any:
        return p * q * x ** (p - 1) * (1 - x**p) ** (q - 1)

    def _cdf(self, x: Any, p: Any, q: Any) -> Any:
        return -np.expm1(q * np.log1p(-(x**p)))

    def _ppf(self, probability: Any, p: Any, q: Any) -> Any:
        return (-np.expm1(np.log1p(-probability) / q)) ** (1 / p)

    def _munp(self, n: Any, p: Any, q: Any) -> Any:
        return q * special.beta(1 + n / p, q)


class _HalfStudent(stats.rv_continuous):
    def _pdf(self, x: Any, nu: Any) -> Any:
        return 2 * stats.t.pdf(x, nu)

    def _cdf(self, x: Any, nu: Any) -> Any:
        return 2 * special.stdtr(nu, x) - 1

    def _ppf(self, probability: Any, nu: Any) -> Any:
        return special.stdtrit(nu, (1 + probability) / 2)

    def _munp(self, n: Any, nu: Any) -> Any:
        moment = nu ** (n / 2) * special.beta((n + 1) / 2, (nu - n) / 2) / special.beta(0.5, nu / 2)
        return np.where(nu > n, moment, np.inf)


_KUMARASWAMY, _HALF_STUDENT = _Kumaraswamy(a=0, b=1, name="kumaraswamy"), _HalfStudent(a=0, name="half_student_t")


def _normal(mu: float, sigma: float) -> Shape:
    return Shape(stats.norm, (), mu, sigma, "normal")


def _half_normal(sigma: float) -> Shape:
    return Shape(stats.halfnorm, (), 0, sigma, "normal")


def _uniform(lower: float, upper: float) -> Shape:
    return Shape(stats.uniform, (), lower, upper - lower, "flat")


def _beta(alpha: float, beta: float, lower: float = 0, upper: float = 1) -> Shape:
    return Shape(stats.beta, (alpha, beta), lower, upper - lower, "beta", alpha, beta)


def _gamma(alpha: float, beta: float) -> Shape:
    return Shape(stats.gamma, (alpha,), 0, 1 / beta, "gamma", alpha, 1)


def _inverse_gamma(alpha: float, beta: float) -> Shape:
    return Shape(stats.invgamma, (alpha,), 0, beta, "gamma", alpha, -1)


def _root_of_inverse_gamma(alpha: float, scale: float) -> Shape:
    return Shape(stats.gengamma, (alpha, -2), 0, scale, "gamma", alpha, -2)


def _weibull(alpha: float, beta: float) -> Shape:
    return Shape(stats.weibull_min, (alpha,), 0, beta, "gamma", 1, alpha)


def _lognormal(mu: float, sigma: float) -> Shape:
    return Shape(stats.lognorm, (sigma,), 0, math.exp(mu), "lognormal", sigma)


def _student(nu: float, mu: float, sigma: float) -> Shape:
    return Shape(stats.t, (nu,), mu, sigma, "student", nu)


def _half_student(nu: float, sigma: float) -> Shape:
    return Shape(_HALF_STUDENT, (nu,), 0, sigma, "student", nu)


def _skew_student(mu: float, sigma: float, a: float, b: float) -> Shape:
    return Shape(stats.jf_skew_t, (a, b), mu, sigma, "skew_student", a, b)


def _skew_normal(mu: float, sigma: float, alpha: float) -> Shape:
    return Shape(stats.skewnorm, (alpha,), mu, sigma, "skew_normal", alpha)


def _laplace(kappa: float, mu: float, b: float) -> Shape:
    return Shape(stats.laplace_asymmetric, (kappa,), mu, b, "laplace", kappa)


def _logit_normal(mu: float, sigma: float) -> Shape:
    return Shape(stats.johnsonsb, (-mu / sigma, 1 / sigma), 0, 1, "logitnormal", mu, sigma)


def _wald(mu: float, lam: float) -> Shape:
    return Shape(stats.invgauss, (mu / lam,), 0, lam, "wald", mu / lam)


def _triangular(lower: float, c: float, upper: float) -> Shape:
    peak = (c - lower) / (upper - lower)
    return Shape(stats.triang, (peak,), lower, upper - lower, "triangular", peak)


def _sd(precision: float) -> float:
    return 1 / math.sqrt(precision)


# Each family's ways of being given by its own arguments. The arguments' names and meanings are PreliZ's.
SPELLINGS: dict[str, tuple[Callable[..., Shape], ...]] = {
    "normal": (_normal, lambda mu, tau: _normal(mu, _sd(tau))),
    "beta": (_beta, lambda mu, nu: _beta(mu * nu, (1 - mu) * nu)),
    "gamma": (_gamma,),
    "inv_gamma": (lambda s, nu: _root_of_inverse_gamma(nu / 2, math.sqrt(s / 2)),),
    "uniform": (_uniform,),
    "inv_gamma2": (_inverse_gamma,),
    "lognormal": (_lognormal,),
    "half_normal": (_half_normal, lambda tau: _half_normal(_sd(tau))),
    "weibull": (_weibull,),
    "exponential": (lambda scale: _gamma(1, 1 / scale), lambda lam: _gamma(1, lam), lambda beta: _gamma(1, 1 / beta)),
    "student_t": (_student, lambda nu, mu, lam: _student(nu, mu, _sd(lam))),
    "half_student_t": (_half_student, lambda nu, lam: _half_student(nu, _sd(lam))),
    "skew_student_t": (_skew_student, lambda mu, lam, a, b: _skew_student(mu, _sd(lam), a, b)),
    "skew_normal": (_skew_normal, lambda mu, tau, alpha: _skew_normal(mu, _sd(tau), alpha)),
    "cauchy": (lambda alpha, beta: Shape(stats.cauchy, (), alpha, beta, "student", 1),),
    "half_cauchy": (lambda beta: Shape(stats.halfcauchy, (), 0, beta, "student", 1),),
    "laplace": (lambda mu, b: _laplace(1, mu, b),),
    "asymmetric_laplace": (_laplace, lambda q, mu, b: _laplace(math.sqrt(q / (1 - q)), mu, b)),
    "logistic": (lambda mu, s: Shape(stats.logistic, (), mu, s, "logistic"),),
    "log_logistic": (lambda alpha, beta: Shape(stats.fisk, (beta,), 0, alpha, "loglogistic", beta),),
    "logit_normal": (_logit_normal, lambda mu, tau: _logit_normal(mu, _sd(tau))),
    "gumbel": (lambda mu, beta: Shape(stats.gumbel_r, (), mu, beta, "gumbel", 1),),
    "moyal": (lambda mu, sigma: Shape(stats.moyal, (), mu, sigma, "gumbel", 0.5),),
    "ex_gaussian": (lambda mu, sigma, nu: Shape(stats.exponnorm, (nu / sigma,), mu, sigma, "exgaussian", nu / sigma),),
    "chi_squared": (lambda nu: _gamma(nu / 2, 0.5),),
    "scaled_inverse_chi_squared": (lambda nu, tau2: _inverse_gamma(nu / 2, nu * tau2 / 2),),
    "pareto": (lambda alpha, m: Shape(stats.pareto, (alpha,), 0, m, "power", -alpha - 1),),
    "wald": (_wald, lambda mu, phi: _wald(mu, mu * phi), lambda lam, phi: _wald(lam / phi, lam)),
    "kumaraswamy": (lambda a, b: Shape(_KUMARASWAMY, (a, b), 0, 1, "kumaraswamy", a, b),),
    "triangular": (_triangular,),
}
# Those that their mean and sd determine, or their mean alone.
BY_MOMENTS = (
    *("normal", "beta", "gamma", "inv_gamma", "uniform", "inv_gamma2", "lognormal", "half_normal"),
    *("weibull", "exponential"),
)
SD_OVER_MEAN = {"half_normal": math.sqrt(math.pi / 2 - 1), "exponential": 1.0}


def argument_names(spelling: Callable[..., Shape]) -> list[str]:
    """Those that it cannot do without."""
    return [name for name, p in inspect.signature(spelling).parameters.items() if p.default is p.empty]


def from_arguments(family: str, arguments: Mapping[str, float]) -> Shape:
    for spelling in SPELLINGS[family]:
        if set(argument_names(spelling)) <= arguments.keys() <= inspect.signature(spelling).parameters.keys():
            try:
                shape = spelling(**arguments)
                if not math.isnan(shape.ask("support")[0]):
                    return shape
            except (ArithmeticError, ValueError):
                pass
            given = listing(f"{key}={value:g}" for key, value in arguments.items())
            raise ParameterError(f"there is no {family} distribution with {given}")
    ways = [listing(argument_names(spelling)) for spelling in SPELLINGS[family]] + ["mean, sd"] * (family in BY_MOMENTS)
    raise ParameterError(f"a {family} prior takes the arguments ({') or ('.join(ways)})")


def from_moments(
    family: str, mean: float | None, sd: float | None, minimum: float | None = None, maximum: float | None = None
) -> Shape:
    """The member with this mean and sd, after it is moved to start at `minimum` and, if a beta, to end at `maximum`."""
    if family not in BY_MOMENTS:
        return from_arguments(family, {})
    if family == "uniform" and (minimum is not None or maximum is not None):
        if mean is not None or sd is not None:
            raise ParameterError("a uniform prior takes its mean and sd, or its minimum and maximum, but not both")
        return from_arguments(family, {"lower": minimum or 0.0, "upper": 1.0 if maximum is None else maximum})
    if (maximum is not None and family != "beta") or (minimum is not None and family == "normal"):
        raise ParameterError(
            f"a {family} prior has no {'minimum' if maximum is None else 'maximum'}. To cut it, give lower or upper"
        )
    start = minimum or 0.0
    if family in SD_OVER_MEAN and mean is not None and mean > start:
        implied = SD_OVER_MEAN[family] * (mean - start)
        if sd is not None and not math.isclose(sd, implied, rel_tol=1e-2):
            raise ParameterError(f"a {family} prior's sd follows from its mean: leave the sd out")
        sd = implied
    if mean is None or sd is None or sd <= 0:
        raise ParameterError(
            f"a {family} prior needs a mean and a positive sd" + ", or both bounds" * (family == "uniform")
        )
    if family == "normal":
        return _normal(mean, sd)
    if family == "uniform":
        return Shape(stats.uniform, (), mean - math.sqrt(3) * sd, math.sqrt(12) * sd, "flat")
    if family == "beta":
        return _beta_between(start, 1.0 if maximum is None else maximum, mean, sd)
    if mean <= start:
        needed = f"mean above its minimum of {start:g}" if start else "positive mean"
        raise ParameterError(f"a {family} prior needs a {needed}, not {mean:g}")
    return replace(_positive(family, mean - start, ((mean - start) / sd) ** 2), location=start)


def _beta_between(low: float, high: float, mean: float, sd: float) -> Shape:
    room = (mean - low) * (high - mean)
    if not (low < mean < high and sd**2 < room):
        raise ParameterError(
            f"a beta prior needs a mean between {low:g} and {high:g}, and sd^2 < (mean - {low:g}) ({high:g} - mean),"
            f" not mean {mean:g} and sd {sd:g}"
        )
    count, share = room / sd**2 - 1, (mean - low) / (high - low)
    return _beta(share * count, (1 - share) * count, low, high)


def _positive(family: str, mean: float, ratio: float) -> Shape:
    """The member on the positive numbers with mean^2 / variance = ratio."""
    if family in ("gamma", "exponential"):
        return _gamma(ratio, ratio / mean)
    if family == "half_normal":
        return _half_normal(mean * math.sqrt(math.pi / 2))
    if family == "inv_gamma2":
        return _inverse_gamma(ratio + 2, mean * (ratio + 1))
    if family == "lognormal":
        variance = math.log1p(1 / ratio)
        return _lognormal(math.log(mean) - variance / 2, math.sqrt(variance))
    if family == "weibull":
        power = _weibull_power(ratio)
        return _weibull(power, mean / special.gamma(1 + 1 / power))
    alpha = _inverse_gamma_alpha(ratio)
    return _root_of_inverse_gamma(alpha, mean * special.poch(alpha - 0.5, 0.5))


def _inverse_gamma_alpha(ratio: float) -> float:
    """a, where x^2 is inverse gamma with shape a, and mean(x)^2 / var(x) = ratio."""

    def excess(log_margin: float) -> float:  # of log(mean^2 / E[x^2]), which is (a - 1) (G(a - 1/2) / G(a))^2
        return float(log_margin - 2 * np.log(special.poch(0.5 + math.exp(log_margin), 0.5)) + math.log1p(1 / ratio))

    if ratio < 1e-15:
        return 1.0
    return 1 + math.exp(optimize.brentq(excess, -40, 25, xtol=1e-14)) if excess(25) > 0 else math.nan


def _weibull_power(ratio: float) -> float:
    """k, where E[x^2] / mean^2 = G(1 + 2 / k) / G(1 + 1 / k)^2 = 1 + 1 / ratio."""

    def excess(log_k: float) -> float:
        inverse = math.exp(-log_k)
        return math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse) - math.log1p(1 / ratio)

    return math.exp(optimize.brentq(excess, -4, 12, xtol=1e-14)) if excess(-4) > 0 > excess(12) else math.nan
