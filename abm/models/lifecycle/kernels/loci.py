"""Give new animals their alleles. Each word of `Herd.whole` holds one copy of 32 loci."""

from typing import NamedTuple

import numpy as np

from abm.engine.bits import count_bits
from abm.engine.draw_bits import fill_words
from abm.engine.draws import Stream, fill_block, of_process
from abm.engine.jit import leaf, step_kernel
from abm.engine.making import fill
from abm.engine.scratch import BLOCK, block_of
from abm.models.lifecycle.kernels.layout import FIRST_NEW, ID, SIZE, Herd, Program, Work
from abm.models.lifecycle.kernels.records import LOCI_IN_A_WORD


class LociRecord(NamedTuple):
    """These unlinked loci go under one name."""

    number: int
    frequency: float
    process: int
    """The draws use the processes from this one on, two for each locus."""
    alleles: int
    """From this row of `whole` on, each word has a row for the mother's copy and the father's."""
    mates_alleles: int
    """From this row on, a female keeps the same of her mate."""
    copies: int
    homozygous: int
    heterozygous: int
    """Those three are rows of `real`."""
    is_for_all: bool = False
    """The homogeneous twin draws everyone's alleles anew, and not just the newcomers'."""


@step_kernel
def draw_alleles(program: Program, herd: Herd, now: Stream, work: Work, loci: LociRecord) -> None:
    """Draw each copy at each locus by itself, which gives Hardy-Weinberg proportions."""
    first, end = 0 if loci.is_for_all else herd.cursor[FIRST_NEW], herd.cursor[SIZE]
    ids, draws = herd.whole[ID, first:end], block_of(np.float64)
    for copy in range(2 * loci.number):
        word, bit = divmod(copy // 2, LOCI_IN_A_WORD)
        alleles = herd.whole[loci.alleles + 2 * word + copy % 2, first:end]
        if bit == 0:
            fill(alleles, 0)
        for start in range(0, ids.size, BLOCK):
            own = alleles[start:]
            for k in range(fill_block(of_process(now, loci.process + copy), ids, start, draws)):
                own[k] |= np.uint32(draws[k] < loci.frequency) << bit
    _count_copies(herd, loci, first)


@step_kernel
def inherit_alleles(
    program: Program, herd: Herd, now: Stream, work: Work, loci: LociRecord
) -> None:
    """Let each parent pass on one of its copies at each locus, by a random bit of the newborn's."""
    first, end, whole = herd.cursor[FIRST_NEW], herd.cursor[SIZE], herd.whole
    mothers = work.targets[: end - first]
    for word in range((loci.number - 1) // LOCI_IN_A_WORD + 1):
        own = loci.alleles + 2 * word
        stream = of_process(now, loci.process + word)
        fill_words(stream, whole[ID, first:end], whole[own, first:end], whole[own + 1, first:end])
        for parent in range(2):
            source = loci.mates_alleles + 2 * word if parent else own
            one, other, passed = whole[source], whole[source + 1], whole[own + parent, first:end]
            for k in range(mothers.size):
                passed[k] = (one[mothers[k]] & passed[k]) | (other[mothers[k]] & ~passed[k])
    _count_copies(herd, loci, first)


@leaf
def _count_copies(herd: Herd, loci: LociRecord, first: int) -> None:
    end, real = herd.cursor[SIZE], herd.real
    twice, once = real[loci.homozygous, first:end], real[loci.heterozygous, first:end]
    fill(twice, 0)
    fill(once, 0)
    for word in range((loci.number - 1) // LOCI_IN_A_WORD + 1):
        row = loci.alleles + 2 * word
        hers, his = herd.whole[row, first:end], herd.whole[row + 1, first:end]
        for k in range(twice.size):
            twice[k] += count_bits(np.uint64(hers[k] & his[k]))
            once[k] += count_bits(np.uint64(hers[k] ^ his[k]))
    copies = real[loci.copies, first:end]
    for k in range(copies.size):
        copies[k] = 2 * twice[k] + once[k]
