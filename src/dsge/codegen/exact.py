"""The exact form of the dynamic equations as tapes, one for each order of derivative."""

from __future__ import annotations

from dataclasses import replace

from ..support.progress import announce
from ..symbolic.exact import exact_form
from ..symbolic.system import System
from .derivatives import sparse_derivatives
from .dynamic import residuals
from .tape import Tape


def exact_tape(system: System, slots: int, order: int) -> tuple[Tape, list[list[int]]]:
    """The tape, and for each output its row and the columns of the `Point` by which it is differentiated.

    Order 0 gives the system's residuals, then what each added variable is the expectation of. Its entries hold, in the
    place of the row, the equation of the system that the row came from.
    """
    form = exact_form(system)
    last = form.definitions if order else tuple(form.added.values())
    tape = residuals(replace(system, equations=form.equations + last), slots, tuple(form.added))
    if not order:
        places = [(equation.block, equation.position) for equation in system.equations]
        sources = [*range(len(places)), *(places.index((added.block, added.position)) for added in last)]
        return tape, [[source] for source in sources]
    announce("differentiating")
    routine, entries = sparse_derivatives(tape.routines[0], range(slots, tape.slots), order)
    return Tape(tape.slots, [routine]), [[row, *(slot - slots for slot in by)] for row, *by in entries]
