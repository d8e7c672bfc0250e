"""Say in a few sentences what a study of named options found, and call a tie a tie."""

from collections.abc import Callable

import pandas as pd

from abm.report import quotas, ties
from abm.report.decision import IF_RECENT
from abm.report.options import Options
from abm.report.settings import under
from abm.report.summary import when_they_fell
from abm.runs.tables import EXTINCT
from abm.text import capital, counted, in_a_row, percent

_SHARE = "migrant_share"
_TOO_FEW = "these futures are too few to show that the options differ in it"


def option_sentences(options: Options) -> list[str]:
    """Say what was compared, what came of it, and how sure that is."""
    table = options.table
    said = [_study(options), _risk(options)]
    if options.recent_risks is not None:
        said.append(_recent_risk(table))
    said += when_they_fell(options.summary, options.calendar, options.fall, "option")
    if options.is_hunted:
        said.append(_bag(options))
    if len(options.quotas):
        said.append(_quotas(options))
    if _SHARE in table and table[_SHARE].max() > table[_SHARE].min():
        said.append(_migrants(options))
    said.append(_herd(options))
    return said


def _study(options: Options) -> str:
    futures = int(options.summary["n"].max())
    start = options.futures["herd"].xs(options.first_year - 1, level="year").median()
    length = counted(options.years - options.first_year + 1, "year")
    if options.calendar.zero is not None:
        length += f" ({options.calendar.span(options.first_year, options.years)})"
    return (
        f"This study compares {counted(len(options.table), 'option')} over {length}, starting from "
        f"about {start:,.0f} {options.species}. Each was simulated in {futures:,} possible "
        "futures, or replicates."
    )


def _risk(options: Options) -> str:
    table = options.table
    fall = options.fall
    if options.calendar.zero is not None:
        fall += f" by {options.calendar.year(options.years)}"
    if not table["risk"].any():
        return (
            f"No future under any option led to {fall}, so that risk is probably under "
            f"{percent(table['risk_high'].max())}."
        )
    if table["risk"].nunique() == 1:
        return f"The risk of {fall} is {percent(table['risk'].max())} under every option."
    falls = ties.by_replicate(options.outcomes, EXTINCT)
    safest, worst = _ends(table, "risk", falls, is_chance=True)
    if len(safest) == len(table):
        return f"The risk of {fall} is {_range(table['risk'], percent)}, and {_TOO_FEW}."
    return (
        f"The risk of {fall} is lowest {_named(safest, 'risk')}, at "
        f"{_range(safest['risk'], percent)}, and highest {_named(worst, 'risk')}, at "
        f"{_range(worst['risk'], percent)}."
    )


def _recent_risk(table: pd.DataFrame) -> str:
    by_risk = table.groupby(table["recent_risk"].map(percent), sort=False)["option"]
    each = [f"{risk} {under(list(names))}" for risk, names in by_risk]
    if len(each) == 1:
        each = [f"{percent(table['recent_risk'].max())} under every option"]
    return f"{capital(IF_RECENT)}, it is {'; '.join(each)}."


def _bag(options: Options) -> str:
    _, best = _ends(options.table, "bag", options.by_future["bag"].unstack("replicate"))
    words = f"The bag is largest {_named(best, 'bag')}, at about {_range(best['bag'])} a year"
    if options.table["risk"].any():
        words += f", with a risk of {_range(best['risk'], percent)}"
    return f"{words}."


def _migrants(options: Options) -> str:
    table = options.table
    few, many = _ends(table, _SHARE, ties.by_replicate(options.outcomes, _SHARE))
    lead = "In the later years the migrant share is"
    if len(many) == len(table):
        return f"{lead} {_range(table[_SHARE], percent)}, and {_TOO_FEW}."
    return (
        f"{lead} highest {_named(many, _SHARE)}, at {_range(many[_SHARE], percent)}, and lowest "
        f"{_named(few, _SHARE)}, at {_range(few[_SHARE], percent)}."
    )


def _herd(options: Options) -> str:
    table = options.table
    if table["herd"].nunique() == 1:
        return f"Under every option the typical future ends with {_range(table['herd'])}."
    small, large = _ends(table, "herd", options.by_future["herd"].unstack("replicate"))
    lead = f"The typical future ends with {_range(large['herd'])} {options.species}"
    if len(large) == len(table):
        return f"{lead}, and {_TOO_FEW}."
    return (
        f"{lead} {_named(large, 'herd')}, and with {_range(small['herd'])} {_named(small, 'herd')}."
    )


def _quotas(options: Options) -> str:
    whole = options.quotas[options.quotas["class"] == quotas.ALL].dropna()
    sums = whole.groupby("option", sort=False)[["permits", "expected_bag"]].sum()
    each = [f"{permits:,} {under([option])}" for option, permits in sums["permits"].items()]
    words = f"The {options.first_years} quota, in permits, is {in_a_row(each)}."
    if (sums["expected_bag"] < sums["permits"]).any():
        words += " The expected bag is smaller, since not every permit is filled."
    return words


def _ends(
    table: pd.DataFrame, column: str, values: pd.DataFrame, *, is_chance: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the rows of the options that tie for the lowest in a column, and for the highest."""
    lowest = ties.lowest(table[column], values, is_chance=is_chance)
    highest = ties.highest(table[column], values, is_chance=is_chance)
    return table.loc[sorted(lowest)], table.loc[sorted(highest)]


def _named(rows: pd.DataFrame, column: str) -> str:
    names = under(list(rows["option"]))
    if len(rows) == 1:
        return names
    if rows[column].nunique() == 1:
        return f"{names}, which tie"
    return f"{names}, which cannot be told apart"


def _range(values: pd.Series, form: Callable[[float], str] = "{:,.0f}".format) -> str:
    low, high = form(values.min()), form(values.max())
    return low if low == high else f"{low} to {high}"
