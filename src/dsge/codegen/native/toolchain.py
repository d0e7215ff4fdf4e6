"""Which compiler and flags a build will use, found without running anything."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
import sysconfig

_LARGE_SOURCE = 1_500_000
_USUAL_COMPILERS = ("cc", "gcc", "clang")
_COMMANDS, _FLAG_VARIABLES = ("CC", "CXX", "LDSHARED", "LDCXXSHARED"), ("CFLAGS", "CPPFLAGS", "LDFLAGS")
# No later flag undoes these for the linker, which then makes the whole process flush small numbers to zero.
_UNSAFE_FLAG = re.compile(r"(?<!\S)-(Ofast|ffast-math|funsafe-math-optimizations)(?!\S)")
# -O1 runs this straight-line code as fast as -O2, and compiles it sooner. Fast-math would lose NaN, and
# fused multiplications would round otherwise than the interpreter. An object made under /GL, which setuptools asks
# for, links only with the very compiler that made it, and so could not be cached.
FLAGS = (
    ["/O1", "/fp:precise", "/GL-"]
    if sys.platform == "win32"
    else ["-O1", "-g0", "-w", "-fno-fast-math", "-fno-math-errno", "-ffp-contract=off", "-fvisibility=hidden"]
)


def flags(characters: int) -> list[str]:
    """A very large model spends its time in linear algebra, and would wait long for the optimiser."""
    return FLAGS if characters < _LARGE_SOURCE else ["/Od" if sys.platform == "win32" else "-O0", *FLAGS[1:]]


def compiler() -> str:
    """The C compiler's command. Python may name the one that built it on another machine, so the usual ones follow."""
    if given := os.environ.get("CC", "").strip():
        return given
    own = sysconfig.get_config_var("CC") or "cl"
    return own if sys.platform == "win32" else next(filter(_path_of, (own, *_USUAL_COMPILERS)), own)


def compiler_path() -> str | None:
    return _path_of(compiler())


def _path_of(command: str) -> str | None:
    try:
        return shutil.which(shlex.split(command, posix=os.name != "nt")[0])
    except (ValueError, IndexError):
        return None


def environment() -> dict[str, str]:
    """The environment of a build. An empty command means the usual one."""
    kept = {name: value for name, value in os.environ.items() if value.strip() or name not in _COMMANDS}
    kept |= {name: _UNSAFE_FLAG.sub("", kept[name]) for name in _FLAG_VARIABLES if name in kept}
    return kept if sys.platform == "win32" else kept | {"CC": compiler()}


def identity() -> str:
    """Changes whenever the compiler or its flags do."""
    path = compiler_path()
    status = os.stat(path) if path else None
    build = (status.st_size, int(status.st_mtime)) if status else None
    return repr((compiler(), build, FLAGS, [os.environ.get(name) for name in _FLAG_VARIABLES]))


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
