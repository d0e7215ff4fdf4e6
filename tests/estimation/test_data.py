"""Data, as people save them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsge
from dsge.estimation.data.dates import following
from dsge.estimation.data.series import observations

VARIABLES = ["C", "Y", "pi", "Pi"]
CLEAN = "date,C,Y\n1980Q2,1.5,-0.25\n1980Q3,NA,0.5\n1980Q4,2.5,1e-3\n1981Q1,3,4\n"
EXPECTED = pd.DataFrame(
    {"C": [1.5, np.nan, 2.5, 3], "Y": [-0.25, 0.5, 1e-3, 4]}, pd.period_range("1980Q2", periods=4, freq="Q")
)


def dated(*dates):
    text = CLEAN
    for old, new in zip(("1980Q2", "1980Q3", "1980Q4", "1981Q1"), dates, strict=True):
        text = text.replace(old, new.replace("Q", "\0"))
    return text.replace("\0", "Q")


SAME = {
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "title": "Euro area, quarterly\nSource: made up\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n1980Q4", "\n\n,,\n1980Q4") + "\n\n",
    "headers": CLEAN.replace("date,C,Y", "Date , c , y"),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "from R": CLEAN.replace("date,", ""),
    "row numbers": "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    "minus": CLEAN.replace("-0", "\u22120"),
    **{f"missing as {word!r}": CLEAN.replace("NA", word) for word in ("", "NaN", ".", "#N/A")},
    "1980-Q2": CLEAN.replace("Q", "-Q"),
    "1980:2": CLEAN.replace("Q", ":"),
    "first days": dated("1980-04-01", "1980-07-01", "1980-10-01", "1981-01-01"),
    "last days": dated("30.06.1980", "30.09.1980", "31.12.1980", "31.03.1981"),
    "month first": dated("4/1/1980", "7/1/1980", "10/1/1980", "1/1/1981"),
    "run together": CLEAN.replace("Q", ""),
    "comments": "# made up\n" + CLEAN + "# the end\n",
    "double spaced": CLEAN.replace("\n", "\n\n"),
    "fractions": dated("1980.25", "1980.5", "1980.75", "1981"),
    "two columns": CLEAN.replace("date", "year,quarter").replace("0Q", "0,").replace("1Q", "1,"),
}
REFUSED = {
    "Did you mean|did you mean 'Y'": CLEAN.replace(",Y", ",YY"),
    "differ only in letter case": CLEAN.replace(",Y", ",PI"),
    "two columns for 'C'": CLEAN.replace(",Y", ",c"),
    "line 4: '2.5%' in column 'C'": CLEAN.replace("2.5", "2.5%"),
    "'inf' in column": CLEAN.replace("2.5", "inf"),
    "out of order": dated("1980Q2", "1980Q4", "1980Q3", "1981Q1"),
    "repeated": dated("1980Q2", "1980Q3", "1980Q3", "1980Q4"),
    "not consecutive": dated("1980Q1", "1980Q3", "1981Q1", "1981Q3"),
    "'total' is not a date": dated("1980Q2", "1980Q3", "1980Q4", "total"),
    "impossible": dated("1980-01-01", "1980-02-30", "1980-03-01", "1980-04-01"),
    "no date": CLEAN.replace("1980Q4", ""),
    "decimal commas": CLEAN.replace(".", ","),
    "line 5 has 2 cells": CLEAN.replace(",4\n", "\n"),
    "one decimal mark": CLEAN.replace(",", ";").replace("1.5", "1,5"),
    "decimals or thousands": 'C,Y\n"1,234",5\n',
    "may or may not be a period": "C\n1\n2\n\n3\n",
    "'#DIV/0!' in column 'C'": "C,Y\n1,2\n#DIV/0!,3\n4,5\n",
    "line 3 is empty": "C,Y\n1,2\n,\n3,4\n,\n5,6\n",
    "4 cells under a header of 3": CLEAN.replace("\n", ",7\n").replace("Y,7", "Y"),
    "century": dated("4/1/80", "7/1/80", "10/1/80", "1/1/81"),
    "is empty": "\n\n",
    "no rows": "date,C\n",
}


def read(text, folder, encoding="utf-8", **options):
    (path := folder / "data.csv").write_bytes(text.encode(encoding))
    return observations(path, VARIABLES, **options)


@pytest.mark.parametrize("way", SAME)
def test_same_data(way, tmp_path):
    pd.testing.assert_frame_equal(read(SAME[way], tmp_path), EXPECTED, check_names=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding, tmp_path):
    assert read("donn\u00e9es\r\n" + CLEAN.replace("\n", "\r\n"), tmp_path, encoding).equals(EXPECTED)


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_name_the_cause(words, tmp_path):
    with pytest.raises(dsge.DataError, match=words):
        read(REFUSED[words], tmp_path)


def test_a_workbook(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        pd.DataFrame({"about": ["notes"]}).to_excel(book, sheet_name="notes")
        EXPECTED.to_timestamp().to_excel(book, sheet_name="series", startrow=2, startcol=1)
    assert observations(path, VARIABLES).equals(EXPECTED)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(dsge.DataError, match="not a readable"):
        observations(path, VARIABLES)


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.to_timestamp(), lambda x: x.set_axis(x.index.astype(str))])
def test_a_skipped_date_becomes_a_missing_period(form):
    with pytest.warns(dsge.DsgeWarning, match="skip 1980Q4"):
        frame = observations(form(EXPECTED.drop(EXPECTED.index[2])), VARIABLES)
    assert frame.index.equals(EXPECTED.index)
    assert frame.iloc[2].isna().all()


def test_columns_are_mapped_and_the_rest_left_out(tmp_path):
    text = "date,gdp,remark\n1,0.5,calm\n2,0.25,storm\n"
    assert read(text, tmp_path, columns={"GDP": "Y"}).to_dict("list") == {"Y": [0.5, 0.25]}
    with pytest.raises(dsge.DataError, match="out of order"):
        read("when,gdp\n1990,1\n1992,2\n1991,3\n", tmp_path, columns={"gdp": "Y"})


@pytest.mark.parametrize(
    ("index", "after"),
    [
        (pd.to_datetime(["1980-09-30", "1980-12-31"]), pd.to_datetime(["1981-03-31", "1981-06-30"])),
        (pd.to_datetime(["1980-11-01", "1980-12-01"]), pd.to_datetime(["1981-01-01", "1981-02-01"])),
        (pd.Index([1998, 1999]), pd.Index([2000, 2001])),
    ],
)
def test_forecast_dates_continue_the_samples(index, after):
    assert list(following(index, 2)) == list(after)


@settings(max_examples=500)
@given(
    st.sampled_from(list(SAME.values())),
    st.lists(
        st.tuples(st.integers(0, 110), st.integers(0, 5), st.text(',;\t\n".-:/eQ0129 \0#\u00b2', max_size=3)),
        max_size=4,
    ),
)
def test_damaged_data_give_a_table_or_a_data_error(tmp_path_factory, text, edits):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    try:
        frame = read(text, tmp_path_factory.getbasetemp())
    except dsge.DataError:
        return
    assert not np.isinf(frame.to_numpy()).any()
    assert frame.index.is_monotonic_increasing
