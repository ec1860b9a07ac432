"""What an annuity bought in each past year went on to pay, in real terms."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import SAME_DATE, Array, Broadcast
from annuities._frames.rows import Frame
from annuities.contracts._annuity import CONTINUOUS, Annuity
from annuities.contracts._indexation import NAMED, Variable, resolved
from annuities.history import _series as series
from annuities.mortality._lives import Couple, Life
from annuities.mortality._table import LifeTable
from annuities.valuation._cashflows import cashflows
from annuities.valuation._prices import fair_payout

_RATE_KINDS: dict[object, str] = {
    terms: "nominal rate" if name == "nominal" else "real rate" for name, terms in NAMED.items()
}


def _schedule(contract: Annuity, years: int) -> tuple[Array, Array, Array]:
    """Dates, multiples of the payout, and years since purchase counted from 0, of the payments while nobody dies."""
    if contract.frequency == CONTINUOUS:
        raise ValueError("frequency is 'continuous', but each payment is deflated on its date: use frequency=365")
    immortal = Life(LifeTable(np.zeros(years), closed=True), 0)
    flows = cashflows(contract.replace(refund=None), Couple(immortal, immortal), 0.0, payout=1.0)
    dates, multiples = flows["time"].to_numpy(), flows["expected"].to_numpy()
    # An anniversary ends a year in arrears, and otherwise starts one.
    year = np.floor(dates + (-SAME_DATE if contract.timing == "arrears" else SAME_DATE))
    return dates[year < years], multiples[year < years], year[year < years]


def _index(rates: pd.Series, years: int, dates: Array) -> Array:
    """Purchase years by dates: what 1 has grown to, at an even pace through each year."""
    logs = sliding_window_view(np.log1p(rates.to_numpy()), years)
    elapsed = np.clip(dates - np.arange(years)[:, None], 0, 1)
    grown: Array = np.exp(logs @ elapsed)
    return grown


def _real_multiples(contract: Annuity, history: pd.DataFrame, asset: str, years: int, dates: Array) -> Array:
    """Purchase years by dates: the purchasing power of a payout that starts at 1."""
    prices = _index(history[series.INFLATION], years, dates)
    indexation = resolved(contract.indexation)
    if isinstance(indexation, Variable):
        fund = _index(series.column(history, "asset", asset), years, dates)
        return fund / prices / (1 + indexation.air) ** dates
    return indexation._amounts(sliding_window_view(history[series.INFLATION].to_numpy(), years), dates) / prices


def _pricing_rate(contract: Annuity, rate: Broadcast, bought: pd.Index) -> Broadcast:
    if isinstance(contract.indexation, Variable):
        if rate is not None:
            raise ValueError("rate is given, but a variable annuity is priced at its own assumed interest rate")
        return contract.indexation.air
    if rate is None:
        kind = _RATE_KINDS.get(resolved(contract.indexation), "rate, net of the expected rises,")
        raise TypeError(f"rate is missing: give the {kind} that prices the contract, or a Series of them by year")
    if not isinstance(rate, pd.Series):
        if np.ndim(rate):
            raise TypeError("rate must be a number, a Curve or a Series indexed by year, not an array")
        return rate
    by_year = series.in_year_order(rate.to_frame("rate"))["rate"]
    if not (absent := bought.difference(by_year.index)).empty:
        raise ValueError(f"rate has no value for {absent[0]}, but needs one for each of {bought[0]}-{bought[-1]}")
    return by_year.loc[bought].to_numpy()


def real_payouts(
    contract: Annuity,
    lives: Life | Couple,
    history: Frame,
    rate: Broadcast | None = None,
    *,
    years: int = 20,
    asset: str = "stocks",
    premium: float = 100_000,
    load: float = 0,
) -> pd.DataFrame:
    """A survivor's yearly income, in the money of the day of purchase, had the annuity been bought in each past year.

    There is a row for each year, bought at its start, that the history follows for `years`, and a column for each year
    since purchase. The first payment is the fair one at `rate`: a number, a `Curve`, or a Series by year of purchase.
    For an `Indexed` contract that is the nominal rate net of the expected rises, so the real rate if it follows prices.
    A variable annuity is priced at its assumed rate and follows `asset`. Prices, returns and indexed payments move
    evenly through each year, and a couple gets what is due while both live.
    Brown, Mitchell and Poterba (2001), equations 3 and 4.
    """
    checks.instance("contract", contract, Annuity)
    checks.instance("lives", lives, Life, Couple)
    if shape := Batch(contract=contract, lives=lives).shape:
        raise TypeError(f"real_payouts follows one contract and one buyer, not a batch of shape {shape}")
    history = series.checked(history)
    years = checks.whole("years", years, least=1, most=len(history), hint=f"the history has {len(history)} years")
    checks.years("years", years)
    bought = history.index[: len(history) - years + 1].rename("bought")
    premium, load = checks.number("premium", premium), checks.number("load", load)
    first = fair_payout(contract, lives, _pricing_rate(contract, rate, bought), premium, load)
    dates, multiples, year = _schedule(contract, years)
    payments = np.reshape(first, (-1, 1)) * multiples * _real_multiples(contract, history, asset, years, dates)
    incomes = payments @ (year[:, None] == np.arange(years))
    return pd.DataFrame(incomes, index=bought, columns=pd.RangeIndex(1, years + 1, name="year"))
