"""Higher order solutions read back from their labels, and random models to try them on."""

import re

import numpy as np
from models import identities

import dsge


def factors(term):
    """ "K[-1]^2*e[]" as ["K", "K", "e"]. Risk is of second order, so it counts twice."""
    found = re.findall(r"(\w+)(?:\[-?1?\])?(?:\^(\d))?", term)
    return [name for name, power in found for _ in range(2 if name == "risk" else int(power or 1))]


def pruned_paths(solution, shocks, initial=None):
    """By period, path and variable, for `shocks` by period, path and shock.

    Each quantity is a series in a small number, cut off above the solution's order: that is all that pruning is.
    """
    model, order, table = solution.model, solution.order, solution.coefficients
    terms, paths = [factors(term) for term in table], []
    parts = np.zeros((order + 1, shocks.shape[1], len(model.variables)))
    for name, value in (initial or {}).items():
        parts[1, :, model.variables.index(name)] = value
    first = np.eye(order + 1)[1][:, None]
    for now in shocks:
        series = {name: parts[:, :, k] for k, name in enumerate(model.variables)}
        series |= {name: first * now[:, k] for k, name in enumerate(model.shocks)} | {"risk": first + 0 * now[:, 0]}
        values = []
        for head, *rest in terms:
            value = series[head]
            for name in rest:
                value = np.array([sum(value[j] * series[name][k - j] for j in range(k + 1)) for k in range(order + 1)])
            values.append(value)
        parts = np.stack(values, axis=-1) @ table.to_numpy().T
        paths.append(parts.sum(axis=0))
    return np.array(paths)


def random_model(seed):
    """Two states and two forward-looking variables, with correlated shocks. Every steady state is 1."""
    rng = np.random.default_rng(seed)

    def term(*names):
        a, b = rng.choice(names, 2)
        form = rng.choice(["({a} * {b} - 1)", "log({a}) * {b}", "(exp({a} - 1) / {b} - 1)", "({a}^1.5 - {b}^0.5)"])
        return f"({rng.uniform(-0.1, 0.1):.3f}) * {form.format(a=a, b=b)}"

    past, ahead = ("a[-1]", "b[-1]", "p[]", "exp(u[])"), ("p[1]", "q[1]", "a[1]", "b[]", "exp(e[1])")
    equations = f"""
        log(a[]) = 0.6 * log(a[-1]) + {term(*past)} + e[] * b[-1];
        b[] = b[-1]^0.4 * exp(u[]) + {term(*past)} + {term("a[-2]")};
        p[] = 0.5 * E[][p[1]^-2 * a[1]]^-0.5 + 0.5 * a[] + E[][{term(*ahead)}];
        log(q[]) = 0.3 * log(E[][q[1] * b[1]^2]) + E[][{term(*ahead)} + {term("p[2]", "a[2]")}] + {term(*past)};"""
    model = dsge.loads(identities(equations, "e u")).with_guess(a=1, b=1, p=1, q=1)
    return model.with_parameters({"sd(e)": 0.05, "sd(u)": 0.03, "cor(e, u)": rng.uniform(-0.7, 0.7)})
