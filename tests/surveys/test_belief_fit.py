import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest, truncnorm

import annuities as an
import slow_beliefs as slow

TABLES = {sex: an.tables.ssa_cohort(sex, born=1935).extended() for sex in ("male", "female")}
TRUTH = an.Beliefs(scale=0.8, spread=0.2, noise=0.25)


def survey(size, truth=TRUTH, seed=1, **options):
    return an.synthetic_survey(size, TABLES, truth, seed=seed, **options)


def errors_in_standard_errors(fit, truth):
    estimates = fit.estimates
    return (estimates.estimate - [getattr(truth, name) for name in estimates.index]) / estimates.standard_error


def test_the_generator_is_seeded_labelled_and_follows_the_model():
    people = survey(20_000)
    pd.testing.assert_frame_equal(people, survey(20_000))
    assert not people.equals(survey(20_000, seed=2))
    assert people.synthetic.all()
    centres = {(sex, age): slow.survival(TABLES[sex], age, 75 - age, 0.8, "hazard") for sex, age in _cells(people)}
    centre = np.array([centres[cell] for cell in zip(people.sex, people.age, strict=True)])
    ranks = truncnorm.cdf(people.true_belief, -centre / 0.2, (1 - centre) / 0.2, centre, 0.2)
    assert kstest(ranks, "uniform").pvalue > 0.01
    followed_to_target = people[people.age == 65]
    assert 1 - followed_to_target.died.mean() == pytest.approx(followed_to_target.true_belief.mean(), abs=0.035)


def _cells(people):
    return set(zip(people.sex, people.age, strict=True))


@pytest.mark.parametrize(
    ("truth", "follow_up"),
    [
        (TRUTH, 10),
        (TRUTH, None),
        (TRUTH.replace(scaling="age"), 10),
        (an.Beliefs(1.6, 0.3, 0.12), 15),
        (an.Beliefs(0.3, 0.06, 0.04), 10),
    ],
)
def test_the_fit_recovers_the_parameters_of_a_synthetic_sample(truth, follow_up):
    fit = an.fit_beliefs(survey(10_000, truth, follow_up=follow_up), TABLES, scaling=truth.scaling)
    assert errors_in_standard_errors(fit, truth).abs().max() < 3
    assert (fit.estimates.standard_error < 0.15 * fit.estimates.estimate).all()


def test_standard_errors_match_the_scatter_over_samples():
    """In samples large enough for the asymptotic theory. With 1,000 answers the scale's error is a quarter too low."""
    errors = [errors_in_standard_errors(an.fit_beliefs(survey(4000, seed=seed), TABLES), TRUTH) for seed in range(30)]
    assert np.std(errors, axis=0) == pytest.approx(1, abs=0.39)  # three standard errors of a spread from 30 draws
    assert np.mean(errors, axis=0) == pytest.approx(0, abs=3 / np.sqrt(30))


def test_the_estimate_is_the_peak_of_the_slow_likelihood():
    people = survey(150)
    people["died"] = people.died.mask(people.index % 5 == 0)
    fit = an.fit_beliefs(people, TABLES)

    def slowly(beliefs):
        return sum(slow.log_likelihood(TABLES[person.sex], person, beliefs) for person in people.itertuples())

    peak = slowly(fit.beliefs)
    assert fit.log_likelihood == pytest.approx(peak, abs=1e-3)
    assert (fit.people, fit.followed, fit.deaths) == (150, 120, people.died.sum())
    for name, estimate in fit.estimates.estimate.items():
        assert all(slowly(fit.beliefs.replace(**{name: estimate * change})) < peak for change in (0.995, 1.005))


def test_deaths_sharpen_the_estimate():
    people = survey(3000)
    with_deaths, without = (an.fit_beliefs(sample, TABLES) for sample in (people, people.drop(columns="died")))
    assert (with_deaths.estimates.standard_error < without.estimates.standard_error).all()


def test_weights_count_as_repeats_in_the_estimate_and_their_unit_is_immaterial():
    people = survey(600).assign(copies=lambda frame: frame.index % 3)
    weighted = an.fit_beliefs(people, TABLES, weight="copies").estimates
    repeated = an.fit_beliefs(people.loc[people.index.repeat(people.copies)], TABLES).estimates
    rescaled = an.fit_beliefs(people.assign(copies=people.copies * 1e4), TABLES, weight="copies").estimates
    assert weighted.estimate.to_numpy() == pytest.approx(repeated.estimate.to_numpy(), rel=1e-5)
    assert weighted.to_numpy() == pytest.approx(rescaled.to_numpy(), rel=1e-5)


def test_spouses_count_as_people():
    people = survey(600)
    couples = people[:400].join(people[400:].reset_index(drop=True).add_prefix("spouse_"))
    as_couples, as_people = (an.fit_beliefs(sample, TABLES) for sample in (couples, people))
    assert as_couples.estimates.to_numpy() == pytest.approx(as_people.estimates.to_numpy(), rel=1e-5)


def test_the_scale_can_be_held():
    people = survey(2000)
    held = an.fit_beliefs(people, TABLES, scale=1)
    assert held.beliefs.scale == 1
    assert list(held.estimates.index) == ["spread", "noise"]
    assert held.log_likelihood < an.fit_beliefs(people, TABLES).log_likelihood


def test_a_fit_pickles_says_when_it_is_synthetic_and_can_show_progress(capsys):
    fit = an.fit_beliefs(survey(500), TABLES, progress=True)
    assert "evaluations" in capsys.readouterr().err
    assert pickle.loads(pickle.dumps(fit)) == fit
    assert "500 synthetic answers" in repr(fit)
    assert "synthetic" not in repr(an.fit_beliefs(survey(500).drop(columns="synthetic"), TABLES))


@pytest.mark.parametrize("answer", [0, 0.7, 1])
def test_identical_answers_do_not_converge(answer):
    with pytest.raises(ValueError, match="the fit did not converge"):
        an.fit_beliefs(survey(100, follow_up=None).assign(answer=answer), TABLES)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("died", 2, "died in row 7 is 2, but must be 1, 0 or missing"),
        ("follow_up", np.nan, "follow_up in row 7 is missing"),
        ("follow_up", 0, "follow_up in row 7 is 0, but must be above 0"),
        ("follow_up", 120, "follow_up in row 7 is 120, but nobody in the life table lives so long"),
        ("answer", 80, "answer in row 7 is 80.*percent seems mixed with fractions"),
        ("age", 80, "target_age in row 7 is 75, but has already passed"),
    ],
)
def test_a_bad_cell_is_named_with_its_row(column, value, message):
    people = survey(50)
    people.loc[7, column] = value
    with pytest.raises(ValueError, match=message):
        an.fit_beliefs(people, TABLES)


def test_a_misspelt_optional_column_is_pointed_out():
    with pytest.warns(UserWarning, match="'Died' is not read.*name it 'died'"):
        an.fit_beliefs(survey(2000).rename(columns={"died": "Died"}), TABLES)


def test_too_few_answers_are_refused():
    with pytest.raises(ValueError, match=r"9 answers.*at least 10"):
        an.fit_beliefs(survey(9), TABLES)
