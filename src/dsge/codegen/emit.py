"""A system as a tape, and the layout that tells the core what that tape computes."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import sympy

from .._core import engine
from ..support.incidence import Part, decompose
from ..symbolic import algebra
from ..symbolic.atoms import Expectation, Expr, Name, function_of, is_power
from ..symbolic.calculus import SteadyGradients
from ..symbolic.overflow import may_overflow
from ..symbolic.steady_form import SteadyForm, Terms, steady_form, steady_slope
from ..symbolic.system import System
from ..symbolic.tree import STEADY
from .derivatives import Differentiator
from .graph import Graph, Node
from .layout import FACTOR, LAG, LEAD, LINEAR, NOW, SHOCK, Layout
from .lowering import Lowering, PowerSharing
from .tape import Routine, Tape


@dataclass(frozen=True)
class _Entry:
    """One derivative of the dynamic equations at the steady state."""

    row: int
    kind: int
    column: int
    value: Node


@dataclass
class _Static:
    terms: list[int] = field(default_factory=list)
    entry_start: list[int] = field(default_factory=lambda: [0])
    entry_term: list[int] = field(default_factory=list)
    entry_slot: list[int] = field(default_factory=list)
    entry_flags: list[int] = field(default_factory=list)
    soft: list[int] = field(default_factory=list)


def emit(system: System) -> tuple[Tape, Layout]:
    return _Emitter(system, steady_form(system)).run()


class _Emitter:
    def __init__(self, system: System, form: SteadyForm) -> None:
        self.system, self.form = system, form
        names = [*form.unknowns, *map(Name, (*system.parameters.free, *system.parameters.formulas))]
        self.slot = {name: k for k, name in enumerate(names)}
        self.unknowns = frozenset(form.unknowns)
        self.graph = Graph()
        self.lower = self._lowering()
        self.differentiator = Differentiator(self.graph, range(len(form.unknowns)))
        self.routines: dict[int, Routine] = {}
        self.static = _Static()

    def run(self) -> tuple[Tape, Layout]:
        system, form = self.system, self.form
        plain = [self._static(terms) for terms in form.plain]
        search = [
            plain[k] if k < len(plain) and terms == form.plain[k] else self._static(terms)
            for k, terms in enumerate(form.search)
        ]
        watched = [(w.kind, w.name, self._static(w.terms), w.lower, w.upper) for w in form.watched]
        divisor_function = self._static(tuple(d.value for d in form.divisors)) if form.divisors else -1
        self._formulas()
        stated, entries = self._stated(), self._jacobian()
        nonzero = {name for equation in system.equations for name in _never_zero(equation.residual)}
        variables = list(enumerate(system.variables))
        layout = Layout(
            unknowns=len(form.unknowns),
            slots=len(self.slot),
            **vars(self.static),
            plain=plain,
            search=search,
            positive=sorted(self.slot[name] for name in form.positive),
            nonzero=[k for k, name in variables if name in nonzero],
            objectives=[(k, system.objectives[name]) for k, name in variables if name in system.objectives],
            multipliers=[k for k, name in variables if name in system.multipliers],
            bounds=[(k, *system.bounds[u.base]) for k, u in enumerate(form.unknowns) if u.base in system.bounds],
            stated=stated,
            needed=self._needed(plain),
            watched=watched,
            divisor_function=divisor_function,
            divisors=[(d.text, d.parameters, d.equation, d.in_exponent) for d in form.divisors],
            jacobian_row=[entry.row for entry in entries],
            jacobian_kind=[entry.kind for entry in entries],
            jacobian_column=[entry.column for entry in entries],
            steady_blocks={"plain": self._blocks(plain), "search": self._blocks(search)},
            dynamic_blocks=self._dynamic_blocks(entries),
        )
        return Tape(layout.slots, [self.routines[k] for k in range(len(self.routines))]), layout

    def _lowering(self, kind: type[Lowering] = Lowering) -> Lowering:
        return kind(self.graph, lambda name: self.graph.input(self.slot[name]), self.unknowns)

    def _static(self, terms: Terms) -> int:
        static, function = self.static, len(self.static.terms)
        values, slopes = [self.lower(term) for term in terms], []
        for k, (term, value) in enumerate(zip(terms, values, strict=True)):
            gradient = self.differentiator.gradient(value)
            for slot, flags in sorted(self._flags(term).items()):
                slopes.append(gradient.get(slot, self.graph.zero))
                static.entry_term.append(k)
                static.entry_slot.append(slot)
                static.entry_flags.append(flags)
        static.soft.append(int(any(self._changes_sign(f) for term in terms for f in sympy.Mul.make_args(term))))
        static.terms.append(len(terms))
        static.entry_start.append(len(static.entry_slot))
        self.routines[engine.FIRST_STATIC + function] = self.graph.routine(values + slopes)
        return function

    def _flags(self, term: Expr) -> dict[int, int]:
        """How each unknown stands in the term, by slot."""
        flags: dict[int, int] = {}
        for factor in sympy.Mul.make_args(term):
            for name in algebra.names(factor) & self.unknowns:
                raised = is_power(factor) and factor.base == name and name not in algebra.names(factor.exp)
                own, slot = LINEAR + FACTOR if factor == name else FACTOR * raised, self.slot[name]
                flags[slot] = flags[slot] & own & FACTOR if slot in flags else own
        return flags

    def _changes_sign(self, factor: Expr) -> bool:
        function = function_of(factor)
        return bool(function and function.changes_sign and algebra.names(factor) & self.unknowns)

    def _formulas(self) -> None:
        lower = self._lowering()
        values = [lower.bind(Name(name), value) for name, value in self.system.parameters.formulas.items()]
        self.routines[engine.FORMULAS] = self.graph.routine(values)

    def _stated(self) -> list[int]:
        """Stated values use one another, not the iterate."""
        lower = self._lowering()
        values = {name: lower.bind(name, value) for name, value in self.system.stated.items()}
        given = [name for name in values if name in self.unknowns]
        self.routines[engine.STATED] = self.graph.routine([values[name] for name in given])
        return [self.slot[name] for name in given]

    def _jacobian(self) -> list[_Entry]:
        """The non-zero derivatives at the steady state. A shock at a lead has mean zero, and so no effect.

        SymPy takes these, since it sees what cancels once x[] and x[-1] are one number, and that splits the blocks.
        """
        shock = {name: k for k, name in enumerate(self.system.shocks)}
        shocks, lower, entries = frozenset(shock), self._lowering(PowerSharing), []
        gradients = SteadyGradients(shocks)
        for row, equation in enumerate(self.system.equations):
            for name, value in _steady_slopes(equation.residual, shocks, gradients).items():
                if value != 0:
                    kind = SHOCK if name.base in shock else {1: LEAD, 0: NOW, -1: LAG}[name.period]
                    column = shock[name.base] if kind == SHOCK else self.slot[name.at(STEADY)]
                    entries.append(_Entry(row, kind, column, lower(value)))
        self.routines[engine.JACOBIAN] = self.graph.routine([entry.value for entry in entries])
        return entries

    def _needed(self, plain: list[int]) -> list[int]:
        routines = [engine.FORMULAS, engine.JACOBIAN, *(engine.FIRST_STATIC + function for function in plain)]
        read = {slot for routine in routines for slot in self.routines[routine].inputs}
        stated = {name for value in self.system.stated.values() for name in algebra.names(value)}
        read.update(self.slot[name] for name in stated if name in self.slot)
        return sorted(slot for slot in read if slot >= len(self.form.unknowns))

    def _dynamic_blocks(self, entries: list[_Entry]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
        n, rows = len(self.system.variables), [set[int]() for _ in self.system.equations]
        for entry in entries:
            if entry.kind != SHOCK:
                rows[entry.row].add(entry.column)
        found = decompose([sorted(row) for row in rows], n)
        parts = found.square if found.is_square else [Part(tuple(range(len(rows))), tuple(range(n)))]
        return [(part.equations, part.unknowns) for part in parts]

    def _blocks(self, functions: list[int]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
        starts, slots = self.static.entry_start, self.static.entry_slot
        unknowns = len(self.form.unknowns) - (len(self.form.search) - len(functions))
        parts = decompose([slots[starts[f] : starts[f + 1]] for f in functions], unknowns).parts
        return [(part.equations, part.unknowns) for part in parts]


def _steady_slopes(residual: Expr, shocks: frozenset[str], gradients: SteadyGradients) -> dict[Name, Expr]:
    """All at once, unless the equation needs rescaling or some are undefined, and it must be known which."""
    wanted = algebra.ordered(n for n in algebra.names(residual) if n.dated and (n.base not in shocks or n.time == 0))
    if not may_overflow(residual):
        with suppress(algebra.Undefined):
            gradient = gradients(residual)
            return {name: gradient[name] for name in wanted}
    return {name: steady_slope(residual, name, shocks) for name in wanted}


def _never_zero(residual: Expr) -> set[str]:
    """The denominators; and x in x = x[-1] * g, which at zero would say nothing of g."""
    terms = sympy.Add.make_args(algebra.rewrite(residual, _certainty_equivalent))
    factors = [sympy.Mul.make_args(term) for term in terms]
    divisors = [f.base for group in factors for f in group if is_power(f) and not f.exp.is_positive]
    found = {name.base for name in divisors if isinstance(name, Name) and name.dated}
    common = set.intersection(*({f.base for f in group if isinstance(f, Name) and f.dated} for group in factors))
    return found | common if len(terms) > 1 and len({n.base for n in algebra.names(residual) if n.dated}) > 1 else found


def _certainty_equivalent(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
    if isinstance(node, Expectation):
        return recurse(node.body)
    return None if algebra.expectations(node) else node
