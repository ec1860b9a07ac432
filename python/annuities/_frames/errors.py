"""What a reader raises, and how it lists choices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

#: Stands in a grid for a formula whose result the workbook does not hold.
UNCALCULATED = "#UNCALCULATED!"

_MOST_LISTED = 60


class ReadError(ValueError):
    """A file is damaged, too large or ambiguous, or does not hold what was asked for."""

    __module__ = "annuities.io"  # it can be raised, and pickled, before that package is imported


def listed(choices: Iterable[object]) -> str:
    """The distinct choices, with a long run of whole numbers as `1933 to 2022`."""
    distinct = list(dict.fromkeys(choices))
    whole = sorted(choice for choice in distinct if isinstance(choice, int))
    if len(whole) == len(distinct) > 3 and whole[-1] - whole[0] == len(whole) - 1:
        return f"{whole[0]} to {whole[-1]}"
    shown = [excerpt(choice) for choice in distinct]
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED - 5 : -5] = [f"... {len(shown) - _MOST_LISTED} more ..."]
    return ", ".join(shown)


def excerpt(cell: object) -> str:
    """A cell as an error quotes it."""
    if isinstance(cell, str) and cell == UNCALCULATED:
        return "a formula with no stored result (open and save the workbook in Excel)"
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return repr(cell if len(cell) <= 160 else cell[:157] + "...") if isinstance(cell, str) else str(cell)


def line_and_row(line: int, row: int) -> str:
    """Where a record of text starts. After a line break within a cell, an editor and a spreadsheet count apart."""
    return f"line {line}" if line == row else f"row {row} (line {line})"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where in a file a value's own checks failed."""
    try:
        yield
    except ReadError:
        raise
    except ValueError as error:
        raise ReadError(f"{place}: {error}") from None
