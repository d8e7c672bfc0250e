"""Surveys count or sample the animals, for the census and for the control rules."""

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import per_animal
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import log_normal
from analytic.theory.lifecycle.states import Settings

SEEN = "seen: "
"""Among what is left of the past, the names of the latest surveys begin with this."""


class Surveying:
    """This holds the counts and samples.

    A bag is recorded by its hunt, and a marking survey changes nothing that the theory follows.
    """

    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self._has_rules = any("rule" in hunt for hunt in epoch.settings["hunt"].values())
        listed = epoch.settings["survey"].items()
        self.surveys = {
            name: survey for name, survey in listed if "hunt" not in survey and "mark" not in survey
        }
        self.weights = {name: self.columns(own, own) for name, own in self.surveys.items()}

    def columns(self, survey: Settings, event: Settings) -> Array:
        """Give the weight of each row in each column, at the time of an event."""
        states, places = self._epoch.states, self._epoch.places_at(event)
        return np.array([states.numbers(table, places) for table in survey["columns"].values()])

    def names_in(self, season: int) -> list[str]:
        """Name the counts and samples of a season."""
        return [name for name in self._epoch.names_in("survey", season) if name in self.surveys]

    def survey(self, now: Now, season: int, name: str) -> None:
        """Make a count or a sample, if it is due and anything will read it."""
        survey = self.surveys[name]
        is_due = (now.year or 0) % survey["every"] == 0
        if self._has_rules and survey["latest"] and SEEN + name not in now.past:
            now.past[SEEN + name] = np.array([survey["latest"][each] for each in survey["columns"]])
        elif is_due and (self._has_rules or now.is_surveyed):
            seen = self._seen(now, name)
            if self._has_rules:
                now.past[SEEN + name] = seen
            if now.is_surveyed:
                now.tallies |= zip(survey["columns"], seen, strict=True)

    def _seen(self, now: Now, name: str) -> Array:
        survey, weights = self.surveys[name], self.weights[name]
        centre, spread = log_normal(1, survey.get("cv", 0))
        scores = [now.scores.get(f"survey.{name}.{column}") for column in survey["columns"]]
        errors = np.array([1 if z is None else np.exp(centre + spread * z) for z in scores])
        animals = (weights > 0) @ now.sum(1)
        seen = survey.get("detection", 1) * weights @ now.sum(1)
        if "sample" in survey:
            seen = per_animal(seen * errors, seen @ errors) * min(survey["sample"], animals.sum())
            return np.asarray(seen + now.dealt("sample", seen, 0))
        missed = 1 - per_animal(seen, animals)
        return np.asarray((seen + now.deviations("count", seen * missed)) * errors)
