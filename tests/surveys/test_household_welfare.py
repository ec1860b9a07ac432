import numpy as np
import pandas as pd
import pytest

import annuities as an
import slow_beliefs as slow

TABLES = {sex: an.tables.ssa_cohort(sex, born=1935).truncated(101) for sex in ("male", "female")}
UNISEX = an.tables.unisex(TABLES["male"], TABLES["female"], age=50)
BELIEFS = an.Beliefs(scale=0.8, spread=0.2, noise=0.25)
CONTRACT = an.Annuity(frequency=1, survivor=2 / 3, indexation="real")


def households(size=12, **options):
    sample = an.synthetic_households(size, TABLES, BELIEFS, seed=4, **options)
    return sample.set_axis([f"h{number}" for number in range(size)])


def by_hand(row, beliefs, pricing):
    believed, priced, aversions = [], [], []
    for prefix in ["", "spouse_"] if pd.notna(row.spouse_age) else [""]:
        sex, age, answer, gamble = (row[prefix + column] for column in ("sex", "age", "answer", "gamble"))
        belief = slow.posterior_mean(TABLES[sex], age, answer, 75, beliefs)
        index = slow.index_for(TABLES[sex], age, 75, belief, beliefs.scaling)
        believed.append(an.Life(an.subjective_table(TABLES[sex], age, index, beliefs.scaling), age))
        priced.append(an.Life(pricing[sex], age))
        aversions.append({1: 0.7, 2: 1.5, 3: 2.9, 4: 5.0}[gamble])
    buyers, basis = (an.Couple(*lives) if len(lives) == 2 else lives[0] for lives in (believed, priced))
    preferences = an.Preferences(np.mean(aversions))
    return an.annuity_equivalent_wealth(
        CONTRACT, buyers, an.Economy(), preferences, pre_annuitized=row.pre_annuitized, priced_on=basis
    )


SWAPPED = {"male": TABLES["female"], "female": TABLES["male"]}


@pytest.mark.parametrize("scaling", ["hazard", "age"])
@pytest.mark.parametrize(
    ("priced_on", "pricing"),
    [(UNISEX, dict.fromkeys(TABLES, UNISEX)), (None, TABLES), (SWAPPED, SWAPPED), (lambda sex: SWAPPED[sex], SWAPPED)],
)
def test_each_household_is_valued_as_if_alone(scaling, priced_on, pricing):
    sample, beliefs = households(), BELIEFS.replace(scaling=scaling)
    assert 0 < sample.spouse_age.count() < len(sample)
    results = an.household_welfare(sample, TABLES, beliefs, priced_on=priced_on)
    expected = [by_hand(row, beliefs, pricing) for _, row in sample.iterrows()]
    assert results.annuity_equivalent_wealth.tolist() == pytest.approx(expected, rel=2e-4)  # twice `tol`
    pd.testing.assert_frame_equal(results[sample.columns], sample)


@pytest.mark.parametrize("fractional", ["udd", "constant_force"])
@pytest.mark.parametrize("table", [TABLES["male"], an.LifeTable([*TABLES["male"].q[:98], 1, 1, 1], closed=True)])
def test_age_scaled_lives_are_valued_on_their_subjective_tables(table, fractional):
    random, table, monthly = np.random.default_rng(1), table.replace(fractional=fractional), an.Annuity()
    asked = np.append(random.uniform(55, 65, 30), [60, 65])
    sample = pd.DataFrame({"age": 65.0, "answer_age": asked, "answer": np.linspace(0, 1, 32), "target_age": 75})
    results = an.household_welfare(sample, table, BELIEFS.replace(scaling="age"), contract=monthly)
    for row in results.itertuples():
        life = an.Life(an.subjective_table(table, row.answer_age, row.optimism, "age"), 65)
        alone = an.annuity_equivalent_wealth(monthly, life, an.Economy(), an.Preferences(), priced_on=table)
        assert row.annuity_equivalent_wealth == pytest.approx(alone, rel=1e-10)


def test_log_utility_without_a_pension_has_a_closed_form():
    """Without the annuity, spending is in proportion to survival. With it, a pessimist spends each payment."""
    hazards = np.array([1.0, 1.7, 3.0])
    sample = pd.DataFrame({"age": 65, "hazard": hazards, "risk_aversion": 1})
    years = np.arange(1, 37)
    alive = np.array([[slow.survival(TABLES["male"], 65, t, hazard, "hazard") for t in years] for hazard in hazards])
    weights = alive / 1.03**years
    values = weights.sum(axis=1)
    expected = values / values[0] * np.exp(-(weights * np.log(alive)).sum(axis=1) / values)
    results = an.household_welfare(sample, TABLES["male"])
    assert results.annuity_equivalent_wealth.to_numpy() == pytest.approx(expected)


def test_every_option_reaches_the_valuation():
    sample = pd.DataFrame({"age": [60, 70], "time_preference": [0.01, 0.08]})
    contract, economy, table = an.Annuity(certain=5), an.Economy(0.02, 0.025), TABLES["male"]
    options = {"share": 0.6, "load": 0.08}
    results = an.household_welfare(
        sample, table, contract=contract, economy=economy, preferences=an.Preferences(4), **options
    )
    preferences = an.Preferences(4, sample.time_preference)
    expected = an.annuity_equivalent_wealth(contract, an.Life(table, sample.age), economy, preferences, **options)
    assert results.annuity_equivalent_wealth.tolist() == pytest.approx(expected.tolist())
    assert results.household_risk_aversion.tolist() == [4, 4]


def test_a_couple_takes_the_mean_risk_aversion_unless_one_is_given_for_both():
    sample = pd.DataFrame({"age": 65, "spouse_age": [62, None], "risk_aversion": 2.0})
    sample["spouse_risk_aversion"] = [5, None]
    for columns, expected in [(sample, [3.5, 2]), (sample.drop(columns="spouse_risk_aversion"), [2, 2])]:
        assert an.household_welfare(columns, UNISEX).household_risk_aversion.tolist() == expected
    assert sample.risk_aversion.tolist() == [2, 2]


def test_splitting_threads_and_a_progress_bar_change_nothing(capsys):
    sample = households(400, married=0.1)
    whole = an.household_welfare(sample, TABLES, BELIEFS)
    assert capsys.readouterr().err == ""
    parts = [
        an.household_welfare(part, TABLES, BELIEFS) for part in (sample[:0], sample[:1], sample[1:50], sample[50:])
    ]
    pd.testing.assert_frame_equal(pd.concat(parts), whole, check_exact=True)
    watched = an.household_welfare(sample, TABLES, BELIEFS, workers=2, progress=True)
    pd.testing.assert_frame_equal(watched, whole, check_exact=True)
    assert "400/400" in capsys.readouterr().err


def test_tables_may_come_from_a_function_or_a_dict_of_tuples():
    def table_for(sex, education):
        return an.subjective_table(TABLES[sex], 50, 0.8 if education == "college" else 1.1)

    sample, by = households(married=0), ["sex", "education"]
    keyed = {key: table_for(*key) for key in zip(sample.sex, sample.education, strict=True)}
    from_function, from_dict = (an.household_welfare(sample, each, BELIEFS, table_by=by) for each in (table_for, keyed))
    pd.testing.assert_frame_equal(from_function, from_dict)
    for _, row in from_dict.iterrows():
        assert row.optimism == an.optimism_index(table_for(row.sex, row.education), 65, row.answer, 75, BELIEFS)


def test_tables_may_come_from_a_frame_of_groups():
    sample, groups = households(40, married=0), an.tables.groups()
    assert sample.education.isna().any()
    expected = an.household_welfare(sample, an.tables.group, BELIEFS, table_by=groups.index.names)
    pd.testing.assert_frame_equal(an.household_welfare(sample, groups, BELIEFS), expected)
    with pytest.raises(ValueError, match="must be indexed by the columns that pick one"):
        an.household_welfare(sample, groups.reset_index(), BELIEFS)
    with pytest.raises(ValueError, match="an earlier row has the same keys"):
        an.household_welfare(sample, groups.droplevel("education"), BELIEFS)


def test_nullable_categorical_and_text_columns_are_read_alike():
    sample = households()
    expected = an.household_welfare(sample, TABLES, BELIEFS).annuity_equivalent_wealth
    for variant in (sample.convert_dtypes(), sample.astype("category"), sample.astype({"age": str, "answer": object})):
        assert an.household_welfare(variant, TABLES, BELIEFS).annuity_equivalent_wealth.equals(expected)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("answer", 75, "answer in row 'h5' is 75.*percent seems mixed with fractions, as answer in row 'h."),
        ("spouse_answer", None, "spouse_answer in row 'h5' is missing.*hot_deck"),
        ("answer", "refused", "answer in row 'h5' is 'refused', but must be a number"),
        ("spouse_age", 77, "spouse_target_age in row 'h5' is 75, but has already passed"),
        ("spouse_age", None, "spouse_sex in row 'h5' is given, but spouse_age is missing"),
        ("spouse_age", 45, "spouse_age in row 'h5' is 45, but priced_on covers ages from 50"),
        ("age", 650, "age in row 'h5' is 650, but the life table covers"),
        ("sex", "X", "row 'h5' has no life table for its sex: the group 'X' is unknown.*'male', 'female'"),
        ("spouse_sex", None, "row 'h5' has no life table for its spouse_sex"),
        ("spouse_gamble", 6, "spouse_gamble in row 'h5' is 6, but must be 1"),
        ("pre_annuitized", 80, "pre_annuitized in row 'h5' is 80.*percent"),
        ("pre_annuitized", 1, "pre_annuitized in row 'h5' is 1.*nothing is left"),
    ],
)
def test_a_bad_cell_is_named_with_its_row(column, value, message):
    sample = households(married=1).astype(object)
    sample.loc["h5", column] = value
    with pytest.raises(ValueError, match=message):
        an.household_welfare(sample, TABLES, BELIEFS, priced_on=UNISEX)


@pytest.mark.parametrize(
    ("change", "beliefs", "message"),
    [
        (lambda frame: frame, None, "column answer, but no beliefs"),
        (lambda frame: frame.assign(hazard=1), BELIEFS, "would both scale mortality"),
        (lambda frame: frame.assign(risk_aversion=2), BELIEFS, "would both set risk aversion"),
        (lambda frame: frame.assign(answer_age=66), BELIEFS, "answer_age in row 'h0' is 66.*later than age"),
        (lambda frame: frame.drop(columns="target_age"), BELIEFS, "no column 'target_age': the columns are sex"),
        (lambda frame: frame.drop(columns="spouse_gamble"), BELIEFS, "no column 'spouse_gamble'"),
        (lambda frame: frame.drop(columns="spouse_age"), BELIEFS, "spouse_age is missing"),
        (lambda frame: frame.rename(columns={"race": "age"}), BELIEFS, "two columns named 'age'"),
    ],
)
def test_ambiguous_and_absent_columns_are_refused(change, beliefs, message):
    with pytest.raises(ValueError, match=message):
        an.household_welfare(change(households()), TABLES, beliefs)


def test_a_fault_in_the_valuation_is_traced_to_its_row():
    sample = pd.DataFrame({"age": [60, 61, 62, 95, 63]}, index=[1, 1, 2, 2, 3])
    with pytest.raises(ValueError, match=r"row 2 \(position 3\): .*never pay"):
        an.household_welfare(sample, TABLES["male"], contract=CONTRACT.replace(deferral=20), share=0.1)
    with pytest.raises(ValueError, match=r"^share is 50"):
        an.household_welfare(sample, TABLES["male"], share=50)


def test_arguments_that_vary_belong_in_the_columns():
    with pytest.raises(TypeError, match=r"preferences\.risk_aversion is an array"):
        an.household_welfare(households(2), TABLES, BELIEFS, preferences=an.Preferences([1, 2]))


def test_an_optimist_who_outlives_the_table_is_named_once():
    sample = pd.DataFrame({"age": 65, "sex": ["a", "b", "a"], "hazard": [1, 0.1, 0.15]}, index=["al", "bo", "cy"])
    with pytest.warns(an.TableEndWarning, match="row 'bo'") as caught:
        an.household_welfare(sample, dict.fromkeys("ab", an.tables.ssa_cohort("male", born=1935)))
    assert len(caught) == 1


def test_a_pricing_table_that_ends_too_soon_is_named_once():
    sample = pd.DataFrame({"sex": ["male", "female"], "age": [65, 70]}, index=["al", "bo"])
    with pytest.warns(an.TableEndWarning, match="priced_on in row 'bo'") as caught:
        an.household_welfare(sample, TABLES, priced_on=UNISEX.replace(closed=False))
    assert len(caught) == 1


def test_a_british_spelling_is_pointed_out():
    with pytest.warns(UserWarning, match="'pre-annuitised' is not read.*'pre_annuitized'"):
        an.household_welfare(pd.DataFrame({"age": [65], "pre-annuitised": 0.5}), TABLES["male"])


def test_the_synthetic_sample_fits_browns_groups():
    by = ["sex", "race", "education"]
    sample = an.synthetic_households(30, an.tables.group, BELIEFS, seed=1, table_by=by, married=0)
    results = an.household_welfare(sample, an.tables.group, BELIEFS, table_by=by)
    for row in results[results.race == "hispanic"].head(1).itertuples():
        assert row.optimism == an.optimism_index(an.tables.group(row.sex, "hispanic"), 65, row.answer, 75, BELIEFS)
    assert (results.race == "hispanic").any()
    with pytest.raises(ValueError, match=r"row 0 has no life table.*'asian'.*known groups"):
        an.household_welfare(sample.assign(race="asian").head(1), an.tables.group, BELIEFS, table_by=by)
