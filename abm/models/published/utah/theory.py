"""This gives the theory's predictions for a `utah` scenario."""

import math
from collections import Counter
from functools import cached_property, partial
from typing import Any

import numpy as np

from abm.models.core.theory import Curves, Prediction
from abm.models.published.utah.parameters import UtahScenario
from analytic import theory

_MOST_YEARS = 30_000
"""One run may spend this many years of projection, which take a few seconds."""


class UtahPrediction(Prediction[UtahScenario]):
    """This projects the distribution of a unit's numbers through each replicate's own weather."""

    @property
    def outcomes(self) -> list[str]:
        """List the total, and the mean of log N over the units."""
        return ["total", "mean_log_animals"]

    def _curves(self) -> Curves:
        scenario = self._scenario
        weights = list(self._histories.values())
        # Units with the same sizes and the same founders share one projection.
        kinds = [
            (*(epoch.units.log_sizes[unit] for epoch in scenario.epochs()), founders)
            for unit, founders in enumerate(scenario.founders())
        ]
        units = Counter(kinds)
        total = logs = np.zeros(1)
        for kind, count in units.items():
            years = self._by_year(partial(self._model, unit=kinds.index(kind)))
            weather = np.array(list(self._histories))
            numbers, log_numbers = theory.project_units(years, kind[-1], weather)
            total = total + count * np.average(numbers, 0, weights)
            logs = logs + count * np.average(log_numbers, 0, weights)
        return dict(zip(self.outcomes, (total, logs / units.total()), strict=True))

    @cached_property
    def _histories(self) -> Counter[tuple[tuple[float, ...], ...]]:
        columns = [self._column(f"{name}_lagged") for name in self._scenario.covariates()]
        kinds = len(
            set(zip(self._scenario.units.log_sizes, self._scenario.founders(), strict=True))
        )
        return self._distinct(np.stack(columns, axis=2), _MOST_YEARS // kinds)

    def answers(self) -> dict[str, Any]:
        """Give the stationary distribution of one unit, under the last year's parameters.

        `partmig theory utah` gives the long-run mean and variance of log N, with `median_per_unit`,
        `mean_per_unit` and `total` (`analytic.theory.Gompertz`). These assume independent years,
        and are exact without harvest and linearised with it. Reports compare a run with
        `project_units`, a projection through the same weather that allows for extinction.
        Demographic stochasticity lowers the simulated median by about 1%.
        """
        last = self._scenario.at(self._scenario.years)
        model = self._model(last)
        sizes = np.array(last.units.log_sizes)
        climate = list(map(self._scenario.scores, self._scenario.covariates()))
        if (moments := model.in_climate(climate).stationary()) is None:
            return {"stationary": False}
        mean, variance = moments
        level, average = (math.exp(min(x, 700)) for x in (mean, mean + variance / 2))
        return {
            "stationary": True,
            "median_per_unit": level,
            "mean_per_unit": average,
            "total": float(np.exp(sizes).sum()) * average,
            "mean_log_animals": mean + float(sizes.mean()),
            "log_variance": variance,
        }

    def limits(self) -> list[str]:
        """Say what the stationary distribution leaves out, such as correlation between years."""
        weather = self._scenario.weather
        series = [getattr(weather, name) for name in self._scenario.covariates()]
        notes = self._posterior_note()
        if weather.file or any(each.autocorrelation or each.trend for each in series):
            notes.append("The stationary distribution takes years as independent, with no trend.")
        if any(epoch.harvest.animals for epoch in self._scenario.epochs()):
            notes.append(
                "A fixed quota sooner or later empties a unit, which the theory leaves out."
            )
        return notes

    def caveats(self) -> list[str]:
        """Say what the projection is conditional on, and warn that the total is skewed."""
        notes = ["A unit's numbers are lognormal: a few large units carry the mean total."]
        notes += self._posterior_note()
        return self._history_note(self._histories, "weather") + notes

    def remarks(self) -> list[str]:
        """Say if some units emptied, since those have no logarithm."""
        emptied = "Some units emptied. `mean_log_animals` is of those that are occupied."
        if (self._column("units_occupied") < len(self._scenario.units.labels)).any():
            return [emptied, *super().remarks()]
        return super().remarks()

    def _posterior_note(self) -> list[str]:
        note = "The theory uses the values in `growth`, without the posterior's deviations."
        return [note] if self._scenario.posterior.deviations else []

    def _model(self, epoch: UtahScenario, unit: int | None = None) -> theory.Gompertz:
        model = theory.Gompertz.from_settings(epoch.settings(), self._scenario.covariates())
        return model if unit is None else model.of_size(epoch.units.log_sizes[unit])
