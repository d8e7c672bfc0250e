"""Read a scenario's numbers for each class of animal, with the values that a fit is trying."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from analytic.inference.herd.variation import is_a_mean, spread_of, varied
from analytic.theory.lifecycle.states import Settings, States, variables_of

VARIATION, PERSISTENCE = "variation", "persistence"
"""These end the names of an event's estimated spread on its link's scale, and autocorrelation."""
_OF_A_MEAN = 0.5
"""A mean number's spread on the log scale is this times its estimated variation."""


class Rates:
    """`values` replace the scenario's numbers, by key."""

    def __init__(self, settings: Settings, values: Mapping[str, Any]) -> None:
        self.settings, self._values = settings, values
        self.states = States([settings], plain=True)
        self.places = self.states.places(settings)[:, self.states.tactic]
        """This gives the range, by season and row."""
        self.read: set[str] = set()
        """These are the keys that have been asked for."""
        self._spreads: dict[str, Any] = {}

    def event(self, key: str) -> Settings:
        """Give the table under a key such as `survival.winter`."""
        kind, _, name = key.partition(".")
        event: Settings = self.settings[kind][name]
        return event

    def number(self, key: str, given: Any) -> Any:
        """Give the value that is being tried, or else the one that is given."""
        self.read.add(key)
        return self._values.get(key, given)

    def table(self, key: str, table: Any, season: int, absent: float = 0.0) -> Any:
        """Give a table's number for each row."""
        leaves = list(self.states.leaves(table, self.places[season], key))
        covered = sum((rows for _, _, rows in leaves), np.zeros(self.states.size))
        return sum(
            (self.number(leaf, x) * rows for leaf, x, rows in leaves), absent * (1 - covered)
        )

    def of_ranges(self, name: str, season: int) -> Any:
        """Give the capacity or the ceiling of each row's range."""
        ranges = self.settings["ranges"].items()
        values = [self.number(f"ranges.{n}.{name}", own.get(name, 1e30)) for n, own in ranges]
        return jnp.array(values)[self.places[season]]

    def drifting(self) -> list[str]:
        """Name the rates and the unknown weather that have a normal score in each year."""
        settings, used = self.settings, variables_of([self.settings])
        bagged = {f"hunt.{own['hunt']}" for own in settings["survey"].values() if "hunt" in own}
        keys = [
            f"{kind}.{name}" for kind in ("births", "survival", "hunt") for name in settings[kind]
        ]
        keys = [
            key
            for key in keys
            if key not in bagged
            and ("sd" in self.event(key) or f"{key}.{VARIATION}" in self._values)
        ]
        weather = settings["weather"].items()
        return keys + [f"weather.{name}" for name, own in weather if name in used and "sd" in own]

    def memory(self, key: str) -> Any:
        """Give the autocorrelation of one of the scores that are `drifting`."""
        stated = self.number(f"{key}.autocorrelation", self.event(key).get("autocorrelation", 0.0))
        return self._values.get(f"{key}.{PERSISTENCE}", stated)

    def in_a_year(self, key: str, season: int, absent: float, score: Any, doubt: Any) -> Any:
        """Give an event's rate before any effect. It has no `score` if it does not vary."""
        event = self.event(key)
        mean = self.table(f"{key}.rate", event["rate"], season, absent)
        if score is None:
            return mean
        if key not in self._spreads:  # The first year is outside the loop, so this is done once.
            if "sd" in event:
                sd = self.table(f"{key}.sd", event["sd"], season) * self.met(key, season)
                self._spreads[key] = spread_of(mean, sd, event)
            else:
                self._spreads[key] = estimated_spread(self._values[f"{key}.{VARIATION}"], event)
        return varied(mean, self._spreads[key], score, doubt, event)

    def met(self, key: str, season: int) -> Any:
        """Mark the rows that an event's rate is for."""
        return ~np.isnan(self.states.numbers(self.event(key)["rate"], self.places[season], np.nan))

    def affected(
        self, key: str, season: int, rate: Any, met: Any, shared: Mapping[str, Any]
    ) -> Any:
        """Give a rate after its effects. `shared` has the weather, density and known variables."""
        event = self.event(key)
        if not event["effects"]:
            return rate
        score: Any = 0.0
        for term, table in event["effects"].items():
            own_centre = self.states.numbers(event["at"].get(term), self.places[season], np.nan)
            value: Any = 1.0
            for name in term.split(":"):
                centre = self.table(f"{key}.at.{name}", event["at"].get(name), season)
                value *= self._variable(name, season, shared) - centre * np.isnan(own_centre)
            level = self.table(f"{key}.at.{term}", event["at"].get(term), season)
            score += met * self.table(f"{key}.effects.{term}", table, season) * (value - level)
        raised = rate * jnp.exp(jnp.clip(score, -30, 30))
        if is_a_mean(event):
            return raised
        if event.get("link") == "log":
            return jnp.minimum(raised, 1)
        return raised / (raised + 1 - rate)

    def _variable(self, name: str, season: int, shared: Mapping[str, Any]) -> Any:
        if name in shared:
            return shared[name]
        return self.table(f"variables.{name}", self.settings["variables"][name], season)


def estimated_spread(variation: Any, event: Settings) -> Any:
    """Give the spread on the link's scale that an event's estimated variation stands for."""
    return variation * _OF_A_MEAN if is_a_mean(event) else variation
