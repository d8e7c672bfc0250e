"""One replicate's weather, year by year."""

import math

from scipy import special

from abm.engine.draws import one_normal, one_uniform
from abm.engine.model import ColumnModel
from abm.errors import InputError
from abm.files.covariates import COVARIATES
from abm.scenario.weather import Generated, WeatherScenario


class YearlyWeather:
    """Depends only on the seed, the replicate and the year, so scenarios share it."""

    saved_attributes = ()

    def __init__(self, model: ColumnModel, scenario: WeatherScenario) -> None:
        self._model, self._scenario = model, scenario
        self.first_year = scenario.first_year()
        self.names = scenario.covariates()
        self._baselines = {name: scenario.baseline(name) for name in self.names}
        record = scenario.record()
        self._record = record.years.to_dict("list") if record else None
        self._offset = self.first_year - int(record.years.index[0]) if record else 0
        self._states: dict[str, list[tuple[float, float, float]]] = {n: [] for n in self.names}
        """By year: a standard normal score, the trend summed since year 0, and the value."""
        self._lead = scenario.lead_years

    def value(self, name: str, year: int) -> float:
        """The covariate in a year of the run, in days or millimetres."""
        if self._record is not None:
            return float(self._record[name][self._place(year, len(self._record[name]))])
        states = self._states[name]
        while (at := len(states) - self._lead) <= year:
            states.append(self._next_state(name, at))
        return states[year + self._lead][2]

    def standardised(self, name: str, year: int) -> float:
        """In standard deviations from the mean; 0 where it does not vary."""
        mean, sd = self._baselines[name]
        return (self.value(name, year) - mean) / sd if sd else 0.0

    def _place(self, year: int, length: int) -> int:
        place, rule = year + self._offset, self._scenario.weather.when_short
        if place < length or rule == "repeat":
            return place % length
        if rule == "refuse":
            raise InputError(f"the weather record ends before {self.first_year + year}")
        draws = self._model.draws_of_year("resampled weather", year)
        return int(one_uniform(draws) * length)

    def _series(self, name: str, year: int) -> Generated:
        series: Generated = getattr(self._scenario.at(max(year, 0)).weather, name)
        return series

    def _next_state(self, name: str, year: int) -> tuple[float, float, float]:
        """The scores are a stationary autoregression."""
        score = one_normal(self._model.draws_of_year(f"weather: {name}", year))
        series, trend = self._series(name, year), self._series(name, year - 1).trend
        drift, memory = year * trend, series.autocorrelation
        if states := self._states[name]:
            score = memory * states[-1][0] + math.sqrt(1 - memory**2) * score
            drift = states[-1][1] + trend
        value = _with_moments(score, series.mean + drift, series.sd, COVARIATES[name].most)
        return score, drift, value


def _with_moments(score: float, mean: float, sd: float, most: float) -> float:
    """The score's quantile in a beta or gamma distribution: the set mean and SD, and in range."""
    mean = min(max(mean, 0.0), most)
    if sd == 0 or mean in (0, most):
        return float(mean)
    share = math.erfc(-score * math.sqrt(0.5)) / 2
    if math.isinf(most):
        shape = (mean / sd) ** 2
        return round(float(special.gammaincinv(shape, share)) * mean / shape, 6)
    # A trend can leave too little room for the SD, which then shrinks.
    size = max(mean * (most - mean) / sd**2 - 1, 0.01)
    return round(
        most * float(special.betaincinv(size * mean / most, size * (1 - mean / most), share)), 6
    )
