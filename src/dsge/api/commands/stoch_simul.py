"""stoch_simul: the solution by perturbation, with its moments, responses and simulation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ...output.matlab import decision_rule_fields
from ...output.results import Table
from ...solve.perturbation.rules import Rules
from ...statistics import simulation
from ...statistics.horizons import variance_decomposition
from ...support.arrays import Floats
from ..model import Model
from ..solution import Solution, rules_of
from . import moments
from .job import Fields, Job, Outcome
from .solving import centre, first_order, initial_state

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
    if order_of(job) > 1:
        raise job.error("only order=1 is supported", "order")
    solution, found = first_order(job), _Found()
    rules = rules_of(solution)
    _policy(job, rules, found)
    paths = _simulation(job, rules, found) if job.whole("periods", 0) else None
    if not job.flag("nomoments"):
        summary = moments.theoretical(job, rules) if paths is None else moments.simulated(job, paths)
        found.add(summary.tables(), summary.fields)
    _decomposition_by_horizon(job, rules, found)
    if job.flag("spectral_density"):
        _spectrum(job, rules, found)
    if job.whole("irf", 40):
        _responses(job, rules, found)
    hidden = [key for option, keys in _HIDDEN_BY.items() if job.flag(option) for key in keys]
    return Outcome(
        solution,
        found.tables,
        f"Order 1, in {'logs' if job.flag('loglinear') else 'levels'}. {solution.blanchard_kahn}",
        unprinted=frozenset(found.tables if job.flag("noprint") else [*_LONG, *hidden]),
        fields=found.fields,
        report=lambda path: _report(job, solution, path),
    )


def order_of(job: Job) -> int:
    """A linear model has no higher terms, and discretion is solved at first order."""
    inherits = "order" in job.command.options or job.command.name != "stoch_simul"  # stoch_simul goes back to 2
    order = job.whole("order", 2, least=1) if inherits else 2
    return 1 if job.instance.description.linear or job.file.discretion else order


def _stochastic(job: Job, rules: Rules) -> list[int]:
    return [rules.shocks.index(name) for name in job.file.names("varexo")]


def _policy(job: Job, rules: Rules, found: _Found) -> None:
    shocks = list(job.file.names("varexo"))
    terms = ["constant", *(f"{state}(-1)" for state in rules.states), *shocks]
    values = np.column_stack([centre(rules), rules.on_states, rules.on_shocks[:, _stochastic(job, rules)]])
    policy = pd.DataFrame(values.T + 0.0, terms, rules.variables)[job.variables]
    tables = {
        "shock_covariance": Table("Shock covariance", job.model.shock_covariance.loc[shocks, shocks], "names"),
        "policy": Table("Policy and transition functions", policy, "names"),
    }
    found.add(tables, lambda: decision_rule_fields(job.instance, rules, centre(rules), len(shocks)))


def _simulation(job: Job, rules: Rules, found: _Found) -> pd.DataFrame:
    seeded = "simul_seed" in job.command.options
    random = np.random.default_rng(job.whole("simul_seed", 0)) if seeded else job.random
    index = pd.RangeIndex(
        1, simulation.checked_periods(job.whole("periods", 0), len(rules.variables)) + 1, name="period"
    )
    draws = random.standard_normal((len(index), len(rules.shocks))) @ rules.impulses().T
    levels = simulation.path(rules, draws, initial_state(job, rules)) + centre(rules)
    paths = pd.DataFrame(levels, index, rules.variables)
    shocks = pd.DataFrame(draws, index, rules.shocks) + pd.Series(job.state.current.values)[list(rules.shocks)]
    shocks = shocks[list(job.file.names("varexo"))]
    tables = {
        "simulation": Table("Simulated variables", paths[job.variables], "names"),
        "simulated_shocks": Table("Simulated shocks", shocks, "names"),
    }
    found.add(tables, lambda: {"endo_simul": levels.T, "exo_simul": shocks.to_numpy()})
    return paths


def _decomposition_by_horizon(job: Job, rules: Rules, found: _Found) -> None:
    if horizons := job.numbers("conditional_variance_decomposition"):
        shares = 100 * variance_decomposition(rules, [int(h) if h.is_integer() else h for h in horizons])
        shares = shares.loc[job.variables, list(job.file.names("varexo"))]
        table = Table("Conditional variance decomposition, in percent", shares, "names")
        cube = shares.to_numpy().reshape(len(job.variables), len(set(horizons)), -1) / 100
        found.add({"conditional_variance_decomposition": table}, lambda: {"conditional_variance_decomposition": cube})


def _spectrum(job: Job, rules: Rules, found: _Found) -> None:
    density = moments.spectral_density(job, rules)
    fields = {"SpectralDensity": {"freqs": density.index.to_numpy(), "density": density.to_numpy().T}}
    found.add({"spectral_density": Table("Spectral density", density, "names")}, lambda: fields)


def _responses(job: Job, rules: Rules, found: _Found) -> None:
    """To one standard deviation of each shock that has any, with correlated ones orthogonalised in order."""
    sizes = np.diag(rules.impulses())
    wanted = job.names("irf_shocks", job.file.names("varexo"), "shock") or job.file.names("varexo")
    shocks = [k for k, name in enumerate(rules.shocks) if name in wanted and sizes[k] > 0]
    paths: Floats = simulation.responses(rules, job.whole("irf", 40), "cholesky")[:, shocks]
    if job.flag("relative_irf"):
        paths = 100 * paths / sizes[shocks, None]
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


def _report(job: Job, solution: Solution[Model], path: Path) -> Path:
    return solution.report(
        path,
        variables=job.variables if job.command.names else None,
        hp_lambda=job.number("hp_filter", 0) or None,
        lags=job.whole("ar", 5),
        periods=job.whole("irf", 40) or 40,
    )
