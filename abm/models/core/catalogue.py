"""Find a model's definition: by its name, by a class, or from a scenario."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.files.stored import check_format
from abm.models import DEFAULT_MODEL, MODELS
from abm.models.core.definition import Definition
from abm.models.core.user_code import class_in_file, is_model
from abm.scenario.base import FORMAT, OWN, Scenario

ModelLike = type | str
"""This is a model's class, or says where to find one: "FILE.py:CLASS", or an installed name."""

ENTRY_POINTS = "partmig.models"
PLAIN = Definition("custom")
"""This is the definition of a model that is written from nothing."""

BUILT_IN: dict[str, Definition] = {
    name: import_module(package).DEFINITION for name, package in MODELS.items()
}
PRESETS: dict[str, Path] = dict(
    sorted(
        (path.stem, path)
        for model in BUILT_IN.values()
        for path in model.folder.glob("presets/*.toml")
    )
)


@cache
def installed() -> dict[str, metadata.EntryPoint]:
    """Give the models that other packages offer. Listing them imports none."""
    offered = metadata.entry_points(group=ENTRY_POINTS)
    return {
        entry.name: entry
        for entry in offered
        if entry.name not in (*BUILT_IN, *PRESETS, PLAIN.name)
    }


def class_of(model: ModelLike) -> type:
    """Give the model's class itself. This runs the user's file, if one is named."""
    found: Any = model
    if isinstance(model, str) and ":" not in model and model in installed():
        try:
            found = installed()[model].load()
        except Exception as error:
            raise InputError(f"the installed model {model} cannot be loaded: {error!r}") from error
    elif isinstance(model, str):
        found = class_in_file(model)
    if not is_model(found):
        raise InputError(
            f"{getattr(found, '__name__', model)} is not a model: model must be a subclass of "
            "abm.Model, or of one of partmig's models"
        )
    return found  # type: ignore[no-any-return]


def built_on(kind: Any) -> Definition:
    """Give the built-in model that a class is, or is derived from."""
    return BUILT_IN.get(kind.scenario_type.model_fields["model"].default, PLAIN)


def definition_for(
    given: Mapping[str, Any], changes: Mapping[str, Any], model: ModelLike | None = None
) -> Definition:
    """Find the definition that runs these raw settings. A class they name is never looked for."""
    settings = {**given, **changes}
    kind = None if model is None else class_of(model)
    check_format(settings.get("format", FORMAT), FORMAT)
    if kind is None and (wanted := settings.get("model_class")) is not None:
        raise InputError(
            f"this scenario is for the class {wanted}, and a scenario never runs code by itself: "
            f"add --model FILE.py:{wanted}, or in Python model={wanted}"
        )
    found = _named(settings.get("model", built_on(kind).name if kind else DEFAULT_MODEL))
    if kind is None:
        if found == PLAIN or (OWN in settings and not found.user_class):
            part = f"the table {OWN}" if OWN in settings else f"the model {PLAIN.name}"
            raise InputError(f"{part} is for a class of your own: add --model FILE.py:CLASS")
        return found
    if not issubclass(kind, parent := found.model_class) or built_on(kind).name != found.name:
        raise InputError(
            f"{kind.__name__} cannot run the model {settings['model']!r}: give it a scenario of "
            f"the model {built_on(kind).name!r} or none, or use a subclass of {parent.__name__}"
        )
    is_ours = kind is parent and found != PLAIN
    return found if is_ours else replace(found, user_class=kind, is_named=True)


def definition_of(scenario: Scenario) -> Definition:
    """Give the definition of a checked scenario's model."""
    return scenario.definition or BUILT_IN[scenario.model]


def predict(scenario: Scenario, census: Any = None) -> Any:
    """Make the `Prediction` of a scenario's model."""
    return definition_of(scenario).part("theory")(scenario, census)


def _named(name: Any) -> Definition:
    if isinstance(name, str):
        if found := (BUILT_IN | {PLAIN.name: PLAIN}).get(name):
            return found
        if name in installed():
            kind = class_of(name)
            return replace(built_on(kind), user_class=kind, installed_as=name)
    raise InputError(f"model must be one of {', '.join([*BUILT_IN, *installed()])}, not {name!r}")
