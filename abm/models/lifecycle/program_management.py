"""Hunts, surveys and translocations as the interpreter takes them."""

import math
from typing import Any

import numpy as np
from scipy import special

from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle import steps, surveys, variables
from abm.models.lifecycle.program_events import Events, link_of
from abm.models.lifecycle.tables import NOBODY
from abm.models.lifecycle.variation import varying

_KINDS = {"count": d.COUNT, "sample": d.SAMPLE, "bag": d.BAG}
_GROUPS = {0: d.FEMALES, 1: d.MALES, surveys.YOUNG: d.OTHERS, surveys.MIXED: d.OTHERS}


class ManagedEvents(Events):
    """With the events that people bring about."""

    def _hunt(self, key: str, name: str) -> dict[str, Any]:
        hunt = self._stage.hunt[name]
        season, made = self._classes.season_of(hunt), self._tally(f"shot_{name}")
        if hunt.rate is not None:
            rates = self._cells(hunt.rate, season)
            return made | self._regression(key, hunt, season, rates, link_of(hunt))
        is_shared = bool(hunt.rule or hunt.split)
        groups, quotas = self._groups((hunt.split or 1.0) if is_shared else hunt.quota, season)
        made["quota_tally"] = self._storage.tallies[f"quota_{name}"]
        if columns := variables.class_columns(name, hunt):
            made["group_tallies"] = self._list([self._storage.tallies[each] for each in columns])
        if hunt.rule:
            made |= self._rule(key, hunt)
            quotas /= quotas.sum()
        elif is_shared:
            quotas *= hunt.quota / quotas.sum()
        if hunt.success_sd:
            made["success"], made["success_spread"] = varying(hunt.success, hunt.success_sd, False)
        elif hunt.success is not None:
            made["success"] = special.logit(hunt.success)
        made |= self._regression(key, hunt, season, 1.0 * (groups != NOBODY), d.LOG_WEIGHT)
        return made | self._quotas(groups, quotas)

    def _rule(self, key: str, hunt: Any) -> dict[str, Any]:
        stage, detection = self._stage, hunt.assumed_detection or 1.0
        success = hunt.assumed_success or 1.0
        made = self._columns(surveys.count_of(stage, key)) | {
            "detection": detection * success,  # This puts the herd in permits, for the sex ratio.
            "scale": (1.0 if hunt.growth is None else hunt.growth) / detection,
            "threshold": hunt.threshold or hunt.target or 0.0,
            "proportion": (1.0 if hunt.proportion is None else hunt.proportion) / success,
            "most": math.inf if hunt.most is None else hunt.most,
        }
        if hunt.males_per_female is None:
            return made
        sample, seasons = surveys.sample_of(stage, key), len(stage.seasons)
        then = surveys.season_of(stage, f"survey.{sample}") + 1
        waits = (
            (x - then) % seasons for x in (steps.birthday(stage), self._classes.season_of(hunt))
        )
        groups = _GROUPS | ({surveys.YOUNG: d.RECRUITS} if next(waits) <= next(waits) else {})
        weights = surveys.weights(stage, f"survey.{sample}").values()
        return made | {
            "ratio": hunt.males_per_female,
            "sampled": self._columns(sample)["seen"],
            "sampled_columns": len(weights),
            "groups_seen": self._list([groups[surveys.group_of(stage, x > 0)] for x in weights]),
            "sexes": self._list([_GROUPS[group] for group in surveys.sexes_of_shares(stage, key)]),
        }

    def _survey(self, key: str, name: str) -> dict[str, Any]:
        survey, weights = self._stage.survey[name], surveys.weights(self._stage, key).values()
        rows = [self._table(self._classes.by_cell(each)) for each in weights]
        return self._columns(name) | {
            "rule": _KINDS[survey.kind],
            "rate": rows[0],
            "every": survey.every,
            "memory": survey.autocorrelation or 0.0,
            "sample": survey.sample or 0,
            "detection": survey.detection or 1.0,
            "error": math.sqrt(math.log1p((survey.cv or 0) ** 2)),
        }

    def _removal(self, key: str, name: str) -> dict[str, Any]:
        event = self._stage.removal[name]
        groups, numbers = self._groups(event.number, season := self._classes.season_of(event))
        made = self._quotas(groups, numbers) | self._tally(f"removed_{name}")
        made |= {"rate": self._table(groups != NOBODY), "place": d.PLACES + season}
        return made | self._years(event)

    def _release(self, key: str, name: str) -> dict[str, Any]:
        """A number is shared evenly among the sexes and tactics, at the youngest age it covers."""
        event = self._stage.release[name]
        groups, numbers = self._groups(event.number, self._classes.season_of(event))
        animals = np.zeros(groups.size)
        for group in np.unique(groups[groups != NOBODY]):
            own = groups == group
            cells = np.flatnonzero(own & (self._age == self._age[own].min()))
            animals[cells] = numbers[group] / cells.size
        made = {"rate": self._table(animals), "order": self._filling_order(groups)}
        return made | self._tally(f"released_{name}") | self._years(event)

    def _groups(self, table: Any, season: int) -> tuple[Any, Any]:
        groups, numbers = self._classes.groups(table, "", season)
        return self._classes.by_cell(groups), np.array(numbers, float)

    def _columns(self, survey: str) -> dict[str, Any]:
        columns = self._stage.survey[survey].columns
        return {"seen": self._storage.seen[next(iter(columns))], "columns": len(columns)}

    def _tally(self, name: str) -> dict[str, Any]:
        return {"tally": self._storage.tallies[name]}

    def _years(self, event: Any) -> dict[str, Any]:
        years = event.years
        return {} if years is None else {"years": self._list(years), "year_count": len(years)}
