"""This draws the figures of a `moose` run, and says what the dashboard shows of one."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import COLOURS, Figures, new_axes
from abm.models.core.figures import Records, banded
from abm.models.core.layout import Chart, Layout
from abm.models.core.theory import Prediction
from abm.models.published.moose.parameters import MooseScenario
from abm.models.published.shared.figures import evolution_figure, two_range_layout

_LAGS = np.arange(1, 5)


def figures(scenario: MooseScenario, records: Records, prediction: Prediction[Any]) -> Figures:
    """Yield the report's figures, each with its caption."""
    draw = banded(records, prediction)
    census = records.census
    title = prediction.titled("January numbers")
    yield draw(title, "Moose", prediction.outcomes[:4], "By what they did in the summer before.")
    classes = ["calves", "cows", "bulls"]
    yield draw("Calves, cows and bulls", "Moose", classes, "Cows and bulls are aged 1 and over.")
    if bags := [name for name in prediction.outcomes if name.startswith("shot")]:
        yield draw("The bag", "Moose shot", bags, "In the year just ended.")
    if scenario.ticks.initial_load:
        yield draw("Tick loads", "Ticks on a moose", ["mean_load"], "The mean in January.")
        late = "Late ticks drop after the spring migration, so migrants carry them to the highland."
        yield draw("When ticks drop", "Share of ticks", ["late_tick_share"], late)
        yield _calf_figure(census), "Each point is a winter of one replicate, up to 2,000 of them."
        if scenario.years >= 20:
            yield (
                _lag_figure(census),
                "Log growth from January to January, regressed in each replicate on the snow days "
                "of the four calendar years before; with two standard errors.",
            )
    yield evolution_figure(census, prediction)


def _calf_figure(census: pd.DataFrame) -> Figure:
    figure, axes = new_axes(
        "Ticks and calves", "Share of calves dead by spring", "Ticks on a calf in January"
    )
    deaths = census.groupby("replicate")["calf_deaths"].shift(-1)
    share = (deaths / census["calves"].where(census["calves"] > 0))[:2000]
    axes.scatter(census["calf_load"][:2000], share, s=8, color=COLOURS[0], alpha=0.4, linewidths=0)
    axes.set(xlim=(0, None), ylim=(0, 1))
    return figure


def _lag_figure(census: pd.DataFrame) -> Figure:
    figure, axes = new_axes(
        "Snow and growth", "Effect of 10 snow days on log growth", "Calendar years back"
    )
    effects = []
    for _, run in census.groupby("replicate"):
        if run["total"].all():
            snow = np.column_stack([run["snow_days"].shift(lag) for lag in _LAGS])[_LAGS[-1] :] / 10
            growth = np.diff(np.log(run["total"]))[_LAGS[-1] - 1 :]
            effects.append(np.linalg.lstsq(snow - snow.mean(axis=0), growth)[0])
    table = pd.DataFrame(effects, columns=_LAGS, dtype=float)
    axes.errorbar(_LAGS, table.mean(), 2 * table.sem().fillna(0), fmt="o", color=COLOURS[0])
    axes.axhline(0, color="black", linewidth=1)
    axes.set_xticks(_LAGS)
    return figure


def layout(model: Any) -> Layout:
    """Say what the dashboard shows."""
    life = "sex", "liability", "breeding_value", "condition", "calves", "tick_load"
    has_ticks = bool(model.settings.ticks.initial_load)
    charts = [
        Chart("Calves, cows and bulls", "Moose", ("calves", "cows", "bulls")),
        Chart("The bag", "Moose shot in a year", ("shot_lowland", "shot_highland")),
    ]
    if has_ticks:
        charts.insert(0, Chart("Ticks", "Ticks on a moose in January", ("mean_load", "calf_load")))
    plain = two_range_layout("January's moose, on last summer's ranges", life, 1)
    return replace(plain, charts=tuple(charts), spreads=("tick_load",) if has_ticks else ())
