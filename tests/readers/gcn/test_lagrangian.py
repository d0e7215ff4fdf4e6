"""The derived conditions are the derivatives of the discounted Lagrangian, on random problems.

The world is a binary tree of events, and every variable takes a random value at every node. This file writes each
problem twice: as text for the library, and as a function that it evaluates by itself. Nudging a control at one
node moves the Lagrangian at the root; divided by that node's own weight, the change is the first order condition.
"""

import random
import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
import sympy

from dsge.readers.gcn.blocks import read_block
from dsge.readers.gcn.conditions import derive_conditions
from dsge.readers.gcn.expand import instances
from dsge.readers.gcn.findings import Findings
from dsge.readers.gcn.parser import parse
from dsge.readers.gcn.sets import evaluate_sets
from dsge.readers.gcn.translate import Translator, Vocabulary
from dsge.symbolic.algebra import solve_explicitly
from dsge.symbolic.atoms import Expectation, Name, is_power

DEPTH, LAST, NOW = 9, 7, 3
ELEMENTS = ("a", "b", "c")


def expected(values, period):
    groups = values.reshape(2 ** int(np.clip(period, 0, DEPTH)), -1)
    return np.repeat(groups.mean(axis=1), groups.shape[1])


@dataclass
class Term:
    text: str
    value: object  # (paths, period, elements) -> a value for each leaf of the tree


class Writer:
    """Random expressions that are positive, and that are known in the current period."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def variable(self, periods, scope):
        name, period = self.random.choice(["x", "y", "z", "v", "v"]), self.random.choice(periods)
        if name != "v":
            return Term(f"{name}[{period}]", lambda p, t, e: p(name, t + period))
        index = self.random.choice([*scope, *scope, "'a'", "'b'"])
        return Term(f"v<{index}>[{period}]", lambda p, t, e: p(f"v__{e.get(index, index[1:-1])}", t + period))

    def term(self, depth=3, periods=(0, 0, 0, -1, -1, -2, -3), scope=()):
        if depth == 0:
            return self.variable(periods, scope)
        kind = self.random.choice(["+", "*", "*", "^", "log", "E", "E", "E-1", "SUM", "PROD"])
        if kind in ("E", "E-1"):
            date = -1 if kind == "E-1" else 0
            inner = self.term(depth - 1, (1, 1, 0, -1, 2 + 2 * date), scope)
            return Term(f"E[{date}][{inner.text}]", lambda p, t, e: expected(inner.value(p, t, e), t + date))
        if kind in ("SUM", "PROD"):
            index, skipped = f"i{len(scope)}", self.random.choice([None, "'c'", *scope])
            inner, combine = self.term(depth - 1, periods, (*scope, index)), np.sum if kind == "SUM" else np.prod

            def aggregate(p, t, e):
                members = [m for m in ELEMENTS if not skipped or m != e.get(skipped, skipped[1:-1])]
                return combine([inner.value(p, t, {**e, index: m}) for m in members], axis=0)

            exclusion = "\\" + skipped if skipped else ""
            return Term(f"({kind}<{index}::S{exclusion}>({inner.text}))", aggregate)
        a, b = self.term(depth - 1, periods, scope), self.term(self.random.randrange(depth), periods, scope)
        return {
            "+": Term(f"({a.text} + 0.3 * {b.text})", lambda *at: a.value(*at) + 0.3 * b.value(*at)),
            "*": Term(f"({a.text} / {b.text})", lambda *at: a.value(*at) / b.value(*at)),
            "^": Term(f"({a.text})^0.7", lambda *at: a.value(*at) ** 0.7),
            "log": Term(f"log(2 + {a.text})", lambda *at: np.log(2 + a.value(*at))),
        }[kind]

    def continuation(self):
        forms = [
            ("0.9 * E[][U[1]]", lambda p, t: 0.9 * expected(p("U", t + 1), t)),
            ("0.9 * E[][z[1] / z[] * U[1]]", lambda p, t: 0.9 * expected(p("z", t + 1) / p("z", t) * p("U", t + 1), t)),
            ("0.9 * E[][U[1]^-2]^-0.5", lambda p, t: 0.9 * expected(p("U", t + 1) ** -2, t) ** -0.5),
            ("0.9 / (1 + x[]^2) * E[][U[1]]", lambda p, t: 0.9 / (1 + p("x", t) ** 2) * expected(p("U", t + 1), t)),
        ]
        return self.random.choice(forms)


def unreduced(text):
    """The equations of a file's one block, written out."""
    file, findings = parse(text), Findings()
    vocabulary = Vocabulary(evaluate_sets(file.sets, findings))
    block = derive_conditions(read_block(file.blocks[0], Translator(vocabulary), {}, findings), vocabulary, findings)
    findings.stop_if_refused()
    return [equation for template in block.equations for equation in instances(template, ())]


@pytest.mark.parametrize("seed", range(40))
def test_conditions_are_derivatives_of_the_lagrangian(seed):
    writer, rng = Writer(seed), np.random.default_rng(seed)
    utility, plain, indexed = writer.term(), writer.term(), writer.term(2, scope=("k",))
    future, continuation = writer.continuation()
    first, second = ("=", "=") if seed % 2 else writer.random.choices(["<=", ">="], k=2)
    signs = {"=": 1, "<=": 1, ">=": -1}  # a multiplier multiplies the slack
    text = f"""
    indexsets {{ S = {{'a', 'b', 'c'}}; }};
    block AGENT {{
        controls {{ x[], y[], <j::S> v<j>[]; }};
        objective {{ U[] = x[] + {utility.text} + {future}; }};
        constraints {{
            y[] {first} {plain.text} + x[] : m[];
            <k::S> v<k>[] * y[] {second} {indexed.text} + x[] : n<k>[];
        }};
        identities {{ z[] = 1; }};
    }};"""

    @cache
    def drawn(name, period):
        size = 0.02 if name[0] in "mn" else 1  # small multipliers keep U positive
        return size * np.repeat(rng.uniform(0.7, 1.3, 2 ** max(period, 0)), 2 ** (DEPTH - max(period, 0)))

    node = np.arange(2**DEPTH) < 2 ** (DEPTH - NOW)

    def lagrangian(nudged=None, step=0.0):
        def paths(name, period):
            return (values[period] if name == "U" else drawn(name, period)) + step * node * (
                (name, period) == (nudged, NOW)
            )

        values = {LAST + 1: drawn("U", LAST + 1)}
        for t in range(LAST, -1, -1):
            x, y = paths("x", t), paths("y", t)
            values[t] = x + utility.value(paths, t, {}) + continuation(paths, t)
            values[t] += signs[first] * paths("m", t) * (plain.value(paths, t, {}) + x - y)
            for k in ELEMENTS:
                slack = signs[second] * (indexed.value(paths, t, {"k": k}) + x - paths(f"v__{k}", t) * y)
                values[t] += paths(f"n__{k}", t) * slack
        return values

    def slope(name):
        return (lagrangian(name, 1e-4)[0][0] - lagrangian(name, -1e-4)[0][0]) / 2e-4

    equations, utilities = unreduced(text), lagrangian()

    @cache
    def evaluate(expr, t):
        if isinstance(expr, Name) and re.match("lambda__|E__|.*__lag_", expr.base):
            return evaluate(definition(expr.at(0)), t + expr.period)
        if isinstance(expr, Name):
            return utilities[t + expr.period] if expr.base == "U" else drawn(expr.base, t + expr.period)
        if isinstance(expr, Expectation):
            return expected(evaluate(expr.body, t), t + expr.period)
        parts = [evaluate(arg, t) for arg in expr.args]
        if expr.is_Add or expr.is_Mul:
            return (np.sum if expr.is_Add else np.prod)(parts, axis=0)
        return (
            parts[0] ** parts[1]
            if is_power(expr)
            else np.log(parts[0])
            if isinstance(expr, sympy.log)
            else np.full(2**DEPTH, float(expr))
        )

    def definition(name):
        """A variable that the derivation made, from the equation that it made for it."""
        if name.base.startswith("lambda__"):
            own = [e for e in equations if e.role == f"condition for {name.base.removeprefix('lambda__AGENT_')}"]
        else:
            own = [e for e in equations if e.kind == "auxiliary"]
        return next(value for e in own if (value := solve_explicitly(e.residual, name)) is not None)

    conditions = {e.role.removeprefix("condition for "): e.residual for e in equations if e.kind == "condition"}
    for control in ("x", "y", "v__a", "v__b", "v__c"):
        derived = evaluate(conditions[control], NOW)
        assert np.ptp(derived[node]) < 1e-10, "a condition must be known in its own period"
        assert derived[0] == pytest.approx(slope(control) / slope("U"), rel=1e-5, abs=1e-6), text
    if first != "=":
        (complementarity,) = [e.residual for e in equations if e.multiplier_name == "m"]
        slack = signs[first] * (plain.value(drawn, NOW, {}) + drawn("x", NOW) - drawn("y", NOW))
        assert type(complementarity).__name__ == "min"
        np.testing.assert_allclose([evaluate(side, NOW) for side in complementarity.args], [drawn("m", NOW), slack])
