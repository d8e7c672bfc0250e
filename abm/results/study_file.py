"""Read a sweep from a TOML file, or write the file that repeats a sweep."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from abm.errors import InputError
from abm.files.stored import check_format
from abm.files.toml import read_toml
from abm.models.core.catalogue import PRESETS
from abm.models.core.loading import is_saved_model, with_files_from
from abm.runs.plan import Plan
from abm.scenario.checking import dotted, nested
from abm.text import nearest

STUDY_FORMAT = 1
_MOST_QUOTED_CHARACTERS = 60
_NUMBER = (int, float)
_KEYS: dict[str, tuple[Any, str]] = {
    "format": (int, "a whole number"),
    "scenario": ((str, dict), "a preset's name, a file's name or a table"),
    "set": (dict, "a table"),
    "vary": (dict, "a table"),
    "treatments": (dict, "a table of tables"),
    "title": (str, "text in quotes"),
    "design": (str, "text in quotes"),
    "precision": (str, "text in quotes"),
    "outcomes": (list, "a list"),
    "floor_of": (str, "text in quotes"),
    "floor": (_NUMBER, "a number"),
    "acceptable_risk": (_NUMBER, "a number"),
    **dict.fromkeys(
        ("points", "years", "replicates", "seed", "burn_in", "baseline", "max_replicates"),
        (int, "a whole number"),
    ),
}


def read_study(source: Any) -> dict[str, Any] | None:
    """Give the entries of a study file, or `None` if the source is not one."""
    if not isinstance(source, str | Path) or source in PRESETS or is_saved_model(source):
        return None
    path = Path(source).expanduser()
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        return None
    study = read_toml(path)
    if not study.keys() & {"scenario", "vary", "treatments"}:
        return None

    for key, value in study.items():
        _check_entry(path, key, value)
    check_format(study.pop("format", STUDY_FORMAT), STUDY_FORMAT, f"{path}: ")
    if study.get("scenario") is None:
        raise InputError(f'{path}: a study names its scenario, as in scenario = "threshold"')
    _resolve_files(study, path)
    return study


def _check_entry(path: Path, key: str, value: Any) -> None:
    if key not in _KEYS:
        near = nearest(key, _KEYS)
        hint = f"the nearest is {near}" if near else f"a study has {', '.join(_KEYS)}"
        raise InputError(f"{path}: unknown key {key}; {hint}")
    kind, kind_in_words = _KEYS[key]
    if not isinstance(value, kind) or isinstance(value, bool):
        given = repr(value)[:_MOST_QUOTED_CHARACTERS]
        raise InputError(f"{path}: {key} must be {kind_in_words}, not {given}")


def _resolve_files(study: dict[str, Any], path: Path) -> None:
    """Take file names as relative to the study file, and give `set` and `vary` dotted keys."""
    folder = path.parent
    scenario = study["scenario"]
    if isinstance(scenario, dict):
        with_files_from(folder, scenario)
    elif scenario not in PRESETS:
        study["scenario"] = folder / Path(scenario).expanduser()

    for label, changes in study.get("treatments", {}).items():
        if not isinstance(changes, dict):
            raise InputError(f"{path}: the treatment {label!r} must be a table of changes")
        study["treatments"][label] = with_files_from(folder, nested(changes))

    study["set"] = dotted(with_files_from(folder, nested(study.get("set", {}))))
    study["vary"] = dotted(study.get("vary", {}))
    weather_files = study["vary"].get("weather.file")
    if isinstance(weather_files, list):
        study["vary"]["weather.file"] = [
            with_files_from(folder, {"weather": {"file": file}})["weather"]["file"]
            for file in weather_files
        ]


def study_text(plan: Plan, replicates: int, entries: dict[str, Any]) -> str:
    """Give the text of the study file that repeats a sweep.

    The scenario is written as it was given, so what follows from a varied key still does.
    """
    source = plan.source
    changes = {key: value for key, value in source.changes.items() if key != "replicates"}
    if source.definition.is_named:
        changes["model_class"] = source.model.__name__
    study = {"format": STUDY_FORMAT, "replicates": replicates, "seed": source.seed}
    titled = {"title": source.title or None}
    start = str(source.saved.path.absolute()) if source.saved else source.settings
    tables = {"scenario": start, "set": changes}
    heading = "# Running `partmig sweep` on this file gives the same census.\n\n"
    return heading + tomli_w.dumps(_plain(titled | study | entries | tables))


def _plain(value: Any, is_file: bool = False) -> Any:
    """Drop empty entries, which TOML cannot hold, and make paths work from any folder."""
    if isinstance(value, dict):
        return {
            key: _plain(item, is_file=key in ("file", "weather.file"))
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, list):
        return [_plain(item, is_file) for item in value]
    return str(Path(value).expanduser().absolute()) if is_file and value else value
