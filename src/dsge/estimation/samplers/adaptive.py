"""The run of "auto" and of "nuts": find the peaks, then move chains in stretches until they have converged.

The approximation that guides the moves is refitted between stretches, ever more rarely, and the first quarter of
the run so far is always forgotten. So no burn-in need be guessed, and few evaluations serve only for tuning.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csgraph

from ...errors import counted, listing
from ...solve.batch.parallel import thread_count
from ...support.arrays import Floats
from ...support.progress import announce
from . import diagnostics
from .approximation import Approximation
from .context import Run, Sample, State, chain_lengths, tally
from .evidence import bridge
from .fitting import effective_draws, refit
from .moves import Mover, Plan, Stretch
from .peaks import MOST_PEAKS, find_peaks

_FORGOTTEN = 0.25
_REFIT_GROWTH = 1.3
_SHORTEST_STRETCH, _LONGEST_STRETCH = 8, 100  # records
_MOST_RECORDS = 4000  # in a chain, unless more draws are asked for. Beyond them every other one is dropped
_FRESH_DRAWS = 2000  # for the marginal likelihood
_TRIES_FOR_A_START = 20
_OVERLAP = 0.04  # what two normal densities have when they are four standard deviations apart
_NOTICEABLE = 0.01  # a mode's share of the posterior
_HISTORY = ("points", "densities", "divergences")


@dataclass(frozen=True)
class Adaptive:
    mover: type[Mover]

    def default_burn_in(self, parameters: int, draws: int) -> int:
        """A run of set length cannot make up for a poor start by going on, so it learns for longer."""
        return (4 if draws else 1) * (40 + 2 * parameters) * self.mover.thinning(parameters)

    def begin(self, run: Run) -> State:
        """Every peak gets chains, so R-hat shows it if they cannot cross between the peaks."""
        peaks = find_peaks(run)
        q, n = peaks.approximation, len(run.posterior.priors)
        parts = np.arange(run.chains) % len(q.shares)
        points = q.centre[parts]
        densities, waiting = run.target.densities(points, run.threads, run.executor)[0], np.arange(run.chains)
        for attempt in range(_TRIES_FOR_A_START):
            tries = q.draws(len(waiting), run.generator(1, attempt), parts[waiting])
            tries += (1 - 0.8**attempt) * (points[waiting] - tries)
            found = run.target.densities(tries, run.threads, run.executor)[0]
            good = found > densities[waiting] - 2 * n - 10
            points[waiting[good]], densities[waiting[good]] = tries[good], found[good]
            if not len(waiting := waiting[~good]):
                break
        return q.as_state() | {
            "step": 0,
            "refitted": 0,
            "size": 0.5,
            "thinning": self.mover.thinning(n),
            "points": points[:, None],
            "densities": densities[:, None],
            "divergences": np.zeros((run.chains, 1), int),
            "accepted": 0.0,
            "converged": False,
            "slowest": 0,
            "left_out": peaks.left_out,
            "counts": tally([]),
        }

    def finished(self, run: Run, state: State) -> bool:
        if run.draws:
            return bool(_records_after_burn_in(run, state) >= chain_lengths(run)[0])
        return bool(state["converged"] or state["step"] >= run.burn_in + self.mover.most_steps)

    def advance(self, run: Run, state: State) -> State:
        step, thinning = int(state["step"]), int(state["thinning"])
        announce(f"{self.mover.title}: {step:,} steps in each of {counted(run.chains, 'chain')}")
        records = int(np.clip(step // thinning // 8, _SHORTEST_STRETCH, _LONGEST_STRETCH))
        stretch = self._stretch(run, state, Plan(Approximation.kept_in(state), float(state["size"]), records, thinning))
        state = state | {name: np.concatenate([state[name], getattr(stretch, name)], axis=1) for name in _HISTORY}
        state |= {
            "step": step + records * thinning,
            "size": min(state["size"] * np.exp(1.5 * (stretch.tuning.mean() - self.mover.acceptance)), 1.0),
            "accepted": state["accepted"]
            + _steps_after_burn_in(run, step, records * thinning) * stretch.accepted.mean(),
            "counts": state["counts"] + stretch.counts,
        }
        state |= _trimmed(run, state)
        if not run.draws and _records_after_burn_in(run, state) >= diagnostics.CONVERGED_SAMPLE / run.chains:
            points = state["points"][:, -_records_after_burn_in(run, state) :]
            draws = run.target.parameters(points.reshape(-1, points.shape[2]))[0].reshape(points.shape)
            slowest = diagnostics.first_unconverged(draws, int(state["slowest"]))
            state |= {"converged": slowest is None, "slowest": slowest or 0}
        if state["step"] >= _REFIT_GROWTH * state["refitted"] and not self.finished(run, state):
            state |= refit(Approximation.kept_in(state), state["points"]).as_state() | {"refitted": state["step"]}
        return state

    def _stretch(self, run: Run, state: State, plan: Plan) -> Stretch:
        """Each chain has random numbers of its own, so the chains may be shared out in any way."""
        most = max(run.chains // self.mover.together, 1)
        threads = thread_count(run.threads, run.chains, len(run.posterior.likelihood.in_logs))
        tasks = [
            (
                plan,
                state["points"][group, -1],
                state["densities"][group, -1],
                [run.generator(2, int(chain), int(state["step"])) for chain in group],
            )
            for group in np.array_split(np.arange(run.chains), min(threads, most) if run.executor is None else most)
        ]
        parts = run.spread(self.mover(run.target), "stretch", tasks, threads)
        joined = {field.name: [getattr(part, field.name) for part in parts] for field in fields(Stretch)}
        counts = sum(joined.pop("counts"))
        return Stretch(**{name: np.concatenate(values) for name, values in joined.items()}, counts=counts)

    def result(self, run: Run, state: State) -> Sample:
        records = chain_lengths(run)[0] if run.draws else _records_after_burn_in(run, state)
        points, densities, divergences = (state[name][:, -records:] for name in _HISTORY)
        used = np.arange(records) < (chain_lengths(run)[:, None] if run.draws else np.full((run.chains, 1), records))
        draws, jacobians = run.target.parameters(points[used])
        q = Approximation.kept_in(state)
        announce("computing the marginal likelihood")
        evidence, error, counts = _evidence(run, q, points, densities)
        notes = [*_separate_modes(q.memberships(points[used]), draws, list(run.posterior.priors))]
        if state["left_out"] > _NOTICEABLE:
            notes.append(
                f"the posterior has more than {MOST_PEAKS} peaks, or a long curved ridge. The chains were not led to"
                f" the smaller peaks, which may hold {state['left_out']:.0%} of it. Compare with the method 'smc'"
            )
        if not run.draws and not state["converged"]:
            notes.append(
                f"sampling stopped at its limit of {self.mover.most_steps:,} steps in each chain, and has NOT converged"
                f" to {diagnostics.AIM}. Check the identification, ask for a larger number of draws, or try the method"
                " 'smc'"
            )
        if divergences.sum() > _NOTICEABLE * divergences.size:
            notes.append(
                f"{divergences.sum():,} trajectories diverged, so the chains may avoid a narrow part of the posterior."
                " Compare with the method 'auto'"
            )
        return Sample(
            draws,
            np.nonzero(used)[0],
            densities[used] - jacobians,
            evidence,
            float(state["accepted"] / (state["step"] - run.burn_in)),
            state["counts"] + counts,
            error,
            tuple(notes),
        )


def _steps_after_burn_in(run: Run, step: int, length: int) -> int:
    return min(max(step + length - run.burn_in, 0), length)


def _records_after_burn_in(run: Run, state: State) -> int:
    return int(np.clip((state["step"] - run.burn_in) // state["thinning"], 0, state["points"].shape[1]))


def _trimmed(run: Run, state: State) -> State:
    """The history that is still needed, to fit on or to return."""
    keep = int((1 - _FORGOTTEN) * state["step"] / state["thinning"])
    if run.draws:
        keep = max(min(keep, _MOST_RECORDS), _records_after_burn_in(run, state))
    stride = 2 if not run.draws and keep > _MOST_RECORDS else 1
    history = {name: state[name][:, -keep:][:, ::-stride][:, ::-1] for name in _HISTORY}
    return {name: np.ascontiguousarray(values) for name, values in history.items()} | {
        "thinning": state["thinning"] * stride
    }


def _evidence(run: Run, q: Approximation, points: Floats, densities: Floats) -> tuple[float, float, Floats]:
    """A density that was fitted to the draws that it is set beside would bias the estimate, so the two are apart."""
    half = points.shape[1] // 2
    q = q.refitted(points[:, :half].reshape(-1, points.shape[2]), effective_draws(points[:, :half]))
    fresh = q.draws(_FRESH_DRAWS, run.generator(3))
    found, codes = run.target.densities(fresh, run.threads, run.executor)
    along = densities[:, half:] - np.array([q.log_density(chain[half:]) for chain in points])
    return *bridge(along, found - q.log_density(fresh)), tally(codes)


def _separate_modes(memberships: Floats, draws: Floats, names: list[str]) -> list[str]:
    """Parts of the approximation that share few draws are different modes."""
    sizes = memberships.sum(axis=0)
    overlap = memberships.T @ memberships > _OVERLAP * np.minimum.outer(sizes, sizes)
    mode = csgraph.connected_components(overlap)[1][memberships.argmax(axis=1)]
    shares = np.bincount(mode) / len(mode)
    order = [k for k in np.argsort(-shares, kind="stable") if shares[k] >= _NOTICEABLE]
    if len(order) < 2:
        return []
    means, sds = (np.array([summary(draws[mode == k], axis=0) for k in order]) for summary in (np.mean, np.std))
    j = (np.ptp(means, axis=0) / (sds.mean(axis=0) + 1e-300)).argmax()
    places = [f"{shares[k]:.0%} near {names[j]} = {mean[j]:.3g}" for k, mean in zip(order, means, strict=True)]
    return [
        f"the posterior has {len(order)} separate modes: {listing(places)}. The draws cover them all, so a mean or an"
        " interval may describe none"
    ]
