"""Turn a preset's name, a file or a dictionary into a checked scenario."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.files.stored import check_format
from abm.files.toml import read_toml
from abm.models import FIRST_PRESET
from abm.models.core.catalogue import (
    BUILT_IN,
    PLAIN,
    PRESETS,
    ModelLike,
    class_of,
    definition_for,
    definition_of,
    installed,
)
from abm.scenario.base import FORMAT, OWN, Scenario
from abm.scenario.checking import check, name_with_a_dot, nested, overlay
from abm.scenario.own import without_the_class
from abm.text import nearest

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(
    source: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    model: ModelLike | None = None,
) -> Scenario:
    """Read a preset, a TOML file or a dictionary, and apply `overrides`, given by dotted key.

    `model` is a class of the user's own. With no `source`, the scenario is that class's default.
    """
    model = class_with(source, model)
    if isinstance(source, Scenario) and not overrides:
        made_by = definition_of(source)
        if type(source) is made_by.scenario_type and (not model or model is made_by.model_class):
            return source
    given, changes = raw_settings(source, model), nested(overrides or {})
    definition = definition_for(given, changes, model)
    kind = definition.scenario_type
    before = given
    given = overlay(kind, before, changes)
    if (named := given.pop("model_class", None)) and model and named != model.__name__:
        note = f"this scenario is for the class {named}, but {model.__name__} is running it"
        warnings.warn(note, stacklevel=2)
    try:
        scenario = check(kind, given)
    except InputError as error:
        written = source if isinstance(source, Mapping) else before
        if words := name_with_a_dot(kind, written, str(error)):
            raise InputError(words) from None
        if "model" in given or model or not str(error).startswith("unknown key"):
            raise
        raise InputError(
            f"{error}. This scenario has no key model, so it is read as {definition.name}; "
            f"the models are {', '.join(BUILT_IN)}"
        ) from None
    scenario.epochs()  # A fault in the schedule shows now, not in the year that it acts.
    for note in scenario.lost_to_changes(before, changes):
        warnings.warn(note, stacklevel=2)
    for change in scenario.schedule:
        if change.key in (overrides or {}) and "schedule" not in changes:
            note = f"the scenario's schedule changes {change.key} again from year {change.year}"
            warnings.warn(note, stacklevel=2)
    return scenario.fitted_to_inputs(given)


def class_with(source: ScenarioLike | None, model: ModelLike | None) -> Any:
    """Give the class that was given, or else the one that a checked scenario was loaded with."""
    if isinstance(source, type):
        raise InputError(f"a class is not a scenario: give it as model={source.__name__}")
    if model is None and isinstance(source, Scenario):
        return definition_of(source).user_class
    return None if model is None else class_of(model)


def stored_scenario(settings: Mapping[str, Any], built_on: str) -> Scenario:
    """Make the scenario that a results folder holds. No code that it names is run, or needed."""
    check_format(settings["format"], FORMAT)
    definition = BUILT_IN.get(built_on, PLAIN)
    kind = definition.scenario_type
    if settings["model"] not in BUILT_IN or settings.keys() & {OWN, "model_class"}:
        kind = without_the_class(kind)
        kind.definition = definition
        kind.__reduce_ex__ = lambda *_: (stored_scenario, (settings, built_on))  # type: ignore[method-assign]
    return check(kind, settings)


def preset_path(name: str) -> Path:
    """Give the file of the preset with this name."""
    if name not in PRESETS:
        raise InputError(f"there is no preset {name!r}; {_presets_hint(name)}")
    return PRESETS[name]


def source_files(source: ScenarioLike | None) -> list[Path]:
    """List the file that a scenario is read from, if it has one that can be read again."""
    if not isinstance(source, str | os.PathLike):
        return []
    path = PRESETS[source] if source in PRESETS else Path(source).expanduser()
    return [path] if path.is_file() else []


def name_of(source: ScenarioLike | None, model: type | None = None) -> str:
    """Give a short name for a scenario, to head its report and name its folder."""
    if source is None and model:
        return model.__name__.lower()
    return Path(source).stem if isinstance(source, str | os.PathLike) else "scenario"


def is_saved_model(source: object) -> bool:
    """Say whether the source is a file that begins as a zip does."""
    if not isinstance(source, str | os.PathLike) or source in PRESETS:
        return False
    path = Path(source).expanduser()
    with suppress(OSError):
        if path.is_file():  # A pipe can be read only once.
            with path.open("rb") as file:
                return file.read(4) == b"PK\x03\x04"
    return False


def raw_settings(source: ScenarioLike | None, model: Any = None) -> dict[str, Any]:
    """Give what the source says, as nested dictionaries, unchecked and with no defaults."""
    if source is None:
        if model is None:
            raise InputError(f"name a scenario: a file, or one of {', '.join(PRESETS)}")
        return raw_settings(model.preset or {})
    if isinstance(source, Scenario):
        return source.settings()
    if isinstance(source, Mapping):
        return nested(source)
    if isinstance(source, str) and source in PRESETS:
        return read_toml(PRESETS[source])
    path = Path(source).expanduser()
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an overlong name)
        if source in installed():
            return raw_settings(None, class_of(str(source))) | {"model": source}
        raise InputError(f"{source} is neither a file nor a preset; {_presets_hint(str(source))}")
    return _settings_in_file(path)


def _settings_in_file(path: Path) -> dict[str, Any]:
    if (path / "scenario.toml").is_file():
        raise InputError(f"{path} is a folder; did you mean {path / 'scenario.toml'}?")
    if path.suffix == ".py":
        raise InputError(f"{path} is not a scenario; {_presets_hint(path.name)}")
    if is_saved_model(path):
        raise InputError(f"{path} is not a TOML file; only `run` and `sweep` take a saved model")
    settings = read_toml(path)
    if not settings:
        raise InputError(f"{path} holds no settings; `partmig init {FIRST_PRESET}` prints some")
    return with_files_from(path.parent, settings)


def with_files_from(folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """Make the settings' paths absolute. A file's relative paths start from its own folder."""

    def absolute(file: Any) -> Any:
        return str((folder / Path(file).expanduser()).absolute()) if isinstance(file, str) else file

    for name, value in settings.items():
        if isinstance(value, dict) and name not in (OWN, "sources"):
            with_files_from(folder, value)
        elif name == "file" and value:
            settings[name] = (
                list(map(absolute, value)) if isinstance(value, list) else absolute(value)
            )
    return settings


def _presets_hint(name: str) -> str:
    if os.path.isfile(f"{name}.toml"):  # noqa: PTH113
        return f"did you mean {name}.toml?"
    if ".py:" in name or name.endswith(".py"):
        return "give a class of your own as --model FILE.py:CLASS"
    known = [*PRESETS, *installed()]
    near = nearest(name, known)
    return f"did you mean {near}?" if near else f"the presets are {', '.join(known)}"
