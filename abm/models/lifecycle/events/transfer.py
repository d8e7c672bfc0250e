"""These are the keys that removals and releases share."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import BeforeValidator

from abm.models.lifecycle.events.base import Event, LifeCycle
from abm.models.lifecycle.tables.fields import Table, table
from abm.scenario.parameter import Whole, parameter


def _as_years(given: object) -> object:
    return [given] if type(given) is int else given


class Transfer(Event):
    """A set number of animals is moved into or out of the herd, in all years or in some."""

    season: str | None = parameter(None, "It is made after this season's hunts.")
    number: Table = table(..., "The animals each time.")
    years: Annotated[list[Whole], BeforeValidator(_as_years)] | None = parameter(
        None, "The years of the run in which it is made, from 1. If absent, all."
    )

    def has_draw_byte(self) -> bool:
        """Take no byte, since the number is set."""
        return False

    def in_its_years(self, words: str) -> str:
        """Finish the ODD's sentence on what it does."""
        return f"{words}, in set years." if self.years else f"{words}."

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check its years."""
        super().check(key, cycle)
        if self.years is not None and min(self.years, default=0) < 1:
            raise ValueError(f"{key}.years must list years of the run, of which the first is 1")

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Warn of a year that the run does not reach."""
        if late := [year for year in self.years or [] if year > cycle.years]:
            yield f"{key}.years has {late[0]}, and the run's years are 1 to {cycle.years}"
