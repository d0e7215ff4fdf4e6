"""The part of a report that comes from the derivation: blocks, conditions and the equilibrium system."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...readers.gcn import tree
from ...readers.gcn.unparse import binder, index_names, unparse
from ...symbolic import algebra
from ...symbolic import system as records
from ...symbolic.atoms import Index, Name
from ...symbolic.steady_form import at_steady_state
from ..mathematics import Latex, Piece
from ..notation import Notation, upright
from .document import Document, Math

_ZERO = tree.Number("0")


def notation_of(derivation: records.Derivation) -> Notation:
    equations = (*derivation.expanded, *derivation.system.parameters.calibration)
    names = {name.base for equation in equations for name in algebra.names(equation.residual)}
    return Notation(names, (element for elements in derivation.sets.values() for element in elements))


class ModelSections:
    def __init__(self, document: Document, derivation: records.Derivation) -> None:
        self.document, self.derivation, self.latex = document, derivation, Latex(document.notation)

    def write(self) -> None:
        derivation, system = self.derivation, self.derivation.system
        if derivation.sets:
            self.document.section("Index sets")
            for name, elements in derivation.sets.items():
                members = [
                    Piece(upright(element) + r",\;" * (k + 1 < len(elements))) for k, element in enumerate(elements)
                ]
                self.document.equation([Piece(upright(name)), Piece(r"\{", "="), *members, Piece(r"\}", depth=20)])
        for block in derivation.blocks:
            self._block(block)
        templates = [
            replace(e, binders=(*block.binders, *e.binders)) for block in derivation.blocks for e in block.equations
        ]
        stages = [("after reduction", list(system.equations))]
        if derivation.sets:
            stages = [("before expansion and reduction", templates), ("after expansion and reduction", stages[0][1])]
        for stage, equations in stages:
            self._system(f"Equilibrium relationships ({stage})", equations)
        shocks = {*system.shocks, *(item.symbol.name for block in derivation.blocks for item in block.source.shocks)}
        dated = {name for equation in system.equations for name in algebra.names(equation.residual) if name.dated}
        for stage, equations in stages if system.shocks or any(name.period for name in dated) else ():
            self._system(
                f"Steady-state relationships ({stage})",
                [replace(e, residual=at_steady_state(e.residual, shocks)) for e in equations],
            )
        if system.parameters.calibration:
            self._system("Calibrating equations", system.parameters.calibration)

    def _system(self, title: str, equations: Sequence[records.Equation]) -> None:
        self.document.section(title)
        for equation in equations:
            self._derived(equation, ())

    def _block(self, block: records.Block) -> None:
        source, document = block.source, self.document
        if not (source.definitions or block.objective or block.identities):
            return
        over = [Math(r"\quad " + r",\;".join(map(self.latex.binder, source.binders)))] if source.binders else []
        document.section(source.name.replace("_ast", "*").replace("_", " "), *over)
        if source.definitions:
            document.subsection("Definitions")
            for definition in source.definitions:
                self._written(definition)
        if block.objective:
            document.subsection("Optimisation problem")
            self._objective(block, block.objective)
            if block.constraints or block.auxiliaries:
                document.text("subject to")
            for constraint in (*block.constraints, *block.auxiliaries):
                self._as_given(constraint, block.binders)
        if block.identities:
            document.subsection("Identities")
            for identity in block.identities:
                self._as_given(identity, block.binders)
        for title, conditions in (("", block.conditions), (" after reduction", block.reduced_conditions)):
            if conditions and (not title or conditions != block.conditions):
                document.subsection(f"First order conditions{title}")
                for condition in conditions:
                    self._derived(condition, block.binders, condition.control)

    def _objective(self, block: records.Block, objective: records.Objective) -> None:
        controls = []
        for control in block.controls:
            shown = index_names((*block.binders, *control.binders))
            symbol = self.latex(unparse(control.name, shown))
            ranges = ",".join(self.latex.binder(binder(index, shown)) for index in control.binders)
            controls.append(rf"({symbol})_{{{ranges}}}" if ranges else symbol)
        word, listed = r"\max" if objective.sign > 0 else r"\min", r",\,".join(controls)
        lead = [Piece(rf"{word}\limits_{{{listed}}}\;")]
        if len(controls) > 10:
            lead = [
                Piece(word + r"\;\text{over}\;"),
                *(Piece(control + r",\;") for control in controls[:-1]),
                Piece(controls[-1] + r"\colon\quad"),
            ]
        assert objective.equation.written
        self._written(objective.equation.written, self._mark(objective.equation.multiplier, block.binders), lead)

    def _as_given(self, equation: records.Equation, outer: tuple[Index, ...]) -> None:
        """In the user's own order if the user wrote it."""
        if equation.written:
            self._written(equation.written, self._mark(equation.multiplier, (*outer, *equation.binders)))
        else:
            self._derived(equation, outer, equation.multiplier)

    def _written(self, equation: tree.Equation, mark: str = "", lead: Iterable[Piece] = ()) -> None:
        pieces = [*self._for_all(equation.binders), *lead, *self.latex.equation(equation.left, equation.right)]
        self.document.equation(pieces, mark, equation.tags.get("name", ""))

    def _derived(self, equation: records.Equation, outer: tuple[Index, ...], mark: Name | None = None) -> None:
        shown = index_names((*outer, *equation.binders))
        prefix = self._for_all([binder(index, shown) for index in equation.binders])
        self.document.equation(
            [*prefix, *self.latex.equation(unparse(equation.residual, shown), _ZERO)], self._mark(mark, shown)
        )

    def _mark(self, name: Name | None, indices: Iterable[Index]) -> str:
        return "" if name is None else self.latex(unparse(name, indices))

    def _for_all(self, binders: Sequence[tree.Binder]) -> list[Piece]:
        return [Piece(r",\;".join(map(self.latex.binder, binders)) + r"\colon\quad")] if binders else []
