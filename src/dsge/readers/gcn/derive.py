"""The driver: a text in, the derived and reduced model out."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial

from ...errors import ModelError, Position, fault, nearest
from ...support.progress import announce
from ...symbolic import algebra
from ...symbolic.atoms import Expr, Name
from ...symbolic.reading import NotSquare, Reading
from ...symbolic.reduce import reduce_system
from ...symbolic.system import Equation, System, is_generated
from ...symbolic.timing import one_lead_one_lag
from . import checks, tree
from .blocks import read_block
from .conditions import derive_conditions
from .declarations import Declarations, listed_names, number
from .expand import Budget, assignments, distinct, flat_name, instances
from .findings import Findings
from .parser import parse
from .sets import evaluate_sets
from .source import source_of
from .templates import Block
from .translate import Translator, Vocabulary

_STEADY_BLOCKS = ("STEADYSTATE", "STEADY", "SS")
_IGNORED_OPTIONS = ("output", "verbose", "backwardcomp")


def read(text: str) -> Reading:
    """The model in a .gcn text, which `files.plain` has tidied."""
    try:
        return derive(parse(text), re.findall(r"\w+", text))
    except RecursionError:
        raise ModelError("the model's expressions are nested deeper than the limit") from None


def derive(file: tree.File, words: Iterable[str]) -> Reading:
    """`words` are all the names in the text, which generated names must avoid."""
    if not file.blocks:
        raise fault("the model has no block", remedy="A model is one or more of: block NAME { ... };")
    findings = Findings()
    vocabulary = Vocabulary(evaluate_sets(file.sets, findings), taken=set(words))
    findings.stop_if_refused()
    linear = _read_options(file.options, findings)

    announce("deriving the first order conditions")
    declared = Declarations(findings)
    blocks = _read_blocks(file.blocks, vocabulary, declared, findings)
    announce("expanding and reducing the equations")
    expanded = _expand(blocks, findings)
    declared.promote_variable_formulas()
    checks.check_kinds([*expanded, *declared.calibration], declared, vocabulary, findings)
    checks.check_roles(blocks, declared.shocks, findings)
    with findings.at(file.blocks[0].position):
        system = _reduce(file, blocks, expanded, declared, vocabulary, linear)
    findings.stop_if_refused()

    source = cache(partial(source_of, vocabulary.sets, blocks, expanded, system.shocks))
    reading = Reading(system, tuple(findings.warnings), {}, source)
    if problems := checks.squareness(system, blocks, vocabulary):
        raise NotSquare.of(problems, reading)
    return reading


def _read_options(options: Iterable[tree.Option], findings: Findings) -> bool:
    """Whether the model is declared linear: the one option that changes a result."""
    linear = False
    for option in options:
        if option.name.lower() == "linear":
            if option.value.lower() not in ("true", "false"):
                findings.refuse("the option 'linear' is True or False", option.position)
            linear = option.value.lower() == "true"
        elif option.name.split()[0].lower() not in _IGNORED_OPTIONS:
            findings.warn(f"the option '{option.name}' is unknown and has no effect", option.position)
    return linear


def _read_blocks(
    sources: Sequence[tree.Block], vocabulary: Vocabulary, declared: Declarations, findings: Findings
) -> list[Block]:
    blocks: dict[str, Block] = {}
    budget = Budget()
    for source in sources:
        with findings.at(source.position):
            if source.name in blocks:
                raise fault(f"there are two blocks named {source.name}")
            faults = len(findings.problems)
            translator = Translator(vocabulary, source.binders)
            for definition in source.definitions:
                with findings.at(definition.position):
                    translator.define(definition)
            states = source.name.upper().replace("_", "") in _STEADY_BLOCKS and _only_states_values(source)
            declared.read(source, translator, states)
            if states:
                continue
            block = blocks[source.name] = read_block(source, translator, blocks, findings)
            if len(findings.problems) == faults:
                block = blocks[source.name] = derive_conditions(block, vocabulary, findings)
                for equation in block.equations:
                    with findings.at(equation.position):
                        budget.spend((*block.binders, *equation.binders), equation.residual)
    findings.stop_if_refused()
    return list(blocks.values())


def _only_states_values(block: tree.Block) -> bool:
    """SS is an ordinary name for a block in gEcon, where it would hold dated equations."""
    dated = any(isinstance(e.left, tree.Symbol) and isinstance(e.left.time, int) for e in block.identities)
    return not block.objective and not block.controls and not dated


def _expand(blocks: Sequence[Block], findings: Findings) -> list[Equation]:
    expanded: list[Equation] = []
    for block in blocks:
        for equation in block.equations:
            with findings.at(equation.position):
                expanded += instances(equation, block.binders)
    findings.stop_if_refused()
    return distinct(expanded)


def _reduce(
    file: tree.File,
    blocks: Sequence[Block],
    expanded: list[Equation],
    declared: Declarations,
    vocabulary: Vocabulary,
    linear: bool,
) -> System:
    findings, shocks = declared.findings, frozenset(declared.shocks)
    stated = declared.resolve_stated()
    equations = [*expanded, *declared.calibration]
    if linear:
        equations, stated = _with_levels_as_parameters(equations, declared), {}
    everyone = _variables(equations, shocks, vocabulary)
    used = _check_use(equations, stated, declared, everyone)

    generated = [
        flat_name(g.name, chosen)
        for b in blocks
        for g in b.generated
        for chosen in assignments((*b.binders, *g.binders))
    ]
    unwanted = _to_reduce(file, everyone, vocabulary, findings)
    equations, eliminated = reduce_system(equations, [*generated, *unwanted], shocks)
    calibration = [
        replace(e, residual=algebra.steady(e.residual, shocks)) for e in equations if e.kind == "calibration"
    ]
    dynamic = distinct(
        one_lead_one_lag(distinct(e for e in equations if e.kind != "calibration"), shocks, vocabulary.taken)
    )
    variables = _variables([*dynamic, *calibration], shocks, vocabulary)
    if not variables:
        raise fault("the model has no equations", remedy="Give a block an optimisation problem or 'identities'.")
    for name, value in eliminated.items():  # a stated value may use a variable that is gone
        if stated and Name(name, tree.STEADY) not in stated:
            gone = {Name(name, tree.STEADY): algebra.steady(value, shocks)}
            stated = {key: algebra.substitute(formula, gone) for key, formula in stated.items()}
    # gEconpy drops any variable of tryreduce that nothing else needs, so its files' values for them go untested.
    needed = {name for value in stated.values() for name in algebra.names(value)}
    stated = {name: value for name, value in stated.items() if name.base not in unwanted or name in needed}
    parameters = declared.parameters(calibration, used)
    bounds = _bounds(file, vocabulary, findings)
    priced = [
        (e.multiplier, (*b.binders, *e.binders))
        for b in blocks
        for e in (*b.constraints, *b.auxiliaries)
        if e.multiplier
    ]
    objectives = {
        flat_name(b.objective.variable, chosen): b.objective.sign
        for b in blocks
        if b.objective
        for chosen in assignments(b.binders)
    }
    multipliers = frozenset(flat_name(name, chosen) for name, binders in priced for chosen in assignments(binders))
    return System(
        tuple(variables),
        tuple(declared.shocks),
        tuple(dynamic),
        parameters,
        eliminated,
        stated,
        bounds,
        linear,
        objectives,
        multipliers,
    )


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
    return list(used)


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
