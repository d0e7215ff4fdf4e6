"""The rank of a Jacobian whose columns are known only to within their errors, and the columns that depend on others."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Floats


def dependencies(jacobian: Floats, errors: Floats) -> tuple[list[int], Floats]:
    """A largest set of independent columns; and, as rows, a basis of the null space in which each has fewest terms.

    Each column is divided by its error, which removes the parameters' units. A combination is then null if its length
    is below 1: the errors alone could have made it.
    """
    factor = np.asarray(np.linalg.qr(jacobian / errors, mode="r"), float)
    factor = np.vstack([factor, np.zeros((len(errors) - len(factor), len(errors)))])

    def dependent(columns: list[int]) -> bool:
        return bool(np.linalg.svd(factor[:, columns], compute_uv=False)[-1] < 1)

    independent: list[int] = []
    directions = []
    for j in range(len(errors)):
        if not dependent([*independent, j]):
            independent.append(j)
            continue
        needed = list(independent)
        for other in independent:
            if dependent([*(k for k in needed if k != other), j]):
                needed.remove(other)
        direction = np.zeros(len(errors))
        direction[[*needed, j]] = np.linalg.svd(factor[:, [*needed, j]])[2][-1]
        directions.append(direction / errors)
    return independent, np.array(directions).reshape(-1, len(errors))


def linked(directions: Floats) -> list[tuple[list[int], int]]:
    """The groups of columns that the directions join, and how many directions lie in each."""
    groups: list[tuple[set[int], int]] = []
    for direction in directions:
        members = set(np.flatnonzero(direction).tolist())
        touched = [group for group in groups if group[0] & members]
        groups = [group for group in groups if group not in touched]
        groups.append((members.union(*(group[0] for group in touched)), 1 + sum(group[1] for group in touched)))
    return sorted((sorted(members), count) for members, count in groups)
