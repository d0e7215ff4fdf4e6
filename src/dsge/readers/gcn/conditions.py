"""First order conditions, once per template.

With L(t) = objective + sum of m * (right - left), and d(t+1) the discount factor from t to t+1, the
condition for a control x is the derivative of the whole discounted Lagrangian:

    sum over k of E(t)[ w(k) dL(t+k)/dx(t) ] = 0,   w(k) = d(t+1)...d(t+k),   w(-k) = 1 / (d(t-k+1)...d(t)).

Terms with k < 0 arise only where a control stands at a lead: the agent keeps earlier promises. The
discount factor is the multiplier on the objective, so the same formula, for the objective's variable, gives it.
An inequality is turned so that left <= right. Its multiplier is then never negative, for a minimum as for a maximum.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import sympy

from ...errors import Position, fault
from ...symbolic import algebra
from ...symbolic.atoms import ONE, Expectation, Expr, Index, Name, SetSum, copy_indices, function_of, reach
from ...symbolic.calculus import derivative, may_coincide
from ...symbolic.printer import Printer
from .findings import Findings
from .templates import Block, Listed, Template
from .translate import Vocabulary


def derive_conditions(block: Block, vocabulary: Vocabulary, findings: Findings) -> Block:
    """The block with its conditions, raw and reduced."""
    return _Problem(block, vocabulary, findings).solve() if block.objective else block


class _Problem:
    def __init__(self, block: Block, vocabulary: Vocabulary, findings: Findings) -> None:
        assert block.objective
        self.block, self.objective, self.vocabulary, self.findings = block, block.objective, vocabulary, findings
        self.name = block.source.name
        self.controls, self.generated = list(block.controls), list(block.generated)
        self.auxiliaries: list[Template] = []
        self.discount: Expr = ONE
        self.lagrangian = self.objective.sign * (self.objective.value - self.objective.variable)
        self.lagrangian += sympy.Add(*map(_priced, block.constraints))

    def solve(self) -> Block:
        dynamic = any(period > 0 for period in self._periods(self.objective.variable))
        conditions = []
        self._check_smooth()
        if dynamic:
            self._check_stocks()
            self._lift_expectations()
            self._shorten_lags()
            conditions += self._discounting()
        else:
            self._check_static()
        for control in self.controls:
            with self.findings.at(control.position):
                residual = self._condition(control, dynamic)
                conditions.append(
                    Template(
                        residual,
                        "condition",
                        self.name,
                        control.position,
                        binders=control.binders,
                        control=control.name,
                    )
                )
        reduced = self._reduce(conditions, dynamic)
        return replace(
            self.block,
            controls=tuple(self.controls),
            auxiliaries=tuple(self.auxiliaries),
            conditions=tuple(conditions),
            reduced_conditions=tuple(reduced),
            generated=tuple(self.generated),
            dynamic=dynamic,
        )

    def _periods(self, variable: Name) -> list[int]:
        return sorted({name.period for name in self._occurrences(variable) if may_coincide(name, variable)})

    def _occurrences(self, variable: Name) -> set[Name]:
        terms = _terms_by_variable(self.lagrangian).get(variable.base, ())
        return {name for term in terms for name in algebra.names(term) if name.dated and name.base == variable.base}

    def _derivative(self, variable: Name, period: int) -> Expr:
        terms, free = _terms_by_variable(self.lagrangian).get(variable.base, ()), frozenset(self.block.binders)
        return sympy.Add(*(derivative(term, variable.at(period), free) for term in terms))

    def _check_smooth(self) -> None:
        """At a kink the optimum need not meet any first order condition."""
        chosen = [self.objective.variable, *(control.name for control in self.controls)]
        for equation in (self.objective.equation, *self.block.constraints):
            for function, name in _under_kinks(equation.residual):
                if name.dated and any(may_coincide(name, other) for other in chosen):
                    message = f"'{name.base}' is chosen in block {self.name}, so it cannot stand inside '{function}'"
                    remedy = "First order conditions do not hold at a kink. Use a smooth function, or an identity."
                    self.findings.refuse(message, equation.position, remedy)
                    break

    def _check_static(self) -> None:
        if multiplier := self.objective.equation.multiplier:
            message = f"the objective of block {self.name} is static, so it has no multiplier '{multiplier.base}'"
            self.findings.refuse(message, self.objective.equation.position, "A dynamic objective holds its own lead.")
        if any(may_coincide(name, self.objective.variable) for name in algebra.names(self.objective.value)):
            own = self.objective.variable.base
            note = (
                f"the objective of block {self.name} uses '{own}' but not its lead {own}[1], so the problem is static"
            )
            self.findings.warn(note, self.objective.equation.position)
        for control in self.controls:
            if any(period > 0 for period in self._periods(control.name)):
                note = (
                    f"block {self.name} is static, so it takes the future of its control '{control.name.base}' as given"
                )
                self.findings.warn(note, control.position)

    def _check_stocks(self) -> None:
        """Textbooks write next period's capital as K[1]. Here that is an expectation, and K would be no state."""
        bare = [
            c
            for c in self.block.constraints
            if c.written and "E[" not in Printer()(c.written.left) + Printer()(c.written.right)
        ]
        leads = {name for c in bare for name in algebra.names(c.residual) if name.dated and name.period > 0}
        for control in self.controls:
            if any(may_coincide(name, control.name) for name in leads) and min(self._periods(control.name)) >= 0:
                base = control.name.base
                note = (
                    f"{base}[1] is read as an expectation. If {base} is a stock, {base}[] is what is chosen now and"
                    f" {base}[-1] is what is used"
                )
                self.findings.warn(note, control.position)

    def _condition(self, control: Listed, dynamic: bool) -> Expr:
        name = control.name
        periods = self._periods(name)
        if not dynamic:
            residual = self._derivative(name, name.period)
        elif name.period < 0 and any(period > name.period for period in periods):
            message = f"'{name.base}' is chosen at a lag, and block {self.name} also uses it at a later date"
            raise fault(message, remedy=f"List {name.base}[] as the control.")
        else:
            residual = self._discounted(name, periods)
        if residual == 0:
            remedy = "Use it in the objective or a constraint, or remove it from 'controls'."
            if periods and not dynamic:
                remedy = (
                    f"A static problem chooses one date: list {name.base}[{periods[0] or ''}], or add the objective's"
                    " lead."
                )
            raise fault(f"the control '{name.base}' does not affect the problem of block {self.name}", remedy=remedy)
        return residual

    def _discounted(self, variable: Name, periods: list[int], factor: Expr = ONE) -> Expr:
        terms = []
        for period in periods:
            ahead = variable.period - period  # L(t + ahead) holds x(t) at this period
            steps = range(1, ahead + 1) if ahead > 0 else range(ahead + 1, 1)
            weight = sympy.Mul(*(algebra.shift(self.discount, step) ** (1 if ahead > 0 else -1) for step in steps))
            slope = algebra.shift(self._derivative(variable, period), ahead)
            terms += [
                algebra.expect(factor * weight * term)
                for term in (sympy.Add.make_args(slope) if factor != 1 else [slope])
            ]
        return sympy.Add(*terms)

    def _discounting(self) -> list[Template]:
        """Set `discount`, and return its equation unless it is an unnamed constant."""
        variable, equation = self.objective.variable, self.objective.equation
        unnamed = Name(self.vocabulary.unused(f"lambda__{self.name}_{variable.base}"), 0, self.block.binders)
        self.discount = equation.multiplier or unnamed
        residual = self._discounted(variable, self._periods(variable), self.objective.sign * self.discount)
        if equation.multiplier is None:
            value = algebra.solve_explicitly(residual, unnamed)
            if value is not None and not any(name.dated for name in algebra.names(value)):
                self.discount = value
                return []
            self.generated.append(Listed(unnamed, (), equation.position, generated=True))
        return [Template(residual, "condition", self.name, equation.position, control=variable)]

    def _add_auxiliary(self, name: Name, binders: tuple[Index, ...], value: Expr, position: Position) -> None:
        """A new control, tied to `value` by a constraint."""
        base = self.vocabulary.unused(f"lambda__{self.name}_{name.base}")
        # Indexed as its control is, so that the chains of x<'a'> and x<'b'> get different multipliers.
        multiplier = Name(base, 0, (*(i for i in self.block.binders if i not in name.indices), *name.indices))
        equation = Template(name - value, "auxiliary", self.name, position, binders=binders, multiplier=multiplier)
        self.auxiliaries.append(equation)
        self.controls.append(Listed(name, binders, position, generated=True))
        self.generated += [self.controls[-1], Listed(multiplier, binders, position, generated=True)]
        # Derivatives put the control's own indices into the Lagrangian, whose sums must not capture them.
        copies, mapping = copy_indices(binders, {})
        summed: Expr = algebra.reindex(multiplier, mapping)
        self.lagrangian += _priced(
            replace(equation, residual=algebra.reindex(name - value, mapping), binders=copies, multiplier=summed)
        )

    def _lift_expectations(self) -> None:
        """Give its own control to each lagged or nested expectation of a later choice.

        The chain rule through such an expectation needs the expected weight on it, which its multiplier supplies.
        """
        chosen = [self.objective.variable, *(control.name for control in self.controls)]
        pending: list[tuple[Name, tuple[Index, ...], Expr]] = []

        def lift(expr: Expr, nested: bool) -> Expr:
            def rule(node: Expr, _: Callable[[Expr], Expr]) -> Expr | None:
                if not isinstance(node, Expectation):
                    return None if algebra.expectations(node) else node
                later = [n for n in algebra.names(node) if n.dated and n.period > node.period]
                value = algebra.expect(lift(node.body, nested=True), node.period)
                if (node.period == 0 and not nested) or not any(may_coincide(n, c) for n in later for c in chosen):
                    return value
                own = _with_dependencies(algebra.free_indices(node), self.block.binders)
                base = self.vocabulary.unused(f"E__{self.name}_{len(pending) + 1}")
                name = Name(base, 0, (*self.block.binders, *own))
                copies, mapping = copy_indices(own, {})
                pending.append(
                    (
                        algebra.reindex(name, mapping),
                        copies,
                        algebra.reindex(algebra.shift(value, -node.period), mapping),
                    )
                )
                return name.at(node.period)

            return algebra.rewrite(expr, rule)

        self.lagrangian = lift(self.lagrangian, nested=False)
        for name, binders, value in pending:
            self._add_auxiliary(name, binders, value, self.objective.equation.position)

    def _shorten_lags(self) -> None:
        """Replace a control at lag k > 1 by the last of k - 1 auxiliary controls, at lag 1."""
        for control in [c for c in self.controls if c.name.time == 0]:
            name = control.name
            far = [n for n in self._occurrences(name) if n.period < -1 and _covers(control, n)]
            lags = range(1, max((-n.period for n in far), default=0))
            chain = [name, *(Name(f"{name.base}__lag_{k}", 0, name.indices) for k in lags)]
            if not far or any(link.base in self.vocabulary.taken for link in chain[1:]):
                continue  # the general formula needs no auxiliary control
            shorter = {n: Name(chain[-n.period - 1].base, -1, n.indices) for n in far}
            self.lagrangian = algebra.substitute(self.lagrangian, shorter)
            for previous, link in pairwise(chain):
                self._add_auxiliary(link, control.binders, previous.at(-1), control.position)

    def _reduce(self, conditions: list[Template], dynamic: bool) -> list[Template]:
        """Substitute the block's own unnamed multipliers out, where a condition gives one for the whole template.

        A dynamic problem only loses those that are constants: the rest need the whole system in view.
        """
        remaining = list(conditions)
        while True:
            options = [
                (algebra.size(value), k, j, value)
                for k, made in enumerate(self.generated)
                if not made.binders and not made.kept and made.name.base.startswith("lambda__")
                for j, condition in enumerate(remaining)
                if not condition.binders
                and made.name in algebra.names(condition.residual)
                and (value := algebra.solve_explicitly(condition.residual, made.name)) is not None
                if not dynamic or not any(name.dated for name in algebra.names(value))
            ]
            if not options:
                return remaining
            _, k, j, value = min(options, key=lambda option: option[:3])
            multiplier = self.generated.pop(k).name
            del remaining[j]
            for j, condition in enumerate(remaining):
                values = {n: value for n in algebra.names(condition.residual) if n.base == multiplier.base}
                remaining[j] = replace(condition, residual=algebra.substitute(condition.residual, values))


@lru_cache(maxsize=1)
def _terms_by_variable(lagrangian: Expr) -> dict[str, list[Expr]]:
    """Each control stands in few of the terms, and should not cost a pass over them all."""
    found: dict[str, list[Expr]] = {}
    for term in sympy.Add.make_args(lagrangian):
        for base in {name.base for name in algebra.names(term)}:
            found.setdefault(base, []).append(term)
    return found


def _under_kinks(expr: Expr) -> Iterator[tuple[str, Name]]:
    """Each name that stands inside a function with a kink or a jump, after that function."""
    seen, pending = set(), [expr]
    while pending:
        node = pending.pop()
        if (function := function_of(node)) and not function.smooth:
            yield from ((function.name, name) for name in algebra.ordered(algebra.names(node)))
        elif node not in seen:
            seen.add(node)
            pending += node.args


def _priced(constraint: Template) -> Expr:
    """m * (right - left), summed over the constraint's indices."""
    term = constraint.multiplier * -constraint.residual
    for index in reversed(constraint.binders):
        term = SetSum.over(index, term)
    return term


def _covers(control: Listed, occurrence: Name) -> bool:
    """Whether every variable that `occurrence` may denote is one that `control` lists."""
    own = control.name.indices
    if not may_coincide(occurrence, control.name) or len(set(own)) != len(own):
        return False
    return all(
        item == wanted
        or (
            isinstance(wanted, Index)
            and wanted in control.binders
            and not wanted.excluded
            and reach(item) <= reach(wanted)
        )
        for item, wanted in zip(occurrence.indices, own, strict=True)
    )


def _with_dependencies(indices: frozenset[Index], outer: tuple[Index, ...]) -> tuple[Index, ...]:
    """The indices and those that they exclude, outermost first, without the block's own."""
    found: dict[Index, None] = {}

    def add(index: Index) -> None:
        if index not in outer and index not in found:
            for item in index.excluded:
                if isinstance(item, Index):
                    add(item)
            found[index] = None

    for index in sorted(indices, key=lambda i: i.serial):
        add(index)
    return tuple(found)
