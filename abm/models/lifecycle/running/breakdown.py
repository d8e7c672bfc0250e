"""Follow the states and loci by age class and tactic, for the table `states.csv`.

The kernels put the sums after the census's own columns, a block of groups for each quantity.
"""

import numpy as np
import pandas as pd

from abm.engine.arrays import Counts, Floats
from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.kernels.summaries import Breakdown, break_down

_MOST_SUMS = 5000
"""With more sums than this in a year, there is no such table."""
_ANIMALS = "animals"


def width_of(cycle: LifeCycle) -> int:
    """Say how many sums follow the census's columns."""
    names = _quantities(cycle)
    width = len(names) * len(cycle.classes.ages) * len(cycle.classes.tactics)
    return width if len(names) > 1 and width <= _MOST_SUMS else 0


def breakdown_calls(cycle: LifeCycle, builder: Builder) -> list[Call]:
    """Give a call for each quantity."""
    if not width_of(cycle):
        return []
    classes, storage, calls = cycle.classes, builder.storage, []
    groups = classes.class_of_age[builder.age] * len(classes.tactics) + builder.tactic
    codes, place = builder.add_codes(groups), len(storage.census)
    for name in _quantities(cycle):
        if name in storage.states:
            record = Breakdown(codes, place, state=storage.states[name])
        elif name in cycle.variables.loci:
            record = Breakdown(codes, place, real=storage.real[name])
        else:
            counted = classes.by_cell(classes.named([] if name == _ANIMALS else [name]))
            record = Breakdown(codes, place, table=builder.add_table(counted))
        calls.append(Call(break_down, record))
        place += len(classes.ages) * len(classes.tactics)
    return calls


def states_table(cycle: LifeCycle, sums: Floats, years: Counts) -> pd.DataFrame:
    """Give a row for each year, age class and tactic that had any animals."""
    classes, variables, names = cycle.classes, cycle.variables, _quantities(cycle)
    blocks = sums.reshape(len(years), len(names), len(classes.ages), len(classes.tactics))
    year, age_class, tactic = np.nonzero(blocks[:, 0])
    animals = blocks[year, 0, age_class, tactic]
    table = {
        "year": years[year],
        "age_class": np.array(list(classes.ages), object)[age_class],
        "tactic": np.array(classes.tactics, object)[tactic],
    }
    for name, values in zip(names, blocks[year, :, age_class, tactic].T, strict=True):
        if name in variables.states:
            table[f"{name}_mean"] = values / animals
        elif name in variables.loci:
            table[f"{name}_frequency"] = values / animals / (2 * variables.loci[name].count)
        else:
            table[name] = values.astype(np.int64)
    return pd.DataFrame(table)


def _quantities(cycle: LifeCycle) -> list[str]:
    variables = cycle.variables
    return [_ANIMALS, *variables.numeric_states, *variables.labels, *variables.loci]
