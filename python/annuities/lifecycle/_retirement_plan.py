"""The plan of a household in dollars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import Array, Broadcast
from annuities._base.kernel_calls import warn
from annuities.contracts._indexation import Indexed, Variable
from annuities.lifecycle._grids import Resolution, Solution, memory_for
from annuities.lifecycle._household import Household, Offer, Quote
from annuities.lifecycle._preferences import Preferences
from annuities.lifecycle._refinement import Refined
from annuities.lifecycle._simulation import RetirementPaths, simulate
from annuities.lifecycle._state_space import MOST_BYTES, StateSpace
from annuities.rates._economy import Economy

#: A policy is linear between its nodes, so it is kept on a finer grid than the value needs, if this many bytes allow.
_AMPLE_POLICY = 32 << 20
_MOST_SIMULATED = 20_000_000


class Decision(NamedTuple):
    """What a household does with its cash in one year. Amounts are in today's dollars.

    Attributes
    ----------
    consumption : float or numpy.ndarray
    stock_share : float or numpy.ndarray
        The share of savings in stocks. Where nothing is saved, it is the share that a first dollar would have.
    savings : float or numpy.ndarray
    bought : float or numpy.ndarray
        The yearly income that is bought from the `Offer`.
    """

    consumption: Broadcast
    stock_share: Broadcast
    savings: Broadcast
    bought: Broadcast


class RetirementPlan:
    """A household's best way to spend and invest, from `retirement_plan` or `best_purchase`, in today's dollars.

    Attributes
    ----------
    premiums : numpy.ndarray
        What is paid today for each quote.
    certainty_equivalent : float
        The constant yearly consumption, for each living person, that is as good as the plan with its bequests. With
        a bequest and a risk aversion near 1 it can be far from any year's consumption, and even 0 or infinite.
    equivalent_wealth : float
        The wealth that would be as good with no purchase and no offer. Less `household.wealth`, it is their worth.
    expected_utility : float
        The sum over years of discounted c^(1 - g) / (1 - g), or log c, with that of the bequest. At a risk
        aversion above about 60 it is too small for a float.
    cash : float
        Today's wealth and income, less premiums and health costs.
    consumption, stock_share, savings, bought : float
        This year's `Decision`.
    indexations : tuple of Indexed or Variable
        Those of the household's contracts whose real payout is risky, in the order that `policy` takes their index.
    household, economy, preferences, quotes, later, tol
        The arguments that the plan was made from.

    Examples
    --------
    >>> import annuities as an
    >>> home = an.Household(an.Life(an.LifeTable([0.5, 1], start_age=90), age=90), wealth=30_000)
    >>> plan = an.retirement_plan(home, an.Economy(0), an.Preferences(risk_aversion=1, time_preference=0))
    >>> round(plan.consumption), round(plan.savings)
    (20000, 10000)
    """

    household: Household
    economy: Economy
    preferences: Preferences
    quotes: tuple[Quote, ...]
    later: Offer | None
    tol: float
    premiums: Array
    certainty_equivalent: float
    equivalent_wealth: float
    expected_utility: float
    cash: float
    consumption: float
    stock_share: float
    savings: float
    bought: float
    indexations: tuple[Indexed | Variable, ...]
    _resolution: tuple[int, int, tuple[int, ...]]

    def __init__(self, space: StateSpace, premiums: Array, refined: Refined, tol: float) -> None:
        """Made by `retirement_plan` and `best_purchase`."""
        (level, consumption, wealth), solution, resolution = refined
        unit, weight, today = space.unit, solution.solved.weight, space.statuses.today
        log_equivalent = space.log_certainty_equivalent(level, weight)
        if abs(log_equivalent) > 700:
            warn("the certainty equivalent is out of range, as risk aversion is near 1: use equivalent_wealth")
            log_equivalent *= math.inf
        decision, floor = np.empty((1, 4)), float(space.floors[today])
        solution.solved.decide(np.array([[0, today, 0, 0, solution.cash, *[0] * space.risks.axes]]), decision)
        tabulated, bought, saved, share = decision[0].tolist()
        cash = max(solution.cash, floor)
        consumption = min(max(consumption, floor), cash)
        if not saved:  # the outlay, if any, all buys income
            bought *= (cash - consumption) / (cash - tabulated) if bought else 0
        saved = max(cash - consumption - bought * float(space.prices[0, today]), 0)
        premiums.flags.writeable = False
        vars(self).update(
            household=space.home, economy=space.economy, preferences=space.preferences, quotes=space.quotes,
            later=space.later, tol=tol, premiums=premiums, certainty_equivalent=math.exp(log_equivalent),
            equivalent_wealth=space.home.wealth if wealth == space.wealth else wealth * unit,
            expected_utility=space.expected_utility(level, weight), cash=solution.cash * unit,
            consumption=consumption * unit, stock_share=share, savings=saved * unit, bought=bought * unit,
            indexations=tuple(space.risks.indexes), _resolution=tuple(resolution), _space=space,
        )  # fmt: skip

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("RetirementPlan is immutable")

    def __getstate__(self) -> dict[str, Any]:
        """The policy is solved again when it is next needed."""
        return {name: item for name, item in vars(self).items() if name not in ("_space", "_solution")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.premiums.flags.writeable = False

    @cached_property
    def _space(self) -> StateSpace:
        return StateSpace(self.household, self.economy, self.preferences, self.quotes, self.later, quiet=True)

    @cached_property
    def _solution(self) -> Solution:
        space, (savings, bought, points) = self._space, self._resolution
        resolution = Resolution(max(savings, 64), bought and max(bought, 6), points)
        while memory_for(space, resolution, space.dates) > _AMPLE_POLICY and resolution.savings >= 2 * savings:
            resolution = resolution._replace(savings=resolution.savings // 2)
        while memory_for(space, resolution, space.dates) > MOST_BYTES / 4 and resolution.savings > 4:
            resolution = resolution._replace(savings=resolution.savings // 2, bought=bought)
        return Solution(space, self.premiums / space.unit, resolution, bytearray(1), space.dates)

    def policy(
        self,
        year: Broadcast,
        cash: Broadcast,
        *,
        health: int | Sequence[int] | None = None,
        alone: int = 0,
        since: int | None = None,
        inflation_state: int | None = None,
        equity_state: int | None = None,
        index: Broadcast | None = None,
        held: Broadcast = 0,
    ) -> Decision:
        """What to do in a given year and state.

        Parameters
        ----------
        year : int or array_like
            Years from today.
        cash : float or array_like
            Savings with their return, plus that year's income, less its health costs. Less than the floor is raised.
        health : int, or a pair of int, optional
            The health state of the person, or of each living spouse. By default it is today's.
        alone : {0, 1, 2}
            1 or 2 if only that spouse lives.
        since : int, optional
            The first year in which that was so, by default this one. Only a refund or a period certain depends on it.
        inflation_state, equity_state : int, optional
            The state of that `Markov` chain in the year just ended. By default it is the first year's likeliest.
            Year 0 has none.
        index : float or array_like, or a tuple of them, optional
            For each of `indexations`, what the years so far have made of a real dollar of payout. For a nominal
            contract that is 1 over the price level. By default it is on its expected path.
        held : float or array_like
            The yearly income that was bought from the `Offer` in earlier years. It is already part of `cash`.

        Returns
        -------
        Decision
            Its fields have the shape to which `year`, `cash`, `index` and `held` broadcast.
        """
        space, batch = self._space, Batch()
        given = batch.add("year", year, checks.numbers("year", year, least=0, below=space.dates))
        money = batch.add("cash", cash, checks.numbers("cash", cash, least=-1e15, most=1e15))
        owned = batch.add("held", held, checks.numbers("held", held, least=0, most=1e15))
        if np.any(np.mod(given, 1)):
            raise ValueError("year must be a whole number: the household decides once a year")
        if np.any(owned) and not self.later:
            raise ValueError("held is given, but the plan has no offer to buy from")
        if not self.household.floor:
            checks.numbers("cash", money, least=0, hint="there is no floor to raise it to")
        date = np.asarray(given).astype(np.intp)
        row = self._row(inflation_state, equity_state) * (date > 0)
        coordinates = self._coordinates(batch, date, index)
        columns = date, self._status(date, health, alone, since), row, owned / space.unit, money / space.unit
        situations = np.column_stack([np.broadcast_to(each, batch.shape).ravel() for each in (*columns, *coordinates)])
        decisions = np.empty((len(situations), 4))
        self._solution.solved.decide(situations.astype(np.float64), decisions)
        consumption, bought, saved, share = decisions.T
        if not self._solution.covers(date, coordinates, situations[:, 3] + bought):
            warn("the policy is rough here: the plan was not solved for so unlikely an index or so much bought income")
        return Decision(*map(batch.result, (consumption * space.unit, share, saved * space.unit, bought * space.unit)))

    def _status(self, date: Any, health: Any, alone: int, since: int | None) -> Any:
        space = self._space
        courses = space.statuses.courses
        who = checks.whole("alone", alone, least=0, most=2 if len(courses) == 2 else 0)
        living = [who - 1] if who else list(range(len(courses)))
        states = [courses[each].state for each in living] if health is None else np.atleast_1d(health).tolist()
        if len(states) == 2 and who:
            states = [states[who - 1]]
        if len(states) != len(living):
            raise ValueError(f"health has {len(states)} entries, but needs one for each of the {len(living)} alive")
        pair = [-1, -1]
        for each, state in zip(living, states, strict=True):
            pair[each] = checks.whole("health", state, least=0, below=courses[each].survival.shape[1])
        if since is not None and not who:
            raise ValueError("since is given, but nobody is alone")
        began = date if since is None else checks.whole("since", since, least=1, most=int(np.min(date, initial=200)))
        status = space.statuses.find((pair[0], pair[1]), date, began)
        if not space.now[date, status].all():
            raise ValueError(
                f"alone is {who}, but the household cannot be so in that year: both spouses live in year 0, and "
                "neither outlives their table"
            )
        return status

    def _row(self, inflation_state: int | None, equity_state: int | None) -> int:
        """A chain that the plan need not remember takes any of its states."""
        risks = self._space.risks
        matches = np.ones(risks.row_of.size, bool)
        for name, state, states in zip(
            ("inflation", "equity"), (inflation_state, equity_state), risks.states, strict=True
        ):
            if state is not None:
                count = np.size(getattr(getattr(self.economy, name), "values", 0))
                state = checks.whole(f"{name}_state", state, least=0, below=count)
                matches &= (states == state) | (getattr(risks, name) is None)
        if not matches.any():
            raise ValueError("inflation_state and equity_state differ, but the economy has one joint chain")
        return int(risks.row_of[np.where(matches, risks.chances[-1], -1).argmax()])

    def _coordinates(self, batch: Batch, date: Any, index: Any) -> list[Any]:
        risks = self._space.risks
        if index is None:
            return [each[date] for each in risks.expected_coordinates(self._space.dates).T]
        given = index if isinstance(index, tuple) else (index,)
        if len(given) != len(risks.indexes):
            raise ValueError(f"index has {len(given)} entries, but the plan has {len(risks.indexes)} risky indexations")
        surprises = [
            np.log(batch.add(f"index[{place}]", each, checks.numbers("index", each, above=0)))
            - risks.trend[terms] * date
            for place, (each, terms) in enumerate(zip(given, risks.indexes, strict=True))
        ]
        return [sum(map(np.multiply, loadings, surprises)) for loadings in risks.loadings.T]

    def simulate(
        self, paths: int = 10_000, seed: int = 0, *, workers: int = 1, progress: bool = False
    ) -> RetirementPaths:
        """Draw health, deaths, inflation and returns, and follow the policy to the last death.

        Parameters
        ----------
        paths : int
        seed : int
            The same seed gives the same paths, whatever `workers` is.
        workers : int
            Threads, or -1 for one on each core.
        progress : bool
            Whether to show a progress bar.

        Returns
        -------
        RetirementPaths
        """
        space = self._space
        count = checks.whole("paths", paths, least=1, most=_MOST_SIMULATED // space.dates)
        start = checks.whole("seed", seed, least=0, below=2**53)
        return simulate(space, self._solution, self.premiums / space.unit, count, start, workers, progress)

    def __repr__(self) -> str:
        premiums = f"premiums {' + '.join(f'{each:,.0f}' for each in self.premiums)}, " if self.premiums.size else ""
        return (
            f"<RetirementPlan: {premiums}consumption {self.consumption:,.0f}, stock share {self.stock_share:.0%}, "
            f"equivalent wealth {self.equivalent_wealth:,.0f}>"
        )
