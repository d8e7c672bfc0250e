"""Make the draws that a formula may hold, for a batch of animals.

Each is a pure function of the stream and the animal's id. Impossible parameters give NaN.
"""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Floats, Ids, Values
from abm.engine.copying import copy_values
from abm.engine.draws import Stream, fill_block, fill_deviates, key_of, of_process
from abm.engine.jit import inline, leaf
from abm.engine.on_demand import on_demand
from abm.engine.philox import philox4x32
from abm.engine.scratch import block_of
from abm.models.lifecycle.kernels.instructions import BINOMIAL, GAMMA, NORMAL, POISSON, UNIFORM

Drawn = tuple[Floats, Floats, Values]
"""Each animal has two uniform draws and a normal score, from which its own draw is made."""
_SECOND, _THIRD = 1, 2
"""These are added to a draw's process, for the further uniform draws that it needs."""
_ATTEMPTS_PART = 2
"""This part of a stream lies beyond those of its ordinary draws and its draw bits."""
_SQUEEZE = 0.0331
"""This constant of Marsaglia and Tsang's accepts most gamma draws with no logarithm."""
_SMALL_MEAN = 20.0
"""Below this mean, a count is found by adding up its chances from 0."""
_HUGE_VARIANCE = 1e10
"""Above this variance a count is normal, more nearly than its chances can be calculated."""


@leaf
def fill_draws(
    kind: int, stream: Stream, ids: Ids, first: Floats, second: Floats, out: Floats
) -> None:
    """Give each id a draw of this kind, whose parameters are its `first` and `second` values.

    A uniform draw and a normal one have no parameters.
    """
    draws, scores = block_of(np.float64), block_of(np.float32)
    fill_block(stream, ids, 0, draws)
    if kind == UNIFORM:
        copy_values(draws[: out.size], out)
        return
    fill_deviates(draws, out.size, 1.0, scores)
    if kind == NORMAL:
        for k in range(out.size):
            out[k] = scores[k]
        return

    others = block_of(np.float64)
    fill_block(of_process(stream, stream[3] + _SECOND), ids, 0, others)
    if kind == GAMMA:
        fill_block(of_process(stream, stream[3] + _THIRD), ids, 0, draws)
        _fill_gammas(stream, ids, first, second, (draws, others, scores), out)
    elif kind == POISSON:
        _fill_poissons(stream, ids, first, (draws, others, scores), out)
    elif kind == BINOMIAL:
        _fill_binomials(stream, ids, first, second, (draws, others, scores), out)
    else:
        raise AssertionError("a formula has an unknown kind of draw")


@on_demand
@leaf
def _fill_gammas(
    stream: Stream, ids: Ids, means: Floats, shapes: Floats, drawn: Drawn, out: Floats
) -> None:
    """Most draws are accepted at once, in a loop that vectorises. `_gamma` makes the others."""
    draws, others, scores = drawn
    for k in range(out.size):
        shape, score = shapes[k], np.float64(scores[k])
        shifted = shape - 1 / 3
        cube = (1 + score / math.sqrt(9 * shifted)) ** 3
        is_accepted = (shape >= 1) & (cube > 0) & (others[k] < 1 - _SQUEEZE * score**4)
        out[k] = shifted * cube / shape if is_accepted else np.nan
    for k in range(out.size):
        if math.isnan(out[k]):
            out[k] = _gamma(shapes[k], scores[k], others[k], draws[k], stream, ids[k])
    for k in range(out.size):
        out[k] = means[k] * out[k] if means[k] >= 0 else np.nan


@on_demand
@leaf
def _fill_poissons(stream: Stream, ids: Ids, means: Floats, drawn: Drawn, out: Floats) -> None:
    draws, others, scores = drawn
    for k in range(out.size):
        out[k] = _poisson(means[k], draws[k], others[k], scores[k], stream, ids[k])


@on_demand
@leaf
def _fill_binomials(
    stream: Stream, ids: Ids, numbers: Floats, chances: Floats, drawn: Drawn, out: Floats
) -> None:
    draws, others, scores = drawn
    for k in range(out.size):
        trials = np.floor(numbers[k] + 0.5)
        out[k] = _binomial(trials, chances[k], draws[k], others[k], scores[k], stream, ids[k])


@leaf
def _again(stream: Stream, animal: int, attempt: int) -> tuple[float, float, float]:
    """Give an animal three more uniform draws, for each attempt that was rejected."""
    key: Any = key_of(stream, _ATTEMPTS_PART)
    words = philox4x32((np.int64(animal), attempt, np.int64(key[0]), np.int64(key[1])), key[2])
    return _uniform(words[0]), _uniform(words[1]), _uniform(words[2])


@inline
def _uniform(word: int) -> float:
    return float(((np.int64(word) & 0xFFFFFFFF) + 0.5) / 2.0**32)


@leaf
def _gamma(
    shape: float, first_score: float, draw: float, spare: float, stream: Stream, animal: int
) -> float:
    """Give a gamma draw whose mean is 1, by the method of Marsaglia and Tsang (2000)."""
    if not 0 < shape < np.inf:
        return np.nan
    shifted = (shape + 1 if shape < 1 else shape) - 1 / 3
    score: float = np.float64(first_score)
    attempt = 0
    while True:
        cube = (1 + score / math.sqrt(9 * shifted)) ** 3
        if cube > 0 and (
            draw < 1 - _SQUEEZE * score**4
            or math.log(draw) < score**2 / 2 + shifted * (1 - cube + math.log(cube))
        ):
            break
        radius, angle, draw = _again(stream, animal, attempt)
        score = math.sqrt(-2 * math.log(radius)) * math.cos(2 * math.pi * angle)
        attempt += 1
    if shape < 1:
        cube *= spare ** (1 / shape)
    return float(shifted * cube / shape)


@leaf
def _poisson(
    mean: float, draw: float, other: float, score: float, stream: Stream, animal: int
) -> float:
    """Give a Poisson count. For a large mean, that is by Hormann's transformed rejection."""
    if not mean >= 0:
        return np.nan
    if mean > _HUGE_VARIANCE:
        return float(np.floor(mean + math.sqrt(mean) * score + 0.5))
    if mean < _SMALL_MEAN:
        count, mass = 0.0, math.exp(-mean)
        while draw > mass and (count < mean or mass > 1e-17):
            draw -= mass
            count += 1
            mass *= mean / count
        return count

    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    attempt = 0
    while True:
        edge = 0.5 - abs(draw - 0.5)
        count = np.floor((2 * a / edge + b) * (draw - 0.5) + mean + 0.43)
        if edge >= 0.07 and other <= 0.9277 - 3.6224 / (b - 2):
            return float(count)
        height = math.log(other * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b))
        if count >= 0 and height <= count * math.log(mean) - mean - math.lgamma(count + 1):
            return float(count)
        draw, other, _ = _again(stream, animal, attempt)
        attempt += 1


@leaf
def _binomial(
    trials: float,
    chance: float,
    draw: float,
    other: float,
    score: float,
    stream: Stream,
    animal: int,
) -> float:
    """Give a binomial count, by drawing the number of whichever outcome is the rarer."""
    if not (0 <= trials < np.inf and 0 <= chance <= 1):
        return np.nan
    rarer = min(chance, 1 - chance)
    mean, variance = trials * rarer, trials * rarer * (1 - rarer)
    if variance > _HUGE_VARIANCE:
        count = np.floor(mean + math.sqrt(variance) * score + 0.5)
    elif trials > 100 * _HUGE_VARIANCE:  # The outcome is then rare enough to be Poisson.
        count = _poisson(mean, draw, other, score, stream, animal)
    elif mean < _SMALL_MEAN:
        count, mass = 0.0, math.exp(trials * math.log1p(-rarer))
        while draw > mass and count < trials and (count < mean or mass > 1e-17):
            draw -= mass
            mass *= rarer / (1 - rarer) * (trials - count) / (count + 1)
            count += 1
    else:
        count = _large_binomial(trials, rarer, draw, other, stream, animal)
    return float(count if chance <= 0.5 else trials - count)


@leaf
def _large_binomial(
    trials: float, chance: float, draw: float, other: float, stream: Stream, animal: int
) -> float:
    """Give a binomial count by Hormann's transformed rejection, for a chance of up to a half."""
    sd = math.sqrt(trials * chance * (1 - chance))
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    mode, attempt = np.floor((trials + 1) * chance), 0
    while True:
        edge = 0.5 - abs(draw - 0.5)
        count = np.floor((2 * a / edge + b) * (draw - 0.5) + trials * chance + 0.5)
        if 0 <= count <= trials:
            if edge >= 0.07 and other <= 0.92 - 4.2 / b:
                return float(count)
            height = math.log(other * (2.83 + 5.1 / b) * sd / (a / edge**2 + b))
            ways = math.lgamma(mode + 1) + math.lgamma(trials - mode + 1)
            ways -= math.lgamma(count + 1) + math.lgamma(trials - count + 1)
            if height <= ways + (count - mode) * math.log(chance / (1 - chance)):
                return float(count)
        draw, other, _ = _again(stream, animal, attempt)
        attempt += 1
