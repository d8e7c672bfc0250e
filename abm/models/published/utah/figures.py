"""This draws the figures of a `utah` run, and says what the dashboard shows of one."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import COLOURS, MARKERS, Figures, add_legend, literal, new_axes
from abm.models.core.figures import Records, banded
from abm.models.core.layout import Layout
from abm.models.core.theory import Prediction
from abm.models.published.utah.parameters import UtahScenario

_UNITS_SHOWN = 3


def figures(scenario: UtahScenario, records: Records, prediction: Prediction[Any]) -> Figures:
    """Yield the report's figures, each with its caption."""
    draw = banded(records, prediction)
    yield draw(prediction.titled("All units"), "Moose", ["total"], "January numbers.")
    logs = "The mean over occupied units of the natural logarithm of their numbers."
    yield draw("A typical unit", "Mean log number", ["mean_log_animals"], logs, None)
    yield (
        _survey_figure(records.tables["units"].query("replicate == 0")),
        f"The first {_UNITS_SHOWN} units of replicate 0. Lines are true; points are counts.",
    )


def _survey_figure(units: pd.DataFrame) -> Figure:
    figure, axes = new_axes("The virtual survey", "Moose")
    keys = []
    for i, (name, unit) in enumerate(list(units.groupby("unit"))[:_UNITS_SHOWN]):
        axes.plot(unit["year"], unit["animals"], color=COLOURS[i], linewidth=1.2)
        keys += axes.plot(
            unit["year"],
            unit["count"].astype(float),
            MARKERS[i],
            color=COLOURS[i],
            ms=5,
            label=literal(str(name)),
        )
    axes.set_ylim(bottom=0)
    add_legend(axes, keys)
    return figure


def layout(model: Any) -> Layout:
    """Say what the dashboard shows."""
    return Layout(
        "Moose in their units",
        "unit",
        tuple(model.settings.units.labels),
        ("total",),
        (),
        ("harvest",),
    )
