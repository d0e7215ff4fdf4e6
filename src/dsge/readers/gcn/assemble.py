"""The expanded equations and the declarations as one reduced system."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...errors import Position, fault, nearest
from ...symbolic import algebra
from ...symbolic.atoms import Expr, Name
from ...symbolic.reduce import reduce_system
from ...symbolic.system import Equation, System, is_generated
from ...symbolic.timing import one_lead_one_lag
from . import checks, tree
from .declarations import Declarations, listed_names, number
from .expand import assignments, distinct, flat_name
from .findings import Findings
from .templates import Block
from .translate import Translator, Vocabulary


def assemble(
    file: tree.File,
    blocks: Sequence[Block],
    expanded: list[Equation],
    declared: Declarations,
    vocabulary: Vocabulary,
    linear: bool,
) -> System:
    findings, shocks = declared.findings, frozenset(declared.shocks)
    equations, stated = [*expanded, *declared.calibration], declared.resolve_stated()
    if linear:
        equations, stated = _with_levels_as_parameters(equations, declared), {}
    everyone = _variables(equations, shocks, vocabulary)
    used = _check_use(equations, stated, declared, everyone)

    unwanted = _to_reduce(file, everyone, vocabulary, findings)
    equations, eliminated = reduce_system(equations, [*_generated(blocks), *unwanted], shocks)
    dynamic, calibration = _dynamic(equations, shocks, vocabulary), _calibrating(equations, shocks)
    variables = _variables([*dynamic, *calibration], shocks, vocabulary)
    if not variables:
        raise fault("the model has no equations", remedy="Give a block an optimisation problem or 'identities'.")
    return System(
        variables=tuple(variables),
        shocks=tuple(declared.shocks),
        equations=tuple(dynamic),
        parameters=declared.parameters(calibration, used),
        eliminated=eliminated,
        stated=_still_stated(stated, eliminated, set(unwanted), shocks),
        bounds=_bounds(file, vocabulary, findings),
        linear=linear,
        objectives=_objectives(blocks),
        multipliers=_multipliers(blocks),
    )


def _dynamic(equations: list[Equation], shocks: frozenset[str], vocabulary: Vocabulary) -> list[Equation]:
    own = distinct(equation for equation in equations if equation.kind != "calibration")
    return distinct(one_lead_one_lag(own, shocks, vocabulary.taken))


def _calibrating(equations: list[Equation], shocks: frozenset[str]) -> list[Equation]:
    return [replace(e, residual=algebra.steady(e.residual, shocks)) for e in equations if e.kind == "calibration"]


def _generated(blocks: Sequence[Block]) -> list[str]:
    return [
        flat_name(made.name, chosen)
        for block in blocks
        for made in block.generated
        if not made.kept
        for chosen in assignments((*block.binders, *made.binders))
    ]


def _objectives(blocks: Sequence[Block]) -> dict[str, int]:
    return {
        flat_name(block.objective.variable, chosen): block.objective.sign
        for block in blocks
        if block.objective
        for chosen in assignments(block.binders)
    }


def _multipliers(blocks: Sequence[Block]) -> frozenset[str]:
    return frozenset(
        flat_name(constraint.multiplier, chosen)
        for block in blocks
        for constraint in (*block.constraints, *block.auxiliaries)
        if constraint.multiplier
        for chosen in assignments((*block.binders, *constraint.binders))
    )


def _still_stated(
    stated: dict[Name, Expr], eliminated: dict[str, Expr], unwanted: set[str], shocks: frozenset[str]
) -> dict[Name, Expr]:
    """The stated steady state after reduction. A stated value may use a variable that is gone."""
    used = {name for value in stated.values() for name in algebra.names(value)}
    for base, value in eliminated.items():
        if (gone := Name(base, tree.STEADY)) in used and gone not in stated:
            values = {gone: algebra.steady(value, shocks)}
            stated = {name: algebra.substitute(formula, values) for name, formula in stated.items()}
            used |= algebra.names(values[gone])
    # gEconpy drops any variable of tryreduce that nothing else needs, so its files' values for them go untested.
    needed = {name for value in stated.values() for name in algebra.names(value)}
    return {name: value for name, value in stated.items() if name.base not in unwanted or name in needed}


def _with_levels_as_parameters(equations: list[Equation], declared: Declarations) -> list[Equation]:
    """In a linear model the variables are deviations, and a stated x[ss] is a coefficient: the parameter x__ss."""
    levels = {name: Name(f"{name.base}__ss") if name.time else name for name in declared.stated}
    for name, entry in declared.stated.items():
        value = algebra.substitute(entry.value, levels)
        if unstated := [n.base for n in algebra.ordered(algebra.names(value)) if n.time is not None]:
            raise fault(
                f"a linear model must state the steady state of '{unstated[0]}' before using it", entry.position
            )
        declared.values[levels[name]] = replace(entry, value=value, written=None)
    return [replace(e, residual=algebra.substitute(e.residual, levels)) for e in equations]


def _variables(equations: Iterable[Equation], shocks: frozenset[str], vocabulary: Vocabulary) -> list[str]:
    """The variables, in the order in which the text first names them. Ours come last."""
    found = dict.fromkeys(
        n.base for e in equations for n in algebra.ordered(algebra.names(e.residual)) if n.time is not None
    )
    last = Position(10**9)

    def rank(name: str) -> tuple[Position, str]:
        place = vocabulary.mentions.get((name, True)) if is_generated(name) else checks.mention(vocabulary, name, True)
        return place or last, name

    return sorted(found.keys() - shocks, key=rank)


def _check_use(
    equations: list[Equation], stated: dict[Name, Expr], declared: Declarations, variables: list[str]
) -> list[str]:
    """Warn of what is declared and never used. Returns the parameters that are used."""
    findings = declared.findings
    expressions = [*(e.residual for e in equations), *(e.value for e in declared.values.values()), *stated.values()]
    mentioned = [name for expr in expressions for name in algebra.ordered(algebra.names(expr))]
    used = dict.fromkeys(
        name.base
        for name in mentioned
        if name.time is None and (name not in stated or name.base in declared.calibrated)
    )
    used |= dict.fromkeys(sd for sd in declared.shock_sd.values() if isinstance(sd, str))
    unset = [name for name in used if Name(name) not in declared.values and name not in declared.calibrated]
    for key, entry in declared.values.items():
        if key.base not in used and entry.written:
            findings.warn(f"the parameter '{key.base}' is never used{_hint(key.base, unset)}", entry.position)
    for name, position in declared.calibrated.items():
        if name not in used:
            findings.refuse(f"the calibrated parameter '{name}' is in no equation", position)
    present = {name.base for name in mentioned}
    for name, position in declared.shocks.items():
        if name not in present:
            findings.warn(f"the shock '{name}' is never used", position)
    _check_stated(stated, declared, variables, present)
    return list(used)


def _check_stated(stated: dict[Name, Expr], declared: Declarations, variables: list[str], present: set[str]) -> None:
    findings = declared.findings
    known = {*variables, *(key.base for key in stated if key.time)}
    for key, value in stated.items():
        position = declared.stated[key].position
        if key in declared.values:
            findings.refuse(f"'{key.base}' is a parameter with a value, so it has no steady state to state", position)
        elif key.base not in present and key.base not in declared.calibrated:
            findings.warn(f"'{key.base}' is not a variable of the model{_hint(key.base, variables)}", position)
        for other in algebra.ordered(algebra.names(value)):
            if other.time is not None and other.base not in known:
                findings.refuse(
                    f"'{other.base}' is not a variable of the model{_hint(other.base, variables)}", position
                )


def _hint(name: str, known: Iterable[str]) -> str:
    match = nearest(name, known)
    return f". Did you mean '{match}'?" if match else ""


def _to_reduce(file: tree.File, variables: list[str], vocabulary: Vocabulary, findings: Findings) -> list[str]:
    wanted, known = [], set(variables)
    for item in file.tryreduce:
        with findings.at(item.symbol.position):
            for name, _, _ in listed_names(item, Translator(vocabulary)):
                if name in known:
                    wanted.append(name)
                else:
                    hint = _hint(name, variables)
                    findings.warn(f"'{name}' in tryreduce is not a variable of the model{hint}", item.symbol.position)
    return wanted


def _bounds(file: tree.File, vocabulary: Vocabulary, findings: Findings) -> dict[str, tuple[float, float]]:
    bounds: dict[str, tuple[float, float]] = {}
    translator = Translator(vocabulary)
    for entry in file.bounds:
        with findings.at(entry.item.symbol.position):
            lower = number(entry.lower, translator) if entry.lower else -math.inf
            upper = number(entry.upper, translator) if entry.upper else math.inf
            for name, _, _ in listed_names(entry.item, translator):
                known = bounds.get(name, (lower, upper))
                bounds[name] = max(lower, known[0]), min(upper, known[1])
                if bounds[name][0] >= bounds[name][1]:
                    raise fault(f"the bounds of '{name}' leave no room")
    return bounds
