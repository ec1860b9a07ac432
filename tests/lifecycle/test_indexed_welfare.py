"""Cost-of-living adjustments in the welfare functions. The slow twin's cases are in test_dynamic_twin.py."""

import numpy as np
import pytest

import annuities as an
from slow_welfare import Tree

LIFE = an.Life(an.LifeTable([0.1, 0.2, 0.35, 0.6, 1], start_age=90), 90)
PRICES = an.Markov([-0.08, 0.25], [0.7, 0.3], persistence=0.5)
PREFERENCES = an.Preferences(3)


def household(indexation, inflation):
    return an.Annuity(1, indexation=indexation), LIFE, an.Economy(0.03, inflation), PREFERENCES


def wealth(indexation, inflation):
    return an.annuity_equivalent_wealth(*household(indexation, inflation), pre_annuitized=0.3)


def slow_wealth(indexation, inflation):
    return Tree(*household(indexation, inflation), pre_annuitized=0.3).annuity_equivalent_wealth(1)


@pytest.mark.parametrize("inflation", [0.02, -0.02, PRICES], ids=["rising", "falling", "risky"])
@pytest.mark.parametrize(
    ("name", "terms"), [("nominal", an.Indexed(share=0)), ("real", an.Indexed()), ("real_floor", an.Indexed(floor=0))]
)
def test_each_name_means_its_terms(name, terms, inflation):
    assert wealth(terms, inflation) == wealth(name, inflation) == pytest.approx(slow_wealth(name, inflation), rel=1e-4)


@pytest.mark.parametrize("indexation", ["real", an.Indexed()])
def test_full_indexation_is_solved_exactly_under_risky_inflation(indexation):
    assert an.consumption_plan(*household(indexation, PRICES)).exact


def test_each_inflation_of_a_batch_meets_its_own_limit():
    terms, inflation = an.Indexed(0.8, floor=0.01, cap=0.05), np.float32([-0.03, 0.03, 0.2])
    assert wealth(terms, inflation) == pytest.approx([slow_wealth(terms, float(each)) for each in inflation], rel=1e-7)


@pytest.mark.parametrize(
    ("terms", "inflation"),
    [
        (an.Indexed(floor=0), -0.02),
        (an.Indexed(floor=0), 0.02),
        (an.Indexed(floor=-0.08), PRICES),
        (an.Indexed(0.5, floor=-0.05), PRICES),
        (an.Indexed(floor=0.3), PRICES),
        (an.Indexed(floor=0.02, cap=0.02), PRICES),
    ],
)
def test_catching_up_is_accepted_where_it_changes_no_payment(terms, inflation):
    catching_up = terms.replace(catch_up=True)
    path = np.random.default_rng(0).choice(getattr(inflation, "values", [inflation]), 30)
    assert catching_up.payments(path) == pytest.approx(terms.payments(path), rel=1e-12)
    assert wealth(catching_up, inflation) == pytest.approx(slow_wealth(terms, inflation), rel=1e-4)


@pytest.mark.parametrize(
    "function", [an.annuity_equivalent_wealth, an.wealth_equivalent, an.optimal_share, an.consumption_plan]
)
def test_catching_up_is_refused_where_the_path_matters(function):
    with pytest.raises(ValueError, match=r"catch_up is set and inflation of -0\.08"):
        function(*household(an.Indexed(floor=0, catch_up=True), PRICES))


def test_a_fall_of_the_whole_payment_is_refused():
    with pytest.raises(ValueError, match=r"share times inflation is -1\.2"):
        wealth(an.Indexed(share=2), -0.6)
