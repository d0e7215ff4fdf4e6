"""Checks on the model as a whole."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...errors import Position, Problem, counted, listing, nearest
from ...support.incidence import Part, decompose
from ...symbolic import algebra
from ...symbolic.atoms import Name
from ...symbolic.system import Equation, System
from . import tree
from .declarations import Declarations
from .expand import assignments, flat_name
from .findings import Findings
from .templates import Block
from .translate import Vocabulary


def mention(vocabulary: Vocabulary, name: str, variable: bool) -> Position | None:
    """Where an expanded name, or else its template, is first written."""
    return vocabulary.mentions.get((name, variable)) or vocabulary.mentions.get((name.partition("__")[0], variable))


def check_kinds(
    equations: Iterable[Equation], declared: Declarations, vocabulary: Vocabulary, findings: Findings
) -> None:
    """No name is both a variable and a parameter."""
    first: dict[bool, dict[str, Position]] = {True: dict(declared.shocks), False: dict(declared.calibrated)}
    for equation in equations:
        for name in algebra.names(equation.residual):
            first[name.time is not None].setdefault(name.base, equation.position)
    for name, entry in declared.values.items():
        first[False].setdefault(name.base, entry.position)
        for other in algebra.names(entry.value):
            first[False].setdefault(other.base, entry.position)
    for base in sorted(first[True].keys() & first[False].keys()):
        places = {kind: vocabulary.mentions.get((base, kind), first[kind][base]) for kind in (True, False)}
        if declared.stated and Name(base) in declared.values:  # gEconpy's files write beta[ss] = beta;
            findings.warn(f"the variable {base}[] and the parameter {base} are different things", max(places.values()))
            continue
        remedy = (
            f"It is {base}[] on line {places[True].line} and {base} on line {places[False].line}. Add the brackets, or"
            " rename one."
        )
        findings.refuse(f"'{base}' is used both as a variable and as a parameter", max(places.values()), remedy)


def check_roles(blocks: Iterable[Block], shocks: dict[str, Position], findings: Findings) -> None:
    """No agent chooses a shock, and a named multiplier belongs to one equation."""
    multipliers: dict[str, Position] = {}
    for block in blocks:
        roles = [(c.name, c.binders, c.position, "a control") for c in block.controls]
        if block.objective:
            roles.append((block.objective.variable, (), block.objective.equation.position, "an objective"))
            priced = (block.objective.equation, *block.constraints)
            roles += [(e.multiplier, e.binders, e.position, "a multiplier") for e in priced if e.multiplier]
        for name, binders, position, role in roles:
            for flat in (flat_name(name, chosen) for chosen in assignments((*block.binders, *binders))):
                if flat in shocks:
                    findings.refuse(f"'{flat}' is a shock, so it cannot be {role}", position)
                if role == "a multiplier" and multipliers.setdefault(flat, position) != position:
                    findings.warn(f"'{flat}' is also the multiplier of line {multipliers[flat].line}", position)


def squareness(system: System, blocks: Sequence[Block], vocabulary: Vocabulary) -> list[Problem]:
    """What is wrong, if the equations cannot be matched one to one with the variables."""
    column = {name: k for k, name in enumerate(system.variables)}
    incidence = [
        sorted({column[n.base] for n in algebra.names(e.residual) if n.dated and n.base in column})
        for e in system.equations
    ]
    parts = decompose(incidence, len(column))
    counts = f"the model has {counted(len(incidence), 'equation')} for {counted(len(column), 'variable')}"
    problems = []
    if parts.underdetermined.unknowns:
        uses = Counter(k for row in incidence for k in row)
        chosen = {*system.objectives, *system.multipliers, *_accounted_for(blocks)}
        loose = sorted(parts.underdetermined.unknowns, key=lambda k: (system.variables[k] in chosen, uses[k]))
        problems.append(
            _too_few(counts, parts.underdetermined, [system.variables[k] for k in loose], system, blocks, vocabulary)
        )
    if parts.overdetermined.equations:
        problems.append(_too_many(counts, parts.overdetermined, system))
    return problems


def _accounted_for(blocks: Sequence[Block]) -> Iterator[str]:
    """The variables that have a condition of their own, or stand alone on the left of an equation."""
    for block in blocks:
        for equation in block.equations:
            if equation.control:
                for chosen in assignments((*block.binders, *equation.binders)):
                    yield flat_name(equation.control, chosen)
            elif equation.written and isinstance(equation.written.left, tree.Symbol):
                yield equation.written.left.name


def _too_few(
    counts: str, part: Part, loose: list[str], system: System, blocks: Sequence[Block], vocabulary: Vocabulary
) -> Problem:
    missing = len(part.unknowns) - len(part.equations)
    message = f"{counts}: {counted(missing, 'more equation')} would be needed to determine {listing(loose)}"
    defined = {getattr(d.left, "name", ""): block.source.name for block in blocks for d in block.source.definitions}
    known = [*system.variables, *system.shocks, *system.eliminated]
    for name in loose[:50]:
        if owner := defined.get(name.partition("__")[0]):
            remedy = f"'{name}' is a definition of block {owner}, and other blocks cannot see it. Make it an identity."
            return Problem(message, mention(vocabulary, name, True), remedy)
    for name in loose[: missing + 2]:
        if "__" not in name and len(name) > 1 and (match := nearest(name, known, 0.8 if len(name) > 2 else 0.65)):
            return Problem(
                message, mention(vocabulary, name, True), f"Is '{name}' a misspelling? Did you mean '{match}'?"
            )
    remedy = (
        f"The likeliest is '{loose[0]}'. Is it a shock that 'shocks' lacks, or a choice that 'controls' lacks? If not,"
        " add its equation: market clearing, say, or a numeraire."
    )
    return Problem(message, mention(vocabulary, loose[0], True), remedy)


def _too_many(counts: str, part: Part, system: System) -> Problem:
    equations = [system.equations[k] for k in part.equations]
    surplus = len(part.equations) - len(part.unknowns)
    suspects = [e for e in equations if e.kind == "identity"] or equations
    lines = listing(sorted({equation.position.line for equation in suspects}), most=20)
    among = (
        f"which with the rest determine only {listing(system.variables[k] for k in part.unknowns)}"
        if part.unknowns
        else "which hold no variable"
    )
    message = f"{counts}: {counted(surplus, 'equation')} too many among those on line {lines}, {among}"
    remedy = (
        "Remove the surplus. If every market has a clearing condition, Walras' law makes one of them redundant. A"
        " control that its agent does not really choose also adds an equation."
    )
    return Problem(message, suspects[-1].position, remedy)
