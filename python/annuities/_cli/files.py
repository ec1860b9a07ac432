"""The `--table FILE` and `--curve FILE` options that commands share, and the values that they stand for.

A command calls `add_table_arguments` and `add_curve_arguments`, and later `life_table` and `curve`. Both give None
if no file was named, which leaves the default to the command.
"""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from annuities._base.kernel_calls import TableEndWarning, warn
from annuities._frames.errors import ReadError, listed
from annuities.io._curves import KINDS, CurveHistory, read_curve_history
from annuities.io._fred import with_baa_spread
from annuities.io._labels import UNITS
from annuities.io._life.choosing import as_sex
from annuities.io._life.facets import MEASURES
from annuities.io._life.tables import TableFile, open_table_file
from annuities.mortality._table import LifeTable
from annuities.rates._curve import COMPOUNDINGS, Curve

_REAL_NAME = re.compile(r"(?<![a-z])(real|tips)(?![a-z])", re.IGNORECASE)
_ARGUMENT = re.compile(r"\b(sex|year|born|column|sheet|selected_at|measure|unit|date|kind|compounding|dayfirst)=")


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("life table from a file", "An error says which of these the file needs.")
    add = group.add_argument
    add("--table", metavar="FILE", action="append", help="a life table; repeat it where each sex has its own file")
    add("--table-sex", metavar="SEX", help="use the table of this sex for everybody: male, female or both")
    add("--table-year", metavar="YEAR", help="the period table of this year, or of years such as 2017-2019")
    add("--table-born", metavar="YEAR", help="the cohort table of this year of birth, for everybody")
    add("--table-column", metavar="NAME", help="the column of rates")
    add("--table-sheet", metavar="NAME", help="the sheet of a workbook")
    add("--table-selected-at", metavar="AGE", type=int, help="the age at selection in a select table")
    add("--table-measure", choices=MEASURES, help="what the numbers are, if the file does not say")
    add("--table-unit", choices=list(UNITS), metavar="UNIT", help=f"their unit: {', '.join(UNITS)}")
    add("--table-extend", action="store_true", help="continue the table to age 130 with a fitted tail")


def add_curve_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("yield curve from a file", "An error says which of these the file needs.")
    add = group.add_argument
    add("--curve", metavar="FILE", help="a yield curve, or a history of them")
    add("--curve-date", metavar="DATE", help="the date of the curve, as YYYY-MM-DD, or latest")
    add("--curve-column", metavar="NAME", help="the column of rates, such as a country")
    add("--curve-sheet", metavar="NAME", help="the sheet of a workbook")
    add("--curve-kind", choices=KINDS, help="what the rates are, if the file does not say")
    add("--curve-compounding", choices=COMPOUNDINGS, metavar="RULE", help=", ".join(COMPOUNDINGS))
    add("--curve-unit", choices=list(UNITS), metavar="UNIT", help="decimal, percent or basis_points")
    add("--curve-dayfirst", choices=("true", "false"), type=str.lower, help="whether 01/02/2024 is in February")
    add("--curve-baa", metavar="FILE", help="FRED's Baa yields: add their spread over the curve at ten years")


@contextmanager
def as_options(prefix: str) -> Iterator[None]:
    """Make errors ask for `--table-year` where the library asks for `year=`."""
    try:
        yield
    except ReadError as error:
        message = _ARGUMENT.sub(lambda match: f"--{prefix}-{match[1].replace('_', '-')} ", str(error))
        raise ReadError(re.sub(r" +(?=[ ,]|$)", "", message)) from None


def _is_given(args: argparse.Namespace, prefix: str) -> bool:
    if getattr(args, prefix) is not None:
        return True
    for name, value in vars(args).items():
        if name.startswith(f"{prefix}_") and value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} needs --{prefix} FILE")
    return False


class Tables:
    """The `--table` files, parsed once. Call it with a person's sex and year of birth, either of which may be None.

    Each is used only as far as the files tell tables apart by it: a plain table serves everybody. A table that
    says it is of the other sex does not.
    """

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        with as_options("table"):
            self._files = [open_table_file(path, args.table_sheet, args.table_year) for path in args.table]

    def __call__(self, sex: str | None = None, born: int | None = None) -> LifeTable:
        args = self._args
        with as_options("table"):
            file, sex = self._file_for(args.table_sex or sex)
            is_open = args.table_year is None and args.table_born is None and _follows_cohorts(file)
            table = file.table(
                sex,
                args.table_year,
                born if is_open else args.table_born,
                args.table_column,
                selected_at=args.table_selected_at,
                measure=args.table_measure,
                unit=args.table_unit,
            )
        return table.extended() if args.table_extend else table

    def _file_for(self, sex: str | None) -> tuple[TableFile, str | None]:
        """The file and the sex to ask it for: the person's own, or else that of a table for both."""
        for wanted in [as_sex(sex), "both"] if sex else []:
            files = [file for file in self._files if any(one.facets.sex == wanted for one in file.series)]
            if len(files) == 1 and (wanted != "both" or not self._args.table_sex or as_sex(sex) == "both"):
                return files[0], wanted
            if files:
                break
        if len(self._files) > 1:
            names = ", ".join(file.name for file in self._files)
            raise ReadError(f"{names}: just one --table must say that it is for the sex {sex or 'given as sex='}")
        file = self._files[0]
        held = [one.facets.sex for one in file.series if one.facets.sex]
        if sex and held and not self._args.table_sex:
            raise ReadError(
                f"{file.name} has only {listed(held)}: add a --table for {sex}, or pass sex= to use one table for all"
            )
        return file, sex


def _follows_cohorts(file: TableFile) -> bool:
    """Whether the year of birth picks a table: among cohorts, or along an unbroken run of calendar years."""
    periods = {period for one in file.series if (period := one.facets.period)}
    if any(one.facets.is_cohort for one in file.series):
        return bool(periods)
    years = [first for first, last in periods if first == last]
    return len(years) == len(periods) > 1 and max(years) - min(years) < len(years)


def tables(args: argparse.Namespace) -> Tables | None:
    """For commands that need the tables of many people."""
    return Tables(args) if _is_given(args, "table") else None


def life_table(args: argparse.Namespace, sex: str | None = None, born: int | None = None) -> LifeTable | None:
    """The table of one person. See `Tables`."""
    found = tables(args)
    return found(sex, born) if found else None


@contextmanager
def one_table_warning() -> Iterator[None]:
    """Every measure warns of a table that ends early. Say it once, and name the option that mends it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TableEndWarning)
        yield
    ends = [str(each.message).partition(":")[0] for each in caught if each.category is TableEndWarning]
    for each in caught:
        if each.category is not TableEndWarning:
            warn(str(each.message), each.category)
    if ends:
        warn(f"{ends[0]}: --table-extend adds older ages to a --table", TableEndWarning)


def named_as_real(path: str | Path) -> bool:
    return bool(_REAL_NAME.search(Path(path).name))


def warn_if_real(args: argparse.Namespace) -> None:
    """For commands whose `--curve` is nominal."""
    if args.curve and named_as_real(args.curve):
        warn(f"--curve is read as nominal rates: if {Path(args.curve).name} holds real ones, use --real-curve")


def curve_history(args: argparse.Namespace) -> CurveHistory | None:
    """Every date of the `--curve` file, with the spread of `--curve-baa` if that is given."""
    if not _is_given(args, "curve"):
        return None
    options: dict[str, Any] = {
        name: getattr(args, f"curve_{name}") for name in ("column", "sheet", "kind", "compounding", "unit")
    }
    dayfirst = args.curve_dayfirst and args.curve_dayfirst == "true"
    with as_options("curve"):
        history = read_curve_history(args.curve, dayfirst=dayfirst, **options)
        return with_baa_spread(history, args.curve_baa, dayfirst) if args.curve_baa else history


def curve(args: argparse.Namespace) -> Curve | None:
    """The curve of `--curve-date`."""
    history = curve_history(args)
    with as_options("curve"):
        return history.on(args.curve_date) if history else None


def either_curve(args: argparse.Namespace) -> Curve | None:
    """For commands that take one of `--curve` and `--real-curve`. The `--curve-...` options describe either."""
    return curve(argparse.Namespace(**vars(args) | {"curve": args.real_curve or args.curve}))
