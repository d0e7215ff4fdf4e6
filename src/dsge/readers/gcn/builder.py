"""lark's parse tree to our syntax tree, with the checks that need no knowledge of the model."""

from __future__ import annotations

from bisect import bisect_right
from typing import Any

from lark import Token, Tree
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive, v_args

from ...errors import ModelError, Position, Problem, fault, suggest
from ...support import limits
from . import tree
from .calls import check_call

_ZERO, _ONE = tree.Number("0"), tree.Number("1")
_RANGES: dict[str, tuple[tree.Number | None, tree.Number | None]] = {
    "positive": (_ZERO, None),
    "nonnegative": (_ZERO, None),
    "negative": (None, _ZERO),
    "nonpositive": (None, _ZERO),
    "unit_interval": (_ZERO, _ONE),
    **dict.fromkeys(("nonzero", "real", "integer", "finite"), (None, None)),
}
_LABEL_FIELDS = ("name", "latex", "typst", "source")
BOUND_BY_FUNCTION = "A bound that nobody optimises against is written with max or min: R[] = max(1, rule[]);"
_TAGS = {
    "objective": ("name", "minimize", "maximize"),
    "constraints": ("name", "exclude"),
    "item": ("name", "foc_name"),
}
_PARTS = ("objective", "constraints", "identities", "focs")


def _at(token: Token) -> Position:
    return Position(token.line or 1, token.column or 1)


def _index(token: Token) -> tree.Index:
    return tree.Index(token.strip("'"), token.type == "ELEMENT", _at(token))


@v_args(inline=True)
class Builder(Transformer_NonRecursive[Token, tree.File]):
    """One method a grammar rule. Faults that leave the tree usable are collected in `problems`."""

    def __init__(self) -> None:
        super().__init__()
        self.problems: list[Problem] = []
        self._starts: list[Position] = []  # the first token of each statement
        self._statement_ended = True
        self._captions: list[tree.Caption] = []

    def check_token(self, token: Token, brackets: int) -> None:
        if self._statement_ended:
            self._starts.append(_at(token))
        self._statement_ended = token in (";", "{", "}")
        if brackets > limits.NESTING:
            raise fault(f"brackets are nested deeper than the limit of {limits.NESTING}", _at(token))
        if token.type in ("NAME", "ELEMENT") and len(token) > limits.NAME_LENGTH:
            raise fault(f"this name is longer than the limit of {limits.NAME_LENGTH} characters", _at(token))
        if token.type == "NUMBER":
            digits = token.lower().partition("e")[0].strip("0.")
            if len(token) > limits.NUMBER_LENGTH or (digits and not 1e-300 <= float(token) <= limits.CONSTANT):
                raise fault("this number is beyond the limit: sizes run from 1e-300 to 1e300", _at(token))

    def build(self, parsed: Tree[Token]) -> tree.File:
        pending: list[tuple[Any, int]] = [(parsed, 0)]
        while pending:
            node, depth = pending.pop()
            if depth > limits.NESTING + 8:  # the file, block, section and statement are levels too
                token = next(t for sub in node.iter_subtrees_topdown() for t in sub.children if isinstance(t, Token))
                raise fault(f"this expression is nested deeper than the limit of {limits.NESTING}", _at(token))
            extra = len(node.children) if node.data in ("aggregate", "binders") else 1
            pending += [(c, depth + extra) for c in node.children if isinstance(c, Tree) and any(c.children)]
        try:
            return self.transform(parsed)
        except VisitError as error:
            if isinstance(error.orig_exc, ModelError):
                raise error.orig_exc from None
            raise

    def _refuse(self, message: str, position: Position, remedy: str = "") -> None:
        self.problems.append(Problem(message, position, remedy))

    def _statement_start(self, inside: Position) -> Position:
        return self._starts[bisect_right(self._starts, inside) - 1]

    # The file

    def start(self, *items: tuple[str, list[Any]]) -> tree.File:
        kinds = ("options", "sets", "tryreduce", "bounds", "captions", "blocks")
        every = [*items, ("captions", self._captions)]
        return tree.File(*(tuple(x for kind, entries in every if kind == k for x in entries) for k in kinds))

    def options(self, *options: tree.Option) -> tuple[str, Any]:
        return "options", options

    def option(self, *words: Token) -> tree.Option:
        return tree.Option(" ".join(words[:-1]), str(words[-1]), _at(words[0]))

    def tryreduce(self, *items: tree.Item) -> tuple[str, Any]:
        return "tryreduce", [self._plain_item(item) for item in items]

    def assumptions(self, *groups: list[tree.Bounds]) -> tuple[str, Any]:
        return "bounds", [bounds for group in groups for bounds in group]

    symbols = assumptions

    def assumption(self, name: Token, *items: tree.Item) -> list[tree.Bounds]:
        if name.lower() not in _RANGES:
            self._refuse(f"unknown assumption '{name}'", _at(name), suggest(name, _RANGES))
            return []
        return [tree.Bounds(item, *_RANGES[name.lower()]) for item in items]

    def declaration(self, item: tree.Item, *fields: tuple[Token, Any]) -> list[tree.Bounds]:
        texts = {str(name): value[1:-1] for name, value in fields if isinstance(value, Token)}
        if texts.keys() & {"latex", "name"} and all(index.literal for index in item.symbol.indices):
            flat = "__".join([item.symbol.name, *(index.text for index in item.symbol.indices)])
            self._captions.append(tree.Caption(flat, texts.get("latex", "").strip("$"), texts.get("name", "")))
        found = []
        for name, value in fields:
            if name == "bounds" and isinstance(value, tuple):
                found.append(tree.Bounds(item, *value))
            elif name in _RANGES and isinstance(value, tree.Symbol):
                found += [tree.Bounds(item, *_RANGES[name])] if value.name.lower() == "true" else []
            elif name == "bounds" or name in _RANGES:
                self._refuse(
                    f"'{name}' has the wrong kind of value", _at(name), "Write bounds = (0, None); or positive = True;"
                )
            elif name not in _LABEL_FIELDS:
                self._refuse(f"unknown field '{name}'", _at(name), suggest(name, ["bounds", *_LABEL_FIELDS, *_RANGES]))
        return found

    def field(self, name: Token, value: Any) -> tuple[Token, Any]:
        return name, value

    def interval(self, *ends: tree.Expression) -> tuple[tree.Expression | None, ...]:
        def is_open(end: tree.Expression) -> bool:
            inner = end.terms[0][1] if isinstance(end, tree.Sum) and len(end.terms) == 1 else end
            return isinstance(inner, tree.Symbol) and inner.name.lower() in ("none", "inf")

        return tuple(None if is_open(end) else end for end in ends)

    # Index sets

    def indexsets(self, *statements: tree.SetStatement) -> tuple[str, Any]:
        return "sets", statements

    def set_definition(self, name: Token, value: tree.SetExpression) -> tree.SetStatement:
        return tree.SetStatement(self.set_name(name), "=", value)

    def set_check(self, left: tree.SetExpression, operator: Token, right: tree.SetExpression) -> tree.SetStatement:
        position = self._statement_start(_at(operator)) if left.position == tree.NOWHERE else left.position
        return tree.SetStatement(tree.SetExpression(left.kind, left.parts, position), str(operator), right)

    def set_union(self, *parts: Any) -> tree.SetExpression:
        position = parts[0].position if parts[0].position != tree.NOWHERE else _at(parts[1])
        return tree.SetExpression("chain", tuple(str(p) if isinstance(p, Token) else p for p in parts), position)

    set_intersection = set_join = set_union

    def set_name(self, name: Token) -> tree.SetExpression:
        return tree.SetExpression("name", (str(name),), _at(name))

    def set_affix(self, element: Token) -> tree.SetExpression:
        return tree.SetExpression("affix", (element.strip("'"),), _at(element))

    def set_list(self, *elements: Token) -> tree.SetExpression:
        position = _at(elements[0]) if elements else tree.NOWHERE
        return tree.SetExpression("list", tuple(e.strip("'") for e in elements), position)

    def set_range(self, first: Token, last: Token) -> tree.SetExpression:
        return tree.SetExpression("range", (first.strip("'"), last.strip("'")), _at(first))

    def binders(self, *binders: tree.Binder) -> tuple[tree.Binder, ...]:
        return binders

    def binder(self, name: Token, set_name: Token, *rest: Token) -> tree.Binder:
        return tree.Binder(str(name), str(set_name), tuple(map(_index, rest[1::2])), _at(set_name))

    # Blocks

    def block(self, binders: tuple[tree.Binder, ...], name: Token, *sections: dict[str, list[Any]]) -> tuple[str, Any]:
        content: dict[str, tuple[Any, ...]] = {}
        for section in sections:
            for key, entries in section.items():
                content[key] = (*content.get(key, ()), *entries)
        return "blocks", [tree.Block(str(name), binders, _at(name), **content)]

    def section(self, keyword: Token, *entries: Any) -> dict[str, list[Any]]:
        kind = keyword.lower()
        if kind in ("controls", "shocks"):
            return {kind: [self._plain_item(item, kind) for item in entries]}
        content: dict[str, list[Any]] = {kind: [], "priors": []}
        for entry in (part for group in entries for part in group):
            if isinstance(entry, tree.Item):
                if kind != "calibration":
                    self._refuse("a prior belongs in the 'calibration' section", entry.symbol.position)
                content["priors"].append(entry)
            elif isinstance(entry, tree.Reference) and kind != "constraints":
                self._refuse("a reference to a block belongs in the 'constraints' section", entry.owner.position)
            else:
                content[kind].append(entry)
                if isinstance(entry, tree.Equation):
                    self._check_equation(entry, kind)
        return content

    def _check_equation(self, equation: tree.Equation, section: str) -> None:
        if equation.multiplier and section not in ("objective", "constraints"):
            self._refuse("only an objective or a constraint has a multiplier", equation.multiplier.position)
        if equation.relation != "=" and section != "constraints":
            self._refuse("an inequality belongs in an agent's 'constraints'", equation.position, BOUND_BY_FUNCTION)
        if equation.targets and section != "calibration":
            self._refuse("'->' belongs in the 'calibration' section", equation.targets[0].symbol.position)
        self._check_tags(equation.tags, section, equation.position)
        if {"minimize", "maximize"} <= equation.tags.keys():
            self._refuse("an objective takes @minimize or @maximize, not both", equation.position)

    def _check_tags(self, tags: dict[str, str], place: str, position: Position) -> None:
        allowed = _TAGS.get(place, ("name",))
        for tag in tags.keys() - allowed:
            self._refuse(f"the tag @{tag} cannot stand here", position, suggest(tag, allowed))

    def _plain_item(self, item: tree.Item, section: str = "") -> tree.Item:
        if item.owner and section != "controls":
            self._refuse("'@ BLOCK' belongs on a control", item.owner.position)
        if item.law and section != "shocks":
            self._refuse("'~' belongs on a shock, or on a parameter in 'calibration'", item.law.position)
        return item

    def equation(
        self, tags: dict[str, str], binders: Any, left: Any, equals: Token, right: Any, multiplier: Any, targets: Any
    ) -> list[Any]:
        position = self._statement_start(_at(equals))
        if tags:  # a tag often has a line to itself, and messages should show the equation
            position = Position(equals.line or 1, equals.column or 1)
        return [tree.Equation(binders, left, right, position, multiplier, targets or (), tags, str(equals))]

    def multiplier(self, symbol: tree.Symbol) -> tree.Symbol:
        return symbol

    def targets(self, *items: tree.Item) -> tuple[tree.Item, ...]:
        return tuple(map(self._plain_item, items))

    def prior(self, tags: Any, binders: Any, symbol: tree.Symbol, _: Token, law: Any, value: Any) -> list[Any]:
        setting = [] if value is None else [tree.Equation(binders, symbol, value, symbol.position, tags=tags)]
        return [tree.Item(binders, symbol, law=law), *setting]

    def reference(self, _: Any, binders: Any, *words: Any) -> list[Any]:
        *parts, name, indices = words
        for part in parts:
            if part.lower() not in _PARTS:
                self._refuse(f"'{part}' is not a part of a block", _at(part), suggest(part, _PARTS))
        return [tree.Reference(binders, tuple(part.lower() for part in parts), self.owner(name, indices))]

    def item(self, tags: dict[str, str], binders: Any, symbol: tree.Symbol, owner: Any, law: Any) -> tree.Item:
        self._check_tags(tags, "item", symbol.position)
        return tree.Item(binders, symbol, owner, law)

    def owner(self, name: Token, indices: tuple[tree.Index, ...] | None) -> tree.Symbol:
        return tree.Symbol(str(name), indices or (), None, _at(name))

    def law(self, _: Token, distribution: tree.Distribution) -> tree.Distribution:
        return distribution

    def tags(self, *tags: tuple[str, str]) -> dict[str, str]:
        return dict(tags)

    def tag(self, name: Token, value: Token | None) -> tuple[str, str]:
        return name.lower(), value[1:-1] if value else ""

    def distribution(self, name: Token, *arguments: tuple[Any, ...]) -> tree.Distribution:
        inner = [argument[0] for argument in arguments if isinstance(argument[0], tree.Distribution)]
        named = {str(argument[0]): argument[1] for argument in arguments if len(argument) == 2}
        if len(inner) > 1 or len(inner) + len(named) != len(arguments):
            self._refuse(
                "name each argument of a distribution, once", _at(name), "For example Beta(mu=0.7, sigma=0.1)."
            )
        return tree.Distribution(str(name), inner[0] if inner else None, named, _at(name))

    def argument(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    # Expressions

    def sum(self, first: tree.Expression, *rest: Any) -> tree.Sum:
        head = first.terms[0] if isinstance(first, tree.Sum) and len(first.terms) == 1 else ("+", first)
        return tree.Sum((head, *zip(map(str, rest[::2]), rest[1::2], strict=True)))

    def product(self, first: tree.Expression, *rest: Any) -> tree.Expression:
        others = tuple(zip(map(str, rest[::2]), rest[1::2], strict=True))
        if isinstance(first, tree.Sum) and len(first.terms) == 1:  # -a * b reads as -(a * b)
            return tree.Sum((("-", tree.Product((("*", first.terms[0][1]), *others))),))
        return tree.Product((("*", first), *others))

    def signed(self, sign: Token, operand: tree.Expression) -> tree.Expression:
        return operand if sign == "+" else tree.Sum((("-", operand),))

    def power(self, base: tree.Expression, _: Token, exponent: tree.Expression) -> tree.Power:
        return tree.Power(base, exponent)

    def number(self, token: Token) -> tree.Number:
        return tree.Number(str(token) if float(token) else "0")

    def expectation(self, head: tree.Symbol, body: tree.Expression) -> tree.Expression:
        if head.name != "E" or head.indices or not isinstance(head.time, int):
            self._refuse(
                "only an expectation takes a second pair of brackets", head.position, "Write E[][...] or E[-1][...]."
            )
            return body
        return tree.Expectation(head.time, body)

    def call(self, name: Token, *arguments: tree.Expression) -> tree.Call:
        if problem := check_call(str(name), arguments, _at(name)):
            self.problems.append(problem)
        return tree.Call(str(name), arguments)

    def aggregate(self, kind: Token, *parts: Any) -> tree.Expression:
        body: tree.Expression = parts[-1]
        for binder in reversed(parts[:-1]):
            body = tree.Aggregate(str(kind), binder, body)
        return body

    def delta(self, keyword: Token, indices: tuple[tree.Index, ...]) -> tree.Delta:
        if len(indices) != 2:
            self._refuse("KRONECKER_DELTA takes two indices", _at(keyword))
        return tree.Delta(indices[0], indices[-1])

    def symbol(self, name: Token, indices: tuple[tree.Index, ...] | None, time: tree.Time) -> tree.Symbol:
        return tree.Symbol(str(name), indices or (), time, _at(name))

    def indices(self, *tokens: Token) -> tuple[tree.Index, ...]:
        return tuple(map(_index, tokens))

    def time(self, sign: Token | None, value: Token | None) -> tree.Time:
        text = f"{sign or ''}{value or ''}".lower()
        if text in ("ss", "-inf"):
            return tree.STEADY
        token = value or sign
        if token is None:
            return 0
        if not token.isdigit():
            self._refuse(f"'{text}' is not a period", _at(token), "Write x[], x[-1], x[1] or x[ss].")
        elif int(token) > limits.LAG:
            self._refuse(f"this lag or lead is longer than the limit of {limits.LAG} periods", _at(token))
        else:
            return int(text)
        return 0
