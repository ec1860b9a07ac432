"""The `--curve FILE` options that commands share, and the curves that they stand for."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any

from annuities._base.kernel_calls import warn
from annuities._cli.files import as_options, is_given
from annuities.io._corporate_curve import with_baa_spread
from annuities.io._curves import KINDS, CurveHistory, read_curve_history
from annuities.io._curves.reading import says_real
from annuities.io._labels import UNITS
from annuities.rates._curve import COMPOUNDINGS, Curve

_REAL_NAME = re.compile(r"(?<![a-z])(real|tips)(?![a-z])", re.IGNORECASE)
_READER_OPTIONS = ("column", "sheet", "kind", "compounding", "unit", "header_row", "maturity_column", "date_column")


def add_curve_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("yield curve from a file", "An error says which of these the file needs.")
    add = group.add_argument
    add("--curve", metavar="FILE", help="a yield curve, or a history of them")
    add("--curve-date", metavar="DATE", help="the date of the curve, as YYYY-MM-DD, or latest")
    add("--curve-column", metavar="NAME", help="the column of rates, such as a country")
    add("--curve-sheet", metavar="NAME", help="the sheet of a workbook")
    add("--curve-header-row", type=int, metavar="N", help="the line or row of the header, counted from 1")
    add("--curve-maturity-column", metavar="NAME", help="the column of maturities, by label or counted from 1")
    add("--curve-date-column", metavar="NAME", help="the column of dates, by label or counted from 1")
    add("--curve-kind", choices=KINDS, help="what the rates are, if the file does not say")
    add("--curve-compounding", choices=COMPOUNDINGS, metavar="RULE", help=", ".join(COMPOUNDINGS))
    add("--curve-unit", choices=list(UNITS), metavar="UNIT", help="decimal, percent or basis_points")
    add("--curve-dayfirst", choices=("true", "false"), type=str.lower, help="whether 01/02/2024 is in February")
    add("--curve-baa", metavar="FILE", help="FRED's Baa yields: add their spread over the curve at ten years")


def shows_real(path: str | Path, read: Curve | CurveHistory | None) -> bool:
    """Whether a file's name, or what was `read` from it, says that its rates are real."""
    return bool(_REAL_NAME.search(Path(path).name)) or says_real(read.source if read else None)


def warn_if_real(args: argparse.Namespace, read: Curve | CurveHistory | None = None) -> None:
    """For commands whose `--curve` is nominal."""
    if args.curve and shows_real(args.curve, read):
        warn(f"--curve is read as nominal rates: if {Path(args.curve).name} holds real ones, use --real-curve")


def curve_history(args: argparse.Namespace) -> CurveHistory | None:
    """Every date of the `--curve` file, with the spread of `--curve-baa` if that is given."""
    if not is_given(args, "curve"):
        return None
    options: dict[str, Any] = {name: getattr(args, f"curve_{name}") for name in _READER_OPTIONS}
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
