"""Where one term of a book meets another, a keyword, or welfare."""

import pandas as pd
import pytest

import annuities as an

MAN = an.Life(an.tables.ssa_cohort("male", 1960), 65)


def book(rows=1, **columns):
    return pd.DataFrame({"age": [65] * rows, "sex": "m", "payout": 700, "premium": 100_000} | columns)


def valued(frame, **keywords):
    return an.value_frame(frame, **{"rate": 0.05, "inflation": 0.03, "year": 2025} | keywords)


def test_one_life_under_shares_keeps_the_whole_payment_in_the_period_certain():
    found = valued(book(), shares=(1, 0.5, 0.5), certain=10)
    contract = an.Annuity(steps=[1] * 10 + [0.5], certain=10)
    assert found["moneys_worth"][0] == pytest.approx(an.moneys_worth(contract, MAN, 0.05, 700))


def test_welfare_refuses_one_life_unless_its_share_is_whole():
    found = valued(book(2, shares=["1 0.5 0.5", "0.9 1 0.5"]), certain=10, welfare=True, errors="column")
    assert found["error"][0].startswith("shares is given without a spouse")
    economy = an.Economy(1.05 / 1.03 - 1, 0.03)
    gain = an.annuity_equivalent_wealth(an.Annuity(certain=10), MAN, economy, an.Preferences(), payout=700)
    assert found["annuity_equivalent_wealth"][1] == pytest.approx(gain)


def test_one_life_whose_shares_pay_only_a_spouse_is_worth_nothing():
    with pytest.warns(an.TableEndWarning, match="shares pay only a spouse"):
        assert valued(book(), shares=(0, 0, 1))["annuity_factor"][0] == 0


def test_an_indexed_cell_takes_no_limit_from_the_keyword():
    found = valued(book(indexation=[an.Indexed()]), indexation=an.Indexed(cap=0.01))
    assert found["annuity_factor"][0] == pytest.approx(an.annuity_factor(an.Annuity(), MAN, 1.05 / 1.03 - 1))


def test_an_index_keyword_needs_the_indexed_keyword():
    with pytest.raises(ValueError, match="index_cap is given, but it needs indexation to be 'indexed'"):
        valued(book(), indexation="real", index_cap=0.01)


def test_a_refund_that_is_all_a_row_pays_does_not_stop_welfare():
    with pytest.warns(an.TableEndWarning):
        found = valued(book(2, deferral=[70, 0]), refund="cash", welfare=True, measures=["present_value"])
    assert found["annuity_equivalent_wealth"].isna().tolist() == [True, False]


def test_no_share_of_inflation_is_nominal_on_a_curve_too():
    curve = an.Curve.from_zero([1, 30], [0.01, 0.07])
    gains = valued(book(2, indexation=["nominal", an.Indexed(share=0)]), rate=curve, welfare=True)
    assert gains["annuity_equivalent_wealth"][1] == pytest.approx(gains["annuity_equivalent_wealth"][0])


def test_a_bad_shift_names_its_column():
    with pytest.raises(an.BookError, match="age_shift"):
        valued(book(age_shift=[-99]))


def test_a_deferred_continuous_annuity_pays_nothing_early():
    flows = an.PolicyBook(book(), frequency="continuous", deferral=5, year=2025).cashflows("year")
    assert flows.loc[:5].sum() == 0


def test_a_birth_date_must_fit_the_age_and_year():
    found = valued(book(3, birth_date=["1960-06-01", "1940-06-01", None]), errors="column")
    assert found["error"].notna().tolist() == [False, True, False]
    assert found["error"][1].startswith("age is more than a year from")


@pytest.mark.parametrize("measures", [[], ["present_value"], ["insurance_factor"]])
def test_welfare_warns_of_lives_that_outlive_their_table(measures):
    table = an.LifeTable([0.1] * 10, start_age=65)
    with pytest.warns(an.TableEndWarning, match="outlive their table"):
        valued(book(payout=None), table=table, welfare=True, measures=measures)
