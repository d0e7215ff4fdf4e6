"""Naming the redundant equations of a model that has too many."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ...errors import DsgeError, Position, Problem, listing
from ..evaluator import Evaluator
from ..parameters import ParameterSet
from .search import Search
from .uniqueness import null_spaces


def name_redundancy(
    model: Evaluator, parameters: ParameterSet, guess: Mapping[str, float], text: str, problem: Problem
) -> Problem:
    """`problem`, made precise if all the equations can hold at once. Then the surplus follows from the others."""
    if any(value != value for value in parameters.values.values()):
        return problem  # without values the structure is all that we have
    try:
        search = Search(model, parameters, guess)
        root = next(search.candidates(), None)
    except DsgeError:
        return problem
    spaces = null_spaces(search.task.plain, root.z) if root else None
    if spaces is None:
        return problem
    texts = [model.texts[k] for k in spaces.dependent_equations()]
    suspects = [text for text in texts if text.kind == "identity"]
    if not suspects:
        return problem
    walras = any(text.kind in ("constraint", "objective") for text in texts)
    why = (
        "by Walras' law: the agents' budgets and the other markets imply it"
        if walras
        else "in the steady state: the others imply it"
    )
    lines = sorted({text.line for text in suspects})
    others = f" Removing one on line {listing(lines[:-1])} instead may serve as well." if lines[:-1] else ""
    source = text.split("\n")[lines[-1] - 1]
    position = problem.position if problem.position and problem.position.line == lines[-1] else None
    return replace(
        problem,
        message=f"{problem.message.partition(':')[0]}, and this one is redundant {why}",
        position=position or Position(lines[-1], len(source) - len(source.lstrip()) + 1),
        remedy=f"Remove it or, if it is a template, exclude one element.{others}",
    )
