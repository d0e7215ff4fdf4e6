"""A .mod file as it stands at one of its commands."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ...errors import listing
from .model_file import ModelFile
from .opening import Folder
from .state import State
from .tree import Command


@dataclass(frozen=True, eq=False)
class Stage:
    file: ModelFile
    folder: Folder
    command: Command | None  # None at the end of a file with no computing command
    state: State

    def stale(self, changed: Collection[str], used: Collection[str]) -> str:
        """A warning if parameters in `used` were computed once from any in `changed`, and so do not follow them."""
        left = {
            name: sources.intersection(changed)
            for name, sources in self.state.computed_from.items()
            if name in used and name not in changed and not sources.isdisjoint(changed)
        }
        if not left:
            return ""
        return (
            f"the file computes {listing(left)} once, from {listing(sorted(frozenset().union(*left.values())))}, so"
            f" {'it keeps its value' if len(left) == 1 else 'they keep their values'}, as in Dynare. To make a"
            " parameter follow others, define it with # in the model block, or in steady_state_model"
        )
