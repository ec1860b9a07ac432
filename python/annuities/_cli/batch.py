"""`annuities batch`: value a file with a row for each policy or quote."""

from __future__ import annotations

import argparse
import shutil
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

from tqdm import tqdm

from annuities._base.kernel_calls import warn
from annuities._cli import basis, batch_fields, curve_files, options, rates
from annuities._cli import batch_cluster as cluster
from annuities._cli.batch_files import output_format, value_file
from annuities._frames.errors import ReadError
from annuities.books import _fields as fields
from annuities.books._assumptions import Assumptions
from annuities.books._cells import Spelling
from annuities.books._dated import curve_source
from annuities.books._discounting import Lookup
from annuities.books._people import Table, Tables
from annuities.books._valuer import MEASURES, Valuer
from annuities.io._books.reading import open_book
from annuities.io._curves import CurveHistory
from annuities.mortality._ssa import SEXES
from annuities.rates._curve import Curve

_Add: TypeAlias = Callable[..., object]

_ORDERS = {"day-first": True, "month-first": False}
_BIRTHS_TRIED = range(2020, 1899, -1)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "annuities batch BOOK [-o OUTPUT] [--rate RATE | --curve FILE] [options]"
    parser.add_argument("book", type=Path, metavar="BOOK", help="a CSV or other text file, a workbook, or Parquet")
    parser.add_argument("-o", "--output", type=Path, help="a .csv, .tsv, .xlsx or .parquet file (default: print CSV)")
    parser.add_argument("--real-curve", type=Path, metavar="FILE", help="a curve file for real annuities")
    rates.add_segment_arguments(parser)
    names = "the life table of the rows that have NAME in their table column"
    parser.add_argument("--named-table", action="append", default=[], metavar="NAME=FILE", help=names)
    _add_results(parser.add_argument_group("results").add_argument)
    economy = parser.add_argument_group("inflation and equity", "Prices use mean inflation, and welfare its risk too.")
    options.add_process(economy, "inflation", "yearly inflation")
    options.add_process(economy, "equity", "a variable annuity's yearly return (default: bmp-6)")
    _add_reading(parser.add_argument_group("reading the book").add_argument)
    _add_running(parser.add_argument_group("running").add_argument)
    batch_fields.add_arguments(parser)
    basis.add_arguments(parser)
    curve_files.add_curve_arguments(parser)


def _add_results(add: _Add) -> None:
    add("--measures", metavar="NAME,...", help=f"among {', '.join(MEASURES)}")
    add("--welfare", action="store_true", help="add annuity_equivalent_wealth and wealth_equivalent")
    add("--errors", choices=("stop", "column"), default="stop", help="on bad rows, write nothing or an error column")
    add("--prefix", default="", help="goes before the name of each new column")
    add("--verbatim", action="store_true", help="in CSV, put no ' before text that a spreadsheet would calculate")


def _add_reading(add: _Add) -> None:
    add("--column", action="append", default=[], metavar="FIELD=HEADER", help="a field's column; FIELD= reads none")
    add("--sheet", help="the sheet of a workbook, by name or number")
    add("--encoding", help="for text that is not Unicode or Windows-1252")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, where the book does not show it")
    add("--dates", choices=_ORDERS, help="how to read 01/02/2024, where the book does not show it")


def _add_running(add: _Add) -> None:
    add("--workers", type=int, default=1, metavar="N", help="threads; -1 is every core")
    add("--scheduler", metavar="ADDRESS", help="value the rows on a running Dask cluster")
    add("--progress", action=argparse.BooleanOptionalAction, help="show a progress bar (default: on a terminal)")


def _pairs(option: str, form: str, given: list[str]) -> list[tuple[str, str]]:
    for pair in given:
        if "=" not in pair:
            raise ValueError(f"{option} is {pair!r}, but must be {form}")
    return [(fields.key(name), value) for name, _, value in (pair.partition("=") for pair in given)]


def _found(tables: basis.Basis, sex: str | None, born: int | None = None) -> Table | None:
    try:
        with warnings.catch_warnings(action="ignore" if born else None):  # no row may have this year of birth
            return tables.table(sex, born)
    except ValueError:
        return None


def _file_tables(args: argparse.Namespace) -> Tables | None:
    """The simplest form that the `--table` files take, so that a book needs sex and birth only where they matter."""
    if (tables := basis.from_options(args)) is None:
        return None
    by_sex = {sex: table for sex in SEXES if (table := _found(tables, sex))}
    if by_sex:
        return by_sex["male"] if by_sex.get("male") == by_sex.get("female") else by_sex
    if not any(_found(tables, sex, born) for born in _BIRTHS_TRIED for sex in SEXES):
        tables.table(SEXES[0])  # raises, once, what would be wrong with every row
    return tables


def _tables(args: argparse.Namespace) -> Tables | None:
    if not args.named_table:
        return _file_tables(args)
    if args.table:
        raise ValueError("--table and --named-table are both given: choose one, and name tables male and female")
    pairs = _pairs("--named-table", "NAME=FILE", args.named_table)
    return {name: basis.Basis(argparse.Namespace(**vars(args) | {"table": [path]})).named(name) for name, path in pairs}


def _curve(args: argparse.Namespace, **changes: object) -> Curve | CurveHistory | None:
    read = curve_files.curve if args.curve_date else curve_files.curve_history
    return read(argparse.Namespace(**vars(args) | changes))


def _real_curve(args: argparse.Namespace) -> Curve | CurveHistory | None:
    """The `--curve-...` options describe `--real-curve` if it stands alone. Beside `--curve`, only the date does."""
    if not args.curve:
        return _curve(args, curve=args.real_curve)
    others = [name for name in vars(args) if name.startswith("curve_") and name not in ("curve_date", "curve_dayfirst")]
    try:
        return _curve(args, curve=args.real_curve, **dict.fromkeys(others))
    except ReadError as error:
        raise ReadError(f"--real-curve, which takes only the date's options beside --curve: {error}") from None


def _curves(args: argparse.Namespace) -> dict[str, Curve | Lookup]:
    """Without `--curve-date`, a file of several dates serves each row by its own."""
    curve_files.warn_if_real(args)
    given = {
        "rate": _curve(args) if args.curve or not args.real_curve else None,
        "real_rate": _real_curve(args) if args.real_curve else None,
    }
    if segments := rates.segment_curve(args):
        if args.curve or args.rate is not None:
            raise ValueError(f"--segment-rates and --{'curve' if args.curve else 'rate'} both give rate: choose one")
        given["rate"] = segments
    for name, curve in given.items():
        if curve is not None and getattr(args, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} and a curve both give {name}: choose one")
    return {name: source for name, curve in given.items() if (source := curve_source(name, curve))}


def _assumptions(args: argparse.Namespace) -> Assumptions:
    defaults = batch_fields.defaults(args)
    if args.inflation:
        defaults["inflation"] = rates.process_of("inflation", args)
    else:
        options.reject(args, tuple(name for name in vars(args) if name.startswith("inflation_")), "--inflation")
    return Assumptions(
        table=_tables(args),
        curves=_curves(args),
        defaults=defaults,
        columns={name: header or None for name, header in _pairs("--column", "FIELD=HEADER", args.column)},
        measures=None if args.measures is None else args.measures.replace(",", " ").split(),
        welfare=args.welfare,
        equity=rates.process_of("equity", args),
        spelling=Spelling(args.decimal, _ORDERS.get(args.dates)),
        prefix=args.prefix,
        errors="column" if args.errors == "column" else "raise",
        workers=args.workers,
    )


def _print(path: Path) -> None:
    with path.open(encoding="utf-8-sig") as file:
        shutil.copyfileobj(file, sys.stdout)


def run(args: argparse.Namespace) -> None:
    if args.output is not None:
        output_format(args.output)
    assumptions = _assumptions(args)
    book = open_book(args.book, assumptions.columns, args.sheet, args.encoding)
    valuer = Valuer(book.header, assumptions)
    for note in valuer.notes:
        warn(note)
    with ExitStack() as stack:
        # Printing goes through a file too, so that a bad row leaves no half of a book in a pipe.
        output = args.output or Path(stack.enter_context(TemporaryDirectory()), "book.csv")
        runner = cluster.run_here if args.scheduler is None else stack.enter_context(cluster.connected(args.scheduler))
        summary = value_file(
            book,
            valuer,
            output,
            partial(tqdm.write, file=sys.stderr),
            runner=runner,
            chunk_rows=None if args.scheduler is None else cluster.CLUSTER_ROWS,
            verbatim=args.verbatim,
            progress=args.progress,
        )
        if args.output is None:
            _print(output)
    for note in summary.notes:
        warn(note)
    if summary.bad_rows:
        warn(f"{summary.bad_rows:,} of the {summary.rows:,} rows are bad, and have a reason in place of values")
