"""This defines the shag agent, and says where it is through the winter."""

import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.engine.agent import Relative, Trait
from abm.engine.arrays import Codes
from abm.engine.draws import Draws
from abm.errors import InputError
from abm.models.published.shag.kernels import NEVER
from abm.models.published.shag.parameters import OCCASIONS, Departure
from abm.models.published.shared.liable import LiableAnimal

STRATEGIES = ("resident", "late_migrant", "early_migrant")
NO_STRATEGY = len(STRATEGIES)
SUMMER = 0
"""A model's `occasion` has this value outside the winter."""

_FIRST_OF_SEPTEMBER = datetime.date(2017, 9, 1)


class Shag(LiableAnimal):
    """This is a European shag. Its age is the one it reaches in this year's breeding season."""

    sex = Trait(np.uint8, labels=("female", "male"))
    departure = Trait(np.uint8, missing=NEVER)
    """This is the first winter occasion, from 1, that it spent away, or `None` for a resident."""
    strategy = Trait(np.uint8, labels=STRATEGIES, missing=NO_STRATEGY)
    """The strategy is read from `departure` each autumn."""
    previous_strategy = Trait(np.uint8, labels=STRATEGIES, missing=NO_STRATEGY)
    mate = Relative()
    fledged = Trait(np.int8, missing=-1)
    """This counts the chicks fledged in the summer after this winter, or is `None` with no nest."""

    @property
    def departure_date(self) -> str | None:
        """Give the first day of the occasion of departure, such as "1 October"."""
        if self.departure is None:
            return None
        day = _FIRST_OF_SEPTEMBER + datetime.timedelta(days=10 * (self.departure - 1))
        return f"{day.day} {day:%B}"

    @property
    def location(self) -> str:
        """Say where it is now: "colony" or "away"."""
        return "colony" if self.model.occasion == SUMMER else self.location_at(self.model.occasion)

    def location_at(self, occasion: int) -> str:
        """Say where it is at one of this winter's occasions."""
        if occasion not in range(1, OCCASIONS + 1):
            raise InputError(f"an occasion is from 1 to {OCCASIONS}, not {occasion}")
        departures = np.array([self.departure or NEVER], np.uint8)
        stream, trait = self.model.builtin_draws("return"), self.model.parameters.migration
        present = at_colony(stream, [self.unique_id], departures, trait)
        return "colony" if present[0, occasion - 1] else "away"


def at_colony(
    returns: Draws, ids: ArrayLike, departures: Codes, trait: Departure
) -> NDArray[np.bool_]:
    """Say whether each bird (a row) is at the colony at each winter occasion (a column).

    This is worked out only when someone looks. The return does not depend on liability: the study
    saw early and late migrants return alike.
    """
    occasions = np.arange(1, OCCASIONS + 1)
    still_away = (1 - trait.return_chance) ** np.maximum(occasions - trait.first_return + 1, 0)
    left = (departures[:, None] != NEVER) & (departures[:, None] <= occasions)
    return np.asarray(~(left & (returns.uniform(ids)[:, None] < still_away)))
