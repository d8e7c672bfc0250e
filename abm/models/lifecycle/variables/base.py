"""A variable has an owner, first values, and updates at set points in the year."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder, Moment
from abm.models.lifecycle.compiling.columns import Column
from abm.models.lifecycle.compiling.storage import Need


class Owner(Enum):
    """A variable has one value for the world, one for each range, or one for each animal."""

    WORLD = auto()
    RANGE = auto()
    ANIMAL = auto()
    NOBODY = auto()
    """A run keeps no value of such a variable, which is worked out where it is read."""


class Source(ABC):
    """A variable takes its values from a source."""

    @abstractmethod
    def compile(self, variable: "Variable", moment: Moment, builder: Builder) -> None:
        """Give the builder the records by which a kernel sets the variable at this moment."""

    def typical(self, builder: Builder) -> float | Floats:
        """Give the value of a typical animal of each cell, if its founders have this source."""
        return 0.0


@dataclass(frozen=True)
class Variable:
    """This is what a name in `effects` or in a formula stands for."""

    name: str
    kind: str
    """The fit and the warnings tell variables apart by this word."""
    owner: Owner
    founders: Source | None = None
    newborn: Source | None = None
    updates: Mapping[Moment, Source] = field(default_factory=dict)

    of: str = ""
    """This names the table of the scenario that declares it, if any does."""
    lag: int = 0
    columns: tuple[Column, ...] = ()
    other_rows: tuple[str, ...] = ()
    """Each animal keeps these values for it, beside the variable's own."""
    companions: tuple[str, ...] = ()
    """A run that has this variable must have those too."""
    needs: Need = Need.NOTHING
    is_precise: bool = False
    """This keeps an animal's value in double precision, as a state's own changes need."""

    def compile(self, builder: Builder) -> None:
        """Give the builder the records of all its sources."""
        sources = {Moment.FOUNDING: self.founders, Moment.BIRTH: self.newborn, **self.updates}
        for moment, source in sources.items():
            if source is not None:
                source.compile(self, moment, builder)

    def typical(self, builder: Builder) -> float | Floats:
        """Give the value that choosers foresee for an animal of each cell, which is a founder's."""
        return 0.0 if self.founders is None else self.founders.typical(builder)
