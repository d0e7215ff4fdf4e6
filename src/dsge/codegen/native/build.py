"""C source to the bytes of an extension module, in a private folder."""

from __future__ import annotations

import importlib.util
import os
import subprocess
import sys
import sysconfig
import tempfile
from importlib import resources
from pathlib import Path

from ...errors import BuildError
from .. import cache
from . import toolchain
from .printer import Source, template

_CHARACTERS_PER_FILE = 60_000
_PACKAGES = ("setuptools", "Cython")
_TOOLS_FAILED = 3  # how templates/build.py exits when the fault is not the compiler's


def build(source: Source) -> bytes:
    _check_tools()
    entry = f"{cache.key('wrapper', cache.machine(), toolchain.identity())}.o"
    try:
        with tempfile.TemporaryDirectory(prefix="dsge-build-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            _write(source, folder)
            wrapper = folder / ("wrapper.obj" if os.name == "nt" else "wrapper.o")
            if cached := cache.fetch(entry):
                wrapper.write_bytes(cached[1])
            command = [sys.executable, "-P", "-Wignore", "build.py", *toolchain.flags(sum(map(len, source.functions)))]
            done = subprocess.run(
                command, cwd=folder, env=_environment(), stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
            built = list(folder.glob("built/dsge_model*"))
            if done.returncode or not built:
                raise BuildError(_explain((done.stdout + done.stderr).decode(errors="replace"), done.returncode))
            if not cached:
                cache.store(entry, wrapper.read_bytes())
            return built[0].read_bytes()
    except OSError as reason:
        raise BuildError(
            f"the model cannot be built in a temporary folder: {reason}. Free some space, or set TMPDIR"
        ) from None


def _check_tools() -> None:
    if sys.platform != "win32" and toolchain.compiler_path() is None:
        raise BuildError(
            f"the C compiler '{toolchain.compiler()}' was not found. {toolchain.install_advice('compiler')}"
        )
    if not Path(sysconfig.get_paths()["include"], "Python.h").is_file():
        raise BuildError(f"Python's C headers (Python.h) were not found. {toolchain.install_advice('headers')}")
    if not sys.executable or getattr(sys, "frozen", False):
        raise BuildError("compiling starts a second Python, and this one is embedded in another program")
    if missing := [name for name in _PACKAGES if _home(name) is None]:
        raise BuildError(
            f"compiling needs {' and '.join(missing)}, which this Python lacks. Install with:"
            f" {sys.executable} -m pip install {' '.join(missing)}"
        )


def _home(package: str) -> str | None:
    """The folder on the import path that holds a package."""
    spec = importlib.util.find_spec(package)
    return os.path.abspath(Path(spec.origin).parents[1]) if spec and spec.origin else None


def _environment() -> dict[str, str]:
    """The child finds its packages wherever this process would.

    The first folder on the path is as a rule the user's own, whose files could hide modules that a build needs.
    """
    homes = set(map(_home, _PACKAGES))
    folders = [os.path.abspath(p) for k, p in enumerate(sys.path) if (k and p) or os.path.abspath(p) in homes]
    return toolchain.environment() | {"PYTHONPATH": os.pathsep.join(folders)}


def _write(source: Source, folder: Path) -> None:
    header = resources.files("dsge").joinpath("_core", "dsge_model.h").read_text(encoding="utf-8")
    texts = {"dsge_model.h": header, "table.c": source.table, "dsge_model.pyx": template("model.pyx").template}
    texts["build.py"] = template("build.py").template
    parts = min(2 * (os.cpu_count() or 1), 1 + sum(map(len, source.functions)) // _CHARACTERS_PER_FILE)
    for k in range(parts):
        texts[f"part_{k}.c"] = "\n".join(['#include "dsge_model.h"\n', *source.functions[k::parts]])
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def _explain(output: str, status: int) -> str:
    if "Python.h" in output:
        return f"Python's C headers (Python.h) were not found. {toolchain.install_advice('headers')}"
    if "No space left" in output:
        return "the disk that holds the temporary folder is full. Free some space, or set TMPDIR"
    if "Microsoft Visual C++" in output and "is required" in output:
        return f"Microsoft's C compiler was not found. {toolchain.install_advice('compiler')}"
    lines = [line for line in output.splitlines() if line.strip() and not line.startswith(("  ", "Traceback"))]
    details = "\n".join(f"  {line[:300]}" for line in lines[-8:])
    if status == _TOOLS_FAILED:
        return (
            f"compiling needs {' and '.join(_PACKAGES)}, and one of them does not work:\n{details}\nMend them with:"
            f" {sys.executable} -m pip install --force-reinstall {' '.join(_PACKAGES)}"
        )
    return f"the C compiler '{toolchain.compiler()}' failed:\n{details}\n{toolchain.install_advice('compiler')}"
