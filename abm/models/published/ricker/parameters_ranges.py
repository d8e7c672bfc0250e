"""These are the parameters of one seasonal range, which can be given in two forms."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import ValidationError, model_validator

from abm.models.published.shared.parameters import TABLE_2
from abm.scenario.parameter import Section, Whole, number, parameter

_RATES = frozenset({"recruitment", "winter_mortality"})
_SHAPE = frozenset({"theta", "phi"})
_HIGHEST_RATE = 10
_MOST_ANIMALS = 10**15


def _rates(theta: float, phi: float) -> dict[str, float]:
    """Solve theta = exp(r) - exp(-phi r) by bisection. SciPy would slow every start-up."""
    low, high = 0.0, math.log1p(theta)
    while low < (middle := (low + high) / 2) < high:
        if math.expm1(middle) - math.expm1(-phi * middle) < theta:
            low = middle
        else:
            high = middle
    return {"recruitment": high, "winter_mortality": phi * high}


def _shape(recruitment: float, winter_mortality: float) -> dict[str, float]:
    return {
        "theta": math.expm1(recruitment) - math.expm1(-winter_mortality),
        "phi": winter_mortality / recruitment,
    }


def _recruitment(theta: float) -> Any:
    return parameter(
        _rates(theta, 0.5)["recruitment"],
        "r: log summer growth on an empty range.",
        f"{TABLE_2}, solved from theta {theta} and phi 0.5",
        gt=0,
        le=_HIGHEST_RATE,
    )


def _winter_mortality(theta: float) -> Any:
    return number(
        _rates(theta, 0.5)["winter_mortality"],
        "mu: an animal survives the winter here with probability exp(-mu).",
        0,
        _HIGHEST_RATE,
        f"{TABLE_2}, solved from theta {theta} and phi 0.5",
    )


class _OtherForms(Section):
    theta: float | None = parameter(
        None, "Seasonality, exp(r) - exp(-mu). With phi, replaces r and mu.", gt=0, le=20_000
    )
    phi: float | None = parameter(
        None, "mu / r; from 1 up, nobody can live here all year. With theta.", ge=0, le=1000
    )
    initial_share: float | None = parameter(
        None, "Replaces `initial`, as a share of capacity. With neither, it is 0.01.", ge=0, le=1000
    )


class Range(Section):
    """This is one range of the Ricker landscape. The defaults are the paper's lowland."""

    recruitment: float = _recruitment(0.5)
    winter_mortality: float = _winter_mortality(0.5)
    capacity: float = number(
        10_000, "K': the number of animals at which summer growth is 1.", 1, _MOST_ANIMALS
    )
    initial: Whole = number(
        100,
        "Animals that winter here at the start.",
        0,
        _MOST_ANIMALS,
        "assumed: by default 1% of capacity, as in Van Moorter et al. 2020",
    )

    other_forms: ClassVar[type[Section] | None] = _OtherForms

    @property
    def theta(self) -> float:
        """Give the seasonality (Eq. 4)."""
        return _shape(self.recruitment, self.winter_mortality)["theta"]

    @property
    def phi(self) -> float:
        """Give winter mortality over recruitment (Eq. 2)."""
        return _shape(self.recruitment, self.winter_mortality)["phi"]

    @model_validator(mode="before")
    @classmethod
    def _from_other_forms(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {key: value for key, value in given.items() if key not in _OtherForms.model_fields}
        other = _OtherForms.model_validate(
            {key: value for key, value in given.items() if key not in fields}
        )
        if shape := other.model_dump(include=set(_SHAPE), exclude_none=True):
            if _RATES & given.keys():
                raise ValueError(
                    "give either recruitment and winter_mortality, or theta and phi: "
                    "the two pairs cannot be mixed"
                )
            default = _shape(**{name: cls.model_fields[name].default for name in _RATES})
            fields |= _rates(**(default | shape))
            if fields["winter_mortality"] > _HIGHEST_RATE:
                raise ValueError(f"theta and phi give a winter_mortality above {_HIGHEST_RATE}")
        if "initial" in given:
            if other.initial_share is not None:
                raise ValueError("give either initial or initial_share, not both")
            return fields
        share = 0.01 if other.initial_share is None else other.initial_share
        capacity = given.get("capacity", cls.model_fields["capacity"].default)
        if type(capacity) in (int, float) and 1 <= capacity <= _MOST_ANIMALS:
            fewest = 1 if share > 0 else 0
            fields["initial"] = max(round(share * capacity), fewest)
        return fields

    @classmethod
    def make_way(cls, given: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """Drop the given keys that `changes` gives in another form.

        A change to one of a pair keeps the other of that pair, so a new phi leaves theta as it was.
        """
        if {"initial", "initial_share"} & changes.keys():
            given = {
                key: value
                for key, value in given.items()
                if key not in ("initial", "initial_share")
            }
        for old, new in ((_RATES, _SHAPE), (_SHAPE, _RATES)):
            if old & given.keys() and new & changes.keys() and not old & changes.keys():
                try:
                    before = cls.model_validate({key: given[key] for key in old & given.keys()})
                except ValidationError:
                    return given  # The check of the whole scenario will name the fault.
                kept = {key: value for key, value in given.items() if key not in old}
                return kept | {name: getattr(before, name) for name in new}
        return given


class Highland(Range):
    """The highland has the better summer and the harder winter."""

    recruitment: float = _recruitment(0.7)
    winter_mortality: float = _winter_mortality(0.7)
