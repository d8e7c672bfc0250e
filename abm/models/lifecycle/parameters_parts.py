"""The tables of a `lifecycle` scenario that go under names of the user's own."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from abm.scenario.parameter import Section, Whole, chance, number, parameter

_OWN = "assumed: set by the scenario"
_MOST, _DEEPEST = 10**15, 6
_LARGEST_LITTER = 1000


def _numbers(given: Any, depth: int = 0) -> Any:
    if isinstance(given, dict) and depth < _DEEPEST:
        return {name: _numbers(value, depth + 1) for name, value in given.items()}
    if type(given) in (int, float) and abs(given) <= _MOST:
        return float(given)
    raise ValueError(f"expected a number or a table of numbers, not {repr(given)[:60]}")


def _litters(given: Any, depth: int = 0) -> Any:
    if isinstance(given, dict) and depth < _DEEPEST:
        return {name: _litters(value, depth + 1) for name, value in given.items()}
    if given == "poisson" and not depth:
        return given
    is_list = isinstance(given, list) and 0 < len(given) <= _LARGEST_LITTER
    if not (is_list and all(type(x) in (int, float) and 0 <= x <= 1 for x in given)):
        raise ValueError(
            f'expected "poisson", or the chances of 1, 2 and more young as in [0.7, 0.3], '
            f"not {repr(given)[:60]}"
        )
    if not math.isclose(sum(given), 1, abs_tol=1e-6):
        raise ValueError(f"the chances of each litter size must sum to 1, not {sum(given):.7g}")
    return list(map(float, given))


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _absolute(given: Any) -> Any:
    return str(Path(given).expanduser().absolute()) if isinstance(given, str | Path) else given


Table = Annotated[Any, BeforeValidator(_numbers)]
"""A number, or tables of them by age class, sex, tactic or range."""
Tables = Annotated[dict[str, Any], BeforeValidator(_numbers)]
File = Annotated[str, BeforeValidator(_absolute)]
Names = Annotated[list[str], BeforeValidator(_as_list)]


def table(default: Any, meaning: str, low: float = 0, high: float = math.inf) -> Any:
    """A key that may hold a table, each of whose numbers lies between two bounds."""
    field = parameter(default, meaning, _OWN)
    field.json_schema_extra["reach"] = low, high
    return field


class Range(Section):
    """A place where animals spend a season."""

    capacity: float | None = parameter(
        None, "The number of animals at which `density` is 1.", _OWN, gt=0, le=_MOST
    )
    ceiling: float | None = number(
        None, "After a season's risks, animals above this number die at random.", 0, _MOST, _OWN
    )


class Regression(Section):
    """What a rate, a score or a weight depends on."""

    season: str | None = parameter(None, "When it happens. With one season it may be left out.")
    effects: Tables = table({}, "The coefficient of each variable, on the link's scale.", -math.inf)
    at: Tables = table(
        {},
        "The value of a variable at which it has no effect, alone or in a product. If absent, 0.",
        -math.inf,
    )


class Event(Regression):
    """One that has a rate."""

    link: Literal["logit", "log"] | None = parameter(
        None, "The scale on which effects add. If absent, logit; for a Poisson mean, log."
    )
    sd: Table | None = table(None, "The rate's standard deviation between years.")


class Survival(Event):
    """One cause of death."""

    rate: Table = table(..., "The chance of surviving this cause.", 0, 1)


class Births(Event):
    """One time of giving birth."""

    rate: Table = table(
        ..., "The chance that a female breeds; with a Poisson litter, her mean number of young."
    )
    litter: Annotated[Any, BeforeValidator(_litters)] = parameter(
        [1.0], 'The chances of 1, 2 and more young, or a table of such lists; or "poisson".', _OWN
    )
    male_share: Table | None = table(
        None, "The share of the young that are male. If absent, half.", 0, 1
    )
    young_tactic: str | None = parameter(
        None, "The tactic of the young. If absent, their mother's."
    )
    most_breeders: Table | None = table(None, "The most mothers that a range has room for.")


class Choice(Regression):
    """One time of choosing among tactics."""

    among: Names = parameter([], "The tactics to choose among. If absent, all.")
    rule: Literal["threshold", "ideal_free", "markov"] = parameter(
        ...,
        "threshold: by a score. ideal_free: so that no other tactic is better. markov: by chances "
        "of switching.",
        _OWN,
    )
    cuts: list[float] | None = parameter(
        None, "The rising scores above which each further tactic is taken. If absent, [0].", _OWN
    )
    switch: Tables | None = table(None, "From a tactic, to a tactic: the chance.", 0, 1)
    who: Names = parameter([], "The age classes or the sex that choose. If absent, all.")
    young_follow: bool = parameter(False, "Animals of age 0 go with their mothers.", _OWN)

    @field_validator("cuts", mode="before")
    @classmethod
    def _is_no_table(cls, given: Any) -> Any:
        if isinstance(given, dict):
            raise ValueError(
                "expected one list for all animals, such as [0]. To give classes their own "
                "thresholds, use at, as in at.urge = { female = -0.5, male = 0 }"
            )
        return given

    @field_validator("switch", mode="before")
    @classmethod
    def _is_a_table(cls, given: Any) -> Any:
        if not isinstance(given, dict | None):
            raise ValueError(
                "expected the chances from each tactic to others, as in "
                "{ resident = { migrant = 0.1 }, migrant = { resident = 0.2 } }"
            )
        return given


class Count(Section):
    """A variable that counts some of the animals on a range."""

    of: Table = table(..., "The weight of each animal that is counted.")
    per: Table | None = table(None, "The weights of those to divide by. If absent, the capacity.")


class Weather(Section):
    """A variable that has one value a year for all animals."""

    mean: float | None = number(
        None, "Its mean in the first year. If absent, 0.", -_MOST, _MOST, _OWN
    )
    sd: float | None = number(None, "Its standard deviation between years.", 0, _MOST, _OWN)
    autocorrelation: float = number(0.0, "Its correlation with the year before.", -1, 1, _OWN)
    trend: float | None = number(None, "The change in its mean a year.", -_MOST, _MOST, _OWN)
    chance: float | None = chance(None, "It is 1 in this share of years, and otherwise 0.", _OWN)
    file: File | None = parameter(
        None, "A table with a column `year`, or one of NOAA's files, to read it from."
    )
    column: str | None = parameter(None, "Its column in that file. If absent, its own name.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = {
            name
            for name, value in self
            if value is not None and (value or name != "autocorrelation")
        }
        for source, others in (("file", {"column"}), ("chance", {"autocorrelation"})):
            if source in given and (extra := given - {source, *others}):
                hint = "; to change a chance over time, ramp it in the schedule"
                hint *= source == "chance" and "trend" in extra
                raise ValueError(f"{min(extra)} cannot be given together with {source}{hint}")
        if "column" in given and "file" not in given:
            raise ValueError("column needs a file")
        return self


class Trait(Section):
    """A value of each animal's own: mean + breeding value + permanent effect + yearly effect."""

    mean: float = number(0.0, "The founders' mean.", -1e6, 1e6, _OWN)
    genetic_variance: float = number(0.0, "Of the founders' breeding values.", 0, 1e12, _OWN)
    permanent_variance: float = number(0.0, "Of the effect that is kept for life.", 0, 1e12, _OWN)
    yearly_variance: float = number(0.0, "Of the effect that is drawn each year.", 0, 1e12, _OWN)


class Mating(Regression):
    """Who fathers the young."""

    season: str | None = parameter(None, "The season of the rut. If absent, that of the births.")
    weights: Table | None = table(None, "A male's weight as a father. If absent, 1 from age 1.")
    most_mates: Whole | None = number(None, "The most females that a male has.", 1, 10**9, _OWN)
    assortment: Tables = table({}, "The correlation between mates in one trait.", -1, 1)


class Founders(Section):
    """Known animals to start from, in place of `start`."""

    file: File | None = parameter(
        None, "A table of id, age, sex and tactic, with any dam and sire. Ancestors have no age."
    )
