"""Tempered sequential Monte Carlo (Herbst and Schorfheide, 2014): from the prior to the posterior, in batches.

Each stage raises the likelihood's power as far as the weights allow, resamples, and moves the particles. For a move
they are mapped to look standard normal, and a random block of each one's coordinates is drawn anew from a Student t.
A few take a random-walk step instead, which still works where that map fits badly.

The particles are two populations that never mix. Each takes its proposal from the other, because a proposal
fitted to the particles that it moves biases the marginal likelihood. They also serve as two chains for R-hat.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg, optimize, special, stats

from ...errors import ParameterError
from ...support.arrays import Floats
from ...support.progress import announce
from .context import Run, Sample, State, tally

DEFAULT_DRAWS = 2000
_EFFECTIVE_SHARE = 0.6  # of the particles, after a stage's reweighting
_FREEDOM = 10
_ACCEPTANCE = 0.35
_WALKERS = 0.1  # the share of proposals that are random-walk steps
_KNOTS = 11
# A stage's moves end when no parameter's rank correlation with its start exceeds a limit. The limit falls with
# the power, since a mode that only the whole likelihood reveals has few stages in which to fill.
_FIRST_CORRELATION, _LAST_CORRELATION = 0.65, 0.2
_MOST_MOVES = 40
_MOST_PRIOR_BATCHES = 100


def begin(run: Run) -> State:
    """Solvable draws from the prior. The rejected ones and the bounds' cut count in the marginal likelihood."""
    posterior, parts, counts = run.posterior, list[Floats](), tally(np.zeros(0, int))
    while counts[0] < run.draws:
        announce(f"SMC: drawing from the prior, {counts[0]:,} of {run.draws:,}")
        points = posterior.prior_draws(run.draws, run.generator(0, len(parts)))
        prior, likelihood, codes = posterior.evaluate(points, run.threads, run.executor)
        parts.append(np.column_stack([points, prior, likelihood])[codes == 0])
        counts += tally(codes)
        if counts.sum() >= 1000 and counts[0] * _MOST_PRIOR_BATCHES < counts.sum():
            why = posterior.likelihood.explain(points[codes != 0][0])
            raise ParameterError(
                f"only {counts[0]} of {counts.sum():,} draws from the prior can be solved. Narrow the priors. For one,"
                f" {why}"
            )
    kept = np.vstack(parts)[: run.draws]
    evidence = np.log(counts[0] / counts.sum()) + sum(np.log(prior.mass) for prior in posterior.priors.values())
    particles = {"points": kept[:, :-2], "prior": kept[:, -2], "likelihood": kept[:, -1]}
    return particles | {
        "stage": 0,
        "power": 0.0,
        "evidence": evidence,
        "share": 0.7,
        "accepted": 0,
        "proposed": 0,
        "counts": counts,
    }


def finished(run: Run, state: State) -> bool:
    return bool(state["power"] >= 1)


def advance(run: Run, state: State) -> State:
    stage, rng = int(state["stage"]) + 1, run.generator(1, int(state["stage"]))
    power = _next_power(state["likelihood"], float(state["power"]))
    announce(f"SMC: stage {stage}, likelihood to the power {power:.3g} of 1")
    weights = (power - state["power"]) * state["likelihood"]
    halves = np.array_split(np.arange(run.draws), 2)
    chosen = np.concatenate([half[_resample(weights[half], rng)] for half in halves])
    state = state | {name: state[name][chosen] for name in ("points", "prior", "likelihood")}
    state |= {
        "stage": stage,
        "power": power,
        "evidence": state["evidence"] + special.logsumexp(weights) - np.log(run.draws),
    }
    return _move(run, state, halves, rng)


def result(run: Run, state: State) -> Sample:
    chain = (np.arange(run.draws) >= (run.draws + 1) // 2).astype(int)
    rate = float(state["accepted"] / state["proposed"])
    return Sample(
        state["points"], chain, state["prior"] + state["likelihood"], float(state["evidence"]), rate, state["counts"]
    )


def _next_power(likelihood: Floats, power: float) -> float:
    def excess(log_step: float) -> float:
        weights = np.exp(np.exp(log_step) * (likelihood - likelihood.max()))
        return float(weights.sum() ** 2 / (weights**2).sum() / len(weights) - _EFFECTIVE_SHARE)

    rest = np.log1p(-power)
    return 1.0 if excess(rest) >= 0 else min(1.0, power + float(np.exp(optimize.brentq(excess, -740, rest, xtol=1e-6))))


def _resample(log_weights: Floats, rng: np.random.Generator) -> Any:
    """Systematic resampling. Copies stay side by side, so an effective sample size along the rows sees them."""
    cumulative = np.cumsum(special.softmax(log_weights))
    return np.minimum(
        np.searchsorted(cumulative, (rng.random() + np.arange(len(cumulative))) / len(cumulative)), len(cumulative) - 1
    )


def _move(run: Run, state: State, halves: list[Any], rng: np.random.Generator) -> State:
    u, power = run.target.points(state["points"]), state["power"]
    count, n = u.shape
    maps = list(zip(halves, (_Whitening(u[other]) for other in halves[::-1]), strict=True))
    white = np.vstack([whitening.forward(u[half]) for half, whitening in maps])

    def located(values: Floats) -> tuple[Floats, Floats]:
        """The parameters at whitened points, and the log Jacobian."""
        unbounded, slopes = map(
            np.concatenate, zip(*(whitening.backward(values[half]) for half, whitening in maps), strict=True)
        )
        points, jacobian = run.target.parameters(unbounded)
        return points, jacobian + slopes

    density = state["prior"] + power * state["likelihood"] + located(white)[1]
    first = stats.rankdata(state["points"], axis=0)
    for _ in range(_MOST_MOVES):
        proposal, correction = _propose(white, state["share"], rng)
        points, jacobian = located(proposal)
        prior, likelihood, codes = run.posterior.evaluate(points, run.threads, run.executor)
        challenge = prior + power * likelihood + jacobian
        taken = challenge - density + correction > -rng.standard_exponential(count)
        for held, new in (
            (white, proposal),
            (density, challenge),
            (state["points"], points),
            (state["prior"], prior),
            (state["likelihood"], likelihood),
        ):
            held[taken] = new[taken]
        state["share"] = float(np.clip(state["share"] * np.exp(1.5 * (taken.mean() - _ACCEPTANCE)), 0.1 / n, 1))
        state |= {
            "accepted": state["accepted"] + int(taken.sum()),
            "proposed": state["proposed"] + count,
            "counts": state["counts"] + tally(codes),
        }
        spearman = 1 - 6 * ((stats.rankdata(state["points"], axis=0) - first) ** 2).mean(axis=0) / count**2
        if spearman.max() < _FIRST_CORRELATION + power * (_LAST_CORRELATION - _FIRST_CORRELATION):
            break
    return state


def _propose(white: Floats, share: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Proposals for whitened points, and Hastings' correction. About `share` of the coordinates change."""
    count, n = white.shape
    chosen = rng.random((count, n)) < share * rng.uniform(0.2, 1.8, (count, 1))
    chosen[np.arange(count), rng.integers(n, size=count)] = True
    fresh, walks = rng.standard_t(_FREEDOM, (count, n)), rng.random((count, 1)) < _WALKERS
    proposal = np.where(chosen, np.where(walks, white + 10 ** rng.uniform(-2, 0, (count, 1)) * fresh, fresh), white)
    ratios = np.log1p(proposal**2 / _FREEDOM) - np.log1p(white**2 / _FREEDOM)
    return proposal, (1 + _FREEDOM) / 2 * (ratios * ~walks).sum(axis=1)


class _Whitening:
    """A map that makes a sample look standard normal: each margin through its quantiles, then a symmetric root."""

    def __init__(self, sample: Floats) -> None:
        reach = special.ndtri(1 - min(5 / len(sample), 0.2))
        self.scores = np.linspace(-reach, reach, min(_KNOTS, 2 + len(sample) // 50))
        knots = np.quantile(sample, special.ndtr(self.scores), axis=0)
        least = 0.02 * sample.std(axis=0) + 1e-12 * (1 + np.abs(knots[0]))  # copies of a particle must not make a jump
        self.knots = knots[0] + np.cumsum(np.vstack([0 * least, np.maximum(np.diff(knots, axis=0), least)]), axis=0)
        self.slopes = np.diff(self.knots, axis=0) / np.diff(self.scores)[:, None]
        scores = self._scores(sample)
        shrinkage = (sample.shape[1] / len(sample)) ** 2
        self.mean = scores.mean(axis=0)
        values, vectors = np.linalg.eigh(
            (np.atleast_2d(np.cov(scores.T)) + shrinkage * np.eye(sample.shape[1])) / (1 + shrinkage)
        )
        self.factor = vectors * np.sqrt(values) @ vectors.T

    def _scores(self, u: Floats) -> Floats:
        piece, column = (u[:, None] > self.knots[1:-1]).sum(axis=1), np.arange(u.shape[1])
        return np.asarray(self.scores[piece] + (u - self.knots[piece, column]) / self.slopes[piece, column], float)

    def forward(self, u: Floats) -> Floats:
        return np.asarray(linalg.solve(self.factor, (self._scores(u) - self.mean).T).T, float)

    def backward(self, white: Floats) -> tuple[Floats, Floats]:
        """The points, and the log of the Jacobian but for a constant."""
        scores = self.mean + white @ self.factor.T
        piece, column = np.searchsorted(self.scores[1:-1], scores), np.arange(white.shape[1])
        slopes = self.slopes[piece, column]
        return self.knots[piece, column] + (scores - self.scores[piece]) * slopes, np.log(slopes).sum(axis=1)
