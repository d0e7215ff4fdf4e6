"""Names, expressions and lines as Dynare's preprocessor takes them."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection, Iterable
from functools import cache
from importlib import resources

from ...symbolic import tree
from ...symbolic.functions import FUNCTIONS
from ...symbolic.printer import ATOM, Printer

_LONGEST_NAME, _LONGEST_STEM = 63, 55  # MATLAB's limit, and what leaves room for a suffix
_WIDTH = 110


class Names:
    """A name that is reserved, or is both a variable's and a parameter's, gets a suffix."""

    def __init__(self, dated: Iterable[str], parameters: Iterable[str]) -> None:
        keys = [*((name, True) for name in dated), *((name, False) for name in parameters)]
        self._own, self._used = {name for name, _ in keys}, set[str]()
        self._given = {key: self._choose(*key, own=True) for key in keys}

    def dated(self, name: str) -> str:
        return self._given[name, True]

    def parameter(self, name: str) -> str:
        return self._given[name, False]

    def new(self, name: str, dated: bool) -> str:
        """For something that only the export has."""
        return self._choose(name, dated, own=False)

    def renamed(self) -> list[tuple[str, str]]:
        return [(name, new) for (name, _), new in self._given.items() if new != name]

    def _choose(self, name: str, dated: bool, own: bool) -> str:
        new, count, stem = name, 0, re.sub(r"(?i)^aux_", "aux", name[:_LONGEST_STEM]).lstrip("_")
        while not _is_allowed(new) or new in self._used or (new in self._own and (count or not own)):
            count += 1
            new = f"{stem}_{'v' if dated else 'p'}{count if count > 1 else ''}"
        self._used.add(new)
        return new


def _is_allowed(name: str) -> bool:
    return name.lower() not in _reserved() and not name.upper().startswith("AUX_") and len(name) <= _LONGEST_NAME


@cache
def _reserved() -> frozenset[str]:
    text = resources.files(__package__).joinpath("templates", "reserved.txt").read_text(encoding="utf-8")
    return frozenset(word for line in text.splitlines() if not line.startswith("#") for word in line.split())


class DynarePrinter(Printer):
    """`solved` are the parameters that are written as variables, and `scales` what multiplies a shock."""

    def __init__(self, names: Names, solved: Collection[str], scales: dict[str, str]) -> None:
        self._names, self._solved, self._scales = names, solved, scales

    def render(self, node: tree.Expression) -> tuple[str, int]:
        return self.render(node.body) if isinstance(node, tree.Expectation) else super().render(node)

    def symbol(self, node: tree.Symbol) -> str:
        if node.time is None:
            name = self._names.parameter(node.name)
            return f"STEADY_STATE({name})" if node.name in self._solved else name
        name = self._names.dated(node.name)
        if node.time == tree.STEADY:
            return f"STEADY_STATE({name})"
        dated = f"{name}({node.time:+d})" if node.time else name
        return f"({self._scales[node.name]} * {dated})" if node.name in self._scales else dated

    def call(self, node: tree.Call) -> tuple[str, int]:
        return FUNCTIONS[node.function].dynare(*map(self, node.arguments)), ATOM


class StaticPrinter(DynarePrinter):
    """For an equation tagged [static], which may hold neither dates nor STEADY_STATE."""

    def __init__(self, names: Names) -> None:
        super().__init__(names, (), {})

    def symbol(self, node: tree.Symbol) -> str:
        return self._names.parameter(node.name) if node.time is None else self._names.dated(node.name)


def wrapped(text: str, prefix: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=prefix,
        subsequent_indent=prefix or "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def comment(text: str) -> list[str]:
    """The macro processor would read an @ even here, and MATLAB's files are not all in one encoding."""
    return wrapped(re.sub(r"[^ -?A-~]", "_", text), "// ")


def statement(keyword: str, names: Collection[str]) -> list[str]:
    return wrapped(f"{keyword} {' '.join(names)};") if names else []


def block(keyword: str, lines: list[str]) -> list[str]:
    return [f"{keyword};", *lines, "end;"] if lines else []
