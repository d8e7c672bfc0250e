"""Gather what a builder has collected into the arrays of a `Program`, which the kernels read."""

import math
from collections.abc import Sequence

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.records import Record, as_array
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.compiling.columns import Column
from abm.models.lifecycle.compiling.storage import Need, Storage
from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.kernels import layout, records
from abm.models.lifecycle.kernels.instructions import Instruction, Stage
from abm.models.lifecycle.kernels.layout import Program, Records
from abm.models.lifecycle.kernels.records import NONE, CensusEntry, Options
from abm.models.lifecycle.outputs import Outputs
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.schema.weather_record import weather_on_record
from abm.models.lifecycle.variables.built_in import INBREEDING, ORPHAN, WITH_YOUNG
from abm.models.lifecycle.variables.covariances import genetic_mixing, weather_mixing
from abm.models.lifecycle.variables.states import labels_code

_CODES = {
    "tactic": layout.TACTIC_OF,
    "class": layout.CLASS_OF,
    "sex": layout.SEX_OF,
    "sex_and_class": layout.SEX_AND_CLASS_OF,
}


def program_of(
    scenario: LifecycleScenario, cycle: LifeCycle, builder: Builder, options: Records
) -> Program:
    """Give the arrays of one epoch of a scenario."""
    storage, variables, memo = builder.storage, cycle.variables, scenario.memo_of_run()
    census_entries = _census_entries(scenario, builder)
    memories = {name: builder.climates[name].autocorrelation for name in storage.weather}

    def array_of(kind: type, items: Sequence[Record]) -> Records:
        return cycle.memo.get(kind, lambda: as_array(kind, items), items)

    return Program(
        options=options,
        tables=np.array(builder.tables, np.float64).reshape(-1, builder.age.size),
        codes=np.array(builder.codes, np.int32),
        lists=np.array(builder.lists, np.float64),
        terms=array_of(records.Term, builder.terms),
        rates=array_of(records.Rate, builder.rates),
        foreseen=array_of(records.Foreseen, builder.foreseen),
        capacities=np.array([own.capacity or math.inf for own in cycle.ranges.values()], float),
        counters=np.array([as_array(records.Counter, row) for row in builder.counters]),
        stages=array_of(Stage, builder.stages),
        instructions=array_of(Instruction, builder.instructions),
        traits=array_of(records.TraitRecord, [builder.traits[name] for name in storage.traits]),
        genetics=memo.get(
            "genetics", lambda: genetic_mixing(variables, storage.heritable), variables
        ),
        climates=array_of(records.Climate, [builder.climates[name] for name in storage.weather]),
        mixing=memo.get("mixing", lambda: weather_mixing(variables, memories), variables, memories),
        on_record=memo.get("weather on record", lambda: _on_record(scenario)),
        feeds=array_of(records.Feed, builder.feeds),
        census_entries=array_of(CensusEntry, census_entries),
    )


def options_of(builder: Builder, *, watched: bool, reads_traits_of_young: bool) -> Records:
    """Give the options of a run. It is `watched` if anyone looks at more than the census."""
    storage = builder.storage
    needs = storage.needs_when(watched=watched)
    options = Options(
        sexes=len(builder.classes.sexes),
        tactics=len(builder.classes.tactics),
        to_males=builder.classes.shape[2] * len(builder.classes.tactics),
        keeps_ages=Need.AGES in needs,
        keeps_parents=Need.MOTHERS in needs,
        needs_fathers=Need.FATHERS in needs,
        mates_early=Need.EARLY_MATES in needs,
        inbreeding=storage.real.get(INBREEDING.name, NONE),
        with_young=storage.real.get(WITH_YOUNG.name, NONE),
        orphan=storage.real.get(ORPHAN.name, NONE),
        bit_calls=storage.bit_calls,
        reads_traits_of_young=reads_traits_of_young,
        alleles=storage.alleles,
    )
    return as_array(Options, [options])


def _on_record(scenario: LifecycleScenario) -> Floats:
    """Give each file's series, after a first year of mean weather that no lag reaches."""
    series = weather_on_record(scenario).values()
    if not series:
        return np.empty((0, 1))
    return np.array([np.append(values.mean() if values.size else 0, values) for values in series])


def _census_entries(scenario: LifecycleScenario, builder: Builder) -> list[CensusEntry]:
    """Give an entry for each source. One that fills several columns begins at the first."""
    codes = dict(_CODES)
    for name, labels in builder.classes.label_in_set.items():
        codes[labels_code(name)] = builder.add_codes(labels[builder.label_set])
    outputs, storage = scenario.outputs(), builder.storage
    return scenario.memo_of_run().get("census", lambda: _entries(outputs, storage, codes), codes)


def _entries(outputs: Outputs, storage: Storage, codes: dict[str, int]) -> list[CensusEntry]:
    entries: dict[tuple[int, int], CensusEntry] = {}
    for place, column in enumerate(outputs.columns.values()):
        if column.source != records.SUMMARY:
            read = _read_by(column, storage, codes)
            entries.setdefault((column.source, read), CensusEntry(column.source, read, place))
    return list(entries.values())


def _read_by(column: Column, storage: Storage, codes: dict[str, int]) -> int:
    """Give the place of what a column's source reads."""
    places = {
        records.ANIMALS: {"total": NONE},
        records.ANIMALS_BY_CODE: codes,
        records.YEAR_TOTAL: storage.year_totals,
        records.GENETIC_MOMENTS: {name: place for place, name in enumerate(storage.heritable)},
        records.MEAN: storage.real,
        records.CONDITION: storage.conditions,
        records.SURVEY_RESULT: storage.survey_results,
    }
    return places[column.source][column.of or column.name]
