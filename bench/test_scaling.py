"""Threads, batch size, memory, scenarios, the import and Ctrl-C."""

import hashlib
import multiprocessing
import re
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import annuities as an
from annuities._base.batch import in_chunks, thread_count
from annuities._benchmarks import samples, welfare
from annuities._benchmarks.samples import CURVE, MATURITIES, MEN, MONTHLY, ZERO_RATES
from annuities._benchmarks.timing import Row, duration, require_agreement
from annuities._benchmarks.valuation import ROUNDING


def policies(size, fractional=False):
    people = samples.people(size, fractional=fractional)
    return lambda workers=1: an.annuity_factor(MONTHLY, an.Life(MEN, *people), CURVE, workers=workers)


def households(size):
    return partial(welfare.exact_wealth, samples.households(size))


#: What makes each kind of batch, and the size of a large one.
BATCHES = {
    "policies": (policies, 10_000_000),
    "fractional ages": (partial(policies, fractional=True), 2_000_000),
    "exact households": (households, 200_000),
    "couples with a pension": (welfare.couples_wealth, 1000),
}
each_batch = pytest.mark.parametrize("kind", BATCHES)
# On a shared machine, few laps find both cores free.
THREAD_LAPS = 25


@each_batch
@pytest.mark.skipif(thread_count(-1) < 2, reason="there is one core")
def test_two_threads(ratio, kind):
    make, size = BATCHES[kind]
    call = make(size)
    np.testing.assert_array_equal(call(workers=2), call())
    work = f"{size:,} {kind}, two threads"
    ratio(work, partial(call, workers=2), "one thread", call, at_least=1.8, rounds=THREAD_LAPS)


@pytest.mark.skipif(thread_count(-1) < 2, reason="there is one core")
def test_two_threads_that_share_nothing(ratio):
    """What the machine itself gives: hashing holds no lock and touches no memory."""
    call = partial(in_chunks, lambda *_: hashlib.pbkdf2_hmac("sha256", b"key", b"salt", 300_000), 2, 1)
    ratio("plain hashing, two threads", partial(call, workers=2), "one thread", call, rounds=THREAD_LAPS)


@each_batch
def test_ten_times_the_batch(ratio, kind):
    """The small batch runs ten times a lap, or it would slip between disturbances that the large one meets."""
    make, size = BATCHES[kind]
    small = make(size // 10)

    def ten_small():
        for _ in range(10):
            small()

    ratio(f"{size:,} {kind}", make(size), "a tenth as many", ten_small, per=(1, 10), at_most=11, rounds=7)


def resident_megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def working_megabytes(kind, size):
    """The peak beyond inputs and output. Resident memory counts the kernels' own, which tracemalloc would miss.

    It includes the copy that a value takes of an array of up to 100,000 elements.
    """
    make, _ = BATCHES[kind]
    make(10)()
    call, before = make(size), resident_megabytes("VmRSS")
    output = call()
    return resident_megabytes("VmHWM") - before - output.nbytes / 1e6


@each_batch
@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
def test_working_memory(remark, kind):
    size = BATCHES[kind][1]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        small, large = (fresh.apply(working_megabytes, (kind, rows)) for rows in (size // 10, size))
    verdict = "met" if large <= max(small, 0) + 1 else "MISSED"
    remark(
        f"Working memory for {size:,} {kind} is {large:z.1f} MB, and {small:z.1f} MB for a tenth as many. "
        f"No growth, to within 1 MB: {verdict}"
    )
    assert large < 100


@pytest.mark.parametrize(("count", "by_policy"), [(10, False), (500, False), (500, True)])
def test_scenarios(ratio, count, by_policy):
    random, people = np.random.default_rng(5), samples.people(10_000)
    matrix, payouts = ZERO_RATES + random.normal(0, 0.005, (count, MATURITIES.size)), random.uniform(500, 800, 10_000)

    def one_call():
        lives = an.Life(MEN, *people)
        return an.scenario_values(MONTHLY, lives, matrix, payouts, maturities=MATURITIES, by_policy=by_policy)

    def call_per_curve():
        lives, curves = an.Life(MEN, *people), (an.Curve.from_zero(MATURITIES, rates) for rates in matrix)
        values = (an.moneys_worth(MONTHLY, lives, curve, payouts, premium=1) for curve in curves)
        return list(values if by_policy else map(np.sum, values))

    work = f"10,000 policies under {count:,} curves, {'by policy' if by_policy else 'in total'}"
    require_agreement(work, one_call(), call_per_curve(), ROUNDING)
    ratio(work, one_call, "a call per curve", call_per_curve, rounds=4)


def import_seconds(module):
    """Timed inside a new interpreter, whose own start would flatter the ratio."""
    code = f"import time; start = time.perf_counter(); import {module}; print(time.perf_counter() - start)"
    return float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def test_import(record, monkeypatch, tmp_path):
    """Both sides load compiled bytecode, as an installed copy does."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path))
    ours, theirs = np.min([[import_seconds("annuities"), import_seconds("numpy")] for _ in range(12)], axis=0)
    record(Row("import annuities", ours, "import numpy", theirs, at_most=1.3))


def seconds_to_stop(call, delay):
    """A timer's signal stands in for the key, with the same handler, because it arrives at a known time."""
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        due = time.perf_counter() + delay
        signal.setitimer(signal.ITIMER_REAL, delay)
        with pytest.raises(KeyboardInterrupt):
            call()
        return time.perf_counter() - due
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.skipif(sys.platform == "win32", reason="there is no interval timer")
def test_ctrl_c(remark):
    lives, risky = an.Life(MEN, *samples.people(2_000_000, fractional=True)), an.Economy(0.03, samples.INFLATION)
    calls = {
        "a batch of rates of return": partial(an.irr, MONTHLY, lives, 650),
        "a batch of couples": welfare.couples_wealth(100_000),
        "one long solve": partial(
            an.optimal_share, an.Annuity(365), an.Life(MEN, [55, 56]), risky, an.Preferences(), 0.5, tol=1e-7
        ),
    }
    for work, call in calls.items():
        waits = [
            seconds_to_stop(partial(call, workers=workers), delay) for workers in (1, 2) for delay in (0.1, 0.17, 0.23)
        ]
        remark(f"Ctrl-C stops {work} within {duration(max(waits))}, the worst of six tries on one thread and two.")
