"""Turn one set of parameters into the arrays that the interpreter runs."""

import math
import zlib
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from abm.engine.arrays import Floats
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle import records, steps
from abm.models.lifecycle.covariances import genetic_mixing, memory_of_scores, weather_mixing
from abm.models.lifecycle.kernels_forecast import stable_structure
from abm.models.lifecycle.program_events import process_of
from abm.models.lifecycle.program_management import ManagedEvents
from abm.models.lifecycle.storage import Storage

_MEMORIES = {
    "was": d.WAS,
    "mother": d.MOTHERS,
    "last_density": d.LAST_DENSITY,
    "last_young": d.LAST_YOUNG,
}
_MOST_MALES = 0.75
"""Where females decline faster than old males die, the stable structure is all males. Founders
then have the females' ages, and are half male."""


class Compiled:
    """Of one stage of a scenario."""

    def __init__(self, scenario: Any, stage: Any, storage: Storage) -> None:
        self._scenario, self._stage, self._storage = scenario, stage, storage
        self.order = list(steps.year_of(scenario))
        self.events = events = ManagedEvents(stage, storage)
        self.steps = self.as_array(self.order)
        self.spans: dict[tuple[str, int], range] = {}
        """The steps that each of the model's methods runs in each season."""
        for at, step in enumerate(self.order):
            earlier = self.spans.get((step.method, step.season), range(at, at))
            self.spans[step.method, step.season] = range(earlier.start, at + 1)
        self._start = events.place_of("start") if stage is scenario.at(0) else d.NONE
        ruts = [events.place_of(f"mating.{season}") for season in steps.ruts(scenario)]
        self._last_rut = ruts[-1:] * storage.early
        counters = [
            [[storage.conditions[n], *events.weights_of(n, season)] for n in stage.counts]
            for season in range(len(stage.seasons))
        ]
        memories = [
            [
                _MEMORIES[found.kind],
                storage.real[name],
                stage.classes().names.get(found.of, (0, 0))[1],
            ]
            for name, found in storage.used.items()
            if found.kind in _MEMORIES
        ]
        self.program = d.Program(
            options=self._options(watched=True),
            **events.arrays(),
            capacities=np.array([r.capacity or math.inf for r in stage.ranges.values()], float),
            counters=np.array(counters, np.int64).reshape(
                len(stage.seasons), -1 if stage.counts else 0, 3
            ),
            traits=self._traits(),
            genetics=genetic_mixing(stage, storage.heritable),
            memories=np.array(memories, np.int64).reshape(-1, 3),
            **self._weather(),
        )
        if self._start != d.NONE:
            self.program.tables[self.program.events[self._start]["rate"]] = self._founders()
        unwatched = self.program._replace(options=self._options(watched=False))
        self.parts = {True: tuple(self.program), False: tuple(unwatched)}
        """By whether anyone looks at more than the census."""
        self.most_causes = max(len(step.keys) for step in self.order)

    def as_array(self, order: list[steps.Step]) -> Any:
        """Steps as the interpreter takes them."""
        rows = []
        for step in order:
            places = [self.events.place_of(key) for key in step.keys] or [step.detail]
            rows.append((step.kind, step.season, places[0], places[0] + len(step.keys)))
        return np.array(rows, d.STEPS)

    @cached_property
    def founding(self) -> Any:
        """The step that makes the founders, and then those that give them a past."""
        last = len(self._stage.seasons) - 1
        rows = [(d.RELEASE, 0, self._start, self._start + 1)]
        for rut in self._last_rut:
            season = int(self.program.events[rut]["place"]) - d.PLACES
            rows += [(d.MOVE, season, 0, 0), (d.RUT, season, rut, rut + 1)]
        rows += [(d.MOVE, last, 0, 0), (d.REMEMBER, last, d.LAST_DENSITY, 0)]
        seeing = [step for step in self.order if (step.method, step.kind) == ("survey", d.SURVEY)]
        return np.append(np.array(rows, d.STEPS), self.as_array(seeing))

    def _options(self, *, watched: bool) -> Any:
        stage, storage, options = self._stage, self._storage, np.zeros(1, d.OPTIONS)
        classes, sexes, tactics = stage.classes().shape
        assorted, rho = next(iter(stage.mating.assortment.items()), ("", 0.0))
        values = storage.needs(watched=watched) | {
            "sexes": sexes,
            "tactics": tactics,
            "classes": classes,
            "weathers": len(storage.weather),
            "early": storage.early,
            "most_mates": stage.mating.most_mates or 10**9,
            "assorted": storage.real[assorted] if rho else d.NONE,
            "assortment": rho,
            "luck_calls": storage.luck_calls,
            "sex_byte": storage.bytes.get("sex", 0),
            "young_express": watched or self._reads_young(),
            "homogeneous": stage.homogeneous,
        }
        for name in ("inbreeding", "with_young", "orphan", ":new_young"):
            values[name.strip(":")] = storage.real.get(name, d.NONE)
        for name, value in values.items():
            options[name] = value
        return options

    def _reads_young(self) -> bool:
        """Say whether a trait is read after a birth or a release, by an event or by the census."""
        kinds, stage = [step.kind for step in self.order], self._stage
        first = min((at for at, k in enumerate(kinds) if k in (d.BIRTHS, d.RELEASE)), default=0)
        later = {key for step in self.order[first + 1 :] for key in step.keys}
        effects = [e.effects for key, e in stage.events() if key in later and hasattr(e, "effects")]
        names = {name for terms in effects for term in terms for name in term.split(":")}
        is_choosy = stage.mating.effects or stage.mating.assortment
        in_census = self._storage.traits[len(self._storage.heritable) :]
        return bool(names & stage.traits.keys() or is_choosy or in_census)

    def _traits(self) -> Any:
        real, rows = self._storage.real, []
        for name in self._storage.traits:
            ends = (
                "",
                "_breeding_value" if name in self._storage.heritable else ":none",
                "_permanent_effect",
                ":mate",
            )
            parts = (real.get(name + end, d.NONE) for end in ends)
            trait, word = self._stage.traits[name], self._storage.words.get(name, d.LUCK)
            sds = math.sqrt(trait.permanent_variance), math.sqrt(trait.yearly_variance)
            rows.append((*parts, process_of(f"traits.{name}"), word, trait.mean, *sds))
        return np.array(rows, d.TRAITS)

    def _weather(self) -> dict[str, Any]:
        storage, weather = self._storage, self._stage.weather
        record = records.weather_on_record(self._scenario)
        names = list(dict.fromkeys([*record, *weather, *storage.noisy]))
        climates = []
        for name in names:
            values = 0.0, 1.0, 0.0, 0.0, math.nan
            if own := weather.get(name):
                cut = math.nan if own.chance is None else -float(special.ndtri(own.chance))
                memory = memory_of_scores(self._stage, name)
                values = own.mean or 0.0, own.sd or 0.0, memory, own.trend or 0.0, cut
            climates.append((zlib.crc32(name.encode()), *values))
        feeds = [(name, found.of, found.lag) for name, found in storage.weather.items()]
        feeds += [(key, key, 0) for key in storage.noisy]
        rows = [[storage.conditions[name], names.index(of), lag] for name, of, lag in feeds]
        years = [
            np.append(values.mean() if values.size else 0, values) for values in record.values()
        ]
        return {
            "climates": np.array(climates, d.CLIMATES),
            "mixing": weather_mixing(self._stage, names),
            "record": np.array(years or np.empty((0, 1))),
            "feeds": np.array(rows, np.int64).reshape(-1, 3),
        }

    def _founders(self) -> Floats:
        """Give the mean number in each cell. One for several is spread by the stable structure."""
        stage, classes, codes = self._stage, self._stage.classes(), self.program.codes
        conditions = np.zeros((len(self._storage.conditions), len(stage.ranges)))
        conditions[d.ONE], means = 1, records.mean_on_record(stage)
        for name, found in self._storage.weather.items():
            own = stage.weather[found.of]
            conditions[self._storage.conditions[name]] = means.get(
                found.of, own.chance or own.mean or 0
            )
        tactics, ages, events = codes[d.TACTIC_OF], codes[d.AGE_OF], self.program.events
        fertile = sum(
            self.program.tables[events[self.events.place_of(k)]["rate"]]
            for k, _ in stage.events("births")
        )
        breeds = np.bincount(tactics, fertile + np.zeros(tactics.size)) > 0
        stable, sexes = stable_structure(self.program, self.steps, conditions, 2), codes[d.SEX_OF]
        if (is_male := np.bincount(tactics, stable * sexes) > _MOST_MALES).any():
            females = stable_structure(self.program, self.steps, conditions, 1)
            as_females = females[np.arange(sexes.size) - sexes * len(stage.tactics)] / 2
            stable = np.where(is_male[tactics], as_females, stable)
        stable *= breeds[tactics]
        groups, numbers = classes.groups(stage.start or 0.0, "start", -1)
        groups, founders = classes.by_cell(groups), np.zeros(tactics.size)
        order = np.argsort(groups, kind="stable")
        ends = np.searchsorted(groups[order], np.arange(len(numbers) + 1))
        for group, number in enumerate(numbers):
            if not (cells := order[ends[group] : ends[group + 1]]).size:
                continue
            own = np.unique(tactics[cells], return_inverse=True)[1]
            has_none = np.bincount(own, stable[cells]) < 1e-9
            weights = np.where(has_none[own], ages[cells] == ages[cells].min(), stable[cells])
            shares = weights / np.bincount(own, weights)[own]
            founders[cells] = number * shares / shares.sum()
        return founders


def compiled(scenario: Any, year: int) -> tuple[Compiled, Storage]:
    """That in force in a year. It is kept on the scenario, so that replicates share it."""
    kept = vars(scenario)
    if "_storage" not in kept:
        kept["_storage"], kept["_programs"] = Storage(scenario), _Programs()
    stage, programs = scenario.at(year), kept["_programs"].by_stage
    if id(stage) not in programs:
        programs[id(stage)] = Compiled(scenario, stage, kept["_storage"])
    return programs[id(stage)], kept["_storage"]


class _Programs:
    """A copy of the scenario starts with none, since its stages are other objects."""

    def __init__(self) -> None:
        self.by_stage: dict[int, Compiled] = {}

    def __reduce__(self) -> Any:
        return _Programs, ()
