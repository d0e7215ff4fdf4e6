"""A new likelihood: its units are fixed, and the mistakes that would spoil every draw are named before any is tried."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ..codegen.layout import SHOCK
from ..errors import DataError, DsgeWarning, ParameterError, SolutionError, SteadyStateError, listing, warn
from ..solve.batch.pipeline import STATUSES
from ..solve.instance import Instance
from ..solve.parameters import Kind
from ..solve.perturbation.first_order import SMALLEST_IN_LOGS
from ..solve.perturbation.rules import warn_of_default_sd
from ..support.arrays import Flags, Floats
from . import suitability
from .filtering import run_filter, sample_of
from .likelihood import CHECKED_PERIODS, LogLikelihood, slopes_at
from .measurement import ObservedSolution
from .observation import DataSet

OTHER_POINTS = 24
_SEARCHES = 3  # at other points, since a steady-state search that fails is slow
_UNSOLVED = (ParameterError, SteadyStateError, SolutionError)


def fix_units(draft: LogLikelihood, points: Floats) -> LogLikelihood:
    """Anchored at the first of `points` with a steady state. Of the draft's logs, those that suit it there are kept."""
    for k, theta in enumerate(points[: 1 + _SEARCHES]):
        with suppress(*_UNSOLVED), _quiet(k > 0):
            instance = draft.instance_at(theta)
            in_logs = draft.in_logs & (np.abs(instance.root().z[: len(draft.in_logs)]) >= SMALLEST_IN_LOGS)
            likelihood = LogLikelihood(draft.instance, draft.data, draft.names, in_logs, theta)
            likelihood.anchored = instance
            return likelihood
    if logged := [name for name, wanted in zip(draft.data.series, draft.series_in_logs, strict=True) if wanted]:
        draft.pipeline  # noqa: B018 - a parameter with no value is the better thing to say
        warn(
            f"no steady state was found at or near the start, so these are taken in logs unseen: {listing(logged)}."
            " Leave any whose steady state is zero out of loglin="
        )
    return draft


def prepare_likelihood(draft: LogLikelihood, start: Floats, prior_draws: Floats | None = None) -> LogLikelihood:
    """`draft` has the logs that the caller asked for. The checks are made at `start` or, failing that, near it."""
    others = _nearby(start) if prior_draws is None else prior_draws
    points = np.vstack([start, others]) if len(start) else start[None]
    warn_of_default_sd(draft.instance.parameters.default_sd(draft.targets))
    _check_count(draft)
    likelihood = fix_units(draft, points)
    codes = likelihood.run(points, 1)[1]
    solved = np.isin(np.array(STATUSES)[codes], ["ok", "not stationary", "singular forecast"])
    fault: DataError | None = None
    for k in [0, *sorted((k for k in range(1, len(points)) if solved[k]), key=lambda k: bool(codes[k]))[:2]]:
        try:
            with _quiet(k > 0):
                solution = likelihood.solved_at(points[k])
            filtered = run_filter(solution, sample_of(solution)[:CHECKED_PERIODS])
        except DataError as error:
            fault = fault or error
            continue
        except _UNSOLVED:
            continue
        likelihood.verify(points[k], filtered)
        if fault:
            warn(f"the likelihood has no value at its start, though it has elsewhere. At the start, {fault}")
        with _quiet(True):
            around = list(filter(None, likelihood.solved_at_each(points[1:][codes[1:] == 0])))
        latitude = suitability.Latitude(around, from_prior=prior_draws is not None, is_fixed=not len(start))
        suitability.warn_of_units(solution, filtered, latitude, _reported_only(likelihood.instance))
        return likelihood
    if fault:
        raise fault
    return likelihood  # other draws may well be solvable, and the first that is will be verified


def observed_solution(instance: Instance, in_logs: Flags, data: DataSet) -> ObservedSolution:
    """One solution beside data, with the checks and warnings of a new likelihood."""
    rules = instance.rules(in_logs)
    warn_of_default_sd(rules.default_sd)
    suitability.check_count(data, int((np.diag(rules.covariance) > 0).sum()), int((data.measurement_sd > 0).sum()))
    errors = np.outer(data.measurement_sd, data.measurement_sd) * data.measurement_correlation
    solution = ObservedSolution(rules, data, errors, slopes_at(instance, data, instance.root().z))
    filtered = run_filter(solution, sample_of(solution)[:CHECKED_PERIODS])
    suitability.warn_of_units(solution, filtered, suitability.Latitude([], False, True), _reported_only(instance))
    return solution


def _nearby(start: Floats) -> Floats:
    """Points a little closer to zero, and away from it, where a special value no longer is one."""
    shares = np.random.default_rng(0).uniform(0.2, 1, (OTHER_POINTS, len(start)))
    reach = np.geomspace(0.03, 0.5, OTHER_POINTS)[:, None] * shares
    return np.where(np.isnan(start), 0.9 * shares, np.where(start == 0, reach, start * (1 - reach)))


def _check_count(draft: LogLikelihood) -> None:
    instance = draft.instance
    estimated = {(target.quantity[0], target.first) for target in draft.targets}
    links = instance.parameters.relinked(draft.targets)
    shocks = sum(
        sd != 0 or (Kind.SD, shock) in estimated or isinstance(links[shock], str)
        for shock, sd in zip(instance.description.shocks, instance.shock_sd(), strict=True)
    )
    errors = sum(
        sd > 0 or (Kind.MEASUREMENT_SD, name) in estimated
        for name, sd in zip(draft.data.series, draft.data.measurement_sd, strict=True)
    )
    suitability.check_count(draft.data, int(shocks), int(errors))


def _reported_only(instance: Instance) -> set[str]:
    """The variables that one equation defines and no other uses, as a measurement equation does."""
    variables = instance.description.variables
    blocks, layout = instance.evaluator.layout.dynamic_blocks, instance.evaluator.layout
    used = [column for column, kind in zip(layout.jacobian_column, layout.jacobian_kind, strict=True) if kind != SHOCK]
    uses = np.bincount(used, minlength=len(variables))
    return {variables[own[0]] for _, own in blocks if len(own) == 1 and uses[own[0]] == 1}


@contextmanager
def _quiet(is_quiet: bool) -> Iterator[None]:
    """What happens at a point that the user never asked for is no news to them."""
    if not is_quiet:
        yield
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DsgeWarning)
        yield
