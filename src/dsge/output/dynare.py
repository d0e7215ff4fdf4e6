"""A model as a Dynare `.mod` file."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from functools import cache
from importlib import resources

from .._version import __version__
from ..solve.instance import Instance
from ..symbolic import tree
from ..symbolic.functions import FUNCTIONS
from ..symbolic.printer import ATOM, Printer
from ..symbolic.unparse import unparse

_LONGEST_NAME = 55  # MATLAB's limit is 63


class _DynarePrinter(Printer):
    def __init__(self, names: dict[tuple[str, bool], str]) -> None:
        self.names = names

    def render(self, node: tree.Expression) -> tuple[str, int]:
        return self.render(node.body) if isinstance(node, tree.Expectation) else super().render(node)

    def symbol(self, node: tree.Symbol) -> str:
        name = self.names[node.name, node.time is not None]
        return f"STEADY_STATE({name})" if node.time == tree.STEADY else f"{name}({node.time:+d})" if node.time else name

    def call(self, node: tree.Call) -> tuple[str, int]:
        return FUNCTIONS[node.function].dynare(*map(self, node.arguments)), ATOM


def to_dynare(instance: Instance, model_name: str) -> str:
    description, steady = instance.description, instance.steady_state()
    parameters = steady.parameters.dropna()
    names = _dynare_names(
        [
            *((name, True) for name in (*description.variables, *description.shocks)),
            *((name, False) for name in parameters.index),
        ]
    )
    printer = _DynarePrinter(names)
    variables, shocks = ([names[name, True] for name in group] for group in (description.variables, description.shocks))
    lines = [
        f"// {re.sub(r'[^A-Za-z0-9_. -]', '_', model_name)}, derived by dsge {__version__}.",
        (
            "// Dynare takes the expectation of each whole equation. At first order that is always the same model; at"
            " higher"
        ),
        "// orders it is not, if an expectation stood inside a non-linear function.",
    ]
    if held := [*steady.calibrated.index, *description.formulas, *description.dependent]:
        lines += _wrapped(f"Held at their solved values, whatever else is changed here: {' '.join(held)}", "// ")
    lines += [f"// Renamed: {name} is {new}" for (name, _), new in names.items() if new != name]
    lines.append("")
    for keyword, group in (
        ("var", variables),
        ("varexo", shocks),
        ("parameters", [names[name, False] for name in parameters.index]),
    ):
        lines += _wrapped(f"{keyword} {' '.join(group)};") if group else []
    lines += ["", *(f"{names[name, False]} = {value!r};" for name, value in parameters.to_dict().items()), "", "model;"]
    for equation in instance.program.reading.system.equations:
        lines += [f"// {equation.origin}", *_wrapped(f"{printer(unparse(equation.residual))} = 0;")]
    lines += [
        "end;",
        "",
        "initval;",
        *(f"{name} = {value!r};" for name, value in zip(variables, steady.values.tolist(), strict=True)),
        "end;",
        "",
        "steady;",
    ]
    if shocks:
        covariance = instance.shock_covariance().tolist()
        pairs = [(i, j) for i in range(len(shocks)) for j in range(i, len(shocks)) if i == j or covariance[i][j]]
        entries = [f"var {shocks[i]}{f', {shocks[j]}' * (i != j)} = {covariance[i][j]!r};" for i, j in pairs]
        lines += ["", "shocks;", *entries, "end;", "", "stoch_simul(order = 1, irf = 0);"]
    return "\n".join([*lines, ""])


def _wrapped(text: str, prefix: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        110,
        initial_indent=prefix,
        subsequent_indent=prefix or "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


@cache
def _reserved() -> frozenset[str]:
    text = resources.files(__package__).joinpath("templates", "dynare_reserved.txt").read_text(encoding="utf-8")
    return frozenset(word for line in text.splitlines() if not line.startswith("#") for word in line.split())


def _dynare_names(keys: Iterable[tuple[str, bool]]) -> dict[tuple[str, bool], str]:
    """By name and whether it is dated. A name that is reserved, or both a variable and a parameter, gets a suffix."""
    keys, names = list(keys), {}
    own, used = {name for name, _ in keys}, set()
    for name, dated in keys:
        new, count = name, 0
        while (
            new.lower() in _reserved()
            or new.upper().startswith("AUX_")
            or len(new) > _LONGEST_NAME + 8
            or new in used
            or (count and new in own)
        ):
            count += 1
            stem = re.sub(r"(?i)^aux_", "aux", name[:_LONGEST_NAME])
            new = f"{stem}_{'v' if dated else 'p'}{count if count > 1 else ''}"
        used.add(new)
        names[name, dated] = new
    return names
