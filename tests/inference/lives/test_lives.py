"""`lives`, against life tables, repeatabilities and spreads that are known."""

import math

import pandas as pd
import pytest

import abm
from analytic.inference.lives import measures as study
from tests.support import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LONG_LIVED = {
    "ages": {"hatchling": 0, "yearling": 1, "adult": 2},
    "start": {"hatchling": 5000, "yearling": 20, "adult": 180},
    "births.b": {"litter": "poisson", "rate.adult": 25},
    "survival.s.rate": {"yearling": 0.004, "adult": 0.9},
}
"""One in 250 grows up, to have 25 young in each of 10 years: one young, at a mean age of 11."""
CHOOSING = {
    "seasons": ["summer", "winter"],
    "ages": {"calf": 0, "adult": 1},
    "ranges": {"low": {"ceiling": 600}, "high": {}},
    "tactics": {"resident": "low", "migrant": {"summer": "high", "winter": "low"}},
    "start": 600,
    "weather.snow": {"sd": 1, "autocorrelation": 0.6},
    "choice.c": {"season": "summer", "rule": "threshold", "effects.urge": 1},
    "births.b": {"season": "summer", "rate.adult": 0.8},
    "survival.w": {"season": "winter", "rate": 0.65},
}


def lives(folder, tables, changes=None, **options):
    scenario = {"model": "lifecycle"} | tables
    quiet = {"theory": False, "report": False, "workers": 1, "overwrite": True}
    abm.run(scenario, changes, individuals=True, out=folder, **quiet, **{"seed": 1} | options)
    return abm.lives(folder)


def test_the_few_that_breed_must_have_lived_out_their_lives(tmp_path):
    with pytest.raises(abm.InputError, match="run more years"):
        lives(tmp_path, LONG_LIVED, years=30)
    found = lives(tmp_path, LONG_LIVED, years=110)
    everyone = found.tables["by_group"].iloc[0]
    assert everyone["young"] == pytest.approx(1, abs=4.4 * everyone["young_se"])
    adults = (found.tables["lives"]["lifespan"] > 0).sum()
    error = 9.5 * 2**0.5 / adults**0.5  # Of the mean age at which so many geometric lives breed.
    assert found.data["generation_time"] == pytest.approx(11, abs=4.4 * error)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"traits.urge": {"permanent_variance": 0.7, "yearly_variance": 0.3}}, 0.7),
        ({"traits.urge.yearly_variance": 1, "choice.c.effects.snow": 1}, 0),
        ({"traits.urge.yearly_variance": 1, "choice.c.at.urge.calf": -1, "ages.adult": 3}, 0),
    ],
)
def test_tactics_repeat_only_by_what_lasts(changes, expected, tmp_path):
    found = [lives(tmp_path, CHOOSING, changes, years=22, seed=seed).data for seed in range(8)]
    assert_mean([x["tactic_repeatability"] for x in found], 2 / math.pi * math.asin(expected))


def test_a_calfs_first_tactic_is_its_own_and_not_its_mothers(tmp_path):
    changes = {"traits.urge.permanent_variance": 1}
    table = lives(tmp_path, CHOOSING, changes, years=22).tables["lives"]
    chose = table[table["lifespan"] > 0]
    assert ((chose["first_tactic"] == "migrant") == (chose["urge"] > 0)).all()
    assert set(table.drop(chose.index)["tactic"]) == {study.NOT_CHOSEN}


@pytest.mark.slow
@pytest.mark.parametrize("replicates", [1, 3])
def test_intervals_hold_the_truth_under_weather(replicates):
    changes = {"traits.urge": {"genetic_variance": 0.5, "yearly_variance": 0.5}, "start": 200}
    changes |= {
        "survival.w.effects.snow": -0.5,
        "ranges.low.ceiling": 200,
        "births.b.rate.adult": 1,
    }
    options = {"years": 40, "replicates": 150 * replicates, "seed": 1, "theory": False}
    rows = abm.run(
        {"model": "lifecycle"} | CHOOSING, changes, individuals=True, **options
    ).individuals
    rows, found = rows.astype({"replicate": int, "year": int}).assign(has_chosen=True), []
    for _, own in rows.groupby(rows["replicate"] // replicates):
        own = own.assign(replicate=own["replicate"] % replicates).reset_index(drop=True)
        everyone = study.by_group(own, study.whole_lives(own, []), []).iloc[0]
        slope = study.resemblance(own, ["urge"]).iloc[0]
        found.append({**everyone, "slope": slope["heritability"], "slope_se": slope["se"]})
    table = pd.DataFrame(found)
    for name in ("lifespan", "young", "slope"):
        inside = (table[name] - table[name].mean()).abs() < 1.96 * table[f"{name}_se"]
        assert inside.mean() > 0.95 - 4.4 * (0.95 * 0.05 / 150) ** 0.5, name
    assert table["lifespan_se"].median() < 2 * table["lifespan"].std()
