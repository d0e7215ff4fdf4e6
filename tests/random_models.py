"""Random non-linear models, stationary or with unit roots."""

from functools import cache

import numpy as np
from models import identities

import dsge


def random_equations(seed):
    """Products of powers of leads, lags and levels, with a calibrated parameter and one that a formula gives."""
    rng = np.random.default_rng(seed)
    count = 4 + seed % 3
    equations, values = [], {"target": 2.0, "half": 0.06}
    for i in range(count):
        lag, lead, now, other = rng.integers(0, count, 4)
        equations.append(
            f"x{i}[] = c{i} * x{lag}[-1]^a{i} * E[][x{lead}[1]]^b{i} * x{now}[]^whole * exp(e{i}[])"
            f" + h{i} * x{other}[-1] * w{i}[-1];"
            f"log(w{i}[]) = r{i} * log(w{i}[-1]) + e{(i + 1) % count}[];"
        )
        values |= {f"a{i}": rng.uniform(0.1, 0.4), f"b{i}": rng.uniform(-0.3, 0.3), f"h{i}": rng.uniform(0.05, 0.2)}
        values |= {f"r{i}": rng.uniform(-0.5, 0.95), f"c{i}": rng.uniform(0.5, 3)}
    del values["c0"]
    equations.append("mix[] = x0[] * x1[]^half + x2[-1]; unseen[] = 0.5 * E[][unseen[1]] + 0.2 * unseen[-1] + x1[];")
    calibration = "".join(f"{name} = {value:.3f};" for name, value in values.items())
    shocks = " ".join(f"e{i}" for i in range(count))
    return "\n".join(equations), shocks, f"{calibration} whole = 2 * half; x0[ss] = target -> c0;", list(values)


def shocks_of(model, rng):
    sizes = {f"sd({name})": rng.uniform(0.01, 0.05) for name in model.shocks}
    return model.with_parameters(sizes | {"cor(e0, e1)": 0.3, "cor(e1, e2)": -0.2, "cor(e0, e3)": 0.1})


@cache
def stationary(seed):
    equations, shocks, calibration, names = random_equations(seed)
    model = shocks_of(dsge.loads(identities(equations, shocks, calibration)), np.random.default_rng(seed))
    return model, [*names, "sd(e0)", "var(e1)", "sd(e2)", "cor(e0, e1)", "cov(e1, e2)"]


@cache
def wandering(seed):
    """With a level that has two unit roots, a root that no series shows, and one that no shock moves."""
    equations, shocks, calibration, names = random_equations(seed)
    equations += """
        level[] = level[-1] * (x0[] / x0[ss])^k1 * exp(u[]); drift[] = drift[-1] * (level[] / level[ss])^k2;
        y[] = level[]^k3 * x1[] * stuck[]^k1; z[] = drift[] * x2[] / level[-1]^k2; growth[] = y[] / y[-1];
        hidden[] = hidden[-1] * (x2[] / x2[ss])^k3; stuck[] = stuck[-1];"""
    model = dsge.loads(identities(equations, f"{shocks} u", f"{calibration} k1 = 0.3; k2 = 0.1; k3 = 0.7;"))
    return shocks_of(model, np.random.default_rng(seed)), [*names, "k1", "k2", "k3", "sd(e0)", "sd(u)", "cor(e0, e1)"]


def sample(model, series, periods, levels=False, loglin=True):
    data = model.solve(loglin).simulate(periods, seed=1)[series]
    return np.exp(data) * model.steady_state().values[series] if levels else data


def nearby(likelihood, seed):
    return likelihood.start * np.random.default_rng(seed).uniform(0.95, 1.03, len(likelihood.names))
