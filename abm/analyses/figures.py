"""The pages of a sensitivity analysis, a calibration and a harvest search."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.analyses.indices import Experiment
from abm.analyses.observations import Observations
from abm.drawing import COLOURS, MARKERS, add_legend, new_axes, new_panels, wrapped
from abm.models.core.words import Words, without_unit
from abm.report.pages import Section
from abm.runs.design import Span
from abm.text import Cells, capital, spoken

_PANELS = 3
_MEANINGS = {
    "sobol": "First order is the share of the variance of the expected outcome that a parameter "
    "explains alone; total adds its interactions.",
    "morris": "mu star is the mean size of a parameter's effect over its whole range, mu its mean "
    "with signs, and sigma its spread, which shows curvature or interactions.",
}


def sensitivity_sections(
    estimates: pd.DataFrame, experiment: Experiment, cells: Cells, words: Words
) -> list[Section]:
    """A figure for each outcome, and the table."""
    figures = [
        (_index_figure(str(name), rows, words), "With 95% bootstrap intervals.")
        for name, rows in estimates.groupby("outcome", sort=False)
    ]
    noise = " The noise share is that of one replicate's variance which no parameter explains."
    ranges = [
        [capital(words.key(key)), f"{s.low:g}", f"{s.high:g}", "log" if s.log else "even"]
        for key, s in experiment.spans.items()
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
    names, keys = list(dict.fromkeys(rows["parameter"])), list[Any]()
    for index, (measure, part) in enumerate(rows.groupby("measure", sort=False)):
        y = np.arange(len(names)) + 0.36 * index - 0.18
        keys.append(
            axes.barh(y, part["estimate"], 0.34, color=COLOURS[index], label=spoken(measure))
        )
        axes.hlines(y, part["low"], part["high"], color="#333333", linewidth=1)
        marks = axes.plot(part["theory"], y, "D", color="white", mec="black", ms=5, label="theory")
    axes.set_yticks(
        range(len(names)), [wrapped(capital(words.key(n)), 24) for n in names], fontsize=9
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
    """The posterior, and the data beside the simulations that were kept."""
    figures, keys = [], list(priors)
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
    low, high = np.quantile(simulated, [0.025, 0.975], axis=0)
    checks, years = [], data.counts.index + data.year_zero
    if len(years):
        figure, axes = new_axes(
            "Counts and simulations", wrapped(capital(words.outcome(data.counted)))
        )
        ends = low[: len(years)], high[: len(years)]
        band = axes.vlines(years, *ends, color=COLOURS[6], linewidth=4, label="95% of simulations")
        add_legend(axes, [*axes.plot(years, data.counts, "ko", ms=4, label="counted"), band])
        checks.append((figure, "Those that were kept, before their correction by regression."))
    rest = list(zip(data.names, data.observed, low, high, strict=True))[len(years) :]
    table = [[spoken(name), f"{seen:.3f}", f"{a:.3f} to {b:.3f}"] for name, seen, a, b in rest]
    header = [["", "observed", "95% of simulations"]] if table else []
    named = [cells[0]] + [[capital(words.key(key)), *rest] for key, *rest in cells[1:]]
    return [Section("Parameters", "", figures, named), Section("Fit", "", checks, header + table)]


def harvest_sections(
    estimates: pd.DataFrame,
    tried: pd.DataFrame,
    labels: dict[str, str],
    goal: str,
    limit: float,
    cells: Cells,
) -> list[Section]:
    """The chosen harvest among those tried. `labels` has the words for what was varied."""
    levers, yields = list(labels), f"{capital(goal)} (animals a year)"
    said = {name: wrapped(capital(words)) for name, words in labels.items()} | {"mean": yields}
    marked = estimates.dropna(subset="risk")
    height = levers[1] if len(levers) > 1 else "mean"
    figures = []
    for title, x, y, x_label, y_label in (
        ("Harvests tried", levers[0], height, said[levers[0]], said[height]),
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
        figures.append((figure, "The search's own estimates, from few replicates, are rough."))
    return [Section("The harvest", cells=cells), Section("The search", figures=figures)]
