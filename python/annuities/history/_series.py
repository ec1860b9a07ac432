"""A history: consecutive years of inflation and nominal returns, as decimals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.bundled import bundled
from annuities._base.checks import Array
from annuities._frames.libraries import as_pandas
from annuities._frames.rows import Frame, Rows

INFLATION = "inflation"


def damodaran() -> pd.DataFrame:
    """Annual US inflation and nominal total returns from 1928, compiled by Aswath Damodaran of NYU Stern.

    `bills` are three-month Treasury bills, `bonds` ten-year Treasury notes, `stocks` the S&P 500 with dividends,
    `corporate_bonds` those rated Baa, and `real_estate` house prices.

    >>> damodaran().loc[1931, ["inflation", "stocks"]].tolist()
    [-0.0932, -0.4384]
    """
    return pd.read_csv(bundled("us_returns.csv"), comment="#", index_col="year")


def _years(labels: pd.Index) -> pd.Index:
    if pd.api.types.infer_dtype(labels) == "date" or labels.dtype.kind == "M":
        labels = pd.DatetimeIndex(labels.tolist())
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        labels = labels.year
    years = Rows.of("history", pd.DataFrame({"year": labels})).numbers("year", least=0, most=9999)
    if np.any(years % 1):
        raise ValueError(f"{checks.describe('year', years, int(np.argmax(years % 1)))}, but must be a whole number")
    return pd.Index(years.astype(np.int64), name="year")


def in_year_order(table: pd.DataFrame) -> pd.DataFrame:
    """Indexed by consecutive years, which a `year` column or the index gives in any order."""
    if table.empty:
        raise ValueError("the history has no years")
    table = table.set_index("year") if "year" in table else table
    table = table.set_axis(_years(table.index)).sort_index()
    steps = np.diff(table.index)
    if np.any(steps != 1):
        at = int(np.argmax(steps != 1))
        fault = f"has {table.index[at]} twice" if steps[at] == 0 else f"lacks {table.index[at] + 1}"
        raise ValueError(f"the history {fault}, but needs one row for each consecutive year")
    return table


def checked_rates(table: pd.DataFrame, name: str) -> Array:
    """One column of yearly rates. Single years may exceed 100%, but a typical year that does is in percent."""
    rates = Rows.of("history", table).numbers(name, optional=True)
    hint = "use decimals, not percent (0.05 for 5%)"
    if np.any(missing := np.isnan(rates)):
        raise ValueError(f"{name} has no value for {table.index[missing][0]}: drop the column, or cut the years")
    if np.any(ruin := rates <= -1):
        raise ValueError(f"{name} is {rates[ruin][0]:g} in {table.index[ruin][0]}, but must be above -1: {hint}")
    if (typical := np.median(np.abs(rates))) > 1:
        raise ValueError(f"{name} is {typical:g} in a typical year: {hint}")
    return rates


def checked(history: Frame) -> pd.DataFrame:
    """A history in year order, with `inflation` and any number of other columns of nominal returns."""
    has_index, history = isinstance(history, pd.DataFrame), as_pandas("history", history)
    keys = {label: key for label in history if (key := str(label).strip().lower()) in ("year", INFLATION)}
    history = history.rename(columns=keys)
    if history.columns.has_duplicates:
        raise ValueError(f"history has two columns named {history.columns[history.columns.duplicated()][0]!r}")
    for name in (INFLATION,) if has_index else (INFLATION, "year"):
        if name not in history:
            raise ValueError(f"history needs a column named {name!r}, but has {', '.join(map(repr, history))}")
    history = in_year_order(history)
    return pd.DataFrame({name: checked_rates(history, name) for name in history}, index=history.index)


def column(history: pd.DataFrame, argument: str, name: str) -> pd.Series:
    """The returns that an argument names."""
    return history[checks.choice(argument, name, [label for label in history if label != INFLATION])]


def deflated(history: pd.DataFrame) -> pd.DataFrame:
    """`real_returns` of a history that has been checked."""
    return (1 + history.drop(columns=INFLATION)).div(1 + history[INFLATION], axis=0) - 1


def real_returns(history: Frame) -> pd.DataFrame:
    """Each asset's (1 + return) / (1 + inflation) - 1, year by year."""
    return deflated(checked(history))
