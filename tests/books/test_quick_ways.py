"""The quick ways to read a row or a column and to add results, against the general ways and pandas's own."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import annuities as an

BIRTHS = ["1960-12-31", None, "1950-12-31"]
DAYS = [dt.date.fromisoformat(day) if day else None for day in BIRTHS]
DATE_COLUMNS = {
    "text": pd.Series(BIRTHS),
    "objects": pd.Series(BIRTHS, dtype=object),
    "empty text": pd.Series([day or "" for day in BIRTHS], dtype=pd.ArrowDtype(pa.large_string())),
    "mixed spellings": pd.Series(["1960-12-31", "n/a", "31 Dec 1950"]),
    "mixed types": pd.Series([DAYS[0], None, 19501231]),
    "categories": pd.Series(BIRTHS, dtype="category"),
    "dates": pd.Series(DAYS),
    "date32": pd.Series(DAYS, dtype=pd.ArrowDtype(pa.date32())),
    "date64": pd.Series(DAYS, dtype=pd.ArrowDtype(pa.date64())),
    "timestamps": (pd.to_datetime(pd.Series(BIRTHS)) + pd.Timedelta(hours=23)).astype(
        pd.ArrowDtype(pa.timestamp("us"))
    ),
    "a time zone": pd.to_datetime(pd.Series(BIRTHS)).dt.tz_localize(dt.timezone(dt.timedelta(hours=9))),
}
CELLS = [
    ("age", 70), ("age", np.float32(70.1)), ("age", Decimal("70.5")), ("age", "70,5"), ("age", True), ("age", -1),
    ("age", np.inf), ("age", None), ("age", 10**400), ("term", np.inf), ("sex", "F"), ("sex", "x"), ("sex", 1),
    ("sex", pd.NA), ("contingent", True), ("contingent", 1.0), ("escalation (%)", 2), ("frequency", 2.5),
    ("frequency", "weekly"), ("steps", 2), ("rate", 0.03), ("indexation", an.Indexed(cap=0.01)),
    ("birth_date", "1960-02-30"), ("birth_date", pd.NaT), ("birth_date", pd.Timestamp("1960-06-30 23:00")),
    ("birth_date", "1500-01-01"),
]  # fmt: skip


def valued(frame, **keywords):
    return an.value_frame(frame, **{"rate": 0.05, "date": "2025-12-31", "premium": 100_000} | keywords)


@pytest.mark.parametrize("form", DATE_COLUMNS)
def test_dates_in_any_form_give_their_ages(form):
    found = valued(pd.DataFrame({"birth_date": DATE_COLUMNS[form], "age": [None, 70, None]}), sex="m")
    lives = [an.Life(an.tables.ssa_cohort("male", 2025 - age), age) for age in (65, 70, 75)]
    expected = [an.annuity_factor(an.Annuity(), life, 0.05) for life in lives]
    assert found["annuity_factor"].tolist() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("day", ["1960-02-30", "1060-01-01"])
def test_a_bad_date_among_plain_ones_is_named(day):
    found = valued(pd.DataFrame({"birth_date": ["1960-01-01", day]}), sex="m", errors="column")
    assert found["error"].isna().tolist() == [True, False]
    assert found["error"][1].startswith(f"birth_date is '{day}'")


@pytest.mark.parametrize(("label", "cell"), CELLS, ids=lambda each: str(each)[:20])
def test_one_row_is_read_as_it_is_among_others(label, cell):
    cells = pd.Series([cell] * 2, dtype=object if type(cell) is int and cell > 1e300 else None)
    frame = pd.DataFrame({"age": 65.5, "sex": "male", "payout": 700, label: cells})
    alone, together = (valued(rows, inflation=0.02, errors="column") for rows in (frame[:1], frame))
    pd.testing.assert_frame_equal(alone, together[:1], check_exact=True)


@pytest.mark.parametrize("dtype", ["int64", "Int64", "int64[pyarrow]"])
def test_a_row_of_numbers_keeps_each_column_s_type(dtype):
    frame = pd.DataFrame({"policy": [2**62 + 1], "table": [1]}, dtype=dtype).assign(age=65.5)
    table = an.tables.standard_ultimate()
    expected = an.annuity_factor(an.Annuity(), an.Life(table, 65.5), 0.05)
    assert valued(frame, table={"1": table})["annuity_factor"][0] == pytest.approx(expected)


def test_categories_that_no_row_has_do_no_harm():
    frame = pd.DataFrame({"age": 65, "sex": ["f", "m"]})
    coded = frame.astype({"sex": pd.CategoricalDtype(["unknown", "m", "f"])})
    assert valued(coded)["annuity_factor"].tolist() == valued(frame)["annuity_factor"].tolist()


def with_attrs(frame):
    frame.attrs["plan"] = "A"
    return frame


@pytest.mark.parametrize("rows", [0, 1, 3])
@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.rename_axis(index="policy", columns="field"),
        lambda frame: frame.set_axis([7] * len(frame)),
        lambda frame: frame.set_axis(pd.date_range("2025", periods=len(frame))[::-1]),
        lambda frame: frame.set_axis(pd.MultiIndex.from_arrays([frame.index, frame.index])),
        lambda frame: frame.set_axis(frame.columns.astype(object), axis=1),
        lambda frame: frame.rename(columns={"note": 1}),
        lambda frame: frame.set_flags(allows_duplicate_labels=False),
        with_attrs,
    ],
)
def test_results_are_added_as_by_assign_to_a_copy(change, rows):
    frame = change(pd.DataFrame({"age": [65.0] * 3, "sex": "m", "note": None})[:rows])
    before, found = frame.copy(), valued(frame)
    expected = frame.assign(**{name: found[name].to_numpy() for name in ("annuity_factor", "fair_payout")})
    pd.testing.assert_frame_equal(found, expected, check_index_type=True, check_column_type=True)
    assert found.attrs == frame.attrs | {"reading": found.attrs["reading"]}
    names = list(frame.index.names), frame.columns.name
    found.iloc[:, 0] = 1.0
    found.index.names, found.columns.name = [f"level {n}" for n in range(frame.index.nlevels)], "changed"
    pd.testing.assert_frame_equal(frame, before)
    assert (list(frame.index.names), valued(frame).columns.name) == names
