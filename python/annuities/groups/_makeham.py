"""Fit the Gompertz-Makeham law to one group's experience.

The solver works on theta = (a, level, slope), where the force of mortality integrated over the year of age x is
a + exp(level + slope (x - PIVOT_AGE)). The usual b and c are almost collinear; level and slope are not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from annuities._base.checks import Array
from annuities.groups._experience import Counts, Experience

PIVOT_AGE = 65
#: A fit that leaves these bounds on c has found no ageing, or has put all of it into the last age or two.
LEAST_C, MOST_C = 1.001, 2.0


def hazard(theta: Array, ages: Array) -> tuple[Array, Array]:
    """The force of mortality integrated over each year of age, and its gradient in theta."""
    a, level, slope = theta
    ageing = np.exp(np.clip(level + slope * (ages - PIVOT_AGE), -100, 100))  # trial steps can be wild
    return a + ageing, np.column_stack([np.ones(ages.size), ageing, ageing * (ages - PIVOT_AGE)])


def _deviance_residuals(deaths: Array, expected: Array) -> tuple[Array, Array]:
    """Residuals whose squares sum to the Poisson deviance, and their derivatives in `expected`."""
    excess = deaths / expected - 1
    close = np.abs(excess) < 1e-4  # the deviance cancels to noise here, so its series takes over
    safe = np.where(close, 1, excess)
    shrink = np.where(close, 1 - excess / 6, np.sqrt(2 * special.kl_div(1 + safe, 1)) / np.abs(safe))
    return excess * shrink * np.sqrt(expected), -1 / (shrink * np.sqrt(expected))


@dataclass(frozen=True)
class Objective:
    """A sum of squares: of deviance residuals if `poisson` holds the counts, else of errors in q."""

    experience: Experience
    poisson: Counts | None

    def residuals(self, theta: Array) -> tuple[Array, Array]:
        """The residuals and their Jacobian."""
        force, gradient = hazard(theta, self.experience.ages)
        if self.poisson:
            residuals, slopes = _deviance_residuals(self.poisson.deaths, self.poisson.exposure * force)
            return residuals, gradient * (slopes * self.poisson.exposure)[:, None]
        return self.experience.q + np.expm1(-force), -gradient * np.exp(-force)[:, None]

    def minimum(self, start: Array, free: slice) -> Array:
        """The best theta, moving only its `free` part."""

        def theta(moved: Array) -> Array:
            return np.concatenate([start[: free.start], moved])

        def residuals(moved: Array) -> Array:
            return self.residuals(theta(moved))[0]

        def jacobian(moved: Array) -> Array:
            return self.residuals(theta(moved))[1][:, free]

        solution = optimize.least_squares(
            residuals,
            start[free],
            jacobian,
            bounds=([0, -np.inf, -np.inf][free], np.inf),
            x_scale="jac",
            ftol=1e-14,
            xtol=1e-12,
            gtol=None,
            max_nfev=500,
        )
        if not solution.success:
            raise _no_convergence(f"it was still moving after {solution.nfev} steps")
        return theta(solution.x)

    def covariance(self, theta: Array, free: slice) -> Array:
        """Inverse information for Poisson. For least squares a sandwich, as errors in q grow with age."""
        force, gradient = hazard(theta, self.experience.ages)
        if self.poisson:
            influence = _pseudo_inverse(gradient[:, free] * np.sqrt(self.poisson.exposure / force)[:, None])
            return influence @ influence.T
        residuals, jacobian = self.residuals(theta)
        influence = _pseudo_inverse(jacobian[:, free])
        if self.experience.counts:
            variances = _sampling_variance(force, self.experience.counts)
        else:
            leverage = np.einsum("ij,ji->i", jacobian[:, free], influence)
            variances = (residuals / np.maximum(1 - leverage, 1e-12)) ** 2  # MacKinnon and White's HC3
        covariance: Array = (influence * variances) @ influence.T
        return covariance


def _sampling_variance(force: Array, counts: Counts) -> Array:
    """The variance of a crude q."""
    p = np.exp(-force)
    variance: Array = p**2 * force / counts.exposure if counts.lives is None else p * -np.expm1(-force) / counts.lives
    return variance


def _pseudo_inverse(jacobian: Array) -> Array:
    scales = np.linalg.norm(jacobian, axis=0)
    if not scales.all() or np.linalg.cond(jacobian / scales) > 1e8:
        raise _no_convergence("the data do not tell the parameters apart")
    inverse: Array = np.linalg.pinv(jacobian / scales) / scales[:, None]
    return inverse


def _no_convergence(reason: str) -> ValueError:
    return ValueError(
        f"the fit does not converge: {reason}. The law needs mortality that rises steadily with age: "
        "keep to adult ages, merge small groups, or try makeham=False"
    )


def _check_enough_ages(experience: Experience, unknowns: int) -> None:
    ages, with_deaths = experience.ages.size, np.count_nonzero(experience.q)
    if ages <= unknowns or with_deaths < unknowns:
        raise ValueError(
            f"too few ages to fit: there are {ages}, {with_deaths} with deaths, "
            f"but {unknowns} parameters need {unknowns + 1}, {unknowns} with deaths"
        )


def _log_linear_start(experience: Experience) -> Array:
    some = experience.q > 0
    force = -np.log1p(-np.minimum(experience.q[some], 0.9))
    slope, level = np.polyfit(experience.ages[some] - PIVOT_AGE, np.log(force), 1)
    return np.array([0, level, slope])


def _estimate(objective: Objective, makeham: bool) -> Array:
    """Gompertz first. Makeham's constant cannot be negative, so it stays 0 unless raising it improves the fit."""
    theta = objective.minimum(_log_linear_start(objective.experience), slice(1, 3))
    residuals, jacobian = objective.residuals(theta)
    if makeham and residuals @ jacobian[:, 0] < 0:
        theta[0] = hazard(theta, objective.experience.ages)[0].min() / 2
        theta = objective.minimum(theta, slice(0, 3))
    if not math.log(LEAST_C) < theta[2] < math.log(MOST_C):
        raise _no_convergence(f"c goes to {math.exp(min(theta[2], 100)):.4g}, outside {LEAST_C:g} to {MOST_C:g}")
    return theta


def _law(theta: Array, covariance: Array) -> dict[str, float]:
    """The a, b and c of the force a + b c^x, with standard errors by the delta method."""
    a, level, slope = theta
    b, c = math.exp(level - slope * PIVOT_AGE) * slope / math.expm1(slope), math.exp(slope)
    gradient = np.array([[1, 0, 0], [0, b, b * (1 / slope - c / (c - 1) - PIVOT_AGE)], [0, 0, c]])
    free = gradient[:, 3 - len(covariance) :]
    a_se, b_se, c_se = np.sqrt(np.diag(free @ covariance @ free.T))
    return {"a": a, "b": b, "c": c, "a_se": a_se, "b_se": b_se, "c_se": c_se}


def _diagnostics(experience: Experience, force: Array, unknowns: int) -> dict[str, float]:
    errors, spread = experience.q + np.expm1(-force), experience.q - experience.q.mean()
    freedom = errors.size - unknowns
    found = {
        "ages": errors.size,
        "degrees_of_freedom": freedom,
        "rmse": math.sqrt(errors @ errors / errors.size),
        "r_squared": 1 - errors @ errors / (spread @ spread),
    }
    if not experience.counts:
        return found
    deaths, expected = experience.counts.deaths, experience.counts.exposure * force
    chi_square = np.sum((deaths - expected) ** 2 / expected)
    return found | {
        "deaths": deaths.sum(),
        "log_likelihood": np.sum(special.xlogy(deaths, expected) - expected - special.gammaln(deaths + 1)),
        "deviance": np.sum(_deviance_residuals(deaths, expected)[0] ** 2),
        "dispersion": chi_square / freedom,
        "p_value": stats.chi2.sf(chi_square, freedom),
    }


def fit(experience: Experience, poisson: bool, makeham: bool) -> tuple[dict[str, float], dict[str, float], Array]:
    """The law with its standard errors, the diagnostics, and the fitted q at the observed ages."""
    unknowns = 3 if makeham else 2
    _check_enough_ages(experience, unknowns)
    objective = Objective(experience, experience.counts if poisson else None)
    theta = _estimate(objective, makeham)
    law = _law(theta, objective.covariance(theta, slice(3 - unknowns, 3)))
    force, _ = hazard(theta, experience.ages)
    return law, _diagnostics(experience, force, unknowns), -np.expm1(-force)
