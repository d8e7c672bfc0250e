"""Make room in a scenario for a user's changes, and say what else those changes take away."""

import copy
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from abm.models.lifecycle.schema.drawn_values import draws_on_file
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.schema.priors import Form, forms_in, priors
from abm.models.lifecycle.tables.classes import LAST_SEASON
from abm.models.lifecycle.tables.fields import ByClass
from abm.scenario.checking import dotted, nested

Settings = dict[str, Any]
"""These are a scenario's tables as they were read, before any check."""

TOTALS = ("start", "quota", "most_breeders", "number", "split", "mark")
"""The numbers of these keys are shared among their animals, and cannot be copied to each class."""
_ABOUT_UNCERTAINTY = ("unknown", "draws")


def spelt_out(given: Settings, keys: Collection[str]) -> Settings:
    """Turn each number that is to change for only some animals into a table of that number."""
    axes = [list(given.get(axis, [])) for axis in ("ages", "sexes", "tactics", "ranges")]
    states = given.get("states", {})
    for state in states.values() if isinstance(states, dict) else ():
        if isinstance(state, dict) and isinstance(state.get("labels"), list):
            axes.append(state["labels"])
    for key in keys:
        path = key.split(".")
        if not set(path[:1] + path[2:3]) & {*TOTALS, "unknown"}:
            given = _spelt_out(given, path, axes, may_be_a_formula=path[0] != "tactics")
    return given


def _spelt_out(
    given: object, path: list[str], axes: list[list[str]], may_be_a_formula: bool
) -> Any:
    if not path:
        return given
    name, is_a_formula = path[0], may_be_a_formula and isinstance(given, str)
    is_one_value = (
        type(given) in (int, float)
        or is_a_formula
        or (isinstance(given, list) and not name.isdecimal())
    )
    if is_one_value and (names := next((axis for axis in axes if name in axis), None)):
        given = {each: copy.copy(given) for each in names}
    if isinstance(given, dict) and name in given:
        return given | {name: _spelt_out(given[name], path[1:], axes, may_be_a_formula)}
    return given


def made_exact(given: Settings, keys: Collection[str]) -> Settings:
    """Give the settings in which the keys that are being set by hand are no longer drawn."""
    if not isinstance(table := given.get("unknown", {}), dict):
        return given
    try:
        forms, flat = dict(forms_in(nested(table))), dotted(nested(given))
    except ValueError:  # The scenario's own checks will name the fault.
        return given
    values = [key for key in keys if key.partition(".")[0] not in _ABOUT_UNCERTAINTY]
    if table:
        _drop_replaced_priors(forms, keys)
        _drop_priors_of(values, forms, flat)
        given = given | {"unknown": nested(forms)}
    if isinstance(draws := given.get("draws"), dict) and isinstance(draws.get("file"), str):
        sheet = str(draws["sheet"]) if draws.get("sheet") is not None else None
        columns, _ = draws_on_file(draws["file"], sheet)
        fixed = [column for column in columns if _meets(column, values)]
        fixed = list(dict.fromkeys([*draws.get("fixed", []), *fixed]))
        given = given | {"draws": draws | {"fixed": fixed}}
    return given


def _drop_replaced_priors(forms: dict[str, Form], keys: Collection[str]) -> None:
    """Drop each prior whose place is taken by one of the other form."""
    for changed in keys:
        if changed.startswith("unknown."):
            key, _, part = changed.removeprefix("unknown.").rpartition(".")
            if key in forms and part not in forms[key] and part in ("sd", "low", "high"):
                del forms[key]


def _drop_priors_of(keys: list[str], forms: dict[str, Form], flat: Settings) -> None:
    """Drop the priors of these keys. That of a whole table is kept for its other numbers."""
    for table in [table for table in forms if _meets(table, keys)]:
        form = forms.pop(table)
        for leaf, value in flat.items():
            is_another = leaf.startswith(f"{table}.") and not _meets(leaf, keys)
            if is_another and ("low" in form or value not in (0, 1)):
                forms[leaf] = form


def _meets(key: str, others: list[str]) -> bool:
    """Say whether a key is one of the others, or lies in or around one."""
    return any(f"{key}.".startswith(f"{x}.") or x.startswith(f"{key}.") for x in others)


def warn_of_split_totals(
    scenario: LifecycleKeys, given: Settings, keys: list[str]
) -> Iterator[str]:
    """Say so where a table has replaced one total in `given`, and leaves some animals out."""
    cycle = scenario.life_cycle()
    for key, number in dotted(given).items():
        path = key.split(".")
        depth = 1 if path[0] == "start" else 3
        is_total = len(path) >= depth and path[depth - 1] in TOTALS and path[0] != "unknown"
        is_split = any(changed.startswith(f"{key}.") for changed in keys)
        if not (is_total and is_split and type(number) in (int, float) and number):
            continue
        season = LAST_SEASON if depth == 1 else cycle.events[".".join(path[:2])].season_of(cycle)
        before: ByClass = 1.0
        for name in reversed(path[depth:]):
            before = {name: before}
        table = ".".join(path[:depth])
        now = cycle.classes.numbers(scenario.value(table), table, season, np.nan)
        left_out = np.isnan(now) & (cycle.classes.numbers(before, table, season) > 0)
        if path[0] in ("start", "release"):  # Their one number was for the first labels alone.
            left_out[:, :, 1:] = False
        if left_out.any():
            yield (
                f"{key} was one number, {number:,g}, which the new table replaces. That leaves "
                f"none for {cycle.classes.in_words(left_out)}: give them a number too, even if it "
                "is 0"
            )


def warn_of_lost_priors(scenario: LifecycleKeys, given: Settings, keys: list[str]) -> Iterator[str]:
    """Say so where a key that was uncertain in `given` has been set, and is now exact."""
    uncertain = [key.rpartition(".")[0] for key in dotted(given.get("unknown") or {})]
    uncertain += set(scenario.draws.fixed) - set((given.get("draws") or {}).get("fixed", ()))
    if not uncertain:
        return
    kept = list(priors(scenario))
    for key in keys:
        is_value = key.partition(".")[0] not in _ABOUT_UNCERTAINTY
        if is_value and _meets(key, uncertain) and not _meets(key, kept):
            yield (
                f"{key} is uncertain in the scenario, but is taken as exact where you set it. To "
                f"keep some doubt, also give it a prior there, as in unknown.{key}.sd = 0.03"
            )
