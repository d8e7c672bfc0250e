"""Read a scenario and one of its keys as a contest between residents and mutants."""

from collections.abc import Mapping
from typing import Any

from abm.errors import InputError
from abm.models.core.catalogue import predict
from abm.models.core.loading import load_scenario
from abm.models.core.theory import Prediction
from abm.scenario.base import Scenario
from abm.scenario.checking import dotted
from abm.text import first_few, nearest
from analytic.theory.lifecycle.evolution.contest import Climate, Contest
from analytic.theory.lifecycle.evolution.keys import why_not_of_a_mutant
from analytic.theory.lifecycle.evolution.residents import Residents
from analytic.theory.lifecycle.states import Settings


class Question:
    """This asks what becomes of mutants in one key, between two of its values."""

    def __init__(self, scenario: Scenario, key: str, low: float, high: float, seed: int) -> None:
        self.key, self.low, self.high = key, low, high
        self._prediction: Prediction[Any] = predict(scenario)
        given = self._prediction.to_invade()
        if key.partition(".")[0] not in given.settings or not scenario.definition_of(key):
            load_scenario(scenario, {key: low})  # This names a misspelt key, and a near one.
        if reason := why_not_of_a_mutant(key, given.settings):
            raise InputError(
                f"{key} has no meaning for a mutant, since {reason}. {_hint(given.settings)}"
            )
        _check_name(key, given.settings)
        self.last_year = scenario.at(scenario.years)
        self._ends = self._checked(low), self._checked(high)
        climate = Climate(given.usual_weather, given.record, seed)
        self.contest = Contest(self._settings_at, low, climate)
        self.limits = given.limits + self._limits(given.settings)
        self._choice = self._choice_of_migration(given.settings)

    def _checked(self, value: float) -> dict[str, Any]:
        scenario = load_scenario(self.last_year, {"schedule": [], self.key: value})
        prediction: Prediction[Any] = predict(scenario)
        return prediction.to_invade().settings

    def _settings_at(self, value: float) -> Settings:
        share = (value - self.low) / (self.high - self.low) if self.high != self.low else 0.0
        settings: Settings = _between(*self._ends, share)
        return settings

    def _limits(self, settings: Settings) -> list[str]:
        notes = [f"{note}." for note in self.contest.first.approximations()]
        if any(
            choice["rule"] == "ideal_free" or "advantage" in choice["effects"]
            for choice in settings["choice"].values()
        ):
            notes.append(
                "Where animals weigh up their tactics, a mutant goes by the residents' rates, "
                "and not by its own."
            )
        if self.contest.first.states.locus:
            notes.append(
                f"The locus {self.contest.first.states.locus} is held at the founders' frequency."
            )
        if len(settings["tactics"]) > 1 and self._prediction.migrants[0] not in settings["tactics"]:
            notes.append(
                "There is no migrant share, since all the tactics use several ranges, or none does."
            )
        if "male_share" in self.key.split("."):
            notes.append(
                "A mutant's line runs from mother to daughter, so sons add nothing to it. "
                "That is not how a sex ratio evolves under genes that both parents pass on."
            )
        return notes

    def _choice_of_migration(self, settings: Settings) -> tuple[str, str] | None:
        """Give the census columns of the one choice that the key is about, if there is one."""
        choices = {name.partition(":")[2]: both for name, both in self._prediction.choices.items()}
        kind, name = self.key.split(".")[:2]
        if kind == "choice" and name in choices:
            return choices[name]
        feeling = [
            choice
            for choice in choices
            if any(name in term.split(":") for term in settings["choice"][choice]["effects"])
        ]
        candidates = feeling or list(choices)
        return choices[candidates[0]] if len(candidates) == 1 else None

    def share_at_census(self, residents: Residents) -> float | None:
        """Give the share of all the residents that have a migratory tactic at the census."""
        census, migrants = residents.census, self._prediction.migrants
        if migrants[0] not in census:
            return None
        return sum(census[name] for name in migrants) / census["total"]

    def migrant_share(self, residents: Residents) -> float | None:
        """Give the share of the choosers that choose to migrate, or else that at the census."""
        if self._choice and residents.census.get(self._choice[1]):
            migrants, choosers = (residents.census[name] for name in self._choice)
            return min(max(migrants / choosers, 0.0), 1.0)
        return self.share_at_census(residents)


def _check_name(key: str, settings: Settings) -> None:
    """Refuse a misspelt name, which would otherwise make a new trait or event."""
    kind, name, *rest = key.split(".")
    if name not in settings[kind]:
        near = nearest(name, settings[kind])
        hint = (
            f": did you mean {'.'.join([kind, near, *rest])}?" if near else f". {_hint(settings)}"
        )
        raise InputError(f"the scenario has no {kind}.{name}{hint}")


def _between(low: Any, high: Any, share: float) -> Any:
    """Give settings that lie this share of the way from some to others of the same layout."""
    if isinstance(low, Mapping):
        return {key: _between(low[key], high[key], share) for key in low}
    if isinstance(low, list):
        return [_between(one, other, share) for one, other in zip(low, high, strict=True)]
    if isinstance(low, int | float) and low != high:
        return low * (1 - share) + high * share
    return low


def _hint(settings: Settings) -> str:
    keys = [f"traits.{name}.mean" for name in settings["traits"]]
    switches = {name: {"switch": own.get("switch", {})} for name, own in settings["choice"].items()}
    keys += [key for key, x in dotted({"choice": switches}).items() if isinstance(x, float)]
    if keys:
        return f"Try {first_few(keys, 3)}"
    return (
        "For a strategy of migration, give the scenario a trait and a choice, as "
        "`partmig init crowded-winters` shows"
    )
