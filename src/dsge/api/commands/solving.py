"""What the commands on a perturbation share: the solution as the options ask for it, and where paths start."""

from __future__ import annotations

import re

import numpy as np

from ..._core import engine
from ...errors import SolutionError, listing
from ...solve.perturbation.first_order import STABLE
from ...solve.perturbation.higher.expansion import expand
from ...solve.perturbation.rules import Rules, checked_order
from ...support.arrays import Floats
from ..model import Model, origin_of
from ..solution import Solution, rules_of
from .job import Job

_LAG = re.compile(r"(\w+?)__lag_(\d+)_*")


def first_order(job: Job, model: Model | None = None) -> Solution[Model]:
    """In levels or, under loglinear, with every declared variable in logs, however small its steady state."""
    model = model or job.model
    origin, steady = origin_of(model), model.steady_state().values
    in_logs = np.zeros(len(steady), bool)
    if job.flag("loglinear"):
        in_logs = (steady > 0).to_numpy() & [not name.startswith("MULT_") for name in steady.index]
        if others := [name for name in job.file.variables if not steady[name] > 0]:
            raise job.error(f"loglinear needs a positive steady state, which {listing(others)} lacks", "loglinear")
    rules = origin.instance.rules(in_logs)
    _hold_to_criterium(job, rules)
    if model is job.model:
        job.walk.found_steady_state(dict(steady))
    return Solution(model, origin, rules)


def order_of(job: Job) -> int:
    """A linear model has no higher terms, and discretion is solved at first order.

    The settings' order, which is also the command line's, replaces the command's own.
    """
    inherits = "order" in job.command.options or job.command.name != "stoch_simul"  # stoch_simul goes back to 2
    order = job.whole("order", 1 if job.command.name == "ramsey_policy" else 2, least=1) if inherits else 2
    if "order" in job.opened.settings.report:
        order = checked_order(job.opened.settings.report["order"])
    if job.instance.description.linear or job.file.discretion:
        return 1
    if order > engine.HIGHEST_ORDER:
        raise job.error(f"order={order} is not supported: the highest is {engine.HIGHEST_ORDER}", "order")
    return order


def at_order(job: Job, order: int, model: Model | None = None) -> Solution[Model]:
    """In the units of `first_order`."""
    first = first_order(job, model)
    if order == 1:
        return first
    origin, rules = origin_of(first.model), rules_of(first)
    return Solution(first.model, origin, rules, expand(origin.instance.program, origin.instance.root().z, rules, order))


def _hold_to_criterium(job: Job, rules: Rules) -> None:
    """Our line between stable and unstable roots is Dynare's default. Another is met if it divides them alike."""
    moduli, criterium = np.abs(rules.eigenvalues), job.number("qz_criterium", STABLE)
    if not rules.discretion and (between := moduli[(moduli <= STABLE) != (moduli <= criterium)]).size:
        raise SolutionError(
            f"with qz_criterium={criterium:g} the root of modulus {between[0]:.8g} changes sides, and the"
            " Blanchard-Kahn conditions no longer hold"
        )


def centre(rules: Rules) -> Floats:
    """What the solution's deviations are from: the steady state, or its log."""
    return np.where(rules.in_logs, np.log(np.where(rules.in_logs, rules.levels, 1)), rules.levels)


def initial_state(job: Job, rules: Rules) -> Floats:
    """The states' deviations before the first period: none, or those of histval, where what is left out is zero."""
    given, rows = job.state.histval, rules.state_rows
    if given is None:
        return np.zeros(len(rows))
    levels = rules.levels[rows].copy()
    for k, state in enumerate(rules.states):
        match = None if job.file.kind(state) else _LAG.fullmatch(state)
        name, period = (match[1], -int(match[2])) if match else (state, 0)
        if job.file.kind(name) == "var":
            levels[k] = given.get((name, period), 0.0)
        elif job.file.kind(name):
            levels[k] = given.get((name, period), 0.0) - job.state.current.values[name]
        elif name.startswith("LOG_") and given.get((name[4:], period), 0.0) > 0:
            levels[k] = np.log(given[name[4:], period])
    logged = rules.in_logs[rows]
    if unusable := [rules.states[k] for k in np.flatnonzero(~np.isfinite(levels) | (logged & (levels <= 0)))]:
        raise job.error(f"histval must give {listing(unusable)} a value{', above zero' * job.flag('loglinear')}")
    return np.asarray(np.where(logged, np.log(np.where(logged, levels, 1)), levels) - centre(rules)[rows])
