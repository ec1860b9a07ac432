"""A progress bar that costs nothing unless it is wanted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from annuities._base import checks


@contextmanager
def progress_bar(
    wanted: bool, unit: str, total: int | None = None, *, transient: bool = False
) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with each number of `unit` done. A `transient` bar is wiped at the end."""
    if not checks.flag("progress", wanted):
        yield lambda done: None  # even a disabled tqdm bar leaves a thread behind, which makes forking unsafe
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", leave=not transient, unit_scale=transient) as bar:
        yield bar.update
