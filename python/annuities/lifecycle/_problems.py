"""One household's problem as plain numbers, in which form a plan keeps it and pickles it."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from annuities._base.batch import Window
from annuity_core._actuarial.inputs import People, Terms
from annuity_core._common.records import Record
from annuity_core._lifecycle.inputs import Households

#: The fields of `Households`, with those that are records as dicts too.
Problem: TypeAlias = dict[str, Any]

_PEOPLE = ("first", "second", "priced_first", "priced_second")


def problem_in(record: Record, row: Window) -> Problem:
    fields = record.fields()
    for name, field in fields.items():
        if isinstance(field, Record):
            fields[name] = problem_in(field, row)
        elif isinstance(field, np.ndarray) and name != "step_table":
            fields[name] = float(row.cut(field)[0])
    if isinstance(record, People):
        fields |= {"tables": (record.tables[int(fields["table"])],), "table": 0.0}
    return fields


def for_kernels(problem: Problem) -> Households:
    people = {name: People(**problem[name]) for name in _PEOPLE if problem[name]}
    return Households(**problem | people | {"terms": Terms(**problem["terms"])})


def from_first_release(problem: tuple[Any, ...]) -> Problem:
    """Release 0.1.0 kept it as nested tuples."""
    contract, buyers, priced_on, chain, numbers, tol = problem
    names = "advance", "contingent", "refund", "deferral", "term", "certain", "escalation", "survivor"
    terms = {"frequency": contract[0], **dict(zip(names, map(float, contract[1:]), strict=True))}
    terms |= dict.fromkeys(("revaluation", "apportioned", "deferral_mortality"), 0.0) | {"steps": -1.0}
    terms |= dict.fromkeys(("both", "first_alone", "second_alone"), math.nan)
    lives = (*buyers, None)[:2] + (*priced_on, None, None)[:2]
    people = [life and {"tables": life[:1], "table": 0.0, "age": life[1], "hazard": life[2]} for life in lives]
    parameters = (
        "real_rate", "pricing_rate", "growth", "risk_aversion", "time_preference", "jointness", "bequest",
        "bequest_shift", "pre_annuitized", "share", "load", "payout", "premium",
    )  # fmt: skip
    fields = dict(zip((*_PEOPLE, *parameters), (*people, *numbers), strict=True))
    return fields | {"terms": terms, "chain": chain, "tol": tol}
