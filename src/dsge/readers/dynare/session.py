"""What Dynare keeps in MATLAB's workspace, kept the same way, so that a file's arithmetic can read and change it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ...support.arrays import Floats
from .matlab import values
from .matlab.interpreter import Interpreter, Setter, Skipped
from .matlab.values import Unknown, Value
from .matlab.workspace import Exhausted
from .model_file import ModelFile
from .tree import Access, Call, Expr, Number, Setting, Symbol, Text


def _field(name: str, *subscripts: int) -> Expr:
    field = Access(Symbol("M_", 0), ".", (Text(name),))
    return Access(field, "(", tuple(Number(k + 1.0) for k in subscripts)) if subscripts else field


class Session:
    """`level(name)` gives a variable's latest value, from initval, endval or a steady state."""

    def __init__(self, file: ModelFile, read: Callable[[str], bytes | None], level: Callable[[str], float]) -> None:
        self.file, self.level = file, level
        self.matlab = Interpreter(read)
        self.variables = self.matlab.workspace.variables
        self._stochastic = stochastic = file.names("varexo")
        self._slot = {name: k for k, name in enumerate(file.parameters)}
        lists = {"param": file.parameters, "endo": file.variables, "exo": stochastic}
        self.variables["M_"] = {
            "params": np.full((len(file.parameters), 1), math.nan),
            "Sigma_e": np.zeros((len(stochastic), len(stochastic))),
            "orig_endo_nbr": values.matrix(len(file.variables)),
            **{f"{kind}_names": values.cells(names) for kind, names in lists.items()},
            **{f"{kind}_nbr": values.matrix(len(names)) for kind, names in lists.items()},
        }
        self.variables["options_"] = {}
        self.variables["oo_"] = {
            "steady_state": lambda: self._levels(file.variables),
            "exo_steady_state": lambda: self._levels(stochastic),
            "dr": {"ys": lambda: self._levels(file.variables)},
        }
        self.matlab.setters = {
            "set_param_value": Setter(self._parameter_target, mirrored=True),
            "set_shock_stderr_value": Setter(self._variance_target, lambda sd: values.numeric(sd) ** 2),
        }
        self.matlab.getters = {
            "get_param_by_name": lambda name: self.workspace_value(self._parameter_target(values.text(name))),
            "get_shock_stderr_by_name": lambda name: np.sqrt(
                values.numeric(self.workspace_value(self._variance_target(values.text(name))))
            ),
        }

    def workspace_value(self, expr: Expr) -> Value:
        return self.matlab.workspace.evaluate(expr)

    def _levels(self, names: tuple[str, ...]) -> Value:
        return values.column([self.level(name) for name in names])

    def _parameter_target(self, name: str | None) -> Expr:
        if name is not None and name not in self._slot:
            raise Unknown
        return _field("params") if name is None else _field("params", self._slot[name])

    def _variance_target(self, name: str | None) -> Expr:
        if name is not None and name not in self._stochastic:
            raise Unknown
        return _field("Sigma_e") if name is None else _field("Sigma_e", *[self._stochastic.index(name)] * 2)

    def _array(self, name: str, shape: tuple[int, int]) -> Floats:
        """A field of M_, or NaN if MATLAB code has put something else in its place."""
        model = self.variables["M_"]
        value = model.get(name) if isinstance(model, dict) else None
        if isinstance(value, np.ndarray) and not values.is_cell(value) and sorted(value.shape) == sorted(shape):
            return values.numeric(value).reshape(shape)
        return np.full(shape, math.nan)

    def _set(self, name: str, value: Value) -> None:
        model = self.variables["M_"]
        self.variables["M_"] = {**(model if isinstance(model, dict) else {}), name: value}

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self._slot, self._array("params", (len(self._slot), 1)).ravel().tolist(), strict=True))

    def set_parameters(self, new: Mapping[str, float], mirrored: bool = True) -> None:
        """`mirrored` also sets MATLAB's variables of the same names, which alone hold a former parameter's value."""
        array = self._array("params", (len(self._slot), 1)).copy()
        for name, value in new.items():
            if name in self._slot:
                array[self._slot[name]] = value
            if mirrored:
                self.variables[name] = values.unknown if math.isnan(value) else values.matrix(value)
        self._set("params", array)

    @property
    def covariance(self) -> Floats:
        """Of the varexo."""
        return self._array("Sigma_e", (len(self._stochastic), len(self._stochastic))).copy()

    @covariance.setter
    def covariance(self, matrix: Floats) -> None:
        self._set("Sigma_e", matrix)

    @property
    def options(self) -> dict[str, Setting]:
        found = self.variables["options_"]
        settings = {name: _setting(value) for name, value in found.items()} if isinstance(found, dict) else {}
        return {name: value for name, value in settings.items() if value is not None}

    def set_options(self, new: Mapping[str, Setting]) -> None:
        found = self.variables["options_"]
        self.variables["options_"] = {
            **(found if isinstance(found, dict) else {}),
            **{k: _value(v) for k, v in new.items()},
        }

    def numbers(self, expr: Expr, at: int, own: Mapping[str, float] | None = None) -> list[float]:
        """The value of one of Dynare's expressions. Where it cannot be had it is NaN, and MATLAB may be to blame."""
        if isinstance(expr, Number):
            return [expr.value]
        lacking = []

        def declared(name: str) -> Value | None:
            if own and name in own:
                value = own[name]
            elif name in self._slot:
                value = self._array("params", (len(self._slot), 1))[self._slot[name], 0]
            elif self.file.kind(name) in ("var", "varexo", "varexo_det"):
                value = self.level(name)
            else:
                return None
            lacking.append(math.isnan(value))
            return values.matrix(value)

        budget = self.matlab.workspace.budget
        spent, budget.steps = budget.steps, 0  # the limit is on MATLAB's loops, not on the size of a model
        try:
            found: list[float] = values.numeric(self.matlab.workspace.evaluate(expr, declared)).ravel("F").tolist()
        except (Unknown, Exhausted):
            self.matlab.skipped.append(Skipped(at))
            return [math.nan]
        finally:
            budget.steps = spent + (budget.steps if budget.steps > 1000 else 0)
        return [math.nan] * len(found) if any(lacking) else found

    def outputs(self, expr: Expr, count: int, at: int, own: Mapping[str, float]) -> list[float]:
        """The numbers for `[a, b] = f(...)`, or for `a = ...`."""
        if count == 1:
            return [self.number(expr, at, own)]
        with suppress(Unknown, Exhausted):
            if isinstance(expr, Call):
                arguments: list[Value] = [values.matrix(self.number(item, at, own)) for item in expr.arguments]
                found = [values.scalar(item) for item in self.matlab.outputs(expr.name, arguments)[:count]]
                if len(found) == count:
                    return found
        self.matlab.skipped.append(Skipped(at))
        return [math.nan] * count

    def number(self, expr: Expr, at: int, own: Mapping[str, float] | None = None) -> float:
        found = self.numbers(expr, at, own)
        if len(found) != 1:
            raise self.file.expansion.error(f"one number is needed here, not {len(found)}", at)
        return found[0]


def _value(setting: Setting) -> Value:
    if isinstance(setting, tuple):
        return values.cells([_value(item) for item in setting])
    return setting if isinstance(setting, str) else values.matrix(setting)


def _setting(value: object) -> Setting | None:
    if isinstance(value, np.ndarray):
        items = [_setting(item) if value.dtype == object else item for item in value.ravel("F").tolist()]
        found = tuple(item for item in items if item is not None)
        return found[0] if len(found) == 1 and value.dtype != object else found
    return value if isinstance(value, str) else None
