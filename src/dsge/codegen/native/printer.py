"""A tape as C: one constant for each instruction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from importlib import resources
from string import Template

from ..tape import ADD, DIVIDE, MULTIPLY, NEGATE, SUBTRACT, Routine, Tape

_LINES_PER_FUNCTION = 1000  # compilers take more than linear time over a long function


@dataclass(frozen=True)
class Source:
    functions: list[str]  # C definitions that can be compiled apart
    table: str


def template(name: str) -> Template:
    return Template(resources.files(__package__).joinpath("templates", name).read_text(encoding="utf-8"))


def print_tape(tape: Tape) -> Source:
    names = [f"routine_{k}" for k in range(len(tape.routines))]
    functions = [text for name, routine in zip(names, tape.routines, strict=True) for text in _functions(name, routine)]
    declarations = "\n".join(f"dsge_body {name};" for name in names)
    return Source(
        functions, template("table.c").substitute(declarations=declarations, bodies=", ".join(names), count=len(names))
    )


def _functions(name: str, routine: Routine) -> list[str]:
    pieces = _pieces(routine)
    if len(pieces) == 1:
        return [_function(name, pieces[0])]
    calls = [f"{{ dsge_body {name}_{k}; {name}_{k}(z, out, scratch); }}" for k in range(len(pieces))]
    return [*(_function(f"{name}_{k}", lines) for k, lines in enumerate(pieces)), _function(name, calls)]


def _function(name: str, lines: list[str]) -> str:
    return "\n    ".join([f"void {name}(const double *z, double *out, double *scratch) {{", *lines]) + "\n}\n"


def _pieces(routine: Routine) -> list[list[str]]:
    """The statements, in pieces of bounded length. A value that a later piece reads is left in the scratch space."""
    leaves = [*(f"z[{slot}]" for slot in routine.inputs), *map(_number, routine.constants)]
    instructions = dict(enumerate(routine.instructions(), len(leaves)))
    pieces: list[list[str]] = [[] for _ in range(1 + len(instructions) // _LINES_PER_FUNCTION)]
    stores: dict[int, dict[str, None]] = {}
    for k, register in enumerate(routine.outputs):
        stores.setdefault(register, {})[f"out[{k}]"] = None

    def piece(register: int) -> int:
        return (register - len(leaves)) // _LINES_PER_FUNCTION

    def read(register: int, reader: int) -> str:
        if register < len(leaves):
            return leaves[register]
        if piece(register) == piece(reader):
            return f"t{register}"
        stores.setdefault(register, {})[f"scratch[{register}]"] = None
        return f"scratch[{register}]"

    values = {
        register: _expression(operation, [read(operand, register) for operand in operands])
        for register, (operation, operands) in instructions.items()
    }
    for register, leaf in enumerate(leaves):
        pieces[0] += [f"{target} = {leaf};" for target in stores.get(register, ())]
    for register, value in values.items():
        pieces[piece(register)].append(f"const double t{register} = {value};")
        pieces[piece(register)] += [f"{target} = t{register};" for target in stores.get(register, ())]
    return pieces


def _expression(operation: str, operands: list[str]) -> str:
    if operation in (ADD, SUBTRACT, MULTIPLY, DIVIDE):
        return f" {operation} ".join(operands)
    return f"-{operands[0]}" if operation == NEGATE else f"{operation}({', '.join(operands)})"


def _number(value: float) -> str:
    return "NAN" if math.isnan(value) else f"({value!r})".replace("inf", "INFINITY")
