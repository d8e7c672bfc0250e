"""The numbers that a figure shows, read back from what was drawn, so that the two cannot differ."""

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

Mark = tuple[Any, Any, str, dict[str, Any]]
"""What has its label, its colour, what kind of mark it is, and its columns."""

_COLUMNS = ("panel", "series", "mark", "x", "y", "low", "high", "value", "x_axis", "y_axis")


def data_of(figure: Figure) -> pd.DataFrame:
    """A row for each point. `low` and `high` are a band's or an interval's ends."""
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    keys = [*figure.legends, *filter(None, (axes.get_legend() for axes in panels))]
    named = [(k, t) for x in keys for k, t in zip(x.legend_handles, x.texts, strict=True)]
    names = {_hex(k.get_color()): t.get_text() for k, t in named[::-1] if isinstance(k, Line2D)}
    rows: list[dict[str, Any]] = []
    for number, axes in enumerate(panels, 1):
        seen: Counter[tuple[str, str]] = Counter()
        beside = axes.get_shared_y_axes().get_siblings(axes)
        y_label = axes.get_ylabel() or max(other.get_ylabel() for other in beside)
        for artist, colour, mark, columns in _marks(axes):
            label = artist.get_label() or "_"
            series = names.get(_hex(colour), "") if label.startswith("_") else label
            seen[series, mark] += 1
            for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
                if name in columns:
                    columns[name] = _at_ticks(np.asarray(columns[name], float), axis)
            repeat = seen[series, mark]
            about = {
                "panel": _plain(axes.get_title("left") or axes.get_title()) or str(number),
                "series": _plain(f"{series} ({repeat})" if repeat > 1 else series),
                "mark": mark,
                "x_axis": _plain(axes.get_xlabel()),
                "y_axis": _plain(y_label),
            }
            points = zip(*(np.asarray(own).tolist() for own in columns.values()), strict=True)
            rows += [about | dict(zip(columns, point, strict=True)) for point in points]
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=_COLUMNS[:5])
    mixed = [name for name in "xy" if name in table and table[name].dtype == object]
    table = table.astype(dict.fromkeys(mixed, "string"))
    return table[[name for name in _COLUMNS if name in table]]


def _marks(axes: Axes) -> Iterator[Mark]:
    owners = {
        part: group
        for group in axes.containers
        if isinstance(group, ErrorbarContainer)
        for part in group.get_children()
    }
    for line in axes.lines:
        x, y = np.asarray(line.get_xydata(), float).T
        columns, mark = {"x": x, "y": y}, "points" if line.get_linestyle() == "None" else "line"
        if line.get_transform() != axes.transData:  # It runs across the whole panel.
            is_upright = line.get_transform() == axes.get_xaxis_transform()
            columns, mark = {"x": x[:1]} if is_upright else {"y": y[:1]}, "reference line"
        yield owners.get(line, line), line.get_color(), mark, columns
    for part in axes.collections:
        if found := _collection(part):
            colours = part.get_facecolor() if len(part.get_facecolor()) else part.get_edgecolor()
            yield owners.get(part, part), colours[0] if len(colours) else "none", *found
    for bars in (group for group in axes.containers if isinstance(group, BarContainer)):
        if len(bars):
            centres = np.array([bar.get_center() for bar in bars], float)
            sizes = np.abs(np.asarray(bars.datavalues, float))  # A pyramid's run both ways.
            is_flat = bars.orientation == "horizontal"
            x, y = (sizes, centres[:, 1]) if is_flat else (centres[:, 0], sizes)
            owner = bars[0] if str(bars.get_label()).startswith("_") else bars
            yield owner, bars[0].get_facecolor(), "bars", {"x": x, "y": y}
    for layer in (patch for patch in axes.patches if isinstance(patch, StepPatch)):
        tops, edges, below = map(np.asarray, layer.get_data())
        yield layer, layer.get_facecolor(), "bars", {"x": _middles(edges), "y": tops - below}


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
        return "points", {"x": x, "y": y} | ({} if values is None else {"value": values})
    if isinstance(part, LineCollection):
        if not (whole := [ends for ends in part.get_segments() if len(ends) == 2]):
            return None
        x, y = np.array(whole).transpose(2, 1, 0)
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
    """Where the ticks name categories at 0, 1, 2 and on, those names stand for the places."""
    locator = axis.get_major_locator()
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
