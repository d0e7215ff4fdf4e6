"""That every name in a .mod file is declared, and is of a kind that may stand where it does."""

from __future__ import annotations

from collections.abc import Iterator

from ...errors import suggest
from ...support.limits import LAG
from .expansion import Fault
from .model_file import ModelFile
from .scanner import FUNCTIONS, OPERATORS, whole_number
from .tree import Block, Call, Entry, Expr, Symbol, nodes

_MOST_FAULTS = 20
_EXOGENOUS = ("varexo", "varexo_det")
_ANY_VARIABLE = ("var", *_EXOGENOUS)
_NOUNS = {
    "var": "an endogenous variable",
    "varexo": "an exogenous variable",
    "varexo_det": "a deterministic exogenous variable",
    "parameters": "a parameter",
    "trend_var": "a trend variable",
    "model_local_variable": "a # expression",
}
_SUBJECTS = {
    **dict.fromkeys(("initval", "endval", "homotopy_setup"), (*_ANY_VARIABLE, "parameters")),
    **dict.fromkeys(("histval", "filter_initial_state"), _ANY_VARIABLE),
    **dict.fromkeys(("shocks", "mshocks", "heteroskedastic_shocks", "shock_groups"), _EXOGENOUS),
    **dict.fromkeys(("conditional_forecast_paths", "observation_trends", "optim_weights"), ("var",)),
    "osr_params_bounds": ("parameters",),
}
_MOMENTS = ("var", "stderr", "cov", "corr")
_COMMAND_SUBJECTS = {"varobs": "var", "osr_params": "parameters", "stoch_simul": "var", "forecast": "var"}


def check_names(file: ModelFile) -> None:
    faults = {fault.message: fault for fault in reversed(list(_faults(file)))}  # the first of each
    if faults:
        raise file.expansion.errors(sorted(faults.values(), key=lambda fault: fault.at)[:_MOST_FAULTS])


def model_expressions(file: ModelFile) -> Iterator[Expr]:
    """All that becomes part of the equations."""
    yield from file.locals.values()
    yield from (side for equation in file.equations for side in (equation.left, equation.right))
    yield from (entry.trend for entry in file.declarations.values() if entry.trend is not None)
    if file.planner_objective is not None:
        yield file.planner_objective


def _faults(file: ModelFile) -> Iterator[Fault]:
    entries = file.entries("observation_trends", "occbin_constraints", "ramsey_constraints")
    for expr in (*model_expressions(file), *(value for e in entries for value in e.values if value is not None)):
        for node in nodes(expr):
            if isinstance(node, Symbol):
                yield from _symbol(file, node)
            elif isinstance(node, Call):
                yield from _call(file, node)
    for block in (statement for statement in file.statements if isinstance(statement, Block)):
        for entry in block.entries:
            yield from _entry(file, block.name, entry)
    for command in file.commands(*_COMMAND_SUBJECTS):
        for name in filter(file.kind, command.names):
            yield from _of_kind(file, name, (_COMMAND_SUBJECTS[command.name],), command.name, command.at)


def _undeclared(file: ModelFile, name: str, at: int) -> Fault:
    near = suggest(name, file.declarations)
    remedy = near if near.startswith("Did") else "Add it to var, varexo or parameters."
    return Fault(f"'{name}' is not declared", at, remedy)


def _symbol(file: ModelFile, symbol: Symbol) -> Iterator[Fault]:
    kind = file.kind(symbol.name)
    if kind is None:
        yield _undeclared(file, symbol.name, symbol.at)
    elif kind == "model_local_variable" and symbol.name not in file.locals:
        yield Fault(f"'{symbol.name}' is declared as a # expression, but never defined", symbol.at)
    elif abs(symbol.shift) > LAG:
        yield Fault(f"this lead or lag is longer than the limit of {LAG}", symbol.at)


def _call(file: ModelFile, call: Call) -> Iterator[Fault]:
    counts = FUNCTIONS.get(call.name) or OPERATORS.get(call.name)
    external = {command.option("name") for command in file.commands("external_function")} if not counts else ()
    if call.name in external:
        remedy = "Write its formula in the model, as a # expression for example."
        yield Fault(f"'{call.name}' is an external function, and MATLAB code is never run", call.at, remedy)
    elif not counts and file.kind(call.name):
        remedy = f"A lead or lag is a whole number, as in {call.name}(-1). For a product, write {call.name}*(...)."
        yield Fault(f"'{call.name}' is not a function", call.at, remedy)
    elif not counts:
        yield Fault(f"there is no function '{call.name}'", call.at, suggest(call.name, [*FUNCTIONS, *OPERATORS]))
    elif len(call.arguments) not in counts:
        wanted = " or ".join(map(str, counts))
        yield Fault(f"{call.name} takes {wanted} argument{'s' * (counts != (1,))}, not {len(call.arguments)}", call.at)
    elif call.name == "expectation":
        period = whole_number(call.arguments[0])
        if period is None or abs(period) > LAG:
            yield Fault(f"EXPECTATION takes a whole number up to {LAG}, as in EXPECTATION(-1)(x)", call.at)


def _entry(file: ModelFile, block: str, entry: Entry) -> Iterator[Fault]:
    kinds = _SUBJECTS.get(block)
    if block.startswith("estimated_params") or (block == "shocks" and entry.kind in _MOMENTS):
        kinds = ("parameters",) if entry.kind == "parameter" else ("varexo", "var")
        if len({file.kind(name) for name in entry.names} & {"var", "varexo"}) > 1:
            yield Fault("a shock cannot be correlated with a measurement error", entry.at)
    for name in entry.names if kinds else ():
        if file.kind(name):
            yield from _of_kind(file, name, kinds or (), block, entry.at)
        elif name != "dsge_prior_weight":
            yield _undeclared(file, name, entry.at)


def _of_kind(file: ModelFile, name: str, kinds: tuple[str, ...], where: str, at: int) -> Iterator[Fault]:
    if (kind := file.declarations[name].kind) not in kinds:
        yield Fault(f"'{name}' is {_NOUNS[kind]}, but {where} needs {_NOUNS[kinds[0]]} here", at)
