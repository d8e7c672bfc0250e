"""The theory of a `utah` scenario."""

import math
from collections import Counter
from functools import cached_property, partial
from typing import Any

import numpy as np

from abm.models.core.theory import Curves, Prediction
from abm.models.published.utah.parameters import UtahScenario
from analytic import theory

_MOST_YEARS = 30_000
"""Years of projection to spend on one run: a few seconds."""


class UtahPrediction(Prediction[UtahScenario]):
    """The distribution of a unit, through each replicate's own weather."""

    @property
    def outcomes(self) -> list[str]:
        """The total, and the mean of log N over the units."""
        return ["total", "mean_log_animals"]

    def _curves(self) -> Curves:
        s, weights = self._scenario, list(self._histories.values())
        kinds = [
            (*(x.units.log_sizes[k] for x in s.epochs()), n) for k, n in enumerate(s.founders())
        ]
        units = Counter(kinds)
        total = logs = np.zeros(1)
        for key, count in units.items():
            years = self._by_year(partial(self._model, unit=kinds.index(key)))
            own = theory.project_units(years, key[-1], np.array(list(self._histories)))
            total, logs = (
                total + count * np.average(own[0], 0, weights),
                logs + count * np.average(own[1], 0, weights),
            )
        return dict(zip(self.outcomes, (total, logs / units.total()), strict=True))

    @cached_property
    def _histories(self) -> Counter[tuple[tuple[float, ...], ...]]:
        columns = [self._column(f"{name}_lagged") for name in self._scenario.covariates()]
        kinds = len(
            set(zip(self._scenario.units.log_sizes, self._scenario.founders(), strict=True))
        )
        return self._distinct(np.stack(columns, axis=2), _MOST_YEARS // kinds)

    def answers(self) -> dict[str, Any]:
        """The stationary distribution of one unit, under the last year's parameters."""
        last = self._scenario.at(self._scenario.years)
        model, sizes = self._model(last), np.array(last.units.log_sizes)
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
        """The stationary distribution is for independent years."""
        weather = self._scenario.weather
        series = [getattr(weather, name) for name in self._scenario.covariates()]
        notes = self._posterior_note()
        if weather.file or any(s.autocorrelation or s.trend for s in series):
            notes.append("The stationary distribution takes years as independent, with no trend.")
        if any(epoch.harvest.animals for epoch in self._scenario.epochs()):
            notes.append(
                "A fixed quota sooner or later empties a unit, which the theory leaves out."
            )
        return notes

    def caveats(self) -> list[str]:
        """The total is skewed."""
        notes = ["A unit's numbers are lognormal: a few large units carry the mean total."]
        notes += self._posterior_note()
        return self._history_note(self._histories, "weather") + notes

    def remarks(self) -> list[str]:
        """Empty units have no logarithm."""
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
