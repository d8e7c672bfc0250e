"""Read a saved model, and go on from it."""

import json
import os
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from abm.engine.memory import free_memory
from abm.engine.release import versions
from abm.errors import InputError, PartmigError
from abm.files.stored import check_format, checksum
from abm.models.core.branching import branched
from abm.models.core.catalogue import ModelLike, definition_for
from abm.models.core.definition import Definition
from abm.models.core.model import Model
from abm.models.core.state import INDEX, SAVED_FORMAT, State
from abm.scenario.base import Scenario

_MOST_PACKED, _SMALL = 100, 50_000_000
"""A file may unpack to this many times its size, or to a small size in bytes.

Real models pack far less tightly, as every animal has its own id.
"""


class SavedModel:
    """This holds a file's contents, from which any number of models can be made."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._blaming_the_file(), zipfile.ZipFile(path) as archive:
            _check_size(path, archive)
            self._state = State({name: archive.read(name) for name in archive.namelist()})
            self._index = json.loads(self._state.members.pop(INDEX))
            check_format(self._index["format"], SAVED_FORMAT, f"{path}: ")
            self.settings: dict[str, Any] = dict(self._index["scenario"])
            self.year = int(self._index["attributes"]["year"])
            self.replicate = int(self._index["replicate"])
            earlier = self._state.decode(self._index["attributes"]["_earlier_replicates"])
            self._founders_replicate = int(earlier[0][1]) if earlier else self.replicate
            self._class_name = str(self._index["model_class"])
            release = self._index["versions"]["partmig"]
        if release != versions()["partmig"]:
            note = f"{path} was saved by partmig {release}, which might have gone on differently"
            warnings.warn(note, stacklevel=2)

    def scenario(self, overrides: Mapping[str, Any], kind: type) -> Scenario:
        """Give the saved scenario, with changes that act from the next year."""
        scenario = branched(self.settings, self.year, overrides, kind)
        if sorted(map(checksum, scenario.input_files())) != self._index.get("inputs"):
            raise InputError(f"the weather files are not those that {self.path} was saved with")
        return scenario

    def definition(self, changes: Mapping[str, Any], given: ModelLike | None) -> Definition:
        """Find the model's definition.

        A user's class cannot be stored, so it must be given again.
        """
        named = {key: value for key, value in changes.items() if key == "model_class"}
        found = definition_for(self.settings, named, given)
        if given is None and (name := self._class_name) != found.model_class.__name__:
            raise InputError(
                f"{self.path} holds a {name}: add --model FILE.py:{name}, or in Python model={name}"
            )
        return found

    def model(self, kind: type[Model[Any]], scenario: Scenario, replicate: int) -> Model[Any]:
        """Make the model as it was saved.

        As another replicate, it has the same past and new draws.
        """
        model = kind(scenario, replicate=self._founders_replicate)
        model.replicate = self.replicate
        counted = model.census[0].keys()
        with self._blaming_the_file():
            self._restore(model)
            newer = model._columns_a_past_may_lack()
            for row in model.census:
                row |= {name: None for name in newer if name not in row}
            if differing := counted ^ model.census[0].keys():
                raise InputError(
                    f"the change would add or drop the census column {min(differing)} in mid-run"
                )
        if replicate != self.replicate:
            model.become_replicate(replicate)
        model.go_on()
        return model

    def _restore(self, model: Model[Any]) -> None:
        index, state = self._index, self._state
        steps, generator = state.decode(index["mesa"])
        model._wind_clock(steps)
        for population, columns in zip(model._populations.values(), index["columns"], strict=True):
            if differing := set(population.columns.names) ^ set(columns):
                raise InputError(
                    f"{self.path} and {type(model).__name__} differ in {min(differing)}"
                )
            arrays = {name: state.decode(array) for name, array in columns.items()}
            population.columns.restore(arrays)
        model._id_supply.last = int(index["last_id"])
        for name, stored in index["attributes"].items():
            setattr(model, name, state.decode(stored, getattr(model, name, None)))
        model.random.setstate(generator)
        model.rng.bit_generator.state = index["rng"]

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except PartmigError:
            raise
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        except (
            zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError,
            ValueError, LookupError, TypeError, AttributeError,
        ):  # fmt: skip
            raise InputError(f"{self.path} is damaged, or is not a saved model") from None


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > max(_MOST_PACKED * path.stat().st_size, _SMALL):
        raise InputError(
            f"{path} unpacks to over {_MOST_PACKED} times its size, which is the "
            "limit for a saved model"
        )
    if size > free_memory() / 2:
        raise InputError(f"{path} holds a model too large for the free memory")


def load_model(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    replicate: int | None = None,
    model: ModelLike | None = None,
) -> Model[Any]:
    """Read a model that `model.save` wrote, ready for its next step.

    Args:
        path: This is the saved file.
        overrides: These changes go by dotted key. They join the schedule, and act from the next
            year.
        replicate: Another number gives the same past a different future.
        model: Give the class, if one of your own was saved.
    """
    saved = SavedModel(Path(path).expanduser())
    kind = saved.definition({}, model).model_class
    return saved.model(
        kind,
        saved.scenario(overrides or {}, kind),
        saved.replicate if replicate is None else replicate,
    )
