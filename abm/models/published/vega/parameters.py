"""These parameters of the `vega` model set the life history of male moose on the island of Vega."""

from typing import Literal, Self

from pydantic import Field, model_validator

from abm.models.published.shared.siring import BY_STATE, TABLE_A2A, TABLE_A2B, Siring
from abm.scenario.base import Scenario
from abm.scenario.parameter import (
    Probability,
    Section,
    Whole,
    chance,
    chance_list,
    number,
    parameter,
)

_NOTE = "published: the Vega appendices, note to Table A2"
_ANIMALS_PER_LIFE = 6.0


def _by_history(late: list[float], early: list[float]) -> list[tuple[float, float]]:
    # The table has three histories, and the variant uses only the first two.
    return [(few, many) for few, many in (late, early, early)]


class VegaSiring(Siring):
    """This adds the variant by age at first reproduction, and the calves of each state."""

    by: Literal["last_year", "first_reproduction"] = parameter(
        "last_year", "What siring from age 3 depends on: Table A2a or A2b.", TABLE_A2A
    )
    early_age_3: list[Probability] = chance_list(
        [0.27, 0.53], "The chances of 1-2 and of 3 or more at age 3, having sired at 2.", TABLE_A2B
    )
    early_older: list[Probability] = chance_list([0.31, 0.66], "The same at 4 and over.", TABLE_A2B)
    late_age_3: list[Probability] = chance_list(
        [0.46, 0.08], "At 3, not having sired at 2.", TABLE_A2B
    )
    late_older: list[Probability] = chance_list([0.37, 0.46], "The same at 4 and over.", TABLE_A2B)
    two_calves: float = chance(0.35, "The share of state 1-2 with two.")
    beyond_three: float = number(1.5, "State 3 or more has 3 + Poisson(this) calves.", 0, 100)

    def chances(self) -> list[list[tuple[float, float]]]:
        """Give the chances of 1-2 calves and of 3 or more, by age (2, 3, older) and history.

        Under the variant, the history is 1 for a bull that sired at 2, and otherwise 0.
        """
        age_2, age_3, older = super().chances()
        if self.by == "first_reproduction":
            age_3 = _by_history(self.late_age_3, self.early_age_3)
            older = _by_history(self.late_older, self.early_older)
        return [age_2, age_3, older]

    @model_validator(mode="after")
    def _variant_at_most_one(self) -> Self:
        for name in ("early_age_3", "early_older", "late_age_3", "late_older"):
            if sum(getattr(self, name)) > 1 + 1e-9:
                raise ValueError(f"{name} sums to more than 1")
        return self


class Hunting(Section):
    """A male may be shot in the autumn before each birthday, just after that year's rut."""

    calves: float = chance(0.45, "The chance that a calf is shot.", TABLE_A2A)
    age_2: list[Probability] = chance_list(
        [0.52, 0.31, 0.22], f"At 1.5 years, {BY_STATE} in that rut.", TABLE_A2A
    )
    age_3: list[Probability] = chance_list([0.49, 0.40, 0.33], "The same at 2.5 years.", TABLE_A2A)
    older: list[Probability] = chance_list(
        [0.57, 0.24, 0.13], "The same from 3.5 years.", TABLE_A2A
    )


class Males(Section):
    """These are the males' births and natural deaths."""

    born: Whole = number(50, "Male calves that reach the hunt each year.", 0, 10**15)
    natural_death: list[Probability] = chance_list(
        [0.06, 0.0, 0.02, 0.0, 0.01],
        "The chance of dying in the year before age 1, 2, 3, 4, and 5 or over.",
        _NOTE,
    )


class VegaScenario(Scenario):
    """Cohorts of males are each followed from birth to death."""

    model: Literal["vega"] = parameter("vega", "The model that these parameters are for.")
    males: Males = Field(default_factory=Males)
    hunting: Hunting = Field(default_factory=Hunting)
    siring: VegaSiring = Field(default_factory=VegaSiring)

    def idle(self) -> dict[str, str]:
        """Add the keys of the table that `siring.by` does not choose."""
        used = {epoch.siring.by for epoch in self.epochs()}
        tables = {"last_year": ("age_3_", "older_"), "first_reproduction": ("early_", "late_")}
        return super().idle() | {
            f"siring.{start}": f'siring.by is not "{by}"'
            for by, starts in tables.items()
            for start in starts
            if by not in used
        }

    def largest_population(self) -> tuple[float, str]:
        """Count every male ever born, since a recorded life takes the room of several animals."""
        most_born = max(epoch.males.born for epoch in self.epochs())
        return _ANIMALS_PER_LIFE * most_born * (self.years + 1), "males.born"
