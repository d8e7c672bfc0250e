"""The theory of a `vega` scenario."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.models.core.theory import Curves, Prediction
from abm.models.published.vega.parameters import VegaScenario
from analytic import theory

_LIFETIME = {
    "life_expectancy": ("age_at_death", "mean"),
    "lifetime_calves": ("lifetime_calves", "mean"),
    "lifetime_variance": ("lifetime_calves", "var"),
    "ever_sires": ("sires", "mean"),
    "age_at_first_reproduction": ("first_sired_at", "mean"),
    "opportunity_for_selection": ("lifetime_calves", "var"),
}


class VegaPrediction(Prediction[VegaScenario]):
    """The Markov chain of one male's life."""

    follows_census = False
    further_table = "lives"

    @property
    def outcomes(self) -> list[str]:
        """The males, their deaths and their calves."""
        return ["total", "bulls", "shot", "died", "calves_sired"]

    def _curves(self) -> Curves:
        lives = self._by_year(lambda epoch: theory.MaleLife.from_settings(epoch.settings()))
        return theory.project_males(lives, self._by_year(lambda epoch: epoch.males.born))

    def answers(self) -> dict[str, Any]:
        """A male's lifetime, and the steady number of males, under the last year's parameters."""
        now = self._scenario.at(self._scenario.years)
        try:
            life = theory.MaleLife.from_settings(now.settings()).lifetime()
        except ValueError as error:
            raise InputError(str(error)) from None
        return {"total": now.males.born * (life["life_expectancy"] + 0.5), **life}

    def caveats(self) -> list[str]:
        """Which males the lifetime outcomes are of."""
        if self._last_cohort >= 0:
            return [f"Lifetimes are of the males born by year {self._last_cohort}."]
        return [f"Lifetime outcomes need no schedule, and at these rates {self._follow_up} years."]

    def whole_lives(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """Early cohorts, all but finished. Taking just the dead would favour short lives."""
        return (
            tables["lives"][tables["lives"]["born"] <= self._last_cohort]
            if "lives" in tables
            else pd.DataFrame()
        )

    @cached_property
    def _follow_up(self) -> int:
        return theory.MaleLife.from_settings(self._scenario.settings()).longest_life()

    @property
    def _last_cohort(self) -> int:
        return -1 if self._scenario.schedule else self._scenario.years - self._follow_up

    def further_names(self) -> list[str]:
        """None if the run is too short for a cohort to finish its life."""
        return list(_LIFETIME) if self._last_cohort >= 0 else []

    def further_outcomes(self, table: pd.DataFrame) -> pd.DataFrame:
        """Lifetime outcomes of the early cohorts."""
        if (lives := self.whole_lives({"lives": table})).empty:
            return pd.DataFrame()
        males = lives.assign(sires=lives["lifetime_calves"] > 0).groupby("replicate")
        agents = males.agg(**_LIFETIME).astype(float)
        agents["opportunity_for_selection"] /= agents["lifetime_calves"] ** 2
        return agents

    def further_theory(self) -> dict[str, float]:
        """There are none where a male could live for ever."""
        with suppress(InputError):
            return self.answers() if self._last_cohort >= 0 else {}
        return {}
