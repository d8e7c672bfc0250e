"""Write a `lifecycle` scenario's year as a smooth function of its numbers and of normal noise.

Births, deaths and changes of tactic have the means and variances of the animals' own draws. Only
the slopes at no noise are ever used, so a rate's variation between years is simply added to it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from analytic.inference.errors import FitError
from analytic.theory.lifecycle.states import Settings, States

VARIATION = "variation"
"""This ends the name of an event's estimated spread between years, on the logit scale."""
Steps = Sequence[tuple[str, int, tuple[str, ...]]]
"""These are the steps of the scenario's year, each with its kind, season and events' keys."""
_NOTHING_TO_FOLLOW = (
    *("weather", "new_year", "census", "bag", "mating", "redrawing"),
    *("removal", "release"),  # The user is told that these are taken not to have acted.
)
_CEILING_SHARPNESS = 50
"""A ceiling is smoothed, so that it has a slope. The higher this is, the sharper is its corner."""


class Row(NamedTuple):
    """This holds what is known of one year."""

    observed: Any
    """This has a value for each column of counts and samples. Where `is_observed` is 0, any does.
    """
    is_observed: Any
    bags: Any
    doubts: Any
    """This has the standard deviation of each bag that is a guess, and 0 for the others."""
    weather: Any


class Year:
    """This follows a herd through one year. `values` replace the scenario's numbers, by key."""

    def __init__(
        self, settings: Settings, steps: Steps, weather: list[str], values: Mapping[str, Any]
    ) -> None:
        self._settings, self._steps = settings, steps
        self._weather, self._values = weather, values
        self.states = states = States([settings], plain=True)
        self._places = states.places(settings)[:, states.tactic]
        self.read: set[str] = set()
        """These are the keys that have been asked for."""
        self.scores_used = 0
        lasting = (s["columns"] for s in settings["survey"].values() if "autocorrelation" in s)
        self.lasting = [name for columns in lasting for name in columns]
        self._bags = {s["hunt"]: name for name, s in settings["survey"].items() if "hunt" in s}

    def live(self, state: Any, noise: Any, row: Row) -> tuple[Any, dict[str, dict[str, Any]]]:
        """Give the next state, and by column the `seen`, their `variance`, and those a bag `left`.

        A state is the animals, and then the normal score of each error that is `lasting`.
        """
        self._numbers = state[: self.states.size]
        self._noise_scores = noise
        self._row = row
        self.scores_used = 0
        self._errors = dict(zip(self.lasting, state[self.states.size :], strict=True))
        self._found: dict[str, dict[str, Any]] = {"seen": {}, "variance": {}, "left": {}}
        self._shared: dict[str, Any] = dict(zip(self._weather, row.weather, strict=True))
        for name, own in self._settings["weather"].items():
            if "chance" in own:
                self._shared[name] = 0.0
            elif "file" not in own:
                mean = self._number(f"weather.{name}.mean", own.get("mean", 0))
                sd = self._number(f"weather.{name}.sd", own.get("sd", 0))
                self._shared[name] = mean + sd * self._draw(1)
        for step in self._steps:
            self._take(*step)
        return jnp.concatenate([self._numbers, *map(jnp.ravel, self._errors.values())]), self._found

    def _take(self, kind: str, season: int, keys: tuple[str, ...]) -> None:
        """Take one step of the year."""
        if kind == "ageing":
            self._age()
        elif kind == "choice":
            self._measure(season - 1)
            self._switch(keys[0], self._event(keys[0]), season - 1)
        elif kind == "moving":
            self._measure(season)
        elif kind == "births":
            self._breed(keys[0], self._event(keys[0]), season)
        elif kind == "survival":
            self._survive([self._rate(key, self._event(key), season, 1.0) for key in keys])
        elif kind == "ceiling":
            self._cap(season)
        elif kind == "hunt":
            self._hunt(keys[0], self._event(keys[0]), season)
        elif kind == "survey":
            self._survey(keys[0], self._event(keys[0]), season)
        elif kind not in _NOTHING_TO_FOLLOW:
            raise FitError(f"the fit cannot follow {', '.join(keys) or kind}")

    def _event(self, key: str) -> Settings:
        kind, _, name = key.partition(".")
        event: Settings = self._settings[kind][name]
        return event

    def _number(self, key: str, given: Any) -> Any:
        self.read.add(key)
        return self._values.get(key, given)

    def _table(self, key: str, table: Any, season: int, absent: float = 0.0) -> Any:
        leaves = list(self.states.leaves(table, self._places[season], key))
        covered = sum((rows for _, _, rows in leaves), np.zeros(self.states.size))
        return sum(
            (self._number(leaf, x) * rows for leaf, x, rows in leaves), absent * (1 - covered)
        )

    def _draw(self, size: int) -> Any:
        self.scores_used += size
        if self._noise_scores is None:
            return jnp.zeros(size)
        return self._noise_scores[self.scores_used - size : self.scores_used]

    def _noise(self, variance: Any) -> Any:
        return jnp.sqrt(positive(variance, 0.01)) * self._draw(len(variance))

    def _together(self, season: int) -> Any:
        """Give the matrix that sums over each row's range."""
        return 1.0 * (self._places[season][:, None] == self._places[season])

    def _of_ranges(self, name: str, season: int) -> Any:
        ranges = self._settings["ranges"].items()
        values = [self._number(f"ranges.{n}.{name}", own.get(name, 1e30)) for n, own in ranges]
        return jnp.array(values)[self._places[season]]

    def _measure(self, season: int) -> None:
        together, capacity = self._together(season), self._of_ranges("capacity", season)
        self._shared["density"] = together @ self._numbers / capacity
        for name, count in self._settings["counts"].items():
            of, per = (
                together @ (self._numbers * self._table(f"counts.{name}.{k}", count.get(k), season))
                for k in ("of", "per")
            )
            self._shared[name] = of / (per + 1e-9 if "per" in count else capacity)

    def _affected(self, key: str, event: Settings, season: int, rate: Any, met: Any) -> Any:
        score: Any = 0.0
        for term, table in event["effects"].items():
            own_centre = self.states.numbers(event["at"].get(term), self._places[season], np.nan)
            value: Any = 1.0
            for name in term.split(":"):
                centre = self._table(f"{key}.at.{name}", event["at"].get(name), season)
                value *= self._shared[name] - centre * np.isnan(own_centre)
            level = self._table(f"{key}.at.{term}", event["at"].get(term), season)
            score += met * self._table(f"{key}.effects.{term}", table, season) * (value - level)
        if not event["effects"]:
            return rate
        raised = rate * jnp.exp(jnp.clip(score, -30, 30))
        if event.get("litter") == "poisson":
            return raised
        if event.get("link") == "log":
            return jnp.minimum(raised, 1)
        return raised / (raised + 1 - rate)

    def _rate(self, key: str, event: Settings, season: int, absent: float) -> Any:
        rate = self._table(f"{key}.rate", event["rate"], season, absent)
        met = ~np.isnan(self.states.numbers(event["rate"], self._places[season], np.nan))
        if "sd" in event:
            rate += met * self._table(f"{key}.sd", event["sd"], season) * self._draw(1)
        elif (spread := self._values.get(f"{key}.{VARIATION}")) is not None:
            rate += sd_of(rate, spread, event) * self._draw(1)
        return self._affected(key, event, season, rate, met)

    def _age(self) -> None:
        states, oldest = self.states, self.states.sizes["age"] - 1
        older = states.move(age=np.minimum(states.age + 1, oldest)).toarray()
        if states.is_mortal:
            older = older * (states.age < oldest)
        self._numbers = older @ self._numbers

    def _switch(self, key: str, choice: Settings, season: int) -> None:
        states, choosers = self.states, np.ones(self.states.size, bool)
        for names in (states.classes, states.sexes, states.tactics):
            if who := [states.named(name, None) for name in choice["who"] if name in names]:
                choosers &= np.any(who, axis=0)
        ways: Counter[str] = Counter()
        for origin, tables in choice["switch"].items():
            for name, table in tables.items():
                if name == origin:
                    continue
                chances = self._table(f"{key}.switch.{origin}.{name}", table, season)
                ways[name] += chances * (choosers & states.named(origin, None))
        usual = sum(ways.values(), np.zeros(states.size))
        chance = self._affected(key, choice, season, jnp.minimum(usual, 1), choosers)
        leaving = self._numbers * chance + self._noise(self._numbers * chance * (1 - chance))
        self._numbers -= leaving
        for name, share in ways.items():
            move = states.move(tactic=states.tactics.index(name)).toarray()
            self._numbers += move @ (leaving * share / (usual + 1e-12))

    def _breed(self, key: str, births: Settings, season: int) -> None:
        states = self.states
        rate = self._rate(key, births, season, 0.0) * (states.sex == 0) * (states.age > 0)
        mean, variance = rate, rate
        if births["litter"] != "poisson":
            size, square = np.zeros((2, states.size))
            for _, chances, rows in states.leaves(births["litter"], self._places[season]):
                size[rows], square[rows] = np.arange(1, len(chances) + 1) ** [[1], [2]] @ chances
            mean, variance = rate * size, rate * square - (rate * size) ** 2
        tactic = states.tactic
        if given := births.get("young_tactic"):
            tactic = np.full_like(tactic, states.tactics.index(given))
        into = np.eye(len(states.tactics))[tactic].T
        expected = into @ (self._numbers * mean)
        young = [expected + self._noise(into @ (self._numbers * variance))]
        if len(states.sexes) == 2:
            males = self._table(f"{key}.male_share", births.get("male_share"), season, 0.5)
            share = into @ (self._numbers * mean * males) / (expected + 1e-9)
            sons = young[0] * share + self._noise(expected * share * (1 - share))
            young = [young[0] - sons, sons]
        born = jnp.concatenate(young)
        self._numbers += jnp.pad(born, (0, states.size - born.size))

    def _survive(self, chances: list[Any]) -> None:
        if chances:
            living = jnp.prod(jnp.array(chances), axis=0)
            self._numbers = self._numbers * living + self._noise(
                self._numbers * living * (1 - living)
            )

    def _cap(self, season: int) -> None:
        if any("ceiling" in own for own in self._settings["ranges"].values()):
            on_range = self._together(season) @ self._numbers + 1e-9
            above = on_range / self._of_ranges("ceiling", season)
            excess = _CEILING_SHARPNESS * jnp.log(above)
            self._numbers *= jnp.exp(-jnp.logaddexp(0, excess) / _CEILING_SHARPNESS)

    def _hunt(self, key: str, hunt: Settings, season: int) -> None:
        """Take a hunt's known bag from the herd, or else apply its rate.

        A known bag may leave less than nothing. The filter then learns that there were more.
        """
        if (survey := self._bags.get(key.partition(".")[2])) is None:
            self._survive([1 - self._rate(key, hunt, season, 0.0)])
            return
        columns = self._settings["survey"][survey]["columns"]
        groups = np.array([self.states.numbers(x, self._places[season]) for x in columns.values()])
        own = np.array([bag_columns(self._settings).index(name) for name in columns])
        present = positive(groups @ self._numbers, 0.01)
        left = present - self._row.bags[own] - self._row.doubts[own] * self._draw(own.size)
        self._found["left"] |= zip(columns, left, strict=True)
        self._numbers *= 1 - (1 - left / present) @ groups

    def _survey(self, key: str, survey: Settings, season: int) -> None:
        error = jnp.log1p(self._number(f"{key}.cv", survey.get("cv", 0.0)) ** 2)
        detection = self._number(f"{key}.detection", survey.get("detection", 1.0))
        for name, table in survey["columns"].items():
            weights = detection * self._table(f"{key}.columns.{name}", table, season)
            seen = positive(weights @ self._numbers, 0.002 * jnp.abs(self._numbers).sum()) + 0.5
            if "sample" in survey:
                count = self._row.observed[seen_columns(self._settings).index(name)]
                sampling, shift = 1 / (count + 0.5), 0.0
            else:
                sampling = (jnp.abs(weights * (1 - weights) @ self._numbers) + 0.25) / seen**2
                shift = error / 2
            self._found["seen"][name] = jnp.log(seen) - shift
            self._found["variance"][name] = error + sampling
            if name in self._errors:
                memory = self._number(f"{key}.autocorrelation", survey["autocorrelation"])
                score = memory * self._errors[name] + jnp.sqrt(1 - memory**2) * self._draw(1)[0]
                self._errors[name] = score
                self._found["variance"][name] = sampling
                self._found["seen"][name] += jnp.sqrt(error) * score


def sd_of(rate: Any, spread: Any, event: Settings) -> Any:
    """Give a rate's standard deviation between years, from its event's estimated variation."""
    return spread * rate * (0.5 if event.get("litter") == "poisson" else 1 - rate)


def positive(x: Any, softness: Any) -> Any:
    """Give about x where that is well above the softness, and otherwise a little above 0."""
    return (x + jnp.sqrt(x**2 + 4 * softness**2)) / 2


def bag_columns(settings: Settings) -> list[str]:
    """List the columns of the bags, in the scenario's order."""
    return [name for s in settings["survey"].values() if "hunt" in s for name in s["columns"]]


def seen_columns(settings: Settings) -> list[str]:
    """List the columns of the counts and samples, in the scenario's order."""
    return [name for s in settings["survey"].values() if "hunt" not in s for name in s["columns"]]
