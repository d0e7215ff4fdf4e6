"""The interpreter, the compiled code and SymPy's own evaluation agree, at the edges of each domain too."""

import math
import random
from functools import cache
from itertools import product

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal

from dsge._core import engine
from dsge.codegen.derivatives import Differentiator, reverse, sparse_derivatives
from dsge.codegen.graph import Graph
from dsge.codegen.lowering import Lowering, PowerSharing
from dsge.codegen.native import extension
from dsge.codegen.tape import Routine, Tape
from dsge.symbolic import algebra
from dsge.symbolic.atoms import Name, function_of, is_power
from dsge.symbolic.calculus import SteadyGradients, partial
from dsge.symbolic.functions import FUNCTIONS
from dsge.symbolic.steady_form import steady_slope

NAMES = [Name("x", 0), Name("y", 0), Name("p")]
EDGES = [0.0, 1.0, -1.0, 0.5, -0.5, 2.0, -3.0, 1 - 2**-53, 1 + 2**-52, 1e-300, -1e-300, 40.0, -40.0, 709.0]
EXTREMES = [-0.0, 5e-324, 710.0, 1e308, -1e308, math.inf, -math.inf, math.nan]
UNDEFINED = sympy.nan


def indicator(relation):
    return lambda a, b: sympy.Piecewise((1, relation(a, b)), (0, True))


# Each function as SymPy has it, so that the table's values and derivatives are held to something else.
SYMPYS = {name: getattr(sympy, name, None) for name in FUNCTIONS} | {
    "log10": lambda x: sympy.log(x) / sympy.log(10),
    "cbrt": lambda x: sympy.Piecewise((sympy.cbrt(x), x >= 0), (-sympy.cbrt(-x), True)),
    "pnorm": lambda x: sympy.erfc(-x / sympy.sqrt(2)) / 2,
    "dnorm": lambda x: sympy.exp(-(x**2) / 2) / sympy.sqrt(2 * sympy.pi),
    "abs": sympy.Abs,
    "max": sympy.Max,
    "min": sympy.Min,
    "less": indicator(sympy.Lt),
    "less_equal": indicator(sympy.Le),
    "greater": indicator(sympy.Gt),
    "greater_equal": indicator(sympy.Ge),
    "equal": indicator(lambda a, b: sympy.Eq(a - b, 0)),
    "not_equal": indicator(lambda a, b: sympy.Ne(a - b, 0)),
}


def random_expression(rng, leaves, depth):
    if depth == 0:
        return rng.choice(leaves) if rng.random() < 0.8 else sympy.Rational(rng.randint(-4, 6), rng.choice([1, 2, 3]))
    a, b = (random_expression(rng, leaves, rng.choice([depth - 1, rng.randrange(depth)])) for _ in range(2))
    function = rng.choice(list(FUNCTIONS.values()))
    exponent = sympy.Rational(rng.choice([-5, -2, -1, 1, 2, 3, 7]), rng.choice([1, 1, 2, 3]))
    ways = [
        lambda: a + b,
        lambda: a - b,
        lambda: algebra.product([a, b]),
        lambda: algebra.product([a, algebra.power(b, -sympy.S.One)]),
        lambda: algebra.power(a, b),
        lambda: algebra.power(a, exponent),
        *[lambda: algebra.call(function.name, *(a, b)[: function.arity])] * 4,
    ]
    try:
        return rng.choice(ways)()
    except algebra.Undefined:
        return a


@cache
def sympys_value(node, point, digits):
    """Step by step: UNDEFINED if a step leaves the real numbers, and None if it is infinite or leaves the doubles."""
    if node.is_Atom:
        value = sympy.Float(dict(point)[node], digits) if node.is_Symbol else node
    else:
        arguments = [sympys_value(argument, point, digits) for argument in node.args]
        if any(argument is None for argument in arguments):
            return None
        if UNDEFINED in arguments:
            return None if is_power(node) and {0, 1} & set(map(float, arguments)) else UNDEFINED  # 1^z is 1
        value = operation(node)(*arguments)
    value = value.evalf(digits)
    if not value.is_finite or not (value.is_zero or 1e-300 <= abs(value) <= 1e300):
        return None
    return value if value.is_real else UNDEFINED


def operation(node):
    if is_power(node):
        return lambda a, b: a ** (int(b) if float(b).is_integer() else b) if abs(b) < 1e4 else sympy.oo
    if function := function_of(node):
        return lambda *x: SYMPYS[function.name](*x) if abs(x[0]) < 1e4 or not function.smooth else sympy.oo
    return node.func


def expected(expression, values, names=NAMES):
    """NaN outside the domain. None where doubles cannot be expected to get it: the answer turns on rounding."""
    exact, rounded = (sympys_value(expression, tuple(zip(names, values, strict=True)), digits) for digits in (40, 15))
    if exact is None or rounded is None or (exact is UNDEFINED) != (rounded is UNDEFINED):
        return None
    return float(exact) if exact is UNDEFINED or abs(exact - rounded) <= 1e-13 * abs(exact) else None


def routine_of(expressions, names=NAMES, lowering=Lowering):
    graph = Graph()
    lower = lowering(graph, lambda name: graph.input(names.index(name)), frozenset())
    return graph.routine([lower(expression) for expression in expressions])


def gradients_of(routine):
    graph = Graph()
    differentiator = Differentiator(graph, range(len(NAMES)))
    gradients = map(differentiator.gradient, graph.replay(routine, map(graph.input, routine.inputs)))
    return graph.routine([gradient.get(k, graph.zero) for gradient in gradients for k in range(len(NAMES))])


CALLS = [algebra.call(function.name, *NAMES[: function.arity]) for function in FUNCTIONS.values()]
RANDOM = [random_expression(random.Random(seed), NAMES, 2 + seed % 3) for seed in range(150)]
SLOPES = [partial(expression, name) for expression in RANDOM for name in NAMES]
POINTS = [tuple(random.Random(k).choices(EDGES[:7], k=3)) for k in range(5)] + [(0.3, 0.8, 1.7), (1.2, -0.4, 0.6)]


@pytest.fixture(scope="module")
def tape():
    """The table's calls and the random expressions; their gradients; SymPy's derivatives; third derivatives."""
    values = [routine_of(CALLS), routine_of(RANDOM)]
    third = sparse_derivatives(routine_of(RANDOM[:40]), range(3), 3)[0]
    return Tape(3, [*values, *map(gradients_of, values), routine_of(SLOPES, lowering=PowerSharing), third])


def run(tape, routine, point):
    return engine.Runner(tape).run(routine, np.array(point, float))


def test_the_compiled_code_gives_the_interpreters_very_bits(tape):
    compiled, interpreted = engine.Runner(tape, extension.load(tape)), engine.Runner(tape)
    assert compiled.compiled
    assert not interpreted.compiled
    assert {name for routine in tape.routines for name, _ in routine.instructions()} == set(engine.OPERATIONS)
    edges = np.array(list(product(EDGES + EXTREMES, repeat=3)))[::3]
    points = np.vstack([edges, np.random.default_rng(0).normal(0.5, 1, (300, 3))])
    for routine in range(len(tape.routines)):
        ours, theirs = (runner.run_rows(routine, np.empty(0), points) for runner in (compiled, interpreted))
        assert_array_equal(ours, theirs)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_sympys_value_and_derivatives(tape, name):
    function, row = FUNCTIONS[name], list(FUNCTIONS).index(name)
    symbols = sympy.symbols("a b", real=True)[: function.arity]
    theirs = SYMPYS[name](*symbols)
    for point in product(EDGES, [0.0, 1.0, -3.0] if function.arity > 1 else [0.0], [0.0]):
        at = dict(zip(symbols, map(sympy.Rational, point), strict=False))
        exact, ours = SYMPYS[name](*at.values()).evalf(30), run(tape, 0, point)[row]
        if not exact.is_real:
            assert not math.isfinite(ours), point
            with pytest.raises(ValueError, match=r"domain|expected"):
                function.value(*point[: function.arity])
            continue
        assert_allclose([ours, function.value(*point[: function.arity])], float(exact), 1e-12, err_msg=str(point))
        if not function.smooth and point[0] == point[1]:
            continue
        for k, symbol in enumerate(symbols):
            slope = theirs.diff(symbol).subs(at).evalf(30)
            ours = run(tape, 2, point)[3 * row + k]
            if slope.is_real:
                assert_allclose(ours, float(slope), 1e-12, 1e-16 * (name == "tanh"), err_msg=str(point))
            else:
                assert not math.isfinite(ours), point


@pytest.mark.parametrize("point", [(math.nan, 1, 1), (math.nan, math.nan, 1)])
def test_no_function_hides_a_nan(tape, point):
    assert np.isnan(run(tape, 0, point)).all()


def test_random_expressions_have_sympys_values_and_domains(tape):
    pairs = [(expected(e, p), ours) for p in POINTS for e, ours in zip(RANDOM, run(tape, 1, p), strict=True)]
    theirs, ours = np.array([pair for pair in pairs if pair[0] is not None]).T
    assert np.isfinite(theirs).sum() > 500
    assert np.isnan(theirs).sum() > 100
    assert_allclose(ours, theirs, rtol=1e-10, atol=1e-15)


def test_random_expressions_have_sympys_derivatives(tape):
    compared = 0
    for point in POINTS[2:]:
        for k, pair in enumerate(zip(run(tape, 3, point), run(tape, 4, point), strict=True)):
            value, slope = expected(RANDOM[k // 3], point), expected(SLOPES[k], point)
            if value is not None and slope is not None and math.isfinite(value + slope):
                assert_allclose(pair, slope, rtol=1e-9, atol=1e-13, err_msg=f"{RANDOM[k // 3]} at {point}")
                compared += slope != 0
    assert compared > 400


def test_a_sweep_is_the_weighted_sum_of_gradients_and_ignores_what_has_no_weight(tape):
    point = np.array(POINTS[-1])
    gradients = run(tape, 3, point).reshape(-1, 3)
    finite = np.isfinite(gradients).all(axis=1) & np.isfinite(run(tape, 1, point))
    assert not finite.all()
    weights = np.random.default_rng(0).normal(size=len(RANDOM)) * finite / (1 + np.nan_to_num(abs(gradients)).max(1))
    swept = engine.Runner(tape).sweep(engine.Runner(reverse(Tape(3, tape.routines[:2]))), 1, point, weights)
    assert_allclose(swept, weights[finite] @ gradients[finite], rtol=1e-10)


def test_all_slopes_at_once_are_the_slopes_one_by_one():
    dated = [Name("x", 1), Name("x", 0), Name("x", -1), Name("y", 0), Name("e", 0)]
    steady, shocks, compared = [Name("x", "ss"), Name("y", "ss"), Name("p")], frozenset("e"), 0
    for seed in range(250):
        expression = random_expression(random.Random(seed), [*dated, Name("p"), dated[1] - dated[2]], 3)
        try:
            together = SteadyGradients(shocks)(algebra.expect(expression))
        except algebra.Undefined:
            continue
        apart = [steady_slope(expression, name, shocks) for name in together]
        tape = Tape(3, [routine_of(each, steady) for each in (together.values(), apart)])
        for point in POINTS[-2:]:
            if math.isfinite(expected(algebra.steady(expression, shocks), point, steady) or math.nan):
                ours, theirs = (np.nan_to_num(run(tape, k, point), False, *[np.inf] * 3) for k in (0, 1))
                assert_allclose(ours, theirs, rtol=1e-9, atol=1e-13, err_msg=str(expression))
                compared += len(apart)
    assert compared > 400


@pytest.mark.parametrize(
    "routine",
    [Routine([3], [], [], [0]), Routine([0], [], [0, 0, 1, 0], [1]), Routine([0], [], [999, 0, 0, 0], [1])],
    ids=["slot", "register", "operation"],
)
def test_a_damaged_tape_is_refused(routine):
    with pytest.raises(ValueError, match="does not exist"):
        engine.Runner(Tape(3, [routine]))
