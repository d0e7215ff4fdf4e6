"""Random linear models of triangular blocks, solved and given a density with nothing but NumPy and SciPy."""

from dataclasses import dataclass

import numpy as np
from models import identities
from scipy import linalg

HORIZON = 400  # every stationary root is below 0.9, so no response outlasts this


@dataclass(frozen=True)
class Structure:
    """Equation i is  x_i = r_i x_i(-1) + g_i E x_i(+1) + links + e_i,  and d_i is the change in x_i.

    r_i and g_i are the parameters. A link is (equation, variable, lead, weight).
    """

    backward: np.ndarray
    forward: np.ndarray
    links: list
    differenced: list

    @property
    def size(self):
        return len(self.backward)

    @property
    def variables(self):
        return [*(f"x{i}" for i in range(self.size)), *(f"d{i}" for i in self.differenced)]

    @property
    def parameters(self):
        return [*(f"r{i}" for i in np.flatnonzero(self.backward)), *(f"g{i}" for i in np.flatnonzero(self.forward))]

    @property
    def states(self):
        lagged = [j for _, j, lead, _ in self.links if lead < 0]
        return sorted({*np.flatnonzero(self.backward), *lagged, *self.differenced})

    def text(self):
        dated = {-1: "x{}[-1]", 0: "x{}[]", 1: "E[][x{}[1]]"}
        equations = [f"d{i}[] = x{i}[] - x{i}[-1];" for i in self.differenced]
        for i in range(self.size):
            terms = [f"r{i} * x{i}[-1]"] * int(self.backward[i]) + [f"g{i} * E[][x{i}[1]]"] * int(self.forward[i])
            terms += [f"({weight}) * {dated[lead].format(j)}" for k, j, lead, weight in self.links if k == i]
            equations.append(f"x{i}[] = {' + '.join([*terms, f'e{i}[]'])};")
        shocks = " ".join(f"e{i}" for i in range(self.size))
        return identities(" ".join(equations), shocks, " ".join(f"{name} = 0.3;" for name in self.parameters))

    def draw(self, rng):
        """Stationary; with unit roots; or with blocks that are indeterminate or explosive by themselves."""
        r, g = rng.uniform(-0.5, 0.7, (2, self.size)) * np.where(self.backward & self.forward, 0.6, 1)
        kind, purely_back, purely_forward = rng.integers(4), ~self.forward, ~self.backward
        if kind == 1:
            r[purely_back & (rng.random(self.size) < 0.5)] = 1
        if kind == 2 or (kind == 3 and rng.random() < 0.2):
            g[np.flatnonzero(self.forward & purely_forward)[0]] = rng.uniform(1.3, 3)
        if kind == 2 or (kind == 3 and rng.random() < 0.2):
            r[np.flatnonzero(self.backward & purely_back)[-1]] = rng.uniform(1.1, 2)
        return np.concatenate([r[self.backward], g[self.forward]])

    def solve(self, theta):
        """T and R of x(t) = T x(t-1) + R e(t), by QZ on the companion form. None if no solution is unique."""
        m, n = self.size, len(self.variables)
        slopes = np.zeros((3, n, n))  # on the lag, the present and the lead
        slopes[1] = -np.eye(n)
        for lead, rows, values in zip(
            (-1, 1), (self.backward, self.forward), np.split(theta, [self.backward.sum()]), strict=True
        ):
            slopes[lead + 1, np.flatnonzero(rows), np.flatnonzero(rows)] = values
        for i, j, lead, weight in self.links:
            slopes[lead + 1, i, j] += weight
        for k, i in enumerate(self.differenced):
            slopes[:2, m + k, i] = -1, 1
        C, B, A = slopes
        zero, one = np.zeros((n, n)), np.eye(n)
        *_, alpha, beta, _, Z = linalg.ordqz(
            np.block([[zero, one], [-C, -B]]), linalg.block_diag(one, A), lambda a, b: abs(a) < 1.005 * abs(b)
        )
        if (abs(alpha) < 1.005 * abs(beta)).sum() != n or np.linalg.svd(Z[:n, :n])[1][-1] < 1e-9:
            return None
        T = np.linalg.solve(Z[:n, :n].T, Z[n:, :n].T).T
        return T, -np.linalg.solve(A @ T + B, one[:, :m])


def random_structure(rng):
    size = rng.integers(3, 9)
    backward, forward = rng.random(size) < 0.7, rng.random(size) < 0.35
    free, pinning = np.sort(rng.choice(size, 2, replace=False))
    backward[[free, pinning]], forward[[free, pinning]] = (False, True), (True, False)
    pairs = {(pinning, free)} | {(i, j) for i in range(size) for j in range(i) if rng.random() < 0.3}
    links = [(i, j, rng.integers(-1, 2), round(rng.choice([-1, 1]) * rng.uniform(0.3, 1), 2)) for i, j in sorted(pairs)]
    links += [(j, i, rng.integers(-1, 2), 0.04) for i, j in sorted(pairs) if rng.random() < 0.15]  # joins two blocks
    return Structure(backward, forward, links, np.flatnonzero(rng.random(size) < 0.4).tolist())


def powers(T, start, count):
    found = [start]
    for _ in range(count - 1):
        found.append(T @ found[-1])
    return np.array(found)


def loadings(responses, periods, shocks_before):
    """The stacked series on every shock from `shocks_before` periods before the first, given the impulse responses."""
    lag = np.arange(periods)[:, None] - np.arange(-shocks_before, periods)
    stacked = responses[np.maximum(lag, 0)] * (lag >= 0)[:, :, None, None]
    return stacked.transpose(0, 2, 1, 3).reshape(periods * responses.shape[1], -1)


def stationary_covariance(T, R, rows, periods):
    """Of the stacked series. None if a response does not die out."""
    responses = powers(T, R, HORIZON + periods)[:, rows]
    if abs(responses[-1]).max() > 1e-5:
        return None
    on_shocks = loadings(responses, periods, HORIZON)
    return on_shocks @ on_shocks.T


def covariance_from(first, T, R, rows, periods):
    """Of the stacked series, where x has the covariance `first` in the first period."""
    on_first = powers(T, np.eye(len(T)), periods)[:, rows].reshape(-1, len(T))
    on_shocks = loadings(powers(T, R, periods)[:, rows], periods, 0)[:, R.shape[1] :]
    return on_first @ first @ on_first.T + on_shocks @ on_shocks.T


def diffuse_covariances(T, R, states, rows, periods):
    """The finite covariance of the stacked series, and their loadings on the infinite part."""
    form, U, count = linalg.schur(T, sort=lambda re, im: np.hypot(re, im) > 0.99)
    unit, rest = U[:, :count], U[:, count:]
    stable = linalg.solve_discrete_lyapunov(form[count:, count:], rest.T @ R @ R.T @ rest)
    unit = unit @ np.linalg.inv(np.linalg.qr(unit[states])[1]) if count else unit  # orthonormal among the states
    finite = covariance_from(rest @ stable @ rest.T + unit @ unit.T, T, R, rows, periods)
    return finite, powers(T, unit, periods)[:, rows].reshape(len(finite), count)


def log_density(data, covariance, infinite=None):
    """Gaussian. With `infinite` loadings X, it is the limit of adding k X X' to the covariance, less log k for each."""
    seen = ~np.isnan(data.ravel())
    factor = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
    white = linalg.solve_triangular(factor, data.ravel()[seen], lower=True)
    total = seen.sum() * np.log(2 * np.pi) + 2 * np.log(factor.diagonal()).sum() + white @ white
    if infinite is not None and infinite.size:
        left, sizes, _ = np.linalg.svd(linalg.solve_triangular(factor, infinite[seen], lower=True), full_matrices=False)
        total += 2 * np.log(sizes[sizes > 1e-7]).sum() - np.sum((white @ left[:, sizes > 1e-7]) ** 2)
    return -total / 2
