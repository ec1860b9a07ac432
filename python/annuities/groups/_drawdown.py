"""Living on an account in place of an annuity, for a while or for good (Brown, 2002, sections 10.3.6 and 10.3.9)."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import exprel

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import MAX_YEARS, Array, Broadcast
from annuities._frames.rows import Frame, Rows, blaming, refuse
from annuities.contracts._annuity import CONTINUOUS, Annuity
from annuities.groups import _pools as pools
from annuities.groups._payout_phase import check_single, redistribution
from annuities.mortality._lives import Life, members
from annuities.mortality._table import LifeTable
from annuities.valuation._prices import fair_payout, moneys_worth

_MONTHLY = Annuity()


def amortized_payout(
    rate: Broadcast,
    *,
    age: Broadcast,
    end_age: Broadcast,
    premium: Broadcast = 100_000,
    frequency: int | Literal["continuous"] = 12,
    timing: str = "arrears",
) -> Broadcast:
    """The level payment that spends `premium` between `age` and the birthday `end_age`, whoever lives.

    If `frequency` is "continuous", it is a yearly rate.

    >>> round(amortized_payout(0.03, age=67, end_age=101))
    389
    """
    schedule, batch = Annuity(frequency, timing), Batch()
    force = np.log1p(batch.add("rate", rate, checks.rates("rate", rate)), dtype=np.float64) / schedule._periods
    start = batch.add("age", age, checks.years("age", age))
    end = batch.add("end_age", end_age, checks.years("end_age", end_age))
    amount = batch.add("premium", premium, checks.numbers("premium", premium, least=0))
    periods = np.subtract(end, start, dtype=np.float64) * schedule._periods
    if frequency == CONTINUOUS:
        payments, first_period = periods, np.ones_like(force)
    else:
        payments = np.floor(periods + 1e-9) if timing == "arrears" else np.ceil(periods - 1e-9)
        first_period = (np.exp(-force) if timing == "arrears" else 1) / exprel(-force)
    if np.any(none := np.broadcast_to(payments <= 0, batch.shape)):
        raise ValueError(f"no payment falls between age and end_age{batch.where(int(none.argmax()))}")
    factor = first_period * payments * exprel(-force * payments)
    return batch.result(np.broadcast_to(amount / factor, batch.shape).flatten())


def _dates(contract: Annuity, years: float) -> Array:
    """The contract's payment dates that belong to its first `years`."""
    first = contract.timing == "arrears"
    return (np.arange(round(years * contract._periods)) + first) / contract._periods


def _withdrawals(groups: Rows, contract: Annuity, rate: float, withdrawal: float | None, **basis: Any) -> Array:
    """What each group draws on each date: `withdrawal`, or what the contract would have paid it at once."""
    check_single("contract", contract, Annuity)
    if contract.deferral or contract.escalation:
        raise ValueError("withdrawals are level and start at once, so contract can have no deferral or escalation")
    for name in ("steps", "shares"):
        if getattr(contract, name):
            raise ValueError(f"withdrawals are level, so contract can have no {name}")
    if contract.frequency == CONTINUOUS:
        raise ValueError("withdrawals fall on the contract's payment dates, so its frequency cannot be 'continuous'")
    groups.refuse(pools.balances(groups) == 0, "balance", "must be above 0: there is nothing to draw")
    if withdrawal is not None:
        return np.full(len(groups), checks.number("withdrawal", withdrawal, least=0))
    return redistribution(groups.frame, contract, rate, **basis)["payout"].to_numpy()


def self_annuitization(
    groups: Frame,
    rate: float,
    *,
    age: float,
    spouse_age: float | None = None,
    contract: Annuity = _MONTHLY,
    withdrawal: float | None = None,
    pricing: str | LifeTable = "unisex",
    weights: str = "lives",
) -> pd.DataFrame:
    """When the money runs out for those who buy no annuity but draw its payout, and the chance of living that long.

    `withdrawal` replaces that payout; `contract` still sets the dates. Other arguments are as in `redistribution`.
    The columns are `withdrawal`, `years` and `ruin_age` (the first date on which it cannot be drawn in full), and
    `ruin_probability`, the chance that anybody is alive then. Money that outlasts 200 years has `inf` for both dates.

    >>> import annuities as an
    >>> men = self_annuitization(an.tables.groups(), 0.03, age=67).loc["male", "all", "all"]
    >>> divmod(round(men["years"] * 12), 12)
    (17, 2)
    """
    rows = pools.group_rows(groups)
    lives, rate = pools.households(rows, age, spouse_age), checks.single("rate", checks.rates("rate", rate))
    drawn = _withdrawals(
        rows, contract, rate, withdrawal, age=age, spouse_age=spouse_age, pricing=pricing, weights=weights
    )
    dates = _dates(contract, MAX_YEARS)
    with np.errstate(over="ignore", divide="ignore"):
        cost, affordable = np.cumsum((1 + rate) ** -dates), pools.balances(rows) / drawn
    years = np.append(dates, math.inf)[np.searchsorted(cost, affordable * (1 + 1e-12), side="right")]
    survival = [each.survival(span) if span < math.inf else 0.0 for each, span in zip(lives, years, strict=True)]
    columns = {"withdrawal": drawn, "years": years, "ruin_age": age + years, "ruin_probability": survival}
    return pd.DataFrame(columns, index=rows.frame.index)


def delayed_annuitization(
    groups: Frame,
    rate: float,
    *,
    age: float,
    delay: float,
    contract: Annuity = _MONTHLY,
    withdrawal: float | None = None,
    pricing: str | LifeTable = "unisex",
    weights: str = "lives",
    estate_weight: float = 1.0,
) -> pd.DataFrame:
    """Draw an income from the account for `delay` years, then buy `contract` with what is left. For single people.

    The income is `withdrawal`, or else the payout of buying at once. Other arguments are as in `redistribution`; the
    later price comes from the survivors of the same pool. The columns are `withdrawal`, `remaining_balance`, the
    `payout` it buys, `survival` to the purchase, the discounted `expected_bequest` of those who die before it, and the
    `moneys_worth` of the whole plan.

    >>> import annuities as an
    >>> found = delayed_annuitization(an.tables.groups(), 0.03, age=67, delay=10)
    >>> int(found["remaining_balance"].iloc[0])
    47759
    """
    rows = pools.group_rows(groups)
    lives, rate = pools.singles(rows, age), checks.single("rate", checks.rates("rate", rate))
    drawn = _withdrawals(rows, contract, rate, withdrawal, age=age, pricing=pricing, weights=weights)
    delay = checks.number("delay", delay, above=0, most=MAX_YEARS, hint="times are in years")
    if not math.isclose(delay * contract._periods, round(delay * contract._periods)):
        raise ValueError(f"delay is {delay:g}, but must be a whole number of payment periods")
    estate_weight = checks.single("estate_weight", checks.fractions("estate_weight", estate_weight))
    balances, dates = pools.balances(rows), _dates(contract, delay)
    left = (balances - drawn * np.sum((1 + rate) ** -dates)) * (1 + rate) ** delay
    refuse(left <= 0, rows.name, "withdrawal", drawn.round(2), f"would use up the balance within {delay:g} years")
    stakes = left if checks.choice("weights", weights, pools.WEIGHTS) == "balances" else 1.0
    outcomes = []
    for row, basis in enumerate(pools.priced_on(rows, list(lives), pricing, stakes)):
        life, pool = lives[row], members(basis)[0]
        with blaming(f"{rows.place(row)}, after the delay"):
            payout = fair_payout(contract, pool.replace(age=age + delay), rate, premium=left[row])
            worth = moneys_worth(contract, life.replace(age=age + delay), rate, payout, left[row], estate_weight)
        income, bequest = _drawdown_values(life, balances[row], drawn[row], rate, dates, delay)
        survival = life.survival(delay)
        value = income + estate_weight * bequest + survival * worth * left[row] / (1 + rate) ** delay
        outcomes.append((drawn[row], left[row], payout, survival, bequest, value / balances[row]))
    columns = ["withdrawal", "remaining_balance", "payout", "survival", "expected_bequest", "moneys_worth"]
    return pd.DataFrame(outcomes, index=rows.frame.index, columns=columns)


def _drawdown_values(
    life: Life, balance: float, withdrawal: float, rate: float, dates: Array, delay: float
) -> tuple[float, float]:
    """The expected present values of the withdrawals, and of the balance left by a death before `delay`."""
    paid = withdrawal * (1 + rate) ** -dates
    alive = life.survival(np.concatenate([[0], dates, [delay]]))
    unspent = balance - np.concatenate([[0], np.cumsum(paid)])
    return float(paid @ alive[1:-1]), float(-np.diff(alive) @ unspent)
