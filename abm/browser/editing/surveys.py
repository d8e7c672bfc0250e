"""Add to a herd the survey that describes a column of its records, and priors for its rates."""

import re
from typing import Any

from abm.browser.editing import names
from abm.browser.editing.editor import Editor
from abm.browser.editing.settings import Key, Settings, entries, leaves, lookup, with_value
from abm.browser.naming import free_name
from abm.errors import InputError
from abm.files.tables.cells import tidy_name
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.schema.priors import priors

KINDS = {
    "count": "A count or an estimate of numbers",
    "sample": "Animals seen in a classified sample",
    "ratio": "A ratio, such as calves for each cow",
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
    first_ages = entries(names.shape_of(settings)["ages"])
    ages = sorted((x for x in first_ages if type(first_ages[x]) is int), key=first_ages.__getitem__)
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


def use_column(editor: Editor, header: str, kind: str, animals: str, per: str, season: str) -> str:
    """Describe a column by a survey, and give that survey's name."""
    settings, groups = editor.settings, groups_of(editor.settings)
    if kind not in KINDS or animals not in groups or (kind == "ratio" and per not in groups):
        raise InputError("Say what the column is, and of which animals.")
    when: Settings = {}
    if len(seasons := names.names_at(settings, names.SEASONS)) > 1 and kind != "collars":
        if season not in seasons:
            raise InputError("Say in which season it was.")
        when = {"season": season}
    if kind == "collars":
        header = re.sub(r"(?i)[ _](died|years)$", "", header)
    keys = {"hunt": _hunt_in(editor, when)} if kind == "bag" else when | _FIRST_KEYS[kind]
    if kind == "ratio":
        keys["per"] = groups[per]
    survey = _survey_for(editor, kind, keys)
    column = _column_name(editor.settings, header, kind)
    key = "survey", survey
    editor.settings = with_value(editor.settings, (*key, "columns", column), groups[animals])
    if tidy_name(column) != tidy_name(header):
        editor.settings = with_value(editor.settings, (*key, "headers", column), header)
    return survey


def _hunt_in(editor: Editor, when: Settings) -> str:
    hunts = entries(editor.settings.get("hunt"))
    for name, hunt in hunts.items():
        if not when or lookup(hunt, ("season",)) == when["season"]:
            return name
    name = free_name(when.get("season", "yearly"), hunts.__contains__)
    editor.settings = with_value(editor.settings, ("hunt", name), when | {"quota": 0})
    editor.notes.append(
        f"The fit uses your bags. A forecast uses the quota of the new hunt {name}, which is 0."
    )
    return name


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
