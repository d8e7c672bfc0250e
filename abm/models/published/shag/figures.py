"""This draws the figures of a `shag` run, and says what the dashboard shows of one."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from abm.drawing import (
    COLOURS,
    MARKERS,
    Figures,
    add_legend,
    draw_bands,
    new_axes,
    new_panels,
    styled,
)
from abm.models.core.figures import Records
from abm.models.core.layout import Choice, Layout
from abm.models.core.model import SAMPLED_REPLICATES
from abm.models.core.theory import Prediction
from abm.models.published.shag.agent import STRATEGIES
from abm.models.published.shag.kernels import EARLY_MIGRANT, LATE_MIGRANT, RESIDENT
from abm.models.published.shag.parameters import OCCASIONS, ShagScenario
from abm.models.published.shared.figures import evolution_figure, liability_figure

_LABELS = [strategy.replace("_", " ") for strategy in STRATEGIES]
_LINES = ("-", "--", ":")
_BIRDS_DRAWN = 15
_MOST_KINDS = 4
_LEAST_LABELLED = 0.035
_MONTHS = {"Sep": 0, "Oct": 30, "Nov": 61, "Dec": 91, "Jan": 122, "Feb": 153}


def figures(scenario: ShagScenario, records: Records, prediction: Prediction[Any]) -> Figures:
    """Yield the report's figures, each with its caption."""
    census = records.census
    who = "Those that lived through each winter, counted the summer after."
    yield _numbers_figure(census, prediction), who
    kinds = [kind for kind in scenario.kinds.by_name if (census["kind"] == kind).any()]
    yield (
        winter_figure(scenario.at(scenario.years), records, kinds[:_MOST_KINDS]),
        "The same sample of birds in each kind of year, after Reid et al.'s Fig. S5. A bird leaves "
        "at the first occasion that finds its line above the threshold (dots).",
    )
    if scenario.years:
        yield (
            _flow_figure(census, prediction, scenario.years),
            "Birds that lived through the last two winters, pooled over replicates. "
            "Each band is as wide as its share of them, and any theory is in brackets.",
        )
    yield (
        _success_figure(scenario, census, kinds),
        "After Reid et al.'s Fig. 2: the mean of all breeding attempts with two standard errors "
        "from the replicates. Open symbols are birds aged 3-4; filled ones are older.",
    )
    yield evolution_figure(census, prediction)
    yield (
        liability_figure(records, prediction, threshold=False),
        f"Before the season and the year lift it, in up to {SAMPLED_REPLICATES} replicates.",
    )


def _numbers_figure(census: pd.DataFrame, prediction: Prediction[Any]) -> Figure:
    """Draw the colony above a panel for each strategy, since their bands would hide each other."""
    figure, top = new_axes(prediction.titled("The colony"), "Birds")
    figure.set_figheight(5.4)
    grid = figure.add_gridspec(2, 3, height_ratios=(5, 4))
    top.set_subplotspec(grid[0, :])
    draw_bands(top, census, [("total", prediction.curves.get("total"))])
    panels = [styled(figure.add_subplot(grid[1, place])) for place in range(3)]
    for place, (axes, name) in enumerate(zip(panels, prediction.outcomes, strict=False)):
        draw_bands(axes, census, [(name, prediction.curves.get(name))], first=place)
        axes.legend([], []).remove()
        axes.set_title(name.replace("_", " ").capitalize(), loc="left", fontsize=10)
        axes.set(xlabel="Year", ylabel="Birds" if place == 0 else "")
        axes.tick_params(labelleft=place == 0)
    highest = max(axes.get_ylim()[1] for axes in panels)
    for axes in panels:
        axes.set_ylim(0, highest)
    top.set_ylim(0)
    return figure


def winter_figure(
    scenario: ShagScenario,
    records: Records,
    kinds: list[str],
    title: str = "Liability through a winter",
) -> Figure:
    """Draw some birds' liabilities through the winter, in a panel for each kind of year."""
    figure, panels = new_panels(title, "Liability + seasonal curve", len(kinds))
    when = records.liabilities[["replicate", "year"]].to_numpy()
    sample = records.liabilities["liability"].to_numpy()[(when == when[-1:]).all(axis=1)]
    spread = (np.arange(_BIRDS_DRAWN) + 0.5) / _BIRDS_DRAWN
    birds = np.quantile(sample, spread, method="nearest") if sample.size else sample
    trait, occasions = scenario.migration, np.arange(1, OCCASIONS + 1)
    for axes, kind in zip(panels, kinds, strict=True):
        rising = trait.seasonal_curve(scenario.kinds.by_name[kind])
        curve = np.pad(rising, (0, OCCASIONS - len(rising)), mode="edge")
        for bird in birds:
            gone = occasions[bird + curve > 0]
            if gone.size == 0:
                strategy = RESIDENT
            elif gone[0] <= trait.last_early:
                strategy = EARLY_MIGRANT
            else:
                strategy = LATE_MIGRANT
            colour = COLOURS[strategy]
            axes.plot(occasions, bird + curve, _LINES[strategy], color=colour, linewidth=1)
            axes.plot(gone[:1], (bird + curve)[gone[:1] - 1], "o", color=colour, markersize=3)
        threshold = axes.axhline(0, color="black", linewidth=1.2, label="threshold")
        back = axes.axvspan(trait.first_return, OCCASIONS, color="#EEEEEE", label="returns begin")
        axes.set_xticks([1 + day / 10 for day in _MONTHS.values()], list(_MONTHS))
        axes.tick_params(axis="x", labelsize=10 if len(kinds) < 3 else 6)
        axes.set_xlabel(f"Date in a {kind} year")
        axes.grid(visible=False)
    keys = [
        Line2D([], [], ls=_LINES[strategy], color=COLOURS[strategy], label=_LABELS[strategy])
        for strategy in (EARLY_MIGRANT, LATE_MIGRANT, RESIDENT)
    ]
    add_legend(panels[0], [*keys, threshold, back])
    return figure


def _flow_figure(census: pd.DataFrame, prediction: Prediction[Any], year: int) -> Figure:
    curves = prediction.curves
    figure, axes = new_axes("Changes of strategy", "Share of birds", "Winter")
    names = list(prediction.changes)
    counts = census.loc[census["year"] == year, names].sum().to_numpy(float).reshape(3, 3)
    has_theory = names[0] in curves
    expected = np.reshape([curves[name][year] if has_theory else 0 for name in names], (3, 3))
    agents, theory = counts / max(counts.sum(), 1), expected / max(expected.sum(), 1e-300)
    left = (np.cumsum(agents) - agents.ravel()).reshape(3, 3)
    right = (np.cumsum(agents.T) - agents.T.ravel()).reshape(3, 3).T
    x = np.linspace(0, 1, 60)
    for before, after in itertools.product(range(3), repeat=2):
        low = left[before, after] + (right[before, after] - left[before, after]) * (
            3 * x**2 - 2 * x**3
        )
        style: dict[str, Any] = {
            "color": COLOURS[before],
            "alpha": (0.15, 0.3, 0.45)[after],
            "lw": 0,
        }
        axes.fill_between(
            x,
            low,
            low + agents[before, after],
            label=f"{_LABELS[before]} to {_LABELS[after]}",
            **style,
        )
        if agents[before, after] >= _LEAST_LABELLED:
            share = f"{agents[before, after]:.1%}"
            if has_theory:
                share += f" ({theory[before, after]:.1%})"
            axes.text(
                0.02,
                left[before, after] + agents[before, after] / 2,
                share,
                va="center",
                fontsize=8.5,
            )
    _draw_stacked_shares(axes, -0.15, agents.sum(axis=1))
    _draw_stacked_shares(axes, 1.15, agents.sum(axis=0))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xticks([-0.15, 1.15], [f"year {year - 1}", f"year {year}"])
    axes.set_ylim(0, 1)
    axes.grid(visible=False)
    return figure


def _draw_stacked_shares(axes: Axes, x: float, shares: Any) -> None:
    bars = axes.bar(x, shares, 0.3, np.cumsum(shares) - shares, color=COLOURS[:3], ec="white")
    words = [
        name.replace(" ", "\n") if share > 0.1 else ""
        for name, share in zip(_LABELS, shares, strict=True)
    ]
    axes.bar_label(bars, words, label_type="center", color="white", fontsize=9)


def _success_figure(scenario: ShagScenario, census: pd.DataFrame, kinds: list[str]) -> Figure:
    figure, axes = new_axes("Breeding success", "Chicks fledged", "Kind of year")
    epochs = [scenario.at(year) for year in range(scenario.years + 1)]
    for place, kind in enumerate(kinds):
        rows = census[census["kind"] == kind]
        young = np.array([epoch.kinds.by_name[kind].successes for epoch in epochs])
        older = young * [[epoch.breeding.older_factor] for epoch in epochs]
        for (age, means), i in itertools.product((("young", young), ("older", older)), range(3)):
            breeders = rows[f"{age}_{STRATEGIES[i]}_breeders"]
            fledged = rows[f"{age}_{STRATEGIES[i]}_fledged"]
            if not breeders.any():
                continue
            x = place + 0.27 * (i - 1)
            mean = fledged.sum() / breeders.sum()
            residuals = (fledged - mean * breeders).groupby(rows["replicate"]).sum()
            error = residuals.std() * np.sqrt(len(residuals)) / breeders.sum()
            fill = COLOURS[i] if age == "older" else "white"
            axes.errorbar(x, mean, 2 * error, fmt=MARKERS[i], color=COLOURS[i], mfc=fill, ms=7)
            set_value = np.average(means[rows["year"], i], weights=breeders)
            axes.hlines(set_value, x - 0.1, x + 0.1, color="black", linewidth=1, zorder=1)
    axes.set_xticks(range(len(kinds)), kinds)
    axes.set(xlim=(-0.6, len(kinds) - 0.4), ylim=(0, None))
    keys = [
        Line2D([], [], ls="", marker=MARKERS[i], color=COLOURS[i], label=_LABELS[i])
        for i in range(3)
    ]
    add_legend(axes, [*keys, Line2D([], [], color="black", linewidth=1, label="set value")])
    return figure


def layout(model: Any) -> Layout:
    """Say what the dashboard shows."""
    return Layout(
        "Shags, by where they spent the winter",
        "strategy",
        ("At the colony", "Away", "Away"),
        ("residents", "late_migrants", "early_migrants", "total"),
        ("sex", "liability", "breeding_value", "fledged"),
        ("wreck",),
        _autumn_choice,
    )


def _autumn_choice(model: Any) -> Choice:
    trait = model.parameters.migration
    curve = trait.seasonal_curve(model.parameters.kinds.by_name[model.kind])
    cuts = {"late threshold": -curve[-1], "early threshold": -curve[trait.last_early - 1]}
    return np.ones(len(model.animals), np.bool_), cuts
