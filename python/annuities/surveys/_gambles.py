"""Risk aversion from the Health and Retirement Study's gambles over lifetime income."""

from __future__ import annotations

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import Array, Broadcast
from annuities._frames.rows import Namer, refuse
from annuities.surveys._answers import flattened, namer

#: For categories 1 to 4, whose gambles place risk aversion below 1, from 1 to 2, from 2 to 3.76, and above that.
RISK_AVERSIONS = np.array([0.7, 1.5, 2.9, 5.0])


def from_categories(category: Array, name: Namer, column: str = "gamble") -> Array:
    known = (category >= 1) & (category <= 4) & (category == np.floor(category))
    refuse(~known, name, column, category, "must be 1 (least risk-averse), 2, 3 or 4 (most)")
    return RISK_AVERSIONS[category.astype(np.intp) - 1]


def gamble_risk_aversion(gamble: Broadcast, spouse_gamble: Broadcast | None = None) -> Broadcast:
    """0.7, 1.5, 2.9 or 5.0 for the income-gamble categories 1 to 4, as Gong and Webb assign. A couple takes the mean.

    >>> gamble_risk_aversion(2), gamble_risk_aversion(2, spouse_gamble=4)
    (1.5, 3.25)
    """
    given = {"gamble": gamble} | ({} if spouse_gamble is None else {"spouse_gamble": spouse_gamble})
    batch = Batch()
    categories = {label: batch.add(label, value, checks.numbers(label, value)) for label, value in given.items()}
    each = [from_categories(flattened(batch, numbers), namer(batch), label) for label, numbers in categories.items()]
    return batch.result(np.mean(each, axis=0))
