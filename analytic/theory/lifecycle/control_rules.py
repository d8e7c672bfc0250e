"""A control rule sets a hunt's permits from the latest surveys."""

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import Codes, Mask, Settings
from analytic.theory.lifecycle.surveys import SEEN, Surveying


class ControlRules:
    """The rules see only what the surveys have left in the population's past."""

    def __init__(self, epoch: Epoch, surveying: Surveying) -> None:
        self._epoch = epoch
        self._surveys, self._weights = surveying.surveys, surveying.weights

    def permits(self, now: Now, hunt: Settings, groups: Codes, shares: Array) -> Array:
        """Give the permits for each group, which has its share unless a sex ratio is aimed at."""
        counts = [name for name, survey in self._surveys.items() if "sample" not in survey]
        counted = now.past[SEEN + hunt.get("survey", counts[0])].sum()
        herd = counted / hunt.get("assumed_detection", 1)
        if hunt["rule"] == "target":
            total = hunt["growth"] * herd - hunt["target"]
        else:
            total = hunt.get("proportion", 1) * (herd - hunt.get("threshold", 0))
        filled = hunt.get("assumed_success", 1)
        permits = shares * np.clip(total / filled, 0, hunt.get("most", np.inf))
        if "males_per_female" not in hunt or not permits.any():
            return np.asarray(permits)

        females, males = herd * self._shares_of_sexes(now, hunt)
        of_sex = self._of_one_sex(groups == np.arange(shares.size)[:, None])
        before = filled * of_sex @ permits
        females_left = (females + males - before.sum()) / (1 + hunt["males_per_female"])
        of_females = np.clip(females - females_left, 0, before.sum())
        factors = np.array([of_females, before.sum() - of_females]) / before
        return np.asarray(permits * np.where(of_sex.any(axis=0), factors @ of_sex, 1))

    def _of_one_sex(self, sets: Mask) -> Mask:
        """For each sex, mark the sets of rows that are all of it, and not all of age 0."""
        states = self._epoch.states
        grown = (sets & (states.age > 0)).any(axis=1)
        return np.array([grown & ~(sets & (states.sex != sex)).any(axis=1) for sex in (0, 1)])

    def _shares_of_sexes(self, now: Now, hunt: Settings) -> Array:
        """Give each sex's share. Young that have had a birthday since the survey are half each."""
        epoch = self._epoch
        sexes = {name: self._of_one_sex(weights > 0) for name, weights in self._weights.items()}
        with_both = [name for name, columns in sexes.items() if columns.any(axis=1).all()]
        name = hunt.get("sex_survey") or with_both[0]
        seen = now.past[SEEN + name]
        grown = sexes[name] @ seen

        surveyed, hunted = epoch.season_of(self._surveys[name]), epoch.season_of(hunt)
        between = epoch.birthday > surveyed, epoch.birthday <= hunted
        if all(between) if surveyed < hunted else any(between):
            is_young = ~(self._weights[name] * epoch.states.age).any(axis=1)
            grown = grown + seen @ is_young / 2
        return np.asarray(grown / max(seen.sum(), 1e-300))
