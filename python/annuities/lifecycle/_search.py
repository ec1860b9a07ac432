"""The search for the best premiums. A purchase is the share of wealth that goes to each quote.

Without a floor, value is concave in the purchase, and one climb finds its peak. With one it may have several peaks, so
a lattice of purchases is scanned first, and each of its peaks that could be the highest is climbed.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from annuities._base.checks import Array

#: Gives the value of each purchase, which is positive, or 0 where the purchase is ruled out.
Objective = Callable[[list[Array]], list[float]]
#: Steps of the scan across all wealth, by the number of quotes.
_SCAN_STEPS = {1: 16, 2: 7, 3: 6, 4: 5, 5: 4}
#: Purchases are whole multiples of this, so that one that is met again is known again.
_GRAIN = 2.0**-30
_EMPTY = 8 * _GRAIN


def _rounded(purchase: Array) -> Array:
    return np.asarray(np.floor(np.clip(purchase, 0, 1) / _GRAIN + 1e-3) * _GRAIN)


def _neighbours(purchase: Array, step: float) -> tuple[list[Array], list[bool]]:
    """Move `step`, or all that there is, between any two of the quotes and savings. Then whether each can be undone."""
    pots, found, reversible = np.append(purchase, 1 - purchase.sum()), [], []
    for source, target in itertools.permutations(range(pots.size), 2):
        if pots[source] > _EMPTY:
            moved, amount = pots.copy(), min(step, pots[source])
            moved[source] -= amount
            moved[target] += amount
            found.append(_rounded(moved[:-1]))
            reversible.append(pots[target] > _EMPTY)
    return found, reversible


def scan(objective: Objective, quotes: int) -> tuple[list[tuple[float, Array]], float]:
    """The lattice's peaks with their values, highest first, and its step."""
    steps = _SCAN_STEPS[quotes]
    places = [each for each in itertools.product(range(steps + 1), repeat=quotes) if sum(each) <= steps]
    purchases = [_rounded(np.array(place) / steps) for place in places]
    values, pots = np.array(objective(purchases)), np.array([(*place, steps - sum(place)) for place in places])
    adjacent = np.abs(pots[:, None] - pots).sum(axis=2) <= 2
    peaks = np.flatnonzero((values >= (adjacent * values).max(axis=1)) & (values > 0))
    return sorted(((values[peak], purchases[peak]) for peak in peaks), key=lambda peak: -peak[0]), 1 / steps


def _top_of_model(centre: Array, step: float, purchases: Array, values: Array) -> Array:
    """The best purchase within two steps, on a quadratic that is fitted to the log of the values."""
    from scipy.optimize import Bounds, LinearConstraint, minimize

    size, moves = centre.size, (purchases - centre) / step
    rows, columns = np.triu_indices(size)
    weights = 1 / (0.1 + (moves**2).sum(axis=1)) ** 1.5
    terms = np.column_stack([np.ones(len(moves)), moves, moves[:, rows] * moves[:, columns]])
    gains = np.log(values / values.max())
    fitted = np.linalg.lstsq(terms * weights[:, None], gains * weights, rcond=1e-6)[0]
    fitted /= np.abs(fitted[1:]).max() or 1
    slope, curve = fitted[1 : size + 1], np.zeros((size, size))
    curve[rows, columns] = fitted[size + 1 :]
    curve += curve.T
    room = (1 - centre.sum()) / step

    def loss(move: Array) -> tuple[float, Array]:
        return float(-move @ (slope + curve @ move / 2)), -slope - curve @ move

    bounds = Bounds(np.maximum(-centre / step, -2), np.full(size, 2.0))
    within_wealth = LinearConstraint(np.ones((1, size)), ub=room)
    found = minimize(
        loss, np.zeros(size), method="SLSQP", jac=True, bounds=bounds, constraints=within_wealth, tol=1e-10
    )
    best = np.clip(centre + step * np.nan_to_num(found.x), 0, 1)
    return _rounded(best / max(best.sum(), 1))


def climb(objective: Objective, start: Array, step: float, least_step: float, tol: float) -> tuple[float, Array]:
    """A peak near `start`, and its value to within `tol`. The last step is at most `least_step`.

    Each round tries the neighbours, and then the top of a quadratic through them, which follows a ridge. A peak may be
    a kink, which no quadratic finds, so the step shrinks until no neighbour lies far below.
    """
    best, value = start, objective([start])[0]
    purchases, values = [start], [value]
    while True:
        centre, before, (near, reversible) = best, value, _neighbours(best, step)
        around = objective(near)
        purchases, values = purchases + near, values + around
        tried, found = np.array(purchases), np.array(values)
        top = _top_of_model(centre, step, tried[found > 0], found[found > 0])
        if np.abs(tried - top).max(axis=1).min() > step / 64:
            purchases, values = [*purchases, top], values + objective([top])
        value = max(values)
        best = purchases[values.index(value)]
        settled, lowest = value <= before * (1 + tol / 5), min(itertools.compress(around, reversible), default=value)
        if step < 1e-6 or (settled and step <= least_step and lowest >= value * (1 - 2 * tol)):
            return value, best
        if settled or np.abs(best - centre).max() < 0.99 * step:
            step /= 4
        elif np.abs(best - centre).max() > 1.5 * step:
            step = min(2 * step, 0.25)


def climb_to_the_top(objective: Objective, start: Array, tol: float) -> tuple[float, Array]:
    """The first dollars in an empty pot can be worth far more than the next, so those are tried as well."""
    step = min(2 * math.sqrt(tol), 1 / 16)
    value, best = climb(objective, start, step, step, tol)
    pots = np.append(best, 1 - best.sum())
    moves = (np.eye(pots.size)[pots <= _EMPTY] - np.eye(pots.size)[pots.argmax()])[:, :-1]
    near = [_rounded(best + step / 16 * move) for move in moves]
    gains = objective(near)
    if max(gains, default=0) <= value * (1 + tol / 50):
        return value, best
    return climb(objective, near[int(np.argmax(gains))], step / 16, step, tol)
