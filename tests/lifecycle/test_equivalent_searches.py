"""The two wealth equivalents, against a brute-force grid of wealth.

Each point of the grid is a plan's utility, which involves no search for a multiple of wealth.
"""

import numpy as np
import pytest

import annuities as an

MAN = an.Life(an.tables.ssa_cohort("male", born=1945).truncated(105).replace(closed=True), 80)
WOMAN = an.Life(an.tables.ssa_cohort("female", born=1948).truncated(105).replace(closed=True), 77)
WIDE, NEAR = np.geomspace(0.05, 20, 12), np.array([1 - 5e-4, 1 + 5e-4])


def utility(contract, lives, economy, preferences, pension, share, load, multiples):
    """With the free wealth multiplied. Plans are per unit of total wealth, so amounts are scaled to that and back."""
    wealth = pension + multiples * (1 - pension)
    scaled = preferences.replace(bequest_shift=preferences.bequest_shift / wealth)
    plans = an.consumption_plan(contract, lives, economy, scaled, pension / wealth, share, load=load)
    return wealth ** (1 - preferences.risk_aversion) * [plan.expected_utility for plan in plans]


@pytest.mark.parametrize("seed", range(24))
def test_less_wealth_than_each_equivalent_is_worse_and_more_is_better(seed):
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    contract = an.Annuity(1, one_of("advance", "arrears"), one_of(0, 0, 5, 15), refund=one_of(None, None, "cash"))
    economy = an.Economy(0.03, one_of(0.02, 0.02, an.Markov([0.0, 0.06], [0.5, 0.5], persistence=0.6)))
    preferences = an.Preferences(one_of(0.5, 2, 5), **one_of({}, {}, {"bequest": 5, "bequest_shift": 0.3}))
    household = contract, one_of(MAN, MAN, an.Couple(MAN, WOMAN)), economy, preferences
    pension, share, load = one_of(0, 0.5, 0.8), one_of(0.05, 0.4, 0.8), one_of(0, 0.15, 0.4)
    load = min(load, 0.15) if contract.refund else load  # or the refund alone could cost more than the price
    for function, varied, fixed in (an.annuity_equivalent_wealth, 0, share), (an.wealth_equivalent, share, 0):
        found = function(*household, pension, share, load=load)
        multiples = np.append(WIDE, found * NEAR)
        (goal,) = utility(*household, pension, fixed, load, np.ones(1))
        assert (utility(*household, pension, varied, load, multiples) > goal).tolist() == (multiples > found).tolist()
