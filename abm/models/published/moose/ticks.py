"""This models winter ticks. An agent is a cohort, and a generation lasts a year."""

import math
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from abm.engine.agent import Animal, Relative, Trait
from abm.engine.arrays import Codes, Counts, Floats, Rows
from abm.engine.columns import Columns
from abm.engine.draws import add_deviates
from abm.engine.finding import GONE, find_rows
from abm.engine.model import ColumnModel
from abm.errors import InputError
from abm.models.published.moose.kernels_ticks import (
    count_ticks,
    cull,
    cut_up,
    draw_tick_traits,
    fall_off,
    find_origins,
    mate,
    mean_loads,
    on_the_ground,
    poisson_counts,
    rows_holding,
    split_loads,
    sum_loads,
)
from abm.models.published.moose.parameters_ticks import Ticks
from abm.processes.inheritance import picked

_SNOW_SEASON = 59.0
"""February and March have this many days."""
_UNSEEN = np.zeros(1, np.uint32), np.empty(0, np.uint32)


class Stage(IntEnum):
    """These are the codes in the `stage` column."""

    EGG = 0
    QUESTING_LARVA = 1
    ON_HOST = 2
    ENGORGED = 3


_MONTHS_OLD = {Stage.EGG: 0, Stage.QUESTING_LARVA: 3, Stage.ON_HOST: 4, Stage.ENGORGED: 10}


class Tick(Animal):
    """This agent is a cohort of ticks that share a mother cohort, a liability and a place."""

    count = Trait(np.int64)
    stage = Trait(np.uint8, labels=[stage.name.lower() for stage in Stage])
    age = Trait(np.uint8)
    """Age is the months from laying to the start of its stage."""
    range = Trait(np.uint8, labels=("lowland", "highland"), missing=2)
    """This is the range where it lies, or `None` while it has a `host`."""
    host = Relative()
    mother = Relative()
    breeding_value = Trait(np.float32)
    """Eggs and larvae have their parents' mean. Each cohort on a host has drawn its own."""
    liability = Trait(np.float32)
    """Above zero it drops late, after the spring migration; otherwise before it."""


class Infestation:
    """This runs the ticks' side of the year. Its methods take this year's `parameters`."""

    saved_attributes: ClassVar[dict[str, str]] = {"_counted": "_counted"}
    _watched = True
    _counted: Counts | None = None
    """These are the counts at the last census, if anyone could have changed them since."""

    def __init__(self, model: ColumnModel, ticks: Columns, moose: Columns) -> None:
        self._model, self.ticks, self._moose = model, ticks, moose
        self._last_seen = _UNSEEN
        """The moose's ids and the row of each cohort's host are a hint for the next search."""

    def drop_off(self, parameters: Ticks, before: Codes, after: Codes) -> None:
        """Drop females that escape grooming on their host's range `before` or `after` migration."""
        ticks = self.ticks
        hosts = self._keep_those_with_hosts()
        rates = (
            float(parameters.engorging),
            float(parameters.grooming_load),
            float(parameters.late_survival),
        )
        loads = self._moose["tick_load"]
        chances = fall_off(hosts, ticks["liability"], loads, rates, before, after, ticks["range"])
        self._cull("grooming", chances)
        ticks["host"].fill(0)
        loads.fill(0)
        self._enter(Stage.ENGORGED)

    def lay_eggs(self, parameters: Ticks, snow_days: tuple[float, float]) -> None:
        """Let each cohort's survivors lay one cohort of eggs, by a random female's brothers."""
        ticks = self.ticks
        if not np.count_nonzero(counts := ticks["count"]):
            ticks.remove_all()
            return
        early = [min(max(days / _SNOW_SEASON, 0), 1) for days in snow_days]
        living: Any = tuple(
            1 - snow * parameters.death_on_snow - (1 - snow) * parameters.death_off_snow
            for snow in (*early, *(parameters.late_snow * each for each in early))
        )
        mate(self._model._stream("tick mates"), counts, ticks["breeding_value"])
        self._cull("ground", on_the_ground(ticks["liability"], ticks["range"], living))
        ticks.remove_rows(rows_holding(counts, 0))
        self._replace(
            count=parameters.eggs * ticks["count"],
            range=ticks["range"].copy(),
            mother=ticks["id"].copy(),
            breeding_value=ticks["breeding_value"] / 2,
        )

    def hatch(self, parameters: Ticks) -> None:
        """Hatch the eggs into larvae, which wait for a host where their mothers fell."""
        self._cull("hatching", np.full(len(self.ticks), parameters.hatching))
        self._enter(Stage.QUESTING_LARVA)

    def attach(self, parameters: Ticks, ranges: Codes, capacities: tuple[float, float]) -> None:
        """Let larvae board the moose on their range. The rest die.

        Loads are drawn first and then cut into cohorts, so cohort size does not affect them.
        """
        ticks = self.ticks
        columns = ticks["count"], ticks["range"]
        reach = parameters.searching, *map(float, capacities)
        hosts, counts = self._draw_loads(parameters, mean_loads(*columns, ranges, reach))
        origins = find_origins(self._model._stream("tick origin"), *columns, ranges, hosts)
        inherited = {
            name: picked(ticks[name], origins)
            for name in ("mother", "breeding_value")
            if name in ticks
        }
        self._replace(count=counts, host=picked(self._moose["id"], hosts), **inherited)
        self._last_seen = self._moose["id"].copy(), hosts
        self._draw_liabilities(parameters, parameters.heritability / 2)

    def found(self, parameters: Ticks) -> None:
        """Create the ticks of year 0, which have no parents."""
        hosts, counts = self._draw_loads(
            parameters, np.full(len(self._moose), parameters.initial_load, float)
        )
        self._replace(count=counts, host=self._moose["id"].take(hosts))
        self._draw_liabilities(parameters, parameters.heritability)

    def count_loads(self) -> None:
        """Forget the ticks of dead hosts, and sum the rest on each moose."""
        ticks = self.ticks
        if self._counted is not None and (not ticks["host"].all() or (ticks["count"] < 0).any()):
            raise InputError("in winter every Tick must have a host, and a count of 0 or more")
        hosts = self._keep_those_with_hosts()
        sum_loads(hosts, ticks["count"], self._moose["tick_load"])
        self._counted = ticks["count"].copy() if self._watched else None

    def recount_loads(self) -> None:
        """Count the loads again, but only if someone has treated the moose since the census."""
        if self._counted is not None and not np.array_equal(self._counted, self.ticks["count"]):
            self.count_loads()

    def census_only(self) -> None:
        """Keep only what decides the census, as nobody will read or change the ticks again."""
        self._watched = False
        self._last_seen = _UNSEEN
        self.ticks.drop(("mother", "stage", "age"))

    def census(self) -> dict[str, Any]:
        """Give the January loads, and the share of ticks that will drop late."""
        loads, counts = self._moose["tick_load"], self.ticks["count"]
        ticks, late, calf_load = count_ticks(
            counts, self.ticks["liability"], loads, self._moose["age"]
        )
        return {
            "ticks": ticks,
            "mean_load": round(ticks / max(loads.size, 1), 3),
            "calf_load": round(calf_load, 3),
            "late_tick_share": round(late / max(ticks, 1), 8),
        }

    def _draw_loads(self, parameters: Ticks, means: Floats) -> tuple[Rows, Counts]:
        ids = self._moose["id"]
        variance = math.log1p(parameters.aggregation**2)
        exposure = np.full(ids.size, -variance / 2, np.float32)
        add_deviates(self._model._stream("exposure"), ids, variance, exposure)
        means *= np.exp(exposure, out=exposure)
        np.minimum(means, 1e15, out=means)
        loads = poisson_counts(self._model._stream("tick load"), ids, means)
        pieces, cohorts = cut_up(loads, parameters.cohort_size)
        self.ticks.check_room(cohorts - len(self.ticks))
        return split_loads(loads, pieces, cohorts)

    def _draw_liabilities(self, parameters: Ticks, genetic_variance: float) -> None:
        ticks = self.ticks
        variances = float(genetic_variance), 1.0 - parameters.heritability
        traits = ticks["breeding_value"], ticks["liability"]
        draw_tick_traits(self._model._now, ticks["id"], variances, float(parameters.mean), *traits)
        self._enter(Stage.ON_HOST)

    def _keep_those_with_hosts(self) -> Rows:
        """Remove cohorts whose hosts are gone, and give the host's row for each that is left."""
        if not self._watched and self._moose["id"].tobytes() == self._last_seen[0].tobytes():
            return self._last_seen[1]
        rows = find_rows(self._moose["id"], self.ticks["host"], *self._last_seen)
        hosts = np.asarray(self.ticks.remove_rows(rows_holding(rows, GONE), beside=rows))
        self._last_seen = self._moose["id"].copy(), hosts
        return hosts

    def _cull(self, process: str, chances: Floats) -> None:
        cull(self._model._stream(process), self.ticks["id"], chances, self.ticks["count"])

    def _enter(self, stage: Stage) -> None:
        if self._watched:
            self.ticks["stage"], self.ticks["age"] = stage, _MONTHS_OLD[stage]

    def _replace(self, **columns: np.ndarray) -> None:
        """Put new cohorts in the place of all the old ones."""
        self.ticks.remove_all()
        self.ticks.append(columns["count"].size, **columns)
