"""Fit the synthetic cohort's two hazard coefficients per sex to two of Walliser's loads, and judge it on the others.

The first pair printed for each sex is `FITTED` in annuities/selection/_synthetic.py. The others each change
one thing and fit again. Errors are ours less the paper's, in points, over Tables 2 and 3.
"""

from typing import Any

import pandas as pd
from scipy.optimize import least_squares

import annuities as an
from annuities._base.bundled import bundled
from annuities.selection import Population, ProportionalHazards, compare_pensions, synthetic_population

VARIANTS: dict[str, dict[str, Any]] = {
    "as shipped": {},
    "hazard ratios converge from 75": {"converge": (75, 100)},
    "hazard ratios converge from 65": {"converge": (65, 100)},
    "hazard falls with family earnings": {"income": "log_family_earnings"},
    "no income tax": {"income_tax": None},
}
FITTED_CELL = "risk_aversion == 2 and age == 65"


def printed(sex: str, *numbers: int) -> pd.DataFrame:
    paths = [bundled(f"printed/walliser_{number}.csv") for number in numbers]
    table = pd.concat([pd.read_csv(str(path), comment="#") for path in paths])
    return table[table["sex"] == sex].drop(columns="sex")


def fit(
    sex: str, converge: tuple[int, int] | None = None, income: str = "log_earnings_per_adult", **changes: Any
) -> Population:
    start = synthetic_population(sex).replace(**changes)
    targets = printed(sex, 2, 6).query(FITTED_CELL)["without_social_security"].to_numpy()

    def population(effects: Any) -> Population:
        coefficients = {income: effects[0], "frailty": effects[1]}
        return start.replace(hazards=ProportionalHazards(coefficients, converge))

    def errors(effects: Any) -> Any:
        market = an.pooling_equilibrium(population(effects).cohort(), an.Preferences(2, 0.01))
        return [100 * market.load(65, weighting) for weighting in ("lives", "income")] - targets

    result = least_squares(errors, [-0.5, 0.2], bounds=([-2, 0], [0, 1]))
    print(f"({result.x[0]:.4f}, {result.x[1]:.4f}) misses the two fitted cells by {result.fun.round(3)}")
    return population(result.x)


def judge(sex: str, population: Population) -> pd.DataFrame:
    errors = []
    for _, cells in printed(sex, 2, 3).groupby(["risk_aversion", "time_preference"]):
        preferences = an.Preferences(cells["risk_aversion"].iloc[0], cells["time_preference"].iloc[0])
        loads = 100 * compare_pensions(population, preferences).loads(cells["age"])
        errors.append(loads - cells.set_index("age")[loads.columns])
    return pd.concat(errors).groupby("age").agg(["min", "max"]).round(1)


if __name__ == "__main__":
    for sex in ("male", "female"):
        for name, changes in VARIANTS.items():
            print(f"\n{sex}, {name}")
            print(judge(sex, fit(sex, **changes)))
