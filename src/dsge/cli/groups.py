"""Options that travel together. A command takes one record, and the command line shows each of its fields."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, get_type_hints


@cache
def _hints(owner: Any) -> dict[str, Any]:
    return get_type_hints(owner, include_extras=True)


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer needs it, with each parameter that is a dataclass replaced by that class's fields."""
    hints = _hints(command)
    groups = {name: hint for name, hint in hints.items() if isinstance(hint, type) and dataclasses.is_dataclass(hint)}

    def call(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        command(**given)

    parameters = [
        each.replace(kind=each.KEYWORD_ONLY, annotation=_hints(owner)[each.name])
        for name, own in inspect.signature(command).parameters.items()
        for owner in [groups.get(name, command)]
        for each in (inspect.signature(owner).parameters.values() if name in groups else [own])
    ]
    call.__name__, call.__doc__ = command.__name__, command.__doc__
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return call
