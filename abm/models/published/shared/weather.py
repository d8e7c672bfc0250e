"""This gives one replicate its weather, year by year."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from abm.engine.arrays import Floats
from abm.engine.draws import first_draws
from abm.engine.model import ColumnModel
from abm.errors import InputError
from abm.files.weather.covariates import COVARIATES
from abm.scenario.weather import Generated, WeatherScenario


class YearlyWeather:
    """The weather depends only on the seed, the replicate and the year, so scenarios share it."""

    saved_attributes: ClassVar[dict[str, str]] = {}

    def __init__(self, model: ColumnModel, scenario: WeatherScenario) -> None:
        self._model, self._scenario = model, scenario
        self.first_year = scenario.first_year()
        self.names = scenario.covariates()
        self._baselines = {name: scenario.baseline(name) for name in self.names}
        record = scenario.record()
        self._record = record.years.to_dict("list") if record else None
        self._offset = self.first_year - int(record.years.index[0]) if record else 0
        self._states: dict[str, list[tuple[float, float, float]]] = {n: [] for n in self.names}
        """Each year has a standard normal score, the trend summed since year 0, and the value."""
        self._lead = scenario.lead_years

    def value(self, name: str, year: int) -> float:
        """Give the covariate in a year of the run, in days or millimetres."""
        if self._record is not None:
            return float(self._record[name][self._place(year, len(self._record[name]))])
        states = self._states[name]
        if len(states) - self._lead <= year:
            # It is quicker all at once, but a model that is watched may yet take other draws.
            last = self._scenario.years if getattr(self._model, "_unwatched", False) else year
            self._extend(name, range(len(states) - self._lead, max(year, last) + 1))
        return states[year + self._lead][2]

    def rounded(self, name: str, year: int) -> float:
        """Give the value to six decimal places, for the census."""
        return round(self.value(name, year) * 1e6) / 1e6

    def standardised(self, name: str, year: int) -> float:
        """Give the value in standard deviations from the mean, or 0 where it does not vary."""
        mean, sd = self._baselines[name]
        return (self.value(name, year) - mean) / sd if sd else 0.0

    def _place(self, year: int, length: int) -> int:
        place, rule = year + self._offset, self._scenario.weather.when_short
        if place < length or rule == "repeat":
            return place % length
        if rule == "refuse":
            raise InputError(f"the weather record ends before {self.first_year + year}")
        draws = self._model._stream_of_year("resampled weather", year)
        return int(first_draws(draws)[0] * length)

    def _series(self, name: str, year: int) -> Generated:
        series: Generated = getattr(self._scenario.at(max(year, 0)).weather, name)
        return series

    def _extend(self, name: str, years: range) -> None:
        """Generate the covariate for these years. The scores are a stationary autoregression."""
        states, process = self._states[name], f"weather: {name}"
        previous = self._series(name, years[0] - 1)
        score, drift, _ = states[-1] if states else (0.0, 0.0, 0.0)
        rows: list[tuple[float, ...]] = []
        for year in years:
            normal_draw = first_draws(self._model._stream_of_year(process, year))[1]
            series = self._series(name, year)
            if states or rows:
                autocorrelation = series.autocorrelation
                drift += previous.trend
            else:
                autocorrelation = 0.0
                drift = year * previous.trend
            score = autocorrelation * score + math.sqrt(1 - autocorrelation**2) * normal_draw
            rows.append((score, drift, series.mean + drift, series.sd))
            previous = series
        scores, drifts, means, sds = np.array(rows).T
        values = _with_moments(scores, means, sds, COVARIATES[name].most)
        states += zip(scores.tolist(), drifts.tolist(), values.tolist(), strict=True)


def _with_moments(scores: Floats, means: Floats, sds: Floats, most: float) -> Floats:
    """Turn normal scores into values from 0 to `most` that have the given means and SDs.

    They are the same quantiles of a beta distribution, or of a gamma where `most` is infinite.
    """
    values = np.minimum(np.maximum(means, 0.0), most)
    varies = (sds > 0) & (values > 0) & (values < most)
    share, mean, sd = special.ndtr(scores[varies]), values[varies], sds[varies]
    if math.isinf(most):
        shape = (mean / sd) ** 2
        found = special.gammaincinv(shape, share) * mean / shape
    else:  # A trend can leave too little room for the SD, which then shrinks.
        size = np.maximum(mean * (most - mean) / sd**2 - 1, 0.01)
        found = most * special.betaincinv(size * mean / most, size * (1 - mean / most), share)
    values[varies] = found.round(6)
    return values
