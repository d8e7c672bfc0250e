"""Draw the figures of a `lifecycle` run, and say what the dashboard shows of one."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from abm.drawing import (
    COLOURS,
    GROUP_COLOURS,
    MARKERS,
    Figures,
    add_legend,
    draw_bands,
    literal,
    new_axes,
    new_panels,
)
from abm.models.core.figures import Records, banded
from abm.models.core.layout import Chart, Layout
from abm.models.core.theory import CHOSEN_SHARE, Prediction, share
from abm.models.lifecycle.compiling.columns import Topic
from abm.models.lifecycle.diagram import year_figure
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.state_figures import state_figures
from abm.text import capital

if TYPE_CHECKING:
    from abm.models.lifecycle.model import LifecycleModel

_MOST_LINES, _MOST_CLASSES = 6, 30


def figures(scenario: LifecycleScenario, records: Records, prediction: Prediction[Any]) -> Figures:
    """Draw the figures of the report, each with its caption."""
    draw, census = banded(records, prediction), records.census
    animals = literal(scenario.species.capitalize())
    tactics = _largest(census, list(scenario.tactics))
    lines = ["total", *tactics] if len(scenario.tactics) > 1 else ["total"]
    when = f"At the census, just before {scenario.seasons[0]}."
    left_out = ""
    if len(tactics) < len(scenario.tactics):
        left_out = " Only the most numerous tactics are drawn."
    yield draw(prediction.titled("Numbers"), animals, lines, when + left_out)
    if prediction.migrants[0] in census and scenario.years:
        caption = "Among the replicates that are alive."
        if prediction.choices:
            caption += (
                " At the census, young that have not yet chosen have the tactic that they were "
                "born to."
            )
        yield _migrant_share(census, prediction), caption
    yield (
        year_figure(scenario, tactics),
        "Where each tactic is in each season, and what happens there, in order." + left_out,
    )
    if "rates" in records.tables and (totals := records.tables["rates"])["counted"].any():
        yield _pyramid(scenario, totals), "Shares of the animals at all censuses."
        if scenario.years:
            yield (
                _realised(scenario, totals, tactics),
                "What the rates came to, over all years, with every effect and every cause "
                "of death but the age limit. Survival is over all the seasons that an animal of "
                "that class and tactic meets.",
            )
    causes = scenario.outputs().deaths() + scenario.outputs().names(Topic.BAGS)
    if causes and scenario.years:
        yield _deaths(census, causes), "The mean of the replicates."
    for name in scenario.heritable_traits()[:_MOST_LINES]:
        alive = banded(Records(census[census["total"] > 0]), prediction)
        yield alive(
            f"The evolution of {literal(name)}",
            "Mean",
            [f"{name}_mean"],
            "The founders' mean plus the mean breeding value.",
            None,
        )
    yield from state_figures(scenario, records, prediction)
    if "mean_inbreeding" in census:
        yield banded(Records(census[census["total"] > 0]), prediction)(
            "Inbreeding", "Mean F", ["mean_inbreeding"], "Of the living animals."
        )


def _migrant_share(census: pd.DataFrame, prediction: Prediction[Any]) -> Figure:
    figure, axes = new_axes("Migrant share", "Share that migrate")
    counted = "at the census" if prediction.choices else "migrant_share"
    shares = {counted: share(census[list(prediction.migrants)].sum(axis=1), census["total"])}
    for name, columns in list(prediction.choices.items())[: _MOST_LINES - 1]:
        migrants, choosers = census.reindex(columns=columns).astype(float).to_numpy().T
        shares[f"in the {name.removeprefix(CHOSEN_SHARE)} choice"] = share(migrants, choosers)
    draw_bands(axes, census.assign(**shares), [(name, None) for name in shares])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylim(-0.02, 1.02)
    return figure


def _largest(census: pd.DataFrame, names: list[str]) -> list[str]:
    chosen = set(census[names].sum().nlargest(_MOST_LINES).index)
    return [name for name in names if name in chosen]


def _pyramid(scenario: LifecycleScenario, totals: pd.DataFrame) -> Figure:
    classes = scenario.classes()
    shares = (
        totals.pivot_table("counted", "age", "sex", "sum", fill_value=0) / totals["counted"].sum()
    )
    figure, axes = new_axes("The age pyramid", "Age", "Share of the animals")
    keys = [
        axes.barh(
            shares.index,
            shares[sex] * (1 if index or len(classes.sexes) == 1 else -1),
            0.85,
            color=COLOURS[index],
            label=sex,
        )
        for index, sex in enumerate(classes.sexes)
        if sex in shares
    ]
    ages = range(0, classes.oldest + 1, classes.oldest // 20 + 1)
    age_labels = [str(age) for age in ages]
    if ages[-1] == classes.oldest and not scenario.max_age:
        age_labels[-1] += " and over"
    axes.set_yticks(ages, age_labels)
    axes.xaxis.set_major_formatter(lambda value, _: f"{abs(value):.0%}")
    add_legend(axes, keys)
    return figure


def _realised(scenario: LifecycleScenario, totals: pd.DataFrame, tactics: list[str]) -> Figure:
    classes, by = scenario.classes(), ["age_class", "sex", "tactic"]
    sums = totals.groupby([*by, "season"])[["at_risk", "died", "young"]].sum()
    of_age = totals[totals["age"] > 0].groupby([*by, "season"])["at_risk"].sum().reindex(sums.index)
    survival = (1 - share(sums["died"], sums["at_risk"])).groupby(by).prod(min_count=1)
    young = share(sums["young"], of_age.fillna(0)).groupby(by).sum(min_count=1)
    rows = [(name, sex) for name in classes.ages for sex in classes.sexes][:_MOST_CLASSES]
    figure, panels = new_panels("Realised rates", "", 2)
    figure.set_figheight(1.4 + len(rows) * (0.16 + 0.09 * len(tactics)))
    keys: list[Any] = []
    for index, tactic in enumerate(tactics):
        y = np.arange(len(rows)) + (index - (len(tactics) - 1) / 2) * 0.8 / len(tactics)
        for axes, rates in zip(
            panels, (survival, young.drop("male", level="sex", errors="ignore")), strict=True
        ):
            values = [rates.get((*row, tactic), np.nan) for row in rows]
            (line,) = axes.plot(
                values,
                y,
                MARKERS[index],
                color=GROUP_COLOURS[index],
                ms=4,
                label=literal(tactic),
                clip_on=False,
            )
            for value, place in zip(values, y, strict=True):
                axes.annotate(
                    f"{value:.2f}",
                    (value, place),
                    (5, -2.5),
                    textcoords="offset points",
                    fontsize=7,
                )
        keys.append(line)
    if len(classes.sexes) > 1:
        row_labels = [f"{literal(name)}, {sex}" for name, sex in rows]
    else:
        row_labels = [literal(name) for name, _ in rows]
    panels[0].set_yticks(range(len(rows)), row_labels, fontsize=9)
    panels[0].set(ylim=(len(rows) - 0.5, -0.5), xlim=(0, 1.12), xlabel="Yearly survival")
    panels[1].set(
        xlim=(0, 1.2 * max(young.max(), 0.01) if young.notna().any() else 1),
        xlabel="Young a female a year",
    )
    add_legend(panels[0], keys)
    return figure


def _deaths(census: pd.DataFrame, causes: list[str]) -> Figure:
    means = census[census["year"] > 0].groupby("year")[causes].mean()
    shown = _largest(census, causes)
    layers = {
        name.replace("died_", "", 1).replace("shot_", "shot: ", 1).replace("_", " "): means[name]
        for name in shown
    }
    if len(shown) < len(causes):
        layers["other causes"] = means.drop(columns=shown).sum(axis=1)
    figure, axes = new_axes("Deaths by cause", "Animals a year")
    edges = np.append(means.index - 0.5, means.index[-1] + 0.5)
    below, keys = np.zeros(len(means)), []
    for index, (name, values) in enumerate(layers.items()):
        keys.append(
            axes.stairs(
                below + values,
                edges,
                baseline=below,
                fill=True,
                edgecolor="white",
                facecolor=COLOURS[index],
                label=literal(name),
            )
        )
        below = below + values.to_numpy()
    add_legend(axes, keys[::-1])
    return figure


def layout(model: "LifecycleModel") -> Layout:
    """Say what the dashboard shows."""
    scenario = model.settings
    tactics, ages = tuple(scenario.tactics), tuple(scenario.classes().ages)
    series = (*tactics, "total") if 1 < len(tactics) <= _MOST_LINES else ("total",)
    homes = (model.parameters.tactics[name] for name in tactics)
    charts = []
    if len(ages) > 1:
        charts.append(Chart("Age classes", "Animals", ages[:_MOST_LINES]))
    if len(scenario.sexes) > 1:
        charts.append(Chart("Sexes", "Animals", scenario.classes().sexes))
    if bags := tuple(scenario.outputs().names(Topic.BAGS)[:_MOST_LINES]):
        charts.append(Chart("The bag", "Animals shot in a year", bags))
    numeric = scenario.life_cycle().variables.numeric_states
    for name in list(scenario.states)[:_MOST_LINES]:
        if labels := scenario.states[name].labels:
            charts.append(Chart(capital(name), "Animals", tuple(labels[:_MOST_LINES])))
        else:
            charts.append(Chart(capital(name), "Mean", (f"{name}_mean",)))
    for name in list(scenario.stocks)[:_MOST_LINES]:
        columns = tuple(f"{name}_{place}" for place in list(scenario.ranges)[:_MOST_LINES])
        charts.append(Chart(capital(name), "On each range", columns))
    if frequencies := tuple(f"{name}_frequency" for name in list(scenario.loci)[:_MOST_LINES]):
        charts.append(Chart("Alleles", "Frequency", frequencies))
    return Layout(
        f"{capital(scenario.species)} on their ranges, season by season",
        "tactic",
        tuple(home if isinstance(home, str) else home[model.season] for home in homes),
        series,
        ("sex", *scenario.traits, *scenario.states, *scenario.loci),
        ("hunt", "survival", "variables"),
        charts=tuple(charts),
        spreads=(*scenario.traits, *numeric)[:_MOST_LINES],
        ranges=tuple(scenario.ranges),
    )
