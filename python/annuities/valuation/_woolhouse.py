"""Woolhouse's two-term approximation: discounted survival is taken as linear within each policy year."""

from __future__ import annotations

import numpy as np

from annuities._base.checks import Array, Broadcast
from annuities.valuation._policies import PolicyBatch


def woolhouse_factor(policies: PolicyBatch, workers: int) -> Broadcast:
    """Each year's payments are shared between its two ends. The certain period stays exact, as in the textbooks."""
    contract, terms = policies.contract, policies.policies.terms
    if contract.refund or contract.apportioned:
        name = "a refund" if contract.refund else "an apportioned payment"
        raise ValueError(f"method is 'woolhouse', which has no form for {name}: use 'exact'")
    for name, years in (("term", contract.term), ("certain", contract.certain)):
        if years is not None and np.any(np.mod(years, 1)):
            raise ValueError(f"method is 'woolhouse', which needs {name} to be whole years")

    def life_value(**changes: object) -> Array:
        return policies.values("life_value", workers, quiet=True, terms=terms.replace(certain=0.0, **changes))

    def approximate(**changes: object) -> Array:
        opening = 0.5 + ((0.5 if contract.timing == "advance" else -0.5) / terms.frequency if terms.frequency else 0)
        advance, arrears = (life_value(frequency=1, advance=early, **changes) for early in (1.0, 0.0))
        shared: Array = opening * advance + (1 - opening) * arrears
        return shared

    exact = policies.values("annuity_factor", workers)
    factor = approximate()
    if np.any(terms.certain):
        exact_after = (life_value() - life_value(term=terms.certain)) / contract._periods
        factor += exact - exact_after - approximate(term=terms.certain)
    return policies.batch.result(factor)
