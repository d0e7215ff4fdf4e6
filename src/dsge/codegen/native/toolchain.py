"""Which compiler and flags a build will use, found without running anything."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
import sysconfig

_LARGE_SOURCE = 1_500_000
# -O1 runs this straight-line code as fast as -O2, and compiles it sooner. Fast-math would lose NaN, and
# fused multiplications would round otherwise than the interpreter. An object made under /GL, which setuptools asks
# for, links only with the very compiler that made it, and so could not be cached.
FLAGS = (
    ["/O1", "/fp:precise", "/GL-"]
    if sys.platform == "win32"
    else ["-O1", "-g0", "-w", "-fno-math-errno", "-ffp-contract=off", "-fvisibility=hidden"]
)


def flags(characters: int) -> list[str]:
    """A very large model spends its time in linear algebra, and would wait long for the optimiser."""
    return FLAGS if characters < _LARGE_SOURCE else ["/Od" if sys.platform == "win32" else "-O0", *FLAGS[1:]]


def compiler() -> str:
    """The C compiler's command, as setuptools will choose it."""
    return os.environ.get("CC", "").strip() or sysconfig.get_config_var("CC") or "cl"


def compiler_path() -> str | None:
    try:
        return shutil.which(shlex.split(compiler(), posix=os.name != "nt")[0])
    except (ValueError, IndexError):
        return None


def identity() -> str:
    """Changes whenever the compiler or its flags do."""
    path = compiler_path()
    status = os.stat(path) if path else None
    build = (status.st_size, int(status.st_mtime)) if status else None
    return repr((compiler(), build, FLAGS, [os.environ.get(name) for name in ("CFLAGS", "CPPFLAGS", "LDFLAGS")]))


def install_advice(what: str) -> str:
    """The command that installs a `compiler` or the Python `headers`."""
    if sys.platform == "darwin":
        return "Install Apple's tools with: xcode-select --install"
    if sys.platform == "win32":
        return (
            "Install Microsoft's with: winget install Microsoft.VisualStudio.2022.BuildTools --override \"--add"
            ' Microsoft.VisualStudio.Workload.VCTools --includeRecommended"'
        )
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    debian, fedora = ("build-essential", "gcc") if what == "compiler" else (f"python{version}-dev", "python3-devel")
    return f"On Debian or Ubuntu: sudo apt install {debian}. On Fedora: sudo dnf install {fedora}."
