"""A system as C source, and the layout that tells the core what that source computes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import resources
from string import Template

import sympy

from ..readers.gcn.tree import STEADY
from ..support.incidence import Part, decompose
from ..symbolic import algebra
from ..symbolic.atoms import Expectation, Expr, Name, is_power
from ..symbolic.calculus import partial
from ..symbolic.steady_form import SteadyForm, Terms, at_steady_state, steady_form
from ..symbolic.system import System
from .layout import FACTOR, LAG, LEAD, LINEAR, NOW, SHOCK, Layout
from .native.printer import Body

_LINES_PER_FUNCTION = 400  # compilers take more than linear time over a long function
_SIGN_CHANGING = (sympy.log, sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.atan, sympy.sinh, sympy.tanh)


@dataclass(frozen=True)
class Source:
    functions: list[str]  # C definitions that can be compiled apart
    table: str
    layout: Layout


@dataclass
class _Static:
    terms: list[int] = field(default_factory=list)
    entry_start: list[int] = field(default_factory=lambda: [0])
    entry_term: list[int] = field(default_factory=list)
    entry_slot: list[int] = field(default_factory=list)
    entry_flags: list[int] = field(default_factory=list)
    soft: list[int] = field(default_factory=list)


def emit(system: System) -> Source:
    return _Emitter(system, steady_form(system)).run()


def template(name: str) -> Template:
    return Template(resources.files(__package__).joinpath("native", "templates", name).read_text(encoding="utf-8"))


class _Emitter:
    def __init__(self, system: System, form: SteadyForm) -> None:
        self.system, self.form = system, form
        names = [*form.unknowns, *map(Name, (*system.parameters.free, *system.parameters.formulas))]
        self.slot = {name: k for k, name in enumerate(names)}
        self.places = {name: f"z[{k}]" for name, k in self.slot.items()}
        self.unknowns = frozenset(form.unknowns)
        self.functions: dict[str, str] = {}
        self.static = _Static()

    def run(self) -> Source:
        system, form = self.system, self.form
        plain = [self._static(terms) for terms in form.plain]
        search = [
            plain[k] if k < len(plain) and terms == form.plain[k] else self._static(terms)
            for k, terms in enumerate(form.search)
        ]
        formulas = self._body()
        for k, value in enumerate(system.parameters.formulas.values()):
            formulas.assign(f"out[{k}]", value)
        self._define("formulas", formulas.lines)
        stated, entries = self._stated(), self._jacobian()

        read = [*(term for terms in form.plain for term in terms), *(value for *_, value in entries)]
        read += [*system.parameters.formulas.values(), *system.stated.values()]
        needed = {self.slot[name] for expr in read for name in algebra.names(expr) if name in self.slot}
        n, rows = len(system.variables), [set[int]() for _ in system.equations]
        for row, kind, column, _ in entries:
            rows[row].update([] if kind == SHOCK else [column])
        dynamic = decompose([sorted(row) for row in rows], n)
        whole = Part(tuple(range(len(rows))), tuple(range(n)))
        nonzero = {name for equation in system.equations for name in _never_zero(equation.residual)}
        layout = Layout(
            unknowns=len(form.unknowns),
            slots=len(self.slot),
            **vars(self.static),
            plain=plain,
            search=search,
            positive=sorted(self.slot[name] for name in form.positive),
            nonzero=[k for k, name in enumerate(system.variables) if name in nonzero],
            objectives=[
                (k, system.objectives[name]) for k, name in enumerate(system.variables) if name in system.objectives
            ],
            multipliers=[k for k, name in enumerate(system.variables) if name in system.multipliers],
            bounds=[(k, *system.bounds[u.base]) for k, u in enumerate(form.unknowns) if u.base in system.bounds],
            stated=stated,
            needed=sorted(k for k in needed if k >= len(form.unknowns)),
            jacobian_row=[entry[0] for entry in entries],
            jacobian_kind=[entry[1] for entry in entries],
            jacobian_column=[entry[2] for entry in entries],
            steady_blocks={"plain": self._blocks(plain), "search": self._blocks(search)},
            dynamic_blocks=[(p.equations, p.unknowns) for p in (dynamic.square if dynamic.is_square else [whole])],
        )
        statics = [f"static_{k}" for k in range(len(self.static.terms))]
        table = template("table.c").substitute(
            declarations="\n".join(f"dsge_body {name};" for name in self.functions),
            statics=", ".join(statics),
            count=len(statics),
            slots=layout.slots,
        )
        return Source(list(self.functions.values()), table, layout)

    def _body(self) -> Body:
        return Body(self.places, self.unknowns)

    def _define(self, name: str, lines: Sequence[str]) -> None:
        self.functions[name] = "\n    ".join([f"void {name}(const double *z, double *out) {{", *lines]) + "\n}\n"

    def _static(self, terms: Terms) -> int:
        body, static = self._body(), self.static
        for k, term in enumerate(terms):
            body.assign(f"out[{k}]", term)
        output = len(terms)
        for k, term in enumerate(terms):
            for name in sorted(algebra.names(term) & self.unknowns, key=self.slot.__getitem__):
                holders = [factor for factor in sympy.Mul.make_args(term) if name in algebra.names(factor)]
                is_factor = all(
                    f == name or (is_power(f) and f.base == name and name not in algebra.names(f.exp)) for f in holders
                )
                body.assign(f"out[{output}]", _slope(term, name))
                static.entry_term.append(k)
                static.entry_slot.append(self.slot[name])
                static.entry_flags.append(LINEAR * (holders == [name]) + FACTOR * is_factor)
                output += 1
        factors = (factor for term in terms for factor in sympy.Mul.make_args(term))
        static.soft.append(
            int(any(isinstance(f, _SIGN_CHANGING) and algebra.names(f) & self.unknowns for f in factors))
        )
        static.terms.append(len(terms))
        static.entry_start.append(len(static.entry_slot))
        self._define(f"static_{len(static.terms) - 1}", body.lines)
        return len(static.terms) - 1

    def _stated(self) -> list[int]:
        """Stated values use one another, not the iterate, so each becomes a C constant of its own."""
        places, slots = dict(self.places), list[int]()
        body = Body(places, self.unknowns)
        for k, (name, value) in enumerate(self.system.stated.items()):
            body.assign(f"const double s{k}", value)
            places[name] = f"s{k}"
            if name in self.unknowns:
                body.lines.append(f"out[{len(slots)}] = s{k};")
                slots.append(self.slot[name])
        self._define("stated", body.lines)
        return slots

    def _jacobian(self) -> list[tuple[int, int, int, Expr]]:
        """The non-zero derivatives at the steady state. A shock at a lead has mean zero, and so no effect."""
        system = self.system
        shock = {name: k for k, name in enumerate(system.shocks)}
        entries = []
        for row, equation in enumerate(system.equations):
            residual = algebra.rewrite(equation.residual, _certainty_equivalent)
            for name in algebra.ordered(
                n for n in algebra.names(residual) if n.dated and (n.base not in shock or n.time == 0)
            ):
                value = at_steady_state(_slope(residual, name), system.shocks)
                if value != 0:
                    kind = SHOCK if name.base in shock else {1: LEAD, 0: NOW, -1: LAG}[name.period]
                    entries.append(
                        (row, kind, shock[name.base] if kind == SHOCK else self.slot[name.at(STEADY)], value)
                    )
        bodies = [self._body()]
        for k, (*_, value) in enumerate(entries):
            if len(bodies[-1].lines) > _LINES_PER_FUNCTION:
                bodies.append(self._body())
            bodies[-1].assign(f"out[{k}]", value)
        for k, body in enumerate(bodies):
            self._define(f"jacobian_{k}", body.lines)
        self._define("jacobian", [f"{{ dsge_body jacobian_{k}; jacobian_{k}(z, out); }}" for k in range(len(bodies))])
        return entries

    def _blocks(self, functions: list[int]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
        starts, slots = self.static.entry_start, self.static.entry_slot
        unknowns = len(self.form.unknowns) - (len(self.form.search) - len(functions))
        parts = decompose([slots[starts[f] : starts[f + 1]] for f in functions], unknowns).parts
        return [(part.equations, part.unknowns) for part in parts]


def _never_zero(residual: Expr) -> set[str]:
    """The denominators; and x in x = x[-1] * g, which at zero would say nothing of g."""
    terms = sympy.Add.make_args(algebra.rewrite(residual, _certainty_equivalent))
    factors = [sympy.Mul.make_args(term) for term in terms]
    divisors = [f.base for group in factors for f in group if is_power(f) and not f.exp.is_positive]
    found = {name.base for name in divisors if isinstance(name, Name) and name.dated}
    common = set.intersection(*({f.base for f in group if isinstance(f, Name) and f.dated} for group in factors))
    return found | common if len(terms) > 1 and len({n.base for n in algebra.names(residual) if n.dated}) > 1 else found


def _slope(expr: Expr, name: Name) -> Expr:
    try:
        return partial(expr, name)
    except algebra.Undefined:
        return sympy.nan


def _certainty_equivalent(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
    if isinstance(node, Expectation):
        return recurse(node.body)
    return None if algebra.expectations(node) else node
