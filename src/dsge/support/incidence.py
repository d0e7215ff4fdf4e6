"""The structure of a system of equations, from which unknowns each equation holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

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
    from scipy.sparse import csgraph

    matched = [-1] * len(incidence)
    if incidence and unknowns:
        matched = csgraph.maximum_bipartite_matching(_graph(incidence, unknowns), perm_type="column").tolist()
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
    labels = csgraph.connected_components(_graph(needs, len(rest)), connection="strong")[1].tolist() if rest else []
    members: dict[int, list[int]] = {}
    order: dict[int, list[int]] = {}
    for k, label in enumerate(labels):
        members.setdefault(label, []).append(rest[k])
        order.setdefault(label, []).extend(labels[j] for j in needs[k] if labels[j] != label)
    blocks = [members[label] for label in TopologicalSorter(order).static_order()]
    return Decomposition(
        Part(tuple(sorted(surplus)), tuple(sorted(pinned))),
        tuple(Part(tuple(block), tuple(matched[e] for e in block)) for block in blocks),
        Part(tuple(sorted(slack)), tuple(sorted(loose))),
    )


def _graph(rows: Incidence, columns: int) -> object:
    from scipy.sparse import csr_matrix

    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    entries = np.array([column for row in rows for column in row], dtype=np.int32)
    graph = csr_matrix((np.ones(len(entries)), entries, starts), shape=(len(rows), columns))
    graph.sum_duplicates()
    return graph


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
