"""The optimism index, the fit of beliefs and the weighted quantiles, each against a brute-force grid."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import annuities as an
import slow_beliefs as slow
from annuities.surveys._answers import Answers
from annuities.surveys._likelihood import Likelihood, Observations

TABLE = an.tables.ssa_cohort("male", born=1935).extended()
SCALINGS = ["hazard", "age"]


@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("seed", range(25))
def test_the_index_is_where_survival_crosses_the_belief_on_a_grid(seed, scaling):
    random = np.random.default_rng(seed)
    rule = random.choice(["udd", "udd", "constant_force"])
    age = random.integers(50, 100) + random.choice([0, random.random(), 0.99])
    table = an.LifeTable(TABLE.q[int(age) :], int(age), rule)  # from birth, the twin's survivors would underflow
    target, answer = int(age) + random.choice([1, 2, 10, 15]), random.choice([0, 1, random.random()])
    beliefs = an.Beliefs(*np.exp(random.uniform(np.log([0.3, 0.05, 0.05]), np.log([3, 1, 1]))), scaling)
    found = an.optimism_index(table, age, answer, target, beliefs)
    belief = slow.posterior_mean(table, age, answer, target, beliefs)
    indices = np.append(np.geomspace(1e-3, 100, 60), [found * (1 - 1e-6), found * (1 + 1e-6)])
    too_low = [slow.survival(table, age, target - age, index, scaling) < belief for index in indices]
    assert too_low == (indices > found).tolist()


@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("seed", range(3))
def test_no_beliefs_on_a_grid_are_likelier_than_the_fit(seed, scaling):
    """The likelihood itself is held to its slow twin in test_belief_fit.py."""
    random = np.random.default_rng(seed)
    truth = an.Beliefs(*np.exp(random.uniform(np.log([0.4, 0.1, 0.08]), np.log([2, 0.3, 0.35]))), scaling)
    people = an.synthetic_survey(400, TABLE, truth, seed=seed)
    fit = an.fit_beliefs(people, TABLE, scaling=scaling)
    *answers, died, follow_up = people[["age", "target_age", "answer", "died", "follow_up"]].to_numpy(float).T
    sample = Observations(Answers(TABLE, *answers), died, follow_up, np.ones(len(people)))
    likelihood = Likelihood([sample], scaling, nodes=80)
    wide = product(np.geomspace(0.1, 8, 7), *2 * [np.geomspace(0.04, 2, 5)])
    near = product(*np.outer(fit.estimates["estimate"], [0.97, 1, 1.03]))
    best = max(likelihood.at(an.Beliefs(*point, scaling)).total for point in (*wide, *near))
    assert likelihood.at(fit.beliefs).total == best


@pytest.mark.parametrize("seed", range(10))
def test_a_quantile_is_the_lowest_value_that_enough_weight_does_not_exceed(seed):
    random = np.random.default_rng(seed)
    values, counts = random.integers(80, 130, 30) / 100, random.multinomial(100, np.full(30, 1 / 30))
    results = pd.DataFrame({"annuity_equivalent_wealth": values, "weight": counts * random.uniform(0.01, 10)})
    found = an.welfare_distribution(results, weight="weight", quantiles=np.arange(101) / 100).loc["all"]
    for percent in range(101):
        enough = [value for value in values[counts > 0] if counts[values <= value].sum() >= percent]
        assert found[f"p{percent}"] == min(enough)
