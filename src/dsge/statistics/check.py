"""Theoretical moments beside a simulation, which shares no step with them but the solution itself."""

from __future__ import annotations

import math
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


def check_moments(rules: Rules, theory: Moments, seed: Seed, periods: int) -> MomentCheck:
    from scipy.special import stdtrit

    if not isinstance(theory, Moments) or tuple(theory.std.index) != rules.variables:
        raise ParameterError("theory must be the moments of a model with the same variables")
    length = max(whole_number("periods", periods, least=10 * _PATHS, most=10**8) // _PATHS, 10)
    moving = np.flatnonzero(theory.std.to_numpy() > 0)
    names = theory.std.index[moving]
    reference = theory.reference if theory.reference in names else next(iter(names), None)
    at = names.get_loc(reference) if len(names) else 0
    products = _mean_products(rules, moving, at, theory.hp_lambda, length, generator(seed))

    # The jackknife leaves out one path at a time.
    simulated = _statistics(products.mean(axis=0), at)
    partial = np.array([_statistics((products.sum(axis=0) - one) / (_PATHS - 1), at) for one in products])
    errors = np.sqrt((_PATHS - 1) * partial.var(axis=0))
    expected = {
        "std": theory.std,
        f"correlation with {reference}": theory.correlation.get(reference),
        "autocorrelation": theory.autocorrelation.get(1),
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
    rules: Rules, columns: np.ndarray, reference: int, hp_lambda: float | None, length: int, rng: np.random.Generator
) -> Floats:
    """For each path: the means of x^2, of x times the reference, and of x times its own lag."""
    roots = root_moduli(rules.transition)
    burn_in = len(roots) + _time_to_forget(roots[~is_unit_root(roots)].max(initial=0))
    margin = _time_to_forget(abs(hp.pole(hp_lambda))) if hp_lambda else 0  # a sample's filter differs near its ends
    if hp_lambda:
        burn_in = min(burn_in, 10 * margin + len(roots))  # slower movements than that are trend
    elif burn_in > _LONGEST_BURN_IN:
        warn("the model is so persistent that the simulation does not reach its stationary distribution")
        burn_in = _LONGEST_BURN_IN
    impulses = rules.impulses().T
    products = np.zeros((_PATHS, 3, len(columns)))
    for one in products if len(columns) else ():
        shocks = rng.standard_normal((burn_in + length + 1 + 2 * margin, len(rules.shocks))) @ impulses
        sample = path(rules, shocks)[burn_in:, columns]
        x = hp.cycle(sample, hp_lambda)[margin:-margin] if hp_lambda else sample
        one[:] = [np.einsum("ti,ti->i", x[1:], x[1:]), x[1:, reference] @ x[1:], np.einsum("ti,ti->i", x[1:], x[:-1])]
    return products / length


def _time_to_forget(root: float) -> int:
    return 1 + math.ceil(math.log(_FORGOTTEN) / math.log(max(root, 1e-3)))


def _statistics(products: Floats, reference: int) -> Floats:
    std = np.sqrt(products[0])
    return np.array([std, products[1] / (std * std[reference : reference + 1]), products[2] / products[0]])
