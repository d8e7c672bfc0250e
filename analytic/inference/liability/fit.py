"""Estimate the repeatability and heritability of liability from tactics and a pedigree.

An animal migrates in a year if its liability, which is normal with variance 1, is above that
year's threshold. Its liabilities in two years are correlated by the repeatability, and those of
two relatives by their relatedness times the heritability. Each estimate makes the pairs'
resemblance equal to its expectation. The intervals come from simulations on the real pedigree, so
they allow for pairs that overlap and for relatives of any degree.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse, special

from analytic.inference.errors import FitError
from analytic.inference.liability.classes import classes_of, with_both_tactics
from analytic.inference.liability.intervals import SHARES, Estimate, by_simulation, share_at
from analytic.inference.liability.pairs import (
    SAME_ANIMAL,
    Array,
    Pairs,
    Places,
    find_kin,
    pooled,
)
from analytic.inference.liability.resemblance import CORRELATIONS, Resemblance, correlation_at
from analytic.inference.liability.simulation import Simulation
from analytic.inference.liability.thresholds import Thresholds

_MOST_YEARS = 1000
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS, _SIMULATED_RECORDS = 299, 999, 5_000_000
_WORKING_HERITABILITY = 0.2
"""This only sets weights, so it changes the precision of an estimate and not its expectation."""
_PAIR_COLUMNS = ["kind", "pairs", "correlation", "lower", "upper", "expected", "departure"]
_THRESHOLD_COLUMNS = ["year", "class", "records", "migrants", "threshold"]


@dataclass(frozen=True)
class LiabilityFit:
    """This holds the estimates, each of which is `None` if no pair of records bears on it."""

    uniform: dict[str, list[str]]
    """This names each `year` and `class` that was left out because it had only one tactic."""
    repeatability: Estimate | None = None
    heritability: Estimate | None = None
    pairs: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_PAIR_COLUMNS))
    """Each `kind` of pair has its own `correlation`, and the one `expected` from the estimates.

    The `departure` of the one from the other is in standard errors.
    """
    thresholds: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=_THRESHOLD_COLUMNS)
    )
    """Each `year` and `class` has its `records`, its `migrants` and its `threshold`."""

    @property
    def migrant_share(self) -> float:
        """Give the share of migrants among the records that were used."""
        return float(self.thresholds["migrants"].sum() / self.thresholds["records"].sum())

    @property
    def mean(self) -> float:
        """Give the mean liability that has that migrant share, at a threshold of 0."""
        return float(special.ndtri(self.migrant_share))


def fit_liability(
    records: pd.DataFrame,
    mothers: Places,
    fathers: Places,
    *,
    seed: int = 0,
    simulations: int | None = None,
) -> LiabilityFit:
    """Fit the threshold model to records, of which an animal has at most one in a year.

    They have `animal`, `year` and `is_migrant`, and perhaps `sex`, and an `age` in years or a
    named `stage`. An animal is a place in `mothers` and `fathers`, which hold the places of its
    parents, or -1 for an unknown one.
    """
    if records.duplicated(["animal", "year"]).any():
        raise FitError("an animal has two records in one year")
    if (years := records["year"].nunique()) > _MOST_YEARS:
        raise FitError(f"there are {years:,} different years, and the limit is {_MOST_YEARS:,}")
    records = records.reindex(columns=["animal", "year", "is_migrant", "sex", "age", "stage"])
    records = records.sort_values(["animal", "year"], ignore_index=True)
    records = records.astype({"sex": object, "age": float, "stage": object})
    records, uniform = with_both_tactics(records.assign(**{"class": classes_of(records)}))
    if records.empty:
        return LiabilityFit(uniform)
    if simulations is None:
        affordable = _SIMULATED_RECORDS // len(records)
        simulations = min(max(affordable, _FEWEST_SIMULATIONS), _MOST_SIMULATIONS)

    study = _Study(records, mothers, fathers, simulations, seed)
    heritability = study.heritability()
    repeatability = study.repeatability(heritability)
    by_threshold = records.assign(threshold=study.thresholds.values).groupby(["year", "class"])
    thresholds = by_threshold.agg(
        records=("animal", "size"), migrants=("is_migrant", "sum"), threshold=("threshold", "first")
    )
    pairs = study.pair_table(heritability, repeatability)
    return LiabilityFit(uniform, repeatability, heritability, pairs, thresholds.reset_index())


def _to_simulate(share: Estimate | None) -> float:
    """Give a share's estimate. One that has none is part of no resemblance, so 0 will do."""
    return share.estimate if share else 0.0


@dataclass(frozen=True)
class _Evidence:
    """This is a resemblance, with its value in the data and its expectation at each of `SHARES`."""

    measure: Resemblance
    observed: float
    expected: Array

    @property
    def share(self) -> float:
        return share_at(self.observed, self.expected)


class _Study:
    """This holds the pairs in one set of data, and what their resemblances say."""

    def __init__(
        self, records: pd.DataFrame, mothers: Places, fathers: Places, simulations: int, seed: int
    ) -> None:
        self.thresholds = Thresholds(records)
        self._animals = records["animal"].to_numpy()
        self._residuals = self.thresholds.refit(records[["is_migrant"]].to_numpy(float)).residuals
        self._simulation = Simulation(
            self._animals, mothers, fathers, self.thresholds, simulations, seed
        )
        self._years_seen = np.bincount(self._animals, minlength=len(mothers))
        # An animal's tenth record tells less than its first.
        repeats = np.maximum(self._years_seen - 1, 0)
        self._weights = 1 / (1 + repeats * self.thresholds.working_correlation)
        self._kin = find_kin(mothers, fathers, self._years_seen > 0)
        self._relatives = [kind for kind in self._kin if kind.relatedness]
        self._records_of_kin = self._weighted_records()
        self._by_kind = {kind.name: self._among_kin(kind.pairs) for kind in self._kin}
        self._of_repeats = self._evidence_of_repeats()
        self._of_relatives = self._evidence_of_relatives()

    def _weighted_records(self) -> sparse.csr_array:
        """Give each animal's records, with less weight in a large family, whose pairs overlap."""
        weights = self._weights
        if self._relatives:
            relatives = pooled(self._relatives).sum_over_partners(np.ones(len(weights)))
            weights = weights / (1 + _WORKING_HERITABILITY * relatives)
        count = len(self._animals)
        return sparse.csr_array(
            (weights[self._animals], (self._animals, np.arange(count))), shape=(len(weights), count)
        )

    def _among_kin(self, pairs: Pairs) -> Resemblance:
        return Resemblance(pairs, self._records_of_kin, self.thresholds)

    def _observed(self, measure: Resemblance) -> float:
        return float(measure.of(self._residuals)[0])

    def _evidence_of_repeats(self) -> _Evidence | None:
        pairs = Pairs.sharing(self._animals)
        if not pairs.count:
            return None
        records = sparse.diags_array(np.sqrt(self._weights[self._animals]), format="csr")
        measure = Resemblance(pairs, records, self.thresholds)
        expected = np.interp(SHARES, CORRELATIONS, measure.curve)
        return _Evidence(measure, self._observed(measure), expected)

    def _evidence_of_relatives(self) -> _Evidence | None:
        if not self._relatives:
            return None
        measure = self._among_kin(pooled(self._relatives))
        expected = np.zeros_like(SHARES)
        for name, relatedness, _ in self._relatives:
            of_kind = self._by_kind[name]
            weight = relatedness * of_kind.expected_squares()
            expected += weight * np.interp(relatedness * SHARES, CORRELATIONS, of_kind.curve)
        return _Evidence(measure, self._observed(measure), expected / measure.expected_squares())

    def heritability(self) -> Estimate | None:
        """Estimate the heritability from relatives. It is not held below the repeatability.

        In a small population the thresholds take up part of the differences between families, so
        relatives seem less alike than they are. The simulations have that bias too, and so
        remove it.
        """
        if not (evidence := self._of_relatives):
            return None
        repeatability = self._of_repeats.share if self._of_repeats else 0.0

        def simulate(share: float) -> Array:
            refits = self._simulation.refits(share, max(repeatability, share))
            return np.concatenate([evidence.measure.of(refit.residuals) for refit in refits])

        return by_simulation(evidence.observed, evidence.expected, simulate)

    def repeatability(self, heritability: Estimate | None) -> Estimate | None:
        """Estimate the repeatability. Only its interval needs the simulations."""
        if not (evidence := self._of_repeats):
            return None

        def simulate(share: float) -> Array:
            refits = self._simulation.refits(min(_to_simulate(heritability), share), share)
            slopes = evidence.measure.slopes(share)
            return np.concatenate(
                [evidence.measure.of(residuals) - slopes @ shifts for residuals, shifts in refits]
            )

        found = by_simulation(evidence.observed, evidence.expected, simulate)
        return found.moved_to(evidence.share)

    def pair_table(
        self, heritability: Estimate | None, repeatability: Estimate | None
    ) -> pd.DataFrame:
        """Tabulate the correlation of each kind of pair, with its spread under the fitted model."""
        rows: list[tuple[object, ...]] = []
        if repeatability:
            animals = int((self._years_seen > 1).sum())
            rows.append((SAME_ANIMAL, animals, *repeatability, repeatability.estimate, 0.0))
        if not self._kin:
            return pd.DataFrame(rows, columns=_PAIR_COLUMNS)
        genetic, lasting = _to_simulate(heritability), _to_simulate(repeatability)
        measures = list(self._by_kind.values())
        refits = self._simulation.refits(genetic, max(genetic, lasting))
        simulated = np.hstack([[each.of(refit.residuals) for each in measures] for refit in refits])
        for kind, measure, values in zip(self._kin, measures, simulated, strict=True):
            observed, error = self._observed(measure), max(values.std(), 1e-9)
            reach = special.ndtri(0.975) * error
            correlations = [
                correlation_at(resemblance, measure.curve)
                for resemblance in (observed, observed - reach, observed + reach, values.mean())
            ]
            departure = (observed - values.mean()) / error
            rows.append((kind.name, kind.pairs.count, *correlations, departure))
        return pd.DataFrame(rows, columns=_PAIR_COLUMNS)
