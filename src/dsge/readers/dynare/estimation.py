"""What a .mod file says of estimation, as plain records: its data, what it estimates, and the options that count."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .expansion import Fault
from .model_file import ModelFile, trend_parameter
from .stage import Stage
from .state import Estimated, State, Step
from .tree import Command, Setting
from .walk import Walk

WITH_DATA = ("estimation", "calib_smoother", "shock_decomposition")
"""The commands that run the filter."""

_INITIAL: dict[int, str | float] = {1: "stationary", 2: 10.0, 3: "diffuse"}  # by lik_init
_REFUSED_OPTIONS = {
    "dsge_var": "a DSGE-VAR",
    "endogenous_prior": "a prior on the data's moments",
    "heteroskedastic_filter": "a filter with changing variances",
    "conditional_likelihood": "a conditional likelihood",
}
_REFUSED_BLOCKS = {
    "filter_initial_state": "a filter that starts away from the steady state",
    "irf_calibration": "a prior on responses",
    "moment_calibration": "a prior on moments",
    "occbin_constraints": "a filter for occasionally binding constraints",
}


class Window(NamedTuple):
    """The rows of a data file that are used. An end is a date, or a row's number from 1."""

    first: int | str = 1
    length: int | None = None
    last: str | None = None


@dataclass(frozen=True)
class DataFile:
    name: str = ""  # from the model's folder, perhaps with no suffix; empty if the model names none
    sheet: str | None = None
    cells: str | None = None
    windows: tuple[Window, ...] = (Window(),)  # several for a recursive or rolling estimation
    first_date: str | None = None  # by set_time, for a file that has no dates
    is_logged: bool = False
    counts_skipped_rows: bool = True  # whether a trend's time is 1 in the file's first row, or in the sample's


class Estimate(NamedTuple):
    """An entry of estimated_params. `prior` holds the keywords of a `Prior`, and is empty for maximum likelihood."""

    name: str
    label: str  # its name in a mode file, without spaces
    place: str
    start: float | None
    calibrated: float | None  # its value in the file, if use_calibration lets that be the start
    lower: float | None
    upper: float | None
    prior: Mapping[str, str | float]


@dataclass(frozen=True)
class Search:
    """How the estimates are sought."""

    mode_file: str = ""
    seeks_mode: bool = True
    chains: int | None = None
    draws: int | None = None  # kept over all chains; 0 for no sampling, and None if the file leaves it open
    truncation: float = 0.0  # the probability that is cut from each tail of a prior


@dataclass(frozen=True)
class Estimation:
    """`faults` are raised only when the estimation is asked for: the model can be solved in spite of them."""

    place: str
    data: DataFile = DataFile()
    options: Mapping[str, object] = field(default_factory=dict)  # as under [estimation] in a settings file
    estimates: tuple[Estimate, ...] = ()
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)  # of shocks
    search: Search = Search()
    faults: tuple[Fault, ...] = ()

    @property
    def is_bayesian(self) -> bool:
        return any(estimate.prior for estimate in self.estimates)

    @property
    def in_dynares_order(self) -> list[Estimate]:
        kinds = ("sd", "measurement_sd", "cor", "measurement_cor", "")
        return sorted(self.estimates, key=lambda estimate: kinds.index(estimate.name.rpartition("(")[0]))


def estimating_step(stage: Stage, steps: Walk) -> Step:
    """The stage itself, once the file has used data. Before that, its first estimation, or smoother, or its end."""
    end = Command("", len(stage.file.expansion.text))
    if stage.command is None or stage.command.name in WITH_DATA or stage.state.last(*WITH_DATA):
        return Step(stage.command or end, stage.state)
    wanted = ("estimation",) if any(stage.file.commands("estimation")) else WITH_DATA
    if not any(stage.file.commands("varobs", *WITH_DATA)):
        return Step(stage.command, stage.state)
    return next((step for step in steps if step.command.name in wanted), None) or Step(end, steps.state())


def read_estimation(file: ModelFile, step: Step) -> Estimation:
    """As things stand at this command, which need not be one that uses data."""
    command, state = step
    options = _Options(command, state)
    place = str(file.expansion.place(command.at))
    try:
        _refuse_unsupported(file, options)
        return Estimation(
            place=place,
            data=_data_file(options),
            options=_observation(file, options),
            estimates=_estimates(file, state),
            correlations=_correlations(file, state, file.shocks),
            search=_search(options),
        )
    except Fault as fault:
        return Estimation(place, faults=(fault,))


@dataclass(frozen=True)
class _Options:
    """An option keeps its value from one command to the next, as in Dynare."""

    command: Command
    state: State

    def at(self, name: str) -> int:
        givers = (c for c in (self.command, *reversed(self.state.earlier)) if name in c.options)
        return next((giver.options[name].at for giver in givers), self.command.at)

    def is_on(self, name: str) -> bool:
        return bool(self.state.options.get(name))

    def text(self, name: str) -> str | None:
        return _text(self.state.options.get(name))

    def count(self, name: str, least: int = 0) -> int | None:
        value = self.state.options.get(name)
        return None if value is None else _count(value, name, self.at(name), least)

    def span(self, name: str) -> list[int]:
        """A whole number, or each from the first to the last of a list."""
        value = self.state.options.get(name)
        if value is None or value == ():
            return []
        ends = [_count(item, name, self.at(name), 1) for item in (value if isinstance(value, tuple) else [value])]
        if ends != sorted(ends):
            raise Fault(f"the range of {name} must run upwards", self.at(name))
        return list(range(ends[0], ends[-1] + 1))

    def share(self, name: str, default: float, below: float = 1) -> float:
        value = self.state.options.get(name, default)
        if not isinstance(value, float) or not 0 <= value < below:
            raise Fault(f"{name} must be at least 0 and below {below:g}, not {value}", self.at(name))
        return value


def _text(value: Setting | None) -> str | None:
    return None if value in (None, "", ()) else f"{value:.15g}" if isinstance(value, float) else str(value)


def _count(value: Setting, name: str, at: int, least: int) -> int:
    if not isinstance(value, float) or not value.is_integer() or value < least:
        raise Fault(f"{name} must be a whole number, at least {least}, not {_text(value)}", at)
    return int(value)


def _refuse_unsupported(file: ModelFile, options: _Options) -> None:
    command = options.command
    for name, what in _REFUSED_OPTIONS.items():
        if options.is_on(name):
            raise Fault(f"{name} asks for {what}, which is not supported", options.at(name))
    for name, what in _REFUSED_BLOCKS.items():
        is_prior = name.endswith("calibration")
        entry = next((entry for entry in file.entries(name) if entry.at < command.at), None)
        if entry and not (is_prior and command.name != "estimation"):
            raise Fault(f"{name} asks for {what}, which is not supported", entry.at)
    if command.name not in ("calib_smoother", "shock_decomposition"):
        _refuse_fixed_covariances(options.state)
    if command.name == "estimation" and command.option("order", 1.0) != 1 and "linear" not in file.model_options:
        raise Fault("estimation beyond first order is not supported", options.at("order"), "Write order=1.")


def _data_file(options: _Options) -> DataFile:
    state = options.state
    is_logged = options.is_on("logdata") and options.is_on("loglinear")
    clock = state.last("set_time")
    first_date = _text(clock.arguments[0]) if clock and clock.arguments else None
    naming = [c for c in (*state.earlier, options.command) if c.name == "data" or "datafile" in c.options]
    if naming and naming[-1].name == "data":
        return _of_data_command(naming[-1], first_date, is_logged)
    name, sheet, cells = map(options.text, ("datafile", "xls_sheet", "xls_range"))
    return DataFile(name or "", sheet, cells, _windows(options), first_date, is_logged)


def _of_data_command(command: Command, first_date: str | None, is_logged: bool) -> DataFile:
    """With `series`, the data are a MATLAB object, so the caller must give them."""
    name, sheet, cells, first, last = (
        _text(command.option(key)) for key in ("file", "xls_sheet", "xls_range", "first_obs", "last_obs")
    )
    nobs = command.options.get("nobs")
    window = Window(first or 1, nobs and _count(nobs.value, "nobs", nobs.at, 1), last)
    return DataFile(name or "", sheet, cells, (window,), first_date, is_logged, counts_skipped_rows=False)


def _windows(options: _Options) -> tuple[Window, ...]:
    lengths: list[int | None] = [*options.span("nobs")] or [None]
    if isinstance(date := options.state.options.get("first_obs"), str):
        return tuple(Window(date, length) for length in lengths)
    firsts = options.span("first_obs") or [1]
    if len(firsts) > 1 and len(lengths) > 1:
        raise Fault("first_obs and nobs cannot both be ranges", options.at("nobs"))
    return tuple(Window(first, length) for first in firsts for length in lengths)


def _observation(file: ModelFile, options: _Options) -> dict[str, object]:
    state = options.state
    sd = {a: math.sqrt(variance) for (a, b), variance in state.measurement.items() if a == b}
    trending = {entry.names[0] for entry in file.entries("observation_trends") if entry.at < options.command.at}
    return {
        **({"observed": list(state.observed)} if state.observed else {}),
        "observe": "levels",
        "loglin": options.is_on("loglinear"),
        "demean": options.is_on("prefilter"),
        "presample": options.count("presample") or 0,
        "initial": _initial(options),
        "diffuse_on_observed": True,
        "trends": {name: trend_parameter(name) for name in file.variables if name in trending},
        "measurement_sd": sd,
        "measurement_correlation": _correlations(file, state, file.variables),
    }


def _correlations(file: ModelFile, state: State, among: Sequence[str]) -> dict[tuple[str, str], float]:
    """Those that shocks blocks state. One holds even where a variance is left for the estimation to give."""
    found = {}
    for pair, row in state.pairs.items():
        if pair.issubset(among):
            a, b = sorted(pair, key=among.index)
            stated = row.values[0] if row.kind == "corr" else None
            found[a, b] = _correlation(file, state, a, b) or stated or 0.0
    return found


def _correlation(file: ModelFile, state: State, a: str, b: str) -> float | None:
    scale = _covariance(file, state, a, a) * _covariance(file, state, b, b)
    return _given(_covariance(file, state, a, b) / math.sqrt(scale)) if scale > 0 else None


def _covariance(file: ModelFile, state: State, a: str, b: str) -> float:
    if a in file.shocks and b in file.shocks:
        return float(state.covariance[file.shocks.index(a), file.shocks.index(b)])
    return state.measurement.get((a, b), state.measurement.get((b, a), 0.0))


def _refuse_fixed_covariances(state: State) -> None:
    """Dynare holds such a covariance while the standard deviation moves, and we would hold the correlation."""
    estimated = {frozenset(entry.names) for entry in state.estimated if entry.kind != "parameter"}
    for pair, row in state.pairs.items():
        moving = [name for name in row.names if frozenset([name]) in estimated]
        if moving and row.kind == "cov" and row.values[0] and pair not in estimated:
            message = f"a fixed covariance is not supported while the stderr of '{moving[0]}' is estimated"
            raise Fault(
                message, row.at, f"Fix their correlation, by corr {', '.join(row.names)} = ..., or estimate it."
            )


def _initial(options: _Options) -> str | float:
    if options.is_on("diffuse_filter") or options.state.last("unit_root_vars"):
        return "diffuse"
    code = options.count("lik_init", least=1) or 1
    if code not in _INITIAL:
        remedy = "Use lik_init=1 for a stationary model, and diffuse_filter for one with unit roots."
        raise Fault(f"lik_init={code} is not supported", options.at("lik_init"), remedy)
    return _INITIAL[code]


def _search(options: _Options) -> Search:
    chains, length = options.count("mh_nblocks", least=1), options.count("mh_replic")
    kept = None if length is None else math.ceil(length * (1 - options.share("mh_drop", 0.5))) * (chains or 2)
    is_used_up = options.state.last("estimation") and "mode_file" not in options.command.options
    return Search(
        mode_file="" if is_used_up else options.text("mode_file") or "",
        seeks_mode=options.state.options.get("mode_compute") != 0,
        chains=chains,
        draws=kept,
        truncation=options.share("prior_trunc", 0.0, below=0.5),
    )


def _estimates(file: ModelFile, state: State) -> tuple[Estimate, ...]:
    with_prior = [entry for entry in state.estimated if entry.shape]
    for entry in state.estimated:
        name = ", ".join(entry.names)
        if with_prior and not entry.shape:
            remedy = "Give every entry a prior, or none for maximum likelihood."
            raise Fault(f"'{name}' has no prior, though '{', '.join(with_prior[0].names)}' has", entry.at, remedy)
        if any(skipped.at == entry.at for skipped in state.skipped):
            raise Fault(f"the entry for '{name}' rests on MATLAB that was skipped", entry.at, "Write its numbers out.")
    return tuple(_estimate(file, state, entry) for entry in state.estimated)


def _estimate(file: ModelFile, state: State, entry: Estimated) -> Estimate:
    return Estimate(
        name=_name(file, state, entry),
        label="corr" * (entry.kind == "corr") + ",".join(entry.names),
        place=str(file.expansion.place(entry.at)),
        start=_given(entry.start),
        calibrated=_calibrated(file, state, entry) if state.use_calibration else None,
        lower=_finite(entry.lower),
        upper=_finite(entry.upper),
        prior=_prior(entry),
    )


def _given(value: float | None) -> float | None:
    """NaN is another way to leave a field empty."""
    return None if value is None or math.isnan(value) else value


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _name(file: ModelFile, state: State, entry: Estimated) -> str:
    kinds, listed = {file.kind(name) for name in entry.names}, ", ".join(entry.names)
    if entry.kind == "parameter":
        if kinds != {"parameters"}:
            raise Fault(f"'{listed}' is not a parameter", entry.at, "For a shock's size, write stderr before its name.")
        return listed
    function = "sd" if entry.kind == "stderr" else "cor"
    if kinds == {"varexo"}:
        return f"{function}({listed})"
    if kinds != {"var"}:
        raise Fault(f"{entry.kind} takes shocks or observed variables, not '{listed}'", entry.at)
    for name in entry.names:
        if name not in state.observed:
            raise Fault(f"'{name}' has a measurement error, but varobs does not name it", entry.at)
    return f"measurement_{function}({listed})"


def _calibrated(file: ModelFile, state: State, entry: Estimated) -> float | None:
    """None if the file has given it no value."""
    if entry.kind == "parameter":
        return _given(state.parameters.get(entry.names[0]))
    if entry.kind == "corr":
        return _correlation(file, state, *entry.names) or None
    return _given(math.sqrt(_covariance(file, state, entry.names[0], entry.names[0]))) or None


def _prior(entry: Estimated) -> dict[str, str | float]:
    """The third and fourth parameters count only for the shapes that have them."""
    if not entry.shape:
        return {}
    fields = {"mean": _given(entry.mean), "sd": _given(entry.sd)}
    third, fourth = _given(entry.third), _given(entry.fourth)
    if entry.shape == "beta":
        fields |= {"minimum": third or 0.0, "maximum": 1.0 if fourth is None else fourth}
    elif entry.shape == "uniform":
        fields |= {"minimum": third, "maximum": fourth}
    elif entry.shape != "normal":
        fields |= {"minimum": third}
    return {"distribution": entry.shape, **{key: value for key, value in fields.items() if value is not None}}
