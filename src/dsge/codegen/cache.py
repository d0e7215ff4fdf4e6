"""The cache: one file an entry, published by one rename and verified by its checksum.

An entry needs no lock. Builds that race write equivalent things, a kill leaves only a temporary file, and
a damaged entry reads as absent. If the cache cannot be written, the work goes on without it.
"""

from __future__ import annotations

import atexit
import hashlib
import os
import platform
import re
import shutil
import stat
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

_OURS = re.compile(r"[0-9a-f]{40}\.(json|layout|tape|link|o|so|pyd)|\.[0-9a-f]{12}\.part")
_SHAPING_OUTPUT = (
    "readers",
    "symbolic",
    "codegen",
    "support/incidence.py",
    "support/limits.py",
    "_core/dsge_model.h",
    "_core/equations.h",
    "_core/interpreter.c",
)
_DIGEST, _NAME = 64, 40  # hexadecimal digits
_ABANDONED_SECONDS = 3600


def location() -> Path:
    given = os.environ.get("DSGE_CACHE_DIR", "").strip()
    try:
        home = Path(given or platformdirs.user_cache_dir("dsge", appauthor=False)).expanduser()
    except RuntimeError:  # a user with no home folder, as in some containers. `folder` checks who owns this one
        home = Path(tempfile.gettempdir(), "dsge-cache")
    return home.absolute()


def key(*parts: str) -> str:
    """A name for whatever this release of the library makes from `parts`."""
    return hashlib.sha256(repr((_release(), *parts)).encode()).hexdigest()[:_NAME]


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
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or _others_may_write(status)):
        _warn_unusable("it is not private: another user owns it, or may write to it")
        return None
    return path


def _others_may_write(status: os.stat_result) -> bool:
    """Many systems give each user a group of their own, and let that group write to every new folder."""
    if status.st_mode & stat.S_IWOTH or not status.st_mode & stat.S_IWGRP:
        return bool(status.st_mode & stat.S_IWOTH)
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(status.st_gid), pwd.getpwuid(status.st_uid)
    except KeyError:
        return True
    return group.gr_gid != user.pw_gid or {group.gr_name, *group.gr_mem} != {user.pw_name}


def _warn_unusable(reason: object) -> None:
    warn(f"the cache {location()} cannot be used ({reason}), so models are built anew. Set DSGE_CACHE_DIR to move it")


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def fetch(name: str) -> tuple[Path, bytes] | None:
    """An entry's path and content, if it is there, whole, and this user's own."""
    if (found := _read(name)) is None:
        return None
    content, checksum = found[1][:-_DIGEST], found[1][-_DIGEST:]
    return (found[0], content) if _checksum(content).encode() == checksum else None


def store(name: str, content: bytes) -> None:
    _write(name, content + _checksum(content).encode())


def fetch_verbatim(key: str, suffix: str) -> tuple[Path, bytes] | None:
    link = fetch(f"{key}.link")
    found = _read(link[1].decode() + suffix) if link else None
    return found if found and _checksum(found[1])[:_NAME] == found[0].stem else None


def store_verbatim(key: str, suffix: str, content: bytes) -> None:
    """For an extension, whose signature would break if anything were added to it. Its name is its checksum."""
    name = _checksum(content)[:_NAME]
    _write(name + suffix, content)
    store(f"{key}.link", name.encode())


def _read(name: str) -> tuple[Path, bytes] | None:
    if (home := folder()) is None:
        return None
    path = home / name
    try:
        stored, status = path.read_bytes(), path.stat()
    except OSError:
        return None
    return (path, stored) if not hasattr(os, "getuid") or status.st_uid == os.getuid() else None


def _write(name: str, stored: bytes) -> None:
    if (home := folder()) is None:
        return
    try:
        files.write_atomically(home / name, stored, mode=0o600)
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
