"""This hunt takes set numbers of animals."""

import numpy as np

from abm.engine.arrays import Codes, Counts, Ids, Rows
from abm.engine.draws import Stream
from abm.processes.shuffling import shuffle_first


def take_quotas(stream: Stream, ids: Ids, groups: Codes, quotas: Counts) -> Rows:
    """Give the rows of a random `quotas[group]` animals of each group, or all if it has fewer."""
    taken = [np.empty(0, np.uint32)]
    for group in np.flatnonzero(quotas).tolist():
        rows = np.flatnonzero(groups == group).astype(np.uint32)
        count = min(int(quotas[group]), rows.size)
        shuffle_first(stream, ids, rows, count)
        taken.append(rows[:count])
    return np.sort(np.concatenate(taken))
