"""This draws the figures of a `vega` run, and says what the dashboard shows of one."""

from typing import Any

from matplotlib.ticker import MaxNLocator

from abm.drawing import COLOURS, Figures, new_axes
from abm.models.core.figures import Records, banded
from abm.models.core.layout import Layout
from abm.models.core.theory import Prediction
from abm.models.published.vega.parameters import VegaScenario
from abm.models.published.vega.theory import VegaPrediction

_MOST_SHOWN = 40


def figures(scenario: VegaScenario, records: Records, prediction: Prediction[Any]) -> Figures:
    """Yield the report's figures, each with its caption."""
    draw = banded(records, prediction)
    names = ["total", "bulls", "sired_one_or_two", "sired_three_or_more"]
    start = "The run starts with one cohort of calves, so numbers build up for about ten years."
    yield draw(prediction.titled("Males at calving"), "Males", names, start)
    if (lives := VegaPrediction(scenario).whole_lives(records.tables)).empty:
        return
    who = f"The {len(lives):,} males born by year {lives['born'].max()}."
    calves = f"Calves sired (the last bar: {_MOST_SHOWN} or more)"
    for title, x_label, column, scale in (
        ("Lifetime success", calves, "lifetime_calves", "log"),
        (
            "Age at first reproduction",
            "Age, among males that ever sire",
            "first_sired_at",
            "linear",
        ),
    ):
        shares = lives[column].dropna().clip(upper=_MOST_SHOWN).value_counts(normalize=True)
        if len(shares):
            figure, axes = new_axes(title, "Share of males", x_label)
            axes.bar(shares.index.to_numpy(int), shares.to_numpy(float), color=COLOURS[0])
            axes.set_yscale(scale)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            yield figure, who


def layout(model: Any) -> Layout:
    """Say what the dashboard shows."""
    return Layout(
        "Males, by the calves sired in the last rut",
        "sire_state",
        ("None", "One or two", "Three or more"),
        ("bulls", "sired_one_or_two", "sired_three_or_more", "total"),
        ("calves_sired",),
        ("hunting",),
    )
