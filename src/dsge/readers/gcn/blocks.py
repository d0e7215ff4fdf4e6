"""A block's text as an optimisation problem, with what it takes over from earlier blocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ...errors import fault, listing, suggest
from ...symbolic import algebra
from ...symbolic.atoms import Expr, Index, Name, Subscript, copy_indices, reach
from ...symbolic.calculus import may_coincide
from . import tree
from .builder import BOUND_BY_FUNCTION
from .findings import Findings
from .templates import Block, Listed, Objective, Template
from .translate import Scope, Translator


def read_block(source: tree.Block, translator: Translator, earlier: Mapping[str, Block], findings: Findings) -> Block:
    """The block before its first order conditions are derived. An agent's constraints get their multipliers."""
    return _Reader(source, translator, earlier, findings).read()


class _Reader:
    def __init__(self, source: tree.Block, translator: Translator, earlier: Mapping[str, Block], findings: Findings):
        self.source, self.translator, self.earlier, self.findings = source, translator, earlier, findings
        self.controls: list[Listed] = []
        self.constraints: list[Template] = []
        self.generated: list[Listed] = []

    def read(self) -> Block:
        source, objective, identities = self.source, None, []
        self._check_sections()
        for item in source.controls:
            with self.findings.at(item.symbol.position):
                self._add_control(item)
        for written in source.objective[:1]:
            with self.findings.at(written.position):
                objective = self._objective(written)
        for entry in source.constraints:
            if not source.objective and not source.controls:
                with self.findings.at(source.position):
                    self._add_unpriced(entry)
            elif isinstance(entry, tree.Reference):
                with self.findings.at(entry.owner.position):
                    self._take_over(entry)
            else:
                with self.findings.at(entry.position):
                    self._add_constraint(self._equation(entry, "constraint"))
        for written in source.identities:
            with self.findings.at(written.position):
                identities.append(self._equation(written, "identity"))
        controls = [c for c in self.controls if not (objective and c.name == objective.variable)]
        return Block(
            source,
            self.translator.binders,
            tuple(controls),
            objective,
            tuple(self.constraints),
            tuple(identities),
            generated=tuple(self.generated),
        )

    def _check_sections(self) -> None:
        source, refuse = self.source, self.findings.refuse
        if len(source.objective) > 1:
            refuse(f"block {source.name} has more than one objective", source.objective[1].position)
        if source.objective and not source.controls:
            refuse(
                f"block {source.name} has an objective but no controls",
                source.position,
                "List what the agent chooses in 'controls'.",
            )
        if not source.objective and source.controls:
            remedy = "Add an 'objective', or remove 'controls' if nothing is chosen here."
            refuse(f"block {source.name} has controls but no objective", source.position, remedy)

    def _add_unpriced(self, entry: tree.Equation | tree.Reference) -> None:
        """Where nothing is optimised, a constraint simply holds."""
        lack = f"block {self.source.name} has no objective"
        if isinstance(entry, tree.Reference):
            raise fault(f"{lack}, so it cannot take over a problem", entry.owner.position, "Add an 'objective'.")
        if entry.multiplier:
            message = f"{lack}, so this constraint has no multiplier '{entry.multiplier.name}'"
            raise fault(message, entry.multiplier.position, "Add an 'objective', or remove the multiplier.")
        if entry.relation != "=":
            raise fault(f"{lack}, so nothing says what gives way at this bound", entry.position, BOUND_BY_FUNCTION)
        with self.findings.at(entry.position):
            self.constraints.append(replace(self._equation(entry, "identity"), role="constraint"))

    def _equation(self, written: tree.Equation, kind: str) -> Template:
        binders, scope = self.translator.bind(written.binders)
        multiplier = None
        if written.multiplier:
            multiplier = self.translator.declared(written.multiplier, scope, "multiplier")
            self._require_indices(multiplier, binders, written.multiplier)
        residual = self.translator.residual(written, scope)
        return Template(
            -residual if written.relation == ">=" else residual,
            kind,
            self.source.name,
            written.position,
            written.label,
            binders=binders,
            written=written,
            multiplier=multiplier,
            excluded="exclude" in written.tags,
            inequality=written.relation != "=",
        )

    def _require_indices(self, name: Name, binders: tuple[Index, ...], symbol: tree.Symbol) -> None:
        if missing := [
            i.name for i in (*self.translator.binders, *binders) if i not in name.indices and len(i.members) > 1
        ]:
            raise fault(
                f"'{name.base}' needs the index {listing(missing)}, as there is one for each element", symbol.position
            )

    def _objective(self, written: tree.Equation) -> Objective:
        if not isinstance(written.left, tree.Symbol) or written.binders:
            raise fault(
                "the left side of an objective must be one variable",
                written.position,
                "For example U[] = u[] + beta * E[][U[1]];",
            )
        variable = self.translator.declared(written.left, self.translator.scope, "objective")
        self._require_indices(variable, (), written.left)
        value = algebra.expect(self.translator(written.right, self.translator.scope))
        return Objective(variable, value, -1 if "minimize" in written.tags else 1, self._equation(written, "objective"))

    def _add_control(self, item: tree.Item) -> None:
        binders, scope = self.translator.bind(item.binders)
        name = self.translator.declared(item.symbol, scope, "control")
        if item.owner:
            owner = self._owner(item.owner)
            chosen = [control.name for control in (*owner.controls, *owner.generated)]
            if owner.objective:
                chosen += filter(None, [owner.objective.variable, owner.objective.equation.multiplier])
            chosen += [constraint.multiplier for constraint in owner.constraints if constraint.multiplier]
            if not any(may_coincide(name, other) for other in chosen):
                message = f"'{name.base}' is not a control, objective or multiplier of block {item.owner.name}"
                raise fault(message, item.symbol.position, suggest(name.base, (other.base for other in chosen)))
        if any(name == other.name for other in self.controls):
            raise fault(f"the control '{name.base}' is listed twice", item.symbol.position)
        self.controls.append(Listed(name, binders, item.symbol.position))

    def _add_constraint(self, equation: Template) -> None:
        if all(control.name.time == 0 for control in self.controls):
            equation = replace(equation, residual=algebra.current(equation.residual))
        if equation.inequality:
            self._check_inequality(equation)
        if equation.multiplier is None:
            base = self.translator.vocabulary.unused(f"lambda__{self.source.name}_{len(self.constraints) + 1}")
            multiplier = Name(base, 0, (*self.translator.binders, *equation.binders))
            made = Listed(multiplier, equation.binders, equation.position, generated=True, kept=equation.inequality)
            self.generated.append(made)
            equation = replace(equation, multiplier=multiplier)
        self.constraints.append(equation)

    def _check_inequality(self, equation: Template) -> None:
        if equation.excluded:
            remedy = "Its Kuhn-Tucker condition determines its multiplier. Remove the tag."
            raise fault("an inequality cannot be excluded", equation.position, remedy)
        chosen = {control.name.base for control in self.controls}
        chosen.update(own.left.name for own in self.source.objective if isinstance(own.left, tree.Symbol))
        if not any(name.dated and name.base in chosen for name in algebra.names(equation.residual)):
            message = f"this inequality holds no control of block {self.source.name}, so the agent cannot meet it"
            raise fault(message, equation.position, BOUND_BY_FUNCTION)

    def _owner(self, symbol: tree.Symbol) -> Block:
        if symbol.name not in self.earlier:
            raise fault(
                f"no block '{symbol.name}' comes before this one", symbol.position, suggest(symbol.name, self.earlier)
            )
        return self.earlier[symbol.name]

    def _take_over(self, reference: tree.Reference) -> None:
        owner, position = self._owner(reference.owner), reference.owner.position
        binders, scope = self.translator.bind(reference.binders)
        binders, mapping = self._instance(owner, reference.owner, binders, scope)
        if {"constraints", "focs"} & set(reference.parts) and any(c.inequality for c in owner.constraints):
            message = f"block {owner.source.name} has an inequality, so its problem cannot be taken over"
            remedy = "First order conditions fail at the kink in its choices. Write the regime that you mean with '='."
            raise fault(message, position, remedy)
        for part in reference.parts:
            equations = {
                "objective": (owner.objective.equation,) if owner.objective else (),
                "constraints": owner.constraints,
                "identities": owner.identities,
                "focs": (*owner.reduced_conditions, *owner.auxiliaries),
            }[part]
            if not equations:
                self.findings.warn(f"block {owner.source.name} has no {part}", position)
            for equation in equations:
                own, renamed = copy_indices(equation.binders, mapping)
                residual = algebra.reindex(equation.residual, renamed)
                # The owner already puts the equation into the system.
                self._add_constraint(
                    Template(
                        residual, "constraint", self.source.name, position, binders=(*binders, *own), excluded=True
                    )
                )
        if "focs" in reference.parts:
            # The user cannot name the variables that we made, and the conditions cannot hold unless those move too.
            for made in owner.generated:
                own, renamed = copy_indices(made.binders, mapping)
                name: Expr = algebra.reindex(made.name, renamed)
                if not any(may_coincide(name, other.name) for other in self.controls if not other.generated):
                    self.controls.append(Listed(name, (*binders, *own), position, generated=True))

    def _instance(
        self, owner: Block, symbol: tree.Symbol, binders: tuple[Index, ...], scope: Scope
    ) -> tuple[tuple[Index, ...], dict[Index, Subscript]]:
        """The instances of a templated block that a reference means: all of them, unless it has indices."""
        if not symbol.indices:
            every, mapping = copy_indices(owner.binders, {})
            return (*binders, *every), mapping
        items = [self.translator.subscript(item, scope) for item in symbol.indices]
        if len(items) != len(owner.binders) or not all(
            reach(a) <= reach(b) for a, b in zip(items, owner.binders, strict=True)
        ):
            over = listing(index.set_name for index in owner.binders) or "no set"
            raise fault(f"these indices do not fit block {symbol.name}, which runs over {over}", symbol.position)
        return binders, dict(zip(owner.binders, items, strict=True))
