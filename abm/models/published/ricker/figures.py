"""This draws the figures of a `ricker` run, and says what the dashboard shows of one."""

from typing import Any

from abm.drawing import Figures, draw_bands, new_axes
from abm.models.core.figures import Records, banded
from abm.models.core.layout import Layout
from abm.models.core.model import SAMPLED_REPLICATES
from abm.models.core.theory import Prediction, share
from abm.models.published.ricker.parameters import RickerScenario
from abm.models.published.shared.figures import evolution_figure, liability_figure, two_range_layout


def figures(scenario: RickerScenario, records: Records, prediction: Prediction[Any]) -> Figures:
    """Yield the report's figures, each with its caption."""
    draw = banded(records, prediction)
    census, curves = records.census, prediction.curves
    bags = [name for name in prediction.outcomes if name.startswith("shot")]
    when = "After the spring choice and before births. Extinct replicates count as zero."
    yield draw(prediction.titled("Spring numbers"), "Animals", prediction.outcomes[:4], when)

    figure, axes = new_axes("Migrant share", "Share of the lowland population")
    lowland = census["lowland_residents"] + census["migrants"]
    theory = None
    if "migrants" in curves:
        theory = share(curves["migrants"], curves["lowland_residents"] + curves["migrants"])
    shares = census.assign(migrant_share=census["migrants"] / lowland.where(lowland > 0))
    draw_bands(axes, shares, [("migrant_share", theory)])
    axes.set_ylim(-0.02, 1.02)
    yield figure, "Among the replicates that have a lowland population."

    if bags:
        when = "In the year just ended, that summer's young included."
        yield draw("The bag", "Animals shot", bags, when)

    rules = [epoch.migration for epoch in scenario.epochs()]
    plain = all(rule.rule == "threshold" and rule.plasticity == 0 for rule in rules)
    sample = f"A sample of the lowland animals in up to {SAMPLED_REPLICATES} replicates."
    reading = "Those above the threshold set out." if plain else _reading(rules[0].rule)
    yield liability_figure(records, prediction, threshold=plain), f"{sample} {reading}"

    if any(rule.genetic_variance for rule in rules):
        yield evolution_figure(census, prediction)


def _reading(rule: str) -> str:
    if rule == "fixed":
        return "Under the fixed rule, liability has no effect."
    return "Those with the highest liability set out, and the advantage decides how many."


def layout(model: Any) -> Layout:
    """Say what the dashboard shows."""
    return two_range_layout("Moose on their summer ranges", ("liability", "breeding_value"), 0)
