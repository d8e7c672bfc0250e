"""Adults pair at random for one season, and each pair raises a brood."""

import numpy as np

from abm.engine.arrays import Codes, Counts, Floats, Ids, Rows
from abm.engine.draws import Stream, draws_of_rows
from abm.engine.jit import inner, kernel
from abm.engine.tally import rows_with


@kernel
def adults_by_sex(groups: Codes, first_adult_group: int, sexes: Codes) -> tuple[Rows, Rows]:
    """The rows of the adults of sex 0, and of the other adults."""
    kinds = np.empty(groups.size, np.uint8)
    for i in range(groups.size):
        kinds[i] = np.uint8(sexes[i] != 0) | np.uint8(groups[i] < np.uint8(first_adult_group)) << 1
    return rows_with(kinds, 0), rows_with(kinds, 1)


@kernel
def raise_broods(
    stream: Stream, ids: Ids, groups: Codes, success: Floats, breeders: tuple[Rows, Rows, Rows]
) -> tuple[Codes, Counts]:
    """For the females, their males, and those whose mates are not followed.

    Returns the pairs' broods and then the others'; and each group's breeders and their chicks.
    """
    (females, males, alone), size = breeders, success.size
    tallies, total, everyone = np.zeros((size, 2), np.int64), 0.0, 0
    for rows in breeders:
        for row in rows:
            tallies[groups[row], 0] += 1
    for group in range(size):
        total, everyone = total + tallies[group, 0] * success[group], everyone + tallies[group, 0]
    means, typical = np.empty(size * (size + 1)), total / max(everyone, 1) or 1.0
    for hers in range(size):
        means[size * size + hers] = success[hers]
        for his in range(size):
            means[hers * size + his] = success[hers] * success[his] / typical
    pairs = females.size
    nests, kinds = np.empty(pairs + alone.size, np.uint32), np.empty(pairs + alone.size, np.uint32)
    for k in range(pairs):
        nests[k], kinds[k] = females[k], groups[females[k]] * size + groups[males[k]]
    for k in range(alone.size):
        nests[pairs + k], kinds[pairs + k] = alone[k], size * size + groups[alone[k]]
    broods = _draw_broods(stream, ids, nests, kinds, means)
    for k in range(nests.size):
        tallies[groups[nests[k]], 1] += broods[k]
    for k in range(pairs):
        tallies[groups[males[k]], 1] += broods[k]
    return broods, tallies


@inner
def _draw_broods(stream: Stream, ids: Ids, rows: Rows, kinds: Rows, means: Floats) -> Codes:
    """A binomial brood of 0 to 4 for each row, with the mean of its kind."""
    at_most = np.empty(4 * means.size)  # The chances of n chicks or fewer.
    for kind in range(means.size):
        p = min(means[kind] / 4, 1.0)
        q, first = 1 - p, 4 * kind
        at_most[first] = q * q * q * q
        at_most[first + 1] = at_most[first] + 4 * p * q * q * q
        at_most[first + 2] = at_most[first + 1] + 6 * p * p * q * q
        at_most[first + 3] = 1 - p * p * p * p
    draws, broods = draws_of_rows(stream, ids, rows), np.empty(rows.size, np.uint8)
    for k in range(rows.size):
        chicks = 0
        for size in range(4):
            chicks += draws[k] > at_most[np.uint64(4 * kinds[k] + size)]
        broods[k] = chicks
    return broods


@kernel
def one_for_each_young(rows: Rows, broods: Codes) -> Rows:
    """Each row, as many times as its brood, which is at most 4."""
    repeated = np.empty(4 * rows.size + 4, np.uint32)
    at = np.uint64(0)
    for k in range(rows.size):
        row = rows[k]
        for spare in range(4):  # Always four, so that there is no branch to guess.
            repeated[at + np.uint64(spare)] = row
        at += np.uint64(min(broods[k], 4))
    return repeated[:at]
