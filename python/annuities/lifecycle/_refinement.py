"""Refine a household's grids until its answers stop moving."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from annuities._base.batch import in_chunks
from annuities._base.checks import Array
from annuities._base.kernel_calls import NoAnswerError, no_answer
from annuities.lifecycle._destitution import check_later_years
from annuities.lifecycle._grids import Resolution, Solution, dimensions, memory_for, work_of
from annuities.lifecycle._state_space import MOST_BYTES, StateSpace, refuse_size

_POINTS = (5, 7, 9, 13, 17, 25, 33, 49, 65, 97, 129)
_LEVELS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_MOST_PER_OCTAVE = 4096
#: States that one pass may solve, which takes about a minute.
_MOST_WORK = 400_000_000
_LITTLE_WORK = 30_000
#: Changes from doubling the savings grid, in units of `tol`. At most a third of the last change is still to come.
_NEAR, _SETTLED = 5, 0.9


class Answers(NamedTuple):
    """In units."""

    level: float
    consumption: float
    equivalent_wealth: float


class Refined(NamedTuple):
    """The answers on some grids, and the solution behind them."""

    answers: Answers
    solution: Solution
    resolution: Resolution


class Refinery:
    """Solves one state space for any premiums, on any grids, and remembers what it found."""

    def __init__(self, space: StateSpace, tol: float, workers: int, advance: Callable[[int], object]) -> None:
        self.space, self.tol, self.workers, self._advance = space, tol, workers, advance
        self._nothing = np.zeros(len(space.quotes))
        self._without: dict[Resolution, Solution] = {}
        self._levels: dict[tuple[Resolution, bytes], float] = {}
        # Kinks make two grids agree by accident, which refinement cannot see. That error falls with the square.
        savings = max(round((0.08 if space.home.floor else 0.03) / math.sqrt(tol)), 2)
        self._first = Resolution(savings, _LEVELS[0] if space.later else 0, (_POINTS[0],) * space.risks.axes)
        self.rough = Resolution(3, self._first.bought, (3,) * space.risks.axes)
        least = Resolution(min(savings, 8), *self._first[1:])
        if work_of(space, least) > _LITTLE_WORK:
            refuse_size(memory_for(space, least, space.dates), dimensions(space, least))
        check_later_years(space)

    def _solve(self, premiums: Array, resolution: Resolution, stop: bytearray, kept: int = 0) -> Solution:
        work = work_of(self.space, resolution)
        too_large = work > 1e6 and memory_for(self.space, resolution, kept) > MOST_BYTES
        if too_large or work * (4 if resolution.bought else 1) > _MOST_WORK or resolution.savings > _MOST_PER_OCTAVE:
            raise no_answer("tolerance_not_met")
        solution = Solution(self.space, premiums, resolution, stop, kept)
        self._levels[resolution, premiums.tobytes()] = solution.level
        self._advance(1)
        return solution

    def levels(self, purchases: list[Array], resolution: Resolution) -> list[float]:
        """The level of each purchase; 0 where it leaves nothing to live on."""
        stop = bytearray(1)
        unknown = {key: each for each in purchases if (key := (resolution, each.tobytes())) not in self._levels}
        waiting = list(unknown.items())

        def solve(place: int, _: int) -> None:
            key, premiums = waiting[place]
            try:
                self._solve(premiums, resolution, stop)
            except NoAnswerError as error:
                if not error.fault.startswith("nothing_to"):
                    raise
                self._levels[key] = 0.0

        in_chunks(solve, len(waiting), 1, self.workers, stop)
        return [self._levels[resolution, each.tobytes()] for each in purchases]

    def _answers(self, premiums: Array, resolution: Resolution) -> Refined:
        """Equivalent wealth compares two solutions on the same grids, so much of their error cancels."""
        space, stop = self.space, bytearray(1)
        if not (resolution.bought or any(premiums.tolist())):
            solution = self._solve(premiums, resolution, stop, 1)
            return Refined(Answers(solution.level, solution.consumption, space.wealth), solution, resolution)

        def solve(which: int, _: int) -> Solution:
            if which:
                return self._solve_without(resolution._replace(bought=0), stop)
            return self._solve(premiums, resolution, stop, 1)

        solution, without = in_chunks(solve, 2, 1, self.workers, stop)
        income = without.cash - space.wealth
        wealth = without.solved.cash_for(solution.level, income) - income
        if not math.isfinite(wealth):
            raise no_answer("overflow")
        return Refined(Answers(solution.level, solution.consumption, wealth), solution, resolution)

    def _solve_without(self, resolution: Resolution, stop: bytearray) -> Solution:
        if resolution not in self._without:
            self._without[resolution] = Solution(self.space, self._nothing, resolution, stop)
            self._advance(1)
        return self._without[resolution]

    def _change(self, coarse: Refined, fine: Refined) -> float:
        """As a multiple of `tol`. Where the policy jumps, consumption settles slowly, and gets more room."""
        # Under log utility the certainty equivalent is a power of the level, which the weight on bequests raises.
        power = fine.solution.solved.weight / self.space.person_years if self.space.aversion == 1 else 1
        pairs = zip(coarse.answers, fine.answers, strict=True)
        level, consumption, wealth = (abs(a - b) / (max(a, b) or 1) for a, b in pairs)
        return max(level * power, wealth, consumption / (20 if self.space.home.floor else 1)) / self.tol

    def _finer(self, resolution: Resolution, axis: int) -> Iterator[Resolution]:
        """Along one axis of the indexes, or with -1 in the levels of bought income."""
        points = resolution.points
        if axis < 0:
            return (resolution._replace(bought=count) for count in _LEVELS[1:])
        return (resolution._replace(points=(*points[:axis], count, *points[axis + 1 :])) for count in _POINTS[1:])

    def good_enough(self, premiums: Array) -> Resolution:
        """Grids on which to compare purchases near this one. Their error, much the same for all, may pass `tol`."""
        resolution = self._first
        while True:
            finer = resolution._replace(savings=2 * resolution.savings)
            coarse, fine = (self.levels([premiums], each)[0] for each in (resolution, finer))
            if abs(coarse - fine) <= 3 * self.tol * fine:
                return resolution if work_of(self.space, finer) > _LITTLE_WORK else finer
            resolution = finer

    def _settle(self, premiums: Array, start: Refined, axis: int, allowed: float) -> tuple[Refined, Refined]:
        """The first two grids in a row along `axis` whose answers agree."""
        for resolution in self._finer(start.resolution, axis):
            finer = self._answers(premiums, resolution)
            if self._change(start, finer) <= allowed:
                return start, finer
            start = finer
        raise no_answer("tolerance_not_met")

    def _doubled(self, premiums: Array, coarse: Refined) -> Refined:
        return self._answers(premiums, Resolution(2 * coarse.resolution.savings, *coarse.resolution[1:]))

    def refined(self, premiums: Array) -> Refined:
        """Savings are refined until their error is near `tol`, so that it does not hide that of the other grids. Those
        then stay one step short of their finest, and what that step changed is carried over. Savings finish last.
        """
        coarse = self._answers(premiums, self._first)
        fine = self._doubled(premiums, coarse)
        while (change := self._change(coarse, fine)) > _NEAR:
            coarse, fine = fine, self._doubled(premiums, fine)
        axes, factors = [*range(self.space.risks.axes), *[-1] * bool(self.space.later)], [1.0, 1.0, 1.0]
        settled = coarse
        for axis in axes:
            settled, finer = self._settle(premiums, settled, axis, 0.4 / math.sqrt(len(axes)))
            factors = [f * (b / a if a else 1) for f, a, b in zip(factors, settled.answers, finer.answers, strict=True)]
        if settled is not coarse:
            fine = self._doubled(premiums, settled)
            change = self._change(settled, fine)
        # Where the policy jumps, the error falls unevenly, and a small move after a large one may be luck.
        before = math.inf if self.space.home.floor else 0.0
        while change > _SETTLED or before > _NEAR:
            coarse, fine = fine, self._doubled(premiums, fine)
            before, change = change, self._change(coarse, fine)
        return Refined(Answers(*map(operator.mul, fine.answers, factors)), *fine[1:])
