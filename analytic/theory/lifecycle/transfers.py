"""Removals and releases take or add set numbers of animals."""

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.carrying import Carrying
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.quotas import within_quotas


class Transferring:
    """Each public method is an act of `Life`."""

    def __init__(self, epoch: Epoch, carrying: Carrying) -> None:
        self._epoch, self._carrying = epoch, carrying
        self._groups = {
            name: epoch.states.groups(event["number"], epoch.places_at(event))
            for name, event in epoch.settings["removal"].items()
        }

    def remove(self, now: Now, season: int, name: str) -> None:
        """Take the animals within each group, at random or by their rank."""
        if now.year is not None:
            now.tallies[f"removed_{name}"] = 0.0
        if self._is_due(now, "removal", name):
            groups, numbers = self._groups[name]
            rank, met = self._epoch.settings["removal"][name].get("rank"), groups < numbers.size
            ranks = self._epoch.ranks(f"removal.{name}", rank, now, season, met)
            taken = within_quotas(now, np.zeros((groups.size, 1)), groups, numbers, ranks)
            now.tallies[f"removed_{name}"] = now.sum(taken).sum()
            now.take(Step.of(Flow(1 - taken)))

    def release(self, now: Now, season: int, name: str) -> None:
        """Add animals that are as founders are, at the youngest age of each group."""
        if now.year is not None:
            now.tallies[f"released_{name}"] = 0.0
        if self._epoch.is_plain or not self._is_due(now, "release", name):
            return
        states, table = self._epoch.states, self._epoch.settings["release"][name]["number"]
        added = np.zeros(states.size)
        for number, own in states.newcomers(table, self._epoch.places[season]):
            rows = own & (states.age == states.age[own].min())
            added += rows * number / rows.sum()
        now.tallies[f"released_{name}"] = added.sum()
        unmated = np.bincount(states.rows(unmated=1), added, states.size).astype(float)
        self.admit(now, season, unmated)

    def admit(self, now: Now, season: int, added: Array) -> None:
        """Add so many founders to each row, with their traits, genotypes and states."""
        new = self._epoch.newcomers(now, added)
        now.numbers, of_the_rest, _ = self._carrying.welcome(now, season, now.numbers, new, "start")
        now.steps += of_the_rest

    def _is_due(self, now: Now, kind: str, name: str) -> bool:
        years = self._epoch.settings[kind][name].get("years")
        return now.has_quotas and (years is None or now.year in years)
