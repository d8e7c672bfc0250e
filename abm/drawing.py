"""This sets the look of every figure.

The colours are Okabe and Ito's, and line styles repeat what they say.
"""

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

Figures = Iterator[tuple[Figure, str]]
"""This yields each figure with its caption, the main one first."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#585858", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "osD^vP*"
TOTAL_COLOUR = COLOURS[3]
GROUP_COLOURS = tuple(colour for colour in COLOURS if colour != TOTAL_COLOUR)
WIDTH = 6.4
"""The width is in inches. On a wider figure, the type would be too small for a phone."""
THEORY: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 1.1}
_LETTERS_IN_A_ROW, _LETTERS_OF_A_KEY = 74, 6
_MOST_VERTICES = 4000
_NO_GLYPH = "Glyph .* missing"
"""This warning is of no concern, since a browser has more fonts."""


def new_panels(title: str, y_label: str, count: int) -> tuple[Figure, list[Axes]]:
    """Make a figure with panels side by side.

    It belongs to no window, so it needs no display and is freed when dropped.
    """
    figure = Figure(figsize=(WIDTH, 4), dpi=110, layout="constrained")
    panels = list(figure.subplots(1, count, sharey=True, squeeze=False)[0])
    panels[0].set_title(title, loc="left")
    panels[0].set_ylabel(y_label)
    return figure, list(map(styled, panels))


def styled(axes: Axes) -> Axes:
    """Take the box off the axes, and give them a faint grid and commas in their numbers."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#E8E8E8")
    axes.set_axisbelow(True)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):z,.10g}"))
    return axes


def new_axes(title: str, y_label: str, x_label: str = "Year") -> tuple[Figure, Axes]:
    """Make a figure with one panel."""
    figure, (axes,) = new_panels(title, y_label, 1)
    axes.set_xlabel(x_label)
    if x_label == "Year":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    return figure, axes


def draw_bands(
    axes: Axes, census: pd.DataFrame, lines: Iterable[tuple[str, ArrayLike | None]], first: int = 0
) -> None:
    """Draw each census column's mean and middle 90% over the replicates, and its theory's curve.

    The total is grey, and the other columns take `GROUP_COLOURS` from the place `first` on.
    """
    by_year, handles = census.groupby("year"), []
    several = census["replicate"].nunique() > 1
    has_theory = False
    colours = iter(GROUP_COLOURS[first:])
    for column, theory in lines:
        colour = TOTAL_COLOUR if column == "total" else next(colours)
        mean = by_year[column].mean()
        if several:
            low, high = by_year[column].quantile(0.05), by_year[column].quantile(0.95)
            axes.fill_between(mean.index, low, high, color=colour, alpha=0.25, lw=0)
        handles += axes.plot(
            mean,
            color=colour,
            linewidth=2,
            marker=MARKERS[COLOURS.index(colour)],
            markersize=5,
            markevery=max(len(mean) // 10, 1),
            label=literal(column.replace("_", " ")),
        )
        if theory is not None:
            axes.plot(np.asarray(theory), **THEORY, label=f"theory: {handles[-1].get_label()}")
            has_theory = True
    keys: list[Line2D | Patch] = list(handles)
    if several:
        keys.append(Patch(color=TOTAL_COLOUR, alpha=0.25, linewidth=0, label="90% of replicates"))
    if has_theory:
        keys.append(theory_key())
    add_legend(axes, keys, "Means of the replicates" if several else "One replicate")


def line_style(index: int) -> dict[str, Any]:
    """Give a colour and a marker for a line. Once the colours run out, the markers are hollow."""
    place = index % len(COLOURS)
    fill = "white" if index > place else COLOURS[place]
    return {"color": COLOURS[place], "marker": MARKERS[place], "mfc": fill}


def interval_figure(
    title: str, x_label: str, names: Iterable[str], middle: Any, ends: Any
) -> Figure:
    """Draw each estimate as a point, with a line from the `low` to the `high` of its `ends`."""
    figure, axes = new_axes(title, "", x_label)
    y = np.arange(len(middle))
    axes.hlines(y, ends["low"], ends["high"], color=COLOURS[0])
    axes.plot(middle, y, "o", color=COLOURS[0], ms=5)
    axes.set_yticks(y, [literal(name, 48) for name in names], fontsize=9)
    axes.set_ylim(len(middle) - 0.5, -0.5)
    figure.set_figheight(1.3 + 0.25 * len(middle))
    return figure


def theory_key() -> Line2D:
    """Make the one entry of the legend that stands for every dashed curve."""
    return Line2D([], [], label="theory", **THEORY)


def add_legend(axes: Axes, keys: Iterable[object], title: str | None = None) -> None:
    """Put a legend between the title and the plot, where it hides nothing.

    The axes should be a figure's first panel.
    """
    handles: list[Any] = list(keys)
    sizes = [len(key.get_label()) + _LETTERS_OF_A_KEY for key in handles]
    columns = next(
        (n for n in range(len(sizes), 1, -1) if _letters(sizes, n) <= _LETTERS_IN_A_ROW), 1
    )
    rows = max(math.ceil(len(sizes) / columns), 1)
    legend = axes.legend(
        handles=handles,
        title=title,
        ncols=max(math.ceil(len(sizes) / rows), 1),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        alignment="left",
        fontsize=9.5,
        frameon=False,
        borderpad=0,
        borderaxespad=0.3,
        columnspacing=1.2,
        handletextpad=0.5,
        labelspacing=0.3,
    )
    legend.set_in_layout(False)
    rows += len((title or "").splitlines())
    axes.set_title(axes.get_title("left"), loc="left", pad=9 + 13.5 * rows)


def _letters(sizes: list[int], columns: int) -> int:
    """Give the width in letters of a legend, which is filled column by column."""
    return sum(int(column.max()) for column in np.array_split(np.array(sizes), columns))


def mark_changes(figure: Figure, spans: Collection[tuple[int, int]]) -> None:
    """On each time axis, mark the first and last years of each scheduled change."""
    marks = []
    for axes in figure.axes:
        if axes.get_xlabel() != "Year":
            continue
        start, end = axes.get_xlim()
        in_view = {(first, last) for first, last in spans if start <= last and first <= end}
        for first, last in sorted(in_view):
            marks.append(axes.axvline(first, color="#444444", ls=":", label="scheduled change"))
            if last > first:
                axes.axvspan(first, last, color="#444444", alpha=0.07, lw=0, zorder=1.5)
        axes.set_xlim(start, end)
    if marks:
        axes = figure.axes[0]
        if old := axes.get_legend():
            add_legend(axes, [*old.legend_handles, marks[0]], old.get_title().get_text() or None)
        else:
            add_legend(axes, [marks[0]])


class CalendarTicks(MaxNLocator):
    """These ticks fall on round calendar years, along an axis that counts the years from 0."""

    def __init__(self, zero: int) -> None:
        super().__init__(nbins=8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        self.zero = zero

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Give the places of the ticks between two ends of the axis."""
        return np.asarray(super().tick_values(vmin + self.zero, vmax + self.zero)) - self.zero


def show_calendar_years(figure: Figure, zero: int | None) -> None:
    """Label each time axis with calendar years, if that of year 0 is known."""
    if zero is None:
        return
    for axes in figure.axes:
        if axes.get_xlabel() == "Year":
            ticks = CalendarTicks(zero)
            if len(figure.axes) > 1:
                ticks.set_params(nbins=3)
            axes.xaxis.set_major_locator(ticks)
            axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{zero + year:.0f}"))


def wrapped(text: str, width: int = 44) -> str:
    """Wrap a long label that holds a user's names onto at most four lines."""
    return "\n".join(literal(line, width) for line in textwrap.wrap(text, width, max_lines=4))


def literal(text: object, most: int = 40) -> str:
    """Make a user's label safe from Matplotlib's `$` mathematics and its hiding of `_` names."""
    words = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    if len(words) > most:
        words = words[: most - 3] + "..."
    if words.startswith("_"):
        words = " " + words
    return words.replace("$", r"\$")


def as_png(figure: Figure, dpi: int = 150) -> bytes:
    """Give the figure as the bytes of a PNG file."""
    return _saved(figure, format="png", dpi=dpi, metadata={"Software": None})


def as_svg(figure: Figure) -> bytes:
    """Give the figure as the bytes of an SVG file.

    Its text stays text. Only shading and clouds of thousands of points become pixels.
    """
    for axes in figure.axes:
        for part in list[Any](axes.collections):
            part.set_rasterized(isinstance(part, QuadMesh) or _vertices(part) > _MOST_VERTICES)
    if layout := figure.get_layout_engine():  # Saving would lay it out by drawing it all twice.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _NO_GLYPH)
            layout.execute(figure)
        figure.set_layout_engine(None)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "partmig"}):
        return _saved(figure, format="svg", dpi=200, metadata={"Creator": None, "Date": None})


def _vertices(part: Any) -> int:
    return 3 * len(part.get_offsets()) + sum(len(path.vertices) for path in part.get_paths())


def _saved(figure: Figure, **options: Any) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NO_GLYPH)
        figure.savefig(file, **options)
    return file.getvalue()


def as_data_address(content: bytes, kind: str = "image/png") -> str:
    """Encode a file as a `data:` URL, which a page can hold within itself."""
    return f"data:{kind};base64," + base64.b64encode(content).decode()
