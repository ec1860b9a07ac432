"""Exact ages from dates of birth, against a twin written with `datetime`."""

import calendar
import datetime as dt

import numpy as np
import pandas as pd
import pytest

import annuities as an

# Survivors fall in a straight line to 0 at 180, so at no interest a continuous annuity is worth (180 - age) / 2.
DE_MOIVRE = an.LifeTable.from_survivors(np.arange(180, -1, -1))


def birthday(born, year):
    is_missing = (born.month, born.day) == (2, 29) and not calendar.isleap(year)
    return dt.date(year, 3, 1) if is_missing else born.replace(year=year)


def exact_age(born, on):
    year = on.year - (birthday(born, on.year) > on)
    last, following = birthday(born, year), birthday(born, year + 1)
    return year - born.year + (on - last) / (following - last)


def ages(births, **keywords):
    frame = births if isinstance(births, pd.DataFrame) else pd.DataFrame({"birth_date": births})
    valued = an.value_frame(
        frame, table=DE_MOIVRE, rate=0, frequency="continuous", measures=["annuity_factor"], **keywords
    )
    return (180 - 2 * valued["annuity_factor"]).tolist()


def close(births, dates):
    return pytest.approx(list(map(exact_age, births, dates)), abs=1e-9)


def days_around(year):
    return [dt.date(year, *start) + dt.timedelta(day) for start in [(2, 27), (12, 30)] for day in range(5)]


@pytest.mark.parametrize("year", [1899, 1900, 1999, 2000, 2023, 2024, 2099, 2100])
def test_leap_days_and_the_turns_of_centuries(year):
    births = [
        day for born in (1896, 1900, 1960, 1999, 2000, 2096) if 1 < year - born < 150 for day in days_around(born)
    ]
    for date in days_around(year):
        assert ages(pd.to_datetime(births), date=date) == close(births, [date] * len(births)), date


def test_each_row_may_have_its_own_date():
    random = np.random.default_rng(11)
    births = [dt.date(1880, 1, 1) + dt.timedelta(day) for day in random.integers(0, 80_000, 2000).tolist()]
    dates = [
        born + dt.timedelta(days) for born, days in zip(births, random.integers(0, 40_000, 2000).tolist(), strict=True)
    ]
    assert ages(pd.DataFrame({"birth_date": pd.to_datetime(births), "date": pd.to_datetime(dates)})) == close(
        births, dates
    )
    later = [date for date in dates if 1961 < date.year < 2100]
    assert ages(pd.DataFrame({"date": later}), birth_date="1960-02-29") == close(
        [dt.date(1960, 2, 29)] * len(later), later
    )


MOMENTS = pd.Series(pd.to_datetime(["1960-02-29 23:30", "1969-12-31 00:10", "1985-07-04 12:00"]))
DAYS, TODAY = MOMENTS.dt.date.tolist(), dt.date(2025, 2, 28)
FORMS = {
    **{unit: MOMENTS.astype(f"datetime64[{unit}]") for unit in ("s", "ms", "us", "ns")},
    **{unit: MOMENTS.to_numpy().astype(f"datetime64[{unit}]") for unit in ("D", "h", "m")},
    **{zone: MOMENTS.dt.tz_localize(zone) for zone in ("America/Los_Angeles", "Asia/Tokyo")},
    "dates": pd.Series(DAYS),
    "arrow dates": pd.Series(DAYS, dtype="date32[pyarrow]"),
    "arrow moments": MOMENTS.astype("timestamp[us][pyarrow]"),
    "categories": MOMENTS.astype("category"),
    "text": pd.Series(map(str, DAYS)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_type_of_column_gives_the_local_day(form):
    column = pd.Series(FORMS[form])
    assert ages(column, date=TODAY) == close(DAYS, [TODAY] * 3)
    assert ages(column[:1], date=TODAY) == close(DAYS[:1], [TODAY])
    with_gap = pd.DataFrame({"birth_date": column.mask(column.index == 1), "age": [None, 40, None]})
    assert ages(with_gap, date=TODAY) == pytest.approx([exact_age(DAYS[0], TODAY), 40, exact_age(DAYS[2], TODAY)])
    with pytest.raises(an.BookError, match=r"row 1, column 'age': age is missing"):
        ages(with_gap.drop(columns="age"), date=TODAY)


def test_a_birth_after_the_date_is_a_bad_row():
    with pytest.raises(an.BookError, match=r"row 2.*age is -"):
        ages(MOMENTS, date="1980-01-01")


def test_the_year_of_birth_picks_the_cohort_and_a_blank_spouse_is_nobody():
    births = dt.date(1959, 12, 31), dt.date(1963, 1, 1)
    frame = pd.DataFrame(
        {"birth_date": pd.to_datetime([births[0]] * 2), "spouse_birth_date": pd.to_datetime([None, births[1]])}
    )
    found = an.value_frame(frame.assign(sex="m", spouse_sex=[None, "f"]), rate=0.04, date=TODAY)["annuity_factor"]
    him, her = (
        an.Life(an.tables.ssa_cohort(sex, born.year), exact_age(born, TODAY))
        for sex, born in zip(("male", "female"), births, strict=True)
    )
    assert found.tolist() == pytest.approx(
        [an.annuity_factor(an.Annuity(), each, 0.04) for each in (him, an.Couple(him, her))]
    )
