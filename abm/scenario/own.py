"""A scenario holds a user's own parameters in the table `own`."""

import math
from collections.abc import Sequence
from inspect import getattr_static
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, create_model

from abm.errors import InputError
from abm.scenario.base import OWN, Scenario
from abm.scenario.checking import check
from abm.scenario.parameter import Section, Whole, parameter


class Parameter:
    """This declares a key of the table `own` on a model: `risk = Parameter(0.02, "Chance of ...")`.

    On a model it reads as the value in force that year.

    Args:
        default: This is a number, a list of numbers, true or false, or text.
        meaning: This says what the parameter is, with its unit.
        low: No lower value is allowed.
        high: No higher value is allowed.
        source: This begins with published, calibrated, fitted or assumed.
        choices: Only these texts are allowed.
        whole: If true, only whole numbers are allowed. That is the rule if the default is written
            as one, unless the bounds are those of a chance.
        at_start: If true, it is read only in year 0, so a schedule that changes it is refused.
    """

    def __init__(
        self,
        default: Any,
        meaning: str = "",
        *,
        low: float | None = None,
        high: float | None = None,
        source: str = "assumed",
        choices: Sequence[str] = (),
        whole: bool | None = None,
        at_start: bool = False,
    ) -> None:
        if hasattr(default, "tolist"):
            default = default.tolist()
        if isinstance(default, tuple):
            default = list(default)
        ends = {"ge": low, "le": high}
        bounds: Any = {
            sign: end for sign, end in ends.items() if end is not None and math.isfinite(end)
        }
        if whole is None:
            whole = type(default) is int and not _are_those_of_a_chance(bounds)
        kind: Any = Whole if whole else float
        if isinstance(default, bool | str):
            if bounds:
                raise InputError(f"low and high are for numbers, not {default!r}")
            kind = Literal[tuple(choices)] if choices else type(default)
        elif choices:
            raise InputError(f"choices are for text, not {default!r}")
        elif isinstance(default, list):
            size = {"min_length": len(default), "max_length": len(default)}
            kind, bounds = list[Annotated[kind, Field(**bounds)]], size
        trial = create_model("Trial", __base__=Section, default=(kind, parameter(0, "", **bounds)))
        self._default = check(trial, {"default": default}).default  # type: ignore[attr-defined]
        self._kind, self._bounds = kind, bounds
        self._meaning, self._source = str(meaning), str(source)
        self._at_start = at_start
        self._name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type) -> Any:
        return self if model is None else getattr(model.parameters.own, self._name)

    def __set__(self, model: Any, value: Any) -> None:
        raise InputError(
            f"{self._name} is a parameter, so only the scenario can set it, as own.{self._name}. "
            "If your code did not try to, partmig uses that name itself: choose another"
        )


def _are_those_of_a_chance(bounds: dict[str, float]) -> bool:
    return len(bounds) == 2 and bounds["le"] - bounds["ge"] <= 1


def parameters_of(kind: type) -> dict[str, Parameter]:
    """Give the parameters that a class inherits or declares, in the order of their declaration."""
    names = dict.fromkeys(name for base in kind.__mro__[::-1] for name in vars(base))
    members = {name: getattr_static(kind, name, None) for name in names}
    return {name: item for name, item in members.items() if isinstance(item, Parameter)}


def with_own_table(base: type[Scenario], model: str, owner: type, *, named: bool) -> type[Scenario]:
    """Make the class of the scenarios that a user's class runs."""
    declared, name = parameters_of(owner), owner.__name__
    fields: dict[str, Any] = {
        "model": (Literal[model], parameter(model, "The model that these parameters are for."))
    }
    if named:
        fields["model_class"] = str, parameter(name, "The class that runs them, given as --model.")
    if declared:
        keys: Any = {
            key: (own._kind, parameter(own._default, own._meaning, own._source, **own._bounds))
            for key, own in declared.items()
        }
        table = create_model("Own", __base__=Section, **keys)
        fields[OWN] = table, Field(default_factory=table)
    kind: type[Scenario] = create_model(f"{name}Scenario", __base__=base, **fields)
    kind.set_at_start += tuple(f"{OWN}.{key}" for key, own in declared.items() if own._at_start)
    return kind


class _AnyTable(Section):
    model_config = ConfigDict(extra="allow")


def without_the_class(base: type[Scenario]) -> type[Scenario]:
    """Make a class for a stored scenario whose own is not at hand. It can be read, but not run."""
    fields: dict[str, Any] = {
        "model": (str, parameter(..., "")),
        "model_class": (str | None, parameter(None, "")),
        OWN: (_AnyTable, Field(default_factory=_AnyTable)),
    }
    kind: type[Scenario] = create_model("StoredScenario", __base__=base, **fields)
    return kind
