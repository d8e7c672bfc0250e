"""A table `[loci.NAME]` gives each animal some genes, and the kernel `loci.py` passes them on."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from abm.models.lifecycle.compiling.builder import Builder, Call, Moment, process_of
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.kernels.records import LOCI_IN_A_WORD, SUMMARY
from abm.models.lifecycle.tables.fields import ASSUMED
from abm.models.lifecycle.variables.base import Owner, Source, Variable
from abm.scenario.parameter import Section, Whole, chance, number

if TYPE_CHECKING:
    from abm.models.lifecycle.kernels.loci import LociRecord

MOST_LOCI = 20_000
"""A scenario may have so many in all."""
GENOTYPES = "homozygous", "heterozygous"


class Loci(Section, Source):
    """These unlinked loci each have two alleles, and there is no mutation."""

    frequency: float = chance(
        ..., "The allele's frequency among founders and released animals.", ASSUMED
    )
    count: Whole = number(1, "The number of such loci.", 1, MOST_LOCI, ASSUMED)

    def allele_rows(self, name: str) -> list[str]:
        """Name the hidden columns of alleles. Each word has the mother's copy and the father's."""
        words = range(math.ceil(self.count / LOCI_IN_A_WORD))
        return [f"{name}:{word}:{parent}" for word in words for parent in ("dam", "sire")]

    def declare(self, name: str) -> Variable:
        """Declare the variable that is an animal's number of copies."""
        moments = Moment.CENSUS, Moment.REDRAWING
        return Variable(
            name,
            "locus",
            Owner.ANIMAL,
            founders=self,
            newborn=self,
            updates=dict.fromkeys(moments, self),
            of=name,
            columns=tuple(
                Column(f"{name}_{share}", Topic.LOCI, SUMMARY)
                for share in ("frequency", "heterozygosity")
            ),
            other_rows=tuple(f"{name}_{genotype}" for genotype in GENOTYPES),
            needs=Need.FATHERS,
        )

    def declare_genotype(self, name: str, genotype: str) -> Variable:
        """Declare the variable that is an animal's number of loci with two copies, or with one."""
        other = self.frequency if genotype == "homozygous" else 2 * (1 - self.frequency)
        source = _CountedWithCopies(self.count * self.frequency * other)
        return Variable(f"{name}_{genotype}", "locus", Owner.ANIMAL, founders=source, of=name)

    def typical(self, builder: Builder) -> float:
        """Give the founders' mean number of copies."""
        return 2 * self.count * self.frequency

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the calls that draw the alleles, pass them on or count them."""
        from abm.models.lifecycle.kernels.loci import draw_alleles, inherit_alleles
        from abm.models.lifecycle.kernels.summaries import Summary, note_mean

        record, calls = self._record(variable.name, moment, builder), builder.calls[moment]
        if moment is Moment.CENSUS:
            frequency, heterozygosity = (builder.storage.census[x.name] for x in variable.columns)
            calls.append(Call(note_mean, Summary(record.copies, frequency, 0.5 / self.count)))
            calls.append(
                Call(note_mean, Summary(record.heterozygous, heterozygosity, 1 / self.count))
            )
        else:
            calls.append(Call(inherit_alleles if moment is Moment.BIRTH else draw_alleles, record))

    def _record(self, name: str, moment: Moment, builder: Builder) -> "LociRecord":
        from abm.models.lifecycle.kernels.loci import LociRecord

        storage, first = builder.storage, self.allele_rows(name)[0]
        return LociRecord(
            number=self.count,
            frequency=self.frequency,
            process=process_of(f"loci.{name}: {moment.name}"),
            alleles=storage.whole[first],
            mates_alleles=storage.whole[f"{first}:mate"],
            copies=storage.real[name],
            homozygous=storage.real[f"{name}_homozygous"],
            heterozygous=storage.real[f"{name}_heterozygous"],
            is_for_all=moment is Moment.REDRAWING,
        )


@dataclass(frozen=True)
class _CountedWithCopies(Source):
    """The kernel that counts an animal's copies sets this too."""

    mean: float

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add nothing."""

    def typical(self, builder: Builder) -> float:
        """Give the founders' mean."""
        return self.mean
