"""Write the pickles that later releases must load, each with numbers that the loaded object must give again.

Run it with the Python of a build of the release, never with the code under test. Release 0.1.0 is commit 4252ea0.

python scripts/make_release_pickles.py tests/data/pickles_0.1.0
"""

import argparse
import io
import json
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import annuities as an

#: An object, then expressions in `x`, which stands for it, and `an`.
Case = tuple[Any, ...]

TABLE = an.LifeTable([0.1, 0.2, 0.35, 0.6, 1], start_age=90, name="invented")
HE, SHE = an.Life(TABLE, 90), an.Life(TABLE.replace(fractional="constant_force"), 91, hazard=0.7)
PRICES = an.Markov([-0.02, 0.1], [0.6, 0.4], persistence=0.5)
LIFE = "an.Life(an.tables.standard_ultimate(), 65)"
COUPLE = f"an.Couple({LIFE}, {LIFE})"


class PortablePickler(pickle.Pickler):
    """Writes pandas objects as calls of their constructors, as their own pickles do not load in an older pandas."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, pd.DataFrame):
            return pd.DataFrame, (dict(item.items()),)
        if isinstance(item, pd.Series):
            return pd.Series, (_cells(item), item.index, None, item.name)
        if isinstance(item, pd.MultiIndex):
            return pd.MultiIndex.from_tuples, (item.tolist(), None, list(item.names))
        if isinstance(item, pd.Index):
            return pd.Index, (_cells(item), None, False, item.name)
        return NotImplemented


def _cells(column: Any) -> Any:
    return column.to_numpy() if column.dtype.kind in "biuf" else column.tolist()


def _raised(call: Callable[[], object]) -> Exception:
    try:
        call()
    except (ValueError, RuntimeError) as error:
        return error
    raise AssertionError("the call was meant to fail")


def values() -> dict[str, Case]:
    labels = pd.Index(["a", "b"], name="policy")
    scale = an.ImprovementScale([0.02, 0.01, 0.01, 0.005, 0], start_age=90)
    factor = f"an.annuity_factor(x, {COUPLE}, 0.03)"
    worth = f"an.annuity_equivalent_wealth(an.Annuity(1), {LIFE}, %s)"
    return {
        "life_table": (TABLE, "x.survival(90.5, 2)", "x.name"),
        "improvement_scale": (scale, "x.rates"),
        "generational_table": (an.GenerationalTable(TABLE, scale, 2012), "x.cohort(1935).q"),
        "select_table": (an.SelectTable([[0.05, 0.15], [0.1, 0.3]], TABLE, 90), "x.select", "x.ultimate.q"),
        "life": (SHE, "x.survival(1.5)"),
        "life_batch": (an.Life(TABLE, pd.Series([90, 91.5], labels), [1, 2]), "x.survival(1)", "x.survival(1).index"),
        "couple": (an.Couple(HE, SHE), "an.annuity_factor(an.Annuity(survivor=0.5), x, 0.03)"),
        "curve": (an.Curve.from_par([1, 10], [0.02, 0.04]), "x.discount([0.5, 7, 40])"),
        "annuity": (an.Annuity(4, "advance", 2.5, 20, 5, 0.02, 0.6, True, indexation="real_floor"), factor),
        "annuity_refund": (an.Annuity(refund="instalment"), f"an.fair_payout(x, {LIFE}, 0.03)"),
        "annuity_batch": (an.Annuity(deferral=pd.Series([0, 10], labels)), factor, f"{factor}.index"),
        "annuity_variable": (an.Annuity(indexation=an.Variable(0.05, nominal=True)), "x.indexation.air"),
        "variable": (an.Variable(0.05, nominal=True), "x.air", "x.nominal"),
        "markov": (an.Markov([0.01, 0.08], transition=[[0.9, 0.1], [0.4, 0.6]]), "x.mean", "x.matrix"),
        "economy": (an.Economy(0.02, PRICES, PRICES, joint=True), "x.inflation.matrix", "x.joint"),
        "economy_batch": (an.Economy(pd.Series([0.01, 0.03], labels), 0.02), worth % "x, an.Preferences()"),
        "preferences_batch": (an.Preferences(pd.Series([1, 4], labels), 0.02), worth % "an.Economy(), x"),
    }


def plans() -> dict[str, Case]:
    def plan(contract: an.Annuity, lives: Any, inflation: Any, pension: float = 0.3, **bequest: float) -> Any:
        household = contract, lives, an.Economy(0.03, inflation), an.Preferences(3, **bequest)
        return an.consumption_plan(*household, pre_annuitized=pension, share=0.7, tol=1e-2)

    probes = (
        *("x.exact", "x.age", "x.first_consumption", "x.expected_utility", "x.consumption"),
        *("x.policy(2, [0.1, 0.4, 1])", "x.simulate(4, seed=1).consumption[:3]", "x.simulate(4, seed=1).utility"),
    )
    yearly, couple = an.Annuity(1, survivor=0.6), an.Couple(HE, SHE)
    used, risky = plan(an.Annuity(2, "advance", deferral=1), HE, 0.02), plan(yearly, SHE, PRICES)
    used.to_frame()  # these two calls fill caches, which are pickled too
    used.policy(1, 0.5)
    best = an.optimal_share(an.Annuity(1, deferral=2), HE, an.Economy(), an.Preferences())
    return {
        "plan_exact": (plan(yearly, HE, 0.02), *probes),
        "plan_exact_used": (used, *probes),
        "plan_dynamic": (risky, *probes, "x.policy(2, 0.4, state=1, index=0.9)"),
        "plan_bequest": (plan(an.Annuity(1, refund="cash"), HE, 0.02, bequest=2, bequest_shift=0.1), *probes),
        "plan_couple": (plan(yearly, couple, 0.02), *probes, "x.policy(2, 0.4, alone=2)"),
        "plan_couple_dynamic": (plan(yearly, couple, PRICES, 0), *probes, "x.policy(2, 0.4, state=1, alone=1)"),
        "paths": (risky.simulate(8, seed=2), "x.mean()", "x.quantiles([0.5])"),
        "optimal_share": (best, "x.share", "x.annuity_equivalent_wealth"),
    }


def books_and_files() -> dict[str, Case]:
    policies = pd.DataFrame({"age": [90, 91.25], "deferral": [0.3, 0], "frequency": [4, 12], "payout": [300, 100]})
    curves = an.read_curve_history(io.StringIO("Date,1 Yr,10 Yr\n2025-01-02,4.1%,4.5%\n2025-01-03,4.2%,4.6%\n"))
    curves.on("2025-01-02")
    return {
        "policy_book": (
            an.PolicyBook(policies, table=TABLE),
            *("x.cashflows().iloc[:6]", "x.cashflows().index[:6]", "x.key_rate_durations(0.03)"),
            "x.scenario_values([0, 0.05, an.Curve.from_zero([1, 3], [0.01, 0.06])])",
        ),
        "curve_history": (curves, "x.on('2025-01-02').discount(5)", "x.on('latest').discount(5)"),
        "book_error": (
            _raised(lambda: an.PolicyBook(policies.assign(age=[90, -1]), table=TABLE)),
            *("str(x)", "x.problems['column']"),
        ),
        "read_error": (_raised(lambda: an.read_curve(io.StringIO("no,curve\n1,2\n"))), "str(x)"),
        "no_answer_error": (_raised(lambda: an.irr(an.Annuity(deferral=50), HE, 100)), "str(x)", "x.fault"),
        "table_end_warning": (an.TableEndWarning("some outlive the table"), "str(x)"),
    }


def markets() -> dict[str, Case]:
    selection = an.selection
    cohort = an.Cohort([[0.9, 0.5], [0.95, 0.8]], [[1, 0, 0], [1, 0.1, 0.1]], [1, 2], start_age=64)
    hazards = selection.ProportionalHazards({"log_family_earnings": -0.4, "school": {"college": -0.2}}, (60, 90))
    people = pd.DataFrame({"earnings": [20e3, 45e3, 90e3], "school": ["none", "college", "college"]})
    population = selection.Population(people, an.tables.standard_ultimate(), hazards, start_age=60, last_age=70)
    careers = []

    def no_pension(seen: Any) -> Any:
        careers.append(seen)
        return 0 * seen.earnings, 0 * seen.earnings

    population.cohort(no_pension)
    return {
        "cohort": (cohort, "an.pooling_equilibrium(x).prices"),
        "market": (an.pooling_equilibrium(cohort), "x.load(64)", "x.consumption", "x.welfare_gain"),
        "hazards": (hazards, "x.coefficients['school']['college']", "x.converge"),
        "population": (population, "x.cohort().survival[:, 0]", "x.cohort().income[:, 0]"),
        "careers": (careers[0], "x.retired", "x.earnings[:, 0]"),
        "comparison": (selection.compare_pensions(population), "list(x)", "x.loads([65])"),
        "social_security": (selection.SOCIAL_SECURITY_1995, "x.primary_insurance_amount(2000)"),
        "mandatory_annuity": (selection.MandatoryAnnuity(0.08, an.Curve.flat(0.02)), "x.real_rate.discount(3)"),
        "income_tax": (selection.INCOME_TAX_1995, "x.rates", "x.single"),
        "two_period_market": (selection.two_period_market([0.25, 0.75], payroll_tax=0.05), "x.price", "x.demand"),
        "equilibrium_error": (
            _raised(lambda: an.pooling_equilibrium(cohort, max_iterations=1)),
            *("str(x)", "x.residual", "x.prices"),
        ),
        "multiple_equilibria_warning": (an.MultipleEquilibriaWarning("not unique"), "str(x)"),
    }


def fits() -> dict[str, Case]:
    beliefs = an.Beliefs(0.8, 0.2, 0.25)
    survey = an.synthetic_survey(500, an.tables.standard_ultimate(), beliefs, seed=1)
    deaths = an.synthetic_deaths(start_age=70, end_age=80, seed=1)
    random = np.random.default_rng(1)
    years = pd.DataFrame(random.uniform(0, 0.08, (20, 2)), range(2000, 2020), ["inflation", "bills"])
    return {
        "beliefs": (beliefs, "an.optimism_index(an.tables.standard_ultimate(), 64, [0, 0.5, 1], 85, x)"),
        "belief_fit": (an.fit_beliefs(survey, an.tables.standard_ultimate(), scale=1), "x.estimates", "x.people"),
        "mortality_fit": (
            an.fit_mortality(deaths, "sex", makeham=False),
            *("x.parameters", "x.rates.loc[('male', 75)]", "x.tables().loc['female', 'table'].survival(65, 10)"),
        ),
        "regression": (an.history.inflation_regression(years, lags=1), "x.to_frame()", "x.residuals.loc[2010]"),
    }


def references() -> dict[str, Any]:
    """Every public function and class, and some methods, each by the expression that names it."""
    modules = {"an": an} | {f"an.{name}": getattr(an, name) for name in ("history", "plot", "selection", "tables")}
    named = {f"{path}.{name}": getattr(module, name) for path, module in modules.items() for name in module.__all__}
    methods = {"an.Curve.flat": an.Curve.flat, "an.Life.survival": an.Life.survival, "an.Life.replace": an.Life.replace}
    return {name: item for name, item in named.items() if hasattr(item, "__qualname__")} | methods


def _write(path: Path, item: object) -> None:
    with path.open("wb") as file:
        PortablePickler(file, protocol=4).dump(item)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    _write(folder / "references.pickle", references())
    lines = []
    for name, (item, *probes) in (values() | plans() | books_and_files() | markets() | fits()).items():
        _write(folder / f"{name}.pickle", item)  # before the probes, which fill caches
        expected = {probe: np.asarray(eval(probe, {"an": an, "x": item})).tolist() for probe in probes}
        lines.append(json.dumps({"name": name, "type": type(item).__name__, "expected": expected}))
    (folder / "expected.json").write_text("[\n" + ",\n".join(lines) + "\n]\n", encoding="utf-8")


if __name__ == "__main__":
    main()
