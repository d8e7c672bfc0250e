"""Draw the figures of risk, and those of a study of named options."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from abm.drawing import Figures, add_legend, line_style, literal, new_axes
from abm.report.options import Options
from abm.runs.design import LABEL

_MARKERS_ON_A_LINE = 10


def risk_figure(risk: pd.DataFrame, fall: str) -> tuple[Figure, str]:
    """Draw the risk curve of a run, or one for each treatment. `fall` says what the risk is of."""
    figure, axes = new_axes(literal(f"The risk of {fall}", 64), "Share of replicates")
    curves = risk.groupby(LABEL, sort=False) if LABEL in risk else [("", risk)]
    keys = []
    for index, (name, curve) in enumerate(curves):
        style = line_style(index)
        every = max(len(curve) // _MARKERS_ON_A_LINE, 1)
        axes.fill_between(
            curve["year"], curve["low"], curve["high"], color=style["color"], alpha=0.15, lw=0
        )
        keys += axes.plot(
            curve["year"], curve["risk"], ms=5, markevery=every, label=literal(name), **style
        )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylim(0)
    if LABEL in risk:
        add_legend(axes, keys)
    return figure, "The chance that it has happened by each year, with 95% intervals."


def option_figures(options: Options) -> Figures:
    """Draw the risk curves, and any bag against the risk. With no risk there are no figures."""
    if options.table["risk"].any():
        yield risk_figure(options.risk, options.fall)
        if options.is_hunted:
            yield _yield_against_risk(options)


def _yield_against_risk(options: Options) -> tuple[Figure, str]:
    figure, axes = new_axes(
        "Yield against risk",
        "Mean bag (animals a year)",
        literal(f"Risk of {options.fall}", 64),
    )
    keys = []
    for index, (_, row) in enumerate(options.table.iterrows()):
        style = line_style(index)
        axes.hlines(row["bag"], row["risk_low"], row["risk_high"], color=style["color"])
        axes.vlines(row["risk"], row["bag_low"], row["bag_high"], color=style["color"])
        keys += axes.plot(row["risk"], row["bag"], ls="none", label=literal(row["option"]), **style)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylim(0)
    add_legend(axes, keys)
    return figure, (
        "Each mark has the mean yearly bag of the typical future (the median). The best options "
        "are high and to the left. The lines are the table's brackets."
    )
