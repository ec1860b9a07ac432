"""From options to the household that `annuities value` and `annuities compare` ask about."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from annuities import tables
from annuities._base import checks
from annuities._base.kernel_calls import NoAnswerError
from annuities._cli import files, options
from annuities.contracts._annuity import Annuity
from annuities.lifecycle._equivalents import annuity_equivalent_wealth, optimal_share
from annuities.lifecycle._preferences import Preferences
from annuities.mortality._lives import Couple, Life
from annuities.mortality._ssa import FIRST_YEAR, LAST_YEAR, SEXES
from annuities.mortality._table import LifeTable
from annuities.rates._economy import Economy

_OTHER_SEX = {"male": "female", "female": "male"}
_RUINOUS = ("nothing_to_live_on", "nothing_to_leave")


class Person(NamedTuple):
    sex: str | None
    born: int
    life: Life
    priced_on: Life


class Gain(NamedTuple):
    share: float
    share_is_optimal: bool
    annuity_equivalent_wealth: float


def _together(lives: list[Life]) -> Life | Couple:
    return lives[0] if len(lives) == 1 else Couple(*lives)


@dataclass(frozen=True)
class Household:
    people: tuple[Person, ...]
    preferences: Preferences
    pre_annuitized: float
    tol: float

    @property
    def lives(self) -> Life | Couple:
        return _together([person.life for person in self.people])

    @property
    def priced_on(self) -> Life | Couple:
        return _together([person.priced_on for person in self.people])

    def ask(self, question: Callable[..., Any], contract: Annuity, economy: Economy, **purchase: Any) -> Any:
        """Call one of the welfare functions for this household."""
        own = {"pre_annuitized": self.pre_annuitized, "priced_on": self.priced_on, "tol": self.tol}
        return question(contract, self.lives, economy, self.preferences, **own, **purchase)

    def gain(self, contract: Annuity, economy: Economy, share: float | str, *, insist: bool, **quote: float) -> Gain:
        """Welfare at `share`. Unless we `insist`, a share that would ruin the household gives way to the best."""
        if not isinstance(share, str):
            try:
                return Gain(share, False, self.ask(annuity_equivalent_wealth, contract, economy, share=share, **quote))
            except NoAnswerError as error:
                if insist or error.fault not in _RUINOUS:
                    raise
        best = self.ask(optimal_share, contract, economy, **quote)
        return Gain(best.share, True, best.annuity_equivalent_wealth)


def _table(found: files.Tables | None, sex: str | None, born: int, age: float) -> LifeTable:
    if sex == "unisex":
        male, female = (_table(found, each, born, age) for each in SEXES)
        return male if male == female else tables.unisex(male, female, age=math.floor(age))
    if found:
        return found(sex, born)
    if sex is None:
        raise ValueError("--sex is needed to pick a life table: male, female or unisex")
    if not FIRST_YEAR <= born <= LAST_YEAR:
        raise ValueError(
            f"--year less the age {age:g} is a birth in {born}, but SSA's tables cover {FIRST_YEAR} to {LAST_YEAR}"
        )
    return tables.ssa_cohort(sex, born)


def _person(args: argparse.Namespace, found: files.Tables | None, sex: str | None, age: float, hazard: float) -> Person:
    born = args.year - math.floor(checks.number("age", age, least=0, below=checks.MAX_YEARS))
    life = Life(_table(found, sex, born, age), age, hazard)
    if args.priced_on == "own":
        return Person(sex, born, life, life)
    return Person(
        sex, born, life, Life(_table(found, "unisex", born, age) if args.priced_on == "unisex" else life.table, age)
    )


def _people(args: argparse.Namespace) -> tuple[Person, ...]:
    found = files.tables(args)
    buyer = _person(args, found, args.sex, args.age, args.hazard)
    if args.spouse_age is None:
        options.reject(args, ("spouse_sex", "spouse_hazard", "survivor", "contingent", "jointness"), "--spouse-age")
        return (buyer,)
    sex = args.spouse_sex or _OTHER_SEX.get(args.sex, args.sex)
    try:
        return buyer, _person(
            args, found, sex, args.spouse_age, 1 if args.spouse_hazard is None else args.spouse_hazard
        )
    except ValueError as error:
        raise ValueError(f"for the spouse, {error}") from None


def from_options(args: argparse.Namespace) -> Household:
    if not args.bequest:
        options.reject(args, ("bequest_shift",), "--bequest")
    tastes = options.given(args, "risk_aversion", "time_preference", "jointness", "bequest", "bequest_shift")
    return Household(_people(args), Preferences(**tastes), args.pre_annuitized, args.tol)
