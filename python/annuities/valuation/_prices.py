"""What an annuity is worth, and what it should pay."""

from __future__ import annotations

from annuities._base import checks
from annuities._base.checks import Broadcast
from annuities.contracts._annuity import Annuity
from annuities.mortality._lives import Couple, Life
from annuities.rates._curve import Curve
from annuities.valuation._policies import MEASURES, PolicyBatch, is_plain_amount, one_policy, require_payout
from annuities.valuation._woolhouse import woolhouse_factor

_FACTOR, _PAYOUT, _WORTH = MEASURES["annuity_factor"], MEASURES["fair_payout"], MEASURES["moneys_worth"]


def annuity_factor(
    contract: Annuity, lives: Life | Couple, rate: Broadcast | Curve, *, method: str = "exact", workers: int = 1
) -> Broadcast:
    """The expected present value of payments that start at 1 a year.

    `rate` is a `Curve` or flat annual rates: nominal, real or the assumed rate, to match the contract. A refund is
    valued at the fair premium. `method="woolhouse"` uses the two-term approximation from annual values that SSA and
    Society of Actuaries publications print.

    >>> import annuities as an
    >>> life = an.Life(an.tables.standard_ultimate(), age=40)
    >>> round(an.annuity_factor(an.Annuity(frequency=1, timing="advance"), life, 0.05), 4)
    18.4578
    """
    if (
        method == "exact"
        and workers == 1
        and (factor := one_policy(_FACTOR, contract, lives, rate, 0.0, 1.0, 0.0, 1.0))
    ):
        return factor
    policies = PolicyBatch(contract, lives, rate)
    if checks.choice("method", method, ("exact", "woolhouse")) == "woolhouse":
        return woolhouse_factor(policies, workers)
    return policies.measure("annuity_factor", workers)


def fair_payout(
    contract: Annuity,
    lives: Life | Couple,
    rate: Broadcast | Curve,
    premium: Broadcast = 100_000,
    load: Broadcast = 0,
    *,
    workers: int = 1,
) -> Broadcast:
    """The first payment that `premium` buys when the insurer keeps the share `load` of it.

    >>> import annuities as an
    >>> man = an.Life(an.tables.ssa_cohort("male", born=1960), age=65)
    >>> round(an.fair_payout(an.Annuity(), man, 0.05))
    717
    """
    if workers == 1 and is_plain_amount(premium) and type(load) in (int, float) and 0 <= load < 1:
        payout = one_policy(_PAYOUT, contract, lives, rate, 0.0, float(premium), float(load), 1.0)
        if payout:
            return payout
    return PolicyBatch(contract, lives, rate, premium=premium, load=load).measure("fair_payout", workers)


def moneys_worth(
    contract: Annuity,
    lives: Life | Couple,
    rate: Broadcast | Curve,
    payout: Broadcast,
    premium: Broadcast = 100_000,
    estate_weight: Broadcast = 1,
    *,
    workers: int = 1,
) -> Broadcast:
    """The expected present value of a quote whose first payment is `payout`, over its `premium`.

    `estate_weight`, the mu of Brown (2002), scales what a certain period or a refund pays beyond the life-contingent
    amount.

    >>> import annuities as an
    >>> man = an.Life(an.tables.ssa_cohort("male", born=1960), age=65)
    >>> round(an.moneys_worth(an.Annuity(), man, 0.05, payout=651), 2)
    0.91
    """
    plain = is_plain_amount(payout) and is_plain_amount(premium) and type(estate_weight) in (int, float)
    if plain and workers == 1 and 0 <= estate_weight <= 1:
        worth = one_policy(_WORTH, contract, lives, rate, float(payout), float(premium), 0.0, float(estate_weight))
        if worth:
            return worth
    require_payout(payout)
    return PolicyBatch(contract, lives, rate, payout, premium, estate_weight=estate_weight).measure(
        "moneys_worth", workers
    )
