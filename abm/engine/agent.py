"""The attributes of these Mesa agents read and write the columns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, Self

import mesa
import numpy as np
from numpy.typing import DTypeLike

from abm.engine.columns import Columns
from abm.errors import DeadAnimalError, InputError


class _Label(str):
    """This text also equals the enum member of its name, so neither comparison quietly fails."""

    __slots__ = ()
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return str.__eq__(self, other.name.lower() if isinstance(other, IntEnum) else other) is True

    def __ne__(self, other: object) -> bool:
        return not self == other


class Trait:
    """A trait declares a column on an agent class: `condition = Trait("float32", default=1.0)`.

    With `labels`, the column holds each label's position and the agent shows the label. With
    `missing`, that number in the column stands for `None`, and is the default. An `optional`
    trait has a column only in the models that ask for it.
    """

    def __init__(
        self,
        dtype: DTypeLike,
        default: Any = 0,
        *,
        labels: Sequence[str] = (),
        missing: int | None = None,
        optional: bool = False,
    ) -> None:
        self.dtype = np.dtype(dtype)
        if self.dtype.kind not in "biuf" or self.dtype == np.float16 or self.dtype.itemsize > 8:
            raise InputError(f"a trait holds booleans, integers or floats, not {self.dtype}")
        self.labels = tuple(labels)
        self._shown = tuple(map(_Label, labels))
        self.missing, self.optional = missing, optional
        self.name = "the default"
        self.default = self._encode(default) if default else (missing or 0)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, animal: Animal | None, owner: type) -> Any:
        if animal is None:
            return self
        return self._decode(self._column(animal).item(animal._row()))

    def __set__(self, animal: Animal, value: Any) -> None:
        self._column(animal)[animal._row()] = self._encode(value)

    def _column(self, animal: Animal) -> Any:
        try:
            return animal._columns[self.name]
        except KeyError:
            raise AttributeError(
                f"{type(animal.model).__name__} does not follow {self.name}"
            ) from None

    def _decode(self, stored: Any) -> Any:
        if stored == self.missing:
            return None
        return self._shown[stored] if self.labels else stored

    def _encode(self, value: Any) -> Any:
        if value is None and self.missing is not None:
            return self.missing
        if self.labels:
            if value not in self._shown:
                raise InputError(f"{self.name} must be one of {self.labels}, not {value!r}")
            return self._shown.index(value)
        if not math.isfinite(value):
            raise InputError(f"{self.name} must be finite, not {value}")
        if self.dtype.kind != "f":
            if self.dtype.kind == "b":
                low, high = 0, 1
            else:
                limits = np.iinfo(self.dtype.name)
                low, high = limits.min, limits.max
            if value != int(value) or not low <= value <= high:
                raise InputError(f"{self.name} must be whole, from {low} to {high}, not {value}")
        return value


class Relative(Trait):
    """This trait holds the id of another animal, living or dead.

    An unknown one is `None`, and 0 in the column.
    """

    def __init__(self) -> None:
        super().__init__(np.uint32, missing=0)


class Animal(mesa.Agent):  # type: ignore[misc]
    """An animal is one row of a model's columns, seen as a Mesa agent.

    Its `unique_id` is its lifelong id.
    """

    model: Any
    """This is the `ColumnModel` that holds the animal."""
    unique_id: int

    def __init__(self, model: Any, **traits: Any) -> None:
        """Release a new animal into the model. It is like a founder, but for the traits given."""
        declared = model.traits(type(self))
        if unknown := traits.keys() - declared.keys():
            raise InputError(f"{type(self).__name__} has no trait {min(unknown)!r}")
        stored = {name: declared[name]._encode(value) for name, value in traits.items()}
        model._admit(self, stored)

    @classmethod
    def _facing(cls, model: Any, columns: Columns, row: int) -> Self:
        """Make the agent for an animal that already has a row."""
        animal = cls.__new__(cls)
        animal._attach(model, columns, row)
        return animal

    def _attach(self, model: Any, columns: Columns, row: int) -> None:
        # Mesa's own constructor is skipped: in 3.3 it keeps every model alive for good.
        self.model = model
        self.pos = None
        self._columns = columns
        self._last_row = row
        self.unique_id = lifelong_id = columns["id"].item(row)
        model.register_agent(self)
        self.unique_id = lifelong_id  # Mesa 3.5 numbers an agent as it registers it.

    @property
    def alive(self) -> bool:
        """Say whether the animal has neither died nor been removed."""
        return self._columns.find(self.unique_id, self._last_row) is not None

    def uniform(self, process: str) -> float:
        """Give this animal's draw on (0, 1) for the named process. It is the same all year."""
        return float(self.model.draws(process).uniform([self.unique_id])[0])

    def normal(self, process: str) -> float:
        """Give this animal's standard normal draw for the named process.

        It is the same all year.
        """
        return float(self.model.draws(process).normal([self.unique_id])[0])

    def _row(self) -> int:
        row = self._columns.find(self.unique_id, self._last_row)
        if row is None:
            raise DeadAnimalError(
                f"{type(self).__name__} {self.unique_id} is dead; "
                "check `alive`, or ask for `model.agents` again after a step"
            )
        self._last_row = row
        return row

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}{'' if self.alive else ', dead'}>"


def traits_of(species: type[Animal], wanted: Sequence[str]) -> dict[str, Trait]:
    """Give the traits that an agent class declares or inherits, the optional ones if `wanted`."""
    own = [base for base in species.__mro__[::-1] if base not in Animal.__mro__]
    members = {name: item for base in own for name, item in vars(base).items()}
    traits = {name: item for name, item in members.items() if isinstance(item, Trait)}
    return {name: trait for name, trait in traits.items() if name in wanted or not trait.optional}
