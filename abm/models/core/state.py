"""Write a model as a zip of `model.json`, NumPy arrays and Parquet tables.

Reading these back never runs code from the file.
"""

import io
import json
import zipfile
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

import mesa
import numpy as np
import pandas as pd

from abm.engine.release import versions
from abm.errors import InputError
from abm.files.stored import cannot_write, check_free, checksum, replacing

SAVED_FORMAT = 1
INDEX = "model.json"
_MADE_BY_THE_CONSTRUCTOR = {
    "seed", "replicate", "_id_supply", "_populations", "settings", "parameters", "limit",
    "animals", "on_census", "datacollector", "_own_collector", "step",
}  # fmt: skip
_SEQUENCES: dict[str, Any] = {"list": list, "tuple": tuple, "set": set}
_RECORDS: dict[str, Any] = {}
_CHOICES: dict[str, Any] = {}
K = TypeVar("K", bound=type)


def storable(kind: K) -> K:
    """Let saved models hold this named tuple or enumeration. Its name is part of their format."""
    (_CHOICES if issubclass(kind, Enum) else _RECORDS)[kind.__name__] = kind
    return kind


def write_model(model: Any, path: Path, overwrite: bool) -> None:
    """Write the model, completely or not at all."""
    check_free(path, overwrite)
    state = State({})
    rebuilt = _MADE_BY_THE_CONSTRUCTOR | vars(mesa.Model()).keys()
    index = {
        "format": SAVED_FORMAT,
        "versions": versions(),
        "model_class": type(model).__name__,
        "scenario": model.settings.settings(),
        "inputs": sorted(map(checksum, model.settings.input_files())),
        "replicate": model.replicate,
        "last_id": model._id_supply.last,
        "mesa": state.encode([model.steps, model.random.getstate()], "random"),
        "rng": model.rng.bit_generator.state,
        "columns": [
            {
                name: state.encode(population.columns[name], name)
                for name in population.columns.names
            }
            for population in model._populations.values()
        ],
        "attributes": {
            attribute: state.encode(value, attribute)
            for attribute, value in vars(model).items()
            if attribute not in rebuilt
        },
    }
    try:
        with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
            for name, data in {INDEX: json.dumps(index).encode(), **state.members}.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)
    except OSError as error:
        raise cannot_write(path, error) from None


class State:
    """This turns values into JSON, with arrays and tables set aside in `members`, and back again.

    A helper object, such as the ticks' `Infestation`, is made anew by the model. It names the
    attributes to be put back into it in `saved_attributes`, each under its key in the file. Those
    keys are part of the format, so they stay as they are when an attribute is renamed.
    """

    def __init__(self, members: dict[str, bytes]) -> None:
        self.members = members

    def encode(self, value: Any, name: str) -> Any:
        """Turn a value into JSON.

        `name` is for the error, should the value be impossible to save.
        """
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind in _CHOICES.values():
            return {kind.__name__: value.value}
        if kind in (_SEQUENCES | _RECORDS).values():
            return {kind.__name__: [self.encode(item, name) for item in value]}
        if kind is dict:
            return {"dict": [[self.encode(item, name) for item in pair] for pair in value.items()]}
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return {"scalar": [value.dtype.str, value.item()]}
        if hasattr(value, "saved_attributes"):
            keys = value.saved_attributes.items()
            return {"helper": {key: self.encode(getattr(value, own), name) for key, own in keys}}
        file = io.BytesIO()
        if kind is np.ndarray and not value.dtype.hasobject:
            np.save(file, value, allow_pickle=False)
            return {"array": self._keep(file, "npy")}
        if kind is pd.DataFrame:
            value.to_parquet(file)
            return {"table": self._keep(file, "parquet")}
        raise InputError(
            f"cannot save {name}, which holds a {kind.__name__}: save between steps, and keep "
            "state in numbers, text, lists, dictionaries, arrays or DataFrames"
        )

    def decode(self, stored: Any, helper: Any = None) -> Any:
        """Turn JSON back into a value.

        Where a helper was saved, `helper` is the new model's own.
        """
        if not isinstance(stored, dict):
            return stored
        ((kind, content),) = stored.items()
        match kind:
            case "dict":
                return {self.decode(key): self.decode(value) for key, value in content}
            case "scalar":
                return np.dtype(content[0]).type(content[1])
            case "array":
                return np.load(io.BytesIO(self.members[content]), allow_pickle=False)
            case "table":
                return pd.read_parquet(io.BytesIO(self.members[content]))
            case "helper":
                for key, name in helper.saved_attributes.items():
                    setattr(helper, name, self.decode(content[key]))
                return helper
        if kind in _CHOICES:
            return _CHOICES[kind](content)
        items = map(self.decode, content)
        return _RECORDS[kind](*items) if kind in _RECORDS else _SEQUENCES[kind](items)

    def _keep(self, file: io.BytesIO, suffix: str) -> str:
        name = f"{len(self.members)}.{suffix}"
        self.members[name] = file.getvalue()
        return name
