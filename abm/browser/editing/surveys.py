"""Add to a herd the survey that describes a column of its records, and priors for its rates."""

import re
from typing import Any, NamedTuple

from abm.browser.editing import names
from abm.browser.editing.editor import Editor
from abm.browser.editing.settings import Key, Settings, entries, leaves, lookup, with_value
from abm.browser.editing.typed import read_number
from abm.browser.naming import free_name
from abm.errors import InputError
from abm.files.tables.cells import tidy_name
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.schema.priors import priors

KINDS = {
    "count": "A count or an estimate of numbers",
    "sample": "Animals seen in a classified sample",
    "ratio": "A ratio, such as calves for each cow",
    "hundred": "A ratio for each 100, such as calves for 100 cows",
    "bag": "Animals shot",
    "collars": "The survival of collared animals",
}
_FIRST_KEYS: dict[str, Settings] = {
    "count": {"cv": 0.1},
    "sample": {"sample": 100, "cv": 0.1},
    "ratio": {"cv": 0.1},
    "collars": {"collars": 20},
}
_COMPANIONS = ("se", "lower", "upper", "died", "years")
_SHARE_OF_SD = 0.2
"""A rate's prior has this share of the SD that one animal's fate has."""


def groups_of(settings: Settings) -> dict[str, Any]:
    """Give the groups of animals that a column is usually of, each with its table by class."""
    ages = names.axes_of(settings)["age class"]
    by_age: dict[str, Any] = {"all ages": 1} | {age: {age: 1} for age in ages if len(ages) > 1}
    if len(ages) > 2:
        by_age[f"all but {ages[0]}"] = dict.fromkeys(ages[1:], 1)
    groups = dict(by_age)
    if len(sexes := names.names_at(settings, ("sexes",))) > 1:
        groups |= {f"{age}, {sex}": {sex: table} for age, table in by_age.items() for sex in sexes}
    return groups


def uses_of(settings: Settings) -> dict[str, tuple[str, Key | None]]:
    """Say what reads each header that the settings name, and give the key of a survey's column."""
    uses: dict[str, tuple[str, Key | None]] = {}
    for name in names.names_at(settings, ("variables",)):
        uses[name] = f"Gives the variable {name}", None
    for name, weather in entries(settings.get("weather")).items():
        if lookup(weather, ("file",)):
            uses[str(weather.get("column", name))] = f"May give the weather {name}", None
    for kind, done in (("release", "released"), ("removal", "removed")):
        for name in names.names_at(settings, (kind,)):
            uses[f"{done}_{name}"] = f"Gives the {kind} {name}", None
    for name, survey in entries(settings.get("survey")).items():
        for column in entries(lookup(survey, ("columns",))):
            header = str(lookup(survey, ("headers", column)) or column)
            key = "survey", name, "columns", column
            uses |= {f"{header}_{x}": (f"Goes with {header}", None) for x in _COMPANIONS}
            uses[f"{header}_died"] = uses[header] = f"In the survey {name}", key
    return {tidy_name(header): use for header, use in uses.items()}


class Column(NamedTuple):
    """This is what the user has said of a column."""

    header: str
    kind: str
    animals: str
    per: str
    season: str
    detection: str
    latest: float
    """This is its last number in the file, or 0."""


def use_column(editor: Editor, said: Column) -> None:
    """Describe a column by a survey."""
    header, kind, groups = said.header, said.kind, groups_of(editor.settings)
    is_ratio = kind in ("ratio", "hundred")
    if kind not in KINDS or said.animals not in groups or (is_ratio and said.per not in groups):
        raise InputError("Say what the column is, and of which animals.")
    keys: Settings = {}
    if len(seasons := names.names_at(editor.settings, names.SEASONS)) > 1 and kind != "collars":
        if said.season not in seasons:
            raise InputError("Say in which season it was.")
        keys["season"] = said.season
    if kind == "bag":
        keys = {"hunt": _hunt_for(editor, keys, groups[said.animals], said.latest)}
    elif is_ratio:
        keys["per"] = _times(groups[said.per], 0.01 if kind == "hundred" else 1)
        kind = "ratio"
    elif kind == "collars":
        header = re.sub(r"(?i)[ _](died|years)$", "", header)
    elif kind == "count":
        found = read_number(said.detection.strip())
        if type(found) not in (int, float) or not 0 < found <= 1:
            raise InputError("Say what share of the animals it finds: 1 for an estimate of all.")
        keys["detection"] = found
    key = "survey", _survey_for(editor, kind, keys | _FIRST_KEYS.get(kind, {}))
    column = _column_name(editor.settings, header, kind)
    editor.settings = with_value(editor.settings, (*key, "columns", column), groups[said.animals])
    editor.settings = with_value(editor.settings, (*key, "headers", column), header)


def _times(table: Any, factor: float) -> Any:
    if isinstance(table, dict):
        return {name: _times(inner, factor) for name, inner in table.items()}
    return table * factor


def _hunt_for(editor: Editor, when: Settings, animals: Any, latest: float) -> str:
    """Find or make the hunt that a bag is of. A quota by class gains that bag's animals."""
    hunts = entries(editor.settings.get("hunt"))
    fitting = (x for x in hunts if not when or lookup(hunts[x], ("season",)) == when["season"])
    name = next(fitting, None) or free_name(when.get("season", "yearly"), hunts.__contains__)
    key, classes = ("hunt", name, "quota"), [own for own, _ in leaves(animals)]
    if name not in hunts:
        editor.settings = with_value(editor.settings, key[:2], when)
    elif not isinstance(quota := lookup(editor.settings, key), dict) or _has_any(quota, classes):
        return name
    for own in classes:
        editor.settings = with_value(editor.settings, key + own, round(latest / len(classes)))
    editor.notes.append(
        f"The fit uses your bags. A forecast uses the quota of the hunt {name}, which is now your "
        "latest bag."
    )
    return name


def _has_any(quota: Settings, classes: list[Key]) -> bool:
    """Say whether a quota is already for some of these classes, in whatever order it names them."""
    return any(
        set(own) <= set(other) or set(other) <= set(own)
        for own in classes
        for other, _ in leaves(quota)
    )


def _survey_for(editor: Editor, kind: str, keys: Settings) -> str:
    """Find the survey that a column joins, or make one. Each count has its own."""
    surveys = entries(editor.settings.get("survey"))
    for name, survey in surveys.items():
        own = entries(survey)
        is_alike = all(own.get(key) == keys.get(key) for key in ("season", "hunt", "per"))
        is_of_kind = all((key in own) == (key in keys) for key in ("sample", "collars", "mark"))
        if kind != "count" and is_alike and is_of_kind:
            return name
    name = free_name(kind, surveys.__contains__)
    editor.settings = with_value(editor.settings, ("survey", name), keys)
    if "cv" in keys:
        editor.notes.append(f"Check the survey {name} below. Its error (cv) of 0.1 is a guess.")
    return name


def _column_name(settings: Settings, header: str, kind: str) -> str:
    """Name a column after its kind and its header, so that it clashes with no class or output."""
    return free_name(f"{kind}_{tidy_name(header)[:40]}", names.shared_names(settings).__contains__)


def drop_column(editor: Editor, key: Key) -> None:
    """Stop using a column, and remove its survey if that has no other."""
    editor.remove(key[:3], key[3])
    if not lookup(editor.settings, key[:3]):
        editor.remove(key[:1], key[1])


def doubt_the_rates(editor: Editor, scenario: LifecycleKeys) -> None:
    """Give a wide prior to each rate of births and of survival that has none."""
    uncertain = priors(scenario)
    for event_key, event in scenario.events("births", "survival"):
        is_a_chance = not hasattr(event, "is_chance") or event.is_chance()
        for key, rate in leaves(event.rate, (*event_key.split("."), "rate")):
            is_free = isinstance(rate, float) and rate > 0 and (rate < 1 or not is_a_chance)
            if is_free and ".".join(key) not in uncertain:
                sd = _SHARE_OF_SD * (rate * (1 - rate) if is_a_chance else rate**2) ** 0.5
                prior = {"sd": float(f"{sd:.1g}")}
                editor.settings = with_value(editor.settings, ("unknown", *key), prior)
