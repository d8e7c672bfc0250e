"""This gives the theory's predictions for a `shag` scenario."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abm.models.core.theory import Curves, Prediction
from abm.models.published.shag.parameters import ShagScenario
from analytic import theory
from analytic.theory.strategies import STRATEGIES

_MOST_YEARS = 30_000
"""One run may spend this many years of projection, which take a few seconds."""


class ShagPrediction(Prediction[ShagScenario]):
    """This projects each replicate through the kinds of year and the wrecks that it really had."""

    migrants = ("late_migrants", "early_migrants")
    changes = tuple(f"{before}_to_{now}" for before in STRATEGIES for now in STRATEGIES)

    def __init__(self, scenario: ShagScenario, census: pd.DataFrame | None = None) -> None:
        super().__init__(scenario, census)
        self._years: dict[tuple[int, str, int], theory.ColonyYear] = {}

    @property
    def outcomes(self) -> list[str]:
        """List the numbers and, except in a marked sample, the chicks and mean breeding value.

        A marked sample's chicks depend on how many of its birds pair with each other.
        """
        closed = [] if self._scenario.colony.marked_sample else ["chicks", "mean_breeding_value"]
        return [*(f"{strategy}s" for strategy in STRATEGIES), "total", *closed]

    def _curves(self) -> Curves:
        """Average the projections through the replicates' histories."""
        colony = self._scenario.colony

        def project(history: Any) -> Curves:
            years = [self._year(year, kind, wreck) for year, (kind, wreck) in enumerate(history)]
            return theory.project_colony(
                years, colony.initial, colony.initial_ages, colony.initial_females
            )

        return self._averaged(project, self._histories)

    def limits(self) -> list[str]:
        """Warn that a wreck is too sudden to be averaged into a yearly rate."""
        now = self._scenario.at(self._scenario.years)
        if now.wreck.probability and not (now.colony.marked_sample or now.colony.recruits):
            return ["The yearly response holds between wrecks. Each wreck adds the wreck response."]
        return []

    def caveats(self) -> list[str]:
        """Say what the projection is conditional on, and where a finite colony falls behind it."""
        notes = self._history_note(self._histories, "kinds of year and wrecks")
        if not self._scenario.colony.marked_sample and self.curves["adults"].min() > 0:
            notes.append(
                "The theory is for an infinite colony. While nest sites are free, chance in the "
                "sex ratio leaves some birds unpaired, and the colony grows a little more slowly."
            )
        return notes

    def answers(self) -> dict[str, Any]:
        """Give the answers for the founders' liabilities, under the last year's parameters.

        The tables run resident, late migrant, early migrant, with the first year in rows.

        - `shares`, `kinds`: each strategy's share, overall and by kind of year.
        - `repeatability`, `heritability`: those of liability.
        - `changes`: changes of strategy between `two_years`: good then poor, or a sequence's last
          two.
        - `two_year_success`: chicks over both years, as in Table S9.
        - `yearly_response`, `generation_time`: yearly change in mean breeding value, for a full
          colony with independent years, no wrecks and no immigrants.
        - `wreck_response`: the change that each wreck adds.

        In `analytic.theory`, the functions are `strategy_shares`, `change_table`,
        `two_year_success`, `yearly_response` and `wreck_response`. Reports compare a run with
        `project_colony`, which takes an infinite colony through the same kinds of year and wrecks.
        """
        last = self._scenario.years
        now = self._scenario.at(last)
        kinds, sequence = now.kinds.by_name, now.climate.sequence
        frequencies = {
            name: sequence.count(name) / len(sequence) if sequence else kind.frequency
            for name, kind in kinds.items()
        }
        years = {name: self._year(last, name, 0) for name in kinds}
        if sequence:
            pair = [sequence[year % len(sequence)] for year in (last - 1, last)]
            first = self._year(max(last - 1, 0), pair[0], 0)
        else:
            pair = ["good", "poor"]
            first = years[pair[0]]
        second = years[pair[1]]
        trait = first.liability
        shares = {name: theory.strategy_shares(year.standard_cuts) for name, year in years.items()}
        overall = sum(frequencies[name] * shares[name] for name in kinds)
        response, generation = theory.yearly_response(
            list(years.values()), list(frequencies.values())
        )
        table = theory.change_table(first.standard_cuts, second.standard_cuts, trait.repeatability)
        answers = {
            "shares": _by_strategy(overall),
            "kinds": {
                name: {"frequency": frequencies[name], "shares": _by_strategy(shares[name])}
                for name in kinds
            },
            "repeatability": trait.repeatability,
            "heritability": trait.heritability,
            "two_years": pair,
            "changes": table.tolist(),
            "two_year_success": {
                age: theory.two_year_success(first.success[i], second.success[i]).tolist()
                for i, age in enumerate(("young", "older"))
            },
        }
        if now.colony.marked_sample or now.colony.recruits:
            return answers
        step = sum(
            frequencies[name] * theory.wreck_response(years[name], self._year(last, name, wreck=1))
            for name in kinds
        )
        return answers | {
            "yearly_response": response,
            "wreck_response": step,
            "generation_time": generation,
        }

    @cached_property
    def _histories(self) -> Counter[tuple[tuple[str, int], ...]]:
        """Count the replicates that had each distinct run of (kind, wreck)."""
        columns = [self._column(name).astype(object) for name in ("kind", "wreck")]
        return self._distinct(np.stack(columns, axis=2), _MOST_YEARS)

    def _year(self, year: int, kind: str, wreck: int) -> theory.ColonyYear:
        epoch = self._scenario.at(year)
        if (key := (id(epoch), kind, wreck)) not in self._years:
            self._years[key] = theory.ColonyYear.from_settings(epoch.settings(), kind, wreck)
        return self._years[key]


def _by_strategy(values: Any) -> dict[str, float]:
    return dict(zip(STRATEGIES, map(float, values), strict=True))
