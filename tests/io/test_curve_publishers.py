"""Curves under central banks' codes and in the US Treasury's XML. The numbers are synthetic."""

import datetime as dt
import io
import math

import pytest

import annuities as an
from reader_files import xlsx


def read(content, *arguments, **keywords):
    return an.read_curve(io.StringIO(content), *arguments, **keywords)


@pytest.mark.parametrize(
    "names", ["WGS3MO,WGS10YR", "GS3M,GS10", "DGS3MO_20240102,DGS10_20240103", "wgs3mo_20240102,wgs10yr_20240102"]
)
def test_freds_names(names):
    curve = read(f"observation_date,{names}\n2023-12-29,5.4,3.9\n")
    assert [curve.par_yield(0.25), curve.par_yield(10)] == pytest.approx([0.054, 0.039])


def test_vintages_and_real_yields_are_curves_of_their_own():
    names = "DGS5_20240102,DGS5_20240103,DGS10_20240102,DGS10_20240103,WFII5,WFII10"
    content = f"observation_date,{names}\n2023-12-29,3,3.1,4,4.1,1,2\n"
    with pytest.raises(an.ReadError, match="'nominal 20240102', 'nominal 20240103', 'real'"):
        read(content)
    assert [read(content, column=name).par_yield(10) for name in ("20240103", "real")] == pytest.approx([0.041, 0.02])


@pytest.mark.parametrize(
    ("names", "values"),
    [("WBAA,WAAA", "6,5"), ("BAA10Y_20240102", "2"), ("DBAA_20240103,DBAA_20240102", "6,7"), ("BAAFF,BAA", "9,6")],
)
def test_freds_names_for_baa(names, values):
    treasury, baa = "DATE,WGS1YR,WGS10YR\n2023-12-29,4,4\n", f"DATE,{names}\n2023-12-29,{values}\n"
    curve = an.read_corporate_curve(io.StringIO(treasury), io.StringIO(baa))
    assert curve.zero_rate(10) == pytest.approx(1.02**2 - 1 + 0.02)


def test_the_spread_over_the_federal_funds_rate_is_no_baa_yield():
    with pytest.raises(an.ReadError, match="needs one Baa yield"):
        an.read_corporate_curve(io.StringIO("1,4\n10,4"), io.StringIO("DATE,BAAFF\n2023-12-29,5\n"))


def test_bank_of_canada():
    content = "Date, ZC025YR, ZC1000YR, \n2024-03-01, 0.0495000000, 0.0347000000, \n2024-03-04, na, na, \n"
    assert read(content).discount([0.25, 10]) == pytest.approx([math.exp(-0.0495 / 4), math.exp(-0.347)])
    with pytest.raises(an.ReadError, match="decimals or percent"):
        read("Date,ZC025YR,ZC1000YR\n2024-03-01,4.95,3.47\n")


def australian(titles, codes, values):
    def described(name, text):
        return [name, *[text] * len(codes)]

    rows = [["F17 INTEREST RATES"], ["Title", *titles], described("Frequency", "Daily"), described("Units", "Per cent")]
    rows += [[], described("Source", "RBA"), described("Publication date", "05-Jul-2024"), ["Series ID", *codes]]
    return [*rows, ["28-Jun-2024", *values]]


def f17(letter, title, values):
    titles = [f"Zero-coupon {title} \u2013 {years} yrs" for years in (0, 0.25, 10)]
    return australian(titles, [f"FZC{letter}{hundredths}D" for hundredths in (0, 25, 1000)], values)


def test_reserve_bank_of_australias_zero_curves():
    sheets = {"Discount factors": f17("D", "discount factor", [1, 0.99, 0.65]), "Notes": [["Daily"]]}
    sheets |= {"Forward rates": f17("F", "forward rate", [4, 4, 5]), "Yields": f17("Y", "yield", [4.35, 4.3, 4.4])}
    for keywords in ({}, {"header_row": 2}):
        assert an.read_curve(xlsx(sheets), **keywords).zero_rate([0.25, 10], "continuous") == pytest.approx(
            [0.043, 0.044]
        )
    assert an.read_curve(xlsx(sheets), sheet="Discount factors").discount(10) == pytest.approx(0.65)
    with pytest.raises(an.ReadError, match="instantaneous forward rates"):
        an.read_curve(xlsx(sheets), sheet="Forward rates")


def test_reserve_bank_of_australias_bond_yields_leave_out_the_indexed_bond():
    titles = [f"Australian Government {bond} bond" for bond in ("2 year", "10 year", "Indexed")]
    sheets = {"Data": australian(titles, ["FCMYGBAG2D", "FCMYGBAG10D", "FCMYGBAGID"], [4.1, 4.3, 1.9])}
    curve = an.read_curve(xlsx(sheets), "2024-06-28")
    assert [curve.par_yield(years) for years in curve.maturities] == pytest.approx([0.041, 0.043])
    assert an.read_fred(xlsx(sheets), column="FCMYGBAGID").tolist() == [0.019]


def feed(*entries):
    def fields(entry):
        return "".join(f"<d:{name}>{text}</d:{name}>" if text else f'<d:{name} m:null="true"/>' for name, text in entry)

    body = "".join(
        f"<entry><content><m:properties>{fields(e.items())}</m:properties></content></entry>" for e in entries
    )
    return f'<?xml version="1.0"?><feed xmlns="a" xmlns:d="d" xmlns:m="m"><title>DailyTreasuryData</title>{body}</feed>'


def test_the_treasurys_feed():
    day = {"Id": 1, "NEW_DATE": "2004-06-25T00:00:00", "BC_1_5MONTH": "1.2", "BC_10YEAR": "4.66", "BC_30YEAR": None}
    closed = {"NEW_DATE": "2004-06-28T00:00:00", "BC_1_5MONTH": "0", "BC_10YEAR": "0.00"}
    curve = read(feed(day | {"BC_30YEARDISPLAY": "0"}, closed), "2004-06-25")
    assert curve.maturities.tolist() == [0.125, 10]
    assert [curve.par_yield(0.125), curve.par_yield(10)] == pytest.approx([0.012, 0.0466])
    assert an.read_curve_history(io.StringIO(feed(day, closed))).dates == (dt.date(2004, 6, 25),)
    with pytest.raises(an.ReadError, match="entry 2, BC_10YEAR is 'high'"):
        read(feed(day, day | {"BC_10YEAR": "high"}))


@pytest.mark.parametrize(("date", "prefix"), [("BID", "BC"), ("TIPS", "TC")])
def test_the_treasurys_yield_xml(date, prefix):
    yields = f"<G_CAT><{prefix}_5YEAR>-0.14</{prefix}_5YEAR><{prefix}_10YEAR>0.05</{prefix}_10YEAR></G_CAT>"
    day = f"<{date}_CURVE_DATE>01-MAR-21</{date}_CURVE_DATE><LIST>{yields}</LIST><NEW_DATE>03-01-2021</NEW_DATE>"
    curve = read(f"<QR><LIST_G_NEW_DATE><G_NEW_DATE>{day}</G_NEW_DATE></LIST_G_NEW_DATE></QR>", "2021-03-01")
    assert [curve.par_yield(5), curve.par_yield(10)] == pytest.approx([-0.0014, 0.0005])
    assert ("real par yields" in str(curve.source)) == (prefix == "TC")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (feed({"INDEX_DATE": "2024-01-02", "ROUND_B1_CLOSE_4WK_2": 5}), "holds no nominal or real par yield curve"),
        (feed({"BC_1YEAR": 4, "BC_2YEAR": 4}), "entry 1 has no date"),
        (feed({"BC_1YEAR": 4})[:-9], "damaged XML"),
        ('<!DOCTYPE a [<!ENTITY e "4">]><a><BC_1YEAR>&e;</BC_1YEAR></a>', "not expanded"),
        ('{"observations": [{"d": "2024-01-02"}]}', "is JSON"),
    ],
    ids=lambda text: text[-12:],
)
def test_other_downloads_are_refused_for_what_they_are(content, message):
    with pytest.raises(an.ReadError, match=message):
        read(content)


def test_european_central_bank_by_observation_or_across():
    rates = {"BETA0": 1.2, "IF_1Y": 9, "IF_10Y": 9, "PY_1Y": 8, "PY_10Y": 8, "SR_1Y6M": 2.5, "SR_10Y": 3}
    keys = {f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.{name}": rate for name, rate in rates.items()}
    down = "KEY,FREQ,TIME_PERIOD,OBS_VALUE,DECIMALS\n" + "".join(f"{k},B,2024-06-25,{r},6\n" for k, r in keys.items())
    across = "DATE,TIME PERIOD," + ",".join(f"AAA yield curve ({key})" for key in keys)
    across += "\n2024-06-25,25 Jun 2024," + ",".join(map(str, rates.values()))
    for content in (down, across):
        assert read(content, "2024-06-25").zero_rate([1.5, 10], "continuous") == pytest.approx([0.025, 0.03])


def test_bundesbank():
    codes = [f"BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R{term}.R.A.A._Z._Z.A" for term in ("005X", "10XX")]
    content = '"";' + ";".join(f"{code};{code}_FLAGS" for code in codes) + "\n" + "Einheit;Prozent;;Prozent;\n" * 6
    content += "Dezimalstellen;2;;2;\n2024-06-21;3,40;;2,45;\n2024-06-22;.;Kein Wert;.;Kein Wert\n"
    assert read(content).zero_rate([0.5, 10]) == pytest.approx([0.034, 0.0245])


def test_swiss_national_bank():
    rows = "".join(f"2024-06-25;{term};{rate}\n" for term, rate in [("1J", 0.9), ("10J0", 0.7), ("10J1", 2), ("K", 1)])
    content = f"CubeId;rendoblid\nPublishingDate;2024-07-01 14:30\n\nDate;D0;Value\n{rows}"
    with pytest.raises(an.ReadError, match="pass compounding="):
        read(content)
    assert read(content, compounding="annual").zero_rate([1, 10]) == pytest.approx([0.009, 0.007])


@pytest.mark.parametrize(
    "content",
    [
        "Interest Rate (June 2024),,,(Unit : %)\nDate,1Y,10Y,40Y\n2024/6/25,0.155,0.998,-\n",
        "国債金利情報 (令和6年6月),,,(単位 : %)\n基準日,1年,10年,40年\nR6.6.25,0.155,0.998,-\n",
    ],
    ids=["English", "Japanese"],
)
def test_japans_ministry_of_finance(content):
    curve = an.read_curve(io.BytesIO(content.encode("cp932")), "2024-06-25")
    assert [curve.par_yield(1), curve.par_yield(10)] == pytest.approx([0.00155, 0.00998])


def test_headers_that_differ_only_in_their_maturity_make_a_curve():
    content = "Date,Swap 1 year,Swap 10 years,bund_1y,bund_10y\n2024-06-25,3,4,2,2.5\n"
    assert read(content, column="swap").par_yield(10) == pytest.approx(0.04)
    with pytest.raises(an.ReadError, match="bund does not say what its rates are"):
        read(content, column="bund")


def test_a_phrase_overrules_the_title():
    content = "Zero rates\nDate,Zero-coupon {0} 1 yr,Zero-coupon {0} 10 yrs\n2024-06-25,0.96,0.65\n"
    assert read(content.format("discount factor")).discount(10) == pytest.approx(0.65)
    with pytest.raises(an.ReadError, match="pass kind="):
        read(content.format("forward rate"))


def test_months_are_not_taken_for_years_in_silence():
    with pytest.warns(UserWarning, match="read as years"):
        read("Date,3,12,24,36,120\n2000-12-29,5.8,5.4,5.1,5.1,5.1\n", kind="zero")
