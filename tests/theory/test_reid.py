import numpy as np
import pytest
from scipy import stats

import abm
from abm.models.core.catalogue import predict
from analytic.theory import (
    ColonyYear,
    change_table,
    fit_changes,
    project_colony,
    strategy_shares,
    two_year_success,
    yearly_response,
)
from tests.models.published.test_shag import STRATEGIES, TABLE_1A, TABLE_S9
from tests.support import ALPHA, assert_binomial, assert_mean


def year(kind, wreck=0, **changes):
    return ColonyYear.from_settings(abm.load_scenario("shag", changes).settings(), kind, wreck)


def intervals(fit):
    return [*fit.first, *fit.second, fit.repeatability]


@pytest.mark.parametrize("rho", [-0.6, 0.0, 0.848, 0.999])
def test_the_table_of_changes_is_the_bivariate_normal(rho):
    first, second = (-0.3, 0.0), (0.0, 1.4)
    h, k = [-9, *first, 9], [-9, *second, 9]
    normal = stats.multivariate_normal(cov=[[1, rho], [rho, 1]])
    expected = [
        [normal.cdf([h[i + 1], k[j + 1]], lower_limit=[h[i], k[j]]) for j in range(3)]
        for i in range(3)
    ]
    table = change_table(first, second, rho)
    np.testing.assert_allclose(table, expected, atol=1e-5)
    np.testing.assert_allclose(table.sum(axis=1), strategy_shares(first), atol=1e-10)


def test_the_inverse_gives_the_recomputed_values_for_table_1a():
    fit = fit_changes(TABLE_1A)
    estimates = [interval.estimate for interval in intervals(fit)]
    assert estimates == pytest.approx([-0.176, 0.531, -0.713, 0.323, 0.848], abs=5e-4)
    assert np.round(fit.fitted, 1).tolist() == [
        [22.7, 19.3, 2.3],
        [1.7, 15.8, 10.5],
        [0.1, 4.9, 25.7],
    ]
    assert round(fit.g, 1) == 1.1


def test_the_inverse_recovers_the_truth_from_simulated_birds():
    changes = {"colony.initial": 40_000, "observer.ringed_share": 0, "kinds.poor.late_shift": 0.9}
    changes |= {
        "migration": {"genetic_variance": 1.4, "permanent_variance": 1, "yearly_variance": 1.6}
    }
    last = abm.run("shag-buchan", changes, replicates=1, seed=1).census.iloc[-1]
    fit = fit_changes([[last[f"{a}_to_{b}"] for b in STRATEGIES] for a in STRATEGIES])
    truths = [-0.176 / 2, 0.531 / 2, -1.076 / 2, 0.323 / 2, 0.6]
    for interval, truth in zip(intervals(fit), truths, strict=True):
        error = (interval.high - interval.low) / (2 * 1.96)
        assert abs(interval.estimate - truth) < stats.norm.isf(ALPHA / 2) * error < 0.04


@pytest.mark.slow
def test_the_intervals_cover_at_their_stated_rate():
    truths, rng, trials = [-0.2, 0.5, -0.7, 0.3, 0.8], np.random.default_rng(0), 120
    chances = change_table(truths[:2], truths[2:4], truths[4]).ravel()
    fits = [fit_changes(rng.multinomial(103, chances).reshape(3, 3)) for _ in range(trials)]
    covered = [
        [i.low <= t <= i.high for i, t in zip(intervals(f), truths, strict=True)] for f in fits
    ]
    for count in np.sum(covered, axis=0):
        assert_binomial(count, trials, 0.95)


def test_a_table_with_no_change_has_a_repeatability_of_one():
    repeatability = fit_changes(np.diag([40, 30, 30])).repeatability
    assert repeatability.low < repeatability.estimate == pytest.approx(1, abs=1e-4)
    assert repeatability.high == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[5, 1, 0], [0, 0, 0], [0, 2, 9]], "late migrant row is empty"),
        ([[0, 1, 4], [0, 3, 1], [0, 2, 9]], "resident column is empty"),
        (np.zeros((3, 3)), "resident row is empty"),
        (-np.ones((3, 3)), "not negative"),
        (np.ones((2, 3)), "3 rows"),
        (np.ones((3, 3)) / 9, "not shares"),
        (np.ones((3, 3)) / 3, "not shares"),
    ],
)
def test_tables_that_cannot_be_fitted_are_refused(table, message):
    with pytest.raises(ValueError, match=message):
        fit_changes(table)


@pytest.mark.parametrize("older", [False, True])
def test_table_s8_reproduces_table_s9(older):
    table = two_year_success(year("good").success[int(older)], year("poor").success[int(older)])
    np.testing.assert_allclose(table, TABLE_S9[older], atol=0.021)


@pytest.mark.parametrize("resident", [1.0, 0.96])
def test_the_yearly_response_is_the_slope_that_the_projection_settles_on(resident):
    # With little genetic variance the mean hardly moves, so selection stays as it began.
    good = year(
        "good",
        survival={"resident": resident},
        migration={"genetic_variance": 1e-3, "permanent_variance": 0.8},
    )
    curve = project_colony([good] * 121, 2000, [0.2] * 5)["mean_breeding_value"]
    response, generation = yearly_response([good], [1.0])
    assert curve[-1] - curve[-2] == pytest.approx(response, rel=0.01)
    assert 5 < generation < 13


def test_a_full_colony_has_the_numbers_that_its_life_table_gives():
    flat = {f"{strategy}_success": 1.0 for strategy in STRATEGIES}
    even = year("good", **{"kinds.good": flat, "breeding.older_factor": 1})
    end = {name: curve[-1] for name, curve in project_colony([even] * 200, 2000, [0.2] * 5).items()}
    assert end["chicks"] == pytest.approx(500)
    assert end["total"] == pytest.approx(500 * 0.55 * (1 + 0.8 / (1 - 0.878)))
    assert yearly_response([even], [1.0]) == pytest.approx((0, 3 + 0.878 / (1 - 0.878)))


def test_a_wreck_moves_the_agents_by_the_wreck_response():
    changes = {"climate.sequence": "poor", "observer.ringed_share": 0, "years": 1, "replicates": 60}
    calm, wrecked = (abm.run("shag", changes | {"wreck.probability": p}, seed=1) for p in (0, 1))
    step = wrecked.census["mean_breeding_value"] - calm.census["mean_breeding_value"]
    # The year's chicks are not quite like the founders, which moves the step by under 0.005.
    assert_mean(step[1::2], predict(wrecked.scenario).answers()["wreck_response"], bias=0.005)


def test_the_table_of_changes_follows_a_schedule_between_its_years():
    schedule = [{"key": "migration.late_cut", "year": 2, "value": -1.5}]
    scenario = abm.load_scenario("shag-buchan", {"climate.sequence": "good", "schedule": schedule})
    expected = change_table((-0.176, 0.531), (-1.5, 0.531), 0.848)
    np.testing.assert_allclose(predict(scenario).answers()["changes"], expected)
