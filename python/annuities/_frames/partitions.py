"""Run row-by-row work on a Dask DataFrame, without importing Dask."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial, wraps
from inspect import signature
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def is_dask_frame(frame: object) -> bool:
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(frame, dask.DataFrame)


def lazily(frame: Any, work: Callable[[Any], Any]) -> Any:
    """`work` on each partition. It runs now on no rows, which gives the result's columns and checks its arguments."""
    return frame.map_partitions(work, meta=work(frame._meta))


def accepts_dask(function: _Function) -> _Function:
    """Let a function of a DataFrame, whose rows do not affect each other, take a Dask one."""

    @wraps(function)
    def on_either(*args: Any, **kwargs: Any) -> Any:
        arguments = signature(function).bind(*args, **kwargs).arguments
        frame = arguments.pop(next(iter(arguments)))
        if not is_dask_frame(frame):
            return function(*args, **kwargs)
        arguments.pop("progress", None)  # Dask shows its own
        return lazily(frame, partial(on_either, **arguments))

    return cast(_Function, on_either)
