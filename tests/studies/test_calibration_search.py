"""The mortality that is fitted to Brown, Mitchell and Poterba's Table 9.10, against a brute-force grid."""

from itertools import product

import numpy as np

import annuities as an
from annuities._studies.bmp_welfare import KEYS, calibrated_man
from annuities._studies.results import printed

PRINTED = printed("bmp_9_10", KEYS)["real"].loc[0]


def squared_error(q):
    man = an.Life(an.LifeTable(q, 65, closed=True), 65)
    preferences = an.Preferences(PRINTED.index.to_numpy(), time_preference=0.03)
    wealth = an.annuity_equivalent_wealth(an.Annuity(1, indexation="real"), man, an.Economy(0.03), preferences)
    return np.sum((wealth - PRINTED.to_numpy()) ** 2)


def test_no_level_and_slope_of_the_hazard_on_a_grid_fit_better():
    q = calibrated_man().table.q
    steps = np.concatenate([sign * np.geomspace(1e-3, 1, 10) for sign in (-1, 1)])
    others = (1 - (1 - q) ** np.exp(level + slope * np.arange(q.size)) for level, slope in product(steps, steps / 20))
    assert squared_error(q) <= min(map(squared_error, others))
