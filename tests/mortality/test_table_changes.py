"""Tables made from other tables, and lives that each have their own."""

import pickle

import numpy as np
import pandas as pd
import pytest

import annuities as an

A = an.LifeTable([0.1, 0.2, 0.5, 1], 90, name="a")
B = an.LifeTable([0.05, 0.3, 0.4, 0.6, 1], 91)
GEOMETRIC = B.replace(fractional="constant_force")
IMPROVING = an.GenerationalTable(A, an.ImprovementScale([0.5]), base_year=2020)


@pytest.mark.parametrize(
    ("table", "start_age", "q"),
    [
        (A.scaled(3), 90, [0.3, 0.6, 1, 1]),
        (A.scaled(0.5), 90, [0.05, 0.1, 0.25, 0.5]),
        (A.shifted(2), 88, A.q),
        (A.shifted(-3), 93, A.q),
        (A.shifted(92), 0, [0.5, 1]),
        (A.then(B, at=91), 90, [0.1, *B.q]),
        (A.then(B, at=93), 90, [0.1, 0.2, 0.5, 0.4, 0.6, 1]),
        (B.then(A, at=91), 91, [0.2, 0.5, 1]),
        (an.LifeTable.blend([A, B], [1, 3]), 91, [0.0875, 0.35, 0.55]),
        (an.LifeTable.blend([A] * 3, [0.1, 0.2, 0.7]), 90, A.q),
    ],
)
def test_the_new_rates(table, start_age, q):
    assert (table.start_age, table.q.tolist()) == (start_age, pytest.approx(list(q), rel=1e-15))


def test_a_shift_makes_everybody_older():
    assert GEOMETRIC.shifted(3).survival(88.25, 2.5) == pytest.approx(GEOMETRIC.survival(91.25, 2.5), rel=1e-14)


def test_only_an_end_that_nobody_chose_warns():
    yearly = an.Annuity(1)
    assert an.annuity_factor(yearly, an.Life(A.scaled(0.5), 92), 0.0) == pytest.approx(0.75 + 0.375)
    assert an.annuity_factor(yearly, an.Life(A.then(B.truncated(93), 92), 92), 0.0) == pytest.approx(0.7)
    with pytest.warns(an.TableEndWarning):
        an.annuity_factor(yearly, an.Life(an.LifeTable.blend([A, B], [1, 1]), 92), 0.0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: A.scaled(0), "factor is 0"),
        (lambda: A.scaled(120), "1.2 for 120%"),
        (lambda: A.scaled([1, 2]), "factor must be one number"),
        (lambda: A.shifted(1.5), "whole number"),
        (lambda: A.shifted(94), "must keep an age"),
        (lambda: A.then(B, at=90), "at is 90"),
        (lambda: A.then(B, at=95), "at is 95"),
        (lambda: A.then(GEOMETRIC, at=92), "fractional-age rules"),
        (lambda: A.then(IMPROVING, at=92), "other must be LifeTable"),
        (lambda: an.LifeTable.blend([A, B], [1]), "one number for each"),
        (lambda: an.LifeTable.blend([A, B], [0, 0]), "not all zero"),
        (lambda: an.LifeTable.blend([A, A.shifted(10)], [1, 1]), "no age in common"),
        (lambda: an.Life([A, B], 90), r"age is 90.*1.*ages 91-95"),
        (lambda: an.Life([A, "b"], 91), r"table\[1\] must be LifeTable"),
        (lambda: an.Life([A, IMPROVING], 91), r"table\[1\] must be LifeTable"),
        (lambda: an.Life([A, B], [91, 92, 93]), "shape"),
        (lambda: an.Life("a", 91), "table must be"),
        (lambda: an.Life(IMPROVING, 91), "year="),
        (lambda: an.Life(A, 91, year=2020), "only a GenerationalTable"),
        (lambda: an.Life(IMPROVING, [91, 80], year=2020), "age is 80"),
        (lambda: an.Life(IMPROVING, 91, year=25), "year is 25"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_tables_broadcast_like_numbers():
    lives = an.Life([[A], [B]], age=[91, 92])
    assert lives.survival(1) == pytest.approx(np.array([[0.8, 0.5], [0.95, 0.7]]))
    assert an.annuity_factor(an.Annuity(1, term=2), lives, 0.0) == pytest.approx(np.array([[1.2, 0.5], [1.615, 1.12]]))
    couples = an.Couple(an.Life([A, B], 91), an.Life([B, GEOMETRIC], 92, hazard=2))
    assert couples.survival(1, both=True) == pytest.approx([0.8 * 0.49, 0.95 * 0.49])


def test_each_table_keeps_its_fractional_age_rule():
    assert an.Life([B, GEOMETRIC], 92).survival(0.5) == pytest.approx([0.85, 0.7**0.5])


def test_a_series_of_tables_labels_the_result():
    lives = an.Life(pd.Series({"x": A, "y": B}), 91)
    for each in lives, lives.replace(hazard=1), pickle.loads(pickle.dumps(lives)):
        assert each.survival(1).to_dict() == pytest.approx({"x": 0.8, "y": 0.95})
    with pytest.raises(ValueError, match="index"):
        lives.replace(age=pd.Series({"y": 91, "x": 92})).survival(1)


def test_lives_compare_by_content_and_cannot_change():
    tables = [A, B]
    lives = an.Life(tables, 91)
    tables[0] = B
    assert lives == an.Life([A.replace(), B.replace()], 91) == pickle.loads(pickle.dumps(lives))
    assert hash(lives) == hash(an.Life([A.replace(), B], 91))
    assert lives != an.Life([B, A], 91)
    assert repr(lives) == f"Life(table=[{A!r}, {B!r}], age=91)"
    with pytest.raises(ValueError, match="read-only"):
        lives.table[0] = B


def test_a_generational_table_gives_each_life_its_own_cohort():
    lives = an.Life(IMPROVING, pd.Series({"x": 90, "y": 91, "z": 90.5}), year=2021)
    expected = {"x": 0.95 * 0.95, "y": 0.9 * 0.875, "z": 0.95 * 0.95 * (1 - 0.0625 / 2) / 0.975}
    for each in lives, pickle.loads(pickle.dumps(lives)):
        assert each.survival(2).to_dict() == pytest.approx(expected)
    assert lives.replace(age=90, year=2020).survival(2) == pytest.approx(0.9 * 0.9)
    assert lives != lives.replace(year=2022)
    assert repr(lives).endswith("year=2021)")
