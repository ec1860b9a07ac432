import numpy as np
import pandas as pd
import pytest

import annuities as an

LEVELS = ["none", "school", "college"]
DATA = pd.DataFrame(
    {
        "cohort": [1930] * 3 + [1950] * 3,
        "sex": "male",
        "race": "white",
        "education": LEVELS * 2,
        "lives": [450, 300, 150, 90, 660, 150],
        "deaths": [45, 12, 3, 9, 22, 3],
    }
)


def test_borderline_categories_are_shared_within_each_cohort():
    split = an.education_quantiles(DATA, order=LEVELS)
    totals = split.groupby(["cohort", "quantile"])[["lives", "deaths"]].sum()
    assert totals["lives"].tolist() == pytest.approx([300] * 6)
    assert totals["deaths"].tolist() == pytest.approx([30, 15 + 6, 6 + 3, 9 + 7, 10, 5 + 3])
    assert split.loc[4, "share"].tolist() == pytest.approx([210 / 660, 300 / 660, 150 / 660])


@pytest.mark.parametrize("quantiles", [1, 3, 10])
def test_shares_match_a_queue_of_people_cut_into_equal_parts(quantiles):
    sizes = np.random.default_rng(0).multinomial(600, np.full(12, 1 / 12))
    data = pd.DataFrame({"education": [12, 8, 16, 11, 18, 13] * 2, "lives": sizes})
    queue = np.sort(np.repeat(data["education"], sizes))
    expected = pd.crosstab(queue, np.arange(600) * quantiles // 600)
    split = an.education_quantiles(data, None, quantiles=quantiles)
    found = split.pivot_table("lives", "education", "quantile", aggfunc="sum", fill_value=0)
    assert found.to_numpy() == pytest.approx(expected.to_numpy())
    assert split.groupby(level=0)["lives"].sum().tolist() == pytest.approx(sizes.tolist())


def test_an_ordered_categorical_needs_no_order():
    ordered = DATA.assign(education=pd.Categorical(DATA["education"], LEVELS, ordered=True))
    assert an.education_quantiles(ordered)["share"].equals(an.education_quantiles(DATA, order=LEVELS)["share"])


def test_exact_boundaries_split_nothing_and_empty_categories_stay():
    data = pd.DataFrame({"education": [1, 2, 3, 4, 5], "weight": [0.1, 0.1, 0, 0.1, 0]})
    split = an.education_quantiles(data, None, counts="weight")
    assert (split["quantile"].tolist(), split["share"].tolist()) == ([1, 2, 3, 3, 3], [1] * 5)


def test_terciles_recover_the_laws_of_a_synthetic_sample():
    # The lowest of two categories holds two thirds of the people, so the two lower terciles share its law.
    laws = pd.DataFrame(
        {"a": 0.001, "b": [6e-5, 6e-5, 2e-5], "c": 1.097}, index=pd.Index([12, 12, 16], name="education")
    )
    split = an.education_quantiles(an.synthetic_deaths(laws, lives=50_000, seed=5), "age")
    found = an.fit_mortality(split, "quantile").parameters
    assert found.index.tolist() == [1, 2, 3]
    for name in "abc":
        assert (abs(found[name] - laws[name].to_numpy()) < 4 * found[f"{name}_se"]).all()


@pytest.mark.parametrize(
    ("data", "order", "message"),
    [
        (DATA, None, "give order=, with 'none', 'school', 'college'"),
        (DATA, LEVELS[:2], "education in row 2 is 'college', but the known categories are 'none', 'school'"),
        (DATA, [*LEVELS, "none"], "'none' twice"),
        (DATA.assign(education=[*LEVELS, None, *LEVELS[1:]]), LEVELS, "education in row 3 is missing"),
        (DATA.assign(lives=[1, 1, 1, 0, 0, 0]), LEVELS, "group 1950, male, white, which starts at row 3, is empty"),
        (DATA.drop(columns="lives"), LEVELS, "to count people by"),
        (DATA.drop(columns="race"), LEVELS, "no column 'race'"),
        (DATA.assign(share=1), LEVELS, "already has a column 'share'"),
    ],
)
def test_bad_input(data, order, message):
    with pytest.raises(ValueError, match=message):
        an.education_quantiles(data, order=order)
