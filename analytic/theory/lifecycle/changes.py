"""A change gives a state or a stock new values, or switches the animals between labels."""

import numpy as np

from analytic.theory.lifecycle.carrying import Carrying
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import STOCK, Now
from analytic.theory.lifecycle.states import Matrix, Settings
from analytic.theory.lifecycle.switching import shares_switching


class Changing:
    """Its method `change` is an act of `Life`."""

    def __init__(self, epoch: Epoch, carrying: Carrying) -> None:
        self._epoch, self._carrying = epoch, carrying
        self._into: dict[str, Matrix] = {}
        """These take every row to each label."""

    def names_in(self, season: int, when: str) -> list[str]:
        """Name the changes at the start or the end of a season. Typical animals have none."""
        if self._epoch.is_plain:
            return []
        changes = self._epoch.settings["change"]
        return [x for x in self._epoch.names_in("change", season) if changes[x]["when"] == when]

    def start_stocks(self, now: Now) -> None:
        """Give each stock its first value."""
        nothing = np.zeros(len(self._epoch.states.ranges))
        for name, stock in self._epoch.settings["stocks"].items():
            reader, key = self._epoch.variables(now, -1), f"stocks.{name}.start"
            now.past[STOCK + name] = reader.stock(key, stock.get("start"), nothing)

    def change(self, now: Now, season: int, name: str) -> None:
        """Make one change. A stock takes its expected value."""
        change, key = self._epoch.settings["change"][name], f"change.{name}"
        if "switch" in change:
            self._switch(now, season, key, change)
        elif (stock := STOCK + change["of"]) in now.past:
            reader = self._epoch.variables(now, season)
            now.past[stock] = now.set_by_all(
                stock, lambda: reader.stock(f"{key}.to", change["to"], now.past[stock])
            )
        else:
            self._carrying.change(now, season, f"{key}.to", change["of"], change["to"])

    def _switch(self, now: Now, season: int, key: str, change: Settings) -> None:
        states, state = self._epoch.states, change["of"]
        shares = shares_switching(key, change["switch"], self._epoch.variables(now, season))
        for label in shares.keys() - self._into.keys():
            self._into[label] = states.move(**{f"label {state}": states.labels[state].index(label)})
        staying = 1 - sum(shares.values(), np.zeros((states.size, 1)))
        animals = now.numbers[:, 0]
        now.take(Step.of(Flow(staying), *(Flow(x, [self._into[to]]) for to, x in shares.items())))
        if now.chance:
            expected = np.array([animals * share for share in (staying, *shares.values())])
            stayed, *moved = now.dealt("labels", expected, 0)
            arrived = sum(self._into[to] @ x for to, x in zip(shares, moved, strict=True))
            now.numbers = now.numbers + (stayed + arrived)[:, None]
