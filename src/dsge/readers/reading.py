"""The one way from a source to its reading, whatever its language."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .source import Source

if TYPE_CHECKING:
    from ..symbolic.reading import Reading


def identity(source: Source) -> str:
    """Equal for sources that have the same reading. It names their entries in the cache, and needs no SymPy."""
    return source.text if source.language == "gecon" else repr(source)


def read(source: Source) -> Reading:
    if source.language == "dynare":
        from .dynare.derive import read as read_dynare

        return read_dynare(source)
    from .gcn import derive

    return derive.read(source.text)
