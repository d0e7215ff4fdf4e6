"""Which back end runs, and what a user is told when the compiled one cannot."""

import os
import subprocess
import sys
import sysconfig
import warnings

import numpy as np
import pytest
from models import GROWTH, identities

import dsge
from dsge.codegen import backend
from dsge.codegen.backend import Runners
from dsge.codegen.native import build, toolchain
from dsge.codegen.tape import CODES, MULTIPLY, Routine, Tape

pytestmark = pytest.mark.skipif(os.name == "nt", reason="hides the compiler by its POSIX names")

ESTIMATE = f"""
import dsge, numpy, pandas
for beta in "0.95", "0.96":
    model = dsge.loads({GROWTH!r}.replace("0.95", beta)).with_parameters({{"sd(e)": 0.1}})
    data = model.solve().simulate(60, seed=0)[["Y"]]
    print(set(model.solve_batch(pandas.DataFrame({{"alpha": [0.2, 0.4]}})).status) == {{"ok"}})
posterior = model.posterior(data, {{"rho": dsge.Prior("beta", 0.6, 0.2)}})
fit = posterior.sample("rwmh", draws=200, seed=1, chains=2, burn_in=100, threads=1)
print(repr(posterior([0.7])), repr(float(fit.draws["rho"].mean())))
"""


@pytest.fixture(autouse=True)
def left_to_choose(monkeypatch):
    monkeypatch.delenv("DSGE_BACKEND", raising=False)
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(backend, "_warned", set())


def times(factor):
    """A tape that no other test has compiled."""
    return Runners(Tape(1, [Routine([0], [factor], [CODES[MULTIPLY], 0, 1, 0], [2])]))


def test_a_single_solution_is_interpreted_and_a_loop_is_compiled(monkeypatch):
    runners = times(3.0)
    assert [runners.choose(loop).compiled for loop in (False, True)] == [False, True]
    assert runners.choose(loop=True).run(0, np.array([2.0])) == [6]
    for name, compiled in (("compiled", True), (" Interpreted ", False)):
        monkeypatch.setenv("DSGE_BACKEND", name)
        assert [runners.choose(loop).compiled for loop in (False, True)] == [compiled, compiled]
    monkeypatch.setenv("DSGE_BACKEND", "fast")
    with pytest.raises(dsge.BuildError, match=r"'fast'.*'compiled' or 'interpreted'"):
        runners.choose()


def test_estimation_with_no_compiler_warns_once_and_gives_the_compiled_results(tmp_path, capsys):
    environment = os.environ | {"PATH": str(tmp_path), "DSGE_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-Walways", "-c", ESTIMATE]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stderr.count("would be faster compiled") == 1
    assert toolchain.install_advice("compiler") in done.stderr
    assert not list((tmp_path / "cache").glob("*.so"))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "this loop would be faster")
        exec(ESTIMATE)
    assert done.stdout == capsys.readouterr().out
    assert done.stdout.startswith("True\nTrue\n")


def test_a_single_solution_needs_no_compiler_unless_one_is_demanded(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with warnings.catch_warnings(action="error"):
        assert dsge.loads(identities("never_built[] = 19;")).steady_state().values["never_built"] == 19
    monkeypatch.setenv("DSGE_BACKEND", "compiled")
    with pytest.raises(dsge.BuildError, match=r"C compiler .* was not found.*install"):
        dsge.loads(identities("never_built[] = 23;")).steady_state()


def refusal(monkeypatch):
    monkeypatch.setenv("DSGE_BACKEND", "compiled")
    with pytest.raises(dsge.BuildError) as caught:
        times(5.0).choose()
    return str(caught.value)


def test_missing_headers_are_named(monkeypatch, tmp_path):
    monkeypatch.setattr(sysconfig, "get_paths", lambda: {"include": str(tmp_path)})
    assert toolchain.install_advice("headers") in refusal(monkeypatch)


def test_a_missing_package_is_not_blamed_on_the_compiler(monkeypatch):
    monkeypatch.setitem(sys.modules, "setuptools", None)
    message = refusal(monkeypatch)
    assert message.endswith("pip install setuptools")
    assert "C compiler" not in message


def test_nor_is_a_broken_one(monkeypatch, tmp_path):
    (tmp_path / "setuptools.py").write_text("raise AttributeError('half upgraded')")
    monkeypatch.setattr(sys, "path", [sys.path[0], str(tmp_path), *sys.path[1:]])
    message = refusal(monkeypatch)
    assert "AttributeError: half upgraded" in message
    assert "C compiler" not in message


def test_a_failing_compiler_is_quoted_and_a_loop_goes_on(monkeypatch, tmp_path):
    (compiler := tmp_path / "cc").write_text("#!/bin/sh\necho 'licence expired'; exit 1")
    compiler.chmod(0o755)
    monkeypatch.setenv("CC", str(compiler))
    with pytest.warns(dsge.DsgeWarning, match=r"(?s)C compiler '.*cc' failed.*licence expired"):
        assert times(5.0).choose(loop=True).run(0, np.array([2.0])) == [10]


def test_a_build_survives_an_untidy_environment(monkeypatch):
    """Python names a compiler that is not here, CC is blank, warnings are errors, and CFLAGS asks for fast math."""
    real = sysconfig.get_config_var
    monkeypatch.setattr(
        sysconfig, "get_config_var", lambda name: "builders-cc -pthread" if name == "CC" else real(name)
    )
    for name, value in {"CC": " ", "LDSHARED": "", "PYTHONWARNINGS": "error", "CFLAGS": "-Ofast -Werror"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("DSGE_BACKEND", "compiled")
    assert times(0.5).choose().run(0, np.array([4e-323])).tobytes() == np.float64(2e-323).tobytes()


def test_the_users_own_folder_is_kept_from_a_build_unless_it_holds_the_tools(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    assert str(tmp_path) not in build._environment()["PYTHONPATH"]
    (tmp_path / "Cython").mkdir()
    (tmp_path / "Cython" / "__init__.py").touch()
    monkeypatch.delitem(sys.modules, "Cython", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:1] + sys.path[2:])
    assert build._environment()["PYTHONPATH"].split(os.pathsep)[0] == str(tmp_path)
