"""This draws the figures of fits to marked animals, some after Reid et al. 2020, Figs. 1-2."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.drawing import (
    COLOURS,
    MARKERS,
    Figures,
    add_legend,
    interval_figure,
    line_style,
    literal,
    new_axes,
)
from analytic.inference.liability.fit import LiabilityFit
from analytic.inference.marked.bootstrap import GoodnessOfFit
from analytic.inference.marked.fits import NUMBERS, Fit, name_of

_MOST_ROWS, _MOST_DOTS = 30, 3000


def fit_figures(fit: Fit, data: pd.DataFrame) -> Figures:
    """Draw the estimates of each parameter, and then a mixture's assignments to classes."""
    unordered = []
    for name, rows in fit.estimates.groupby("parameter", sort=False):
        rows = rows[~rows["status"].isin(["confounded", "no data"])]
        variables = rows.drop(
            columns=["parameter", "status", "at_risk", *NUMBERS], errors="ignore"
        ).dropna(axis=1)
        numeric = [
            column
            for column in variables
            if len(rows) and not isinstance(variables[column].iloc[0], str)
        ]
        title = str(name).replace("_", " ").capitalize()
        if along := max(numeric, key=lambda column: variables[column].nunique(), default=None):
            yield (
                _course(title, rows, along, variables.columns.drop(along).tolist()),
                "Estimates, with 95% intervals.",
            )
        else:
            unordered.append(rows)
    rows = pd.concat(unordered) if unordered else pd.DataFrame()
    for start in range(0, min(len(rows), 4 * _MOST_ROWS), _MOST_ROWS):
        part = rows.iloc[start : start + _MOST_ROWS]
        names = [name_of(row) for _, row in part.iterrows()]
        figure = interval_figure("Estimates", "Probability", names, part["estimate"], part)
        figure.axes[0].set_xlim(-0.02, 1.02)
        yield figure, "Estimates, with 95% intervals."
    if fit.class_probabilities.shape[1] > 1:
        yield from _assignments(fit.class_probabilities, data)


def bootstrap_figure(test: GoodnessOfFit) -> tuple[Figure, str]:
    """Draw the observed deviance among the simulated ones."""
    figure, axes = new_axes(
        "Bootstrap test of fit", "Simulations", "Deviance from the saturated model"
    )
    axes.hist(test.simulated, 25, color=COLOURS[0])
    add_legend(axes, [axes.axvline(test.observed, color=COLOURS[1], linewidth=2, label="observed")])
    return figure, "A model that fits leaves the observed deviance among the simulated ones."


def success_figure(means: pd.DataFrame) -> tuple[Figure, str]:
    """Draw the expected young by class, year and age."""
    figure, axes = new_axes("Breeding success", "Young fledged", "")
    keys = []
    for index, ((year, age), rows) in enumerate(means.groupby(["year", "age"], sort=False)):
        x = np.arange(len(rows)) + 0.12 * (index - 1.5)
        colour = COLOURS[index // 2]
        axes.vlines(x, rows["low"], rows["high"], color=colour)
        keys += axes.plot(
            x, rows["mean"], MARKERS[index % 2], color=colour, label=f"year {year}, {age}"
        )
    axes.set_xticks(range(len(rows)), map(_class_name, rows["class"]))
    axes.set_ylim(bottom=0)
    add_legend(axes, keys)
    return (
        figure,
        "Lines span 95% of the realisations: the doubt about classes, not sampling error.",
    )


def liability_figures(fit: LiabilityFit) -> Figures:
    """Draw the correlation of each kind of pair, and then the yearly shares of migrants."""
    if len(pairs := fit.pairs):
        ends = {"low": pairs["lower"], "high": pairs["upper"]}
        figure = interval_figure(
            "How alike pairs are",
            "Correlation of liability",
            pairs["kind"],
            pairs["correlation"],
            ends,
        )
        axes = figure.axes[0]
        axes.axvline(0, color=COLOURS[3], linewidth=0.8, zorder=1)
        style: dict[str, Any] = {"color": COLOURS[1], "ms": 13, "markeredgewidth": 2, "zorder": 1.5}
        keys = axes.plot([], [], "o-", color=COLOURS[0], ms=5, label="observed")
        keys += axes.plot(pairs["expected"], range(len(pairs)), "|", label="expected", **style)
        add_legend(axes, keys)
        figure.set_figheight(figure.get_figheight() + 0.3)
        caption = (
            "Lines are 95% intervals. The expected values follow from the estimates, if only "
            "additive genes make relatives alike."
        )
        yield figure, caption

    figure, axes = new_axes("Migrants among the records", "Migrant share")
    years = fit.thresholds.groupby("year")[["records", "migrants"]].sum()
    axes.plot(years["migrants"] / years["records"], **line_style(0))
    axes.set_ylim(0, 1)
    yield figure, "Each year has its own threshold, so these changes are not counted as variance."


def _course(title: str, rows: pd.DataFrame, along: str, others: list[str]) -> Figure:
    figure, axes = new_axes(title, "Probability", "Occasion" if along == "time" else literal(along))
    lines = list(rows.groupby(others, sort=False))[: len(COLOURS)] if others else [((), rows)]
    keys = []
    for index, (levels, line) in enumerate(lines):
        line, colour = line.sort_values(along), COLOURS[index]
        x = line[along].to_numpy(float)
        label = ", ".join(map(_class_name, levels))
        if along in ("time", "cohort"):
            x = x + 0.15 * (index - (len(lines) - 1) / 2)
            axes.vlines(x, line["low"], line["high"], color=colour, linewidth=1)
            axes.xaxis.set_major_locator(MaxNLocator(20, integer=True))
        else:
            axes.fill_between(x, line["low"], line["high"], color=colour, alpha=0.2, linewidth=0)
        marker = MARKERS[index] if len(x) < 40 else ""
        keys += axes.plot(
            x, line["estimate"], color=colour, marker=marker, ms=4, linewidth=1, label=label
        )
    axes.set_ylim(-0.02, 1.02)
    if others:
        add_legend(axes, keys, literal(", ".join(others)))
    return figure


def _assignments(chances: pd.DataFrame, data: pd.DataFrame) -> Figures:
    likeliest, sure = chances.to_numpy().argmax(axis=1), chances.max(axis=1).to_numpy()
    animals = data["count"].abs().to_numpy()
    names = list(map(_class_name, chances))
    colours = [COLOURS[index % len(COLOURS)] for index in range(len(names))]
    figure, axes = new_axes(
        "How sure the assignments are", "Animals", "Probability of the likeliest class"
    )
    parts = [likeliest == index for index in range(len(names))]
    bars: Any = axes.hist(
        [np.minimum(sure[part], 1) for part in parts], np.linspace(0.3, 1, 15).tolist(),
        weights=[animals[part] for part in parts], stacked=True, color=colours, label=names,
    )[2]  # fmt: skip
    add_legend(axes, [bar[0] for bar in bars])
    yield figure, f"{animals[sure >= 0.95].sum() / animals.sum():.0%} of the animals reach 0.95."

    figure, axes = new_axes(
        "Histories and their classes", "Sightings", "Last sighting before the final occasion"
    )
    _draw_histories(axes, data["history"].iloc[:_MOST_DOTS], likeliest[:_MOST_DOTS], names, colours)
    yield figure, "Each dot is a row of the data, shaken a little so that all show."


def _draw_histories(
    axes: Axes, histories: pd.Series, classes: Any, names: list[str], colours: list[str]
) -> None:
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, (2, len(histories)))
    last = histories.str[:-1].str.rstrip("0.").str.len().to_numpy() + jitter[0]
    sightings = histories.str.count("[^0.]").to_numpy() + jitter[1]
    keys = []
    for index, name in enumerate(names):
        style: dict[str, Any] = {"color": colours[index], "ms": 4, "alpha": 0.7, "label": name}
        keys += axes.plot(
            last[classes == index],
            sightings[classes == index],
            MARKERS[index % len(MARKERS)],
            **style,
        )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    add_legend(axes, keys, "class")


def _class_name(name: object) -> str:
    return literal(str(name).replace("_", " "))
