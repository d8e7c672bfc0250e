"""Draw a run's states by age class and tactic, its stocks and its alleles, beside the theory."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from abm.drawing import (
    THEORY,
    Figures,
    add_legend,
    line_style,
    literal,
    new_panels,
    theory_key,
)
from abm.models.core.figures import Records, banded
from abm.models.core.theory import Prediction
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.theory import LifecyclePrediction
from abm.text import capital

_MOST_FIGURES, _MOST_LINES, _MOST_PANELS = 12, 6, 3


def state_figures(
    scenario: LifecycleScenario, records: Records, prediction: Prediction[Any]
) -> Figures:
    """Draw the figures of the states, the stocks and the loci, each with its caption."""
    alive = banded(Records(records.census[records.census["total"] > 0]), prediction)
    shown: list[tuple[str, str]] = []
    for name, state in scenario.states.items():
        # The share with the first label is what the others leave.
        shown += [(name, label) for label in state.labels[1:]] if state.labels else [(name, "")]
    for name, label in shown[:_MOST_FIGURES]:
        if "states" in records.tables:
            yield _by_class(scenario, records.tables["states"], prediction, name, label)
        else:
            caption = "There are too many age classes and tactics to tell them apart."
            column, unit = (label, "Animals") if label else (f"{name}_mean", "Mean")
            yield alive(literal(capital(name)), unit, [column], caption, None)
    for name in list(scenario.stocks)[:_MOST_FIGURES]:
        columns = [f"{name}_{place}" for place in list(scenario.ranges)[:_MOST_LINES]]
        title, caption = literal(capital(name)), "On each range, at the census."
        yield banded(records, prediction)(title, "Stock", columns, caption, None)
    for name in list(scenario.loci)[:_MOST_FIGURES]:
        columns = [f"{name}_frequency", f"{name}_heterozygosity"]
        caption = (
            "The allele's frequency, and the share of the animals' loci that are heterozygous."
        )
        yield alive(f"The allele {literal(name)}", "Share", columns, caption)


def _by_class(
    scenario: LifecycleScenario,
    table: pd.DataFrame,
    prediction: Prediction[Any],
    name: str,
    label: str,
) -> tuple[Figure, str]:
    """Draw a panel for each tactic, with a line for each age class."""
    sums = table[label] if label else table[f"{name}_mean"] * table["animals"]
    groups = [table[column] for column in ("tactic", "age_class", "year")]
    means = sums.groupby(groups).sum() / table["animals"].groupby(groups).sum()
    tactics = _most_numerous(table, "tactic", list(scenario.tactics), _MOST_PANELS)
    ages = _most_numerous(table, "age_class", list(scenario.classes().ages), _MOST_LINES)

    title = f"{capital(name)}: {label}" if label else capital(name)
    figure, panels = new_panels(literal(title), "Share" if label else "Mean", len(tactics) or 1)
    years, keys, has_theory = np.arange(scenario.years + 1), {}, False
    for axes, tactic in zip(panels, tactics, strict=False):
        axes.set_xlabel("Year")
        axes.set_label(tactic)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        axes.text(0.5, 1.0, literal(tactic, 24), transform=axes.transAxes, ha="center", va="top")
        for index, age in enumerate(ages):
            if (tactic, age) not in means.index:
                continue
            values = means[tactic, age].reindex(years)
            style: dict[str, Any] = line_style(index) | {
                "ms": 4,
                "markevery": max(len(years) // 6, 1),
            }
            (keys[age],) = axes.plot(years, values, label=literal(age), lw=1.8, **style)
            if isinstance(prediction, LifecyclePrediction):
                theory = prediction.states_by_class(label or name, age, tactic)
                if theory is not None:
                    axes.plot(years, theory, **THEORY, label=f"theory: {literal(age)}")
                    has_theory = True
    low, high = panels[0].get_ylim()
    panels[0].set_ylim(low, high + 0.08 * (high - low))
    if label:
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    legend = [keys[age] for age in ages if age in keys]
    add_legend(panels[0], [*legend, theory_key()] if has_theory else legend)

    replicates = table["replicate"].nunique() if "replicate" in table else 1
    caption = f"{'Shares' if label else 'Means'} at the census, by tactic and age class"
    caption += (
        f", over the animals of the first {replicates} replicates."
        if replicates > 1
        else ", in the first replicate."
    )
    if has_theory and scenario.weather and replicates < scenario.replicates:
        caption += " The theory is for the weather of all the replicates."
    if len(tactics) < table["tactic"].nunique() or len(ages) < table["age_class"].nunique():
        caption += " Only the most numerous are drawn, and states.csv has them all."
    return figure, caption


def _most_numerous(table: pd.DataFrame, column: str, names: list[str], most: int) -> list[str]:
    chosen = set(table.groupby(column)["animals"].sum().nlargest(most).index)
    return [name for name in names if name in chosen]
