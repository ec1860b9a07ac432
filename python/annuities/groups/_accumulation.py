"""Individual accounts before retirement: growth, and bequests by those who die first (Brown, 2002, section 10.2)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import MAX_YEARS, Array
from annuities._frames.rows import Frame, blaming
from annuities.groups import _pools as pools
from annuities.mortality._lives import Life, members
from annuities.mortality._table import LifeTable


def accumulation(
    groups: Frame,
    rate: float,
    *,
    age: int,
    retirement_age: int,
    contribution: float,
    growth: float = 0.0,
    pool: str | LifeTable = "group",
    by_age: bool = False,
) -> pd.DataFrame:
    """Each group's account at `retirement_age`, or with `by_age` at each birthday after `age`.

    `groups` has a `table` and `earnings`, the first year's, which then rise by `growth` a year. `contribution` of them
    is paid in at the start of each year of age and earns `rate`. An account is bequeathed at the end of the year of
    death.

    pool: among whom survivors inherit: their own "group", their "sex", everybody ("unisex"), or a population with a
        given `LifeTable`. Pools need `lives`, each group's size at `age`, and pay out exactly what their dead leave.

    The columns are `balance` (heirs inherit), `pooled_balance` (survivors inherit, Brown's equation 3),
    `death_probability` (from `age`) and `expected_bequest` (discounted to `age`, his equation 5).

    >>> groups = pd.DataFrame({"table": [LifeTable([0.01], start_age=66)], "earnings": [1000]})
    >>> accumulation(groups, 0.05, age=66, retirement_age=67, contribution=0.1).round(2)
       balance  pooled_balance  death_probability  expected_bequest
    0    105.0          106.06               0.01               1.0
    """
    age = checks.whole("age", age)
    years = np.arange(checks.whole("retirement_age", retirement_age, above=age, most=MAX_YEARS) - age + 1)
    rows = pools.group_rows(groups)
    lives, earnings = pools.singles(rows, age), rows.numbers("earnings", " for the first year's earnings", least=0)
    if not isinstance(pool, LifeTable):
        checks.choice("pool, unless a LifeTable,", pool, pools.BASES)
    sharers = pools.priced_on(rows, list(lives), pool, earnings)
    discount = (1 + checks.single("rate", checks.rates("rate", rate))) ** -years.astype(np.float64)
    saved = checks.single("contribution", checks.fractions("contribution", contribution))
    deposits = saved * (1 + checks.single("growth", checks.rates("growth", growth))) ** years[:-1]
    accounts = []
    for row, life in enumerate(lives):
        with blaming(rows.place(row)):
            alive, pool_alive = _survival(life, years), _survival(members(sharers[row])[0], years)
        accounts.append(_account(earnings[row] * deposits, discount, alive, pool_alive).set_axis(age + years[1:]))
    if checks.flag("by_age", by_age):
        return pd.concat(accounts, keys=list(rows.frame.index), names=[*rows.frame.index.names, "age"])
    return pd.DataFrame([account.iloc[-1] for account in accounts]).set_axis(rows.frame.index)


def _survival(life: Life, years: np.ndarray) -> Array:
    alive: Array = life.survival(years)
    if alive[-1] == 0:
        raise ValueError(f"nobody in {life.table!r} reaches the retirement_age of {life.age + years[-1]:g}")
    return alive


def _account(deposits: Array, discount: Array, alive: Array, pool_alive: Array) -> pd.DataFrame:
    """A row for the end of each year. The other arrays have one more entry than `deposits`: the first birthday's."""
    paid_in = deposits * discount[:-1]
    present_value = np.cumsum(paid_in)
    return pd.DataFrame(
        {
            "balance": present_value / discount[1:],
            "pooled_balance": np.cumsum(paid_in * pool_alive[:-1]) / (discount * pool_alive)[1:],
            "death_probability": 1 - alive[1:],
            "expected_bequest": np.cumsum(-np.diff(alive) * present_value),
        }
    )
