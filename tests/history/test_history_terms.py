"""Past buyers' incomes follow every term of the schedule. Prices here rise by 25% a year."""

import numpy as np
import pandas as pd
import pytest

import annuities as an

HISTORY = pd.DataFrame({"inflation": 0.25}, index=pd.RangeIndex(2000, 2005, name="year"))
MAN = an.Life(an.tables.ssa_cohort("male", 1935), 65)
COUPLE = an.Couple(MAN, MAN)


@pytest.mark.parametrize(
    ("terms", "multiples"),
    [
        ({"steps": [2, 0, 0.5], "escalation": 1}, [2, 0, 2, 4, 8]),
        ({"deferral": 2, "revaluation": 0.1, "steps": [1, 2]}, [0, 0, 1.21, 2.42, 2.42]),
        ({"deferral": 2, "refund": "cash"}, [0, 0, 1, 1, 1]),
        ({"deferral": 2, "deferral_mortality": "none", "term": 2}, [0, 0, 1, 1, 0]),
        ({"deferral": 8}, [0, 0, 0, 0, 0]),
        ({"shares": (0.9, 1, 0.45), "certain": 2}, [1, 1, 0.9, 0.9, 0.9]),
        ({"apportioned": True, "survivor": 0.5}, [1, 1, 1, 1, 1]),
    ],
    ids=str,
)
def test_income_is_the_fair_payout_times_the_schedule(terms, multiples):
    contract = an.Annuity(1, **terms)
    expected = an.fair_payout(contract, COUPLE, 0.05) * np.array(multiples) / 1.25 ** np.arange(1, 6)
    found = an.history.real_payouts(contract, COUPLE, HISTORY, 0.05, years=5)
    assert found.loc[2000].to_numpy() == pytest.approx(expected, rel=1e-12)


def test_continuous_payment_and_a_batch_of_tables_are_refused():
    with pytest.raises(ValueError, match="frequency is 'continuous'"):
        an.history.real_payouts(an.Annuity("continuous"), MAN, HISTORY, 0.05, years=5)
    with pytest.raises(TypeError, match="not a batch"):
        an.history.real_payouts(an.Annuity(), an.Life([MAN.table] * 2, 65), HISTORY, 0.05, years=5)
