"""Draw a Poisson number of young for each adult, and choose their fathers."""

import math

import numpy as np

from abm.engine.arrays import Codes, Floats, Ids, Rows
from abm.engine.draw_bits import FIRST_HALF, DrawBits, draw_bits_of, draw_hits, whole_draws
from abm.engine.draws import Stream, fill_block
from abm.engine.jit import kernel, shared
from abm.engine.quantiles import positive_poisson
from abm.engine.scratch import BLOCK, block_of
from abm.engine.tally import count_code, rows_with
from abm.engine.threads import by_rows


def mothers_of_young(stream: Stream, ids: Ids, group: Codes, mean_young: Floats) -> Rows:
    """Give the mother's row for each young. An adult has Poisson(`mean_young[group]`) young."""
    return mothers_by_draw_bits(stream, ids, draw_bits_of(stream, ids), group, mean_young)


@shared
def mothers_by_draw_bits(
    stream: Stream, ids: Ids, draw_bits: DrawBits, group: Codes, mean_young: Floats
) -> Rows:
    """Give the mother's row for each young, using the first half of the draw bits.

    The firstborn come first, and then their siblings.
    """
    chance_of_any = np.empty(mean_young.size)
    for code in range(chance_of_any.size):
        chance_of_any[code] = -math.expm1(-mean_young[code])
    parents = draw_hits(stream, ids, draw_bits, FIRST_HALF, group, chance_of_any)
    return _with_siblings(stream, ids, draw_bits, parents, group, mean_young, chance_of_any)


@kernel
def _with_siblings(
    stream: Stream,
    ids: Ids,
    draw_bits: DrawBits,
    parents: Rows,
    group: Codes,
    mean_young: Floats,
    chance_of_any: Floats,
) -> Rows:
    """List each parent once for each of its young.

    The draw that makes an animal a parent also says how many young it has.
    """
    may_have_two, cuts = np.empty(parents.size, np.uint8), block_of(np.uint32)
    for code in range(chance_of_any.size):
        # The chance of two or more is below half the squared mean.
        cuts[code] = np.uint32(min(mean_young[code] * mean_young[code] / 2, 1.0) * 2**16)
    for k in range(parents.size):
        may_have_two[k] = draw_bits[parents[k]] >> FIRST_HALF <= cuts[group[parents[k]]]
    fertile = rows_with(may_have_two, 1)
    for k in range(fertile.size):
        fertile[k] = parents[fertile[k]]
    draws = whole_draws(stream, ids, draw_bits, FIRST_HALF, fertile)
    siblings, born = np.empty(draws.size, np.uint32), parents.size
    for k in range(draws.size):
        code = group[fertile[k]]
        siblings[k] = positive_poisson(draws[k], mean_young[code], chance_of_any[code]) - 1
        born += siblings[k]
    mothers, filled = np.empty(born + 1, np.uint32), parents.size
    for k in range(parents.size):
        mothers[k] = parents[k]
    for k in range(draws.size):
        mothers[filled] = fertile[k]  # No branch for a litter of one or two.
        for extra in range(1, siblings[k]):
            mothers[filled + extra] = fertile[k]
        filled += siblings[k]
    return mothers[:born]


@shared
def fathers_among_parents(stream: Stream, young: Ids, group: Codes, apart: int) -> Rows:
    """Pick for each young a random young of the same population, whose mother is its father.

    The young whose `group` is `apart` are a population of their own; all the others interbreed. A
    parent thus expects to father as many young as it bears, so selection is alike in both roles.
    """
    picks = np.empty(young.size, np.uint32)
    pool, main = _by_population(group, apart)
    _pick(stream, young, group, apart, pool, main, picks)
    return picks


@kernel
def _by_population(group: Codes, apart: int) -> tuple[Rows, int]:
    """List the main population's young and then the others, and count the former.

    The list is empty if there are no others.
    """
    main = group.size - count_code(group, apart)
    if main == group.size:
        return np.empty(0, np.uint32), main
    pool = np.empty(group.size, np.uint32)
    main_so_far = 0
    for k in range(pool.size):
        is_apart = group[k] == apart
        # With no branch to guess, this is `main + k - main_so_far` if apart, else `main_so_far`.
        pool[np.uint64(main_so_far + is_apart * (main + k - 2 * main_so_far))] = k
        main_so_far += not is_apart
    return pool, main


@by_rows("young", "group", "picks")
def _pick(
    stream: Stream, young: Ids, group: Codes, apart: int, pool: Rows, main: int, picks: Rows
) -> None:
    draws = block_of(np.float64)
    main_size, apart_size = np.int32(main), np.int32(pool.size - main)
    for start in range(0, young.size, BLOCK):
        for k in range(fill_block(stream, young, start, draws)):
            row = np.uint64(start + k)
            first, size = (
                (main_size, apart_size) if group[row] == apart else (np.int32(0), main_size)
            )
            picks[row] = first + np.int32(draws[k] * np.float64(size))
    if pool.size:
        for k in range(young.size):
            picks[k] = pool[picks[k]]
