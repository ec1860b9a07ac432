"""Tables 9.6 to 9.9 of Brown, Mitchell and Poterba (2001), as printed and as a history gives them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from annuities._base import checks
from annuities._base.bundled import bundled
from annuities._frames.rows import Frame
from annuities.history import _series as series
from annuities.history._regressions import inflation_betas, inflation_regression
from annuities.history._summaries import moments, real_value

_FIRST_YEAR, _LAST_YEAR = 1926, 1997
_ASSETS = ["bills", "bonds", "stocks"]
_LAGS = 4


def _model(history: pd.DataFrame, start: int, model: str) -> dict[str, Any]:
    if model == "five_year":
        return {"lags": 2, "horizon": 5}
    predictor = "bills" if model == "with_bills" else None
    return {"lags": _LAGS, "predictor": predictor, "start": max(start, int(history.index[0]) + _LAGS)}


def _real_values(history: pd.DataFrame, years: int) -> pd.DataFrame:
    return real_value(history, years).iloc[0].unstack(0)


def _coefficients(history: pd.DataFrame, start: int, model: str) -> pd.DataFrame:
    fit = inflation_regression(history, **_model(history, start, model))
    terms = fit.to_frame()
    terms.loc["adjusted_r_squared", "coefficient"] = fit.adjusted_r_squared
    return terms


def _betas(history: pd.DataFrame, start: int, model: str) -> pd.DataFrame:
    return inflation_betas(history, **_model(history, start, model))


def _moments(history: pd.DataFrame, start: int) -> pd.DataFrame:
    return moments(history.loc[start:])


#: For each table, how to compute one of its panels, and the columns that tell its panels apart.
_PANELS: dict[str, tuple[Callable[..., pd.DataFrame], list[str]]] = {
    "9.6": (_real_values, ["years"]),
    "9.7": (_coefficients, ["start", "model"]),
    "9.8": (_betas, ["start", "model"]),
    "9.9": (_moments, ["start"]),
}


def against_paper(table: str, history: Frame | None = None) -> pd.DataFrame:
    """Table "9.6", "9.7", "9.8" or "9.9" of Brown, Mitchell and Poterba (2001): "printed", "computed", "difference".

    The paper uses Ibbotson's series for 1926-97. The computed figures use those of these years that `history` has,
    by default `damodaran()`. Nothing is calibrated. NaN is a printed figure that is absent or illegible.
    """
    compute, keys = _PANELS[checks.choice("table", table, list(_PANELS))]
    history = series.checked(series.damodaran() if history is None else history).loc[_FIRST_YEAR:_LAST_YEAR]
    if history.empty or any(asset not in history for asset in _ASSETS):
        raise ValueError(f"the paper's tables need {', '.join(_ASSETS)} in the years {_FIRST_YEAR}-{_LAST_YEAR}")
    path = bundled(f"printed/bmp_{table.replace('.', '_')}.csv")
    printed = pd.read_csv(path, comment="#", index_col=list(range(len(keys) + 1)))
    panels = {key: compute(history, *key) for key in dict.fromkeys(row[:-1] for row in printed.index)}
    computed = pd.concat(panels).reindex_like(printed)
    return pd.concat({"printed": printed, "computed": computed, "difference": computed - printed}, axis=1)
