"""This draws the figures of `fit herd`."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from abm.drawing import COLOURS, MARKERS, Figures, add_legend, literal, new_axes, new_panels
from abm.models.core.words import Words
from abm.text import capital, spoken

_PANELS, _MOST_COLUMNS = 3, 18
_MOST_PARTS, _MOST_COUNTS = 7, 6
_CERTAIN = 1e-6
_LINES = "-", "--", ":"


def herd_figures(herd: pd.DataFrame, counts: Mapping[str, pd.DataFrame]) -> Figures:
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
            for index, (name, rows) in enumerate(list(counts.items())[:_MOST_COUNTS], 1):
                colour = COLOURS[index]
                axes.vlines(rows.index, rows["lower"], rows["upper"], color=colour, lw=1)
                keys += axes.plot(
                    rows["value"], MARKERS[index], color=colour, ms=4, label=literal(spoken(name))
                )
        axes.set_ylim(0)
        add_legend(axes, keys)
        caption = "Medians and 90% intervals, at the census that ends each year."
        if is_total:
            caption += (
                " Each count has its own 90% interval. It may be from another season, and "
                "may miss animals."
            )
        yield figure, caption


def growth_figures(
    growth: pd.DataFrame, rates: Mapping[str, pd.DataFrame], words: Words
) -> Figures:
    """Draw the yearly growth, and then each event's rates."""
    figure, axes = new_axes("Growth", "Factor of growth in the year")
    axes.axhline(1, color="black", lw=0.8)
    _band(axes, growth, COLOURS[0], "growth")
    yield figure, "The median and its 90% interval. Above 1, the herd grew."
    uncertain = [key for key, table in rates.items() if np.ptp(table.to_numpy()) > _CERTAIN]
    for event, keys in itertools.groupby(uncertain, lambda key: key.partition(".rate")[0]):
        figure, axes = new_axes(literal(capital(words.key(f"{event}.rate")), 60), "Rate")
        lines = [
            _band(axes, rates[key], colour, _animals_of(key))
            for key, colour in zip(keys, COLOURS, strict=False)
        ]
        add_legend(axes, lines)
        yield figure, "Medians and 90% intervals, after any effects."


def _animals_of(key: str) -> str:
    """Name the animals that a rate is for."""
    return spoken(key.partition(".rate")[2].strip(".")).replace(".", ", ") or "all"


def treatment_figures(name: str, totals: pd.DataFrame, without: pd.DataFrame) -> Figures:
    """Draw the herd beside what it would have been without a treatment."""
    figure, axes = new_axes(literal(f"With and without {spoken(name)}", 60), "Animals")
    keys = [
        _band(axes, totals, COLOURS[0], "as it was"),
        _band(axes, without, COLOURS[1], "without"),
    ]
    axes.set_ylim(0)
    add_legend(axes, keys)
    yield figure, "Medians and 90% intervals. Both herds have the same good and bad years."


def _band(axes: Axes, table: pd.DataFrame, colour: str, label: str) -> Any:
    axes.fill_between(table.index, table["lower"], table["upper"], color=colour, alpha=0.2, lw=0)
    return axes.plot(table["median"], color=colour, label=literal(label))[0]


def hindcast_figures(forecasts: pd.DataFrame, counts: pd.Series) -> Figures:
    """Draw each forecast beside what was then counted."""
    figure, axes = new_axes(f"Forecasts of {literal(spoken(counts.name))}", "Animals counted")
    axes.vlines(forecasts["year"], forecasts["lower"], forecasts["upper"], color=COLOURS[0])
    keys = axes.plot(
        forecasts["year"], forecasts["median"], "o", color=COLOURS[0], label="forecast"
    )
    keys += axes.plot(
        forecasts["year"],
        forecasts["last_count"],
        "s",
        color=COLOURS[1],
        mfc="white",
        ms=4,
        label="last count",
    )
    keys += axes.plot(counts, "x", color="black", label="counted")
    axes.set_ylim(0)
    add_legend(axes, keys)
    yield (
        figure,
        (
            "Each forecast and its 90% interval use the earlier rows, and the bags and "
            "treatments since."
        ),
    )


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
