"""forecast and conditional_forecast: paths from a given state, at first order."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
import pandas as pd

from ...errors import counted
from ...estimation.bands import Bands, coverage
from ...output.results import Table
from ...solve.perturbation.anticipation import anticipated
from ...solve.perturbation.linearisation import linearise
from ...solve.perturbation.rules import Rules
from ...statistics.scenarios import Scenario, Target, scenario
from ...statistics.simulation import checked_periods
from ...support.arrays import Floats
from ..solution import rules_of
from .estimation import band_tables
from .job import Job, Outcome
from .smoothing import by_name, smoothed_at
from .solving import centre, first_order, initial_state


def forecast(job: Job) -> Outcome:
    """From the steady state or from histval, with the paths of varexo_det known in advance."""
    rules = rules_of(first_order(job))
    periods = checked_periods(job.whole("periods", 0) or 5, len(rules.variables))
    found = scenario(rules, initial_state(job, rules), _foreseen(job, rules, periods))
    bands = _bands(found.mean + centre(rules), found.sd, rules.variables, job.number("conf_sig", 0.9), job.variables)
    parts = {"Mean": bands.mean, "HPDinf": bands.lower, "HPDsup": bands.upper}
    return Outcome(
        bands,
        band_tables("forecast", "Forecast", bands),
        f"{counted(periods, 'period')} from {'the steady state' if job.state.histval is None else 'histval'}",
        unprinted=frozenset(["forecast_lower", "forecast_upper"]),
        fields=lambda: {"forecast": {part: by_name(frame) for part, frame in parts.items()}},
    )


def _foreseen(job: Job, rules: Rules, periods: int) -> Floats:
    paths = [path for path in job.state.shock_paths if job.file.kind(path.name) == "varexo_det"]
    if not paths:
        return np.zeros((periods, len(rules.variables)))
    if job.whole("order", 2) > 1 and not job.instance.description.linear:
        raise job.error("a forecast with paths of varexo_det is supported at order=1 only")
    shocks = np.zeros((max(periods, *(path.first + len(path.values) for path in paths)) + 1, len(rules.shocks)))
    for path in paths:
        level, values = job.state.current.values[path.name], np.array(path.values)
        changes = level * (values - 1) if path.kind == "multiply" else values - level
        shocks[path.first : path.first + len(values), rules.shocks.index(path.name)] = changes
    if np.isnan(shocks).any():
        raise job.error("a path of varexo_det rests on MATLAB that was skipped, or on a parameter with no value")
    return anticipated(linearise(job.instance.evaluator, job.instance.root().z), rules, shocks[1:])[:periods]


def conditional_forecast(job: Job) -> Outcome:
    """With parameter_set=calibration it starts as `forecast` does, and otherwise at the end of the data."""
    for option in ("parameter_set", "controlled_varexo"):
        if option not in job.command.options:
            raise job.error(f"conditional_forecast needs the option {option}")
    rules, initial = _start(job)
    periods = checked_periods(
        job.whole("periods", 40, least=1) if "periods" in job.command.options else 40, len(rules.variables)
    )
    base = np.tile(centre(rules), (periods, 1))
    targets, nothing = _targets(job, rules, base), np.zeros_like(base)
    held, free = (scenario(rules, initial[rules.state_rows], nothing, each) for each in (targets, ()))
    level = job.number("conf_sig", 0.8) if "conf_sig" in job.command.options else 0.8

    def from_period_zero(found: Scenario) -> Bands:
        mean, sd = np.vstack([initial, found.mean]) + centre(rules), np.pad(found.sd, ((1, 0), (0, 0)))
        return _bands(mean, sd, rules.variables, level, list(job.file.variables), first=0)

    conditional, unconditional = from_period_zero(held), from_period_zero(free)
    longest, used = max(len(target.path) for target in targets), [target.shock for target in targets]
    shocks = _bands(held.shocks_mean[:longest], held.shocks_sd[:longest], rules.shocks, level, used)
    tables = band_tables("forecast", "Conditional forecast", conditional)
    tables |= band_tables("unconditional", "Unconditional forecast", unconditional)
    tables["controlled_shocks"] = Table("The shocks that meet the conditions", shocks.mean, "names")
    fields = {
        "cond": _fields(conditional),
        "uncond": _fields(unconditional),
        "controlled_exo_variables": _fields(shocks),
        "controlled_variables": np.array([rules.variables.index(target.variable) + 1 for target in targets]),
        "instruments": used,
    }
    summary = f"{counted(periods, 'period')}, of which {longest} with conditions"
    unprinted = frozenset(tables) - {"forecast", "controlled_shocks"}
    return Outcome(conditional, tables, summary, unprinted, lambda: {"conditional_forecast": fields})


def _start(job: Job) -> tuple[Rules, Floats]:
    """The solution, and every variable's deviation in period 0."""
    if str(job.command.option("parameter_set")).lower() == "calibration":
        rules = rules_of(first_order(job))
        initial = np.zeros(len(rules.variables))
        initial[rules.state_rows] = initial_state(job, rules)
        return rules, initial
    if job.flag("prefilter") or any(job.file.entries("observation_trends")):
        raise job.error("a conditional forecast from data is not supported with prefilter or observation_trends")
    smoothed, _, point = smoothed_at(job, "")
    structural = {name: value for name, value in point.items() if not name.startswith("measurement_")}
    rules = rules_of(first_order(job, job.model.with_parameters(structural)))
    last = smoothed.variables.iloc[-1][list(rules.variables)].to_numpy()
    initial = np.where(rules.in_logs, np.log(np.where(rules.in_logs, last, 1)), last) - centre(rules)
    return rules, initial


def _targets(job: Job, rules: Rules, base: Floats) -> list[Target]:
    """A period that is left out is free."""
    paths = job.state.paths.get("conditional_forecast_paths", ())
    names = [name for name in job.file.variables if any(path.name == name for path in paths)]
    shocks = job.names("controlled_varexo", job.file.names("varexo"), "shock")
    if len(shocks) != len(names):
        message = f"conditional_forecast_paths holds {counted(len(names), 'variable')}, which need as many shocks"
        raise job.error(message, "controlled_varexo")
    targets = []
    for name, shock in zip(names, shocks, strict=True):
        own = [path for path in paths if path.name == name]
        values = np.full(max(path.first + len(path.values) for path in own), np.nan)
        for path in own:
            values[path.first : path.first + len(path.values)] = path.values
        if len(values) - 1 > len(base) or any(np.isnan(path.values).any() for path in own):
            raise job.error(f"the path of '{name}' needs numbers, for at most {len(base)} periods", "periods")
        targets.append(Target(name, shock, values[1:] - base[: len(values) - 1, rules.variables.index(name)]))
    return targets


def _bands(mean: Floats, sd: Floats, names: tuple[str, ...], level: float, shown: list[str], first: int = 1) -> Bands:
    width, index = NormalDist().inv_cdf((1 + coverage(level)) / 2) * sd, pd.RangeIndex(first, first + len(mean))
    middle, lower, upper = (pd.DataFrame(mean + k * width, index.rename("period"), names)[shown] for k in (0, -1, 1))
    return Bands(middle, lower, upper, level)


def _fields(bands: Bands) -> dict[str, object]:
    ends = {name: np.array([bands.lower[name], bands.upper[name]]) for name in bands.mean}
    return {"Mean": by_name(bands.mean), "ci": ends}
