"""Put a study of named options into the tables that a board needs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from abm.report import quotas
from abm.report.decision import IF_RECENT
from abm.runs.design import LABEL
from abm.runs.tables import EXTINCT, EXTINCTION_YEAR, MINIMUM, POINT
from abm.scenario.calendar import RUN_YEARS, Calendar
from abm.text import Cells, percent, percents, spoken

_Form = Callable[[float], str]

MOST_OPTIONS = 12
_SHARE = "migrant_share"
_QUANTILE_BY_SUFFIX = {"": 0.5, "_low": 0.05, "_high": 0.95}


@dataclass(frozen=True)
class Options:
    """This compares the named options of a study.

    The `census` may hold only the first replicates, while the other tables are of them all.
    """

    census: pd.DataFrame
    outcomes: pd.DataFrame
    summary: pd.DataFrame
    risk: pd.DataFrame
    fall: str
    """This says what the risk is of."""
    species: str
    bags: tuple[str, ...]
    bag_parts: tuple[str, ...]
    """These census columns hold a bag by class."""
    ratio: str
    """This names the outcome that is the ratio of males to females, if there is one."""
    first_year: int = 1
    """This is the first year in which the options act, which follows any saved past."""
    calendar: Calendar = RUN_YEARS
    recent_risks: pd.DataFrame | None = None
    """These are the risks by point if the recent years' rates last, where those were simulated."""

    @property
    def first_years(self) -> str:
        """Name the first year as the owner of a quota or a bag, as in "the 2023 quota"."""
        if self.calendar.zero is None:
            return "first year's"
        return self.calendar.year(self.first_year)

    @cached_property
    def years(self) -> int:
        """Give the last year of the census."""
        return int(self.census["year"].max())

    @cached_property
    def futures(self) -> pd.DataFrame:
        """Give the herd, the bag and any quota, by point, replicate and year."""
        rows = self.census.set_index([POINT, "replicate", "year"])
        bags = rows.filter(self.bags).astype(float).sum(axis=1)
        permits = rows.filter(map(quotas.quota_of, self.bags)).astype(float)
        quota = permits.sum(axis=1, min_count=1)
        return pd.DataFrame({"herd": rows["total"], "bag": bags, "quota": quota})

    @cached_property
    def table(self) -> pd.DataFrame:
        """Give a row for each option, of medians with the middle 90% of futures, and the risk."""
        outcomes = dict(list(self.summary.set_index(POINT).groupby("outcome")))
        table = {"option": outcomes["total"][LABEL]}
        for name, values in self.by_future.items():
            for suffix, quantile in _QUANTILE_BY_SUFFIX.items():
                table[name + suffix] = values.groupby(POINT).quantile(quantile)

        summarised = {"sex_ratio": self.ratio} | {name: name for name in (MINIMUM, *self._shares)}
        for name, outcome in summarised.items():
            if outcome in outcomes:
                table[name] = outcomes[outcome]["median"]
                table[f"{name}_low"] = outcomes[outcome]["q05"]
                table[f"{name}_high"] = outcomes[outcome]["q95"]

        table["risk"] = outcomes[EXTINCT]["mean"]
        table["risk_low"] = outcomes[EXTINCT]["low"]
        table["risk_high"] = outcomes[EXTINCT]["high"]
        table["year_of_fall"] = outcomes[EXTINCTION_YEAR]["median"]
        if self.recent_risks is not None:
            table |= dict(self.recent_risks.add_prefix("recent_").items())
        return pd.DataFrame(table)

    @cached_property
    def by_future(self) -> dict[str, pd.Series]:
        """Give the last herd and the measures of the bag, each by point and replicate."""
        by_year = {name: column.unstack("year") for name, column in self.futures.items()}
        first = min(self.years, self.first_year)
        bags = by_year["bag"].iloc[:, first:]
        measures = {
            "herd": by_year["herd"][self.years],
            "first_bag": bags.iloc[:, 0],
            "bag": bags.mean(axis=1),
            "bag_cv": bags.std(axis=1, ddof=0) / bags.mean(axis=1),
        }
        if by_year["quota"][first].notna().any():
            measures["first_quota"] = by_year["quota"][first]
        return measures

    @property
    def _shares(self) -> list[str]:
        """Name the outcomes that are shares of migrants, at the census or in a choice."""
        return [name for name in self.summary["outcome"].unique() if name.startswith(_SHARE)]

    @cached_property
    def _first(self) -> pd.DataFrame:
        return self.census[self.census["year"] == self.first_year].set_index(POINT)

    @cached_property
    def quotas(self) -> pd.DataFrame:
        """Give the first year's permits and expected bag by class, if any option has a quota."""
        if "first_quota" not in self.table or self._first.empty:
            return pd.DataFrame()
        return quotas.quota_table(self._first, self.table["option"], self.bags)

    def quota_tables(self) -> Iterator[tuple[str, Cells, str]]:
        """Give the tables of the first year's hunt, each with its title and how to read it."""
        if len(self.quotas):
            title = f"The {self.first_years} quota, by class"
            yield title, quotas.quota_cells(self.quotas), quotas.KEY
        if recorded := self._recorded_cells():
            key = "These are means of the futures. They are animals shot, and not permits."
            if len(self.quotas):
                key += " Each table is rounded to add up, so the two may differ slightly."
            title = f"The {self.first_years} expected bag, in the columns of your records"
            yield title, recorded, key

    @property
    def is_hunted(self) -> bool:
        """Say whether any animal is shot under any option."""
        return bool(self.futures["bag"].any())

    def cells(self) -> Cells:
        """Lay out the table of options to be read, with the header first."""
        columns = self._shown_columns()
        cells = [["option", *(header for header, _ in columns.values())]]
        for _, row in self.table.iterrows():
            numbers = [_cell(row, name, form) for name, (_, form) in columns.items()]
            cells.append([str(row["option"]), *numbers])
        return cells

    def _shown_columns(self) -> dict[str, tuple[str, _Form]]:
        """Give the header and the format of each column of the table that is shown."""
        whole = "{:,.0f}".format
        last_year = self.calendar.span(self.years, self.years)
        columns: dict[str, tuple[str, _Form]] = {"herd": (f"herd in {last_year}", whole)}
        if self.is_hunted:
            columns["first_quota"] = f"{self.first_years} quota", whole
            columns["first_bag"] = f"{self.first_years} bag", whole
            columns["bag"] = "mean bag", whole
            columns["bag_cv"] = "variation of the bag", "{:.0%}".format
        else:
            columns[MINIMUM] = "smallest herd", whole
        columns["sex_ratio"] = "males for each grown female", "{:.2f}".format
        for name in self._shares:
            choice = spoken(name.partition(":")[2])
            header = f"chose to migrate ({choice})" if choice else "migrant share"
            columns[name] = header, percent
        columns["risk"] = f"risk of {self.fall}", percent
        columns["recent_risk"] = f"risk {IF_RECENT}", percent
        return {name: column for name, column in columns.items() if name in self.table}

    def _recorded_cells(self) -> Cells:
        """Give the first year's bag in the columns of the surveys that record it."""
        parts = [name for name in self.bag_parts if name in self.census]
        if not (parts and self.is_hunted and len(self._first)):
            return []
        means = self._first[parts].astype(float).groupby(POINT).mean().fillna(0)
        cells = [["option", *map(spoken, parts), quotas.ALL]]
        for point, option in self.table["option"].items():
            numbers = quotas.in_whole(means.loc[point])
            cells.append([str(option), *(f"{number:,}" for number in (*numbers, sum(numbers)))])
        return cells

    def key(self) -> str:
        """Say how to read the table."""
        key = (
            "Each number is that of the typical future (the median), and nine futures in ten lie "
            "within its brackets. The brackets of the risk are its 95% interval, which "
            "more futures would narrow."
        )
        if self.is_hunted:
            key += " The variation of the bag is its SD between years, as a share of its mean."
        return key


def _cell(row: Any, name: str, form: _Form) -> str:
    if math.isnan(row[name]):
        return "none"
    low, high = form(row[f"{name}_low"]), form(row[f"{name}_high"])
    middle = form(row[name])
    if form is percent:
        low, high, middle = percents(row[f"{name}_low"], row[f"{name}_high"], row[name])
    return middle if low == high else f"{middle} ({low} to {high})"
