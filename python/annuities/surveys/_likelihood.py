"""The likelihood of answers and deaths, with each person's true belief integrated out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from annuities._base.checks import Array
from annuities._frames.rows import combined
from annuities.surveys._answers import Answers
from annuities.surveys._beliefs import LOG_ROOT_TWO_PI, Beliefs, edge_densities, mass_within, quadrature
from annuities.surveys._scaling import index_for, scaled_survival

_BLOCK = 1024  # rows at a time, each with a column for every node
_NUDGE = 1e-5


class Observations(NamedTuple):
    """People on one life table. `died` is NaN where their fate is unknown."""

    answers: Answers
    died: Array
    follow_up: Array
    weight: Array


class Evaluation(NamedTuple):
    """A log likelihood, its gradient in the logs of scale, spread and noise, and that gradient's variance."""

    total: float
    gradient: Array
    variance: Array


class _Block(NamedTuple):
    """Distinct observations, each with the summed weights, and squared weights, of the people who share it."""

    answers: Answers
    weight: Array
    squared_weight: Array
    #: By observation and node, the log of what no parameter moves: the node's weight times the fate's probability.
    fixed: Array


class Likelihood:
    def __init__(self, sample: list[Observations], scaling: str, nodes: int) -> None:
        self.nodes, self._log_weights = quadrature(nodes)
        self._scaling = scaling
        self._blocks = [block for part in sample for block in self._distinct(part)]
        self.weight = float(sum(part.weight.sum() for part in sample))

    def _distinct(self, part: Observations) -> list[_Block]:
        answers, died, follow_up, weight = part
        codes = combined([pd.factorize(column)[0] + 1 for column in (*answers[1:], died, follow_up)])
        first = np.unique(codes, return_index=True)[1]
        weights, squares = (np.bincount(codes, each).astype(np.float64) for each in (weight, weight**2))
        blocks = []
        for start in range(0, first.size, _BLOCK):
            rows = first[start : start + _BLOCK]
            some = answers.take(rows)
            fixed = self._log_weights + self._log_fates(some, died[rows], follow_up[rows])
            blocks.append(_Block(some, weights[codes[rows]], squares[codes[rows]], fixed))
        return blocks

    def _log_fates(self, answers: Answers, died: Array, follow_up: Array) -> Array:
        """The log probability of each observed death or survival, were each node the true belief."""
        logs = np.zeros((died.size, self.nodes.size))
        known = np.flatnonzero(~np.isnan(died))
        pairs = np.repeat(known, self.nodes.size)
        table, age, target_age, _ = answers.take(pairs)
        index = index_for(table, age, target_age, np.tile(self.nodes, known.size), self._scaling)
        alive = scaled_survival(table, age, follow_up[pairs], index, self._scaling)
        probability = np.where(died[pairs] == 1, 1 - alive, alive)
        logs[known] = np.log(np.maximum(probability, 1e-300)).reshape(known.size, self.nodes.size)
        return logs

    def at(self, beliefs: Beliefs) -> Evaluation:
        total, gradient, variance = 0.0, np.zeros(3), np.zeros((3, 3))
        for block in self._blocks:
            logs, scores = self._rows(block, beliefs)
            total += float(logs @ block.weight)
            gradient += scores @ block.weight
            variance += (scores * block.squared_weight) @ scores.T
        return Evaluation(total, gradient, variance)

    def _rows(self, block: _Block, beliefs: Beliefs) -> tuple[Array, Array]:
        """Each row's log likelihood and score. A score is the posterior mean of the score at a known belief."""
        answers, spread = block.answers, beliefs.spread
        centre, lower, higher = (answers.centre(beliefs.scale * (1 + by), self._scaling) for by in (0, -_NUDGE, _NUDGE))
        distance = (self.nodes - centre[:, None]) / spread
        log_answer, noise_score = _answer_terms(answers.answer, self.nodes, beliefs.noise)
        joint = block.fixed + log_answer - 0.5 * distance**2
        peak = joint.max(axis=1)
        posterior = np.exp(joint - peak[:, None])
        evidence = posterior.sum(axis=1)

        def expected(values: Array) -> Array:
            mean: Array = np.einsum("ij,ij->i", posterior, values) / evidence
            return mean

        mass, (at_zero, at_one) = mass_within(centre, spread), edge_densities(centre, spread)
        centre_score = (expected(distance) - (at_zero - at_one) / mass) / spread
        spread_score = expected(distance**2) - 1 + (centre * at_zero + (1 - centre) * at_one) / (spread * mass)
        scores = [centre_score * (higher - lower) / (2 * _NUDGE), spread_score, expected(noise_score)]
        return peak + np.log(evidence / (mass * spread)) - LOG_ROOT_TWO_PI, np.array(scores)


def _answer_terms(answer: Array, nodes: Array, noise: float) -> tuple[Array, Array]:
    """By answer and true belief: the answer's log density (log probability, if censored), and its log-noise slope."""
    squares = ((answer[:, None] - nodes) / noise) ** 2
    logs, scores = -0.5 * squares - (math.log(noise) + LOG_ROOT_TWO_PI), squares - 1
    for edge in (0, 1):
        gap = np.abs(nodes - edge) / noise
        log_probability = log_ndtr(-gap)
        logs[answer == edge] = log_probability
        scores[answer == edge] = gap * np.exp(-0.5 * gap**2 - LOG_ROOT_TWO_PI - log_probability)
    return logs, scores
