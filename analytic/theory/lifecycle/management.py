"""Hunts, removals and releases, and surveys."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import per_animal
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import log_normal, logit_normal
from analytic.theory.lifecycle.states import Settings

SEEN = "seen: "
"""How the names of the latest surveys begin, among what is left of the past."""
_CERTAIN = 10.0
"""Nobody escapes a hazard whose logarithm is as high as this."""


class Managing:
    """`life` is the year that it is part of."""

    def __init__(self, life: Any) -> None:
        self._life, self._states, settings = life, life.states, life.settings
        self._has_rules = any("rule" in hunt for hunt in settings["hunt"].values())
        self._surveys = {n: s for n, s in settings["survey"].items() if "hunt" not in s}
        self._weights = {name: self._columns(s, s) for name, s in self._surveys.items()}
        self._groups = {
            f"{kind}.{name}": self._states.groups(
                next((event[k] for k in ("number", "split", "quota") if k in event), 1.0),
                self._places(event),
            )
            for kind in ("hunt", "removal", "release")
            for name, event in settings[kind].items()
        }

    def _places(self, event: Settings) -> Any:
        return self._life.places[self._life.season_of(event)]

    def _columns(self, survey: Settings, event: Settings) -> Array:
        """Give the weight of each row in each column, at the time of an event."""
        places = self._places(event)
        return np.array([self._states.numbers(x, places) for x in survey["columns"].values()])

    def surveys_in(self, season: int) -> list[str]:
        """Name the counts and samples of a season."""
        return [n for n, survey in self._surveys.items() if self._life.season_of(survey) == season]

    def survey(self, now: Now, season: int, name: str) -> None:
        """Make a count or a sample, if it is due and anything will read it."""
        survey = self._surveys[name]
        if self._has_rules and survey["latest"] and SEEN + name not in now.past:
            now.past[SEEN + name] = np.array([survey["latest"][each] for each in survey["columns"]])
        elif (self._has_rules or now.is_surveyed) and not (now.year or 0) % survey["every"]:
            seen = self._seen(now, name)
            if self._has_rules:
                now.past[SEEN + name] = seen
            if now.is_surveyed:
                now.tallies |= zip(survey["columns"], seen, strict=True)

    def _seen(self, now: Now, name: str) -> Array:
        survey, weights = self._surveys[name], self._weights[name]
        centre, spread = log_normal(1, survey.get("cv", 0))
        scores = [now.scores.get(f"survey.{name}.{column}") for column in survey["columns"]]
        errors = np.array([1 if z is None else np.exp(centre + spread * z) for z in scores])
        animals, seen = (
            (weights > 0) @ now.sum(1),
            survey.get("detection", 1) * weights @ now.sum(1),
        )
        if "sample" in survey:
            seen = per_animal(seen * errors, seen @ errors) * min(survey["sample"], animals.sum())
            return np.asarray(seen + now.dealt("sample", seen, 0))
        missed = 1 - per_animal(seen, animals)
        return np.asarray((seen + now.deviations("count", seen * missed)) * errors)

    def hunt(self, now: Now, season: int, name: str) -> None:
        """By rate, by quota or by rule."""
        life, hunt = self._life, self._life.settings["hunt"][name]
        if "rate" in hunt:
            shot = now.drawn(life.rate(f"hunt.{name}", now, season))
        elif not now.has_quotas or ("rule" in hunt and life.is_plain):
            shot = np.zeros((self._states.size, 1))
        else:
            shot = self._by_quota(now, season, name)
        now.tallies[f"shot_{name}"] = now.sum(shot).sum()
        for survey in life.settings["survey"].values():
            if now.is_surveyed and survey.get("hunt") == name:
                bag = self._columns(survey, hunt) @ now.sum(shot)
                now.tallies |= zip(survey["columns"], bag, strict=True)
        now.take(Step.of(Flow(1 - shot)))

    def _by_quota(self, now: Now, season: int, name: str) -> Array:
        """Give the shares that are shot, and note the permits and the bag of each class."""
        life, hunt, key = self._life, self._life.settings["hunt"][name], f"hunt.{name}"
        groups, permits = self._groups[key]
        if "rule" in hunt:
            permits = self._by_rule(now, hunt, groups, permits / permits.sum())
        elif "split" in hunt:
            permits = hunt["quota"] * permits / permits.sum()
        success = hunt.get("success", 1)
        if (score := now.scores.get(f"{key}.success")) is not None:
            centre, spread = logit_normal(success, hunt["success_sd"])
            success = special.expit(centre + spread * score)
        filled = permits * success + now.deviations("success", permits * success * (1 - success))
        risks = life.rates[key].log_weights(life.variables(now, season))
        shot = self._within_quotas(now, risks, groups, filled)
        now.tallies["shortfall"] += (permits - filled).sum()
        now.tallies[f"quota_{name}"] = permits.sum()
        bags = np.bincount(groups, now.sum(shot), permits.size + 1)
        for group, label in enumerate(self._classes[name]):
            now.tallies[f"permits:{name}{label}"] = permits[group]
            now.tallies[f"bag:{name}{label}"] = bags[group]
        return shot

    @cached_property
    def _classes(self) -> dict[str, list[str]]:
        """For each hunt, give how the census columns of its classes end."""
        found = {}
        for name, hunt in self._life.settings["hunt"].items():
            leaves = self._states.leaves(hunt.get("split", hunt.get("quota")), self._places(hunt))
            found[name] = [key.replace(".", ":") for key, _, _ in leaves if key]
        return found

    def removal(self, now: Now, season: int, name: str) -> None:
        """At random within each group."""
        if self._is_due(now, "removal", name):
            groups, numbers = self._groups[f"removal.{name}"]
            taken = self._within_quotas(now, np.zeros((groups.size, 1)), groups, numbers)
            now.tallies[f"removed_{name}"] = now.sum(taken).sum()
            now.take(Step.of(Flow(1 - taken)))

    def release(self, now: Now, season: int, name: str) -> None:
        """They are as founders are."""
        if self._life.is_plain or not self._is_due(now, "release", name):
            return
        states, (groups, numbers) = self._states, self._groups[f"release.{name}"]
        added = np.zeros(states.size)
        for group in np.unique(groups[groups < numbers.size]):
            rows = (own := groups == group) & (states.age == states.age[own].min())
            added += rows * numbers[group] / rows.sum()
        added = np.bincount(states.as_founders(), added, states.size)
        now.tallies[f"released_{name}"] = added.sum()
        now.numbers = now.numbers + self._life.newcomers(now, added)

    def _is_due(self, now: Now, kind: str, name: str) -> bool:
        years = self._life.settings[kind][name].get("years")
        return bool(now.has_quotas and (years is None or now.year in years))

    def _by_rule(self, now: Now, hunt: Settings, groups: Any, shares: Array) -> Array:
        counts = [name for name, survey in self._surveys.items() if "sample" not in survey]
        herd = now.past[SEEN + hunt.get("survey", counts[0])].sum() / hunt.get(
            "assumed_detection", 1
        )
        if hunt["rule"] == "target":
            total = hunt["growth"] * herd - hunt["target"]
        else:
            total = hunt.get("proportion", 1) * (herd - hunt.get("threshold", 0))
        filled = hunt.get("assumed_success", 1)
        quotas = shares * np.clip(total / filled, 0, hunt.get("most", np.inf))
        if "males_per_female" not in hunt or not quotas.any():
            return np.asarray(quotas)
        females, males = herd * self._shares_of_sexes(now, hunt)
        own = self._of_one_sex(groups == np.arange(shares.size)[:, None])
        before, ratio = filled * own @ quotas, hunt["males_per_female"]
        females_left = (females + males - before.sum()) / (1 + ratio)
        of_females = np.clip(females - females_left, 0, before.sum())
        factors = np.array([of_females, before.sum() - of_females]) / before
        return np.asarray(quotas * np.where(own.any(axis=0), factors @ own, 1))

    def _of_one_sex(self, sets: Any) -> Any:
        """By sex: which of these sets of rows are all of it, and not all of age 0."""
        grown, sex = (sets & (self._states.age > 0)).any(axis=1), self._states.sex
        return np.array([grown & ~(sets & (sex != own)).any(axis=1) for own in (0, 1)])

    def _shares_of_sexes(self, now: Now, hunt: Settings) -> Array:
        """Young that have had a birthday since the survey are half of each sex."""
        life, sexes = self._life, {n: self._of_one_sex(x > 0) for n, x in self._weights.items()}
        name = hunt.get("sex_survey") or next(
            n for n, own in sexes.items() if own.any(axis=1).all()
        )
        seen, surveyed = now.past[SEEN + name], life.season_of(self._surveys[name])
        hunted, birthday = life.season_of(hunt), life.birthday
        between = birthday > surveyed, birthday <= hunted
        have_aged = all(between) if surveyed < hunted else any(between)
        young = seen @ ~(self._weights[name] * self._states.age).any(axis=1)
        return np.asarray((sexes[name] @ seen + have_aged * young / 2) / max(seen.sum(), 1e-300))

    def _within_quotas(self, now: Now, log_risks: Array, groups: Any, quotas: Array) -> Array:
        """The chance is 1 - exp(-effort * risk), at the effort that fills the quota."""
        animals = now.numbers[:, 0]
        there = np.bincount(groups, animals.sum(axis=1), quotas.size + 1)[:-1]
        now.tallies["shortfall"] = now.tallies.get("shortfall", 0) + (quotas - there).clip(0).sum()
        shares = np.append(np.minimum(quotas, there + 1e-280) / (there + 1e-280), 0)
        shot = np.array(np.broadcast_to(shares[groups, None], log_risks.shape))
        is_filled = (shares > 0) & (shares < 1)
        if np.unique(log_risks[groups < quotas.size]).size > 1:
            for group in np.flatnonzero(is_filled):
                own = groups == group
                shot[own] = _race(log_risks[own], animals[own], quotas[group])
        if not now.chance:
            return shot
        return now.drawn(shot, (-special.xlogy(1 - shot, 1 - shot), groups, is_filled))


def _race(log_risks: Array, animals: Array, quota: float) -> Array:
    """Give the shares that are shot when the vulnerable are met sooner, until the quota is full."""

    def shot(log_effort: float) -> Array:
        return np.asarray(-np.expm1(-np.exp(np.minimum(log_effort + log_risks, _CERTAIN))))

    def excess(log_effort: float) -> float:
        return float((animals * shot(log_effort)).sum() - quota)

    least, most = -log_risks.max() - 700, _CERTAIN - log_risks.min()
    return shot(optimize.brentq(excess, least, most, maxiter=500) if excess(most) > 0 else most)
