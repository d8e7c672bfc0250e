"""This gives the theory's predictions for a `vega` scenario."""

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
    """This treats one male's life as a Markov chain."""

    follows_census = False
    further_table = "lives"

    @property
    def outcomes(self) -> list[str]:
        """List the columns that count the males, their deaths and their calves."""
        return ["total", "bulls", "shot", "died", "calves_sired"]

    def _curves(self) -> Curves:
        lives = self._by_year(lambda epoch: theory.MaleLife.from_settings(epoch.settings()))
        return theory.project_males(lives, self._by_year(lambda epoch: epoch.males.born))

    def answers(self) -> dict[str, Any]:
        """Give a male's lifetime and the steady number of males, under the last year's rates.

        `partmig theory vega` solves the life history as a Markov chain, `analytic.theory.MaleLife`.
        It gives the equilibrium `total`, `life_expectancy` (with deaths at mid-year),
        `lifetime_calves`, `lifetime_variance`, `opportunity_for_selection` (variance / mean²),
        `ever_sires` and `age_at_first_reproduction`.
        """
        now = self._scenario.at(self._scenario.years)
        try:
            life = theory.MaleLife.from_settings(now.settings()).lifetime()
        except ValueError as error:
            raise InputError(str(error)) from None
        return {"total": now.males.born * (life["life_expectancy"] + 0.5), **life}

    def caveats(self) -> list[str]:
        """Say which males the lifetime outcomes describe, or why there are none."""
        if self._last_cohort >= 0:
            return [f"Lifetimes are of the males born by year {self._last_cohort}."]
        return [f"Lifetime outcomes need no schedule, and at these rates {self._follow_up} years."]

    def whole_lives(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """Give the lives of the early cohorts, which are all but finished.

        Taking just the dead would favour short lives.
        """
        if "lives" not in tables:
            return pd.DataFrame()
        lives = tables["lives"]
        return lives[lives["born"] <= self._last_cohort]

    @cached_property
    def _follow_up(self) -> int:
        return theory.MaleLife.from_settings(self._scenario.settings()).longest_life()

    @property
    def _last_cohort(self) -> int:
        return -1 if self._scenario.schedule else self._scenario.years - self._follow_up

    def further_names(self) -> list[str]:
        """List the lifetime outcomes, or none if no cohort can finish its life in the run."""
        return list(_LIFETIME) if self._last_cohort >= 0 else []

    def further_outcomes(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give each replicate's lifetime outcomes, from its early cohorts."""
        if (lives := self.whole_lives({"lives": table})).empty:
            return pd.DataFrame()
        males = lives.assign(sires=lives["lifetime_calves"] > 0).groupby("replicate")
        agents = males.agg(**_LIFETIME).astype(float)
        agents["opportunity_for_selection"] /= agents["lifetime_calves"] ** 2
        return agents

    def further_theory(self) -> dict[str, float]:
        """Give the theory's lifetime outcomes. There are none where a male could live for ever."""
        with suppress(InputError):
            return self.answers() if self._last_cohort >= 0 else {}
        return {}
