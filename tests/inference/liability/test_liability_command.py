"""What `fit liability` tells its user, and what it writes."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from analytic.inference.liability import fit as estimator
from tests.inference.liability import populations
from tests.support import partmig

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NO_NUMBER = {"estimate": None, "lower": None, "upper": None}


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch):
    monkeypatch.setattr(estimator, "_MOST_SIMULATIONS", 79)


@pytest.fixture
def table():
    design = populations.families(150, years=3)
    records = populations.records(design, 0.3, 0.7, np.random.default_rng(0))
    return populations.as_table(design, records)


@pytest.fixture
def fit(tmp_path):
    def fit(table, **options):
        table.to_csv(tmp_path / "deer.csv", index=False)
        return abm.fit_liability(tmp_path / "deer.csv", **options)

    return fit


def said(result):
    return " ".join(result.notes)


def assert_near(found, truth):
    populations.assert_near(found.values(), truth)


def test_the_command_writes_json_a_report_and_a_scenario(table, tmp_path):
    table["tactic"] = table["tactic"].replace({"migrant": "<b>away</b>"})
    both = pd.concat([table.assign(replicate=0), table.assign(replicate=1)])
    both.to_csv(file := tmp_path / "marked.csv", index=False)
    options = "--migrant", "<b>away</b>", "--seed", 3, "--json"
    pooled = partmig("fit", "liability", file, *options)
    assert (pooled.returncode, "--where replicate=0" in pooled.stderr) == (2, True)

    places = "--out", tmp_path / "out", "--scenario", tmp_path / "deer.toml"
    done = partmig("fit", "liability", file, *options, "--where", "replicate=0", *places)
    found = json.loads(done.stdout)
    assert found["records_used"] == len(table)
    assert "shared environment" in done.stderr
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "father and young" in page
    assert "<b>away" not in page

    abm.load_scenario(tmp_path / "deer.toml")
    written = tomllib.loads((tmp_path / "deer.toml").read_text("utf-8"))
    genetic, lasting = found["heritability"]["estimate"], found["repeatability"]["estimate"]
    trait = {
        "mean": stats.norm.ppf((table["tactic"] != "resident").mean()),
        "genetic_variance": genetic,
        "permanent_variance": lasting - genetic,
        "yearly_variance": 1 - lasting,
    }
    assert written["traits"]["liability"] == pytest.approx(trait, abs=1e-6)
    sources = written["sources"]["traits"]["liability"]
    assert sources == dict.fromkeys(trait, "fitted: to marked.csv")


def test_without_parents_there_is_no_heritability(fit, table, tmp_path):
    result = fit(table.assign(mother="NA", father="UNK"), scenario=tmp_path / "deer.toml")
    assert "heritability" not in result.data
    assert "no animal has a known mother or father" in said(result)
    assert_near(result.data["repeatability"], 0.7)
    written = tomllib.loads((tmp_path / "deer.toml").read_text("utf-8"))
    assert set(written["sources"]["traits"]["liability"]) == {"mean", "yearly_variance"}
    assert "assumes that none of the repeatability is genetic" in said(result)


def test_without_repeats_there_is_no_repeatability(fit, table):
    result = fit(table, where={"year": 2002})
    assert result.data["repeatability"] == NO_NUMBER
    assert "repeatability cannot be estimated" in said(result)
    assert_near(result.data["heritability"], 0.3)


def test_parents_that_join_no_records_give_no_heritability(fit, table):
    result = fit(table.assign(mother="mother of " + table["id"], father=""))
    assert result.data["heritability"] == NO_NUMBER
    assert "heritability cannot be estimated" in said(result)


@pytest.mark.parametrize("label", ["migrant", "resident"])
def test_one_tactic_gives_no_number_and_no_scenario(fit, table, tmp_path, label):
    result = fit(table.assign(tactic=label), out=tmp_path / "out")
    assert result.data["repeatability"] == result.data["heritability"] == NO_NUMBER
    assert "all the records have one tactic" in said(result)
    with pytest.raises(abm.InputError, match="no scenario to write"):
        fit(table.assign(tactic=label), scenario=tmp_path / "deer.toml")


def test_a_year_of_one_tactic_is_left_out_and_named(fit, table):
    uniform = table[table["year"] == 2001].assign(year=2010, tactic="migrant")
    result = fit(pd.concat([table, uniform]))
    assert "600 of the 2,400 records are left out: year 2010" in said(result)
    assert result.data["heritability"] == fit(table).data["heritability"]


def test_young_that_follow_their_mothers_show_in_the_pairs(fit, table):
    tactics = table.set_index(["id", "year"])["tactic"]
    is_young = table["mother"] != ""
    followed = tactics[pd.MultiIndex.from_frame(table.loc[is_young, ["mother", "year"]])]
    table.loc[is_young, "tactic"] = followed.to_numpy()
    result = fit(table)
    assert "The correlation for mother and young" in said(result)
    assert "The correlation for father and young" in said(result)
    assert "is above the repeatability" in said(result)


def test_siblings_with_an_unknown_father_are_warned_of(fit, table):
    assert "count as half siblings (pairs: 150)" in said(fit(table.drop(columns="father")))


def test_what_classify_writes_is_read_as_it_is(tmp_path):
    moves = np.random.default_rng(0).random((12, 3)) < np.linspace(0, 1, 12)[:, None]
    fixes = [
        (f"00{animal}", f"{2001 + year}-{month:02}-{day:02}", 500_000 + east + 90 * day, day**2)
        for (animal, year), is_migrant in np.ndenumerate(moves)
        for month, east in ((2, 0), (7, 30_000 * is_migrant))
        for day in range(1, 7)
    ]
    pd.DataFrame(fixes, columns=["id", "date", "x", "y"]).to_csv(tmp_path / "gps.csv", index=False)
    abm.classify(tmp_path / "gps.csv", units="m", out=tmp_path / "out")
    result = abm.fit_liability(tmp_path / "out" / "animals.csv")
    assert result.data["tactics"] == {"migrant": moves.sum(), "resident": (~moves).sum()}
    assert "read from migrant_by_distance, and not migrant_by_overlap" in said(result)
    other = abm.fit_liability(tmp_path / "out" / "animals.csv", tactic="migrant_by_overlap")
    assert other.data["repeatability"] == result.data["repeatability"]


def agents(season_of_births):
    """Run a herd in which the tactics part in summer, and give its animals at each census."""
    scenario = {
        "model": "lifecycle",
        "years": 8,
        "seasons": ["spring", "summer"],
        "sexes": ["female", "male"],
        "ages": {"calf": 0, "adult": 1},
        "ranges": {"low": {}, "high": {}},
        "tactics": {"resident": "low", "migrant": {"spring": "low", "summer": "high"}},
        "start": 2000,
        "traits": {
            "urge": {"genetic_variance": 0.4, "permanent_variance": 0.3, "yearly_variance": 0.3}
        },
        "choice": {
            "leaving": {
                "season": "summer",
                "who": ["adult"],
                "rule": "threshold",
                "effects": {"urge": 1},
            }
        },
        "births": {"calving": {"season": season_of_births, "rate": {"adult": 0.8}}},
        "survival": {"all": {"season": "summer", "rate": 0.72}},
    }
    run = abm.run(scenario, replicates=1, seed=1, individuals=True)
    return run.individuals.query("year > 0")


def test_the_agents_give_back_their_trait(fit):
    result = fit(agents("spring"))
    assert result.converged
    assert "age under 1" in said(result)
    assert_near(result.data["heritability"], 0.4)
    assert_near(result.data["repeatability"], 0.7)


def test_agents_that_mate_within_their_tactic_raise_an_alarm(fit):
    result = fit(agents("summer"))
    assert not result.converged
    assert "mates are alike" in result.notes[0]
