"""Gambles, hot-deck imputation and weighted distributions."""

import numpy as np
import pandas as pd
import pytest

import annuities as an

TABLE = an.tables.ssa_cohort("male", born=1935)


def households(size=400, **options):
    return an.synthetic_households(size, TABLE, an.Beliefs(0.8, 0.2, 0.25), seed=3, **options)


def test_gambles_give_gong_and_webbs_coefficients():
    assert an.gamble_risk_aversion([1, 2, 3, 4]).tolist() == [0.7, 1.5, 2.9, 5.0]
    couples = an.gamble_risk_aversion(pd.Series([1, 3], index=["a", "b"]), 4)
    assert couples.to_dict() == pytest.approx({"a": 2.85, "b": 3.95})


@pytest.mark.parametrize("category", [0, 2.5, 5])
def test_an_unknown_gamble_is_named(category):
    with pytest.raises(ValueError, match=f"spouse_gamble at position 1 is {category}, but must be 1"):
        an.gamble_risk_aversion(1, [1, category])


def test_synthetic_households_are_seeded_labelled_and_as_asked():
    sample = households(4000, married=0.6, missing=0.1)
    pd.testing.assert_frame_equal(sample, households(4000, married=0.6, missing=0.1))
    assert sample.synthetic.all()
    assert sample.spouse_age.notna().mean() == pytest.approx(0.6, abs=0.025)
    assert sample.answer.isna().mean() == pytest.approx(0.1, abs=0.015)
    assert households(married=0).spouse_age.isna().all()


def test_hot_deck_fills_gaps_from_the_same_cell_and_changes_nothing_else():
    sample = households(missing=0.2).set_axis(["same"] * 400)
    before = sample.copy()
    filled = an.hot_deck(sample, ["answer", "gamble"], by=["sex", "education"], seed=1)
    pd.testing.assert_frame_equal(sample, before)
    assert filled.answer_imputed.tolist() == sample.answer.isna().tolist()
    untouched = ~(filled.answer_imputed | filled.gamble_imputed)
    pd.testing.assert_frame_equal(filled[untouched][sample.columns], sample[untouched])
    for _, cell in filled.groupby(["sex", "education"], dropna=False):
        assert set(cell.answer[cell.answer_imputed]) <= set(cell.answer[~cell.answer_imputed])
    assert filled[["answer", "gamble"]].notna().all(axis=None)


def test_hot_deck_repeats_with_its_seed_and_keeps_earlier_flags():
    sample = households(missing=0.2)
    first, again, other = (an.hot_deck(sample, "answer", seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert an.hot_deck(first, "answer", seed=5).equals(first)
    with pytest.raises(TypeError, match="seed must be a whole number"):
        an.hot_deck(sample, "answer", seed=None)


def test_hot_deck_invents_no_spouse():
    filled = an.hot_deck(households(missing=0.2), "spouse_answer", by="spouse_sex", seed=1)
    assert filled.spouse_answer.notna().equals(filled.spouse_age.notna())


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_hot_deck_draws_by_weight_and_keeps_the_type(dtype):
    frame = pd.DataFrame({"health": pd.Series(["good", "poor", "fair"] + [None] * 4000, dtype=dtype)})
    filled = an.hot_deck(frame.assign(weight=[3, 1] + [0] * 4001), "health", seed=1, weight="weight")
    assert filled.health.dtype == frame.health.dtype
    assert (filled.health[3:] == "good").mean() == pytest.approx(0.75, abs=0.02)
    assert not (filled.health[3:] == "fair").any()


def test_a_cell_without_a_donor_is_named():
    frame = pd.DataFrame({"sex": ["male", "female"], "answer": [0.5, None]}, index=["al", "bea"])
    with pytest.raises(ValueError, match=r"answer in row 'bea' is missing, and no donor with \{'sex': 'female'"):
        an.hot_deck(frame, "answer", by="sex", seed=1)


def test_the_weighted_distribution_is_that_of_repeated_rows():
    random = np.random.default_rng(1)
    results = households().assign(annuity_equivalent_wealth=random.normal(1.1, 0.2, 400).round(2))
    results["weight"] = random.integers(0, 4, 400)
    shares = [0, 0.1, 0.5, 0.975, 1]
    summary = an.welfare_distribution(results, ["sex", "race"], weight="weight", quantiles=shares, below=[1, 1.25])
    assert summary.households.sum() == 400
    assert summary.synthetic.all()
    for key, group in results.groupby(["sex", "race"]):
        values = np.repeat(group.annuity_equivalent_wealth.to_numpy(), group.weight)
        quantiles = np.quantile(values, shares, method="inverted_cdf")
        expected = [values.mean(), *quantiles, np.mean(values < 1), np.mean(values < 1.25)]
        assert summary.loc[key, "mean":"share_below_1.25"].tolist() == pytest.approx(expected)


def test_a_missing_group_is_a_group():
    results = pd.DataFrame({"annuity_equivalent_wealth": [0.9, 1.0, 1.2], "race": ["white", None, "black"]})
    summary = an.welfare_distribution(results, "race")
    assert summary.share_below_1.tolist() == [0, 1, 0]
    assert "synthetic" not in summary


@pytest.mark.parametrize(
    ("wealth", "weight", "message"),
    [
        ([1, np.nan], [1, 1], "annuity_equivalent_wealth in row 1 is missing"),
        ([1, 1], [1, -2], "weight in row 1 is -2, but must be at least 0"),
        ([1, 1], [np.inf, 1], "weight in row 0 is inf, but must be a finite number"),
        ([1, 1], [0, 0], "weight is 0 in row 0 and in the rest of its group"),
        ([], [], "no rows"),
    ],
)
def test_a_summary_drops_nothing_in_silence(wealth, weight, message):
    with pytest.raises(ValueError, match=message):
        an.welfare_distribution(pd.DataFrame({"annuity_equivalent_wealth": wealth, "weight": weight}), weight="weight")
