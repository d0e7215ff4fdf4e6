"""calib_smoother and shock_decomposition: what the data say of the past, at one set of parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import counted, suggest
from ...estimation.priors.families import Prior
from ...estimation.smoother import Smoothed
from ...output.results import Table
from ..likelihood import Likelihood
from ..model import origin_of
from .job import Fields, Job, Outcome

_FROM_ESTIMATION = {  # the table and the column of an estimation's result
    "posterior_mean": ("posterior", "mean"),
    "posterior_median": ("posterior", "median"),
    "posterior_mode": ("mode", "estimate"),
    "mle_mode": ("mode", "estimate"),
}
_PARAMETER_SETS = ("calibration", "prior_mean", "prior_mode", *_FROM_ESTIMATION)


def calib_smoother(job: Job) -> Outcome:
    smoothed, likelihood, point = smoothed_at(job, "calibration")
    value = likelihood(point.to_numpy())
    tables = smoothed_tables(job, smoothed)
    return Outcome(
        smoothed,
        tables,
        f"{periods_of(likelihood)}. The log-likelihood is {value:.4f}",
        unprinted=frozenset(tables),
        fields=lambda: smoothed_fields(job, smoothed),
    )


def shock_decomposition(job: Job) -> Outcome:
    last, groups = job.last("estimation"), _groups(job)
    default = "calibration" if last is None or "mode" not in last.tables else "posterior_mode"
    smoothed, likelihood, point = smoothed_at(job, "posterior_mean" if last and "posterior" in last.tables else default)
    leave(job, point)
    tables = {
        f"decomposition_{name}": Table(f"Historical decomposition of {name}", smoothed.decomposition(name, groups))
        for name in job.variables
    }
    return Outcome(
        smoothed,
        tables,
        f"{periods_of(likelihood)}, for {counted(len(tables), 'variable')}",
        unprinted=frozenset(tables),
        fields=lambda: {**smoothed_fields(job, smoothed), "shock_decomposition": _as_array(job, smoothed)},
    )


def periods_of(likelihood: Likelihood) -> str:
    index = likelihood.data.index
    return f"{counted(len(index), 'period')}, {index[0]} to {index[-1]}"


def leave(job: Job, point: pd.Series) -> None:
    """Later commands find these values."""
    structural = {name: float(value) for name, value in point.items() if not name.startswith("measurement_")}
    if structural:
        instance, shocks = origin_of(job.model).instance, len(job.file.names("varexo"))
        parameters = instance.parameters.updated(structural)
        sd = np.array([parameters.sd[shock] for shock in instance.description.shocks], float)
        job.leave(structural, (np.outer(sd, sd) * parameters.correlation())[:shocks, :shocks])


def smoothed_at(job: Job, default: str) -> tuple[Smoothed, Likelihood, pd.Series]:
    point = parameter_set(job, str(job.command.option("parameter_set", default)).lower())
    likelihood = job.model.likelihood(estimate=list(point.index))
    return likelihood.smooth(point.to_numpy()), likelihood, point


def parameter_set(job: Job, name: str) -> pd.Series:
    """The values that differ from the model's."""
    if name not in _PARAMETER_SETS:
        raise job.error(f"there is no parameter_set '{name}'", "parameter_set", suggest(name, _PARAMETER_SETS))
    estimates = last.tables if (last := job.last("estimation")) else {}
    if name == "calibration":  # the model has all that an estimation left, but for the measurement errors
        return left_by(estimates).filter(regex=r"^measurement_\w+\(")
    if name in _FROM_ESTIMATION:
        table, column = _FROM_ESTIMATION[name]
        if table not in estimates:
            raise job.error(f"no earlier estimation has given the {name}", "parameter_set")
        return estimates[table][column]
    if not (priors := job.model.priors):
        raise job.error(f"the {name} needs priors, in an estimated_params block", "parameter_set")
    return pd.Series({key: (_mean if name == "prior_mean" else _peak)(prior) for key, prior in priors.items()})


def left_by(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """The values that an estimation leaves: the posterior mean if it drew any, and else the mode."""
    if "posterior" in tables:
        return tables["posterior"]["mean"]
    return tables["mode"]["estimate"] if "mode" in tables else pd.Series(index=pd.Index([], dtype=str), dtype=float)


def _mean(prior: Prior) -> float:
    return float(prior.to_scipy().mean() if prior.mean is None else prior.mean)


def _peak(prior: Prior) -> float:
    """A uniform prior has none, and gives its middle."""
    from scipy.optimize import minimize_scalar

    if prior.distribution == "uniform":
        return _mean(prior)
    ends = prior.quantile([1e-9, 0.99])
    return float(minimize_scalar(lambda x: -prior.log_density(x), bounds=ends, options={"xatol": 1e-12}).x)


def _groups(job: Job) -> dict[str, tuple[str, ...]] | None:
    option = job.command.option("use_shock_groups")
    if option is None:
        return None
    name, rows = "default" if option is True else option, job.state.rows
    found = rows.get(f"shock_groups {name}", rows.get("shock_groups") if name == "default" else None)
    if found is None:
        raise job.error(f"no shock_groups block is named '{name}'", "use_shock_groups")
    return {row.word: row.names for row in found}


def as_dynare_shows(job: Job, paths: pd.DataFrame) -> pd.DataFrame:
    """The listed variables, in logs under loglinear."""
    shown = paths[job.variables].copy()
    logged = [name for name in shown if paths.attrs["loglinear"][name] and (shown[name] > 0).all()]
    shown[logged] = np.log(shown[logged])
    return shown


def smoothed_tables(job: Job, smoothed: Smoothed) -> dict[str, Table]:
    paths = {"smoothed": smoothed.variables, "updated": smoothed.filtered, "predicted": smoothed.predicted}
    tables = {
        f"{kind}_variables": Table(f"{kind.title()} variables", as_dynare_shows(job, frame), "names")
        for kind, frame in paths.items()
    }
    return tables | {"smoothed_shocks": Table("Smoothed shocks", smoothed.shocks, "names")}


def smoothed_fields(job: Job, smoothed: Smoothed) -> Fields:
    return {
        "SmoothedVariables": by_name(as_dynare_shows(job, smoothed.variables)),
        "UpdatedVariables": by_name(as_dynare_shows(job, smoothed.filtered)),
        "SmoothedShocks": by_name(smoothed.shocks),
    }


def by_name(frame: pd.DataFrame) -> dict[str, Any]:
    return {name: column.to_numpy() for name, column in frame.items()}


def _as_array(job: Job, smoothed: Smoothed) -> Any:
    """Variables by parts by periods. The parts are the shocks, the initial state, and their sum."""
    count = len(job.model.shocks) + 1
    parts = np.array([smoothed.decomposition(name).to_numpy()[:, :count].T for name in job.model.variables])
    return np.concatenate([parts, parts.sum(axis=1, keepdims=True)], axis=1)
