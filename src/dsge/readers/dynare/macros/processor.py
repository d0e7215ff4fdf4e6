"""Macro directives: reading a file into a tree of them, and running it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from ....errors import ModelError, Problem, nearest
from .. import limits
from ..expansion import Expansion, Place
from . import values
from .expressions import SUBSTITUTION, Function, Reader, Scope, read_expression
from .values import MacroFault

Finder = Callable[[str, Sequence[str]], str | None]
"""The text of an included file, from its name and the folders to search; None if there is no such file."""

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)", re.S)
_CONTINUED = re.compile(r"\\\\\s*(//.*)?$")
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SIMPLE = ("define", "include", "includepath", "echo", "error", "echomacrovars", "line")
_KNOWN = (*_CLOSERS, *_SIMPLE, "elseif", "else", "endif", "endfor")

_expression = lru_cache(maxsize=4096)(read_expression)


@dataclass
class _Node:
    word: str  # a directive, or "" for a line of text
    text: str
    place: Place
    body: list[_Node] = field(default_factory=list)
    others: list[_Node] = field(default_factory=list)  # the elseif and else of an if


def expand(
    text: str, defines: Iterable[tuple[str, str]], find: Finder, path: str = "", flat_ranges: bool = False
) -> Expansion:
    """The text with its macros run. `defines` are pairs of a name and a macro expression."""
    processor = _Processor(text, find)
    processor.scope.flat_ranges = flat_ranges
    for name, value in defines:
        try:
            processor.define(f"{name} = {value}")
        except (MacroFault, RecursionError) as fault:
            raise ModelError([Problem(f"in the definition {name}={value}: {fault}")], "", path) from None
    try:
        processor.run(processor.tree(""))
    except (MacroFault, RecursionError) as fault:
        message = str(fault) if isinstance(fault, MacroFault) else "the macros are nested deeper than the limit"
        file = processor.place.file
        raise ModelError([Problem(message, processor.place.position)], processor.files[file], file or path) from None
    return Expansion("".join(processor.pieces), tuple(processor.starts), tuple(processor.places), processor.files, path)


class _Processor:
    def __init__(self, text: str, find: Finder) -> None:
        self.find, self.files, self.scope = find, {"": text}, Scope()
        self.trees: dict[str, list[_Node]] = {}
        self.folders: list[str] = []
        self.depth = self.length = 0
        self.place = Place("", 1)
        self.pieces: list[str] = []
        self.starts: list[int] = []
        self.places: list[Place] = []

    def tree(self, file: str) -> list[_Node]:
        if file not in self.trees:
            self.trees[file] = self._nest(self._lines(file))
        return self.trees[file]

    def _lines(self, file: str) -> Iterable[_Node]:
        lines = enumerate(self.files[file].split("\n"), 1)
        for number, line in lines:
            if "@#" not in line or not (match := _DIRECTIVE.match(line)):
                yield _Node("", line + "\n", Place(file, number))
                continue
            text = match[2]
            while continued := _CONTINUED.search(text):
                text = text[: continued.start()] + " " + next(lines, (0, ""))[1]
            yield _Node(match[1].lower() or "?", text, Place(file, number, line.index("@") + 1))

    def _nest(self, nodes: Iterable[_Node]) -> list[_Node]:
        root = _Node("", "", self.place)
        stack = [root]
        for node in nodes:
            self.place, top = node.place, stack[-1]
            if node.word and node.word not in _KNOWN:
                match = nearest(node.word, _KNOWN)
                raise MacroFault("this is no macro directive" + (f". Did you mean @#{match}?" if match else ""))
            if node.word in ("elseif", "else", "endif", "endfor"):
                if _CLOSERS.get(top.word) != ("endfor" if node.word == "endfor" else "endif"):
                    opened = f"the @#{top.word} of line {top.place.line} needs its @#{_CLOSERS.get(top.word)} first"
                    raise MacroFault(f"@#{node.word} is out of place: {opened if top.word else 'nothing is open'}")
                if node.word.startswith("end"):
                    stack.pop()
                elif top.others and top.others[-1].word == "else":
                    raise MacroFault(f"@#{node.word} cannot follow @#else")
                else:
                    top.others.append(node)
                continue
            (top.others[-1] if top.others else top).body.append(node)
            if node.word in _CLOSERS:
                stack.append(node)
        if len(stack) > 1:
            self.place = stack[-1].place
            raise MacroFault(f"this @#{stack[-1].word} has no @#{_CLOSERS[stack[-1].word]}")
        return root.body

    def run(self, nodes: list[_Node]) -> None:
        for node in nodes:
            self.place = node.place
            self.scope.spend(1)
            if not node.word:
                self._text(node)
            elif node.word == "for":
                self._loop(node)
            elif node.word in _CLOSERS:
                self.run(next((branch.body for branch in (node, *node.others) if self._holds(branch)), []))
            elif node.word == "define":
                self.define(node.text)
            elif node.word == "include":
                self._include(self._string(node))
            elif node.word == "includepath":
                self.folders.append(self._string(node))
            elif node.word == "error":
                raise MacroFault(f"the file stops here with @#error: {self._shown(node.text)}")

    def _write(self, text: str, place: Place) -> None:
        self.pieces.append(text)
        self.starts.append(self.length)
        self.places.append(place)
        self.length += len(text)
        if self.length > limits.EXPANDED_CHARACTERS:
            raise MacroFault(f"the macros make more than the limit of {limits.EXPANDED_CHARACTERS:,} characters")

    def _text(self, node: _Node) -> None:
        if "@{" not in node.text:
            return self._write(node.text, node.place)
        file, line, _ = node.place
        done = 0
        for match in SUBSTITUTION.finditer(node.text):
            self._write(node.text[done : match.start()], Place(file, line, done + 1))
            self.place = Place(file, line, match.start() + 1)
            self.scope.spend(2)
            if not match[2]:
                raise MacroFault("this '@{' has no '}'")
            self._write(self._shown(match[1]), self.place)
            done = match.end()
        return self._write(node.text[done:], Place(file, line, done + 1))

    def _shown(self, text: str) -> str:
        value = _expression(text)(self.scope)
        values.weight(value, self.scope.spend)
        return values.show(value)

    def _reader(self, text: str) -> Reader:
        reader = Reader(text)
        self.scope.spend(2 * len(reader.tokens))
        return reader

    def _loop(self, node: _Node) -> None:
        reader = self._reader(node.text)
        loop = reader.loop()
        reader.finish()
        for _ in loop.turns(self.scope):
            self.run(node.body)
            self.place = node.place

    def _holds(self, branch: _Node) -> bool:
        self.place = branch.place
        if branch.word in ("if", "elseif"):
            return values.truth(_expression(branch.text)(self.scope))
        reader = self._reader(branch.text)
        holds = branch.word == "else" or self.scope.defines(reader.name()) == (branch.word == "ifdef")
        reader.finish()
        return holds

    def define(self, text: str) -> None:
        reader = self._reader(text)
        name = reader.name()
        if reader.token == "(":
            parameters = reader.names()
            reader.expect("=")
            self.scope.functions[name] = Function(parameters, reader.expression())
        else:
            self.scope.variables[name] = reader.expression()(self.scope) if reader.accept("=") else 1.0
        reader.finish()

    def _string(self, node: _Node) -> str:
        value = _expression(node.text)(self.scope)
        if not isinstance(value, str) or not value:
            raise MacroFault(f"@#{node.word} takes a name in double quotes")
        return value

    def _include(self, name: str) -> None:
        if self.depth >= limits.INCLUDE_DEPTH:
            raise MacroFault(
                f"includes go deeper than the limit of {limits.INCLUDE_DEPTH}: '{name}' may include itself"
            )
        if name not in self.files:
            text = self.find(name, self.folders)
            if text is None:
                raise MacroFault(f"cannot find the included file '{name}', beside the model or on its @#includepath")
            self.files[name] = text
        self.depth += 1
        self.run(self.tree(name))
        self.depth -= 1
