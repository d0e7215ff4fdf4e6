"""From the text without macros to a `ModelFile`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from ...errors import suggest
from . import blocks
from .expansion import Expansion, Fault
from .model_file import DISCOUNT, POLICY_COMMANDS, ModelFile
from .options import read_options, setting, uncommented
from .scanner import Scanner
from .tree import (
    Assignment,
    Block,
    Command,
    Declaration,
    Entry,
    Equation,
    Expr,
    Kind,
    Native,
    Number,
    Option,
    Statement,
    Symbol,
    Unary,
    symbols,
)

_COMMANDS = """
    steady resid check model_info model_diagnostics stoch_simul simul extended_path periods dsample
    perfect_foresight_setup perfect_foresight_solver perfect_foresight_with_expectation_errors_setup
    perfect_foresight_with_expectation_errors_solver occbin_setup occbin_solver occbin_graph occbin_write_regimes
    varobs varexobs estimation unit_root_vars method_of_moments model_comparison calib_smoother smoother2histval
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition initial_condition_decomposition
    squeeze_shock_decomposition forecast conditional_forecast plot_conditional_forecast bvar_density bvar_forecast
    bvar_irf ramsey_model ramsey_policy discretionary_policy evaluate_planner_objective osr osr_params
    dynare_sensitivity sensitivity identification markov_switching svar sbvar svar_global_identification_check
    ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition
    var_model trend_component_model var_expectation_model pac_model rplot dynatype dynasave data set_time
    initval_file histval_file save_params_and_steady_state load_params_and_steady_state external_function
    compilation_setup prior_function posterior_function print_bytecode_dynamic_model print_bytecode_static_model
    write_latex_original_model write_latex_dynamic_model write_latex_static_model write_latex_steady_state_model
    heterogeneity_dimension
"""
COMMANDS = frozenset(_COMMANDS.split())
_WITH_A_FILE = ("save_params_and_steady_state", "load_params_and_steady_state", "dynatype", "dynasave")
_KINDS: dict[str, Kind] = {
    "var": "var",
    "varexo": "varexo",
    "varexo_det": "varexo_det",
    "parameters": "parameters",
    "trend_var": "trend_var",
    "log_trend_var": "trend_var",
    "model_local_variable": "model_local_variable",
}
_IN_PASSING: dict[str, Kind] = {"e": "var", "x": "varexo", "p": "parameters"}
_BY_TAG = {"endogenous": "e", "exogenous": "x", "parameter": "p"}
_TRENDS = ("deflator", "log_deflator", "growth_factor", "log_growth_factor")
_MATLAB_LINE = re.compile(r"(?:[^\n.%]+|\.\.\.[^\n]*\n|%[^\n]*|\.)*+")
_END_OF_VERBATIM = re.compile(r"^[ \t]*end[ \t]*;", re.M | re.I)


def parse(expansion: Expansion, switches: frozenset[str] = frozenset()) -> ModelFile:
    try:
        parser = _Parser(expansion.text)
        parser.run()
        _check_assignments(parser)
        if "nostrict" in switches:
            _relax(parser)
    except Fault as fault:
        raise expansion.errors([fault]) from None
    return ModelFile(
        expansion,
        parser.declarations,
        parser.locals,
        tuple(parser.equations),
        parser.model_options,
        frozenset(parser.predetermined),
        parser.objective,
        tuple(parser.statements),
        switches,
    )


def _check_assignments(parser: _Parser) -> None:
    """Outside a block only a parameter takes a value. change_type may make it one later, or make it something else."""
    for name, at in parser.assigned_variables.items():
        if name not in parser.declarations or parser.declarations[name].kind != "parameters":
            remedy = "An equation goes in the model block, and a variable's starting value in initval."
            raise Fault(f"'{name}' is not a parameter, so it cannot be given a value here", at, remedy)


def _relax(parser: _Parser) -> None:
    """Under nostrict a name that the model does not declare is exogenous, and one that it does not use is dropped."""
    sides = [*parser.locals.values(), *(side for e in parser.equations for side in (e.left, e.right))]
    used = {symbol.name: symbol.at for side in sides for symbol in symbols(side)}
    for name, at in used.items():
        parser.declarations.setdefault(name, Declaration(name, "varexo", at))
    if parser.objective is None:
        for name in [name for name, entry in parser.declarations.items() if entry.kind == "var" and name not in used]:
            del parser.declarations[name]
    for k, statement in enumerate(parser.statements):
        if isinstance(statement, Block) and statement.name in ("initval", "endval"):
            kept = tuple(entry for entry in statement.entries if entry.names[0] in parser.declarations)
            parser.statements[k] = replace(statement, entries=kept)


class _Parser:
    def __init__(self, text: str) -> None:
        self.declarations: dict[str, Declaration] = {}
        self.locals: dict[str, Expr] = {}
        self.equations: list[Equation] = []
        self.model_options: dict[str, Option] = {}
        self.predetermined: list[str] = []
        self.objective: Expr | None = None
        self.statements: list[Statement] = []
        self.assigned_variables: dict[str, int] = {}
        self.s = Scanner(text)
        self.s.declared, self.s.declare = self.declarations.__contains__, self._declare_in_passing
        self.special = {
            "model": self._model,
            "model_replace": self._replace_equations,
            "model_remove": self._remove_equations,
            "model_options": self._model_options,
            "var_remove": self._remove_names,
            "change_type": self._change_type,
            "predetermined_variables": self._predetermined,
            "planner_objective": self._objective,
        }

    def run(self) -> None:
        s = self.s
        while s.kind != "end":
            if not s.accept(";") and self._statement():
                s.expect(";")

    def _statement(self) -> bool:
        """Read one statement up to its ';'. False if it was MATLAB, which needs none."""
        s = self.s
        at, word, following = s.at, s.token.lower() if s.kind == "name" else "", s.peek()
        if following == "=" and s.token in self.declarations:
            return self._assignment()
        if following == "=" and word == "sigma_e":
            self._covariance_matrix()
        elif following == "." and (s.token in self.declarations or word in ("std", "corr")):
            raise Fault("priors and options in this form are not supported", at, "Use an estimated_params block.")
        elif following in ("=", "."):
            return self._native()
        elif word == "verbatim":
            return self._verbatim()
        elif word in _KINDS:
            self._declaration(s.advance().lower())
        elif word in self.special:
            s.advance()
            self.special[word](at)
        elif word in blocks.READERS:
            s.advance()
            options, _ = read_options(s)
            s.expect(";")
            self.statements.append(Block(word, at, options, blocks.read_entries(s, word, at)))
        elif word in COMMANDS and not (
            word == "data" and not re.match(r"\(\s*\w+\s*=[^=]", s.text[s.end : s.end + 99])
        ):
            self._command(s.advance().lower(), at)
        else:
            return self._native()
        return True

    def _native(self) -> bool:
        """Like Dynare, take the rest of the line for MATLAB."""
        s = self.s
        match = _MATLAB_LINE.match(s.text, s.at)
        assert match
        end = match.end()
        comment = re.match(r"(?:'[^'\n]*'|[^%/]|/(?![*/]))*+/\*", match[0])
        if comment:
            end = s.at + comment.end() - 2
        last = self.statements[-1] if self.statements else None
        if isinstance(last, Native) and last.end == s.previous_end:
            self.statements[-1] = Native(last.at, end)  # a matrix may run over many lines
        else:
            self.statements.append(Native(s.at, end))
        s.seek(end)
        return False

    def _verbatim(self) -> bool:
        s = self.s
        s.advance()
        if s.token != ";":
            raise s.unexpected("';'")
        end = _END_OF_VERBATIM.search(s.text, s.end)  # as in Dynare, the end of the file closes the block too
        self.statements.append(Native(s.end, end.start() if end else len(s.text)))
        s.seek(end.end() if end else len(s.text))
        return False

    def _assignment(self) -> bool:
        s = self.s
        if self.declarations[s.token].kind == "model_local_variable":
            return self._native()
        at, name = s.at, s.advance()
        if self.declarations[name].kind != "parameters":
            self.assigned_variables.setdefault(name, at)
        s.advance()
        self.statements.append(Assignment(name, s.expression(), at))
        return True

    def _covariance_matrix(self) -> None:
        """Sigma_e = [...], a triangle, is the same as a shocks block."""
        s, at = self.s, self.s.at
        s.advance()
        s.expect("=")
        s.expect("[")
        rows: list[list[Expr]] = [[]]
        while not s.accept("]"):
            if s.accept(";"):
                rows.append([])
            elif not s.accept(","):
                rows[-1].append(Unary("-", s.atom()) if s.accept("-") else s.atom())
        shocks = [name for name, entry in self.declarations.items() if entry.kind == "varexo"]
        lengths, rising = [len(row) for row in rows], list(range(1, len(shocks) + 1))
        if lengths not in (rising, rising[::-1]):
            raise Fault(f"Sigma_e must be the upper or lower triangle for {len(shocks)} shocks", at)
        entries = []
        for i, row in enumerate(rows):
            for j, value in enumerate(row, 0 if lengths == rising else i):
                names = tuple(dict.fromkeys((shocks[i], shocks[j])))
                entries.append(Entry("var" if i == j else "cov", names, (value,), at))
        self.statements.append(Block("shocks", at, {}, tuple(entries)))

    def _command(self, name: str, at: int) -> None:
        s = self.s
        options, arguments = read_options(s)
        if name in _WITH_A_FILE:
            arguments, options = (*(option.text for option in options.values()), *arguments), {}
        names = []
        if name in ("periods", "dsample", "model_comparison") or name.startswith("bvar_"):
            start = s.at
            while s.token != ";" and s.kind != "end":
                s.advance()
            arguments += tuple(setting(word, at) for word in re.findall(r"[^\s,=]+", s.text[start : s.at]))
        else:
            names = [symbol.name for symbol in self._listed()]
        if name in POLICY_COMMANDS and DISCOUNT not in self.declarations:
            self.declarations[DISCOUNT] = Declaration(DISCOUNT, "parameters", at)
        self.statements.append(Command(name, at, options, tuple(names), arguments))

    def _listed(self) -> list[Symbol]:
        """Declared names, up to the ';'."""
        s, found = self.s, []
        while s.token != ";":
            if s.kind != "name" or self._begins_a_statement():
                raise s.unexpected("';'")
            if s.token not in self.declarations and not re.match(r"MULT_\d|AUX_|LOG_", s.token):
                raise Fault(f"'{s.token}' is not declared", s.at, suggest(s.token, self.declarations))
            found.append(Symbol(s.token, s.at))
            s.advance()
            s.accept(",")
        return found

    def _begins_a_statement(self) -> bool:
        """Whether a list of names has run on into the next statement, for want of a ';'."""
        s, word = self.s, self.s.token.lower()
        if s.peek() == "=":
            return True
        keyword = word in _KINDS or word in blocks.READERS or word in self.special or word in ("steady", "stoch_simul")
        return keyword and s.token not in self.declarations and "\n" in s.text[s.previous_end : s.at]

    def _declaration(self, word: str) -> None:
        s = self.s
        options, _ = read_options(s, in_model=True)
        for name, option in options.items():
            if name not in (*_TRENDS, "log"):
                raise Fault(f"the option '{name}' of {word} is not supported", option.at)
        key = next((name for name in _TRENDS if name in options), "")
        if _KINDS[word] == "trend_var" and not key:
            raise Fault(f"{word} needs its growth factor", s.at, "Write trend_var(growth_factor=g) A;")
        trend = options[key].expression if key else None
        while s.token != ";":
            if s.kind == "end" or self._begins_a_statement():
                raise s.unexpected("';'")
            at, name = s.at, s.name()
            tex = s.advance()[1:-1] if s.kind == "tex" else ""
            labels = self._pairs(")") if s.accept("(") else {}
            self._declare(Declaration(name, _KINDS[word], at, tex, labels, trend, key[:3] == "log", "log" in options))
            s.accept(",")

    def _declare(self, new: Declaration) -> None:
        old = self.declarations.setdefault(new.name, new)
        if old.kind != new.kind:
            raise Fault(f"'{new.name}' is declared twice: by {old.kind}, and here by {new.kind}", new.at)

    def _declare_in_passing(self, name: str, letter: str, at: int) -> None:
        self._declare(Declaration(name, _IN_PASSING[letter], at))

    def _pairs(self, closing: str) -> dict[str, str]:
        """name='text', ..., up to the closing bracket. A text with no name is a `name`."""
        s, pairs = self.s, {}
        while not s.accept(closing):
            if s.kind == "string":
                pairs["name"] = s.string()
            else:
                key = s.name()
                key = key.lower() if key.lower() in ("static", "dynamic", "long_name", "name", "mcp") else key
                pairs[key] = s.string() if s.accept("=") else ""
            if s.token != closing:
                s.expect(",")
        return pairs

    def _change_type(self, at: int) -> None:
        options, _ = read_options(self.s)
        if len(options) != 1 or (word := next(iter(options))) not in ("var", "varexo", "varexo_det", "parameters"):
            raise Fault("change_type takes one of var, varexo, varexo_det and parameters", at)
        for symbol in self._declared():
            self.declarations[symbol.name] = replace(self.declarations[symbol.name], kind=_KINDS[word])

    def _declared(self) -> list[Symbol]:
        return [symbol for symbol in self._listed() if symbol.name in self.declarations]

    def _remove_names(self, at: int) -> None:
        for symbol in self._declared():
            self.declarations.pop(symbol.name, None)

    def _predetermined(self, at: int) -> None:
        for symbol in self._declared():
            if self.declarations[symbol.name].kind != "var":
                raise Fault(f"'{symbol.name}' is not an endogenous variable, so it cannot be predetermined", symbol.at)
            self.predetermined.append(symbol.name)

    def _objective(self, at: int) -> None:
        self.objective = self.s.model_expression()

    def _model_options(self, at: int) -> None:
        self.model_options |= read_options(self.s)[0]

    def _model(self, at: int) -> None:
        self._model_options(at)
        self._equations(at)

    def _equations(self, at: int) -> None:
        s = self.s
        s.expect(";")
        for _ in blocks.until_end(s, "model", at):
            tags: dict[str, str] = {}
            while s.accept("["):
                tags |= self._pairs("]")
            if s.accept("#"):
                self._local()
            else:
                self.equations.append(self._equation(tags))
            s.expect(";")

    def _local(self) -> None:
        s = self.s
        at, name = s.at, s.name()
        if name in self.locals or (
            name in self.declarations and self.declarations[name].kind != "model_local_variable"
        ):
            raise Fault(f"'{name}' is already in use, so it cannot name a # expression", at, "Choose another name.")
        s.expect("=")
        self.locals[name] = s.model_expression()
        self.declarations.setdefault(name, Declaration(name, "model_local_variable", at))

    def _equation(self, tags: dict[str, str]) -> Equation:
        s, at = self.s, self.s.at
        for tag in tags.keys() & _BY_TAG.keys():
            self._declare_in_passing(tags[tag], _BY_TAG[tag], at)
        if s.token.lower() in blocks.READERS and s.token not in self.declarations:
            raise Fault(f"the model block needs its 'end;' before {s.token}", at)
        left = s.model_expression()
        right = s.model_expression() if s.accept("=") else Number(0.0)
        text = uncommented(s.text[at : s.previous_end])
        if s.token == "\u27c2" or s.text.startswith("_|_", s.at):
            s.seek(s.at + (1 if s.token == "\u27c2" else 3))
            start = s.at
            s.model_expression()
            tags["mcp"] = uncommented(s.text[start : s.previous_end])
        if s.token == "=":
            raise Fault("an equation has one '='", s.at, "A ';' may be missing at the end of the equation before.")
        return Equation(left, right, at, text, tags)

    def _take_equations(self, at: int) -> list[Equation]:
        """Remove the equations that the tags in parentheses choose, and return them."""
        s = self.s
        s.expect("(")
        wanted: list[Mapping[str, str]] = []
        while not s.accept(")"):
            if s.accept("["):
                wanted.append(self._pairs("]"))
            elif s.kind == "string":
                wanted.append({"name": s.string()})
            else:
                key = s.name()
                s.expect("=")
                wanted.append({key: s.string()})
            s.accept(",")
        taken = []
        for tags in wanted:
            found = [equation for equation in self.equations if tags.items() <= _implied_tags(equation).items()]
            if not found:
                raise Fault("no equation has the tag " + ", ".join(f"{k}='{v}'" for k, v in tags.items()), at)
            self.equations = [equation for equation in self.equations if equation not in found]
            taken += found
        return taken

    def _replace_equations(self, at: int) -> None:
        self._take_equations(at)
        self._equations(at)

    def _remove_equations(self, at: int) -> None:
        """The variable of a removed equation becomes exogenous, or goes if nothing else holds it."""
        for equation in self._take_equations(at):
            left = {s.name for s in symbols(equation.left) if s.name in self.declarations}
            left = {name for name in left if self.declarations[name].kind == "var"}
            if "endogenous" not in equation.tags and len(left) != 1:
                remedy = "Give it the tag endogenous='NAME'."
                raise Fault("it is not clear which variable goes with this removed equation", equation.at, remedy)
            name = equation.tags.get("endogenous") or left.pop()
            sides = [*self.locals.values(), *(side for e in self.equations for side in (e.left, e.right))]
            if any(symbol.name == name for side in sides for symbol in symbols(side)):
                self.declarations[name] = replace(self.declarations[name], kind="varexo")
            else:
                del self.declarations[name]


def _implied_tags(equation: Equation) -> dict[str, str]:
    """An equation with no name is named after the variable that stands alone on its left."""
    return ({"name": equation.left.name} if isinstance(equation.left, Symbol) else {}) | dict(equation.tags)
