"""An epoch is one set of a scenario's parameters, read for each row of the projection."""

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.locus import Locus
from analytic.theory.lifecycle.nodes import Nodes, nodes_for
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.quotas import Ranks
from analytic.theory.lifecycle.rates import Regression, with_stand_ins
from analytic.theory.lifecycle.reading import Reader, World
from analytic.theory.lifecycle.states import Codes, Mask, Settings, States


class Epoch:
    """This is what all the events of a year share.

    With no nodes it is plain, which means that it is of typical animals, and males are never short.
    """

    def __init__(self, settings: Settings, states: States, nodes: Nodes | None) -> None:
        self.settings, self.states = settings, states
        self.is_plain = nodes is None
        self.nodes = nodes or nodes_for([{**settings, "traits": {}}], 1)
        self.homes = states.places(settings)
        """This gives the range, by season and tactic."""
        self.places = self.homes[:, states.tactic]
        """This gives the range, by season and row."""
        ranges = settings["ranges"].values()
        self.capacities = np.array([place.get("capacity", np.inf) for place in ranges])
        self.birthday = min(map(self.season_of, settings["births"].values()), default=0)
        self.locus = Locus(settings, states, evolves=self.nodes.is_evolving)
        self.rates: dict[str, Regression] = {}
        """The events put their rates here, by key."""
        self._counts = [
            {
                name: [states.numbers(count.get(part), places) for part in ("of", "per")]
                for name, count in settings["counts"].items()
            }
            for places in self.places
        ]

    def season_of(self, event: Settings) -> int:
        """Give the place in the year of an event's season."""
        return self.states.seasons.index(event.get("season", self.states.seasons[0]))

    def places_at(self, event: Settings) -> Codes:
        """Give each row's range in an event's season."""
        return np.asarray(self.places[self.season_of(event)])

    def names_in(self, kind: str, season: int) -> list[str]:
        """Name a season's events of one kind."""
        events = self.settings[kind].items()
        return [name for name, event in events if self.season_of(event) == season]

    def read_chance(self, kind: str, name: str, absent: float) -> None:
        """Read an event's `rate` and effects. The rows that it leaves out have `absent`."""
        event = self.settings[kind][name]
        places = self.places_at(event)
        rate = self.states.numbers(with_stand_ins(event["rate"]), places, np.nan)
        met = ~np.isnan(rate)
        self.rates[f"{kind}.{name}"] = Regression(
            self.states, event, places, np.where(met, rate, absent), met, event.get("link", "logit")
        )

    def rate(self, key: str, now: Now, season: int) -> Array:
        """Give an event's rate in this season of this year, by row and node."""
        regression, reader, stated = self.rates[key], self.variables(now, season), None
        if regression.formulas is not None:
            bounds = 0, 1e300 if regression.link == "mean" else 1
            stated = reader.table(f"{key}.rate", regression.formulas, regression.met, bounds)
            stated = np.where(regression.met[:, None], stated, regression.rate[:, None])
        return regression.value(reader, now.scores.get(key), stated)

    def newcomers(self, now: Now, added: Array) -> Array:
        """Give so many animals of each row a founder's traits and genotype."""
        for matrix in self.locus.founding:
            added = matrix @ added
        numbers = np.multiply.outer(added, self.nodes.founders(self.settings))
        return np.asarray(numbers + now.dealt("traits", numbers, 2) if now.chance else numbers)

    def measure(self, now: Now, season: int) -> None:
        """Set density and the counts, with the animals on the ranges of this season."""
        now.shared |= now.set_by_all("measures", lambda: self._measures(now.sum(1), season))

    def _measures(self, animals: Array, season: int) -> dict[str, Array]:
        found = {"density": self.by_range(season, animals) / self.capacities}
        for name, (of, per) in self._counts[season].items():
            whole = self.capacities
            if "per" in self.settings["counts"][name]:
                whole = self.by_range(season, animals * per)
            found[name] = self.by_range(season, animals * of) / np.where(whole > 0, whole, 1)
        return found

    def by_range(self, season: int, values: Array) -> Array:
        """Sum the rows' values on each range."""
        return self.states.sum_by(self.places[season], values, self.capacities.size)

    def variables(self, now: Now, season: int, advantage: float = 0.0) -> Reader:
        """Give the variables of animals on the ranges of this season."""
        world = World(self.settings, self.states, self.nodes, self.places, self.is_plain)
        return Reader(world, now, season, advantage)

    def ranks(self, key: str, table: object, now: Now, season: int, among: Mask) -> Ranks | None:
        """Give the ranks by row and node, of those that compete. Typical animals have none."""
        if table is None or self.is_plain:
            return None
        reader, key = self.variables(now, season), f"{key}.rank"
        values, squares = reader.table(key, table, among), np.zeros(1)
        if now.surroundings is not None:
            for name in reader.on_grids(table):
                high, low = (reader.shifted(name, x).table(key, table, among) for x in (0.5, -0.5))
                squares = squares + (high - low) ** 2
        return Ranks(key, values, np.sqrt(squares))
