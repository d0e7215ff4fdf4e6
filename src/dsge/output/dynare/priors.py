"""A prior as the fields of a line of `estimated_params`."""

from __future__ import annotations

import math

from ...errors import ParameterError
from ...estimation.priors.families import Prior

_SHAPES = {
    **{family: f"{family}_pdf" for family in ("normal", "beta", "gamma", "uniform", "inv_gamma2", "weibull")},
    "inv_gamma": "inv_gamma1_pdf",
    "exponential": "gamma_pdf",
    "chi_squared": "gamma_pdf",
    "scaled_inverse_chi_squared": "inv_gamma2_pdf",
    "half_normal": "normal_pdf",  # cut at its centre
}


def prior_fields(name: str, prior: Prior, start: float) -> str:
    """The start, the bounds, the shape, the mean and sd, and the distribution's own range."""
    if (shape := _SHAPES.get(prior.distribution)) is None:
        raise ParameterError(f"Dynare has no {prior.distribution} prior, which is that of '{name}'")
    own_range = [end for end in prior.to_scipy().support() if math.isfinite(end) and shape != "normal_pdf"]
    moments = ["", ""] if shape == "uniform_pdf" else map(number, _moments(name, prior))
    needs_range = shape == "uniform_pdf" or own_range not in ([0], [0, 1])
    return ", ".join([*map(number, (start, *prior.support)), shape, *moments, *map(number, own_range * needs_range)])


def _moments(name: str, prior: Prior) -> tuple[float, float]:
    law = prior.to_scipy()
    if prior.distribution == "half_normal":
        return law.support()[0], law.std() / math.sqrt(1 - 2 / math.pi)
    if prior.mean is not None and prior.sd is not None:
        return prior.mean, prior.sd
    if not math.isfinite(law.std()):
        raise ParameterError(f"Dynare takes a prior by its mean and sd, and that of '{name}' has no finite sd")
    return law.mean(), law.std()


def number(value: float) -> str:
    return repr(float(value)).replace("inf", "Inf").replace("nan", "NaN")
