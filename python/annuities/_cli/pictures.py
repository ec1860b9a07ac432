"""What `--plot` draws for `annuities value` and `annuities compare`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from annuities import plot
from annuities._base.checks import Array
from annuities._cli.household import Household
from annuities._cli.sheet import Sheet
from annuities.contracts._annuity import Annuity
from annuities.lifecycle._equivalents import annuity_equivalent_wealth
from annuities.lifecycle._indexation import pricing_rate
from annuities.lifecycle._plans import consumption_plan
from annuities.rates._curve import Curve
from annuities.rates._economy import Economy
from annuities.valuation._cashflows import cashflows

_VISIBLE_ERROR = 1e-3
_STEPS = 12


def _sketchy(buyers: Household) -> Household:
    return replace(buyers, tol=max(buyers.tol, _VISIBLE_ERROR))


def _gains(buyers: Household, contract: Annuity, economy: Economy, share: float, **quote: float) -> tuple[Array, Array]:
    """Welfare at shares on both sides of `share`. They stop short of 1, which may leave nothing to live on."""
    shares = np.union1d(np.linspace(0, min(max(3 * share, 0.3), 0.98), _STEPS + 1), share)
    return shares, buyers.ask(annuity_equivalent_wealth, contract, economy, share=shares, **quote)


def _survivors(buyers: Household) -> Any:
    if len(buyers.people) == 1:
        return buyers.lives
    return {"Buyer": buyers.people[0].life, "Spouse": buyers.people[1].life}


def draw_value(
    sheet: Sheet, buyers: Household, contract: Annuity, rate: float | Curve, economy: Economy, share: float | None,
    **quote: float,
) -> None:  # fmt: skip
    """`share` is None where welfare is undefined."""
    titles = ["Survival", "Expected payments"]
    if share is not None:
        buyers = _sketchy(buyers)
        bought, without = (buyers.ask(consumption_plan, contract, economy, share=each, **quote) for each in (share, 0))
        titles += ["Consumption", "Gain by share annuitized"]
        if bought._solution.has_risky_payout:
            titles += ["Payout after inflation", "Consumption with the annuity"]
    panels = sheet.panels(titles)
    plot.survival(_survivors(buyers), ax=panels[0])
    plot.cashflows(cashflows(contract, buyers.lives, rate, quote["payout"], quote["premium"]), ax=panels[1])
    if share is not None:
        plot.consumption({f"With {share:.0%} in the annuity": bought, "Without": without}, ax=panels[2])
        plot.welfare_by_share(*_gains(buyers, contract, economy, share, **quote), ax=panels[3])
        for ax, amount in zip(panels[4:], ("payout", "consumption"), strict=False):
            plot.payout_fan(bought, amount=amount, ax=ax)


def draw_ranking(sheet: Sheet, buyers: Household, economy: Economy, rows: list[dict[str, Any]], premium: float) -> None:
    """Only contracts that have a rank have welfare to draw. If none has, their payments are drawn instead."""
    if not (ranked := [row for row in rows if row["rank"]]):
        for ax, row in zip(sheet.panels([f"Expected payments, {row['name']}" for row in rows]), rows, strict=True):
            contract, payout = row["contract"], row["payout"] or premium
            plot.cashflows(cashflows(contract, buyers.lives, pricing_rate(contract, economy), payout, premium), ax=ax)
        return
    buyers, plans = _sketchy(buyers), {}
    by_share, by_age = sheet.panels(["Gain by share annuitized", "Mean consumption"])
    for row in ranked:
        name, contract, share = row["name"], row["contract"], row["share"]
        quote = {"payout": row["payout"], "premium": premium}
        shares, gains = _gains(buyers, contract, economy, share, **quote)
        plot.welfare_by_share(shares, {name: gains}, ax=by_share)
        plans[f"{name}, {share:.0%}"] = buyers.ask(consumption_plan, contract, economy, share=share, **quote)
    plans["no annuity"] = buyers.ask(consumption_plan, ranked[0]["contract"], economy, share=0)
    plot.consumption(plans, ax=by_age)
