"""The `--table FILE` and `--curve FILE` options that commands share, and the values that they stand for.

A command calls `add_table_arguments` and `add_curve_arguments`, and later `life_table` and `curve`. Both give None
if no file was named, which leaves the default to the command.
"""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Callable, Iterator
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
_TABLE_CHOICES: dict[str, dict[str, Any]] = {
    "sex": {"metavar": "SEX", "help": "use the table of this sex for everybody: male, female or both"},
    "year": {"metavar": "YEAR", "help": "the period table of this year, or of years such as 2017-2019"},
    "born": {"metavar": "YEAR", "help": "the cohort table of this year of birth, for everybody"},
    "column": {"metavar": "NAME", "help": "the column of rates"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "selected_at": {"metavar": "AGE", "type": int, "help": "the age at selection in a select table"},
    "measure": {"choices": MEASURES, "help": "what the numbers are, if the file does not say"},
    "unit": {"choices": list(UNITS), "metavar": "UNIT", "help": f"their unit: {', '.join(UNITS)}"},
}


def add_table_choices(add: Callable[..., object], option: str, *, shown: bool = True) -> None:
    """The options that pick a table out of the files of `option`."""
    for name, form in _TABLE_CHOICES.items():
        add(f"--{option}-{name.replace('_', '-')}", **form | ({} if shown else {"help": argparse.SUPPRESS}))


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("life table from a file", "An error says which of these the file needs.")
    add = group.add_argument
    add("--table", metavar="FILE", action="append", help="a life table; repeat it where each sex has its own file")
    add_table_choices(add, "table")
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


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """For errors in which the library speaks of its own arguments."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"for {subject}, {error}") from None


def is_given(args: argparse.Namespace, prefix: str) -> bool:
    if getattr(args, prefix) is not None:
        return True
    for name, value in vars(args).items():
        if name.startswith(f"{prefix}_") and value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} needs --{prefix.replace('_', '-')} FILE")
    return False


class Tables:
    """The `--table` files, parsed once. Call it with a person's sex and year of birth, either of which may be None.

    Each is used only as far as the files tell tables apart by it: a plain table serves everybody. A table that
    says it is of the other sex does not.
    """

    def __init__(self, args: argparse.Namespace, option: str = "table") -> None:
        prefix = option.replace("-", "_")
        self._option, self._extend = option, args.table_extend
        self._chosen = chosen = argparse.Namespace(
            **{name: getattr(args, f"{prefix}_{name}") for name in _TABLE_CHOICES}
        )
        with as_options(option):
            self._files = [open_table_file(path, chosen.sheet, chosen.year) for path in getattr(args, prefix)]

    def __call__(self, sex: str | None = None, born: int | None = None) -> LifeTable:
        chosen = self._chosen
        with as_options(self._option):
            file, sex = file_for(self._files, sex, chosen.sex, self._option)
            is_open = chosen.year is None and chosen.born is None and _follows_cohorts(file)
            table = file.table(
                sex,
                chosen.year,
                born if is_open else chosen.born,
                chosen.column,
                selected_at=chosen.selected_at,
                measure=chosen.measure,
                unit=chosen.unit,
            )
        return table.extended() if self._extend else table


def file_for(files: list[TableFile], sex: str | None, chosen: str | None, option: str) -> tuple[TableFile, str | None]:
    """The file and the sex to ask it for: that `chosen` for all, or the person's own, or else that of one for both."""
    sex = chosen or sex
    for wanted in [as_sex(sex), "both"] if sex else []:
        fitting = [file for file in files if any(one.facets.sex == wanted for one in file.series)]
        if len(fitting) == 1 and (wanted != "both" or not chosen or as_sex(sex) == "both"):
            return fitting[0], wanted
        if fitting:
            break
    if len(files) > 1:
        names = ", ".join(file.name for file in files)
        raise ReadError(f"{names}: just one --{option} must say that it is for the sex {sex or 'given as sex='}")
    held = [one.facets.sex for one in files[0].series if one.facets.sex]
    if sex and held and not chosen:
        raise ReadError(
            f"{files[0].name} has only {listed(held)}: add a --{option} for {sex}, "
            "or pass sex= to use one table for all"
        )
    return files[0], sex


def _follows_cohorts(file: TableFile) -> bool:
    """Whether the year of birth picks a table: among cohorts, or along an unbroken run of calendar years."""
    periods = {period for one in file.series if (period := one.facets.period)}
    if any(one.facets.is_cohort for one in file.series):
        return bool(periods)
    years = [first for first, last in periods if first == last]
    return len(years) == len(periods) > 1 and max(years) - min(years) < len(years)


def tables(args: argparse.Namespace) -> Tables | None:
    """For commands that need the tables of many people."""
    return Tables(args) if is_given(args, "table") else None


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
    if not is_given(args, "curve"):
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
