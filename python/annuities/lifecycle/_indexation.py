"""How a contract's real payout moves in an economy, and the rate at which it is priced."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from annuities._base.checks import Array, Numbers
from annuities._base.kernel_calls import NoAnswerError
from annuities.contracts._annuity import Annuity
from annuities.contracts._indexation import Indexed, Variable, resolved
from annuities.rates._economy import Economy, Markov
from annuity_core._dispatch import welfare as kernels


class Chain(NamedTuple):
    """By state, a year's real growth factor, its probability in the first year, and the next year's probabilities."""

    growth: Array
    first: Array
    matrix: Array


class Indexation(NamedTuple):
    """Each year the real payout is multiplied by `growth` and by the growth of the `chain`'s state."""

    pricing_rate: Numbers
    growth: Numbers
    chain: Chain


_NO_RISK = Chain(np.ones(1), np.ones(1), np.ones((1, 1)))


def _chain(process: Markov, growth: Array) -> Chain:
    return Chain(growth, process.probabilities, process.matrix)


def _split(process: Numbers | Markov, growth_of: Any) -> tuple[Numbers, Chain]:
    if isinstance(process, Markov):
        return 1.0, _chain(process, growth_of(process.values))
    return growth_of(_widened(process)), _NO_RISK


def _widened(rates: Numbers) -> Numbers:
    return rates.astype(np.float64, copy=False) if isinstance(rates, np.ndarray) else rates


def _eroded(inflation: Any) -> Any:
    return 1 / (1 + inflation)


def _together(inflation: Chain, equity: Chain, joint: bool) -> Chain:
    if joint:
        return inflation._replace(growth=inflation.growth * equity.growth)
    states = inflation.growth.size * equity.growth.size
    if states > kernels.MOST_STATES:
        raise ValueError(
            f"inflation and equity together have {states} states, but the limit is {kernels.MOST_STATES}: "
            "use fewer, or one joint chain"
        )
    return Chain(*(np.asarray(np.kron(*pair), np.float64) for pair in zip(inflation, equity, strict=True)))


def _variable(terms: Variable, economy: Economy) -> Indexation:
    if economy.equity is None:
        raise ValueError("the contract is variable, but the economy has no equity returns: give Economy(equity=...)")
    growth, chain = _split(economy.equity, lambda returns: (1 + returns) / (1 + terms.air))
    if not terms.nominal:
        return Indexation(terms.air, growth, chain)
    erosion, prices = _split(economy.inflation, _eroded)
    return Indexation(terms.air, growth * erosion, _together(prices, chain, economy.joint))


def _check_catch_up(terms: Indexed, inflation: Markov) -> None:
    """Catching up matters only where one year can be held at the floor and another can rise by more."""
    lowest, highest = float(inflation.values.min()), float(inflation.values.max())
    if terms.floor is not None and terms.share * lowest < terms.floor < terms._rise(highest):
        error = NoAnswerError(
            f"catch_up is set and inflation of {lowest:g} brings the floor into play, so the payout depends on the "
            "whole path of prices, which welfare does not follow: use catch_up=False, or constant inflation"
        )
        error.fault = "not_for_welfare"
        raise error


def _indexed(terms: Indexed, economy: Economy) -> Indexation:
    if terms._is_real:  # every state has a growth of 1, so the chain collapses and the exact plan serves
        return Indexation(economy.real_rate, 1.0, _NO_RISK)
    inflation = economy.inflation
    mean = inflation.mean if isinstance(inflation, Markov) else _widened(inflation)
    prices, payout = 1 + mean, 1 + terms._rise(mean)
    rate = (1 + _widened(economy.real_rate)) * (prices / payout) - 1
    if not isinstance(inflation, Markov):
        return Indexation(rate, payout / prices, _NO_RISK)
    return Indexation(rate, 1.0, _chain(inflation, (1 + terms._rise(inflation.values)) / (1 + inflation.values)))


def pricing_rate(contract: Annuity, economy: Economy) -> Numbers:
    """The assumed rate of a variable contract; else the nominal rate net of the rise, both at mean inflation."""
    terms = resolved(contract.indexation)
    return (_variable(terms, economy) if isinstance(terms, Variable) else _indexed(terms, economy)).pricing_rate


def indexation_of(contract: Annuity, economy: Economy) -> Indexation:
    terms = resolved(contract.indexation)
    if isinstance(terms, Variable):
        return _variable(terms, economy)
    if terms.catch_up and isinstance(economy.inflation, Markov):
        _check_catch_up(terms, economy.inflation)
    return _indexed(terms, economy)
