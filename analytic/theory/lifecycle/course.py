"""The course of an infinite population, from the scenario's founders."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import Chance
from analytic.theory.lifecycle.flows import forward, in_the_long_run
from analytic.theory.lifecycle.life import Life
from analytic.theory.lifecycle.nodes import nodes_for
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import (
    NoTheoryError,
    Settings,
    States,
    events_of,
    variables_of,
)

FEW = 1e-30
"""So many animals leave their ranges empty."""
_MOST_CHOICES = 60
_MOST_MALES = 0.75
"""If males would pile up beyond this share, founders are half male, with the females' ages."""


class Course:
    """`stages` are the scenario's sets of parameters, and `usual` is its average weather."""

    def __init__(
        self,
        stages: Sequence[Settings],
        usual: Mapping[str, float],
        *,
        evolving: bool = True,
        coarse: bool = False,
    ) -> None:
        self._stages, self.usual, first = stages, dict(usual), stages[0]
        self._used = variables_of(stages)
        ties = sorted(self._used & {"with_young", "orphan"})
        if any(choice["young_follow"] for choice in first["choice"].values()):
            ties.append("young_follow")
        if ties:
            raise NoTheoryError(f"{ties[0]} ties each animal to another one")
        seasons = [births.get("season") for births in first["births"].values()]
        if "last_young" in self._used and len(set(seasons)) < len(seasons):
            raise NoTheoryError("last_young sums several births of one season")
        if "season" in first["mating"] and len(set(seasons)) > 1:
            raise NoTheoryError("one rut serves the births of several seasons")
        for name, choice in first["choice"].items():
            if (
                choice["rule"] != "markov"
                and len(choice["among"] or first["tactics"]) > _MOST_CHOICES
            ):
                raise NoTheoryError(f"choice.{name} is among more than {_MOST_CHOICES} tactics")
        self.states = States(stages)
        self.nodes = nodes_for(stages, self.states.size, evolving=evolving, coarse=coarse)
        self._lives: dict[int, Life] = {}

    def life(self, stage: int) -> Life:
        """That of one set of parameters."""
        if stage not in self._lives:
            self._lives[stage] = Life(self._stages[stage], self.states, self.nodes)
        return self._lives[stage]

    @property
    def effort(self) -> float:
        """About the milliseconds that a year takes."""
        choices = self._stages[0]["choice"].values()
        solved = sum(
            len(c["among"] or self.states.tactics) for c in choices if c["rule"] == "ideal_free"
        )
        solved += 2 * ("advantage" in self._used)
        events = len(events_of(self._stages[0])) + 2
        return (
            events
            * (0.06 + 1e-5 * self.states.size * self.nodes.moments * self.nodes.size)
            * (1 + 6 * solved)
        )

    def approximations(self) -> list[str]:
        """Where the projection is not exact for an infinite population."""
        first, nodes, notes = self._stages[0], self.nodes, []
        mating, is_limited = first["mating"], "most_mates" in first["mating"]
        if first.get("homogeneous") and not nodes.is_exact:
            notes.append("There are too many traits for a grid, so the theory uses a sample")
        elif not nodes.is_exact:
            notes.append(
                "There are too many traits for a grid, so the theory uses the breeder's "
                "equation: it "
                "keeps the founders' variances, and leaves out selection within a lifetime"
            )
        elif set(nodes.heritable) & set(nodes.felt):
            notes.append("The theory takes the breeding values of each class of young as normal")
        if nodes.overflows:
            notes.append(
                "The traits have spread to the edge of the theory's grid, which holds them back"
            )
        if "season" in mating and first["choice"] and (nodes.heritable or is_limited):
            notes.append(
                "The theory takes a mother to have spent the rut where her present tactic does"
            )
        if nodes.heritable and is_limited and ("weights" in mating or mating["effects"]):
            notes.append("The theory weights the fathers as if they had no limit of mates")
        has_errors = any(survey.get("cv") for survey in first["survey"].values())
        if has_errors and any("rule" in hunt for hunt in first["hunt"].values()):
            notes.append("The theory's control rules see surveys that have no error")
        if "inbreeding" in self._used:
            notes.append(
                "An infinite population has no inbreeding, so the theory leaves its effects out"
            )
        return notes

    def by_tactic(self, stage: int = 0) -> tuple[Array, Array]:
        """For typical animals that keep to a tactic on empty ranges: its growth, and its structure.

        The structure has the axes age and sex together, and tactic.
        """
        plain = Life(self._stages[stage], States(self._stages[:1], plain=True), None)
        for name, births in plain.breeding.births.items():
            young = plain.breeding.young(plain.settings["births"][name], as_mother=True)
            plain.breeding.births[name] = births._replace(young=young)
        tactics, events = len(self.states.tactics), [e for e in plain.events if e[0] != "choice"]
        kinds = plain.states.size // tactics
        basis, shares = np.eye(kinds).repeat(tactics, axis=0)[..., None], np.ones((kinds, tactics))
        males = plain.states.sex[::tactics] == 1
        has_ratios = any("per" in count for count in plain.settings["counts"].values())
        rounds = 200 if has_ratios else 1  # A ratio of counts depends on the structure itself.
        for _ in range(rounds):
            now = Now(FEW * shares.reshape(-1, 1, 1), self.usual, has_quotas=False)
            year = (
                forward(plain.live(now, events).steps, basis)
                .reshape(kinds, tactics, kinds)
                .transpose(1, 0, 2)
            )
            stable = in_the_long_run(year).sum(axis=2).T
            stable /= stable.sum(axis=0)
            if np.allclose(stable, shares, 0, 1e-10):
                break
            shares = (shares / shares.sum(axis=0) + stable) / 2
        of_females = year[:, ~males][:, :, ~males]
        alone = in_the_long_run(of_females).sum(axis=2).T
        alone /= alone.sum(axis=0)
        able = of_females[:, 0] > 0
        for _ in range(able.shape[1]):
            able |= np.einsum("ti,tij->tj", 1.0 * able, of_females) > 0
        able |= ~able.any(axis=1, keepdims=True)
        growth = abs(np.linalg.eigvals(of_females * able[:, None] * able[..., None])).max(axis=1)
        is_male = stable[males].sum(axis=0) > _MOST_MALES
        return growth, np.where(is_male, alone.repeat(1 + males.any(), axis=0) / 2, stable)

    @cached_property
    def _founders(self) -> Array:
        """By age, sex and tactic."""
        plain = self.life(0).plain
        states, numbers = plain.states, np.zeros(plain.states.size)
        if known := plain.settings.get("known"):  # Their ages, sexes and tactics.
            cells = np.minimum(known[0], states.age.max()), *known[1:]
            np.add.at(numbers.reshape(-1, len(states.sexes), len(states.tactics)), cells, 1)
            return numbers
        fertile = sum((b.rates.rate for b in plain.breeding.births.values()), np.zeros(states.size))
        stable = (
            self.by_tactic()[1].ravel() * (np.bincount(states.tactic, fertile) > 0)[states.tactic]
        )
        for _, number, rows in states.leaves(plain.settings["start"], plain.places[-1]):
            if rows.any():
                weights, youngest = stable * rows, rows & (states.age == states.age[rows].min())
                weights = np.where(
                    np.bincount(states.tactic, weights)[states.tactic] < 1e-9, youngest, weights
                )
                shares = (
                    weights / np.maximum(np.bincount(states.tactic, weights), 1e-300)[states.tactic]
                )
                numbers += number * shares / shares.sum()
        return numbers

    def start(self, scores: Mapping[str, float] | None = None, chance: Chance | None = None) -> Now:
        """Give the first census. The founders count their own tactic as their past."""
        states, life = self.states, self.life(0)
        self.nodes.centre = 0 * self.nodes.centre
        numbers = np.zeros(states.size)
        numbers[states.as_founders()] = self._founders.repeat(states.size // self._founders.size)
        now = Now(numbers, self.usual, scores=dict(scores or {}), chance=chance)
        now.numbers = life.newcomers(now, numbers)
        for season in life.breeding.ruts[-1:]:
            life.live(now, [("move", season, ""), ("rut", season, "")])
        life.live(now, [event for event in life.events if event[0] == "survey"])
        life.measure(now, -1)
        if "last_density" in self._used:
            now.past["last_density"] = now.shared["density"][life.homes[-1]]
        return now

    def census(self, now: Now, stage: int) -> dict[str, float]:
        """The numbers, the year's tallies and the heritable traits."""
        states, animals, settings = self.states, now.sum(1), self._stages[stage]
        row: dict[str, Any] = {"total": animals.sum()}
        axes = [(states.tactics, states.tactic), (states.classes, states.age_class)]
        if len(states.sexes) == 2:
            both = [f"{sex}_{name}" for sex in states.sexes for name in states.classes]
            axes += [
                (states.sexes, states.sex),
                (both, states.sex * len(states.classes) + states.age_class),
            ]
        for names, codes in axes:
            row |= zip(names, np.bincount(codes, animals, len(names)), strict=True)
        means, spreads = self.nodes.genetics(settings, now.numbers.sum(axis=(0, 2)))
        for k, name in enumerate(self.nodes.heritable):
            row[f"{name}_mean"] = (settings["traits"][name]["mean"] + means[k]) * (row["total"] > 0)
            row[f"{name}_genetic_variance"] = spreads[k, k]
        for name, trait in settings["traits"].items():
            if name in self.nodes.genetic:
                continue
            if name not in self.nodes.felt:
                row[f"{name}_mean"] = trait["mean"] * (row["total"] > 0)
            elif self._follows(name, settings):
                summed = now.sum(self.nodes.values(settings, name)).sum()
                row[f"{name}_mean"] = summed / max(row["total"], 1e-300)
        return {name: float(value) for name, value in (row | now.tallies).items()}

    def _follows(self, trait: str, settings: Settings) -> bool:
        """Say whether the nodes hold all of a trait's variation, and all selection on it."""
        is_hidden = trait in self.nodes.private and any(
            stage["traits"][trait]["yearly_variance"] for stage in self._stages
        )
        return self.nodes.is_exact and not is_hidden and not settings.get("homogeneous")

    def pass_year(self, now: Now, stage: int, weather: Mapping[str, float] | None = None) -> Now:
        """To the next census."""
        later = now.branch(now.numbers)
        later.weather = self.usual | dict(weather or {})
        return self.life(stage).live(later)

    def project(
        self,
        stages: Sequence[int],
        weather: Sequence[Mapping[str, float]],
        *,
        with_surveys: bool = False,
    ) -> dict[str, Array]:
        """The expected census from year 0, given each later year's stage and weather."""
        now = self.start()
        rows, now.is_surveyed = [self.census(now, 0)], with_surveys
        for stage, conditions in zip(stages, weather, strict=True):
            now.year = len(rows)
            now = self.pass_year(now, stage, conditions)
            rows.append(self.census(now, stage))
            now.numbers = self.nodes.follow(now.numbers) * min(1e200 / max(rows[-1]["total"], 1), 1)
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: np.array([row.get(name, 0.0) for row in rows]) for name in names}
