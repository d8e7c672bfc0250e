"""This module holds `abm.theory`, `abm.init` and `abm.describe`, which simulate nothing."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.files.stored import cannot_write, check_free, write_file
from abm.models.core.catalogue import PRESETS, ModelLike, definition_of, installed, predict
from abm.models.core.loading import ScenarioLike, load_scenario, name_of, preset_path, source_files
from abm.models.core.user_code import files_of
from abm.scenario.writing import to_toml


def theory(
    scenario: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    msy: bool = False,
    model: ModelLike | None = None,
) -> dict[str, Any]:
    """Give what the theory says of a scenario. `msy` adds the maximum sustainable yield."""
    loaded = load_scenario(scenario, overrides, model=model)
    prediction = predict(loaded)
    answers: dict[str, Any] = dict(prediction.answers())
    if msy:
        answers["msy"] = prediction.msy()
    for note in (
        loaded.cautions()
        + loaded.notes()
        + definition_of(loaded).theory_notes(shown=True)
        + prediction.limits()
    ):
        warnings.warn(note, stacklevel=2)
    return answers


def init(
    preset: str | None = None,
    *,
    model: ModelLike | None = None,
    matrix: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
) -> str:
    """Give a preset as the text of a commented scenario file, with any keys of your own class.

    With the file of a projection `matrix`, give instead a scenario that has that matrix.
    """
    if matrix is not None:
        from abm.analyses.fits.life_cycles import from_matrix

        if model or (preset and not definition_of(load_scenario(preset)).presets_are_examples):
            raise InputError("--matrix makes a scenario of its own, and takes no preset or class")
        return from_matrix(Path(matrix).expanduser(), sheet)
    if sheet is not None:
        raise InputError("a sheet is for --matrix")
    if preset is not None and preset not in PRESETS and preset not in installed():
        preset_path(preset)  # This refuses it.
    loaded = load_scenario(preset, model=model)
    if kind := definition_of(loaded).user_class:
        return to_toml(loaded, f"A scenario for the class {kind.__name__}.")
    heading = PRESETS[preset or definition_of(loaded).model_class.preset].read_text("utf-8")
    if definition_of(loaded).presets_are_examples:
        return heading
    return to_toml(loaded, heading.splitlines()[0].removeprefix("# "))


def describe(
    scenario: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    model: ModelLike | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> str:
    """Describe a scenario by the ODD protocol, in Markdown. With `out`, also write it there."""
    from abm.report.odd import description

    loaded = load_scenario(scenario, overrides, model=model)
    for caution in loaded.cautions():
        warnings.warn(caution, stacklevel=2)
    kind = definition_of(loaded).user_class
    text = description(loaded, name_of(scenario, kind))
    if out is None:
        return text
    path = Path(out).expanduser()
    code = files_of(kind)
    try:
        if path.exists() and any(
            map(path.samefile, [*source_files(scenario), *loaded.input_files(), *code])
        ):
            raise InputError(f"{path} is one of the scenario's own files: choose another name")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file: --out takes a name such as odd.md")
        check_free(path, overwrite)
    except OSError as error:
        raise cannot_write(path, error) from None
    write_file(path, text)
    return text
