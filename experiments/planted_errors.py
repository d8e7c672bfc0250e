"""How small an error in the agents does `partmig validate` catch?

    python -m experiments.planted_errors [--brief] [MODEL [KEY_BEGINNING...]]

Each rate and effect is changed for the agents alone, while the theory keeps the right value. It is
set to zero, reversed, and made smaller by steps. Only the short comparisons that are listed here
are run, so the whole suite can only do better. The table is the one in docs/planted_errors.md.
`--brief` takes far less time: it tries only zero, the reverse, and 2% in each rate.
"""

import bisect
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.models.core.loading import load_scenario
from abm.runs.validation import on_all_cores, simulate
from abm.scenario.checking import dotted
from analytic.convergence import (
    Check,
    carried,
    closed_forms,
    heterogeneity,
    lifecycle,
    management,
    moose,
    noise,
    processes,
    sampling,
    shags,
    validate,
)
from analytic.convergence.bench import Settings
from analytic.convergence.suite import MOST_CHECKS, Compare

STEPS = 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5
_MOOSE = "lowland. highland. life. predation. condition. siring. migration. barrier. harvest."
_EVENTS = "choice. births. survival. hunt."
_MANAGED = _EVENTS + " removal. release. survey. schedule. traits."
_SPREADS = "births.calving.sd survival.winter.sd hunt.permits.success_sd hunt.poaching.sd"
_ERRORS = "survey.air.cv survey.air.autocorrelation survey.ground.cv"
_CARRIED = "states. stocks. change. loci. variables."
WHERE: list[tuple[Compare, str, str]] = [
    (processes.ricker_processes, "ricker", "lowland. highland. barrier. harvest. migration."),
    (noise.stationary_variance, "ricker", "environment."),
    (processes.tick_processes, "moose", "ticks. lowland.extra highland.extra siring.age_2"),
    (processes.moose_bulls, "moose", "siring.most_cows harvest.winter."),
    (processes.moose_processes, "moose", _MOOSE),
    (sampling.generated_weather, "moose", "weather.snow_days. weather.summer_rain."),
    (processes.vega_processes, "vega", "males. hunting. siring."),
    (sampling.shag_observer, "shag", "observer.ringed observer.det observer.summer"),
    (sampling.shag_observer, "shag", "migration.return_chance"),
    (sampling.shag_years, "shag", "climate.auto wreck.probability"),
    (shags.shag_success, "shag", "kinds.good.res kinds.good.late_m kinds.good.early_m"),
    (shags.shag_success, "shag", "kinds.poor.res kinds.poor.late_m kinds.poor.early_m"),
    (processes.shag_processes, "shag", "colony.nest colony.recruits migration. survival."),
    (processes.shag_processes, "shag", "breeding. wreck. kinds."),
    (moose.utah, "utah", "growth.process_sd"),
    (processes.utah_processes, "utah", "growth. harvest."),
    (sampling.utah_survey, "utah", "survey."),
    (
        lifecycle.lifecycle_processes,
        "lifecycle",
        _EVENTS + " start max_age ranges. counts. traits.",
    ),
    (management.lifecycle_management, "lifecycle", _MANAGED),
    (management.lifecycle_weather, "lifecycle", "weather. correlations."),
    (management.lifecycle_rates_that_vary, "lifecycle", _SPREADS),
    (management.lifecycle_chance, "lifecycle", _ERRORS),
    (management.lifecycle_fathers, "lifecycle", "mating."),
    (management.unknown_keys, "lifecycle", "unknown."),
    (heterogeneity.selection, "lifecycle", "correlations."),
    (closed_forms.mothers_and_young, "lifecycle", "hunt.cows. survival.winter.effects.orphan"),
    (closed_forms.weighing_tactics, "lifecycle", "choice.autumn."),
    (closed_forms.sib_mating, "lifecycle", "survival.inbred."),
    *((part, "lifecycle", _CARRIED) for part in carried.COMPARISONS),
]
"""A comparison, its model, and how the keys begin that it answers for. The first one counts."""
_NOT_RATES = (
    *("initial", "initial_load", "initial_ages", "cohort_size", "occasion", "_years", "_early"),
    *("_late", "first_return", "good.frequency", "poor.frequency", "max_age", "males.born"),
)
_RATES = {"rate", "switch", "litter", "male_share", "proportion", "success", "detection"}
_VERDICTS = {None: "", True: "caught", False: "MISSED"}


def _values(settings: Settings) -> dict[str, Any]:
    """Give a scenario's values by dotted key, with each entry of its schedule."""
    entries = {str(place): entry for place, entry in enumerate(settings["schedule"])}
    return dotted(settings | {"schedule": entries})


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_scaled(entry, factor) for entry in value]
    return round(value * factor) if isinstance(value, int) else value * factor


def distorted(key: str, factor: float, settings: Settings) -> pd.DataFrame:
    """The census with one wrong value, handed over as if the scenario were the right one."""
    wanted = {name: True for name in ("individuals",) if name in settings}
    right = wrong = load_scenario({k: x for k, x in settings.items() if k not in wanted})
    if value := _values(right.settings()).get(key):
        changed = _scaled(value, factor)
        if key.endswith(".litter"):  # The chances must still sum to 1.
            changed[0] = 1 - sum(changed[1:])
        wrong = load_scenario(right, {key: changed})
    census = simulate(wrong.settings() | wanted)
    census.attrs["settings"] = right.settings()
    return census


def is_caught(part: Compare, key: str, factor: float, *, quick: bool) -> bool | None:
    """`None` if no scenario can have the wrong value."""
    try:
        found = validate(partial(distorted, key, factor), quick=quick, suite=[part])
    except InputError:
        return None
    return not all(Check.judge("", e, MOST_CHECKS).passed for c in found for e in c.estimates)


def keys(only: str = "") -> Iterator[tuple[Compare, str, str]]:
    """Each key that is other than zero in its comparison, with that comparison and its model.

    `only` names the one model that is wanted.
    """
    done = set()
    for part, model, beginnings in WHERE:
        if only not in ("", model):
            continue
        used: dict[str, Any] = {}

        def noting(settings: Settings, used: dict[str, Any] = used) -> pd.DataFrame:
            census = simulate(settings)
            used |= {key: x for key, x in _values(census.attrs["settings"]).items() if x}
            return census

        validate(noting, quick=True, suite=[part])
        for key, value in used.items():
            first = value[0] if isinstance(value, list) else value
            is_rate = not isinstance(first, str | bool) and value != [1.0]
            is_rate &= model == "lifecycle" or not key.endswith(_NOT_RATES)
            if is_rate and key.startswith(tuple(beginnings.split())) and (model, key) not in done:
                done.add((model, key))
                yield part, model, key


def measure(job: tuple[Compare, str, str], *, brief: bool) -> dict[str, Any]:
    """One row of the table."""
    part, model, key = job
    row: dict[str, Any] = {"model": model, "key": key}
    for name, factor in (("missing", 0), ("reversed", -1)):
        row[name] = _VERDICTS[is_caught(part, key, factor, quick=True)]
    if brief and _RATES & set(key.split(".")[2:3]):
        row["2%"] = _VERDICTS[is_caught(part, key, 0.98, quick=False)]
    for name in () if brief else ("quick", "full"):

        def catches(step: float, quick: bool = name == "quick") -> bool:
            return bool(is_caught(part, key, 1 - step, quick=quick))

        place = bisect.bisect_left(STEPS, True, key=catches)
        row[name] = f"{STEPS[place]:.1%}".replace(".0", "") if place < len(STEPS) else "more"
    print(*row.values(), file=sys.stderr, flush=True)
    return row


def main(model: str = "", *beginnings: str, brief: bool = False) -> None:
    """Print, for each model and smallest error, the keys."""
    jobs = [job for job in keys(model) if job[2].startswith(beginnings or "")]
    table = pd.DataFrame(on_all_cores(partial(measure, brief=brief), jobs))
    if brief:
        missed = table.loc[(table == "MISSED").any(axis=1), "key"]
        print(f"Of {len(table)} keys, an error was missed in {len(missed)}: {', '.join(missed)}")
        return
    print("| model | the full suite catches | keys, with what `--quick` catches |\n|---|---|---|")
    table["order"] = table["full"].str.strip("%").replace("more", "100").astype(float)
    table["model"] = pd.Categorical(table["model"], table["model"].unique())
    for (name, _), rows in table.groupby(["model", "order"], observed=True):
        listed = ", ".join(f"`{row.key}` {row.quick}" for row in rows.itertuples())
        print(f"| `{name}` | {rows['full'].iloc[0]} | {listed} |")
    missed = table[(table[["missing", "reversed"]] == "MISSED").any(axis=1)]
    print(f"Of {len(table)} keys, --quick missed a missing or reversed value in {len(missed)}.")


if __name__ == "__main__":
    main(*(each for each in sys.argv[1:] if each != "--brief"), brief="--brief" in sys.argv)
