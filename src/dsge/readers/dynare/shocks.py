"""What the shocks blocks set: covariances, measurement errors and deterministic paths."""

from __future__ import annotations

import math

import numpy as np

from .session import Session
from .state import Row, ShockPath
from .tree import Block, Entry

_MOMENTS = ("var", "stderr", "cov", "corr")  # a correlation is read against the variances of its own block too


class Shocks:
    def __init__(self, session: Session) -> None:
        self.session, self.file = session, session.file
        self.measurement: dict[tuple[str, str], float] = {}
        self.pairs: dict[frozenset[str], Row] = {}
        self.paths: dict[str, tuple[ShockPath, ...]] = {"shocks": ()}

    def apply(self, block: Block) -> None:
        key = "shocks" if block.name == "mshocks" else block.name
        surprise, learnt_in = "surprise" in block.options, self._learnt_in(block)
        kept = self.paths.get(key, ())
        if "overwrite" in block.options or key == "conditional_forecast_paths":
            kept = tuple(path for path in kept if (path.surprise, path.learnt_in) != (surprise, learnt_in))
            if block.name == "shocks" and not surprise and learnt_in == 1:
                self.session.covariance, self.measurement = np.zeros_like(self.session.covariance), {}
                self.pairs = {}
        new = [path for entry in block.entries if entry.kind not in _MOMENTS for path in self._paths(entry)]
        if block.name == "mshocks":
            new = [path._replace(kind="multiply") for path in new]
        self.paths[key] = (*kept, *(path._replace(surprise=surprise, learnt_in=learnt_in) for path in new))
        moments = [entry for entry in block.entries if entry.kind in _MOMENTS]
        self._moments(sorted(moments, key=lambda entry: max(_MOMENTS.index(entry.kind), 1)))

    def _learnt_in(self, block: Block) -> int:
        option = block.options.get("learnt_in")
        if option and not (isinstance(option.value, float) and option.value.is_integer() and option.value >= 1):
            raise self.file.expansion.error("learnt_in must be a period, counted from 1", option.at)
        return int(option.value) if option and isinstance(option.value, float) else 1

    def _paths(self, entry: Entry) -> list[ShockPath]:
        paths = []
        for (first, last), expr in zip(entry.periods, entry.values, strict=True):
            assert expr is not None
            found, length = self.session.numbers(expr, entry.at), last - first + 1
            if len(found) not in (1, length):
                message = f"periods {first}:{last} of '{entry.names[0]}' need 1 or {length} values, not {len(found)}"
                raise self.file.expansion.error(message, entry.at)
            paths.append(ShockPath(entry.names[0], first, tuple(found * (length // len(found))), entry.kind, entry.at))
        return paths

    def _moments(self, entries: list[Entry]) -> None:
        covariance, place = self.session.covariance, {name: k for k, name in enumerate(self.file.names("varexo"))}
        for entry in entries:
            assert entry.values[0] is not None
            value, a, b = self.session.number(entry.values[0], entry.at), entry.names[0], entry.names[-1]
            if (entry.kind == "var" and value < 0) or (entry.kind == "corr" and abs(value) > 1):
                rule = "a variance cannot be negative" if entry.kind == "var" else "a correlation lies from -1 to 1"
                raise self.file.expansion.error(f"{rule}, but this is {value:g}", entry.at)
            if a != b:
                self.pairs[frozenset(entry.names)] = Row(entry.kind, entry.names, (value,), entry.at)
            if entry.kind == "stderr":
                value *= value
            elif entry.kind == "corr":
                variances = (
                    covariance[place[n], place[n]] if n in place else self.measurement.get((n, n), 0) for n in (a, b)
                )
                value *= math.sqrt(abs(math.prod(variances)))
            if a in place:
                covariance[place[a], place[b]] = covariance[place[b], place[a]] = value
            else:
                a, b = sorted((a, b), key=self.file.variables.index)
                self.measurement[a, b] = value
        self.session.covariance = covariance
