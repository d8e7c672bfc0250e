"""A diagram of a scenario's year: its ranges, its seasons, and who goes where."""

import numpy as np
from matplotlib.figure import Figure

from abm.drawing import GROUP_COLOURS, MARKERS, add_legend, literal, new_axes
from abm.models.lifecycle import steps
from abm.models.lifecycle.parameters import LifecycleScenario

_MOST_EVENTS = 8
_WORDS = {"choice": "choice", "births": "births", "survival": "risk", "hunt": "hunt"}
_WORDS |= {kind: kind for kind in ("removal", "release", "survey")}


def year_figure(scenario: LifecycleScenario, tactics: list[str]) -> Figure:
    """A row for each range that these tactics use, and a column for each season."""
    classes, seasons = scenario.classes(), len(scenario.seasons)
    places = classes.where[:, [classes.names[name][1] for name in tactics]]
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
    events = [_events(scenario, season) for season in range(seasons)]
    labels = [
        "\n".join([literal(name, 24).upper(), *own * (seasons <= 6)])
        for name, own in zip(scenario.seasons, events, strict=True)
    ]
    axes.set_xticks(
        range(seasons), labels, fontsize=9 if seasons <= 3 else 7, rotation=90 * (seasons > 6)
    )
    axes.set_yticks(range(used.size), [literal(classes.ranges[place], 24) for place in used])
    axes.set(xlim=(-0.5, seasons - 0.5), ylim=(used.size - 0.4, -0.6))
    axes.set_ylabel("Range")
    figure.set_figheight(min(1.3 + 0.6 * used.size + 0.17 * max(map(len, events)), 12))
    add_legend(axes, keys)
    return figure


def _events(scenario: LifecycleScenario, season: int) -> list[str]:
    words = []
    if season == 0:
        words.append("just after the census")
    if season == steps.birthday(scenario):
        words.append("a year older")
    for step in steps.year_of(scenario):
        for kind, _, name in (key.partition(".") for key in step.keys if step.season == season):
            words.append(f"{_WORDS[kind]}: {literal(name, 20)}" if kind in _WORDS else kind)
    words = list(dict.fromkeys(words[::-1]))[::-1]  # A bag has a step before its hunt too.
    if len(words) > _MOST_EVENTS:
        return [*words[:_MOST_EVENTS], "and more"]
    return words
