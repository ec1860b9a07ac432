"""The options of `annuities batch` that stand in for a book's columns."""

from __future__ import annotations

import argparse
from typing import Any

from annuities._cli.options import flag
from annuities.books._fields import FIELDS

_NAMES = [name for name in FIELDS if name not in ("table", "inflation", "status")]
#: What each option takes, unless its field lists its choices, and what it means. A spouse's follow the first life's.
_HELP = {
    "age": ("AGE", "it may be fractional"),
    "sex": ("", "picks the life table"),
    "born": ("YEAR", "of birth"),
    "birth_date": ("DATE", "with a date, it gives the exact age"),
    "hazard": ("MULTIPLE", "of the table's force of mortality"),
    "mortality_scale": ("MULTIPLE", "of the table's death probabilities, for spouses too"),
    "age_shift": ("YEARS", "a set-forward or, if negative, a set-back, for spouses too"),
    "table": ("NAME", ""),
    "selected_at": ("AGE", "at selection, for a select table"),
    "age_basis": ("", "ages are exact, or rounded to the last or the nearest birthday"),
    "issue_date": ("DATE", "of selection, for a select table"),
    "commencement_date": ("DATE", "on which the deferral ends"),
    "retirement_age": ("AGE", "at which the deferral ends"),
    "periods_from": ("", "from when certain and term count, for pensions in pay"),
    "form": ("CODE", "of payment, such as SLA, J&S50 or C&L10"),
    "year": ("YEAR", "of valuation"),
    "date": ("DATE", "of valuation, as YYYY-MM-DD"),
    "frequency": ("N", "payments a year, a word such as monthly, or continuous"),
    "timing": ("", "payment at the end of each period, or at its start"),
    "deferral": ("YEARS", "the wait before payments start"),
    "certain": ("YEARS", "payments are made for this long whoever lives"),
    "escalation": ("RATE", "the yearly step up in payments"),
    "revaluation": ("RATE", "the yearly rise of the payout during the deferral"),
    "steps": ("MULTIPLE", "of the payout in each year of payments; the last is held"),
    "shares": ("SHARE", "three shares: while both live, the first alone, the spouse alone"),
    "deferral_mortality": ("", "who can die during the deferral"),
    "apportioned": ("", "in arrears, a death earns half of its period's payment"),
    "term": ("YEARS", "payments stop after this long"),
    "survivor": ("SHARE", "of the payment that a surviving spouse gets"),
    "contingent": ("", "the payment drops only if the first life dies first"),
    "refund": ("", "returns to the estate what is left of the premium"),
    "indexation": ("", "indexed is a COLA with the next four options"),
    "index_share": ("SHARE", "of inflation that is passed on"),
    "index_floor": ("RATE", "the least rise in a year"),
    "index_cap": ("RATE", "the greatest rise in a year"),
    "catch_up": ("", "rises first make good any fall that the floor has spared"),
    "air": ("RATE", "a variable annuity's assumed interest rate"),
    "premium": ("AMOUNT", "the price"),
    "payout": ("AMOUNT", "the first payment"),
    "load": ("SHARE", "of the premium that the insurer keeps"),
    "estate_weight": ("SHARE", "at which payments to heirs count"),
    "rate": ("RATE", "the nominal interest rate, annual effective"),
    "real_rate": ("RATE", "the real interest rate"),
    "spread": ("RATE", "added to the rate or curve"),
    "risk_aversion": ("NUMBER", "relative; 1 is log utility"),
    "time_preference": ("RATE", "at which utility is discounted"),
    "jointness": ("SHARE", "of a couple's spending that both enjoy"),
    "bequest": ("WEIGHT", "of the estate's utility against a year of consumption"),
    "bequest_shift": ("MULTIPLE", "of wealth, added to the estate"),
    "pre_annuitized": ("SHARE", "of wealth that is already a real pension"),
    "share": ("SHARE", "of the rest that buys the annuity"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fields", "A value serves where the book's column is absent or blank.")
    for name in _NAMES:
        field, own = FIELDS[name], name.removeprefix("spouse_")
        metavar, meaning = _HELP.get(own, (field.kind.upper(), None))
        # So that lists and flags are written as they are for `annuities value`.
        form: dict[str, Any] = {"nargs": "+"} if field.kind == "list" else {}
        form |= {"nargs": "?", "const": "yes"} if "yes" in field.choices else {}
        shown = "|".join(map(str, field.choices)) or metavar
        group.add_argument(flag(name), metavar=shown, help=meaning if own == name else "the spouse's", **form)


def defaults(args: argparse.Namespace) -> dict[str, object]:
    given = {name: words for name in _NAMES if (words := getattr(args, name)) is not None}
    return {name: " ".join(words) if isinstance(words, list) else words for name, words in given.items()}
