"""The core gives the same answers with LAPACK's integers at either width. NumPy's wheel brings wide ones."""

import ctypes
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import GROWTH, NEW_KEYNESIAN, RANDOM_WALK
from threadpoolctl import threadpool_info

import dsge
from dsge._core import engine

WIDE = sorted((Path(np.__file__).parent.parent / "numpy.libs").glob("lib*openblas64_*"))


def answers():
    """Between them they call every routine."""
    walk = dsge.loads(RANDOM_WALK)
    data = walk.solve(loglin=False).simulate(30, seed=0)
    steep = dsge.loads(NEW_KEYNESIAN).solve_batch(pd.DataFrame({"phi": [0.5, 0.995001, 3], "rho_d": [0.8, 1, 1.2]}))
    return [
        *walk.likelihood(data[["growth"]], ["sd(u)"], loglin=False).value_and_gradient([0.7]),
        walk.likelihood(data[["y"]], loglin=False, initial="diffuse")([]),
        steep.ok,
        steep.P,
        dsge.loads(GROWTH).with_parameters({"sd(e)": 0.1}).solve(order=3).simulate(20, seed=0),
    ]


@pytest.mark.skipif(not WIDE, reason="NumPy has no OpenBLAS with 64-bit integers here")
def test_wide_integers():
    library, expected = ctypes.CDLL(str(WIDE[0])), answers()

    def address_of(name):
        routine = getattr(library, f"scipy_{name}_64_", None) or getattr(library, f"{name}_64_")
        return ctypes.cast(routine, ctypes.c_void_p).value

    try:
        assert engine.use_lapack(address_of) == 8
        found = answers()
    finally:
        engine.use_lapack()
    for wide, narrow in zip(found, expected, strict=True):
        np.testing.assert_allclose(wide, narrow, rtol=1e-8, atol=1e-10)


@pytest.mark.skipif(not WIDE, reason="NumPy has no OpenBLAS of its own here")
def test_the_threads_of_numpys_library_can_be_limited():
    assert WIDE[0].name in [Path(pool["filepath"]).name for pool in threadpool_info()]
