"""The best share, against a brute-force grid of shares."""

import numpy as np
import pytest

import annuities as an

MAN = an.Life(an.tables.ssa_cohort("male", born=1960), 65)
WOMAN = an.Life(an.tables.ssa_cohort("female", born=1963), 62)
SHARES = np.concatenate([[0], np.geomspace(1e-5, 0.02, 8), np.linspace(0.04, 0.99, 39)])
TOL = 1e-4


def assert_best(contract, lives, economy, preferences, **purchase):
    household = contract, lives, economy, preferences
    best = an.optimal_share(*household, **purchase, tol=TOL)
    on_grid = an.annuity_equivalent_wealth(*household, share=SHARES, **purchase, tol=TOL)
    assert best.annuity_equivalent_wealth >= on_grid.max() * (1 - TOL)
    at_best = an.annuity_equivalent_wealth(*household, share=best.share, **purchase, tol=TOL)
    assert best.annuity_equivalent_wealth == pytest.approx(at_best, rel=TOL)
    return best


def test_a_deferred_annuity_under_persistent_inflation_is_worth_buying():
    economy = an.Economy(0.03, inflation=an.presets.BMP_PERSISTENT_INFLATION)
    best = assert_best(an.Annuity(frequency=1, deferral=15), MAN, economy, an.Preferences(2), pre_annuitized=0.5)
    assert best.annuity_equivalent_wealth > 1.198


def test_a_small_gain_beside_a_large_pension_is_found():
    economy = an.Economy(0.03, inflation=0.02)
    best = assert_best(an.Annuity(frequency=1), MAN, economy, an.Preferences(2), pre_annuitized=0.9, load=0.15)
    assert best.annuity_equivalent_wealth > 1.007


@pytest.mark.parametrize("seed", range(48))
def test_no_share_on_a_grid_beats_the_best(seed):
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    risky = an.Markov([0.0, 0.06], [0.5, 0.5], persistence=0.6)
    contract = an.Annuity(1, one_of("advance", "arrears"), one_of(0, 0, 15, 25, 42), refund=one_of(None, None, "cash"))
    bequest = one_of({}, {}, {"bequest": 5, "bequest_shift": 0.3})
    assert_best(
        contract,
        one_of(MAN, MAN, an.Couple(MAN, WOMAN)),
        an.Economy(0.03, inflation=one_of(0.02, 0.02, risky)),
        an.Preferences(one_of(1, 2, 5), **bequest),
        pre_annuitized=one_of(0, 0.5, 0.9),
        load=one_of(0, 0.15, 0.3),
    )
