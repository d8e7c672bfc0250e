"""The fit's year against the theory's, and fits of all that the manual says they allow for."""

import numpy as np
import pytest

import abm
from analytic.theory.lifecycle.course import Course

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERD = {
    "model": "lifecycle",
    "seasons": ["summer", "winter"],
    "sexes": ["female", "male"],
    "ages": {"calf": 0, "adult": 1},
    "ranges": {"valley": {"capacity": 2000}, "hills": {"capacity": 900}},
    "tactics": {"resident": "valley", "migrant": {"summer": "hills", "winter": "valley"}},
    "start": {"resident": 700, "migrant": 300},
    "births.b": {"season": "summer", "rate.adult": 0.7, "litter": [0.8, 0.2], "sd": 0.02},
    "survival.w": {"season": "winter", "rate": {"calf": 0.7, "adult": 0.88}, "sd": 0.01},
    "survey.air": {"season": "winter", "columns.counted": 1, "cv": 0.03},
    "survey.hills": {
        "season": "summer",
        "sample": 500,
        "columns": {"high": {"hills": 1}, "low": {"valley": 1}},
    },
}
PARTS = {
    "density": (
        {"survival.w.effects.density": -2, "survival.w.at.density": 0.6},
        "survival.w.effects.density",
    ),
    "weather": ({"survival.w.effects.snow": -0.4}, "survival.w.effects.snow"),
    "ceiling": ({"ranges.valley.ceiling": 2500}, "ranges.valley.ceiling"),
    "markov": (
        {
            "choice.c": {"season": "summer", "rule": "markov", "who": ["adult"]},
            "choice.c.switch": {"resident.migrant": 0.2, "migrant.resident": 0.1},
        },
        "choice.c.switch.resident.migrant",
    ),
}
MORE = {
    "max_age": 9,
    "counts.bulls": {"of.male": 1, "per.female": 1},
    "births.b.effects": {"bulls": 0.5, "density:snow": -0.4},
    "births.b.at": {"density": 0.3, "snow": 0.2},
    "births.b.male_share": 0.4,
    "births.b.young_tactic": "resident",
    "choice.c.effects.density": 0.5,
    "hunt.h": {"season": "summer", "rate.male": 0.2, "link": "log", "effects.snow": 0.1},
    "ranges.valley.ceiling": 500,  # The fit rounds the corner of a ceiling, so this is far from it.
}


@pytest.mark.parametrize("parts", [[], *([name] for name in PARTS), list(PARTS)], ids="+".join)
def test_the_fits_year_is_the_theorys(parts):
    jax = pytest.importorskip("jax", reason="the extra `fitting` is not installed")
    from analytic.inference.herd.surveys import Observations
    from analytic.inference.herd.year import Row, Year

    changes = {key: value for name in parts for key, value in PARTS[name][0].items()}
    changes |= {"weather.snow.mean": 0.7} | (MORE if parts[1:] else {})
    scenario = abm.load_scenario(HERD, changes)
    settings, steps = scenario.settings(), scenario.plan().outline()
    course = Course([settings], {"snow": 0.7})
    now = course.start()
    now.is_surveyed = True
    with jax.enable_x64(True):
        seen = Observations(np.ones(3), np.ones(3), *np.zeros((3, 3)))
        year = Year(settings, steps, [], {})
        state = np.pad(now.sum(1), (0, len(year.drifting)))
        found = year.live(state, None, Row(seen, *np.zeros((3, 0))), 1.0)
    later = course.pass_year(now, 0)
    np.testing.assert_allclose(found.state[: year.states.size], later.sum(1), 1e-6, 1e-6)
    mean_count = np.exp(found.seen["counted"]) * (1 + 0.03**2) ** 0.5 - 0.5
    assert mean_count == pytest.approx(later.tallies["counted"], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_a_fit_finds_it(part, tmp_path):
    changes, key = PARTS[part]
    snow = np.random.default_rng(0).standard_normal(30)
    (file := tmp_path / "snow.csv").write_text(
        "year,snow\n" + "".join(f"{year},{x:.3f}\n" for year, x in enumerate(snow, 1991))
    )
    scenario = abm.load_scenario(HERD, changes | {"weather.snow.file": str(file)})
    census = abm.run(scenario, years=30, seed=1, theory=False).census[1:]
    records = census[["counted", "high", "low"]].assign(year=census["year"] + 1990)
    records.to_csv(tmp_path / "herd.csv", index=False)
    truth = scenario.value(key)
    ends = sorted([0.3 * truth, 2.5 * truth])
    prior = {f"unknown.{key}": {"low": ends[0], "high": ends[1]}}
    found = abm.fit_herd(scenario, tmp_path / "herd.csv", prior, draws=500).data["estimates"][key]
    assert abs(found["mean"] - truth) < 4.4 * found["sd"]
    assert found["prior_left"] < 0.5
