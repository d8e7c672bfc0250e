"""These parameters set the kinds of year for shags, and the order in which they come."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from abm.scenario.parameter import Section, chance, number, parameter

_TABLE_S8 = "published: Reid et al. 2020, Table S8C"
_TABLE_1A = "calibrated: to Reid et al. 2020, Table 1A"


def _frequency(default: Any) -> Any:
    return chance(default, "Share of years of this kind, when they are drawn.")


def _shift(default: float, when: str, source: str) -> Any:
    return number(default, f"Rise in everyone's liability in {when} autumn.", -1000, 1000, source)


def _success(log_mean: float, bird: str, year: int) -> Any:
    meaning = f"Mean chicks fledged by a breeding {bird} aged 3-4."
    return number(math.exp(log_mean), meaning, 0, 4, f"{_TABLE_S8}, {year}")


class Kind(Section):
    """This is a kind of year. One that a user adds is like 2017-18 unless it says otherwise."""

    frequency: float = _frequency(...)
    early_shift: float = _shift(0.0, "early", "assumed: 2017-18 is the baseline")
    late_shift: float = _shift(0.0, "late", "assumed: 2017-18 is the baseline")
    resident_success: float = _success(0.06, "resident", 2018)
    late_migrant_success: float = _success(0.06 - 0.25, "late migrant", 2018)
    early_migrant_success: float = _success(0.06 - 0.87, "early migrant", 2018)

    @property
    def successes(self) -> tuple[float, float, float]:
        """Give the mean broods of residents, late migrants and early migrants."""
        return self.resident_success, self.late_migrant_success, self.early_migrant_success


class GoodYear(Kind):
    """This is 2017-18, when residents did best."""

    frequency: float = _frequency(0.5)


class PoorYear(Kind):
    """This is 2018-19, when more birds left, and late migrants did best."""

    frequency: float = _frequency(0.5)
    early_shift: float = _shift(0.208, "early", _TABLE_1A)
    late_shift: float = _shift(0.537, "late", _TABLE_1A)
    resident_success: float = _success(0.06 - 0.76, "resident", 2019)
    late_migrant_success: float = _success(0.06 - 0.25 - 0.76 + 0.92, "late migrant", 2019)
    early_migrant_success: float = _success(0.06 - 0.87 - 0.76 + 1.06, "early migrant", 2019)


class Kinds(Section):
    """These are the study's two years, and any others that a scenario names."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Kind] = Field(init=False)

    good: GoodYear = Field(default_factory=GoodYear)
    poor: PoorYear = Field(default_factory=PoorYear)

    @property
    def by_name(self) -> dict[str, Kind]:
        """Give the kinds by name: good, poor, and then the others in alphabetical order.

        Their order in a file therefore changes no draw.
        """
        others = dict(sorted(self.__pydantic_extra__.items()))
        return {"good": self.good, "poor": self.poor} | others

    @model_validator(mode="after")
    def _plain_names(self) -> Self:
        for name in self.by_name:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
                raise ValueError(
                    f"a kind's name is a letter, then letters, digits, _ or -: {name!r}"
                )
        return self


def _names(given: Any) -> Any:
    """Split text into names, so that a command line can say good,poor with no quotes."""
    return re.findall(r"[^\s,\[\]\"']+", given) if isinstance(given, str) else given


class Climate(Section):
    """This gives the order of the kinds of year."""

    sequence: Annotated[list[str], BeforeValidator(_names)] = parameter(
        [],
        "The kinds of year 0, 1, and so on, repeated as needed. If empty, they are drawn.",
        "assumed",
        known=[(["good", "good", "poor"], "published: Reid et al. 2020; year 0 is assumed")],
    )
    autocorrelation: float = number(0.0, "Correlation between successive drawn years.", -1, 1)

    def check(self, kinds: dict[str, Kind]) -> None:
        """Raise unless years can follow one another as asked."""
        for name in self.sequence:
            if name not in kinds:
                raise ValueError(
                    f"climate.sequence names the unknown kind of year {name!r}; "
                    f"the kinds are {', '.join(kinds)}"
                )
        total = sum(kind.frequency for kind in kinds.values())
        if not math.isclose(total, 1, abs_tol=1e-6):
            parts = " + ".join(f"kinds.{name}.frequency" for name in kinds)
            raise ValueError(f"{parts} must sum to 1, not {total:.7g}")
        rarest = min(kind.frequency for kind in kinds.values() if kind.frequency)
        if self.autocorrelation + (1 - self.autocorrelation) * rarest < -1e-12:
            raise ValueError(
                f"climate.autocorrelation must be at least {-rarest / (1 - rarest):.4g} "
                f"when a kind of year has frequency {rarest:.4g}"
            )
