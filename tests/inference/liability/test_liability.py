"""The estimator of liability, against known variances and independent calculations."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse, stats

from abm.papers.shag_print import TABLE_1A
from analytic.inference import fit_liability
from analytic.inference.liability.pairs import find_kin
from tests.inference.liability import populations
from tests.inference.liability.populations import assert_near
from tests.support import ALPHA, assert_mean


def fitted(design, records, **options):
    options = {"simulations": 39} | options
    return fit_liability(records, design.mothers, design.fathers, **options)


def of_two_years(counts):
    """Fit a table of animals, with residents first and the first year in rows."""
    cells = np.repeat(np.arange(4), np.ravel(counts))
    tactics = np.column_stack([cells >= 2, cells % 2 == 1])
    animals = np.arange(len(cells))
    records = pd.DataFrame(
        {"animal": animals.repeat(2), "year": [1, 2] * len(cells), "is_migrant": tactics.ravel()}
    )
    unknown = np.full(len(cells), -1)
    return fit_liability(records, unknown, unknown, simulations=399)


def test_two_thousand_families_in_four_years_give_back_both_shares():
    design = populations.families(2000)
    records = populations.records(design, 0.35, 0.6, np.random.default_rng(0))
    fit = fitted(design, records)
    assert fit.heritability.estimate == pytest.approx(0.35, abs=0.08)
    assert fit.repeatability.estimate == pytest.approx(0.6, abs=0.08)
    error = np.sqrt(0.21 * 0.79 / 8000) / stats.norm.pdf(0.8)
    assert list(fit.thresholds["threshold"]) == pytest.approx([-0.5, 0, 0.8, 0.3], abs=4.5 * error)


def test_siblings_are_enough_where_the_parents_have_no_records():
    design = populations.families(1000, young=4, years=2, are_parents_seen=False)
    fit = fitted(design, populations.records(design, 0.5, 0.7, np.random.default_rng(0)))
    assert list(fit.pairs["kind"]) == ["same animal", "full siblings"]
    assert_near(fit.heritability, 0.5)


def test_reids_table_1a_gives_the_tetrachoric_correlation():
    means = np.array([[float(cell[0]) for cell in row] for row in TABLE_1A])
    pooled = np.add.reduceat(np.add.reduceat(means, [0, 1], axis=0), [0, 1], axis=1)
    counts = np.rint(pooled).astype(int)
    shares = counts / counts.sum()
    cuts = stats.norm.ppf([shares[0].sum(), shares[:, 0].sum()])

    def excess(correlation):
        normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
        return normal.cdf(cuts) - shares[0, 0]

    tetrachoric = optimize.brentq(excess, 0, 0.99)
    found = of_two_years(counts).repeatability
    assert found.estimate == pytest.approx(tetrachoric, abs=1e-3)
    assert found.lower < tetrachoric < found.upper < 1, "some birds switched each way"


def test_an_estimate_at_either_end_keeps_an_interval():
    never_switching = of_two_years([[15, 0], [0, 15]]).repeatability
    assert never_switching.estimate == never_switching.upper == 1
    assert 0.85 < never_switching.lower < 0.995
    assert of_two_years([[30, 20], [0, 30]]).repeatability.estimate == 1
    always_switching = of_two_years([[0, 15], [15, 0]]).repeatability
    assert always_switching.estimate == always_switching.lower == 0
    assert 0.3 < always_switching.upper < 0.7


def test_each_kind_has_the_pairs_that_a_search_of_all_pairs_finds():
    rng = np.random.default_rng(0)
    mothers, fathers, _ = populations.herd(rng, born=10, years=8, sires=2)
    fathers[rng.random(len(fathers)) < 0.2] = -1
    mothers[rng.random(len(mothers)) < 0.2] = -1
    is_seen = rng.random(len(mothers)) < 0.8

    def kinds_of(old, young):
        parents = {mothers[young], fathers[young]} - {-1}
        share_mother = mothers[old] == mothers[young] != -1
        share_father = fathers[old] == fathers[young] != -1
        are_known = -1 not in (*mothers[[old, young]], *fathers[[old, young]])
        couples = set(map(frozenset, zip(mothers, fathers, strict=True)))
        return {
            "mother and young": mothers[young] == old,
            "father and young": fathers[young] == old,
            "full siblings": share_mother and share_father,
            "maternal half siblings": share_mother and are_known and not share_father,
            "paternal half siblings": share_father and are_known and not share_mother,
            "siblings, other parent unknown": (share_mother or share_father) and not are_known,
            "grandparent and young": any(old in (mothers[one], fathers[one]) for one in parents),
            "mates": frozenset([old, young]) in couples,
        }

    searched = {
        pair: kinds_of(*pair) for pair in itertools.combinations(np.flatnonzero(is_seen), 2)
    }
    kin = find_kin(mothers, fathers, is_seen)
    assert len(kin) == 8
    for name, _, pairs in kin:
        expected = np.zeros((len(mothers), len(mothers)))
        for pair, kinds in searched.items():
            expected[pair] = expected[pair[::-1]] = kinds[name]
        table = pairs.cross_table(sparse.eye_array(len(mothers), format="csr"))
        assert (table.toarray() == expected).all()
        assert pairs.count == expected.sum() / 2


@pytest.mark.parametrize("column", ["sex", "age"])
def test_a_difference_between_classes_is_not_taken_for_repeatability(column):
    design, rng = populations.families(500, years=2), np.random.default_rng(0)
    is_second = design.seen["animal"] % 2 == 1
    liabilities = populations.liabilities(design, 0.2, 0.2, rng) + np.where(is_second, 1, -1)
    labels = is_second.map({"sex": {False: "f", True: "m"}, "age": {False: 1, True: 6}}[column])
    records = design.seen.assign(is_migrant=liabilities > 0, **{column: labels})
    assert_near(fitted(design, records).repeatability, 0.2)


def test_the_order_of_the_records_changes_nothing():
    rng = np.random.default_rng(0)
    design = populations.herd(rng, born=20, years=6)
    records = populations.records(design, 0.3, 0.6, rng)
    shuffled = records.sample(frac=1, random_state=1)
    assert fitted(design, shuffled).heritability == fitted(design, records).heritability


DESIGNS = {
    "separate families": (lambda rng: populations.families(60), 0.3, 0.6),
    "one herd with few sires": (lambda rng: populations.herd(rng, 30, 12, 3), 0.4, 0.6),
    "near both ends": (lambda rng: populations.families(40), 0.02, 0.97),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_the_intervals_cover_the_truth(name):
    make, *truths = DESIGNS[name]
    rng, fits = np.random.default_rng(0), []
    for seed in range(150):
        design = make(rng)
        fit = fitted(design, populations.records(design, *truths, rng), seed=seed, simulations=79)
        fits.append([fit.heritability, fit.repeatability])
    for found, truth in zip(np.swapaxes(fits, 0, 1), truths, strict=True):
        estimates, lowers, uppers = found.T
        misses = int(((truth < lowers) | (uppers < truth)).sum())
        assert stats.binomtest(misses, len(found), 0.05, "greater").pvalue > ALPHA, misses
        if 0.1 < truth < 0.9:
            assert_mean(estimates, truth)
            # A 95% interval spans four standard deviations, so a far wider one is no answer.
            assert (uppers - lowers).mean() < 5 * estimates.std()
