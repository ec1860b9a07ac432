import pickle

import numpy as np
import pandas as pd
import pytest

import annuities as an
import slow_beliefs as slow

MEN = an.tables.ssa_cohort("male", born=1935).extended()
WOMEN = an.tables.ssa_cohort("female", born=1935).extended()
BELIEFS = an.Beliefs(scale=0.8, spread=0.2, noise=0.25)
both_scalings = pytest.mark.parametrize("scaling", ["hazard", "age"])
both_rules = pytest.mark.parametrize("rule", ["udd", "constant_force"])


@both_scalings
@both_rules
@pytest.mark.parametrize(("spread", "noise"), [(0.2, 0.25), (0.03, 0.4), (0.5, 0.01), (0.03, 0.03), (10, 10)])
def test_index_matches_the_slow_twin(scaling, rule, spread, noise):
    table, beliefs = MEN.replace(fractional=rule), an.Beliefs(0.8, spread, noise, scaling)
    for age, target_age in [(64, 75), (58.3, 85), (74.5, 75)]:
        answers = [0, 0.01, 0.5, 0.9, 1]
        means = [slow.posterior_mean(table, age, answer, target_age, beliefs) for answer in answers]
        indices = an.optimism_index(table, age, answers, target_age, beliefs)
        shortened = table.replace(q=table.q[int(age) :], start_age=int(age))
        reached = [slow.survival(shortened, age, target_age - age, index, scaling) for index in indices]
        assert reached == pytest.approx(means, abs=1e-8)


@both_scalings
def test_an_exact_answer_that_agrees_with_the_table_gives_one(scaling):
    answer = slow.survival(MEN, 60, 15, 1, scaling)
    assert an.optimism_index(MEN, 60, answer, 75, an.Beliefs(1, 0.2, 0.01, scaling)) == pytest.approx(1, abs=1e-9)


def test_equal_narrow_spreads_split_the_difference():
    table = an.LifeTable([0.5, 1], start_age=70)
    index = an.optimism_index(table, 70, 0.3, 71, an.Beliefs(1, 0.02, 0.02))
    assert index == pytest.approx(np.log(0.4) / np.log(0.5))


@both_scalings
@pytest.mark.parametrize("spread", [0.01, 0.2, 10])
@pytest.mark.parametrize("noise", [0.01, 0.2, 10])
def test_every_answer_gives_a_finite_index_that_falls_as_the_answer_rises(scaling, spread, noise):
    beliefs = an.Beliefs(1, spread, noise, scaling)
    indices = an.optimism_index(MEN, 50.5, np.linspace(0, 1, 21), [[51], [75], [105]], beliefs)
    assert np.isfinite(indices).all()
    assert (indices > 0).all()
    assert (np.diff(indices) < 0).all()


def test_results_take_the_form_of_the_arguments():
    answers = pd.Series([0.2, 1.0], index=["ann", "bob"])
    indices = an.optimism_index(MEN, 64, answers, 75, BELIEFS)
    assert indices.index.equals(answers.index)
    assert indices["bob"] == an.optimism_index(MEN, 64, 1, 75, BELIEFS)
    assert an.optimism_index(MEN, 64, [], 75, BELIEFS).shape == (0,)


@both_scalings
def test_an_index_depends_on_neither_its_neighbours_nor_the_threads(scaling):
    random, beliefs = np.random.default_rng(1), BELIEFS.replace(scaling=scaling)
    age, answer = random.uniform(50, 74, 20_000), random.integers(0, 5, 20_000) / 4
    whole = an.optimism_index(MEN, age, answer, 75, beliefs)
    assert np.array_equal(whole[7:], an.optimism_index(MEN, age[7:], answer[7:], 75, beliefs, workers=2))


@both_scalings
def test_people_who_share_a_question_get_the_index_that_each_would_alone(scaling):
    random, beliefs = np.random.default_rng(2), BELIEFS.replace(scaling=scaling)
    people = random.integers(60, 63, 90), random.integers(0, 3, 90) / 2, random.choice([75, 85], 90)
    alone = [an.optimism_index(MEN, *person, beliefs) for person in zip(*people, strict=True)]
    assert an.optimism_index(MEN, *people, beliefs).tolist() == alone


@both_scalings
@both_rules
@pytest.mark.parametrize("age", [64, 64.7])
@pytest.mark.parametrize("optimism", [0.4, 1, 2.5])
def test_subjective_table_has_the_scaled_survival_at_every_birthday(scaling, rule, age, optimism):
    table = MEN.replace(fractional=rule)
    years = np.arange(65, 130) - age
    expected = [slow.survival(table, age, span, optimism, scaling) for span in years]
    assert an.subjective_table(table, age, optimism, scaling).survival(age, years) == pytest.approx(expected, abs=1e-12)


def test_age_scaling_warns_when_it_runs_off_an_open_table():
    with pytest.warns(an.TableEndWarning):
        an.subjective_table(an.LifeTable(MEN.q[:90]), 65, 2, "age")


@both_scalings
def test_subjective_mortality_matches_the_slow_twin(scaling):
    beliefs = BELIEFS.replace(scaling=scaling)
    people = pd.DataFrame(
        {"sex": ["male", "female"], "age": 65, "answer_age": [63.5, 65], "answer": [0, 1], "target_age": 75}
    ).assign(spouse_sex=["female", None], spouse_age=[60, None], spouse_answer=[0.5, None], spouse_target_age=85)
    men, women = MEN.truncated(101), WOMEN.truncated(101)
    results = an.subjective_mortality(people, {"male": men, "female": women}, beliefs)
    for row, prefix, table, asked, age, answer, target_age in [
        (0, "", men, 63.5, 65, 0, 75),
        (1, "", women, 65, 65, 1, 75),
        (0, "spouse_", women, 60, 60, 0.5, 85),
    ]:
        belief = slow.posterior_mean(table, asked, answer, target_age, beliefs)
        index = slow.index_for(table, asked, target_age, belief, scaling)
        expectancy = slow.life_expectancy(table, asked, age, index, scaling)
        assert results.loc[row, prefix + "optimism"] == pytest.approx(index)
        assert results.loc[row, prefix + "subjective_life_expectancy"] == pytest.approx(expectancy)
        assert results.loc[row, prefix + "table_life_expectancy"] == pytest.approx(table.life_expectancy(age))
    assert np.isnan(results.loc[1, "spouse_optimism"])


@pytest.mark.parametrize(
    ("age", "answer", "target_age", "message"),
    [
        (64, [0.5, 75], 75, "answer at position 1 is 75.*percent seems mixed with fractions.*position 0 is 0.5"),
        (64, [1, 50, 100], 75, r"position 1 is 50.*divide them by 100 \(1 more like it\)"),
        (64, -0.1, 75, "answer is -0.1, but must be between 0 and 1"),
        (64, [0.5, np.nan], 75, r"answer\[1\] is nan"),
        ([64, 76], 0.5, 75, "target_age at position 1 is 75, but has already passed: the person answered at 76"),
        (75, 0.5, 75, "already passed"),
        (64, 0.5, 75.5, "whole number"),
        (64, 0.5, 131, "nobody in the life table has a birthday after 130"),
        (-1, 0.5, 75, "age is -1, but the life table covers ages from 0 to 130"),
    ],
)
def test_bad_answers_are_named(age, answer, target_age, message):
    with pytest.raises(ValueError, match=message):
        an.optimism_index(MEN, age, answer, target_age, BELIEFS)


def test_an_age_that_a_pessimist_could_not_reach_is_named():
    people = pd.DataFrame({"age": [65, 120], "answer_age": 60, "answer": 0, "target_age": 75})
    with pytest.raises(ValueError, match="age in row 1 is 120, but the answer implies no chance"):
        an.subjective_mortality(people, MEN, BELIEFS.replace(scaling="age"))


def test_a_span_without_risk_is_refused():
    with pytest.raises(ValueError, match="no risk to scale"):
        an.optimism_index(an.LifeTable([0, 0, 0.5, 1]), 0, 0.5, 2, BELIEFS)


def test_beliefs_are_checked_values():
    assert pickle.loads(pickle.dumps(BELIEFS)) == BELIEFS
    with pytest.raises(ValueError, match=r"spread is 20.*not percent"):
        an.Beliefs(1, 20, 0.2)
    with pytest.raises(ValueError, match="'hazard', 'age'"):
        an.Beliefs(1, 0.2, 0.2, "time")
