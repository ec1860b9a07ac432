"""Woolhouse's two-term approximation: discounted survival is taken as linear within each policy year."""

from __future__ import annotations

import numpy as np

from annuities._base.checks import Array, Broadcast, Numbers
from annuities._base.kernel_calls import run
from annuities.valuation._policies import MEASURES, Policies
from annuity_core._dispatch import valuation as kernels


def woolhouse_factor(policies: Policies, workers: int) -> Broadcast:
    """Each year's payments are shared between its two ends. The certain period stays exact, as in the textbooks."""
    contract, batch = policies.contract, policies.batch
    if contract.refund:
        raise ValueError("method is 'woolhouse', which has no form for a refund: use 'exact'")
    for name, years in (("term", contract.term), ("certain", contract.certain)):
        if years is not None and np.any(np.mod(years, 1)):
            raise ValueError(f"method is 'woolhouse', which needs {name} to be whole years")
    frequency, advance, contingent, _, deferral, term, certain, escalation, survivor = contract._terms

    def life_value(per_year: int, in_advance: bool, years: Numbers) -> Array:
        terms = per_year, in_advance, contingent, 0, deferral, years, 0.0, escalation, survivor
        arguments = MEASURES["life_value"], terms, *policies.terms[1:]
        return run(kernels.value, arguments, batch, chunk=policies.chunk, workers=workers, quiet=True) / per_year

    def approximate(years: Numbers) -> Array:
        opening = (frequency + (1 if advance else -1)) / (2 * frequency)
        shared: Array = opening * life_value(1, True, years) + (1 - opening) * life_value(1, False, years)
        return shared

    exact = policies.values("factor", workers)
    factor = approximate(term)
    if np.any(certain):
        exact_after = life_value(frequency, advance, term) - life_value(frequency, advance, certain)
        factor += exact - exact_after - approximate(certain)
    return batch.result(factor)
