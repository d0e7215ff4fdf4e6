"""stoch_simul: the solution by perturbation, with its moments, responses and simulation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import warn
from ...output.matlab import decision_rule_fields
from ...output.results import Table
from ...solve.perturbation.higher.expansion import Expansion, term_labels
from ...solve.perturbation.higher.orders import DEGREES
from ...solve.perturbation.rules import Rules
from ...statistics import simulation
from ...statistics.horizons import variance_decomposition
from ...statistics.pruned.paths import ERGODIC, path, starting_at, unpruned_path
from ...statistics.pruned.responses import beyond_first_order
from ...support.arrays import Floats
from ..model import Model
from ..solution import Solution, expansion_of
from . import moments
from .job import Fields, Job, Outcome
from .solving import at_order, centre, initial_state, order_of

_LONG = ("irf", "simulation", "simulated_shocks", "spectral_density")
_HIDDEN_BY = {
    "nofunctions": ("policy",),
    "nocorr": ("correlation",),
    "nomoments": ("moments", "correlation", "autocorrelation", "variance_decomposition"),
}


@dataclass
class _Found:
    """The command's tables and its parts of oo_, as they are made."""

    tables: dict[str, Table] = field(default_factory=dict)
    makers: list[Callable[[], Fields]] = field(default_factory=list)

    def add(self, tables: dict[str, Table], fields: Callable[[], Fields]) -> None:
        self.tables |= tables
        self.makers.append(fields)

    def fields(self) -> Fields:
        return {name: value for make in self.makers for name, value in make().items()}


def stoch_simul(job: Job) -> Outcome:
    solution, found = at_order(job, order_of(job)), _Found()
    expansion = expansion_of(solution)
    _policy(job, expansion, found)
    paths = _simulation(job, expansion, found) if job.whole("periods", 0) else None
    if not job.flag("nomoments"):
        summary = moments.theoretical(job, expansion) if paths is None else moments.simulated(job, paths)
        found.add(summary.tables(), summary.fields)
    _decomposition_by_horizon(job, expansion, found)
    if job.flag("spectral_density"):
        _spectrum(job, expansion, found)
    if job.whole("irf", 40):
        _responses(job, expansion, found)
    hidden = [key for option, keys in _HIDDEN_BY.items() if job.flag(option) for key in keys]
    return Outcome(
        solution,
        found.tables,
        f"Order {solution.order}, in {'logs' if job.flag('loglinear') else 'levels'}. {solution.blanchard_kahn}",
        unprinted=frozenset(found.tables if job.flag("noprint") else [*_LONG, *hidden]),
        fields=found.fields,
        report=lambda target: _report(job, solution, target),
    )


def _stochastic(job: Job, rules: Rules) -> list[int]:
    return [rules.shocks.index(name) for name in job.file.names("varexo")]


def _policy(job: Job, expansion: Expansion, found: _Found) -> None:
    rules, shocks = expansion.rules, list(job.file.names("varexo"))
    names = [*(f"{state}(-1)" for state in rules.states), *rules.shocks]
    terms = pd.DataFrame(np.hstack(expansion.terms).T, term_labels(names, expansion.order), rules.variables)
    slopes = expansion.linear + (expansion.risk_slopes if expansion.order > 2 else 0)
    chosen = [*range(len(rules.states)), *(len(rules.states) + k for k in _stochastic(job, rules))]
    policy = pd.DataFrame(np.vstack([centre(rules), slopes.T[chosen]]), columns=rules.variables)[job.variables]
    policy.index = pd.Index(["constant", *(names[k] for k in chosen)])
    if expansion.order > 1:
        policy = _with_products(job, expansion, policy, terms[job.variables])
    policy += 0.0
    tables = {
        "shock_covariance": Table("Shock covariance", job.model.shock_covariance.loc[shocks, shocks], "names"),
        "policy": Table("Policy and transition functions", policy, "names"),
    }
    found.add(tables, lambda: decision_rule_fields(job.instance, expansion, centre(rules), len(shocks)))


def _with_products(job: Job, expansion: Expansion, linear: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    """As in Dynare, the constant holds the correction for risk, and products that are near zero are left out."""
    degrees = np.repeat(DEGREES[: len(expansion.terms)], [values.shape[1] for values in expansion.terms])
    correction, products = terms[degrees == 0].set_axis(["(correction)"]), terms[degrees > 1]
    large = (products.abs() >= job.number("dr_display_tol", 1e-6)).any(axis=1)
    return pd.concat([linear[:1] + correction.to_numpy(), correction, linear[1:], products[large]])


def _simulation(job: Job, expansion: Expansion, found: _Found) -> pd.DataFrame:
    rules, seeded = expansion.rules, "simul_seed" in job.command.options
    random = np.random.default_rng(job.whole("simul_seed", 0)) if seeded else job.random
    index = pd.RangeIndex(
        1, simulation.checked_periods(job.whole("periods", 0), len(rules.variables)) + 1, name="period"
    )
    draws = random.standard_normal((len(index), len(rules.shocks))) @ rules.impulses().T
    levels = _path(job, expansion, draws) + centre(rules)
    paths = pd.DataFrame(levels, index, rules.variables)
    shocks = pd.DataFrame(draws, index, rules.shocks) + pd.Series(job.state.current.values)[list(rules.shocks)]
    shocks = shocks[list(job.file.names("varexo"))]
    tables = {
        "simulation": Table("Simulated variables", paths[job.variables], "names"),
        "simulated_shocks": Table("Simulated shocks", shocks, "names"),
    }
    found.add(tables, lambda: {"endo_simul": levels.T, "exo_simul": shocks.to_numpy()})
    return paths


def _path(job: Job, expansion: Expansion, shocks: Floats) -> Floats:
    initial = initial_state(job, expansion.rules)
    if expansion.order == 1:
        return simulation.path(expansion.rules, shocks, initial)
    if not job.flag("pruning"):
        values = unpruned_path(expansion, shocks, initial)
        if (finite := np.isfinite(values).all(axis=1)).all():
            return values
        warn(f"without pruning the simulation overflows in period {finite.argmin() + 1}, so the pruned one is given")
    return path(expansion, shocks, np.vstack([initial, np.zeros((expansion.order - 1, len(initial)))]))


def _decomposition_by_horizon(job: Job, expansion: Expansion, found: _Found) -> None:
    if horizons := job.numbers("conditional_variance_decomposition"):
        shares = 100 * variance_decomposition(expansion.rules, [int(h) if h.is_integer() else h for h in horizons])
        shares = shares.loc[job.variables, list(job.file.names("varexo"))]
        table = Table(
            f"Conditional variance decomposition{' at first order' * (expansion.order > 1)}, in percent",
            shares,
            "names",
        )
        cube = shares.to_numpy().reshape(len(job.variables), len(set(horizons)), -1) / 100
        found.add({"conditional_variance_decomposition": table}, lambda: {"conditional_variance_decomposition": cube})


def _spectrum(job: Job, expansion: Expansion, found: _Found) -> None:
    density = moments.spectral_density(job, expansion)
    fields = {"SpectralDensity": {"freqs": density.index.to_numpy(), "density": density.to_numpy().T}}
    found.add({"spectral_density": Table("Spectral density", density, "names")}, lambda: fields)


def _responses(job: Job, expansion: Expansion, found: _Found) -> None:
    """To one standard deviation of each shock that has any, with correlated ones orthogonalised in order.

    Above first order they are averaged over all states and later shocks: the limit as Dynare's `replic` grows.
    """
    rules = expansion.rules
    impulses = rules.impulses().T
    sizes = np.diag(impulses)
    wanted = job.names("irf_shocks", job.file.names("varexo"), "shock") or job.file.names("varexo")
    shocks = [k for k, name in enumerate(rules.shocks) if name in wanted and sizes[k] > 0]
    scale = np.ones((len(shocks), 1))
    if job.flag("relative_irf"):
        scale = (100 if expansion.order == 1 else 0.01) / sizes[shocks, None]
    paths = scale * simulation.responses(rules, job.whole("irf", 40), "cholesky")[:, shocks]
    if expansion.order > 1:
        paths += beyond_first_order(expansion, len(paths), scale * impulses[shocks], starting_at(expansion, ERGODIC))
    columns = pd.MultiIndex.from_product(
        [[rules.shocks[k] for k in shocks], job.variables], names=["shock", "variable"]
    )
    listed = paths[:, :, [rules.variables.index(name) for name in job.variables]]
    frame = pd.DataFrame(listed.reshape(len(paths), -1), pd.RangeIndex(1, len(paths) + 1, name="period"), columns)
    frame = simulation.with_units(frame, rules)
    found.add(
        {"irf": Table("Impulse responses", frame)},
        lambda: {"irfs": {f"{name}_{shock}": path.to_numpy()[None] for (shock, name), path in frame.items()}},
    )


def _report(job: Job, solution: Solution[Model], target: Path) -> Path:
    return solution.report(
        target,
        variables=job.variables if job.command.names else None,
        hp_lambda=job.number("hp_filter", 0) or None,
        lags=job.whole("ar", 5),
        periods=job.whole("irf", 40) or 40,
    )
