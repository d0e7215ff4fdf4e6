"""The same two series, laid out as offices, central banks and spreadsheets in other languages lay them out."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import dsge
from dsge.estimation.data.series import observations

QUARTERS = pd.period_range("1990Q1", periods=5, freq="Q")
GDP, CPI = [1234.5, 1240.25, 1251.0, 1249.75, 1260.5], [-0.4, 0.3, np.nan, -1.1, 0.2]
RIGHT = pd.DataFrame({"gdp": GDP, "cpi": CPI}, QUARTERS)
DAYS = [quarter.start_time.to_pydatetime() for quarter in QUARTERS]


def cell(value, missing="", comma=False):
    return missing if np.isnan(value) else str(value).replace(".", "," if comma else ".")


def lines(pattern, missing="", comma=False, order=1):
    """A line for each quarter."""
    return "".join(
        pattern.format(
            y=p.year,
            q=p.quarter,
            roman=["I", "II", "III", "IV"][p.quarter - 1],
            first=p.start_time,
            last=p.end_time,
            gdp=cell(gdp, missing, comma),
            cpi=cell(cpi, missing, comma),
        )
        + "\n"
        for p, gdp, cpi in list(zip(QUARTERS, GDP, CPI, strict=True))[::order]
    )


def across(separator, values, missing=""):
    return separator.join(cell(value, missing) for value in values)


def named(*dates):
    rows = zip(dates, GDP, CPI, strict=True)
    return "Date;gdp;cpi\n" + "".join(f"{d};{cell(g, '', True)};{cell(c, '', True)}\n" for d, g, c in rows)


TEXTS = {
    "FRED": "observation_date,GDP,CPI\n" + lines("{first:%Y-%m-%d},{gdp},{cpi}", "."),
    "FRED's text": "Title:     Output and prices\nSource:    An office\nFrequency: Quarterly\nDate Range: 1990-01-01 to"
    " 1991-01-01\n\nDATE         GDP   CPI\n" + lines("{first:%Y-%m-%d}  {gdp}   {cpi}", "."),
    "FRED-QD": "sasdate,gdp,cpi\nfactors,0,1\ntransform,5,6\n" + lines("{last.month}/1/{y},{gdp},{cpi}") + ",,\n",
    "Federal Reserve": '"Series Description","Output","Prices"\n"Unit:","Currency","Percent"\n"Multiplier:","1","1"\n'
    '"Currency:","USD","NA"\n"Unique Identifier: ","Z1/gdp","Z1/cpi"\n"Time Period","gdp","cpi"\n'
    + lines("{y}Q{q},{gdp},{cpi}", "ND"),
    "BEA": '"Table 1.1.6. Output"\n"[Billions]"\n"Last Revised on: May 30, 2020"\nLine,,1990,1990,1990,1990,1991\n'
    f"Line,,Q1,Q2,Q3,Q4,Q1\n1,    gdp,{across(',', GDP)}\n2,    cpi,{across(',', CPI, '---')}\nLegend / Footnotes:\n",
    "Eurostat's bulk file": "freq,na_item,geo\\TIME_PERIOD\t1990-Q1 \t1990-Q2 \t1990-Q3 \t1990-Q4 \t1991-Q1 \n"
    + "Q,gdp,EA\t{} p\nQ,cpi,EA\t{} e\n".format(across(" \t", GDP), across(" \t", CPI, ": c")),
    "SDMX": "DATAFLOW,LAST UPDATE,freq,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    + lines("ESTAT:X(1.0),20/01/20 23:00:00,Q,gdp,EA,{y}-Q{q},{gdp},")
    + lines("ESTAT:X(1.0),20/01/20 23:00:00,Q,cpi,EA,{y}-Q{q},{cpi},p", order=-1),
    "ECB": '"DATE","TIME PERIOD","gdp","cpi"\n' + lines('"{last:%Y-%m-%d}","{y}Q{q}","{gdp}","{cpi}"'),
    "ECB, newest first": "Data Source in SDW: null\n,gdp,cpi\n,Output,Prices\nCollection:,Sum (S),Average (A)\n"
    "Period\\Unit:,[Euro],[Percent]\n" + lines("{y}Q{q},{gdp},{cpi}", order=-1),
    "Bundesbank": '"";gdp;gdp_FLAGS;cpi;cpi_FLAGS\n"";Produktion;;Preise;\nDezimalstellen;2;;1;\nEinheit;Euro;;%;\n'
    "Stand vom;20.01.2020 08:00:00 Uhr;;20.01.2020 08:00:00 Uhr;\n"
    + lines("{y}-Q{q};{gdp};;{cpi};Vorläufiger Wert", ".", comma=True)
    + '"";Bemerkung: geschätzt;;;\n',
    "Destatis": "Tabelle: 81000-0002\nVolkswirtschaftliche Gesamtrechnungen;;;\nJahr;Quartal;gdp;cpi\n"
    + lines("{y};{q}. Quartal;{gdp};{cpi}", "...", comma=True)
    + "__________\n(C)opyright 2020\nStand: 20.01.2020 / 10:00:00\n",
    "INSEE": '"Libellé";"gdp";"Codes";"cpi";"Codes"\n"idBank";"010565708";"";"010565709";""\n'
    '"Dernière mise à jour";"20/01/2020 07:30";"";"20/01/2020 07:30";""\n"Période";"";"";"";""\n'
    + lines('"{y}-T{q}";"{gdp}";"A";"{cpi}";"A"', order=-1),
    "ONS": '"Title","Output","Prices"\n"CDID","gdp","cpi"\n"PreUnit","£",""\n"Release date","20-01-2020","20-01-2020"\n'
    '"Important notes",,\n"1990","4975.5","-0.3"\n' + lines('"{y} Q{q}","{gdp}","{cpi}"'),
    "Bank of England": "DATE,gdp,cpi\n" + lines("{last:%d %b %Y},{gdp},{cpi}", "n/a"),
    "Bank of Canada": '"TERMS AND CONDITIONS"\n"See the site"\n\n"SERIES"\n"id","label","description"\n'
    '"gdp","Output","Real output"\n"cpi","Prices","Consumer prices"\n\n"OBSERVATIONS"\n"date","gdp","cpi"\n'
    + lines('"{first:%Y-%m-%d}","{gdp}","{cpi}"'),
    "Statistics Canada": '"REF_DATE","GEO","Estimates","SCALAR_ID","VALUE","STATUS","DECIMALS"\n'
    + lines('"{first:%Y-%m}","Canada","gdp","6","{gdp}","","1"\n"{first:%Y-%m}","Canada","cpi","0","{cpi}","","1"'),
    "Bank of Japan": "Series code,gdp,cpi\nName of time-series,Output,Prices\nUnit,100 million yen,%\n"
    "Start of time-series,1990/01,1990/01\nLast update,2020/01/20,2020/01/20\n"
    + lines("{first:%Y/%m},{gdp},{cpi}", "NA"),
    "side by side": "DATE,gdp,,DATE,cpi\n" + lines("{first:%Y-%m-%d},{gdp},,{last:%Y-%m-%d},{cpi}"),
    "years written once": "Year,Quarter,gdp,cpi\n"
    + lines("{y},{roman},{gdp},{cpi}").replace("1990,I", ",I").replace(",I,1234", "1990,I,1234"),
    "Spain": "Periodo;gdp;cpi\n" + lines("{y}T{q};{gdp};{cpi}", "#N/D", comma=True),
    "Sweden": "kvartal;gdp;cpi\n" + lines("{y}K{q};{gdp};{cpi}", "..", comma=True),
    "Netherlands": "Perioden;gdp;cpi\n" + lines("{y}KW0{q};{gdp};{cpi}", "#N/B", comma=True),
    "Russia": "\u0414\u0430\u0442\u0430;gdp;cpi\n" + lines("{first:%d.%m.%Y};{gdp};{cpi}", "#\u041d/\u0414", True),
    "Hungary": "Dátum;gdp;cpi\n" + lines("{first:%Y. %m. %d.};{gdp};{cpi}", "#HIÁNYZIK", comma=True),
    "Czechia": "Datum;gdp;cpi\n" + lines("1. {first.month}. {y};{gdp};{cpi}", "#NENÍ_K_DISPOZICI", comma=True),
    "Japan": "\u65e5\u4ed8,gdp,cpi\n" + lines("{y}\u5e74{first.month}\u6708,{gdp},{cpi}"),
    "German months": named("Mrz 1990", "Jun 1990", "Sep 1990", "Dez 1990", "Mrz 1991"),
    "French months": named("janv.-1990", "avr.-1990", "juil.-1990", "oct.-1990", "janv.-1991"),
    "Italian months": named("gen 1990", "apr 1990", "lug 1990", "ott 1990", "gen 1991"),
    "quarters in words": named(*(f"{p.quarter}. Quartal {p.year}" for p in QUARTERS)),
    "ordinal quarters": named("1990 1st qtr", "1990 2nd qtr", "1990 3rd qtr", "1990 4th qtr", "1991 1st qtr"),
    "points between thousands": "sep=;\nDatum;gdp;cpi\n"
    + lines("{y}-Q{q};{gdp};{cpi}", "#NV", comma=True).replace(";12", ";1.2"),
    "spaces between thousands": "Date;gdp;cpi\n" + lines("{y}Q{q};{gdp};{cpi}", comma=True).replace(";12", ";1\u202f2"),
    "Swiss thousands": "Date;gdp;cpi\n" + lines("{y}Q{q};{gdp};{cpi}").replace(";12", ";1\u20192"),
    "commas between thousands": "Date,gdp,cpi\n" + lines('{y}Q{q},"{gdp}",{cpi}').replace('"12', '"1,2'),
    "dates on the right": "gdp,cpi,date\n" + lines("{gdp},{cpi},{y}Q{q}"),
    "Stata": "qdate\tgdp\tcpi\n" + lines("{y}q{q}\t{gdp}\t{cpi}", "."),
    "EViews": "_date_,gdp,cpi\n" + lines("{first:%Y-%m-%d},{gdp},{cpi}", "NA"),
}  # fmt: skip


def assert_right(found):
    assert list(found.index) == list(QUARTERS)
    np.testing.assert_array_equal(found[["gdp", "cpi"]], RIGHT)


def observed(path, **options):
    return observations(path, ["gdp", "cpi", "rate"], observed=["gdp", "cpi"], **options)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text_file(text):
    with open("data.csv", "w", encoding="utf-8") as file:
        file.write(text)
    return "data.csv"


def workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append([None if value != value else value for value in row])
    book.active = len(hidden)
    book.save("data.xlsx")
    return "data.xlsx"


@pytest.mark.parametrize("source", TEXTS)
def test_text_files(source):
    assert_right(observed(text_file(TEXTS[source])))


@pytest.mark.parametrize("source", TEXTS)
def test_text_files_when_no_series_is_asked_for(source):
    found = dsge.read_data(text_file(TEXTS[source]))
    assert list(found.index) == list(QUARTERS)
    np.testing.assert_array_equal(found, RIGHT)


TABLE = [["observation_date", "gdp", "cpi"], *zip(DAYS, GDP, CPI, strict=True)]
OTHER = [TABLE[0], *([day, 1.0, 2.0] for day in DAYS)]
NOTES = [["Downloaded"], [], ["gdp", "Output, quarterly", "Updated: 2020-01-10"], ["cpi", "Prices", "Updated: 2020"]]
BOOKS = {
    "notes on the first sheet": {"README": NOTES, "Quarterly": TABLE},
    "notes above the table": {"FRED Graph": [*NOTES, [], ["Frequency: Quarterly"], *TABLE]},
    "a margin": {"Data": [[], [None, "My data"], [], *([None, *row] for row in TABLE), [], [None, "Source: ours"]]},
    "Eurostat": {
        "Summary": [["Contents"], ["Sheet 1", "Quarterly"]],
        "Sheet 1": [
            ["Data extracted on 20/01/2020 10:00:00 from [ESTAT]"],
            ["Last updated: ", "19/01/2020 23:00"],
            [],
            ["TIME", *(part for p in QUARTERS for part in (f"{p.year}-Q{p.quarter}", None))],
            ["NA_ITEM (Labels)"],
            ["gdp", *(part for value in GDP for part in (value, "p"))],
            ["cpi", *(part for value in CPI for part in (":" if np.isnan(value) else value, None))],
            [],
            ["Special value"],
            [":", "not available"],
        ],
    },
    "Reserve Bank of Australia": {
        "Data": [
            ["H1 OUTPUT AND PRICES"],
            ["Title", "Real output", "Consumer prices"],
            ["Frequency", "Quarterly", "Quarterly"],
            [],
            ["Publication date", DAYS[-1], DAYS[-1]],
            ["Series ID", "gdp", "cpi"],
            *TABLE[1:],
        ]
    },
    "numbers kept as text": {"Data": [TABLE[0], *([d, cell(g, "", True), cell(c, "", True)] for d, g, c in TABLE[1:])]},
}  # fmt: skip


@pytest.mark.parametrize("source", BOOKS)
def test_workbooks(source):
    path = workbook(BOOKS[source])
    assert_right(observed(path))
    np.testing.assert_array_equal(dsge.read_data(path), RIGHT)


def test_the_sheet_that_is_read_is_visible_or_chosen_or_named():
    assert_right(observed(workbook({"old": OTHER, "new": TABLE}, hidden=["old"])))
    path = workbook({"first": OTHER, "second": TABLE})
    for sheet in ("Second", 2):
        assert_right(observed(path, sheet=sheet))
    with pytest.warns(dsge.DsgeWarning, match="sheet 'first', and not from 'second'"):
        observed(path)
    with pytest.raises(dsge.DataError, match="Did you mean 'second'"):
        observed(path, sheet="secnd")


def test_a_range_picks_one_of_two_tables():
    path = workbook({"Data": [[*old, None, *new] for old, new in zip(OTHER, TABLE, strict=True)]})
    assert_right(dsge.read_data(path, cells="E1:G6"))


def test_an_empty_row_in_a_range_with_no_dates_is_a_period():
    path = workbook({"Data": [["gdp"], [], [1.5], [], [2.5]]})
    assert dsge.read_data(path, cells="A1:A9")["gdp"].isna().tolist() == [True, False, True, False]


@pytest.mark.parametrize("is_calculated", [True, False])
def test_formulas_count_only_if_they_were_calculated(is_calculated):
    with xlsxwriter.Workbook("data.xlsx", {"nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "gdp"])
        for k, value in enumerate(GDP, 1):
            sheet.write(k, 0, str(QUARTERS[k - 1]))
            sheet.write_formula(k, 1, f"={2 * value}/2", None, value * is_calculated)
    if is_calculated:
        assert dsge.read_data("data.xlsx")["gdp"].tolist() == GDP
    else:
        with pytest.raises(dsge.DataError, match=r"line 2.*never calculated"):
            dsge.read_data("data.xlsx")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,gdp\n1990Q1,1.5%\n1990Q2,2%\n", "line 2: '1.5%'.*percent"),
        ("date,gdp\n1990Q1,1\n1990Q2,#DIV/0!\n", "line 3: '#DIV/0!'"),
        ("date,gdp\n1990Q1,1\n1990Q2,-\n", "line 3: '-'"),
        ('date,gdp\n1990Q1,"1,234"\n1990Q2,"1,240"\n', "decimals or thousands"),
        ("date;gdp;cpi\n1990Q1;1.234;0,5\n1990Q2;1.240;0,25\n", "one decimal mark"),
        ("date,gdp\n31 Mar 90,1\n30 Jun 90,2\n", "century"),
        ("date,gdp\n32874,1\n32964,2\n33055,3\n", "day numbers"),
        ("kausi,gdp\n1990 toinen,1\n1990 eka,2\n", "'1990 toinen' is not a date"),
        ("gdp,cpi\n1,2\n\n3,4\n5,6\n", "line 3 is empty"),
        ("item,geo,TIME_PERIOD,OBS_VALUE\ngdp,DE,1990-Q1,1\ngdp,FR,1990-Q1,2\n", "2 values of 'gdp'"),
    ],
)
def test_what_has_two_readings_is_refused(text, words):
    with pytest.raises(dsge.DataError, match=words):
        observations(text_file(text), ["gdp", "cpi"])


def test_a_row_of_missing_values_with_no_date_is_a_period():
    found = dsge.read_data(text_file("gdp,cpi\n1,2\n#N/A N/A,#N/A N/A\n3,4\n"))
    assert found["gdp"].isna().tolist() == [False, True, False]
    like_years = dsge.read_data(text_file("gdp,cpi\nNA,NA\n1234.5,2\n1240.5,4\nNA,NA\n"))
    assert like_years["gdp"].isna().tolist() == [True, False, False, True]
    with pytest.warns(dsge.DsgeWarning, match="line 2 is empty"):
        dsge.read_data(text_file("gdp,cpi\n,\n1,2\n3,4\n"))


def test_october_as_a_number_has_lost_its_zero():
    months = pd.period_range("1990-08", "1991-02", freq="M")
    path = workbook({"Data": [["Date", "gdp"], *([float(month.strftime("%Y.%m")), 1] for month in months)]})
    assert list(dsge.read_data(path).index) == list(months)
