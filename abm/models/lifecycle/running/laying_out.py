"""Work out a scenario's `Storage` from its plan, once for the whole run.

Saved models hold the conditions, the weather, the year totals and the survey results by place, so
their order is part of the format.
"""

import math

from abm.models.lifecycle.compiling.columns import SHORTFALL_COLUMN, Topic
from abm.models.lifecycle.compiling.storage import WHOLE_ROWS, Need, Storage
from abm.models.lifecycle.events.births import SEX_DRAW
from abm.models.lifecycle.kernels.layout import FIRST_BITS
from abm.models.lifecycle.kernels.records import YEAR_TOTAL, Span
from abm.models.lifecycle.outputs import BORN_COLUMN, OLD_AGE_COLUMN
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.plan import Plan
from abm.models.lifecycle.running import breakdown
from abm.models.lifecycle.variables.base import Owner
from abm.models.lifecycle.variables.traits import breeding_value, mates_value

FOUNDERS_TOTAL = ":start"
_FIRST_TOTALS = BORN_COLUMN.name, OLD_AGE_COLUMN.name, SHORTFALL_COLUMN.name, FOUNDERS_TOTAL
"""Every run has these, in the order that `kernels/layout.py` gives."""
_FIRST_TO_DRAW = "births", "survival", "choice"
_BYTES_IN_A_WORD, _WORDS_IN_A_CALL = 4, 2


def storage_of(scenario: LifecycleScenario) -> Storage:
    """Lay out the arrays for all the years of a run."""
    plan, outputs = scenario.plan(), scenario.outputs()
    variables = plan.variables_of(plan.epochs[0])
    heritable = scenario.heritable_traits()
    traits = list(dict.fromkeys([*heritable, *scenario.traits]))

    alleles = [row for name, loci in scenario.loci.items() for row in loci.allele_rows(name)]
    mates_alleles, labels = [f"{row}:mate" for row in alleles], list(plan.cycle.classes.labels)
    scratch = []
    if Need.EARLY_MATES not in plan.needs:
        scratch = [":mate", *map(mates_value, heritable), *mates_alleles]
    all_zeros = [breeding_value(name) for name in traits if name not in heritable]

    shared = [variable.name for variable in variables if variable.owner is not Owner.ANIMAL]
    on_file = [name for name, weather in scenario.weather.items() if weather.file]
    noises = [variable.name for variable in variables if variable.kind == "noise"]
    totals = [name for name, column in outputs.columns.items() if column.source == YEAR_TOTAL]
    for cycle in plan.epochs:
        for key, event in cycle.events.items():
            totals += event.hidden_totals(key, cycle)
    draw_bytes, draw_words, words = _places_in_the_draw_bits(scenario, traits)
    bit_calls = max(math.ceil(words / _WORDS_IN_A_CALL), 1)
    first_allele = FIRST_BITS + _WORDS_IN_A_CALL * bit_calls
    return Storage(
        whole=WHOLE_ROWS | _places([*alleles, *mates_alleles, *labels], first_allele),
        real=_places(_rows_of_animals(plan, precise=False)),
        states=_places(_rows_of_animals(plan, precise=True)),
        conditions=_places([":one", *shared]),
        weather=_places([*on_file, *scenario.weather, *noises]),
        year_totals=_places([*_FIRST_TOTALS, *totals]),
        survey_results=_places(outputs.names(Topic.SURVEYS)),
        census=_places(list(outputs.columns)),
        census_width=len(outputs.columns) + breakdown.width_of(plan.cycle),
        alleles=Span(first_allele, first_allele + len(alleles)),
        traits=traits,
        heritable=heritable,
        unkept={*scratch, *all_zeros, *labels},
        scratch=scratch,
        draw_bytes=draw_bytes,
        draw_words=draw_words,
        bit_calls=bit_calls,
        years_of_past_weather=1 + max(variable.lag for variable in variables),
        migrating=plan.cycle.classes.moves,
        needs=plan.needs,
    )


def _places(names: list[str], first: int = 0) -> dict[str, int]:
    return {name: place for place, name in enumerate(dict.fromkeys(names), first)}


def _rows_of_animals(plan: Plan, *, precise: bool) -> list[str]:
    rows = []
    for declarations in plan.declarations.values():
        for variable in declarations:
            is_own = variable.owner is Owner.ANIMAL and variable.kind != "age"
            if is_own and variable.is_precise == precise:
                rows += [variable.name, *variable.other_rows]
    return rows


def _places_in_the_draw_bits(
    scenario: LifecycleScenario, traits: list[str]
) -> tuple[dict[str, int], dict[str, int], int]:
    """Give each chance event a byte and each yearly effect a word, and count the words.

    The places go by names alone, so that the points of a sweep give an animal the same draws.
    """
    read = [name for name in scenario.traits if name in scenario.plan().used]
    events = _chance_events(scenario.plan())
    draw_bytes = {key: byte for byte, key in enumerate(events, _BYTES_IN_A_WORD * len(read))}
    draw_words = {name: row for row, name in enumerate(read, FIRST_BITS)}
    words = len(read) + math.ceil(len(events) / _BYTES_IN_A_WORD)
    for name in traits:
        if name not in read and scenario.ever(f"traits.{name}.yearly_variance"):
            draw_words[name] = FIRST_BITS + words
            words += 1
    return draw_bytes, draw_words, words


def _chance_events(plan: Plan) -> list[str]:
    """Name what an animal's draw bits settle: its sex, and the events, with the hunts last.

    So options that differ in their hunts give an animal the same draws in all else.
    """
    steps = [step for step in plan.steps if step.action.has_draw_byte()]
    keys = [SEX_DRAW] if plan.cycle.classes.has_males else []
    keys += [step.keys[0] for kind in _FIRST_TO_DRAW for step in steps if step.kind == kind]
    keys += [step.keys[0] for step in steps if step.kind not in (*_FIRST_TO_DRAW, "hunt")]
    return keys + [key for key in plan.cycle.events if key.startswith("hunt.")]
