"""Draw a diagram of a scenario's year: its ranges, its seasons, and who goes where."""

import numpy as np
from matplotlib.figure import Figure

from abm.drawing import GROUP_COLOURS, MARKERS, add_legend, literal, new_axes
from abm.models.lifecycle.events.base import name_in
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.plan import Plan

_MOST_EVENTS = 8
_MOST_SEASONS = 6
"""With more seasons than this, there is room only for their names."""


def year_figure(scenario: LifecycleScenario, tactics: list[str]) -> Figure:
    """Draw a row for each range that these tactics use, and a column for each season."""
    classes, seasons = scenario.classes(), len(scenario.seasons)
    places = classes.where[:, [classes.place_of(name) for name in tactics]]
    used, rows = np.unique(places, return_inverse=True)
    figure, axes = new_axes("The year", "", "")
    keys = []
    for index, name in enumerate(tactics):
        y = rows.reshape(places.shape)[:, index] + (index - (len(tactics) - 1) / 2) * 0.11
        x = np.add.outer(range(seasons), [-0.36, 0.36]).ravel()
        keys += axes.plot(
            x,
            y.repeat(2),
            color=GROUP_COLOURS[index],
            marker=MARKERS[index],
            ms=5,
            lw=2,
            label=literal(name),
        )
    for season in range(0, seasons, 2):
        axes.axvspan(season - 0.5, season + 0.5, color="#F3F3F3", zorder=0)

    events = [_events(scenario.plan(), season) for season in range(seasons)]
    labels = [literal(name, 24).upper() for name in scenario.seasons]
    if seasons > _MOST_SEASONS:
        axes.set_xticks(range(seasons), labels, fontsize=7, rotation=90)
    else:
        labels = ["\n".join([label, *own]) for label, own in zip(labels, events, strict=True)]
        axes.set_xticks(range(seasons), labels, fontsize=9 if seasons <= 3 else 7)
    axes.set_yticks(range(used.size), [literal(classes.ranges[place], 24) for place in used])
    axes.set(xlim=(-0.5, seasons - 0.5), ylim=(used.size - 0.4, -0.6))
    axes.set_ylabel("Range")
    figure.set_figheight(min(1.3 + 0.6 * used.size + 0.17 * max(map(len, events)), 12))
    add_legend(axes, keys)
    return figure


def _events(plan: Plan, season: int) -> list[str]:
    """Give a few words for each thing that happens in a season, in order."""
    words = []
    for step in plan.steps:
        if step.season != season:
            continue
        if events := plan.events_in(step):
            for key, event in events.items():
                words.append(f"{event.label or step.kind}: {literal(name_in(key), 20)}")
        elif step.action.label:
            words.append(step.action.label)
    if len(words) > _MOST_EVENTS:
        return [*words[:_MOST_EVENTS], "and more"]
    return words
