"""A study of named options, in the few sentences and the one table that a board needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from abm.report import quotas
from abm.runs.design import LABEL
from abm.runs.tables import EXTINCT, EXTINCTION_YEAR, MINIMUM, POINT
from abm.text import Cells, counted, in_a_row, percent, spoken

MOST_OPTIONS = 12
_SHARE = "migrant_share"
_ENDS = {"": 0.5, "_low": 0.05, "_high": 0.95}


@dataclass(frozen=True)
class Options:
    """`census` may hold only the first replicates, and the other tables are of all."""

    census: pd.DataFrame
    summary: pd.DataFrame
    risk: pd.DataFrame
    fall: str
    """What the risk is of."""
    species: str
    bags: tuple[str, ...]
    bag_parts: tuple[str, ...]
    """The census columns of a bag by class."""
    ratio: str
    """The outcome of males to females, if there is one."""
    first_year: int = 1
    """This is the first year in which the options act, which follows any saved past."""

    @cached_property
    def years(self) -> int:
        """The last."""
        return int(self.census["year"].max())

    @cached_property
    def futures(self) -> pd.DataFrame:
        """By point, replicate and year: the herd, the bag and any quota."""
        rows = self.census.set_index([POINT, "replicate", "year"])
        bags = rows.filter(self.bags).astype(float).sum(axis=1)
        permits = rows.filter(map(quotas.quota_of, self.bags)).astype(float)
        quota = permits.sum(axis=1, min_count=1)
        return pd.DataFrame({"herd": rows["total"], "bag": bags, "quota": quota})

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each option: medians with the middle 90% of futures, and the risk."""
        by_year = {name: column.unstack("year") for name, column in self.futures.items()}
        first = min(self.years, self.first_year)
        bags = by_year["bag"].iloc[:, first:]
        each = {"herd": by_year["herd"][self.years], "first_bag": bags.iloc[:, 0]}
        each |= {"bag": bags.mean(axis=1), "bag_cv": bags.std(axis=1, ddof=0) / bags.mean(axis=1)}
        if by_year["quota"][first].notna().any():
            each["first_quota"] = by_year["quota"][first]
        outcomes = dict(list(self.summary.set_index(POINT).groupby("outcome")))
        table = {"option": outcomes["total"][LABEL]}
        for name, values in each.items():
            table |= {name + end: values.groupby(POINT).quantile(q) for end, q in _ENDS.items()}
        named = {"sex_ratio": self.ratio} | {name: name for name in (MINIMUM, *self._shares)}
        for name, outcome in named.items():
            if outcome in outcomes:
                own = outcomes[outcome][["median", "q05", "q95"]]
                table |= {name + end: own[column] for end, column in zip(_ENDS, own, strict=True)}
        own = outcomes[EXTINCT][["mean", "low", "high"]]
        table |= {f"risk{end}": own[column] for end, column in zip(_ENDS, own, strict=True)}
        return pd.DataFrame(table | {"year_of_fall": outcomes[EXTINCTION_YEAR]["median"]})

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
            yield "The first year's quota, by class", quotas.quota_cells(self.quotas), quotas.KEY
        if recorded := self._recorded_cells():
            key = "These are means of the futures. They are animals shot, and not permits."
            if len(self.quotas):
                key += " Each table is rounded to add up, so the two may differ slightly."
            yield "The first year's expected bag, in the columns of your records", recorded, key

    @property
    def is_hunted(self) -> bool:
        """Under any option."""
        return bool(self.futures["bag"].any())

    def sentences(self) -> list[str]:
        """What was compared, what came of it, and how sure that is."""
        table, futures = self.table, int(self.summary["n"].max())
        start = self.futures["herd"].xs(self.first_year - 1, level="year").median()
        safest, worst = (table.loc[i] for i in (table["risk"].idxmin(), table["risk"].idxmax()))
        said = [
            f"This study compares {counted(len(table), 'option')} over "
            f"{counted(self.years - self.first_year + 1, 'year')}, starting from "
            f"about {start:,.0f} {self.species}. Each was simulated in {futures:,} possible "
            "futures, or replicates."
        ]
        if not worst["risk"]:
            said.append(
                f"No future under any option led to {self.fall}, so that risk is probably under "
                f"{percent(worst['risk_high'])}."
            )
        elif safest["risk"] == worst["risk"]:
            said.append(f"The risk of {self.fall} is {percent(worst['risk'])}.")
        elif safest["risk_high"] >= worst["risk_low"]:
            said.append(
                f"The risk of {self.fall} is {percent(safest['risk'])} to "
                f"{percent(worst['risk'])}, and these futures are too few to show that the "
                "options differ in it."
            )
        else:
            said.append(
                f"The risk of {self.fall} is lowest under {_named(safest)}, at "
                f"{percent(safest['risk'])}, and highest under {_named(worst)}, at "
                f"{percent(worst['risk'])}."
            )
        if self.is_hunted:
            best = table.loc[table["bag"].idxmax()]
            largest = f"The bag is largest under {_named(best)}, at about {best['bag']:,.0f} a year"
            if worst["risk"]:
                largest += f", with a risk of {percent(best['risk'])}"
            said.append(f"{largest}.")
        if len(self.quotas):
            said.append(self._quotas_in_words())
        if _SHARE in table and table[_SHARE].max() > table[_SHARE].min():
            few, many = (table.loc[i] for i in (table[_SHARE].idxmin(), table[_SHARE].idxmax()))
            said.append(
                f"In the later years the migrant share is highest under {_named(many)}, at "
                f"{percent(many[_SHARE])}, and lowest under {_named(few)}, at "
                f"{percent(few[_SHARE])}."
            )
        small, large = (table.loc[i] for i in (table["herd"].idxmin(), table["herd"].idxmax()))
        if small["herd"] == large["herd"]:
            return [*said, f"Under every option the typical future ends with {small['herd']:,.0f}."]
        return [
            *said,
            f"The typical future ends with {large['herd']:,.0f} {self.species} under "
            f"{_named(large)}, and with {small['herd']:,.0f} under {_named(small)}.",
        ]

    def _quotas_in_words(self) -> str:
        whole = self.quotas[self.quotas["class"] == quotas.ALL].dropna()
        sums = whole.groupby("option", sort=False)[["permits", "expected_bag"]].sum()
        each = [f'{permits:,} under "{option}"' for option, permits in sums["permits"].items()]
        words = f"The first year's quota, in permits, is {in_a_row(each)}."
        if (sums["expected_bag"] < sums["permits"]).any():
            words += " The expected bag is smaller, since not every permit is filled."
        return words

    def cells(self) -> Cells:
        """With the header first."""
        whole, table = "{:,.0f}".format, self.table
        shown: dict[str, Any] = {"herd": (f"herd in year {self.years}", whole)}
        if self.is_hunted:
            shown["first_quota"] = "first year's quota", whole
            shown |= {"first_bag": ("first year's bag", whole), "bag": ("mean bag", whole)}
            shown["bag_cv"] = "variation of the bag", "{:.0%}".format
        else:
            shown[MINIMUM] = "smallest herd", whole
        shown |= {"sex_ratio": ("males for each grown female", "{:.2f}".format)}
        for name in self._shares:
            choice = spoken(name.partition(":")[2])
            shown[name] = f"chose to migrate ({choice})" if choice else "migrant share", percent
        shown["risk"] = f"risk of {self.fall}", percent
        shown = {name: how for name, how in shown.items() if name in table}

        def cell(row: Any, name: str, form: Any) -> str:
            if math.isnan(row[name]):
                return "none"
            low, high = (form(row[name + end]) for end in ("_low", "_high"))
            middle = str(form(row[name]))
            return middle if low == high else f"{middle} ({low} to {high})"

        return [["option", *(header for header, _ in shown.values())]] + [
            [str(row["option"]), *(cell(row, name, form) for name, (_, form) in shown.items())]
            for _, row in table.iterrows()
        ]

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


def _named(row: Any) -> str:
    return f'"{row["option"]}"'
