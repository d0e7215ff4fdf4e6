"""The cache: one file an entry, published by one rename and verified by its checksum.

An entry needs no lock. Builds that race write the same thing, a kill leaves only a temporary file, and
a damaged entry reads as absent. If the cache cannot be written, the work goes on without it.
"""

from __future__ import annotations

import atexit
import hashlib
import os
import platform
import re
import shutil
import sys
import sysconfig
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from .._version import __version__
from ..errors import DsgeError, warn
from ..support import files

_OURS = re.compile(r"[0-9a-f]{40}\.(json|layout|o|so|pyd)|\.[0-9a-f]{12}\.part")
_SHAPING_OUTPUT = ("readers", "symbolic", "codegen", "support/incidence.py", "support/limits.py", "_core/dsge_model.h")
_DIGEST = 64
_ABANDONED_SECONDS = 3600


def location() -> Path:
    return (
        Path(os.environ.get("DSGE_CACHE_DIR") or platformdirs.user_cache_path("dsge", appauthor=False))
        .expanduser()
        .absolute()
    )


def key(*parts: str) -> str:
    """A name for whatever this release of the library makes from `parts`."""
    return hashlib.sha256(repr((_release(), *parts)).encode()).hexdigest()[:40]


def machine() -> str:
    """What a compiled extension depends on. It uses only the CPU's baseline instructions, so no feature is listed."""
    return f"{platform.machine()} {sys.implementation.cache_tag} {sysconfig.get_config_var('EXT_SUFFIX')}"


@cache
def _release() -> str:
    """The version, and the code that shapes an entry, which in a checkout changes while the version does not."""
    return __version__ + source_digest(Path(__file__).parent.parent)


def source_digest(root: Path) -> str:
    """Changes with the name or the content of any file that shapes an entry, however deep it lies under `root`."""
    digest = hashlib.sha256()
    for part in _SHAPING_OUTPUT:
        for path in sorted([root / part, *(root / part).rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()


def folder() -> Path | None:
    """The cache's folder, made if need be. None if that fails, or if someone else could put code in it."""
    path = location()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = path.stat()
    except OSError as reason:
        _warn_unusable(reason.strerror)
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o002):
        _warn_unusable("it is not private: another user owns it, or anyone may write to it")
        return None
    return path


def _warn_unusable(reason: object) -> None:
    warn(f"the cache {location()} cannot be used ({reason}), so models are built anew. Set DSGE_CACHE_DIR to move it")


def _sealed(content: bytes) -> bytes:
    return content + hashlib.sha256(content).hexdigest().encode()


def fetch(name: str) -> tuple[Path, bytes] | None:
    """An entry's path and content, if it is there, whole, and this user's own."""
    if (home := folder()) is None:
        return None
    path = home / name
    try:
        stored, status = path.read_bytes(), path.stat()
    except OSError:
        return None
    trusted = not hasattr(os, "getuid") or status.st_uid == os.getuid()
    return (path, stored[:-_DIGEST]) if trusted and _sealed(stored[:-_DIGEST]) == stored else None


def store(name: str, content: bytes) -> None:
    if (home := folder()) is None:
        return
    try:
        files.write_atomically(home / name, _sealed(content), mode=0o600)
    except DsgeError as reason:
        _warn_unusable(reason)
    for stale in home.glob(".*.part"):
        with suppress(OSError):
            if _OURS.fullmatch(stale.name) and time.time() - stale.stat().st_mtime > _ABANDONED_SECONDS:
                stale.unlink()


def private_copy(name: str, content: bytes) -> Path:
    """A file that lasts as long as this process, for an extension that the cache cannot hold."""
    home = tempfile.mkdtemp(prefix="dsge-")
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    return files.write_atomically(Path(home, name), content)


def entries() -> list[Path]:
    """Our files. Anything else in the folder is left alone."""
    try:
        return sorted(path for path in location().iterdir() if _OURS.fullmatch(path.name))
    except OSError:
        return []
