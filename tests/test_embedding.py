"""The library inside somebody else's program: processes, threads, array types, signals and imports."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import annuities as an
from annuities.presets import BMP_EQUITY_6, BMP_PERSISTENT_INFLATION
from annuity_core._dispatch import available

TABLE = an.tables.standard_ultimate().truncated(110)
MAN, CURVE = an.Life(TABLE, 65), an.Curve.from_par([1, 10], [0.03, 0.04])
RISKY = an.Economy(0.03, BMP_PERSISTENT_INFLATION)
GENERATOR = np.random.default_rng(0)
AGES, HAZARDS = GENERATOR.integers(110, 170, 150_000) / 2, GENERATOR.lognormal(0, 0.3, 150_000)
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals or getrusage")


def factors(workers=1):
    return an.annuity_factor(an.Annuity(), an.Life(TABLE, AGES, HAZARDS), CURVE, workers=workers)


def wealths(workers=1):
    lives = an.Life(TABLE, AGES[:30], HAZARDS[:30])
    return an.annuity_equivalent_wealth(an.Annuity(1), lives, RISKY, an.Preferences(), workers=workers)


def python(code, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=240)
    return done.stdout.split() if done.returncode == 0 else done.stderr


VALUES = [
    TABLE, MAN, CURVE, RISKY, BMP_EQUITY_6, an.Couple(MAN, an.Life(TABLE, [60, 62])), an.Preferences([1, 2], bequest=1),
    an.Annuity(refund="cash", indexation=an.Variable(0.05, nominal=True)), an.Life(TABLE, pd.Series([60.0], ["a"])),
    an.OptimalShare(0.5, 1.2),
]  # fmt: skip


def echo(value):
    return value


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()}))
def test_values_and_results_cross_to_a_child_that_follows_threaded_work(method):
    expected, plan = factors(workers=2), an.consumption_plan(an.Annuity(1), MAN, RISKY, an.Preferences())
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert np.array_equal(pool.submit(factors, 2).result(timeout=240), expected)
        assert list(pool.map(echo, VALUES)) == VALUES
        assert np.array_equal(pool.submit(plan.simulate, 20).result().consumption, plan.simulate(20).consumption)


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_values_are_immutable_hashable_and_readable(value):
    with pytest.raises(AttributeError):
        value.age = 1
    assert hash(pickle.loads(pickle.dumps(value))) == hash(value)
    assert type(value).__name__ in repr(value)


def test_a_life_does_not_follow_the_callers_array():
    ages = np.array([60.0, 70.0])
    life = an.Life(TABLE, ages)
    ages[0] = 99
    assert life.age.tolist() == [60, 70]
    assert not life.age.flags.writeable


@pytest.mark.parametrize("work", [factors, wealths])
def test_results_are_identical_for_any_workers_and_from_concurrent_threads(work):
    expected = work()
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(work, [1, 1, 2, 3, -1, 1]):
            assert np.array_equal(result, expected)


def test_threads_report_the_first_bad_row():
    ages = np.full(400_000, 60)
    ages[[199_999, 200_000]] = 90
    with pytest.raises(ValueError, match="can never pay at position 199999 "):
        an.fair_payout(an.Annuity(deferral=30), an.Life(TABLE, ages), 0.03, workers=4)


def test_a_policys_value_does_not_depend_on_its_neighbours():
    alone = [an.annuity_factor(an.Annuity(), an.Life(TABLE, AGES[[i]], HAZARDS[[i]]), CURVE)[0] for i in range(-50, 0)]
    assert alone == factors()[-50:].tolist()


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1)


FORMS = {
    "read-only": lambda values: np.frombuffer(values.tobytes()),
    "strided": lambda values: np.repeat(values, 3)[::3],
    "reversed": lambda values: values[::-1].copy()[::-1],
    "unaligned": unaligned,
    "big-endian": lambda values: values.astype(">f8"),
    "float32": lambda values: values.astype(np.float32),
    "int16": lambda values: values.astype(np.int16),
    "list": np.ndarray.tolist,
    "series": pd.Series,
    "nullable series": lambda values: pd.Series(values, dtype="Int64"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_array_gives_the_same(form):
    def results(ages, payouts, aversions):
        lives, likes = an.Life(TABLE, ages), an.Preferences(aversions)
        return [
            an.moneys_worth(an.Annuity(), lives, CURVE, payouts).tolist(),
            an.annuity_equivalent_wealth(an.Annuity(1), lives, RISKY, likes, payout=payouts).tolist(),
            TABLE.survival(ages, aversions).tolist(),
        ]

    arrays = np.array([[60.0, 65, 80], [500, 600, 900], [1, 2, 5]])
    assert results(*map(FORMS[form], arrays)) == results(*arrays)


@posix
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        "an.irr(an.Annuity(365), an.Life(table, np.full(10**8, 20, np.int8)), 20, workers=workers)",
        "an.optimal_share(an.Annuity(365), an.Life(table, [20, 21]), risky, an.Preferences(), 0.5, tol=1e-7, "
        "workers=workers)",
    ],
    ids=["many policies", "one long solve"],
)
def test_ctrl_c_stops_work_that_would_take_hours(call, workers):
    code = f"""
        import os, threading, numpy as np, annuities as an
        table, risky, workers = an.tables.standard_ultimate(), an.Economy(0.03, an.presets.BMP_INFLATION), {workers}
        import signal; signal.signal({signal.SIGINT.value}, signal.default_int_handler)
        threading.Timer(0.7, os.kill, (os.getpid(), {signal.SIGINT.value})).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped", round(an.annuity_factor(an.Annuity(1, "advance"), an.Life(table, 40), 0.05), 4))
    """
    assert python(code) == ["stopped", "18.4578"]


def test_importing_and_valuing_load_numpy_only_and_keep_subnormals():
    code = """
        import sys, annuities as an
        man = an.Life(an.tables.ssa_cohort("male", 1960), [65, 70])
        an.fair_payout(an.Annuity(), man, 0.03)
        an.annuity_equivalent_wealth(an.Annuity(1), man, an.Economy(0.03, an.presets.BMP_INFLATION), an.Preferences())
        import annuity_core.kernels
        from annuity_core._dispatch import market
        print(sys.float_info.min / 4 * 4 == sys.float_info.min, 1 + sys.float_info.epsilon * 0.75 > 1)
        print(*{"pandas", "scipy", "matplotlib", "pyarrow", "tqdm"} & {*sys.modules})
    """
    assert python(code) == ["True", "True"]


@posix
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer holds on to freed memory")
def test_ten_million_policies_need_their_inputs_their_output_and_little_more():
    code = """
        import resource, sys, numpy as np, annuities as an
        peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        ages, hazards = np.full(10**7, 65), np.full(10**7, 1.1)
        before = peak()
        factors = an.annuity_factor(an.Annuity(), an.Life(an.tables.standard_ultimate(), ages, hazards), 0.03)
        print(peak() - before - factors.nbytes)
    """
    assert int(python(code)[0]) < 20e6


@pytest.mark.parametrize("instruction_set", available())
def test_every_instruction_set_here_passes_the_reference_cases(instruction_set):
    code = f"""
        import sys; sys.path.insert(0, {os.path.dirname(__file__)!r})
        import annuity_core, reference_cases as reference
        wrong = [c for c in reference.CASES if not abs(reference.evaluate(c) / c["expected"] - 1) <= c["rtol"]]
        print(annuity_core.instruction_set, len(wrong))
    """
    assert python(code, ANNUITIES_CPU=instruction_set) == [instruction_set, "0"]


def test_an_unknown_instruction_set_is_refused():
    assert "this machine runs only baseline" in python("import annuities", ANNUITIES_CPU="neon9")
