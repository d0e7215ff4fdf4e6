"""Persistent levels beside their differences, seen almost without error, against the textbook filter in 60 digits."""

from decimal import Decimal, localcontext
from functools import cache

import numpy as np
import pytest
from models import identities, rules, with_gaps
from numpy.testing import assert_allclose

import dsge

LEVELS = identities(
    """a[] = rho * a[-1] + e[]; c[] = 0.6 * c[-1] + u[]; b[] = psi * b[-1] + 0.1 * a[-1] + v[];
    y[] = a[] + c[]; z[] = 0.7 * a[] + b[]; gap[] = y[] - z[];
    da[] = a[] - a[-1]; dy[] = y[] - y[-1]; dz[] = z[] - z[-1];""",
    "e u v",
    "rho = 0.9999; psi = 0.3;",
)
CASES = {
    "a level and its growth": ("y dy", {"y": 1e-4}, {}),
    "the growth first": ("dy c y", {"y": 1e-5}, {"rho": 0.999}),
    "the growth of a sum": ("b y c dz", {"dz": 3e-6}, {}),
    "a state and its growth": ("b da a", {"a": 1e-4}, {}),
    "two levels through their gap": ("gap dy y dz", {"gap": 1e-5, "dy": 1e-3}, {}),
    "a small state from large ones": ("gap b z c", {"b": 2e-6}, {"psi": 0.995, "sd(u)": 0.1, "sd(v)": 0.1}),
}
exact = np.vectorize(lambda value: Decimal(float(value)), otypes=[object])


def exact_likelihood(solution, data, sds):
    p, (on_states, on_shocks) = data.shape[1], rules(solution)
    order = [*data.columns, *on_states.columns]
    A, B = exact(on_states.loc[order]), exact(on_shocks.loc[order])
    noise = B @ exact(solution.model.shock_covariance) @ B.T
    P, power, states, total = noise[p:, p:], A[p:], 0 * A[0], 0
    for _ in range(26):
        P, power = P + power @ P @ power.T, power @ power
    noise[range(p), range(p)] += exact([sds.get(name, 0) for name in data]) ** 2
    for y in data.to_numpy():
        joint, mean = A @ P @ A.T + noise, A @ states
        for j in np.flatnonzero(~np.isnan(y)):
            variance, surprise = joint[j, j], Decimal(y[j]) - mean[j]
            total -= ((Decimal(2 * np.pi) * variance).ln() + surprise**2 / variance) / 2
            mean, joint = mean + joint[j] * surprise / variance, joint - np.outer(joint[j], joint[j]) / variance
        P, states = (joint[p:, p:] + joint[p:, p:].T) / 2, mean[p:]
    return float(total)


@cache
def with_answer(case, periods, gaps):
    series, sds, values = CASES[case]
    model = dsge.loads(LEVELS).with_parameters(values)
    solution = model.solve(loglin=False)
    data = solution.simulate(periods, seed=0)[series.split()]
    data += np.random.default_rng(0).normal(size=data.shape) * [sds.get(name, 0) for name in data]
    data = with_gaps(data) if gaps else data
    with localcontext() as context:
        context.prec = 60
        expected = exact_likelihood(solution, data, sds)
    return model.likelihood(data, ["rho"], loglin=False, measurement_sd=sds), expected, data.size


@pytest.mark.parametrize(("periods", "gaps"), [(3, False), (150, False), (30, True)])
@pytest.mark.parametrize("case", CASES)
def test_no_filter_keeps_a_draw_at_which_it_loses_digits(case, periods, gaps, kernels):
    likelihood, expected, size = with_answer(case, periods, gaps)
    theta = likelihood.start
    found = [likelihood(theta), *likelihood.batch([theta]), likelihood.value_and_gradient(theta)[0]]
    assert_allclose(found, expected, rtol=1e-9, atol=1e-9 * size)
