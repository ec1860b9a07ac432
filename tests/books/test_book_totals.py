"""A `PolicyBook` against the sum of its policies' own cash flows."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import annuities as an

TABLE = an.tables.standard_ultimate().truncated(100)
PERIODS = {"year": 1, "quarter": 4, "month": 12}
#: Each row's terms, and the yearly rise that they give at an inflation of 3%.
ROWS = [
    ({}, 0),
    ({"frequency": 1, "timing": "advance", "steps": (2, 1)}, 0),
    ({"frequency": 52, "deferral": 0.3, "revaluation": 0.05, "term": 4}, 0),
    ({"frequency": 4, "deferral": 5.1, "refund": "cash"}, 0),
    ({"frequency": 2, "apportioned": True, "indexation": "real"}, 0.03),
    ({"certain": 30, "indexation": an.Indexed(cap=0.02)}, 0.02),
    ({"frequency": 4, "shares": (0.9, 1, 0.45)}, 0),
]
FRAME = pd.DataFrame(
    [{"age": 80.4, "payout": 900.0, "spouse_age": 77 if "shares" in terms else None} | terms for terms, _ in ROWS]
)


def book_of(frame=FRAME, **keywords):
    return an.PolicyBook(frame, table=TABLE, inflation=0.03, premium=100_000, **keywords)


def payments():
    pieces, life = [], an.Life(TABLE, 80.4)
    for terms, rise in ROWS:
        flows = an.cashflows(
            an.Annuity(**terms), an.Couple(life, life.replace(age=77)) if "shares" in terms else life, 0.0, 900
        )
        pieces.append(pd.Series((flows["expected"] * (1 + rise) ** flows["time"]).to_numpy(), flows["time"]))
    return pd.concat(pieces)


def assert_same(found, expected):
    found, expected = (each.groupby(each.index.to_numpy().round(8)).sum() for each in (found, expected))
    found, expected = found.align(expected, fill_value=0)
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-9, abs=1e-9)


def by_period(flows, by):
    return flows.set_axis(np.ceil(flows.index.to_numpy() * PERIODS[by] - 1e-7) / PERIODS[by])


@pytest.mark.parametrize("by", [None, *PERIODS])
def test_cash_flows_add_up_the_exact_dates(by):
    assert_same(book_of().cashflows(by), by_period(payments(), by) if by else payments())


@pytest.mark.parametrize("by", PERIODS)
def test_a_continuous_row_pays_its_integral_in_each_period(by):
    """Survivors fall in a straight line over ten years, so 1200 (t - t^2 / 20) is paid by time t."""
    table = an.LifeTable.from_survivors(np.arange(10, -1, -1), 90)
    frame = pd.DataFrame({"age": 90, "payout": [1200, 50], "frequency": ["continuous", 1], "timing": "advance"})
    ends = np.arange(10 * PERIODS[by] + 1) / PERIODS[by]
    flowing = pd.Series(np.diff(1200 * (ends - ends**2 / 20)), ends[1:])
    alone, mixed = an.PolicyBook(frame[:1], table=table), an.PolicyBook(frame, table=table)
    assert_same(by_period(alone.cashflows(), by), flowing)
    # A period ends 1e-9 of a year late, so that it keeps a payment which only rounding puts after it.
    close = partial(pytest.approx, rel=0, abs=1200 * 1.001e-9)
    assert alone.cashflows(by).to_dict() == close(flowing.to_dict())
    yearly = pd.Series(50 * (1 - np.arange(10) / 10), np.arange(10.0))
    assert mixed.cashflows(by).to_dict() == close(flowing.add(yearly, fill_value=0).to_dict())


def test_scenario_values_discount_those_payments():
    curves = [
        an.Curve.flat(-0.01),
        an.Curve.from_segments([0.02, 0.04, 0.05]),
        an.Curve.from_zero([1, 7.3], [0.01, 0.06]),
    ]
    flows = payments()
    expected = [flows.to_numpy() @ curve.discount(flows.index.to_numpy()) for curve in curves]
    assert book_of().scenario_values(curves) == pytest.approx(expected, rel=1e-9)


def test_a_book_pickles_and_workers_change_no_bit():
    book = book_of()
    for other in pickle.loads(pickle.dumps(book)), book_of(workers=2):
        for by in (None, "year"):
            pd.testing.assert_series_equal(other.cashflows(by), book.cashflows(by), check_exact=True)
        assert other.scenario_values([0.04]) == book.scenario_values([0.04])


def test_a_book_does_not_follow_later_changes_to_its_frame():
    numbers = np.array([[70.0, 500], [80, 900]])
    frame = pd.DataFrame(numbers, columns=["age", "payout"], copy=False)
    book, expected = book_of(frame), an.book_cashflows(an.Annuity(), an.Life(TABLE, [70, 80]), [500, 900])
    assert frame.to_numpy().tolist() == [[70, 500], [80, 900]]
    numbers += 5
    frame.loc[0, "payout"] = 1.0
    assert_same(book.cashflows(), expected)


@pytest.mark.parametrize("frame", [FRAME[:0], FRAME[:1].assign(deferral=70)], ids=["empty", "never pays"])
def test_a_book_may_pay_nothing(frame):
    book = book_of(frame)
    assert [book.cashflows(by).sum() for by in (None, "year")] == [0, 0]
    assert book.scenario_values([0.03]).tolist() == [0]


def test_an_unknown_period_is_refused():
    with pytest.raises(ValueError, match="by is 'week'"):
        book_of().cashflows("week")


CURVE = an.Curve.from_zero([1, 7.3], [0.01, 0.06])


def reserve(flows, time, curve=CURVE):
    later = flows[flows.index > time + 1e-9] if time else flows
    return later.to_numpy() @ curve.discount(later.index.to_numpy()) / curve.discount(time)


def test_reserves_discount_the_later_payments():
    book, flows = book_of(date="2025-12-31"), payments()
    yearly = book.reserves(CURVE)
    assert yearly.to_dict() == pytest.approx({time: reserve(flows, time) for time in range(31)}, rel=1e-10, abs=1e-9)
    found = book.reserves(0.04, at=[2.5, "2030-12-31", 0, 99])
    assert found.index.tolist() == [2.5, "2030-12-31", 0, 99]
    assert found.tolist() == pytest.approx([reserve(flows, time, an.Curve.flat(0.04)) for time in (2.5, 5, 0, 99)])
    for at, message in ((-1, "at is -1"), ("2020-01-01", "from that of the valuation on"), ("soon", "must be a date")):
        with pytest.raises(ValueError, match=message):
            book.reserves(0.04, at=at)
    with pytest.raises(ValueError, match="needs one date="):
        book_of().reserves(0.04, at=["2030-12-31"])


def test_a_continuous_reserve_is_the_value_of_a_deferred_annuity():
    life, found = an.Life(TABLE, 80.4), book_of(FRAME[:1].assign(frequency="continuous")).reserves(CURVE, at=[0, 3.3])
    later = [an.annuity_factor(an.Annuity("continuous", deferral=time), life, CURVE) for time in (0, 3.3)]
    assert found.tolist() == pytest.approx(900 * np.array(later) / CURVE.discount([0, 3.3]), rel=1e-10)


def test_totals():
    flows = payments()
    present = flows * CURVE.discount(flows.index.to_numpy())
    yearly = 900 * sum(terms.get("frequency", 12) for terms, _ in ROWS)
    expected = [len(ROWS), yearly, present.sum(), present @ present.index.to_numpy() / present.sum()]
    assert book_of().totals(CURVE).loc["all"].tolist() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("group_by", ["plan", ["plan", "age"]])
def test_each_group_is_a_book_of_its_own(group_by):
    frame = FRAME.assign(plan=["b", "a", None, "b", "a", "b", "a"])
    book = pickle.loads(pickle.dumps(book_of(frame, group_by=group_by)))
    assert book.reading.ignored == []
    for place, plan in enumerate(["a", "b", ""]):
        own = book_of(FRAME[frame["plan"].fillna("") == plan])
        for by in (None, "year", "month"):
            assert_same(book.cashflows(by).iloc[:, place], own.cashflows(by))
        assert_same(book.reserves(CURVE).iloc[:, place], own.reserves(CURVE))
        assert book.totals(CURVE).iloc[place].tolist() == pytest.approx(own.totals(CURVE).iloc[0].tolist())
    assert book.totals(0.03).index.get_level_values("plan")[:2].tolist() == ["a", "b"]
    assert book_of(frame[:0], group_by=group_by).totals(0.03).empty


def test_a_pickle_of_sums_by_date_gives_reserves_too():
    flows, book = book_of().cashflows(), an.PolicyBook.__new__(an.PolicyBook)
    book.__setstate__({"_flows": (flows.index.to_numpy(), flows.to_numpy())})
    assert_same(book.reserves(CURVE), book_of().reserves(CURVE))
    assert book.totals(CURVE).iloc[0].to_dict() == pytest.approx(book_of().totals(CURVE).iloc[0, 2:].to_dict())
