"""This treats the life of a male moose on Vega as a Markov chain, with calves as its rewards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analytic.theory.grid import Array

_AGES = 5
"""Rates are the same from the fifth year of life on."""
_NOT_YET, _AT_TWO, _LATER = range(3)
"""These say when a male first sired."""
_STATES_PER_AGE = 3 * 3
_STATES = _AGES * _STATES_PER_AGE


def siring_chances(siring: Mapping[str, Any]) -> Array:
    """Give each state's chance, by year of life (1 to 5) and last year's state (Table A2a)."""
    first = np.outer([1 - siring["age_2_many"], siring["age_2_many"]], [siring["age_2"]] * 3)
    later = [[siring[f"{age}_few"], siring[f"{age}_many"]] for age in ("age_3", "older", "older")]
    some = np.array([np.zeros((2, 3)), first, *later]).transpose(0, 2, 1)
    return np.concatenate([1 - some.sum(axis=2, keepdims=True), some], axis=2)


def _rut_transitions(siring: Mapping[str, Any]) -> Array:
    chances = siring_chances(siring)
    rut = np.zeros((_AGES, 3, 3, _AGES, 3, 3))
    for age, first, last in np.ndindex(_AGES, 3, 3):
        outcome = chances[age, last]
        if siring["by"] == "first_reproduction" and age >= 2:
            history = "early" if first == _AT_TWO else "late"
            age_class = "age_3" if age == 2 else "older"
            some = siring[f"{history}_{age_class}"]
            outcome = np.array([1 - sum(some), *some])
        for state in range(3):
            first_after = first
            if first == _NOT_YET and state > 0:
                first_after = _AT_TWO if age == 1 else _LATER
            rut[age, first, last, min(age + 1, _AGES - 1), first_after, state] = outcome[state]
    return rut.reshape(_STATES, _STATES)


@dataclass(frozen=True)
class MaleLife:
    """Each year of life brings the calf hunt, natural death, the rut and then the bull hunt.

    A male's state is his year of life, whether he first sired at 2, later or not yet, and his
    latest siring state. Arrays are over those 5 x 3 x 3 states, flattened.
    """

    reaches_rut: Array
    """This is the chance of living to the rut."""
    shot_as_calf: Array
    rut: Array
    """This is the chance of going from each state to each one after the rut, a year of life on."""
    shot_after_rut: Array
    calves: Array
    """These are the mean number of calves and their mean square, for each state after the rut."""

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Read the rates from a resolved `vega` scenario."""
        siring, hunting = settings["siring"], settings["hunting"]
        rut = _rut_transitions(siring)
        calf_hunt = np.array([hunting["calves"], 0, 0, 0, 0])
        reaches = (1 - calf_hunt) * (1 - np.array(settings["males"]["natural_death"]))
        shot = np.array([[0] * 3, [0] * 3, hunting["age_2"], hunting["age_3"], hunting["older"]])
        two, more = siring["two_calves"], siring["beyond_three"]
        calves = [[0, 1 + two, 3 + more], [0, 1 + 3 * two, (3 + more) ** 2 + more]]
        return cls(
            reaches_rut=np.repeat(reaches, _STATES_PER_AGE),
            shot_as_calf=np.repeat(calf_hunt, _STATES_PER_AGE),
            rut=rut,
            shot_after_rut=np.tile(shot, 3).ravel(),
            calves=np.tile(calves, _AGES * 3),
        )

    def longest_life(self, share: float = 1e-4, most: int = 100_000) -> int:
        """Give the years until only this share of a cohort is left, or `most` if that is sooner."""
        onward = self.reaches_rut[:, None] * self.rut * (1 - self.shot_after_rut)
        cohort, years = np.eye(len(onward))[0], 0
        while cohort.sum() > share and years < most:
            cohort, years = cohort @ onward, years + 1
        return years

    def lifetime(self) -> dict[str, float]:
        """Give the life expectancy and lifetime success of a calf that reaches the first hunt."""
        rut = self.reaches_rut[:, None] * self.rut
        onward = rut * (1 - self.shot_after_rut)
        if np.abs(np.linalg.eigvals(onward)).max() > 1 - 1e-9:
            raise ValueError("with these rates some males never die")
        visits = np.linalg.inv(np.eye(len(onward)) - onward)
        mean = visits @ rut @ self.calves[0]
        square = (visits @ (rut @ self.calves[1] + 2 * onward @ (self.calves[0] * mean)))[0]
        sired = np.tile(np.repeat([0, 1, 1], 3), _AGES)
        unproven = onward * (1 - sired)
        waiting = np.linalg.inv(np.eye(len(onward)) - unproven)
        ever, total_age = (waiting @ rut @ sired)[0], (waiting @ waiting @ rut @ sired)[0]
        return {
            "life_expectancy": float(visits[0].sum() - 0.5),  # Deaths fall halfway through a year.
            "lifetime_calves": float(mean[0]),
            "lifetime_variance": float(square - mean[0] ** 2),
            "opportunity_for_selection": float(square / mean[0] ** 2 - 1) if mean[0] else 0.0,
            "ever_sires": float(ever),
            "age_at_first_reproduction": float(total_age / ever) if ever else 0.0,
        }


def project_males(years: Sequence[MaleLife], born: Sequence[float]) -> dict[str, Array]:
    """Give the expected census of each year, starting from the first year's calves."""
    males, rows = np.zeros(len(years[0].rut)), []
    past: tuple[Any, ...] = (0.0, 0.0, 0.0)
    for life, calves in zip(years, born, strict=True):
        males[0] = calves
        bulls = males[_STATES_PER_AGE:].sum()
        rows.append((males.sum(), bulls, males[1::3].sum(), males[2::3].sum(), *past))
        rutted = (males * life.reaches_rut) @ life.rut
        calves_shot = males @ life.shot_as_calf
        died = males.sum() - calves_shot - rutted.sum()
        past = calves_shot + rutted @ life.shot_after_rut, died, rutted @ life.calves[0]
        males = rutted * (1 - life.shot_after_rut)
    names = (
        "total",
        "bulls",
        "sired_one_or_two",
        "sired_three_or_more",
        "shot",
        "died",
        "calves_sired",
    )
    return dict(zip(names, np.array(rows).T, strict=True))
