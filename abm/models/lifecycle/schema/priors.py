"""Read the table `unknown`, which gives a prior to each key that is not known exactly."""

import difflib
import math
from collections.abc import Iterator
from typing import NamedTuple

from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.tables.fields import LARGEST
from abm.models.lifecycle.tables.variation import is_too_wide, varying
from abm.scenario.checking import dotted

Form = dict[str, float]
"""This is a prior as a user writes it, with either `sd`, or `low` and `high`."""
_FORMS = ({"sd"}, {"low", "high"})


class Prior(NamedTuple):
    """A value is made from centre + spread * a standard normal score, through the link."""

    link: str
    """This is plain, log or logit; or flat, for which the two numbers are the ends."""
    centre: float
    spread: float

    def at(self, score: float) -> float:
        """Give the value at a score."""
        if self.link == "flat":
            return self.centre + (self.spread - self.centre) * math.erfc(-score / 2**0.5) / 2
        linked = self.centre + self.spread * score
        if self.link == "logit":
            return (1 + math.tanh(linked / 2)) / 2
        return math.exp(linked) if self.link == "log" else linked


def priors(scenario: LifecycleKeys) -> dict[str, Prior]:
    """Give them by dotted key, or raise `ValueError`. A table's prior is one for each number."""
    found = {}
    for key, form in forms_in(scenario.unknown):
        for leaf, value in numbers_at(scenario, key, "the table unknown").items():
            low, high = bounds_of(scenario, leaf)
            if leaf == key or "low" in form or low < value < high:
                found[leaf] = _prior(f"unknown.{leaf}", form, value, low, high)
    return found


def forms_in(table: object, key: str = "") -> Iterator[tuple[str, Form]]:
    """Give each prior of the table `unknown` with its dotted key, or raise `ValueError`."""
    if isinstance(table, dict):
        holds_tables = all(isinstance(value, dict) for value in table.values())
        if holds_tables and (table or not key):
            for name, inner in table.items():
                yield from forms_in(inner, f"{key}.{name}" if key else name)
            return
        are_numbers = all(type(x) in (int, float) and abs(x) < LARGEST for x in table.values())
        if key and table.keys() in _FORMS and are_numbers:
            yield key, table
            return
    whole_key = f"unknown.{key}" if key else "unknown"
    raise ValueError(
        f"{whole_key} must give each key a prior, as in "
        "survival.winter.rate.calf = { sd = 0.05 } or { low = 0.6, high = 0.9 }"
    )


def numbers_at(scenario: LifecycleKeys, key: str, named_in: str) -> dict[str, float]:
    """Give the numbers that a key names, or raise `ValueError` if they cannot be uncertain."""
    try:
        values = dotted({key: scenario.value(key)})
    except AttributeError:
        numbers = [
            name
            for name, value in dotted(scenario.settings()).items()
            if type(value) is float and not name.startswith("unknown.")
        ]
        near = difflib.get_close_matches(key, numbers, 4, 0.5)
        hint = f"; it has {', '.join(near)}" if near else ""
        raise ValueError(
            f"{named_in} names {key}, but the scenario has no such number{hint}"
        ) from None
    is_own = key.partition(".")[0] not in ("unknown", "schedule", "fit")
    if not (is_own and values and all(type(value) is float for value in values.values())):
        raise ValueError(
            f"{named_in}: {key} must be a number that the scenario gives, and not a whole one"
        )
    return values


def bounds_of(scenario: LifecycleKeys, key: str) -> tuple[float, float]:
    """Give the least and the most that a number of the scenario may be."""
    path = key.split(".")
    if path[0] == "births" and path[2] == "rate" and scenario.births[path[1]].is_chance():
        return 0, 1
    if (definition := scenario.definition_of(key)) is None:
        raise ValueError(f"{key} is no parameter")
    return definition.bounds


def _prior(key: str, form: Form, value: float, low: float, high: float) -> Prior:
    if "low" in form:
        if not low <= form["low"] < form["high"] <= high:
            raise ValueError(f"{key} needs low below high, and both from {low:g} to {high:g}")
        return Prior("flat", form["low"], form["high"])
    if (sd := form["sd"]) <= 0:
        raise ValueError(f"{key}.sd must be above 0")
    if low < 0:
        return Prior("plain", value, sd)
    if not value or (high == 1 and is_too_wide(value, sd)):
        raise ValueError(
            f"{key}: a value of {value:g} cannot vary by {sd:g} and stay within its bounds: "
            "give a smaller sd, or low and high"
        )
    return Prior("logit" if high == 1 else "log", *varying(value, sd, high != 1))
