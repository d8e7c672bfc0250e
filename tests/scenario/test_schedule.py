import tomllib

import pytest

import abm
from abm import InputError, load_scenario
from abm.scenario.writing import to_toml


def scheduled(*changes):
    names = ("key", "year", "value", "ramp_years")
    schedule = [dict(zip(names, change, strict=False)) for change in changes]
    return load_scenario("ideal-free", {"schedule": schedule})


def test_steps_and_ramps_follow_one_another_in_any_order():
    scenario = scheduled(
        ("barrier.cost", 6, 0.0, 2), ("barrier.cost", 2, 0.1), ("barrier.cost", 2, 0.5, 4)
    )
    costs = [scenario.at(year).barrier.cost for year in range(10)]
    assert costs == pytest.approx([0, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.25, 0, 0])
    assert load_scenario(tomllib.loads(to_toml(scenario, ""))).at(4) == scenario.at(4)


def test_phi_ramps_at_constant_theta_and_capacity_leaves_the_start_alone():
    halfway = scheduled(("highland.phi", 0, 0.3, 10), ("highland.capacity", 0, 5000, 10)).at(5)
    highland = halfway.highland
    assert (highland.theta, highland.phi, highland.capacity) == pytest.approx((0.7, 0.4, 7500))
    assert highland.initial == 100


def test_changes_in_one_year_act_together():
    scenario = scheduled(("migration.rule", 3, "fixed"), ("migration.probability", 3, 0.2))
    assert [scenario.at(year).migration.rule for year in (2, 3)] == ["ideal_free", "fixed"]


def test_an_entry_can_be_overridden_by_its_position():
    scenario = load_scenario(scheduled(("barrier.cost", 2, 0.1)), {"schedule.0.value": 0.3})
    assert scenario.at(2).barrier.cost == 0.3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([("barrier.cots", 1, 0.1)], "nearest is barrier.cost"),
        ([("barrier.avoidance", 500, 2)], "year 500: barrier.avoidance must be"),
        ([("barrier.cost", 1, float("nan"), 5)], "barrier.cost must be a finite"),
        ([("years", 1, 5)], "years cannot change"),
        ([("lowland.initial", 1, 5)], "lowland.initial cannot change"),
        ([("harvest.season", 1, "winter", 5)], "only numbers"),
        ([("barrier.cost", 1, 0.1, 5), ("barrier.cost", 4, 0.2)], "two changes set barrier.cost"),
        ([("barrier.cost", 1)], "schedule.0.value is missing"),
    ],
)
def test_a_bad_schedule_is_refused_before_the_run(changes, message):
    with pytest.raises(InputError, match=message):
        scheduled(*changes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("preset", "key", "value", "row"),
    [
        ("lifecycle", "ranges.valley.capacity", 10, 5),
        ("threshold", "barrier.avoidance", 1, 4),
        ("threshold", "harvest.lowland", 0.5, 5),
        ("moose", "weather.snow_depth.mean", 900, 4),
        ("moose", "barrier.avoidance", 1, 5),
        ("shag", "survival.adult", 0.3, 4),
        ("vega", "males.born", 500, 4),
        ("vega", "hunting.calves", 0.9, 5),
        ("utah", "harvest.animals", 20, 5),
        ("utah", "growth.r_max", 1, 5),
    ],
)
def test_a_change_in_year_4_first_shows_in_the_row_that_the_manual_gives(preset, key, value, row):
    schedules = [], [{"key": key, "year": 4, "value": value}]
    runs = [abm.run(preset, {"schedule": s}, years=6, replicates=3, seed=1) for s in schedules]
    assert runs[0].census["year"][runs[0].census.compare(runs[1].census).index].min() == row
