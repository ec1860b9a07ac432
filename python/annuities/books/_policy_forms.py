"""An insurer's column `Form` may hold the number of the policy's printed form, and no form of payment."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from annuities._base.kernel_calls import warn
from annuities._frames.cells import is_blank_cell, key
from annuities.books._assumptions import Assumptions
from annuities.books._problems import BookWarning


def without_policy_forms(given: Assumptions, header: Sequence[Any], sample: Callable[[int], list[Any]]) -> Assumptions:
    """With that column set aside if no cell of its `sample` is a code, and the user says nothing of forms."""
    places = [place for place, label in enumerate(header) if key(label) == "form"]
    if len(places) != 1 or given.forms or "form" in given.columns or "form" in map(key, given.ignore):
        return given
    cells = [cell for cell in sample(places[0]) if not is_blank_cell(cell)]
    if not cells or any(map(given.codes.knows, cells)):
        return given
    warn(
        f"column {header[places[0]]!r} is not read, as it holds no code such as SLA or J&S50: say what its codes mean "
        f"with forms= (--form-code CODE=MEANING), or else ignore=[{header[places[0]]!r}] (--ignore HEADER)",
        BookWarning,
    )
    return replace(given, ignore=[*given.ignore, header[places[0]]])
