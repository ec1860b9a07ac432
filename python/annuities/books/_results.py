"""Put the results of a book's chunks beside a copy of its frame."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd


@lru_cache(maxsize=64)
def _index(labels: tuple[str, ...], dtype: Any) -> pd.Index:
    index: pd.Index = pd.Index(labels, dtype=dtype)
    return index


def _joined(pieces: list[Any]) -> Any:
    if len(pieces) == 1:
        return pieces[0]
    return np.concatenate(pieces) if isinstance(pieces[0], np.ndarray) else pd.concat(map(pd.Series, pieces)).array


def _is_plain(frame: pd.DataFrame, header: Sequence[object]) -> bool:
    """Whether it has labels of text, and nothing that `concat` would lose."""
    is_bare = type(frame) is pd.DataFrame and not frame.attrs and frame.flags.allows_duplicate_labels
    return is_bare and set(map(type, header)) == {str} and type(frame.columns) is pd.Index


def with_columns(frame: pd.DataFrame, header: Sequence[Any], results: dict[str, list[Any]]) -> pd.DataFrame:
    """As `frame.assign`, with each result in pieces. `header` lists the frame's labels.

    `assign` builds a new index of labels for each column, which takes longer than valuing a row.
    """
    if not (_is_plain(frame, header) and all(isinstance(pieces[0], np.ndarray) for pieces in results.values())):
        return frame.assign(**{name: _joined(pieces) for name, pieces in results.items()})
    block = np.empty((len(results), len(frame)))
    for column, pieces in zip(block, results.values(), strict=True):
        np.concatenate(pieces, out=column)
    added = pd.DataFrame(block.T, index=frame.index, copy=False)
    book = pd.concat([frame, added], axis=1, ignore_index=True, sort=False)
    labels = _index((*header, *results), frame.columns.dtype).view()
    labels.name = frame.columns.name
    book.index, book.columns = frame.index.view(), labels  # views, as the name of an index can be changed in place
    return book
