"""Each kernel against what the machine can do: its operations at the peak multiply-add rate, or its bytes at the
bandwidth of memory. Both are measured in turn with the kernel, on one thread.

An operation is a multiply-add, or any other one arithmetic instruction, on one double. Loads, stores, validation,
set-up and the unused lanes of a last vector count for nothing, though they take time.
"""

import ctypes
import os
import shlex
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numba import njit

import annuities as an
import annuity_core
from annuities._benchmarks import samples, welfare
from annuities._benchmarks.numpy_rivals import monthly_survivors
from annuities._benchmarks.samples import CURVE, DATES, INFLATION, MATURITIES, MEN, MONTHLY, ZERO_RATES
from annuities._benchmarks.timing import duration, require_agreement
from annuities._benchmarks.valuation import POLICIES, ROUNDING
from annuity_core.pointers import discount, survival

pytestmark = pytest.mark.kernels

# lanes.pxd and lanes.h
AVX512 = annuity_core.instruction_set == "avx512"
RECIPROCAL = 5 if AVX512 else 1  # an estimate and two Newton steps, or a division
POWER = 11 + (4 if AVX512 else 8)  # the polynomial; then splitting and scaling
LOG = 19 + RECIPROCAL  # 6 to split, 3 for the ratio, 10 for the polynomial
BIRTHDAY = 3 + POWER  # survival to one birthday at a hazard

# survival.pxd: the log of 1 - q with its correction, a running sum, and the birthday rescaled; then a line by date
SURVIVAL_YEAR, SURVIVAL_DATE = (LOG + 4) + 1 + (BIRTHDAY + 1), 2
# discount.pxd: one product by date. The few powers that restart the products are left out.
DISCOUNT_DATE = 1
# series.pxd: the offset, its square and fourth power, 14 multiply-adds and the scaling to a factor
SERIES_POLICY = 18
# birthdays.pxd: the offset and its square, the polynomial, the anchor, then the weight and the sum
VALUE_YEAR = 2 + 8 + 1 + 2
# exact_plan.pxd and pooling.pxd, by date: survival, two prices 4, the shape 7 and its power, funds 2, pooling 3, and
# the utility with its sums. A level real annuity beside a pension needs one plan, in which every date is a step.
PLAN_DATE = (BIRTHDAY + 1) + 4 + (7 + POWER + 1) + 2 + 3 + (2 + POWER + 3)
# egm.pxd, by node, state and date
ARRIVE = 4 + (26 + 2 * RECIPROCAL) + (7 + RECIPROCAL) + LOG + (1 + POWER) + 6  # locate, interpolate, then utility
CHOOSE = 2 * LOG + 2 * POWER + RECIPROCAL + 11
DYNAMIC_NODE = ARRIVE + 2 + 2 * INFLATION.values.size + CHOOSE  # with the sums over survival and over states
DYNAMIC_NODES = 16 + 24  # the first two grids

AVX2 = ["-mavx2", "-mfma"]
FLAGS = {"baseline": [], "avx2": AVX2, "avx512": [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl"]}
CALLS, MONTHS = 2000, 12 * 55


@pytest.fixture(scope="module")
def peak(tmp_path_factory):
    """peak.c, compiled for the instruction set in use."""
    library, source = tmp_path_factory.mktemp("peak") / "peak.so", Path(__file__).with_name("peak.c")
    command = [
        *shlex.split(os.environ.get("CC", "cc")),
        "-O3",
        "-shared",
        "-fPIC",
        f"-I{annuity_core.__path__[0]}/_simd",
    ]
    subprocess.run([*command, *FLAGS[annuity_core.instruction_set], source, "-o", library], check=True)
    function = ctypes.CDLL(str(library)).multiply_adds
    function.restype = ctypes.c_double
    return partial(function, ctypes.c_long(2_000_000), ctypes.c_double(0.5), ctypes.byref(ctypes.c_double()))


@pytest.fixture
def share(ratio, peak):
    """`share(work, call, items, operations)`, where the call handles `items` of so many operations each."""

    def against_peak(work, call, items, operations, at_least=None):
        rival, per = f"{operations:,.0f} operations", (items, peak() / operations)
        return ratio(work, call, rival, peak, per=per, at_least=at_least, limit=True, rounds=5)

    return against_peak


@njit
def survival_calls(q, out):
    for call in range(CALLS, 0, -1):
        survival(q.ctypes, q.size, 65.0, call**0.1, 0, 1 / 12, 12, MONTHS, out.ctypes)


@njit
def discount_calls(maturities, logs, out):
    for call in range(CALLS, 0, -1):
        discount(maturities.ctypes, logs.ctypes, logs.size, 1 / 12 / call, 12, MONTHS, out.ctypes)


def test_survival(share):
    """Through the public pointer, which also checks its input and copies its output."""
    q, out, survivors = MEN.q.copy(), np.empty(MONTHS), monthly_survivors(MEN.q)
    survival_calls(q, out)
    require_agreement("survival", out, survivors[-MONTHS:] / survivors[-MONTHS - 1], ROUNDING)
    operations = MONTHS // 12 * SURVIVAL_YEAR + MONTHS * SURVIVAL_DATE
    share(f"survival kernel, {MONTHS} months", partial(survival_calls, q, out), CALLS, operations)


def test_discount(share):
    out = np.empty(MONTHS)
    call = partial(discount_calls, MATURITIES.astype(float), -MATURITIES * np.log1p(ZERO_RATES), out)
    call()
    require_agreement("discount", out, CURVE.discount(np.arange(1, MONTHS + 1) / 12), ROUNDING)
    share(f"discount kernel, {MONTHS} months", call, CALLS, MONTHS * DISCOUNT_DATE)


def factors(people):
    return lambda: an.annuity_factor(MONTHLY, an.Life(MEN, *people), CURVE)


def years_left(people):
    return np.mean(MEN.end_age + 1 - np.floor(people.age))


def test_value_by_series(share, remark):
    people = samples.people(POLICIES)
    row = share("value kernel, whole ages", factors(people), POLICIES, SERIES_POLICY, at_least=0.5)
    rate = SERIES_POLICY / row.rival_seconds
    remark(f"One thread peaks at {rate / 1e9:.1f} billion multiply-adds a second.")
    limit = duration((BIRTHDAY + 2) * years_left(people) / rate)
    remark(f"With a power a year in place of the series, a policy's limit would be {limit}.")


def test_value_against_memory(ratio, remark):
    """A policy reads an age and a hazard and writes a factor, which is the traffic of adding two arrays."""
    size = 5_000_000
    people = samples.people(size)
    traffic = partial(np.add, people.hazard, people.hazard.copy(), out=np.empty(size))
    work = "value kernel, whole ages, beyond the cache"
    row = ratio(work, factors(people), "24 bytes", traffic, per=(size, size), limit=True, rounds=5)
    remark(f"One thread streams {24 / row.rival_seconds / 1e9:.1f} GB a second.")


def test_value_by_year(share):
    people = samples.people(POLICIES, fractional=True)
    share("value kernel, fractional ages", factors(people), POLICIES, VALUE_YEAR * years_left(people), at_least=0.5)


def test_plan(share):
    call = partial(welfare.exact_wealth, samples.households(20_000))
    share("plan kernel, a household", call, 20_000, DATES * PLAN_DATE)


def test_dynamic(share):
    assert welfare.wealth_under_inflation() == welfare.wealth_under_inflation(tol=0.1), "it took more than two grids"
    nodes = DYNAMIC_NODES * INFLATION.values.size * (DATES - 1)
    share("dynamic kernel, persistent inflation", welfare.wealth_under_inflation, 1, nodes * DYNAMIC_NODE)
