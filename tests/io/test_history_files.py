import io

import numpy as np
import pandas as pd
import pytest

import annuities as an
from reader_files import saved, xlsx

YEARS = pd.Index([2021, 2022], name="year")
EXPECTED = pd.DataFrame({"inflation": [0.031, 0.069], "Fund": [0.125, -0.09]}, YEARS)


@pytest.mark.parametrize(
    "text",
    [
        "year,inflation,Fund\n2021,0.031,0.125\n2022,0.069,-0.09\n",
        "Returns\n\nYear;CPI inflation;Fund\n2022*;6,9;-9\n2021;3,1;12,5\n2021-2022;5;1,75\n* provisional\n",
        "year,inflation,Fund,Note\n2021.0,0.031,0.125,revised\n2022.0,0.069,-0.09,\n",
        "DATE\tInflation (%)\tFund\n31/12/2021\t3.1\t12.5%\n31/12/2022\t6.9\t(9%)\n",
    ],
)
def test_spellings_of_one_history(text):
    pd.testing.assert_frame_equal(an.read_history(io.StringIO(text)), EXPECTED)


def test_the_bundle_reads_back_from_a_workbook_in_percent(tmp_path):
    (100 * an.history.damodaran()).to_excel(tmp_path / "us.xlsx", startrow=2)
    pd.testing.assert_frame_equal(an.read_history(tmp_path / "us.xlsx"), an.history.damodaran())


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        ("year,inflation\n2021,0.5\n2022,0.7\n", "decimals or percent", {"unit": "percent"}),
        ("year,inflation,fund\n2021,0.5,12\n2022,0.7,8\n", "decimals or percent", {"unit": "percent"}),
        ("year,inflation,gold\n2021,0.005,\n2022,0.007,0.1\n", "line 2, column 3 has no value", {"columns": []}),
        ("year,inflation,core inflation\n2021,0.5%,1%\n2022,0.7%,1%\n", "several columns", {"columns": "inflation"}),
    ],
)
def test_a_doubt_is_an_error_that_an_argument_settles(text, message, remedy):
    with pytest.raises(ValueError, match=message):
        an.read_history(io.StringIO(text))
    assert an.read_history(io.StringIO(text), **remedy)["inflation"].tolist() == [0.005, 0.007]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n65,0.01\n", "holds no history"),
        ("year,inflation\n", "no years"),
        ("year,inflation\n2020,0.01\n2022,0.02\n", "lacks 2021"),
        ("year,inflation\n2020,0.01\n2021,high\n", "line 3, column 2 is 'high'"),
        ("year,inflation\n2020,0.01\n2O21,0.02\n", "line 3, column 1 is '2O21'"),
        ("year,inflation,real stocks\n2020,0.01,0.05\n", "must be nominal"),
        ("year,inflation,stocks\n2020,1.01,1.05\n2021,1.02,1.2\n", "growth factors"),
    ],
)
def test_a_bad_file_names_its_fault(text, message):
    with pytest.raises(ValueError, match=message):
        an.read_history(io.StringIO(text))


INFLATION = np.array([0.031, 0.069, -0.012, 0.024, 0.044])
NOMINAL = np.array([[0.125, -0.09, 0.31, 0.052, -0.017], [0.031, 0.044, 0.012, 0.02, 0.051]])
BLOCKS = {
    "Annual returns": (["Stocks*", "3-month bills"], NOMINAL),
    "Value of $100 invested": (["Stocks2", "Bills2"], 100 * np.cumprod(1 + NOMINAL, axis=1)),
    "Risk premium": (["Stocks - Bills"], NOMINAL[:1] - NOMINAL[1:]),
    "Real returns": (["Inflation", "Stocks", "Bills3"], [INFLATION, *((1 + NOMINAL) / (1 + INFLATION) - 1)]),
}


def side_by_side(blocks, scale=1, digits=10):
    headings = ["", *(cell for name, (labels, _) in blocks.items() for cell in [name, *[""] * (len(labels) - 1)])]
    header = ["Year", *(label for labels, _ in blocks.values() for label in labels)]
    columns = [np.round(np.multiply(each, scale), digits).tolist() for _, block in blocks.values() for each in block]
    return [headings, header, *map(list, zip(range(2001, 2006), *columns, strict=True))]


@pytest.mark.parametrize(
    "file",
    [
        lambda: xlsx({"Returns": side_by_side(BLOCKS)}),
        lambda: saved(side_by_side(dict(reversed(BLOCKS.items())))),
        lambda: saved(side_by_side(BLOCKS)[1:]),
        lambda: saved((rows := side_by_side(BLOCKS, 100, 1))[1:2] + rows[:1:-1], ";", ","),
    ],
    ids=["headed", "real first", "no headings", "rounded percent, latest first"],
)
def test_only_the_nominal_block_is_read(file):
    history = an.read_history(file())
    assert set(history) == {"Stocks*", "3-month bills", "inflation"}
    assert history[["Stocks*", "3-month bills", "inflation"]].T.to_numpy().tolist() == [*NOMINAL.tolist(), [*INFLATION]]
    assert history.attrs["source"].conversions == ("left out: cumulative values, real returns, risk premia",)
    named = an.read_history(file(), columns=["Stocks"])
    assert (named["Stocks"].tolist(), "Stocks*" in named.attrs["source"].column) == (NOMINAL[0].tolist(), True)
    with pytest.raises(an.io.ReadError, match="real returns made from '3-month bills'"):
        an.read_history(file(), columns=["Bills3"])


@pytest.mark.parametrize(
    ("head", "names"),
    [
        (",,Real,Nominal\nYear,Inflation,Fund,Fund", {"Fund": 0.125}),
        ("Year,Inflation,Fund,\n,,Real,Nominal", {"Fund": 0.125}),
        (",,US,UK\nYear,Inflation,Fund,Fund", {"US Fund": 0.09, "UK Fund": 0.125}),
        ("Year,Inflation,Cumulative inflation,Value stocks", {"Value stocks": 0.125}),
        ("Year,Inflation,Inflation-linked,Real estate", {"Inflation-linked": 0.09, "Real estate": 0.125}),
    ],
)
def test_labels_tell_columns_apart(head, names):
    history = an.read_history(io.StringIO(f"{head}\n2021,0.031,0.09,0.125"))
    assert history.loc[2021].to_dict() == {"inflation": 0.031, **names}


def test_a_price_index_is_no_asset():
    text = "Year,CPI,Inflation,Fund\n2021,52,3.1,12.5\n2022,55,6.9,-9"
    pd.testing.assert_frame_equal(an.read_history(io.StringIO(text)), EXPECTED)


def test_returns_that_are_only_called_real_are_read_with_a_warning():
    text = "year,inflation,Real Return Fund\n2021,0.031,0.125"
    with pytest.warns(UserWarning, match="seems to hold real returns"):
        assert an.read_history(io.StringIO(text), columns=["Real Return Fund"]).iloc[0].tolist() == [0.031, 0.125]
    with pytest.warns(UserWarning, match="says 'Real returns', but is read as nominal"):
        an.read_history(io.StringIO("Real returns\nyear,inflation,Fund\n2021,0.031,0.125"))


@pytest.mark.parametrize("year_column", ["Jahr", 2])
def test_the_header_and_the_years_can_be_pointed_at(year_column):
    text = "Inflation;Jahr;\nInflation;Jahr;Fund\n3,1;2021;12,5\n6,9;2022;-9"
    with pytest.raises(an.io.ReadError, match="year_column="):
        an.read_history(io.StringIO(text))
    history = an.read_history(io.StringIO(text), header_row=2, year_column=year_column)
    pd.testing.assert_frame_equal(history, EXPECTED)
    assert history.attrs["source"] == an.io.Source("the file", "", "Inflation, Fund", "percent")
