"""The driver: a text in, the derived and reduced model out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache, partial

from ...errors import ModelError, fault
from ...support.collector import collector_paused
from ...support.progress import announce
from ...symbolic.description import Label
from ...symbolic.reading import NotSquare, Reading
from ...symbolic.system import Equation
from . import checks, tree
from .assemble import assemble
from .blocks import read_block
from .conditions import derive_conditions
from .declarations import Declarations
from .expand import Budget, distinct, instances
from .findings import Findings
from .outline import outline_of
from .parser import parse
from .sets import evaluate_sets
from .templates import Block
from .translate import Translator, Vocabulary

_STEADY_BLOCKS = ("STEADYSTATE", "STEADY", "SS")
_IGNORED_OPTIONS = ("output", "verbose", "backwardcomp")


def read(text: str) -> Reading:
    """The model in a .gcn text, which `files.plain` has tidied."""
    try:
        with collector_paused():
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
        system = assemble(file, blocks, expanded, declared, vocabulary, linear)
    findings.stop_if_refused()

    outline = cache(partial(outline_of, vocabulary.sets, blocks, expanded, system.shocks))
    labels = {caption.name: Label(caption.tex, caption.long_name) for caption in file.captions}
    reading = Reading(system, tuple(findings.warnings), labels, outline)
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
    return not (block.objective or block.controls or block.constraints or dated)


def _expand(blocks: Sequence[Block], findings: Findings) -> list[Equation]:
    expanded: list[Equation] = []
    for block in blocks:
        for equation in block.equations:
            with findings.at(equation.position):
                expanded += instances(equation, block.binders)
    findings.stop_if_refused()
    return distinct(expanded)
