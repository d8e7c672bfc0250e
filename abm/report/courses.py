"""A study's settings over time: the population, its migrant share and the bag."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.ticker import PercentFormatter

from abm.drawing import Figures, add_legend, line_style, literal, new_axes, wrapped
from abm.models.core.theory import Prediction
from abm.models.core.words import Words, without_unit
from abm.text import capital


def course_of(
    census: pd.DataFrame, prediction: Prediction[Any], also: Sequence[str] = ()
) -> pd.DataFrame:
    """For each row of one setting's census: `year`, `total`, `bag`, the shares and `also`."""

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
) -> Figures:
    """A line for each setting, at the replicates' "mean" or "median". `key` heads the legend.

    `floor` is a column, and the number that it should not fall below.
    """
    labels = {
        "total": ("Numbers over time", literal(capital(words.species))),
        "migrant_share": ("The migrant share over time", "Share that migrate"),
        "bag": ("The bag over time", "Animals shot in a year"),
    }
    for name in pd.concat(own[:0] for own in courses.values()).columns.drop("year"):
        if name != "total" and not any(name in own and own[name].any() for own in courses.values()):
            continue
        asked = capital(words.outcome(name))
        title, y_label = labels.get(
            name, (literal(f"{without_unit(asked)} over time", 60), wrapped(asked))
        )
        figure, axes = new_axes(title, y_label)
        keys = []
        for index, (label, own) in enumerate(courses.items()):
            by_year, style = (
                own.reindex(columns=["year", name]).groupby("year")[name],
                line_style(index),
            )
            line, low, high = by_year.agg(middle), by_year.quantile(0.05), by_year.quantile(0.95)
            axes.fill_between(line.index, low, high, color=style["color"], alpha=0.12, lw=0)
            every = max(len(line) // 10, 1)
            keys += axes.plot(line, ms=5, markevery=every, label=literal(label, 64), **style)
        if name == floor[0] and floor[1] > 1:
            keys.append(axes.axhline(floor[1], color="black", ls="-.", lw=1, label="the floor"))
        if name.startswith("migrant_share"):
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylim(min(axes.dataLim.ymin, 0))
        add_legend(axes, keys, wrapped(key, 70) or None)
        yield (
            figure,
            f"Each line is the {middle} of the replicates, and its band holds nine in ten.",
        )
