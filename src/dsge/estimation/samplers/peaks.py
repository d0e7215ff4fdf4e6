"""The posterior's peaks, from many climbs that start all over the prior. Each peak gets a normal approximation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...errors import ParameterError
from ...support.arrays import Floats
from ...support.progress import announce
from .approximation import Approximation
from .context import Run

MOST_PEAKS = 8
_FEWEST_CLIMBS, _MOST_CLIMBS, _CLIMBED_PARAMETERS = 16, 96, 384  # in a wave: the fewer parameters, the more climbs
_MOST_WAVES = 4
_CANDIDATES = 8  # prior draws for each climb
_MOST_PRIOR_BATCHES = 40
_SUMMIT = 0.01  # a climb ends when it expects to gain less than this
_LONGEST_STEP = 1.5  # in the prior's standard deviations
_VALLEY = 0.5  # two tops are one peak unless the log density between them falls this far below both
_WAYPOINTS = np.linspace(0, 1, 10)[1:-1, None]
_RETREATS = 0.02 * 2.0 ** np.arange(8)  # from beyond an edge, in the log density that each gives up
_NEGLIGIBLE, _MATERIAL = 1e-5, 0.01  # shares of the posterior
_FLATTEST = 0.5  # the least curvature, beside the prior's
_DIFFERENCE = 1e-5  # in the prior's standard deviations


@dataclass(frozen=True)
class Peaks:
    approximation: Approximation
    left_out: float  # the share, by Laplace's approximation, of the peaks beyond MOST_PEAKS


@dataclass
class _Peak:
    point: Floats
    height: float
    covariance: Floats
    climbs: int = 1

    @property
    def log_mass(self) -> float:
        return float(self.height + np.linalg.slogdet(self.covariance)[1] / 2)


@dataclass(frozen=True)
class _Surface:
    """The target, in units of the prior's spread."""

    run: Run
    spread: Floats

    def heights(self, points: Floats) -> Floats:
        return self.run.target.densities(points * self.spread, self.run.threads, self.run.executor)[0]

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes, _ = self.run.target.gradients(points * self.spread, self.run.threads, self.run.executor)
        return values, slopes * self.spread


def find_peaks(run: Run) -> Peaks:
    """More waves of climbs follow while a peak that matters has been reached only once, since others may be as rare."""
    quantiles = np.array([prior.quantile([0.16, 0.84]) for prior in run.posterior.priors.values()]).T
    surface, peaks = _Surface(run, np.abs(np.diff(run.target.points(quantiles), axis=0)[0]) / 2), list[_Peak]()
    for wave in range(_MOST_WAVES):
        announce("searching for the posterior's peaks" + f", {len(peaks)} so far" * bool(wave))
        _add_peaks(surface, peaks, *_climb(surface, _starts(surface, wave)))
        peaks.sort(key=lambda peak: -peak.log_mass)
        shares = special.softmax([peak.log_mass for peak in peaks])
        if not any(peak.climbs == 1 and share > _MATERIAL for peak, share in zip(peaks, shares, strict=True)):
            break
    kept = peaks[: min(MOST_PEAKS, (shares > _NEGLIGIBLE).sum())]
    approximation = Approximation.around(
        np.array([peak.point * surface.spread for peak in kept]),
        [peak.covariance * np.outer(surface.spread, surface.spread) for peak in kept],
        shares[: len(kept)],
    )
    return Peaks(approximation, float(shares[MOST_PEAKS:].sum()))


def _starts(surface: _Surface, wave: int) -> Floats:
    """The user's start, the best of some prior draws, and as many others at random: the best may share one basin."""
    run, posterior = surface.run, surface.run.posterior
    count = int(np.clip(_CLIMBED_PARAMETERS // len(surface.spread), _FEWEST_CLIMBS, _MOST_CLIMBS))
    given = _given_start(surface) if wave == 0 else np.empty((0, len(surface.spread)))
    points, heights = given[:0], np.empty(0)
    for batch in range(_MOST_PRIOR_BATCHES):
        drawn = run.target.points(posterior.prior_draws(_CANDIDATES * count, run.generator(0, wave, batch)))
        found = surface.heights(drawn / surface.spread)
        points = np.vstack([points, drawn[np.isfinite(found)] / surface.spread])
        heights = np.append(heights, found[np.isfinite(found)])
        if len(points) >= count:
            break
    if wave == 0 and not len(points) and not np.isfinite(surface.heights(given)).any():
        raise ParameterError(
            f"the start and {_MOST_PRIOR_BATCHES * _CANDIDATES * count:,} draws from the prior were all rejected."
            f" At the start, {posterior.why_rejected(posterior.start)}"
        )
    best = np.argsort(-heights, kind="stable")[: count // 2]
    return np.vstack([given, points[best], np.delete(points, best, axis=0)[: count - len(best) - len(given)]])


def _given_start(surface: _Surface) -> Floats:
    """A start on a bound would be infinitely far away, so it is moved inside."""
    run = surface.run
    theta = run.posterior.start if run.mode is None else run.mode.parameters.to_numpy()
    inner = np.array([prior.quantile([1e-3, 1 - 1e-3]) for prior in run.posterior.priors.values()]).T
    lower, upper = run.posterior.table[:, :2].T
    theta = np.where(theta <= lower, inner[0], np.where(theta >= upper, inner[1], theta))
    return run.target.points(theta[None]) / surface.spread


def _climb(surface: _Surface, starts: Floats) -> tuple[Floats, Floats]:
    """BFGS from every start at once, so that each round is one batch. A rejected step is shortened like a poor one."""
    points, (count, n) = starts.copy(), starts.shape
    if not count:
        return points, np.empty(0)
    heights, slopes = surface.slopes(points)
    inverses, lengths, active = np.tile(np.eye(n), (count, 1, 1)), np.ones(count), np.flatnonzero(heights > -np.inf)
    for _ in range(100 + 10 * n):
        directions = (inverses[active] @ slopes[active, :, None])[..., 0]
        going = ((directions * slopes[active]).sum(axis=1) > 2 * _SUMMIT) & (lengths[active] > 1e-6)
        active, directions = active[going], directions[going]
        if not len(active):
            break
        reach = np.minimum(1, _LONGEST_STEP / np.abs(directions).max(axis=1))
        steps = (lengths[active] * reach)[:, None] * directions
        new_heights, new_slopes = surface.slopes(points[active] + steps)
        promised, gained = (steps * slopes[active]).sum(axis=1), new_heights - heights[active]
        better = gained > 1e-4 * promised
        parabola = promised / (2 * np.maximum(promised - gained, 1e-300))
        lengths[active] = np.where(
            better, np.minimum(4 * lengths[active], 1), lengths[active] * parabola.clip(0.2, 0.5)
        )
        moved = active[better]
        inverses[moved] = _updated(inverses[moved], steps[better], slopes[moved] - new_slopes[better])
        points[moved] += steps[better]
        heights[moved], slopes[moved] = new_heights[better], new_slopes[better]
    return points, heights


def _updated(inverses: Floats, s: Floats, y: Floats) -> Floats:
    """H = (I - s y' / s'y) H (I - y s' / s'y) + s s' / s'y. Where the surface is not concave, H is left as it is."""
    sy = (s * y).sum(axis=1)[:, None, None]
    concave = sy > 1e-8 * (np.linalg.norm(s, axis=1) * np.linalg.norm(y, axis=1))[:, None, None]
    scaled = s[..., None] / np.where(concave, sy, np.inf)
    left = np.eye(s.shape[1]) - scaled * y[:, None]
    return np.asarray(left @ inverses @ left.swapaxes(1, 2) + scaled * s[:, None], float)


def _add_peaks(surface: _Surface, peaks: list[_Peak], tops: Floats, heights: Floats) -> None:
    for k in np.argsort(-heights, kind="stable"):
        top, height = tops[k], float(heights[k])
        # No peak is wider than _FLATTEST allows, which bounds the mass beneath a low one.
        most = height - len(top) / 2 * np.log(_FLATTEST)
        if height == -np.inf or any(most < peak.log_mass + np.log(_NEGLIGIBLE) for peak in peaks):
            return
        same = next((peak for peak in peaks if _joined(surface, peak, top, height)), None)
        if same is None:
            peaks.append(_Peak(top, height, _covariance(surface, top)))
            continue
        same.climbs += 1
        if height > same.height + _VALLEY:
            same.point, same.height, same.covariance = top, height, _covariance(surface, top)


def _joined(surface: _Surface, peak: _Peak, top: Floats, height: float) -> bool:
    waypoints = peak.point + _WAYPOINTS * (top - peak.point)
    between = surface.heights(waypoints)
    if (outside := between == -np.inf).any():
        between[outside] = _on_the_edge(surface, waypoints[outside], surface.slopes(np.array([peak.point, top]))[1])
    return bool(between.min() > min(height, peak.height) - _VALLEY)


def _on_the_edge(surface: _Surface, points: Floats, slopes: Floats) -> Floats:
    """Climbs that stop at one curved edge have only rejected points between them. These are taken back to it.

    `slopes` are those of the two tops. If they face each other, what lies between is a real gap.
    """
    slope = slopes.mean(axis=0)
    if not slopes[0] @ slopes[1] > 0:
        return np.full(len(points), -np.inf)
    tries = points[:, None] - _RETREATS[:, None] * slope / (slope @ slope)
    found = surface.heights(tries.reshape(-1, len(slope))).reshape(len(points), -1) + _RETREATS
    return np.asarray(found[np.arange(len(points)), (found > -np.inf).argmax(axis=1)], float)


def _covariance(surface: _Surface, top: Floats) -> Floats:
    """From the gradient's differences. A top at an edge still has a slope g, and falls away over a distance 1 / g."""
    n, step = len(top), _DIFFERENCE
    heights, slopes = surface.slopes(np.vstack([top, top + step * np.eye(n)]))
    steps = np.where(np.isfinite(heights[1:]), step, -step)
    if (back := np.flatnonzero(steps < 0)).size:
        heights[1 + back], slopes[1 + back] = surface.slopes(top - step * np.eye(n)[back])
    curvature = np.where(np.isfinite(heights[1:, None]), (slopes[0] - slopes[1:]) / steps[:, None], 0)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2 + np.outer(slopes[0], slopes[0]))
    return np.asarray(vectors / np.maximum(np.abs(values), _FLATTEST) @ vectors.T, float)
