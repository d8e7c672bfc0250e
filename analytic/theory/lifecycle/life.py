"""The year of one set of parameters, event by event."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.births import Breeding
from analytic.theory.lifecycle.choices import Choosing
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.management import Managing
from analytic.theory.lifecycle.nodes import Nodes, nodes_for
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import Regression, Variables
from analytic.theory.lifecycle.states import NoTheoryError, Settings, States

Event = tuple[str, int, str]
"""Its kind, its season and its name."""
_FEEL_TRAITS = "choice", "births", "hunt"
_MOMENTS = np.append(0, np.geomspace(1e-4, 1, 48))
"""These divide a season, for causes of death whose hazards are drawn apart."""


class Life:
    """With no nodes it is plain: it is of typical animals, and males are never short."""

    def __init__(self, settings: Settings, states: States, nodes: Nodes | None) -> None:
        self.settings, self.states, self.is_plain = settings, states, nodes is None
        self.nodes = nodes or nodes_for([settings | {"traits": {}}], 1)  # type: ignore[operator]
        self.homes = states.places(settings)
        self.places = self.homes[:, states.tactic]
        self._is_twin = bool(settings.get("homogeneous") and self.nodes.lasting)
        self.capacities = np.array([r.get("capacity", np.inf) for r in settings["ranges"].values()])
        self.birthday = min(map(self.season_of, settings["births"].values()), default=0)
        self.rates: dict[str, Regression] = {}
        for kind, absent in (("survival", 1.0), ("hunt", 0.0)):
            for name, event in settings[kind].items():
                places = self.places[self.season_of(event)]
                table = next((event[k] for k in ("rate", "split", "quota") if k in event), 1.0)
                met = ~np.isnan(rate := states.numbers(table, places, np.nan))
                link = event.get("link", "logit") if "rate" in event else "mean"
                rate = np.where(met, rate if "rate" in event else 1, absent)
                self.rates[f"{kind}.{name}"] = Regression(states, event, places, rate, met, link)
        self._weights = [
            {
                n: [states.numbers(c.get(k), places) for k in ("of", "per")]
                for n, c in settings["counts"].items()
            }
            for places in self.places
        ]
        self.breeding, self.choosing = Breeding(self), Choosing(self)
        self.managing = Managing(self)
        self.events = list(self._order())

    @cached_property
    def plain(self) -> "Life":
        """As the animals foresee it."""
        return Life(self.settings, States([self.settings], plain=True), None)

    def season_of(self, event: Settings) -> int:
        """Its place in the year."""
        return self.states.seasons.index(event.get("season", self.states.seasons[0]))

    def _order(self) -> Iterator[Event]:
        yield "renew", 0, ""
        for season in range(len(self.states.seasons)):

            def named(kind: str, season: int = season) -> list[Event]:
                return [
                    (kind, season, n)
                    for n, e in self.settings[kind].items()
                    if self.season_of(e) == season
                ]

            if season == self.birthday:
                yield "ageing", season, ""
            yield from named("choice")
            yield "move", season, ""
            if season in self.breeding.ruts and not self.is_plain:
                yield "rut", season, ""
            yield from [*named("births"), ("survival", season, ""), ("ceiling", season, "")]
            yield from [*named("hunt"), *named("removal"), *named("release")]
            yield from [("survey", season, name) for name in self.managing.surveys_in(season)]
            yield "close", season, ""

    def live(self, now: Now, events: list[Event] | None = None) -> Now:
        """Through these events, or a whole year."""
        acts = {
            "choice": self.choosing.choose,
            "births": self.breeding.breed,
            "rut": self.breeding.rut,
        } | {
            kind: getattr(self.managing, kind) for kind in ("hunt", "removal", "release", "survey")
        }
        for kind, season, name in self.events if events is None else events:
            now.event = f"{kind} {name} in season {season}"
            if self._is_twin and kind in _FEEL_TRAITS:
                self._redraw_lasting_parts(now)
            (acts.get(kind) or getattr(self, f"_{kind}"))(now, season, name)
        return now

    def rate(self, key: str, now: Now, season: int) -> Array:
        """Give an event's rate in this season of this year."""
        return self.rates[key].value(self.variables(now, season), now.scores.get(key))

    def newcomers(self, now: Now, added: Array) -> Array:
        """Give so many animals of each row a founder's traits."""
        numbers = np.multiply.outer(added, self.nodes.founders(self.settings))
        return np.asarray(numbers + now.dealt("traits", numbers, 2) if now.chance else numbers)

    def measure(self, now: Now, season: int) -> None:
        """Density and the counts, with the animals on the ranges of this season."""
        animals = now.sum(1)
        now.shared["density"] = self.by_range(season, animals) / self.capacities
        for name, (of, per) in self._weights[season].items():
            whole = (
                self.by_range(season, animals * per)
                if "per" in self.settings["counts"][name]
                else self.capacities
            )
            now.shared[name] = self.by_range(season, animals * of) / np.where(whole > 0, whole, 1)

    def by_range(self, season: int, values: Array) -> Array:
        """Sums of the rows' values."""
        return np.asarray(np.bincount(self.places[season], values, self.capacities.size), float)

    def variables(self, now: Now, season: int, advantage: float = 0.0) -> Variables:
        """For animals on the ranges of this season."""
        states = self.states

        def value(name: str) -> Any:
            if name in now.shared:
                return now.shared[name][self.places[season], None]
            if name in self.settings["traits"]:
                trait = self.settings["traits"][name]
                return trait["mean"] if self.is_plain else self.nodes.values(self.settings, name)
            if name == "inbreeding":  # A check may give all animals one value, as if weather.
                return 0.0 if self.is_plain else now.weather.get(name, 0.0)
            if name in now.weather or name == "advantage":
                return now.weather.get(name, advantage)
            kind, _, tactic = name.partition("_")
            if kind in states.remembered:
                own = states.tactics.index(tactic)
                if self.is_plain:
                    return (states.tactic == own)[:, None]
                return (states.of[kind] == states.remembered[kind].index(own) + 1)[:, None]
            if name == "last_density":
                return 0.0 if self.is_plain else now.past[name][states.of["last_tactic"], None]
            if name == "last_young":
                return states.of["last_young"][:, None]
            raise NoTheoryError(f"it does not know the variable {name}")

        return value

    @cached_property
    def _moves(self) -> dict[str, Any]:
        states, oldest = self.states, self.states.sizes["age"] - 1
        return {
            "ageing": states.move(age=np.minimum(states.age + 1, oldest)),
            "renew": states.move(was=states.memory_of("was")),
            "close": states.move(last_tactic=states.tactic),
        }

    def _by_part(self, numbers: Array) -> Array:
        """Give the lasting and the yearly parts of the traits an axis each."""
        return numbers.reshape(*numbers.shape[:2], self.nodes.lasting_size, -1)

    @cached_property
    def _lasting_weights(self) -> Array:
        """Give the founders' share at each node of the lasting parts, as a column."""
        founder = self.nodes.founders(self.settings)[None]
        return np.asarray(self._by_part(founder)[0, 0].sum(axis=1, keepdims=True))

    def _over_lasting_parts(self, values: Array) -> Array:
        """Average values by row and node over the founders' lasting parts."""
        if values.shape[-1] == 1:
            return values
        parts = values.reshape(*values.shape[:-1], self.nodes.lasting_size, -1)
        means = (parts * self._lasting_weights).sum(axis=-2, keepdims=True)
        return np.broadcast_to(means, parts.shape).reshape(values.shape)

    def _redraw_lasting_parts(self, now: Now) -> None:
        def redrawn(numbers: Array) -> Array:
            sums = self._by_part(numbers).sum(axis=2, keepdims=True)
            return np.asarray((sums * self._lasting_weights).reshape(numbers.shape))

        now.take(Step(redrawn, self._over_lasting_parts))
        if now.chance:
            deviations = now.dealt("lasting parts", self._by_part(now.numbers), 2)
            now.numbers = now.numbers + deviations.reshape(now.numbers.shape)

    def _renew(self, now: Now, season: int, name: str) -> None:
        if self.nodes.size > 1:
            now.take(Step(lambda x: self.nodes.renew(self.settings, x), self.nodes.expect))
        if now.chance and self.nodes.size > self.nodes.lasting_size:
            deviations = now.dealt("yearly parts", self._by_part(now.numbers), 3)
            now.numbers = now.numbers + deviations.reshape(now.numbers.shape)
        if self.states.remembered["was"]:
            now.take(Step.of(Flow(1.0, [self._moves["renew"]])))

    def _ageing(self, now: Now, season: int, name: str) -> None:
        lives = ((self.states.age < self.states.sizes["age"] - 1) | (not self.states.is_mortal))[
            :, None
        ]
        if self.states.is_mortal:
            now.tallies["died_old_age"] = now.sum(~lives).sum()
        now.take(Step.of(Flow(lives, [self._moves["ageing"]])))

    def _move(self, now: Now, season: int, name: str) -> None:
        self.measure(now, season)

    def _close(self, now: Now, season: int, name: str) -> None:
        if "last_density" in now.past:
            now.past["last_density"] = now.shared["density"][self.homes[season]]
            now.take(Step.of(Flow(1.0, [self._moves["close"]])))

    def _survival(self, now: Now, season: int, name: str) -> None:
        """The causes share the deaths in proportion to their hazards."""
        names = [
            n for n, event in self.settings["survival"].items() if self.season_of(event) == season
        ]
        if not names:
            return
        chances = np.array(
            np.broadcast_arrays(*(self.rate(f"survival.{n}", now, season) for n in names))
        )
        if self._is_twin:
            living = self._over_lasting_parts(chances).prod(axis=0)
            blame = self._first_to_strike(chances)
        else:
            living = chances.prod(axis=0)
            blame = np.where(chances > 0, -np.log(np.maximum(chances, 1e-300)), 1e100)
        living = now.drawn(living)
        blame = blame / np.maximum(blame.sum(axis=0), 1e-300)
        deaths = np.array([now.sum((1 - living) * share) for share in blame])
        if now.chance and len(names) > 1:
            deaths += now.dealt("causes", deaths, 0)
        for cause, by_row in zip(names, deaths, strict=True):
            now.tallies[f"died_{cause}"] = by_row.sum()
        now.take(Step.of(Flow(living)))

    def _first_to_strike(self, chances: Array) -> Array:
        """Give each cause's chance of killing first, if each meets lasting parts of its own."""
        blame, before = np.zeros_like(chances), np.ones_like(chances)
        for moment in _MOMENTS[1:] if len(chances) > 1 else [1.0]:
            after = self._over_lasting_parts(chances**moment)
            between = (before + after) / 2
            blame += (before - after) / np.maximum(between, 1e-300) * between.prod(axis=0)
            before = after
        return blame

    def _ceiling(self, now: Now, season: int, name: str) -> None:
        most = np.array([r.get("ceiling", np.inf) for r in self.settings["ranges"].values()])
        if np.isfinite(most).any():
            there = np.maximum(self.by_range(season, now.sum(1)), 1e-280)
            living = np.minimum(np.floor(most + 0.5), there) / there
            now.tallies["died_ceiling"] = now.tallies.get("died_ceiling", 0) + there @ (1 - living)
            places = self.places[season]
            limits = np.ones((places.size, 1)), places, living < 1
            now.take(Step.of(Flow(now.drawn(living[places, None], limits))))
