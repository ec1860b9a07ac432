"""Whether a household in dollars can be sure of having something to live on, and to leave."""

from __future__ import annotations

import numpy as np

from annuities._base.checks import Array
from annuities._base.kernel_calls import NoAnswerError
from annuities.lifecycle._state_space import StateSpace

#: Below this, running out of money costs too little utility for the solver to hold a household to paying its way.
_LEAST_AVERSION = 1.1


def _refusal(fault: str, message: str) -> NoAnswerError:
    error = NoAnswerError(message)
    error.fault = fault
    return error


def lowest_incomes(space: StateSpace, incomes: Array) -> Array:
    """By date and status, net of costs, if every index has the worst outcome every year."""
    if space.sources == 1:
        return np.asarray(incomes[..., 0].min(axis=2))
    worst = [0, *(space.risks.surprises[terms].min() for terms in space.risks.indexes)]
    return np.asarray(
        (incomes * np.exp(np.outer(np.arange(space.dates), worst))[:, None, None]).sum(axis=3).min(axis=2)
    )


def _reserve(space: StateSpace, spare: Array) -> float:
    """The savings that cover every shortfall in `spare` income, on the worst path of health and returns."""
    interest, share, returns = space.interest, space.home.stock_share, space.risks.returns
    if share and returns is not None:
        interest = interest + share * (returns.min() - interest)
    reserve = np.zeros(space.statuses.count)
    for date in range(space.dates - 2, -1, -1):
        reserve = np.where(space.moves[date] > 0, reserve - spare[date + 1], 0).max(axis=1).clip(0) / interest[date]
    return float(reserve[space.statuses.today])


def _first_shortfall(space: StateSpace, short: Array) -> str:
    date, status = np.argwhere(short)[0]
    people = zip(("the first spouse", "the second spouse"), space.statuses.health[:, status], strict=True)
    states = [f"{who} in health state {state}" for who, state in people if state >= 0]
    if len(space.lives) == 1:
        return f"in year {date}, in health state {space.statuses.health[0, status]}"
    return f"in year {date}, with {' and '.join(states)}{' alone' * (len(states) == 1)}"


def must_keep_reserve(space: StateSpace, incomes: Array, cash: float) -> bool:
    """Whether some state's income falls short, with no floor that can make it good. Raises if savings cannot either."""
    floor = space.home.floor
    needs_estate = bool(space.preferences.bequest) and not space.shift and space.aversion >= 1
    if floor and not needs_estate:
        return False
    spare_cash = cash - space.floors[space.statuses.today]
    short, where = False, "today"
    if incomes.min() < 0 or floor:
        spare = lowest_incomes(space, incomes) - space.floors
        shortfalls = (spare < 0) & space.reachable
        shortfalls[0] = False
        short = bool(shortfalls.any())
        if short and spare_cash > 0:
            spare_cash, where = spare_cash - _reserve(space, spare), _first_shortfall(space, shortfalls)
    if spare_cash > 0 and not (short and space.aversion < _LEAST_AVERSION):
        return short
    if floor:
        raise _refusal(
            "nothing_to_leave",
            f"the household can fall to the floor {where} and leave an empty estate, which this bequest motive rules "
            "out: give a bequest_shift",
        )
    if where == "today":
        cause = f"wealth and income, less premiums and health costs, come to {cash * space.unit:,.0f}"
    elif spare_cash > 0:
        cause = f"health costs pass income, and below a risk aversion of {_LEAST_AVERSION} that needs a safety net"
    else:
        cause = "health costs pass income, and savings cannot cover the worst case"
    raise _refusal("nothing_to_live_on", f"there is nothing to live on {where}: {cause}. Give the household a floor")
