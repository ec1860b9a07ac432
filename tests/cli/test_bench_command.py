"""`annuities bench` and the arithmetic of its table. Nothing here depends on how long anything takes."""

import json
import sys

import numpy as np
import pytest

import annuity_core
from annuities._benchmarks import numpy_rivals, timing
from annuities._cli import main

NUMPY_RIVALS = ["numpy_portfolio", "numpy_one_factor", "numpy_equivalent_wealth"]


@pytest.fixture
def without_numba(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)


@pytest.mark.usefixtures("without_numba")
def test_the_table_needs_only_numpy(capsys):
    assert main(["bench", "--rounds", "1"]) == 0
    out, err = capsys.readouterr()
    assert f"{annuity_core.instruction_set} kernels" in out
    assert f"numpy {np.__version__}" in out
    assert [word for word in out.split() if word.startswith(("numpy_", "numba_"))] == NUMPY_RIVALS
    assert "Install Numba" in out
    assert not err


def test_json_has_the_machine_and_numba_rows(capsys):
    pytest.importorskip("numba")
    assert main(["bench", "--rounds", "1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["machine"]["instruction_set"] == annuity_core.instruction_set
    rivals = [row["rival"].split(",")[0] for row in report["rows"]]
    assert rivals == ["numba_census", *NUMPY_RIVALS, "numba_portfolio", "numba_certain", "numba_persistent_inflation"]
    assert all(row["speedup"] == row["rival_seconds"] / row["seconds"] for row in report["rows"])


@pytest.mark.usefixtures("without_numba")
@pytest.mark.parametrize("error", [1e-9, np.nan])
def test_answers_that_differ_are_not_timed(monkeypatch, capsys, error):
    discount = numpy_rivals.birthday_weights
    monkeypatch.setattr(numpy_rivals, "birthday_weights", lambda factors: discount(factors * (1 + error)))
    assert main(["bench"]) == 1
    out, err = capsys.readouterr()
    assert "the answers for monthly policies on a curve differ" in err
    assert not out


def test_rounds_must_be_positive(capsys):
    assert main(["bench", "--rounds", "0"]) == 1
    assert "--rounds is 0" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("seconds", "goals", "cells"),
    [
        (2e-6, {"at_least": 5}, ("2 us", "10.0x faster", "5x", "met")),
        (5e-9, {"at_least": 5000}, ("5 ns", "4,000.0x faster", "5,000x", "MISSED")),
        (6e-5, {}, ("60 us", "3.0x slower", "", "")),
        (3e-5, {"at_most": 2}, ("30 us", "1.50x the time", "at most 2x", "met")),
        (9.998e-4, {"at_most": 2}, ("1 ms", "49.99x the time", "at most 2x", "MISSED")),
        (8e-5, {"at_least": 0.5, "limit": True}, ("80 us", "25% of the limit", "50%", "MISSED")),
    ],
)
def test_a_row_states_its_ratio_and_verdict(seconds, goals, cells):
    row = timing.Row("work", seconds, "rival", 2e-5, **goals)
    assert row.cells() == ("work", cells[0], "rival", "20 us", *cells[1:])


def test_each_side_keeps_its_best_time_per_item(monkeypatch):
    clock, ours, theirs = [0.0], iter([9, 4, 6]), iter([30, 50, 20])

    def taking(times):
        return lambda: clock.append(clock[-1] + next(times))

    monkeypatch.setattr(timing.time, "perf_counter", lambda: clock[-1])
    row = timing.measure(timing.Comparison("work", taking(ours), "rival", taking(theirs), per=(8, 2)), rounds=2)
    assert (row.seconds, row.rival_seconds, row.speedup) == (0.5, 10, 20)
