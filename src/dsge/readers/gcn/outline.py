"""What the report shows of a file: each block's problem and conditions, as templates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...symbolic import algebra
from ...symbolic.atoms import Index, Name
from ...symbolic.reading import Formula, Goal, Outline, Passage, Section
from ...symbolic.steady_form import at_steady_state
from ...symbolic.system import Equation
from ...symbolic.unparse import binder, index_names, unparse
from . import tree
from .sets import Sets
from .templates import Block, Objective, Template


def outline_of(sets: Sets, blocks: Sequence[Block], expanded: Sequence[Equation], shocks: Iterable[str]) -> Outline:
    templates = [replace(e, binders=(*b.binders, *e.binders)) for b in blocks for e in b.equations] if sets else []
    shocks = {*shocks, *(item.symbol.name for block in blocks for item in block.source.shocks)}
    return Outline(
        sections=tuple(_section(b) for b in blocks if b.source.definitions or b.equations),
        sets=sets,
        templates=tuple(_derived(e) for e in templates),
        steady_templates=tuple(_derived(replace(e, residual=at_steady_state(e.residual, shocks))) for e in templates),
        names=frozenset(name.base for equation in expanded for name in algebra.names(equation.residual)),
    )


def _section(block: Block) -> Section:
    title = block.source.name.replace("_ast", "*").replace("_", " ")
    return Section(title, tuple(passage for passage in _passages(block) if passage.entries), block.source.binders)


def _passages(block: Block) -> Iterator[Passage]:
    yield Passage("Definitions", tuple(map(_written, block.source.definitions)))
    if block.objective:
        goal = replace(_as_given(block.objective.equation, block), goal=_goal(block, block.objective))
        constraints = [_as_given(constraint, block) for constraint in (*block.constraints, *block.auxiliaries)]
        yield Passage("Optimisation problem", (goal, "subject to", *constraints) if constraints else (goal,))
    else:
        yield Passage("Constraints", tuple(_as_given(constraint, block) for constraint in block.constraints))
    yield Passage("Identities", tuple(_as_given(identity, block) for identity in block.identities))
    yield Passage("First order conditions", tuple(_derived(c, block.binders, c.control) for c in block.conditions))
    inequalities = (constraint for constraint in block.constraints if constraint.inequality)
    yield Passage("Kuhn-Tucker conditions", tuple(f for c in inequalities for f in _kuhn_tucker(c, block.binders)))
    if block.reduced_conditions != block.conditions:
        reduced = tuple(_derived(c, block.binders, c.control) for c in block.reduced_conditions)
        yield Passage("First order conditions after reduction", reduced)


def _kuhn_tucker(constraint: Template, outer: tuple[Index, ...]) -> Iterator[Formula]:
    """The multiplier's sign, the constraint, and complementary slackness."""
    slack = -constraint.residual
    for part in (constraint.multiplier, slack):
        yield replace(_derived(replace(constraint, residual=part), outer), relation=">=")
    yield _derived(replace(constraint, residual=constraint.multiplier * slack), outer)


def _goal(block: Block, objective: Objective) -> Goal:
    controls = []
    for control in block.controls:
        shown = index_names((*block.binders, *control.binders))
        controls.append((unparse(control.name, shown), tuple(binder(index, shown) for index in control.binders)))
    return Goal(objective.sign > 0, tuple(controls))


def _as_given(equation: Template, block: Block) -> Formula:
    """In the user's own order if the user wrote it."""
    if not equation.written:
        return _derived(equation, block.binders, equation.multiplier)
    mark = equation.multiplier and unparse(equation.multiplier, (*block.binders, *equation.binders))
    return replace(_written(equation.written), mark=mark)


def _written(equation: tree.Equation) -> Formula:
    return Formula(equation.left, equation.right, equation.label, equation.binders, relation=equation.relation)


def _derived(equation: Template, outer: tuple[Index, ...] = (), mark: Name | None = None) -> Formula:
    shown = index_names((*outer, *equation.binders))
    binders = tuple(binder(index, shown) for index in equation.binders)
    return Formula(unparse(equation.residual, shown), binders=binders, mark=mark and unparse(mark, shown))
