"""Refuse a household in dollars that can be left with nothing to live on, or to leave.

Savings could cover a shortfall of income, but only by never falling below what the worst possible path of health and
prices would cost. The least likely paths would then set the whole plan, so a shortfall needs a floor.
"""

from __future__ import annotations

import numpy as np

from annuities._base.checks import Array
from annuities._base.kernel_calls import NoAnswerError
from annuities.lifecycle._state_space import StateSpace


def _needs_own_means(space: StateSpace) -> bool:
    """Without a floor, or where falling to it would leave an empty estate, whose utility is minus infinity."""
    return not space.home.floor or (bool(space.preferences.bequest) and not space.shift and space.aversion >= 1)


def _refusal(space: StateSpace, where: str, cause: str) -> NoAnswerError:
    if space.home.floor:
        error = NoAnswerError(
            f"the household can fall to the floor {where} and leave an empty estate, which this bequest motive rules "
            "out: give it some wealth and a bequest_shift"
        )
    else:
        error = NoAnswerError(f"there is nothing to live on {where}: {cause}. Give the household a floor")
    error.fault = "nothing_to_leave" if space.home.floor else "nothing_to_live_on"
    return error


def _lowest_incomes(space: StateSpace) -> Array:
    """By date and status, net of costs, if every index has its worst outcome every year."""
    worst = [0, *(space.risks.surprises[terms].min() for terms in space.risks.indexes)]
    worth = np.exp(np.outer(np.arange(space.dates), worst))
    return np.asarray((space.incomes[0] * worth[:, None, None]).sum(axis=3).min(axis=2))


def _reachable(space: StateSpace) -> Array:
    """By date and status, 1 if today's status can lead to it on a later date."""
    reachable, linked = np.zeros(space.now.shape), space.moves > 0
    before = np.arange(space.statuses.count) == space.statuses.today
    for date in range(1, space.dates):
        reachable[date] = before = before @ linked[date - 1]
    return reachable


def _described(space: StateSpace, date: int, status: int) -> str:
    health = space.statuses.health[:, status]
    if len(space.lives) == 1:
        return f"in year {date}, in health state {health[0]}"
    spouses = zip(("first", "second"), health, strict=True)
    states = [f"the {who} spouse in health state {state}" for who, state in spouses if state >= 0]
    return f"in year {date}, with {' and '.join(states)}{' alone' * (len(states) == 1)}"


def check_later_years(space: StateSpace) -> None:
    """The household's own incomes must do, as it is also solved with no purchase."""
    if not _needs_own_means(space) or not (space.home.floor or space.incomes[0].min() < 0):
        return
    shortfalls = (space.floors - _lowest_incomes(space)) * _reachable(space)
    if shortfalls.max() > 1e-12:
        date, status = np.argwhere(shortfalls > 1e-12)[0]
        amount = shortfalls[date, status] * space.unit
        cause = f"before any purchase, health costs can pass income by {amount:,.0f}"
        raise _refusal(space, _described(space, date, status), cause)


def check_today(space: StateSpace, cash: float) -> None:
    if cash <= space.floors[space.statuses.today] + 1e-12 and _needs_own_means(space):
        cause = f"wealth and income, less premiums and health costs, come to {round(cash * space.unit):,}"
        raise _refusal(space, "today", cause)
