"""These figures show the liability to migrate: its distribution, evolution and the choice."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import COLOURS, THEORY, add_legend, draw_bands, new_axes, theory_key
from abm.models.core.figures import Records
from abm.models.core.layout import Choice, Layout
from abm.models.core.theory import Prediction
from abm.models.published.shared.moose import Strategy

_BINS = 50
_MIDDLE_90 = 1.645


def liability_figure(records: Records, prediction: Prediction[Any], *, threshold: bool) -> Figure:
    """Draw each year's sample as a column of shading, under the theory's mean and spread."""
    figure, axes = new_axes("Liability to migrate", "Liability")
    sampled_in, values = (records.liabilities[name].to_numpy() for name in ("year", "liability"))
    if values.size == 0:
        axes.text(0.5, 0.5, "No animal made a choice", ha="center", transform=axes.transAxes)
        return figure
    years = np.unique(sampled_in)
    step = np.diff(years).min() if years.size > 1 else 1
    years = np.arange(years[0], years[-1] + 1, step)
    low, high = np.quantile(values, [0.0005, 0.9995])
    edges = np.append(years, years[-1] + step) - step / 2, np.linspace(low - 0.2, high + 0.2, _BINS)
    counts = np.histogram2d(sampled_in, values, edges)[0]
    density = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1) / np.diff(edges[1])
    shading = axes.pcolormesh(*edges, density.T, cmap="Blues", vmin=0)
    figure.colorbar(shading, location="bottom", aspect=50, shrink=0.6, label="Probability density")

    keys = []
    if (mean := prediction.curves.get("mean_liability")) is not None:
        for distance in (-_MIDDLE_90, 0, _MIDDLE_90):
            axes.plot(mean + distance * prediction.curves["liability_sd"], **THEORY)
        keys.append(theory_key())
        keys[0].set_label("theory: mean and middle 90%")
    if threshold:
        keys.append(axes.axhline(0, color=COLOURS[1], label="threshold"))
    axes.grid(visible=False)
    add_legend(axes, keys)
    return figure


def evolution_figure(census: pd.DataFrame, prediction: Prediction[Any]) -> tuple[Figure, str]:
    """Draw the mean breeding value by year, and give the figure with its caption."""
    figure, axes = new_axes("Evolution", "Mean breeding value")
    name = "mean_breeding_value"
    living = census.assign(**{name: census[name].where(census["total"] > 0)})
    draw_bands(axes, living, [(name, prediction.curves.get(name))])
    return figure, "Among the replicates that are alive. Genetic drift widens the band."


def two_range_layout(title: str, life: tuple[str, ...], years_ago: int) -> Layout:
    """Lay out the dashboard for moose that last chose `years_ago` years before the census."""
    return Layout(
        title,
        "strategy",
        ("Lowland", "Highland", "Highland"),
        ("lowland_residents", "migrants", "highland_residents", "total"),
        life,
        ("barrier", "harvest"),
        lambda model: _spring_choice(model, max(model.year - years_ago, 0)),
    )


def _spring_choice(model: Any, year: int) -> Choice:
    """Give the moose that chose, and any line between those that stayed and those that left.

    Calves follow their mothers, and highland residents have no choice.
    """
    moose, rule = model.animals, model.settings.at(year).migration
    chose = (moose["strategy"] != Strategy.HIGHLAND_RESIDENT) & (moose["age"] > 0)
    if rule.rule == "threshold" and not rule.plasticity:
        return chose, {"threshold": 0.0}
    migrants = moose["liability"][chose & (moose["strategy"] == Strategy.MIGRANT)]
    if rule.rule == "fixed" or not migrants.size:
        return chose, {}
    return chose, {"lowest migrant": float(migrants.min())}
