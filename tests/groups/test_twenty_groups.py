"""The calibrated group tables. test_study_brown.py sets them against the figures of Brown (2002)."""

import runpy
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annuities as an

KEYS = ["sex", "race", "education"]
DATA = files("annuities") / "data"
GROUPS = an.tables.groups()


def test_the_script_writes_the_bundled_calibration():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "calibrate_groups.py"))
    bundled = pd.read_csv(DATA / "group_calibration.csv", comment="#", index_col=KEYS)
    pd.testing.assert_frame_equal(script["calibrate"](), bundled, rtol=0, atol=1e-8)


def test_a_group_is_its_row_of_the_frame_and_says_what_it_is():
    table = an.tables.group("male", race="black", education="less_than_high_school")
    assert table == GROUPS["table"]["male", "black", "less_than_high_school"]
    assert (table.start_age, table.end_age, table.closed) == (22, 101, True)
    assert an.tables.group("female") == an.tables.group("female", "all", "all")
    tables = [*GROUPS["table"], *an.tables.groups(born=1950)["table"]]
    assert all("calibrated" in repr(table) and "1999 vintage" in repr(table) for table in tables)


@pytest.mark.parametrize("born", [1900, 1935, 1978, 2095])
def test_another_cohort_keeps_mortality_relative_to_the_sex(born):
    cohort = an.tables.ssa_cohort("female", born)
    assert an.tables.group("female", born=born).q.tolist() == cohort.q[22:].tolist()
    ratios = an.tables.group("female", "hispanic").q / an.tables.group("female").q
    moved = an.tables.group("female", "hispanic", born=born, fractional="constant_force")
    assert moved.q[:79] == pytest.approx(np.minimum(cohort.q[22:101] * ratios, 1))
    assert (moved.end_age, moved.fractional) == (120, "constant_force")


@pytest.mark.parametrize(
    "keys", [("asian", None), ("hispanic", "college"), (None, "college"), ("white", "phd"), (["white"], None)]
)
def test_an_unknown_group_lists_the_known_ones(keys):
    with pytest.raises(ValueError, match=r"no group .* 'white', 'black' or 'hispanic'.*'high_school' or 'college'"):
        an.tables.group("male", *keys)


def test_an_unknown_sex_or_cohort_is_named():
    with pytest.raises(ValueError, match="sex is 'M', but must be one of 'male', 'female'"):
        an.tables.group("M")
    with pytest.raises(ValueError, match="born is 1850"):
        an.tables.group("male", born=1850)
