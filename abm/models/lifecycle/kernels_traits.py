"""Draw the parts of the animals' traits."""

import math

import numpy as np

from abm.engine.arrays import Rows
from abm.engine.draws import PROCESS, Stream, of_process
from abm.engine.jit import leaf
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program
from abm.models.lifecycle.kernels_luck import add_normal

_PERMANENT, _FIRST_YEARLY = 1, 2
"""These are added to a trait's process, to keep the draws of its parts apart."""


@leaf
def draw_traits(program: Program, herd: Herd, now: Stream, first: int, mothers: Rows) -> None:
    """Give the new animals their traits. Breeding values follow the infinitesimal model."""
    whole, real, end, options = herd.whole, herd.real, herd.books[d.SIZE], program.options[0]
    ids, heritable = whole[d.ID, first:end], program.genetics.shape[0]
    for index in range(program.traits.size):
        trait = program.traits[index]
        real[trait.genetic, first : end if index < heritable else first].fill(0)
    for source in range(heritable):
        scores = real[program.traits[source].value, first:end]  # As scratch, until it is set.
        for k in range(scores.size):
            scores[k] = 0
        sd = math.sqrt(0.5) if mothers.size else 1.0
        add_normal(of_process(now, program.traits[source].process), ids, sd, scores)
        for k in range(mothers.size if options.inbreeding != d.NONE else 0):
            dam, sire = whole[d.SLOT, mothers[k]], whole[d.MATES_SLOT, mothers[k]]
            scores[k] *= math.sqrt(max(2 - herd.kinship[dam, dam] - herd.kinship[sire, sire], 0))
        for index in range(heritable):
            values, share = (
                real[program.traits[index].genetic, first:end],
                program.genetics[index, source],
            )
            for k in range(values.size if share else 0):
                values[k] += np.float32(share) * scores[k]
    for index in range(program.traits.size):
        trait = program.traits[index]
        hers, his, own = real[trait.genetic], real[trait.mates], real[trait.genetic, first:]
        for k in range(mothers.size if index < heritable else 0):
            own[k] += np.float32(0.5) * (hers[mothers[k]] + his[mothers[k]])
        if trait.permanent != d.NONE:
            effects = real[trait.permanent, first:end]
            for k in range(effects.size):
                effects[k] = 0
            stream = of_process(now, trait.process + _PERMANENT)
            add_normal(stream, ids, trait.permanent_sd, effects)
        values, mean = real[trait.value, first:end], np.float32(trait.mean)
        genes, lasting = real[trait.genetic, first:end], real[trait.permanent, first:end]
        for k in range(values.size):
            values[k] = mean + genes[k] + lasting[k]
        if options.young_express:
            stream = of_process(now, trait.process + _FIRST_YEARLY)
            add_normal(stream, ids, trait.yearly_sd, values)


@leaf
def redraw_lasting_parts(program: Program, herd: Herd, now: Stream) -> None:
    """Give everyone a founder's breeding values and permanent effects, and keep the yearly ones.

    This makes the homogeneous twin. Another `now[PROCESS]` gives other draws.
    """
    size, heritable = herd.books[d.SIZE], program.genetics.shape[0]
    ids = herd.whole[d.ID, :size]
    for index in range(program.traits.size):
        trait = program.traits[index]
        values = herd.real[trait.value, :size]
        genes, effects = herd.real[trait.genetic, :size], herd.real[trait.permanent, :size]
        for row in range(size):
            values[row] -= genes[row] + effects[row]
            genes[row] = effects[row] = 0
        if index < heritable:
            for source in range(heritable):
                stream = of_process(now, now[PROCESS] + program.traits[source].process)
                add_normal(stream, ids, program.genetics[index, source], genes)
        stream = of_process(now, now[PROCESS] + trait.process + _PERMANENT)
        add_normal(stream, ids, trait.permanent_sd, effects)
        for row in range(size):
            values[row] += genes[row] + effects[row]
