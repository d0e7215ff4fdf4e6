"""The functions of the language, and what a user meant by a call of anything else."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...errors import Position, Problem, counted, listing, nearest
from ...symbolic import tree
from ...symbolic.functions import FUNCTIONS, SPELLINGS
from ...symbolic.printer import Printer

_KNOWN = [name for name, function in FUNCTIONS.items() if not function.infix]
_PERIOD = re.compile(r"(?:t|(?:t [+-] |-)?\d{1,3}|ss)")


def check_call(name: str, arguments: Sequence[tree.Expression], position: Position) -> Problem | None:
    """What is wrong with `name(arguments)`, if anything."""
    if name not in _KNOWN:
        return Problem(f"unknown function '{name}'", position, _meaning(name, arguments))
    arity = FUNCTIONS[name].arity
    if len(arguments) == arity:
        return None
    remedy = f"Write {name}(a, {name}(b, c)) for three." if arity > 1 else "A number has a decimal point: 0.99."
    return Problem(f"'{name}' takes {counted(arity, 'argument')}, not {len(arguments)}", position, remedy)


def _is_simple(node: tree.Expression) -> bool:
    terms = [term for _, term in node.terms] if isinstance(node, tree.Sum) else [node]
    return all(isinstance(term, tree.Number | tree.Symbol) for term in terms)


def _meaning(name: str, arguments: Sequence[tree.Expression]) -> str:
    word, first = name.lower(), arguments[0]
    if word in SPELLINGS and SPELLINGS[word].name in _KNOWN:
        return f"Did you mean '{SPELLINGS[word].name}'?"
    variable = first.name if isinstance(first, tree.Symbol) else "x"
    if word in ("steady_state", "steadystate", "ss"):
        return f"A steady state is written {variable}[ss]."
    if word in ("diff", "lag", "lead"):
        written = {"diff": f"{variable}[] - {variable}[-1]", "lag": f"{variable}[-1]", "lead": f"{variable}[1]"}
        return f"Write {written[word]}."
    if word in ("pow", "power"):
        return "A power is written a^b."
    if word in ("sum", "prod"):
        return f"Over a set, write {word.upper()}<i::SET>(...)."
    if len(arguments) == 1 and _is_simple(first) and _PERIOD.fullmatch(period := Printer()(first)):
        period = period.removeprefix("t").replace(" ", "").lstrip("+0")
        return f"A period stands in square brackets: {name}[{period}]."
    if name in ("E", "Et", "E_t") or word == "expectation":
        return "An expectation is written E[][...]."
    product = f"A product needs '*': {name} * (...)."
    match = nearest(name, _KNOWN, 0.7)
    return f"Did you mean '{match}'? {product}" if match else f"{product} The functions are {listing(_KNOWN, 30)}."
