import json

import numpy as np
import pandas as pd
import pytest
from scipy import special

import abm
from abm.files.space.habitat import read_points
from analytic.inference import FitError, fit_selection, moose_clusters
from tests.support import assert_binomial, assert_mean, partmig

PLANTED = {"winter": (0.0, -2.0, 1.0), "summer": (0.5, 2.0, 0.5)}


def land(rng, size):
    return pd.DataFrame(
        {"height": rng.normal(500, 200, size), "cover": rng.choice(["bog", "forest"], size)}
    )


def chance(cells, season):
    level, slope, forest = PLANTED[season]
    return special.expit(
        level + slope * (cells["height"] - 500) / 200 + forest * (cells["cover"] == "forest")
    )


def points(rng, season, animals=10, each=300):
    offered = land(rng, 2 * animals * each)
    used = offered[rng.random(len(offered)) < chance(offered, season)].assign(used=1)
    both = pd.concat([used, land(rng, animals * each).assign(used=0)], ignore_index=True)
    return both.assign(id=rng.integers(animals, size=len(both)), season=season)


@pytest.mark.parametrize("own_availability", [True, False])
@pytest.mark.slow
def test_planted_coefficients_are_recovered_with_honest_intervals(own_availability):
    rng, truth = np.random.default_rng(1), {"Intercept": -4.5, "height": 0.01, "cover[forest]": 0.5}
    tables = (points(rng, "summer") for _ in range(25))
    fits = [fit_selection(t if own_availability else t.drop(columns="id")) for t in tables]
    for term, rows in pd.concat([fit.coefficients for fit in fits]).groupby("term"):
        assert_mean(rows["estimate"], truth[term])
        assert_binomial(
            ((rows["low"] < truth[term]) & (truth[term] < rows["high"])).sum(), 25, 0.95
        )


def test_an_animal_that_chooses_otherwise_fails_its_validation():
    rng = np.random.default_rng(2)
    contrary = points(rng, "winter", 1).assign(id=99)
    scores = fit_selection(pd.concat([points(rng, "summer", 20), contrary])).validation.set_index(
        "id"
    )["spearman"]
    assert scores[99] < 0 < 0.5 < scores.drop(99).median()


def test_a_function_that_cannot_be_identified_is_refused():
    rng = np.random.default_rng(3)
    table = points(rng, "summer", 2)
    for labels in (
        table.drop(columns="height"),
        table.assign(height=1.0 * (table["height"] > 500)),
    ):
        with pytest.raises(FitError, match="only categorical covariates"):
            fit_selection(labels)
    exponential = pd.DataFrame({"used": np.repeat([1, 0], 500)})
    with pytest.raises(FitError, match="cannot be identified"):
        fit_selection(
            exponential.assign(
                x=rng.normal(0.3 * exponential["used"], 1 + 0.2 * exponential["used"])
            )
        )


def test_codes_of_classes_and_cells_in_other_units_are_pointed_out():
    rng = np.random.default_rng(5)
    table = points(rng, "summer", 2).drop(columns="id")
    with pytest.warns(UserWarning, match="soil has only a few whole values"):
        fit_selection(table.assign(soil=rng.integers(7, size=len(table))))
    cells = land(rng, 100)
    with pytest.warns(UserWarning, match="of the cells have a height outside"):
        fit_selection(table).predict(cells.assign(height=3.28 * cells["height"]))


def test_a_slip_in_a_covariate_is_refused(tmp_path):
    text = "season,used,date,height\nwinter,1.0,13.02.2020,5\nsummer,0.0,13.07.2020,6\n"
    (tmp_path / "a.csv").write_text(text)
    assert read_points(tmp_path / "a.csv")["used"].tolist() == [1, 0]
    (tmp_path / "a.csv").write_text(text + "summer,1,,#DIV/0!")
    with pytest.raises(abm.InputError, match="line 4: height must be a number"):
        read_points(tmp_path / "a.csv")


def test_the_clusters_add_up_as_published():
    clusters = moose_clusters()
    assert (len(clusters), clusters["animals"].sum(), clusters["migrants"].sum()) == (19, 545, 273)


def test_from_habitat_to_scenario_to_agents_gives_the_share_of_equation_s3(tmp_path):
    rng = np.random.default_rng(4)
    pd.concat([points(rng, season, 8, 1000) for season in PLANTED]).to_csv(
        tmp_path / "points.csv", index=False
    )
    cells = land(rng, 4000).assign(
        unit=rng.geometric(0.1, 4000), population=rng.choice(list("ABCD"), 4000)
    )
    cells["height"] -= 80 * cells["population"].map("ABCD".index)
    cells.to_csv(tmp_path / "cells.csv", index=False)
    summer = chance(cells, "summer")
    highland = summer * (summer > chance(cells, "winter"))
    bags = 3 * summer.groupby(cells["unit"]).sum() ** 0.8
    (bags * rng.lognormal(0, 0.2, bags.size)).rename("harvest").to_csv(tmp_path / "bag.csv")
    shares = highland.groupby(cells["population"]).sum() / summer.groupby(cells["population"]).sum()
    (1000 * shares).round().rename("migrants").to_frame().assign(animals=1000).to_csv(
        tmp_path / "seen.csv"
    )
    options = "--cells cells.csv --harvest bag.csv --observed seen.csv --scenario mine.toml"
    done = partmig(
        "fit", "habitat", "points.csv", *options.split(), "--out", "out", "--json", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    whole = answer["populations"][0]
    assert (
        abs(whole["share"] - highland.sum() / summer.sum())
        < 4.4 * (whole["high"] - whole["low"]) / 3.92
    )
    assert answer["harvest"]["slope"] == pytest.approx(
        0.8, abs=4.4 * (answer["harvest"]["high"] - answer["harvest"]["low"]) / 3.92
    )
    assert answer["comparison"]["correlation"] > 0.9
    agents = abm.run(tmp_path / "mine.toml", years=30, replicates=6, seed=1).outcomes[
        "migrant_share"
    ]
    assert_mean(agents, whole["share"], bias=1e-4)  # Animals are whole: one in 10,000.
