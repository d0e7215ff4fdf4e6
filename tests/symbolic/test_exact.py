"""Reduction, timing and the exact form change no equation's value in any state, however large the risk.

Variables take random values on a binary event tree, where an expectation is a mean over branches.
"""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy
from models import GROWTH, identities

from dsge.readers.gcn.derive import read
from dsge.symbolic import algebra
from dsge.symbolic.atoms import Name, function_of, is_power
from dsge.symbolic.exact import exact_form

DEPTH, NOW = 12, 4


def branches(period):
    return 2 ** min(max(period, 0), DEPTH)


def expected(values, period):
    return values.reshape(branches(period), -1).mean(axis=1).repeat(2**DEPTH // branches(period))


def term(rng, names, depth):
    """A positive expression as text, and as a function of the paths and the period."""
    if depth == 0:
        name, lead = rng.choice(names), rng.choice([-2, -1, 0, 0, 1, 1, 1, 2, 3])
        return f"{name}[{lead or ''}]", lambda p, t: p(name, t + lead)
    (a, f), (b, g), when = term(rng, names, depth - 1), term(rng, names, rng.randrange(depth)), rng.randint(-2, 2)
    return rng.choice(
        [
            (f"({a} + {b})", lambda p, t: f(p, t) + g(p, t)),
            (f"({a} * {b})", lambda p, t: f(p, t) * g(p, t)),
            (f"({a} / {b})", lambda p, t: f(p, t) / g(p, t)),
            (f"log(1 + E[][{a}])", lambda p, t: np.log(1 + expected(f(p, t), t))),
            (f"(E[][{a}] * E[][{b}])", lambda p, t: expected(f(p, t), t) * expected(g(p, t), t)),
            (f"({b} * E[][{a}^-2]^-0.5)", lambda p, t: g(p, t) * expected(f(p, t) ** -2, t) ** -0.5),
            (f"E[{when or ''}][{a}]", lambda p, t: expected(f(p, t), t + when)),
        ]
    )


def evaluate(expr, paths, t):
    if isinstance(expr, Name):
        return paths(expr.base, t + expr.period)
    parts = [evaluate(arg, paths, t) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return (np.sum if expr.is_Add else np.prod)(parts, axis=0)
    if is_power(expr):
        return parts[0] ** parts[1]
    return getattr(np, function_of(expr).name)(*parts) if parts else np.full(2**DEPTH, float(expr))


@pytest.mark.parametrize("seed", range(60))
def test_each_equation_keeps_its_value_in_every_state(seed):
    rng, draws = random.Random(seed), np.random.default_rng(seed)
    (inner, z), (outer, y) = term(rng, ["x", "e"], rng.randrange(2)), term(rng, ["x", "z", "e"], 3)
    equations = f'@name = "y" y[] = {outer}; z[] = {inner}; x[] = 0.5 * x[-1] + e[];'
    system = read(identities(equations, "e", before="tryreduce { z[]; };")).system
    form = exact_form(system)
    exact = replace(system, variables=(*system.variables, *form.added), equations=form.equations + form.definitions)

    @cache
    def paths(name, t):
        if name in ("x", "e"):
            return draws.uniform(0.3, 3, branches(t)).repeat(2**DEPTH // branches(t))
        if name in ("y", "z"):
            return expected({"y": y, "z": z}[name](paths, t), t)
        own = Name(name, 0)
        residual = next(
            e.residual for e in exact.equations if e.kind == "auxiliary" and own in sympy.Add.make_args(e.residual)
        )
        return expected(evaluate(own - residual, paths, t), t)

    residual = next(equation.residual for equation in exact.equations if equation.label == "y")
    assert np.abs(expected(evaluate(residual, paths, NOW), NOW)).max() < 1e-11 * paths("y", NOW).max(), equations

    def dated(system):
        return {name for equation in system.equations for name in algebra.names(equation.residual)}

    assert all(name.period in ((0, 1) if name.base == "e" else (-1, 0, 1)) for name in dated(exact))
    assert {name for name in dated(exact) if name.period < 0} == {name for name in dated(system) if name.period < 0}
    assert len(exact.equations) == len(exact.variables)


def test_expectations_that_enter_linearly_add_nothing():
    assert not exact_form(read(GROWTH).system).added


def test_an_expectation_gets_one_variable_with_a_free_name():
    text = identities("y[] = log(E[][exp(x[1] + e[1])]); E__1[] = E[][exp(x[1] + e[1])]^2; x[] = 2 + e[];", "e")
    added = exact_form(read(text).system).added
    assert {name: value.residual for name, value in added.items()} == {"E__2": sympy.exp(Name("x", 1) + Name("e", 1))}
