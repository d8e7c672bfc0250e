"""Write a `lifecycle` scenario's year as a smooth function of its numbers and of normal noise.

Births, deaths and changes of tactic have the means and variances of the animals' own draws.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from analytic.inference.errors import FitError
from analytic.inference.herd.rates import Rates
from analytic.inference.herd.surveys import (
    COLLARS,
    RATIO,
    SAMPLE,
    Observations,
    added_to,
    bag_columns,
    kind_of,
    kinds_of_columns,
    unit_of,
)
from analytic.theory.lifecycle.states import Settings

Steps = Sequence[tuple[str, int, tuple[str, ...]]]
"""These are the steps of the scenario's year, each with its kind, season and events' keys."""
_NOTHING_TO_FOLLOW = "weather", "new_year", "census", "bag", "mating", "redrawing", "collars"
TRANSFERS = {"release": "released", "removal": "removed"}
"""For each kind of transfer, the name of its column in the data begins with this."""
_CEILING_SHARPNESS = 50
"""A ceiling is smoothed, so that it has a slope. The higher this is, the sharper is its corner."""
_MOST_REMOVED = 0.95


class Row(NamedTuple):
    """This holds what is known of one year."""

    seen: Observations
    bags: Any
    doubts: Any
    """This has the standard deviation of each bag that is a guess, and 0 for the others."""
    known: Any
    """This has the weather on file, the treatments, and the numbers released and removed."""


class Outcome(NamedTuple):
    """This is what comes of one year."""

    state: Any
    seen: dict[str, Any]
    """This is the expected value of each survey column, on the filter's scale."""
    variances: dict[str, Any]
    left: dict[str, Any]
    """These are the animals that each column of a bag has left."""
    rates: dict[str, Any]
    """This is the mean of each rate among the animals that met it, by its full key."""


class Year:
    """This follows a herd through one year. `known` names the columns of `Row.known`.

    A state is the animals, then the normal score of each survey's error that is `lasting`, and then
    that of each rate or weather that is `drifting`.
    """

    def __init__(
        self, settings: Settings, steps: Steps, known: list[str], values: Mapping[str, Any]
    ) -> None:
        self._settings, self._steps, self._known = settings, steps, known
        self.rates = Rates(settings, values)
        self.states, self._places = self.rates.states, self.rates.places
        lasting = (s["columns"] for s in settings["survey"].values() if "autocorrelation" in s)
        self.lasting = [name for columns in lasting for name in columns]
        self.drifting = self.rates.drifting()
        self.size = self.states.size + len(self.lasting) + len(self.drifting)
        self.scores_used = 0
        self._columns = list(kinds_of_columns(settings))
        self._bags = {s["hunt"]: name for name, s in settings["survey"].items() if "hunt" in s}
        self._collars = {
            f"survey.{name}": own
            for name, own in settings["survey"].items()
            if kind_of(own) == COLLARS
        }
        oldest = self.states.sizes["age"] - 1
        self._older = self.states.move(age=np.minimum(self.states.age + 1, oldest)).toarray()
        if self.states.is_mortal:
            self._older = self._older * (self.states.age < oldest)

    def live(self, state: Any, noise: Any, row: Row, doubts: Any = 0.0) -> Outcome:
        """Follow a state whose drifting scores are known but for the variances `doubts`."""
        self._noise_scores, self.scores_used = noise, 0
        memories = jnp.array([self.rates.memory(key) for key in self.drifting])
        fresh = jnp.maximum(1 - memories**2, 1e-12)
        scores = memories * state[self.size - len(self.drifting) :]
        scores += jnp.sqrt(fresh) * self._draw(len(self.drifting))
        return self._through(state, row, scores, memories**2 * doubts + fresh, {})

    def relive(self, state: Any, later: Any, row: Row, nudges: Mapping[str, Any]) -> Outcome:
        """Follow a state with no chance, through the scores that the `later` one has.

        Each of the `nudges` is added to the rate under its key.
        """
        self._noise_scores = None
        scores = later[self.size - len(self.drifting) :]
        return self._through(state, row, scores, jnp.zeros_like(scores), nudges)

    def _through(
        self, state: Any, row: Row, scores: Any, doubts: Any, nudges: Mapping[str, Any]
    ) -> Outcome:
        cells = self.states.size
        self._numbers, self._row, self._nudges = state[:cells], row, nudges
        self._errors = dict(zip(self.lasting, state[cells:], strict=False))
        self._scores = dict(zip(self.drifting, zip(scores, doubts, strict=True), strict=True))
        self._found = Outcome(None, {}, {}, {}, {})
        self._shared: dict[str, Any] = dict(zip(self._known, row.known, strict=True))
        for name, own in self._settings["weather"].items():
            if "file" not in own:  # A catastrophe has no mean, and so is taken not to have come.
                self._shared[name] = self.rates.number(f"weather.{name}.mean", own.get("mean", 0.0))
            if (key := f"weather.{name}") in self._scores:
                self._shared[name] += (
                    self.rates.number(f"{key}.sd", own["sd"]) * self._scores[key][0]
                )
        self._collared: dict[str, Any] = {}
        self._entered: dict[str, Any] = {}
        self._collar(self._numbers, self._older, -1)
        for step in self._steps:
            self._take(*step)
        self._count_the_collared()
        errors = jnp.array(list(self._errors.values()))
        return self._found._replace(state=jnp.concatenate([self._numbers, errors, scores]))

    def _take(self, kind: str, season: int, keys: tuple[str, ...]) -> None:
        """Take one step of the year."""
        if kind == "ageing":
            self._numbers = self._older @ self._numbers
            self._collared = {name: self._older @ x for name, x in self._collared.items()}
        elif kind == "choice":
            self._measure(season - 1)
            self._switch(keys[0], season - 1)
        elif kind == "moving":
            self._measure(season)
        elif kind == "births":
            self._breed(keys[0], season)
        elif kind == "survival":
            self._survive([self._rate(key, season, 1.0) for key in keys])
        elif kind == "ceiling":
            self._cap(season)
        elif kind == "hunt":
            self._hunt(keys[0], season)
        elif kind in TRANSFERS:
            self._transfer(kind, keys[0], season)
        elif kind == "survey":
            if keys[0] not in self._collars:
                self._survey(keys[0], season)
        elif kind not in _NOTHING_TO_FOLLOW:
            raise FitError(f"the fit cannot follow {', '.join(keys) or kind}")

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

    def _measure(self, season: int) -> None:
        together, capacity = self._together(season), self.rates.of_ranges("capacity", season)
        self._shared["density"] = together @ self._numbers / capacity
        for name, count in self._settings["counts"].items():
            of, per = (
                together
                @ (self._numbers * self.rates.table(f"counts.{name}.{k}", count.get(k), season))
                for k in ("of", "per")
            )
            self._shared[name] = of / (per + 1e-9 if "per" in count else capacity)

    def _rate(self, key: str, season: int, absent: float, among: Any = True) -> Any:
        """Give an event's rate in this year, and note its mean under each of its keys."""
        rate = self.rates.in_a_year(key, season, absent, *self._scores.get(key, (None, None)))
        rate = self.rates.affected(key, season, rate, self.rates.met(key, season), self._shared)
        table = self.rates.event(key)["rate"]
        for leaf, _, rows in self.states.leaves(table, self._places[season], f"{key}.rate"):
            if (rows & among).any():
                if leaf in self._nudges:
                    rate = rate + self._nudges[leaf] * rows
                animals = (jnp.abs(self._numbers) + 1e-9) * (rows & among)
                self._found.rates[leaf] = animals @ rate / animals.sum()
        return rate * among

    def _switch(self, key: str, season: int) -> None:
        states, choice = self.states, self.rates.event(key)
        choosers = np.ones(states.size, bool)
        for names in (states.classes, states.sexes, states.tactics):
            if who := [states.named(name, None) for name in choice["who"] if name in names]:
                choosers &= np.any(who, axis=0)
        ways: Counter[str] = Counter()
        for origin, tables in choice["switch"].items():
            for name, table in tables.items():
                if name == origin:
                    continue
                chances = self.rates.table(f"{key}.switch.{origin}.{name}", table, season)
                ways[name] += chances * (choosers & states.named(origin, None))
        usual = sum(ways.values(), np.zeros(states.size))
        chance = self.rates.affected(key, season, jnp.minimum(usual, 1), choosers, self._shared)

        def after(animals: Any, leaving: Any) -> Any:
            animals = animals - leaving
            for name, share in ways.items():
                move = states.move(tactic=states.tactics.index(name)).toarray()
                animals += move @ (leaving * share / (usual + 1e-12))
            return animals

        by_chance = self._noise(self._numbers * chance * (1 - chance))
        self._numbers = after(self._numbers, self._numbers * chance + by_chance)
        self._collared = {name: after(x, x * chance) for name, x in self._collared.items()}

    def _breed(self, key: str, season: int) -> None:
        states, births = self.states, self.rates.event(key)
        rate = self._rate(key, season, 0.0, (states.sex == 0) & (states.age > 0))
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
            males = self.rates.table(f"{key}.male_share", births.get("male_share"), season, 0.5)
            share = into @ (self._numbers * mean * males) / (expected + 1e-9)
            sons = young[0] * share + self._noise(expected * share * (1 - share))
            young = [young[0] - sons, sons]
        born = jnp.concatenate(young)
        born = jnp.pad(born, (0, states.size - born.size))
        self._numbers += born
        self._collar(born, np.eye(states.size), season)

    def _survive(self, chances: list[Any]) -> None:
        if chances:
            living = jnp.prod(jnp.array(chances), axis=0)
            by_chance = self._noise(self._numbers * living * (1 - living))
            self._keep(living)
            self._numbers += by_chance

    def _keep(self, shares: Any) -> None:
        """Let all but these shares of the animals die."""
        self._numbers = self._numbers * shares
        self._collared = {name: x * shares for name, x in self._collared.items()}

    def _cap(self, season: int) -> None:
        if any("ceiling" in own for own in self._settings["ranges"].values()):
            on_range = self._together(season) @ self._numbers + 1e-9
            above = on_range / self.rates.of_ranges("ceiling", season)
            excess = _CEILING_SHARPNESS * jnp.log(above)
            self._keep(jnp.exp(-jnp.logaddexp(0, excess) / _CEILING_SHARPNESS))

    def _hunt(self, key: str, season: int) -> None:
        """Take a hunt's known bag from the herd, or else apply its rate.

        A known bag may leave less than nothing. The filter then learns that there were more.
        """
        if (name := self._bags.get(key.partition(".")[2])) is None:
            self._survive([1 - self._rate(key, season, 0.0)])
            return
        survey = self._settings["survey"][name]
        columns = survey["columns"]
        groups = np.array([self.states.numbers(x, self._places[season]) for x in columns.values()])
        own = np.array([bag_columns(self._settings).index(column) for column in columns])
        reported = self.rates.number(f"survey.{name}.detection", survey.get("detection", 1.0))
        cv = self.rates.number(f"survey.{name}.cv", survey.get("cv", 0.0))
        bags, doubts = self._row.bags[own], self._row.doubts[own]
        errors = jnp.sqrt(doubts**2 + (cv * bags) ** 2 + bags * (1 - reported) + 1e-12)
        present = positive(groups @ self._numbers, 0.01)
        left = present - (bags + errors * self._draw(own.size)) / reported
        self._found.left.update(zip(columns, left, strict=True))
        self._keep(1 - (1 - left / present) @ groups)

    def _transfer(self, kind: str, key: str, season: int) -> None:
        """Share out the year's number as the event's own table does. With none, it did not act."""
        states, total = self.states, self._shared.get(f"{TRANSFERS[kind]}_{key.partition('.')[2]}")
        if total is None:
            return
        groups = list(states.newcomers(self.rates.event(key)["number"], self._places[season]))
        usual = sum(number for number, _ in groups)
        for number, rows in groups:
            moved = total * (number / usual if usual else 1 / len(groups))
            if kind == "release":
                youngest = rows & (states.age == states.age[rows].min())
                self._numbers += moved * youngest / youngest.sum()
            else:
                share = jnp.minimum(moved / positive(rows @ self._numbers, 0.01), _MOST_REMOVED)
                self._numbers *= 1 - share * rows

    def _collar(self, animals: Any, becoming: Any, season: int) -> None:
        """Follow those of some animals that are becoming members of a collared class."""
        for survey in self._collars.values():
            for name, table in survey["columns"].items():
                is_member = (self.states.numbers(table, self._places[season]) > 0) @ becoming
                new = positive(animals, 0.01) * is_member
                self._collared[name] = self._collared.get(name, 0.0) + new
                self._entered[name] = self._entered.get(name, 0.0) + new.sum()

    def _count_the_collared(self) -> None:
        """Deaths are binomial among so many collars, or Poisson over so many years at risk."""
        seen = self._row.seen
        for name, animals in self._collared.items():
            survival = jnp.clip(animals.sum() / self._entered[name], 1e-3, 1)
            place = self._columns.index(name)
            is_by_years = seen.is_by_years[place] > 0
            deaths = seen.collars[place] * jnp.where(is_by_years, -jnp.log(survival), 1 - survival)
            self._found.seen[name] = deaths
            self._found.variances[name] = deaths * jnp.where(is_by_years, 1, survival) + 0.01

    def _survey(self, key: str, season: int) -> None:
        survey, rates = self.rates.event(key), self.rates
        kind, softness = kind_of(survey), 0.002 * jnp.abs(self._numbers).sum()
        error = jnp.log1p(rates.number(f"{key}.cv", survey.get("cv", 0.0)) ** 2)
        detection = rates.number(f"{key}.detection", survey.get("detection", 1.0))
        for name, table in survey["columns"].items():
            weights = detection * rates.table(f"{key}.columns.{name}", table, season)
            seen = positive(weights @ self._numbers, softness)
            own, shift = self._row.seen.variances[self._columns.index(name)], error / 2
            if kind == RATIO:
                divisor = rates.table(f"{key}.per", survey["per"], season) @ self._numbers
                seen = seen / positive(divisor, softness * unit_of(survey))
            elif kind == SAMPLE:
                shift = 0.0
            else:
                missed = jnp.abs(weights * (1 - weights) @ self._numbers)
                own = own + (jnp.where(own > 0, 0, missed) + 0.25) / (seen + added_to(survey)) ** 2
            self._found.seen[name] = jnp.log(seen + added_to(survey)) - shift
            self._found.variances[name] = error + own
            if name in self._errors:
                memory = rates.number(f"{key}.autocorrelation", survey["autocorrelation"])
                score = memory * self._errors[name] + jnp.sqrt(1 - memory**2) * self._draw(1)[0]
                self._errors[name] = score
                self._found.variances[name] = own
                self._found.seen[name] += jnp.sqrt(error) * score


def positive(x: Any, softness: Any) -> Any:
    """Give about x where that is well above the softness, and otherwise a little above 0."""
    return (x + jnp.sqrt(x**2 + 4 * softness**2)) / 2
