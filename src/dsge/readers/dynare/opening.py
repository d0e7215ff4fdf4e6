"""From a .mod file on disk, or from its text, to a `Source` that needs no other file and to the parsed `ModelFile`."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ...errors import ModelError, ParameterError
from ...support import files
from ...support.limits import DATA_BYTES, MOD_BYTES
from ..source import MacroText, Source
from .checks import check_names
from .macros.processor import Finder, expand
from .model_file import ModelFile
from .parser import parse

_SWITCHES = re.compile(r"\s*(?://|%)\s*--\+\s*options:(.*?)\+--")
_BRACKETED_RANGE = re.compile(r"^[ \t]*@#[^\n]*?(?:=|\bin\b)[ \t]*\[[^\[\]\n:]*:", re.M)
_SWITCH = re.compile(r"""(?:"[^"]*"|\[[^\]]*\]|[^\s,])+""")


@dataclass(frozen=True)
class Folder:
    """Where a model's other files are. A model that was given as text has none."""

    path: Path | None = None

    def find(self, name: str) -> Path | None:
        """Files written on Windows may have backslashes and another letter case."""
        if self.path is None or "\0" in name:
            return None
        try:
            found = self.path
            for part in Path(name.replace("\\", "/")).parts:
                exact = found / part
                alike = (other for other in sorted(found.iterdir()) if other.name.lower() == part.lower())
                found = exact if exact.exists() else next(alike, exact)
            return found if found.is_file() else None
        except OSError:
            return None

    def read(self, name: str) -> bytes | None:
        found = self.find(name)
        return files.read_bytes(found, DATA_BYTES, ModelError) if found else None

    def included(self, name: str, folders: Sequence[str]) -> str | None:
        found = next(filter(None, (self.find(str(Path(folder, name))) for folder in ("", *folders))), None)
        return files.plain(files.decode(files.read_bytes(found, MOD_BYTES, ModelError))) if found else None


def open_file(text: str, defines: Mapping[str, object], folder: Folder, path: str = "") -> tuple[Source, ModelFile]:
    given = tuple((_macro_name(name), _macro_value(name, value)) for name, value in defines.items())
    file = _parsed(text, given, folder.included, path)
    includes = tuple((name, content) for name, content in file.expansion.files.items() if name)
    source = Source(text, "dynare", includes, given)
    _slot(source)[:] = [file]
    return source, file


def parsed(source: Source) -> ModelFile:
    slot, includes = _slot(source), dict(source.includes)
    if not slot:
        slot.append(_parsed(source.text, source.defines, lambda name, _: includes.get(name), ""))
    return slot[0]


@lru_cache(maxsize=1)
def _slot(source: Source) -> list[ModelFile]:
    """A file is derived just after it is opened, and need not be parsed twice."""
    return []


def _parsed(text: str, defines: Sequence[tuple[str, str]], find: Finder, path: str) -> ModelFile:
    match = _SWITCHES.match(text)
    switches = _SWITCH.findall(match[1]) if match else []
    own = [(name, value or "1") for name, _, value in (s[2:].partition("=") for s in switches if s.startswith("-D"))]
    folders = [switch[2:].strip('"') for switch in switches if switch.startswith("-I")]
    texts = [text]

    def included(name: str, more: Sequence[str]) -> str | None:
        found = find(name, [*folders, *more])
        texts.append(found or "")
        return found

    def read(flat_ranges: bool) -> ModelFile:
        file = parse(expand(text, [*own, *defines], included, path, flat_ranges), frozenset(switches))
        check_names(file)
        return file

    try:
        try:
            return read(flat_ranges=False)
        except ModelError:  # the old meaning of [1:3] is only for a file that makes no sense with today's
            if not any(map(_BRACKETED_RANGE.search, texts)):
                raise
        return read(flat_ranges=True)
    except RecursionError:
        raise ModelError("the model's expressions are nested deeper than the limit", "", path) from None


def _macro_name(name: object) -> str:
    if not (isinstance(name, str) and name.isidentifier() and name.isascii()):
        raise ParameterError(f"{name!r:.60} cannot be the name of a macro variable")
    return name


def _macro_value(name: str, value: object) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, MacroText):
        return str(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return repr(float(value))
    if isinstance(value, str) and '"' not in value and "\n" not in value:
        return f'"{value}"'
    if isinstance(value, list | range | tuple):
        items = ", ".join(_macro_value(name, item) for item in value)
        return f"({items}{',' * (len(value) == 1)})" if isinstance(value, tuple) else f"[{items}]"
    raise ParameterError(
        f"the macro variable {name} takes a number, a bool, a text without '\"', or a list or tuple of those,"
        f" not {value!r:.60}"
    )
