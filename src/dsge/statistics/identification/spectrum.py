"""The means and autocovariances of the observed series, and how they answer to a change in the solved model.

The autocovariances are taken through their Fourier transform, f = H Sigma H* + noise, with
H = D + z C (I - z A)^-1 B and z = exp(-i omega). Its Jacobian has the rank of theirs at all lags together, needs no
choice of lags, and exists away from a unit root's own frequency, where it is that of the differenced series but for
a factor that no parameter moves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...solve.perturbation.unit_roots import unit_roots_first
from ...support.arrays import Floats
from ..observed import ObservedSystem

Complexes = NDArray[np.complex128]
_FREQUENCIES = 64
_OFF_CENTRE = 0.0137  # of a step, so that no frequency is that of a seasonal unit root
_NEGLIGIBLE = 1e-10  # beside the largest of its kind: a series' sd, or an eigenvalue of the series' coherence
_UNSEEN = 1e-7  # a unit root's loading on a series, in scaled units
_LONGEST_PATH = 400


class Matrices(NamedTuple):
    """All that the moments depend on, or a change in it."""

    on_states: Floats
    on_shocks: Floats
    covariance: Floats
    noise: Floats
    means: Floats
    slopes: Floats

    @classmethod
    def of(cls, system: ObservedSystem) -> Matrices:
        """The rules' rows are those of the states, and then those of the series."""
        rules, rows = system.rules, np.concatenate([system.rules.state_rows, system.rows])
        return cls(
            rules.on_states[rows], rules.on_shocks[rows], rules.covariance, system.noise, system.means, system.slopes
        )


class Change(NamedTuple):
    """A change in the moments, with each series in units of its own standard deviation at each frequency."""

    spectrum: Complexes  # by frequency, series and series
    path: Floats  # of the means, by period and series


class Spectrum:
    """The moments at one point, for a sample of `periods`, on a grid that is fine enough for so many `parameters`."""

    def __init__(self, system: ObservedSystem, periods: int, parameters: int) -> None:
        self._periods, self._states = periods, len(system.rules.state_rows)
        frequencies, self._weights = _grid(max(periods, 4 * parameters, 32), max(_FREQUENCIES, 2 * parameters))
        self._z = z = np.exp(-1j * frequencies)[:, None, None]
        at, s = Matrices.of(system), self._states
        units = system.rules.units[system.rules.state_rows]
        A, B, C = at.on_states[:s] * units / units[:, None], at.on_shocks[:s] / units[:, None], at.on_states[s:] * units
        resolvent = np.linalg.inv(np.eye(s) - z * A)
        self._into_states, self._out_of_states = units[:, None] * (resolvent @ B), C @ resolvent / units
        self._transfer, self._covariance = at.on_shocks[s:] + z * (C @ resolvent @ B), at.covariance
        density = self._transfer @ at.covariance @ _adjoint(self._transfer) + at.noise
        self._sd = _standard_deviations(density, system.rules.units[system.rows])
        self._whitening = _inverse_root(density / self._sd[:, :, None] / self._sd[:, None, :])
        self._time = np.linspace(1, periods, min(periods, _LONGEST_PATH))[:, None]
        self._free = _free_paths(A, C / system.rules.units[system.rows, None], len(self._time))
        self._free *= (system.rules.units[system.rows] / self._sd[0])[:, None]

    def change(self, step: Matrices) -> Change:
        """The derivative along `step`, by the chain rule: only the matrices are ever differenced."""
        z, s = self._z, self._states
        moved = step.on_shocks + z * (step.on_states @ self._into_states)
        transfer = moved[:, s:] + z * (self._out_of_states @ moved[:, :s])
        half = (transfer @ self._covariance + self._transfer @ step.covariance / 2) @ _adjoint(self._transfer)
        spectrum = (half + _adjoint(half) + step.noise) / self._sd[:, :, None] / self._sd[:, None, :]
        return Change(spectrum, (step.means + step.slopes * self._time) / self._sd[0])

    def size(self, change: Change) -> float:
        return float(np.linalg.norm(self.jacobian([change])))

    def jacobian(self, changes: list[Change]) -> Floats:
        """A column for each change. Every frequency counts alike, and no series' unit matters."""
        spectra = np.array([change.spectrum for change in changes]) / np.sqrt(len(self._z))
        paths = np.stack([change.path for change in changes], axis=2) / np.sqrt(len(self._time))
        return _columns(spectra, paths, self._free)

    def scores(self, changes: list[Change]) -> Floats:
        """G such that G'G is the sample's information matrix, in Whittle's approximation.

        That is T/2 times the mean over frequencies of tr(f^-1 df f^-1 df), plus the squares of the change in the
        means over the long-run variance.
        """
        whitening, long_run = self._whitening, self._whitening[0]
        spectra = whitening @ np.array([change.spectrum for change in changes]) @ _adjoint(whitening)
        spectra *= np.sqrt(self._periods / 2 * self._weights)[:, None, None]
        paths = np.stack([change.path for change in changes], axis=2) * np.sqrt(self._periods / len(self._time))
        weighing = np.vstack([long_run.real, long_run.imag])
        return _columns(spectra, weighing @ paths, weighing @ self._free)


def _grid(periods: int, most: int) -> tuple[Floats, Floats]:
    """A sample's own frequencies, merged into wider bands as they rise, and each band's share."""
    half = periods // 2
    edges = np.arange(half + 1) if half <= most else np.arange(most + 1)
    edges = edges + np.round((half - edges[-1]) * (edges / edges[-1]) ** 3)
    return ((edges[:-1] + edges[1:]) / 2 - _OFF_CENTRE) * np.pi / half, np.diff(edges) / half


def _adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def _standard_deviations(density: Complexes, units: Floats) -> Floats:
    """By frequency and series. A series that does not move is measured against those that do."""
    scaled = np.sqrt(np.maximum(np.einsum("fii->fi", density).real, 0)) / units
    largest = scaled.max(axis=1, keepdims=True)
    sd: Floats = np.where(scaled > _NEGLIGIBLE * largest, scaled, np.where(largest > 0, largest, 1)) * units
    return sd


def _inverse_root(coherence: Complexes) -> Complexes:
    """Combinations of the series that have no variance are left out."""
    values, vectors = np.linalg.eigh(coherence)
    root: Complexes = _adjoint(vectors) / np.sqrt(np.where(values > _NEGLIGIBLE, values, np.inf))[:, :, None]
    return root


def _free_paths(A: Floats, C: Floats, periods: int) -> Floats:
    """By period, series and path: what the unknown start of the unit roots can add to the series."""
    T, U, count = unit_roots_first(A)
    loadings = np.empty((periods, len(C), count))
    loading = C @ U[:, :count]
    loading = np.where(np.abs(loading) > _UNSEEN * np.abs(C).max(axis=1, initial=0)[:, None], loading, 0)
    for t in range(periods):
        loadings[t], loading = loading, loading @ T[:count, :count]
    return loadings


def _columns(spectra: Complexes, paths: Floats, free: Floats) -> Floats:
    """A Hermitian matrix's real and imaginary parts are orthogonal, so their sum holds it whole."""
    means = paths.reshape(-1, paths.shape[2])
    if free.any():
        basis, sizes, _ = np.linalg.svd(free.reshape(len(means), -1), full_matrices=False)
        basis = basis[:, sizes > _UNSEEN * sizes[0]]
        means = means - basis @ (basis.T @ means)
    return np.vstack([(spectra.real + spectra.imag).reshape(len(spectra), -1).T, means])
