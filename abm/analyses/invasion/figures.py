"""Draw the selection gradient, the pairwise invasibility plot and the phase diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import interpolate

from abm.analyses.invasion import findings
from abm.analyses.invasion.findings import Finding
from abm.analyses.invasion.question import Question
from abm.drawing import COLOURS, TOTAL_COLOUR, add_legend, literal, new_axes
from abm.engine.arrays import Floats
from analytic.theory.lifecycle.evolution.strategies import Search

Drawn = tuple[Figure, str]
_FINE, _NEUTRAL = 121, 1e-9
_INVADES, _FAILS, _NO_RESIDENTS = "#9CC9E8", "white", "#BBBBBB"
_KINDS: dict[tuple[bool, bool], tuple[str, dict[str, Any]]] = {
    (True, True): ("stable", {"marker": "o", "mfc": "black"}),
    (True, False): ("attracting, but invadable", {"marker": "D", "mfc": COLOURS[5]}),
    (False, True): ("repelling", {"marker": "o", "mfc": "white"}),
    (False, False): ("repelling", {"marker": "o", "mfc": "white"}),
}
_MARKS = {
    findings.GONE: "x",
    findings.NO_STRATEGY: ".",
    findings.SEVERAL: "s",
    findings.BRANCHING: "D",
    findings.LOCAL: "v",
    findings.AT_AN_END: "^",
}


def gradient(question: Question, search: Search, finding: Finding) -> Drawn:
    """Draw the selection on residents across the interval."""
    figure, axes = new_axes(
        "Selection gradient", "Slope of a mutant's log growth", _residents(question)
    )
    axes.axhline(0, color=TOTAL_COLOUR, linewidth=0.8)
    points = [(each.value, each.gradient) for each in search.samples]
    axes.plot(*zip(*points, strict=True), color=COLOURS[0], linewidth=2, label="gradient")
    strategies = finding.strategies
    heights = [
        finding.at_the_ends[x["value"] == question.high] if x["at_an_end"] else 0
        for x in strategies
    ]
    add_legend(axes, _marked(axes, strategies, [x["value"] for x in strategies], heights))
    return (
        figure,
        "Where the gradient is above 0 the value evolves upwards, and elsewhere downwards.",
    )


def shares(question: Question, search: Search, finding: Finding) -> Drawn | None:
    """Draw the migrant share that each value of the key gives, if animals can migrate."""
    found = [question.migrant_share(x.residents) if x.residents else None for x in search.samples]
    if all(share is None for share in found):
        return None
    figure, axes = new_axes("Migrants at each value", "Migrant share", _residents(question))
    values = [each.value for each in search.samples]
    axes.plot(values, np.array(found, float), color=COLOURS[0], linewidth=2, label="migrant share")
    axes.set_ylim(-0.03, 1.03)
    known = [each for each in finding.strategies if each["migrant_share"] is not None]
    places = [each["value"] for each in known], [each["migrant_share"] for each in known]
    add_legend(axes, _marked(axes, known, *places))
    return figure, "The line is the share that migrates if all the animals have this value."


def invasibility(question: Question, search: Search, finding: Finding) -> Drawn:
    """Draw which mutants invade which residents."""
    figure, axes = new_axes(
        "Pairwise invasibility plot", literal(f"Mutant's {question.key}", 60), _residents(question)
    )
    figure.set_figheight(5.6)
    fine = np.linspace(question.low, question.high, _FINE)
    growth = _finer(search, fine)
    kinds = np.where(np.isnan(growth), 2, growth > _NEUTRAL)
    colours = ListedColormap([_FAILS, _INVADES, _NO_RESIDENTS])
    axes.pcolormesh(fine, fine, kinds.T, cmap=colours, vmin=0, vmax=2, rasterized=True)
    axes.plot(fine[[0, -1]], fine[[0, -1]], color=TOTAL_COLOUR, linewidth=1)
    axes.spines[["top", "right"]].set_visible(True)
    keys: list[Any] = [Patch(color=_INVADES, label="mutant invades")]
    if np.isnan(growth).any():
        keys.append(Patch(color=_NO_RESIDENTS, label="no settled residents"))
    values = [each["value"] for each in finding.strategies]
    add_legend(axes, keys + _marked(axes, finding.strategies, values, values))
    return figure, (
        "A strategy cannot be invaded if there is no blue straight above or below it. The shading "
        f"is interpolated between {len(search.even)} values on each axis. In its data, 1 means "
        "that the mutant invades."
    )


def _finer(search: Search, fine: Floats) -> Floats:
    """Interpolate growth divided by the gap between the two values, since that is smooth."""
    values = np.array([each.value for each in search.even])
    slopes = search.invasibility() / (values - values[:, None] + np.eye(values.size))
    np.fill_diagonal(slopes, [each.gradient for each in search.even])
    is_there = ~np.isnan(slopes[:, 0])
    if is_there.sum() < 2:
        return np.full((fine.size, fine.size), np.nan)
    by_mutant = interpolate.PchipInterpolator(values, slopes[is_there], axis=1)(fine)
    found = interpolate.PchipInterpolator(values[is_there], by_mutant)(fine)
    found[np.interp(fine, values, is_there) < 1] = np.nan
    return np.asarray(found * (fine - fine[:, None]))


def along_one_key(key: str, values: Sequence[Any], found: Sequence[Finding], of: str) -> Drawn:
    """Draw each setting's strategies against the one key that is varied."""
    column, label = _shown(found, of)
    figure, axes = new_axes("What evolves", label, literal(key, 60))
    places = _places(values)
    pairs = [(x, each) for x, own in zip(places, found, strict=True) for each in own.strategies]
    pairs = [(x, each) for x, each in pairs if each[column] is not None]
    strategies = [each for _, each in pairs]
    keys = _marked(axes, strategies, [x for x, _ in pairs], [each[column] for each in strategies])
    for outcome in (findings.GONE, findings.NO_STRATEGY):
        if lost := [x for x, own in zip(places, found, strict=True) if own.outcome == outcome]:
            keys += axes.plot(
                lost, [0] * len(lost), _MARKS[outcome], color=COLOURS[1], label=outcome
            )
    _name_ticks(axes.xaxis, values)
    add_legend(axes, keys)
    return figure, "Each mark is a strategy at one setting."


def phases(levels: Mapping[str, Sequence[Any]], found: Sequence[Finding], of: str) -> Drawn:
    """Shade what evolves over two keys, with a line where selection at an end changes its sign."""
    (across, xs), (up, ys) = levels.items()
    column, label = _shown(found, of)
    figure, axes = new_axes("Phase diagram", literal(up, 60), literal(across, 60))
    figure.set_figheight(5.4)
    x, y, shape = _places(xs), _places(ys), (len(xs), len(ys))
    shading = [own.attracting[0][column] if len(own.attracting) == 1 else None for own in found]
    limits: dict[str, Any] = {"vmin": 0, "vmax": 1} if column == "migrant_share" else {}
    mesh = axes.pcolormesh(x, y, np.array(shading, float).reshape(shape).T, cmap="YlGnBu", **limits)
    figure.colorbar(mesh, label=label)
    keys: list[Any] = []
    for end, (name, colour) in enumerate((("low", COLOURS[1]), ("high", COLOURS[4]))):
        slopes = np.ma.masked_invalid([own.at_the_ends[end] for own in found]).reshape(shape).T
        if min(shape) > 1 and slopes.count() and slopes.min() < 0 < slopes.max():
            axes.contour(x, y, slopes, [0], colors=[colour], linewidths=2)
            keys.append(
                Line2D([], [], color=colour, linewidth=2, label=_boundary(found, end, name))
            )
    outcomes = np.array([own.outcome for own in found]).reshape(shape)
    for outcome, marker in _MARKS.items():
        if (places := np.argwhere(outcomes == outcome)).size:
            keys += axes.plot(
                x[places[:, 0]],
                y[places[:, 1]],
                marker,
                color="black",
                mfc="white",
                ms=4,
                label=outcome,
            )
    _name_ticks(axes.xaxis, xs)
    _name_ticks(axes.yaxis, ys)
    axes.grid(visible=False)
    add_legend(axes, keys)
    return figure, (
        "The shading is the strategy that evolves. On a line, selection changes direction for "
        "residents at one end of the interval, so a tactic is gained or lost."
    )


def _boundary(found: Sequence[Finding], end: int, name: str) -> str:
    """Name the line beyond which selection pushes against one end of the interval."""
    for own in found:
        if own.attracting and own.at_the_ends[end] * (2 * end - 1) > 0:
            outcome = findings.outcome_of(own.attracting[-end])
            if outcome in (findings.RESIDENT, findings.MIGRATORY):
                return f"limit of a {outcome} population"
    return f"selection turns at the {name} end"


def _shown(found: Sequence[Finding], key: str) -> tuple[str, str]:
    if any(each["migrant_share"] is not None for own in found for each in own.strategies):
        return "migrant_share", "Migrant share"
    return "value", literal(key, 60)


def _are_numbers(values: Sequence[Any]) -> bool:
    steps = np.diff(values) if all(type(x) in (int, float) for x in values) else np.zeros(1)
    return bool((steps > 0).all() or (steps < 0).all())


def _places(values: Sequence[Any]) -> Floats:
    return np.array(values if _are_numbers(values) else range(len(values)), float)


def _name_ticks(axis: Any, values: Sequence[Any]) -> None:
    if not _are_numbers(values):
        axis.set_ticks(range(len(values)), [literal(value, 16) for value in values])


def _residents(question: Question) -> str:
    return literal(f"Residents' {question.key}", 60)


def _marked(
    axes: Axes, strategies: Sequence[Mapping[str, Any]], x: Sequence[float], y: Sequence[float]
) -> list[Any]:
    """Mark the strategies by their kind, and give the keys of the legend."""
    kinds = [_KINDS[each["attracting"], each["uninvadable"]] for each in strategies]
    keys = []
    for label, style in dict(kinds).items():
        own = [k for k, (name, _) in enumerate(kinds) if name == label]
        keys += axes.plot(
            np.take(x, own),
            np.take(y, own),
            linestyle="none",
            color="black",
            ms=7,
            clip_on=False,
            zorder=5,
            label=label,
            **style,
        )
    return keys
