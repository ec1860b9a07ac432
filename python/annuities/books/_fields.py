"""The fields that a book may have, and how the cells of each are read."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from annuities._base import checks
from annuities._frames.cells import DATE, SEX, YES_OR_NO, Field, choice
from annuities._frames.errors import listed
from annuities.books._columns import where
from annuities.books._statuses import status_of
from annuities.contracts._annuity import CONTINUOUS, DEFERRAL_MORTALITIES, REFUNDS, checked_term
from annuities.contracts._indexation import INDEXATIONS, Indexed
from annuities.lifecycle._preferences import Preferences
from annuities.mortality._table import checked_hazard, checked_scale

TIMINGS = ("arrears", "advance")
BOOK_INDEXATIONS = (*INDEXATIONS, "variable", "indexed")
#: The frequency of continuous payment.
CONTINUOUSLY = math.inf
#: So a birth in one of the last few years may be a centenarian's, if its year has two digits.
_OLDEST_BEYOND_100 = 12
AGE_BASES = ("exact", "last", "nearest")


def _whole(name: str, values: Any, **bounds: Any) -> None:
    for value in np.unique(values).tolist() if isinstance(values, np.ndarray) else [values]:
        checks.whole(name, value, **bounds)


def _calendar_year(name: str) -> Field:
    hint = "it is a calendar year, with four digits"
    return Field(check=partial(_whole, name, least=1600, most=2400, hint=hint), whole=True)


def payments_a_year(frequency: Any) -> Any:
    """A continuous payout is a yearly rate."""
    return where(frequency == CONTINUOUSLY, 1.0, frequency)


def _checked_frequency(values: Any) -> None:
    _whole("frequency", payments_a_year(values), least=1, most=365)


def _term_of(kind: Callable[..., object], name: str, values: Any) -> None:
    kind(**{name: values})


def _checked_term(years: Any) -> None:
    checked_term(where(years == math.inf, 1.0, years))


def _as_indexed(cell: object) -> float:
    """The terms of an `Indexed` go to fields of their own."""
    return BOOK_INDEXATIONS.index("indexed") if isinstance(cell, Indexed) else math.nan


def _life(prefix: str) -> dict[str, Field]:
    return {
        f"{prefix}age": Field(check=partial(checks.years, f"{prefix}age")),
        f"{prefix}sex": SEX,
        f"{prefix}born": _calendar_year(f"{prefix}born"),
        f"{prefix}birth_date": Field("date", years_ahead=(0, -_OLDEST_BEYOND_100)),
        f"{prefix}hazard": Field(default=1, check=checked_hazard),
        f"{prefix}table": Field("word"),
        f"{prefix}selected_at": Field(check=partial(checks.years, f"{prefix}selected_at")),
        f"{prefix}mortality_scale": Field(default=1.0, check=partial(checked_scale, f"{prefix}mortality_scale")),
        f"{prefix}age_shift": Field(
            default=0.0, check=partial(_whole, f"{prefix}age_shift", least=-99, most=99), whole=True
        ),
    }


_FREQUENCIES: dict[str, float] = {
    "annual": 1,
    "annually": 1,
    "yearly": 1,
    "semiannual": 2,
    "semi_annual": 2,
    "half_yearly": 2,
}
_FREQUENCIES |= {"semi_annually": 2, "semiannually": 2, "biweekly": 26, "bi_weekly": 26, "a": 1, "q": 4, "m": 12}
_FREQUENCIES |= {"quarterly": 4, "monthly": 12, "fortnightly": 26, "weekly": 52, CONTINUOUS: CONTINUOUSLY}

VALUATION_FIELDS = {
    **_life(""),
    **_life("spouse_"),
    "year": _calendar_year("year"),
    "date": DATE,
    "age_basis": choice(AGE_BASES, 0, last="last_birthday age_last alb", nearest="nearest_birthday age_nearest anb"),
    "issue_date": DATE,
    "commencement_date": Field("date", years_ahead=(45,)),
    "retirement_age": Field(check=partial(checks.numbers, "retirement_age", above=0, most=120)),
    "status": Field("word", other_words=status_of),
    "periods_from": choice(("valuation", "commencement")),
    "frequency": Field(default=12, check=_checked_frequency, words=_FREQUENCIES, whole=True),
    "timing": choice(TIMINGS, 0, arrears="in_arrears", advance="in_advance due"),
    **{name: Field(default=0, check=partial(checks.years, name)) for name in ("deferral", "certain")},
    **{name: Field(default=0, check=partial(checks.rates, name)) for name in ("escalation", "revaluation")},
    **dict.fromkeys(("form", "steps", "shares"), Field("list", -1)),
    "deferral_mortality": choice(DEFERRAL_MORTALITIES, 0),
    "apportioned": YES_OR_NO,
    "term": Field(default=math.inf, check=_checked_term, words={"life": math.inf}),
    "survivor": Field(default=1, check=partial(checks.fractions, "survivor")),
    "contingent": YES_OR_NO,
    "refund": choice([refund or "none" for refund in REFUNDS], 0, none="no", instalment="installment"),
    "indexation": replace(choice(BOOK_INDEXATIONS, 0), other_words=_as_indexed),
    "index_share": Field(check=partial(checks.numbers, "index_share", least=0, most=2, hint=checks.percent_hint)),
    **{name: Field(check=partial(checks.rates, name)) for name in ("index_floor", "index_cap")},
    "catch_up": YES_OR_NO,
    "air": Field(default=0.04, check=partial(checks.rates, "air")),
    "premium": Field(default=100_000, check=partial(checks.numbers, "premium", above=0)),
    "payout": Field(check=partial(checks.numbers, "payout", above=0)),
    "load": Field(default=0, check=partial(checks.numbers, "load", least=-1, below=1, hint=checks.percent_hint)),
    "estate_weight": Field(default=1, check=partial(checks.fractions, "estate_weight")),
    **{name: Field(check=partial(checks.rates, name)) for name in ("rate", "real_rate", "inflation")},
    "spread": Field(default=0, check=partial(checks.rates, "spread")),
}
WELFARE_FIELDS = {
    **{name: Field(check=partial(_term_of, Preferences, name)) for name in Preferences._fields},
    "pre_annuitized": Field(default=0, check=partial(checks.fractions, "pre_annuitized")),
    "share": Field(default=1, check=partial(checks.fractions, "share")),
}
FIELDS = VALUATION_FIELDS | WELFARE_FIELDS


def check_name(argument: str, name: str) -> None:
    if name not in FIELDS:
        close = difflib.get_close_matches(str(name), FIELDS, 1)
        advice = f"did you mean {close[0]!r}?" if close else f"they are {listed(FIELDS)}"
        raise TypeError(f"{argument} {name!r} is not a field of a book: {advice}")
