"""A wrong model is refused with its line, a caret and a remedy."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import AR1, EXCHANGE, GROWTH, identities

import dsge
from dsge.examples import example_path
from dsge.support import limits

SET = "indexsets { S = {'a', 'b'}; };"
CASES = {
    "semicolon": (GROWTH.replace("* E[][U[1]]; }", "* E[][U[1]] }"), 4, "';'"),
    "bracket": (GROWTH.replace("log(C[])", "log(C[]"), 4, "never closed"),
    "brace": (GROWTH.removesuffix("};\n"), 2, "ends before"),
    "section": (GROWTH.replace("controls", "contrls"), 3, "Did you mean 'controls'"),
    "keyword": (GROWTH.replace("block", "blok"), 2, "Did you mean 'block'"),
    "function": (GROWTH.replace("log(C", "ln(C"), 4, "Did you mean 'log'"),
    "product": (GROWTH.replace("beta * E", "beta E"), 4, "needs '*'"),
    "greek": (GROWTH.replace("beta *", "\u03b2 *"), 4, "outside a comment"),
    "strict inequality": (GROWTH.replace("K[] = A", "K[] < A"), 5, "written with '<=' or '>='"),
    "typeset inequality": (GROWTH.replace("K[] = A", "K[] \u2264 A"), 5, "written with '<=' or '>='"),
    "reversed inequality": (GROWTH.replace("K[] = A", "K[] =< A"), 5, "written with '<=' or '>='"),
    "two inequalities": (GROWTH.replace("C[] + K[] = A", "0 <= K[] <= A"), 5, "has one inequality"),
    "inequality as identity": (GROWTH.replace("Y[] = A", "Y[] >= A"), 6, "belongs in an agent's"),
    "inequality without a control": (GROWTH.replace("K[-1]; };", "K[-1]; A[] <= 2; };"), 5, "holds no control"),
    "excluded inequality": (GROWTH.replace("K[-1]; };", "K[-1]; @exclude C[] <= 2; };"), 5, "cannot be excluded"),
    "inequality without an agent": ("block M {\nconstraints { x[] >= 1; }; };", 2, "what gives way"),
    "one pair": (GROWTH.replace("E[][U[1]]", "E[U[1]]"), 4, "two pairs of brackets"),
    "with t": (GROWTH.replace("A[-1]", "A[t-1]"), 6, "without t"),
    "comma": (GROWTH.replace("0.95", "0,95"), 8, "decimal point"),
    "no shock": (GROWTH.replace("shocks { e[]; };", ""), 6, "likeliest is 'e'"),
    "period": (GROWTH.replace("U[1]", "U[t]"), 4, "not a period"),
    "misspelt": (identities("output[] = 1; c[] = ouput[];"), 3, "Did you mean 'output'"),
    "both kinds": (identities("g[] = g + 1;"), 3, "both as a variable and as a parameter"),
    "set twice": (identities("x[] = a;", "", "a = 1; a = 2;"), 5, "set twice"),
    "circle": (identities("x[] = a;", "", "a = b; b = a;"), 5, "depend on each other"),
    "unused control": (GROWTH.replace("C[], K[];", "C[], K[], N[];"), 3, "'N' does not affect"),
    "shock as control": (
        GROWTH.replace("C[], K[];", "C[], K[], e[];").replace("log(C[])", "log(C[]) + e[]"),
        3,
        "is a shock",
    ),
    "no objective": ("block A { controls { x[]; }; };", 1, "no objective"),
    "idle multiplier": ("block A { constraints { x[] = 1 : m[]; }; };", 1, "has no multiplier 'm'"),
    "idle reference": (GROWTH + "block B { constraints { focs @ PLANNER; }; };", 10, "cannot take over"),
    "kink": (GROWTH.replace("log(C[])", "log(max(C[], 1))"), 4, "'C' is chosen in block PLANNER, so it cannot stand"),
    "own definition": ("block A { definitions { u[] = u[-1]; }; identities { x[] = u[]; }; };", 1, "depends on itself"),
    "far definition": (
        "block A { definitions { u[] = 1; }; };" + identities("x[] = u[];"),
        3,
        "other blocks cannot see",
    ),
    "stray index": (identities("<i::S> x<i>[] = x<j>[-1];", before=SET), 3, "'j' runs over no set"),
    "unknown set": (identities("<i::T> x<i>[] = 1;", before=SET), 3, "unknown set 'T'"),
    "set check": ("indexsets { A = {'a'}; A == 0? };" + AR1, 1, "On one side only: a"),
    "later block": (GROWTH.replace("C[], K[];", "C[] @ FIRM, K[];"), 3, "no block 'FIRM' comes before"),
    "calibration count": (identities("x[] = a + b;", "", "x[ss] = 1 -> a, b;"), 5, "1 calibrating equation for 2"),
    "division": (identities("x[] = 1 / (2 - 2);"), 3, "divides by zero"),
    "imaginary": (identities("x[] = sqrt(-1);"), 3, "not a real number"),
    "no block": ("# nothing", None, "no block"),
    "code": (identities("x[] = __import__('os');"), 3, "unexpected"),
}
DOUBLING = "".join(f"d{k + 1}[] = log(d{k}[]) + exp(d{k}[]);" for k in range(40))
PAST_A_LIMIT = {
    "file": "#" * (limits.MODEL_BYTES + 1),
    "brackets": identities(f"x[] = {'(' * 5000}1{')' * 5000};"),
    "signs": identities(f"x[] = {'-' * 5000}1;"),
    "powers": identities(f"x[] = {'a^' * 5000}1;"),
    "set": "indexsets { S = {'1' .. '999999999999'}; };" + AR1,
    "equations": identities("<i::S><j::S> x<i,j>[] = 1;", before="indexsets { S = {'1' .. '5000'}; };"),
    "terms": identities("x[] = SUM<i::S> SUM<j::S> a<i,j>;", before="indexsets { S = {'1' .. '5000'}; };"),
    "definitions": f"block A {{ definitions {{ {DOUBLING} }}; identities {{ d0[] = d40[]; }}; }};",
    "lag": identities("x[] = x[-9999999];"),
    "tower": identities("x[] = 9^9^9^9;"),
    "hidden tower": identities("x[] = ((((3 * a)^60)^60)^60)^60;"),
    "number": identities("x[] = 1e999999999;"),
    "name": identities(f"{'x' * 300}[] = 1;"),
}


@pytest.mark.parametrize("case", CASES)
def test_message(case):
    text, line, words = CASES[case]
    with pytest.raises(dsge.ModelError) as caught:
        dsge.loads(text)
    assert words in str(caught.value)
    assert caught.value.line == line
    assert ("^\n" in f"{caught.value}\n") == (line is not None)


@pytest.mark.parametrize(
    ("written", "remedy"),
    [
        ("x(+1)", "A period stands in square brackets: x[1]."),
        ("x(10)", "A period stands in square brackets: x[10]."),
        ("x(-2)", "A period stands in square brackets: x[-2]."),
        ("x(t-1)", "A period stands in square brackets: x[-1]."),
        ("x(t+1)", "A period stands in square brackets: x[1]."),
        ("x(0)", "A period stands in square brackets: x[]."),
        ("x[](+1)", "A period stands inside the square brackets: x[-1], x[] and x[1]."),
        ("STEADY_STATE(k)", "A steady state is written k[ss]."),
        ("diff(k)", "Write k[] - k[-1]."),
        ("E(x[1])", "An expectation is written E[][...]."),
        ("EXPECTATION(-1)(x[])", "An expectation formed a period ago is written E[-1][...]."),
        ("ln(x[])", "Did you mean 'log'?"),
        ("ln(2)", "Did you mean 'log'?"),
        ("EXP(x[])", "Did you mean 'exp'?"),
        ("normcdf(x[])", "Did you mean 'pnorm'?"),
        ("sqr(f(x[]) + 1)", "Did you mean 'sqrt'? A product needs '*': sqr * (...)."),
        ("pow(x[], 2)", "A power is written a^b."),
        ("max(x[], 1, 2)", "Write max(a, max(b, c)) for three."),
        ("log(0,5)", "A number has a decimal point: 0.99."),
        ("1 /* one */", "A comment starts with '#' and runs to the end of its line."),
    ],
)
def test_a_habit_of_another_language_gets_our_spelling(written, remedy):
    with pytest.raises(dsge.ModelError) as caught:
        dsge.loads(identities(f"y[] = 2 * {written};"))
    assert caught.value.problems[-1].remedy == remedy


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_limit(case):
    with pytest.raises(dsge.ModelError, match="limit"):
        dsge.loads(PAST_A_LIMIT[case])


def test_several_faults_in_one_go_and_the_error_pickles(tmp_path):
    path = tmp_path / "m.gcn"
    path.write_text(
        GROWTH.replace("controls", "contrls").replace("log(C[])", "log(C[]").replace("beta = 0.95", "beta = * 1")
    )
    with pytest.raises(dsge.ModelError) as caught:
        dsge.load(path)
    assert [problem.position.line for problem in caught.value.problems] == [3, 4, 8]
    assert f"{path}, line 8" in str(pickle.loads(pickle.dumps(caught.value)))


def test_walras_law_is_named():
    text = EXCHANGE.replace("p<'a'>[] = 1;", "p<'a'>[] = 1;\nSUM<h::H>(C<h,'a'>[]) = SUM<h::H>(own<h,'a'>);")
    with pytest.raises(dsge.ModelError, match="this one is redundant by Walras' law") as caught:
        dsge.loads(text)
    assert caught.value.line == 12
    with pytest.raises(dsge.ModelError, match="1 equation too many"):  # this surplus contradicts the rest
        dsge.loads(EXCHANGE.replace("p<'a'>[] = 1;", "p<'a'>[] = 1; p<'b'>[] = 99;"))


PIECES = [
    *"[](){}<>;,=+-*/^:@~'\"\\|&?#.019 \nxE\0\u00e9",
    "[]",
    "[-1]",
    "[ss]",
    "SUM",
    "::",
    "->",
    "E[][",
    "block",
    "1e308",
]


def damaged(text, edits):
    for place, length, piece in edits:
        at = int(place * len(text))
        text = text[:at] + piece + text[at + length :]
    return text


@settings(max_examples=300)
@given(
    st.sampled_from([GROWTH, EXCHANGE, example_path("home_production").read_text()]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(["", *PIECES])), min_size=1, max_size=3),
)
def test_damaged_text_gives_a_model_or_a_model_error(text, edits):
    try:
        assert dsge.loads(damaged(text, edits)).variables
    except dsge.ModelError as error:
        message = str(error)
        assert message
