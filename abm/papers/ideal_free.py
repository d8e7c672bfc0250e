"""Reproduce Figs. 2 to 4 of Van Moorter et al. 2020, and Eq. S3 of their later paper."""

import numpy as np
from matplotlib.figure import Figure

from abm.papers.claims import Claim, Ours, rounding
from abm.papers.drawing import add_keys, draw_agents, draw_theory, label, new_grid
from abm.papers.landscapes import (
    BIAS,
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
from abm.report.validation import comparison_figure
from analytic.convergence.bench import BIAS_IN_ANIMALS, STRATEGIES, Bench, Settings, landscape, side
from analytic.convergence.densities import density_patterns
from analytic.convergence.verdicts import Estimate
from analytic.theory import Landscape, Range, Spring, growth_maximising_share

Drawn = tuple[list[Claim], tuple[Figure, str]]

FIGURE_2 = Landscape(Range(0.33, 0), Range(0.47, 0))
_RATES = {0.5: ("0.31", "0.15", "0.41", "0.21"), 0.95: ("0.25", "0.24", "0.35", "0.33")}
_MIGRANTS = {0.5: "0.56", 0.95: "0.87"}
_SHOT = 0.5


def migration(lab: Lab) -> Part:
    """Check the paper's rates, and its three figures of who migrates."""
    drawn = [draw(lab.bench) for draw in (summer_fitness, first_century, seasonality)]
    claims = _rates() + [claim for claims, _ in drawn for claim in claims]
    return Part(PAPER, claims, shown_figures(figure for _, figure in drawn))


def _rates() -> list[Claim]:
    claims = []
    for phi, printed in _RATES.items():
        sides = reference(phi).lowland, reference(phi).highland
        ours = [rate for home in sides for rate in (home.recruitment, home.winter_mortality)]
        for name, text, rate in zip(("r_L", "mu_L", "r_H", "mu_H"), printed, ours, strict=True):
            claims.append(Claim.of("Methods", f"{name} at phi {phi}", text, rate))
    return claims


def summer_fitness(bench: Bench) -> Drawn:
    """Reproduce Fig. 2, which shows summer fitness against the migrant share.

    An even summer hunt samples both ranges, so the bag shows the growth on each.
    """
    capacity = bench.capacity
    shares = np.linspace(0.1, 0.9, 9)
    sides: Settings = {"lowland": side(FIGURE_2.lowland, capacity, 1)}
    sides["highland"] = side(FIGURE_2.highland, capacity, 0)
    hunt = {"lowland": _SHOT, "highland": _SHOT}

    def theory(share: float) -> list[float]:
        home, away, _ = FIGURE_2.growth(Spring.after_choice(1, 0, share))
        return [home, away, (1 - share) * home + share * away]

    def agents(share: float) -> list[np.ndarray]:
        rule = {"rule": "fixed", "probability": share}
        census = bench.census(landscape(capacity, harvest=hunt, migration=rule, **sides), 1)
        home, away = (census[bag][:, 1] / _SHOT for bag in ("shot_lowland", "shot_highland"))
        stayed, left = census["lowland_residents"][:, 0], census["migrants"][:, 0]
        return [home / stayed, away / left, (home + away) / capacity]

    names = "lowland residents", "migrants", "all"
    fine = np.linspace(0, 1, 101)
    found = np.array([agents(share) for share in shares.tolist()])
    free = bench.census(landscape(capacity, **sides), 0)["migrants"][:, 0] / capacity
    best = growth_maximising_share(FIGURE_2, 1)
    figure, ((axes,),) = new_grid("Fig. 2: summer fitness against the migrant share", 1, 1, 3.8)
    points = []
    for i, name in enumerate(names):
        draw_theory(axes, fine, [theory(share)[i] for share in fine])
        draw_agents(axes, i, shares, found[:, i])
        for share, growth in zip(shares, found[:, i], strict=True):
            point = f"{name}, m {share:.1f}"
            points.append(
                Estimate.of_mean(point, theory(share)[i], growth, BIAS_IN_ANIMALS / capacity)
            )
    for share, text, align in (
        (best, "most growth ", "right"),
        (free.mean(), " ideal-free", "left"),
    ):
        axes.axvline(share, color="#999999", linewidth=1)
        axes.text(share, 0.95, text, ha=align, transform=axes.get_xaxis_transform(), fontsize=9)
    label(axes, "", "Probability of migrating, m", "Summer growth")
    add_keys(figure, names)
    claims = [
        Claim.of("Fig. 2", "ideal-free share, simulated", "0.59", Ours.mean(free)),
        Claim.of("Fig. 2", "growth-maximising share", "0.49", best),
        Claim.curve("Fig. 2", "summer fitness, simulated", points),
    ]
    caption = (
        "One summer from a full lowland and an empty highland, with r_L 0.33 and r_H 0.47. Winter "
        "plays no part, so phi does not matter. Points are simulated, with two standard errors."
    )
    return claims, (figure, caption)


def first_century(bench: Bench) -> Drawn:
    """Reproduce Fig. 3, which shows the first 100 years.

    The capacity is large because the paper starts at a hundredth of it.
    """
    figure, (panels,) = new_grid("Fig. 3: the first 100 years", 1, 2, 3.6)
    capacity = 10 * bench.capacity
    claims = []
    for axes, phi in zip(panels, PHIS, strict=True):
        trial = bench.trial(landscape(capacity, START, phi))
        for i, name in enumerate(STRATEGIES):
            draw_theory(axes, trial.years, trial.theory[name] / capacity)
            draw_agents(axes, i, trial.years[::5], trial.agents[name].T[::5] / capacity)
        label(axes, f"phi {phi}", "Year", "Density, N / K")
        printed = _MIGRANTS[phi]
        level = settled(reference(phi))
        quantity = f"migrant share in year 100 at phi {phi}"
        agents = Ours.mean(trial.agents["migrant_share"][:, -1])
        allowed = rounding(printed) + BIAS[phi] / trial.theory["lowland"][-1]
        note = f"At equilibrium it is {level.migrant_share:.4f}."
        claims += [
            Claim.of("Fig. 3", quantity, printed, trial.theory["migrant_share"][-1], note=note),
            Claim.of("Fig. 3", f"{quantity}, simulated", printed, agents, allowed=allowed),
            Claim.curve(
                "Fig. 3",
                f"animals in years 50-100 at phi {phi}, simulated",
                trial.late_means(STRATEGIES, animals=BIAS[phi]),
            ),
        ]
    add_keys(figure, STRATEGIES)
    caption = "Both ranges start at 0.01. Migrants drive the highland's residents out."
    return claims, (figure, caption)


def seasonality(bench: Bench) -> Drawn:
    """Reproduce Fig. 4, which shows the migrant share against the difference in seasonality."""

    def land(phis: tuple[float, float], gap: float) -> Landscape:
        lowland, highland = map(Range.from_seasonality, (0.5, 0.5 + gap), phis)
        return Landscape(lowland, highland)

    def share(_: Landscape, spring: Spring) -> float:
        return spring.migrant_share

    figure, ((axes,),) = new_grid("Fig. 4: migrants against seasonality", 1, 1, 3.8)
    cases = (0.5, 0.5), (0.5, 0.7), (0.95, 0.95)
    fine = np.linspace(0.002, 0.2, 23)
    gaps = 0.05, 0.1, 0.15, 0.2
    names, points = [], []
    for i, phis in enumerate(cases):
        names.append("phi_L {}, phi_H {}".format(*phis))
        draw_theory(axes, fine, [settled(land(phis, gap)).migrant_share for gap in fine])
        lands = [land(phis, gap) for gap in gaps]
        found = [settle_agents(bench, each, settled(each), phis[0]) for each in lands]
        draw_agents(axes, i, gaps, [point.measured(share) for point in found])
        points += [
            point.estimate(f"{names[i]}, difference {gap}", share, 1 / point.theory.total)
            for gap, point in zip(gaps, found, strict=True)
        ]
    alike = [settled(land((phi, phi), 0)).migrant_share for phi in PHIS]
    axes.plot([0, 0], alike, "kx")
    axes.set_ylim(-0.03, 1)
    label(axes, "", "Difference in seasonality, theta_H - theta_L", "Migrant share at equilibrium")
    add_keys(figure, names)
    quantity = "migrant share where the ranges are alike"
    claims = [
        Claim.of("Fig. 4", quantity, "0", max(alike), allowed=1e-9),
        Claim.curve("Fig. 4", "migrant share, simulated", points),
    ]
    caption = (
        f"{HOW_SETTLED} The cross is the theory for two identical ranges: nobody migrates, but the "
        "outcome then depends on the start, and the least difference ends it."
    )
    return claims, (figure, caption)


def density(lab: Lab) -> Part:
    """Check Eq. S3's three patterns, by the comparison that `partmig validate` makes."""
    (found,) = density_patterns(lab.bench)
    claims = [Claim.curve("Eq. S3", "migrant share, simulated", found.estimates)]
    for series, printed in zip(found.series, ("< 0", "0", "> 0"), strict=True):
        shares = np.asarray(series.agents)
        animals = np.asarray(series.x) * lab.bench.capacity
        quantity = f"change of share with density where {series.label}, simulated"
        whole_animals = 1 / animals[0] + 1 / animals[-1]
        claims.append(
            Claim.of("Eq. S3", quantity, printed, shares[-1] - shares[0], allowed=whole_animals)
        )
    caption = (
        "The simulated choice in one spring, with a highland 1.5 times the lowland's capacity."
    )
    figures = shown_figures([(comparison_figure(found), caption)])
    return Part("Van Moorter et al., seasonal release", claims, figures)
