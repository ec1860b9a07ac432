"""Life insurance, which is an annuity's cash refund with nothing else paid."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from annuities._base.checks import Array, Broadcast
from annuities.contracts._annuity import Annuity
from annuities.mortality._lives import Couple, Life
from annuities.rates._curve import Curve
from annuities.valuation._policies import PolicyBatch
from annuity_core._actuarial.inputs import Terms


def paying_on_death(terms: Terms) -> Terms:
    return terms.replace(refund=1.0, steps=0.0, step_table=np.zeros((1, 1)))


def _at_the_moment_of_death(policies: PolicyBatch, rate: Any, workers: int) -> Array:
    """By parts, on each straight piece of the curve: discounted survival falls by deaths, and by interest."""
    lives, term, shape = policies.lives, policies.policies.terms.term, policies.batch.shape
    curve = rate if isinstance(rate, Curve) else None
    starts = np.append(0.0, curve.maturities[:-1]) if curve else np.zeros(1)
    forces = -curve._slopes() if curve else [np.log1p(np.asarray(policies.policies.rate, np.float64))]
    total, paid_before = np.zeros(shape), np.zeros(shape)
    for start, end, force in zip(starts, [*starts[1:], np.inf], forces, strict=True):
        opens, closes = np.minimum(start, term), np.minimum(min(end, 201.0), term)
        terms = policies.policies.terms.replace(term=closes if np.ndim(closes) else float(closes))
        paid = policies.values("life_value", workers, quiet=end < np.inf, terms=terms).reshape(shape)
        fall = np.asarray(lives.survival(opens)) - np.asarray(lives.survival(closes)) * np.exp(force * (opens - closes))
        total += fall * (curve.discount(start) if curve else 1) - force * (paid - paid_before)
        paid_before = paid
    return np.ravel(total)


def insurance_factor(
    lives: Life | Couple,
    rate: Broadcast | Curve,
    frequency: int | Literal["continuous"] = 1,
    term: Broadcast | None = None,
    *,
    workers: int = 1,
) -> Broadcast:
    """The expected present value of 1 paid on the first date after the last death.

    Parameters
    ----------
    lives : Life or Couple
        Those who reach the end of their table die just after it.
    rate : float, array_like or Curve
        Annual effective rates.
    frequency : int or "continuous"
        Dates a year, counted from today. "continuous" pays at the moment of death.
    term : float or array_like, optional
        Nothing is paid after so many years. The default is whole-life insurance.
    workers : int
        Threads; -1 is every core.

    Returns
    -------
    float or numpy.ndarray

    Examples
    --------
    >>> import annuities as an
    >>> round(an.insurance_factor(an.Life(an.tables.standard_ultimate(), age=65), 0.05), 5)
    0.35477
    """
    policies = PolicyBatch(Annuity(frequency, term=term), lives, rate, payout=1.0, premium=1.0)
    if not policies.policies.terms.frequency:
        return policies.batch.result(_at_the_moment_of_death(policies, rate, workers))
    return policies.measure("present_value", workers, terms=paying_on_death(policies.policies.terms))
