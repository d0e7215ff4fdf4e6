"""Small models that several tests share, and answers that owe nothing to the code under test."""

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from dsge.examples import example_path


def identities(equations, shocks="", calibration="", before=""):
    listed = f"shocks {{ {', '.join(f'{name}[]' for name in shocks.split())}; }};" if shocks else ""
    return f"{before}\nblock M {{\n identities {{ {equations} }};\n {listed}\n calibration {{ {calibration} }};\n}};"


def countries(count):
    """The templated example, for any number of countries."""
    text = example_path("two_country_templated").read_text()
    return text.replace("{'F', 'H'}", f"{{'F'}} | 'c' ~ {{'2' .. '{count}'}}")


AR1 = identities("x[] = rho * x[-1] + e[];", "e", "rho = 0.5;")

# With full depreciation and log utility, K = alpha * beta * Y.
GROWTH = """
block PLANNER {
    controls { C[], K[]; };
    objective { U[] = log(C[]) + beta * E[][U[1]]; };
    constraints { C[] + K[] = A[] * K[-1]^alpha + (1 - delta) * K[-1]; };
    identities { Y[] = A[] * K[-1]^alpha; log(A[]) = rho * log(A[-1]) + e[]; };
    shocks { e[]; };
    calibration { beta = 0.95; alpha = 0.3; delta = 1; rho = 0.8; };
};
"""

NEW_KEYNESIAN = identities(
    """
    x[] = E[][x[1]] - (i[] - E[][p[1]]) / sigma + d[];
    p[] = beta * E[][p[1]] + kappa * x[] + s[];
    i[] = smooth * i[-1] + (1 - smooth) * (phi * p[] + phi_x * x[]) + m[];
    d[] = rho_d * d[-1] + e_d[];
    s[] = rho_s * s[-1] + e_s[];
    """,
    "e_d e_s m",
    "sigma = 1; beta = 0.99; kappa = 0.2; smooth = 0.6; phi = 1.5; phi_x = 0.1; rho_d = 0.8; rho_s = 0.5;",
)

RANDOM_WALK = identities(
    "a[] = rho * a[-1] + e[]; c[] = 0.6 * c[-1] + u[]; y[] = a[] + c[]; growth[] = y[] - y[-1];", "e u", "rho = 1;"
)

# Cobb-Douglas traders. With the numeraire p_a = 1, the price of b is known in closed form.
EXCHANGE = """
indexsets { G = {'a', 'b'}; H = {'1', '2'}; };
block <h::H> TRADER {
    controls { <g::G> C<h,g>[]; };
    objective { U<h>[] = C<h,'a'>[]^share<h> * C<h,'b'>[]^(1 - share<h>); };
    constraints { SUM<g::G>(p<g>[] * C<h,g>[]) = SUM<g::G>(p<g>[] * own<h,g>); };
};
block MARKETS {
    identities {
        p<'a'>[] = 1;
        SUM<h::H>(C<h,'b'>[]) = SUM<h::H>(own<h,'b'>);
    };
    calibration {
        own<'1','a'> = 300; own<'1','b'> = 10; own<'2','a'> = 100; own<'2','b'> = 70; share<'2'> = 0.5;
        C<'1','a'>[] = 120 -> share<'1'>;
    };
};
"""


def rules(solution):
    """All variables on the states and on the shocks."""
    order = list(solution.model.variables)
    return pd.concat([solution.P, solution.R]).loc[order], pd.concat([solution.Q, solution.S]).loc[order]


def statsmodels_filter(solution, data, measurement_sd=None):
    """The plain state space on the states and the observed variables, in statsmodels."""
    on_states, on_shocks = rules(solution)
    names = list(dict.fromkeys([*on_states.columns, *data.columns]))
    kalman = KalmanSmoother(len(data.columns), len(names) + len(on_shocks.columns), len(on_shocks.columns), tolerance=0)
    kalman.bind(np.ascontiguousarray(data.to_numpy()))
    size = len(names) + len(on_shocks.columns)  # the shocks are states too, so that they are smoothed at date t
    transition = np.zeros((size, size))
    transition[: len(names), : on_states.shape[1]] = on_states.loc[names]
    kalman["transition"] = transition
    kalman["selection"] = np.vstack([on_shocks.loc[names], np.eye(on_shocks.shape[1])])
    kalman["state_cov"] = solution.model.shock_covariance.to_numpy()
    kalman["design"] = np.eye(size)[[names.index(name) for name in data]]
    kalman["obs_cov"] = np.diag([(measurement_sd or {}).get(name, 0.0) ** 2 for name in data])
    kalman.initialize_stationary()
    return kalman, [*names, *on_shocks.columns]


def with_gaps(data, share=0.15, seed=0):
    gapped = data.mask(np.random.default_rng(seed).random(data.shape) < share)
    gapped.iloc[3] = np.nan
    return gapped


def extended_precision_likelihood(solution, data):
    """The textbook Kalman filter in long doubles, one series at a time, for cases in which doubles lose digits."""
    kalman, _ = statsmodels_filter(solution, data)
    T, R, Q = (np.asarray(kalman[name], np.longdouble) for name in ("transition", "selection", "state_cov"))
    noise, rows = R @ Q @ R.T, kalman["design"].argmax(axis=1)
    P, power, mean, total = noise, T, np.zeros(len(T), np.longdouble), 0
    for _ in range(30):
        P, power = P + power @ P @ power.T, power @ power
    for y in data.to_numpy():
        for row, value in zip(rows[~np.isnan(y)], y[~np.isnan(y)], strict=True):
            variance, surprise = P[row, row], value - mean[row]
            total -= (np.log(2 * np.pi * variance) + surprise**2 / variance) / 2
            mean, P = mean + P[row] * surprise / variance, P - np.outer(P[row], P[row]) / variance
        mean, P = T @ mean, T @ P @ T.T + noise
        P = (P + P.T) / 2
    return float(total)
