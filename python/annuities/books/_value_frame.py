"""Value a DataFrame of policies or quotes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, TypeVar, cast

import pandas as pd

from annuities._base import checks
from annuities._base.kernel_calls import TableEndWarning, warn
from annuities._base.progress import progress_bar
from annuities._frames.partitions import is_dask_frame, lazily
from annuities.books._assumptions import PREFERENCES, Assumptions
from annuities.books._cells import Spelling
from annuities.books._dated import curve_source
from annuities.books._people import Tables
from annuities.books._problems import book_error
from annuities.books._results import with_columns
from annuities.books._valuer import Valuer
from annuities.lifecycle._indexation import warn_of_unused_equity
from annuities.lifecycle._preferences import Preferences
from annuities.rates._economy import Economy, Markov

_Frame = TypeVar("_Frame")


def checked_frame(frame: pd.DataFrame) -> pd.DataFrame:
    checks.instance("frame", frame, pd.DataFrame)
    if frame.columns.nlevels > 1:
        raise ValueError("frame has several levels of column names, but needs one")
    return frame


def _with_results(frame: pd.DataFrame, valuer: Valuer, progress: bool = False) -> pd.DataFrame:
    inputs, parts, problems = valuer.inputs(frame), [], []
    valuer.learn_spelling(inputs)
    with progress_bar(progress, "rows", inputs.size) as advance:
        for start in range(0, max(inputs.size, 1), valuer.chunk_rows):
            parts.append(valuer.value(chunk := inputs.rows(start, start + valuer.chunk_rows)))
            problems += [(start + row, column, problem) for row, column, problem in parts[-1].problems]
            advance(chunk.size)
    if problems and valuer.assumptions.errors == "raise":
        raise book_error(frame, problems)
    for message in sorted({message for part in parts for message in part.warnings}):
        warn(message, TableEndWarning)
    return with_columns(frame, valuer.header, {name: [part.columns[name] for part in parts] for name in valuer.names})


def _for_partition(frame: pd.DataFrame, valuer: Valuer) -> pd.DataFrame:
    """Each shows its own spelling."""
    return _with_results(frame, copy(valuer))


def value_frame(
    frame: _Frame,
    *,
    rate: Any = None,
    real_rate: Any = None,
    table: Tables | None = None,
    measures: Sequence[str] | None = None,
    welfare: bool = False,
    equity: float | Markov | None = None,
    economy: Economy | None = None,
    preferences: Preferences | None = None,
    columns: Mapping[str, Hashable | None] | None = None,
    errors: str = "raise",
    prefix: str = "",
    decimal: str | None = None,
    dayfirst: bool | None = None,
    workers: int = 1,
    progress: bool = False,
    **defaults: object,
) -> _Frame:
    """A copy of `frame`, a row for each policy or quote, with its values in new columns. A Dask DataFrame stays lazy.

    Columns are known by the names of this library's arguments: age, sex, born or birth_date, hazard, table,
    mortality_scale, age_shift, and the same after `spouse_`; year or date; the terms of `Annuity`; air, or index_share,
    index_floor, index_cap and catch_up; premium, payout, load, estate_weight; rate, real_rate, inflation, spread; and
    for welfare the fields of `Preferences`, pre_annuitized and share. Each may also be a keyword, which serves where
    the column is absent or blank.

    rate, real_rate: a number, a `Curve`, or rates by each row's date: a curve file, a mapping, a Series or a function.
    table: a `LifeTable` or `GenerationalTable`, such tables by sex or by the names in a `table` column, or a function
        of sex and year of birth. The default is `tables.ssa_cohort`.
    measures: the results. The default is annuity_factor and fair_payout, and with quotes, moneys_worth and irr. There
        are also present_value, macaulay_duration (or just duration), modified_duration, convexity,
        shortfall_probability, break_even, value_sd and insurance_factor. Those of a quote are NaN without one.
    welfare: add annuity_equivalent_wealth and wealth_equivalent, in `economy` or else at the row's own rates.
        There the keyword `inflation` may be a `Markov` chain, and `equity` is the return of variable annuities.
    columns: the headers of fields that go by other names, such as {"age": "Alter"}. None leaves a column unread.
    errors: "raise" gives a `BookError` that lists every bad row; "column" goes on, and explains them in `error`.
    prefix: goes before the name of each new column.
    decimal, dayfirst: how to read 1,250 and 01/02/2024 in text, where the book itself does not show it.

    >>> quotes = pd.DataFrame({"age": 65, "sex": ["male", "female"], "payout": [651, 627]})
    >>> value_frame(quotes, rate=0.05, year=2025)["moneys_worth"].round(2).tolist()
    [0.91, 0.95]
    """
    book: Any = frame
    checked_frame(book._meta if is_dask_frame(book) else book)
    rates = {"rate": rate, "real_rate": real_rate}
    curves = {name: source for name, given in rates.items() if (source := curve_source(name, given)) is not None}
    assumptions = Assumptions(
        table=table,
        curves=curves,
        defaults=defaults | {name: given for name, given in rates.items() if name not in curves},
        columns={} if columns is None else columns,
        measures=measures,
        welfare=welfare,
        equity=equity,
        economy=economy,
        preferences=PREFERENCES if preferences is None else preferences,
        spelling=Spelling(decimal, dayfirst),
        prefix=prefix,
        errors=errors,
        workers=workers,
    )
    valuer = Valuer(book.columns.tolist(), assumptions)
    for note in valuer.notes:
        warn(note)
    if economy is not None and economy.equity is not None and not valuer.may_be_variable:
        warn_of_unused_equity("no policy of the book is variable")
    if is_dask_frame(book):
        return cast(_Frame, lazily(book, partial(_for_partition, valuer=valuer)))
    return cast(_Frame, _with_results(book, valuer, progress))
