"""What a book raises and warns of."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 20


def described(place: str, column: object, problem: str) -> str:
    """`line 7, column 'age': ...`. A fault of the whole row has no column."""
    return f"{place}: {problem}" if column == "" else f"{place}, column {column!r}: {problem}"


class BookWarning(UserWarning):
    """A book was valued on a reading or a default that its owner may not expect. The message says what settles it."""


class BookError(ValueError):
    """Some rows of a book cannot be valued. `problems` lists them all by `row` label, `column` and `problem`."""

    def __init__(self, problems: pd.DataFrame, can_go_on: bool = True) -> None:
        super().__init__(problems, can_go_on)
        self.problems = problems

    def __str__(self) -> str:
        shown = self.problems.head(_MOST_SHOWN).itertuples(index=False, name=None)
        lines = [described(f"row {row}", column, problem) for row, column, problem in shown]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"and {len(self.problems) - _MOST_SHOWN:,} more, all in this error's .problems")
        advice = "mend them, or go on with errors='column'" if self.args[1] else "mend them, or leave them out"
        return "\n  ".join([f"the book has bad rows; {advice}:", *lines])


def book_error(index: pd.Index[Any], found: list[tuple[int, object, str]], can_go_on: bool = True) -> BookError:
    """`found` has each problem's row by position."""
    import pandas as pd

    rows, columns, reasons = zip(*found, strict=True)
    labels = index[np.array(rows)].to_flat_index()
    return BookError(pd.DataFrame({"row": labels, "column": columns, "problem": reasons}), can_go_on)
