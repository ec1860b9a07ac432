"""Check a DataFrame of people, and give its columns one form."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from annuities._base.checks import Array
from annuities._frames.rows import Rows

COLUMNS = ("weight", "sex", "earnings", "married", "marital_status", "spouse_earnings", "hazard")
_SEXES = dict.fromkeys(("male", "m", "man", "men"), "male") | dict.fromkeys(("female", "f", "woman", "women"), "female")
_MARRIED = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0"), False
)
_STATUSES = {"married": True} | dict.fromkeys(
    ("single", "unmarried", "never_married", "divorced", "separated", "widowed"), False
)


def plain(label: object) -> str:
    """A column's name or a category, whatever its letter case and spacing: `Never married` is `never_married`."""
    return "_".join(str(label).casefold().replace("-", " ").split())


def decoded(people: Rows, column: str, meanings: Mapping[str, Any]) -> np.ndarray[Any, Any]:
    """What each person's category means."""
    codes, categories = pd.factorize(people.cells(column))
    keys = [plain(category) for category in categories]
    known = np.array([*(key in meanings for key in keys), False])  # a missing category has the code -1
    people.refuse(~known[codes], column, f"must be one of {', '.join(meanings)}")
    return np.array([meanings[key] for key in keys])[codes]


def _check_spelling(people: Rows) -> None:
    others = {plain(column): column for column in people.frame if column not in COLUMNS}
    for column in COLUMNS:
        # A misspelt optional column would otherwise be replaced by its default, in silence.
        if column not in people and (close := get_close_matches(column, others, 1, cutoff=0.87)):
            if column == "weight" and close[0] == "height":
                continue
            raise ValueError(f"people has a column {others[close[0]]!r}: name it {column!r}, or something less like it")


def _married(people: Rows) -> Any:
    by_status = decoded(people, "marital_status", _STATUSES) if "marital_status" in people else None
    if "married" not in people:
        return np.zeros(len(people), bool) if by_status is None else by_status
    married = decoded(people, "married", _MARRIED)
    if by_status is not None:
        people.refuse(married != by_status, "married", "must be the same as marital_status says")
    return married


def _spouse_earnings(people: Rows, married: Any) -> Array:
    if "spouse_earnings" not in people and not married.any():
        return np.zeros(len(people))
    people.take(married).complete("spouse_earnings", ", which the married need")
    earnings: Array = np.nan_to_num(people.numbers("spouse_earnings", optional=True, least=0))
    rule = "must be 0 or missing unless married or marital_status says that there is a spouse"
    people.refuse(~married & (earnings > 0), "spouse_earnings", rule)
    return earnings


def checked_people(given: pd.DataFrame) -> pd.DataFrame:
    """A copy in which weight, earnings, spouse_earnings and hazard are floats, and married is True or False."""
    people = Rows.of("people", given)
    _check_spelling(people)
    earnings, married = people.numbers("earnings", least=0), _married(people)
    columns = {
        "weight": people.numbers("weight", least=0) if "weight" in people else 1.0,
        "earnings": earnings,
        "married": married,
        "spouse_earnings": _spouse_earnings(people, married),
        "hazard": people.numbers("hazard", above=0) if "hazard" in people else 1.0,
    }
    if "sex" in people:
        columns["sex"] = decoded(people, "sex", _SEXES)
    rule = "must be above 0 unless a spouse earns: nobody can borrow, so there is nothing to consume at first"
    people.refuse(earnings + columns["spouse_earnings"] == 0, "earnings", rule)
    return given.assign(**columns).copy()
