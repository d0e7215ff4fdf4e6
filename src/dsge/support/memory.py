"""Whether a computation will fit in memory, asked before it starts."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

from ..errors import ParameterError

_ALWAYS_FITS = 100e6  # bytes
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: float, what: str, remedy: str) -> None:
    """`needed` is in bytes."""
    if needed > _ALWAYS_FITS and needed > (free := available_bytes()):
        raise ParameterError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is available. {remedy}"
        )


def available_bytes() -> float:
    """The least of the limits that the system tells of; infinite if it tells of none."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
