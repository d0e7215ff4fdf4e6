"""Tempered sequential Monte Carlo (Herbst and Schorfheide, 2014): from the prior to the posterior, in batches.

Each stage raises the likelihood's power as far as the weights allow, resamples, and moves the particles. A move is
a Crank-Nicolson step about a Student t fitted to them, in coordinates that have no bounds. It is an independent
proposal where the fit is good and a random walk where it is not.

The particles are two populations that never mix. Each takes its proposal from the other, because a proposal
fitted to the particles that it moves biases the marginal likelihood. They also serve as two chains for R-hat.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg, optimize, special

from ..arrays import Floats
from ..errors import ParameterError
from ..progress import announce
from .run import Run, Sample, State, square_root, tally

DEFAULT_DRAWS = 2000
_EFFECTIVE_SHARE = 0.6  # of the particles, after a stage's reweighting
_FREEDOM = 8
_ACCEPTANCE = 0.25
_CORRELATION = 0.5  # the moves of a stage end when the particles are this unlike their starts
_MOST_MOVES = 25
_MOST_PRIOR_BATCHES = 100


def begin(run: Run) -> State:
    """Solvable draws from the prior. The rejected ones and the bounds' cut count in the marginal likelihood."""
    posterior, parts, counts = run.posterior, [], tally(np.zeros(0, int))
    while counts[0] < run.draws:
        announce(f"SMC: drawing from the prior, {counts[0]:,} of {run.draws:,}")
        points = posterior._prior_draws(run.draws, run.generator(0, len(parts)))
        prior, likelihood, codes = posterior._evaluate(points, run.threads, run.executor)
        parts.append(np.column_stack([points, prior, likelihood])[codes == 0])
        counts += tally(codes)
        if counts.sum() >= 1000 and counts[0] * _MOST_PRIOR_BATCHES < counts.sum():
            why = posterior.likelihood.explain(points[codes != 0][0])
            raise ParameterError(f"only {counts[0]} of {counts.sum():,} draws from the prior can be solved. Narrow the priors. For one, {why}")
    kept = np.vstack(parts)[: run.draws]
    evidence = np.log(counts[0] / counts.sum()) + sum(np.log(prior.mass) for prior in posterior.priors.values())
    particles = {"points": kept[:, :-2], "prior": kept[:, -2], "likelihood": kept[:, -1]}
    return particles | {"stage": 0, "power": 0.0, "evidence": evidence, "stride": 0.7, "accepted": 0, "proposed": 0, "counts": counts}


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
    state |= {"stage": stage, "power": power, "evidence": state["evidence"] + special.logsumexp(weights) - np.log(run.draws)}
    return _move(run, state, halves, rng)


def result(run: Run, state: State) -> Sample:
    chain = (np.arange(run.draws) >= (run.draws + 1) // 2).astype(int)
    rate = float(state["accepted"] / state["proposed"])
    return Sample(state["points"], chain, state["prior"] + state["likelihood"], float(state["evidence"]), rate, state["counts"])


def _next_power(likelihood: Floats, power: float) -> float:
    def excess(log_step: float) -> float:
        weights = np.exp(np.exp(log_step) * (likelihood - likelihood.max()))
        return float(weights.sum() ** 2 / (weights**2).sum() / len(weights) - _EFFECTIVE_SHARE)

    rest = np.log1p(-power)
    return 1.0 if excess(rest) >= 0 else min(1.0, power + float(np.exp(optimize.brentq(excess, -740, rest, xtol=1e-6))))


def _resample(log_weights: Floats, rng: np.random.Generator) -> Any:
    """Systematic resampling. Copies stay side by side, so an effective sample size along the rows sees them."""
    cumulative = np.cumsum(special.softmax(log_weights))
    return np.minimum(np.searchsorted(cumulative, (rng.random() + np.arange(len(cumulative))) / len(cumulative)), len(cumulative) - 1)


def _move(run: Run, state: State, halves: list[Any], rng: np.random.Generator) -> State:
    space = _Unbounded(run.posterior._table[:, 0], run.posterior._table[:, 1])
    u = space.forward(state["points"])
    count, n = u.shape
    fits = [_fit(u[other]) for other in halves[::-1]]
    white = np.vstack([linalg.solve_triangular(L, (u[half] - mean).T, lower=True).T for half, (mean, L) in zip(halves, fits, strict=True)])
    first, power = white.copy(), state["power"]

    def against_t(values: Floats, prior: Floats, likelihood: Floats, jacobian: Floats) -> Floats:
        return prior + power * likelihood + jacobian + (n + _FREEDOM) / 2 * np.log1p((values**2).sum(axis=1) / _FREEDOM)  # type: ignore[no-any-return]

    merit = against_t(white, state["prior"], state["likelihood"], space.backward(u)[1])
    for _ in range(_MOST_MOVES * (2 if power == 1 else 1)):
        stride = state["stride"]
        variance = (_FREEDOM + (white**2).sum(axis=1)) / rng.chisquare(_FREEDOM + n, count)
        proposal = np.sqrt(1 - stride**2) * white + stride * np.sqrt(variance)[:, None] * rng.standard_normal((count, n))
        points, jacobian = space.backward(np.vstack([mean + proposal[half] @ L.T for half, (mean, L) in zip(halves, fits, strict=True)]))
        prior, likelihood, codes = run.posterior._evaluate(points, run.threads, run.executor)
        challenge = against_t(proposal, prior, likelihood, jacobian)
        taken = challenge - merit > -rng.standard_exponential(count)
        for held, new in ((white, proposal), (merit, challenge), (state["points"], points), (state["prior"], prior), (state["likelihood"], likelihood)):
            held[taken] = new[taken]
        state["stride"] = float(np.clip(stride * np.exp(1.5 * (taken.mean() - _ACCEPTANCE)), 1e-4, 1))
        state |= {"accepted": state["accepted"] + int(taken.sum()), "proposed": state["proposed"] + count, "counts": state["counts"] + tally(codes)}
        likeness = 1 - ((white - first) ** 2).sum() / (2 * (first**2).sum() + 1e-300)
        if likeness < (_CORRELATION / 4 if power == 1 else _CORRELATION):
            break
    return state


def _fit(u: Floats) -> tuple[Floats, Floats]:
    """A mean and a Cholesky factor, shrunk towards a diagonal as far as the sample is small."""
    covariance, shrinkage = np.atleast_2d(np.cov(u.T)), (u.shape[1] / len(u)) ** 2
    diagonal = np.diag(np.diag(covariance) + 1e-24 * (1 + u.mean(axis=0) ** 2))
    return u.mean(axis=0), square_root((covariance + shrinkage * diagonal) / (1 + shrinkage))


class _Unbounded:
    """Logits between two bounds, and logs from one."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.both = np.isfinite(lower) & np.isfinite(upper)
        self.one = np.isfinite(lower) ^ np.isfinite(upper)
        self.origin = np.where(np.isfinite(lower), lower, np.where(self.one, upper, 0))
        self.length = np.where(self.both, upper - lower, np.where(np.isfinite(upper), -1, 1))

    def forward(self, x: Floats) -> Floats:
        u = (x - self.origin) / self.length
        u[:, self.both] = special.logit(np.clip(u[:, self.both], 1e-300, 1 - 1e-16))
        u[:, self.one] = np.log(np.maximum(u[:, self.one], 1e-300))
        return u

    def backward(self, u: Floats) -> tuple[Floats, Floats]:
        """The parameters, and the log of the Jacobian but for a constant."""
        x, inner, outer = u.copy(), u[:, self.both], np.minimum(u[:, self.one], 700)
        x[:, self.both], x[:, self.one] = special.expit(inner), np.exp(outer)
        return self.origin + self.length * x, (special.log_expit(inner) + special.log_expit(-inner)).sum(axis=1) + outer.sum(axis=1)
