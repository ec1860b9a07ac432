"""The public kernels, called through their ctypes pointers."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annuities as an
import slow_valuation as slow
from annuity_core import pointers
from strategies import CURVE, single_lives

Q = an.tables.standard_ultimate().q
ONES = np.ones(3)


def call(function, *arguments, count):
    """The status and the output, after checking that nothing was written past it."""
    out = np.full(count + 8, -1.0)
    status = function(*(each.ctypes if isinstance(each, np.ndarray) else each for each in arguments), out.ctypes)
    assert (out[count if status == pointers.OK else 0 :] == -1).all()
    return status, out[:count]


dates = st.tuples(st.sampled_from([0, 1 / 12, 7.3, 300]), st.sampled_from([1, 4, 12]), st.sampled_from([0, 1, 13, 90]))


@given(single_lives(), dates)
def test_survival_matches_the_slow_twin(life, grid):
    (first, frequency, count), table = grid, life.table
    person = table.q, table.q.size, life.age, life.hazard, table.fractional == "constant_force"
    status, alive = call(pointers.survival, *person, *grid, count=count)
    assert status == pointers.OK
    assert alive == pytest.approx([slow.survival(life, first + k / frequency) for k in range(count)], rel=1e-11)


@given(dates)
def test_discount_and_present_value(grid):
    first, frequency, count = grid
    status, factors = call(pointers.discount, CURVE.maturities, CURVE.log_discounts, 5, *grid, count=count)
    assert status == pointers.OK
    assert factors == pytest.approx(CURVE.discount(first + np.arange(count) / frequency), rel=1e-13)
    amounts = np.arange(count, dtype=float)
    value = pointers.present_value(amounts.ctypes, factors.ctypes, factors.ctypes, count)
    assert value == pytest.approx(amounts @ factors**2, rel=1e-14)


def test_the_plan_smooths_forward_but_never_borrows():
    _, plan = call(pointers.exact_plan, np.ones(4), np.ones(4), np.array([3.0, 1, 9, 1]), 4, 2.0, count=4)
    assert plan == pytest.approx([2, 2, 5, 5])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (pointers.survival, (Q, Q.size, 130.0, 1.0, 0, 0.0, 1, 3)),
        (pointers.survival, (Q, Q.size, np.nan, 1.0, 0, 0.0, 1, 3)),
        (pointers.survival, (Q * 1000, Q.size, 65.0, 1.0, 0, 0.0, 1, 3)),
        (pointers.survival, (Q, Q.size, 65.0, 1.0, 0, 0.0, 0, 3)),
        (pointers.survival, (Q, Q.size, 65.0, 1.0, 0, 0.0, 1, -3)),
        (pointers.discount, (ONES, ONES, 3, 0.0, 1, 3)),
        (pointers.discount, (ONES, ONES * 600, 1, 0.0, 1, 3)),
        (pointers.exact_plan, (ONES * 0, ONES, ONES, 3, 2.0)),
        (pointers.exact_plan, (ONES, ONES, -ONES, 3, 2.0)),
        (pointers.exact_plan, (ONES, ONES, ONES, 3, 0.0)),
    ],
)
def test_bad_input_gives_a_status_and_writes_nothing(function, arguments):
    assert call(function, *arguments, count=3)[0] == pointers.BAD_INPUT


def test_the_numba_example_gives_the_published_first_consumption():
    pytest.importorskip("numba")
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/numba_plan.py"))
    assert example["consumption"](Q, 65.0, 50, 1.0, 0.06, 2.0)[0] == pytest.approx(0.1240840, abs=5e-8)
