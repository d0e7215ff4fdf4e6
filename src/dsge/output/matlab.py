"""Results as a .mat file, under the names of Dynare's `M_` and `oo_`, for the scripts that read those."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Mapping
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np

from ..errors import ParameterError
from ..solve.instance import Instance
from ..solve.perturbation.higher.expansion import Expansion
from ..solve.perturbation.linearisation import timing
from ..solve.perturbation.monomials import monomials
from ..support.arrays import Floats
from ..support.files import PathLike, write_atomically

_LONGEST_FIELD = 63


def model_fields(
    instance: Instance, name: str, declared: int, stochastic: int, parameters: Mapping[str, float]
) -> dict[str, object]:
    """M_. The first `declared` variables are the file's own, and the first `stochastic` shocks are its varexo."""
    model, fields = instance.description, dict[str, object](fname=name, dname=name, orig_endo_nbr=declared)
    lists = {"endo": model.variables, "exo": model.shocks[:stochastic], "param": list(parameters)}
    for kind, names in (lists | {"exo_det": model.shocks[stochastic:]}).items():
        labels = [model.labels.get(name, ("", "")) for name in names]
        fields[f"{kind}_nbr"], fields[f"{kind}_names"] = len(names), names
        fields[f"{kind}_names_tex"] = [tex or n.replace("_", r"\_") for n, (tex, _) in zip(names, labels, strict=True)]
        fields[f"{kind}_names_long"] = [long or n for n, (_, long) in zip(names, labels, strict=True)]
    lagged, led = timing(instance.evaluator)
    present = np.array([lagged, np.ones_like(lagged), led])[np.array([lagged.any(), True, led.any()])]
    counts = {"nstatic": ~lagged & ~led, "npred": lagged & ~led, "nboth": lagged & led, "nfwrd": ~lagged & led}
    counts |= {"nspred": lagged, "nsfwrd": led, "ndynamic": lagged | led}
    sd, correlation = instance.shock_sd()[:stochastic], instance.parameters.correlation()[:stochastic, :stochastic]
    return fields | {
        **{key: flags.sum() for key, flags in counts.items()},
        **{f"maximum{kind}_lag": lagged.any() for kind in ("", "_endo")},
        **{f"maximum{kind}_lead": led.any() for kind in ("", "_endo")},
        "eq_nbr": len(model.equations),
        "params": np.array(list(parameters.values()), float),
        "Sigma_e": np.outer(sd, sd) * correlation,
        "Correlation_matrix": correlation,
        "lead_lag_incidence": present * np.cumsum(present).reshape(present.shape),
        "state_var": np.flatnonzero(lagged)[None] + 1,
    }


def rule_order(instance: Instance) -> tuple[list[int], list[int]]:
    """The rows of Dynare's decision rules: static, backward, mixed, forward. Then its states, as columns of ours."""
    lagged, led = timing(instance.evaluator)
    rows = np.argsort(np.select([~lagged & ~led, ~led, lagged], [0, 1, 2], 3), kind="stable")
    return rows.tolist(), (np.cumsum(lagged) - 1)[rows[lagged[rows]]].tolist()


def decision_rule_fields(
    instance: Instance, expansion: Expansion, centre: Floats, stochastic: int
) -> dict[str, object]:
    """oo_.dr, with oo_.steady_state."""
    rules, (rows, states) = expansion.rules, rule_order(instance)
    rule = {
        "ys": centre,
        "ghx": rules.on_states[np.ix_(rows, states)],
        "ghu": rules.on_shocks[rows, :stochastic],
        "order_var": np.array(rows) + 1,
        "inv_order_var": np.argsort(rows) + 1,
        "state_var": rules.state_rows[states][None] + 1,
        "eigval": rules.eigenvalues,
    }
    shocks = list(range(len(states), len(states) + stochastic))
    higher = _higher_rule([terms[rows] for terms in expansion.terms], states, shocks) if expansion.order > 1 else {}
    return {"steady_state": centre, "dr": rule | higher}


def _higher_rule(terms: list[Floats], x: list[int], u: list[int]) -> dict[str, Floats]:
    """The gh fields are derivatives, by Kronecker products of states x and shocks u. At third order, g_0 to g_3 are
    also given: Taylor coefficients in z = (x, u), with a column for each product whose indices do not fall."""
    linear, quadratic, risk, *third = terms

    def entries(values: Floats, degree: int, products: Iterable[tuple[int, ...]]) -> Floats:
        table, width = monomials(linear.shape[1], degree), linear.shape[1]
        place = table.place[np.array(list(products), int).reshape(-1, degree) @ width ** np.arange(degree)]
        return np.asarray(values[:, place] / table.orderings[place])

    def derivatives(values: Floats, *names: str) -> dict[str, Floats]:
        by = {name: product(*(x if letter == "x" else u for letter in name)) for name in names}
        return {f"gh{name}": math.factorial(len(name)) * entries(values, len(name), by[name]) for name in names}

    fields = {"ghs2": 2 * risk, **derivatives(quadratic, "xx", "xu", "uu")}
    if third:
        (cubic, slopes), z = third, [*x, *u]
        fields |= derivatives(cubic, "xxx", "xxu", "xuu", "uuu")
        fields |= {"ghxss": 2 * slopes[:, x], "ghuss": 2 * slopes[:, u], "g_0": risk, "g_1": (linear + slopes)[:, z]}
        for degree, values in ((2, quadratic), (3, cubic)):
            fields[f"g_{degree}"] = entries(values, degree, combinations_with_replacement(z, degree))
    return fields


def merged(parts: Iterable[Mapping[str, object]]) -> dict[str, object]:
    """As when commands write to one `oo_` in turn: a later field replaces an earlier, inside structures too."""
    whole: dict[str, object] = {}
    for part in parts:
        for name, value in part.items():
            old = whole.get(name)
            whole[name] = merged([old, value]) if isinstance(old, Mapping) and isinstance(value, Mapping) else value
    return whole


def write_mat(path: PathLike, variables: Mapping[str, object]) -> Path:
    """A mapping is a structure, a list a column of cells, a tuple a row of them, and a vector a column."""
    from scipy.io import savemat

    content = io.BytesIO()
    savemat(content, _converted(variables), long_field_names=True, do_compression=True, oned_as="column")
    return write_atomically(path, content.getvalue())


def _converted(value: object) -> object:
    if isinstance(value, Mapping):
        for name in (name for name in value if len(name) > _LONGEST_FIELD):
            raise ParameterError(f"a .mat file cannot hold the name {name}: the limit is {_LONGEST_FIELD} characters")
        return {name: _converted(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        cells = np.empty((len(value), 1), object)
        for k, item in enumerate(value):
            cells[k, 0] = _converted(item)
        return cells if isinstance(value, list) else cells.T
    if isinstance(value, str):
        return value
    array = np.asarray(np.zeros((0, 0)) if value is None else value)
    return array if array.dtype.kind == "c" else array.astype(float)
