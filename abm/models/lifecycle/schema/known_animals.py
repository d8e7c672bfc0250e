"""Read the animals that a scenario starts from, if it has a file of them."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Floats
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.variables.traits import breeding_value
from abm.models.lifecycle.variables.weather_files import last_changed
from abm.scenario.table_keys import (
    HowToRead,
)

_OLDEST_ON_FILE = 1000
_COPIES = "0", "1", "2"


class KnownAnimals(NamedTuple):
    """These are the living animals of a file, in its order."""

    columns: dict[str, NDArray[Any]]
    """These give their ages, sexes, tactics, and mothers counted from 1.

    They also give any breeding values, states, labels and copies of a locus. A blank is NaN.
    """
    kinship: Floats | None
    """This is their coancestry, if any parent is known."""


def known_animals(scenario: LifecycleKeys) -> KnownAnimals | None:
    """Give the animals of `founders.file`, if it is set."""
    if not scenario.founders.file:
        return None
    classes, path = scenario.classes(), Path(scenario.founders.file)
    values = tuple(map(breeding_value, scenario.heritable_traits()))
    values += tuple(name for name in scenario.states if name not in classes.labels)
    single_loci = [name for name, loci in scenario.loci.items() if loci.count == 1]
    labels = [("sex", classes.sexes), ("tactic", tuple(classes.tactics))]
    labels += [(name, tuple(own)) for name, own in classes.labels.items()]
    labels += [(name, _COPIES) for name in single_loci]
    oldest = scenario.max_age or _OLDEST_ON_FILE
    founders = scenario.founders
    how = HowToRead.of(founders.sheet, founders.headers, founders.missing)
    return _read(path, last_changed(path), tuple(labels), values, oldest, how)


@lru_cache(maxsize=4)
def _read(
    path: Path,
    changed: int,
    labels: tuple[tuple[str, tuple[str, ...]], ...],
    values: tuple[str, ...],
    oldest: int,
    how: HowToRead,
) -> KnownAnimals:
    from abm.files.herds.founders import read_animals  # It would slow `init` down.

    pedigree, living, columns = read_animals(path, dict(labels), values, oldest, how.reading())
    places = np.zeros(len(pedigree.ids) + 1, np.uint32)
    places[living] = range(1, living.size + 1)
    columns["mother"] = places[pedigree.dams[living]]
    is_related = max(pedigree.dams.max(), pedigree.sires.max()) >= 0
    return KnownAnimals(columns, pedigree.coancestry(living) if is_related else None)
