"""The terms of the valuation sum, date by date."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from annuities._base.checks import Array, Broadcast
from annuities._base.kernel_calls import run
from annuities.contracts._annuity import Annuity
from annuities.mortality._lives import Couple, Life, members
from annuities.rates._curve import Curve
from annuities.valuation._policies import Policies
from annuity_core._dispatch import valuation as kernels

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 20_000_000


def _expected(policies: Policies, estate_weight: float, width: int, workers: int) -> Array:
    contract, lives, rate, quote = policies.terms
    terms = contract, lives, rate, (*quote[:3], estate_weight), width
    rows = run(kernels.flows, terms, policies.batch, chunk=policies.chunk, workers=workers, width=width + 1, quiet=True)
    return rows[:, 1:]


def cashflows(
    contract: Annuity,
    lives: Life | Couple,
    rate: Broadcast | Curve,
    payout: Broadcast | None = None,
    premium: Broadcast = 100_000,
    estate_weight: Broadcast = 1,
    *,
    workers: int = 1,
) -> pd.DataFrame:
    """A row per payment date, for audit: `present_value` sums to the money's worth times the premium.

    The columns are `time` in years; the first life's `age`; the whole `payment`; the `probability` that it is paid on
    account of survival (for a couple, the expected share); what a guarantee is expected to pay beyond that, the
    `estate`'s part; the `expected` total, with that part weighted; `discount`; and `present_value`. `payout` defaults
    to the fair one. A batch starts with a `policy` column: its pandas index, or else its flattened position.

    >>> import annuities as an
    >>> life = an.Life(an.LifeTable([0.2, 0.5, 1], start_age=90), age=90)
    >>> an.cashflows(an.Annuity(frequency=1), life, 0.0, payout=100)[["age", "probability", "present_value"]]
        age  probability  present_value
    0  91.0          0.8           80.0
    1  92.0          0.4           40.0
    2  93.0          0.0            0.0
    """
    import pandas as pd

    policies = Policies(contract, lives, rate, payout, premium, estate_weight=estate_weight)
    batch = policies.batch
    counts = run(kernels.flows, (*policies.terms, 0), batch, chunk=policies.chunk, workers=workers)  # of dates
    if counts.sum() > _MOST_ROWS:
        raise ValueError(f"the table would pass the limit of {_MOST_ROWS:,} rows: book_cashflows gives the totals")
    width = int(counts.max(initial=0))
    policy, date = np.nonzero(np.arange(width) < counts[:, None])

    def by_row(term: Any) -> Array:
        return np.broadcast_to(term, batch.shape).astype(np.float64).reshape(-1)[policy]

    first = policies.values("payout", workers, quiet=True)[policy] if payout is None else by_row(policies.payout)
    life = _expected(policies, 0.0, width, workers)[policy, date]
    estate = first * (_expected(policies, 1.0, width, workers)[policy, date] - life)
    amount = (1 + by_row(contract.escalation)) ** (date // contract.frequency)
    time = by_row(contract.deferral) + (date + (contract.timing == "arrears")) / contract.frequency
    expected = first * life + by_row(policies.estate_weight) * estate
    discount = rate.discount(time) if isinstance(rate, Curve) else (1 + by_row(policies.rate)) ** -time
    labelled = batch.index is not None and batch.shape == (len(batch.index),)
    columns = {
        **({"policy": batch.index.to_numpy()[policy] if labelled else policy} if batch.shape else {}),
        "time": time,
        "age": by_row(members(lives)[0].age) + time,
        "payment": first * amount,
        "probability": life / amount,
        "estate": estate,
        "expected": expected,
        "discount": discount,
        "present_value": expected * discount,
    }
    return pd.DataFrame(columns)
