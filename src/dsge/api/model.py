"""`Model`: the front of the library."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from ..errors import ParameterError, counted, unknown, warn
from ..estimation.observation import ObservationOptions
from ..estimation.targets import measurement_target
from ..readers.settings import Settings
from ..solve.batch.solutions import Batch, BatchSolver, solve_batch
from ..solve.instance import Instance, Loglin
from ..solve.perturbation.rules import checked_order
from ..solve.steady.result import SteadyState
from ..support.arrays import Seed, chosen_names, named_values, real_number
from ..support.display import Tabular
from ..support.files import PathLike
from .origin import Origin
from .solution import Solution, require_first_order

if TYPE_CHECKING:
    from ..estimation.priors.families import Prior
    from ..readers.dynare.stage import Stage
    from ..solve.paths.arguments import Levels, ShockTable
    from .likelihood import Likelihood
    from .posterior import Posterior
    from .simple_rule import OptimalRule


class Model(Tabular):
    """A derived model with parameter values. Get one from `load`, `loads` or `example`.

    A model never changes: the `with_` methods return a new one that shares the compiled code.
    """

    def __init__(self, instance: Instance, name: str, settings: Settings, stage: Stage | None = None) -> None:
        self._instance, self._name, self._settings = instance, name, settings
        self._origin = Origin(instance, name, settings, stage)
        self._solvers: dict[object, BatchSolver] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._instance, self._name, self._settings, self._origin.stage)

    @property
    def name(self) -> str:
        """The file's name without its suffix."""
        return self._name

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables left after reduction, in the order in which the text first names them."""
        return tuple(self._instance.description.variables)

    @property
    def states(self) -> tuple[str, ...]:
        """The variables that appear at a lag."""
        return tuple(self._instance.description.states)

    @property
    def shocks(self) -> tuple[str, ...]:
        """The shocks, in the order of declaration."""
        return tuple(self._instance.description.shocks)

    @property
    def equations(self) -> Equations:
        """The reduced system: a tuple of strings in the `.gcn` language, which prints one to a line."""
        return Equations(equation.text for equation in self._instance.description.equations)

    @property
    def parameters(self) -> pd.Series:
        """The free parameters, then `sd(shock)` for each shock. NaN where there is no value yet."""
        sd = dict(zip((f"sd({shock})" for shock in self.shocks), self._instance.shock_sd(), strict=True))
        return pd.Series(self._instance.parameters.values | sd, dtype=float, name="value")

    @property
    def shock_covariance(self) -> pd.DataFrame:
        """Shocks by shocks."""
        return pd.DataFrame(self._instance.shock_covariance(), self.shocks, self.shocks)

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors that the model file gives by `~` or estimated_params, and over them those of the settings file."""
        from ..estimation.priors.sources import declared_priors

        priors = own.priors() if (own := self._origin.file_estimation) else {}
        priors |= declared_priors(self._instance.description.priors, self._settings.priors)
        self._instance.parameters.targets(name for name in priors if not measurement_target(self._instance, name))
        return priors

    def with_parameters(self, values: Mapping[str, float] | pd.Series | None = None, /, **named: float) -> Model:
        """A model with other values of free parameters, or of `sd(e)`, `var(e)`, `cor(e, u)` and `cov(e, u)`."""
        changes, current = named_values("parameters", values) | named, self._instance.parameters
        linked = [f"sd({shock})" for shock, sd in current.sd.items() if isinstance(sd, str)]
        if (
            linked and current.values.keys() <= changes.keys()
        ):  # an edited `parameters`, whose untouched sds stay linked
            changes = {
                name: value for name, value in changes.items() if name not in linked or value != self.parameters[name]
            }
        updated = current.updated(changes)
        self._origin.warn_of_stale(
            [name for name, value in updated.values.items() if name in changes and value != current.values[name]]
        )
        return self._with(parameters=updated)

    def with_guess(self, values: Mapping[str, float] | pd.Series | None = None, /, **named: float) -> Model:
        """A model whose steady-state search starts from these values of variables and calibrated parameters."""
        description, guess = self._instance.description, dict(self._instance.guess)
        known = dict.fromkeys([*description.variables, *description.calibrated, *description.eliminated])
        for name, value in (named_values("a guess", values) | named).items():
            if name not in known:
                raise unknown("variable or calibrated parameter", name, known)
            guess[name] = real_number(f"the guess for '{name}'", value)
        return self._with(guess=guess)

    def fix_calibration(self, values: Mapping[str, float] | pd.Series | None = None) -> Model:
        """A model without its calibrating equations. Their parameters become free, at the solved or given values."""
        parameters, description = self._instance.parameters, self._instance.description
        given = named_values("values", values)
        for name in given:
            if name not in description.calibrated:
                raise unknown("calibrated parameter", name, description.calibrated)
        fixed = {name: real_number(f"'{name}'", value) for name, value in given.items()}
        guess = self._instance.guess
        if any(name not in fixed and name not in parameters.values for name in description.calibrated):
            steady = self.steady_state()  # a counterfactual then starts from the benchmark
            fixed, guess = steady.calibrated.to_dict() | fixed, steady.values.to_dict()
        return self._with(parameters=replace(parameters, values=parameters.values | fixed), guess=guess)

    def steady_state(self) -> SteadyState:
        """Find the steady state and the calibrated parameters. For a static model, this is its solution."""
        return self._origin.steady_state()

    def solve(self, loglin: Loglin | None = None, *, order: int = 1) -> Solution[Model]:
        """The solution by perturbation, of `order` 1, 2 or 3.

        `loglin` is True for logs, False for levels, or the names to take in logs. By default a .gcn model is in logs,
        and a .mod file in levels unless it says `loglinear`.
        """
        instance, order = self._instance, checked_order(order)
        rules = instance.solve(loglin)
        if order == 1:
            return Solution(self, self._origin, rules)
        from ..solve.perturbation.higher.expansion import expand

        return Solution(self, self._origin, rules, expand(instance.program, instance.root().z, rules, order))

    def perfect_foresight(
        self, periods: int | None = None, shocks: ShockTable = None, initial: Levels = None, terminal: Levels = None
    ) -> pd.DataFrame:
        """The exact path when every shock is known in advance: levels, with a row for each period from 1.

        Given none of `shocks`, `initial` and `terminal`, a `.mod` file's own scenario is run. `attrs["binding"]` of
        the result lists each constraint's spells, and `attrs["share_binding"]` the share of periods that they cover.

        Args:
            periods: the horizon, after which the economy must be at its steady state. 200 by default.
            shocks: a table whose index gives the periods, or a mapping such as `{"e": {1: 0.01, 5: -0.02}}`.
            initial: the levels of states in period 0. The others start at the steady state.
            terminal: new values, for ever, of parameters and shocks. The steady state that they lead to is found for
                you; a variable named here has that value after the last period instead.
        """
        from .paths import perfect_foresight

        return perfect_foresight(self._origin, periods, shocks, initial, terminal)

    def piecewise_linear(
        self, periods: int | None = None, shocks: ShockTable = None, *, initial: Levels = None, seed: Seed = None
    ) -> pd.DataFrame:
        """The path under surprises, with the model linearised in each regime (Guerrieri and Iacoviello, 2015).

        The arguments and the result are those of `perfect_foresight`. With no `shocks`, a `.mod` file's own surprises
        are run; if it has none, or if `seed` is given, the shocks are drawn at random.
        """
        from .paths import piecewise_linear

        return piecewise_linear(self._origin, periods, shocks, initial, seed)

    def extended_path(
        self,
        periods: int | None = None,
        shocks: ShockTable = None,
        *,
        initial: Levels = None,
        seed: Seed = None,
        horizon: int = 200,
    ) -> pd.DataFrame:
        """As `piecewise_linear`, but not linearised: each surprise starts an exact path of `horizon` periods."""
        from .paths import extended_path

        return extended_path(self._origin, periods, shocks, initial, seed, horizon)

    def scenarios(self, names: str | Iterable[str] | None = None) -> dict[str, pd.DataFrame]:
        """The paths of the settings file's scenarios, by name: all of them, or those in `names`."""
        from .paths import scenarios

        return scenarios(self._origin, names)

    def solve_batch(
        self,
        draws: pd.DataFrame,
        loglin: Loglin | None = None,
        threads: int | None = None,
        *,
        executor: Executor | None = None,
        order: int = 1,
    ) -> Batch:
        """Solve for each row of `draws`, whose columns are named as in `with_parameters`. A bad draw gets a status.

        With `order=2` the batch has each draw's `mean` and `welfare()`.
        """
        return solve_batch(self._instance, draws, loglin, threads, executor, self._solvers, order)

    def optimal_rule(
        self,
        parameters: Iterable[str],
        weights: Mapping[str | tuple[str, str], float],
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
        *,
        loglin: Loglin | None = None,
        threads: int | None = None,
    ) -> OptimalRule[Model]:
        """The values of `parameters` that make a weighted sum of first order variances smallest.

        `weights` maps a variable to the weight on its variance, or a pair to that on their covariance, in the units of
        `solve(loglin)`. `bounds` maps parameters to (lower, upper). Only rules with a unique stable solution count.
        """
        from ..statistics.simple_rules import Loss, limits_of, optimise
        from .simple_rule import OptimalRule

        if not (names := chosen_names("free parameter", parameters, self._instance.parameters.values)):
            raise ParameterError("parameters must name the coefficients of the rule")
        solve = partial(
            self.solve_batch, loglin=self._instance.description.loglin if loglin is None else loglin, threads=threads
        )
        start, loss = self.parameters[names], Loss(solve, names, weights, self.variables, threads)
        found = optimise(loss, start.to_numpy(), limits_of(names, bounds))
        for note in found.notes:
            warn(note)
        best = pd.Series(found.parameters, names, name="value")
        model = self.with_parameters(best)
        return OptimalRule(best, found.loss, found.initial_loss, model, found.converged, found.notes, _start=start)

    def likelihood(
        self,
        data: Any = None,
        estimate: Iterable[str] = (),
        measurement_sd: Mapping[str, float] | None = None,
        loglin: Loglin | None = None,
        *,
        columns: Mapping[str, str] | None = None,
        order: int = 1,
        **options: Unpack[ObservationOptions],
    ) -> Likelihood:
        """The log-likelihood of `data` as a function of the parameters named in `estimate`.

        An argument that is left out, or None, is taken from `[estimation]` in the settings file if it is there.

        Args:
            data: a DataFrame, or the path of a data file. NaN is a missing value.
            estimate: names as in `with_parameters`; or `measurement_sd(Y)` and `measurement_cor(Y, C)`, for the
                errors on the series.
            measurement_sd: the standard deviation of each series' measurement error.
            loglin: as in `solve`.
            columns: maps the data's columns to variables. Only the columns that it names are used.
            order: 1. A higher one is refused.
            observe: "deviations" for series in the solution's units, or "levels" for the variables themselves.
            observed: the variables to take from a table that has other columns too.
            sheet: the workbook's sheet that holds the series.
            sample: the periods to use, as in "1984Q1:2007Q4", with both ends included.
            presample: how many of the first periods are filtered and not counted.
            initial: "stationary"; "diffuse", for series with unit roots; or the variance of the first period's states
                and observed variables.
            trends: a slope for each series that has a trend: a number, or a parameter's name.
            demean: subtract each series' sample mean, and ignore the steady state.
        """
        from ..estimation.likelihood import LogLikelihood
        from ..estimation.preparation import prepare_likelihood
        from .likelihood import Likelihood

        require_first_order(order, "a likelihood")
        series = self._origin.data_set({"data": data, "measurement_sd": measurement_sd, "columns": columns, **options})
        names = tuple(estimate) if isinstance(estimate, Iterable) and not isinstance(estimate, str) else (estimate,)
        instance = self._origin.instance_to_estimate(names)
        draft = LogLikelihood(instance, series, names, self._origin.estimation_logs(loglin, series))
        return Likelihood(prepare_likelihood(draft, draft.start))

    def posterior(
        self,
        data: Any = None,
        priors: Mapping[str, Prior] | PathLike | None = None,
        measurement_sd: Mapping[str, float] | None = None,
        loglin: Loglin | None = None,
        *,
        columns: Mapping[str, str] | None = None,
        order: int = 1,
        **options: Unpack[ObservationOptions],
    ) -> Posterior[Model]:
        """The log posterior of the parameters that have a prior. By default `priors` is `self.priors`.

        The other arguments are those of `likelihood`.
        """
        from ..estimation.density import PosteriorDensity
        from ..estimation.priors.sources import given_priors
        from .posterior import Posterior

        require_first_order(order, "a likelihood")
        chosen = given_priors(self.priors if priors is None else priors)
        series = self._origin.data_set({"data": data, "measurement_sd": measurement_sd, "columns": columns, **options})
        instance, in_logs = self._origin.instance_to_estimate(chosen), self._origin.estimation_logs(loglin, series)
        return Posterior(PosteriorDensity.build(instance, series, chosen, in_logs, self.name), Model)

    def report(self, path: PathLike, *, loglin: Loglin | None = None, order: int = 1, **options: Any) -> Path:
        """Write the model's report as `.html`, `.tex` or `.pdf`. `options` are those of `Solution.report`."""
        if self._instance.description.dynamic:
            return self.solve(loglin, order=order).report(path, **options)
        from ..output.reports.model import write_report

        return write_report(self._instance, None, path, self.name, **options)

    def to_dynare(self, path: PathLike | None = None, *, order: int = 1) -> str:
        """The model as a Dynare `.mod` file, with its steady state, its priors and its observed variables.

        The text is also written to `path`, if one is given. `order` is that of its stoch_simul, which is pruned above
        the first. `Posterior.to_dynare` adds the data.
        """
        from ..output.dynare.model import export_model

        return export_model(
            self._instance, self.name, self._settings.estimation, lambda: self.priors, path, checked_order(order)
        )

    def _with(self, **changes: Any) -> Model:
        return Model(replace(self._instance, **changes), self._name, self._settings, self._origin.stage)

    def _heading(self) -> str:
        counts = (
            counted(len(self.variables), "variable"),
            counted(len(self.states), "state"),
            counted(len(self.shocks), "shock"),
        )
        return f"Model {self.name}: {', '.join(counts)}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Parameters": self.parameters.to_frame()}

    def _repr_html_(self) -> str:
        from ..output.notebook import equations_html

        return super()._repr_html_() + equations_html(self._instance)


def origin_of(model: Model) -> Origin:
    """For the fronts above this one."""
    return model._origin


class Equations(tuple[str, ...]):
    def __repr__(self) -> str:
        return "\n".join(self)
