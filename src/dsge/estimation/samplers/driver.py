"""Running a sampler to its end, with checkpoints."""

from __future__ import annotations

import os
import secrets
import time
from concurrent.futures import Executor
from typing import Any

from threadpoolctl import threadpool_limits

from ...errors import DataError, ParameterError, listing
from ...support.arrays import chosen_names, whole_number
from ...support.files import PathLike
from ..archive import as_described_now, describe_problem, read_archive, readable, write_archive
from ..density import PosteriorDensity
from ..mode import rejections
from . import metropolis, smc
from .context import Run, State

_SECONDS_BETWEEN_SAVES = 0.5
_MOST_VALUES = 10**9


def sample(
    posterior: PosteriorDensity,
    method: str,
    draws: int | None,
    seed: int | None,
    threads: int | None,
    executor: Executor | None,
    checkpoint: PathLike | None,
    chains: int | None,
    burn_in: int | None,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays of a fit."""
    options = _options(method, draws, chains, burn_in, len(posterior.priors))
    options["seed"] = None if seed is None else whole_number("seed", seed, least=0, most=2**128)
    threads = None if threads is None else whole_number("threads", threads, most=4096)
    problem, state = describe_problem(posterior), None
    if checkpoint is not None and os.path.exists(checkpoint):
        options, state = _resume(checkpoint, problem, options)
    if options["seed"] is None:
        options["seed"] = secrets.randbits(32)

    sampler = smc if method == "smc" else metropolis
    run = Run(posterior, options["draws"], options["chains"], options["burn_in"], options["seed"], threads, executor)
    with threadpool_limits(1, "blas"):  # its threads would compete with ours, and their number could change a digit
        state, due = state or sampler.begin(run), 0.0
        while True:
            done = sampler.finished(run, state)
            if checkpoint is not None and (done or time.monotonic() >= due):
                began = time.monotonic()
                write_archive(checkpoint, "checkpoint", {"problem": problem, "options": options}, state)
                due = began + max(_SECONDS_BETWEEN_SAVES, 20 * (time.monotonic() - began))
            if done:
                break
            state = sampler.advance(run, state)
        found = sampler.result(run, state)
    header = {
        "model_name": posterior.model_name,
        "problem": problem,
        "options": options,
        "acceptance_rate": found.acceptance_rate,
        "rejected": rejections(found.counts),
    }
    return header, {
        name: getattr(found, name) for name in ("draws", "chain", "log_posterior", "log_marginal_likelihood")
    }


def _options(
    method: str, draws: int | None, chains: int | None, burn_in: int | None, parameters: int
) -> dict[str, Any]:
    chosen_names("method", [method], ["smc", "rwmh"])
    most = _MOST_VALUES // parameters
    if method == "smc":
        if chains is not None or burn_in is not None:
            raise ParameterError("chains and burn_in belong to the method 'rwmh'")
        draws = whole_number("draws", smc.DEFAULT_DRAWS if draws is None else draws, least=20, most=most)
        return {"method": method, "draws": draws, "chains": 2, "burn_in": 0}
    chains = whole_number("chains", 4 if chains is None else chains, most=1000)
    draws = whole_number("draws", metropolis.DEFAULT_DRAWS if draws is None else draws, least=4 * chains, most=most)
    burn_in = whole_number(
        "burn_in", metropolis.default_burn_in(draws, chains) if burn_in is None else burn_in, least=0
    )
    return {"method": method, "draws": draws, "chains": chains, "burn_in": burn_in}


def _resume(path: PathLike, problem: dict[str, Any], options: dict[str, Any]) -> tuple[dict[str, Any], State]:
    header, state = read_archive(path, "checkpoint")
    with readable(path, "checkpoint"):
        saved, theirs = header["options"], as_described_now(header["problem"])
        different = [part for part in problem if theirs[part] != problem[part]]
        different += [
            f"{name} ({saved[name]})" for name, value in options.items() if value is not None and saved[name] != value
        ]
    if different:
        raise DataError(
            f"the checkpoint {path} is from a run with another {listing(different)}. It is untouched: name another"
            " file, or delete it"
        )
    return saved, state
