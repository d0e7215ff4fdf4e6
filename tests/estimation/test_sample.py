"""A sample's range, as people write it."""

import datetime

import numpy as np
import pandas as pd
import pytest

import dsge
from dsge.estimation.data.dates import in_sample

QUARTERS = pd.DataFrame({"x": np.arange(12.0)}, pd.period_range("1983Q1", periods=12, freq="Q"))
MONTHS = QUARTERS.set_axis(pd.period_range("1984-01", periods=12, freq="M"))
NUMBERED = QUARTERS.set_axis(pd.RangeIndex(1, 13))


@pytest.mark.parametrize("frame", [QUARTERS, QUARTERS.to_timestamp(), QUARTERS.to_timestamp(how="end")])
@pytest.mark.parametrize(
    ("sample", "first", "last"),
    [
        ("1984Q1:1985Q2", 4, 9),
        ("1984:1:1985:2", 4, 9),
        ("1984:Q1 : 1985:Q2", 4, 9),
        ("1984.0:1985.25", 4, 9),
        ("1984-01-01:1985-06-30", 4, 9),
        ("1984:2:", 5, 11),
        (":1984:2", 0, 5),
        ((pd.Period("1984Q1"), None), 4, 11),
        (["Jan 1984", datetime.date(1984, 2, 1)], 4, 4),
        (None, 0, 11),
    ],
)
def test_quarters(frame, sample, first, last):
    pd.testing.assert_frame_equal(in_sample(frame, sample), frame.iloc[first : last + 1])


@pytest.mark.parametrize(
    ("frame", "sample"),
    [(MONTHS, "1984:2:1984:4"), (MONTHS, "1984M2:1984-04"), (NUMBERED, "2:4"), (NUMBERED, (2, np.int64(4)))],
)
def test_months_and_row_labels(frame, sample):
    assert in_sample(frame, sample)["x"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("frame", "sample", "words"),
    [
        (QUARTERS, "1982Q4:", "reaches 1982Q4, but the data run from 1983Q1 to 1985Q4"),
        (QUARTERS, ":1986Q1", "reaches 1986Q1"),
        (QUARTERS, "1985Q1:1984Q1", "before it starts"),
        (QUARTERS, "1984M1:", "frequency"),
        (QUARTERS, "1984:1985", "frequency"),
        (QUARTERS, "1984-04:", "frequency"),
        (QUARTERS, "1984:5:", "no quarter 5"),
        (QUARTERS, "1984:1", "not a range"),
        (QUARTERS, 1984, "not a range"),
        (MONTHS, "1984Q1:", "frequency"),
        (NUMBERED, "1984Q1:", "only numbered"),
    ],
)
def test_refusals(frame, sample, words):
    with pytest.raises(dsge.DataError, match=words):
        in_sample(frame, sample)
