"""The interpreter: one compiled call lives any steps of any scenario, for any number of years."""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.draws import YEAR, Stream, of_process, process_number
from abm.engine.jit import inner, kernel, leaf
from abm.engine.references import by_reference
from abm.engine.tally import moments
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_births import breed, endow, release
from abm.models.lifecycle.kernels_choice import choose
from abm.models.lifecycle.kernels_data import Herd, Program, Work
from abm.models.lifecycle.kernels_deaths import grow_older, survive, thin
from abm.models.lifecycle.kernels_luck import add_normal, draw_luck
from abm.models.lifecycle.kernels_management import is_due, survey
from abm.models.lifecycle.kernels_mating import rut
from abm.models.lifecycle.kernels_rates import measure
from abm.models.lifecycle.kernels_traits import redraw_lasting_parts
from abm.processes.liability import sum_parts

_WEATHER = process_number("weather")


@kernel
def live(
    parts: tuple[Any, Any, Any], steps: Any, stream: tuple[int, int], end: int, census: Floats
) -> int:
    """From the year and step in the books, up to the step `end`; and on for each row of `census`.

    Returns the rows filled. It stops at a step that needs more room, and notes that in the books.
    """
    program, herd = by_reference(Program(*parts[0])), by_reference(Herd(*parts[1]))
    work = by_reference(Work(*parts[2]))
    books, filled = herd.books, 0
    while books[d.STEP] < end:
        at, now = books[d.STEP], (stream[0], stream[1], books[d.YEAR], 0)
        step, is_done = steps[at], True
        if step.kind == d.WEATHER:
            if program.climates.size:
                _draw_weather(program, herd, now, step)
        elif step.kind == d.RENEW:
            _renew(program, herd, now)
        elif step.kind == d.AGEING:
            grow_older(program, herd, step.season, work)
        elif step.kind == d.CHOICE:
            choose(program, herd, now, steps, at, work)
        elif step.kind == d.MOVE:
            measure(program, step.season, herd.counts, herd.conditions, work.ranges)
        elif step.kind == d.RUT:
            rut(program, herd, now, step, work)
        elif step.kind == d.BIRTHS:
            is_done = breed(program, herd, now, step, work)
        elif step.kind == d.SURVIVAL:
            survive(program, herd, now, step, work)
        elif step.kind == d.THINNING:
            if is_due(program, program.events[step.first], now[YEAR]):
                thin(program, herd, now, step, work)
        elif step.kind == d.RELEASE:
            if is_due(program, program.events[step.first], now[YEAR]):
                is_done = release(program, herd, now, step, work)
        elif step.kind == d.SURVEY or step.kind == d.BEFORE_HUNT:
            survey(program, herd, now, step)
        elif step.kind == d.ENDOW:
            endow(program, herd, now, books[d.FIRST_NEW], work.rows[:0])
        elif step.kind == d.REDRAW:
            redraw_lasting_parts(program, herd, of_process(now, 4 * at))
        elif step.kind == d.REMEMBER:
            _remember(program, herd, step.first, step.season)
        elif step.kind == d.CENSUS:
            _count(program, herd, census[filled])
            filled += 1
            if filled < len(census):
                books[d.YEAR], books[d.STEP], books[d.LUCKY] = books[d.YEAR] + 1, -1, 0
        else:
            raise AssertionError("the interpreter has no such kind of step")
        if books[d.SLOTS_NEEDED] or not is_done:
            break
        books[d.STEP] += 1
    return filled


@inner
def _draw_weather(program: Program, herd: Herd, now: Stream, step: Any) -> None:
    """A year further. `first` is 1 for the first year of all, whose scores remember nothing."""
    climates, sky, fresh = program.climates, herd.sky, np.zeros(program.climates.size, np.float32)
    names, mixing = np.empty(climates.size, np.uint32), program.mixing[1 - step.first]
    for index in range(climates.size):
        names[index] = climates[index].process
    add_normal(of_process(now, _WEATHER), names, 1.0, fresh)
    lead = sky.shape[1] - 2
    for index in range(climates.size):
        climate, own = climates[index], sky[index]
        own[0] *= climate.memory
        for source in range(climates.size):
            own[0] += mixing[index, source] * fresh[source]
        own[1] = climate.trend * now[YEAR] if step.first else own[1] + climate.trend
        for lag in range(own.size - 1, 2, -1):
            own[lag] = own[lag - 1]
        if index < len(program.record):
            own[2] = program.record[index, min(now[YEAR] + lead, program.record.shape[1] - 1)]
        elif math.isnan(climate.cut):
            own[2] = climate.mean + own[1] + climate.sd * own[0]
        else:
            own[2] = own[0] > climate.cut
    for feed in program.feeds:
        for place in range(herd.conditions.shape[1]):
            herd.conditions[feed[0], place] = sky[feed[1], 2 + feed[2]]


@leaf
def _renew(program: Program, herd: Herd, now: Stream) -> None:
    """What follows a census: new yearly effects, and the memory of the tactics that it counted."""
    for tally in range(herd.tallies.size):
        herd.tallies[tally] = 0
    for column in range(herd.seen.shape[1]):
        herd.seen[d.THIS_YEAR, column] = np.nan
    for index in range(program.traits.size):
        draw_luck(program, herd, now)
        trait, whole, real, size = program.traits[index], herd.whole, herd.real, herd.books[d.SIZE]
        sum_parts(
            of_process(now, trait.process + 3), whole[d.ID, :size], whole[trait.word], trait.mean,
            trait.yearly_sd, (real[trait.genetic], real[trait.permanent]), real[trait.value, :size],
        )  # fmt: skip
    _remember(program, herd, d.WAS, 0)


@leaf
def _remember(program: Program, herd: Herd, kind: int, season: int) -> None:
    cells, places = herd.whole[d.CELL], program.codes[d.PLACES + season]
    for index in range(len(program.memories)):
        memory = program.memories[index]
        values = herd.real[memory[1]]
        for row in range(herd.books[d.SIZE] if memory[0] == kind else 0):
            if kind == d.WAS:
                values[row] = program.codes[d.TACTIC_OF, cells[row]] == memory[2]
            elif kind == d.LAST_DENSITY:
                values[row] = herd.conditions[d.DENSITY, places[cells[row]]]
            else:
                values[row] = herd.real[program.options[0].new_young, row]
                herd.real[program.options[0].new_young, row] = 0


@leaf
def _count(program: Program, herd: Herd, out: Floats) -> None:
    """The numbers, the tallies, the moments, the weather and the surveys, as in `Storage`."""
    options, codes, size = program.options[0], program.codes, herd.books[d.SIZE]
    classes, sexes = 1 + options.tactics, 1 + options.tactics + options.classes
    both = sexes + options.sexes
    for cell in range(herd.counts.size):
        out[1 + codes[d.TACTIC_OF, cell]] += herd.counts[cell]
        out[classes + codes[d.CLASS_OF, cell]] += herd.counts[cell]
        out[sexes + codes[d.SEX_OF, cell]] += herd.counts[cell]
        out[both + codes[d.SEX_OF, cell] * options.classes + codes[d.CLASS_OF, cell]] += (
            herd.counts[cell]
        )
        herd.ledger[0, d.COUNTED, cell] += herd.counts[cell]
    out[0], at = size, both + options.sexes * options.classes
    for tally in herd.tallies:
        out[at], at = tally, at + 1
    for index in range(program.genetics.shape[0]):
        mean, variance = moments(herd.real[program.traits[index].genetic, :size])
        out[at], out[at + 1] = (program.traits[index].mean + mean) * (size > 0), variance
        at += 2
    for index in range(program.genetics.shape[0], program.traits.size):
        out[at], at = moments(herd.real[program.traits[index].value, :size])[0], at + 1
    if options.inbreeding != d.NONE:
        out[at], at = moments(herd.real[options.inbreeding, :size])[0], at + 1
    for index in range(options.weathers):
        out[at + index] = herd.conditions[program.feeds[index, 0], 0]
    for column in range(herd.seen.shape[1]):
        out[at + options.weathers + column] = herd.seen[d.THIS_YEAR, column]
