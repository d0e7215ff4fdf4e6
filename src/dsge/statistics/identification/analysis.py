"""The verdict on identification (Iskrev, 2010), and its strength. It needs a model and names of series, but no data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import ParameterError, SolutionError, counted, listing
from ...support.arrays import Floats
from ...support.display import Tabular
from ..observed import ObservedSystem
from .differences import Solver, derivatives
from .rank import dependencies, linked
from .spectrum import Spectrum

_CANDIDATES, _NEIGHBOURS = 16, 2  # points near a failing one that are drawn, and that are examined
_REACHES = (0.2, 0.02, 0.002)  # times a parameter's scale
_WEAK = 0.9  # the share of a prior's spread that is left after the data


@dataclass(frozen=True, repr=False, eq=False)
class Identification(Tabular):
    """Which parameters the observed series' means and autocovariances can tell apart, near one point.

    Attributes:
        ok: whether all can be: the Jacobian of those moments has full rank.
        rank: its rank.
        unidentified: groups of names. One alone has no effect; those of a larger group can offset each other.
        directions: rows of changes in the parameters that together leave the moments as they are, to first order.
        table: by parameter. `value`; `identified`; the `standard_error` that the sample alone would give; `strength`,
            which is |value| over that; `collinearity`, the multiple correlation of its effect with all the others';
            and the one parameter whose effect is `closest` to its own.
        problems: each group in words.
        notes: what else a reader must know, such as parameters of which the data say little.
    """

    ok: bool
    rank: int
    unidentified: tuple[tuple[str, ...], ...]
    directions: pd.DataFrame
    table: pd.DataFrame
    problems: tuple[str, ...]
    notes: tuple[str, ...]

    def _heading(self) -> str:
        count = len(self.table)
        verdict = "Identified" if self.ok else "NOT identified"
        rank = f"the Jacobian of the series' moments has rank {self.rank}, for {counted(count, 'parameter')}"
        return "\n".join([f"{verdict}: {rank}", *self.problems, *self.notes])

    def _tables(self) -> dict[str, pd.DataFrame]:
        moved = self.directions.loc[:, self.directions.any()]
        return {"Strength": self.table, "Changes that leave the moments as they are": moved}


@dataclass(frozen=True)
class Region:
    """Where the parameters may lie."""

    lower: Floats
    upper: Floats
    spread: Floats  # a prior's, as a standard deviation; NaN where there is none

    @classmethod
    def unlimited(cls, count: int) -> Region:
        return cls(np.full(count, -np.inf), np.full(count, np.inf), np.full(count, np.nan))

    def scales(self, theta: Floats) -> Floats:
        scales = np.fmax(np.abs(theta), self.spread / 10)
        return np.where(scales > 0, scales, 1.0)


@dataclass(frozen=True)
class _Local:
    theta: Floats
    independent: list[int]
    directions: Floats
    scores: Floats


def identify(
    solve: Solver, names: Sequence[str], theta: Floats, periods: int, region: Region | None = None
) -> Identification:
    """Full rank at one point is full rank at almost all. A lower one may be that point's alone, so others are tried."""
    if not len(names):
        raise ParameterError("nothing is estimated, so there is nothing to identify")
    region, labels = region or Region.unlimited(len(names)), np.array(names, object)
    (centre,) = solve(theta[None])
    if centre is None:
        raise SolutionError("identification is judged at a point where the model can be solved, and this is none")
    given = best = _local(solve, theta, centre, region, periods)
    if given is None or len(given.directions):
        for point, system in _neighbours(solve, theta, region):
            other = _local(solve, point, system, region, periods)
            if other and (best is None or len(other.directions) < len(best.directions)):
                best = other
            if best and not len(best.directions):
                break
    if best is None:
        raise SolutionError("the model cannot be solved beside this point, so identification cannot be judged there")
    notes = []
    if best is not given:
        failures = "; ".join(_problems(given, labels)) if given else "the model cannot be solved on either side"
        notes.append(f"the point is a special one, so a point nearby was taken. At the point itself, {failures}")
    table = _strength(best, labels)
    if weak := [name for name in labels[_weak(best, region)] if table["identified"][name]]:
        notes.append(f"the data can add little to the prior of {listing(weak)}")
    return Identification(
        ok=not len(best.directions),
        rank=len(best.independent),
        unidentified=tuple(tuple(labels[members]) for members, _ in linked(best.directions)),
        directions=pd.DataFrame(_led_by_one(best.directions), range(1, len(best.directions) + 1), list(names)),
        table=table,
        problems=tuple(_problems(best, labels)),
        notes=tuple(notes),
    )


def _local(solve: Solver, theta: Floats, centre: ObservedSystem, region: Region, periods: int) -> _Local | None:
    spectrum = Spectrum(centre, periods, len(theta))
    found = [one for one in derivatives(solve, theta, region.scales(theta), centre, spectrum) if one]
    if len(found) < len(theta):
        return None
    changes = [one.change for one in found]
    independent, directions = dependencies(spectrum.jacobian(changes), np.array([one.error for one in found]))
    scores = spectrum.scores(changes)
    for members, _ in linked(directions):
        if len(members) == 1:  # all that its column holds is rounding
            scores[:, members] = 0
    return _Local(theta, independent, directions, np.asarray(np.linalg.qr(scores, mode="r"), float))


def _neighbours(solve: Solver, theta: Floats, region: Region) -> list[tuple[Floats, ObservedSystem]]:
    """Solvable points at which every parameter has moved, by at most half of the way to a bound."""
    rng, scales = np.random.default_rng(0), region.scales(theta)
    above, below = (np.maximum(room, 0) / 2 for room in (region.upper - theta, theta - region.lower))
    for reach in _REACHES:
        shape, most = (_CANDIDATES, len(theta)), np.fmin(reach * np.fmax(scales, region.spread), region.spread)
        rises = rng.random(shape) * (np.minimum(above, most) + np.minimum(below, most)) < np.minimum(above, most)
        moves = np.where(rises, np.minimum(above, most), -np.minimum(below, most)) * rng.uniform(0.3, 1, shape)
        solved = [(point, system) for point, system in zip(theta + moves, solve(theta + moves), strict=True) if system]
        if solved:
            return solved[:_NEIGHBOURS]
    return []


def _problems(local: _Local, names: np.ndarray) -> list[str]:
    groups = linked(local.directions)
    idle = [names[members[0]] for members, _ in groups if len(members) == 1]
    found = [f"{listing(idle)} {'has' if len(idle) == 1 else 'have'} no effect on the observed series"] if idle else []
    for members, count in groups:
        if known := len(members) - count:
            found.append(
                f"{listing(names[members])} cannot be told apart: the observed series reveal only"
                f" {counted(known, 'combination')} of them"
            )
    return found


def _led_by_one(directions: Floats) -> Floats:
    first = directions[np.arange(len(directions)), (directions != 0).argmax(axis=1)]
    scaled: Floats = directions / first[:, None] + 0.0
    return scaled


def _strength(local: _Local, names: np.ndarray) -> pd.DataFrame:
    lengths = np.linalg.norm(local.scores, axis=0)
    unit, identified = local.scores / np.where(lengths > 0, lengths, 1), ~local.directions.any(axis=0)
    inflation = np.full(len(names), np.inf)  # of each variance, by the others' being unknown
    if local.independent:
        _, sizes, vectors = np.linalg.svd(unit[:, local.independent], full_matrices=False)
        inflation[local.independent] = ((vectors / np.maximum(sizes, 1e-15)[:, None]) ** 2).sum(axis=0)
    inflation[~identified] = np.inf
    with np.errstate(divide="ignore"):
        errors = np.sqrt(inflation) / lengths
    cosines = np.abs(unit.T @ unit) - np.eye(len(names))
    columns = {
        "value": local.theta,
        "identified": identified,
        "standard_error": errors,
        "strength": np.abs(local.theta) / errors,
        "collinearity": np.where(lengths > 0, np.sqrt(np.maximum(1 - 1 / inflation, 0)), np.nan),
        "closest": np.where(cosines.max(axis=1) > 0.01, names[cosines.argmax(axis=1)], ""),
    }
    return pd.DataFrame(columns, list(names))


def _weak(local: _Local, region: Region) -> np.ndarray:
    """Whose posterior, as a normal approximation gives it, is nearly as wide as the prior."""
    if np.isnan(region.spread).any():
        return np.zeros(len(local.theta), bool)
    stacked = np.vstack([local.scores * region.spread, np.eye(len(local.theta))])
    return np.asarray(np.linalg.norm(np.linalg.inv(np.linalg.qr(stacked, mode="r")), axis=1) > _WEAK)
