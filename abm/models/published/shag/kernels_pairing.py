"""Adults pair at random for one season, and each pair raises a brood."""

import numpy as np

from abm.engine.arrays import Codes, Counts, Floats, Ids, Rows
from abm.engine.draws import Stream, draws_of_rows
from abm.engine.jit import inner, kernel
from abm.engine.tally import rows_with


@kernel
def adults_by_sex(groups: Codes, first_adult_group: int, sexes: Codes) -> tuple[Rows, Rows]:
    """Give the rows of the adults of sex 0 (females), and those of the other adults."""
    kinds = np.empty(groups.size, np.uint8)
    for i in range(groups.size):
        is_young = groups[i] < np.uint8(first_adult_group)
        kinds[i] = np.uint8(sexes[i] != 0) | np.uint8(is_young) << 1
    return rows_with(kinds, 0), rows_with(kinds, 1)


@kernel
def raise_broods(
    stream: Stream, ids: Ids, groups: Codes, success: Floats, breeders: tuple[Rows, Rows, Rows]
) -> tuple[Codes, Counts]:
    """Draw a brood for each nest, and count each group's breeders and their chicks.

    `breeders` has the females, their males, and the birds whose mates are not followed. The pairs'
    broods come first, and then those of the other birds.
    """
    females, males, alone = breeders
    size = success.size
    tallies = np.zeros((size, 2), np.int64)
    for rows in breeders:
        for row in rows:
            tallies[groups[row], 0] += 1
    means = _mean_broods(success, tallies)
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
def _mean_broods(success: Floats, tallies: Counts) -> Floats:
    # Nests come by the female's group and then the male's. Those with one known bird come last.
    size = success.size
    total, breeders = 0.0, 0
    for group in range(size):
        total += tallies[group, 0] * success[group]
        breeders += tallies[group, 0]
    typical = total / max(breeders, 1) or 1.0
    means = np.empty(size * (size + 1))
    for hers in range(size):
        means[size * size + hers] = success[hers]
        for his in range(size):
            means[hers * size + his] = success[hers] * success[his] / typical
    return means


@inner
def _draw_broods(stream: Stream, ids: Ids, rows: Rows, kinds: Rows, means: Floats) -> Codes:
    """Draw a binomial brood of 0 to 4 for each row, with the mean for its kind of nest."""
    at_most = np.empty(4 * means.size)  # The chances of n chicks or fewer.
    for kind in range(means.size):
        p = min(means[kind] / 4, 1.0)
        q = 1 - p
        first = 4 * kind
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
    """Repeat each row once for each chick of its brood, which is at most 4."""
    repeated = np.empty(4 * rows.size + 4, np.uint32)
    filled = np.uint64(0)
    for k in range(rows.size):
        row = rows[k]
        for spare in range(4):  # Always four, so that there is no branch to guess.
            repeated[filled + np.uint64(spare)] = row
        filled += np.uint64(min(broods[k], 4))
    return repeated[:filled]
