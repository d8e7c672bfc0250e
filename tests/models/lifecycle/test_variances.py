"""The theory's long-run standard deviations, against closed forms and against the agents."""

import math
import warnings

import numpy as np
import pytest

import abm
from tests.support import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERD = {
    "model": "lifecycle",
    "seasons": ["summer", "winter"],
    "sexes": ["female", "male"],
    "ages": {"calf": 0, "adult": 1},
    "ranges": {"home": {"capacity": 3000}, "hills": {"capacity": 2000}},
    "tactics": {"resident": "home", "migrant": {"summer": "hills", "winter": "home"}},
    "start": 3000,
    "choice.c": {"season": "summer", "rule": "markov", "switch.resident.migrant": 0.2},
    "choice.c.switch.migrant.resident": 0.3,
    "births.b": {"season": "summer", "rate.adult": 0.7, "litter": [0.7, 0.3]},
    "survival.w": {"season": "winter", "rate": {"calf": 0.6, "adult": 0.8}},
    "survival.w.effects.density": -1.5,
    "survival.w.at.density": 1.2,
}
SNOW = {"weather.snow": {"sd": 1, "autocorrelation": 0.6}, "survival.w.effects.snow": -0.3}


def ricker(rate, size, **tables):
    """Each animal is replaced by a Poisson number of young, with the mean exp(r (1 - N / K))."""
    births = {"litter": "poisson", "rate": math.exp(rate), "effects.density": -rate}
    base = {"model": "lifecycle", "ages": {"young": 0, "parent": 1}, "start.young": size}
    base |= {"ranges.home.capacity": size, "births.b": births, "survival.s.rate.parent": 0}
    return abm.load_scenario(base, tables)


@pytest.mark.parametrize("rate", [0.3, 1.0, 1.6])
def test_rickers_chance(rate):
    expected = math.sqrt(40_000 / (1 - (1 - rate) ** 2))
    assert abm.theory(ricker(rate, 40_000))["sd"]["total"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("memory", "lag"), [(0, 0), (0.7, 0), (-0.5, 0), (0.7, 2)])
def test_rickers_weather_with_its_autocorrelation_and_a_lag(memory, lag):
    """The deviations are an autoregression that is driven by another."""
    slopes = {"snow": 0.002} | ({f"snow_lag{lag}": -0.003} if lag else {})
    weather = {"weather.snow": {"sd": 2, "autocorrelation": memory}, "births.b.effects": slopes}
    effects = np.convolve(0.6 ** np.arange(80), [0.002, 0, -0.003 * bool(lag)]) * 2e6
    years = np.arange(effects.size)
    variance = effects @ float(memory) ** abs(years[:, None] - years) @ effects + 1e6 / (1 - 0.6**2)
    found = abm.theory(ricker(0.4, 1e6, **weather))["sd"]["total"]
    assert found == pytest.approx(variance**0.5, rel=2e-3)


def test_immigration_and_death():
    scenario = {"model": "lifecycle", "start": 9, "release.r.number": 500, "survival.s.rate": 0.8}
    assert abm.theory(scenario)["sd"]["total"] == pytest.approx(
        (2500 * 0.16 / 0.36) ** 0.5, rel=1e-3
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        SNOW,
        {"weather.ice": {"chance": 0.1, "autocorrelation": 0.4}, "survival.w.effects.ice": -0.8},
        {"survival.w.sd": 0.04, "births.b.sd": 0.08},
        {
            "births.b.most_breeders": 350,
            "hunt.h": {"season": "summer", "quota": 99, "success": 0.7},
        },
        {"traits.f": {"permanent_variance": 1, "yearly_variance": 0.5}, "survival.w.effects.f": -1},
        {"births.b.effects.last_young": -1, "survival.w.effects.was_migrant": 0.5},
        {
            "hunt.h": {"season": "summer", "rule": "proportion", "proportion": 0.08},
            "survey.a": {"season": "winter", "columns.n": 1, "cv": 0.2, "autocorrelation": 0.5},
        },
        pytest.param(SNOW | {"ranges.home.ceiling": 3000}, marks=pytest.mark.slow),
        pytest.param(
            SNOW | {"survival.w.effects.snow": 0, "births.b.effects.snow": -0.8},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_agents_of_a_herd_of_thousands_are_within_four_per_cent(changes):
    scenario = abm.load_scenario(HERD, changes)
    census = abm.run(scenario, years=540, replicates=20, seed=1, theory=False, workers=1).census
    for name, sd in abm.theory(scenario)["sd"].items():
        late = census[name].to_numpy(float).reshape(20, -1)[:, 40:]
        assert_mean(((late - late.mean()) ** 2).mean(axis=1) ** 0.5, sd, 0.04 * sd)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"traits.z.genetic_variance": 0.1, "choice.c.effects.z": 1}, "genetic drift in z"),
        ({"choice.c.switch": {"resident.migrant": 0, "migrant.resident": 0}}, "does not return"),
        ({"mating.most_mates": 1}, "short of mates"),
    ],
)
def test_what_it_cannot_follow_is_refused_by_name(changes, words):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = abm.theory(HERD, changes)
    assert found["sd"] is None
    assert words in " ".join(str(each.message) for each in caught)


def test_a_rare_catastrophe_is_followed_at_its_full_size():
    """A herd at its ceiling is halved, and grows back by a tenth a year."""
    scenario = {"model": "lifecycle", "start": 1e6, "ranges.home.ceiling": 1e6}
    scenario |= {"births.b": {"rate": 0.1, "litter": "poisson"}, "weather.fire.chance": 0.001}
    scenario["survival.s"] = {"rate": 1, "link": "log", "effects.fire": math.log(0.5)}
    gaps = 1e6 * (1 - 0.55 * 1.1 ** np.arange(20)).clip(0)
    assert abm.theory(scenario)["sd"]["total"] == pytest.approx(
        (0.001 * gaps @ gaps) ** 0.5, rel=0.01
    )
