"""Animals die of a season's competing causes, and then of any ceiling."""

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import Limits, Now
from analytic.theory.lifecycle.quotas import highest
from analytic.theory.lifecycle.twin import Twin

_MOMENTS = np.geomspace(1e-4, 1, 48)
"""These divide a season, for causes of death whose hazards are drawn apart."""


class Dying:
    """Each public method is an act of `Life`."""

    def __init__(self, epoch: Epoch, twin: Twin) -> None:
        self._epoch, self._twin = epoch, twin
        for name in epoch.settings["survival"]:
            epoch.read_chance("survival", name, absent=1.0)
        self._causes = [epoch.names_in("survival", season) for season in range(len(epoch.places))]
        ranges = epoch.settings["ranges"].values()
        self._ceilings = np.array([place.get("ceiling", np.inf) for place in ranges])
        self._has_ceiling = np.isfinite(self._ceilings).any()

    def survive(self, now: Now, season: int, name: str) -> None:
        """Let the causes share the deaths in proportion to their hazards."""
        if not (causes := self._causes[season]):
            return
        rates = [self._epoch.rate(f"survival.{cause}", now, season) for cause in causes]
        chances = np.array(np.broadcast_arrays(*rates)) if len(rates) > 1 else rates[0][None]
        own = self._twin.over_lasting_parts(chances) if self._twin.is_twin else chances
        living = now.drawn(own.prod(axis=0))
        if len(causes) == 1:
            now.tallies[f"died_{causes[0]}"] = now.sum(1 - living).sum()
        else:
            deaths = np.array([now.sum((1 - living) * share) for share in self._blame(chances)])
            if now.chance:
                deaths += now.dealt("causes", deaths, 0)
            for cause, by_row in zip(causes, deaths, strict=True):
                now.tallies[f"died_{cause}"] = by_row.sum()
        now.take(Step.of(Flow(living)))

    def cap(self, now: Now, season: int, name: str) -> None:
        """Bring each range down to its ceiling."""
        if not self._has_ceiling:
            return
        most = self._ceilings
        there = np.maximum(self._epoch.by_range(season, now.sum(1)), 1e-280)
        living = now.set_by_all("room", lambda: np.minimum(np.floor(most + 0.5), there) / there)
        now.tallies["died_ceiling"] = now.tallies.get("died_ceiling", 0) + there @ (1 - living)
        places = self._epoch.places[season]
        limits = Limits(np.ones((places.size, 1)), places, living < 1)
        shares = now.drawn(living[places, None], limits)
        for place, (home, own) in enumerate(self._epoch.settings["ranges"].items()):
            is_there = places == place
            ranks = self._epoch.ranks(f"ranges.{home}", own.get("rank"), now, season, is_there)
            if ranks is not None:
                room = np.array([0, np.floor(most[place] + 0.5)])
                kept = highest(now, now.numbers[:, 0], ranks, is_there.astype(int), room)
                shares = np.where(is_there[:, None], kept, shares)
        now.take(Step.of(Flow(shares)))

    def _blame(self, chances: Array) -> Array:
        """Give each cause's share of the deaths."""
        if self._twin.is_twin:
            blame = self._first_to_kill(chances)
        else:
            blame = np.where(chances > 0, -np.log(np.maximum(chances, 1e-300)), 1e100)
        return np.asarray(blame / np.maximum(blame.sum(axis=0), 1e-300))

    def _first_to_kill(self, chances: Array) -> Array:
        """Give each cause's chance of killing first, if each meets lasting parts of its own."""
        blame, before = np.zeros_like(chances), np.ones_like(chances)
        for moment in _MOMENTS:
            after = self._twin.over_lasting_parts(chances**moment)
            between = (before + after) / 2
            blame += (before - after) / np.maximum(between, 1e-300) * between.prod(axis=0)
            before = after
        return blame
