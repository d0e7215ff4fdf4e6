"""Whether a tape is interpreted or compiled."""

from __future__ import annotations

import os
import threading

from .._core import engine
from ..errors import BuildError, warn
from .native import extension, toolchain
from .tape import Tape

_COMPILED, _INTERPRETED = "compiled", "interpreted"
_warned: set[str] = set()  # the toolchains whose failure this process has reported


def forced() -> str:
    """The back end that DSGE_BACKEND names, or an empty string."""
    given = os.environ.get("DSGE_BACKEND", "")
    name = given.strip().lower()
    if name not in ("", _COMPILED, _INTERPRETED):
        raise BuildError(
            f"DSGE_BACKEND is '{given}'. Set it to '{_COMPILED}' or '{_INTERPRETED}', or unset it to let dsge choose"
        )
    return name


class Runners:
    """The ways to run one tape, each made when first needed."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._interpreted = engine.Runner(tape)
        self._compiled: engine.Runner | None = None
        self._failed = False
        self._lock = threading.Lock()

    def choose(self, loop: bool = False) -> engine.Runner:
        """A `loop` runs the tape often enough to be worth a compiler's time, if there is one."""
        backend = forced()
        if backend == _COMPILED:
            return self._compile()
        if loop and not backend and not self._failed:
            try:
                return self._compile()
            except BuildError as reason:
                self._failed = True
                _warn_once(reason)
        return self._interpreted

    def _compile(self) -> engine.Runner:
        with self._lock:
            if self._compiled is None:
                table = extension.load(self.tape)
                try:
                    self._compiled = engine.Runner(self.tape, table)
                except ImportError as reason:
                    raise BuildError(f"{reason}. Reinstall dsge, then run 'dsge cache --clear'") from None
            return self._compiled


def _warn_once(reason: BuildError) -> None:
    if (tools := toolchain.identity()) not in _warned:
        _warned.add(tools)
        warn(
            f"this loop would be faster compiled, but {reason}\nThe model is interpreted instead, with the same"
            f" results. Set DSGE_BACKEND={_INTERPRETED} to choose that without this warning"
        )
