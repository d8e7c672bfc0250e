"""Reproduce Tables 1A and S9 of Reid et al. 2020 from many colonies like the study's."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from abm.models.core.figures import Records
from abm.models.core.loading import raw_settings
from abm.models.published.shag.agent import STRATEGIES
from abm.models.published.shag.figures import winter_figure
from abm.papers.claims import Claim, Ours, Verdict, reach, rounding
from abm.papers.drawing import draw_recovery
from abm.papers.parts import Lab, Part
from abm.papers.shag_figures import brood_figure, success_figure
from abm.papers.shag_print import (
    BIRDS,
    BROODS,
    CHANGED,
    NAMES,
    PAPER,
    SHARES,
    TABLE_1A,
    TABLE_S9,
    WINTERS,
    table_s8_terms,
)
from abm.report.pages import shown_figures
from abm.runs.tables import CENSUS, LIABILITIES
from analytic.convergence.verdicts import Estimate
from analytic.inference.marked.success import AGES
from analytic.theory import fit_changes, two_year_success
from analytic.theory.grid import Array

_TIMES_THE_STUDY = 100
_PAIRS = list(itertools.product(range(3), repeat=2))
_FITTED = "The cut points and the repeatability were fitted to Table 1A."
_CUT_ROUNDING = 0.0005
"""The preset keeps three decimals of five fitted values. None moves a share by as much."""


def colonies(lab: Lab) -> Part:
    """Simulate `shag-buchan` with more birds, so that chance hides little, and check its tables."""
    settings = raw_settings("shag-buchan")
    settings["colony"]["initial"] *= _TIMES_THE_STUDY
    for change in settings["schedule"]:
        if change["key"] == "colony.recruits":
            change["value"] *= _TIMES_THE_STUDY
    scenario, pieces = lab.run(settings, {}, lab.bench.replicates)
    census = pieces.frame(CENSUS)
    birds = pieces.frame("ringed").dropna(subset="fledged").astype({"fledged": int})
    years = [census[census["year"] == year] for year in (1, 2)]
    shares = np.array([_strategy_shares(rows) for rows in years])
    success = np.array([[_mean_broods(rows, age) for rows in years] for age in AGES])
    changes = list(_changes(years[1]))
    two_years = list(_two_years(success))
    winter = winter_figure(
        scenario,
        Records(census, pieces.frame(LIABILITIES)),
        ["good", "poor"],
        "Fig. S5: liability through a winter",
    )
    figures = [
        (
            draw_recovery(
                "Table 1A: strategies in two winters", f"Birds, of {BIRDS}", changes[: len(_PAIRS)]
            ),
            f"From 2017-18 to 2018-19, in {len(years[0])} colonies of {_TIMES_THE_STUDY} times the "
            f"study's size. {_FITTED} Five values cannot meet all nine cells.",
        ),
        (
            draw_recovery("Table S9: success over two years", "Chicks fledged a year", two_years),
            "The birds were given Table S8C, from which the paper also made this table.",
        ),
        success_figure(success, shares),
        brood_figure(birds),
        (
            winter,
            "The second Fig. S5, which the paper gives as a sketch. These are simulated birds, the "
            "same in both years. Each leaves when its line first lies above the threshold (dots).",
        ),
    ]
    claims = [*changes, *_shares(shares), *two_years, *_broods(birds)]
    return Part(PAPER, claims, shown_figures(figures))


def _strategy_shares(census: pd.DataFrame) -> list[pd.Series]:
    return [census[f"{strategy}s"] / census["total"] for strategy in STRATEGIES]


def _mean_broods(census: pd.DataFrame, age: str) -> list[pd.Series]:
    return [
        census[f"{age}_{strategy}_fledged"] / census[f"{age}_{strategy}_breeders"]
        for strategy in STRATEGIES
    ]


def _changes(last: pd.DataFrame) -> Iterator[Claim]:
    counts = last[[f"{STRATEGIES[i]}_to_{STRATEGIES[j]}" for i, j in _PAIRS]].to_numpy(float)
    tables = (BIRDS * counts / counts.sum(axis=1, keepdims=True)).reshape(-1, 3, 3)
    fitted = fit_changes([[float(cell[0]) for cell in row] for row in TABLE_1A]).fitted
    cells = []
    for i, j in _PAIRS:
        name = f"{NAMES[i]} to {NAMES[j]}"
        ours = Ours.mean(tables[:, i, j])
        cell = TABLE_1A[i][j]
        allowed = reach(*cell, ours.value)
        yield Claim.of("Table 1A", name, cell[0], ours, Verdict.CALIBRATED, _FITTED, allowed)
        cells.append(Estimate.of_mean(name, fitted[i, j], tables[:, i, j], BIRDS * _CUT_ROUNDING))
    quantity = "the simulation against the threshold model fitted to it"
    yield Claim.curve("Table 1A", quantity, cells)
    ours = Ours.mean(1 - np.trace(tables, axis1=1, axis2=2) / BIRDS)
    quantity = "share that changed strategy"
    allowed = reach(*CHANGED, ours.value)
    yield Claim.of("Table 1A", quantity, CHANGED[0], ours, Verdict.CALIBRATED, _FITTED, allowed)


def _shares(shares: Array) -> Iterator[Claim]:
    """Check the shares of the strategies in each winter.

    The print is of rather more birds than Table 1A, so one of its standard errors is allowed.
    """
    for year, i in itertools.product(range(2), range(3)):
        printed, error = SHARES[year][i]
        quantity = f"share of {NAMES[i]}s in {WINTERS[year]}"
        ours = Ours.mean(shares[year, i])
        allowed = rounding(printed) + error
        yield Claim.of("Section 3b", quantity, printed, ours, Verdict.CALIBRATED, _FITTED, allowed)


def _two_years(success: Array) -> Iterator[Claim]:
    """Check Table S9, which gives success over two years.

    Each of Table S8C's terms is rounded on the log scale, which carries over to the means.
    """
    for older, age in enumerate(AGES):
        replicates = np.moveaxis(success[older], -1, 0)
        tables = np.array([two_year_success(*years) for years in replicates])
        rounding_errors: list[Any] = [
            [np.exp(sum(map(float, terms))) * sum(map(rounding, terms)) for terms in by_strategy]
            for by_strategy in (table_s8_terms(year, older) for year in range(2))
        ]
        for i, j in _PAIRS:
            printed = TABLE_S9[older][i].split()[j]
            yield Claim.of(
                "Table S9",
                f"{age}, {NAMES[i]} then {NAMES[j]}",
                printed,
                Ours.mean(tables[:, i, j]),
                Verdict.CALIBRATED,
                "It follows from Table S8C, which is an input.",
                rounding(printed) + two_year_success(*rounding_errors)[i, j],
            )


def _broods(birds: pd.DataFrame) -> Iterator[Claim]:
    why = (
        "Simulated broods are binomial, and vary less than the real ones. Only their means were "
        "taken from the paper."
    )
    for year, (summer, mean, sd) in enumerate(BROODS, 1):
        broods = birds[birds["year"] == year].groupby("replicate")["fledged"]
        means, sds = Ours.mean(broods.mean()), Ours.mean(broods.std())
        note = "It follows from Tables 1A, S1 and S8C, which are inputs."
        yield Claim.of(
            "Section 3c", f"mean brood in {summer}", mean, means, Verdict.CALIBRATED, note
        )
        yield Claim.of("Section 3c", f"SD of broods in {summer}", sd, sds, Verdict.DIFFERS, why)
