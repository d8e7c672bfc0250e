"""Show what a fit found: the past beside a forecast, and the fit's findings and methods."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from abm.drawing import literal
from abm.report.pages import Section
from abm.scenario.fit import Fit

_COUNT_MARKERS = "osD^v"
_COUNT_COLOURS = ("#1C1C1C", "#8C6D31", "#7B4173", "#637939", "#843C39")


def draw_past(axes: Axes, fit: Fit) -> list[Artist]:
    """Draw the fitted history and the counts, up to year 0, and give their keys for a legend."""
    keys: list[Artist] = []
    zero = fit.last_year or 0
    if fit.history:
        years, median, low, high = np.array(sorted(fit.history)).T
        axes.fill_between(years - zero, low, high, color="black", alpha=0.1, lw=0)
        keys += axes.plot(years - zero, median, color="black", lw=1.6, label="fitted history")
    for index, counts in enumerate(each for each in fit.counts if each.values):
        years, values, low, high = np.array(counts.values).T
        colour = _COUNT_COLOURS[index % len(_COUNT_COLOURS)]
        marker = _COUNT_MARKERS[index % len(_COUNT_MARKERS)]
        label = literal(f"counts: {counts.name}", 64)
        axes.vlines(years - zero, low, high, color=colour, lw=0.9, label=label)
        keys += axes.plot(
            years - zero, values, marker, color=colour, mfc="white", ms=4, label=label
        )
    return keys


def past_in_words(fit: Fit) -> str:
    """Say how to read what `draw_past` draws."""
    said = []
    if fit.history:
        said.append("The black line is the fit's median, and its band is a 90% interval.")
    if any(counts.values for counts in fit.counts):
        said.append(
            "The open points are the counts as observed, with 90% error bars. A count that misses "
            "some animals lies below the total."
        )
    return " ".join(said)


def fit_sections(fit: Fit) -> list[Section]:
    """Give the fit's findings, its methods and its priors."""
    sections = []
    if fit.findings:
        sections.append(Section("What the records show", " ".join(fit.findings)))
    methods = [fit.methods] if fit.methods else []
    if fit.data:
        methods.append(f"The records are those of {fit.data}.")
    if fit.last_year is not None:
        methods.append(
            f"The forecast starts from the end of the records for {fit.last_year}, which is year 0 "
            "in the scenario and in the tables beside this page."
        )
    if methods:
        sections.append(Section("Methods", " ".join(methods)))
    if fit.priors:
        sections.append(Section("Priors and estimates", cells=fit.priors))
    return sections
