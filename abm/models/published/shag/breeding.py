"""A colony's breeding season settles who pairs with whom, and how many chicks they fledge."""

from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Codes, Counts, Floats, Rows
from abm.engine.columns import Columns
from abm.engine.model import ColumnModel
from abm.models.published.shag.kernels_pairing import (
    adults_by_sex,
    one_for_each_young,
    raise_broods,
)
from abm.models.published.shag.parameters import Colony
from abm.processes.inheritance import picked
from abm.processes.shuffling import shuffle_first


class Summer(NamedTuple):
    """This holds the results of a breeding season."""

    nests: int
    chicks: int
    tallies: Counts
    """Each group has a row, with its number of breeders and the sum of their broods."""
    mothers: Rows
    fathers: Rows
    """`mothers` and `fathers` hold the parents' rows for each chick that joins the colony."""


def breed(
    model: ColumnModel,
    birds: Columns,
    groups: Codes,
    success: Floats,
    first_adult: int,
    colony: Colony,
    noted: bool,
) -> Summer:
    """Pair the adults at random and draw their broods. `success` is each group's mean.

    A pair's mean is the product of its members' means over the mean of all breeders. Averaged over
    its possible mates, each bird then has its own group's mean. Mates and broods are written to the
    birds only if they are `noted`.
    """
    ids = birds["id"]
    females, males = adults_by_sex(groups, first_adult, birds["sex"])
    pairs = min(females.size, males.size)
    if colony.marked_sample:
        pairs = round(colony.marked_mates * pairs)
    else:
        pairs = min(pairs, colony.nest_sites)
    stream = model._stream("pairing")
    for rows in (females, males):
        shuffle_first(stream, ids, rows, pairs)
    alone = np.concatenate([females[pairs:], males[pairs:]]) if colony.marked_sample else males[:0]
    females, males = females[:pairs], males[:pairs]

    stream = model._stream("brood")
    broods, tallies = raise_broods(stream, ids, groups, success, (females, males, alone))
    if noted:
        _note_nests(birds, females, males, alone, broods)
    if colony.marked_sample:
        return Summer(broods.size, int(broods.sum()), tallies, alone[:0], alone[:0])
    mothers, fathers = one_for_each_young(females, broods), one_for_each_young(males, broods)
    return Summer(pairs, mothers.size, tallies, mothers, fathers)


def _note_nests(birds: Columns, females: Rows, males: Rows, alone: Rows, broods: Codes) -> None:
    ids, fledged, mates = birds["id"], birds["fledged"], birds["mate"]
    pairs = females.size
    fledged[:] = -1
    mates[:] = 0
    for rows, partners in ((females, males), (males, females)):
        fledged.put(rows, broods[:pairs])
        mates.put(rows, picked(ids, partners))
    fledged.put(alone, broods[pairs:])
