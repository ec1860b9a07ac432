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
from annuities.lifecycle._destitution import must_keep_reserve
from annuities.lifecycle._grids import Resolution, Solution, dimensions, memory_for
from annuities.lifecycle._state_space import MOST_BYTES, StateSpace, refuse_size

_POINTS = (5, 7, 9, 13, 17, 25, 33, 49, 65, 97, 129)
_LEVELS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_MOST_PER_OCTAVE = 4096
#: States that one pass may solve, which takes about a minute.
_MOST_WORK = 400_000_000
_LITTLE_WORK = 30_000


class Answers(NamedTuple):
    """In units."""

    level: float
    consumption: float
    equivalent_wealth: float


class Refined(NamedTuple):
    """The answers within `tol`, and the finest solution with its grids."""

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
        self.coarsest = Resolution(4, _LEVELS[0] if space.later else 0, (_POINTS[0],) * space.risks.axes)
        refuse_size(memory_for(space, self.coarsest, space.dates), dimensions(space, self.coarsest))

    def _solve(self, premiums: Array, resolution: Resolution, stop: bytearray, kept: int = 0) -> Solution:
        work = math.prod(dimensions(self.space, resolution).values())
        too_large = work > 1e6 and memory_for(self.space, resolution, kept) > MOST_BYTES
        if too_large or work > _MOST_WORK or resolution.savings > _MOST_PER_OCTAVE:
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

    def _answers(self, premiums: Array, resolution: Resolution) -> tuple[Answers, Solution]:
        """Equivalent wealth compares two solutions on the same grids, so much of their error cancels."""
        space, stop, plain = self.space, bytearray(1), resolution._replace(bought=0)
        if not (resolution.bought or premiums.any()):
            solution = self._solve(premiums, resolution, stop, 1)
            return Answers(solution.level, solution.consumption, space.wealth), solution

        def solve(which: int, _: int) -> Solution:
            return self._solve_without(plain, stop) if which else self._solve(premiums, resolution, stop, 1)

        solution, without = in_chunks(solve, 2, 1, self.workers, stop)
        income = without.cash - space.wealth
        wealth = without.solved.cash_for(solution.level, income) - income
        if not math.isfinite(wealth):
            raise no_answer("overflow")
        return Answers(solution.level, solution.consumption, wealth), solution

    def _solve_without(self, resolution: Resolution, stop: bytearray) -> Solution:
        if resolution not in self._without:
            self._without = {resolution: Solution(self.space, self._nothing, resolution, stop, any_wealth=True)}
            self._advance(1)
        return self._without[resolution]

    def _change(self, coarse: Answers, fine: Answers, solution: Solution) -> float:
        """As a multiple of `tol`. Where the policy jumps, consumption settles slowly, and gets more room."""
        # Under log utility the certainty equivalent is a power of the level, which the weight on bequests raises.
        power = solution.solved.weight / self.space.person_years if self.space.aversion == 1 else 1
        level, consumption, wealth = (abs(a - b) / (max(a, b) or 1) for a, b in zip(coarse, fine, strict=True))
        return max(level * power, wealth, consumption / (20 if solution.has_jumps else 1)) / self.tol

    def _first_savings(self, has_jumps: bool) -> int:
        """Kinks make two grids agree by accident, which refinement cannot see. That error falls with the square."""
        return max(round((0.08 if has_jumps else 0.03) / math.sqrt(self.tol)), 2)

    def _finer(self, resolution: Resolution, axis: int) -> Iterator[Resolution]:
        """Along one axis of the indexes, or with -1 in the levels of bought income."""
        points = resolution.points
        if axis < 0:
            return (resolution._replace(bought=count) for count in _LEVELS[1:])
        return (resolution._replace(points=(*points[:axis], count, *points[axis + 1 :])) for count in _POINTS[1:])

    def _has_jumps(self, premiums: Array) -> bool:
        """With these premiums, or with none."""
        incomes, _, cash = self.space.money(premiums)
        short = must_keep_reserve(self.space, incomes, cash) or self.space.home.floor > 0
        return short or (bool(premiums.any()) and must_keep_reserve(self.space, self.space.incomes[0], math.inf))

    def good_enough(self, premiums: Array) -> Resolution:
        """Grids on which to compare purchases near this one. Their error is much the same for all, so it may pass `tol`."""
        resolution = self.coarsest._replace(savings=self._first_savings(self._has_jumps(premiums)))
        while True:
            finer = resolution._replace(savings=2 * resolution.savings)
            coarse, fine = (self.levels([premiums], each)[0] for each in (resolution, finer))
            if abs(coarse - fine) <= 3 * self.tol * fine:
                return resolution if math.prod(dimensions(self.space, finer).values()) > _LITTLE_WORK else finer
            resolution = finer

    def refined(self, premiums: Array) -> Refined:
        """The other grids are settled first, while that of savings is coarse. Each then stays one step short of its
        finest, and what that step changed is carried over.
        """
        has_jumps = self._has_jumps(premiums)
        resolution = self.coarsest._replace(savings=self._first_savings(has_jumps))
        answers, solution = self._answers(premiums, resolution)
        axes, factors = [*range(self.space.risks.axes), *[-1] * bool(self.space.later)], [1.0, 1.0, 1.0]
        for axis in axes:
            for finer in self._finer(resolution, axis):
                better, solution = self._answers(premiums, finer)
                if self._change(answers, better, solution) <= 0.4 / math.sqrt(len(axes)):
                    factors = [f * (b / a if a else 1) for f, a, b in zip(factors, answers, better, strict=True)]
                    break
                resolution, answers = finer, better
            else:
                raise no_answer("tolerance_not_met")
        before, change = math.inf, math.inf if has_jumps else 0.0
        while change > 0.7 or before > 8:  # straight after a large move, a small one may be luck
            resolution = resolution._replace(savings=2 * resolution.savings)
            coarser, (answers, solution) = answers, self._answers(premiums, resolution)
            before, change = change, self._change(coarser, answers, solution)
        return Refined(Answers(*map(operator.mul, answers, factors)), solution, resolution)
