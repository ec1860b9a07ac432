"""Fitting mortality by group. All samples here are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import annuities as an

LAW = {"a": 0.001, "b": 4e-5, "c": 1.097}
ERRORS = ["a_se", "b_se", "c_se"]
METHODS = ["poisson", "least_squares"]


def sample(groups=1, seed=1, law=LAW, **options):
    return an.synthetic_deaths(pd.DataFrame([law] * groups), seed=seed, **options)


def exact(law=LAW):
    """Expected deaths, with no noise."""
    table = an.LifeTable.gompertz_makeham(**law, start_age=25, end_age=85)
    return pd.DataFrame({"age": table.ages, "deaths": -1e4 * np.log1p(-table.q), "exposure": 1e4})


def integrated_force(ages, a, b, c):
    return a + b * c**ages * (c - 1) / np.log(c)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("law", [LAW, LAW | {"a": 0}, {"a": 0.00022, "b": 2.7e-6, "c": 1.124}])
def test_exact_data_give_back_their_law(method, law):
    fit = an.fit_mortality(exact(law), method=method)
    assert fit.parameters.loc["all", list(law)].to_dict() == pytest.approx(law, rel=1e-7, abs=1e-11)
    assert fit.diagnostics.loc["all", ["rmse", "deviance", "r_squared"]].tolist() == pytest.approx([0, 0, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("method", "columns"),
    [
        ("poisson", ["deaths", "exposure"]),
        ("poisson", ["deaths", "lives"]),
        ("least_squares", ["deaths", "exposure"]),
        ("least_squares", ["deaths", "lives"]),
        ("least_squares", ["q"]),
    ],
)
def test_estimates_centre_on_the_truth_and_spread_as_their_standard_errors_say(method, columns):
    replicates = 100
    data = sample(replicates, lives=20_000).assign(q=lambda rows: rows["deaths"] / rows["lives"])
    found = an.fit_mortality(data[["group", "age", *columns]], "group", method=method).parameters
    for name, truth in LAW.items():
        spread = found[name].std()
        assert abs(found[name].mean() - truth) < 4 * spread / np.sqrt(replicates)
        assert found[f"{name}_se"].mean() == pytest.approx(spread, rel=4 / np.sqrt(2 * replicates))


def test_poisson_fit_is_the_maximum_of_the_plain_likelihood():
    data = sample(lives=500)
    assert (data["deaths"] == 0).any()
    fit = an.fit_mortality(data)
    found, errors = (fit.parameters.loc["all", names].to_numpy() for names in (list(LAW), ERRORS))

    def expected(law):
        return data["exposure"].to_numpy() * integrated_force(data["age"].to_numpy(), *law)

    def log_likelihood(law):
        return stats.poisson.logpmf(data["deaths"], expected(law)).sum()

    truth = np.array(list(LAW.values()))
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 2000}
    twin = optimize.minimize(lambda x: -log_likelihood(x * truth), [1, 1, 1], method="Nelder-Mead", options=options)
    assert found == pytest.approx(twin.x * truth, rel=1e-5)

    slopes = np.array([(expected(found + step) - expected(found - step)) / 2e-7 for step in np.diag(found * 1e-7)])
    information = (slopes / expected(found)) @ slopes.T
    assert errors == pytest.approx(found * np.sqrt(np.diag(np.linalg.inv(information))), rel=1e-4)

    saturated = stats.poisson.logpmf(data["deaths"], data["deaths"]).sum()
    diagnostics = fit.diagnostics.loc["all"]
    assert diagnostics["log_likelihood"] == pytest.approx(-twin.fun)
    assert diagnostics["deviance"] == pytest.approx(2 * (saturated + twin.fun))
    assert diagnostics[["ages", "degrees_of_freedom", "deaths"]].tolist() == [60, 57, data["deaths"].sum()]


def test_least_squares_agrees_with_a_fit_of_browns_own_parameters():
    data = sample()
    crude = data["deaths"] / data["lives"]

    def death_probability(ages, s, g, c):
        return 1 - s * g ** (c**ages * (c - 1))

    (s, g, c), _ = optimize.curve_fit(
        death_probability, data["age"], crude, [0.999, 0.9995, 1.1], xtol=1e-14, ftol=1e-14
    )
    fit = an.fit_mortality(data, method="least_squares")
    twin = [-np.log(s), -np.log(g) * np.log(c), c]
    assert fit.parameters.loc["all", list(LAW)].tolist() == pytest.approx(twin, rel=1e-4)
    assert fit.rates["crude"].tolist() == pytest.approx(crude.tolist())
    assert fit.rates["fitted"].tolist() == pytest.approx(death_probability(data["age"], s, g, c).tolist(), rel=1e-4)


def test_diagnostics_reject_a_law_without_its_constant():
    data = sample(lives=100_000)
    makeham, gompertz = (an.fit_mortality(data, makeham=flag) for flag in (True, False))
    assert gompertz.parameters.loc["all", ["a", "a_se"]].tolist() == [0, 0]
    assert gompertz.diagnostics.loc["all", "p_value"] < 1e-6 < makeham.diagnostics.loc["all", "p_value"]
    assert makeham.diagnostics.loc["all", "dispersion"] == pytest.approx(1, abs=3 * np.sqrt(2 / 57))


def test_the_constant_is_never_negative():
    fit = an.fit_mortality(exact(LAW | {"a": -0.0003}))
    assert fit.parameters.loc["all", "a"] == 0
    assert fit.parameters.loc["all", "a_se"] > 0


def test_rows_of_one_age_are_added_in_any_order():
    data = sample(2)
    added = data.groupby("age")[["deaths", "lives", "exposure"]].sum()
    shuffled = data.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(an.fit_mortality(shuffled).parameters, an.fit_mortality(added).parameters)


def test_a_row_may_be_one_person():
    counts = sample(lives=200)
    people = counts.loc[counts.index.repeat(200), ["age"]]
    died = people.groupby("age").cumcount().to_numpy() < counts["deaths"].repeat(200).to_numpy()
    people = people.assign(deaths=died, lives=1, exposure=np.where(died, 0.5, 1))
    expected = an.fit_mortality(counts.drop(columns="exposure")).parameters
    pd.testing.assert_frame_equal(an.fit_mortality(people).parameters, expected)
    with pytest.raises(ValueError, match=r"above exposure.*add the column 'lives'"):
        an.fit_mortality(people.drop(columns="lives"))


def test_a_fit_cannot_change():
    fit = an.fit_mortality(exact())
    taken = fit.parameters
    taken["c"] = 2.0
    assert fit.parameters.loc["all", "c"] == pytest.approx(LAW["c"])
    with pytest.raises(AttributeError):
        fit.method = "other"


def test_an_age_with_nobody_at_risk_is_reported():
    data = exact()
    data.loc[7, ["deaths", "exposure"]] = 0
    with pytest.warns(UserWarning, match="nobody is at risk in row 7"):
        assert an.fit_mortality(data).diagnostics.loc["all", "ages"] == 59


def test_samples_are_seeded_and_marked_through_to_the_tables():
    data = an.synthetic_deaths(seed=3)
    assert data.equals(an.synthetic_deaths(seed=3))
    assert not data.equals(an.synthetic_deaths(seed=4))
    fit = pickle.loads(pickle.dumps(an.fit_mortality(data, ["sex", "education"])))
    tables = an.tables_from_ratios(fit.ratios(an.fit_mortality(data)), an.tables.standard_ultimate())
    assert all("synthetic" in repr(each) for each in [fit, *fit.tables()["table"], *tables["table"]])
    assert "synthetic" not in repr(an.fit_mortality(exact()))


def test_ratios_carry_a_groups_relative_mortality_to_a_cohort():
    laws = {("male", "low"): 6e-5, ("male", "high"): 3e-5, ("female", "low"): 4e-5, ("female", "high"): 1e-5}
    data = pd.concat({key: exact(LAW | {"b": b}) for key, b in laws.items()}, names=["sex", "education"])
    ratios = an.fit_mortality(data, ["sex", "education"]).ratios(an.fit_mortality(data, "sex"), start_age=22)
    base = {sex: an.tables.ssa_cohort(sex, 1978) for sex in ("female", "male")}
    tables = an.tables_from_ratios(ratios, base)["table"]
    ages = np.arange(22, 120)
    for (sex, education), b in laws.items():
        average = (laws[sex, "low"] + laws[sex, "high"]) / 2
        own, whole = (-np.expm1(-integrated_force(ages, 0.001, level, 1.097)) for level in (b, average))
        assert tables[sex, education].start_age == 22
        assert tables[sex, education].q == pytest.approx(np.minimum(base[sex].q[22:] * own / whole, 1), rel=1e-6)


def test_scaled_rates_stay_probabilities_and_keep_the_tables_end():
    base = an.LifeTable([0.1, 0.6, 1.0], start_age=90)
    tables = an.tables_from_ratios(pd.DataFrame({"frail": [2.0], "hale": [0.5]}, index=[80]), base)["table"]
    assert (tables["frail"].q.tolist(), tables["hale"].q.tolist()) == ([0.2, 1, 1], [0.05, 0.3, 1])


def with_cell(column, value):
    data = exact().astype(object)
    data.loc[7, column] = value
    return data


def with_deaths(deaths):
    return pd.DataFrame({"age": 60 + np.arange(len(deaths)), "deaths": deaths, "exposure": 1000})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_cell("deaths", 20_000), "deaths in row 7 is 20000, but cannot be above exposure, which is 10000"),
        (with_cell("deaths", 20_000).rename(columns={"exposure": "lives"}), "row 7 .* above lives"),
        (with_cell("deaths", -1), "deaths in row 7 is -1"),
        (with_cell("deaths", None), "deaths in row 7 is missing"),
        (with_cell("exposure", np.inf), "exposure in row 7 is inf"),
        (with_cell("age", "110+"), r"age in row 7 is '110\+'"),
        (with_cell("age", 32.5), "age in row 7 is 32.5"),
        (exact().drop(columns="exposure"), "no column 'exposure'.*age, deaths"),
        (exact()[:0], "no rows"),
        (exact()[5:8], "group all, which starts at row 5: too few ages to fit: there are 3"),
        (with_deaths([0, 0, 0, 0, 0, 4]), "too few ages.*1 with deaths"),
        (with_deaths([50, 40, 30, 20, 10]), "row 0: the fit does not converge"),
        (with_deaths([10] * 8), "does not converge"),
        (with_deaths([1, 1, 1, 1, 1, 1, 500]), "does not converge"),
    ],
)
def test_bad_samples_are_named(data, message, method):
    with pytest.raises(ValueError, match=message):
        an.fit_mortality(data, method=method)


RATES = pd.DataFrame({"age": [60, 61, 62, 61], "q": [0.01, 0.02, 0.03, 0.04]})
ONE_RATIO = pd.DataFrame({"male": [1.0]}, index=[60]).rename_axis(columns="sex")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: an.fit_mortality(RATES), "method='least_squares'"),
        (lambda: an.fit_mortality(RATES, method="least_squares"), "age in row 3 is 61, but appears twice"),
        (lambda: an.fit_mortality(RATES.assign(q=12), method="least_squares"), "q in row 0 is 12.*at most 1"),
        (lambda: an.fit_mortality(exact().assign(sex=["male"] * 59 + [None]), "sex"), "sex in row 59 is missing"),
        (lambda: an.fit_mortality(exact().assign(sex=["m"] * 59 + ["f"]), "sex"), "group f, which starts at row 59"),
        (lambda: an.fit_mortality(exact(), "race"), "no column 'race'"),
        (lambda: an.fit_mortality(exact()).ratios(an.fit_mortality(exact().assign(sex="m"), "sex")), "fitted by 'sex'"),
        (
            lambda: an.fit_mortality(sample(2), "group").ratios(an.fit_mortality(sample(), "group")),
            "no fit for 1: the known ones are 0",
        ),
        (lambda: an.tables_from_ratios(ONE_RATIO, {"boys": None}), "no table for male: the known ones are boys"),
        (lambda: an.tables_from_ratios(-ONE_RATIO, an.tables.standard_ultimate()), "group male: ratio in row 60 is -1"),
        (lambda: an.tables_from_ratios(RATES.set_index("age"), an.tables.standard_ultimate()), "a year apart"),
    ],
)
def test_other_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
