"""Reproduce Fig. 1 of Reid et al. 2020, by fitting their mixture model to simulated sightings."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.drawing import COLOURS, MARKERS
from abm.models.published.shag.agent import STRATEGIES
from abm.models.published.shag.observer import HISTORY
from abm.papers.claims import Claim, Verdict, reach
from abm.papers.drawing import add_keys, label, new_grid
from abm.papers.parts import Lab, Part
from abm.papers.shag_print import NAMES, PAPER, WINTERS
from abm.report.pages import shown_figures
from analytic.inference.marked.assignments import independence
from analytic.inference.marked.bootstrap import GoodnessOfFit, goodness_by_class
from analytic.inference.marked.cmr import REID, fit_cmr
from analytic.inference.marked.fits import Fit

_SURE = 0.95
_LAST_IN_AUTUMN = 14
"""Table S3 lets migrants be back from the next occasion."""
_AT_LEAST = {_SURE: ">= 0.83", 0.75: ">= 0.97"}
"""Section 3a gives these shares of birds whose likeliest class reaches each probability."""
_DEVIANCES = "1871.3", "1776.4"
_TABLE_S4 = ("0.164", "1.05"), ("0.110", "1.07")
_TABLE_S10 = {
    "age, 2017-18": ((11.2, 18.5, 11.3, 32.8, 10.1, 21.1), ("11.8", "8.1", "16.1")),
    "age, 2018-19": ((5.0, 14.1, 14.9, 20.2, 32.6, 31.2), ("1.4", "0.9", "2.2")),
    "sex, 2017-18": ((11.4, 3.4, 6.1, 14.2, 7.8, 13.0), ("1.2", "0.5", "2.2")),
    "sex, 2018-19": ((4.7, 7.7, 8.6, 6.2, 15.3, 13.5), ("0.5", "0.1", "1.5")),
}
"""Each entry holds the birds by group and strategy, and chi-squared with its 95% interval."""
_CORNERS = np.array([[0, 0], [0.5, 0.75**0.5], [1, 0]])


def assignments(lab: Lab) -> Part:
    """Simulate one study of the real size, and assign its birds to classes.

    They are not the real birds, so nothing here is judged.
    """
    _, pieces = lab.run("shag-buchan", {})
    figure, panels = new_grid("Fig. 1: classes from sightings at the colony", 5, 2, 11.5)
    surest, doubts, tests = [], [], []
    for year, (_, birds) in enumerate(pieces.frame("encounters").groupby("year")):
        histories = birds[HISTORY].astype(str).agg("".join, axis=1).to_frame("history")
        fit = fit_cmr(histories, detection=REID, seed=lab.seed())
        returned = birds[HISTORY[-1]].to_numpy(bool)
        chances = fit.class_probabilities[list(STRATEGIES)].to_numpy()[returned]
        seen = birds[HISTORY[1:-1]].to_numpy(int)[returned]
        titles = [f"{letter}: {WINTERS[year]}" for letter in ("ABCDE", "FGHIJ")[year]]
        _draw_certainty(panels[:2, year], titles[:2], chances)
        _draw_detection(panels[2, year], titles[2], fit)
        _draw_sightings(panels[3:, year], titles[3:], seen, chances)
        simulations = 39 if lab.quick else 199
        tests += _goodness(year, goodness_by_class(fit, simulations, lab.seed()))
        surest.append(chances.max(axis=1))
        doubts += [
            f" In {WINTERS[year]}: {warning}"
            for warning in fit.warnings
            if "on a boundary" not in warning
        ]
    add_keys(figure, NAMES, theory=False)
    claims = [*_certainty(surest), *_deviances()]
    caption = (
        f"Table S3's model, fitted to one simulated study. Classes are of the {len(surest[0])} and "
        f"{len(surest[1])} birds that were seen the next summer. C and H have 95% intervals, "
        f"except at 0 or 1. The last two rows are of birds classed with probability {_SURE} "
        "or more; occasion 0 is the first summer." + "".join(doubts)
    )
    return Part(PAPER, [*claims, *tests, *_groups()], shown_figures([(figure, caption)]))


def _certainty(surest: list[Any]) -> list[Claim]:
    note = "Ours is of one simulated study, in its worse winter. It needs the real histories."
    return [
        Claim.of(
            "Fig. 1",
            f"share of birds classed with probability {level}",
            printed,
            min(np.mean(winter >= level) for winter in surest),
            Verdict.UNPUBLISHED,
            note,
        )
        for level, printed in _AT_LEAST.items()
    ]


def _deviances() -> list[Claim]:
    note = "It needs all the real histories."
    return [
        Claim(
            "Table S2", f"deviance of the best model, {winter}", text, (), Verdict.UNPUBLISHED, note
        )
        for winter, text in zip(WINTERS, _DEVIANCES, strict=True)
    ]


def _goodness(year: int, test: GoodnessOfFit) -> list[Claim]:
    note = "Ours is of one simulated study. It needs the real histories."
    names = "goodness-of-fit probability", "observed over simulated deviance"
    return [
        Claim.of("Table S4", f"{name}, {WINTERS[year]}", printed, ours, Verdict.UNPUBLISHED, note)
        for name, printed, ours in zip(
            names, _TABLE_S4[year], (test.p_value, test.c_hat), strict=True
        )
    ]


def _groups() -> list[Claim]:
    """Run our test on the printed mean frequencies. Simulated shags choose alike at every age."""
    claims = []
    note = "Our test of the printed frequencies. No simulation is involved."
    for name, (table, printed) in _TABLE_S10.items():
        ours = float(independence(np.reshape(table, (1, 2, 3)))[0])
        quantity = f"chi-squared of class by {name}"
        allowed = reach(*printed, ours)
        claims.append(
            Claim.of("Table S10", quantity, printed[0], ours, Verdict.CALIBRATED, note, allowed)
        )
    return claims


def _draw_certainty(panels: Any, titles: list[str], chances: Any) -> None:
    bars, triangle = panels
    bars.hist(np.minimum(chances.max(axis=1), 1), np.linspace(0.3, 1, 15), color=COLOURS[3])
    label(bars, titles[0], "Probability of the likeliest class", "Birds")
    triangle.fill(*_CORNERS.T, fill=False, linestyle="--", edgecolor="#999999")
    for i, (corner, shift) in enumerate(zip(_CORNERS, (-20, 8, 8), strict=True)):
        places = chances[chances.argmax(axis=1) == i] @ _CORNERS
        triangle.plot(*places.T, MARKERS[i], color=COLOURS[i], ms=4, alpha=0.6)
        triangle.annotate(("R", "LM", "EM")[i], corner, (shift, -3), textcoords="offset points")
    triangle.set_aspect("equal", "datalim")
    triangle.set_axis_off()
    label(triangle, titles[1], "")


def _draw_detection(axes: Axes, title: str, fit: Fit) -> None:
    for i, strategy in enumerate(STRATEGIES):
        rows: pd.DataFrame = fit.estimates[
            (fit.estimates["parameter"] == "detection") & (fit.estimates["class"] == strategy)
        ]
        x = rows["time"].to_numpy(float) - 1 + 0.15 * (i - 1)
        axes.vlines(x, rows["low"], rows["high"], color=COLOURS[i], linewidth=0.6)
        axes.plot(x, rows["estimate"], marker=MARKERS[i], color=COLOURS[i], ms=3, linewidth=1)
    axes.set_xticks(range(0, len(HISTORY), 3))
    label(axes, title, "Occasion", "Chance of being seen")


def _draw_sightings(panels: Any, titles: list[str], seen: Any, chances: Any) -> None:
    occasions = np.arange(seen.shape[1] + 1)
    autumn = (seen * occasions[1:])[:, :_LAST_IN_AUTUMN].max(axis=1)
    measures = {"Last sighting before any return": autumn, "Sightings in winter": seen.sum(axis=1)}
    for axes, title, (name, values) in zip(panels, titles, measures.items(), strict=True):
        by_class = [values[sure] for sure in chances.T >= _SURE]
        axes.hist(
            by_class, np.append(occasions, occasions.size) - 0.5, color=COLOURS[:3], stacked=True
        )
        axes.set_xticks(occasions[::3])
        label(axes, title, name, "Birds")
