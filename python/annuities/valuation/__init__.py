"""Prices, yields, risk measures and expected cash flows."""

from annuities.valuation._cashflows import cashflows
from annuities.valuation._prices import annuity_factor, fair_payout, moneys_worth
from annuities.valuation._risk import convexity, duration, irr, shortfall_probability
from annuities.valuation._scenarios import book_cashflows, key_rate_durations, scenario_values

__all__ = [
    "annuity_factor",
    "book_cashflows",
    "cashflows",
    "convexity",
    "duration",
    "fair_payout",
    "irr",
    "key_rate_durations",
    "moneys_worth",
    "scenario_values",
    "shortfall_probability",
]
