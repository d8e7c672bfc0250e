"""These are the parameters of winter ticks, and of what they do to moose."""

from typing import Any

from abm.scenario.parameter import Section, Whole, chance, number

_LOADS = "calibrated: to a mean load near the 32,527 of Samuel and Welch 1991"
_OUTBREAKS = (
    "calibrated: to about 70% calf mortality at 47,000 ticks and about 30% between outbreaks, in a "
    "news report of the New Hampshire and Maine study"
)
_SETTING = "assumed: a setting of the IxPopDyMod model, not a measurement"


def _load(default: float, meaning: str, source: str) -> Any:
    return number(default, meaning, 1, 10**15, source)


class Ticks(Section):
    """The ticks have one generation a year, on one host."""

    initial_load: float = number(
        0.0,
        "Mean ticks on a moose in year 0. With none, there are no ticks.",
        0,
        10_000_000,
        known=[(30_000, _LOADS)],
    )
    cohort_size: Whole = number(30_000, "The most ticks in one agent on a host.", 1, 10**9)
    aggregation: float = number(
        0.35, "CV of the hosts' lognormal exposure to larvae.", 0, 3, _OUTBREAKS
    )
    searching: float = number(
        0.029, "A larva finds a host with chance 1 - exp(-this * moose / capacity).", 0, 100, _LOADS
    )
    engorging: float = chance(0.5, "A tick's chance of escaping a lightly loaded host's grooming.")
    grooming_load: float = _load(40_000, "The load at which that chance is halved.", _LOADS)
    late_survival: float = chance(0.7, "Multiplies that chance for ticks that drop late.")
    late_snow: float = chance(0.8, "Multiplies the chance of landing on snow for those ticks.")
    death_on_snow: float = chance(
        0.89, "The chance that a female dies if she lands on snow.", _SETTING
    )
    death_off_snow: float = chance(0.36, "The same on bare ground.", _SETTING)
    eggs: Whole = number(
        4000,
        "Eggs that a female lays.",
        0,
        100_000,
        "assumed: the middle of Addison and Smith 1981's range",
    )
    hatching: float = chance(0.6, "The chance that an egg becomes a questing larva.")
    mean: float = number(
        -0.5, "The founders' mean liability. Above 0, a cohort drops late.", -1000, 1000
    )
    heritability: float = chance(0.2, "The genetic share of that liability's variance of 1.")
    calf_lethal_load: float = _load(
        35_000,
        "A calf's survival is multiplied by 0.5 ^ ((load / this) ^ lethal_power).",
        _OUTBREAKS,
    )
    adult_lethal_load: float = _load(120_000, "The same for older moose.", "assumed")
    lethal_power: float = number(
        4.0, "How steeply the risk rises with the load.", 1, 10, _OUTBREAKS
    )
    condition_load: float = _load(
        105_000,
        "The load that costs a whole unit of condition.",
        "calibrated: to calving under 60% and twinning under 5% in outbreaks "
        "(Ellingwood et al. 2020)",
    )
