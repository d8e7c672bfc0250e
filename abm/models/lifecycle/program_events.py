"""A scenario's events as the interpreter takes them: records that point into shared arrays."""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle import steps, variables
from abm.models.lifecycle.checks import applies
from abm.models.lifecycle.storage import Storage
from abm.models.lifecycle.tables import NOBODY
from abm.models.lifecycle.variation import varying

_RULES = {"threshold": d.THRESHOLD, "markov": d.MARKOV, "ideal_free": d.IDEAL_FREE}
_OPTIONAL = "noise", "groups", "follow", "years", "seen", "quota_tally", "group_tallies", "migrates"
_ABSENT = dict.fromkeys(_OPTIONAL, d.NONE) | {"success": math.inf}


def process_of(key: str) -> int:
    """An event's ordinary draws go by its key. Its byte of the luck goes by `steps.chances`."""
    return zlib.crc32(f"lifecycle: {key}".encode())


class Events:
    """Each is made when it is first asked for, so those of one step lie together."""

    def __init__(self, stage: Any, storage: Storage) -> None:
        self._stage, self._storage, self._classes = stage, storage, stage.classes()
        self._places: dict[str, int] = {}
        self._events: list[dict[str, Any]] = []
        self._terms: list[Any] = []
        self._tables: list[Any] = []
        self._lists: list[float] = []
        classes = self._classes
        shape = classes.oldest + 1, *classes.shape[1:]
        self._age, self._sex, self._tactic = np.indices(shape).reshape(3, -1)
        cells, year = np.arange(self._age.size), shape[1] * shape[2]
        older = np.where(
            self._age < classes.oldest, cells + year, d.NONE if stage.max_age else cells
        )
        kind = classes.class_of_age[self._age]
        first = np.maximum(np.array(list(classes.ages.values()))[kind], self._age > 0)
        like = cells - (self._age - first) * year
        self._codes = [
            self._age,
            self._sex,
            self._tactic,
            kind,
            older,
            like,
            *classes.where[:, self._tactic],
        ]

    def place_of(self, key: str) -> int:
        """Where an event is among the records."""
        if key not in self._places:
            kind, _, name = key.partition(".")
            event = getattr(self, f"_{kind}")(key, name)
            self._places[key] = len(self._events)
            own = {"process": process_of(key), "byte": self._storage.bytes.get(key, 0)}
            self._events.append(own | _ABSENT | event)
        return self._places[key]

    def weights_of(self, name: str, season: int) -> list[int]:
        """The tables `of` and `per` of a count."""
        count = self._stage.counts[name]
        return [
            d.NONE if t is None else self._table(self._cells(t, season))
            for t in (count.of, count.per)
        ]

    def arrays(self) -> dict[str, Any]:
        """All that has been made."""
        fields = d.EVENTS.names or ()
        for event in self._events:
            if stray := event.keys() - fields:
                raise AssertionError(f"an event's record has no field {min(stray)}")
        return {
            "events": np.array(
                [tuple(e.get(n, 0) for n in fields) for e in self._events], d.EVENTS
            ),
            "terms": np.array(self._terms, d.TERMS),
            "tables": np.array(self._tables, np.float64).reshape(-1, self._age.size),
            "codes": np.array(self._codes, np.int32),
            "lists": np.array(self._lists, np.float64),
        }

    def _start(self, key: str, name: str) -> dict[str, Any]:
        groups = self._classes.groups(self._stage.start or 0.0, key, -1)[0]
        return {
            "rate": self._table(0 * self._age),
            "order": self._filling_order(self._classes.by_cell(groups)),
            "tally": self._storage.tallies[":start"],
        }

    def _filling_order(self, groups: Any) -> int:
        """Order the cells so that rounding keeps each group's total, and then its tactics' totals.

        The sexes swap places from one tactic to the next, which keeps their totals too.
        """
        pairs = groups * len(self._classes.tactics) + self._tactic
        blocks = np.unique(pairs, return_inverse=True)[1]
        return self._code(np.lexsort((self._age, (self._sex + blocks) % 2, blocks)))

    def _survival(self, key: str, name: str) -> dict[str, Any]:
        event = self._stage.survival[name]
        season = self._classes.season_of(event)
        made = self._regression(
            key, event, season, self._cells(event.rate, season, 1), link_of(event)
        )
        return made | {"tally": self._storage.tallies[f"died_{name}"]}

    def _ceiling(self, key: str, season: str) -> dict[str, Any]:
        ceilings = [place.ceiling for place in self._stage.ranges.values()]
        places = self._codes[d.PLACES + int(season)]
        groups = np.where(np.array([each is not None for each in ceilings])[places], places, NOBODY)
        return self._quotas(groups, [math.floor((each or 0) + 0.5) for each in ceilings]) | {
            "rate": self._table(groups != NOBODY),
            "place": d.PLACES + int(season),
            "ceiling": True,
            "tally": self._storage.tallies["died_ceiling"],
        }

    def _fertility(self, births: Any) -> Any:
        rates = self._cells(births.rate, self._classes.season_of(births))
        return rates * (self._sex == 0) * (self._age > 0)

    def _births(self, key: str, name: str) -> dict[str, Any]:
        births, classes = self._stage.births[name], self._classes
        season, is_poisson = classes.season_of(births), births.litter == "poisson"
        rut = season if season in (ruts := steps.ruts(self._stage)) else ruts[0]
        made: dict[str, Any] = {"mating": self.place_of(f"mating.{rut}"), "poisson": is_poisson}
        made |= self._regression(
            key, births, season, self._fertility(births), d.LOG if is_poisson else link_of(births)
        )
        groups, litters = classes.groups([1.0] if is_poisson else births.litter, key, season)
        groups, litters = classes.by_cell(groups), [*litters, [1.0]]
        made |= self._outcomes(groups, [list(enumerate(each, 1)) for each in litters])
        made["litter"] = self._table(
            np.array([np.dot(x, range(1, len(x) + 1)) for x in litters])[groups]
        )
        made["males"] = self._table(
            self._cells(births.male_share, season, 0.5) * (len(classes.sexes) - 1)
        )
        tactic = classes.names[births.young_tactic][1] if births.young_tactic else self._tactic
        made["young"] = self._code(tactic + 0 * self._tactic)
        if births.most_breeders is not None:
            groups, most = classes.groups(births.most_breeders, key, season)
            groups, ranges = classes.by_cell(groups), len(classes.ranges)
            pairs = np.where(
                groups == NOBODY, NOBODY, groups * ranges + self._codes[d.PLACES + season]
            )
            kinds, places = np.unique(np.append(NOBODY, pairs), return_inverse=True)
            made |= self._quotas(places[1:] - 1, np.floor(np.take(most, kinds[1:] // ranges) + 0.5))
        return made

    def _mating(self, key: str, name: str) -> dict[str, Any]:
        stage, season, sexes = self._stage, int(name), len(self._classes.sexes)
        weights = (
            self._cells(stage.mating.weights, season)
            if stage.mating.weights is not None
            else self._age > 0
        )
        made = self._regression(
            "mating", stage.mating, season, 1.0 * weights * (self._sex == sexes - 1), d.LOG_WEIGHT
        )
        could, ageing = np.zeros(self._age.size, bool), steps.birthday(stage)
        for births in stage.births.values():
            fertile, when = self._fertility(births) > 0, self._classes.season_of(births)
            if when != season:  # She may change her tactic, or have a birthday, before the births.
                fertile = np.repeat(
                    fertile.reshape(-1, len(stage.tactics)).any(axis=1), len(stage.tactics)
                )
                if when < season or season < ageing:
                    fertile = np.append(fertile, False)[self._codes[d.OLDER]]
            could |= fertile & (when == season or stage.mating.season is not None)
        return made | {"could_breed": self._code(could)}

    def _choice(self, key: str, name: str) -> dict[str, Any]:
        choice, classes = self._stage.choice[name], self._classes
        season = (classes.season_of(choice) - 1) % len(classes.seasons)
        among = [classes.names[tactic][1] for tactic in choice.among or classes.tactics]
        choosers, rates, link = classes.by_cell(classes.choosers(choice)), 0.0 * self._age, d.PLAIN
        made = {
            "rule": _RULES[choice.rule],
            "among": self._list(among),
            "choices": len(among),
            "cuts": self._list(choice.cuts or [0.0]),
            "choosing": self._table(choosers),
            "choosers": self._code(choosers),
            "advantage": any("advantage" in term.split(":") for term in choice.effects),
        }
        if choice.rule == "markov":
            rates, outcomes = self._switches(choice.switch, season)
            made |= outcomes
            rates, link = np.minimum(rates, 1) * choosers, d.LOGIT
        if tally := self._storage.tallies.get(variables.choosers_column(name)):
            made |= {"tally": tally, "migrates": self._code(self._storage.moves[self._tactic])}
        if choice.young_follow:
            made["follow"] = self._code(np.isin(self._tactic, among))
        return made | self._regression(key, choice, season, rates, link)

    def _switches(self, switch: dict[str, Any], season: int) -> tuple[Any, dict[str, Any]]:
        """The chance of leaving, and where those that leave go."""
        classes = self._classes
        groups, leaving, ways = np.full(classes.shape, NOBODY), np.zeros(classes.shape), list[Any]()
        for origin, tables in switch.items():
            tactic, names = classes.names[origin][1], [name for name in tables if name != origin]
            targets = [classes.names[name][1] for name in names]
            chances = np.zeros((*classes.shape[:2], len(names)))
            for index, table in enumerate(map(tables.get, names)):
                chances[..., index] = (
                    table
                    if isinstance(table, float)
                    else classes.numbers(table, "", season)[..., tactic]
                )
            kinds, places = np.unique(
                chances.reshape(math.prod(classes.shape[:2]), -1), axis=0, return_inverse=True
            )
            groups[..., tactic], leaving[..., tactic] = (
                len(ways) + places.reshape(classes.shape[:2]),
                chances.sum(axis=2),
            )
            ways += [list(zip(targets, kind, strict=True)) for kind in kinds]
        return classes.by_cell(leaving), self._outcomes(classes.by_cell(groups), [*ways, []])

    def _regression(
        self, key: str, event: Any, season: int, rates: Any, link: int
    ) -> dict[str, Any]:
        storage, own = self._storage, self._classes.by_cell(applies(self._classes, key, event))
        with np.errstate(divide="ignore"):
            base = (
                rates
                if link == d.PLAIN
                else special.logit(rates)
                if link == d.LOGIT
                else np.log(rates)
            )
        made = {
            "place": d.PLACES + season,
            "link": link,
            "rate": self._table(rates),
            "base": self._table(base),
        }
        if getattr(event, "sd", None) is not None:
            pairs, places = np.unique(
                [rates, self._cells(event.sd, season) * own], axis=1, return_inverse=True
            )
            centre, spread = np.transpose(
                [varying(*pair, link == d.LOG) for pair in pairs.T.tolist()]
            )[:, places.ravel()]
            made |= {
                "noise": storage.conditions[key],
                "centre": self._table(centre),
                "spread": self._table(spread),
            }
        offset, terms = np.zeros(rates.size), []
        for slopes, names in self._multiplied_out(event, season, own):
            if not names:
                offset += slopes
                continue
            shared = [storage.conditions[n] for n in names if not storage.used[n].is_own] + [
                d.ONE
            ] * 2
            mine = [name for name in names if storage.used[name].is_own]
            usual = self._table(slopes * math.prod(map(self._typical, mine)))
            rows = [*map(storage.real.get, mine), d.NONE, d.NONE]
            terms.append((self._table(slopes) if mine else usual, usual, *shared[:2], *rows[:2]))
            made["ties"] = made.get("ties") or not {"with_young", "orphan"}.isdisjoint(names)
        if offset.any():
            terms.append((row := self._table(offset), row, d.ONE, d.ONE, d.NONE, d.NONE))
        made["first"] = len(self._terms)
        made["own"] = made["first"] + sum(term[4] == d.NONE for term in terms)
        self._terms += sorted(terms, key=lambda term: term[4] != d.NONE)
        return made | {"end": len(self._terms)}

    def _multiplied_out(self, event: Any, season: int, own: Any) -> Iterator[tuple[Any, list[str]]]:
        """Give the effects as coefficients by cell, each of a product of up to two variables.

        A product is of each variable less its `at`, unless the product has an `at` of its own.
        """
        for term, table in event.effects.items():
            slopes, names = self._cells(table, season) * own, term.split(":")
            level = self._cells(event.at.get(term), season, math.nan)
            yield slopes, names
            yield -slopes * np.nan_to_num(level), []
            if len(names) == 2:
                first, second = (
                    self._cells(event.at.get(name), season) * np.isnan(level) for name in names
                )
                if second.any():
                    yield -slopes * second, names[:1]
                if first.any():
                    yield -slopes * first, names[1:]
                yield slopes * first * second, []

    def _typical(self, name: str) -> Any:
        """A typical animal has the founders' mean traits, and has always had its tactic."""
        found = self._storage.used[name]
        if found.kind in ("was", "mother"):
            return self._tactic == self._classes.names[found.of][1]
        return self._stage.traits[name].mean if found.kind == "trait" else 0.0

    def _outcomes(self, groups: Any, choices: list[list[tuple[int, float]]]) -> dict[str, Any]:
        """Two rows of codes: where each cell's outcomes begin in `lists`, and where they end."""
        ends = []
        for choice in choices:
            possible = [(value, chance) for value, chance in choice if chance > 0]
            reach = np.cumsum([chance for _, chance in possible])
            entries = [
                x
                for (value, _), r in zip(possible, reach, strict=True)
                for x in (r / reach[-1], value)
            ]
            ends.append((self._list(entries), len(self._lists)))
        first, last = np.array(ends)[groups].T
        row = [self._code(first), self._code(last)][0]
        return {"outcomes": row, "is_varied": (last - first > 2).any()}

    def _quotas(self, groups: Any, numbers: Any) -> dict[str, Any]:
        return {
            "groups": self._code(groups),
            "quotas": self._list(numbers),
            "group_count": len(numbers),
        }

    def _cells(self, table: Any, season: int, absent: float = 0.0) -> Any:
        return self._classes.by_cell(self._classes.numbers(table, "", season, absent))

    def _table(self, values: Any) -> int:
        self._tables.append(values)
        return len(self._tables) - 1

    def _code(self, values: Any) -> int:
        self._codes.append(values)
        return len(self._codes) - 1

    def _list(self, values: Any) -> int:
        self._lists.extend(values)
        return len(self._lists) - len(values)


def link_of(event: Any) -> int:
    """Of an event whose rate is a chance."""
    return d.CAPPED_LOG if event.link == "log" else d.LOGIT
