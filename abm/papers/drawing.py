"""Draw grids of panels, and the agents' results over the theory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from abm.drawing import COLOURS, MARKERS, THEORY, theory_key
from abm.papers.claims import Claim


def new_grid(
    title: str, rows: int, columns: int, height: float, **shared: Any
) -> tuple[Figure, Any]:
    """Make a figure, and give it with its panels by row and column."""
    figure = Figure(figsize=(8, height), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left")
    panels = figure.subplots(rows, columns, squeeze=False, **shared)
    for axes in panels.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    return figure, panels


def label(axes: Axes, title: str, x: str, y: str = "") -> None:
    """Label a panel in type that is small enough for a grid."""
    axes.set_title(title, loc="left", fontsize=9)
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)


def draw_theory(axes: Axes, x: ArrayLike, y: ArrayLike) -> None:
    """Draw the theory as a dashed curve."""
    axes.plot(x, y, **THEORY)


def draw_agents(axes: Axes, index: int, x: ArrayLike, by_point: ArrayLike) -> None:
    """Draw means with two standard errors.

    `by_point` has a row for each point and a column for each replicate.
    """
    values = np.asarray(by_point, float)
    error = values.std(axis=1, ddof=1) / np.sqrt(values.shape[1])
    style: dict[str, Any] = {"fmt": MARKERS[index], "color": COLOURS[index], "ms": 4}
    axes.errorbar(x, values.mean(axis=1), 2 * error, elinewidth=1, **style)


def add_keys(
    figure: Figure, names: Sequence[str], *, theory: bool = True, columns: int = 5
) -> None:
    """Add one legend under all the panels."""
    keys = [
        Line2D([], [], ls="", marker=MARKERS[i], color=COLOURS[i], label=name.replace("_", " "))
        for i, name in enumerate(names)
    ]
    if theory:
        keys.append(theory_key())
    figure.legend(
        handles=keys, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def draw_recovery(title: str, x_label: str, claims: Sequence[Claim]) -> Figure:
    """Draw a line for each claim, with the printed number, and ours with two standard errors."""
    figure, ((axes,),) = new_grid(title, 1, 1, 1.3 + 0.18 * len(claims))
    estimates = [claim.estimates[0] for claim in claims]
    observed = [estimate.observed for estimate in estimates]
    expected = [estimate.expected for estimate in estimates]
    errors = [2 * estimate.standard_error for estimate in estimates]
    y = np.arange(len(claims))
    axes.errorbar(observed, y, xerr=errors, fmt="o", color=COLOURS[0], ms=4)
    printed = axes.plot(expected, y, "k|", ms=9, label="printed", zorder=3)
    axes.set_yticks(y, [claim.quantity for claim in claims])
    axes.set_ylim(len(claims) - 0.5, -0.5)
    axes.grid(axis="y", color="#EEEEEE")
    label(axes, "", x_label)
    ours = Line2D([], [], marker="o", ms=4, color=COLOURS[0], label="ours")
    figure.legend(handles=[ours, *printed], loc="outside lower center", ncols=2, frameon=False)
    return figure
