"""A model's text and all that is made from it, each part fetched from the cache or made when first needed."""

from __future__ import annotations

import json
import threading
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from ..readers.reading import identity, read
from ..readers.source import Source
from ..support.collector import collector_paused
from ..support.progress import announce
from ..symbolic.description import Description
from . import cache
from .backend import Runners
from .derivatives import reverse, sparse_derivatives
from .layout import Layout, RegimeLayout
from .tape import Tape

if TYPE_CHECKING:
    from ..symbolic.reading import Reading
    from ..symbolic.system import System

_Part = TypeVar("_Part")
_programs: weakref.WeakValueDictionary[Source, Program] = weakref.WeakValueDictionary()


def open_program(source: Source | str) -> Program:
    """Models with the same source share a program, and so does one that has been pickled. A bare text is .gcn."""
    source = Source(source) if isinstance(source, str) else source
    return _programs.get(source) or _programs.setdefault(source, Program(source))


class Program:
    """`reading` is given only for a faulty model under diagnosis, which must not be cached as sound."""

    def __init__(self, source: Source | str, reading: Reading | None = None) -> None:
        own = Source(source) if isinstance(source, str) else source
        self._open(own, identity(own), lambda: reading or read(own), cached=reading is None)

    def _open(self, source: Source, identity: str, read: Callable[[], Reading], cached: bool) -> None:
        self.source, self.text, self._identity, self._read, self._cached = source, source.text, identity, read, cached
        self._reading: Reading | None = None
        self._parts: dict[str, Any] = {}
        self._variants: dict[str, Program] = {}
        self._lock = threading.RLock()
        self.description = self._part("description", ".json", self._describe, Description.from_json)

    def __reduce__(self) -> tuple[Any, ...]:
        return open_program, (self.source,)

    @property
    def reading(self) -> Reading:
        with self._lock:
            if self._reading is None:
                announce("reading the model")
                self._reading = self._read()
            return self._reading

    @property
    def layout(self) -> Layout:
        return self._equations()[1]

    @property
    def equations(self) -> Runners:
        """The tape of the steady state and the first order, which `layout` describes."""
        return self._equations()[0]

    def dynamic(self, order: int) -> tuple[Runners, list[list[int]]]:
        """The tape of the dynamic equations' derivatives at any point, or of their residuals if `order` is 0.

        With it, what each output is: its equation, then the columns of the `Point` by which it is differentiated.
        """

        def load(fields: dict[str, Any]) -> tuple[Runners, list[list[int]]]:
            return Runners(Tape.from_json(fields["tape"])), fields["entries"]

        return self._part(f"order {order}", ".tape", lambda: self._differentiate(order), load)

    def exact(self, order: int) -> tuple[Runners, list[list[int]]]:
        """The same for the exact form, which has a variable more for each expectation that is not linear."""

        def make() -> dict[str, Any]:
            from .exact import exact_tape

            tape, entries = exact_tape(self.reading.system, self.layout.slots, order)
            return {"tape": tape.to_json(), "entries": entries}

        return self._part(f"exact {order}", ".tape", make, lambda f: (Runners(Tape.from_json(f["tape"])), f["entries"]))

    def reverse(self, order: int | None = None) -> Runners:
        """The reverse of `equations`, or of the dynamic tape of an order."""

        def make() -> dict[str, Any]:
            return reverse((self.equations if order is None else self.dynamic(order)[0]).tape).to_json()

        return self._part(f"reverse {order}", ".tape", make, lambda fields: Runners(Tape.from_json(fields)))

    def regimes(self) -> tuple[Runners, Runners, RegimeLayout]:
        """The tapes of `regimes.py`: the equations in any regime, and the conditions of the switches."""

        def make() -> dict[str, Any]:
            from .regimes import emit_regimes

            return emit_regimes(self.reading.system, self.layout.slots)

        def load(fields: dict[str, Any]) -> tuple[Runners, Runners, RegimeLayout]:
            equations, conditions = (Runners(Tape.from_json(fields[key])) for key in ("tape", "conditions"))
            return equations, conditions, RegimeLayout(**fields["layout"])

        return self._part("regimes", ".tape", make, load)

    def variant(self, name: str, change: Callable[[System], System]) -> Program:
        """The program of a changed system, cached like this one. `name` must say all that `change` does."""

        def changed() -> Reading:
            return replace(self.reading, system=change(self.reading.system))

        with self._lock:
            if name not in self._variants:
                variant = Program.__new__(Program)
                variant._open(self.source, f"{self._identity}\0{name}", changed, self._cached)
                self._variants[name] = variant
            return self._variants[name]

    def _part(
        self, name: str, suffix: str, make: Callable[[], dict[str, Any]], load: Callable[[dict[str, Any]], _Part]
    ) -> _Part:
        """A part goes through JSON even when it is new, so that it is the same whether or not it was cached."""
        with self._lock:
            if name not in self._parts:
                file = cache.key(self._identity, name) + suffix
                entry = cache.fetch(file) if self._cached else None
                content = entry[1] if entry else _made(make)
                if self._cached and not entry:
                    cache.store(file, content)
                self._parts[name] = load(json.loads(content))
            part: _Part = self._parts[name]
            return part

    def _describe(self) -> dict[str, Any]:
        reading = self.reading
        from ..symbolic.describe import describe

        return vars(describe(reading))

    def _equations(self) -> tuple[Runners, Layout]:
        def load(fields: dict[str, Any]) -> tuple[Runners, Layout]:
            return Runners(Tape.from_json(fields["tape"])), Layout(**fields["layout"])

        return self._part("equations", ".tape", self._emit, load)

    def _emit(self) -> dict[str, Any]:
        from .emit import emit

        system = self.reading.system
        announce("differentiating")
        tape, layout = emit(system)
        return {"tape": tape.to_json(), "layout": vars(layout)}

    def _differentiate(self, order: int) -> dict[str, Any]:
        slots = self.layout.slots
        if order == 0:
            from .dynamic import residuals

            system = self.reading.system
            return {"tape": residuals(system, slots).to_json(), "entries": [[k] for k in range(len(system.equations))]}
        tape = self.dynamic(0)[0].tape
        announce("differentiating")
        routine, entries = sparse_derivatives(tape.routines[0], range(slots, tape.slots), order)
        return {
            "tape": Tape(tape.slots, [routine]).to_json(),
            "entries": [[row, *(slot - slots for slot in by)] for row, *by in entries],
        }


def _made(make: Callable[[], dict[str, Any]]) -> bytes:
    with collector_paused():
        return json.dumps(make(), separators=(",", ":")).encode()
