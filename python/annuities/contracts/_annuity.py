"""Annuity contracts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Final, Literal

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import MAX_YEARS, Broadcast, Numbers
from annuities._base.value import Value
from annuities.contracts._indexation import INDEXATIONS, Indexed, Variable
from annuity_core._actuarial.inputs import Terms

CONTINUOUS: Final = "continuous"
# These two are in the order of the kernels' codes.
REFUNDS = (None, "cash", "instalment")
DEFERRAL_MORTALITIES = ("all", "first", "none")
#: The kernels' names for the three `shares`.
SHARES = ("both", "first_alone", "second_alone")


class Annuity(Value):
    """The terms of a life annuity. Those that are numbers may be arrays, except `frequency` and `steps`.

    Parameters
    ----------
    frequency : int or "continuous"
        Payments a year, from 1 to 365. The payout of a continuous annuity is a yearly rate, and `timing` is moot.
    timing : {"arrears", "advance"}
        Payment k = 0, 1, ... falls at `deferral + k / frequency` in advance, and a period later in arrears.
    deferral : float
        Years until payments start.
    term, certain : float
        Years from the end of the deferral. A `term` of None is for life. In the period certain the whole payment is
        made whoever lives, provided that somebody reached the end of the deferral.
    escalation : float
        The step up after each full year of payments.
    survivor : float
        The share of the payment that goes on while one of a couple lives.
    contingent : bool
        Whether the first life always gets the whole payment.
    refund : {None, "cash", "instalment"}
        "cash" pays the premium less payments made on the first date after the last death, during a deferral too.
        "instalment", or "installment", goes on paying until the premium is back. Neither pays after the term.
    indexation : {"nominal", "real", "real_floor"}, Indexed or Variable
        Welfare uses it. The valuation functions take the rate that matches it.
    steps : sequence of float, optional
        Multiplies the payments of each year of payments, on top of `escalation`. The last step is held.
    revaluation : float
        Multiplies all payments by (1 + `revaluation`) ** `deferral`. The payout is the amount before this and `steps`.
    shares : (float, float, float), optional
        In place of `survivor` and `contingent`, the shares due while both of a couple live, the first alone and the
        second alone. A pop-up is (0.9, 1, 0.45), and a reversionary annuity (0, 0, 1).
    deferral_mortality : {"all", "first", "none"}
        Who can die before the deferral ends. With "first", nothing is paid unless the first life gets there, and the
        second is then taken to be alive, as US pension valuations assume.
    apportioned : bool
        In arrears, pay the mean of the shares due at a period's start and end, so a death earns half a payment.

    Examples
    --------
    >>> Annuity(deferral=20, refund="cash")
    Annuity(deferral=20, refund='cash')
    """

    _fields = (
        "frequency", "timing", "deferral", "term", "certain", "escalation", "survivor", "contingent", "refund",
        "indexation", "steps", "revaluation", "shares", "deferral_mortality", "apportioned",
    )  # fmt: skip
    frequency: int | Literal["continuous"]
    timing: str
    deferral: Numbers
    term: Numbers | None
    certain: Numbers
    escalation: Numbers
    survivor: Numbers
    contingent: bool
    refund: str | None
    indexation: str | Indexed | Variable
    steps: tuple[float, ...] | None
    revaluation: Numbers
    shares: tuple[Numbers, ...] | None
    deferral_mortality: str
    apportioned: bool
    _terms: Terms

    def __init__(
        self,
        frequency: int | Literal["continuous"] = 12,
        timing: str = "arrears",
        deferral: Broadcast = 0,
        term: Broadcast | None = None,
        certain: Broadcast = 0,
        escalation: Broadcast = 0,
        survivor: Broadcast = 1,
        contingent: bool = False,
        refund: str | None = None,
        indexation: str | Indexed | Variable = "nominal",
        steps: Sequence[float] | None = None,
        revaluation: Broadcast = 0,
        shares: Sequence[Broadcast] | None = None,
        deferral_mortality: str = "all",
        apportioned: bool = False,
    ) -> None:
        if not isinstance(indexation, Indexed | Variable):
            checks.choice("indexation, unless an Indexed or a Variable,", indexation, INDEXATIONS)
        self._set(
            frequency=_checked_frequency(frequency),
            timing=checks.choice("timing", timing, ("advance", "arrears")),
            term=None,
            contingent=checks.flag("contingent", contingent),
            refund=checks.choice("refund", "instalment" if _is(refund, "installment") else refund, REFUNDS),
            indexation=indexation,
            steps=None if steps is None else checked_steps(steps),
            deferral_mortality=checks.choice("deferral_mortality", deferral_mortality, DEFERRAL_MORTALITIES),
            apportioned=checks.flag("apportioned", apportioned),
        )
        self._set_broadcast(
            deferral=(deferral, checks.years("deferral", deferral)),
            certain=(certain, checks.years("certain", certain)),
            escalation=(escalation, checks.rates("escalation", escalation)),
            survivor=(survivor, checks.fractions("survivor", survivor)),
            revaluation=(revaluation, checks.rates("revaluation", revaluation)),
            **({} if term is None else {"term": (term, checked_term(term))}),
            **({} if shares is None else _named_shares(shares)),
        )
        self._set(shares=shares if shares is None else tuple(vars(self).pop(f"shares[{i}]") for i in range(3)))
        self._set(_terms=self._for_kernels())
        batch = Batch(contract=self)
        for _, clash, problem in conflicts(self._terms):
            if clash is True or (clash is not False and clash.any()):
                raise ValueError(problem.format(where=batch.where(int(np.argmax(np.broadcast_to(clash, batch.shape))))))

    def _for_kernels(self) -> Terms:
        return Terms(
            frequency=0 if self.frequency == CONTINUOUS else self.frequency,
            advance=float(self.timing == "advance"),
            deferral=self.deferral,
            term=math.inf if self.term is None else self.term,
            certain=self.certain,
            escalation=self.escalation,
            survivor=self.survivor,
            contingent=float(self.contingent),
            refund=float(REFUNDS.index(self.refund)),
            steps=-1.0 if self.steps is None else 0.0,
            step_table=None if self.steps is None else np.array([self.steps]),
            revaluation=self.revaluation,
            deferral_mortality=float(DEFERRAL_MORTALITIES.index(self.deferral_mortality)),
            apportioned=float(self.apportioned),
            **dict(zip(SHARES, self.shares or [math.nan] * 3, strict=True)),
        )

    def __getstate__(self) -> dict[str, Any]:
        arguments = super().__getstate__()
        if self.shares and self._labels:
            arguments["shares"] = tuple(self._labelled(f"shares[{i}]", each) for i, each in enumerate(self.shares))
        return arguments

    @property
    def _periods(self) -> int:
        """Payouts in a year."""
        return max(self._terms.frequency, 1)


def _is(given: object, word: str) -> bool:
    return isinstance(given, str) and given == word


def _checked_frequency(frequency: object) -> int | str:
    if _is(frequency, CONTINUOUS):
        return CONTINUOUS
    return checks.whole("frequency", frequency, least=1, most=365, hint='it counts payments a year, or is "continuous"')


def checked_term(term: object) -> Numbers:
    return checks.numbers("term", term, above=0, most=MAX_YEARS, hint="it counts years of payments; None is for life")


def checked_steps(steps: object) -> tuple[float, ...]:
    factors = checks.vector("steps", steps, least=0, most=50, hint="they are multiples of the payout: 1.17 for 117%")
    if factors.size > MAX_YEARS:
        raise ValueError(f"steps has {factors.size} entries, but there is one for each of at most {MAX_YEARS} years")
    if not factors.any():
        raise ValueError("steps are all 0, so the contract would pay nothing")
    return tuple(factors.tolist())


def _named_shares(shares: Any) -> dict[str, tuple[object, Numbers]]:
    if isinstance(shares, str | Mapping) or not np.iterable(shares) or len(shares := list(shares)) != 3:
        raise ValueError(f"shares is {shares!r}, but must be three: while both live, the first alone, the second alone")
    names = (f"shares[{place}]" for place in range(3))
    return {
        name: (share, checks.numbers(name, share, least=0, most=5, hint=checks.percent_hint))
        for name, share in zip(names, shares, strict=True)
    }


_Rule = tuple[str, Callable[[Any], Any], Callable[[Any], Any], str]
#: Combinations that have no meaning: the term to blame, two conditions on the kernels' terms, and the error.
_CONFLICTS: tuple[_Rule, ...] = (
    ("certain", lambda t: t.refund > 0, lambda t: t.certain > 0,
     "refund and certain are both set{where}, but they are alternative guarantees: choose one"),
    ("certain", lambda t: t.term < math.inf, lambda t: t.certain > t.term,
     "certain is longer than term{where}, but no payment is made after the term"),
    ("shares", lambda t: t.both >= 0, lambda t: (t.survivor != 1) | (t.contingent > 0),
     "shares and survivor or contingent are both set{where}, but shares takes their place: choose one"),
    ("shares", lambda t: t.both == 0, lambda t: t.first_alone + t.second_alone == 0,
     "shares are all 0{where}, so the contract would pay nothing"),
    ("refund", lambda t: t.deferral_mortality > 0, lambda t: t.refund > 0,
     "refund is set{where}, but it needs deferral_mortality 'all': it is paid on a death at any time"),
    ("apportioned", lambda t: t.apportioned > 0, lambda t: t.advance > 0,
     "apportioned is set{where}, but it needs timing 'arrears': in advance the period is already paid"),
    ("apportioned", lambda t: t.frequency == 0, lambda t: t.apportioned > 0,
     "apportioned is set{where}, but a continuous annuity already pays up to the moment of death"),
    ("refund", lambda t: t.frequency == 0, lambda t: t.refund > 0,
     "refund is set{where}, but a continuous annuity takes none: it has no payment dates"),
)  # fmt: skip


def conflicts(terms: Any) -> Iterator[tuple[str, Any, str]]:
    """Each rule that some contract may break: the term at fault, which contracts do, and why."""
    for term, first, second, problem in _CONFLICTS:
        if (suspects := first(terms)) is not False:
            yield term, suspects & second(terms), problem
