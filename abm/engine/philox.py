"""These are the Philox generators of Salmon et al. 2011, each with ten rounds.

Philox4x32 turns (seed, replicate, year, process) into a key. Philox2x32, which costs half as much,
turns that key and an animal's id into the animal's draw.
"""

from typing import Any

import numpy as np
from numba import types

from abm.engine.jit import inline
from abm.engine.lanes import DOUBLE, HALF, WORD, Lanes, Window, on_lanes, opaque

_ROUNDS = 10
_LOW = 0xFFFFFFFF
_MULTIPLIER = 0xD256D193
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85
_BITS_OF_ONE = 0x3FF0000000000000

_KEY = types.UniTuple(types.uint64, 4)

Key = tuple[Any, Any, Any, Any]
"""A key is four 32-bit words, each the low half of a 64-bit integer."""


@inline
def philox4x32(counter: Key, seed: int) -> Key:
    """Run Philox4x32 on a counter, with the two halves of the seed as its key."""
    low, half = np.uint64(_LOW), np.uint64(32)
    c0, c1 = np.uint64(counter[0]), np.uint64(counter[1])
    c2, c3 = np.uint64(counter[2]), np.uint64(counter[3])
    k0, k1 = np.uint64(seed), np.uint64(seed) >> half
    for _ in range(_ROUNDS):
        p0, p1 = (c0 & low) * np.uint64(_MULTIPLIERS[0]), (c2 & low) * np.uint64(_MULTIPLIERS[1])
        c0, c2 = p1 >> half ^ c1 ^ k0, p0 >> half ^ c3 ^ k1
        c1, c3 = p1, p0
        k0, k1 = k0 + np.uint64(_KEY_STEPS[0]), k1 + np.uint64(_KEY_STEPS[1])
    return c0, c1, c2, c3


def _philox2x32(ids: Window, words: Any) -> tuple[Lanes, Lanes]:
    """Run Philox2x32 on the counter (id ^ words[0], words[1]), with words[2] as its key.

    The results are the low halves of 64-bit lanes: a product ignores the junk in the high half.
    """
    wide = ids.load(0).to("zext", WORD)
    mask, second, key = (wide.like(wide.builder.extract_value(words, k)) for k in range(3))
    # Were it seen to be constant, LLVM would compute the first product twice, in halves.
    hidden = opaque(wide.builder, WORD(_MULTIPLIER))
    first, multiplier = wide ^ mask, wide.like(hidden) & _LOW
    for _ in range(_ROUNDS):
        product = (first & _LOW) * multiplier
        first, second = product >> 32 ^ (second ^ key), product
        key = key + _KEY_STEPS[0]
    return first, second


@on_lanes([types.uint32], [types.float64], _KEY)
def draw_lanes(ids: Window, draws: Window, words: Any) -> None:
    """Write each id's uniform draw.

    Of the output bits, 52 pick one of 2^52 equal parts of (0, 1), and the draw is its middle.
    """
    first, second = _philox2x32(ids, words)
    fraction = (first << 32 | second & _LOW) >> 12
    draws.store((fraction | _BITS_OF_ONE).to("bitcast", DOUBLE) - (1.0 - 2.0**-53))


@inline
def draw_one(animal: Any, words: Key) -> float:
    """Give the draw that `draw_lanes` would, for a single id."""
    low, half = np.uint64(_LOW), np.uint64(32)
    first, second, key = np.uint64(animal) ^ words[0], words[1], words[2]
    for _ in range(_ROUNDS):
        product = (first & low) * np.uint64(_MULTIPLIER)
        first, second = product >> half ^ second ^ key, product
        key = key + np.uint64(_KEY_STEPS[0])
    return (float(np.int64((first << half | second & low) >> np.uint64(12))) + 0.5) * 2.0**-52


@on_lanes([types.uint32], [types.uint32], [types.uint32], _KEY)
def word_lanes(ids: Window, firsts: Window, seconds: Window, words: Any) -> None:
    """Write each id's output as it is, in two words of 32 bits."""
    for window, word in zip((firsts, seconds), _philox2x32(ids, words), strict=True):
        window.store(word.to("trunc", HALF), may_end=True)
