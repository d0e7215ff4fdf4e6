"""Running a sampler to its end, with checkpoints."""

from __future__ import annotations

import os
import secrets
import time
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from ...errors import DataError, ParameterError, listing
from ...support.arrays import chosen_names, whole_number
from ...support.files import PathLike, check_writable
from ..archive import describe_problem, differences, read_archive, readable, write_archive
from ..density import PosteriorDensity
from ..mode import Mode, rejections
from . import metropolis, smc
from .adaptive import Adaptive
from .context import Run, Sampler, State, tally
from .moves import CrankNicolson
from .nuts import NoUTurn

_SECONDS_BETWEEN_SAVES = 0.5
_MOST_VALUES = 10**9
_ARRAYS = ("draws", "chain", "log_posterior", "log_marginal_likelihood", "log_marginal_likelihood_error")


@dataclass(frozen=True)
class Method:
    title: str
    evidence: str  # how it finds the marginal likelihood
    sampler: Sampler


METHODS = {
    "auto": Method("adaptive Crank-Nicolson steps", "bridge sampling", Adaptive(CrankNicolson)),
    "nuts": Method("the No-U-Turn sampler", "bridge sampling", Adaptive(NoUTurn)),
    "rwmh": Method("random-walk Metropolis", "modified harmonic mean", metropolis),
    "smc": Method("sequential Monte Carlo", "SMC weights", smc),
}


@dataclass(frozen=True)
class Request:
    """The arguments of `Posterior.sample`, not yet checked."""

    method: str
    draws: int | None
    seed: int | None
    threads: int | None
    executor: Executor | None
    checkpoint: PathLike | None
    chains: int | None
    burn_in: int | None


def sample(posterior: PosteriorDensity, request: Request, mode: Mode | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays of a fit."""
    options = _options(request, len(posterior.priors))
    seed, threads, checkpoint = request.seed, request.threads, request.checkpoint
    options["seed"] = None if seed is None else whole_number("seed", seed, least=0, most=2**128)
    threads = None if threads is None else whole_number("threads", threads, most=4096)
    problem, state = describe_problem(posterior), None
    if checkpoint is not None and os.path.exists(checkpoint):
        options, state = _resume(checkpoint, problem, options)
    elif checkpoint is not None:
        check_writable(checkpoint)
    if options["seed"] is None:
        options["seed"] = secrets.randbits(32)

    sampler, sizes = METHODS[request.method].sampler, (options["draws"], options["chains"], options["burn_in"])
    run = Run(posterior, *sizes, options["seed"], threads, request.executor, mode)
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
        "notes": list(found.notes),
    }
    return header, {name: getattr(found, name) for name in _ARRAYS}


def arguments_of(checkpoint: PathLike) -> dict[str, Any]:
    """The method, draws and chains with which to resume it."""
    header, _ = read_archive(checkpoint, "checkpoint")
    with readable(checkpoint, "checkpoint"):
        saved = header["options"]
        chains = None if METHODS[saved["method"]].sampler is smc else saved["chains"]
        return {"method": saved["method"], "draws": saved["draws"] or None, "chains": chains}


def _options(request: Request, parameters: int) -> dict[str, Any]:
    """As they are saved. No draws stands for as many as convergence takes."""
    (method,), most = chosen_names("method", [request.method], METHODS), _MOST_VALUES // parameters
    sampler, draws, chains, burn_in = METHODS[method].sampler, request.draws, request.chains, request.burn_in
    if sampler is smc:
        if chains is not None or burn_in is not None:
            raise ParameterError("chains and burn_in belong to the methods 'auto', 'nuts' and 'rwmh'")
        draws = whole_number("draws", smc.DEFAULT_DRAWS if draws is None else draws, least=20, most=most)
        return {"method": method, "draws": draws, "chains": 2, "burn_in": 0}
    usual = sampler.mover.chains if isinstance(sampler, Adaptive) else metropolis.DEFAULT_CHAINS
    chains = whole_number("chains", usual if chains is None else chains, most=1000)
    if isinstance(sampler, Adaptive):
        draws = 0 if draws is None else whole_number("draws", draws, least=4 * chains, most=most)
        usual = sampler.default_burn_in(parameters, draws)
    else:
        draws = whole_number("draws", metropolis.DEFAULT_DRAWS if draws is None else draws, least=4 * chains, most=most)
        usual = metropolis.default_burn_in(draws, chains)
    burn_in = whole_number("burn_in", usual if burn_in is None else burn_in, least=0)
    return {"method": method, "draws": draws, "chains": chains, "burn_in": burn_in}


def _resume(path: PathLike, problem: dict[str, Any], options: dict[str, Any]) -> tuple[dict[str, Any], State]:
    header, state = read_archive(path, "checkpoint")
    with readable(path, "checkpoint"):
        saved, different = header["options"], differences(header["problem"], problem)
        different += [
            f"{name} ({saved[name] or 'not set' if name == 'draws' else saved[name]})"
            for name, value in options.items()
            if value is not None and saved[name] != value
        ]
    if different:
        raise DataError(
            f"the checkpoint {path} is from a run with another {listing(different)}. It is untouched: name another"
            " file, or delete it"
        )
    counts = tally([])  # an earlier release knew fewer reasons to reject a draw
    with readable(path, "checkpoint"):
        counts[: len(state["counts"])] = state["counts"]
    return saved, state | {"counts": counts}
