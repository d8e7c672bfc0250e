"""Draw a sweep's response curves and heat maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.drawing import (
    COLOURS,
    MARKERS,
    THEORY,
    add_legend,
    literal,
    new_axes,
    new_panels,
    theory_key,
    wrapped,
)
from abm.models.core.words import Words, without_unit
from abm.report.summary import shown
from abm.runs.design import LABEL
from abm.text import capital

_MOST_PANELS = 3
_MOST_TICKS = 9
_MOST_LABELS = 40
_MOST_UPRIGHT_LABELS = 3
_SIDESTEP = 0.08
"""Series at the same label are drawn this far apart, so that their intervals do not overlap."""
_MOST_UNBINNED_VALUES = 25
_VALUES_PER_BIN = 8
_FEWEST_BINS, _MOST_BINS = 2, 8


@dataclass(frozen=True)
class Layout:
    """A layout says how a design's columns are drawn."""

    factors: list[str]
    """These columns are crossed or sampled. The varied keys come first, and then the treatment."""
    on_grid: bool
    log_keys: list[str]


def figures(
    summary: pd.DataFrame, outcome: str, layout: Layout, words: Words
) -> Iterator[tuple[Figure, str]]:
    """Yield each figure of one outcome, with its caption."""
    rows = summary[summary["outcome"] == outcome]
    title = words.outcome(outcome)
    factors = [key for key in layout.factors if rows[key].nunique() > 1] or layout.factors[:1]
    along = _best_for_axis(rows, factors)
    others = [key for key in factors if key != along]
    several = rows["n"].max() > 1
    means = "Means of the replicates" if several else "One replicate of each setting"
    if layout.on_grid and len(rows) <= len(COLOURS) * rows[along].nunique():
        figure = _curves(rows, along, others, title, layout, words)
        yield figure, f"{means}, with 95% intervals." if several else f"{means}."
    else:
        for start in range(0, len(factors), _MOST_PANELS):
            figure = _scatters(rows, factors[start : start + _MOST_PANELS], title, layout, words)
            yield figure, f"{means}. Each dot is one setting, and lines average over all else."
    if others and rows["mean"].notna().any():
        up = _best_for_axis(rows, others)
        if not layout.on_grid and LABEL in set(others) - {up}:  # Treatments share their places.
            for label, part in list(rows.groupby(LABEL, sort=False))[: len(COLOURS)]:
                figure = _heat_map(part, along, up, title, layout, words)
                figure.axes[0].set_title(_map_heading(title, f" under {label}"), loc="left")
                yield figure, f"{means}, under {label}."
            return
        caption = f"{means}."
        if len(others) > 1 and layout.on_grid:
            caption += " They are averaged over all else."
        yield _heat_map(rows, along, up, title, layout, words), caption


def _best_for_axis(rows: pd.DataFrame, factors: list[str]) -> str:
    return max(factors, key=lambda key: (_is_number(rows[key]), rows[key].nunique()))


def _curves(
    rows: pd.DataFrame, along: str, others: list[str], title: str, layout: Layout, words: Words
) -> Figure:
    figure, axes = new_axes(_heading(title), _label(title), _label(words.key(along), 70))
    rows = rows.assign(x=_positions(axes, rows[along], layout)).sort_values("x")
    is_joined = _is_number(rows[along])
    if others:
        lines = list(rows.sort_index().groupby(others, sort=False))
    else:
        lines = [(("simulation",), rows)]
    keys = []
    for index, (values, line) in enumerate(lines):
        line = line.sort_values("x")
        x = line["x"]
        if not is_joined:
            x = x + _SIDESTEP * (index - (len(lines) - 1) / 2)
        axes.vlines(x, line["low"], line["high"], color=COLOURS[index])
        label = "; ".join(literal(shown(value)) for value in values)
        keys += axes.plot(
            x,
            line["mean"],
            color=COLOURS[index],
            marker=MARKERS[index],
            ms=5,
            ls="-" if is_joined else "none",
            label=label,
        )
        style = THEORY if is_joined else {"color": "black", "marker": "_", "ms": 18, "ls": "none"}
        axes.plot(x, line["theory"], **style, label=f"theory: {label}" if others else "theory")
    if rows["theory"].notna().any():
        keys.append(theory_key())
    add_legend(axes, keys, _label("; ".join(map(words.key, others)), 70) or None)
    return figure


def _scatters(
    rows: pd.DataFrame, factors: list[str], title: str, layout: Layout, words: Words
) -> Figure:
    figure, panels = new_panels(_heading(title), _label(title), len(factors))
    for axes, key in zip(panels, factors, strict=True):
        placed = rows.assign(x=_positions(axes, rows[key], layout))
        axes.plot(placed["x"], placed["mean"], ".", color=COLOURS[0], alpha=0.4, ms=4)
        distinct = placed["x"].nunique()
        if distinct > _MOST_UNBINNED_VALUES or (not layout.on_grid and _is_number(rows[key])):
            bins = int(np.clip(distinct // _VALUES_PER_BIN, _FEWEST_BINS, _MOST_BINS))
            groups = pd.qcut(placed["x"], bins, duplicates="drop")
        else:
            groups = placed["x"].to_numpy()
        means = placed.groupby(groups, observed=True)[["x", "mean", "theory"]].mean()
        keys = axes.plot(
            means["x"], means["mean"], color=COLOURS[1], marker="s", ms=4, label="simulation"
        )
        axes.plot(means["x"], means["theory"], **THEORY)
        axes.set_xlabel(_label(words.key(key), 72 // len(factors)), fontsize=9)
    has_theory = rows["theory"].notna().any()
    add_legend(panels[0], [*keys, theory_key()] if has_theory else keys)
    return figure


def _heat_map(
    rows: pd.DataFrame, along: str, up: str, title: str, layout: Layout, words: Words
) -> Figure:
    figure, axes = new_axes(
        _map_heading(title), _label(words.key(up)), _label(words.key(along), 60)
    )
    axes.grid(visible=False)
    if layout.on_grid:
        cells = rows.groupby([up, along], sort=False)["mean"].mean().unstack(sort=False)
        for side, key in enumerate((up, along)):
            if _is_number(rows[key]):
                cells = cells.sort_index(axis=side)
        edges = (np.arange(size + 1) - 0.5 for size in cells.shape[::-1])
        shading = axes.pcolormesh(*edges, cells.to_numpy(float))
        for axis, labels in ((axes.xaxis, cells.columns), (axes.yaxis, cells.index)):
            axis.set_ticks(range(len(labels)), [literal(_short(text), 24) for text in labels])
            every = (len(labels) - 1) // _MOST_TICKS + 1
            for place, tick in enumerate(axis.get_major_ticks()):
                tick.set_visible(place % every == 0)
        figure.colorbar(shading, label=_label(title))
        return figure
    x, y = _positions(axes, rows[along], layout), _positions(axes, rows[up], layout, "y")
    dot_area = float(np.clip(20_000 / len(rows), 4, 200))
    figure.colorbar(axes.scatter(x, y, dot_area, rows["mean"]), label=_label(title))
    return figure


def _positions(axes: Axes, values: pd.Series, layout: Layout, side: str = "x") -> pd.Series:
    """Set up an axis and place the values on it: numbers as they are, and labels at 0, 1, 2..."""
    if _is_number(values):
        if values.name in layout.log_keys:
            axes.set(**{f"{side}scale": "log"})
        return values.astype(float)
    codes, labels = pd.factorize(values.astype(str))
    slant: dict[str, Any] = {}
    if side == "x" and len(labels) > _MOST_UPRIGHT_LABELS:
        slant = {"rotation": 30, "ha": "right"}
    axis = axes.xaxis if side == "x" else axes.yaxis
    texts = [wrapped(text, 24) for text in labels[:_MOST_LABELS]]
    axis.set_ticks(range(len(texts)), texts, **slant)
    axes.set(**{f"{side}lim": (-0.5, len(labels) - 0.5)})
    return pd.Series(codes, values.index, float)


def _heading(outcome: str) -> str:
    return literal(f"How the {without_unit(outcome)} responds", 60)


def _map_heading(outcome: str, where: str = "") -> str:
    return wrapped(f"Heat map of the {without_unit(outcome)}{where}", 56)


def _label(words: str, width: int = 40) -> str:
    return wrapped(capital(words), width)


def _short(value: object) -> str:
    return shown(float(f"{value:.3g}") if isinstance(value, float) else value)


def _is_number(values: pd.Series) -> bool:
    return bool(values.dtype.kind in "iuf")
