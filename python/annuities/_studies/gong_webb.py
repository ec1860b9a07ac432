"""Gong and Webb: who expects to lose from mandatory annuitization, once marriage, pensions and beliefs are counted."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import pandas as pd

import annuities as an
from annuities import plot
from annuities._studies.results import Mark, Panels, Picture, Study, Table, compared, examples, printed
from annuities._studies.sources import Sources

KEYS = ["sex", "race", "education"]
AGE, RATE = 67, 0.03
#: The survey's couples turned 65 in the 1990s.
BORN, COUPLES = 1930, 1543
#: Invented, as the paper prints no estimates of these three. Its mean optimism index is 0.81.
BELIEFS = an.Beliefs(scale=0.8, spread=0.2, noise=0.25)
_CONTRACT = an.Annuity(frequency=1, survivor=2 / 3, indexation="real")
_BASE_PREFERENCES = an.Preferences([1, 2, 3, 4, 5], time_preference=0.03)
_ALL_CASES = _BASE_PREFERENCES.replace(time_preference=[[0.03], [0.05], [0.1]])


def _welfare(groups: pd.DataFrame) -> list[Table]:
    unisex, pensions = an.pooled_table(groups, AGE), printed("gong_webb_4", KEYS[1:])
    couples = an.match_couples(groups)
    women = groups.loc[["female"]].join(pensions["single_women"].rename("pension"))

    def table(number: str, who: str, note: str, buyers: pd.DataFrame, cases: an.Preferences) -> Table:
        pension = "pension" if "pension" in buyers else 0
        found = an.redistribution(
            buyers, _CONTRACT, an.Economy(RATE), age=AGE, pricing=unisex, preferences=cases, pre_annuitized=pension
        )
        ours = found["annuity_equivalent_wealth"].unstack("risk_aversion").rename(columns="crra_{:g}".format)
        keys = [key for key in ["time_preference", *KEYS] if key in ours.index.names]
        cells = compared(printed(f"gong_webb_{number}", keys), ours, Mark.OUT_OF_SAMPLE)
        return Table(number, f"Table {number}: annuity-equivalent wealth of {who}", note, cells)

    misprint = (
        "Two entries at 3% look misprinted: 1.117 for all couples at CRRA 3, and 1.102 for all Black couples at CRRA 2."
    )
    no_men = "The paper does not print single men's pensions, so their rows cannot be computed."
    return [
        table("2", "single people", "With no pension, and time preference at 3%.", groups, _BASE_PREFERENCES),
        table("3", "couples", "With no pension. Half of spending is joint.", couples, _ALL_CASES),
        table(
            "5a",
            "couples with pensions",
            f"The pensions of Table 4 are inputs. {misprint}",
            couples.assign(pension=pensions["couples"]),
            _ALL_CASES,
        ),
        table("5b", "single people with pensions", no_men, women, _ALL_CASES),
    ]


def _life_expectancy() -> Table:
    years = an.tables.groups(born=BORN)["table"].map(lambda table: table.life_expectancy(65))
    return Table(
        "6",
        "Table 6: life expectancy at 65 in the life tables",
        f"Brown's relative mortality on SSA's cohort of {BORN}, as the 2020 Trustees Report has it.",
        compared(printed("gong_webb_6", KEYS), years.to_frame("life_expectancy"), Mark.SUBSTITUTE, "years"),
    )


@cache
def _table(sex: str, race: str | None = None, education: str | None = None) -> an.LifeTable:
    """Extended, since optimists outlive SSA's last age."""
    return an.tables.group(sex, race, education, born=BORN).extended()


def _synthetic_sample() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The couples with their annuity-equivalent wealth, and their heads with their own life expectancy."""
    couples = an.synthetic_households(COUPLES, _table, BELIEFS, seed=2006, table_by=KEYS, married=1)
    unisex = an.tables.unisex(_table("male"), _table("female"), age=50)
    welfare = an.household_welfare(couples, _table, BELIEFS, table_by=KEYS, priced_on=unisex)
    return welfare, an.subjective_mortality(couples, _table, BELIEFS, table_by=KEYS)


def _quantiles(samples: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    rows = {
        name: an.welfare_distribution(sample, weight="weight", column=column).iloc[0]
        for name, sample in samples.items()
    }
    return pd.DataFrame(rows).T.rename_axis("group").filter(regex="^(mean|p[0-9]+)$")


def _split(sample: pd.DataFrame, by: list[str], prefix: str = "") -> dict[str, pd.DataFrame]:
    return {prefix + ", ".join(map(str, key)).replace("_", " "): rows for key, rows in sample.groupby(by)}


def _distributions(couples: pd.DataFrame, people: pd.DataFrame) -> list[Table]:
    white_couples, white_people = (sample[sample["race"] == "white"] for sample in (couples, people))
    beliefs = _split(people, ["sex"]) | _split(white_people, ["sex", "education"], "white ")
    gains = {"all couples": couples} | _split(couples, ["race"]) | _split(white_couples, ["education"], "white and ")
    summaries = {name: an.welfare_distribution(rows, weight="weight").iloc[0] for name, rows in gains.items()}
    ours = {"median annuity-equivalent wealth": summaries["all couples"]["p50"]} | {
        f"share below 1: {name}": 100 * summary["share_below_1"]
        for name, summary in summaries.items()
        if name == "all couples" or name.startswith("white and")
    }
    years, wealth = _quantiles(beliefs, "subjective_life_expectancy"), _quantiles(gains, "annuity_equivalent_wealth")
    note = "The sample is invented, so agreement with the paper is no evidence."
    return [
        Table(
            "beliefs",
            "Figures 1 and 2: subjective life expectancy at 65",
            "Percentiles of the synthetic sample. The jumps in the figures are people who are sure of reaching 75.",
            compared(years[:0], years, Mark.SYNTHETIC, "years"),
        ),
        Table(
            "households",
            "Figures 3 to 5: annuity-equivalent wealth of couples",
            "Percentiles of the synthetic sample.",
            compared(wealth[:0], wealth, Mark.SYNTHETIC),
        ),
        Table("losers", "Figures 3 and 5: who expects to lose", note, examples("gong_webb_text", ours, Mark.SYNTHETIC)),
    ]


def _years_expected(people: pd.DataFrame, by: str, ax: Any) -> None:
    plot.welfare_distribution(people, by, weight="weight", column="subjective_life_expectancy", cumulative=True, ax=ax)
    ax.set(xlim=(8, 26), xlabel="Subjective life expectancy at 65 (years)")


def _pictures(couples: pd.DataFrame, people: pd.DataFrame) -> list[Picture]:
    couples, people = (
        sample.assign(education=sample["education"].str.replace("_", " ")) for sample in (couples, people)
    )
    white = people[people["race"] == "white"]
    gains = partial(plot.welfare_distribution, weight="weight", cumulative=True)
    figures: dict[str, Panels] = {
        "how long people expect to live": {"": partial(_years_expected, people, "sex")},
        "how long white people expect to live": {
            title: partial(_years_expected, white[white["sex"] == sex], "education")
            for title, sex in {"Men": "male", "Women": "female"}.items()
        },
        "all couples": {"": partial(gains, couples)},
        "couples by race": {"": partial(gains, couples, "race")},
        "white couples by education": {"": partial(gains, couples[couples["race"] == "white"], "education")},
    }
    return [
        Picture(f"figure_{number}", f"Figure {number}: {title}", Mark.SYNTHETIC, panels)
        for number, (title, panels) in enumerate(figures.items(), start=1)
    ]


def study(sources: Sources) -> Study:
    couples, people = _synthetic_sample()
    return Study(
        "gong-webb",
        "Gong and Webb (2006)",
        "Mortality Heterogeneity and the Distributional Consequences of Mandatory Annuitization",
        "The life tables are those calibrated to Brown (2002), and nothing is fitted to this paper. The annuity is "
        "real, annual in arrears from 67, pays two thirds to a survivor, and is priced on the unisex table at 3%. The "
        f"survey behind the figures cannot be redistributed, so {COUPLES:,} synthetic couples stand in for it.",
        [*_welfare(an.tables.groups()), _life_expectancy(), *_distributions(couples, people)],
        _pictures(couples, people),
    )
