"""The structure of a system of equations, from which unknowns each equation holds.

scipy.sparse.csgraph has both algorithms, but importing it takes longer than reading most models.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

Incidence = Sequence[Sequence[int]]
"""For each equation, the unknowns in it."""


@dataclass(frozen=True)
class Part:
    equations: tuple[int, ...]
    unknowns: tuple[int, ...]


@dataclass(frozen=True)
class Decomposition:
    """The Dulmage-Mendelsohn decomposition. Each part needs only the parts before it."""

    overdetermined: Part
    square: tuple[Part, ...]
    underdetermined: Part

    @property
    def is_square(self) -> bool:
        return not self.overdetermined.equations and not self.underdetermined.unknowns

    @property
    def parts(self) -> list[Part]:
        return [p for p in (self.overdetermined, *self.square, self.underdetermined) if p.equations or p.unknowns]


def decompose(incidence: Incidence, unknowns: int) -> Decomposition:
    matched = _matching(incidence, unknowns)
    owner = {unknown: equation for equation, unknown in enumerate(matched) if unknown >= 0}
    users: list[list[int]] = [[] for _ in range(unknowns)]
    for equation, row in enumerate(incidence):
        for unknown in row:
            users[unknown].append(equation)

    surplus, pinned = _alternate([e for e, unknown in enumerate(matched) if unknown < 0], incidence, owner)
    loose, slack = _alternate([u for u in range(unknowns) if u not in owner], users, dict(enumerate(matched)))
    rest = [e for e in range(len(incidence)) if e not in surplus and e not in slack]
    place = {equation: k for k, equation in enumerate(rest)}
    needs = [[place[owner[u]] for u in incidence[e] if u not in pinned] for e in rest]
    blocks = [[rest[k] for k in sorted(component)] for component in _components(needs)]
    return Decomposition(
        Part(tuple(sorted(surplus)), tuple(sorted(pinned))),
        tuple(Part(tuple(block), tuple(matched[e] for e in block)) for block in blocks),
        Part(tuple(sorted(slack)), tuple(sorted(loose))),
    )


def _matching(incidence: Incidence, unknowns: int) -> list[int]:
    """An unknown of its own for as many equations as can have one, and -1 for the rest (Pothen and Fan, 1990)."""
    matched, owner = [-1] * len(incidence), [-1] * unknowns
    unmatched = sorted(range(len(incidence)), key=lambda equation: len(incidence[equation]))
    while True:
        visited: set[int] = set()  # shared by one round's searches, which keeps the round linear
        left = [equation for equation in unmatched if not _augment(equation, incidence, matched, owner, visited)]
        if len(left) == len(unmatched):
            return matched
        unmatched = left


def _augment(start: int, incidence: Incidence, matched: list[int], owner: list[int], visited: set[int]) -> bool:
    """Look for a path from `start` to a free unknown, and move each equation on it to the next one's."""
    path = [(start, iter(incidence[start]))]
    free = next((unknown for unknown in incidence[start] if owner[unknown] < 0), -1)
    while path and free < 0:
        step = next((unknown for unknown in path[-1][1] if unknown not in visited), -1)
        if step < 0:
            path.pop()
        else:
            visited.add(step)
            row = incidence[owner[step]]
            path.append((owner[step], iter(row)))
            free = next((unknown for unknown in row if owner[unknown] < 0), -1)
    for equation, _ in reversed(path):
        owner[free] = equation
        matched[equation], free = free, matched[equation]
    return bool(path)


def _components(needs: Incidence) -> list[list[int]]:
    """The strongly connected components, each after those that it needs (Tarjan, 1972)."""
    done = len(needs)  # above every place on the stack
    low, stack, components = [-1] * len(needs), list[int](), list[list[int]]()
    for root in range(len(needs)):
        if low[root] >= 0:
            continue
        low[root], stack, path = 0, [root], [(root, 0, iter(needs[root]))]
        while path:
            node, place, others = path[-1]
            if (new := next((other for other in others if low[other] < 0), -1)) >= 0:
                low[new] = len(stack)
                path.append((new, len(stack), iter(needs[new])))
                stack.append(new)
                continue
            path.pop()
            low[node] = min([place, *(low[other] for other in needs[node])])
            if low[node] == place:
                components.append(stack[place:])
                del stack[place:]
                for member in components[-1]:
                    low[member] = done
    return components


def _alternate(starts: list[int], neighbours: Incidence, partner: dict[int, int]) -> tuple[set[int], set[int]]:
    """All that paths reach from unmatched nodes, going out by any edge and back by the matching."""
    own, other, pending = set(starts), set(), list(starts)
    while pending:
        for neighbour in neighbours[pending.pop()]:
            if neighbour not in other:
                other.add(neighbour)
                if partner[neighbour] not in own:
                    own.add(partner[neighbour])
                    pending.append(partner[neighbour])
    return own, other
