"""Refuse a scenario whose names are not plain, or clash with each other or with its outputs."""

from collections import Counter
from collections.abc import Collection

from abm.models.lifecycle.compiling.columns import SHORTFALL_COLUMN
from abm.models.lifecycle.events.base import name_in
from abm.models.lifecycle.events.ceiling import CEILING_COLUMN, has_ceiling
from abm.models.lifecycle.kernels.records import SURVEY_RESULT
from abm.models.lifecycle.schema.keys import LifecycleKeys, event_kinds
from abm.models.lifecycle.tables.classes import OLDEST, SEXES

_MOST_ENTRIES = {"seasons": 52, "ages": OLDEST, "ranges": 1000, "tactics": 1000, "traits": 50}
_MOST_ENTRIES |= {"variables": 500, "change": 500}
_MOST_OF_OTHERS = 100
_LONGEST_NAME = 60
_OUTPUTS = (
    "replicate year total born point treatment shortfall mean_inbreeding yield migrant_share "
    "extinct extinction_year persistence males_per_female growth_rate equilibrium "
    "stable return_rate growth_by_tactic stable_structure elasticities reproductive_values "
    "generation_time minimum stochastic_growth yield_cv died_ceiling died_old_age"
)
_PARTS_OF_A_TRAIT = "mean", "genetic_variance", "breeding_value", "permanent_effect"
_OF_EVERY_ANIMAL = (
    "id mother father age sex tactic range model pos unique_id alive random rng remove step"
)
_PARTS_OF_LOCI = "frequency", "heterozygosity", "homozygous", "heterozygous"
_OF_THE_TABLE_OF_STATES = "animals age_class invasion sd"
_OF_THE_TABLE_OF_RATES = "season at_risk died mothers young counted"
_IS_AN_OUTPUT = "is the name of an output column"
_IS_AN_ANIMALS = "is a name that every animal has"
_NEVER_LAGGED = " states", ".labels", " loci", " stocks", " variables"
"""A name in these tables cannot be that of a weather's lag, which would win."""


def check_names(scenario: LifecycleKeys) -> None:
    """Raise `ValueError` unless each name is plain text that is used once."""
    tables = dict(scenario)
    for key in (*_MOST_ENTRIES, *event_kinds(), "counts", "weather", "states", "stocks", "loci"):
        check_plain(key, tables[key])
    for key, names in (_survey_columns(scenario) | _labels(scenario)).items():
        check_plain(key, names)
    if sorted(scenario.sexes) not in (list(SEXES[:1]), list(SEXES)):
        raise ValueError(
            f'sexes must be ["female"] or ["female", "male"], not {scenario.sexes[:5]}'
        )
    if twice := [name for name, count in Counter(scenario.seasons).items() if count > 1]:
        raise ValueError(f"seasons: the name {twice[0]} is used twice")

    outputs = _OUTPUTS.split()
    outputs += [f"{name}_{part}" for name in scenario.traits for part in _PARTS_OF_A_TRAIT]
    outputs += [f"{sex}_{name}" for sex in scenario.sexes for name in scenario.ages]
    _check_no_clash(scenario, outputs)


def check_columns_of_events(scenario: LifecycleKeys) -> None:
    """Raise `ValueError` if an event's census column has a name that is taken."""
    cycle, taken = scenario.life_cycle(), set()
    if has_ceiling(cycle):
        taken.add(CEILING_COLUMN.name)
    if scenario.max_age:
        taken.add("died_old_age")
    for key, event in cycle.events.items():
        for column in event.census_columns(name_in(key), cycle.classes):
            if column == SHORTFALL_COLUMN or column.source == SURVEY_RESULT:
                continue
            if column.name in taken:
                kind, _, name = key.partition(".")
                raise ValueError(f"{kind}: {name} clashes with the output column {column.name}")
            taken.add(column.name)
    _check_no_clash(scenario, taken)


def _survey_columns(scenario: LifecycleKeys) -> dict[str, Collection[str]]:
    return {f"survey.{name}.columns": survey.columns for name, survey in scenario.survey.items()}


def _labels(scenario: LifecycleKeys) -> dict[str, Collection[str]]:
    return {f"states.{name}.labels": state.labels or () for name, state in scenario.states.items()}


def check_plain(key: str, names: Collection[str]) -> None:
    """Raise `ValueError` if a key has too many names, or one that is not plain text."""
    if len(names) > (most := _MOST_ENTRIES.get(key, _MOST_OF_OTHERS)):
        raise ValueError(f"{key} has {len(names):,} entries, and the limit is {most:,}")
    for name in names:
        is_plain = name.isprintable() and name == name.strip() and not {".", ":"} & set(name)
        if not (is_plain and 0 < len(name) <= _LONGEST_NAME):
            raise ValueError(
                f"{key}: {name[:80]!r} cannot be a name, which has 1 to {_LONGEST_NAME} "
                "characters, no dot or colon, and no space at either end"
            )


def _check_no_clash(scenario: LifecycleKeys, outputs: Collection[str]) -> None:
    """Take the user's names in turn. Variables and traits have more names to keep clear of."""
    taken = dict.fromkeys(outputs, _IS_AN_OUTPUT)
    taken |= dict.fromkeys(SEXES, "is used twice, since it is the name of a sex")

    def take(key: str, names: Collection[str], hint: str = "") -> None:
        for name in names:
            if name in taken:
                raise ValueError(f"{key}: {name} {taken[name]}; choose another{hint}")
            taken[name] = f"is used twice, since it is also in {key}"

    take("ages", scenario.ages)
    take("tactics", scenario.tactics)
    take("ranges", scenario.ranges)
    for name, survey in scenario.survey.items():
        results = [column.name for column in survey.result_columns()]
        take(f"survey.{name}.columns", results, ", and give the file's own in headers")
    for name in scenario.possible_variables().built_in_names():
        taken.setdefault(name, "is the name of a built-in variable")
    take("counts", scenario.counts)
    take("weather", scenario.weather)
    for name in _OF_EVERY_ANIMAL.split():
        taken.setdefault(name, _IS_AN_ANIMALS)
    take("traits", scenario.traits)

    for name in _OF_THE_TABLE_OF_STATES.split():
        taken.setdefault(name, _IS_AN_OUTPUT)
    for name in _OF_THE_TABLE_OF_RATES.split():
        if name in scenario.states and scenario.states[name].labels:
            raise ValueError(f"states: {name} {_IS_AN_OUTPUT}; choose another")
    for name in ("age", "year"):
        taken[name] = "is the name of a built-in variable"
    take("states", scenario.states)
    for key, names in _labels(scenario).items():
        take(key, names)
    take("loci", scenario.loci)
    for key, names in _made_from_names(scenario).items():
        take(key, names, f" name than {key.partition('.')[2]}")
    # A stock or a variable is no column, and no attribute of an animal, under its own name.
    taken = {name: why for name, why in taken.items() if why not in (_IS_AN_OUTPUT, _IS_AN_ANIMALS)}
    take("stocks", scenario.stocks)
    take("variables", scenario.variables)
    for name, why in taken.items():
        of, _, lag = name.rpartition("_lag")
        if of in scenario.weather and lag.isdecimal() and why.endswith(_NEVER_LAGGED):
            raise ValueError(
                f"{name} is the name of weather.{of} in an earlier year; choose another"
            )


def _made_from_names(scenario: LifecycleKeys) -> dict[str, list[str]]:
    """Give the columns and variables that are named after each state, stock and set of loci."""
    made = {}
    for name, state in scenario.states.items():
        own = [] if state.labels else [f"{name}_mean", f"{name}_sd"]
        made[f"states.{name}"] = own + [f"mother_{each}" for each in state.labels or [name]]
    for name in scenario.stocks:
        made[f"stocks.{name}"] = [f"{name}_{place}" for place in scenario.ranges]
    for name in scenario.loci:
        made[f"loci.{name}"] = [f"{name}_{part}" for part in _PARTS_OF_LOCI]
    return made
