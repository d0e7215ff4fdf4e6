"""The settings file: what gEcon's users keep in an R script, as TOML beside the model."""

from __future__ import annotations

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import ParameterError, suggest
from ..support import files, limits

_NUMBER, _NAMES = "a number", "a list of names"
_REPORT = {
    "loglin": ("true, false or a list of names", (bool, list)),
    "order": ("1, 2 or 3", (int,)),
    "reference": ("a name", (str,)),
    "variables": (_NAMES, (list,)),
    "shock_order": (_NAMES, (list,)),
    "hp_lambda": ("a number, or false for no filter", (int, float, bool)),
    "lags": ("a whole number", (int,)),
    "periods": ("a whole number", (int,)),
    "title": ("a text", (str,)),
}
_ESTIMATION = {
    "data": ("a file's path, from this file's folder", (str,)),
    "sheet": ("a sheet's name", (str,)),
    "observed": (_NAMES, (list,)),
    "columns": ('a table such as { gdp = "Y" }', (dict,)),
    "loglin": _REPORT["loglin"],
    "observe": ('"deviations" or "levels"', (str,)),
    "sample": ('a range such as "1984Q1:2007Q4"', (str,)),
    "presample": ("a whole number", (int,)),
    "initial": ('"stationary", "diffuse" or a variance', (str, int, float)),
    "trends": ('a table such as { Y = "gamma" }', (dict,)),
    "demean": ("true or false", (bool,)),
    "measurement_sd": ("a table such as { Y = 0.1 }", (dict,)),
    "method": ("a sampler's name", (str,)),
    "draws": ("a whole number", (int,)),
    "chains": ("a whole number", (int,)),
    "report": ("a file's path, from the working folder", (str,)),
}
METHODS = ("perfect_foresight", "piecewise_linear", "extended_path")
_SCENARIO = {
    "method": (" or ".join(f'"{method}"' for method in METHODS), (str,)),
    "periods": ("a whole number", (int,)),
    "shocks": ('a table such as { e = { 1 = 0.01, "2:4" = 0.005 } }', (dict,)),
    "initial": ("a table such as { K = 10 }", (dict,)),
    "terminal": ("a table such as { tax = 0.3 }", (dict,)),
    "parameters": ("a table such as { phi = 2 }", (dict,)),
    "seed": ("a whole number", (int,)),
    "horizon": ("a whole number", (int,)),
}
_TABLES = ("parameters", "guess", "report", "priors", "estimation", "scenarios")


@dataclass(frozen=True)
class Settings:
    parameters: dict[str, float] = field(default_factory=dict)
    guess: dict[str, float] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, dict[str, Any]] = field(default_factory=dict)
    estimation: dict[str, Any] = field(default_factory=dict)
    scenarios: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_settings(path: files.PathLike) -> Settings:
    text = files.plain(files.decode(files.read_bytes(path, limits.MODEL_BYTES, ParameterError)))
    try:
        settings = _validate(tomllib.loads(re.sub(r"(?m)^\s*#.*$", lambda m: "\n" * m[0].count("\n"), text)))
    except (ValueError, RecursionError) as error:  # TOML's own errors, and ours
        hint = ""
        if isinstance(error, tomllib.TOMLDecodeError):
            hint = '. Numbers are written as 0.5, and a name with brackets needs quotes: "sd(e)" = 0.5'
        raise ParameterError(f"{path}: {error}{hint}") from None
    if "data" in settings.estimation:
        settings.estimation["data"] = Path(path).absolute().parent / settings.estimation["data"]
    return settings


def _validate(content: dict[str, Any]) -> Settings:
    for name, table in content.items():
        if name not in _TABLES:
            where = (
                suggest(name, _TABLES) if isinstance(table, dict) else "Put it under a heading such as [parameters]."
            )
            raise ParameterError(f"unknown table '{name}'. {where}")
        if not isinstance(table, dict):
            raise ParameterError(f"'{name}' must be a table, headed [{name}]")
    for heading in ("parameters", "guess"):
        for name, value in content.get(heading, {}).items():
            if type(value) not in (int, float):
                raise ParameterError(f"[{heading}] {name} must be {_NUMBER}, not {value!r}")
    for name, value in content.get("priors", {}).items():
        if not isinstance(value, dict):
            raise ParameterError(f'[priors] {name} must look like {{ distribution = "beta", mean = 0.5, sd = 0.1 }}')
    tables: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
        ("report", content.get("report", {}), _REPORT),
        ("estimation", content.get("estimation", {}), _ESTIMATION),
    ]
    for name, table in content.get("scenarios", {}).items():
        if not isinstance(table, dict):
            raise ParameterError(f"'{name}' in [scenarios] belongs under a scenario's own heading: [scenarios.NAME]")
        if table.get("method", METHODS[0]) not in METHODS:
            raise ParameterError(f"[scenarios.{name}] method must be {_SCENARIO['method'][0]}, not {table['method']!r}")
        tables.append((f"scenarios.{name}", table, _SCENARIO))
    for heading, table, known in tables:
        for name, value in table.items():
            if name not in known:
                raise ParameterError(f"unknown setting '{name}' in [{heading}]. {suggest(name, known)}")
            wanted, types = known[name]
            if type(value) not in types or (isinstance(value, list) and not all(isinstance(v, str) for v in value)):
                raise ParameterError(f"[{heading}] {name} must be {wanted}, not {value!r}")
    return Settings(**content)
