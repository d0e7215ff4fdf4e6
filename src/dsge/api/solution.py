"""`Solution`: a solved model, and the front to its statistics."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Unpack

import pandas as pd

from ..errors import ParameterError, warn
from ..estimation.bands import Bands
from ..estimation.forecasts import forecast
from ..estimation.measurement import ObservedSolution
from ..estimation.observation import ObservationOptions
from ..estimation.preparation import observed_solution
from ..estimation.smoother import Smoothed, smooth
from ..solve.perturbation.first_order import Complex
from ..solve.perturbation.rules import MATRIX_TITLES, Rules
from ..solve.steady.result import SteadyState
from ..statistics import simulation
from ..statistics.check import MomentCheck, check_moments
from ..statistics.horizons import HORIZONS, Horizons, variance_decomposition
from ..statistics.moments import Moments, moments
from ..support.arrays import Seed
from ..support.display import Tabular
from ..support.files import PathLike
from .origin import ModelT, Origin

if TYPE_CHECKING:
    from ..solve.perturbation.higher.expansion import Expansion

Start = str | Mapping[str, float]


class Solution(Tabular, Generic[ModelT]):
    """The solution s(t) = P s(t-1) + Q e(t), j(t) = R s(t-1) + S e(t), with further terms if its `order` is 2 or 3.

    s are the variables that appear at a lag and j the rest. A variable in logs is measured as (x - x_ss) / |x_ss| at
    first order and as log(x / x_ss), with the sign of x_ss, above it. Any other is x - x_ss. All that this class
    returns is in those units, unless it says levels. Above first order, paths and statistics are pruned.
    """

    def __init__(self, model: ModelT, origin: Origin, rules: Rules, higher: Expansion | None = None) -> None:
        self._model, self._origin, self._rules, self._higher = model, origin, rules, higher

    @property
    def _expansion(self) -> Expansion:
        from ..solve.perturbation.higher.expansion import Expansion

        return self._higher or Expansion.of(self._rules)

    @property
    def order(self) -> int:
        """1, 2 or 3."""
        return self._higher.order if self._higher else 1

    @property
    def coefficients(self) -> pd.DataFrame:
        """Variables by terms, such as `K[-1]`, `K[-1]^2*e[]` and `risk`. A variable is the sum of its terms."""
        return self._expansion.coefficients()

    @property
    def stochastic_steady_state(self) -> pd.Series:
        """The levels at which the variables come to rest if agents expect shocks and none comes."""
        from ..statistics.pruned.centre import stochastic_steady_state

        return stochastic_steady_state(self._expansion)

    @property
    def model(self) -> ModelT:
        """The model that was solved."""
        return self._model

    @property
    def P(self) -> pd.DataFrame:
        """States on last period's states."""
        return self._rules.matrix("P")

    @property
    def Q(self) -> pd.DataFrame:
        """States on shocks."""
        return self._rules.matrix("Q")

    @property
    def R(self) -> pd.DataFrame:
        """The other variables on last period's states."""
        return self._rules.matrix("R")

    @property
    def S(self) -> pd.DataFrame:
        """The other variables on shocks."""
        return self._rules.matrix("S")

    @property
    def steady_state(self) -> SteadyState:
        """The point around which the model is linearised."""
        return self._origin.steady_state()

    @property
    def eigenvalues(self) -> Complex:
        """The generalised eigenvalues, by rising modulus. The first `len(P)` are stable, and some may be infinite."""
        return self._rules.eigenvalues.copy()

    @property
    def blanchard_kahn(self) -> str:
        """The verdict in words. A model that fails it raises `SolutionError` and has no `Solution`."""
        return self._rules.verdict

    @property
    def loglinear(self) -> pd.Series:
        """Whether each variable is in logs. One whose steady state is below 1e-4 in size stays in levels."""
        return pd.Series(self._rules.in_logs.copy(), self._rules.variables, name="loglinear")

    def moments(
        self,
        hp_lambda: float | None = 1600,
        lags: int = 5,
        reference: str | None = None,
        shock_order: Iterable[str] | None = None,
        *,
        periods: int | None = None,
        seed: Seed = None,
    ) -> Moments:
        """Exact second moments of the HP-filtered variables or, with `hp_lambda=None`, of the variables themselves.

        `shock_order` is the order in which correlated shocks are orthogonalised for the variance decomposition.
        With `periods`, the moments are those of one simulation of that length.
        """
        if not self._higher and periods is None:
            return moments(self._rules, hp_lambda, lags, reference, shock_order)
        from ..statistics.pruned.moments import pruned_moments

        return pruned_moments(self._expansion, hp_lambda, lags, reference, shock_order, periods, seed)

    def variance_decomposition(
        self, horizons: Horizons = HORIZONS, shock_order: Iterable[str] | None = None
    ) -> pd.DataFrame:
        """Each shock's share of the forecast errors' variance, by (variable, horizon).

        Horizon 1 is the impact, and `math.inf` the unconditional variance.
        """
        if self._higher:
            warn("shocks' shares of a variance add up only at first order, so this decomposition is the first order's")
        return variance_decomposition(self._rules, horizons, shock_order)

    def irf(
        self,
        periods: int = 40,
        impulse: str = "cholesky",
        *,
        size: float = 1.0,
        start: Start = "stochastic_steady_state",
    ) -> pd.DataFrame:
        """Responses, with columns (shock, variable), to `size` orthogonalised sds or, with `impulse="unit"`, units.

        Above first order a response is the change in the expected path, and depends on `start`:
        "stochastic_steady_state", "steady_state", "ergodic" for the average over all states, or the states' deviations.
        """
        from ..statistics.pruned.responses import generalised_responses

        return generalised_responses(self._expansion, periods, impulse, size, start)

    def simulate(
        self, periods: int, seed: Seed = None, shocks: Any = None, initial: Start | None = None
    ) -> pd.DataFrame:
        """A path of all variables.

        Args:
            periods: its length.
            seed: for the normal shocks that are drawn if `shocks` is None.
            shocks: a DataFrame or dict by shock, or an array of periods by shocks. What it leaves out is zero.
            initial: the states' deviations in the period before the first; zero by default. Or
                "stochastic_steady_state".
        """
        if not self._higher and not isinstance(initial, str):
            return simulation.simulate(self._rules, periods, seed, shocks, initial)
        from ..statistics.pruned.paths import simulate

        return simulate(self._expansion, periods, seed, shocks, initial)

    def welfare(self, variables: Iterable[str] | str | None = None, *, start: Start = "steady_state") -> pd.DataFrame:
        """The levels of the agents' objectives, or of `variables`: steady_state, conditional and unconditional.

        The conditional value is that in a period which begins at `start`, as in `irf`, and has no shock of its own.
        """
        from ..statistics.pruned.centre import welfare

        return welfare(self._expansion, self._origin.instance.welfare_variables(variables), start)

    def accuracy(self, periods: int = 200, seed: Seed = 0) -> pd.DataFrame:
        """The mean and the largest size of each equation's expected residual along a simulation, at each order.

        A residual is measured as the relative change, in the variable that matters most to it, that would remove it.
        """
        from ..statistics.pruned.accuracy import accuracy

        return accuracy(self._origin.instance, self._expansion, periods, seed)

    def check_moments(
        self,
        seed: Seed = None,
        *,
        hp_lambda: float | None = 1600,
        periods: int = 100_000,
        theory: Moments | None = None,
    ) -> MomentCheck:
        """Set the exact moments, or those given as `theory`, beside a simulation filtered in the time domain."""
        theory = theory or self.moments(hp_lambda, lags=1)
        if not self._higher:
            return check_moments(self._rules, theory, seed, periods)
        from ..statistics.pruned.moments import check_pruned_moments

        return check_pruned_moments(self._higher, theory, seed, periods)

    def smooth(
        self,
        data: Any = None,
        measurement_sd: Mapping[str, float] | None = None,
        *,
        columns: Mapping[str, str] | None = None,
        **options: Unpack[ObservationOptions],
    ) -> Smoothed:
        """The expected variables and shocks given all of `data`. The arguments are those of `Model.likelihood`."""
        return smooth(self._beside(data=data, measurement_sd=measurement_sd, columns=columns, **options))

    def forecast(
        self,
        data: Any,
        periods: int,
        measurement_sd: Mapping[str, float] | None = None,
        *,
        columns: Mapping[str, str] | None = None,
        level: float = 0.9,
        conditions: Any = None,
        **options: Unpack[ObservationOptions],
    ) -> Bands:
        """Forecast all variables beyond the end of `data`, with bands that cover `level` of the outcomes.

        `conditions` maps variables to the paths that they are to follow, in the data's units, from the first period
        of the forecast or by date. NaN leaves a period free. The other arguments are those of `Model.likelihood`.
        """
        solution = self._beside(data=data, measurement_sd=measurement_sd, columns=columns, **options)
        return forecast([solution], periods, level, conditions)

    def _beside(self, **keywords: Any) -> ObservedSolution:
        require_first_order(self.order, "smoothing or forecasting")
        return observed_solution(self._origin.instance, self._rules.in_logs, self._origin.data_set(keywords))

    def report(
        self,
        path: PathLike,
        *,
        variables: Iterable[str] | None = None,
        reference: str | None = None,
        hp_lambda: float | None = 1600,
        lags: int = 5,
        periods: int = 40,
        shock_order: Iterable[str] | None = None,
        title: str | None = None,
    ) -> Path:
        """Write the full report as `.html`, `.tex` or `.pdf`. `variables` are those of its statistics and figures."""
        from ..output.reports.model import write_report
        from .paths import scenarios

        return write_report(
            self._origin.instance,
            self._expansion,
            path,
            self._origin.name,
            variables=variables,
            reference=reference,
            hp_lambda=hp_lambda,
            lags=lags,
            periods=periods,
            shock_order=shock_order,
            title=title,
            scenarios=partial(scenarios, self._origin, None) if self._origin.settings.scenarios else dict,
        )

    def _heading(self) -> str:
        return f"Solution of {self._origin.name}{f' at order {self.order}' * (self.order > 1)}. {self.blanchard_kahn}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {title: self._rules.matrix(name) for name, title in MATRIX_TITLES.items()}
        return tables | ({"Coefficients, by term": self.coefficients.T} if self._higher else {})


def require_first_order(order: object, what: str) -> None:
    if order != 1:
        raise ParameterError(
            f"{what} is only available at first order, not at order {order!r}: it rests on the Kalman filter, and a"
            " higher order would need a particle filter. Estimate with order=1, then solve at the higher order with"
            " model.with_parameters(estimates)"
        )


def expansion_of(solution: Solution) -> Expansion:
    """For the fronts above this one."""
    return solution._expansion


def rules_of(solution: Solution) -> Rules:
    """For the fronts above this one."""
    return solution._rules
