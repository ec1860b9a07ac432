"""The arguments that all welfare functions share, checked once and handed to the kernels."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import Array, Broadcast
from annuities._base.kernel_calls import run
from annuities.contracts._annuity import Annuity
from annuities.lifecycle._indexation import indexation_of
from annuities.lifecycle._preferences import Preferences
from annuities.mortality._lives import Couple, Life, members
from annuities.mortality._table import LifeTable
from annuities.rates._economy import Economy
from annuities.valuation._policies import checked_load, checked_payout, checked_premium
from annuity_core._dispatch import welfare as kernels

PricedOn = Life | Couple | LifeTable | None


def _pricing_lives(priced_on: PricedOn, lives: Life | Couple) -> Life | Couple | None:
    if priced_on is None or priced_on is lives:
        return None
    if isinstance(priced_on, LifeTable):
        try:
            priced = [life.replace(table=priced_on, hazard=1.0) for life in members(lives)]
        except ValueError as error:
            raise ValueError(f"in the table of priced_on, {error}") from None
        return priced[0] if len(priced) == 1 else Couple(*priced)
    checks.instance("priced_on", priced_on, Life if isinstance(lives, Life) else Couple, LifeTable)
    return priced_on


def _pension_hint(bad: float) -> str:
    return "some wealth must be left to annuitize" if bad == 1 else checks.percent_hint(bad)


class Purchases:
    """A batch of households, each with the contract that it may buy."""

    def __init__(
        self,
        contract: Annuity,
        lives: Life | Couple,
        economy: Economy,
        preferences: Preferences,
        pre_annuitized: Broadcast,
        share: Broadcast,
        priced_on: PricedOn,
        load: Broadcast,
        payout: Broadcast | None,
        premium: Broadcast,
        tol: float,
    ) -> None:
        checks.instance("contract", contract, Annuity)
        checks.instance("lives", lives, Life, Couple)
        checks.instance("economy", economy, Economy)
        checks.instance("preferences", preferences, Preferences)
        pricing = _pricing_lives(priced_on, lives)
        self.contract, self.lives = contract, lives
        self.batch = batch = Batch(
            lives=lives, priced_on_=pricing, contract=contract, economy=economy, preferences=preferences
        )
        pension = checks.numbers("pre_annuitized", pre_annuitized, least=0, below=1, hint=_pension_hint)
        kept = checked_load(batch, load)
        if payout is not None and np.any(kept):
            raise ValueError("load and payout are both given, but a quoted payout already includes the load")
        self.indexation = indexation = indexation_of(contract, economy)
        given = (
            economy.real_rate, indexation.pricing_rate, indexation.growth,
            preferences.risk_aversion, preferences.time_preference, preferences.jointness,
            preferences.bequest, preferences.bequest_shift,
            batch.add("pre_annuitized", pre_annuitized, pension),
            batch.add("share", share, checks.fractions("share", share)),
            kept, checked_payout(batch, payout), checked_premium(batch, premium),
        )  # fmt: skip
        tol = checks.number("tol", tol, least=1e-12, most=0.1, hint="rounding error rules out any less")
        chain = kernels.pack_chain(*indexation.chain)
        self.problem = contract._terms, lives._terms, pricing._terms if pricing else (), chain, given, tol
        self._exact = isinstance(lives, Life) and indexation.chain.growth.size == 1 and not _any(preferences.bequest)

    def answers(self, question: str, workers: int) -> Array:
        """One number per household, flat; for the best share, that and its value."""
        dates = self.contract.frequency
        if self._exact:
            chunk = (32_768 if question == "annuity_equivalent_wealth" else 2048) // dates
        else:
            chunk = max(64 // (dates * self.indexation.chain.growth.size**2), 1)
        stop = bytearray(1)
        terms: tuple[Any, ...] = kernels.QUESTIONS[question], self.problem, stop
        width = 2 if question == "optimal_share" else None
        return run(kernels.welfare, terms, self.batch, chunk=chunk, workers=workers, width=width, stop=stop)


def _any(values: Any) -> bool:
    return bool(values.any() if isinstance(values, np.ndarray) else values)
