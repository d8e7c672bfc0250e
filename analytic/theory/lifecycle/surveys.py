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
DIVISOR = "divisor: "
"""Among the tallies, the divisor of a ratio has this before the name of its column."""


def can_set_quotas(survey: Settings) -> bool:
    """Say whether a survey is a count or a sample, which are all that a control rule may read."""
    return not any(key in survey for key in ("hunt", "mark", "per", "collars"))


class Surveying:
    """This makes the counts, samples and ratios, and reports the bags that the hunts give it.

    Marks and collars change nothing that the theory follows.
    """

    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self._has_rules = any("rule" in hunt for hunt in epoch.settings["hunt"].values())
        listed = epoch.settings["survey"].items()
        self.surveys = {name: survey for name, survey in listed if can_set_quotas(survey)}
        """These are the counts and samples."""
        self._ratios = {name: survey for name, survey in listed if "per" in survey}
        self.weights = {name: self.columns(own, own) for name, own in self.surveys.items()}

    def columns(self, survey: Settings, event: Settings) -> Array:
        """Give the weight of each row in each column, at the time of an event."""
        states, places = self._epoch.states, self._epoch.places_at(event)
        return np.array([states.numbers(table, places) for table in survey["columns"].values()])

    def names_in(self, season: int) -> list[str]:
        """Name the counts, samples and ratios of a season."""
        made = self.surveys | self._ratios
        return [name for name in self._epoch.names_in("survey", season) if name in made]

    def survey(self, now: Now, season: int, name: str) -> None:
        """Make a count, a sample or a ratio, if it is due and anything will read it."""
        survey = self._epoch.settings["survey"][name]
        is_due = (now.year or 0) % survey["every"] == 0
        if name in self._ratios:
            if is_due and now.is_surveyed:
                self._take_ratio(now, name)
        elif self._has_rules and survey["latest"] and SEEN + name not in now.past:
            now.past[SEEN + name] = np.array([survey["latest"][each] for each in survey["columns"]])
        elif is_due and (self._has_rules or now.is_surveyed):
            seen = self._seen(now, name)
            if self._has_rules:
                now.past[SEEN + name] = seen
            if now.is_surveyed:
                now.tallies |= zip(survey["columns"], seen, strict=True)

    def report_bags(self, now: Now, hunt: str, shot: Array) -> None:
        """Note what is reported of a hunt that shoots these shares of the animals."""
        settings = self._epoch.settings
        for name, survey in settings["survey"].items():
            if now.is_surveyed and survey.get("hunt") == hunt:
                detection = survey.get("detection", 1)
                reported = detection * self.columns(survey, settings["hunt"][hunt]) @ now.sum(shot)
                if detection < 1:
                    reported += now.deviations(f"reports to {name}", reported * (1 - detection))
                reported *= self._errors(now, name)
                now.tallies |= zip(survey["columns"], reported, strict=True)

    def _take_ratio(self, now: Now, name: str) -> None:
        """Note each column's ratio, which is NaN if there is nobody to divide by."""
        survey, animals = self._ratios[name], now.sum(1)
        weights = self._epoch.states.numbers(survey["per"], self._epoch.places_at(survey))
        divisor = float(weights @ animals)
        seen = self.columns(survey, survey) @ animals * self._errors(now, name)
        for column, number in zip(survey["columns"], seen, strict=True):
            now.tallies[column] = number / divisor if divisor > 0 else np.nan
            now.tallies[DIVISOR + column] = divisor

    def _errors(self, now: Now, name: str) -> Array:
        """Give the factor by which each column is out in this year, or 1 if it has no score."""
        survey = self._epoch.settings["survey"][name]
        centre, spread = log_normal(1, survey.get("cv", 0))
        scores = [now.scores.get(f"survey.{name}.{column}") for column in survey["columns"]]
        return np.array([1 if z is None else np.exp(centre + spread * z) for z in scores])

    def _seen(self, now: Now, name: str) -> Array:
        survey, weights = self.surveys[name], self.weights[name]
        errors = self._errors(now, name)
        animals = (weights > 0) @ now.sum(1)
        seen = survey.get("detection", 1) * weights @ now.sum(1)
        if "sample" in survey:
            seen = per_animal(seen * errors, seen @ errors) * min(survey["sample"], animals.sum())
            return np.asarray(seen + now.dealt("sample", seen, 0))
        missed = 1 - per_animal(seen, animals)
        return np.asarray((seen + now.deviations("count", seen * missed)) * errors)
