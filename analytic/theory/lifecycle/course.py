"""Project the course of an infinite population, from the scenario's founders."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import Chance
from analytic.theory.lifecycle.detail import FINE, Detail
from analytic.theory.lifecycle.effort import year_effort
from analytic.theory.lifecycle.founders import founders_of
from analytic.theory.lifecycle.grids import Grid
from analytic.theory.lifecycle.life import EVENT_KINDS, Event, Life, tactics_can_change
from analytic.theory.lifecycle.nodes import nodes_for
from analytic.theory.lifecycle.now import STOCK, Now
from analytic.theory.lifecycle.states import (
    NoTheoryError,
    Settings,
    States,
    events_of,
    variables_of,
)
from analytic.theory.lifecycle.summaries import label_counts, moments, stock_levels, sums_by_class
from analytic.theory.lifecycle.supported import check_supported, stocks_with_draws
from analytic.theory.lifecycle.surveys import can_set_quotas


@cache
def _keep_freed_memory() -> None:
    """Have the C library keep the arrays that one year frees, for the next.

    On Linux it keeps twice the largest block that it has freed, and hands the rest back to the
    system. Fetching those pages anew took a third of the time of a year with three traits.
    """
    np.empty(30_000_000, np.uint8)


class Course:
    """`epochs` are the scenario's sets of parameters, and `usual` is its average weather."""

    def __init__(
        self,
        epochs: Sequence[Settings],
        usual: Mapping[str, float],
        *,
        evolving: bool = True,
        detail: Detail = FINE,
    ) -> None:
        check_supported(epochs)
        _keep_freed_memory()
        self._epochs, self.usual = epochs, dict(usual)
        self._used = variables_of(epochs)
        self.states = States(epochs, detail=detail)
        self.nodes = nodes_for(epochs, self.states.size, evolving=evolving, detail=detail)
        if self.states.numeric and not self.nodes.is_exact:
            raise NoTheoryError("its numeric states and its traits need too large a grid")
        self._lives: dict[int, Life] = {}

    def life(self, epoch: int) -> Life:
        """Give the year of one set of parameters."""
        if epoch not in self._lives:
            self._lives[epoch] = Life(self._epochs[epoch], self.states, self.nodes)
        return self._lives[epoch]

    @cached_property
    def effort(self) -> float:
        """Estimate the milliseconds that a year takes."""
        return year_effort(self._epochs[0], self.states, self.nodes)

    def approximations(self) -> list[str]:
        """Say where the projection is not exact for an infinite population."""
        first, nodes, notes = self._epochs[0], self.nodes, []
        mating, is_limited = first["mating"], "most_mates" in first["mating"]
        if first.get("homogeneous") and not nodes.is_exact:
            notes.append("There are too many traits for a grid, so the theory uses a sample")
        elif not nodes.is_exact:
            notes.append(
                "There are too many traits for a grid, so the theory uses the breeder's "
                "equation: it keeps the founders' variances, and leaves out selection within a "
                "lifetime"
            )
        elif set(nodes.heritable) & set(nodes.felt):
            notes.append("The theory takes the breeding values of each class of young as normal")
        if nodes.overflows:
            notes.append(
                "The traits have spread to the edge of the theory's grid, which holds them back"
            )
        if "season" in mating and tactics_can_change(first) and (nodes.heritable or is_limited):
            notes.append(
                "The theory takes a mother to have spent the rut where her present tactic does"
            )
        if nodes.heritable and is_limited and ("weights" in mating or mating["effects"]):
            notes.append("The theory weights the fathers as if they had no limit of mates")
        has_errors = any(own.get("cv") for own in first["survey"].values() if can_set_quotas(own))
        if has_errors and any("rule" in hunt for hunt in first["hunt"].values()):
            notes.append("The theory's control rules see surveys that have no error")
        for key, event in events_of(first).items():
            if "latest" in event and "rate" in event:
                notes.append(f"The theory leaves out {key}.latest, and starts from the mean rate")
        if "inbreeding" in self._used:
            notes.append(
                "An infinite population has no inbreeding, so the theory leaves its effects out"
            )
        return notes + self._approximations_of_states()

    def _approximations_of_states(self) -> list[str]:
        first, states, notes = self._epochs[0], self.states, []
        if drawn := stocks_with_draws(first):
            notes.append(
                f"The theory gives {drawn[0]} its expected value, and leaves out its draws"
            )
        if states.oldest > states.oldest_founder:
            notes.append(f"The theory takes all animals over {states.oldest} to be of that age")
        if states.locus and first["mating"]["assortment"]:
            notes.append(
                f"The theory leaves out how assortment makes mates alike at {states.locus}"
            )
        if states.locus and "season" in first["mating"] and tactics_can_change(first):
            notes.append(f"The theory takes a father's {states.locus} from his mate's later range")
        if in_file := (first.get("known") or {}).keys() & {*states.numeric, *first["loci"]}:
            notes.append(f"The theory does not read the founders' column {min(in_file)}")
        return notes

    def check_follows_chance(self) -> None:
        """Raise `NoTheoryError` unless it can follow the chance in the animals' fates."""
        first, states = self._epochs[0], self.states
        tables = (own for kind in (*EVENT_KINDS, "ranges") for own in first[kind].values())
        beyond = [*states.numeric, *stocks_with_draws(first, within_sums=True)]
        if states.locus:
            beyond.append(states.locus)
        if any("rank" in table for table in tables):
            beyond.append("a rank")
        if beyond:
            raise NoTheoryError(f"the chance in {beyond[0]} is beyond the theory of variances")
        if self.nodes.lasting and not (self.nodes.is_exact or first["homogeneous"]):
            raise NoTheoryError("there are too many traits for a grid")

    @cached_property
    def _founders(self) -> Array:
        return founders_of(self.life(0), self.usual)

    def start(self, scores: Mapping[str, float] | None = None, chance: Chance | None = None) -> Now:
        """Give the first census. The founders count their own tactic as their past."""
        states, life = self.states, self.life(0)
        self.nodes.centre = 0 * self.nodes.centre
        nobody = np.zeros((states.size, self.nodes.moments, self.nodes.size))
        now = Now(nobody, self.usual, scores=dict(scores or {}), chance=chance, year=0)
        now.grids = dict.fromkeys(states.numeric, Grid.blank(states.grid_shape[0]))
        life.changing.start_stocks(now)
        life.transferring.admit(now, -1, self._founders)
        if "last_density" in self._used:
            now.past["last_density"] = np.zeros(len(states.tactics))
        for season in life.breeding.mating.ruts[-1:]:
            life.live(now, [Event("move", season), Event("rut", season)])
        life.live(now, [event for event in life.events if event.kind == "survey"])
        life.measure(now, -1)
        if "last_density" in self._used:
            now.past["last_density"] = now.shared["density"][life.homes[-1]]
        now.year = None
        return now

    def census(self, now: Now, epoch: int) -> dict[str, float]:
        """Give the numbers, the year's tallies, and the traits, states, stocks and loci."""
        states, animals, settings = self.states, now.sum(1), self._epochs[epoch]
        row: dict[str, Any] = {"total": animals.sum()}
        axes = [(states.tactics, states.tactic), (states.classes, states.age_class)]
        if len(states.sexes) == 2:
            both = [f"{sex}_{name}" for sex in states.sexes for name in states.classes]
            axes += [
                (states.sexes, states.sex),
                (both, states.sex * len(states.classes) + states.age_class),
            ]
        for names, codes in axes:
            row |= zip(names, states.sum_by(codes, animals, len(names)), strict=True)
        row |= label_counts(now, states) | self._traits(now, settings, row["total"])
        row |= moments(now, states, self._epochs) | stock_levels(now, states)
        return {name: float(value) for name, value in (row | now.tallies).items()}

    def _traits(self, now: Now, settings: Settings, total: float) -> dict[str, float]:
        """Give the traits' columns of the census. With no animals, a mean is 0."""
        nodes, row = self.nodes, {}
        means, spreads = nodes.genetics(settings, now.numbers.sum(axis=(0, 2)))
        for k, name in enumerate(nodes.heritable):
            row[f"{name}_mean"] = settings["traits"][name]["mean"] + means[k] if total > 0 else 0.0
            row[f"{name}_genetic_variance"] = spreads[k, k]
        for name, trait in settings["traits"].items():
            if name in nodes.genetic:
                continue
            if name not in nodes.felt:
                row[f"{name}_mean"] = trait["mean"] if total > 0 else 0.0
            elif self._follows(name, settings):
                summed = now.sum(nodes.values(settings, name)).sum()
                row[f"{name}_mean"] = summed / max(total, 1e-300)
        return row

    def _follows(self, trait: str, settings: Settings) -> bool:
        """Say whether the nodes hold all of a trait's variation, and all selection on it."""
        is_hidden = trait in self.nodes.private and any(
            epoch["traits"][trait]["yearly_variance"] for epoch in self._epochs
        )
        return self.nodes.is_exact and not is_hidden and not settings.get("homogeneous")

    def pass_year(self, now: Now, epoch: int, weather: Mapping[str, float] | None = None) -> Now:
        """Take a population on to the next census."""
        later = now.branch(now.numbers)
        later.weather = self.usual | dict(weather or {})
        return self.life(epoch).live(later)

    def part_way(self, now: Now, later: Now, share: float) -> Now:
        """Give the later population, as it is with only this share of its change since now."""
        if share == 1:
            return later
        before = self.life(0).carrying.onto(now.numbers, now.grids, later.grids)
        between = later.branch(before + share * (later.numbers - before))
        for key in (key for key in now.past if key.startswith(STOCK)):
            between.past[key] = now.past[key] + share * (later.past[key] - now.past[key])
        return between

    def project(
        self,
        epochs: Sequence[int],
        weather: Sequence[Mapping[str, float]],
        *,
        with_surveys: bool = False,
    ) -> dict[str, Array]:
        """Give the expected census from year 0, given each later year's epoch and weather."""
        now = self.start()
        rows = [self.census(now, 0) | sums_by_class(now, self.states)]
        now.is_surveyed = with_surveys
        for epoch, conditions in zip(epochs, weather, strict=True):
            now.year = len(rows)
            now = self.pass_year(now, epoch, conditions)
            rows.append(self.census(now, epoch) | sums_by_class(now, self.states))
            now.numbers = self.nodes.follow(now.numbers) * min(1e200 / max(rows[-1]["total"], 1), 1)
        # A year that has no tally of some kind, as year 0 has none, had no such event.
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: np.array([row.get(name, 0.0) for row in rows]) for name in names}
