"""How a stated probability of survival relates to what the person believes, after Gan, Hurd and McFadden."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy.special import erf, log_ndtr, roots_legendre

from annuities._base import checks
from annuities._base.checks import Array, Positions
from annuities._base.value import Value
from annuities.surveys._scaling import SCALINGS

LIMITS = {"scale": (0.02, 50.0), "spread": (0.01, 10.0), "noise": (0.01, 10.0)}
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Beliefs(Value):
    """A population's beliefs about reaching a target age, and the noise in its answers.

    A person's true belief is normal around the life table's value under the optimism index `scale`, with standard
    deviation `spread`, truncated to lie between 0 and 1. The answer is that belief plus normal noise of standard
    deviation `noise`, censored at 0 and 1. `scaling` is "hazard" or "age". `fit_beliefs` estimates the three numbers.

    >>> Beliefs(scale=0.8, spread=0.2, noise=0.25)
    Beliefs(scale=0.8, spread=0.2, noise=0.25)
    """

    _fields = ("scale", "spread", "noise", "scaling")
    scale: float
    spread: float
    noise: float
    scaling: str

    def __init__(self, scale: float, spread: float, noise: float, scaling: str = "hazard") -> None:
        for name, given in {"scale": scale, "spread": spread, "noise": noise}.items():
            least, most = LIMITS[name]
            hint = "" if name == "scale" else checks.percent_hint
            self._set(**{name: checks.number(name, given, least=least, most=most, hint=hint)})
        self._set(scaling=checks.choice("scaling", scaling, SCALINGS))


def posterior_mean(beliefs: Beliefs, centres: Array, prior: Positions, answer: Array) -> Array:
    """The expected true belief behind each answer, whose prior is centred on `centres[prior]`."""
    # An uncensored answer leaves a truncated normal, centred between the prior's centre and the answer.
    centre, trust = centres[prior], beliefs.spread**2 / (beliefs.spread**2 + beliefs.noise**2)
    middle, width = centre + trust * (answer - centre), posterior_width(beliefs)
    mean = middle + width * np.subtract(*edge_densities(middle, width)) / mass_within(middle, width)
    never, surely = np.flatnonzero(answer == 0), np.flatnonzero(answer == 1)
    mean[never] = _at_priors(beliefs, centres, prior[never])
    mean[surely] = 1 - _at_priors(beliefs, 1 - centres, prior[surely])
    result: Array = mean
    return result


def _at_priors(beliefs: Beliefs, centres: Array, prior: Positions) -> Array:
    """The mean given an answer of 0, integrated once for each prior unless there are fewer answers than that."""
    if prior.size < centres.size:
        return _mean_given_zero(beliefs, centres[prior])
    return _mean_given_zero(beliefs, centres)[prior]


def _mean_given_zero(beliefs: Beliefs, centre: Array) -> Array:
    nodes, log_weights = quadrature(nodes_needed(beliefs))
    log_weights = log_weights + log_ndtr(-nodes / beliefs.noise)
    # Expanding the prior's square leaves a line in `centre` for each node. The highest line guards against underflow.
    slopes, levels = nodes / beliefs.spread**2, log_weights - 0.5 * (nodes / beliefs.spread) ** 2
    lines = np.multiply.outer(centre, slopes)
    lines += levels
    lines -= lines.max(axis=1, keepdims=True)
    density = np.exp(lines, out=lines)
    mean: Array = np.einsum("ij,j->i", density, nodes) / np.einsum("ij->i", density)
    return mean


def posterior_width(beliefs: Beliefs) -> float:
    return beliefs.spread * beliefs.noise / math.hypot(beliefs.spread, beliefs.noise)


def nodes_needed(beliefs: Beliefs) -> int:
    """Enough to integrate over a belief to about 1e-11: nodes are then closer than the posterior is wide."""
    return 10 + math.ceil(2 / posterior_width(beliefs))


@cache
def quadrature(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes between 0 and 1, and the logs of their weights."""
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, np.log(weights / 2)


def mass_within(centre: Array, width: float) -> Array:
    """The share of a normal between 0 and 1. As its centre lies there too, the two terms never cancel."""
    unit = math.sqrt(0.5) / width
    mass: Array = (erf(centre * unit) + erf((1 - centre) * unit)) / 2
    return mass


def edge_densities(centre: Array, width: float) -> tuple[Array, Array]:
    """The standard normal density at the two points of truncation, 0 and 1."""
    curvature = -0.5 / width**2
    return np.exp(curvature * centre**2 - LOG_ROOT_TWO_PI), np.exp(curvature * (1 - centre) ** 2 - LOG_ROOT_TWO_PI)
