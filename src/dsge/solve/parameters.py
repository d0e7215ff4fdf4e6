"""The values of a model's free parameters and of its shock covariance, and the names by which callers set them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from .._core import engine
from ..errors import ParameterError, listing, unknown
from ..support.arrays import Floats, real_number
from ..symbolic.description import Description
from .covariance import lower_factor

_MOMENT = re.compile(r"\s*(sd|var|cor|cov)\s*\(\s*(\w+)\s*(?:,\s*(\w+)\s*)?\)\s*")


class Kind(IntEnum):
    """What a name sets, by the core's codes."""

    PARAMETER = engine.TARGET_KINDS["parameter"]
    SD = engine.TARGET_KINDS["sd"]
    VAR = engine.TARGET_KINDS["var"]
    COR = engine.TARGET_KINDS["cor"]
    COV = engine.TARGET_KINDS["cov"]
    MEASUREMENT_SD = engine.TARGET_KINDS["measurement_sd"]
    MEASUREMENT_COR = engine.TARGET_KINDS["measurement_cor"]


class Target(NamedTuple):
    """What a name sets. `first` and `second` are shocks in order of declaration, or series, or `first` a parameter."""

    kind: Kind
    first: str
    second: str = ""

    @property
    def quantity(self) -> tuple[Kind, str, str]:
        """Equal for two names that set the same thing, such as sd(e) and var(e)."""
        return {Kind.VAR: Kind.SD, Kind.COV: Kind.COR}.get(self.kind, self.kind), self.first, self.second


@dataclass(frozen=True)
class ParameterSet:
    description: Description
    values: dict[str, float]  # NaN where there is none yet
    sd: dict[str, float | str]  # a number, or the parameter that gives it; absent for the default of 1
    correlations: dict[tuple[str, str], float] = field(default_factory=dict)
    advice: str = "Set it in a 'calibration' section, in the settings file, or with with_parameters()"

    @classmethod
    def of_file(cls, description: Description) -> ParameterSet:
        values = {name: math.nan if value is None else value for name, value in description.free.items()}
        return cls(description, values, dict(description.shock_sd))

    @property
    def calibration_fixed(self) -> bool:
        return any(name in self.values for name in self.description.calibrated)

    def missing(self, names: list[str]) -> ParameterError:
        """The error for parameters that are needed and have no value."""
        subject = f"the parameter '{names[0]}' has" if len(names) == 1 else "these parameters have"
        detail = "" if len(names) == 1 else f": {listing(names, most=30)}"
        return ParameterError(f"{subject} no value{detail}. {self.advice}")

    def target(self, name: object) -> Target:
        model = self.description
        if isinstance(name, str) and name in self.values:
            return Target(Kind.PARAMETER, name)
        if isinstance(name, str) and (match := _MOMENT.fullmatch(name)):
            kind, shocks = Kind[match[1].upper()], [shock for shock in match.groups()[1:] if shock]
            for shock in shocks:
                if shock not in model.shocks:
                    raise unknown("shock", shock, model.shocks)
            if len(set(shocks)) != len(shocks) or len(shocks) != (2 if kind in (Kind.COR, Kind.COV) else 1):
                raise ParameterError(
                    f"'{name}' is not right: sd() and var() take one shock, cor() and cov() two different ones"
                )
            return Target(kind, *sorted(shocks, key=model.shocks.index))
        if not isinstance(name, str):
            raise ParameterError(f"a parameter's name is a string, not {name!r:.60}")
        if name in model.calibrated:
            raise ParameterError(
                f"'{name}' is calibrated, so an equation sets it. Call fix_calibration() to make it free"
            )
        if name in model.formulas or name in model.dependent:
            formula = f" = {model.formulas[name]}" if name in model.formulas else ""
            raise ParameterError(
                f"'{name}' is given by a formula ({name}{formula}). Set the parameters in that formula"
            )
        if name in model.shocks:
            raise ParameterError(f"'{name}' is a shock. Its standard deviation is named 'sd({name})'")
        if name in model.variables:
            raise ParameterError(f"'{name}' is a variable, not a parameter. A starting value goes to with_guess()")
        raise unknown("parameter", name, [*self.values, *(f"sd({shock})" for shock in model.shocks)])

    def targets(self, names: Iterable[object]) -> list[Target]:
        found: dict[object, tuple[object, Target]] = {}
        for name in names:
            target = self.target(name)
            if target.quantity in found:
                raise ParameterError(f"'{name}' sets what '{found[target.quantity][0]}' already sets")
            found[target.quantity] = name, target
        return [target for _, target in found.values()]

    def relinked(self, targets: Iterable[Target]) -> dict[str, float | str]:
        """`sd`, with each shock following the model file's parameter for it again if that parameter is being set."""
        changed = {target.first for target in targets if target.kind == Kind.PARAMETER}
        return self.sd | {shock: link for shock, link in self.description.shock_sd.items() if link in changed}

    def updated(self, changes: Mapping[Any, object]) -> ParameterSet:
        """Standard deviations are set first, so a covariance is read against the new ones. Correlations then stay."""
        targets = self.targets(changes)
        values, sd, correlations = dict(self.values), self.relinked(targets), dict(self.correlations)
        for target, name in sorted(zip(targets, changes, strict=True), key=lambda pair: pair[0].kind):
            value = real_number(f"'{name}'", changes[name])
            if target.kind == Kind.PARAMETER:
                values[target.first] = value
            elif target.kind in (Kind.SD, Kind.VAR):
                if not 0 <= value < 1e150:
                    raise ParameterError(f"'{name}' must be from 0 to 1e150, not {value:g}")
                sd[target.first] = value if target.kind == Kind.SD else math.sqrt(value)
            else:
                scale = (
                    math.prod(_plain_sd(shock, sd, values) for shock in target[1:]) if target.kind == Kind.COV else 1
                )
                if not abs(value) <= scale * (1 + 1e-12):
                    raise ParameterError(f"'{name}' must be from {-scale:g} to {scale:g}, not {value:g}")
                correlations[target.first, target.second] = float(np.clip(value / scale, -1, 1)) if value else 0.0
        result = replace(self, values=values, sd=sd, correlations=correlations)
        if correlations != self.correlations and lower_factor(result.correlation()) is None:
            pairs = listing(f"cor({a}, {b}) = {value:g}" for (a, b), value in correlations.items() if value)
            raise ParameterError(
                f"no shocks can have these correlations (the matrix is not positive semidefinite): {pairs}"
            )
        return result

    def default_sd(self, targets: Iterable[Target] = ()) -> tuple[str, ...]:
        """The shocks whose sd neither this set nor `targets` gives."""
        given = {target.first for target in targets if target.kind in (Kind.SD, Kind.VAR)}
        return tuple(shock for shock in self.description.shocks if shock not in self.sd and shock not in given)

    def correlation(self) -> Floats:
        place = {shock: k for k, shock in enumerate(self.description.shocks)}
        matrix = np.eye(len(place))
        for (a, b), value in self.correlations.items():
            matrix[place[a], place[b]] = matrix[place[b], place[a]] = value
        return matrix


def _plain_sd(shock: str, sd: Mapping[str, float | str], values: Mapping[str, float]) -> float:
    given = sd.get(shock, 1.0)
    if isinstance(given, str) and given not in values:
        raise ParameterError(f"the sd of '{shock}' is given by a formula, so set its cor(), not its cov()")
    return values[given] if isinstance(given, str) else given
