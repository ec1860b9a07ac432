"""Annuity contracts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import MAX_YEARS, Broadcast, Numbers
from annuities._base.value import Value
from annuities.contracts._indexation import INDEXATIONS, Indexed, Variable

REFUNDS = (None, "cash", "instalment")  # in the order of the kernels' codes


class Annuity(Value):
    """The terms of a life annuity. `deferral`, `term`, `certain`, `escalation` and `survivor` may be arrays.

    frequency: payments a year, 1 to 365.
    timing: payment k = 0, 1, ... falls at `deferral + k / frequency` in "advance", a period later in "arrears".
    term, certain: years from the end of the deferral. None is for life. In the certain period the whole payment is
        made whoever lives, provided that somebody reached the end of the deferral.
    escalation: the step up after each full year of payments.
    survivor: the share of the payment that goes on while one of a couple lives.
    contingent: the first life always gets the whole payment.
    refund: "cash" pays the premium less payments made on the first payment date after the last death;
        "instalment" goes on with whole payments until the premium is returned. Neither pays after the term.
    indexation: "nominal", "real", "real_floor" (real, but never cut in money terms) or a `Variable`. Welfare uses it;
        the valuation functions take the rate that matches it.

    >>> Annuity(deferral=20, refund="cash")
    Annuity(deferral=20, refund='cash')
    """

    _fields = (
        "frequency", "timing", "deferral", "term", "certain", "escalation", "survivor", "contingent", "refund",
        "indexation",
    )  # fmt: skip
    frequency: int
    timing: str
    deferral: Numbers
    term: Numbers | None
    certain: Numbers
    escalation: Numbers
    survivor: Numbers
    contingent: bool
    refund: str | None
    indexation: str | Indexed | Variable
    _terms: tuple[Any, ...]

    def __init__(
        self,
        frequency: int = 12,
        timing: str = "arrears",
        deferral: Broadcast = 0,
        term: Broadcast | None = None,
        certain: Broadcast = 0,
        escalation: Broadcast = 0,
        survivor: Broadcast = 1,
        contingent: bool = False,
        refund: str | None = None,
        indexation: str | Indexed | Variable = "nominal",
    ) -> None:
        if not isinstance(indexation, Indexed | Variable):
            checks.choice("indexation, unless an Indexed or a Variable,", indexation, INDEXATIONS)
        self._set(
            frequency=checks.whole("frequency", frequency, least=1, most=365, hint="it counts payments a year"),
            timing=checks.choice("timing", timing, ("advance", "arrears")),
            term=None,
            contingent=checks.flag("contingent", contingent),
            refund=checks.choice("refund", refund, REFUNDS),
            indexation=indexation,
        )
        self._set_broadcast(
            deferral=(deferral, checks.years("deferral", deferral)),
            certain=(certain, checks.years("certain", certain)),
            escalation=(escalation, checks.rates("escalation", escalation)),
            survivor=(survivor, checks.fractions("survivor", survivor)),
            **({} if term is None else {"term": (term, _checked_term(term))}),
        )
        self._check_guarantees()
        fixed = self.frequency, timing == "advance", self.contingent, REFUNDS.index(refund)
        years_paid = math.inf if self.term is None else self.term
        self._set(_terms=(*fixed, self.deferral, years_paid, self.certain, self.escalation, self.survivor))

    def _check_guarantees(self) -> None:
        batch = Batch(contract=self)
        if self.refund and np.any(self.certain):
            where = batch.where(int(np.argmax(np.broadcast_to(self.certain, batch.shape) > 0)))
            raise ValueError(f"refund and certain are both set{where}, but they are alternative guarantees: choose one")
        if self.term is not None and np.any(too_long := np.greater(self.certain, self.term)):
            where = batch.where(int(np.argmax(np.broadcast_to(too_long, batch.shape))))
            raise ValueError(f"certain is longer than term{where}, but no payment is made after the term")


def _checked_term(term: object) -> Numbers:
    return checks.numbers("term", term, above=0, most=MAX_YEARS, hint="it counts years of payments; None is for life")
