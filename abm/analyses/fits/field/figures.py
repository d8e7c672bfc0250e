"""This draws the figures of fits to counts, tracks and habitat."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.drawing import (
    COLOURS,
    MARKERS,
    WIDTH,
    Figures,
    add_legend,
    interval_figure,
    literal,
    new_axes,
)
from abm.text import spoken
from analytic.inference.counts.forecasts import TOTAL

_MOST_UNITS = 24
_CELLS_SHOWN = 5000
_HEADROOM = 4
"""The band of a forecast from few counts reaches millions, and would flatten all else."""


def abundance_figures(abundance: pd.DataFrame, forecast: pd.DataFrame) -> Figures:
    """Draw each unit's counts, its abundance and its forecast."""
    units = list(abundance["unit"].unique())
    shown = sorted(units, key=lambda unit: unit != TOTAL)[:_MOST_UNITS]
    columns = min(len(shown), 2)
    rows = math.ceil(len(shown) / columns)
    height = 1.6 + 1.7 * rows
    if rows == 1:
        height += 1
    figure = Figure(figsize=(WIDTH, height), dpi=110, layout="constrained")
    figure.suptitle("Abundance and forecast")
    for index, unit in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1)
        keys: list[Any] = []
        for table, colour, label in (
            (abundance, COLOURS[0], "abundance"),
            (forecast, COLOURS[1], "forecast"),
        ):
            part = table[table["unit"] == unit]
            axes.fill_between(
                part["year"], part["low"], part["high"], color=colour, alpha=0.25, linewidth=0
            )
            keys += axes.plot(part["year"], part["median"], color=colour, label=label)
        counts = abundance[abundance["unit"] == unit]
        keys += axes.plot(counts["year"], counts["count"], "ko", ms=3, label="count")
        axes.set_title(literal(unit) if len(units) > 1 else "", fontsize=10)
        reach = max(counts["high"].max(), forecast.loc[forecast["unit"] == unit, "median"].max())
        axes.set_ylim(0, min(axes.get_ylim()[1], _HEADROOM * reach))
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        if index >= len(shown) - columns:
            axes.set_xlabel("Year")
        if index % columns == 0:
            axes.set_ylabel("Animals")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    caption = "Medians, with 95% of the posterior. A wide forecast runs off the top."
    if len(units) > len(shown):
        caption += f" These are the first {len(shown)} of {len(units)} panels."
    yield figure, caption


def effect_figures(estimates: pd.DataFrame) -> Figures:
    """Draw the parameters of growth, with their intervals."""
    rows = estimates[~estimates.index.str.startswith("detection:")]
    figure = interval_figure(
        "Effects", "Effect on log growth", rows.index.map(spoken), rows["mean"], rows
    )
    figure.axes[0].axvline(0, color="#999999", linewidth=1)
    yield (
        figure,
        "Means and 95% intervals. Covariates are in SDs; with interactions, their own effect "
        "is that at N = 1.",
    )


def response_figures(curves: pd.DataFrame) -> Figures:
    """Draw growth against each covariate, in a small unit and a large one."""
    for name, both in curves.groupby("covariate", sort=False):
        words = literal(str(name).replace("_", " "))
        figure, axes = new_axes(
            f"Growth against {words}", "Yearly growth (lambda)", "SDs from its mean"
        )
        keys: list[Any] = []
        for index, (size, rows) in enumerate(both.groupby("animals")):
            style: dict[str, Any] = {"color": COLOURS[index], "linestyle": ("--", "-")[index]}
            keys += axes.plot(rows["score"], rows["median"], label=f"{size:,.0f} animals", **style)
            axes.fill_between(
                rows["score"], rows["low"], rows["high"], color=COLOURS[index], alpha=0.15, lw=0
            )
        axes.axhline(1, color="#999999", linewidth=1)
        add_legend(axes, keys)
        yield (
            figure,
            "A year's growth in a unit at the 2.5% and the 97.5% quantile of abundance, after the "
            f"median harvest of {both['harvest'].iloc[0]:g} animals. Bands are 95% intervals.",
        )


def track_figures(
    animals: pd.DataFrame, in_degrees: bool, distance: float, overlap: float
) -> Figures:
    """Draw the map of seasonal centres, and the two criteria against each other."""
    if animals.empty:
        return
    yield (
        _map_of_centres(animals, in_degrees),
        "A line joins the centres of each animal-year. Migrants are by distance.",
    )

    figure, axes = new_axes("The two criteria", "Overlap", "Distance between centres, km")
    axes.plot(animals["distance_km"], animals["overlap"], "o", color=COLOURS[0], alpha=0.7)
    axes.axvline(distance, color="black", linewidth=1)
    axes.axhline(overlap, color="black", linewidth=1)
    yield (
        figure,
        "The lines are the cut-offs. The criteria agree at the upper left and the lower right.",
    )


def _map_of_centres(animals: pd.DataFrame, in_degrees: bool) -> Figure:
    labels = ("Latitude", "Longitude") if in_degrees else ("Northing, km", "Easting, km")
    figure, axes = new_axes("Seasonal centres", *labels)
    unit = 1 if in_degrees else 1000
    xs, ys = (animals[[f"winter_{axis}", f"summer_{axis}"]].to_numpy().T / unit for axis in "xy")
    if in_degrees and np.ptp(xs) > 180 > np.ptp(xs % 360):  # The animals straddle longitude 180.
        xs = xs % 360
    moved = animals["migrant_by_distance"].to_numpy()
    keys = []
    for label, chosen, colour in (("migrant", moved, COLOURS[1]), ("resident", ~moved, COLOURS[3])):
        lines = axes.plot(xs[:, chosen], ys[:, chosen], color=colour, linewidth=0.8, label=label)
        keys += lines[:1]
    for index, (season, colour) in enumerate((("winter", COLOURS[0]), ("summer", COLOURS[2]))):
        keys += axes.plot(xs[index], ys[index], MARKERS[index], color=colour, ms=5, label=season)
    aspect = 1 / max(math.cos(math.radians(ys.mean())), 0.05) if in_degrees else 1
    axes.set_aspect(aspect, "datalim")
    add_legend(axes, keys)
    return figure


def habitat_figures(
    validations: Mapping[str, pd.DataFrame], cells: Any, units: Any, line: Any, shares: Any
) -> Figures:
    """Draw the validation, ranges, harvest and migrant shares, as far as the data go."""
    scores = {
        season: table["spearman"].dropna().to_numpy(float) for season, table in validations.items()
    }
    if any(map(len, scores.values())):
        figure, axes = new_axes("Leaving one animal out", "Spearman's correlation", "")
        axes.boxplot(list(scores.values()), tick_labels=list(scores))
        yield figure, "Between each animal's use and that predicted without it, over ten bins."
    if cells is not None:
        figure, axes = new_axes(
            "Lowland and highland", "Chance of use in summer", "Chance of use in winter"
        )
        keys = []
        for index, side in enumerate(("lowland", "highland")):
            part = cells.iloc[:: len(cells) // _CELLS_SHOWN + 1].query(f"range == '{side}'")
            keys += axes.plot(
                part["winter"],
                part["summer"],
                MARKERS[index],
                color=COLOURS[index],
                ms=3,
                alpha=0.5,
                label=side,
            )
        add_legend(axes, keys)
        yield figure, f"Up to {_CELLS_SHOWN:,} of the cells."
    if units is not None:
        figure, axes = new_axes("Harvest and habitat", "Harvest", "Summer suitability")
        ends = units["suitability"].agg(["min", "max"]).to_numpy()
        axes.loglog(units["suitability"], units["harvest"], "o", color=COLOURS[0])
        axes.loglog(ends, math.exp(line["intercept"]) * ends ** line["slope"], color="black")
        yield figure, "Each dot is a unit, and the line is the regression."
    if shares is not None:
        figure, axes = new_axes("Migrant shares", "Observed", "Predicted by Eq. S3")
        axes.scatter(
            shares["share"], shares["observed"], 200 * shares["animals"] / shares["animals"].max()
        )
        axes.plot([0, 1], [0, 1], color="black", linewidth=1)
        yield figure, "Each dot is a population, as large as its sample. The line is equality."
