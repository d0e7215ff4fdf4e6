import html
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from matplotlib.mathtext import MathTextParser
from models import EXCHANGE, GROWTH, identities

import dsge
from dsge.output.mathematics import Latex
from dsge.output.notation import Notation
from dsge.readers.gcn.parser import parse
from dsge.support.display import figure

HOSTILE = r"<script>alert(1)</script> \input{/etc/passwd} 50% $x_ & ^~# caf" + "\u00e9 \u03b2"
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def latex(text):
    node = parse(identities(f"0 = {text};")).blocks[0].identities[0].right
    return Latex(Notation())(node).replace(r"\,", " ")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("K_d[-1]", r"K^{\mathrm{d}}_{t-1}"),
        ("C_ast[ss]", r"C^{\ast}_{\mathrm{ss}}"),
        ("LAMBDA<i,'H'>[1]", r"\Lambda^{\langle i,\mathrm{H}\rangle}_{t+1}"),
        ("z + a - (b - c)", "z + a - (b - c)"),
        ("a * b / (1 + c) * d", r"\frac{a b}{1 + c} d"),
        ("a / b / c", r"\frac{a}{b c}"),
        ("x_d^(1 / (1 - a))", r"(x^{\mathrm{d}})^{1/(1 - a)}"),
        ("-a^2 * 3", r"- a^{2}\cdot 3"),
        ("(-a)^2", "(- a)^{2}"),
        ("E[-1][pi[]]", r"\mathrm{E}_{t-1}\left[\pi_{t}\right]"),
        ("(SUM<j::S\\i> a) * b", r"\left(\sum\limits_{j\in \mathrm{S}\setminus\{i\}} a\right) b"),
    ],
)
def test_mathematics(text, expected):
    assert latex(text) == expected


def test_names_that_would_look_alike_are_spelt_out():
    notation = Notation(["Pi", "PI", "Phi"])
    assert [notation.symbol(name) for name in ("Pi", "PI", "Phi")] == [r"\mathit{Pi}", r"\mathit{PI}", r"\Phi"]


def test_a_files_own_latex_is_used_only_if_every_renderer_can_set_it():
    good = {"a": r"\hat y^*_{H}", "b": r"{\frac{W}{P}}", "c": r"\sigma_\varepsilon", "d": r"r^{\text{nat}}"}
    bad = [r"\input{file}", "x^a^b", "{x", "x}", "x$", "^^5cinput", r"\frac{a}", "", "a%", "{" * 500]
    notation = Notation(tex=good)
    assert notation.symbol("a", subscript="t") == r"{\hat{y}^{*}_{H}}_{t}"
    for name in good:
        MathTextParser("path").parse(f"${notation.symbol(name, subscript='t')}$")
        assert notation.symbol(name) != name
    assert {Notation(tex={"x": tex}).symbol("x") for tex in bad} == {"x"}


def headings(page):
    return [
        re.sub(r"^[\d.]+", "", re.sub("<.*?>", "", h))
        for h in re.findall(r"<h[23].*?>(.*?)</h[23]>", html.unescape(page))
    ]


def test_html_has_every_part_in_order_and_needs_no_network(tmp_path):
    solution = dsge.example("home_production").solve()
    page = solution.report(tmp_path / "r.html", reference="Y", variables=["Y", "K"]).read_text(encoding="utf-8")
    parts = iter(headings(page))
    wanted = "Index sets, Optimisation problem, Identities, First order conditions, First order conditions after"
    wanted += (
        ", Equilibrium relationships (before, Equilibrium relationships (after, Steady-state relationships (before"
    )
    wanted += (
        ", Free parameters, Shock covariance, Steady-state values, P:, Q:, R:, S:, Eigenvalues, Basic, Correlations"
    )
    wanted += ", Moments relative, Correlations of x(t+k), Autocorrelations, Variance dec, Check by simulation, Impulse"
    for start in wanted.split(", "):
        assert any(part.startswith(start) for part in parts), start
    assert f"{solution.moments().std['K']:.4f}" in page
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', page))
    for formula in re.findall(r"<math.*?</math>", page):
        assert "\\" not in "".join(ElementTree.fromstring(formula).itertext())  # a command that was not understood


def test_a_static_report_leaves_out_the_dynamic_parts(tmp_path):
    found = headings(dsge.loads(EXCHANGE).report(tmp_path / "r.html").read_text(encoding="utf-8"))
    assert {"Calibrating equations", "Calibrated parameters", "Equilibrium values"} <= set(found)
    assert not [heading for heading in found if re.search("Steady|Statistics|Impulse|solution", heading)]


@pytest.fixture
def labelled():
    return dsge.loads(GROWTH.replace("identities { ", f'identities {{ @name = "{HOSTILE}" ')).solve()


def test_html_escapes_the_users_text(labelled, tmp_path):
    page = labelled.report(tmp_path / "r.html", title=HOSTILE).read_text(encoding="utf-8")
    assert "<script" not in page
    assert html.unescape(page).count(HOSTILE) == 3


@needs_latex
def test_latex_escapes_the_users_text(labelled, tmp_path):
    path = labelled.report(tmp_path / "50% d\u00e9j\u00e0 #1" / "my $report.pdf", title=HOSTILE)
    assert path.read_bytes().startswith(b"%PDF")
    assert r"\input" not in labelled.report(tmp_path / "r.tex", title=HOSTILE).read_text(encoding="utf-8")


@needs_latex
def test_nothing_runs_off_the_page(smets_wouters, tmp_path):
    solution = smets_wouters.solve()
    source = solution.report(tmp_path / "sw.tex", variables=["Y"], periods=5).read_text(encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "sw.tex"], cwd=tmp_path, capture_output=True, check=True
    )
    assert b"Overfull" not in done.stdout
    assert all(figure(abs(value)) in source for value in solution.P.loc["R"])


def test_an_unknown_format(labelled, tmp_path):
    with pytest.raises(dsge.ParameterError, match=r"\.html, \.tex or \.pdf"):
        labelled.report(tmp_path / "r.docx")


def test_results_show_in_a_notebook_and_a_terminal(labelled):
    for result in (labelled.model, labelled, labelled.steady_state, labelled.moments()):
        assert "<table" in result._repr_html_()
        assert "object at" not in repr(result)
    assert "<math" in labelled.model._repr_html_()
    assert "0.3000" in repr(labelled)
