"""Reproduce Fig. 5 of Van Moorter et al. 2020, which shows the yield of each hunt."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from abm.papers.claims import Claim, Verdict
from abm.papers.drawing import label, new_grid
from abm.papers.landscapes import (
    HOW_SETTLED,
    PAPER,
    PHIS,
    START,
    reference,
    settle_agents,
    settled,
)
from abm.papers.parts import Lab, Part
from abm.report.pages import shown_figures
from analytic.convergence.verdicts import Estimate
from analytic.theory import Conditions, Landscape, equilibrium, maximum_sustainable_yield
from analytic.theory.harvest import MaximumYield

SEASONS = "summer", "winter"
_MOST_SHOT = {0.5: 0.3, 0.95: 0.15}
_SPARSEST = 0.01
"""Agents are not run at a lower density, which would need an enormous capacity."""


def best_hunt(land: Landscape) -> MaximumYield:
    """Find the hunt with the maximum sustainable yield, from the paper's start."""
    return maximum_sustainable_yield(Conditions(land), START)


def yields(lab: Lab) -> Part:
    """Draw the four surfaces of yield, and check what the text says of their peaks."""
    figure, panels = new_grid("Fig. 5: yield against the proportions shot", 2, 2, 6.6)
    best, claims = {}, []
    for axes, (phi, season) in zip(panels.flat, itertools.product(PHIS, SEASONS), strict=True):
        land = reference(phi, harvest_season=season)
        best[phi, season] = peak = best_hunt(land)
        surface, points = _draw(axes, lab, land, phi, peak)
        figure.colorbar(surface, ax=axes).ax.tick_params(labelsize=8)
        title = f"{season}, phi {phi}: MSY {peak.spring_yield:.4g}"
        label(axes, title, "Shot on the lowland, H_L", "Shot on the highland, H_H")
        claims.append(Claim.curve("Fig. 5", f"{season} yield at phi {phi}, simulated", points))
    claims += _peak_claims(best)
    caption = (
        "Eqs. 7 and 8. The surface is the theory, and each disc is the simulated yield on the same "
        "scale, so a disc that agrees shows only its rim. The star is the maximum sustainable "
        f"yield (MSY); in winter it lies on a ridge. {HOW_SETTLED} The lower row is the "
        "supplement's Fig. 8. The axes stop where a harder hunt changes nothing."
    )
    return Part(PAPER, claims, shown_figures([(figure, caption)]))


def _peak_claims(best: dict[tuple[float, str], MaximumYield]) -> list[Claim]:
    ratio = best[0.5, "summer"].spring_yield / best[0.5, "winter"].spring_yield
    note = "With the lowland's winter hunt for migrants, as in the text. Eq. 6 misprints it."
    losses = {}
    for phi in PHIS:
        home = reference(phi).lowland
        hunted = -math.log1p(-best[phi, "winter"].lowland)
        losses[phi] = (home.winter_mortality + hunted) / home.recruitment
    quantity = "(mu_L + h_L) / r_L at winter MSY"
    why = (
        "The paper's equations leave lowland residents viable at the reference values. The claim "
        f"needs a poorer landscape: at phi 0.95 the ratio is {losses[0.95]:.2f}."
    )
    return [
        Claim.of("Fig. 5", "summer MSY over winter MSY", "> 1", ratio, note=note),
        Claim.of("Fig. 5", quantity, ">= 1", losses[0.5], Verdict.DIFFERS, why),
    ]


def _draw(
    axes: Axes, lab: Lab, land: Landscape, phi: float, peak: MaximumYield
) -> tuple[Any, list[Estimate]]:
    def theory(lowland: float, highland: float) -> float:
        hunted = land.with_harvest(lowland, highland)
        return hunted.spring_yield(equilibrium(Conditions(hunted), START, settling_years=20))

    grid = np.linspace(0, _MOST_SHOT[phi], 21 if lab.quick else 61).tolist()
    scale: dict[str, Any] = {"cmap": "viridis", "vmin": 0, "vmax": peak.spring_yield}
    heights = [[theory(lowland, highland) for lowland in grid] for highland in grid]
    surface = axes.pcolormesh(grid, grid, heights, shading="gouraud", **scale)
    steps = (_MOST_SHOT[phi] * np.array([0.15, 0.5, 0.85])).tolist()
    hunts = [*itertools.product(steps, repeat=2), (peak.lowland, peak.highland)]
    points = []
    for hunt in hunts:
        hunted = land.with_harvest(*hunt)
        if (level := settled(hunted)).total < _SPARSEST:
            continue
        name = "H_L {:.3f}, H_H {:.3f}".format(*hunt)
        found = settle_agents(lab.bench, hunted, level, phi)
        points.append(found.estimate(name, Landscape.spring_yield, max(hunt)))
        marker = "*" if hunt is hunts[-1] else "o"
        rim: dict[str, Any] = {"edgecolors": "black", "marker": marker, "clip_on": False}
        axes.scatter(hunt[0], hunt[1], s=130, c=[points[-1].observed], **rim, **scale)
    return surface, points
