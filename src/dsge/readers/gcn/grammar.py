"""The parser of grammar.lark, loaded from its saved tables, as building them takes longer than reading a model.

The tables serve only the grammar and the minor release of lark that made them; otherwise the parser is built anew.
`python -m dsge.readers.gcn.grammar` saves them again.
"""

from __future__ import annotations

import hashlib
import io
import json
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark

_GRAMMAR = Path(__file__).with_name("grammar.lark")
TABLES = _GRAMMAR.with_suffix(".json")


@cache
def parser() -> lark.Lark:
    return saved_parser() or built_parser()


def built_parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR.read_text(encoding="utf-8"), parser="lalr", maybe_placeholders=True)


def saved_parser() -> lark.Lark | None:
    with suppress(FileNotFoundError):
        saved = json.loads(TABLES.read_bytes(), object_pairs_hook=_with_numbers)
        if saved["made from"] == origin():
            return lark.Lark.load(saved["tables"])
    return None


def origin() -> dict[str, str]:
    digest = hashlib.sha256(_GRAMMAR.read_text(encoding="utf-8").encode()).hexdigest()
    return {"grammar": digest, "lark": ".".join(lark.__version__.split(".")[:2])}


def _with_numbers(pairs: list[tuple[str, Any]]) -> dict[str | int, Any]:
    """JSON turns the numbers of states and rules into text where they are keys."""
    return {int(key) if key.isdigit() else key: value for key, value in pairs}


def _save() -> None:
    built_parser().save(stream := io.BytesIO())
    saved = {"made from": origin(), "tables": pickle.loads(stream.getvalue())}
    TABLES.write_text(json.dumps(saved, separators=(",", ":"), default=sorted) + "\n", encoding="utf-8")


if __name__ == "__main__":
    _save()
