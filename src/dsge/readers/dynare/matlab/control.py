"""MATLAB's if, for, while, switch, try and function, as a tree. A .mod file's own statements may stand in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from ..tree import Assignment, Block, Command
from .syntax import Keyword, Line

Foreign: TypeAlias = Command | Block | Assignment

_OPENERS = ("if", "for", "while", "switch", "try", "function")
_CONTINUES = {"elseif": "if", "else": "if", "case": "switch", "otherwise": "switch", "catch": "try"}


@dataclass
class Compound:
    branches: list[tuple[Keyword, list[Node]]] = field(default_factory=list)

    @property
    def head(self) -> Keyword:
        return self.branches[0][0]

    @property
    def at(self) -> int:
        return self.head.at


Node: TypeAlias = Line | Foreign | Compound


def nest(lines: Iterable[Line | Foreign]) -> tuple[list[Node], list[Keyword]]:
    """The tree, and the keywords that are never closed. A stray `end` is dropped."""
    top: list[Node] = []
    stack: list[Compound] = []
    for line in lines:
        word = line.word if isinstance(line, Keyword) else ""
        if word == "function":
            stack.clear()  # a function needs no `end`
        body = stack[-1].branches[-1][1] if stack else top
        if word == "end":
            del stack[-1:]
        elif isinstance(line, Keyword) and word in _OPENERS:
            stack.append(Compound([(line, [])]))
            body.append(stack[-1])
        elif isinstance(line, Keyword) and stack and _CONTINUES.get(word) == stack[-1].head.word:
            stack[-1].branches.append((line, []))
        else:
            body.append(line)
    return top, [compound.head for compound in stack if compound.head.word != "function"]


def leaves(node: Node) -> Iterator[Line | Foreign]:
    stack = [node]
    while stack:
        node = stack.pop()
        if isinstance(node, Compound):
            stack += reversed([item for head, body in node.branches for item in (head, *body)])
        else:
            yield node
