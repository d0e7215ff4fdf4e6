"""A model as a Dynare `.mod` file."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from ..._version import __version__
from ...errors import DataError, ParameterError, listing, warn
from ...estimation.density import PosteriorDensity
from ...estimation.priors.families import Prior
from ...solve.instance import Instance
from ...solve.parameters import Kind
from ...support import files
from ...symbolic import algebra
from ...symbolic.atoms import ZERO, Expr, Name
from ...symbolic.exact import exact_form
from ...symbolic.system import Equation
from ...symbolic.tree import STEADY
from ...symbolic.unparse import unparse
from .estimation import Estimation, EstimationText, of_posterior, of_settings
from .notation import DynarePrinter, Names, StaticPrinter, block, comment, statement, wrapped
from .priors import number


def export_model(
    instance: Instance,
    name: str,
    settings: Mapping[str, Any],
    priors: Callable[[], Mapping[str, Prior]],
    path: files.PathLike | None,
    order: int = 1,
) -> str:
    """`settings` are those for estimation. A model whose estimation Dynare cannot express is exported without it."""
    target = None if path is None else files.as_path(path)
    instance.steady_state(), instance.shock_covariance()  # their faults are not the estimation's
    try:
        text = _File(instance, of_settings(instance, settings, priors())).text(name, _data_file(target, name), order)
    except (ParameterError, DataError) as reason:
        warn(f"the export leaves out the priors and the observed variables: {reason}")
        text = _File(instance, Estimation()).text(name, "", order)
    if target:
        files.write_atomically(target, text)
    return text


def export_posterior(density: PosteriorDensity, path: files.PathLike) -> Path:
    """The data go beside the file."""
    target = files.as_path(path)
    files.check_writable(target)
    file, data_file = _File(density.likelihood.anchored, of_posterior(density)), _data_file(target, "")
    text = file.text(density.model_name, data_file)
    files.write_atomically(target.with_name(data_file), file.estimation.data())
    return files.write_atomically(target, text)


def _data_file(target: Path | None, model_name: str) -> str:
    """A MATLAB script, since Octave reads a CSV file only with a package that few have."""
    stem = re.sub(r"\W", "_", target.stem if target else model_name, flags=re.ASCII)
    return f"{'' if stem[:1].isalpha() else 'm'}{stem}_data.m"


class _File:
    """Where parameters are estimated, all that depends on them must follow. Otherwise it is written as numbers."""

    def __init__(self, instance: Instance, estimation: Estimation) -> None:
        self.instance, self.wanted, self.steady = instance, estimation, instance.steady_state()
        system = instance.program.reading.system
        form, self.values = exact_form(system), self.steady.parameters.dropna().to_dict()
        self.system = replace(
            system, variables=(*system.variables, *form.added), equations=(*form.equations, *form.definitions)
        )
        self.levels = self.steady.values.to_dict()
        for name, value in form.added.items():
            self.levels[name] = self._level(algebra.steady(value.residual, frozenset(system.shocks)))
        self.names = Names([*self.system.variables, *self.system.shocks], self.values)
        self.estimation = EstimationText(estimation, self.names, self.steady.values)
        parameters, follows = self.system.parameters, bool(estimation.sets(Kind.PARAMETER))
        self.formulas = {name: value for name, value in parameters.formulas.items() if follows and name in self.values}
        self.solved = self._solved() if follows else {}
        self.scales = self._scales()
        self.printer = DynarePrinter(self.names, self.solved, self.scales)
        residuals = [self._without_steady_shocks(equation.residual) for equation in self.system.equations]
        used = {name.base for residual in residuals for name in algebra.names(residual) if name.dated}
        self.shocks = [shock for shock in self.system.shocks if shock in used]

    def _level(self, value: Expr) -> float:
        known = {Name(name, STEADY): level for name, level in self.levels.items()}
        known |= {Name(name): level for name, level in self.values.items()}
        return float(algebra.substitute(value, {name: sympy.Float(known[name]) for name in algebra.names(value)}))

    def _solved(self) -> dict[str, Equation]:
        """The parameters that are found with the steady state, each beside one of their equations."""
        parameters = self.system.parameters
        pairs = zip(parameters.calibrated, parameters.calibration, strict=True)
        return {**({} if self.instance.parameters.calibration_fixed else dict(pairs)), **parameters.dependent}

    def _scales(self) -> dict[str, str]:
        """Dynare reads a shock's size once, and estimates only an sd. Any other that moves multiplies a unit shock."""
        plain, estimated = DynarePrinter(self.names, self.solved, {}), self.wanted.sets(Kind.PARAMETER)
        links = self.instance.parameters.relinked(each.target for each in estimated.values())
        moving = {*estimated, *self.formulas, *self.solved}
        scales = {shock: plain(unparse(Name(str(link)))) for shock, link in links.items() if link in moving}
        scales |= {shock: f"sqrt({name})" for shock, name in self.estimation.variances.items()}
        return {shock: scale for shock, scale in scales.items() if shock not in self.wanted.sets(Kind.SD)}

    def _without_steady_shocks(self, expr: Expr) -> Expr:
        return algebra.substitute(expr, {Name(shock, STEADY): ZERO for shock in self.system.shocks})

    def text(self, model_name: str, data_file: str, order: int = 1) -> str:
        estimation, initial = self.estimation, self._variables()
        estimates = bool(self.wanted.estimated and self.wanted.series)
        simulates = self.shocks and self.wanted.values is None
        shocks = list(map(self.names.dated, self.shocks))
        declared = {"var": list(initial), "varexo": shocks, "parameters": list(self._parameters())}
        self._check_estimated_shocks()
        parts = [
            [line for remark in self._remarks(model_name) for line in comment(remark)],
            [line for keyword, names in declared.items() for line in statement(keyword, names)],
            [f"{name} = {number(value)};" for name, value in self._parameters().items()],
            block("model", list(self._equations())),
            block("initval", [f"{name} = {number(value)};" for name, value in initial.items()]),
            ["steady;"],
            estimation.varobs(),
            block("shocks", [*self._covariances(), *estimation.errors()]),
            [f"stoch_simul(order = {order}, {'pruning, ' * (order > 1)}irf = 0);"] if simulates else [],
            estimation.trends(self._slopes()),
            estimation.priors(),
            estimation.command(data_file) if estimates else [],
        ]
        for difference in estimation.differences():
            warn(difference)
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _check_estimated_shocks(self) -> None:
        for each in self.wanted.estimated:
            if each.target.kind in (Kind.SD, Kind.COR) and not set(each.target[1:]) <= {"", *self.shocks}:
                raise ParameterError(f"'{each.name}' has a prior, but Dynare refuses a shock that no equation uses")

    def _remarks(self, model_name: str) -> Iterator[str]:
        yield f"{model_name}, derived by dsge {__version__}."
        description = self.instance.description
        derived = [*self.steady.calibrated.index, *description.formulas, *description.dependent]
        if held := [name for name in derived if name not in self.formulas and name not in self.solved]:
            yield f"Held at their solved values, whatever else is changed here: {' '.join(held)}"
        if self.solved:
            yield f"Parameters that are found with the steady state, and so are variables: {' '.join(self.solved)}"
        if unused := [shock for shock in self.system.shocks if shock not in self.shocks]:
            yield f"Left out, since no equation uses them: {' '.join(unused)}"
        if self.scales:
            yield f"Of unit size, and scaled in the equations: {listing(self.scales, most=len(self.scales))}"
        yield from (f"Renamed: {name} is {new}" for name, new in self.names.renamed())
        yield from self.estimation.constants()
        yield from (f"{difference}." for difference in self.estimation.differences())

    def _variables(self) -> dict[str, float]:
        """By Dynare's name, with the steady state. The model's own come first."""
        levels = {self.names.dated(name): level for name, level in self.levels.items()}
        levels |= {self.names.parameter(name): self.values[name] for name in self.solved}
        return levels | {name: level for name, (_, level) in self.estimation.added.items()}

    def _parameters(self) -> dict[str, float]:
        numbers = {
            self.names.parameter(name): value
            for name, value in self.values.items()
            if name not in self.formulas and name not in self.solved
        }
        sd = dict(zip(self.system.shocks, self.instance.shock_sd(), strict=True))
        return numbers | {name: sd[shock] ** 2 for shock, name in self.estimation.variances.items()}

    def _equations(self) -> Iterator[str]:
        for name, value in self.formulas.items():
            yield from wrapped(f"# {self.names.parameter(name)} = {self._printed(value)};")
        for k, equation in enumerate(self.system.equations):
            yield from comment(equation.origin)
            static = self.system.static.get(k)
            if static:
                yield from self._static(static)
            yield from wrapped(f"{'[dynamic] ' * bool(static)}{self._printed(equation.residual)} = 0;")
        for name, equation in self.solved.items():
            yield from comment(equation.origin)
            yield from self._static(equation)
            yield "[dynamic] {0} = STEADY_STATE({0});".format(self.names.parameter(name))
        for name, (definition, _) in self.estimation.added.items():
            yield f"{name} = {definition};"

    def _static(self, equation: Equation) -> list[str]:
        residual = algebra.steady(equation.residual, frozenset(self.system.shocks))
        return wrapped(f"[static] {StaticPrinter(self.names)(unparse(residual))} = 0;")

    def _printed(self, expr: Expr) -> str:
        return self.printer(unparse(self._without_steady_shocks(expr)))

    def _covariances(self) -> Iterator[str]:
        """By sd and correlation, which stays as it is when an sd is estimated."""
        place, spell = {shock: k for k, shock in enumerate(self.system.shocks)}, self.names.dated
        sd, correlation = self.instance.shock_sd(), self.instance.parameters.correlation()
        for shock in self.shocks:
            yield f"var {spell(shock)}; stderr {number(1 if shock in self.scales else sd[place[shock]])};"
        for i, j in np.argwhere(np.triu(correlation, 1)):
            if {a := self.system.shocks[i], b := self.system.shocks[j]} <= set(self.shocks):
                yield f"corr {spell(a)}, {spell(b)} = {number(correlation[i, j])};"

    def _slopes(self) -> dict[str, str]:
        """Each parameter that is a trend, in terms of those that the file declares."""
        slopes = {}
        for slope in filter(lambda slope: isinstance(slope, str), self.wanted.observation.trends.values()):
            if slope in self.solved or slope not in self.values:
                raise ParameterError(
                    f"a trend in Dynare is a formula of parameters with values, which '{slope}' is not"
                )
            value = Name(str(slope))
            for name, formula in reversed(self.formulas.items()):
                value = algebra.substitute(value, {Name(name): formula})
            slopes[str(slope)] = self._printed(value)
        return slopes
