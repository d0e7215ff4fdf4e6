"""The piecewise-linear solution of Guerrieri and Iacoviello (2015), for any number of constraints.

In each period agents expect no more shocks. A guess gives the regimes of the next L periods, after which the steady
state's regime holds for ever. The linear path under that guess implies regimes of its own, which are the next guess.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import SolutionError
from ...support.arrays import Flags, Floats
from .equations import PathEquations, units_of
from .failures import cited, regimes_cycle
from .newton import Path
from .pieces import Pieces

_LEAST_AHEAD, _MOST_AHEAD = 200, 1000  # the periods, past the last of a guess, in which the constraints are checked
_DIED_OUT = 1e-3  # what the slowest root leaves of a shock by then
_LONGEST_GUESS = 2000
_GUESSES = 300
_TIE = 1e-12  # a gap this near to zero, relative to its terms, is on both sides


class _Outlook(NamedTuple):
    now: Floats  # this period's variables, less their steady state
    guess: Flags  # the regimes of the next L periods
    implied: Flags  # and those that their path asks for


def piecewise_path(model: PathEquations, z: Floats, first: Floats, shocks: Floats) -> Path:
    """`first` holds the variables in period 0, and `shocks` a row of surprises for each period."""
    solver = _Solver(Pieces(model, z, z))
    x, regimes = np.empty((len(shocks), len(first))), np.tile(solver.home, (len(shocks), 1))
    before, expected = (first - solver.pieces.levels) * model.system.is_state, regimes[:0]
    for t, surprise in enumerate(shocks):
        outlook = solver.settle(before, surprise, expected, t + 1)
        x[t], before, expected = outlook.now, outlook.now, outlook.guess[1:]
        if len(outlook.guess):
            regimes[t] = outlook.guess[0]
    return Path(x + solver.pieces.levels, regimes, np.zeros(x.shape, bool))


class _Solver:
    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self.model, self.home = pieces, pieces.model, pieces.home
        self.n, self.states = self.model.point.variables, np.flatnonzero(self.model.system.is_state)
        self.P, self.Q = pieces.rules
        self.units = units_of(pieces.levels[None])
        self.watched = np.array(self.model.layout.watched, int)
        at_home = pieces[self.home]
        self.ties = _TIE * (np.abs(at_home.gaps) + np.abs(at_home.gap_slopes[:, : 3 * self.n]) @ np.tile(self.units, 3))
        self.tail = self._tail()
        self._require_rest()

    def _tail(self) -> Floats:
        """For each period after the guess, what the states at its end add to the gaps and the watched variables."""
        n, P, states = self.n, self.P, self.states
        slopes, transition = self.pieces[self.home].gap_slopes, P[np.ix_(states, states)]
        on_gaps = (slopes[:, :n] @ P + slopes[:, n : 2 * n]) @ P + slopes[:, 2 * n : 3 * n]
        moduli = np.abs(np.linalg.eigvals(transition))
        slowest = moduli[moduli < 1 - 1e-6].max(initial=0.5)
        rows = [np.vstack([on_gaps, P[self.watched]])[:, states]]
        for _ in range(1, int(np.clip(np.log(_DIED_OUT) / np.log(slowest), _LEAST_AHEAD, _MOST_AHEAD))):
            rows.append(rows[-1] @ transition)
        return np.stack(rows)

    def _require_rest(self) -> None:
        """A limit or a switch plays no part in finding the steady state, which may therefore break it."""
        asked = self._outlook(np.zeros(self.n), np.zeros(self.Q.shape[1]), np.tile(self.home, (0, 1)), 1).implied
        for kink in (self.model.kinks[k] for k in np.flatnonzero((asked != self.home).any(axis=0))):
            raise SolutionError(
                f"the constraint '{kink.name}' binds in the steady state, which was found as if it did not:\n"
                f"{cited(self.model, kink.equation)}\nThe regime that holds without shocks must be the relaxed one."
            )

    def settle(self, before: Floats, surprise: Floats, expected: Flags, period: int) -> _Outlook:
        """A guess that implies itself. The first is what agents expected a period ago."""
        errors = []
        for start, revise in ((expected, _all), (expected[:0], _all), (expected[:0], self._earliest)):
            try:
                return self._iterate(before, surprise, start, revise, period)
            except SolutionError as error:
                errors.append(error)
        raise errors[0]

    def _iterate(
        self, before: Floats, surprise: Floats, guess: Flags, revise: Callable[[_Outlook], Flags], period: int
    ) -> _Outlook:
        seen = set()
        while True:
            outlook = self._outlook(before, surprise, guess, period)
            if outlook.implied.tobytes() == guess.tobytes():
                return outlook
            seen.add(guess.tobytes())
            guess = revise(outlook)
            if len(guess) > _LONGEST_GUESS:
                raise self._never_returns(guess, period)
            if guess.tobytes() in seen or len(seen) > _GUESSES:
                raise regimes_cycle(self.model, *self._aligned(outlook), period)

    def _outlook(self, before: Floats, surprise: Floats, guess: Flags, period: int) -> _Outlook:
        """Period by period as far as the guess goes, and in one product from there."""
        regimes = guess if len(guess) else self.home[None]
        pieces = [self.pieces[regime] for regime in regimes]
        x = self._window(before, surprise, guess, period) if len(guess) else (self.P @ before + self.Q @ surprise)[None]
        if not len(self.home):
            return _Outlook(x[0], guess, guess)
        model, count, gapped = self.model, len(x), self.model.gapped
        later = self.tail @ x[-1, self.states]
        sides = np.empty((count + len(later), len(self.home)), bool)
        sides[:count], sides[count:] = regimes, self.home
        if gapped:
            points, n = np.zeros((count, model.point.width)), self.n
            points[:-1, :n], points[-1, :n], points[:, n : 2 * n] = x[1:], self.P @ x[-1], x
            points[0, 2 * n : 3 * n], points[1:, 2 * n : 3 * n] = before, x[:-1]
            points[0, 3 * n : 3 * n + len(surprise)] = surprise
            near = [piece.gaps + piece.gap_slopes @ point for piece, point in zip(pieces, points, strict=True)]
            gaps = np.vstack([near, later[:, :gapped] + self.pieces[self.home].gaps])
            sides[:, :gapped] = gaps < np.where(sides[:, :gapped], self.ties, -self.ties)
        if gapped < len(self.home):
            watched = np.vstack([x[:, self.watched], later[:, gapped:]]) + self.pieces.levels[self.watched]
            sides[:, gapped:] = model.switched(self.pieces.z, np.ascontiguousarray(watched), sides[:, gapped:])
        return _Outlook(x[0], guess, self._trimmed(sides))

    def _window(self, before: Floats, surprise: Floats, guess: Flags, period: int) -> Floats:
        pieces, n = [self.pieces[regime] for regime in guess], self.n
        right = -np.array([piece.constant for piece in pieces])
        right[0] -= pieces[0].slopes[:, 2 * n : 3 * n + len(surprise)] @ np.concatenate([before, surprise])
        entries, end = np.array([piece.entries for piece in pieces]), pieces[-1].slopes[:, :n] @ self.P
        solved = self.model.system.solve(entries, right, self.units, end)
        if not solved.exact:
            kink = self.model.kinks[int(np.argmax((guess != self.home).sum(axis=0)))]
            raise SolutionError(
                f"no path was found from period {period}: once '{kink.name}' changes sides for {len(guess)} periods,"
                f" the equations contradict one another or explode.\n{cited(self.model, kink.equation)}\n"
                "The model may have no solution for so large a shock."
            )
        return solved.x

    def _trimmed(self, sides: Flags) -> Flags:
        away = np.flatnonzero(sides != self.home)
        return sides[: away[-1] // len(self.home) + 1 if len(away) else 0]

    def _aligned(self, outlook: _Outlook) -> tuple[Flags, Flags]:
        length = max(len(outlook.guess), len(outlook.implied))
        guess, implied = np.tile(self.home, (2, length, 1))
        guess[: len(outlook.guess)], implied[: len(outlook.implied)] = outlook.guess, outlook.implied
        return guess, implied

    def _earliest(self, outlook: _Outlook) -> Flags:
        """One change at a time, which often leads out of a cycle (Murty's rule)."""
        guess, implied = self._aligned(outlook)
        guess.flat[np.argmax(guess != implied)] ^= True
        return self._trimmed(guess)

    def _never_returns(self, guess: Flags, period: int) -> SolutionError:
        kink = self.model.kinks[int(np.argmax(guess[-1] != self.home))]
        return SolutionError(
            f"no path was found from period {period}: '{kink.name}' is not back on the steady state's side after"
            f" {_LONGEST_GUESS:,} periods.\n{cited(self.model, kink.equation)}\nThe method needs the economy to return."
            " For a permanent change, use perfect_foresight()."
        )


def _all(outlook: _Outlook) -> Flags:
    return outlook.implied
