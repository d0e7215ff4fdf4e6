"""A derived model as plain data: all that is needed to use it, so that a cached model never imports SymPy."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class EquationText(NamedTuple):
    """One equation of the reduced system. `str()` gives it in the .gcn language."""

    text: str
    block: str
    line: int
    kind: str
    origin: str
    file: str = ""  # empty for the model's own file

    def __str__(self) -> str:
        return self.text

    def cite(self) -> str:
        return f"{self.file}{', ' * bool(self.file)}line {self.line} ({self.origin})"


class Label(NamedTuple):
    """How the source wants a name shown. Either part may be empty."""

    tex: str = ""  # mathematics, without dollar signs
    long_name: str = ""


class KinkText(NamedTuple):
    """A place at which an equation changes form."""

    name: str
    kind: str  # inequality; function, such as max; limit or switch, as in system.py
    equation: int
    curvature: int  # 1 for the larger of two sides, -1 for the smaller, and 0 otherwise
    binding: int | None  # the side, 0 or 1, on which a constraint binds; None if neither side is a bound
    multiplier: str = ""


@dataclass(frozen=True)
class Description:
    variables: list[str]
    states: list[str]
    shocks: list[str]
    free: dict[str, float | None]
    formulas: dict[str, str]  # parameters given by a formula, with its text
    calibrated: list[str]
    dependent: list[str]  # formulas of calibrated parameters
    equations: list[EquationText]
    calibration: list[EquationText]  # the calibrating equations, then the dependent formulas
    eliminated: list[str]
    shock_sd: dict[str, float | str]
    priors: dict[str, dict[str, Any]]
    dynamic: bool
    linear: bool
    warnings: list[str]
    labels: dict[str, Label] = field(default_factory=dict)
    initial: dict[str, float] | None = None
    static: list[EquationText] = field(default_factory=list)  # `steady_equations`, if any differs from `equations`
    loglin: bool = True
    discretion: int = 0  # the number of constraints on a planner who cannot commit, if there is one
    kinks: list[KinkText] = field(default_factory=list)

    @property
    def steady_equations(self) -> list[EquationText]:
        return self.static or self.equations

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Description:
        texts: dict[str, Any] = {
            key: [EquationText(*row) for row in content[key]] for key in ("equations", "calibration", "static")
        }
        texts["kinks"] = [KinkText(*row) for row in content["kinks"]]
        texts["labels"] = {name: Label(*row) for name, row in content["labels"].items()}
        return cls(**content | texts)
