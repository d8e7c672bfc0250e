"""Say what may mislead in an estimate of the repeatability or heritability of liability."""

from collections.abc import Iterator

import pandas as pd

from analytic.inference.liability.fit import LiabilityFit
from analytic.inference.liability.pairs import MATES, UNSURE_SIBLINGS

_WIDE_INTERVAL = 0.6
_FAR_DEPARTURE = 3.0
"""This is in standard errors. With eight kinds of pair, a lower limit would often be passed."""
_FEWEST_PAIRS_TO_JUDGE = 30
_ALARMING_INFLATION = 0.05


def alarms(fit: LiabilityFit) -> list[str]:
    """Say so if mates are so alike that the heritability is plainly too high.

    If animals choose mates by the lasting part of their liability, a parent resembles its young
    through its mate too. That multiplies their correlation by 1 plus the correlation of the
    mates' lasting parts, and does roughly as much for other relatives.
    """
    misfits = _misfits(fit)
    mates = misfits[(misfits["kind"] == MATES) & (misfits["correlation"] > 0)]
    if mates.empty or not fit.heritability:
        return []
    correlation = float(mates["correlation"].iloc[0])
    lasting = max(fit.repeatability.estimate, correlation) if fit.repeatability else 1.0
    corrected = fit.heritability.estimate / (1 + correlation / lasting)
    if fit.heritability.estimate - corrected < _ALARMING_INFLATION:
        return []
    return [
        f"The heritability assumes random mating, but mates are alike (correlation "
        f"{correlation:.2f}), as when migrants and residents breed apart. That inflates it: "
        f"allowing for it gives roughly {corrected:.2f}, and not {fit.heritability.estimate:.2f}. "
        "The repeatability does not assume random mating."
    ]


def cautions(fit: LiabilityFit, *, has_ages: bool) -> Iterator[str]:
    """Give each caution that applies, with those about these data before the general ones."""
    for name, found in (("repeatability", fit.repeatability), ("heritability", fit.heritability)):
        if found and found.upper - found.lower > _WIDE_INTERVAL:
            yield f"The data say little about the {name}: quote its interval, not its estimate."
    if not (heritability := fit.heritability):
        return
    if fit.repeatability and heritability.estimate > fit.repeatability.estimate:
        yield (
            f"The heritability ({heritability.estimate:.3f}) is above the repeatability "
            f"({fit.repeatability.estimate:.3f}), which genes alone cannot cause. Either that is "
            "sampling error, or relatives are alike for another reason."
        )
    for row in _misfits(fit).itertuples():
        yield (
            f"The correlation for {row.kind} is {row.correlation:z.2f}, where additive genes and "
            f"random mating would give {row.expected:z.2f}. So the heritability may mislead."
        )
    if unsure := fit.pairs.loc[fit.pairs["kind"] == UNSURE_SIBLINGS, "pairs"].sum():
        yield (
            f"Siblings whose other parent is unknown count as half siblings (pairs: {unsure:,}). "
            "If many are full siblings, the heritability is too high, by up to a factor of two."
        )
    yield (
        "A shared environment, young that follow their mothers, or mating between animals of one "
        "tactic inflates the heritability. Compare the pairs that are related through mothers "
        "with those related through fathers."
    )
    if not has_ages:
        yield (
            "There are no ages in years. Leave out any records of young that still have the "
            "tactic that they were born to, or give a column age."
        )


def _misfits(fit: LiabilityFit) -> pd.DataFrame:
    """Give the kinds of pair whose correlation is far from what the estimates would give."""
    is_far = fit.pairs["departure"].abs() > _FAR_DEPARTURE
    return fit.pairs[is_far & (fit.pairs["pairs"] >= _FEWEST_PAIRS_TO_JUDGE)]
