"""This draws the figures of `fit herd`."""

from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator

from abm.drawing import COLOURS, MARKERS, Figures, add_legend, literal, new_axes, new_panels
from abm.text import spoken

_PANELS, _MOST_COLUMNS = 3, 18
_MOST_PARTS, _MOST_COUNTS = 7, 6
_LINES = "-", "--", ":"


def herd_figures(herd: pd.DataFrame, counts: pd.DataFrame) -> Figures:
    """Draw the estimated total beside the counts, and then each class and sex."""
    groups = list(herd.groupby("animals", sort=False))
    whole, parts = groups[:1], groups[1 : 1 + _MOST_PARTS]
    for title, shown in (("The herd and its counts", whole), ("Its parts", parts)):
        if not shown:
            continue
        figure, axes = new_axes(title, "Animals")
        keys = list[Any]()
        for colour, (name, rows) in zip(COLOURS, shown, strict=False):
            axes.fill_between(
                rows["year"], rows["low"], rows["high"], color=colour, alpha=0.2, lw=0
            )
            keys += axes.plot(
                rows["year"],
                rows["median"],
                color=colour,
                ls=_LINES[len(keys) % len(_LINES)],
                label=literal(spoken(name)),
            )
        is_total = shown[0][0] == "total"
        if is_total:
            columns = counts.dropna(axis=1, how="all").columns[:_MOST_COUNTS]
            for index, name in enumerate(columns, 1):
                keys += axes.plot(
                    counts[name],
                    MARKERS[index],
                    color=COLOURS[index],
                    ms=4,
                    label=literal(spoken(name)),
                )
        axes.set_ylim(0)
        add_legend(axes, keys)
        caption = "Medians and 90% intervals, at the census that ends each year."
        if is_total:
            caption += " A count may be from another season, and may miss animals."
        yield figure, caption


def hindcast_figures(forecasts: pd.DataFrame, counts: pd.Series) -> Figures:
    """Draw each forecast beside what was then counted."""
    figure, axes = new_axes(f"Forecasts of {literal(spoken(counts.name))}", "Animals counted")
    axes.vlines(forecasts["year"], forecasts["lower"], forecasts["upper"], color=COLOURS[0])
    keys = axes.plot(
        forecasts["year"], forecasts["median"], "o", color=COLOURS[0], label="forecast"
    )
    keys += axes.plot(counts, "x", color="black", label="counted")
    axes.set_ylim(0)
    add_legend(axes, keys)
    yield figure, "Each forecast and its 90% interval use the earlier years and that year's bag."


def survey_figures(surveys: pd.DataFrame) -> Figures:
    """Draw the ratio of each survey column to what the model expected of it."""
    columns = list(surveys.groupby("column", sort=False))[:_MOST_COLUMNS]
    for start in range(0, len(columns), _PANELS):
        shown = columns[start : start + _PANELS]
        figure, panels = new_panels("", "Observed over expected", len(shown))
        title = "How well the model expects each survey"
        if start:
            title += ", continued"
        figure.suptitle(title, x=0.01, ha="left")
        figure.set_figheight(2.8)
        for axes, (name, rows) in zip(panels, shown, strict=True):
            axes.axhline(1, color="black", lw=0.8)
            axes.plot(
                rows["year"], rows["observed"] / rows["expected"], "o", color=COLOURS[0], ms=4
            )
            axes.set_title(literal(spoken(name), 24), fontsize=9)
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        yield figure, "A long run of points on one side of the line shows what the model lacks."
