"""Going through a .mod file in order, to give each command with the state in which it finds the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import DsgeError
from ...support import files
from . import limits
from .matlab import values as matlab_values
from .matlab.control import Foreign, Node, nest
from .matlab.interpreter import Skipped, Undecided
from .matlab.syntax import Line, read_matlab
from .matlab.values import Unknown
from .matlab.workspace import Exhausted
from .model_file import DISCOUNT, POLICY_COMMANDS, ModelFile, level_parameter, regime_parameter
from .scanner import FUNCTIONS
from .session import Session
from .shocks import Shocks
from .simulation import close_matrices, open_matrices
from .state import Edits, Estimated, Row, State, Step, Values
from .tree import Assignment, Block, Call, Command, Entry, Native, Symbol, nodes

_COMPUTING = """
    stoch_simul estimation simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver occbin_solver
    ramsey_policy discretionary_policy osr extended_path calib_smoother identification method_of_moments forecast
    dynare_sensitivity sensitivity shock_decomposition realtime_shock_decomposition conditional_forecast
"""
COMPUTING = frozenset(_COMPUTING.split())
"""The commands that do more with the model than find and check its steady state."""

_LEAVING_OPTIONS = frozenset(
    """
    steady check stoch_simul ramsey_model ramsey_policy discretionary_policy osr estimation calib_smoother forecast
    shock_decomposition simul perfect_foresight_setup perfect_foresight_solver
    """.split()  # noqa: SIM905
)
"""The commands whose options hold for later commands too, as in Dynare."""
_ONLY_REPORTING = ("write_latex", "rplot", "plot_", "resid", "model_", "prior_function", "posterior_function")
_NOT_NUMBERS = ("steady_state_model", "occbin_constraints", "ramsey_constraints", "matched_moments")
_PATHS = ("shocks", "mshocks", "conditional_forecast_paths", "heteroskedastic_shocks")

SteadySolver = Callable[[State], Mapping[str, float]]


class Walk:
    """Iterate for the `Step`s. Nothing is computed but arithmetic, so the caller runs each command before the next.

    Args:
        read: gives the content of a file beside the model, or None.
        solve: gives the steady state in a `State`. It is called only if the file goes on to use those values.
        name: the file's name without its suffix, for a NAME_steadystate.m.
    """

    def __init__(
        self, file: ModelFile, read: Callable[[str], bytes | None], solve: SteadySolver, name: str = ""
    ) -> None:
        self.file, self._read, self._solve = file, read, solve
        self.session = Session(file, read, self._level)
        self._shocks = Shocks(self.session)
        self._initval = Values(dict.fromkeys((*file.variables, *file.shocks), 0.0))
        self._endval: Values | None = None
        self._histval: dict[tuple[str, int], float] | None = None
        self._unsolved: State | None = None  # at the last `steady`, while nobody has needed its result
        self._observed: tuple[str, ...] = ()
        self._estimated: dict[tuple[str, frozenset[str]], Estimated] = {}
        self._use_calibration = False
        self._rows: dict[str, tuple[Row, ...]] = {}
        self._earlier: list[Command] = []
        self._steady_entries = tuple(file.entries("steady_state_model"))
        self._stated: dict[str, float] = {}
        self._prepared: dict[str, State] = {}
        self._edits: Edits | None = {}
        beside = name and not self._steady_entries and read(f"{name}_steadystate.m") is not None
        self.steady_file = f"{name}_steadystate" if beside else ""
        self.steady_file_evaluated = False  # whether its arithmetic alone gave the steady state, when last tried

    def __iter__(self) -> Iterator[Step]:
        for event in self.session.matlab.run(self._program()):
            if isinstance(event, Undecided):
                self._undecided(event)
            elif isinstance(event, Assignment):
                self.session.set_parameters({event.name: self.session.number(event.value, event.at)})
                self.session.matlab.origins[event.name] = self.session.matlab.sources(event.value)
            elif isinstance(event, Block):
                self._block(event)
            else:
                self._prepare(event)
                state, own = self.state(), {name: option.value for name, option in event.options.items()}
                step = Step(event, replace(state, options={**state.options, **own}))
                self._conclude(step)
                yield step

    def first(self) -> tuple[Command | None, State]:
        """The first computing command and its state, or else the state at the end of the file."""
        for command, state in self:
            if command.name in COMPUTING:
                return command, state
        self._stated_steady_state()
        return None, self.state()

    @property
    def skipped(self) -> tuple[Skipped, ...]:
        return tuple(dict.fromkeys(self.session.matlab.skipped))

    def state(self) -> State:
        """As things stand now; after the last step, as at the end of the file."""
        file, session, current = self.file, self.session, self._current.values
        parameters = session.parameters
        origins = session.matlab.origins
        computed_from = {
            name: origins[name].intersection(parameters) - {name} for name in parameters if name in origins
        }
        parameters |= {level_parameter(shock): current[shock] for shock in file.shocks_with_levels}
        parameters |= {regime_parameter(name): 0.0 for name in file.constraints}
        return State(
            parameters=parameters,
            covariance=np.pad(session.covariance, (0, len(file.names("varexo_det")))),
            measurement=dict(self._shocks.measurement),
            pairs=dict(self._shocks.pairs),
            initval=self._initval,
            endval=self._endval,
            histval=self._histval,
            shock_paths=self._shocks.paths["shocks"],
            paths={name: paths for name, paths in self._shocks.paths.items() if name != "shocks"},
            observed=self._observed,
            estimated=tuple(self._estimated.values()),
            use_calibration=self._use_calibration,
            rows=dict(self._rows),
            options=session.options,
            earlier=tuple(self._earlier),
            computed_from={name: sources for name, sources in computed_from.items() if sources},
            skipped=self.skipped,
            stated=self._stated,
            seeds=tuple(session.matlab.seeds),
            states_steady_state=bool(self._steady_entries or self.steady_file),
            prepared=dict(self._prepared),
            edits=self._edits,
        )

    def found_steady_state(self, levels: Mapping[str, float]) -> None:
        """Take the result of a `steady` that the caller has run, so that it is not sought again."""
        self._unsolved = None
        self._update({name: float(levels[name]) for name in self.file.variables if name in levels})

    def set_parameters(self, new: Mapping[str, float]) -> None:
        """Take the values that a command, such as estimation or osr, leaves behind."""
        self.session.set_parameters(new, mirrored=False)

    def _program(self) -> list[Node]:
        expansion = self.file.expansion
        lines: list[Line | Foreign] = []
        for statement in self.file.statements:
            lines += read_matlab(expansion.text, *statement) if isinstance(statement, Native) else [statement]
        program, unclosed = nest(lines)
        if unclosed:
            raise expansion.error(f"this MATLAB '{unclosed[-1].word}' has no 'end'", unclosed[-1].at)
        return program

    def _undecided(self, event: Undecided) -> None:
        statement, expansion = event.statement, self.file.expansion
        if isinstance(statement, Assignment):
            self.session.set_parameters({statement.name: math.nan})
        elif isinstance(statement, Block) or not statement.name.startswith(_ONLY_REPORTING):
            raise expansion.error(
                f"whether this {statement.name} runs depends on MATLAB that is more than arithmetic, "
                f"on {expansion.place(event.under)}",
                statement.at,
                "Make that choice with @#if or @#for, or from Python.",
            )

    @property
    def _current(self) -> Values:
        return self._endval or self._initval

    def _replace(self, new: Values) -> None:
        if self._endval:
            self._endval = new
        else:
            self._initval = new

    def _update(self, new: Mapping[str, float]) -> None:
        self._replace(self._current._replace(values={**self._current.values, **new}))

    def _settle(self) -> None:
        if self._unsolved is not None:
            self.found_steady_state(self._solve(self._unsolved))

    def _level(self, name: str) -> float:
        if self.file.kind(name) == "var":
            self._settle()
        return self._current.values[name]

    def _block(self, block: Block) -> None:
        if block.name in _PATHS:
            self._shocks.apply(block)
        elif block.name in ("initval", "endval") and "learnt_in" not in block.options:
            self._values(block)
        elif block.name == "histval":
            rows = map(self._row, block.entries)
            self._histval = {
                (row.names[0], row.periods[0][0] if row.periods else 0): row.values[0] or 0.0 for row in rows
            }
        elif block.name.startswith("estimated_params"):
            self._estimate(block)
        elif block.name not in (*_NOT_NUMBERS, "observation_trends"):
            option = block.options.get("name") or block.options.get("learnt_in")
            self._rows[f"{block.name} {option.text}" if option else block.name] = tuple(map(self._row, block.entries))

    def _row(self, entry: Entry) -> Row:
        found = tuple(None if value is None else self.session.number(value, entry.at) for value in entry.values)
        return Row(entry.kind, entry.names, found, entry.at, entry.periods, entry.word)

    def _values(self, block: Block) -> None:
        """What the block leaves out keeps its value, which after a `steady` is that of the steady state."""
        given = {entry.names[0] for entry in block.entries}
        if "all_values_required" in block.options and (absent := [n for n in self._current.values if n not in given]):
            raise self.file.expansion.error(f"this {block.name} gives no value to {', '.join(absent)}", block.at)
        if not given.issuperset(self.file.variables):
            self._settle()
        new: dict[str, float] = {}
        for entry in block.entries:
            name, expr = entry.names[0], entry.values[0]
            assert expr is not None
            value = self.session.number(expr, entry.at, new)
            if self.file.kind(name) == "parameters":
                self.session.set_parameters({name: value})
            elif entry.kind == "=":
                new[name] = value
            else:
                new[name] = self._level(name) + value if entry.kind == "+=" else self._level(name) * value
        merged, self._unsolved = Values({**self._current.values, **new}), None
        if block.name == "endval":
            self._endval = merged
        else:
            self._initval, self._endval = merged, None

    def _starts_anew(self, block: Block) -> bool:
        """Up to Dynare 5 a second estimated_params replaces the first, and from 6 on it adds to it."""
        repeats = any((entry.kind, frozenset(entry.names)) in self._estimated for entry in block.entries)
        latest = max((entry.at for entry in self._estimated.values()), default=block.at)
        is_used = any(command.name == "estimation" and command.at > latest for command in self._earlier)
        return "overwrite" in block.options or repeats or is_used

    def _estimate(self, block: Block) -> None:
        self._use_calibration |= "use_calibration" in block.options
        if block.name == "estimated_params" and self._starts_anew(block):
            self._estimated.clear()
        for row in map(self._row, block.entries):
            key, fields = (row.kind, frozenset(row.names)), (*row.values, *[None] * 8)
            if block.name == "estimated_params":
                if key in self._estimated:
                    raise self.file.expansion.error(f"'{', '.join(row.names)}' is estimated twice", row.at)
                start, lower, upper, mean, sd, third, fourth, scale = fields[:8]
                self._estimated[key] = Estimated(
                    row.kind, row.names, row.at, start, lower, upper, row.word, mean, sd, third, fourth, scale
                )
            elif key not in self._estimated:
                continue
            elif block.name == "estimated_params_init":
                self._estimated[key] = self._estimated[key]._replace(start=fields[0])
            elif block.name == "estimated_params_bounds":
                self._estimated[key] = self._estimated[key]._replace(lower=fields[0], upper=fields[1])
            else:
                del self._estimated[key]

    def _prepare(self, command: Command) -> None:
        """What a command does to the state before it computes."""
        if command.name in _LEAVING_OPTIONS:
            own = {name: option.value for name, option in command.options.items()}
            self.session.set_options(own | {f"no{name}": False for name in ("print", "graph") if name in own})
        if command.name == "varobs":
            self._observed = command.names
        elif command.name == "periods" and command.arguments:
            self.session.set_options({"periods": command.arguments[0]})
        elif command.name in ("perfect_foresight_setup", "simul"):
            self._edits = {}
            if command.name != "simul":
                open_matrices(self.session)
        elif command.name == "perfect_foresight_solver":
            self._close_matrices(command)
        elif command.name == "load_params_and_steady_state":
            self._load_values(command)
        elif command.name in POLICY_COMMANDS:
            option = command.options.get("planner_discount")
            if option and option.expression is not None:
                self.session.set_parameters({DISCOUNT: self.session.number(option.expression, option.at)})
            elif math.isnan(self.session.parameters[DISCOUNT]):
                self.session.set_parameters({DISCOUNT: 1.0})
        if command.name == "steady" and command.option("homotopy_mode"):
            self._homotopy()
        if command.name in COMPUTING or command.name in ("steady", "check", "resid"):
            self._stated_steady_state()
            if self._unsolved is not None and not _same(self._unsolved.parameters, self.state().parameters):
                with suppress(DsgeError):  # the last steady state is only a guess for the next
                    self._settle()

    def _close_matrices(self, solver: Command) -> None:
        setup = next((c for c in reversed(self._earlier) if c.name.startswith("perfect_foresight_s")), solver)
        edits = close_matrices(self.session, setup.at, solver.at)
        self._edits = None if edits is None or self._edits is None else {**self._edits, **edits}

    def _conclude(self, step: Step) -> None:
        self._earlier.append(step.command)
        if step.command.name in ("perfect_foresight_setup", "occbin_setup"):
            self._prepared[step.command.name] = replace(step.state, prepared={})
        if step.command.name == "steady":
            self._replace(self._current._replace(steady=True, parameters=step.state.parameters))
        if step.command.name in ("steady", "stoch_simul", "ramsey_policy"):
            self._unsolved = step.state

    def _homotopy(self) -> None:
        """Solve at the first values, which gives a guess, and leave the model at the last."""
        for column in (0, -1):
            for row in self._rows.get("homotopy_setup", ()):
                if (value := row.values[column]) is None or (column == 0 and len(row.values) == 1):
                    continue
                if self.file.kind(row.names[0]) == "parameters":
                    self.set_parameters({row.names[0]: value})
                else:
                    self._update({row.names[0]: value})
            if column == 0:
                self._unsolved = self.state()

    def _stated_steady_state(self) -> None:
        """Run steady_state_model or the steady-state file, for the parameters that later statements will see."""
        if self.steady_file:
            self._run_steady_file()
        if not self._steady_block_needs_numbers:
            return
        own = dict(self._current.values)
        for entry in self._steady_entries:
            assert entry.values[0] is not None
            found = self.session.outputs(entry.values[0], len(entry.names), entry.at, own)
            own.update(zip(entry.names, found, strict=True))
        self.set_parameters({name: value for name, value in own.items() if self.file.kind(name) == "parameters"})
        self._stated = {name: own[name] for name in self.file.variables}

    @cached_property
    def _steady_block_needs_numbers(self) -> bool:
        """Otherwise the system's own formulas give all that steady_state_model does."""
        assigned = {name for entry in self._steady_entries for name in entry.names}
        parts = [
            node for entry in self._steady_entries for value in filter(None, entry.values) for node in nodes(value)
        ]
        return bool(assigned) and (
            self.file.policy is not None
            or any(self.file.kind(name) == "parameters" for name in assigned)
            or any(isinstance(node, Call) and node.name not in FUNCTIONS for node in parts)
            or any(isinstance(n, Symbol) and n.name not in assigned and not self.file.kind(n.name) for n in parts)
        )

    def _run_steady_file(self) -> None:
        current, session = self._current.values, self.session
        guess, shocks = ([current[name] for name in names] for names in (self.file.variables, self.file.shocks))
        arguments = [
            *map(matlab_values.column, (guess, shocks)),
            session.variables["M_"],
            session.variables["options_"],
        ]
        self.steady_file_evaluated, budget = False, session.matlab.workspace.budget
        spent, budget.steps = budget.steps, limits.MATLAB_STEPS - limits.STEADY_FILE_STEPS
        with suppress(Unknown, Exhausted):
            outputs = session.matlab.outputs(self.steady_file, arguments)
            levels = matlab_values.numeric(outputs[0]).ravel()
            found = matlab_values.numeric(outputs[1]).ravel() if len(outputs) == 3 else None
            if len(levels) >= len(guess) and np.isfinite(levels).all():
                if found is not None and len(found) == len(self.file.parameters):
                    self.set_parameters(dict(zip(self.file.parameters, found.tolist(), strict=True)))
                self.found_steady_state(dict(zip(self.file.variables, levels.tolist(), strict=False)))
                self.steady_file_evaluated = True
        budget.steps = spent

    def _load_values(self, command: Command) -> None:
        name, error = str(command.arguments[0]) if command.arguments else "", self.file.expansion.error
        content = self._read(name)
        if content is None:
            raise error(f"cannot find the file '{name}' beside the model", command.at)
        words = files.decode(content).split()
        try:
            found = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        except ValueError:
            raise error(f"each line of '{name}' must hold a name and a number", command.at) from None
        self.set_parameters({key: value for key, value in found.items() if self.file.kind(key) == "parameters"})
        self._unsolved = None
        self._update({key: value for key, value in found.items() if key in self._current.values})


def _same(a: Mapping[str, float], b: Mapping[str, float]) -> bool:
    return bool(np.array_equal(list(a.values()), list(b.values()), equal_nan=True))
