"""Running the arithmetic of MATLAB code in order, and keeping account of all that is skipped."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ....support.files import decode, plain
from ..tree import Access, Assignment, Block, Command, Expr, Symbol, Text, symbols
from . import values
from .control import Compound, Foreign, Node, leaves, nest
from .data_files import is_text_file, read_mat, read_numbers
from .functions import CLOCKS, FUNCTIONS, HOUSEKEEPING, SHOWING
from .roots import OWN_ARGUMENTS, find_root
from .syntax import Assign, Evaluate, Keyword, Unread, read_matlab
from .values import Unknown, Value
from .workspace import Budget, Exhausted, Workspace

_DEEPEST = 20
_SHARED = ("M_", "oo_", "options_")


class Skipped(NamedTuple):
    at: int
    only_shows: bool = False  # it plots, prints or saves


class Undecided(NamedTuple):
    """A statement of the .mod file under a condition or a loop that we could not evaluate."""

    statement: Foreign
    under: int


class Setter(NamedTuple):
    """A function such as set_param_value. `target` gives what a name stands for, or the whole for None."""

    target: Callable[[str | None], Expr]
    convert: Callable[[Value], Value] = lambda value: value
    mirrored: bool = False  # whether the variable of that name is set too


class _Jump(Exception):
    """break, continue or return."""


class _Astray(Unknown):
    """A skipped statement may have left the loop or the function around it."""


Event = Foreign | Undecided
Provided = Mapping[str, Callable[..., list[Value]]]
"""More functions, each giving all its outputs. `load` is asked only for a file of text."""


class Interpreter:
    """`read` gives the content of a script or a data file beside the model, or None."""

    def __init__(self, read: Callable[[str], bytes | None] = lambda name: None, budget: Budget | None = None) -> None:
        self.read = read
        self.workspace = Workspace(self._call, budget or Budget())
        self.skipped: list[Skipped] = []
        self.seeds: list[int] = []
        self.solvers: set[str] = set()  # those of MATLAB's whose roots were found
        self.setters: dict[str, Setter] = {}
        self.getters: dict[str, Callable[..., Value]] = {}
        self.provided: Provided = {}
        self.origins: dict[str, frozenset[str]] = {}  # the names from which each variable was computed
        self._functions: dict[str, Compound] = {}
        self._scripts: dict[str, list[Node] | None] = {}
        self._depth = self._loops = 0

    def run(self, nodes: Sequence[Node]) -> Iterator[Event]:
        """Yields each of the .mod file's own statements when its turn comes."""
        with suppress(_Jump):
            for node in nodes:
                try:
                    yield from self._node(node)
                except (Exhausted, RecursionError):
                    self.workspace.budget.steps /= 2  # what follows may still do a little
                    yield from self._skip(node)
                except _Astray:
                    pass

    def _body(self, nodes: Sequence[Node]) -> Iterator[Event]:
        for node in nodes:
            yield from self._node(node)

    def _node(self, node: Node) -> Iterator[Event]:
        self.workspace.budget.spend(1)
        if isinstance(node, Command | Block | Assignment):
            yield node
            return
        try:
            if isinstance(node, Compound):
                yield from self._compound(node)
            else:
                self._line(node)
        except Unknown:
            yield from self._skip(node)
            words = {leaf.word for leaf in leaves(node) if isinstance(leaf, Keyword)}
            looping = isinstance(node, Compound) and node.head.word in ("for", "while")
            if (self._loops and not looping and words & {"break", "continue"}) or (self._depth and "return" in words):
                raise _Astray from None

    def _skip(self, node: Node) -> Iterator[Event]:
        """Forget whatever the statement may set."""
        parts = list(leaves(node))
        self.skipped.append(Skipped(node.at, all(map(_only_shows, parts))))
        for part in parts:
            if isinstance(part, Keyword):
                self.workspace.variables.update(dict.fromkeys(part.names, values.unknown))
            elif isinstance(part, Assign | Unread):
                for target in part.targets:
                    self.workspace.forget(target)
            elif isinstance(part, Evaluate):
                self._forget_set(*_called(part.value))
            else:
                yield Undecided(part, node.at)

    def _forget_set(self, function: str, arguments: Sequence[Expr]) -> None:
        if function in self.setters and arguments:
            setter = self.setters[function]
            try:
                name = values.text(self.workspace.evaluate(arguments[0]))
            except (Unknown, Exhausted):
                name = None
            with suppress(Unknown):
                self.workspace.forget(setter.target(name))
                if name and setter.mirrored:
                    self.workspace.variables[name] = values.unknown

    def _evaluate(self, expr: Expr | None) -> Value:
        if expr is None:
            raise Unknown
        return self.workspace.evaluate(expr)

    def _compound(self, node: Compound) -> Iterator[Event]:
        head, body = node.branches[0]
        if head.word == "if":
            holds = (b for k, b in node.branches if k.word == "else" or values.truth(self._evaluate(k.value)))
            yield from self._body(next(holds, []))
        elif head.word == "switch":
            subject = self._evaluate(head.value)
            holds = (b for k, b in node.branches[1:] if k.word != "case" or _is_case(subject, self._evaluate(k.value)))
            yield from self._body(next(holds, []))
        elif head.word == "try":
            yield from self._body(body)
        elif head.word != "function":
            yield from self._loop(head, body)

    def _loop(self, head: Keyword, body: list[Node]) -> Iterator[Event]:
        self._loops += 1
        try:
            for _ in self._turns(head):
                self.workspace.budget.spend(1)
                try:
                    yield from self._body(body)
                except _Jump as jump:
                    if jump.args == ("return",):
                        raise
                    if jump.args == ("break",):
                        break
        finally:
            self._loops -= 1

    def _turns(self, head: Keyword) -> Iterator[None]:
        if head.word == "while":
            while values.truth(self._evaluate(head.value)):
                yield
            return
        items = self._evaluate(head.value)
        if not isinstance(items, np.ndarray):
            raise Unknown
        for k in range(items.shape[1] if items.size else 0):
            self.workspace.variables[head.names[0]] = items[:, k : k + 1]
            yield

    def _line(self, line: Assign | Evaluate | Keyword | Unread) -> None:
        if isinstance(line, Assign):
            self._assign(line)
        elif isinstance(line, Evaluate):
            self._perform(line)
        elif isinstance(line, Keyword) and line.word in ("break", "continue", "return"):
            raise _Jump(line.word)
        else:
            raise Unknown

    def _assign(self, line: Assign) -> None:
        if len(line.targets) == 1:
            results = [self._evaluate(line.value)]
        else:
            name, arguments = _called(line.value)
            given = list(map(self._evaluate, arguments))
            if name == "size" and len(given) == 1:
                results = list(map(values.matrix, values.shape(given[0])))
            else:
                results = given if name == "deal" else self.outputs(name, given)
        if len(results) < len(line.targets):
            raise Unknown
        for target, result in zip(line.targets, results, strict=False):
            if isinstance(target, Symbol) and target.name == "M_" and not isinstance(result, dict):
                raise Unknown
            self.workspace.assign(target, result)
            if isinstance(target, Symbol):
                self.origins[target.name] = self.sources(line.value)

    def sources(self, expr: Expr) -> frozenset[str]:
        """The names in the expression, and those from which they were computed."""
        names = {symbol.name for symbol in symbols(expr)}
        return frozenset(names).union(*(self.origins.get(name, ()) for name in names))

    def _perform(self, line: Evaluate) -> None:
        name, arguments = _called(line.value)
        variables = self.workspace.variables
        if not name or name in variables:
            self._evaluate(line.value)
        elif name in self.setters and len(arguments) == 2:
            setter, chosen = self.setters[name], values.text(self._evaluate(arguments[0]))
            value = self._evaluate(arguments[1])
            self.workspace.assign(setter.target(chosen), setter.convert(value))
            if setter.mirrored:
                variables[chosen], self.origins[chosen] = value, self.sources(arguments[1])
        elif name in ("clear", "clearvars"):
            for argument in arguments:
                if (cleared := values.text(self._evaluate(argument))) not in _SHARED:
                    variables.pop(cleared, None)
        elif name == "set_dynare_seed":
            given = self._evaluate(arguments[-1]) if arguments else ""
            self.seeds.append(0 if isinstance(given, str) else _seed(values.scalar(given)))
        elif name == "load":
            variables.update(self._load(list(map(self._evaluate, arguments))))
        elif name == "eval" and arguments:
            self._inline(nest(read_matlab(self._code(arguments[0])))[0], line.at)
        elif name == "run" and len(arguments) == 1:
            self._inline(self._script(values.text(self._evaluate(arguments[0])).removesuffix(".m")), line.at)
        elif name not in HOUSEKEEPING:
            self._inline(None if arguments or name in SHOWING else self._script(name), line.at)

    def _code(self, expr: Expr) -> str:
        code = values.text(self._evaluate(expr))
        self.workspace.budget.spend(len(code) / 4)
        return code

    def _inline(self, nodes: list[Node] | None, at: int) -> None:
        """Run a script here. What it skips is put down to the line that called it."""
        if nodes is None or self._depth >= _DEEPEST or (nodes and _is_function(nodes[0])):
            raise Unknown
        before = len(self.skipped)
        self._depth += 1
        try:
            with suppress(_Jump):
                list(self._body(nodes))
        finally:
            self._depth -= 1
            self.skipped[before:] = dict.fromkeys(Skipped(at, item.only_shows) for item in self.skipped[before:])

    def _script(self, name: str) -> list[Node] | None:
        if name not in self._scripts:
            content = self.read(f"{name}.m")
            self._scripts[name] = nodes = None if content is None else nest(read_matlab(plain(decode(content))))[0]
            functions = [node for node in nodes or [] if isinstance(node, Compound) and _is_function(node)]
            self._functions |= {node.head.names[0]: node for node in functions if node.head.names}
            if nodes and functions and nodes[0] is functions[0]:
                self._functions[name] = functions[0]
        return self._scripts[name]

    def _load(self, arguments: list[Value]) -> dict[str, Value]:
        names = [name for name in map(values.text, arguments) if not name.startswith("-")]
        if len(names) == 1 and is_text_file(names[0]):
            return {PurePath(names[0]).stem: self.outputs("load", names)[0]}
        content = self.read(names[0] if names[0].endswith(".mat") else f"{names[0]}.mat") if names else None
        if content is None:
            raise Unknown
        found = read_mat(content)
        if not found.keys() >= set(names[1:]) or any(name in found for name in _SHARED if name in (names[1:] or found)):
            raise Unknown
        return {name: found[name] for name in names[1:] or found}

    def _call(self, name: str, arguments: list[Value]) -> Value:
        if name in self.getters:
            return self.getters[name](*arguments)
        if name == "load" and not any(map(is_text_file, arguments)):
            return self._load(arguments)
        if name == "eval":
            lines = read_matlab(self._code(Text(values.text(arguments[0]))))
            if len(lines) != 1 or not isinstance(lines[0], Evaluate):
                raise Unknown
            return self._evaluate(lines[0].value)
        result = self.outputs(name, arguments)[0]
        return result() if callable(result) else result

    def outputs(self, name: str, arguments: Sequence[Value]) -> list[Value]:
        """What a function in a file beside the model returns, as far as its arithmetic gives it."""
        if name not in self._functions and name not in FUNCTIONS and name not in OWN_ARGUMENTS:
            self._script(name)
        if name not in self._functions and name in self.provided:
            try:
                return self.provided[name](*arguments)
            except (KeyError, TypeError, ValueError):
                raise Unknown from None
        if name == "load" and len(arguments) == 1 and is_text_file(arguments[0]):
            if (content := self.read(values.text(arguments[0]))) is None:
                raise Unknown
            return [read_numbers(content)]
        if name == "feval" and arguments:
            return [self.workspace.apply(arguments[0], list(arguments[1:]))]
        if name in OWN_ARGUMENTS:
            found = find_root(name, self.workspace.apply, arguments)
            self.solvers.add(name)
            return found
        if name not in self._functions or self._depth >= _DEEPEST:
            raise Unknown
        head, body = self._functions[name].branches[0]
        outer, loops, origins, before = self.workspace.variables, self._loops, self.origins, len(self.skipped)
        inner = {key: outer[key] for key in _SHARED if key in outer} | {"nargin": values.matrix(len(arguments))}
        self.workspace.variables = inner = inner | dict(zip(head.names[1:], arguments, strict=False))
        if head.names[-1] == "varargin":
            inner["varargin"] = values.cells(arguments[len(head.names) - 2 :]).T
        self._loops, self.origins = 0, {}
        try:
            self._inline(body, 0)
        finally:
            self.workspace.variables, self._loops, self.origins = outer, loops, origins
            lost = any(not item.only_shows for item in self.skipped[before:])
            del self.skipped[before:]
        if lost:  # a value is either right or unknown
            raise Unknown
        if "M_" in inner and "M_" not in head.names[1:]:
            outer["M_"] = inner["M_"]
        return [inner.get(output, values.unknown) for output in head.outputs] or [values.unknown]


def _seed(number: float) -> int:
    return int(abs(number)) if math.isfinite(number) else 0


def _only_shows(part: object) -> bool:
    if isinstance(part, Assign):
        return _called(part.value)[0] in CLOCKS
    return isinstance(part, Keyword) or (isinstance(part, Evaluate) and _called(part.value)[0] in SHOWING)


def _is_function(node: Node) -> bool:
    return isinstance(node, Compound) and node.head.word == "function"


def _called(expr: Expr) -> tuple[str, tuple[Expr, ...]]:
    """The name and the arguments of what may be a call."""
    if isinstance(expr, Access) and expr.bracket == "(" and isinstance(expr.base, Symbol):
        return expr.base.name, expr.subscripts
    return expr.name if isinstance(expr, Symbol) else "", ()


def _is_case(subject: Value, case: Value) -> bool:
    if isinstance(case, np.ndarray) and values.is_cell(case):
        return any(_is_case(subject, item) for item in case.flat)
    if isinstance(subject, str) or isinstance(case, str):
        return isinstance(subject, str) and isinstance(case, str) and subject == case
    if math.prod(values.shape(subject)) != 1:
        raise Unknown
    return bool((values.numeric(subject) == values.numeric(case)).any())


def evaluate_script(
    text: str, read: Callable[[str], bytes | None], provided: Provided
) -> tuple[dict[str, Value], list[int]]:
    """The variables that a script's arithmetic gives, and the lines that it skips."""
    interpreter = Interpreter(read, Budget(-len(text)))  # the numbers of a long series do not count as work
    interpreter.provided = provided
    list(interpreter.run(nest(read_matlab(text))[0]))
    known: dict[str, Value] = {
        name: value for name, value in interpreter.workspace.variables.items() if not callable(value)
    }
    skipped = sorted({item.at for item in interpreter.skipped if not item.only_shows})
    return known, [text.count("\n", 0, at) + 1 for at in skipped]
