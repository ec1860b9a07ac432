"""How a contract's real payout moves in an economy, and the rate at which it is priced."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from annuities._base.checks import Array, Numbers
from annuities.contracts._annuity import Annuity
from annuities.contracts._indexation import Variable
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


def _ratcheted(inflation: Any) -> Any:
    """Falling prices leave the money payout as it is, and so raise the real one."""
    return 1 / (1 + inflation * (inflation < 0))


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


def indexation_of(contract: Annuity, economy: Economy) -> Indexation:
    if isinstance(contract.indexation, Variable):
        return _variable(contract.indexation, economy)
    if contract.indexation == "real":
        return Indexation(economy.real_rate, 1.0, _NO_RISK)
    if contract.indexation == "real_floor":
        return Indexation(economy.real_rate, *_split(economy.inflation, _ratcheted))
    mean = economy.inflation.mean if isinstance(economy.inflation, Markov) else _widened(economy.inflation)
    return Indexation((1 + _widened(economy.real_rate)) * (1 + mean) - 1, *_split(economy.inflation, _eroded))
