"""Pointing a curve reader at a header or column, and what a curve says of its source."""

import copy
import io
import os
import pickle
import subprocess
import sys

import pytest

import annuities as an
from annuities._cli import main
from annuities.io import Source
from reader_files import xlsx

TREASURY = "Date,10 Yr,6 Mo\n2019-07-03,2,2.1\n2019-07-15,2.1,2.1\n"
TWO_TABLES = "Spot rates\nmaturity,rate\n1,2\n10,3\n\nPar yields\nmaturity,rate\n1,4\n10,5\n"


def read(content, *arguments, **keywords):
    return an.read_curve(io.StringIO(content), *arguments, **keywords)


def test_a_history_and_its_curves_say_what_was_read(tmp_path):
    (tmp_path / "rates.csv").write_text(TREASURY)
    history = pickle.loads(pickle.dumps(an.read_curve_history(tmp_path / "rates.csv")))
    steps = ("par yields with semiannual coupons, bootstrapped",)
    assert history.source == Source("rates.csv", "", "6 Mo to 10 Yr", "percent", steps)
    with pytest.warns(UserWarning, match="no rates for 2019-07-04"):
        assert history.on("2019-07-04").source.conversions == ("rates of 2019-07-03", *steps)
    book = xlsx({"Euro": [["term", "continuous zero (bps)"], [1, 200], [10, 300]]})
    expected = (
        "the file",
        "Euro",
        "continuous zero (bps)",
        "basis_points",
        ("zero rates with continuous compounding",),
    )
    assert an.read_curve(book).source == Source(*expected)


def test_the_corporate_curve_says_which_spread_it_has():
    curve = an.read_corporate_curve(io.StringIO(TREASURY), io.StringIO("DATE,BAA\n2019-07-01,4.25\n"), "2019-07-03")
    assert curve.source.conversions[-2:] == (
        "Baa spread added, from BAA in the file",
        "+2.25% on each annual forward rate",
    )


def test_a_fred_series_has_a_source_that_survives_copying_and_saving():
    series = an.read_fred(io.StringIO("DATE,DGS10_20240102\n2018-07-03,2.83\n"))
    for twin in (series, copy.deepcopy(series), pickle.loads(pickle.dumps(series))):
        assert twin.attrs["source"] == Source("the file", "", "DGS10_20240102", "percent")
    assert b"column 'DGS10_20240102'" in series.to_frame().to_parquet()


@pytest.mark.parametrize(
    ("content", "keywords"),
    [
        ("Rates\nLooptijd,Rente\n1,2\n10,3\n", {"maturity_column": "looptijd"}),
        ("Rates\nRente,Looptijd\n2,1\n3,10\n", {"maturity_column": 2}),
        ("Rates\nRente,Looptijd\n2,1\n3,10\n", {"maturity_column": "2", "header_row": 2}),
        ("Term,Months,Rate\n1,12,2\n2,120,3\n", {"maturity_column": "Months", "column": "Rate"}),
        ("2024-06-25,1,2\n2024-06-25,10,3\n", {"maturity_column": 2}),
        ("note\n" * 70 + "maturity,rate\n1,2\n10,3\n", {"header_row": 71}),
        (",1,10\n2024-06-25,2,3\n", {"header_row": 1, "kind": "zero"}),
        ("Saved,Dag,1Y,10Y\n2020-01-01,45468,2,3\n", {"date_column": "Dag", "kind": "zero"}),
        ("Saved,Dag,term,rate\n2020-01-01,2024-06-25,1,2\n2020-01-01,2024-06-25,10,3\n", {"date_column": 2}),
        ("term,rate\n1,2\nterm,rate\n10,3\n", {"header_row": 1}),
        (TWO_TABLES, {"header_row": 2}),
        ("maturity,spot up,spot,spot (%)\n1,4,2,4\n10,5,3,5\n", {"column": "spot"}),
    ],
    ids=lambda value: "" if isinstance(value, str) else "-".join(value),
)
def test_arguments_settle_any_layout(content, keywords):
    assert read(content, "2024-06-25", **keywords).zero_rate([1, 10]) == pytest.approx([0.02, 0.03])


def test_a_lower_table_takes_its_own_title():
    assert read(TWO_TABLES, header_row=7).par_yield(10) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("content", "keywords", "message"),
    [
        ("Looptijd,Rente\n1,2\n10,3\n", {}, "pass header_row=, maturity_column= or date_column="),
        ("Date,1 Yr,10 Yr\n", {}, "line 1 has maturities, but no dates stand below it"),
        (TWO_TABLES, {}, "second, different rate.*pass header_row="),
        ("term,spot\n1,2\nterm,par\n5,3\n", {}, "line 3 starts another table: pass header_row="),
        (TWO_TABLES, {"header_row": 5}, "no row of the file starts there: the next cells are on line 6"),
        (TWO_TABLES, {"header_row": 50}, "nothing after line 9"),
        (TWO_TABLES, {"header_row": 1}, "no yield curve where header_row is 1"),
        (TWO_TABLES, {"maturity_column": "tenor"}, "a label that one column has, such as 'maturity', 'rate'"),
        (TWO_TABLES, {"maturity_column": 3}, "a position up to 2"),
        ("maturity,rate\n1,2\n10,3\n", {"date_column": 1}, "no yield curve where date_column is 1"),
        (TREASURY, {"maturity_column": "Date"}, "no yield curve where maturity_column is 'Date'"),
        ("maturity,spot,spot up\n1,,4\n10,,5\n", {"column": "spot"}, "has rates only under 'spot up'"),
        ("<a><BC_1YEAR/></a>", {"header_row": 1}, "is XML and has no rows or columns"),
    ],
    ids=lambda value: "",
)
def test_errors_name_the_argument(content, keywords, message):
    with pytest.raises(an.ReadError, match=message):
        read(content, **keywords)


@pytest.mark.parametrize("keywords", [{"header_row": 0}, {"maturity_column": 0}, {"date_column": 1.5}])
def test_bad_pointers(keywords):
    with pytest.raises((ValueError, TypeError), match=next(iter(keywords))):
        read(TREASURY, **keywords)


@pytest.mark.parametrize(
    "rows",
    [
        [["maturity", "rate", "old rate"], [1, "=C2", 2], [10, "=C3", 3]],
        [["Date", "1 Yr", "10 Yr", "=C1"], ["2024-06-25", 2, 3, 4]],
        [["Date", "1 Yr", "10 Yr"], ["2024-06-25", 2, 3], ["=A2+1", "=B2", "=C2"]],
        [["maturity", "rate"], ["=1", 2], ["=10", 3]],
    ],
)
def test_formulas_without_results_are_never_passed_over(rows):
    with pytest.raises(an.ReadError, match="a formula with no stored result"):
        an.read_curve(xlsx({"One": rows}), "latest", column="rate" if rows[0][1] == "rate" else None)


@pytest.mark.parametrize(
    ("content", "keywords"),
    [
        ("Dag,BAA\n2024-06-25,5\n", {"date_column": "dag"}),
        ("Rates\nBAA,Dag\n5,2024-06-25\n", {"date_column": 2}),
        ("2024-06-25,5\n", {"date_column": 1}),
        (",BAA\nunit,percent\n2024-06-25,5\n", {"header_row": 1}),
        ("realtime_start_date,observation_date,BAA\n2024-07-01,2024-06-25,5\n", {}),
        ("DATE,BAA10Y,BAA,BAA (old)\n2024-06-25,1,5,6\n", {"column": "BAA"}),
    ],
)
def test_arguments_settle_any_series(content, keywords):
    series = an.read_fred(io.StringIO(content), **keywords)
    assert (series.index.strftime("%Y-%m-%d").tolist(), series.tolist()) == (["2024-06-25"], [0.05])


VALUE = ["value", "--age", "65", "--sex", "male"]


def test_the_command_asks_for_options_and_prints_the_source(tmp_path, capsys):
    (path := tmp_path / "curve.csv").write_text("Real rates\nLooptijd,Rente\n1,2\n10,3\n")
    assert main([*VALUE, "--curve", str(path)]) == 1
    assert "--curve-header-row, --curve-maturity-column or --curve-date-column." in capsys.readouterr().err
    assert main([*VALUE, "--curve", str(path), "--curve-header-row", "2", "--curve-maturity-column", "1"]) == 0
    printed = capsys.readouterr()
    assert "curve.csv, column 'Rente', unit percent; real zero rates" in " ".join(printed.out.split())
    assert "use --real-curve" in printed.err


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, file names are Unicode in any locale")
def test_accented_arguments_and_output_under_an_ascii_locale(tmp_path):
    path = os.fsencode(tmp_path) + "/Österreich.csv".encode()
    with open(path, "wb") as file:
        file.write("Laufzeit,Österreich,Türkei\n1,2,30\n10,3,20\n".encode())
    command = [sys.executable, "-m", "annuities", *VALUE, "--curve", path, "--curve-column", "Türkei".encode()]
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(command, env=os.environ | locale, capture_output=True, encoding="utf-8", check=True)
    assert "Österreich.csv, column 'Türkei'" in " ".join(done.stdout.split())


def test_accented_output_to_an_ascii_stream(tmp_path, monkeypatch):
    (path := tmp_path / "curve.csv").write_text("Laufzeit,Türkei\n1,2\n10,3\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main([*VALUE, "--curve", str(path)]) == 0
    assert "Türkei" in out.buffer.getvalue().decode()
