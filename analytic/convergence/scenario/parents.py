"""Hold who fathers the young, and what they inherit, to the scenario's mating and traits.

The herd lives one year in which nobody dies or changes tactic. The table of individuals then holds
every male that was at the rut, and every young.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from analytic.convergence.bench import Bench, Settings
from analytic.convergence.scenario import variants
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.lifecycle.life import EVENT_KINDS
from analytic.theory.lifecycle.rates import Regression
from analytic.theory.lifecycle.states import NoTheoryError, States

_HERD = 2000
_REPLICATES = 24
_FEWEST_MOTHERS = 50
_MOST_ROWS = 2000
_MOST_NAMED = 8
_BIASES = {"share": 0.003, "mean": 0.01, "correlation": 0.03, "Mendelian": 0.002}
"""By a statistic's first word, this is what a finite herd may add, or one that is not normal."""


def parents(
    bench: Bench,
    settings: Settings,
    usual: dict[str, float],
    founded: Callable[[Settings], Settings] = dict,
) -> Iterator[Comparison]:
    """Check the parents of a scenario that has no schedule. `founded` may change its founders."""
    if not settings["births"]:
        return
    labels = {x for state in settings["states"].values() for x in state.get("labels", ())}
    if any(labels & set(path) for path, _ in variants.leaves(settings["mating"])):
        raise NoTheoryError("the fathers are picked by their labels")
    limited = _one_year(variants.with_steady_weather(settings, usual))
    free = variants.without_limit_of_mates(limited)
    found = defaultdict(list)
    for rows in _individuals(bench, founded(free), _REPLICATES):
        for name, pair in _Families(free, rows).statistics():
            found[name].append(pair)
    estimates = []
    for name, pairs in found.items():
        expected, observed = np.transpose(pairs)
        if len(pairs) == _REPLICATES:
            values = observed - expected + expected.mean()
            bias = _BIASES.get(name.split()[0], 0)
            estimates.append(Estimate.of_mean(name, expected.mean(), values, bias))
    if estimates and (most := limited["mating"].get("most_mates")):
        mates = [
            rows.groupby("father")["mother"].nunique() for rows in _individuals(bench, limited, 2)
        ]
        above = max(int((each > most).sum()) for each in mates)
        estimates.append(Estimate("males with too many mates", 0, above, 0, math.inf, 0))
    if not estimates:
        raise NoTheoryError("too few of the founders breed in the first year")
    yield Comparison.of_points("parents", "Fathers, and what the young inherit", estimates, "Value")


def _one_year(settings: Settings) -> Settings:
    """Keep the first births, and the effects of traits on mating."""
    seasons, traits = settings["seasons"], settings["traits"]
    name = min(
        settings["births"],
        key=lambda n: seasons.index(settings["births"][n].get("season", seasons[0])),
    )
    changed = variants.of_size(
        settings | {kind: {} for kind in EVENT_KINDS if kind != "births"}, _HERD
    )
    changed = variants.rewritten(
        changed,
        lambda path, x: None if path[0] == "ranges" and path[2] in ("ceiling", "rank") else x,
    )
    changed.pop("max_age", None)
    mating = variants.with_effects(changed["mating"], lambda names: set(names) <= traits.keys())
    births = {name: changed["births"][name]}
    return changed | {"births": births, "mating": mating, "homogeneous": False}


def _individuals(bench: Bench, settings: Settings, replicates: int) -> list[pd.DataFrame]:
    bench.census(settings | {"individuals": True}, 1, replicates)
    if bench.tables is None:
        raise NoTheoryError("the simulator gave no table of individuals")
    if "individuals" not in bench.tables:
        return []
    return [rows for _, rows in bench.tables["individuals"].groupby("replicate")]


class _Families:
    """This holds the animals of one replicate, as they were at the rut, and their young."""

    def __init__(self, settings: Settings, rows: pd.DataFrame) -> None:
        self._settings, self._states = settings, States([settings], plain=True)
        states, mating = self._states, settings["mating"]
        if states.size > _MOST_ROWS:
            raise NoTheoryError("there are too many classes")
        (births,) = settings["births"].values()
        birthday = states.seasons.index(births.get("season", states.seasons[0]))
        rut = states.seasons.index(mating["season"]) if "season" in mating else birthday
        before, after = (rows[rows["year"] == year].set_index("id") for year in (0, 1))
        if not before.index.isin(after.index).all():
            raise NoTheoryError("animals die even when the scenario has no deaths")
        self._young = after.drop(before.index)
        herd = before if rut > birthday else after.loc[before.index]
        ages = before["age"] + 1 if rut == birthday else before["age"]
        ages = np.minimum(ages, states.age.max())
        sexes = herd["sex"].map(states.sexes.index)
        tactics = herd["tactic"].map(states.tactics.index)
        row = ((ages * len(states.sexes) + sexes) * len(states.tactics) + tactics).to_numpy(int)
        places = states.places(settings)[rut, states.tactic]
        weights = (
            states.numbers(mating["weights"], places) if "weights" in mating else states.age > 0
        )
        weights = 1.0 * weights * (states.sex == len(states.sexes) - 1)
        regression = Regression(states, mating, places, weights, weights > 0, "mean")
        logs = regression.log_weights(lambda trait: herd[trait].to_numpy(float))
        logs = np.broadcast_to(logs, (states.size, len(herd)))[row, np.arange(len(herd))]
        if len(states.sexes) == 1:  # The other mothers stand in for males.
            logs = np.where(herd.index.isin(self._young["mother"]), logs, -np.inf)
        self._herd = herd
        self._row = row
        self._place = places[row]
        self._logs = logs

    def statistics(self) -> Iterator[tuple[str, tuple[float, float]]]:
        """Give each statistic's name, with what is expected of it and what it was."""
        couples = self._young.drop_duplicates("mother")
        if len(couples) < _FEWEST_MOTHERS:
            return
        hers, his = (self._herd.index.get_indexer(couples[role]) for role in ("mother", "father"))
        is_able = (his >= 0) & (self._logs[his] > -np.inf) & (self._place[his] == self._place[hers])
        yield "fathers that cannot have been", (0, (~is_able).sum())
        chances = self._chances(hers)
        for name, values in self._properties():
            yield name, (chances @ values, values[his].mean())
        for trait, wanted in self._settings["mating"]["assortment"].items():
            mates = pd.DataFrame(self._herd[trait].to_numpy(float)[np.transpose([hers, his])])
            by_range = mates.groupby(self._place[hers])
            scores = (mates - by_range.transform("mean")) / by_range.transform("std")
            yield f"correlation of mates in {trait}", (wanted, scores.corr().iloc[0, 1])
        yield from self._inheritance()

    def _chances(self, mothers: Any) -> Any:
        """Give each animal's chance of being the mate of one of these mothers."""
        chances = np.zeros(self._logs.size)
        for place, count in zip(*np.unique(self._place[mothers], return_counts=True), strict=True):
            logs = np.where(self._place == place, self._logs, -np.inf)
            if logs.max() > -np.inf:
                weights = np.exp(logs - logs.max())
                chances += weights / weights.sum() * count / mothers.size
        return chances

    def _properties(self) -> Iterator[tuple[str, Any]]:
        states = self._states
        for names in (states.classes, states.tactics):
            if len(names) < 2:
                continue
            for name in names[:_MOST_NAMED]:
                yield f"share of fathers that are {name}", 1.0 * states.named(name, None)[self._row]
        for name, trait in self._settings["traits"].items():
            if sd := math.sqrt(sum(x for key, x in trait.items() if key != "mean")):
                scores = (self._herd[name].to_numpy(float) - trait["mean"]) / sd
                yield f"mean score of fathers in {name}", scores

    def _inheritance(self) -> Iterator[tuple[str, tuple[float, float]]]:
        """Compare each young's breeding value with its parents' mean, in founders' variances."""
        sides = [self._herd.reindex(self._young[role]) for role in ("mother", "father")]
        inbreeding = np.mean([side.get("inbreeding", 0) for side in sides])
        for name, trait in self._settings["traits"].items():
            if variance := trait["genetic_variance"]:
                column = f"{name}_breeding_value"
                middle = np.mean([side[column] for side in sides], axis=0)
                squares = (self._young[column] - middle) ** 2 / variance
                yield f"Mendelian variance of {name}", ((1 - inbreeding) / 2, squares.mean())
