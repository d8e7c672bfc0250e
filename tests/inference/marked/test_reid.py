import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.genmod.families import Poisson

from analytic.inference import FitError, compare_years, fit_cmr, fit_success
from analytic.inference.marked.cmr import reid_table
from analytic.theory import strategy_shares
from analytic.theory.strategies import STRATEGIES
from tests.support import ALPHA, assert_binomial, assert_mean, winters

CUTS = {1: (-0.176, 0.531), 2: (-0.713, 0.323)}
AS_TABLE_S3_ASSUMES = {"migration.last_late": 9, "migration.return_chance": 0}


def recovered(changes):
    errors, covered, sure = [], [], []
    for (_, year), birds in winters(changes, replicates=15, seed=1):
        fit = fit_cmr(birds[["history"]], detection="reid", starts=3)
        shares, truth = fit.estimates.tail(3), strategy_shares(CUTS[year])
        errors.append(
            shares["estimate"].to_numpy()
            - birds["strategy"].value_counts(normalize=True, sort=False).to_numpy()
        )
        covered.append((shares["low"] < truth) & (truth < shares["high"]))
        sure.append((fit.class_probabilities.max(axis=1) > 0.95).mean())
        assert fit.parameters == 31 or birds["survived"].all()
    for column in np.transpose(covered):
        assert_binomial(column.sum(), column.size, 0.95)
    assert min(sure) > 0.5
    return np.transpose(errors)


def test_table_s3_has_28_detections():
    assert reid_table().stack().nunique() == 28


@pytest.mark.slow
def test_table_s3_recovers_the_shares_without_bias_where_its_assumptions_hold():
    for errors in recovered(AS_TABLE_S3_ASSUMES):
        assert_mean(errors, 0)


@pytest.mark.slow
def test_migrants_that_return_early_shift_the_shares_by_what_the_manual_says():
    for errors, bias in zip(recovered(None), (0.012, -0.012, 0), strict=True):
        assert_mean(errors, bias)


@pytest.mark.slow
def test_the_order_of_a_tables_rows_does_not_matter():
    birds = winters(replicates=1, seed=1).get_group((0, 1))[["history"]]
    forward, backward = (fit_cmr(birds, detection=table) for table in ("reid", reid_table()[::-1]))
    assert backward.values("class_share")[::-1] == pytest.approx(
        forward.values("class_share"), abs=1e-4
    )


def certain(classes):
    return pd.DataFrame(np.eye(3)[classes], columns=STRATEGIES)


def test_no_change_of_class_is_lost_among_many_classes():
    chances = pd.DataFrame(np.eye(13).repeat(4, axis=0), columns=list("abcdefghijklm"))
    changes = compare_years(chances, chances, realisations=100).changes
    assert changes.query("measure == 'animals' and table == 'observed'")["mean"].sum() == 52


def test_the_null_models_of_table_s7():
    table = np.array([[22, 19, 3], [2, 17, 9], [0, 4, 27]])  # Table 1A, in whole birds.
    before, after = np.repeat(np.indices((3, 3)).reshape(2, 9), table.ravel(), axis=1)
    found = compare_years(certain(before), certain(after))
    means = found.changes.query("measure == 'animals'").groupby("table")["mean"]
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    expected = {
        "observed": table,
        "second": np.outer(rows, columns) / 103,
        "first": np.outer(rows, rows) / 103,
        "pooled": np.outer(rows + columns, rows + columns) / 412,
        "undirected": np.array([[22, 11, 11], [5.5, 17, 5.5], [2, 2, 27]]),
    }
    for name, cells in expected.items():
        gaps = abs(means.get_group(name) - cells.ravel())
        assert (gaps <= 4.4 * np.sqrt(cells.ravel() / 10_000)).all(), name
    tests = found.tests.set_index("test")
    assert tests.at["second", "mean"] == pytest.approx(stats.chi2_contingency(table).statistic)
    assert tests.at["frequencies", "p"] == pytest.approx(
        stats.chi2_contingency([rows, columns]).pvalue
    )
    assert 15.5 < tests.at["undirected", "mean"] < 24.8  # The paper's interval.
    assert found.changed["mean"] == pytest.approx(37 / 103)


def test_doubt_about_classes_is_carried_through():
    chances = pd.DataFrame([[0.3, 0.7, 0]] * 100, columns=STRATEGIES)
    residents = compare_years(chances, chances).frequencies.iloc[0]
    assert residents["mean"] == pytest.approx(30, abs=4.4 * (21 / 10_000) ** 0.5)
    assert [residents["low"], residents["high"]] == pytest.approx(
        stats.binom.interval(0.95, 100, 0.3), abs=1
    )
    with pytest.raises(FitError, match="ids must match"):
        compare_years(chances, chances.set_axis(range(100, 200)))


@pytest.mark.parametrize("null", ["pooled", "second", "first", "undirected"])
@pytest.mark.slow
def test_a_true_null_model_is_rejected_no_more_often_than_stated(null):
    rng, rejected = np.random.default_rng(1), 0
    for seed in range(100):
        before, after = rng.integers(3, size=(2, 100))
        after = rng.choice(before, 100) if null == "first" else after
        tests = compare_years(certain(before), certain(after), realisations=200, seed=seed).tests
        rejected += tests.set_index("test").at[null, "p"] <= 0.1
    assert stats.binomtest(int(rejected), 100, 0.1, "greater").pvalue > ALPHA


def broods(rng, effect):
    birds = pd.DataFrame({"id": np.tile(np.arange(120), 2), "year": np.repeat([1, 2], 120)})
    birds = birds.assign(kind=rng.integers(3, size=240), older=rng.random(240) < 0.6)
    means = np.exp(0.4 * birds["older"] + effect * (birds["kind"] == 1) * (birds["year"] == 2))
    birds["fledged"] = rng.binomial(4, means / 4)
    return [certain(birds.loc[birds["year"] == year, "kind"]) for year in (1, 2)], birds


def test_the_model_of_success_agrees_with_statsmodels():
    classes, birds = broods(np.random.default_rng(2), 0.6)
    found = fit_success(*classes, birds, realisations=100)
    full, additive = (
        smf.glm(f"fledged ~ C(kind) {join} C(year) + older", birds, family=Poisson()).fit(
            scale="X2", tol=1e-12
        )
        for join in "*+"
    )
    order = [0, 1, 2, 3, 5, 6, 4]
    effects = found.effects.query("model == 'both years'")
    assert effects["mean"].tolist() == pytest.approx(full.params.iloc[order].tolist())
    assert effects["se"].tolist() == pytest.approx(full.bse.iloc[order].tolist())
    test = found.tests.iloc[2]
    assert test["mean"] == pytest.approx(additive.deviance - full.deviance)
    assert test["p"] == pytest.approx(stats.chi2.sf(test["mean"] / full.scale, 2))

    pair = pd.DataFrame({"kind": [0, 1], "year": [1, 2], "older": True})
    young = full.predict(pair).to_numpy()
    slopes = young @ np.array([[1, 0, 0, 0, 1, 0, 0], [1, 1, 0, 1, 1, 1, 0]]) / 2
    cell = found.two_years.set_index(["age", "first", "second"]).loc[
        "older", "resident", "late_migrant"
    ]
    assert [cell["mean"], cell["se"]] == pytest.approx(
        [young.mean(), (slopes @ full.cov_params() @ slopes) ** 0.5]
    )


@pytest.mark.slow
def test_the_randomisation_test_is_uniform_with_no_effect():
    rng, values = np.random.default_rng(3), []
    for seed in range(60):
        classes, birds = broods(rng, 0)
        values.append(fit_success(*classes, birds, 200, seed).tests["randomisation_p"])
    for column in np.transpose(values):
        assert_mean(column, 0.5)


def test_mates_that_share_a_brood_are_resampled_together():
    """With every brood counted twice, the randomised deviance must double too."""
    classes, birds = broods(np.random.default_rng(4), 0)
    twice = [pd.concat([chances, chances.set_axis(range(120, 240))]) for chances in classes]
    pairs = pd.concat([birds, birds.assign(id=birds["id"] + 120)]).assign(
        nest=lambda b: b["id"] % 120
    )
    single, double = fit_success(*classes, birds, 500).tests, fit_success(*twice, pairs, 500).tests
    assert double["mean"].tolist() == pytest.approx(2 * single["mean"])
    by_chance = [table["mean"] - table["difference_mean"] for table in (single, double)]
    assert (by_chance[1] / by_chance[0]).tolist() == pytest.approx(
        [2] * 3, rel=4.4 * (2 / 500) ** 0.5
    )
