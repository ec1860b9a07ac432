"""The mortality that each person of a survey file believes in."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array, Broadcast, Positions
from annuities._base.kernel_calls import warn_of_lost_lives
from annuities._frames.rows import Columns, Frame, Rows, split_by
from annuities.mortality._lives import Life
from annuities.mortality._table import LifeTable
from annuities.surveys._answers import check_ages
from annuities.surveys._beliefs import Beliefs
from annuities.surveys._scaling import scaled_life_expectancy, scaled_survival, worn_age
from annuities.surveys._survey import Tables, read_answers, rows_by_table, sides_of, survey_rows
from annuity_core._lifecycle.inputs import AgeingPeople


class _AgedLife(Life):
    """Buyers for the welfare kernel alone, which builds the age-scaled `subjective_table` of each."""

    def __init__(self, table: LifeTable, age: Broadcast, since: Broadcast, speed: Broadcast) -> None:
        super().__init__(table, age)
        since, speed = checks.as_numbers("answer_age", since), checks.as_numbers("optimism", speed)
        self._set(_people=AgeingPeople(**self._people.fields(), since=since, speed=speed, years=table.q.size))


@dataclass(frozen=True)
class People:
    """The respondents of a file, or their spouses. Arrays have an entry for each row of the file, NaN if nobody."""

    rows: Rows
    scaling: str
    tables: list[LifeTable]
    #: 1 more than each person's place in `tables`, and 0 for nobody.
    table_codes: Positions
    age: Array
    answer_age: Array
    optimism: Array
    #: For each open table, the largest share of lives that outlive it, and words that say whose.
    losses: list[tuple[float, str]] = field(default_factory=list)

    @classmethod
    def read(cls, rows: Rows, tables: Tables, table_by: Columns, beliefs: Beliefs | None, workers: int = 1) -> People:
        _check_source_of_optimism(rows, beliefs)
        size, scaling = len(rows.frame), "hazard" if beliefs is None else beliefs.scaling
        people = cls(rows, scaling, [], np.zeros(size, np.intp), *np.full((3, size), np.nan))
        if not len(rows):
            return people
        people.age[rows.positions] = rows.numbers("age")
        if beliefs is None:
            people.optimism[rows.positions] = rows.numbers("hazard", above=0) if "hazard" in rows else 1.0
            for table, members in rows_by_table(rows, tables, table_by):
                people._add_table(table, rows.take(members))
            return people
        for answers, members in read_answers(rows, tables, table_by):
            some = rows.take(members)
            people.answer_age[some.positions] = answers.age
            people.optimism[some.positions] = answers.optimism(beliefs, workers)
            people._add_table(answers.table, some)
        return people

    def _add_table(self, table: LifeTable, rows: Rows) -> None:
        age = self.age[rows.positions]
        check_ages(table, age, rows.name)
        if self.scaling == "age":
            worn = worn_age(self.answer_age[rows.positions], age, self.optimism[rows.positions])
            rows.refuse(worn >= table._age_limit, "age", "the answer implies no chance of living so long")
        if not table.closed:
            self._note_lost_lives(table, rows, age)
        # Closed, so that the kernels do not warn again with a position that is not the file's.
        self.tables.append(table.replace(closed=True))
        self.table_codes[rows.positions] = len(self.tables)

    def _note_lost_lives(self, table: LifeTable, rows: Rows, age: Array) -> None:
        optimism = self.optimism[rows.positions]
        if self.scaling == "age":
            optimism = np.minimum(optimism, 1)  # a pessimist meets the table's end too, only sooner
        oldest = age.max()
        if self.scaling == "age" or table.survival(oldest, table.end_age - oldest, optimism.min()) > 0.001:
            lost = scaled_survival(table, age, table.end_age - age, optimism, self.scaling)
            self.losses.append((float(lost.max()), f" as believed in {rows.place(int(lost.argmax()))}"))

    def table(self, position: int) -> LifeTable:
        return self.tables[int(self.table_codes[position]) - 1]

    def believed(self, positions: Positions | np.intp) -> Life:
        """People who share a table, with the mortality that they believe in."""
        first = int(np.ravel(positions)[0])
        if self.scaling == "hazard":
            return Life(self.table(first), self.age[positions], self.optimism[positions])
        return _AgedLife(self.table(first), self.age[positions], self.answer_age[positions], self.optimism[positions])


def warn_of_largest_loss(sides: list[People]) -> None:
    warn_of_lost_lives(*max((loss for people in sides for loss in people.losses), default=(0.0, "")))


def _check_source_of_optimism(rows: Rows, beliefs: Beliefs | None) -> None:
    if beliefs is None:
        if "answer" in rows:
            raise ValueError(
                f"there is a column {rows.prefix}answer, but no beliefs to read it with: pass Beliefs(...) or "
                "fit_beliefs(...).beliefs, or drop the column to use the life tables as they are"
            )
        return
    checks.instance("beliefs", beliefs, Beliefs)
    if "hazard" in rows:
        raise ValueError(f"beliefs and the column {rows.prefix}hazard would both scale mortality: keep one")


def subjective_mortality(
    people: Frame, tables: Tables, beliefs: Beliefs, *, table_by: Columns = "sex", workers: int = 1
) -> Frame:
    """A copy of `people` with each one's `optimism`, `subjective_life_expectancy` and `table_life_expectancy`.

    Parameters
    ----------
    people : DataFrame of pandas or polars, or Arrow table
        With `age`, `answer`, `target_age`, the columns of `table_by` and, if the question was put earlier,
        `answer_age`.
    tables, table_by
        Each person's life table, as in `household_welfare`.
    beliefs : Beliefs
    workers : int
        The number of threads.

    Returns
    -------
    frame of the same library
        Spouses in `spouse_` columns get results with that prefix, which are NaN or null for single people.

    Examples
    --------
    >>> import annuities as an
    >>> import pandas as pd
    >>> men = an.tables.ssa_cohort("male", born=1935)
    >>> people = pd.DataFrame({"age": [64], "answer": "50%", "target_age": 75})
    >>> subjective_mortality(people, men, an.Beliefs(0.8, 0.2, 0.25))["optimism"].round(2).tolist()
    [1.37]
    """
    checks.instance("beliefs", beliefs, Beliefs)
    added: dict[str, Array] = {}
    rows = survey_rows("people", people)
    sides = [People.read(side, tables, table_by, beliefs, workers) for side in sides_of(rows)]
    warn_of_largest_loss(sides)
    for persons in sides:
        side = persons.rows
        believed, tabulated = np.full((2, len(rows)), np.nan)
        for members in split_by(persons.table_codes[side.positions]):
            group = side.positions[members]
            table, age, optimism = persons.table(group[0]), persons.age[group], persons.optimism[group]
            believed[group] = scaled_life_expectancy(table, persons.answer_age[group], age, optimism, beliefs.scaling)
            tabulated[group] = table.life_expectancy(age)
        results = {
            "optimism": persons.optimism,
            "subjective_life_expectancy": believed,
            "table_life_expectancy": tabulated,
        }
        added |= {side.prefix + name: values for name, values in results.items()}
    return rows.with_columns(**added)
