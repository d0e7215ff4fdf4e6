"""All that is needed to derive a model again, on any machine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

Language = Literal["gecon", "dynare"]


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
