"""Reproduce Fig. 6 of Van Moorter et al. 2020, which shows numbers and yield across a barrier."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from scipy import optimize

from abm.papers.claims import Claim, Verdict
from abm.papers.drawing import add_keys, draw_agents, draw_theory, label, new_grid
from abm.papers.harvest import SEASONS, best_hunt
from abm.papers.ideal_free import FIGURE_2
from abm.papers.landscapes import (
    HOW_SETTLED,
    PAPER,
    PHIS,
    Measure,
    Settled,
    reference,
    settle_agents,
    settled,
)
from abm.papers.parts import Lab, Part
from abm.report.pages import shown_figures
from analytic.convergence.verdicts import Estimate
from analytic.theory import Landscape, Spring, growth_maximising_share, ideal_free_share

_HIGHEST = {"cost": 0.15, "avoidance": 1.0}
_KEYS = "lowland (residents)", "migrants", "highland (residents)", "total"
_LOWLAND, _MIGRANTS, _HIGHLAND, _TOTAL = range(len(_KEYS))
_NUMBERS: dict[int, Measure] = {
    _LOWLAND: lambda _, spring: spring.lowland_residents,
    _MIGRANTS: lambda _, spring: spring.migrants,
    _HIGHLAND: lambda _, spring: spring.highland_residents,
    _TOTAL: lambda _, spring: spring.total,
}
_YIELDS: dict[int, Measure] = {
    _LOWLAND: lambda land, spring: land.with_harvest(land.lowland.harvest, 0).spring_yield(spring),
    _HIGHLAND: lambda land, spring: land.with_harvest(0, land.highland.harvest).spring_yield(
        spring
    ),
    _TOTAL: Landscape.spring_yield,
}
"""The keys of `_NUMBERS` and of `_YIELDS` are places in `_KEYS`."""


def reference_barriers(lab: Lab) -> Part:
    """Draw the barriers at phi 0.5, and check what the text says of them."""
    part, hunts = _barriers(lab, 0.5)
    return Part(PAPER, [*part.claims, *_best_avoidance(), *_yield_claims(hunts)], part.figures)


def poor_barriers(lab: Lab) -> Part:
    """Draw the barriers at phi 0.95, which the paper has in its supplement."""
    return _barriers(lab, 0.95)[0]


def both_barriers(lab: Lab) -> Part:
    """Draw a cost and avoidance together, as the paper's supplement does in Figs. 9 and 10."""
    figure, (panels,) = new_grid("A cost and avoidance together", 1, 2, 3.6)
    costs = 0.0, 0.025, 0.05, 0.1
    values = 0.3, 0.6, 0.9
    fine = np.linspace(0, 1, 41).tolist()
    claims, losses, shares_lost = [], {}, {}
    for axes, phi in zip(panels, PHIS, strict=True):
        points = []
        for index, cost in enumerate(costs):
            totals = [settled(reference(phi, cost=cost, avoidance=value)).total for value in fine]
            losses[phi, cost] = totals[0] - totals[-1]
            shares_lost[phi, cost] = 1 - totals[-1] / totals[0]
            lands = [reference(phi, cost=cost, avoidance=value) for value in values]
            found = [settle_agents(lab.bench, land, settled(land), phi) for land in lands]
            draw_theory(axes, fine, totals)
            draw_agents(axes, index, values, [each.measured(_NUMBERS[_TOTAL]) for each in found])
            points += [
                each.estimate(f"cost {cost}, avoidance {value}", _NUMBERS[_TOTAL])
                for value, each in zip(values, found, strict=True)
            ]
        label(axes, f"phi {phi}", "Avoidance", "Total density, N / K")
        ratio = losses[phi, costs[1]] / losses[phi, 0]
        quantity = f"loss from full avoidance at a cost of {costs[1]}, over that at none, phi {phi}"
        claims += [
            Claim.of("Figs. 9, 10", quantity, "< 1", ratio),
            Claim.curve("Figs. 9, 10", f"total density with both at phi {phi}, simulated", points),
        ]
    quantity = "share lost to full avoidance at phi 0.95, over that at 0.5"
    ratio = shares_lost[0.95, 0] / shares_lost[0.5, 0]
    claims.append(Claim.of("Figs. 9, 10", quantity, "> 1", ratio))
    add_keys(figure, [f"cost {cost:g}" for cost in costs])
    caption = (
        "The higher the cost, the fewer migrants are left for avoidance to turn back. The "
        f"supplement itself was not at hand, so this follows the main text. {HOW_SETTLED}"
    )
    return Part(PAPER, claims, shown_figures([(figure, caption)]))


def _barriers(lab: Lab, phi: float) -> tuple[Part, dict[tuple[str, str], list[Settled]]]:
    @cache  # Both rows begin with no barrier.
    def unhunted(land: Landscape) -> Settled:
        return settle_agents(lab.bench, land, settled(land), phi)

    @cache
    def hunted(land: Landscape) -> Settled:
        peak = best_hunt(land)
        land = land.with_harvest(peak.lowland, peak.highland)
        return settle_agents(lab.bench, land, peak.level, phi)

    figure, panels = new_grid(f"Fig. 6: barriers at phi {phi}", 2, 3, 5.6)
    numbers: list[Estimate] = []
    yields: list[Estimate] = []
    hunts = {}
    for row, (key, highest) in zip(panels, _HIGHEST.items(), strict=True):
        values = np.linspace(0, highest, 5 if lab.quick else 9).tolist()
        names = [f"{key} {value:.3g}" for value in values]
        fine = np.linspace(0, highest, 61).tolist()
        lands = [reference(phi, **{key: value}) for value in fine]
        found = [unhunted(reference(phi, **{key: value})) for value in values]
        _draw(row[0], _NUMBERS, fine, [(land, settled(land)) for land in lands], values, found)
        label(row[0], "No hunt", key.capitalize(), "Density, N / K")
        for name, point in zip(names, found, strict=True):
            numbers.append(point.estimate(name, _NUMBERS[_TOTAL]))
        for axes, season in zip(row[1:], SEASONS, strict=True):
            found = [
                hunted(reference(phi, harvest_season=season, **{key: value})) for value in values
            ]
            hunts[key, season] = found
            theory = [(point.land, point.theory) for point in found]
            _draw(axes, _YIELDS, values, theory, values, found)
            label(axes, f"At {season} MSY", key.capitalize(), "Yield")
            for name, point in zip(names, found, strict=True):
                most_shot = max(point.land.lowland.harvest, point.land.highland.harvest)
                yields.append(point.estimate(f"{season}, {name}", _YIELDS[_TOTAL], most_shot))
    add_keys(figure, _KEYS)
    claims = [
        Claim.curve("Fig. 6", f"total density at phi {phi}, simulated", numbers),
        Claim.curve("Fig. 6", f"total yield at phi {phi}, simulated", yields),
    ]
    caption = (
        "Numbers by tactic, and yield by the range on which it is taken. The best hunt is found "
        f"anew at each point, and straight lines join those. {HOW_SETTLED}"
    )
    return Part(PAPER, claims, shown_figures([(figure, caption)])), hunts


def _draw(
    axes: Axes,
    measures: dict[int, Measure],
    along: Sequence[float],
    theory: Sequence[tuple[Landscape, Spring]],
    at: Sequence[float],
    agents: Sequence[Settled],
) -> None:
    for index, measure in measures.items():
        draw_theory(axes, along, [measure(*point) for point in theory])
        draw_agents(axes, index, at, [point.measured(measure) for point in agents])
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()


def _best_avoidance() -> list[Claim]:
    def total(avoidance: float) -> float:
        return settled(reference(0.5, avoidance=avoidance)).total

    peak = optimize.minimize_scalar(lambda value: -total(value), bounds=(0, 0.5), method="bounded")
    formula = 1 - growth_maximising_share(FIGURE_2, 1) / ideal_free_share(FIGURE_2, 1)
    why = (
        f"The paper's formula, 1 - m*/m, gives {formula:.3f} with Fig. 2's shares, which rounds "
        "to the print. Fig. 6 has other rates and another density, and peaks sooner."
    )
    gain = -peak.fun / total(0)
    return [
        Claim.of("Fig. 6", "most animals with avoidance, over those without", "> 1", gain),
        Claim.of("Fig. 6", "avoidance with most animals", "0.2", peak.x, Verdict.DIFFERS, why),
    ]


def _yield_claims(hunts: dict[tuple[str, str], list[Settled]]) -> list[Claim]:
    def ratios(key: str) -> list[float]:
        """Give the ratios of the MSY with each barrier to that with none, in both seasons."""
        curves = [
            [point.land.spring_yield(point.theory) for point in hunts[key, season]]
            for season in SEASONS
        ]
        return [value / curve[0] for curve in curves for value in curve[1:]]

    free, *_, closed = (
        _YIELDS[_HIGHLAND](point.land, point.theory) for point in hunts["avoidance", "winter"]
    )
    why = "A little avoidance raises the yield, as it does the numbers. Only more of it lowers it."
    return [
        Claim.of(
            "Fig. 6", "highest MSY with a cost, over that without", "< 1", max(ratios("cost"))
        ),
        Claim.of(
            "Fig. 6",
            "highest MSY with avoidance, over that without",
            "< 1",
            max(ratios("avoidance")),
            Verdict.DIFFERS,
            why,
        ),
        Claim.of(
            "Fig. 6", "highland's gain in winter yield from a full barrier", "> 0", closed - free
        ),
    ]
