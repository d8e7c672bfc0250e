"""What a change takes away is said aloud, and risks and shares are of what was asked."""

import warnings

import pytest

import abm

COWS = {"hunt.cows": {"season": "summer", "quota": {"female": {"adult": 80}}}}
ADULTS = "survival.winter.rate.adult"


def warned(base, changes):
    scenario = abm.load_scenario("lifecycle", base)
    with warnings.catch_warnings(record=True, action="always") as caught:
        cautions = abm.load_scenario(scenario, changes).cautions()
    return " ".join([*(str(each.message) for each in caught), *cautions])


@pytest.mark.parametrize(
    ("base", "changes", "words"),
    [
        (COWS, {"hunt.cows.quota.female.adult.migrant": 0}, "none for adult, female, resident"),
        (COWS, {"hunt.cows.quota.female.adult": {"migrant": 0, "resident": 24}}, ""),
        (COWS, {"hunt.cows.quota.female.adult": 40}, ""),
        ({"start": 600}, {"start.migrant": 9}, "start was one number, 600"),
        ({}, {"start.migrant.adult": 9}, "none for calf or yearling, migrant"),
        ({f"unknown.{ADULTS}.sd": 0.03}, {ADULTS: 0.95}, "is taken as exact where you set it"),
        ({f"unknown.{ADULTS}.sd": 0.03}, {ADULTS: 0.95, f"unknown.{ADULTS}.sd": 0.02}, ""),
        ({f"unknown.{ADULTS}.sd": 0.03}, {"survival.winter.rate.calf": 0.5}, ""),
        (
            {"choice.spring": {"rule": "markov", "effects.advantage": 1}},
            {"births.calving.effects.last_young": -0.5},
            "take last_young to be 0",
        ),
        ({}, {"births.calving.rate.yearling": 0.2}, "on their first birthday"),
        (
            {"survey.air": {"season": "winter", "columns.seen": 1, "every": 3}},
            {"hunt.autumn": {"rule": "proportion", "proportion": 0.1}},
            "a new count only every 3 years",
        ),
    ],
)
def test_a_loss_is_told(base, changes, words):
    said = warned(base, changes)
    assert words in said
    assert bool(said) == bool(words)


def test_a_floor_can_be_for_one_class(tmp_path):
    options = {"years": 10, "seed": 1, "floor": 125, "floor_of": "male_adult", "report": False}
    hunts = {"hunt.autumn.rate.male.adult": [0.2, 0.3]}
    abm.sweep("lifecycle", hunts, out=tmp_path, **options)
    result = abm.sweep(tmp_path / "study.toml")
    bulls = result.census.groupby(["point", "replicate"])["male_adult"]
    least = bulls.apply(lambda numbers: numbers.iloc[(numbers >= 125).argmax() :].min())
    assert result.outcomes["extinct"].tolist() == (least < 125).tolist()
    assert 0 < result.outcomes["extinct"].mean() < 1
    with pytest.raises(abm.InputError, match=r"not 'cows': there are total, resident"):
        abm.run("lifecycle", floor_of="cows")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_theorys_share_is_the_mean_of_each_replicates_and_not_that_of_their_sum():
    """Only residents feel the weather, so the largest populations have the smallest shares."""
    result = abm.run(
        {
            "model": "lifecycle",
            "seasons": ["summer", "winter"],
            "ranges": {"north": {}, "south": {}},
            "tactics": {"resident": "north", "migrant": {"summer": "north", "winter": "south"}},
            "start": 20_000,
            "weather.cold.sd": 1,
            "births.b": {"season": "summer", "rate": 0.9},
            "survival.s": {"season": "winter", "rate": 0.5, "effects.cold.resident": -1},
        },
        years=6,
        replicates=30,
        seed=1,
    )
    shares, late = result.outcomes["migrant_share"], result.census.query("year >= 5")
    theory = result.summary.at["migrant_share", "theory"]
    error = (0.25 * 7 / 5000 / 30) ** 0.5  # Seven binomial draws, of at least 5,000 a replicate.
    assert shares.mean() - late["migrant"].sum() / late["total"].sum() > 10 * error
    assert shares.mean() == pytest.approx(theory, abs=4.4 * error)


@pytest.mark.parametrize("limit", [{"ranges.home.ceiling": 50}, {"hunt.cull.quota": 1}])
def test_a_class_that_survival_leaves_out_is_named_even_if_something_else_can_kill_it(limit):
    herd = {"model": "lifecycle", "sexes": ["female", "male"], "ages": {"kid": 0, "adult": 1}}
    herd |= {"start": 20, "births.b.rate.adult": 0.5, "survival.s.rate.adult.female": 0.9}
    cautions = abm.load_scenario(herd | limit).cautions()
    assert any("kid, female; and male" in caution for caution in cautions)
