"""Make the plots and the page of a validation."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from abm.drawing import (
    COLOURS,
    MARKERS,
    THEORY,
    add_legend,
    as_png,
    new_axes,
    theory_key,
)
from abm.report.pages import render, shown_figures
from abm.text import Cells
from analytic.convergence import Comparison

PAGE = "validation.html"
_MOST_POINTS = 40
_DPI = 110


def comparison_figure(comparison: Comparison) -> Figure:
    """Draw the theory's curves, and the agents' means with two standard errors either side."""
    figure, axes = new_axes(comparison.title, comparison.y_label, comparison.x_label)
    keys: list[object] = []
    for index, series in enumerate(comparison.series):
        points = np.array([series.x, series.agents, series.standard_error])
        x, mean, error = points[:, :: points.shape[1] // _MOST_POINTS + 1]
        (line,) = axes.plot(series.x, series.theory, **THEORY, label=f"theory: {series.label}")
        if np.unique(np.asarray(series.x)).size == 1:  # A line through one point is not drawn.
            line.set(marker="_", markersize=30)
        style: dict[str, Any] = {
            "fmt": MARKERS[index],
            "color": COLOURS[index],
            "label": series.label,
        }
        keys.append(axes.errorbar(x, mean, 2 * error, markersize=4, elinewidth=1, **style))
    if comparison.logarithmic:
        axes.set(xscale="log", yscale="log")
    add_legend(axes, [*keys, theory_key()])
    return figure


def write_validation(
    comparisons: Sequence[Comparison], command: str, folder: Path, unchecked: Sequence[str]
) -> None:
    """Write a PNG for each comparison, and one page that holds them all with the verdicts."""
    sections = []
    for comparison in comparisons:
        figure = comparison_figure(comparison)
        stem = re.sub("[^a-z0-9]+", "-", comparison.name)
        (folder / f"{stem}.png").write_bytes(as_png(figure, _DPI))
        figure.set_layout_engine(None)  # It is laid out now, which takes half the time to draw.
        sections.append((*shown_figures([(figure, "")]), _cells(comparison)))
    checks = [check for comparison in comparisons for check in comparison.checks]
    page = render(PAGE, sections=sections, checks=checks, command=command, unchecked=unchecked)
    (folder / PAGE).write_text(page, encoding="utf-8")


def _cells(comparison: Comparison) -> Cells:
    return [["check", "theory", "simulated", "standard error", "bias", "tolerance", "verdict"]] + [
        [
            check.name,
            *(f"{value:.6g}" for value in (check.expected, check.observed)),
            *(f"{value:.3g}" for value in (check.standard_error, check.bias, check.tolerance)),
            "passed" if check.passed else "FAILED",
        ]
        for check in comparison.checks
    ]
