"""This gives the theory's predictions for a `ricker` scenario."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from abm.models.core.theory import Curves, Prediction
from abm.models.published.ricker.parameters import RickerScenario
from analytic import theory
from analytic.theory.trajectories import last_change

_NEUTRAL = 1 + 1e-6
_FEWEST, _AT_RISK = 0.5, 30
_SMALL = 1000
"""Below this many animals, chance can shift the mean by more than about 1%."""


class RickerPrediction(Prediction[RickerScenario]):
    """The curves follow the schedule, and the equilibrium is for the last year's parameters."""

    bags = ("shot_lowland", "shot_highland")
    residents = ("lowland_residents",)
    yields: ClassVar[dict[str, str]] = {
        "yield": "Yield is the proportion shot times spring numbers (Eq. 7 or 8), not the bag.",
        "bag": "",
    }
    has_msy = True
    follows_census = False

    @cached_property
    def _years(self) -> list[theory.Conditions]:
        return self._by_year(lambda epoch: theory.Conditions.from_settings(epoch.settings()))

    @property
    def _start(self) -> tuple[int, int]:
        return self._scenario.lowland.initial, self._scenario.highland.initial

    @property
    def outcomes(self) -> list[str]:
        """List the numbers, and the bag where there is a hunt."""
        hunted = [
            f"shot_{side}"
            for side in ("lowland", "highland")
            if any(epoch.value(f"harvest.{side}") for epoch in self._scenario.epochs())
        ]
        return [*theory.Spring._fields, "total", *hunted]

    def _curves(self) -> Curves:
        """Give the deterministic trajectory."""
        return theory.trajectory(self._years, self._start, _FEWEST)

    def derived(self, columns: Mapping[str, Any], years: slice) -> dict[str, Any]:
        """Add `yield`, which is Eq. 7 or 8 in animals, and `bag`, which is the number shot.

        The yield counts spring numbers.
        """
        derived = super().derived(columns, years)
        taken = sum(
            columns[name][..., years] * rates[years]
            for name, rates in zip(theory.Spring._fields, self._proportions_shot, strict=True)
        )
        return derived | {"yield": np.mean(taken, -1), "bag": derived["yield"]}

    @cached_property
    def _proportions_shot(self) -> Any:
        """Give the proportion shot for each strategy, by year."""
        hunts = self._by_year(lambda epoch: epoch.harvest)
        return np.transpose(
            [
                (
                    hunt.lowland,
                    hunt.highland if hunt.season == "summer" else hunt.lowland,
                    hunt.highland,
                )
                for hunt in hunts
            ]
        )

    def limits(self) -> list[str]:
        """Say what keeps a run from the equilibrium: noise, instability, extinction or slowness."""
        notes = self._shared_notes()
        end = theory.Spring(*(self.curves[name][-1] for name in theory.Spring._fields))
        if self._stable and np.abs(np.subtract(end, self._level)).max() > 0.05 * max(end.total, 1):
            notes.append(
                f"Year {self._scenario.years} is still far from this equilibrium: the theory then "
                "has {:,.0f} lowland residents, {:,.0f} migrants and {:,.0f} highland "
                "residents.".format(*end)
            )
        return notes

    def caveats(self) -> list[str]:
        """Warn of noise, instability, extinction and small numbers.

        Slowness is no caveat, since the curves follow it.
        """
        notes = self._shared_notes()
        if 0 < self.curves["total"].min() < _SMALL:
            notes.append(
                "The theory is for an infinite population. While numbers are small, "
                "chance spreads the replicates and holds their mean back."
            )
        return notes

    def answers(self) -> dict[str, Any]:
        """Give the equilibrium in animals, its stability and its yield.

        It is the equilibrium that the start leads to, under the parameters of the last year. A
        short run may end far from that.

        - `lowland_residents`, `migrants`, `highland_residents`, `total`: animals.
        - `migrant_share`: of the lowland population; 0 if there is none.
        - `growth_maximising_share`: the migrant share that would make the population grow fastest
          at those numbers.
        - `stable`, `leading_multiplier`: whether it is stable, and the factor by which a
          disturbance shrinks each year.
        - `yield`, `shot_lowland`, `shot_highland`: Eq. 7 or 8 in units of highland capacity, and
          the bag in animals.
        - `msy`: with `--msy`: the `season`, the proportions `lowland` and `highland`, and their
          `yield`, `yield_in_animals`, `bag` and `total`.

        In Python, `analytic.theory` has these:

        - `Range`, `Landscape`: Eqs. 1-4 and S1 for one range, and Eqs. 5-8 and S2 for two.
        - `advantage`, `ideal_free_share`, `growth_maximising_share`: Eqs. 9, 10 and S3, and the
          share with the fastest growth.
        - `threshold_share`, `response_to_selection`: the share of migrants and one year's
          evolution, for normal liabilities.
        - `trajectory`: the expected census by year, with evolution but no environmental noise.
          Newborn liabilities are assumed normal.
        - `equilibrium`: the equilibrium from a given start, which may be unstable or far off.
        - `leading_multiplier`: how fast a disturbance fades, without evolution or invasion.
        - `stationary_covariance`: variance around the equilibrium (linear-noise approximation). A
          threshold rule must have only yearly variance.
        - `extinction_probability`: the exact risk for one range of up to about 2,000 animals.
        - `maximum_sustainable_yield`: the hunt that maximises the yield at equilibrium.
        """
        now, level = self._years[-1], self._level
        land = now.landscape
        lowland = level.lowland_residents + level.migrants
        multiplier = theory.leading_multiplier(now, level)
        return {
            **level._asdict(),
            "total": level.total,
            "migrant_share": level.migrant_share,
            "growth_maximising_share": theory.growth_maximising_share(
                land, lowland, level.highland_residents
            ),
            "stable": self._stable,
            "leading_multiplier": multiplier,
            "yield": land.spring_yield(level),
            **dict(zip(("shot_lowland", "shot_highland"), land.bag(level), strict=True)),
        }

    def msy(self) -> dict[str, Any]:
        """Give the maximum sustainable yield, in the scenario's season."""
        land, best = self._years[-1].landscape, theory.maximum_sustainable_yield(*self._final)
        return {
            "season": land.harvest_season,
            "lowland": best.lowland,
            "highland": best.highland,
            "yield": best.spring_yield,
            "yield_in_animals": best.spring_yield * land.highland.capacity,
            "bag": best.bag,
            "total": best.level.total,
        }

    @cached_property
    def _final(self) -> tuple[theory.Conditions, tuple[float, float]]:
        return last_change(self._years, self._start, _FEWEST)

    @cached_property
    def _level(self) -> theory.Spring:
        return theory.equilibrium(*self._final)

    def _shared_notes(self) -> list[str]:
        notes = []
        noise = [epoch.environment for epoch in self._scenario.epochs()]
        if any(each.recruitment_cv or each.winter_mortality_cv for each in noise):
            notes.append("The theory uses the mean rates, without the environmental noise.")
        if not self._stable:
            notes.append("The equilibrium is unstable: numbers cycle or wander around it.")
        highland = np.append(self.curves["highland_residents"], self._level.highland_residents)
        lowland = np.append(self.curves["total"], self._level.total) - highland
        for name, numbers in (("lowland animals", lowland), ("highland residents", highland)):
            lowest = np.minimum.accumulate(numbers)
            if (recovered := (lowest < _AT_RISK) & (numbers > 3 * lowest + 3)).any():
                notes.append(
                    f"In the theory, {name} recover from as few as {lowest[recovered][-1]:.2g}. "
                    "So few may well die out by chance, and then never return."
                )
        return notes

    @cached_property
    def _stable(self) -> bool:
        return theory.leading_multiplier(self._years[-1], self._level) <= _NEUTRAL
