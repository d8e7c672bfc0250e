"""A report's sentences and its figures' data are those of the results, and it fits a screen."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import abm
from abm.drawing import new_axes
from abm.report.figure_data import data_of
from abm.text import percent
from tests.report.reading import download, opening_of, text_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CALVES = "survival.predators.rate.calf.hills"
FLOOR = 450
ADULTS = "survival.winter.rate.adult"


@pytest.fixture(scope="module")
def deer(tmp_path_factory):
    schedule = [{"key": ADULTS, "year": 4, "value": 0.6}, {"key": CALVES, "year": 99, "value": 0}]
    changes, folder = {"schedule": schedule}, tmp_path_factory.mktemp("deer")
    return abm.run("lifecycle", changes, years=10, floor=FLOOR, seed=1, out=folder)


def test_a_run_opens_with_what_its_census_says(deer):
    said, totals = opening_of(deer.folder), deer.census.groupby("year")["total"].mean()
    fell = (deer.census.groupby("replicate")["total"].min() < FLOOR).sum()
    late = deer.census.query("year >= 8")["total"].mean()
    assert 0 < fell < 20
    for words in (
        "starts with 600 deer of all ages, and follows them for 10 years, in 20 replicates",
        "From year 4, the winter survival (adult) is 0.6.",
        f"falls to {totals[10]:,.0f} by year 10",
        f"highest in year {totals.idxmax()}, at {totals.max():,.0f}",
        f"In {fell} of the 20 replicates it fell below {FLOOR} deer",
        f"in years 8-10 is {late:,.0f} (95% interval",
    ):
        assert words in said
    assert "year 99" not in said
    assert "extinct" not in text_of(deer.folder).lower()


def test_a_figures_data_are_the_census_and_the_theory(deer):
    name = "numbers-simulation-and-theory"
    data = download(deer.folder, f"{name}.csv").set_index(["series", "mark"]).sort_index()
    by_year = deer.census.groupby("year")["migrant"]
    np.testing.assert_allclose(data.loc[("migrant", "line"), "y"], by_year.mean())
    np.testing.assert_allclose(data.loc[("migrant", "band"), "high"], by_year.quantile(0.95))
    np.testing.assert_allclose(data.loc[("theory: total", "line"), "y"], deer.theory["total"])
    assert data.loc[[("scheduled change", "reference line")], "x"].tolist() == [4]
    svg = ElementTree.fromstring(download(deer.folder, f"{name}.svg"))
    assert {"Deer", "scheduled change"} <= set(svg.itertext())
    assert "scheduled change" in [t.get_text() for t in deer.plot().axes[0].get_legend().texts]


def test_stacked_and_mirrored_bars_give_their_own_sizes(deer):
    deaths = download(deer.folder, "deaths-by-cause.csv").query("series == 'winter'")
    truth = deer.census.query("year > 0").groupby("year")["died_winter"].mean()
    np.testing.assert_allclose(deaths[["x", "y"]], truth.reset_index())
    pyramid = download(deer.folder, "the-age-pyramid.csv")
    assert (pyramid["x"].sum(), set(pyramid["y"])) == (pytest.approx(1), {"0", "1", "2 and over"})
    assert set(pyramid["series"]) == {"female", "male"}


def test_intervals_and_shading_are_read_back_at_their_places():
    figure, axes = new_axes("", "y", "x")
    axes.errorbar([0.1, 0.9], [5, 7], [1, 2], fmt="o", label="means")
    axes.pcolormesh([-0.5, 0.5, 1.5], [0, 2], [[30, 40]])
    axes.set_xticks([0, 1], ["a", "b"])
    data = data_of(figure).set_index("mark")
    ends = data.loc["interval of y", ["series", "x", "low", "high"]]
    assert ends.to_numpy().tolist() == [["means", "a", 4, 6], ["means", "b", 5, 9]]
    assert data.loc["shading", "value"].set_axis(data.loc["shading", "x"]).to_dict() == {
        "a": 30,
        "b": 40,
    }


@pytest.mark.parametrize("values", [[0.7, 0.3], [0.3, 0.7]])
def test_two_settings_are_compared_in_words_and_over_time(values, tmp_path):
    result = abm.sweep("lifecycle", {CALVES: values}, years=10, seed=1, out=tmp_path)
    gap = result.differences.query("outcome == 'total'").iloc[0]
    low, high = sorted(abs(gap[["low", "high"]]))
    said = opening_of(tmp_path)
    assert 'where the chance of surviving "predators" (calf, hills) is 0.7, and' in said
    assert f"is more than chance: its 95% interval is {low:,.0f} to {high:,.0f}." in said
    assert CALVES not in said
    drawn = download(tmp_path, "numbers-over-time.csv").query("mark == 'line' and series == 0.3")
    truth = result.census[result.census[CALVES] == 0.3].groupby("year")["total"].mean()
    np.testing.assert_allclose(drawn["y"], truth)


def test_an_option_counts_a_hunt_that_the_first_option_lacks(tmp_path):
    cull = {"hunt.cull": {"season": "winter", "quota": 30}}
    options = {"leave": {}, "cull": cull}
    abm.sweep("elk", treatments=options, years=3, replicates=4, seed=1, out=tmp_path, report=False)
    assert pd.read_csv(tmp_path / "options.csv")["bag"].tolist() == [0, 30]


@pytest.mark.parametrize(
    ("chance", "words"), [(0, "0%"), (0.00003, "0.003%"), (0.004, "0.4%"), (0.9996, "99.96%")]
)
def test_a_small_risk_is_not_rounded_away(chance, words):
    assert percent(chance) == words


@pytest.mark.slow
def test_in_chromium_nothing_is_wider_than_the_screen(browser, deer, tmp_path):
    keys = "barrier.cost", "harvest.lowland", "migration.mean", "barrier.avoidance"
    wide = dict.fromkeys(keys, "0:0.1")
    label = {"<b>" + "long" * 20: {}, "=1+1": {"harvest.highland": 0.1}}
    options = {"design": "lhs", "points": 3, "years": 2, "replicates": 2, "seed": 1}
    abm.sweep("threshold", wide, treatments=label, out=tmp_path, **options)
    for folder in (deer.folder, tmp_path):
        for width in (1280, 700, 360):
            page = browser.new_page(viewport={"width": width, "height": 800})
            page.goto((folder / "report.html").as_uri())
            page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert all(page.locator("img").evaluate_all("all => all.map(i => i.naturalWidth)"))
    with page.expect_download() as arrival:
        page.get_by_role("link", name="its data (CSV)").first.click()
    assert len(pd.read_csv(arrival.value.path())) >= 6


def test_names_that_look_like_formulas_stay_text_in_every_figure(tmp_path):
    scenario = {"model": "lifecycle", "species": "$^$ <i>", "start": 30, "years": 3, "seed": 1}
    scenario |= {"ages": {"$_$": 0}, "survival.$^$.rate": 0.5, "replicates": 2}
    abm.sweep(scenario, {"survival.$^$.rate": [0.1, 0.9]}, floor=9, floor_of="$_$", out=tmp_path)
    drawn = set(ElementTree.fromstring(download(tmp_path, "numbers-over-time.svg")).itertext())
    assert {"$^$ <i>", 'Chance of surviving "$^$"'} <= drawn
    abm.run(scenario, floor=9, floor_of="$_$", out=tmp_path / "run")
    assert "fell below 9 in the class $ $" in opening_of(tmp_path / "run")
