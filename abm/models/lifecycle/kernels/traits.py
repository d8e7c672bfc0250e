"""Draw the parts of the animals' traits."""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Rows, Values
from abm.engine.draws import Stream, of_process
from abm.engine.jit import leaf, step_kernel
from abm.engine.making import fill
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.draws import add_normal, draw_bits
from abm.models.lifecycle.kernels.layout import ID, MATES_SLOT, SIZE, SLOT, Herd, Program, Work
from abm.models.lifecycle.kernels.records import NONE, Span
from abm.processes.liability import sum_parts

_PERMANENT, _FIRST_YEARLY, _YEARLY = 1, 2, 3
"""These are added to a trait's process, to keep the draws of its parts apart."""


class Redrawing(NamedTuple):
    """The homogeneous twin draws the lasting parts anew before each event."""

    offset: int
    """This is added to each trait's process, so that each event has other draws."""


@step_kernel
@leaf
def draw_yearly_effects(
    program: Program, herd: Herd, now: Stream, work: Work, traits: Span
) -> None:
    """Give every animal this year's value of these traits."""
    draw_bits(program, herd, now)
    whole, real, size = herd.whole, herd.real, herd.cursor[SIZE]
    for index in range(traits.start, traits.stop):
        trait = program.traits[index]
        sum_parts(
            of_process(now, trait.process + _YEARLY),
            whole[ID, :size],
            whole[trait.word],
            trait.mean,
            trait.yearly_sd,
            (real[trait.genetic], real[trait.permanent]),
            real[trait.value, :size],
        )


@on_demand
@leaf
def draw_traits(program: Program, herd: Herd, now: Stream, first: int, mothers: Rows) -> None:
    """Give the animals from the row `first` on their traits. Founders have no `mothers`."""
    real, end = herd.real, herd.cursor[SIZE]
    ids = herd.whole[ID, first:end]
    _draw_breeding_values(program, herd, now, first, mothers)
    for index in range(program.traits.size):
        trait = program.traits[index]
        genetic, permanent = real[trait.genetic, first:end], real[trait.permanent, first:end]
        if trait.permanent != NONE:
            fill(permanent, 0)
            stream = of_process(now, trait.process + _PERMANENT)
            add_normal(stream, ids, trait.permanent_sd, permanent)
        values, mean = real[trait.value, first:end], np.float32(trait.mean)
        for k in range(values.size):
            values[k] = mean + genetic[k] + permanent[k]
        if program.options[0].reads_traits_of_young:
            stream = of_process(now, trait.process + _FIRST_YEARLY)
            add_normal(stream, ids, trait.yearly_sd, values)


@leaf
def _draw_breeding_values(
    program: Program, herd: Herd, now: Stream, first: int, mothers: Rows
) -> None:
    """Follow the infinitesimal model: the parents' mean, plus a deviate that inbreeding shrinks."""
    whole, real, end = herd.whole, herd.real, herd.cursor[SIZE]
    ids, heritable = whole[ID, first:end], program.genetics.shape[0]
    for index in range(heritable):
        fill(real[program.traits[index].genetic, first:end], 0)

    sd = math.sqrt(0.5) if mothers.size else 1.0
    for source in range(heritable):
        scores = real[program.traits[source].value, first:end]  # It is scratch until it is set.
        fill(scores, 0)
        add_normal(of_process(now, program.traits[source].process), ids, sd, scores)
        if program.options[0].inbreeding != NONE:
            _shrink_by_inbreeding(herd, mothers, scores)
        for index in range(heritable):
            share = np.float32(program.genetics[index, source])
            if share:
                values = real[program.traits[index].genetic, first:end]
                for k in range(values.size):
                    values[k] += share * scores[k]

    for index in range(heritable):
        trait = program.traits[index]
        hers, his, own = real[trait.genetic], real[trait.mates_genetic], real[trait.genetic, first:]
        for k in range(mothers.size):
            own[k] += np.float32(0.5) * (hers[mothers[k]] + his[mothers[k]])


@on_demand
@leaf
def _shrink_by_inbreeding(herd: Herd, mothers: Rows, scores: Values) -> None:
    whole, kinship = herd.whole, herd.kinship
    for k in range(mothers.size):
        dam, sire = whole[SLOT, mothers[k]], whole[MATES_SLOT, mothers[k]]
        scores[k] *= math.sqrt(max(2 - kinship[dam, dam] - kinship[sire, sire], 0))


@step_kernel
@leaf
def redraw(program: Program, herd: Herd, now: Stream, work: Work, step: Redrawing) -> None:
    """Draw the lasting parts anew, as a step of the year."""
    redraw_lasting_parts(program, herd, now, step.offset)


@on_demand
@leaf
def redraw_lasting_parts(program: Program, herd: Herd, now: Stream, offset: int) -> None:
    """Give everyone a founder's breeding values and permanent effects, and keep the yearly ones."""
    size, heritable = herd.cursor[SIZE], program.genetics.shape[0]
    ids = herd.whole[ID, :size]
    for index in range(program.traits.size):
        trait = program.traits[index]
        values = herd.real[trait.value, :size]
        genetic, permanent = herd.real[trait.genetic, :size], herd.real[trait.permanent, :size]
        for row in range(size):
            values[row] -= genetic[row] + permanent[row]
            genetic[row] = 0
            permanent[row] = 0
        if index < heritable:
            for source in range(heritable):
                stream = of_process(now, offset + program.traits[source].process)
                add_normal(stream, ids, program.genetics[index, source], genetic)
        stream = of_process(now, offset + trait.process + _PERMANENT)
        add_normal(stream, ids, trait.permanent_sd, permanent)
        for row in range(size):
            values[row] += genetic[row] + permanent[row]
