"""The decomposition against SciPy's graph routines."""

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_matrix

from dsge.support.incidence import decompose


@pytest.mark.parametrize("seed", range(8))
def test_random_patterns(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        rows = rng.integers(1, 30)
        columns = max(1, rows + rng.choice([0, 0, -2, 3]))
        pattern = rng.random((rows, columns)) < rng.uniform(0.5, 3) / columns
        pattern |= np.eye(rows, columns, dtype=bool)[:, rng.permutation(columns)] & (rng.random((rows, 1)) < 0.95)
        found = decompose([np.flatnonzero(row).tolist() for row in pattern], columns)
        over, under = found.overdetermined, found.underdetermined
        equations = [e for part in found.square for e in part.equations]
        unknowns = [u for part in found.square for u in part.unknowns]

        assert sorted(e for part in found.parts for e in part.equations) == list(range(rows))
        assert sorted(u for part in found.parts for u in part.unknowns) == list(range(columns))
        assert len(over.unknowns) + len(unknowns) + len(under.equations) == csgraph.structural_rank(csr_matrix(pattern))
        assert pattern[equations, unknowns].all()
        known = set()
        for part in found.parts:
            known.update(part.unknowns)
            assert set(np.nonzero(pattern[list(part.equations)])[1]) <= known
        if equations:
            square = csr_matrix(pattern[np.ix_(equations, unknowns)])
            assert len(found.square) == csgraph.connected_components(square, connection="strong")[0]


def test_a_long_chain_and_a_long_ring_need_no_recursion():
    n = 20_000
    assert [p.equations for p in decompose([[k, min(k + 1, n - 1)] for k in range(n)], n).square] == [
        (k,) for k in reversed(range(n))
    ]
    assert [len(p.equations) for p in decompose([[k, (k + 1) % n] for k in range(n)], n).square] == [n]
