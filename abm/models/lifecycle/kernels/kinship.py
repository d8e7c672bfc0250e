"""Follow coancestry by the tabular method, among the animals that matter to young to come.

An animal gets a slot, which is a row and a column of one matrix, when it first becomes a parent.
Until then it needs its parents' slots. Slots that nobody needs are used again, so the matrix grows
with the herd and not with its history. Slot 0 is of an unknown animal, related to nobody.
"""

import numpy as np

from abm.engine.arrays import Codes, Rows
from abm.engine.jit import leaf
from abm.engine.making import zeros
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.layout import (
    DAMS_SLOT,
    MATES_SLOT,
    SIRES_SLOT,
    SIZE,
    SLOT,
    SLOTS_NEEDED,
    Herd,
)


@on_demand
def enter_parents(herd: Herd, rows: Rows) -> bool:
    """Give these animals slots. If there are too few, ask for more, change nothing, and say no."""
    whole = herd.whole
    is_used = zeros(len(herd.kinship), np.uint8)
    _mark_used_slots(herd, is_used)

    is_listed = zeros(herd.cursor[SIZE], np.uint8)
    scratch = np.empty((4, rows.size + 1), np.uint32)
    newcomers, slots, dams, sires = scratch[0], scratch[1], scratch[2], scratch[3]
    count = 0
    for row in rows:
        if not (whole[SLOT, row] or is_listed[row]):
            is_listed[row] = 1
            newcomers[count] = row
            count += 1

    found = 0
    for slot in range(1, is_used.size):
        if found < count and not is_used[slot]:
            is_used[slot] = 1
            slots[found] = slot
            found += 1
    if found < count:
        herd.cursor[SLOTS_NEEDED] = is_used.size + count - found
        return False

    for k in range(count):
        whole[SLOT, newcomers[k]] = slots[k]
        dams[k] = whole[DAMS_SLOT, newcomers[k]]
        sires[k] = whole[SIRES_SLOT, newcomers[k]]
    _fill_slots(herd, slots[:count], dams, sires, is_used)
    return True


@leaf
def _mark_used_slots(herd: Herd, is_used: Codes) -> None:
    whole = herd.whole
    for row in range(herd.cursor[SIZE]):
        is_used[whole[SLOT, row]] = 1
        is_used[whole[MATES_SLOT, row]] = 1
        if not whole[SLOT, row]:
            is_used[whole[DAMS_SLOT, row]] = 1
            is_used[whole[SIRES_SLOT, row]] = 1


@leaf
def _fill_slots(herd: Herd, slots: Rows, dams: Rows, sires: Rows, is_used: Codes) -> None:
    """Set each animal's coancestry with any other to the mean of its parents'."""
    kinship, half = herd.kinship, np.float32(0.5)
    for k in range(slots.size):
        own, hers, his = kinship[slots[k]], kinship[dams[k]], kinship[sires[k]]
        for other in range(own.size):
            own[other] = half * (hers[other] + his[other])
    for other in range(is_used.size):  # The columns go row by row, so memory is read in order.
        if is_used[other]:
            own = kinship[other]
            for k in range(slots.size):
                own[slots[k]] = half * (own[dams[k]] + own[sires[k]])
    for k in range(slots.size):
        kinship[slots[k], slots[k]] = half * (1 + kinship[dams[k], sires[k]])
