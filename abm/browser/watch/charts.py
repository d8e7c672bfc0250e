"""Draw the dashboard's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.browser.watch.snapshot import Histogram, Snapshot
from abm.browser.watch.theory import Theory
from abm.drawing import GROUP_COLOURS, THEORY, TOTAL_COLOUR, literal, mark_changes, new_axes
from abm.text import capital, spoken

_KEPT_OPACITY = 0.35


def colour_of(group: int, groups: int) -> str:
    """Give a group's colour. Too many groups share one, and their places tell them apart."""
    return GROUP_COLOURS[group if groups <= len(GROUP_COLOURS) else 0]


def series_colours(names: tuple[str, ...]) -> dict[str, str]:
    """Give each census column a colour. One that counts a group has the colour of its dots."""
    return {
        name: TOTAL_COLOUR if name == "total" else GROUP_COLOURS[index]
        for index, name in enumerate(names)
    }


def course_figure(
    now: Snapshot, colours: Mapping[str, str], unit: str, theory: Theory, kept: pd.DataFrame | None
) -> Figure:
    """Draw census columns with their theory, and those of any kept setting as broad, pale lines."""
    figure, axes = _small_axes("Year", unit)
    for name, colour in colours.items():
        if kept is not None and name in kept:
            axes.plot(kept[name], color=colour, lw=5, alpha=_KEPT_OPACITY, solid_capstyle="round")
        axes.plot(now.census[name], color=colour, lw=2, marker="o", ms=4, markevery=[-1])
        if name in theory.curves:
            axes.plot(theory.curves[name], **THEORY)
    axes.set(xlim=(0, max(theory.horizon, 1) * 1.01), ylim=(0, max(axes.get_ylim()[1], 1)))
    mark_changes(figure, now.scenario.spans_of_changes())
    axes.legend([], []).remove()  # The table under the figure is its legend.
    return figure


def histogram_figure(histogram: Histogram) -> Figure:
    """Draw a histogram with its groups stacked."""
    trait, edges, counts, thresholds = histogram
    title = "Age (years)" if trait == "age" else literal(capital(spoken(trait)))
    figure, axes = _small_axes(title)
    layers = counts if len(counts) <= len(GROUP_COLOURS) else counts.sum(axis=0, keepdims=True)
    tops = np.cumsum(layers, axis=0)
    for top, layer, colour in zip(tops, layers, GROUP_COLOURS, strict=False):
        axes.stairs(top, edges, baseline=top - layer, fill=True, color=colour, lw=0)
    for index, (name, value) in enumerate(thresholds.items()):
        side = "right" if index < len(thresholds) - 1 else "left"
        axes.axvline(value, color="black", linewidth=1.2)
        axes.text(value, 0.99, f" {name} ", transform=axes.get_xaxis_transform(), ha=side, va="top")
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, max(tops.max(), 1) * 1.15))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return figure


def _small_axes(x_label: str, y_label: str = "Animals") -> tuple[Figure, Axes]:
    """Make small axes with fixed margins.

    These hold the axes still from year to year, and halve the time to draw.
    """
    figure, axes = new_axes("", y_label, x_label)
    figure.set_layout_engine(None)
    figure.set_size_inches(5.2, 2.9)
    axes.set_position((0.17, 0.16, 0.8, 0.81))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return figure, axes
