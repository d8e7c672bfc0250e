"""Find animals by id, after deaths have moved their rows."""

import numpy as np

from abm.engine.arrays import Ids, Rows
from abm.engine.jit import kernel

GONE = 2**32 - 1
"""This stands in place of the row of an animal that is dead."""
_GOLDEN_MULTIPLIER = 0x9E3779B97F4A7C15
"""This is 2^64 over the golden ratio, which spreads consecutive ids evenly over a hash table."""


@kernel
def find_rows(ids: Ids, wanted: Ids, old_ids: Ids, old_rows: Rows) -> Rows:
    """Give the row of each wanted id, or `GONE`.

    If each was at its old row among the `old_ids`, only those that have moved since are searched.
    """
    rows = np.empty(wanted.size, np.uint32)
    lost = np.empty(wanted.size + 1, np.uint32)
    missing = 0
    old_rows_hold = old_rows.size == wanted.size and old_ids.size > 0 and ids.size > 0
    if old_rows_hold:
        for k in range(wanted.size):
            old_row = np.uint64(min(old_rows[k], old_ids.size - 1))
            old_rows_hold &= old_ids[old_row] == wanted[k]
            row = np.uint64(min(int(old_rows[k]), ids.size - 1))
            rows[k] = row
            lost[np.uint64(missing)] = k
            missing += ids[row] != wanted[k]
    compared = 0
    if old_rows_hold:
        compared = min(ids.size, old_ids.size)
    else:
        missing = wanted.size
        for k in range(missing):
            lost[k] = k
    if missing:
        _search(ids, _moved(ids, old_ids, compared), wanted, lost[:missing], rows)
    return rows


@kernel
def _moved(ids: Ids, old_ids: Ids, compared: int) -> Rows:
    """Give the rows whose animal has changed, and all the rows beyond those compared."""
    rows, found = np.empty(ids.size + 1, np.uint32), np.uint64(0)
    for row in range(compared):
        rows[found] = row
        found += np.uint64(ids[row] != old_ids[row])
    for row in range(compared, ids.size):
        rows[found] = row
        found += np.uint64(1)
    return rows[:found]


@kernel
def _search(ids: Ids, among: Rows, wanted: Ids, lost: Rows, rows: Rows) -> None:
    """Write the rows of the `lost` animals, looking `among` some rows with a hash table."""
    bits = 2
    while 1 << bits < 6 * among.size:
        bits += 1
    table, last = np.zeros(1 << bits, np.uint32), np.uint64((1 << bits) - 1)
    spread, shift = np.uint64(_GOLDEN_MULTIPLIER), np.uint64(64 - bits)
    for row in among:
        slot = (np.uint64(ids[row]) * spread) >> shift
        while table[slot]:
            slot = (slot + np.uint64(1)) & last
        table[slot] = row + 1
    for k in lost:
        slot = (np.uint64(wanted[k]) * spread) >> shift
        while table[slot] and ids[np.uint64(table[slot] - 1)] != wanted[k]:
            slot = (slot + np.uint64(1)) & last
        rows[k] = np.uint32(table[slot] - 1)
