"""Theoretical moments beside a simulation, which shares no step with them but the solution itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import ParameterError, warn
from ..solve.perturbation.rules import Rules
from ..solve.perturbation.unit_roots import is_unit_root, root_moduli
from ..support.arrays import Floats, Seed, generator, whole_number
from ..support.display import Tabular
from . import hp
from .moments import Moments, filter_name
from .simulation import path

_PATHS = 100  # independent, so the standard errors hold however persistent the model is
_FALSE_ALARM = 1e-4
_FORGOTTEN = 1e-4
_LONGEST_BURN_IN = 100_000

Sampler = Callable[[Floats, int], tuple[Floats, Floats]]
"""From shocks, and how many of the first periods to drop, to a path and its mean in levels."""


@dataclass(frozen=True, repr=False, eq=False)
class MomentCheck(Tabular):
    """Theory beside simulation.

    Attributes:
        table: rows by (moment, variable); columns theory, simulated, standard_error and z.
        threshold: the |z| that right moments pass, all together, in all but about 1 run in 10,000.
        ok: whether every |z| is below it.
        periods: the simulated periods that were used.
    """

    table: pd.DataFrame
    threshold: float
    ok: bool
    periods: int
    hp_lambda: float | None

    def _heading(self) -> str:
        verdict = "agree with" if self.ok else "DISAGREE with"
        largest = np.abs(self.table["z"].to_numpy()).max(initial=0)
        return (
            f"The moments, {filter_name(self.hp_lambda)}, {verdict} a simulation of {self.periods:,} periods "
            f"(largest |z| {largest:.1f}, threshold {self.threshold:.1f})"
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Theory and simulation": self.table}


def check_moments(
    rules: Rules, theory: Moments, seed: Seed, periods: int, sampler: Sampler | None = None
) -> MomentCheck:
    """Without a `sampler` the paths are of the first order, and their mean is known."""
    from scipy.special import stdtrit

    if not isinstance(theory, Moments) or tuple(theory.std.index) != rules.variables:
        raise ParameterError("theory must be the moments of a model with the same variables")
    length = max(whole_number("periods", periods, least=10 * _PATHS, most=10**8) // _PATHS, 10)
    moving = np.flatnonzero(theory.std.to_numpy() > 0)
    names = theory.std.index[moving]
    reference = theory.reference if theory.reference in names else next(iter(names), None)
    at = names.get_loc(reference) if len(names) else 0
    products = _mean_products(rules, moving, at, theory.hp_lambda, length, generator(seed), sampler)

    # The jackknife leaves out one path at a time.
    simulated = _statistics(products.mean(axis=0), at)
    partial = np.array([_statistics((products.sum(axis=0) - one) / (_PATHS - 1), at) for one in products])
    errors = np.sqrt((_PATHS - 1) * partial.var(axis=0))
    expected = {
        "std": theory.std,
        f"correlation with {reference}": theory.correlation.get(reference),
        "autocorrelation": theory.autocorrelation.get(1),
        "mean": theory.mean if sampler else None,
    }
    parts = {
        moment: pd.DataFrame({"theory": values[names], "simulated": simulated[k], "standard_error": errors[k]})
        for k, (moment, values) in enumerate(expected.items())
        if values is not None
    }
    table = pd.concat(parts, names=["moment", "variable"])
    table["z"] = (table["simulated"] - table["theory"]) / (table["standard_error"] + 1e-9 * table["simulated"].abs())
    threshold = -float(stdtrit(_PATHS - 1, _FALSE_ALARM / 2 / max(len(table), 1)))
    return MomentCheck(table, threshold, bool((table["z"].abs() < threshold).all()), length * _PATHS, theory.hp_lambda)


def _mean_products(
    rules: Rules,
    columns: np.ndarray,
    reference: int,
    hp_lambda: float | None,
    length: int,
    rng: np.random.Generator,
    sampler: Sampler | None,
) -> Floats:
    """For each path: the means of x^2, of x times the reference, of x times its own lag, of x, and of its level."""
    skipped = burn_in(rules, None if sampler else hp_lambda)  # a mean is not filtered
    margin = _margin(hp_lambda)
    impulses = rules.impulses().T
    products = np.zeros((_PATHS, 5, len(columns)))
    for one in products if len(columns) else ():
        shocks = rng.standard_normal((skipped + length + 1 + 2 * margin, len(rules.shocks))) @ impulses
        sample, mean = sampler(shocks, skipped) if sampler else (path(rules, shocks)[skipped:], rules.levels)
        x = hp.cycle(sample[:, columns], hp_lambda)[margin:-margin] if hp_lambda else sample[:, columns]
        one[:3] = [np.einsum("ti,ti->i", x[1:], x[1:]), x[1:, reference] @ x[1:], np.einsum("ti,ti->i", x[1:], x[:-1])]
        one[:3] /= length
        one[3], one[4] = x[1:].mean(axis=0) if sampler else 0, mean[columns]
    return products


def burn_in(rules: Rules, hp_lambda: float | None) -> int:
    """The periods after which a path has forgotten its start."""
    roots = root_moduli(rules.transition)
    periods = len(roots) + _time_to_forget(roots[~is_unit_root(roots)].max(initial=0))
    if hp_lambda:
        return min(periods, 10 * _margin(hp_lambda) + len(roots))  # slower movements than that are trend
    if periods > _LONGEST_BURN_IN:
        warn("the model is so persistent that the simulation does not reach its stationary distribution")
    return min(periods, _LONGEST_BURN_IN)


def _margin(hp_lambda: float | None) -> int:
    """A sample's filter differs near its ends."""
    return _time_to_forget(abs(hp.pole(hp_lambda))) if hp_lambda else 0


def _time_to_forget(root: float) -> int:
    return 1 + math.ceil(math.log(_FORGOTTEN) / math.log(max(root, 1e-3)))


def _statistics(products: Floats, reference: int) -> Floats:
    squares, crossed, lagged, mean, level = products
    at = slice(reference, reference + 1)
    std = np.sqrt(squares - mean**2)
    return np.array([std, (crossed - mean * mean[at]) / (std * std[at]), (lagged - mean**2) / std**2, level])
