"""A frame in memory as a valuer's inputs, and with its results."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from annuities._frames.libraries import foreign
from annuities._frames.series import SeriesCells, first_row, plain_cell
from annuities.books._binding import Binding
from annuities.books._reading import Reading
from annuities.books._row_terms import SET_THE_RATE, Inputs
from annuities.books._valuer import Valuer


@lru_cache(maxsize=64)
def _index(labels: tuple[str, ...], dtype: Any) -> pd.Index:
    index: pd.Index = pd.Index(labels, dtype=dtype)
    return index


def _is_plain(frame: pd.DataFrame, header: Sequence[object]) -> bool:
    """Whether it has labels of text, and nothing that `concat` would lose."""
    is_bare = type(frame) is pd.DataFrame and not frame.attrs and frame.flags.allows_duplicate_labels
    return is_bare and set(map(type, header)) == {str} and type(frame.columns) is pd.Index


def _assigned(frame: pd.DataFrame, header: Sequence[Any], results: dict[str, list[Any]]) -> pd.DataFrame:
    """As `frame.assign`, which builds a new index of labels for each column, and so takes longer than valuing a row."""
    if not _is_plain(frame, header) or any(pieces[0].dtype == object for pieces in results.values()):
        whole = {name: np.concatenate(pieces) for name, pieces in results.items()}
        return frame.assign(
            **{name: pd.array(each, "string") if each.dtype == object else each for name, each in whole.items()}
        )
    block = np.empty((len(results), len(frame)))
    for column, pieces in zip(block, results.values(), strict=True):
        np.concatenate(pieces, out=column)
    added = pd.DataFrame(block.T, index=frame.index, copy=False)
    book = pd.concat([frame, added], axis=1, ignore_index=True, sort=False)
    labels = _index((*header, *results), frame.columns.dtype).view()
    labels.name = frame.columns.name
    book.index, book.columns = frame.index.view(), labels  # views, as the name of an index can be changed in place
    return book


def _one_row(frame: pd.DataFrame, places: Mapping[str, int], binding: Binding, with_units: Collection[str]) -> Inputs:
    """A Series costs more than a row's value does, so only a cell that is bad or unusual gets one."""
    cells, inputs = first_row(frame), Inputs(1, {}, {})
    for name, place in places.items():
        value = plain_cell(binding.fields[name], cells[place])
        if value is None or name in with_units:
            inputs.columns[name] = SeriesCells(frame.iloc[:, place])
        else:
            inputs.known[name] = np.array([value]) if name in SET_THE_RATE else value
    return inputs


class FrameBook:
    """A frame of any library. `header` lists its columns."""

    #: The columns that `select` chose, as pandas holds them, and where each place of the header is among them.
    frame: pd.DataFrame
    _places: Mapping[int, int] | range

    def __init__(self, frame: Any) -> None:
        self._foreign = foreign("frame", frame)
        if self._foreign is None:
            if frame.columns.nlevels > 1:
                raise ValueError("frame has several levels of column names, but needs one")
            self.frame, self._places = frame, range(frame.shape[1])
        self.header: list[Any] = frame.columns.tolist() if self._foreign is None else self._foreign.header

    def column(self, place: int) -> pd.Series[Any]:
        return self.frame.iloc[:, self._places[place]]

    def sample(self, place: int) -> list[Any]:
        """The distinct cells of a column, before any are selected."""
        column = self.column(place) if self._foreign is None else self._foreign.as_pandas([place]).iloc[:, 0]
        return SeriesCells(column).distinct()[1]

    def select(self, valuer: Valuer, also: Sequence[int] = (), *, copy: bool = False) -> Inputs:
        """The columns that are read, with those at other places at hand. A `copy` outlasts changes to the frame."""
        binding = valuer.binding
        if self._foreign is not None or copy:
            wanted = list(dict.fromkeys([*binding.places.values(), *also]))
            frame = self.frame.iloc[:, wanted] if self._foreign is None else self._foreign.as_pandas(wanted)
            self.frame, self._places = frame.copy(deep=copy), {place: at for at, place in enumerate(wanted)}
        frame, places = self.frame, {name: self._places[place] for name, place in binding.places.items()}
        if len(frame) == 1 and places:
            return _one_row(frame, places, binding, valuer.units.stated)
        if len(places) > frame.shape[1] // 2:  # going through all is quicker than picking each
            listed = [column for _, column in frame.items()]
            return Inputs(len(frame), {name: SeriesCells(listed[place]) for name, place in places.items()}, {})
        return Inputs(len(frame), {name: SeriesCells(frame.iloc[:, place]) for name, place in places.items()}, {})

    def with_results(self, results: dict[str, list[Any]], reading: Reading) -> Any:
        """A copy of the whole frame, with each result from its pieces."""
        if self._foreign is not None:
            whole = {name: np.concatenate(pieces) for name, pieces in results.items()}
            return self._foreign.with_columns(list(self._places), whole, {"reading": reading})
        book = _assigned(self.frame, self.header, results)
        book.attrs["reading"] = reading
        return book
