"""Read a figure's numbers back from what was drawn, so that the two cannot differ."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch
from matplotlib.ticker import FixedLocator

from abm.drawing import CalendarTicks

Mark = tuple[Any, Any, str, dict[str, Any]]
"""A mark is the artist that has its label, then its colour, its kind and its columns."""

_COLOUR_BAR = "<colorbar>"
_BASIC_COLUMNS = ("panel", "series", "mark", "x", "y")
_COLUMNS = (*_BASIC_COLUMNS, "low", "high", "value", "x_axis", "y_axis", "value_axis", "legend")


def data_of(figure: Figure) -> pd.DataFrame:
    """Give a row for each point. `low` and `high` are the ends of a band or an interval.

    The `legend` is the legend's heading, which names the key whose values are the series.
    """
    panels = [axes for axes in figure.axes if axes.get_label() != _COLOUR_BAR]
    names = _names_by_colour(figure, panels)
    rows: list[dict[str, Any]] = []
    for number, axes in enumerate(panels, 1):
        rows += _rows_of_panel(axes, number, names)

    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=_BASIC_COLUMNS)
    for axes in figure.axes:
        if axes.get_label() == _COLOUR_BAR:
            table["value_axis"] = _plain(axes.get_ylabel() or axes.get_xlabel())
        elif (legend := axes.get_legend()) and (heading := legend.get_title().get_text()):
            table["legend"] = _plain(heading)
    mixed = [name for name in ("x", "y") if name in table and table[name].dtype == object]
    table = table.astype(dict.fromkeys(mixed, "string"))
    return table[[name for name in _COLUMNS if name in table]]


def _names_by_colour(figure: Figure, panels: list[Axes]) -> dict[str, str]:
    names: dict[str, str] = {}
    for legend in [*figure.legends, *filter(None, (axes.get_legend() for axes in panels))]:
        for handle, text in zip(legend.legend_handles, legend.texts, strict=True):
            if isinstance(handle, Line2D):
                names.setdefault(_hex(handle.get_color()), text.get_text())
    return names


def _rows_of_panel(axes: Axes, number: int, names: dict[str, str]) -> Iterator[dict[str, Any]]:
    seen: Counter[tuple[str, str]] = Counter()
    beside = axes.get_shared_y_axes().get_siblings(axes)
    y_label = axes.get_ylabel() or max(other.get_ylabel() for other in beside)
    panel = _plain(str(axes.get_label()) or axes.get_title("left") or axes.get_title())
    for artist, colour, mark, columns in _marks(axes):
        label = artist.get_label() or "_"
        series = names.get(_hex(colour), "") if label.startswith("_") else label
        seen[series, mark] += 1
        for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
            if name in columns:
                columns[name] = _at_ticks(np.asarray(columns[name], float), axis)
        repeat = seen[series, mark]
        about = {
            "panel": panel or str(number),
            "series": _plain(f"{series} ({repeat})" if repeat > 1 else series),
            "mark": mark,
            "x_axis": _plain(axes.get_xlabel()),
            "y_axis": _plain(y_label),
        }
        values = (np.asarray(column).tolist() for column in columns.values())
        for point in zip(*values, strict=True):
            yield about | dict(zip(columns, point, strict=True))


def _marks(axes: Axes) -> Iterator[Mark]:
    owners = {
        part: group
        for group in axes.containers
        if isinstance(group, ErrorbarContainer)
        for part in group.get_children()
    }
    for line in axes.lines:
        yield owners.get(line, line), line.get_color(), *_line(line, axes)
    for part in axes.collections:
        if found := _collection(part):
            colours = part.get_facecolor() if len(part.get_facecolor()) else part.get_edgecolor()
            colour = colours[0] if len(colours) else "none"
            yield owners.get(part, part), colour, *found
    for group in axes.containers:
        if isinstance(group, BarContainer) and len(group):
            yield _bars(group)
    for layer in (patch for patch in axes.patches if isinstance(patch, StepPatch)):
        tops, edges, below = map(np.asarray, layer.get_data())
        yield layer, layer.get_facecolor(), "bars", {"x": _middles(edges), "y": tops - below}


def _line(line: Line2D, axes: Axes) -> tuple[str, dict[str, Any]]:
    x, y = np.asarray(line.get_xydata(), float).T
    if line.get_transform() != axes.transData:  # It runs across the whole panel.
        is_upright = line.get_transform() == axes.get_xaxis_transform()
        columns = {"x": x[:1]} if is_upright else {"y": y[:1]}
        return "reference line", columns
    mark = "points" if line.get_linestyle() == "None" else "line"
    return mark, {"x": x, "y": y}


def _bars(bars: BarContainer) -> Mark:
    centres = np.array([bar.get_center() for bar in bars], float)
    sizes = np.abs(np.asarray(bars.datavalues, float))  # A pyramid's bars run both ways.
    if bars.orientation == "horizontal":
        columns = {"x": sizes, "y": centres[:, 1]}
    else:
        columns = {"x": centres[:, 0], "y": sizes}
    owner = bars[0] if str(bars.get_label()).startswith("_") else bars
    return owner, bars[0].get_facecolor(), "bars", columns


def _collection(part: Any) -> tuple[str, dict[str, Any]] | None:
    values: Any = None if part.get_array() is None else np.ma.filled(part.get_array(), np.nan)
    if isinstance(part, QuadMesh):
        corners = np.asarray(part.get_coordinates())
        if corners.shape[:2] != values.shape:
            corners = (corners[1:, 1:] + corners[:-1, :-1]) / 2
        x, y = corners.reshape(-1, 2).T
        return "shading", {"x": x, "y": y, "value": values.ravel()}
    if isinstance(part, PathCollection):
        x, y = np.ma.filled(part.get_offsets(), np.nan).T
        if values is None:
            return "points", {"x": x, "y": y}
        return "points", {"x": x, "y": y, "value": values}
    if isinstance(part, LineCollection):
        segments = [ends for ends in part.get_segments() if len(ends) == 2]
        if not segments:
            return None
        x, y = np.array(segments).transpose(2, 1, 0)
        if (x[0] == x[1]).all():
            return "interval of y", {"x": x[0], "low": y.min(axis=0), "high": y.max(axis=0)}
        return "interval of x", {"y": y[0], "low": x[0], "high": x[1]}
    if isinstance(part, PolyCollection) and part.get_paths():
        x, y = np.concatenate([path.vertices for path in part.get_paths()]).T
        order = np.lexsort((y, x))
        places, first = np.unique(x[order], return_index=True)
        last = np.append(first[1:], x.size) - 1
        return "band", {"x": places, "low": y[order][first], "high": y[order][last]}
    return None


def _at_ticks(places: Any, axis: Axis) -> Any:
    """Where the ticks name categories at 0, 1, 2 and on, those names stand for the places.

    So do calendar years, on an axis that shows them.
    """
    locator = axis.get_major_locator()
    if isinstance(locator, CalendarTicks):
        return (places + locator.zero).round(10)
    if isinstance(locator, FixedLocator) and list(ticks := locator()) == list(range(len(ticks))):
        names = dict(enumerate(map(_plain, axis.get_major_formatter().format_ticks(list(ticks)))))
        return [names.get(np.round(place), f"{place:.10g}") for place in places]
    return places.round(10)


def _middles(edges: Any) -> Any:
    return (edges[1:] + edges[:-1]) / 2


def _hex(colour: Any) -> str:
    return to_hex(colour, keep_alpha=False)


def _plain(label: str) -> str:
    return " ".join(label.replace(r"\$", "$").split())
