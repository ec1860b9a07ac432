"""How inflation moves, and whether assets hedge its surprises: Brown, Mitchell and Poterba (2001), section 9.3."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._frames.rows import Frame
from annuities.history import _series as series


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """An ordinary least-squares fit, with classical standard errors. `residuals` are indexed by year."""

    coefficients: pd.Series
    standard_errors: pd.Series
    adjusted_r_squared: float
    residuals: pd.Series

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"coefficient": self.coefficients, "standard_error": self.standard_errors})

    def __repr__(self) -> str:
        years = self.residuals.index
        sample = f"{len(years)} observations, {years[0]}-{years[-1]}, adjusted R-squared {self.adjusted_r_squared:.3f}"
        return f"{self.to_frame().round(3).to_string()}\n{sample}"


def least_squares(outcome: pd.Series, regressors: pd.DataFrame) -> Regression:
    """Regress `outcome` on a constant and `regressors`."""
    names = ["constant", *regressors]
    design, observed = np.column_stack([np.ones(len(outcome)), regressors]), outcome.to_numpy()
    freedom = len(observed) - len(names)
    if freedom < 1:
        raise ValueError(f"{len(names)} coefficients need more observations than the {len(observed)} in the sample")
    if np.linalg.matrix_rank(design) < len(names):
        raise ValueError(f"{', '.join(names[1:])}: a regressor is constant, or repeats the others, in this sample")
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ observed
    residuals = observed - design @ coefficients
    variance = residuals @ residuals / freedom
    return Regression(
        coefficients=pd.Series(coefficients, index=names),
        standard_errors=pd.Series(np.sqrt(variance * (inverse**2).sum(axis=1)), index=names),
        adjusted_r_squared=float(1 - variance / observed.var(ddof=1)) if np.ptp(observed) else 1.0,
        residuals=pd.Series(residuals, index=outcome.index),
    )


def _compounded(history: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Rates over whole, non-overlapping spans from the first year, each labelled by its last year."""
    horizon = checks.whole("horizon", horizon, least=1, most=len(history))
    if horizon == 1:
        return history
    spans = len(history) // horizon
    growth = (1 + history.to_numpy()[: spans * horizon]).reshape(spans, horizon, -1).prod(axis=1)
    return pd.DataFrame(growth - 1, index=history.index[horizon - 1 :: horizon], columns=history.columns)


def _autoregression(history: pd.DataFrame, lags: int, predictor: str | None, start: int | None) -> Regression:
    lags = checks.whole("lags", lags, least=1, below=len(history), hint="the history is too short for more")
    inflation = history[series.INFLATION]
    lagged = [inflation] if predictor is None else [inflation, series.column(history, "predictor", predictor)]
    regressors = pd.DataFrame({f"{x.name}(t-{lag})": x.shift(lag) for x in lagged for lag in range(1, lags + 1)})
    first = int(history.index[lags])
    if start is not None:
        hint = "the years before it serve as lags"
        first = checks.whole("start", start, least=first, most=int(history.index[-1]), hint=hint)
    return least_squares(inflation.loc[first:], regressors.loc[first:])


def inflation_regression(
    history: Frame, lags: int = 4, *, predictor: str | None = None, start: int | None = None, horizon: int = 1
) -> Regression:
    """Inflation on its own `lags`, and on as many of the nominal return `predictor`, such as "bills" (Table 9.7).

    The residuals are unexpected inflation. `start` is the first year explained; earlier ones still serve as lags.
    A `horizon` above 1 first compounds the rates over non-overlapping spans of that many years, counted from the
    first year and labelled by their last; years left over are dropped.
    """
    return _autoregression(_compounded(series.checked(history), horizon), lags, predictor, start)


def inflation_betas(
    history: Frame, lags: int = 4, *, predictor: str | None = None, start: int | None = None, horizon: int = 1
) -> pd.DataFrame:
    """The slope of each asset's real return on unexpected inflation, with its standard error (Table 9.8).

    A perfect hedge has slope 0. Unexpected inflation is the residual of `inflation_regression` with the same
    arguments; the paper's five-year row is `lags=2, horizon=5`.
    """
    history = _compounded(series.checked(history), horizon)
    surprise = _autoregression(history, lags, predictor, start).residuals.to_frame("surprise")
    real = series.deflated(history).loc[surprise.index]
    if real.columns.empty:
        raise ValueError("history has only inflation, but needs a column of returns too")
    if surprise["surprise"].abs().max() < 1e-12:
        raise ValueError("the lags predict inflation exactly, so there is no surprise to regress on")
    fits = [least_squares(real[asset], surprise).to_frame().to_numpy()[-1] for asset in real]
    return pd.DataFrame(fits, index=real.columns, columns=["slope", "standard_error"])
