"""Follow a study's settings over time: the population, its migrant share and the bag."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.ticker import PercentFormatter

from abm.drawing import Figures, add_legend, line_style, literal, new_axes, wrapped
from abm.models.core.theory import Prediction
from abm.models.core.words import Words, without_unit
from abm.report.history import draw_past, past_in_words
from abm.scenario.fit import Fit
from abm.text import capital

_MARKERS_ON_A_LINE = 10


def course_of(
    census: pd.DataFrame, prediction: Prediction[Any], also: Sequence[str] = ()
) -> pd.DataFrame:
    """Give `year`, `total`, `bag`, the shares and `also` for each row of one setting's census."""

    def summed(names: tuple[str, ...]) -> pd.Series:
        return census.filter(names).astype(float).sum(axis=1)

    migrants = summed(prediction.migrants)
    choosers = migrants + summed(prediction.residents)
    chosen = {
        name: summed((part,)) / summed((whole,)).where(lambda animals: animals > 0)
        for name, (part, whole) in prediction.choices.items()
    }
    return (
        census.filter(list(dict.fromkeys(["year", "total", *also])))
        .astype(float)
        .astype({"year": int})
        .assign(
            migrant_share=migrants / choosers.where(choosers > 0),
            **chosen,
            bag=summed(prediction.bags).where(census["year"] > 0),
        )
    )


def course_figures(
    courses: Mapping[str, pd.DataFrame],
    words: Words,
    floor: tuple[str, float],
    middle: str,
    key: str = "",
    fit: Fit | None = None,
) -> Figures:
    """Draw a figure of each column over time, with a line for each setting.

    The line is at the `middle` of the replicates, which is "mean" or "median". The `floor` is a
    column and the number that it should not fall below, and `key` heads the legend. The first
    figure is of the total, and begins with any past that the `fit` holds.
    """
    floor_column, floor_level = floor
    several = any(course["year"].duplicated().any() for course in courses.values())
    lines = f"{middle} of the replicates" if several else "one replicate"
    for name in pd.concat(course[:0] for course in courses.values()).columns.drop("year"):
        has_values = any(name in course and course[name].any() for course in courses.values())
        if name != "total" and not has_values:
            continue
        title, y_label = _title_and_label(name, words)
        figure, axes = new_axes(title, f"{y_label}\n({lines})")
        keys: list[Artist] = []
        caption = "Each line is one replicate."
        if several:
            caption = f"Each line is the {lines}, and its band holds nine in ten."
        if name == "total" and fit and fit.has_past:
            axes.set_title("History and forecast", loc="left")
            axes.set_ylabel(f"{y_label}\n(forecast: {lines})")
            keys += draw_past(axes, fit)
            caption = (
                f"{past_in_words(fit)} After {fit.last_year}, a line is the {middle} of the "
                "simulated futures, and its band holds nine in ten."
            )
        for index, (label, course) in enumerate(courses.items()):
            by_year = course.reindex(columns=["year", name]).groupby("year")[name]
            style = line_style(index)
            line = by_year.agg(middle)
            low, high = by_year.quantile(0.05), by_year.quantile(0.95)
            axes.fill_between(line.index, low, high, color=style["color"], alpha=0.12, lw=0)
            every = max(len(line) // _MARKERS_ON_A_LINE, 1)
            keys += axes.plot(line, ms=5, markevery=every, label=literal(label, 64), **style)
        if name == floor_column and floor_level > 1:
            keys.append(axes.axhline(floor_level, color="black", ls="-.", lw=1, label="the floor"))
        if name.startswith("migrant_share"):
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylim(min(axes.dataLim.ymin, 0))
        add_legend(axes, keys, wrapped(key, 70) or None)
        yield figure, caption


def _title_and_label(name: str, words: Words) -> tuple[str, str]:
    if name == "total":
        return "Numbers over time", literal(capital(words.species))
    if name == "migrant_share":
        return "The migrant share over time", "Share that migrate"
    if name == "bag":
        return "The bag over time", "Animals shot in a year"
    outcome = capital(words.outcome(name))
    return literal(f"{without_unit(outcome)} over time", 60), wrapped(outcome)
