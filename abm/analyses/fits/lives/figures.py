"""This draws the figures of the lives in a run."""

import numpy as np
import pandas as pd

from abm.drawing import COLOURS, Figures, interval_figure, literal, new_axes

_MOST_GROUPS, _MOST_TRAITS = 40, 6
_ERRORS_IN_95 = 1.96
"""A 95% interval reaches so many standard errors to either side."""


def life_figures(lives: pd.DataFrame, groups: pd.DataFrame, selection: pd.DataFrame) -> Figures:
    """Draw lifetime success and lifespan, and selection on each trait."""
    groups = groups.head(_MOST_GROUPS)
    names = [
        row.group if row.by == "all" else f"{row.by}: {row.group}" for row in groups.itertuples()
    ]
    for column, title, label in (
        ("young", "Lifetime reproductive success", "Young that reached a census"),
        ("lifespan", "Lifespan", "Age at the last census"),
    ):
        reach = _ERRORS_IN_95 * groups[f"{column}_se"]
        ends = {"low": groups[column] - reach, "high": groups[column] + reach}
        caption = (
            "Means with 95% intervals. Long-lived animals have more years in which to take "
            "any tactic, so compare first tactics too."
        )
        yield interval_figure(title, label, names, groups[column], ends), caption
    figure, axes = new_axes(
        "How unequal lifetime success is", "Share of animals", "Young that reached a census"
    )
    shares = np.bincount(lives["young"]) / len(lives)
    axes.bar(range(shares.size), shares, color=COLOURS[0])
    yield figure, "Of the animals that themselves reached a census."
    for trait, years in list(selection.groupby("trait", sort=False))[:_MOST_TRAITS]:
        figure, axes = new_axes(f"Selection on {literal(trait)}", "Selection gradient")
        axes.errorbar(
            years["year"],
            years["gradient"],
            _ERRORS_IN_95 * years["se"],
            fmt="o",
            ms=3,
            lw=0.8,
            color=COLOURS[0],
        )
        axes.axhline(0, color="#999999", linewidth=1)
        yield (
            figure,
            "The gain in relative yearly fitness for one unit of a trait's lasting part or of a "
            "state, with 95% intervals.",
        )
