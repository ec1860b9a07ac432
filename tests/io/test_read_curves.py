"""Yield curves and FRED series in their publishers' layouts. The numbers are synthetic."""

import datetime as dt
import io
import pickle
import re
import zipfile

import pytest

import annuities as an
from reader_files import saved, xlsx

TREASURY = """Date,"1 Mo","1.5 Month","6 Mo","2 Yr","10 Yr","30 Yr"
07/15/2019,2.2,,2.1,1.8,2.1,2.6
07/03/2019,2.3,N/A,2.0,1.7,2.0,2.5
"""
BAA = "observation_date,BAA\n2019-06-01,4.5\n2019-07-01,4.25\n"
SPREAD = "DATE,BAA10Y\n2019-07-02,9\n2019-07-03,2.25\n"
SPREAD_AS_TEXT = "Series ID:  BAA10Y\n\nDATE        VALUE\n2019-07-02   9.00\n2019-07-03   2.25\n"


def read(content, *arguments, **keywords):
    return an.read_curve(io.StringIO(content), *arguments, **keywords)


def test_treasury_yields_reprice_to_par():
    curve = read(TREASURY, "2019-07-03")
    assert [curve.par_yield(years) for years in (1 / 12, 2, 10, 30)] == pytest.approx([0.023, 0.017, 0.02, 0.025])
    assert read(TREASURY, "latest").par_yield(10) == pytest.approx(0.021)


@pytest.mark.parametrize(
    "header", ["DATE,10 YR,5 YR", "observation_date,DGS10,DGS5", "NEW_DATE,BC_10YEAR,BC_5YEAR", "Date,DFII10,DFII5"]
)
def test_other_spellings_of_treasury_maturities(header):
    curve = read(f"{header}\n2021-03-01,-0.05,-0.14\n")
    assert [curve.par_yield(5), curve.par_yield(10)] == pytest.approx([-0.0014, -0.0005])


def test_the_h15_release_with_its_rows_of_units():
    content = "Series Description,Five years,Ten years\nUnit:,Percent:_Per_Year,Percent:_Per_Year\nMultiplier:,1,1\n"
    content += "Time Period,RIFLGFCY05_N.B,RIFLGFCY10_N.B\n2021-03-01,0.71,1.45\n2021-03-02,ND,ND\n"
    assert read(content).par_yield(10) == pytest.approx(0.0145)


def test_a_holiday_takes_the_last_date_within_a_week_and_says_so():
    with pytest.warns(UserWarning, match="no rates for 2019-07-10, so those of 2019-07-03"):
        assert read(TREASURY, dt.date(2019, 7, 10)) == read(TREASURY, "3 July 2019")
    with pytest.raises(an.ReadError, match="goes from 2019-07-03 to 2019-07-15"):
        read(TREASURY, "2019-07-11")
    with pytest.raises(an.ReadError, match="2 dates, 2019-07-03 to 2019-07-15: pass date="):
        read(TREASURY)


def test_day_against_month():
    content = "Date,1 Yr,10 Yr\n01/02/2024,4,5\n02/01/2024,3,4\n"
    with pytest.raises(an.ReadError, match="dayfirst=True or dayfirst=False"):
        read(content, "2024-02-01")
    assert read(content, "2024-02-01", dayfirst=True).par_yield(10) == pytest.approx(0.05)
    assert read(content, "2024-02-01", dayfirst=False).par_yield(10) == pytest.approx(0.04)


def test_federal_reserve_zero_yields_are_continuous():
    content = "Par yield,Coupon-Equivalent,SVENPYXX\n\nDate,BETA0,SVENPY01,SVENY01,SVENY10,SVENY30\n"
    curve = read(content + "1998-06-30,1.5,9,5.25,5.5,NA\n")
    assert curve.zero_rate([1, 10], "continuous") == pytest.approx([0.0525, 0.055])


def test_bank_of_england_takes_the_spot_curve():
    def sheet(title, rate):
        rows = [["", title], [], ["", "Maturity"], ["years:", 0.5, 1, 10], ["#VALUE!"]]
        return [*rows, [dt.date(2024, 5, 1), "", rate, rate + 1], [dt.date(2024, 5, 2)]]

    sheets = {"2. fwd curve": sheet("UK instantaneous nominal forward curve", 9)}
    sheets["3. spot, short end"] = sheet("UK nominal spot curve, short end", 8)
    sheets["4. spot curve"] = sheet("UK nominal spot curve", 4)
    assert an.read_curve(xlsx(sheets), "2024-05-01").zero_rate(10, "continuous") == pytest.approx(0.05)


def test_eiopa():
    def book():
        rows = [["", "Main menu", "Euro", "Sweden"], ["", "", "EUR_31_12_2023_SWP", "SE_31_12_2023_SWP"]]
        rows += [["", "Coupon_freq", 1, 1], ["", "LLP", 20, 10], ["", "VA"], ["", 1, 0.03, 0.02], ["", 2, 0.031, 0.021]]
        return xlsx({"RFR_spot_no_VA": rows, "RFR_spot_with_VA": rows})

    assert an.read_curve(book(), "2023-12-31", column="sweden", sheet=1).zero_rate(2) == pytest.approx(0.021)
    with pytest.raises(an.ReadError, match=r"sheet= with one of .*; and column= with one of 'Euro', 'Sweden'"):
        an.read_curve(book())


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("maturity,rate\n1,0.02\n10,0.04", an.Curve.from_zero([1, 10], [0.02, 0.04])),
        ("1,2.0\n10,4.0", an.Curve.from_zero([1, 10], [0.02, 0.04])),
        ("Tenor;Spot (%)\n6M;0,2\n10Y;0,4", an.Curve.from_zero([0.5, 10], [0.002, 0.004])),
        ("term (months),zero bps\n120,400\n12,200", an.Curve.from_zero([1, 10], [0.02, 0.04])),
        ("years,continuous zero rate\n1,2%\n10,4%", an.Curve.from_zero([1, 10], [0.02, 0.04], "continuous")),
        ("maturity,par yield\n1,2%\n10,4%", an.Curve.from_par([1, 10], [0.02, 0.04])),
        ("tenor,swap rate\n1Y,2%\n10Y*,4%", an.Curve.from_par([1, 10], [0.02, 0.04])),
        ("maturity,forward\n1,2%\n10,4%", an.Curve.from_forward([1, 10], [0.02, 0.04])),
        ("t,discount factor\n0,1\n1,0.98\n10,0.7", an.Curve.from_discount([1, 10], [0.98, 0.7])),
    ],
)
def test_plain_tables(content, expected):
    assert read(content).replace(name="") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("maturity,rate\n1,0.2\n10,0.6", "decimals or percent"),
        ("maturity,rate\n1,0.02\n1,0.03", "line 3, column 2 is a second, different rate"),
        ("maturity,rate\n1,0.02\nx,0.03\n5,0.04", "line 3, column 1 is 'x'"),
        ("maturity,rate\n1,0.02\n5,high", "line 3, column 2 is 'high'"),
        ("maturity,a,b\n1,0.02,0.03", "column= with one of 'a', 'b'"),
        ("Date,1 Yr,10 Yr\n2024-02-28,4,5\n2024-02-30,4,5", "must be a date"),
        ("age,q\n60,0.01\n61,0.02", "holds no yield curve"),
        ("DATE,DGS5,DFII10\n2021-03-01,1,2", "holds no yield curve"),
        (BAA, "use read_fred"),
        ("maturity,price\n1,98\n10,70", "kind='discount' for prices"),
        ("Date,1 Yr,10 Yr\n2024-10-06,4,5\n2024-11-06,4,5\n2024-12-06,4,5\n06/13/2024,4,5", "swapped their days"),
    ],
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(an.ReadError, match=message):
        read(content)


def test_fred():
    series = an.read_fred(io.StringIO("DATE,DGS10\n2018-07-05,2.84\n2018-07-04,.\n2018-07-03,2.83\n"))
    assert (series.name, series.index.day.tolist(), series.tolist()) == ("DGS10", [3, 5], [0.0283, 0.0284])
    assert an.read_fred(io.StringIO("Note,BAA,Date\n,%,\nchecked,\uff14.\uff15,2019-06-01\n")).tolist() == [0.045]
    prices = [["DATE", "CPI"], ["2018-07-01", 251.2]]
    assert an.read_fred(saved(prices), unit="level").tolist() == [251.2]
    with pytest.raises(an.ReadError, match="unit='level'"):
        an.read_fred(saved(prices))


@pytest.mark.parametrize("baa", [BAA, SPREAD, SPREAD_AS_TEXT, "DATE,AAA,BAA\n2019-07-01,3,4.25", 0.0425])
def test_the_corporate_curve_adds_the_baa_spread_at_ten_years_to_each_forward_rate(baa):
    curve = an.read_corporate_curve(io.StringIO(TREASURY), baa if baa == 0.0425 else io.StringIO(baa), "2019-07-03")
    starts, ends = [0, 5, 29, 50], [1 / 12, 6, 30, 51]
    assert curve.forward_rate(starts, ends) - read(TREASURY, "2019-07-03").forward_rate(starts, ends) == pytest.approx(
        0.0225
    )


def test_a_history_is_parsed_once_and_pickles():
    history = pickle.loads(pickle.dumps(an.read_curve_history(io.StringIO(TREASURY))))
    assert list(history.dates) == [dt.date(2019, 7, 3), dt.date(2019, 7, 15)]
    assert history.date_used("2019-07-06") == dt.date(2019, 7, 3)
    assert history.on("2019-07-15") == read(TREASURY, "2019-07-15")


def test_nominal_and_real_yields_in_one_download():
    content = "Time Period,RIFLGFCY05_N.M,RIFLGFCY10_N.M,RIFLGFCY05_XII_N.M,RIFLGFCY10_XII_N.M\n2021-03,1,2,-1,-0.5\n"
    with pytest.raises(an.ReadError, match="column= with one of 'nominal', 'real'"):
        read(content)
    assert [read(content, column=kind).par_yield(10) for kind in ("nominal", "real")] == pytest.approx([0.02, -0.005])


@pytest.mark.parametrize(
    "content",
    [
        "DATE,GS1,GS10\n2019-12-01,1,3\n2020-01-01,2,4\n2020-02-01,3,5",
        "Par yields\nMaturity,2019-12-01,2020-01-01,2020-02-01\n1,1,2,3\n10,3,4,5",
        "Par yields\nMaturity,,2019,2020\nYears,,Dec,Jan,Feb\n1,,1,2,3\n10,,3,4,5",
    ],
)
def test_monthly_curves_serve_their_month_with_dates_down_or_across(content):
    with pytest.warns(UserWarning, match="those of 2020-02-01"):
        assert read(content, "2020-02-29").par_yield(10) == pytest.approx(0.05)
    with pytest.raises(an.ReadError, match="covers 2019-12-01 to 2020-02-01"):
        read(content, "2020-03-01")


def test_a_column_that_may_be_a_maturity_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="column 4 is left out"):
        read("Date,1 Yr,10 Yr,20-year average\n2024-06-24,4,4.1,4.4")


def stored_as(result, asks_for_calculation, cell_type=""):
    """A workbook whose last rate is a formula, with the XML of its stored result replaced."""
    source, out = zipfile.ZipFile(xlsx({"T": [["maturity", "rate"], [1, 0.02], [10, "=B2*2"]]})), io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            part = re.sub(
                '<c r="B3".*?</c>', f'<c r="B3"{cell_type}><f>B2*2</f>{result}</c>', source.read(name).decode()
            )
            archive.writestr(name, part if asks_for_calculation else part.replace(' fullCalcOnLoad="1"', ""))
    return io.BytesIO(out.getvalue())


@pytest.mark.parametrize(("result", "asks_for_calculation"), [("", False), ("<v/>", True), ("<v>0</v>", True)])
def test_a_formula_without_a_result_is_no_blank(result, asks_for_calculation):
    with pytest.raises(an.ReadError, match="row 3, column 2 is a formula with no stored result"):
        an.read_curve(stored_as(result, asks_for_calculation))


def test_a_formula_with_a_result_is_that_result():
    assert an.read_curve(stored_as("<v>0.04</v>", True)).zero_rate(10) == pytest.approx(0.04)
    assert an.read_curve(stored_as("<v>0</v>", False)).zero_rate(10) == 0
    assert an.read_curve(stored_as("<v></v>", True, ' t="str"')).maturities.max() == 1


def test_decimals_are_not_taken_for_freds_percent():
    decimals = "date,baa\n2019-07-03,0.0425\n"
    with pytest.raises(an.ReadError, match="decimals or percent"):
        an.read_fred(io.StringIO(decimals))
    assert an.read_fred(io.StringIO(decimals), unit="decimal").tolist() == [0.0425]
    with pytest.raises(an.ReadError, match="must be above the Treasury's"):
        an.read_corporate_curve(io.StringIO(TREASURY), io.StringIO(decimals), "2019-07-03")
