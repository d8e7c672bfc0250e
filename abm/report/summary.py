"""Put a study's summary into text, for the terminal and the report."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from abm.models.core.theory import CHOSEN_SHARE
from abm.models.core.words import Words
from abm.runs.tables import EXTINCT, EXTINCTION_YEAR, FLOOR_REACHED, POINT, RISKS
from abm.scenario import writing
from abm.scenario.calendar import Calendar
from abm.text import Cells, counted, ends, percent, places_for, spoken

SWEEP_KEY = "Brackets hold 95% intervals. Differences are paired by replicate."
_HEADLINES = ("total", "migrant_share", "yield", EXTINCT)


def run_table(summary: pd.DataFrame) -> pd.DataFrame:
    """Give the means of a run, by outcome. Those of a hunt that never took place are left out."""
    table = summary.set_index("outcome").rename_axis(None)
    unhunted = table.index.isin(["yield", "bag"]) & (table["mean"] == 0)
    return table.loc[
        ~table.index.isin([*RISKS, FLOOR_REACHED]) & ~unhunted,
        ["mean", "low", "high", "theory", "difference"],
    ]


def _in_short(outcome: str) -> str:
    if outcome.startswith(CHOSEN_SHARE):
        return f"share that chose to migrate ({spoken(outcome.removeprefix(CHOSEN_SHARE))})"
    return spoken(outcome)


def run_cells(
    summary: pd.DataFrame, inputs: dict[str, float], named: Callable[[str], str] = _in_short
) -> Cells:
    """Lay out a run's means as a table. `inputs` are the scenario's own rates, by outcome."""
    cells = [["", "simulated", "95% interval", "theory", "difference", "rate as given"]]
    for outcome, row in run_table(summary).iterrows():
        places = digits(row["mean"], row["theory"]) if row.drop("difference").any() else 0
        places = places_for(row["low"], row["high"], places)
        cells.append(
            [
                named(outcome),
                _estimate(row, "mean", places),
                interval(row, places),
                number(row["theory"], places),
                number(row["difference"], places, "+"),
                number(inputs.get(outcome, math.nan), 3),
            ]
        )
    filled = [column for column in zip(*cells, strict=True) if any(column[1:])]
    return list(map(list, zip(*filled, strict=True)))


def extinction_line(summary: pd.DataFrame, words: Words) -> str:
    """Say how many of a run's replicates fell below the floor, and when."""
    by_outcome = summary.set_index("outcome")
    risk = by_outcome.loc[EXTINCT]
    year = by_outcome.loc[EXTINCTION_YEAR]
    what = f"Replicates that {words.fell}"
    when = f", on average in {words.calendar.mean_year(year['mean'])}" if year["n"] else ""
    return f"{what}: {year['n']:,.0f} of {risk['n']:,.0f} (95% interval {interval(risk, 3)}){when}"


def risk_line(summary: pd.DataFrame, words: Words) -> str:
    """Say how small the risk is, if no replicate of a sweep fell below the floor.

    Otherwise give no text, since the risk then has a table.
    """
    risks = summary[summary["outcome"] == EXTINCT]
    if risks["mean"].any():
        return ""
    most = percent(risks["high"].max())
    return f"No replicate {words.fell}, so in each setting that risk is probably under {most}."


def when_they_fell(summary: pd.DataFrame, calendar: Calendar, fall: str, each: str) -> list[str]:
    """Give a sentence on when a study's replicates fell below the floor, if any did.

    The word `each` is what the study's settings are called.
    """
    years = rows_of_outcome(summary, EXTINCTION_YEAR)["mean"].dropna()
    if years.empty:
        return []
    first, last = calendar.mean_year(years.min()), calendar.mean_year(years.max())
    when = f"in {first}" if first == last else f"from {first} to {last}, depending on the {each}"
    return [f"Where it happens, {fall} comes on average {when}."]


def headlines(summary: pd.DataFrame, also: list[str]) -> list[str]:
    """Name the outcomes to show first: those asked for, and the usual ones unless all zero."""
    seen = set(summary.loc[summary["mean"].fillna(0) != 0, "outcome"]) | {"total"}
    usual = [name for name in _HEADLINES if name in seen]
    chosen = sorted(name for name in seen if name.startswith(CHOSEN_SHARE))
    return list(dict.fromkeys([*also, *usual[:1], *chosen, *usual[1:]]))


def sweep_cells(
    design: pd.DataFrame,
    summary: pd.DataFrame,
    differences: pd.DataFrame,
    outcome: str,
    words: Words,
) -> Cells:
    """Lay out one outcome in each setting of `design`, with 95% intervals in brackets."""
    rows = rows_of_outcome(summary, outcome)
    gaps = rows_of_outcome(differences, outcome)
    places = digits(*rows["mean"])
    has_theory = bool(rows["theory"].notna().any())
    baselines = gaps["baseline"].unique()
    named = f"setting {baselines[0]}" if len(baselines) == 1 else "its baseline"
    header = ["setting", *design.columns[1:], words.outcome(outcome)]
    if has_theory:
        header.append("theory")
    if len(gaps):
        header.append(f"difference from {named}")
    cells = [header]
    for point, *values in design.itertuples(index=False):
        row = rows.loc[point]
        line = [str(point), *map(shown, values), _with_interval(row, "mean", places)]
        gap = "baseline"
        if point in gaps.index:
            gap = _with_interval(gaps.loc[point], "difference", places, "+")
            if len(baselines) > 1:
                gap += f" from setting {gaps.at[point, 'baseline']}"
        if has_theory:
            line.append(number(row["theory"], places))
        if len(gaps):
            line.append(gap)
        cells.append(line)
    return cells


def rows_of_outcome(table: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Give one outcome's rows of a summary or of a table of differences, by point."""
    return table[table["outcome"] == outcome].set_index(POINT)


def _with_interval(row: Any, column: str, places: int, sign: str = "") -> str:
    places = places_for(row["low"], row["high"], places)
    brackets = "" if math.isnan(row["low"]) else f" ({interval(row, places)})"
    return (number(row[column], places, sign) or "none") + brackets


def heading(
    first_year: int | None, last_year: int | None, replicates: int, calendar: Calendar
) -> str:
    """Say what was averaged. The years are `None` where they differ between points."""
    if first_year is None or last_year is None:
        years = "the later years"
    else:
        years = calendar.span(first_year, last_year)
    return f"Mean of {years}, {counted(replicates, 'replicate')}"


def shown(value: Any) -> str:
    """Write one of a design's values as text."""
    if isinstance(value, float):
        return "" if math.isnan(value) else writing.shown(float(value))
    return str(value)


def digits(*values: float) -> int:
    """Give the number of decimal places that suits numbers of this size."""
    return 1 if any(abs(value) >= 10 for value in values) else 3


def number(value: float, places: int, sign: str = "") -> str:
    """Write a number to so many decimal places, or leave a blank where it is NaN."""
    return "" if math.isnan(value) else f"{value:{sign}z,.{places}f}"


def interval(row: Any, places: int) -> str:
    """Write the interval from a row's `low` to its `high`."""
    if math.isnan(row["low"]):
        return "" if math.isnan(row.get("mean", 0)) else "needs 2 replicates"
    return ends(row["low"], row["high"], f"z,.{places}f")


def _estimate(row: Any, column: str, places: int) -> str:
    return number(row[column], places) or "none"
