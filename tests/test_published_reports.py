"""The five examples give the figures of their published reports, with no starting values."""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dsge

REPORTS = Path(__file__).parent / "data" / "reports"


@pytest.mark.parametrize("name", sorted(path.stem for path in REPORTS.glob("*.json")))
def test_every_table(name):
    published = json.loads((REPORTS / f"{name}.json").read_text())
    model = dsge.example(name)
    assert not model._instance.guess
    assert set(model.variables) == set(published["steady_state"])
    solution = model.solve(loglin=published["loglin"])
    moments = solution.moments(reference=published["reference"])
    steady = solution.steady_state
    for found, key in ((steady.values, "steady_state"), (steady.calibrated, "calibrated"), (moments.std, "std")):
        assert_allclose(found[list(published[key])], list(published[key].values()), rtol=1e-6, atol=1e-7)
    tables = ("correlation", "autocorrelation", "cross_correlation", "variance_decomposition")
    for owner, key in [*((solution, key) for key in "PQRS"), *((moments, key) for key in tables)]:
        rows = dict(published[key])
        expected = pd.DataFrame.from_dict(rows, "index", columns=rows.pop("columns"))
        found = getattr(owner, key).rename(columns=str).loc[expected.index, expected.columns]
        assert_allclose(found, expected, rtol=1e-5, atol=1e-6, err_msg=key)
