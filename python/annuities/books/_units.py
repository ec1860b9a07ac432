"""What a column's bare numbers are: decimals or percent, years or months. A header's word is checked for sense."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from annuities._base import checks
from annuities._frames.cells import Spelling
from annuities._frames.columns import Cells, bare_numbers
from annuities._frames.problems import Problems
from annuities.books._fields import FIELDS, check_name
from annuities.books._headers import heading

DIVISORS = {"decimal": 1, "percent": 100, "years": 1, "months": 12}
#: What a payout may be for, with the number of those in a year.
PERIODS = {
    "payment": 0,
    "year": 1,
    "half_year": 2,
    "quarter": 4,
    "half_month": 24,
    "month": 12,
    "fortnight": 26,
    "week": 52,
}
_SPANS = ("age", "spouse_age", "retirement_age", "selected_at", "spouse_selected_at", "deferral", "term", "certain")
#: No column of percentages stays within these, so one that does holds fractions whatever its header says.
_SHARES = dict.fromkeys(("survivor", "estate_weight", "share", "pre_annuitized", "jointness"), 1.0)
_SHARES |= dict.fromkeys(("index_share", "mortality_scale", "spouse_mortality_scale", "hazard", "spouse_hazard"), 5.0)
#: A column of percentages can stay within these, but one of decimals is as likely.
_RATES = dict.fromkeys(("escalation", "revaluation", "rate", "real_rate", "inflation", "air", "index_cap"), 0.0999)
_RATES |= {"index_floor": 0.0999, "spread": 0.0499, "time_preference": 0.0999, "load": 0.2499}
_LEAST_PERCENTAGE = {"survivor": 0.01, "escalation": 0.000999}


def check_units(units: Mapping[str, str]) -> None:
    checks.instance("units", units, Mapping)
    for name, unit in units.items():
        check_name("the units key", name)
        if FIELDS[name].kind in ("word", "date") or name == "form":
            raise ValueError(f"units has {name!r}, but that field holds no numbers")
        choices = ("years", "months") if name in _SPANS else ("decimal", "percent")
        checks.choice(f"the unit of {name}", unit, tuple(PERIODS) if name == "payout" else choices)


@dataclass(frozen=True)
class Units:
    """`stated` has each field's unit, where a header says it or the user has `given` it.

    `doubted` has the fields whose header says percent while their numbers do not, with the largest that was seen.
    """

    labels: Mapping[str, Any]
    stated: Mapping[str, str]
    given: Mapping[str, str]
    doubted: Mapping[str, float]

    @classmethod
    def of(cls, labels: Mapping[str, Any], given: Mapping[str, str]) -> Units:
        if absent := [name for name in given if name not in labels]:
            raise ValueError(f"units has {absent[0]!r}, but the book has no such column")
        headed = {name: unit for name, label in labels.items() if name not in given and (unit := heading(label).unit)}
        for name, unit in headed.items():
            if unit == "months" and name not in _SPANS:
                raise ValueError(f"column {labels[name]!r} is in months, but {name} is not a length of time")
        if "survivor" in labels and "survivor" not in given and heading(labels["survivor"])[:2] == ("survivor", True):
            headed["survivor"] = "percent"  # a continuation of 50 can be nothing else
        doubted = {name: 0.0 for name, unit in headed.items() if unit == "percent" and name in (_SHARES | _RATES)}
        return cls(labels, {**headed, **given}, given, doubted)

    def informed(self, columns: Mapping[str, Cells], spelling: Spelling) -> Units:
        if not self.doubted:
            return self
        largest = {
            name: float(bare_numbers(columns[name], spelling).max(initial=most)) for name, most in self.doubted.items()
        }
        return replace(self, doubted={name: most for name, most in largest.items() if most <= (_SHARES | _RATES)[name]})

    def divisor(self, name: str) -> int | None:
        """None if nothing states the unit."""
        return 1 if self.doubted.get(name) else DIVISORS.get(self.stated.get(name, ""))

    def check_scale(self, name: str, values: Any, problems: Problems) -> None:
        """Refuse the decimals that have strayed into a column of percentages."""
        if name in _LEAST_PERCENTAGE and name not in self.given and self.divisor(name) == 100:
            reason = (
                f"{name} is so small among percentages that it may be a decimal: write it as the others are, or "
                f"confirm it with units={{{name!r}: 'percent'}} (--unit {name}=percent)"
            )
            problems.refuse((values > 0) & (values <= _LEAST_PERCENTAGE[name]), name, reason)

    def verdicts(self) -> list[str]:
        """Once all that can be has been seen: a warning for each header that is overruled, or else an error."""
        warnings = []
        for name, most in self.doubted.items():
            seen = f"column {self.labels[name]!r} is headed as percent, but its largest number is {most:g}"
            ways = f"units={{{name!r}: 'decimal'}} or 'percent' (--unit {name}=decimal)"
            if most and name in _RATES:
                raise ValueError(f"{seen}, which may mean {most:g}% or {100 * most:g}%: say which with {ways}")
            if most and heading(self.labels[name]).unit:
                warnings.append(f"{seen}, so it is read as fractions: confirm or change that with {ways}")
        return warnings
