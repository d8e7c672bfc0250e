"""The moose presets' realised rates, against the field figures on the manual's page."""

from pathlib import Path

import pytest

import abm
from tests.support import assert_mean, capacities

OPTIONS = {"years": 60, "replicates": 8, "seed": 1, "theory": False}


def rates(preset, changes=None):
    return abm.run(preset, changes, **OPTIONS).outcomes


@pytest.fixture(scope="module")
def moose():
    return rates("moose")


@pytest.mark.parametrize(
    ("rate", "low", "high"),
    [
        ("prime_calving", 0.55, 0.84),
        ("twinning", 0.04, 0.8),
        ("calf_survival", 0.45, 0.65),
        ("cow_survival", 0.81, 0.98),
    ],
)
def test_a_realised_rate_is_in_its_field_range(moose, rate, low, high):
    assert low < moose[rate].mean() < high


def test_nobody_passes_25():
    model = abm.MooseModel(seed=1, **capacities(20_000))
    ages = []
    for _ in range(40):
        ages.append(model.animals["age"].max())
        model.step()
    assert 16 < min(ages) <= max(ages) <= 22


def test_ticks_lower_calving_and_twinning(moose):
    ticks = rates("moose", {"ticks.initial_load": 30_000})
    for rate in ("prime_calving", "twinning"):
        assert (ticks[rate] < moose[rate]).all()


def test_a_bull_serves_no_more_cows_than_his_limit():
    hunt = {f"harvest.winter.lowland.{who}": 0.9 for who in ("bulls", "calves")}
    changes = hunt | {"siring.most_cows": [2, 2, 2]}
    result = abm.run("moose", changes, years=4, replicates=1, seed=1, individuals=True)
    calves = result.individuals.query("age == 0 and year > 0")
    assert calves.groupby(["year", "father"])["mother"].nunique().max() == 2


def test_shooting_every_bull_costs_calves_and_a_usual_hunt_does_not():
    def calving(share):
        hunts = {f"harvest.summer.{side}.bulls": share for side in ("lowland", "highland")}
        hunts |= {"condition.crowding": 0, "life.crowding": 0}
        return rates("moose", hunts)["prime_calving"]

    unhunted = calving(0)
    assert_mean(calving(0.3) - unhunted, 0)
    assert calving(1).mean() < 0.8 * unhunted.mean()


def test_a_stored_scenario_keeps_its_moose_and_is_told_of_them():
    old = abm.load_scenario(Path(__file__).parents[2] / "scenario/format_1/moose-ticks.toml")
    assert (old.life.calving[1], old.life.max_age, old.predation.chance) == (0.95, 0, [0] * 4)
    assert "live far longer" in " ".join(old.cautions())
