"""Index sets: their algebra and the checks on them."""

from __future__ import annotations

from collections.abc import Iterable

from ...errors import Position, fault, listing, suggest
from ...support import limits
from . import tree
from .findings import Findings

Sets = dict[str, tuple[str, ...]]
_Value = tuple[str, ...] | str  # a set, or a prefix or suffix on its way to one


def evaluate_sets(statements: Iterable[tree.SetStatement], findings: Findings) -> Sets:
    """Each set's elements, in the order in which they were written."""
    sets: Sets = {}
    for statement in statements:
        position = statement.left.position
        with findings.at(position):
            right = _as_set(_evaluate(statement.right, sets), position)
            if statement.operator != "=":
                _check(statement, set(_as_set(_evaluate(statement.left, sets), position)), set(right))
            elif statement.left.parts[0] in sets:
                raise fault(f"the set '{statement.left.parts[0]}' is defined twice", position)
            else:
                sets[statement.left.parts[0]] = right
                if sum(map(len, sets.values())) > limits.EXPANDED_TERMS:
                    raise fault(f"the sets together pass the limit of {limits.EXPANDED_TERMS:,} elements", position)
    return sets


def _check(statement: tree.SetStatement, left: set[str], right: set[str]) -> None:
    if {"==": left == right, "!=": left != right, "<=": left <= right}[statement.operator]:
        return
    odd = left - right if statement.operator == "<=" else left ^ right
    why = f"On one side only: {listing(sorted(odd))}." if odd else "The two sets are equal."
    check = f"{_text(statement.left)} {statement.operator} {_text(statement.right)}"
    raise fault(f"the check {check} fails", statement.left.position, why)


def _text(node: tree.SetExpression | str) -> str:
    if isinstance(node, str):
        return node
    if node.kind == "chain":
        return f"({' '.join(map(_text, node.parts))})"
    quoted = [f"'{part}'" for part in node.parts]
    spellings = {"list": f"{{{listing(quoted)}}}", "range": f"{{{' .. '.join(quoted)}}}", "affix": "".join(quoted)}
    return spellings.get(node.kind, "".join(node.parts))


def _evaluate(node: tree.SetExpression, sets: Sets) -> _Value:
    value: _Value
    if node.kind == "affix":
        return str(node.parts[0])
    if node.kind == "name":
        if node.parts[0] not in sets:
            raise fault(f"unknown set '{node.parts[0]}'", node.position, suggest(node.parts[0], sets))
        return sets[node.parts[0]]
    if node.kind == "range":
        return _range(node)
    if node.kind == "list":
        return _limited(tuple(dict.fromkeys(node.parts)), node.position)
    value = _evaluate(node.parts[0], sets)
    for operator, operand in zip(node.parts[1::2], node.parts[2::2], strict=True):
        value = _combine(value, operator, _evaluate(operand, sets), node.position)
    return value


def _combine(left: _Value, operator: str, right: _Value, position: Position) -> _Value:
    if operator == "~":
        if not isinstance(left, str) and not isinstance(right, str):
            raise fault("'~' joins a set and a quoted prefix or suffix, not two sets", position)
        joined = tuple(
            a + b
            for a in ([left] if isinstance(left, str) else left)
            for b in ([right] if isinstance(right, str) else right)
        )
        if max(map(len, joined), default=0) > limits.NAME_LENGTH:
            raise fault(f"an element is longer than the limit of {limits.NAME_LENGTH} characters", position)
        return joined[0] if isinstance(left, str) and isinstance(right, str) else joined
    first, second = _as_set(left, position), dict.fromkeys(_as_set(right, position))
    if operator == "|":
        return _limited(tuple(dict.fromkeys(first) | second), position)
    return tuple(element for element in first if (element in second) == (operator == "&"))


def _as_set(value: _Value, position: Position) -> tuple[str, ...]:
    if isinstance(value, str):
        raise fault(f"'{value}' is an element, and a set is needed", position, f"Write {{'{value}'}}.")
    return value


def _range(node: tree.SetExpression) -> tuple[str, ...]:
    first, last = node.parts
    if first.isdigit() and last.isdigit() and int(first) <= int(last):
        numbers = range(int(first), min(int(last), int(first) + limits.SET_SIZE) + 1)
        return _limited(tuple(str(number).zfill(len(last)) for number in numbers), node.position)
    if len(first + last) == 2 and (first + last).isalpha() and first.isupper() == last.isupper() and first <= last:
        return tuple(map(chr, range(ord(first), ord(last) + 1)))
    raise fault("a range runs upwards between two whole numbers, or two letters of the same case", node.position)


def _limited(elements: tuple[str, ...], position: Position) -> tuple[str, ...]:
    if len(elements) > limits.SET_SIZE:
        raise fault(f"this set is larger than the limit of {limits.SET_SIZE:,} elements", position)
    return elements
