"""Simulated lives of a household in dollars."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from annuities._base import checks
from annuities._base.batch import in_chunks
from annuities._base.checks import Array
from annuities._base.progress import progress_bar
from annuities.lifecycle._grids import Solution
from annuities.lifecycle._state_space import StateSpace
from annuity_core._dispatch import retirement as kernels

if TYPE_CHECKING:
    import pandas as pd

_AMOUNTS = ("income", "costs", "aid", "consumption", "wealth", "stock_share", "bought")
_CHUNK = 2048


@dataclass(frozen=True, eq=False, repr=False)
class RetirementPaths:
    """Lives under a `RetirementPlan`, in today's dollars. Arrays are years by paths, and are 0 after the last death.

    Attributes
    ----------
    age : numpy.ndarray, shape (years,)
        That of the first life.
    alive : numpy.ndarray
        How many people live.
    health : numpy.ndarray, shape (people, years, paths)
        Each person's health state, or -1 once they have died.
    income, costs, aid : numpy.ndarray
        The year's income, its health costs, and what it took to raise cash to the floor. Payments between dates count
        at their expected present value, so a monthly income falls a little short of twelve payments.
    consumption, wealth, stock_share, bought : numpy.ndarray
        The year's `Decision`. Wealth is what is saved.
    inflation_state, equity_state : numpy.ndarray
        The states of the year just ended, as `policy` takes them; 0 for a chain that the plan need not remember.
    index : numpy.ndarray, shape (indexations, years, paths)
        As `policy` takes it.
    estate : numpy.ndarray, shape (paths,)
        What is left on the first date after the last death.
    utility : numpy.ndarray, shape (paths,)
        Each path's discounted utility, whose mean estimates the plan's `expected_utility`.

    Examples
    --------
    >>> import annuities as an
    >>> home = an.Household(an.Life(an.LifeTable([0.5, 1], start_age=90), age=90), wealth=30_000)
    >>> plan = an.retirement_plan(home, an.Economy(0), an.Preferences(risk_aversion=1, time_preference=0))
    >>> plan.simulate(100, seed=1).mean()["consumption"].round().to_dict()
    {90.0: 20000.0, 91.0: 10000.0}
    """

    age: Array
    alive: np.ndarray[Any, np.dtype[np.int8]]
    health: np.ndarray[Any, np.dtype[np.int16]]
    income: Array
    costs: Array
    aid: Array
    consumption: Array
    wealth: Array
    stock_share: Array
    bought: Array
    inflation_state: np.ndarray[Any, np.dtype[np.int16]]
    equity_state: np.ndarray[Any, np.dtype[np.int16]]
    index: Array
    estate: Array
    utility: Array

    def __post_init__(self) -> None:
        for field in fields(self):
            getattr(self, field.name).flags.writeable = False

    @property
    def chance_of_floor(self) -> float:
        """The share of paths on which cash ever has to be raised to the floor."""
        return float(self.aid.any(axis=0).mean())

    def _by_age(self, summary: Any, columns: Any) -> pd.DataFrame:
        import pandas as pd

        years = np.flatnonzero(self.alive.any(axis=1))
        rows = [[summary(getattr(self, name)[year, self.alive[year] > 0]) for name in _AMOUNTS] for year in years]
        return pd.DataFrame(np.reshape(rows, (years.size, -1)), pd.Index(self.age[years], name="age"), columns)

    def mean(self) -> pd.DataFrame:
        """Each amount's mean by age, among the paths with somebody alive.

        Returns
        -------
        pandas.DataFrame
            A row for each age that some path reaches.
        """
        return self._by_age(np.mean, list(_AMOUNTS))

    def quantiles(self, levels: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95)) -> pd.DataFrame:
        """Each amount's quantiles by age, among the paths with somebody alive.

        Parameters
        ----------
        levels : sequence of float
            From 0 to 1.

        Returns
        -------
        pandas.DataFrame
            A row for each age that some path reaches. Its columns are (amount, level).
        """
        import pandas as pd

        wanted = checks.vector("levels", np.atleast_1d(checks.fractions("levels", levels)))
        columns = pd.MultiIndex.from_product([_AMOUNTS, wanted], names=["amount", "level"])
        return self._by_age(lambda values: np.quantile(values, wanted), columns)

    def __repr__(self) -> str:
        return f"<RetirementPaths: {self.utility.size:,} paths, ages {self.age[0]:.4g} to {self.age[-1]:.4g}>"


def _utility(space: StateSpace, alive: Any, consumption: Array, estate: Array) -> Array:
    def of(amount: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(amount) if space.aversion == 1 else amount ** (1 - space.aversion) / (1 - space.aversion)

    each = np.where(alive, consumption * np.where(alive == 2, space.together, 1), 1)
    total = (space.beta ** np.arange(space.dates)[:, None] * alive * of(each)).sum(axis=0)
    if bequest := space.preferences.bequest:
        total += bequest * space.beta ** (alive > 0).sum(axis=0) * of(space.shift * space.unit + estate)
    return np.asarray(total)


def _paths(space: StateSpace, years: Array, estates: Array) -> dict[str, Any]:
    """From the kernel's fields, by date and path."""
    found, risks = dict(zip(kernels.YEAR_FIELDS, years, strict=False)), space.risks
    status, outcome = found.pop("status").astype(np.intp), found.pop("outcome").astype(np.intp)
    living, dates = status >= 0, np.arange(space.dates)[:, None]
    found["costs"] = space.costs[dates, status] * living
    found["income"] = np.maximum(found["income"] + found["costs"], 0)
    paths: dict[str, Any] = {name: found[name] * (1 if name == "stock_share" else space.unit) for name in _AMOUNTS}
    paths["health"] = np.where(living, space.statuses.health[: len(space.lives), status], -1).astype(np.int16)
    paths["alive"] = (paths["health"] >= 0).sum(axis=0, dtype=np.int8)
    paths["inflation_state"], paths["equity_state"] = (risks.states[:, outcome] * (outcome >= 0)).astype(np.int16)
    trends = np.array([risks.trend[terms] for terms in risks.indexes])[:, None, None]
    paths["index"] = years[len(kernels.YEAR_FIELDS) + 1 :] * np.exp(trends * dates) * living
    paths["estate"] = np.maximum(estates - space.shift, 0) * space.unit
    return paths | {"utility": _utility(space, paths["alive"], paths["consumption"], paths["estate"])}


def simulate(
    space: StateSpace, solution: Solution, premiums: Array, count: int, seed: int, workers: int, progress: bool
) -> RetirementPaths:
    """Each chunk of paths has its own stream of draws, so threads do not change them."""

    def work(start: int, end: int) -> dict[str, Any]:
        draws = np.random.default_rng([seed, start]).random((end - start, space.dates, kernels.DRAWS_A_YEAR))
        years = np.zeros((end - start, space.dates + 1, len(kernels.YEAR_FIELDS) + space.sources))
        years[:, :, 0], estates = -1, np.empty(end - start)
        solution.solved.simulate(space.savings(premiums), draws, years, estates)
        advance(end - start)
        return _paths(space, years[:, :-1].T, estates)

    with progress_bar(progress, "paths", count) as advance:
        chunks = in_chunks(work, count, _CHUNK, workers)
    arrays = {name: np.concatenate([chunk.pop(name) for chunk in chunks], axis=-1) for name in list(chunks[0])}
    return RetirementPaths(age=np.asarray(space.lives[0].age + np.arange(space.dates), np.float64), **arrays)
