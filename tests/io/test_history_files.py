import io

import pandas as pd
import pytest

import annuities as an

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
