"""A quote's yield, its sensitivity to interest rates, and the chance that it disappoints."""

from __future__ import annotations

from annuities._base import checks
from annuities._base.checks import Broadcast
from annuities.contracts._annuity import Annuity
from annuities.mortality._lives import Couple, Life
from annuities.mortality._table import LifeTable
from annuities.rates._curve import Curve
from annuities.valuation._policies import PolicyBatch, require_payout


def irr(
    contract: Annuity,
    lives: Life | Couple,
    payout: Broadcast,
    premium: Broadcast = 100_000,
    estate_weight: Broadcast = 1,
    *,
    workers: int = 1,
) -> Broadcast:
    """The flat annual rate at which a quote's money's worth is 1.

    >>> import annuities as an
    >>> man = an.Life(an.tables.ssa_cohort("male", born=1960), age=65)
    >>> round(an.irr(an.Annuity(), man, payout=an.fair_payout(an.Annuity(), man, 0.04)), 9)
    0.04
    """
    require_payout(payout)
    return PolicyBatch(contract, lives, 0.0, payout, premium, estate_weight=estate_weight).measure("irr", workers)


def duration(
    contract: Annuity,
    lives: Life | Couple,
    rate: Broadcast | Curve,
    payout: Broadcast | None = None,
    premium: Broadcast = 100_000,
    *,
    modified: bool = False,
    workers: int = 1,
) -> Broadcast:
    """Macaulay duration: the mean time of the expected payments, in years, weighted by present value.

    The `modified` duration is -V'/V, where the value V moves with a spread on every annual forward rate. `payout`
    and `premium` matter only to a refund; the default is the fair payout.
    """
    measure = "modified_duration" if checks.flag("modified", modified) else "duration"
    return PolicyBatch(contract, lives, rate, payout, premium).measure(measure, workers)


def convexity(
    contract: Annuity,
    lives: Life | Couple,
    rate: Broadcast | Curve,
    payout: Broadcast | None = None,
    premium: Broadcast = 100_000,
    *,
    workers: int = 1,
) -> Broadcast:
    """V''/V, where the value V moves with a spread on every annual forward rate. Arguments are as for `duration`."""
    return PolicyBatch(contract, lives, rate, payout, premium).measure("convexity", workers)


def break_even(
    contract: Annuity, payout: Broadcast, premium: Broadcast = 100_000, rate: Broadcast | Curve = 0
) -> Broadcast:
    """The years until whole payments have returned the premium, for somebody who lives to get them.

    Parameters
    ----------
    contract : Annuity
        Its refund, guarantee and survivor terms play no part. With `shares`, payments are those while both live.
    payout, premium : float or array_like
        The first payment, and the price.
    rate : float, array_like or Curve
        At which payments are discounted before they are counted.

    Returns
    -------
    float or numpy.ndarray
        The time of the payment that does it, from today. It is infinite if none does within the term, or within 200
        years of payments.

    Examples
    --------
    >>> import annuities as an
    >>> round(12 * an.break_even(an.Annuity(), payout=651))
    154
    """
    require_payout(payout)
    checks.instance("contract", contract, Annuity)
    anybody = Life(LifeTable([1]), 0)
    return PolicyBatch(contract, Couple(anybody, anybody), rate, payout, premium).measure("break_even")


def shortfall_probability(
    contract: Annuity, lives: Life | Couple, payout: Broadcast, premium: Broadcast = 100_000, *, workers: int = 1
) -> Broadcast:
    """The chance that all payments, the estate's included and without interest, come to less than the premium.

    >>> import annuities as an
    >>> man = an.Life(an.tables.ssa_cohort("male", born=1960), age=65)
    >>> an.shortfall_probability(an.Annuity(refund="cash"), man, payout=600)
    0.0
    """
    require_payout(payout)
    return PolicyBatch(contract, lives, 0.0, payout, premium).measure("shortfall_probability", workers)
