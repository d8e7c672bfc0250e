"""An event looks up in `Storage` which row of a run's arrays holds a variable or a total."""

from dataclasses import dataclass
from enum import Flag, auto

import numpy as np

from abm.engine.arrays import Counts
from abm.models.lifecycle.kernels import layout
from abm.models.lifecycle.kernels.records import Span
from abm.models.lifecycle.tables.classes import Mask

WHOLE_ROWS = {
    "id": layout.ID,
    ":cell": layout.CELL,
    "age": layout.AGE,
    "sex": layout.SEX,
    "tactic": layout.TACTIC,
    "mother": layout.MOTHER,
    "father": layout.FATHER,
    ":mate": layout.MATE,
    ":origin": layout.ORIGIN,
    ":slot": layout.SLOT,
    ":mates_slot": layout.MATES_SLOT,
    ":dams_slot": layout.DAMS_SLOT,
    ":sires_slot": layout.SIRES_SLOT,
}
"""Names with a colon are hidden from users, whose own names cannot have one."""


class Need(Flag):
    """A run does this extra work only if an event or a variable asks for it."""

    NOTHING = 0
    MOTHERS = auto()
    FATHERS = auto()
    EARLY_MATES = auto()
    """All females are paired at the rut, and not just the mothers at the births."""
    KINSHIP = auto()
    RATES_BY_ANIMAL = auto()
    AGES = auto()
    """The true ages are kept, and not only the cells, of which the oldest holds many."""


@dataclass(frozen=True)
class Storage:
    """Each dictionary gives the places, by name, in the array of `Herd` that it is named after."""

    whole: dict[str, int]
    real: dict[str, int]
    states: dict[str, int]
    conditions: dict[str, int]
    weather: dict[str, int]
    year_totals: dict[str, int]
    survey_results: dict[str, int]
    census: dict[str, int]
    """After the census's own columns come the sums by age class and tactic."""
    census_width: int
    alleles: Span

    traits: list[str]
    """The heritable ones come first."""
    heritable: list[str]
    unkept: set[str]
    """These rows of `whole` and `real` need not move with an animal."""
    scratch: list[str]
    """These columns mean something only during a season's births."""

    draw_bytes: dict[str, int]
    """Each chance event has a byte of the draw bits."""
    draw_words: dict[str, int]
    """Each trait's yearly effect has a row of them."""
    bit_calls: int

    years_of_past_weather: int
    migrating: Mask
    """This says which tactics count as migrants, however the schedule changes their ranges."""
    needs: Need

    def needs_when(self, *, watched: bool) -> Need:
        """Give what must be followed. Unless someone looks, that is only what the census needs."""
        if watched:
            return self.needs | Need.MOTHERS | Need.FATHERS | Need.AGES
        return self.needs

    def kept(self, *, watched: bool, origins: bool) -> tuple[Counts, Counts]:
        """Give the rows of `whole` and of `real` that must move with an animal."""
        needs = self.needs_when(watched=watched)
        whole = [layout.ID, layout.CELL]
        if Need.AGES in needs:
            whole.append(layout.AGE)
        if origins:
            whole.append(layout.ORIGIN)
        if Need.MOTHERS in needs:
            whole += [layout.MOTHER, layout.FATHER]
        if Need.EARLY_MATES in needs:
            whole.append(layout.MATE)
        if Need.KINSHIP in needs:
            whole += [layout.SLOT, layout.MATES_SLOT, layout.DAMS_SLOT, layout.SIRES_SLOT]
        whole += sorted({layout.FIRST_BITS + byte // 4 for byte in self.draw_bytes.values()})
        alleles = {name: row for name, row in self.whole.items() if row >= layout.FIRST_BITS}
        whole += [row for name, row in alleles.items() if name not in self.unkept]
        real = [row for name, row in self.real.items() if name not in self.unkept]
        return np.array(whole, np.int64), np.array(real, np.int64)
