"""What a book says that it read, what it warns of, and frames of other libraries."""

import datetime as dt
import io
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import annuities as an
from sample_books import mixed_book

MAN = an.Life(an.tables.ssa_cohort("male", 1960), 65)


def valued(columns=None, /, **keywords):
    frame = pd.DataFrame({"age": 65, "sex": "m"} | (columns or {"id": [1]}))
    return an.value_frame(frame, **{"rate": 0.05, "year": 2025} | keywords)


def factors(*escalations):
    return pytest.approx([an.annuity_factor(an.Annuity(escalation=each), MAN, 0.05) for each in escalations])


def test_the_reading_names_columns_assumptions_and_sources():
    table = an.read_life_table(io.StringIO("age,qx\n64,0.2\n65,0.3\n66,1\n"))
    curve = an.read_curve(io.StringIO("maturity,zero rate (%)\n1,2\n9,3\n"))
    said = []
    found = valued({7: ["a"], "COLA %": 2, "certain": None}, table=table, rate=curve, certain=1, report=said.append)
    reading = found.attrs["reading"]
    assert said == [reading]
    assert reading.columns == {"age": "age", "sex": "sex", "escalation": "COLA %", "certain": "certain"}
    assert (reading.ignored, reading.notes) == (["7"], ["COLA % is in percent", "a blank cell means escalation 0"])
    assert "column 'qx'" in reading.assumed["table"]
    assert "unit percent" in reading.assumed["rate"]
    assert (reading.assumed["certain"], reading.assumed["timing"]) == ("1 where blank", "arrears")
    assert json.loads(json.dumps(reading)) == reading
    assert b"annuities" not in pickle.dumps(found)


@pytest.mark.parametrize(
    "label",
    [
        "Gtd",
        "No of Guaranteed Payments",
        "Annuity Type",
        "Sp DOB",
        "age2",
        "Date of Death",
        "Spouse's Pension",
        "PaymentOption",
        "Pop-Up Amt",
        "CPI linked",
        "Lump Sum",
        "Monthly Income",
        "escalaton",
        "Bene Birth",
    ],
)
def test_an_ignored_column_that_looks_like_a_term_is_named(label):
    with pytest.warns(an.BookWarning, match=f"column {label!r} is not read") as caught:
        valued({label: [1]})
    assert caught[0].filename == __file__
    assert valued({label: [1]}, ignore=[label]).attrs["reading"].ignored == [label]


def test_other_columns_pass_in_silence_and_our_own_names_win():
    labels = [
        "Spouse Name",
        "Pension ID",
        "salary",
        "Hire Date",
        "Issue Age",
        "Termination Date",
        "Term Date",
        "Retirement Plan",
        "Issue Date",
    ]
    found = valued(dict.fromkeys(labels, 0.01) | {"escalation": [0.02]})
    assert (found.attrs["reading"].ignored, found["annuity_factor"].tolist()) == (labels, factors(0.02))
    with pytest.warns(an.BookWarning, match="'(COLA|Pension Increase)' is not read") as caught:
        assert valued({"COLA": [0.01], "Pension Increase": 0.02})["annuity_factor"].tolist() == factors(0)
    assert len(caught) == 2
    with pytest.warns(an.BookWarning, match="'COLA' is not read"):
        assert valued({"COLA": [0.01]}, escalation=0.02)["annuity_factor"].tolist() == factors(0.02)
    with pytest.warns(an.BookWarning, match="'COLA' is not read"):
        assert valued({"COLA": [0.01], "escalation": 0.02})["annuity_factor"].tolist() == factors(0.02)


@pytest.mark.parametrize(
    ("columns", "keywords", "settled_by"),
    [
        ({"payout": [600]}, {}, {"premium": 1e5}),
        ({"payout": [600], "refund": "cash"}, {"measures": ["present_value"]}, {"premium": 1e5}),
        ({"spouse_age": [60], "spouse_sex": "f"}, {"hazard": 1.5}, {"spouse_hazard": 1}),
        ({"escalation": [0.05, "5%"]}, {}, {"units": {"escalation": "decimal"}}),
    ],
)
def test_a_default_that_matters_is_warned_of_until_it_is_confirmed(columns, keywords, settled_by):
    with pytest.warns(an.BookWarning, match=f"{next(iter(settled_by))}="):
        warned = valued(columns, **keywords)
    pd.testing.assert_frame_equal(warned, valued(columns, **keywords, **settled_by))
    assert warned[list(columns)].equals(pd.DataFrame(columns))


def test_fractions_under_a_percent_heading():
    """The factors are from an independent implementation."""
    text = "age,sex,spouse_age,spouse_sex,survivor_pct\n66,M,63,F,0.6667\n70,F,72,M,0.5\n68,M,68,F,1.0\n"
    book, basis = pd.read_csv(io.StringIO(text)), {"rate": 0.05, "year": 2025}
    with pytest.warns(an.BookWarning, match="'survivor_pct' is headed as percent.*read as fractions"):
        found = an.value_frame(book, **basis)
    in_percent = an.value_frame(book.assign(survivor_pct=[66.67, 50, 100]), **basis)
    for each in (found, in_percent, an.value_frame(book, units={"survivor": "decimal"}, **basis)):
        assert each["annuity_factor"].tolist() == pytest.approx([13.0036, 10.2304, 13.4147], abs=5e-5)
    tiny = an.value_frame(book, units={"survivor": "percent"}, **basis)
    assert tiny["annuity_factor"].tolist() == pytest.approx([10.0387, 7.9645, 9.0407], abs=5e-5)
    with pytest.raises(an.BookError, match=r"row 1.*may be a decimal"):
        an.value_frame(book.assign(survivor_pct=[66.67, 0.5, 100]), **basis)


@pytest.mark.parametrize("cells", [[0.05, 0.0], ["0.05", "0%"], [0.05, "5%"]])
def test_small_rates_under_a_percent_heading_are_a_question(cells):
    with pytest.raises(ValueError, match=r"may mean 0\.05% or 5%: say which with units="):
        valued({"escalation (%)": cells})
    for unit, rate in {"decimal": 0.05, "percent": 0.0005}.items():
        assert valued({"escalation (%)": cells}, units={"escalation": unit})["annuity_factor"][:1].tolist() == factors(
            rate
        )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"units": {"age": "percent"}}, "the unit of age"),
        ({"units": {"sex": "years"}}, "holds no numbers"),
        ({"units": {"certain": "months"}}, "no such column"),
        ({"ignore": ["absent"]}, "ignore has the column 'absent'"),
        ({"report": True}, "report must be a function"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        valued(**keywords)


@pytest.mark.parametrize("rows", [0, 1, 150])
@pytest.mark.parametrize("library", ["polars", "table", "batch"])
def test_polars_and_arrow_frames_come_back_as_such(library, rows):
    book = mixed_book(150).assign(date=dt.date(2025, 6, 30), big=2**62 + 1)
    book.loc[5, "sex"] = "x"
    table = pa.Table.from_pandas(book[:rows], pa.Schema.from_pandas(book))
    frame = {
        "polars": pl.from_arrow(table),
        "table": table,
        "batch": pa.record_batch([each.combine_chunks() for each in table.columns], table.schema),
    }[library]
    if library == "polars":
        frame = frame.with_columns(pl.col("spouse_sex").cast(pl.Categorical))
    found, expected = (an.value_frame(each, rate=0.04, errors="column") for each in (frame, book[:rows]))
    assert type(found) is type(frame)
    assert found.select(list(book)).equals(frame)
    found = found.to_arrow() if library == "polars" else found
    assert found["irr"].to_pylist() == [None if np.isnan(each) else each for each in expected["irr"]]
    assert found["error"].null_count == rows - (rows > 5)
    if library != "polars":
        assert json.loads(found.schema.metadata[b"reading"])["ignored"] == ["policy", "big"]


def test_other_libraries_name_bad_rows_and_add_up():
    frame = pl.DataFrame({"age": [65, -1], "sex": [b"m", b"f"], "payout": 100, "plan": ["A", "B"]})
    with pytest.raises(an.BookError, match="row 1, column 'age'"):
        an.value_frame(frame, rate=0.05, year=2025, premium=1)
    total = an.PolicyBook(frame[:1], group_by="plan", year=2025).totals(0.05).loc["A", "present_value"]
    assert [total / 1200] == factors(0)
    with pytest.raises(TypeError, match=r"collect\(\)"):
        an.value_frame(frame.lazy(), rate=0.05)


def test_a_dataset_keeps_its_labels():
    grid = xr.Dataset(
        {"escalation": ("product", [0, 0.02]), "note": ("other", [1, 2, 3])},
        {"product": ["level", "rising"], "sex": ["female", "male"], "age": 65},
    )
    found = an.value_frame(grid, rate=0.05, year=2025)
    assert set(found["annuity_factor"].dims) == {"product", "sex"}
    assert found["annuity_factor"].sel(sex="male").values.tolist() == factors(0, 0.02)
    assert found[list(grid.data_vars)].assign_coords(grid.coords).equals(grid)
    with pytest.raises(an.BookError, match=r"row \('rising', 'female'\), column 'escalation'"):
        an.value_frame(grid.assign(escalation=("product", [0, 3])), rate=0.05, year=2025)


def test_types_that_python_or_arrow_cannot_hold():
    wide = pl.DataFrame({"age": pl.Series([65], dtype=pl.Int128), "sex": "m"})
    assert an.value_frame(wide, rate=0.05, year=2025)["annuity_factor"].to_list() == factors(0)
    far = pa.table({"birth_date": pa.array([3_000_000, 0], pa.date32()), "sex": ["m", "m"]})
    with pytest.raises(an.BookError, match="row 0, column 'birth_date'"):
        an.value_frame(far, rate=0.05, date="2025-06-30")
    with pytest.raises(TypeError, match="group_by names a column of lists"):
        an.PolicyBook(pd.DataFrame({"age": 65, "tags": [[1], [2]]}), group_by="tags", sex="m", year=2025, payout=1)
