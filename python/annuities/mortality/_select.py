"""Mortality that depends on the time since a life was accepted."""

from __future__ import annotations

import numpy as np

from annuities._base import checks
from annuities._base.checks import MAX_YEARS, Array, Broadcast
from annuities._base.source import Sourced, with_step
from annuities.mortality._table import LifeTable


class SelectTable(Sourced):
    """A select-and-ultimate table. Value lives on its `selected_at` tables, or on `ultimate`.

    `select[i, d]` is q in policy year d + 1 of a life selected at `start_age + i`. NaN marks a cell that the
    publisher leaves blank. After a row's last rate, the `ultimate` table takes over at the attained age.

    >>> ultimate = LifeTable([0.10, 0.20, 0.30, 1.0], start_age=90)
    >>> SelectTable([[0.05, 0.15], [0.08, 0.25]], ultimate, start_age=90).selected_at(91).q
    array([0.08, 0.25, 1.  ])
    """

    _fields = ("select", "ultimate", "start_age", "name")
    select: Array
    ultimate: LifeTable
    start_age: int
    name: str

    def __init__(self, select: Broadcast, ultimate: LifeTable, start_age: int = 0, *, name: str = "") -> None:
        checks.instance("ultimate", ultimate, LifeTable)
        checks.instance("name", name, str)
        rates = np.array(checks.as_numbers("select", select), dtype=np.float64)
        if rates.ndim != 2 or rates.size == 0:
            raise ValueError(f"select has shape {rates.shape}, but must be ages at selection by policy years")
        checks.numbers("select", np.where(np.isnan(rates), 0, rates), least=0, most=1)
        rates.flags.writeable = False
        start = checks.whole("start_age", start_age, least=0, below=MAX_YEARS)
        self._set(select=rates, ultimate=ultimate, start_age=start, name=name)

    @property
    def select_period(self) -> int:
        """The years for which selection matters."""
        return int(self.select.shape[1])

    def selected_at(self, age: int) -> LifeTable:
        """The table, from `age` on, of the lives selected at that age."""
        hint = "the table has no other ages at selection"
        age = checks.whole("age", age, least=self.start_age, below=self.start_age + len(self.select), hint=hint)
        early = self._published_rates(age)
        joins_at = age + early.size
        if joins_at < self.ultimate.start_age:
            raise ValueError(
                f"age is {age}, whose select rates end at {joins_at - 1}, "
                f"but the ultimate table starts at {self.ultimate.start_age}"
            )
        q = np.concatenate([early, self.ultimate.q[joins_at - self.ultimate.start_age :]])
        name = ", ".join(filter(None, [self.name, f"selected at {age}"]))
        return self.ultimate._derived(with_step(self.source, f"selected at {age}"), q=q, start_age=age, name=name)

    def _published_rates(self, age: int) -> Array:
        row: Array = self.select[age - self.start_age]
        blank = np.isnan(row)
        years = max(np.count_nonzero(~blank), 1)
        if blank[:years].any():
            raise ValueError(f"age is {age}, but that row has no select rate for policy year {blank.argmax() + 1}")
        return row[:years]

    def __repr__(self) -> str:
        name = f"{self.name}, " if self.name else ""
        ages = f"{self.start_age}-{self.start_age + len(self.select) - 1}"
        return f"<SelectTable: {name}selected at {ages} for {self.select_period} years, then ultimate>"
