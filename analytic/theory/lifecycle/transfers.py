"""Removals and releases take or add set numbers of animals."""

import numpy as np

from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.quotas import within_quotas


class Transferring:
    """Each public method is an act of `Life`."""

    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self._groups = {
            (kind, name): epoch.states.groups(event["number"], epoch.places_at(event))
            for kind in ("removal", "release")
            for name, event in epoch.settings[kind].items()
        }

    def remove(self, now: Now, season: int, name: str) -> None:
        """Take the animals at random within each group."""
        if now.year is not None:
            now.tallies[f"removed_{name}"] = 0.0
        if self._is_due(now, "removal", name):
            groups, numbers = self._groups["removal", name]
            taken = within_quotas(now, np.zeros((groups.size, 1)), groups, numbers)
            now.tallies[f"removed_{name}"] = now.sum(taken).sum()
            now.take(Step.of(Flow(1 - taken)))

    def release(self, now: Now, season: int, name: str) -> None:
        """Add animals that are as founders are, at the youngest age of each group."""
        if now.year is not None:
            now.tallies[f"released_{name}"] = 0.0
        if self._epoch.is_plain or not self._is_due(now, "release", name):
            return
        states = self._epoch.states
        groups, numbers = self._groups["release", name]
        added = np.zeros(states.size)
        for group in np.unique(groups[groups < numbers.size]):
            own = groups == group
            rows = own & (states.age == states.age[own].min())
            added += rows * numbers[group] / rows.sum()
        added = np.bincount(states.as_founders(), added, states.size).astype(float)
        now.tallies[f"released_{name}"] = added.sum()
        now.numbers = now.numbers + self._epoch.newcomers(now, added)

    def _is_due(self, now: Now, kind: str, name: str) -> bool:
        years = self._epoch.settings[kind][name].get("years")
        return now.has_quotas and (years is None or now.year in years)
