"""The part of a report that shows the model: its outline as its author set it out, then the equilibrium system."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from ...symbolic import algebra, tree
from ...symbolic.reading import Formula, Goal, Reading, Section
from ...symbolic.steady_form import at_steady_state
from ...symbolic.unparse import unparse
from ..mathematics import Latex, Piece
from ..notation import Notation, upright
from .document import Document, Math

_MOST_CONTROLS_BELOW = 10  # a longer list is set on the line, where it can break


def notation_of(reading: Reading) -> Notation:
    outline, system = reading.outline(), reading.system
    equations = (*system.equations, *system.parameters.calibration)
    names = {name.base for equation in equations for name in algebra.names(equation.residual)}
    elements = (element for elements in outline.sets.values() for element in elements)
    return Notation(
        names | outline.names, elements, {name: label.tex for name, label in reading.labels.items() if label.tex}
    )


class ModelSections:
    def __init__(self, document: Document, reading: Reading) -> None:
        self.document, self.latex = document, Latex(document.notation)
        self.system, self.outline = reading.system, reading.outline()
        self.labels = reading.labels

    def write(self) -> None:
        system, outline = self.system, self.outline
        self._long_names()
        self._sets()
        for section in outline.sections:
            self._section(section)
        residuals = [equation.residual for equation in system.equations]
        self._stages("Equilibrium relationships", outline.templates, map(unparse, residuals))
        if system.shocks or any(name.dated and name.period for r in residuals for name in algebra.names(r)):
            steady = (unparse(at_steady_state(e.residual, system.shocks)) for e in system.steady_equations)
            self._stages("Steady-state relationships", outline.steady_templates, steady)
        if calibration := system.parameters.calibration:
            self._formulas("Calibrating equations", (Formula(unparse(equation.residual)) for equation in calibration))

    def _long_names(self) -> None:
        rows = {
            name: (name, label.long_name) for name, label in self.labels.items() if label.long_name not in ("", name)
        }
        if rows:
            self.document.section("Symbols")
            self.document.table(pd.DataFrame(rows.values(), list(rows), ["Name", "Meaning"]))

    def _sets(self) -> None:
        if self.outline.sets:
            self.document.section("Index sets")
        for name, elements in self.outline.sets.items():
            members = [Piece(upright(element) + r",\;" * (k + 1 < len(elements))) for k, element in enumerate(elements)]
            self.document.equation([Piece(upright(name)), Piece(r"\{", "="), *members, Piece(r"\}", depth=20)])

    def _section(self, section: Section) -> None:
        over = [Math(r"\quad " + self._ranges(section.binders))] if section.binders else []
        self.document.section(section.title, *over)
        for passage in section.passages:
            if passage.title:
                self.document.subsection(passage.title)
            for entry in passage.entries:
                if isinstance(entry, str):
                    self.document.text(entry)
                else:
                    self._formula(entry)

    def _stages(self, title: str, templates: Sequence[Formula], residuals: Iterable[tree.Expression]) -> None:
        if templates:
            self._formulas(f"{title} (before expansion and reduction)", templates)
        stage = "expansion and reduction" if templates else "reduction"
        self._formulas(f"{title} (after {stage})", map(Formula, residuals))

    def _formulas(self, title: str, formulas: Iterable[Formula]) -> None:
        self.document.section(title)
        for formula in formulas:
            self._formula(formula)

    def _formula(self, formula: Formula) -> None:
        pieces = [Piece(self._ranges(formula.binders) + r"\colon\quad")] if formula.binders else []
        pieces += self._goal(formula.goal) if formula.goal else []
        pieces += self.latex.equation(formula.left, formula.right, formula.relation)
        self.document.equation(pieces, self.latex(formula.mark) if formula.mark else "", formula.label)

    def _goal(self, goal: Goal) -> list[Piece]:
        word, controls = r"\max" if goal.maximise else r"\min", []
        for control, binders in goal.controls:
            symbol, ranges = self.latex(control), ",".join(map(self.latex.binder, binders))
            controls.append(rf"({symbol})_{{{ranges}}}" if ranges else symbol)
        if len(controls) <= _MOST_CONTROLS_BELOW:
            listed = r",\,".join(controls)
            return [Piece(rf"{word}\limits_{{{listed}}}\;")]
        return [
            Piece(word + r"\;\text{over}\;"),
            *(Piece(control + r",\;") for control in controls[:-1]),
            Piece(controls[-1] + r"\colon\quad"),
        ]

    def _ranges(self, binders: Iterable[tree.Binder]) -> str:
        return r",\;".join(map(self.latex.binder, binders))
