"""Life tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import MAX_YEARS, Array, Broadcast, Numbers
from annuities._base.kernel_calls import run
from annuities._base.labels import index_of
from annuities._base.source import Source, Sourced, with_step
from annuity_core._actuarial.inputs import People
from annuity_core._dispatch import valuation as kernels


def _per_mille_hint(bad: float) -> str:
    return "if these are deaths per mille (per 1,000), divide them by 1000" if bad > 1 else ""


def _check_index(name: str, values: object, start_age: int) -> None:
    """A Series or DataArray by age would otherwise be read from `start_age`, whatever its index says."""
    index = index_of(values)
    by_age = index is not None and str(index.name).lower() in ("age", "ages", "x") and index.dtype.kind in "fiu"
    if by_age and not np.array_equal(index, np.arange(start_age, start_age + len(index))):
        raise ValueError(
            f"{name} is indexed by ages from {index[0]:g} to {index[-1]:g}, but they must rise by 1 from start_age, "
            f"which is {start_age}"
        )


def _check_same_rule(tables: Sequence[LifeTable]) -> None:
    if len({table.fractional for table in tables}) > 1:
        raise ValueError("the tables have different fractional-age rules: use table.replace(fractional=...)")


def _weighted(tables: Sequence[LifeTable], weights: Broadcast) -> tuple[list[LifeTable], Array]:
    tables = list(tables)
    for position, table in enumerate(tables):
        checks.instance(f"tables[{position}]", table, LifeTable)
    shares = checks.vector("weights", weights, least=0)
    if shares.size != len(tables) or not shares.any():
        raise ValueError(f"weights needs one number for each of the {len(tables)} tables, and not all zero")
    _check_same_rule(tables)
    return tables, shares


def _combined(how: str, tables: list[LifeTable], shares: Array) -> Source | None:
    """The source of the first table that has one, with the others as a step."""
    parts = sorted(zip(tables, shares / shares.sum(), strict=True), key=lambda part: part[0].source is None)
    (first, share), *rest = parts
    others = "".join(f", with {100 * each:.4g}% of {{}}" for _, each in rest)
    return with_step(first.source, f"{how} at {100 * share:.4g}%{others}", *(table.source for table, _ in rest))


class LifeTable(Sourced):
    """One-year death probabilities `q` for the whole ages from `start_age`.

    Survival is known up to `end_age`, the birthday after the last age, and is zero after it. Between birthdays,
    `fractional="udd"` interpolates survivors linearly and `"constant_force"` geometrically. `closed` says that the
    end was chosen, so that lives which reach it raise no warning; `truncated` and `extended` set it.

    >>> table = LifeTable([0.1, 0.2, 1.0], start_age=90)
    >>> round(table.survival(90, 1.5), 3), round(table.life_expectancy(90), 3)
    (0.81, 2.12)
    """

    _fields = ("q", "start_age", "fractional", "name", "closed")
    q: Array
    start_age: int
    fractional: str
    name: str
    closed: bool
    _packed: bytes
    _age_limit: float

    def __init__(
        self, q: Broadcast, start_age: int = 0, fractional: str = "udd", *, name: str = "", closed: bool = False
    ) -> None:
        checks.instance("name", name, str)
        self._set(
            q=checks.vector("q", q, least=0, most=1, hint=_per_mille_hint),
            start_age=checks.whole("start_age", start_age, least=0, below=MAX_YEARS),
            fractional=checks.choice("fractional", fractional, ("udd", "constant_force")),
            name=name,
            closed=checks.flag("closed", closed),
        )
        _check_index("q", q, self.start_age)
        if self.end_age > MAX_YEARS:
            raise ValueError(f"q runs to age {self.end_age - 1}, but a table must end by {MAX_YEARS}: one q a year")
        constant_force = fractional == "constant_force"
        packed, age_limit = kernels.pack_table(self.q, self.start_age, constant_force, self.closed)
        self._set(_packed=packed, _age_limit=age_limit)

    @classmethod
    def from_survivors(
        cls, survivors: Broadcast, start_age: int = 0, fractional: str = "udd", *, name: str = ""
    ) -> LifeTable:
        """From l(x), the number alive at each birthday. The last number gives no q of its own."""
        alive = checks.vector("survivors", survivors, least=0)
        if alive.size < 2 or alive[0] == 0:
            raise ValueError("survivors needs at least two ages, and somebody alive at the first")
        rises = np.flatnonzero(np.diff(alive) > 0)
        if rises.size:
            raise ValueError(f"{checks.describe('survivors', alive, int(rises[0]) + 1)}, more than a year before")
        alive = alive[: np.count_nonzero(alive) + 1]
        table = cls(-np.diff(alive) / alive[:-1], start_age, fractional, name=name)
        _check_index("survivors", survivors, table.start_age)
        return table

    @classmethod
    def gompertz_makeham(
        cls, a: float, b: float, c: float, start_age: int = 0, end_age: int = 130, fractional: str = "udd"
    ) -> LifeTable:
        """From the force of mortality a + b c^x, integrated exactly over each year of age. Gompertz has a = 0.

        >>> standard_ultimate = LifeTable.gompertz_makeham(0.00022, 2.7e-6, 1.124)
        >>> round(standard_ultimate.survival(65, 10) / 1.05**10, 5)
        0.55305
        """
        a, b, c = checks.number("a", a), checks.number("b", b, least=0), checks.number("c", c, above=0, most=10)
        start = checks.whole("start_age", start_age, least=0, below=MAX_YEARS)
        ages = np.arange(start, checks.whole("end_age", end_age, above=start, most=MAX_YEARS))
        force = a + b * c**ages * ((c - 1) / math.log(c) if c != 1 else 1)
        if force.min() < 0:
            raise ValueError(f"a is {a:g}, which makes the force of mortality negative at {ages[force.argmin()]}")
        return cls(-np.expm1(-force), start, fractional, name=f"Gompertz-Makeham({a:g}, {b:g}, {c:g})")

    @classmethod
    def mix(cls, tables: Sequence[LifeTable], weights: Broadcast, age: int | None = None) -> LifeTable:
        """The table of a population made of `tables` in the proportions `weights` at `age`, where it starts.

        Survivors are mixed, not death rates, so the longer-lived weigh more with age. `age` defaults to the first
        that all tables have. The mix ends where the first table that still has survivors ends.
        """
        tables, shares = _weighted(tables, weights)
        start = max(table.start_age for table in tables) if age is None else checks.whole("age", age)
        unfinished = [table for table in tables if table.q.max() < 1]
        end = min((table.end_age for table in unfinished), default=max(table.end_age for table in tables))
        years = np.arange(max(end - start, 0) + 1)
        alive = shares @ np.array([table.survival(start, years) for table in tables])
        mixed = cls.from_survivors(np.minimum.accumulate(alive), start, tables[0].fractional, name="mixed")
        mixed = mixed.replace(closed=all(table.closed for table in unfinished if table.end_age == end))
        return mixed._with_source(_combined("survivors mixed", tables, shares))

    @classmethod
    def blend(cls, tables: Sequence[LifeTable], weights: Broadcast) -> LifeTable:
        """Average the death rates of several tables, as US statutory tables do. `mix` averages survivors instead.

        Parameters
        ----------
        tables : sequence of LifeTable
            They must have the same fractional-age rule.
        weights : array_like
            One for each table. They are scaled to sum to 1.

        Returns
        -------
        LifeTable
            For the ages that all the tables have.

        Examples
        --------
        >>> LifeTable.blend([LifeTable([0.2, 0.6]), LifeTable([0.1, 0.4])], [0.5, 0.5]).q
        array([0.15, 0.5 ])
        """
        tables, shares = _weighted(tables, weights)
        start, end = max(table.start_age for table in tables), min(table.end_age for table in tables)
        if start >= end:
            raise ValueError(f"the tables have no age in common: one ends at {end - 1}, and another starts at {start}")
        rates = np.array([table.q[start - table.start_age : end - table.start_age] for table in tables])
        q = np.clip(shares @ rates / shares.sum(), rates.min(axis=0), rates.max(axis=0))  # so that a q of 1 stays 1
        closed = all(table.closed for table in tables if table.end_age == end)
        blended = cls(q, start, tables[0].fractional, name="blended", closed=closed)
        return blended._with_source(_combined("rates blended", tables, shares))

    @property
    def end_age(self) -> int:
        """The birthday after the last age."""
        return self.start_age + self.q.size

    @property
    def ages(self) -> np.ndarray[Any, np.dtype[np.int64]]:
        """The age of each `q`."""
        return np.arange(self.start_age, self.end_age, dtype=np.int64)

    def survival(self, age: Broadcast, years: Broadcast, hazard: Broadcast = 1.0) -> Broadcast:
        """The chance that somebody of `age` is alive `years` later."""
        batch = Batch()
        return survival(self._people(batch, age, hazard), batch, years)

    def life_expectancy(self, age: Broadcast, hazard: Broadcast = 1.0, *, curtate: bool = False) -> Broadcast:
        """Expected years of life left; with `curtate`, whole years only."""
        batch = Batch()
        return life_expectancy(self._people(batch, age, hazard), batch, curtate)

    def truncated(self, age: int) -> LifeTable:
        """End at this birthday: a payment on it is kept, and none later."""
        hint = "use extended() to add older ages"
        end = checks.whole("age", age, above=self.start_age, most=self.end_age, hint=hint)
        return self._derived(
            with_step(self.source, f"truncated at {end}"), q=self.q[: end - self.start_age], closed=True
        )

    def extended(self, age: int = 130, *, fitted_ages: int = 15) -> LifeTable:
        """Continue to this birthday with a Kannisto tail: the logit of the force of mortality is linear in age.

        The line is fitted to the oldest `fitted_ages` ages with a force below 1, the law's ceiling. A closing q of 1
        marks an open age group rather than a rate, so the tail replaces it. Mortality never falls in the tail.
        """
        end = checks.whole("age", age, above=self.start_age, most=MAX_YEARS)
        q = self.q[: int(np.argmax(self.q == 1))] if self.q.max() == 1 else self.q
        if end <= self.start_age + q.size:
            return self._derived(self.source, q=q, closed=True)
        force = -np.log1p(-q)
        usable = np.flatnonzero((force > 0) & (force < 1))[-checks.whole("fitted_ages", fitted_ages, least=3) :]
        if usable.size < 3:
            raise ValueError(f"a tail needs 3 ages with q between 0 and 0.63, but the table has {usable.size}")
        slope, level = np.polyfit(usable, np.log(force[usable] / (1 - force[usable])), 1)
        tail_force = 0.5 + 0.5 * np.tanh((level + slope * np.arange(q.size, end - self.start_age)) / 2)
        source = with_step(self.source, f"extended to {end} with a Kannisto tail")
        return self._derived(source, q=np.concatenate([q, np.maximum(-np.expm1(-tail_force), q[-1])]), closed=True)

    def scaled(self, factor: float) -> LifeTable:
        """Multiply every death probability, up to a limit of 1. A life's `hazard` multiplies the force instead.

        Parameters
        ----------
        factor : float
            1.2 is mortality at 120% of the table's.

        Returns
        -------
        LifeTable
            It ends where this one does. If this one ends with a q of 1, the end counts as chosen.

        Examples
        --------
        >>> LifeTable([0.1, 0.9]).scaled(1.2).q
        array([0.12, 1.  ])
        """
        factor = checks.single("factor", checked_scale("factor", factor))
        closed = self.closed or bool(self.q.max() == 1)
        source, name = with_step(self.source, f"q times {factor:g}"), self._named(f"times {factor:g}")
        return self._derived(source, q=np.minimum(self.q * factor, 1), closed=closed, name=name)

    def shifted(self, years: int) -> LifeTable:
        """Treat everybody as so many years older: a set-forward or, if negative, a set-back.

        Parameters
        ----------
        years : int
            At age x the new table has this one's rate for x + `years`.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> LifeTable([0.1, 0.2, 1.0], start_age=90).shifted(3).ages
        array([87, 88, 89])
        """
        hint = f"the table must keep an age, and end by {MAX_YEARS}"
        years = checks.whole("years", years, least=self.end_age - MAX_YEARS, below=self.end_age, hint=hint)
        q, start = self.q[max(years - self.start_age, 0) :], max(self.start_age - years, 0)
        source = with_step(self.source, f"ages shifted by {years:+d}")
        return self._derived(source, q=q, start_age=start, name=self._named(f"ages {years:+d}"))

    def then(self, other: LifeTable, at: int) -> LifeTable:
        """Use this table's rates below an age, and another's from that age on.

        Parameters
        ----------
        other : LifeTable
            It must have the same fractional-age rule.
        at : int
            The first age that takes its rate from `other`.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> employees, retirees = LifeTable([0.01, 0.02, 0.03], 60), LifeTable([0.05, 0.06, 1.0], 61)
        >>> employees.then(retirees, at=62).q
        array([0.01, 0.02, 0.06, 1.  ])
        """
        checks.instance("other", other, LifeTable)
        _check_same_rule([self, other])
        hint = (
            f"this table has ages {self.start_age}-{self.end_age - 1}, and other {other.start_age}-{other.end_age - 1}"
        )
        least, most = max(self.start_age, other.start_age), min(self.end_age, other.end_age - 1)
        at = checks.whole("at", at, least=least, most=most, hint=hint)
        q = np.concatenate([self.q[: at - self.start_age], other.q[at - other.start_age :]])
        source = with_step(self.source, f"from age {at}, {{}}", other.source)
        source = source or with_step(other.source, f"below age {at}, another table")
        name = self._named(f"from {at} {other.name or 'another table'}")
        return self._derived(source, q=q, closed=other.closed, name=name)

    def _derived(self, source: Source | None, **changes: Any) -> LifeTable:
        table = self.replace(**changes)
        if source:
            table._set(source=source)  # nobody else has seen it yet, so it needs no copy
        return table

    def _named(self, change: str) -> str:
        return f"{self.name}, {change}" if self.name else ""

    def _checked_age(self, age: object) -> Numbers:
        return checks.numbers("age", age, least=self.start_age, below=self._age_limit, hint=self._age_hint)

    def _age_hint(self, _: float) -> str:
        return "the table has no other ages" if self.q.max() < 1 else "nobody in the table has another age"

    def _people(self, batch: Batch, age: object, hazard: object) -> People:
        checked_age = batch.add("age", age, self._checked_age(age))
        hazards = batch.add("hazard", hazard, checked_hazard(hazard))
        return People(tables=(self._packed,), table=0.0, age=checked_age, hazard=hazards)

    def __repr__(self) -> str:
        name = f"{self.name}, " if self.name else ""
        return f"<LifeTable: {name}ages {self.start_age}-{self.end_age - 1}, {self.fractional}>"


def survival(people: People, batch: Batch, years: Broadcast) -> Broadcast:
    span = batch.add("years", years, checks.numbers("years", years, least=0))
    return batch.result(run(partial(kernels.survival, people, span, False), batch, chunk=1 << 16))


def life_expectancy(people: People, batch: Batch, curtate: bool) -> Broadcast:
    kernel = partial(kernels.survival, people, None, checks.flag("curtate", curtate))
    return batch.result(run(kernel, batch, chunk=1 << 14))


def checked_scale(name: str, factor: object) -> Numbers:
    return checks.numbers(name, factor, above=0, most=20, hint="it is a multiple: 1.2 for 120%")


def checked_hazard(hazard: object) -> Numbers:
    return checks.numbers("hazard", hazard, above=0, hint="it multiplies the force of mortality, and 1 leaves it alone")
