"""An open .mod file, and the model that it gives at each of its commands."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from ..codegen.program import open_program
from ..errors import ModelError, listing, warn
from ..readers.dynare.matlab.interpreter import Skipped
from ..readers.dynare.model_file import given_parameter
from ..readers.dynare.opening import Folder, open_file
from ..readers.dynare.stage import Stage
from ..readers.dynare.state import State
from ..readers.dynare.tree import Command
from ..readers.dynare.walk import Walk
from ..readers.settings import Settings
from ..solve.instance import Instance
from ..solve.parameters import ParameterSet
from .model import Model


class ModFile:
    """`path` is empty for a model given as text. The settings' parameters and guess hold at every command."""

    def __init__(self, text: str, path: str, settings: Settings, defines: Mapping[str, object]) -> None:
        self.path, self.settings = path, settings
        self.name = Path(path).stem if path else "model"
        self.folder = Folder(Path(path).absolute().parent if path else None)
        source, self.file = open_file(text, defines, self.folder, path)
        try:
            self.program = open_program(source)
        except ModelError as error:
            raise self.file.expansion.placed(error.problems) from None
        for message in self.program.description.warnings:
            self.warn(message)

    def warn(self, message: str) -> None:
        warn(f"{self.path}, {message}" if self.path else message)

    def walk(self) -> Walk:
        def steady_state(state: State) -> dict[str, float]:
            return dict(self.model(None, state).steady_state().values)

        return Walk(self.file, self.folder.read, steady_state, self.name)

    def first_model(self) -> Model:
        """At the first computing command, or at the end of a file that has none."""
        walk = self.walk()
        try:
            command, state = walk.first()
        finally:
            self.warn_of_matlab(walk, walk.skipped)
        return self.model(command, state)

    def model(self, command: Command | None, state: State) -> Model:
        if state.options.get("partial_information"):  # the one option under which the equations mean something else
            raise self.file.expansion.error("partial_information is not supported", command.at if command else None)
        description = self.program.description
        known = {**state.parameters, **{given_parameter(name): value for name, value in state.parameters.items()}}
        values = {name: known[name] for name in description.free}
        parameters = ParameterSet(description, values, *_shocks(description.shocks, state), self._advice(state))
        self._warn_of_idle_covariances(state)
        start = state.guess
        guess = {name: start[name] for name in self.file.variables if start[name] and math.isfinite(start[name])}
        stage = Stage(self.file, self.folder, command, state)
        model = Model(Instance(self.program, parameters, guess), self.name, self.settings, stage)
        return model.with_parameters(self.settings.parameters).with_guess(self.settings.guess)

    def _warn_of_idle_covariances(self, state: State) -> None:
        idle = (np.diag(state.covariance) == 0) & np.nan_to_num(state.covariance).any(axis=1)
        if idle.any():
            names = listing(np.array(self.file.shocks)[idle])
            self.warn(f"a shock with no variance can have no covariance, so that of {names} is taken as zero")

    def release(self, names: Iterable[str]) -> None:
        """A command has found new values for these, so the settings no longer hold them."""
        freed = set(names)
        kept = {name: value for name, value in self.settings.parameters.items() if name not in freed}
        self.settings = replace(self.settings, parameters=kept)

    def _advice(self, state: State) -> str:
        """For the error about a parameter with no value."""
        ways = "Assign it in the file, or give it in a settings file, with --set or with with_parameters()"
        if lost := [item.at for item in state.skipped if not item.only_shows]:
            return f"MATLAB that is more than arithmetic is never run: see {self.file.expansion.lines(lost)}. {ways}"
        if self.folder.find(f"{self.name}_steadystate.m"):
            return f"{self.name}_steadystate.m may set them, but MATLAB is never run beyond its arithmetic. {ways}"
        return ways

    def warn_of_matlab(self, walk: Walk, skipped: Iterable[Skipped]) -> None:
        if places := [item.at for item in skipped]:
            self.warn(f"{self.file.expansion.lines(places)}: skipped, as MATLAB is never run beyond its arithmetic")
        if solvers := sorted(walk.session.matlab.solvers):
            self.warn(
                f"MATLAB's {listing(solvers)} is not run: our own search found a root from the same start. If the"
                " equations have several, it may be another"
            )
        if walk.steady_file and walk.steady_file_evaluated:
            self.warn(
                f"{walk.steady_file}.m is MATLAB, which is never run. Its arithmetic gives the first guess for the"
                " steady state and any parameters that it sets, at the file's values: those do not follow other values"
            )
        elif walk.steady_file:
            self.warn(
                f"{walk.steady_file}.m is MATLAB, which is never run. The steady state is searched for instead, and"
                " any parameters that it sets keep the values of the .mod file"
            )


def _shocks(shocks: list[str], state: State) -> tuple[dict[str, float | str], dict[tuple[str, str], float]]:
    """Standard deviations and correlations. A shock has no sd if any of its covariances is unknown."""
    covariance = state.covariance
    with np.errstate(all="ignore"):
        sd = np.where(np.isfinite(covariance).all(axis=1), np.sqrt(np.diag(covariance)), np.nan)
    correlations = {
        (shocks[i], shocks[j]): float(covariance[i, j] / (sd[i] * sd[j]))
        for i, j in combinations(np.flatnonzero(sd > 0), 2)
        if covariance[i, j]
    }
    return dict(zip(shocks, sd.tolist(), strict=True)), correlations
