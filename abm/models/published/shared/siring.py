"""These are a bull's chances of siring calves, from the appendices on the moose of Vega."""

from typing import Any, Self

from pydantic import model_validator

from abm.scenario.parameter import Probability, Section, chance, chance_list

TABLE_A2A = "published: the Vega appendices, Table A2a"
TABLE_A2B = "published: the Vega appendices, Table A2b"
BY_STATE = "for a bull that sired none, 1-2, or 3 or more"


def _siring(few: list[float], many: list[float], age: str) -> tuple[Any, Any]:
    return (
        chance_list(
            few, f"The chance of siring 1-2 calves at {age}, {BY_STATE} a year before.", TABLE_A2A
        ),
        chance_list(many, "The same for 3 or more.", TABLE_A2A),
    )


_AGE_3 = _siring([0.19, 0.28, 0.35], [0.10, 0.38, 0.57], "age 3")
_OLDER = _siring([0.32, 0.35, 0.37], [0.17, 0.47, 0.61], "4 and over")


class Siring(Section):
    """These are the chances of each state. An age is the bull's when the calves are born."""

    age_2: float = chance(0.09, "The chance of siring any calf at age 2.", TABLE_A2A)
    age_2_many: float = chance(0.39, "The share of those with 3 or more.", TABLE_A2B)
    age_3_few: list[Probability] = _AGE_3[0]
    age_3_many: list[Probability] = _AGE_3[1]
    older_few: list[Probability] = _OLDER[0]
    older_many: list[Probability] = _OLDER[1]

    def chances(self) -> list[list[tuple[float, float]]]:
        """Give the chances of 1-2 calves and of 3 or more, by age (2, 3, older) and history."""
        first = self.age_2 * (1 - self.age_2_many), self.age_2 * self.age_2_many
        pairs = (self.age_3_few, self.age_3_many), (self.older_few, self.older_many)
        return [[first] * 3, *(list(zip(*pair, strict=True)) for pair in pairs)]

    @model_validator(mode="after")
    def _at_most_one(self) -> Self:
        for age, chances in zip(("age_2", "age_3", "older"), Siring.chances(self), strict=True):
            if max(map(sum, chances)) > 1 + 1e-9:
                raise ValueError(f"{age}_few and {age}_many sum to more than 1")
        return self
