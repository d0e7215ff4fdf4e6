"""The macro processor: what it writes, where its errors point, and its limits."""

import pytest

import dsge
from dsge.cli import main
from dsge.readers.dynare.macros.processor import expand

MODEL = "var y; varexo e; parameters rho; rho = 0.5;\nmodel; y = rho*y(-1) + e; end;\n"


def expanded(text, **files):
    return " ".join(expand(text, (), lambda name, folders: files.get(name)).text.split())


@pytest.mark.parametrize(
    ("expression", "shown"),
    [
        ("1 + 2 * 3 - 4 / 8", "6.5"),
        ("-2^2", "-4"),
        ("1 < 2 && !(3 == 4) || false", "true"),
        ('"a" + "b"', "ab"),
        ('"abcde"[2:4]', "bcd"),
        ("[1:2]", "[[1, 2]]"),
        ("1:4", "[1, 2, 3, 4]"),
        ("6:-2:1", "[6, 4, 2]"),
        ("[1, 2] + [2, 3]", "[1, 2, 2, 3]"),
        ("[1, 2, 3] - [2]", "[1, 3]"),
        ("[1, 2] | [2, 3]", "[1, 2, 3]"),
        ("[1, 2] & [2, 3]", "[2]"),
        ("[1, 2] * [3]", "[(1, 3), (2, 3)]"),
        ("length([1, 2]^3)", "8"),
        ("[5, 6, 7][[1, 3]]", "[5, 7]"),
        ("2 in [1, 2]", "true"),
        ("[k^2 for k in 1:4 when mod(k, 2) == 0]", "[4, 16]"),
        ("[k in 1:5 when k > 3]", "[4, 5]"),
        ("[a + b for (a, b) in [1, 2] * [10]]", "[11, 12]"),
        ("sum(1:10) + max(1, 2) + floor(2.7) + sqrt(9)", "62"),
        ('(string) 3 + "x"', "3x"),
        ('(real) "2.5" * 2', "5"),
        ("isempty([]) && isreal(1) && !defined(nothing)", "true"),
    ],
)
def test_expressions(expression, shown):
    assert expanded(f"@{{{expression}}}") == shown


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("@#define n = 2\n@#if n == 1\na\n@#elseif n == 2\nb\n@#else\nc\n@#endif", "b"),
        ("@#ifdef n\na\n@#endif\n@#ifndef n\nb\n@#endif", "b"),
        ("@#define flag\n@#if flag\na\n@#endif", "a"),
        ('@#for c in ["H", "F"]\n@#for k in 1:2\nx_@{c}@{k}\n@#endfor\n@#endfor', "x_H1 x_H2 x_F1 x_F2"),
        ("@#for (i, j) in (1:2)^2 when i != j\n@{i}@{j}\n@#endfor", "12 21"),
        ("@#define k = 1\n@#define f(x) = x + k\n@#define k = 10\n@{f(1)}", "11"),
        ("@#define a = [1, \\\\\n  2] // both\n  @# define b = a[2]\n@{b}", "2"),
        ("@#if 0\n@{never_defined}\n@#endif\na", "a"),
        ('@#define name = "part"\n@#include name\n@{inner}', "x 3"),
    ],
)
def test_directives(text, result):
    assert expanded(text, part="@#define inner = 3\nx") == result


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\n@#if 1\na", "(?s)line 2.*no @#endif"),
        ("@#for k in 1:2\n@#endif", "(?s)line 2.*needs its @#endfor"),
        ("@#defin a = 1", "Did you mean @#define"),
        ("@#define size = 1\n\nx@{sise}", "(?s)line 3.*Did you mean 'size'"),
        ("@#define a = 'b'", "double quotes"),
        ("@{[1, 2][3]}", "line 1"),
        ('@#error "choose a " + "country"', "choose a country"),
        ('@#include "absent.mod"', "cannot find the included file 'absent.mod'"),
    ],
)
def test_mistakes(text, words):
    with pytest.raises(dsge.ModelError, match=words):
        expanded(text)


@pytest.mark.parametrize(
    "text",
    [
        "@#for k in 1:1e12\nx\n@#endfor",
        "@#for i in 1:9999\n@#for j in 1:9999\n@#endfor\n@#endfor",
        '@#include "itself"',
        "@#define f(x) = f(x) + f(x)\n@{f(1)}",
        '@#define s = "ab"\n@#for k in 1:99\n@#define s = s + s\n@#endfor',
        "@#define a = [1]\n@#for k in 1:99\n@#define a = [a, a]\n@#endfor\n@{a}",
        "@{(1:99)^9}",
        "@#for k in 1:99999\n" + "x" * 9999 + "\n@#endfor",
    ],
    ids=lambda text: text[:30],
)
def test_what_would_never_end_is_refused(text):
    with pytest.raises(dsge.ModelError, match="limit"):
        expanded(text, itself='@#include "itself"\n@#include "itself"')


def test_defines_from_python_the_command_line_and_the_first_line(tmp_path, capsys):
    path = tmp_path / "m.mod"
    path.write_text("// --+ options: -DR=0.1 +--\n" + MODEL + "rho = @{R};\n")
    assert dsge.load(path).parameters["rho"] == 0.1
    assert dsge.load(path, defines={"R": 0.2}).parameters["rho"] == 0.2
    path.write_text(MODEL + "rho = @{R[2]}; shocks; var e = 1; end; stoch_simul(irf=0);")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["run", str(path), "-DR=[0.1,0.4321]"])
    assert "0.4321" in capsys.readouterr().out


def test_an_error_points_into_the_included_file_through_a_loop(tmp_path):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts" / "Equations.inc").write_text("// one\n@#for k in 1:2\nx@{k} = e + mistake;\n@#endfor\n")
    (tmp_path / "m.mod").write_text('var x1 x2; varexo e;\nmodel;\n@#include "parts\\equations.inc"\nend;')
    with pytest.raises(dsge.ModelError, match="'mistake' is not declared") as caught:
        dsge.load(tmp_path / "m.mod")
    position = caught.value.problems[0].position
    assert (position.file, position.line, position.column) == ("parts\\equations.inc", 3, 13)
    assert "x@{k} = e + mistake;" in str(caught.value)


def test_an_error_after_an_include_keeps_its_own_line(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "long.mod").write_text(MODEL + "\n" * 50)
    (tmp_path / "m.mod").write_text('@#includepath "lib"\n@#include "long.mod"\nshocks; var u = 1; end;')
    with pytest.raises(dsge.ModelError, match=r"(?s)line 3\b.*'u' is not declared"):
        dsge.load(tmp_path / "m.mod")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_endings(tmp_path, encoding, newline):
    def saved(name, text):
        (tmp_path / name).write_bytes(text.replace("\n", newline).encode(encoding))
        return tmp_path / name

    saved("part.mod", "% Galí, à la française\nrho = 0.25;\n")
    text = "// Schmitt-Grohé\n" + MODEL + '@#include "part.mod"\n'
    assert dsge.load(saved("m.mod", text)).parameters["rho"] == 0.25
    with pytest.raises(dsge.ModelError, match=r"line 5\b"):
        dsge.load(saved("m.mod", text + "varobs z;"))


def test_a_string_is_filled_in_when_it_is_evaluated():
    assert expanded('@#define f(a, b) = "@{a}_of_@{b + 1}"\n@{f("x", 1)} @{f("y", 2)}') == "x_of_2 y_of_3"


@pytest.mark.parametrize(
    "loop",
    [
        "@#for k in [1:3]",
        "@#define lags = [1:3]\n@#for k in lags",
        "@#for j in [1:3]\n@#define all = j\n@#endfor\n@#for k in all",
    ],
)
def test_a_range_in_brackets_has_its_old_meaning_where_todays_makes_no_sense(loop):
    text = f"var y; varexo e; model; y = e\n{loop}\n+ @{{k}}*e(-@{{k}})\n@#endfor\n; end;"
    response = dsge.loads(text, language="dynare").solve().irf(5, impulse="unit")["e"]["y"]
    assert list(response) == pytest.approx([1, 1, 2, 3, 0])
