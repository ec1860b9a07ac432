import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.ar_model import AutoReg

import annuities as an
from annuities import history

US = history.damodaran()
PAPER_YEARS = US.loc[:1997]
MAN = an.Life(an.tables.ssa_cohort("male", born=1930), 65)


def steady(inflation=0.03, stocks=0.08, years=30):
    return pd.DataFrame({"inflation": inflation, "stocks": stocks}, index=range(2000, 2000 + years))


def test_bundle_has_every_year_from_1928_and_the_known_crashes():
    assert US.index.tolist() == list(range(1928, 2026))
    assert US.notna().all(axis=None)
    assert US["stocks"].nsmallest(2).index.tolist() == [1931, 2008]
    assert US["inflation"].idxmax() == 1946


def test_real_value_matches_a_loop_over_the_spans():
    table = history.real_value(PAPER_YEARS, [5, 30])
    rates = US.to_dict("index")
    for span in (5, 30):
        for asset in ("cash", "bonds"):
            values = []
            for start in range(1928, 1999 - span):
                value = 1.0
                for year in range(start, start + span):
                    value *= (1 + rates[year].get(asset, 0)) / (1 + rates[year]["inflation"])
                values.append(value)
            expected = [np.mean(values), np.std(values, ddof=1), min(values), max(values)]
            assert table.loc[span].xs(asset, level="asset").tolist() == pytest.approx(expected, rel=1e-12)


def test_moments_of_two_years():
    table = history.moments(pd.DataFrame({"year": [2001, 2000], "Inflation ": [0.0, 0.1], "fund": [0.5, -0.45]}))
    assert table.loc["fund"].tolist() == pytest.approx([0, 0.5**0.5, 0.75**0.5 - 1])
    assert table.loc["inflation", "mean"] == pytest.approx(0.05)


def test_autoregression_matches_statsmodels():
    ours = history.inflation_regression(PAPER_YEARS)
    theirs = AutoReg(PAPER_YEARS["inflation"].to_numpy(), lags=4).fit()
    assert ours.coefficients.to_numpy() == pytest.approx(theirs.params, rel=1e-9)
    # AutoReg divides the squared residuals by n, not by n - k.
    assert ours.standard_errors.to_numpy() == pytest.approx(theirs.bse * (66 / 61) ** 0.5, rel=1e-9)
    assert ours.residuals.index.tolist() == list(range(1932, 1998))


def fit_with_bills(start):
    years = range(start, 1998)
    lags = [[US.loc[year - lag, name] for name in ("inflation", "bills") for lag in (1, 2, 3, 4)] for year in years]
    return sm.OLS(US.loc[years, "inflation"].to_numpy(), sm.add_constant(np.array(lags))).fit()


@pytest.mark.parametrize("start", [1932, 1947])
def test_regression_on_bills_matches_statsmodels(start):
    ours, theirs = history.inflation_regression(PAPER_YEARS, predictor="bills", start=start), fit_with_bills(start)
    assert ours.coefficients.to_numpy() == pytest.approx(theirs.params, rel=1e-8)
    assert ours.standard_errors.to_numpy() == pytest.approx(theirs.bse, rel=1e-8)
    assert ours.adjusted_r_squared == pytest.approx(theirs.rsquared_adj, rel=1e-10)


def test_annual_betas_match_statsmodels():
    betas, years = history.inflation_betas(PAPER_YEARS, predictor="bills", start=1947), PAPER_YEARS.loc[1947:]
    for asset in ("bills", "bonds", "stocks"):
        real = ((1 + years[asset]) / (1 + years["inflation"]) - 1).to_numpy()
        theirs = sm.OLS(real, sm.add_constant(fit_with_bills(1947).resid)).fit()
        assert betas.loc[asset].tolist() == pytest.approx([theirs.params[1], theirs.bse[1]], rel=1e-8)


def test_five_year_betas_match_statsmodels_on_twelve_spans():
    growth = (1 + PAPER_YEARS).groupby((PAPER_YEARS.index - 1928) // 5).prod()
    surprise = AutoReg(growth["inflation"].to_numpy() - 1, lags=2).fit().resid
    theirs = sm.OLS((growth["bonds"] / growth["inflation"] - 1).to_numpy()[2:], sm.add_constant(surprise)).fit()
    assert theirs.nobs == 12
    ours = history.inflation_betas(US.loc[:1999], lags=2, horizon=5)  # the two years left over are dropped
    assert ours.loc["bonds"].tolist() == pytest.approx([theirs.params[1], theirs.bse[1]], rel=1e-8)


def test_regression_pickles_and_shows_its_sample():
    fit = pickle.loads(pickle.dumps(history.inflation_regression(PAPER_YEARS, lags=1)))
    assert "69 observations, 1929-1997" in repr(fit)


def test_markov_takes_percentiles_by_nearest_rank():
    rates = np.random.default_rng(1).permutation(np.arange(1, 51)) / 1000
    chain = history.markov(rates)
    assert chain.values == pytest.approx([0.001, 0.005, 0.018, 0.033, 0.045, 0.05])
    assert chain.probabilities.tolist() == [0.01, 0.19, 0.3, 0.3, 0.19, 0.01]
    assert chain.persistence == 0
    shifted = history.markov(rates, mean=0.06)
    assert shifted.mean == pytest.approx(0.06)
    assert np.diff(shifted.values) == pytest.approx(np.diff(chain.values))


def test_persistence_is_the_first_order_slope_in_year_order():
    inflation = PAPER_YEARS["inflation"]
    chain = history.markov(inflation.sample(frac=1, random_state=0), persistent=True)
    assert chain.persistence == pytest.approx(AutoReg(inflation.to_numpy(), lags=1).fit().params[1])


@pytest.mark.parametrize(
    ("terms", "growth"),
    [
        ({}, lambda n: 1.03**-n),
        ({"timing": "advance"}, lambda n: 1.03 ** (1 - n)),
        ({"escalation": 0.02}, lambda n: 1.02 ** (n - 1) / 1.03**n),
        ({"indexation": "real"}, lambda n: 1.0**n),
        ({"deferral": 3, "term": 4}, lambda n: ((n > 3) & (n <= 7)) / 1.03**n),
        ({"deferral": 3, "term": 4, "timing": "advance"}, lambda n: ((n > 3) & (n <= 7)) / 1.03 ** (n - 1)),
    ],
)
def test_real_payouts_under_steady_inflation(terms, growth):
    contract = an.Annuity(frequency=1, **terms)
    paid = history.real_payouts(contract, MAN, steady(), 0.05, years=10, load=0.1)
    assert paid.index.tolist() == list(range(2000, 2021))
    first = 90_000 / an.annuity_factor(contract, MAN, 0.05)
    assert paid.loc[2007].to_numpy() == pytest.approx(first * growth(np.arange(1.0, 11)), rel=1e-12)


@pytest.mark.parametrize("nominal", [False, True])
def test_variable_payouts_follow_the_updating_rule(nominal):
    contract = an.Annuity(frequency=1, indexation=an.Variable(0.04, nominal=nominal))
    paid = history.real_payouts(contract, MAN, US, years=15)
    money, prices = 100_000 / an.annuity_factor(an.Annuity(frequency=1), MAN, 0.04), 1.0
    for year in range(1966, 1981):
        inflation = US.loc[year, "inflation"]
        money *= (1 + US.loc[year, "stocks"]) / 1.04
        prices *= 1 + inflation
        assert paid.loc[1966, year - 1965] == pytest.approx(money / prices, rel=1e-12)


def test_monthly_payments_meet_prices_that_move_through_the_year():
    paid = history.real_payouts(an.Annuity(), MAN, US, 0.05, years=2)
    months = np.arange(1, 13) / 12
    prices = (1 + US.loc[1973, "inflation"]) * (1 + US.loc[1974, "inflation"]) ** months
    assert paid.loc[1973, 2] == pytest.approx(an.fair_payout(an.Annuity(), MAN, 0.05) * (1 / prices).sum())


SWINGS = pd.DataFrame({"inflation": [0.1, -0.2, 0.1, 0.5]}, index=range(1930, 1934))


@pytest.mark.parametrize(
    ("indexation", "money"),
    [
        ("real_floor", [1.1, 1.1, 1.21, 1.815]),
        (an.Indexed(floor=0), [1.1, 1.1, 1.21, 1.815]),
        (an.Indexed(floor=0, catch_up=True), [1.1, 1.1, 1.1, 1.452]),
        (an.Indexed(floor=0, cap=0.25, catch_up=True), [1.1, 1.1, 1.1, 1.375]),
        (an.Indexed(share=0.5), [1.05, 0.945, 0.99225, 1.2403125]),
        (an.Indexed(floor=0.01, cap=0.05), [1.05, 1.0605, 1.113525, 1.16920125]),
        (an.Indexed(share=0), [1, 1, 1, 1]),
        (an.Indexed(), [1.1, 0.88, 0.968, 1.452]),
    ],
    ids=repr,
)
def test_indexed_payouts_through_deflation(indexation, money):
    paid = history.real_payouts(an.Annuity(frequency=1, indexation=indexation), MAN, SWINGS, 0.02, years=4)
    first = an.fair_payout(an.Annuity(frequency=1), MAN, 0.02)
    assert paid.loc[1930].to_numpy() == pytest.approx(first * np.divide(money, [1.1, 0.88, 0.968, 1.452]), rel=1e-12)


@pytest.mark.parametrize("catch_up", [False, True])
def test_a_monthly_floor_skips_each_fall_or_follows_the_highest_prices(catch_up):
    contract = an.Annuity(indexation=an.Indexed(floor=0, catch_up=catch_up))
    paid = history.real_payouts(contract, MAN, US, 0.02, years=20)
    for bought in (1928, 1931, 1945):
        months = np.repeat((1 + US["inflation"].loc[bought : bought + 19].to_numpy()) ** (1 / 12), 12)
        prices = np.cumprod(months)
        money = np.maximum.accumulate(np.maximum(prices, 1)) if catch_up else np.cumprod(np.maximum(months, 1))
        expected = an.fair_payout(an.Annuity(), MAN, 0.02) * (money / prices).reshape(20, 12).sum(axis=1)
        assert paid.loc[bought].to_numpy() == pytest.approx(expected, rel=1e-12)


def test_each_year_can_be_priced_at_its_own_rate():
    paid = history.real_payouts(an.Annuity(), MAN, US, US["bills"] + 0.01)
    alone = history.real_payouts(an.Annuity(), MAN, US, US.loc[1981, "bills"] + 0.01)
    assert paid.loc[1981].tolist() == pytest.approx(alone.loc[1981].tolist())


def test_the_comparison_takes_the_papers_years_from_any_history():
    constant = pd.DataFrame({"inflation": 0.02, "bills": 0.02, "bonds": 0.02, "stocks": 0.071}, range(1926, 2001))
    constant.loc[1998:, "stocks"] = -0.5
    assert history.against_paper("9.6", constant).loc[(10, "stocks"), ("computed", "mean")] == pytest.approx(1.05**10)


VARIABLE = an.Annuity(indexation=an.Variable())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: history.moments(US * 100), "inflation is -1.16 in 1928.*not percent"),
        (lambda: history.moments(US.loc[1960:1990, ["inflation"]] * 100), "typical year.*not percent"),
        (lambda: history.moments(US.drop(1950)), "lacks 1950"),
        (lambda: history.moments(pd.concat([US, US.loc[[1950]]])), "has 1950 twice"),
        (lambda: history.moments(US.drop(columns="inflation")), "needs a column named 'inflation'"),
        (lambda: history.moments(US.assign(gold=US["stocks"].loc[1970:])), "gold has no value for 1928"),
        (lambda: history.moments(US.assign(note="x")), "note in row 1928 is 'x', but must be a number"),
        (lambda: history.moments(US.iloc[:0]), "no years"),
        (lambda: history.moments(US.to_numpy()), "must be a DataFrame"),
        (lambda: history.real_value(US, 98), "has 98 years"),
        (lambda: history.inflation_regression(US.iloc[:9]), "5 coefficients need more observations than the 5"),
        (lambda: history.inflation_regression(US, start=1930), "at least 1932"),
        (lambda: history.inflation_regression(US, predictor="gold"), "one of 'bills'"),
        (lambda: history.inflation_regression(steady()), "a regressor is constant"),
        (lambda: history.inflation_betas(US[["inflation"]]), "only inflation"),
        (lambda: history.markov([0.1, -0.1, 0.2, -0.1], persistent=True), "persistence must be 0 to 1"),
        (lambda: history.markov(US["stocks"], percentiles=[25, 75]), "give their probabilities"),
        (lambda: history.real_payouts(an.Annuity(), MAN, US), "rate is missing: give the nominal rate"),
        (lambda: history.real_payouts(an.Annuity(indexation=an.Indexed(0.5)), MAN, US), "net of the expected rises"),
        (lambda: history.real_payouts(an.Annuity(), MAN, US, US["bills"].loc[1940:]), "no value for 1928"),
        (lambda: history.real_payouts(VARIABLE, MAN, US, 0.03), "its own assumed interest rate"),
        (lambda: history.real_payouts(VARIABLE, MAN.replace(age=[60, 65]), US), "not a batch"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
