"""Draw events whose chances depend on age."""

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Floats, Ids, Rows
from abm.engine.draws import Stream, fill_block
from abm.engine.scratch import BLOCK, block_of
from abm.engine.tally import rows_with
from abm.engine.threads import by_rows, joined_rows

Ages = NDArray[np.int32]


@by_rows("ids", "ages", "states", join=joined_rows)
def struck_by_age(stream: Stream, ids: Ids, ages: Ages, states: Codes, chances: Floats) -> Rows:
    """Give the rows whose draws fall below `chances[age, state]`.

    The table's last age and last state also serve all those beyond them.
    """
    draws, places = block_of(np.float64), block_of(np.uint32)
    hit = np.empty(ids.size, np.uint8)
    oldest, kinds = np.int32(len(chances) - 1), np.int32(chances.shape[1])
    flat = chances.ravel()
    for start in range(0, ids.size, BLOCK):
        size = fill_block(stream, ids, start, draws)
        for i in range(size):
            row = np.uint64(start + i)
            places[i] = max(min(ages[row], oldest), 0) * kinds + min(states[row], kinds - 1)
        for i in range(size):
            hit[np.uint64(start + i)] = draws[i] < flat[places[i]]
    return rows_with(hit, 1)
