"""Running a .mod file's commands in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module

import numpy as np

from ...errors import DsgeError, ModelError
from ...readers.dynare.state import State
from ...readers.dynare.walk import Walk
from ..mod_file import ModFile
from .job import CommandResult, Job, Outcome
from .table import COMMANDS, IGNORED, READER, refuse_unsupported


def run_commands(opened: ModFile, walk: Walk) -> Iterator[CommandResult]:
    """The result of each command that has one, as soon as it is there. `walk` is `opened.walk()`."""
    refuse_unsupported(opened.file)
    results: list[CommandResult] = []
    seeds = _Seeds()
    before_the_last = 0
    try:
        for command, state in walk:
            before_the_last, name = len(state.skipped), COMMANDS[command.name].handler
            if name in (READER, IGNORED):
                continue
            job = Job(command, state, opened, walk, tuple(results), seeds.generator(state))
            if outcome := _run(_handler(name), job):
                results.append(
                    CommandResult(command.name, opened.file.expansion.place(command.at).line, job.model, outcome)
                )
                yield results[-1]
    finally:
        worth_a_word = [item for k, item in enumerate(walk.skipped) if k < before_the_last or not item.only_shows]
        opened.warn_of_matlab(walk, worth_a_word)


def _handler(name: str) -> Callable[[Job], Outcome | None]:
    module, _, function = name.partition(".")
    handler: Callable[[Job], Outcome | None] = getattr(import_module(f".{module}", __package__), function)
    return handler


def _run(handler: Callable[[Job], Outcome | None], job: Job) -> Outcome | None:
    """An error of the numbers says at which command it arose."""
    try:
        return handler(job)
    except ModelError:
        raise
    except DsgeError as error:
        place = job.file.expansion.place(job.command.at)
        where = ", ".join(filter(None, [job.opened.path, str(place)]))
        error.args = (f"{where} ({job.command.name}): {error}",)
        raise


class _Seeds:
    """One stream of random numbers, which starts again wherever the file sets a seed."""

    def __init__(self) -> None:
        self.seedings, self.random = 0, np.random.default_rng(0)

    def generator(self, state: State) -> np.random.Generator:
        if len(state.seeds) != self.seedings:
            self.seedings, self.random = len(state.seeds), np.random.default_rng(state.seeds[-1])
        return self.random
