"""Where each variable, trait and tally of a scenario is kept. It is the same in every year."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.engine.columns import Columns, IdSupply, Limit
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle import steps, surveys, variables

_WHOLE = (
    "id :cell age sex tactic mother father :mate :origin :slot :mates_slot :dams_slot :sires_slot"
)


class Storage:
    """Names with a colon are hidden from users, whose own names cannot have one."""

    def __init__(self, scenario: Any) -> None:
        self.used = variables.used(scenario)
        self.heritable = variables.heritable(scenario)
        self.traits = list(dict.fromkeys([*self.heritable, *scenario.traits]))
        self.inbreeding = variables.follows_inbreeding(scenario)
        self.ties = bool(self.used.keys() & {"with_young", "orphan"})
        self.early = steps.mates_early(scenario)
        real = [*self.traits, *(f"{name}_breeding_value" for name in self.traits)]
        real += [
            f"{n}_permanent_effect"
            for n in self.traits
            if scenario.ever(f"traits.{n}.permanent_variance")
        ]
        real += [f"{name}:mate" for name in self.heritable]
        if self.inbreeding:
            real.append("inbreeding")
        real += [name for name, found in self.used.items() if found.is_own]
        if "last_young" in self.used:
            real.append(":new_young")
        if self.ties:
            real += ["with_young", "orphan"]
        self.real = {name: row for row, name in enumerate(dict.fromkeys(real))}
        self.scratch = [] if self.early else [":mate", *(f"{name}:mate" for name in self.heritable)]
        """The columns that mean something only during a season's births."""
        self.whole = {name: row for row, name in enumerate(_WHOLE.split())}

        rules = {choice.rule for stage in scenario.stages() for choice in stage.choice.values()}
        self.by_animal = "threshold" in rules or any(found.is_own for found in self.used.values())
        """Whether any rate or score is worked out for each animal, and not for each cell."""

        # The places go by names alone, so that the points of a sweep share their luck.
        read = [name for name in scenario.traits if name in self.used]
        self.bytes = {key: at for at, key in enumerate(steps.chances(scenario), 4 * len(read))}
        """Each chance event's place in the luck."""
        unread = [
            n for n in self.traits if n not in read and scenario.ever(f"traits.{n}.yearly_variance")
        ]
        later = d.LUCK + len(read) + math.ceil(len(self.bytes) / 4)
        places = *enumerate(read, d.LUCK), *enumerate(unread, later)
        self.words = {name: row for row, name in places}
        """The rows of luck that give the traits' yearly effects."""
        self.luck_calls = max(math.ceil((later + len(unread) - d.LUCK) / 2), 1)

        self.weather = variables.weather_columns(scenario)
        stages = scenario.stages()
        noisy = (key for s in stages for key, e in s.events() if getattr(e, "sd", None) is not None)
        self.noisy = list(dict.fromkeys(noisy))
        """The events whose rates vary between years."""
        shared = [":one", "density", "advantage", *self.weather, *self.noisy, *scenario.counts]
        self.conditions = {name: row for row, name in enumerate(shared)}
        self.lead = 1 + max((found.lag for found in self.weather.values()), default=0)
        """The years of weather that are drawn before the first."""

        tallies = ["born", ":old_age", "shortfall", ":start", *variables.causes(scenario)]
        tallies = [name for name in tallies if name != "died_old_age" or not scenario.max_age]
        tallies += variables.bags(scenario) + variables.transfers(scenario)
        tallies += variables.permits(scenario) + variables.choice_columns(scenario)
        self.tallies = {name: row for row, name in enumerate(tallies)}
        self.moves = scenario.classes().moves
        self.seen = {name: row for row, name in enumerate(surveys.columns(scenario))}
        classes, moments = scenario.classes(), ("mean", "genetic_variance")
        by_sex = [*classes.sexes, *(f"{sex}_{n}" for sex in classes.sexes for n in classes.ages)]
        counted = ["total", *classes.tactics, *classes.ages, *by_sex, *self.tallies]
        self.whole_columns = len(counted)
        counted += [f"{name}_{part}" for name in self.heritable for part in moments]
        means = [f"{name}_mean" for name in self.traits[len(self.heritable) :]]
        counted += means
        if self.inbreeding:
            counted.append("mean_inbreeding")
        counted += [*self.weather, *self.seen]
        self.width = len(counted)
        hidden = {":start", ":old_age"} | set(by_sex * (len(classes.sexes) == 1))
        if not (scenario.removal or variables.permits(scenario)):
            hidden.add("shortfall")
        self.columns = {name: place for place, name in enumerate(counted) if name not in hidden}
        """The census columns, with their places in the interpreter's row."""
        if scenario.max_age:
            self.columns["died_old_age"] = counted.index(":old_age")
        self.newer_columns = (*variables.permits(scenario), *variables.choice_columns(scenario))
        """The census of a saved past may lack these."""
        self.newer_columns += (*means, *{"shortfall"} - hidden)

        mating = [stage.mating for stage in stages]
        is_chosen = any(m.effects or m.most_mates for m in mating)
        self._needs_fathers = bool(self.heritable or self.inbreeding or is_chosen)
        self._needs_mothers = self.ties or any(c.young_follow for c in scenario.choice.values())

    def needs(self, *, watched: bool) -> dict[str, bool]:
        """What must be followed. Unless someone looks, that is only what decides the census."""
        parents, fathers = watched or self._needs_mothers, watched or self._needs_fathers
        return {"ages": watched, "parents": parents, "fathers": fathers}

    def kept(self, *, watched: bool, origins: bool) -> tuple[Any, Any]:
        """The rows of the two blocks that must move with an animal."""
        whole = [d.ID, d.CELL]
        if watched:
            whole.append(d.AGE)
        if origins:
            whole.append(d.ORIGIN)
        if self.needs(watched=watched)["parents"]:
            whole += [d.MOTHER, d.FATHER]
        if self.early:
            whole.append(d.MATE)
        if self.inbreeding:
            whole += [d.SLOT, d.MATES_SLOT, d.DAMS_SLOT, d.SIRES_SLOT]
        whole += sorted({d.LUCK + byte // 4 for byte in self.bytes.values()})
        idle = {f"{name}_breeding_value" for name in self.traits[len(self.heritable) :]}
        idle |= set(self.scratch)
        real = [row for name, row in self.real.items() if name not in idle]
        return np.array(whole, np.int64), np.array(real, np.int64)


class Blocks(Columns):
    """Columns that are the rows of two arrays, so that one compiled kernel serves any number."""

    def __init__(
        self, traits: Mapping[str, Any], ids: IdSupply, limit: Limit, storage: Storage
    ) -> None:
        hidden = dict.fromkeys(list(storage.whole)[1:], (np.uint32, 0))
        super().__init__(
            hidden | dict.fromkeys(storage.real, (np.float32, 0)) | dict(traits), ids, limit
        )
        self._storage = storage
        self.others = [n for n in traits if n not in storage.whole and n not in storage.real]
        """Those of a user's own agent class."""
        self._resize(0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In a copy, the columns must be made rows of the two arrays again."""
        vars(self).update(state)
        self._resize(self.whole.shape[1])

    def keep_only(self, whole: Any, real: Any) -> None:
        """The other rows will not be read, so growth need not copy them, or touch their memory."""
        rows = (self._storage.whole, whole), (self._storage.real, real)
        self.leave_be(n for names, kept in rows for n in names if names[n] not in kept)

    def make_room(self, more: int) -> None:
        """For so many more animals, with some to spare."""
        self.check_room(more)
        self._ids.last = self._ids.take(more) - 1  # This refuses more ids than there are.
        self._resize(min(int(1.3 * (self._size + more)) + 64, self._limit.animals))

    def follow(self, origins: Any) -> None:
        """Put the user's own columns in step, from each row's earlier place plus 1."""
        for name in self.others:
            column = self._arrays[name]
            column[: origins.size] = np.where(
                origins, column[origins.astype(np.int64) - 1], self._defaults[name]
            )

    def _resize(self, room: int) -> None:
        self._forget_arrays()
        self.whole = np.zeros((d.LUCK + 2 * self._storage.luck_calls, room), np.uint32)
        self.real = np.zeros((len(self._storage.real) + 1, room), np.float32)
        for name, old in self._arrays.items():
            if name in self._storage.whole:
                new = self.whole[self._storage.whole[name]].view(old.dtype)
            elif name in self._storage.real:
                new = self.real[self._storage.real[name]]
            else:
                new = np.zeros(room, old.dtype)
            if name not in self._idle:
                new[: self._size] = old[: self._size]
            self._arrays[name] = new
