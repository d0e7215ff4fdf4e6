"""`Likelihood`: the front to the density of the data."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import DsgeError
from ..estimation.bands import Bands
from ..estimation.forecasts import forecast
from ..estimation.likelihood import LogLikelihood
from ..estimation.mode import Mode, maximum_likelihood
from ..estimation.smoother import Smoothed, smooth
from ..support.arrays import Floats
from ..support.display import Tabular

if TYPE_CHECKING:
    from ..statistics.identification.analysis import Identification


class Likelihood(Tabular):
    """The exact Gaussian log-likelihood. Get one from `Model.likelihood`.

    It is a pure function of theta, and may be called from several threads at once.
    """

    def __init__(self, function: LogLikelihood) -> None:
        self._function, self._shape = function, (len(function.names),)

    @property
    def names(self) -> tuple[str, ...]:
        """The estimated parameters, in the order of theta."""
        return self._function.names

    @property
    def data(self) -> pd.DataFrame:
        """The observed series in their own units, with their dates, named after variables."""
        return self._function.data.frame.copy()

    @property
    def loglinear(self) -> pd.Series:
        """Whether each variable is in logs. That was settled at the start, and is the same for every draw."""
        return pd.Series(self._function.in_logs.copy(), self._function.instance.description.variables, name="loglinear")

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that, with `data`, build this likelihood again."""
        return self._function.keywords()

    @property
    def start(self) -> Floats:
        """The model's own values of the estimated parameters.

        An estimated measurement error that was given no value starts at a tenth of its series' standard deviation.
        """
        return self._function.start

    def __call__(self, theta: Any = ()) -> float:
        """The log-likelihood, or -inf for a draw with no unique stable solution. A Series or dict is read by name."""
        try:
            if type(theta) is np.ndarray and theta.shape == self._shape and theta.flags.aligned:
                return self._function(theta)
        except ValueError:  # another dtype, or not contiguous
            pass
        return self._function(self._function.vector(theta))

    def batch(self, thetas: Any, threads: int | None = None, *, executor: Executor | None = None) -> Floats:
        """The log-likelihood of each row. A DataFrame is read by column name."""
        return self._function.evaluate(self._function.matrix(thetas), threads, executor)[0]

    def value_and_gradient(self, theta: Any = ()) -> tuple[float, Floats]:
        """The log-likelihood and its exact gradient, in the order of `names`; (-inf, NaNs) for a rejected draw."""
        return self._function.value_and_gradient(self._function.vector(theta))

    def values_and_gradients(
        self, thetas: Any, threads: int | None = None, *, executor: Executor | None = None
    ) -> tuple[Floats, Floats]:
        """`value_and_gradient` for each row, as in `batch`."""
        return self._function.gradients(self._function.matrix(thetas), threads, executor)[:2]

    def to_pytensor(self) -> Any:
        """The log-likelihood as a PyTensor operation with its gradient, as for `pymc.Potential`.

        Call it with a vector, a list of scalars, or a dict of scalars by name.
        """
        try:
            from ..estimation.pytensor_op import LogLikelihoodOp
        except ModuleNotFoundError as error:
            raise DsgeError(f"this needs PyTensor ({error}): pip install 'dsge-engine[pymc]'") from None
        return LogLikelihoodOp(self._function)

    def explain(self, theta: Any = ()) -> str:
        """In words: the value at theta, or why it is -inf."""
        return self._function.explain(self._function.vector(theta))

    def maximize(
        self,
        start: Any = None,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
        threads: int | None = None,
    ) -> Mode:
        """The maximum likelihood estimate, with standard errors. `bounds` maps names to (lower, upper)."""
        return maximum_likelihood(self._function, start, bounds, threads)

    def identification(self, theta: Any = None) -> Identification:
        """Which parameters the series' means and autocovariances can tell apart near theta, by default the start."""
        from ..estimation.results.systems import likelihood_identification

        return likelihood_identification(self._function, self.start if theta is None else self._function.vector(theta))

    def moments(self, theta: Any = (), lags: int = 1, *, level: float = 0.9) -> pd.DataFrame:
        """The data's moments beside the model's at theta, as in `Fit.moments`."""
        from ..estimation.results.systems import moments_beside_data

        return moments_beside_data([self._function.solved_at(self._function.vector(theta))], lags, level)

    def smooth(self, theta: Any = ()) -> Smoothed:
        """The expected variables and shocks given all the data, at theta."""
        return smooth(self._function.solved_at(self._function.vector(theta)))

    def forecast(self, theta: Any, periods: int, *, level: float = 0.9, conditions: Any = None) -> Bands:
        """A forecast at theta, as in `Solution.forecast`."""
        return forecast([self._function.solved_at(self._function.vector(theta))], periods, level, conditions)

    def _heading(self) -> str:
        return self._function.heading

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Estimated parameters": pd.DataFrame({"start": self.start}, self.names)}
