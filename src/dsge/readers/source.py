"""All that is needed to derive a model again, on any machine."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal

Language = Literal["gecon", "dynare"]

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(?://|%)[^\n]*", re.S)
_GECON = re.compile(r"^[ \t]*block\b[^;{}=]{1,400}(?<!@)\{", re.M)
_DYNARE = re.compile(r"(?:^|;)[ \t]*(?:@#|(?:var|varexo|parameters)\s+[A-Za-z@]|model\s*[;(])", re.M | re.I)


class MacroText(str):
    """A macro expression, such as what follows -D, where a plain `str` would be a macro string."""


@dataclass(frozen=True)
class Source:
    text: str
    language: Language = "gecon"
    includes: tuple[tuple[str, str], ...] = ()  # each included file's name, as the text writes it, and its text
    defines: tuple[tuple[str, str], ...] = ()  # each macro variable's name, and its value as a macro expression

    @classmethod
    def from_json(cls, content: str | dict[str, Any]) -> Source:
        """From `dataclasses.asdict` by way of JSON, or from the bare text of a .gcn model."""
        if isinstance(content, str):
            return cls(content)
        includes, defines = (tuple((name, text) for name, text in content[key]) for key in ("includes", "defines"))
        return cls(content["text"], content["language"], includes, defines)


def recognise(text: str, suffix: str = "") -> Language:
    """By the text and, where that leaves it open, by the file's suffix."""
    code = _COMMENT.sub("", text)
    if suffix.lower() == ".gcn" or _GECON.search(code):
        return "gecon"
    return "dynare" if suffix.lower() in (".mod", ".dyn") or _DYNARE.search(code) else "gecon"
