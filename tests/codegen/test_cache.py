"""Builds and the cache, each in new processes with a cache of their own."""

import errno
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest
from models import GROWTH, identities

import dsge
from dsge.codegen import cache
from dsge.codegen.native.printer import print_tape
from dsge.support import files

SCRIPT = f"""
import sys, dsge
print(round(dsge.loads({GROWTH!r}).with_parameters(alpha=0.25).solve().P.loc["K", "K"], 9))
print(sorted({{"sympy", "Cython.Compiler.Main", "lark", "matplotlib", "scipy.stats"}} & set(sys.modules)))
"""
pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX permissions and shell scripts")


def start(folder, **variables):
    environment = os.environ | {"DSGE_CACHE_DIR": str(folder), "DSGE_BACKEND": "compiled"} | variables
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT], env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def finish(process):
    output, errors = process.communicate()
    assert output.startswith("0.25\n"), errors
    return output.splitlines()[1], errors


def test_racing_builds_then_a_hit_then_damaged_entries(tmp_path):
    folder = tmp_path / "cache"
    for process in [start(folder) for _ in range(3)]:
        assert "sympy" in finish(process)[0]
    assert finish(start(folder))[0] == "[]"
    assert {path.stat().st_mode & 0o077 for path in (folder, *folder.iterdir())} == {0}
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "sympy" in finish(start(folder))[0]
    assert finish(start(folder))[0] == "[]"


def test_a_kill_in_mid_build_leaves_nothing_that_is_trusted(tmp_path):
    compiler, marker = tmp_path / "cc", tmp_path / "victim"
    compiler.write_text(
        f'#!/bin/sh\n[ -f {marker} ] && kill -9 $(cat {marker}) $PPID $$\nexec {sysconfig.get_config_var("CC")} "$@"\n'
    )
    compiler.chmod(0o755)
    process = start(tmp_path / "cache", CC=str(compiler), TMPDIR=str(tmp_path))
    marker.write_text(str(process.pid))
    process.communicate()
    assert process.returncode == -9
    marker.unlink()
    finish(start(tmp_path / "cache", CC=str(compiler)))


def test_a_cache_that_cannot_be_made_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert "cannot be used" in finish(start(tmp_path / "file" / "cache"))[1]


def test_a_cache_that_anyone_may_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("DSGE_CACHE_DIR", str(tmp_path))
    cache.store(name := f"{cache.key('x')}.json", b"content")
    assert cache.fetch(name)[1] == b"content"
    tmp_path.chmod(0o777)
    with pytest.warns(dsge.DsgeWarning, match="not private"):
        assert cache.fetch(name) is None


def test_a_full_disk_loses_neither_the_result_nor_an_old_file(tmp_path, monkeypatch):
    real = os.replace

    def full(source, target):
        if str(target).startswith(str(tmp_path)):
            raise OSError(errno.ENOSPC, "No space left on device")
        real(source, target)

    (report := tmp_path / "report.html").write_text("whole")
    monkeypatch.setenv("DSGE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(os, "replace", full)
    with pytest.warns(dsge.DsgeWarning, match="No space left"):
        assert dsge.loads(identities("full[] = 7;")).steady_state().values["full"] == 7
    with pytest.raises(dsge.DsgeError, match="No space left"):
        files.write_atomically(report, "half")
    assert [(path.name, path.read_text()) for path in tmp_path.rglob("*") if path.is_file()] == [
        ("report.html", "whole")
    ]


def test_no_text_of_the_users_reaches_the_c():
    text = identities(
        '@name = "secret label" secret_x[] = secret_p * secret_x[-1] + secret_e[]; # secret\n',
        "secret_e",
        "secret_p = 1 / 3;",
    )
    source = print_tape(dsge.loads(text)._instance.program.equations.tape)
    assert "secret" not in "".join([*source.functions, source.table])
    assert "z[" in "".join(source.functions)


def test_the_key_follows_files_in_nested_folders(tmp_path):
    nested = tmp_path / "codegen" / "a" / "b" / "printer.py"
    nested.parent.mkdir(parents=True)
    digests = []
    for text in ("one", "two", "one"):
        nested.write_text(text)
        digests.append(cache.source_digest(tmp_path))
    assert digests[0] == digests[2] != digests[1]


def test_all_that_the_key_names_exists():
    root = Path(dsge.__file__).parent
    assert [part for part in cache._SHAPING_OUTPUT if not (root / part).exists()] == []


def test_a_cached_extension_is_byte_for_byte_what_the_linker_wrote(tmp_path, monkeypatch):
    """macOS signs the file as it links it."""
    monkeypatch.setenv("DSGE_CACHE_DIR", str(tmp_path))
    cache.store_verbatim(key := cache.key("x"), ".so", b"signed")
    path, _ = cache.fetch_verbatim(key, ".so")
    assert path.read_bytes() == b"signed"
    path.write_bytes(b"signed, then changed")
    assert cache.fetch_verbatim(key, ".so") is None


def test_a_user_with_no_home_folder_has_a_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DSGE_CACHE_DIR", "~no-such-user/dsge")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert cache.folder() == tmp_path / "dsge-cache"
