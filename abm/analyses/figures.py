"""This makes the pages of the analyses that search or sweep a scenario's keys."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.analyses.indices import Experiment
from abm.analyses.observations import Observations
from abm.drawing import (
    COLOURS,
    MARKERS,
    Figures,
    add_legend,
    line_style,
    literal,
    new_axes,
    new_panels,
    wrapped,
)
from abm.models.core.words import Words, without_unit
from abm.report.pages import Section
from abm.runs.design import Span
from abm.text import Cells, capital, ends, spoken

_PANELS, _MOST_LINES = 3, 10
_MEANINGS = {
    "sobol": "First order is the share of the variance of the expected outcome that a parameter "
    "explains alone; total adds its interactions.",
    "morris": "mu star is the mean size of a parameter's effect over its whole range, mu its mean "
    "with signs, and sigma its spread, which shows curvature or interactions.",
}


def sensitivity_sections(
    estimates: pd.DataFrame, experiment: Experiment, cells: Cells, words: Words
) -> list[Section]:
    """Give the report's sections: a figure for each outcome, the indices and the ranges."""
    figures = [
        (_index_figure(str(name), rows, words), "Bars are estimates, with 95% bootstrap intervals.")
        for name, rows in estimates.groupby("outcome", sort=False)
    ]
    noise = " The noise share is that of one replicate's variance which no parameter explains."
    ranges = [
        [capital(words.key(key)), f"{span.low:g}", f"{span.high:g}", "log" if span.log else "even"]
        for key, span in experiment.spans.items()
    ]
    named = [cells[0]] + [
        [capital(words.key(key)) if key in experiment.spans else key, *rest]
        for key, *rest in cells[1:]
    ]
    return [
        Section("Indices", _MEANINGS[experiment.method] + noise, figures, named),
        Section("Ranges", cells=[["parameter", "low", "high", "scale"], *ranges]),
    ]


def _index_figure(outcome: str, rows: pd.DataFrame, words: Words) -> Figure:
    rows = rows[rows["measure"].isin(["first_order", "total", "mu_star", "sigma"])]
    is_share = "total" in set(rows["measure"])
    figure, axes = new_axes(
        wrapped(f"Sensitivity of the {without_unit(words.outcome(outcome))}"),
        "",
        "Share of variance" if is_share else "Effect",
    )
    names = list(dict.fromkeys(rows["parameter"]))
    keys: list[Any] = []
    for index, (measure, part) in enumerate(rows.groupby("measure", sort=False)):
        y = np.arange(len(names)) + 0.36 * index - 0.18
        keys.append(
            axes.barh(y, part["estimate"], 0.34, color=COLOURS[index], label=spoken(measure))
        )
        axes.hlines(y, part["low"], part["high"], color="#333333", linewidth=1)
        marks = axes.plot(part["theory"], y, "D", color="white", mec="black", ms=5, label="theory")
    axes.set_yticks(
        range(len(names)), [wrapped(capital(words.key(name)), 24) for name in names], fontsize=9
    )
    axes.invert_yaxis()
    axes.grid(visible=False)
    figure.set_figheight(max(3, 1.2 + 0.5 * len(names)))
    has_theory = rows["theory"].notna().any()
    add_legend(axes, keys + marks if has_theory else keys)
    return figure


def calibration_sections(
    draws: pd.DataFrame,
    priors: dict[str, Span],
    data: Observations,
    simulated: Any,
    cells: Cells,
    words: Words,
) -> list[Section]:
    """Give the report's sections: the posterior, and the data beside the simulations kept."""
    figures = _posterior_figures(draws, list(priors), words)
    named = [cells[0]] + [[capital(words.key(key)), *rest] for key, *rest in cells[1:]]
    return [Section("Parameters", "", figures, named), _fit_section(data, simulated, words)]


def _posterior_figures(
    draws: pd.DataFrame, keys: list[str], words: Words
) -> list[tuple[Figure, str]]:
    figures = []
    for start in range(0, len(keys), _PANELS):
        shown = keys[start : start + _PANELS]
        figure, panels = new_panels(
            "The values that fit the data", "Draws of the posterior", len(shown)
        )
        for axes, key in zip(panels, shown, strict=True):
            axes.hist(draws[key], 20, color=COLOURS[0])
            axes.set_xlabel(wrapped(capital(words.key(key)), 66 // len(shown)), fontsize=9)
            axes.xaxis.set_major_locator(MaxNLocator(4))
        figures.append(
            (figure, "Use whole rows of posterior.csv: the parameters may be correlated.")
        )
    return figures


def _fit_section(data: Observations, simulated: Any, words: Words) -> Section:
    lows, highs = np.quantile(simulated, [0.025, 0.975], axis=0)
    years = data.counts.index + data.year_zero
    figures = []
    if len(years):
        figure, axes = new_axes(
            "Counts and simulations", wrapped(capital(words.outcome(data.counted)))
        )
        limits = lows[: len(years)], highs[: len(years)]
        band = axes.vlines(
            years, *limits, color=COLOURS[6], linewidth=4, label="95% of simulations"
        )
        add_legend(axes, [*axes.plot(years, data.counts, "ko", ms=4, label="counted"), band])
        figures.append((figure, "Those that were kept, before their correction by regression."))
    shares = list(zip(data.names, data.observed, lows, highs, strict=True))[len(years) :]
    table = [
        [spoken(name), f"{observed:.3f}", ends(low, high, ".3f")]
        for name, observed, low, high in shares
    ]
    if table:
        table.insert(0, ["", "observed", "95% of simulations"])
    return Section("Fit", "", figures, table)


def harvest_sections(
    estimates: pd.DataFrame,
    tried: pd.DataFrame,
    labels: dict[str, str],
    goal: str,
    limit: float,
    cells: Cells,
) -> list[Section]:
    """Give the report's sections, which show the chosen harvest among those tried.

    `labels` has the words for what was varied.
    """
    levers = list(labels)
    yields = f"{capital(goal)} (animals a year)"
    axis_labels = {name: wrapped(capital(words)) for name, words in labels.items()} | {
        "mean": yields
    }
    marked = estimates.dropna(subset="risk")
    height = levers[1] if len(levers) > 1 else "mean"
    figures = []
    for title, x, y, x_label, y_label in (
        ("Harvests tried", levers[0], height, axis_labels[levers[0]], axis_labels[height]),
        (f"{capital(goal)} against risk", "risk", "mean", "Risk", yields),
    ):
        figure, axes = new_axes(title, y_label, x_label)
        safe, unsafe = tried[tried["risk"] <= limit], tried[tried["risk"] > limit]
        keys: list[Any] = axes.plot(
            unsafe[x], unsafe[y], "x", color=COLOURS[3], ms=4, label="over the limit"
        )
        dots = axes.scatter(safe[x], safe[y], 18, safe["mean"])
        for index, (_, row) in enumerate(marked.iterrows()):
            style: dict[str, Any] = {
                "mfc": "none",
                "mew": 2,
                "ms": 12,
                "color": COLOURS[1 + 3 * index],
            }
            keys += axes.plot(row[x], row[y], MARKERS[index], label=row["harvest"], **style)
        if x == "risk":
            keys.append(axes.axvline(limit, color="black", linewidth=1, label="the limit"))
        elif len(safe):
            figure.colorbar(dots, location="bottom", aspect=50, shrink=0.6, label=f"Mean {goal}")
        add_legend(axes, keys)
        figures.append(
            (
                figure,
                "Each mark is a mean of replicates. The search uses few, so its own are rough.",
            )
        )
    return [Section("The harvest", cells=cells), Section("The search", figures=figures)]


def theory_figures(design: pd.DataFrame, answers: pd.DataFrame) -> Figures:
    """Draw each answer against the first numeric key, with a line for each setting of the rest."""
    settings = design.drop(columns="point")
    numeric = [key for key in settings.select_dtypes("number") if settings[key].nunique() > 1]
    across = numeric[0] if numeric and design[numeric[0]].notna().all() else "point"
    others = [key for key in settings if key != across and across != "point"]
    names = pd.Series("", design.index)
    if others:
        names = settings[others].map(str).agg(", ".join, axis=1)
    has_lines = across != "point" and names.nunique() <= min(_MOST_LINES, len(design) / 2)
    for name in answers:
        words = name if "." in name else name.replace("_", " ")
        figure, axes = new_axes(
            literal(f"Theory: {words}", 60), literal(words, 60), literal(across, 60)
        )
        if not has_lines:
            axes.plot(design[across], answers[name], "o", color=COLOURS[0], ms=4)
        else:
            for index, (label, rows) in enumerate(
                design.sort_values(across).groupby(names, sort=False)
            ):
                values = answers.loc[rows.index, name]
                axes.plot(rows[across], values, **line_style(index), ms=4, label=literal(label))
            if others:
                add_legend(axes, axes.lines, literal(", ".join(others), 70))
        yield figure, "Each mark is the theory's answer at one setting."
