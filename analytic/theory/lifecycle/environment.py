"""Write what varies from year to year for all animals alike as functions of normal scores.

That is the weather, the rates that have an `sd`, hunters' success and the surveys' errors. Each
score follows an autoregression of order 1, and the weather's scores may be correlated.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize, special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.states import Settings, events_of
from analytic.theory.lifecycle.surveys import can_set_quotas

RARE = 0.02


class Source(NamedTuple):
    """This is one thing that varies."""

    name: str
    autocorrelation: float = 0.0
    weather: Settings | None = None
    """Anything but weather enters the year as its score itself."""

    @property
    def cut(self) -> float | None:
        """Give the score above which weather that has a chance is 1, or `None` for all else."""
        if self.weather and "chance" in self.weather:
            return float(-special.ndtri(self.weather["chance"]))
        return None

    def value(self, score: float) -> float:
        """Give what enters the year at this score."""
        if self.weather is None:
            return score
        if (cut := self.cut) is not None:
            return float(score > cut)
        return float(self.weather.get("mean", 0) + self.weather["sd"] * score)


class Input(NamedTuple):
    """A source enters the year under this name, so many years late."""

    name: str
    source: int
    lag: int = 0


class Shape(NamedTuple):
    """A shape is a function of a score whose mean is 0: a Hermite polynomial, or a step at a cut.

    A polynomial has variance 1, and a step rises by 1.
    """

    degree: int
    cut: float | None = None

    def at(self, score: Any) -> Any:
        """Give its value."""
        if self.cut is not None:
            return (score > self.cut) - special.ndtr(-self.cut)
        return special.eval_hermitenorm(self.degree, score) / math.factorial(self.degree) ** 0.5

    def covariance(self, other: "Shape", correlation: Any) -> Any:
        """Give that with another shape, whose score has this correlation with its own."""
        if self.cut is None and other.cut is None:
            if self.degree != other.degree:
                return np.zeros_like(correlation)
            return correlation**self.degree
        if self.cut is None:
            return other.covariance(self, correlation)
        if other.cut is None:
            density = math.exp(-(self.cut**2) / 2) / math.sqrt(2 * math.pi)
            height = density * special.eval_hermitenorm(other.degree - 1, self.cut)
            return correlation**other.degree * height / math.factorial(other.degree) ** 0.5
        points, weights = legendre.leggauss(48)  # Plackett's integral, over the angle.
        reach = np.arcsin(np.asarray(correlation, float))[..., None]
        angles, a, b = reach * (points + 1) / 2, self.cut, other.cut
        heights = np.exp((a * b * np.sin(angles) - (a * a + b * b) / 2) / np.cos(angles) ** 2)
        return (heights * reach) @ weights / (4 * math.pi)


class Environment:
    """`variables` names the weather that has effects, with its lags. Trends are left out."""

    def __init__(
        self, settings: Settings, variables: Iterable[str], *, all_surveys: bool = False
    ) -> None:
        self.sources = list(_sources(settings, all_surveys))
        places = {source.name: k for k, source in enumerate(self.sources)}
        self.inputs = [Input(s.name, k) for k, s in enumerate(self.sources) if s.weather is None]
        for name in sorted(variables):
            of, _, lag = name.rpartition("_lag")
            if name in settings["weather"]:
                of, lag = name, "0"
            if of in places and lag.isdecimal():
                self.inputs.append(Input(name, places[of], int(lag)))
        self.memories = np.array([_of_scores(s, s, s.autocorrelation) for s in self.sources])
        """These are the scores' autocorrelations."""
        self.correlations = np.eye(len(self.sources))
        for key, wanted in settings["correlations"].items():
            if set(key.split(":")) <= places.keys():
                one, other = (places[name] for name in key.split(":"))
                found = _of_scores(self.sources[one], self.sources[other], wanted)
                self.correlations[one, other] = self.correlations[other, one] = found

    def is_rare(self, each: Input) -> bool:
        """Say whether an input is a catastrophe that comes in fewer than one year of 50."""
        return bool((self.sources[each.source].weather or {}).get("chance", 1) < RARE)

    def correlation(self, one: int, other: int, years_later: Array) -> Array:
        """Give the correlation of two sources' scores, where the first is so many years later."""
        memories = np.where(years_later > 0, self.memories[one], self.memories[other])
        return np.asarray(self.correlations[one, other] * memories ** abs(years_later))

    def draw(self, rng: np.random.Generator, years: int) -> Array:
        """Draw the scores of the inputs, with a row for each year."""
        if not self.inputs:
            return np.zeros((years, 0))
        lead, origin = max(each.lag for each in self.inputs), np.zeros(len(self.sources))
        fresh = self.correlations * (1 - np.outer(self.memories, self.memories))
        scores = rng.multivariate_normal(origin, fresh, lead + years, check_valid="ignore")
        scores[0] = rng.multivariate_normal(origin, self.correlations, check_valid="ignore")
        for year in range(1, lead + years):
            scores[year] += self.memories * scores[year - 1]
        return np.transpose([scores[lead - i.lag :][:years, i.source] for i in self.inputs])

    def conditions(self, scores: Iterable[tuple[Input, float]]) -> tuple[dict[str, float], ...]:
        """Turn some inputs' scores into a year's weather, and its other scores by key."""
        weather: dict[str, float] = {}
        others: dict[str, float] = {}
        for each, score in scores:
            source = self.sources[each.source]
            if source.weather is None:
                others[each.name] = score
            else:
                weather[each.name] = source.value(score)
        return weather, others


def _sources(settings: Settings, all_surveys: bool) -> Iterator[Source]:
    for name, weather in settings["weather"].items():
        if weather.get("sd") or 0 < weather.get("chance", 0) < 1:
            yield Source(name, weather["autocorrelation"], weather)
    for key, event in events_of(settings).items():
        if event.get("sd"):
            yield Source(key, event.get("autocorrelation", 0))
        if event.get("success_sd"):
            yield Source(f"{key}.success")
    if all_surveys or any("rule" in hunt for hunt in settings["hunt"].values()):
        for name, survey in settings["survey"].items():
            if survey.get("cv") and (all_surveys or can_set_quotas(survey)):
                for column in survey["columns"]:
                    yield Source(f"survey.{name}.{column}", survey.get("autocorrelation", 0))


def _of_scores(one: Source, other: Source, wanted: float) -> float:
    """Find the correlation of two scores that gives their sources' values the wanted one."""
    if not wanted or (one.cut is None and other.cut is None):
        return wanted
    first, second = Shape(1, one.cut), Shape(1, other.cut)
    spread = math.sqrt(first.covariance(first, 1.0) * second.covariance(second, 1.0))

    def excess(correlation: float) -> float:
        return float(first.covariance(second, correlation) / spread - wanted)

    if excess(-1) * excess(1) >= 0:
        return math.copysign(1, wanted)
    return float(optimize.brentq(excess, -1, 1))
