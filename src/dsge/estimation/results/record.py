"""What a sampler leaves behind, as it is saved: the draws, their diagnosis, and the problem that they belong to."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import listing
from ...support.arrays import Floats
from ...support.files import PathLike
from ..archive import read_archive, readable, restore_density, restore_priors, write_archive
from ..bands import coverage
from ..density import PosteriorDensity, describe_priors
from ..mode import Mode
from ..samplers import diagnostics
from ..samplers.driver import METHODS
from . import intervals
from .modes import PosteriorMode, packed, unpacked

_HIGHER = 1e-3  # a draw this far above a mode shows it to be a local one


class FitRecord:
    """`header` and `arrays` are those of the file, which docs/results.md describes."""

    def __init__(self, header: dict[str, Any], arrays: dict[str, Any], sampled: PosteriorDensity | None = None) -> None:
        self.header, self.arrays, self._sampled = header, arrays, sampled
        self.priors = restore_priors(header["problem"])
        self.method: str = header["options"]["method"]
        self.log_marginal_likelihood = float(arrays["log_marginal_likelihood"])
        self.log_marginal_likelihood_error = float(arrays.get("log_marginal_likelihood_error", np.nan))

    def __reduce__(self) -> tuple[Any, ...]:
        return FitRecord, (self.header, self.arrays)

    @classmethod
    def read(cls, path: PathLike) -> FitRecord:
        header, arrays = read_archive(path, "fit")
        with readable(path, "fit"):
            return cls({key: v for key, v in header.items() if not key.startswith(("format", "written"))}, arrays)

    def write(self, path: PathLike) -> Path:
        return write_archive(path, "fit", self.header, self.arrays)

    @property
    def draws(self) -> pd.DataFrame:
        return pd.DataFrame(self.arrays["draws"], columns=list(self.priors), copy=True)

    @property
    def best_draw(self) -> Floats:
        return np.asarray(self.arrays["draws"][self.arrays["log_posterior"].argmax()], float)

    @cached_property
    def density(self) -> PosteriorDensity:
        """A loaded fit rebuilds it, when first needed, from the model and the data that it holds."""
        with readable("this fit", "fit"):
            return self._sampled or restore_density(self.header["problem"], self.header["model_name"])

    def keep_mode(self, mode: Mode) -> None:
        """Unless a draw is higher."""
        if mode.log_posterior is not None and mode.log_posterior > self.arrays["log_posterior"].max() - _HIGHER:
            self._store(mode)

    def mode(self, threads: int | None = None) -> PosteriorMode:
        """If none is known, it is searched for from the best draw, and is then kept."""
        if "mode" not in self.header:
            self._store(self.density.mode(self.best_draw, threads))
        with readable("this fit", "fit"):
            return unpacked(self.header, self.arrays)

    def _store(self, mode: Mode) -> None:
        header, arrays = packed(mode)
        self.header, self.arrays = self.header | header, self.arrays | {k: np.copy(v) for k, v in arrays.items()}

    @cached_property
    def diagnosis(self) -> pd.DataFrame:
        return diagnostics.diagnose(self.arrays["draws"], self.arrays["chain"], list(self.priors))

    @property
    def converged(self) -> bool:
        return not diagnostics.unconverged(self.diagnosis)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [*self.header.get("notes", ()), *diagnostics.complaints(self.diagnosis)]
        if not np.isfinite(self.log_marginal_likelihood):
            notes.append("the draws are too few, or too alike, to give a marginal likelihood. Take more draws")
        return tuple(notes)

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        return intervals.equal_tailed(self.draws, coverage(level)).join(self.diagnosis)

    def shown_summary(self, level: float = 0.9) -> pd.DataFrame:
        """With whole effective sizes."""
        sizes = {name: self.diagnosis[name].fillna(0).astype(int) for name in ("ess_bulk", "ess_tail")}
        return self.summary(level).assign(**sizes)

    def beside_priors(self, level: float = 0.9) -> pd.DataFrame:
        peak = self.mode().parameters
        return intervals.beside_priors(describe_priors(self.priors), peak, self.draws, coverage(level))

    @property
    def heading(self) -> str:
        error = self.log_marginal_likelihood_error
        return (
            f"{len(self.arrays['draws']):,} draws by {METHODS[self.method].title} (seed"
            f" {self.header['options']['seed']}). Log marginal likelihood {self.log_marginal_likelihood:.2f}"
            + f" (standard error {error:.2g})" * bool(np.isfinite(error))
            + f", acceptance rate {self.header['acceptance_rate']:.0%}"
        )

    @property
    def verdict(self) -> str:
        table = self.diagnosis
        figures = (
            f"the largest R-hat is {table['r_hat'].max():.3f}, and the smallest effective sample"
            f" {table[['ess_bulk', 'ess_tail']].min(axis=None):,.0f}"
        )
        if short := diagnostics.unconverged(table):
            return f"Short of {diagnostics.AIM} for {listing(short)}: {figures}"
        return f"Converged: {figures}"
