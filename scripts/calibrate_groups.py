"""Calibrate the twenty group tables to figures printed in Brown (2002), whose own estimates are not available.

From 67, a level and a slope of the log hazard match Tables 10.7 and 10.8. Below 67, men's five age bands match Table
10.2's death probabilities, and women's one level matches Table 10.1's column for age 22. The share of men at 67 matches
the unisex payout. Each step has as many unknowns as figures. Every other printed figure is left to test the result.

python scripts/calibrate_groups.py
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq, root

import annuities as an
from annuities._base.bundled import bundled
from annuities.mortality._groups import BAND_EDGES, BORN, CALIBRATION, KEYS, PARAMETERS, RETIREMENT_AGE, adjusted_cohort

HEADER = (
    "# Written by scripts/calibrate_groups.py: shifts in the log hazard of SSA's 1978 cohort, calibrated to figures\n"
    "# printed in Brown (2002). They are not his estimates. `lives` is each sex's share of the population at 67.\n"
)
REAL_RATE = 0.03
FIRST_AGE, BANDS = BAND_EDGES[0], len(BAND_EDGES) - 1


def printed(table: int, index: tuple[str, ...] = KEYS) -> pd.DataFrame:
    return pd.read_csv(bundled(f"printed/brown_10_{table}.csv"), comment="#").set_index(list(index))


def payout(table: an.LifeTable) -> float:
    return float(an.fair_payout(an.Annuity(), an.Life(table, RETIREMENT_AGE), REAL_RATE))


def level_and_slope(sex: str, ten_year_survival: float, fair_payout: float) -> list[float]:
    def misses(guess: np.ndarray) -> list[float]:
        table = adjusted_cohort(sex, [0] * BANDS + list(guess))
        return [table.survival(RETIREMENT_AGE, 10) / ten_year_survival - 1, payout(table) / fair_payout - 1]

    solution = root(misses, [0.0, 0.0], tol=1e-11)
    if np.abs(solution.fun).max() > 1e-10:
        raise SystemExit(f"no level and slope give a {sex} payout of {fair_payout}: {solution.message}")
    return list(solution.x)


def male_bands(dead_by: np.ndarray) -> list[float]:
    alive = an.tables.ssa_cohort("male", BORN).survival(FIRST_AGE, np.array(BAND_EDGES) - FIRST_AGE)
    return list(np.log(np.diff(np.log1p(-dead_by), prepend=0) / np.diff(np.log(alive))))


def female_bands(age_at_death: float, later: list[float]) -> list[float]:
    def miss(level: float) -> float:
        table = adjusted_cohort("female", [level] * BANDS + later)
        return float(FIRST_AGE + table.life_expectancy(FIRST_AGE) - age_at_death)

    return [brentq(miss, -3, 3)] * BANDS


def male_share(male: an.LifeTable, female: an.LifeTable, unisex_payout: float) -> float:
    return brentq(lambda share: payout(an.tables.unisex(male, female, share, RETIREMENT_AGE)) - unisex_payout, 0, 1)


def calibrate() -> pd.DataFrame:
    age_at_death, survival, payouts = printed(1)["at_22"], printed(7)["survival"], printed(8)["payout"]
    dead_by = printed(2)[[f"dead_by_{age}" for age in BAND_EDGES[1:]]]
    rows = {}
    for key in payouts.index:
        sex = key[0]
        later = level_and_slope(sex, survival[key], payouts[key])
        bands = male_bands(dead_by.loc[key].to_numpy()) if sex == "male" else female_bands(age_at_death[key], later)
        rows[key] = bands + later
    male, female = (adjusted_cohort(sex, rows[sex, "all", "all"]) for sex in ("male", "female"))
    men = male_share(male, female, printed(4, ("indexation",))["life"]["real"])
    lives = {("male", "all", "all"): men, ("female", "all", "all"): 1 - men}
    frame = pd.DataFrame(list(rows.values()), index=payouts.index, columns=list(PARAMETERS))
    return frame.assign(lives=[lives.get(key, 0.0) for key in rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--output", type=Path, default=bundled(CALIBRATION))
    output = parser.parse_args().output
    output.write_text(HEADER + calibrate().to_csv(float_format="%.8f", lineterminator="\n"), encoding="utf-8")


if __name__ == "__main__":
    main()
