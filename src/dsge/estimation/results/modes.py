"""A posterior's mode that knows its problem, so that it can be saved, compared and sampled from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import ParameterError, listing, warn
from ...support.files import PathLike
from ..archive import describe_problem, differences, read_archive, readable, write_archive
from ..density import PosteriorDensity
from ..mode import Mode

_NUMBERS = ("log_likelihood", "log_posterior", "log_marginal_likelihood")


@dataclass(frozen=True, repr=False, eq=False)
class PosteriorMode(Mode):
    """A `Mode` of a posterior. Get one from `Posterior.mode`, `Fit.mode` or `load_mode`."""

    _problem: dict[str, Any] = field(kw_only=True)

    def save(self, path: PathLike) -> Path:
        """Write the mode, with its model, data and priors, as one file that `load_mode` reads."""
        header, arrays = packed(self)
        return write_archive(path, "mode", {"problem": self._problem, **header}, arrays)


def load_mode(path: PathLike) -> PosteriorMode:
    """Read a mode that `PosteriorMode.save` wrote. Nothing in the file is run as code."""
    header, arrays = read_archive(path, "mode")
    with readable(path, "mode"):
        return unpacked(header, arrays)


def problem_of(mode: PosteriorMode) -> dict[str, Any]:
    return mode._problem


def with_problem(mode: Mode, problem: dict[str, Any]) -> PosteriorMode:
    """A copy, which its owner may edit."""
    header, arrays = packed(mode)
    return unpacked({"problem": problem, **header}, arrays)


def packed(mode: Mode) -> tuple[dict[str, Any], dict[str, Any]]:
    """What a mode adds to a file's header and to its arrays."""
    facts = {"converged": bool(mode.converged), "notes": list(mode.notes), "rejected": dict(mode.rejected)}
    arrays = {"parameters": mode.parameters.to_numpy(), "covariance": mode.covariance.to_numpy()}
    arrays |= {name: np.float64(getattr(mode, name)) for name in _NUMBERS}
    return {"mode": facts}, {f"mode_{name}": values for name, values in arrays.items()}


def unpacked(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> PosteriorMode:
    names, facts = [name for name, _ in header["problem"]["prior"]], header["mode"]
    covariance = pd.DataFrame(arrays["mode_covariance"], names, names, copy=True)
    return PosteriorMode(
        parameters=pd.Series(arrays["mode_parameters"], names, name="estimate", copy=True),
        standard_errors=pd.Series(np.sqrt(np.diag(covariance)), names, name="standard_error"),
        covariance=covariance,
        converged=facts["converged"],
        notes=tuple(facts["notes"]),
        rejected=dict(facts["rejected"]),
        _problem=header["problem"],
        **{name: float(arrays[f"mode_{name}"]) for name in _NUMBERS},
    )


def adopted(posterior: PosteriorDensity, given: object, threads: int | None) -> PosteriorMode:
    """The mode of `posterior`: `given` or the one in that file if it is that, and else the one found from there."""
    mode = given if isinstance(given, Mode) else load_mode(given)  # type: ignore[arg-type]
    problem = describe_problem(posterior)
    if unknown := [name for name in mode.parameters.index if name not in posterior.priors]:
        raise ParameterError(f"the mode is of another posterior: this one does not estimate {listing(unknown)}")
    theta = mode.parameters.reindex(list(posterior.priors)).fillna(pd.Series(posterior.start, list(posterior.priors)))
    if isinstance(mode, PosteriorMode):
        if other := [part for part in differences(mode._problem, problem) if part not in ("start", "parameter values")]:
            warn(f"the mode is from another {listing(other)}, so it is searched for again from there")
        elif np.isclose(posterior(theta.to_numpy()), mode.log_posterior or 0, rtol=1e-9, atol=1e-6):
            return replace(mode, _problem=problem)
        else:
            warn("the mode is from other parameter values, so it is searched for again from there")
    return with_problem(posterior.mode(theta.to_numpy(), threads), problem)
