"""A watched run and what is shown of it, with no browser."""

import re
import tomllib

import numpy as np
import pytest

import abm
from abm.browser.pages.watch import WatchPage
from abm.browser.watch import views
from abm.browser.watch.controls import controls_of
from abm.browser.watch.live import LiveRun
from abm.browser.watch.snapshot import MOST_DOTS
from abm.browser.watch.theory import theory_of
from abm.models.core.catalogue import PRESETS, predict
from abm.scenario.writing import parameters_of
from tests.browser.support import IBEX, act, desk_in
from tests.support import MODELS, ROOT, SCENARIOS, assert_binomial, capacities

README = (ROOT / "README.md").read_text("utf-8")
CHANGES = {
    "ricker": ("barrier.cost", "0.2"),
    "shag": ("survival.adult", "0.5"),
    "moose": ("harvest.summer.lowland.cows", "0.3"),
    "vega": ("hunting.older", "[0.9, 0.9, 0.9]"),
    "utah": ("harvest.share", "0.3"),
    "lifecycle": ("hunt.cull.rate", "0.3"),
}


def stepped(run, years):
    for _ in range(years):
        run.step()
    return run


def started(preset="threshold", years=3, changes=None):
    return stepped(LiveRun(preset, {"seed": 1} | (changes or {})), years)


def counts(scene):
    return {place["name"]: int(place["count"].replace(",", "")) for place in scene["places"]}


def assert_repeats(run, folder):
    (file := folder / "seen.toml").write_text(run.toml(), "utf-8")
    result = abm.run(file, workers=1)
    assert result.census.to_csv(index=False) == run.csv()
    return result


@pytest.mark.parametrize("preset", PRESETS)
def test_the_download_repeats_a_run_that_was_changed_on_the_way(preset, tmp_path):
    cull = {}
    if seasons := getattr(abm.load_scenario(preset), "seasons", None):
        cull = {"hunt.cull": {"season": seasons[0], "rate": 0}}
    run = started(preset, 1, cull)
    run.change("years", "9")
    key, text = CHANGES[run.now.scenario.model]
    run.change(key, text)
    assert run.refusals == {}
    assert [c.year for c in run.now.scenario.schedule if c.key == key] == [1 if cull else 2]
    result = assert_repeats(stepped(run, 4), tmp_path)

    unchanged = started(preset, 5, {"years": 9} | cull).now.census["total"]
    assert unchanged[:2].equals(run.now.census["total"][:2])
    assert not unchanged.equals(run.now.census["total"])

    view, last = views.year_view(run.now), result.census.iloc[-1]
    curves = predict(result.scenario.drawn(0)[0], result.census).curves
    rows, series = dict(view["charts"][0]["rows"]), run.now.layout.series
    assert rows["this year"] == [f"{last[name]:,.0f}" for name in series]
    assert rows["theory (dashed)"] == [f"{curves[name][-1]:z,.0f}" for name in series]
    assert sum(counts(view["scenes"][-1]).values()) == last["total"]


def test_a_file_keeps_its_schedule_and_its_own_tables(tmp_path):
    (file := tmp_path / "mine.toml").write_text(
        'model = "shag"\n[kinds.odd]\nfrequency = 0.0\n'
        '[[schedule]]\nkey = "survival.adult"\nyear = 1\nvalue = 0.5\nramp_years = 4\n'
    )
    run = stepped(LiveRun(file), 2)
    run.change("kinds.odd.early_shift", "0.1")
    run.change("survival.adult", "0.9")
    assert {key: r.message for key, r in run.refusals.items()} == {
        "survival.adult": "schedule: two changes set survival.adult in year 3"
    }
    assert len(assert_repeats(stepped(run, 2), tmp_path).scenario.schedule) == 2


@pytest.mark.parametrize("model", SCENARIOS)
def test_every_parameter_has_a_control_whose_slider_stays_in_bounds(model):
    scenario = abm.load_scenario(model=MODELS[model])
    controls = controls_of(scenario)
    keys = {key for key, each, _ in parameters_of(scenario) if not each.other_form}
    assert keys - controls.keys() == {"format", "model", "replicates"}
    for key, control in controls.items():
        for end in (control.slider or ())[:2]:
            try:
                abm.load_scenario(scenario, {key: end})
            except abm.InputError as error:
                fault = f"{key} must be {control.definition.allowed}"
                assert not str(error).startswith(fault)  # noqa: PT017


@pytest.mark.parametrize("year", [0, 2])
@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("barrier.avoidance", "7", "barrier.avoidance must be at least 0 and at most 1, not 7"),
        ("barrier.cost", "nan", "barrier.cost must be a finite number, not nan"),
        ("barrier.cost", "<b>", "barrier.cost must be a number, not '<b>'"),
        ("barrier.cost", "", "barrier.cost"),
        ("lowland.capacity", "1e14", "lowland.capacity makes room for"),
        ("years", "-1", "years must be at least"),
    ],
)
def test_a_bad_value_gets_a_message_at_its_control_and_keeps_the_run(key, text, message, year):
    run = started(years=year)
    before = run.now
    run.change(key, text)
    assert run.now is before
    controls = [c for table in views.parameters_view(run) for c in table["controls"]]
    (refused,) = (control for control in controls if control["error"])
    assert (refused["key"], refused["text"]) == (key, text)
    assert refused["error"].startswith(message)
    assert stepped(run, 1).now.census.equals(started(years=year + 1).now.census)


def test_values_that_can_change_only_together_wait_for_each_other():
    run = started("shag", 1)
    run.change("kinds.good.frequency", "0.8")
    assert "must sum to 1" in run.refusals["kinds.good.frequency"].message
    run.change("kinds.poor.frequency", "0.2")
    assert (run.refusals, run.value("kinds.good.frequency")) == ({}, 0.8)


def test_in_year_0_a_change_sets_the_start_and_later_the_start_is_fixed():
    run = started(years=0)
    run.change("lowland.capacity", "700")
    assert (run.now.scenario.schedule, run.now.census["total"][0]) == ([], 700)
    run.change("seed", "")
    assert run.now.scenario.seed not in (None, 1)
    stepped(run, 1).change("lowland.initial", "5")
    assert "reset the run first" in run.refusals["lowland.initial"].message


def test_a_year_keeps_only_its_last_change_and_reset_drops_them_all():
    run = stepped(LiveRun("threshold"), 2)
    census = run.now.census
    for text, schedule in (("0.1", [(3, 0.1)]), ("0.2", [(3, 0.2)]), ("0", []), ("1", [(3, 1)])):
        run.change("barrier.cost", text)
        assert [(change.year, change.value) for change in run.now.scenario.schedule] == schedule
    run.reset()
    assert (run.now.year, run.now.scenario.schedule) == (0, [])
    assert stepped(run, 2).now.census.equals(census)


def test_a_run_stops_at_its_end_or_its_limit_and_can_be_given_more(tmp_path):
    run = started("ideal-free", 9, {"max_animals": 400})
    assert "max_animals" in run.failure
    assert not run.running
    run.change("years", "8")
    run.change("max_animals", "100000")
    assert (stepped(run, 20).now.year, run.failure, run.running) == (8, "", False)
    assert_repeats(run, tmp_path)


def test_an_extinct_population_is_still_shown():
    run = started(years=3, changes={"harvest.lowland": 1.0, "harvest.highland": 1.0})
    assert views.year_view(run.now)["sample"] == "0 of 0 animals are drawn."


def test_a_life_is_that_of_the_individuals_table():
    run = started(years=4, changes=capacities(300))
    table = abm.run(run.now.scenario, years=40, replicates=1, individuals=True).individuals
    animal = int(table.query("year == 4 and age == 2")["id"].iloc[0])
    truth = table[table["id"] == animal]
    run.follow(animal)
    assert run.life.fate(4) == "Alive"
    run.change("years", "40")
    life = stepped(run, 36).life
    assert life.rows == truth[list(life.rows[0])].to_dict("records")
    assert list(life.parents.values()) == truth[["mother", "father"]].iloc[0].tolist()
    assert life.fate(40).endswith(f"years {truth['year'].max()} and {truth['year'].max() + 1}")
    with pytest.raises(abm.InputError, match="No animal with the id"):
        run.follow(10**9)
    assert run.life is life


@pytest.mark.parametrize("preset", ["ideal-free", "threshold", "moose", "shag"])
def test_the_thresholds_part_the_strategies(preset):
    changes = {"lowland.initial": 9000} if preset == "ideal-free" else {}
    run = started(preset, 0, changes)
    for _ in range(3):
        _, edges, counts, thresholds = stepped(run, 1).now.histograms[0]
        passed = np.searchsorted(list(thresholds.values()), (edges[1:] + edges[:-1]) / 2)
        assert counts[0].any()
        assert counts[1].any()
        assert counts[passed, np.arange(passed.size)].sum() == counts.sum()


def test_the_threshold_is_of_the_rule_under_which_the_moose_chose():
    run = started("moose", 1)
    run.change("migration.plasticity", "0")
    assert list(stepped(run, 1).now.histograms[0].thresholds) == ["lowest migrant"]
    assert stepped(run, 1).now.histograms[0].thresholds == {"threshold": 0}


def test_a_large_run_is_sampled_fairly_and_makes_no_agents(monkeypatch):
    monkeypatch.setattr(abm.RickerModel, "_synchronise", lambda _: pytest.fail("made agents"))
    run = started(years=2, changes=capacities(100_000) | {"migration.mean": -0.5})
    run.follow(run.now.scenes[0].dots[0][0])
    run.change("barrier.cost", "0.1")
    now = stepped(run, 1).now
    total, migrants = now.census[["total", "migrants"]].iloc[-1]
    assert (len(now.scenes[0].dots), now.histograms[0].counts.sum()) == (MOST_DOTS, total)
    assert_binomial(sum(group for _, group in now.scenes[0].dots), MOST_DOTS, migrants / total)


def test_a_long_run_looks_only_so_far_ahead():
    run = started(years=0, changes=capacities(50) | {"years": 1_000_000})
    assert len(theory_of(run.now).curves["total"]) == 201
    assert len(theory_of(stepped(run, 201).now).curves["total"]) == 401


def test_each_season_has_the_animals_on_that_seasons_ranges():
    run = started("lifecycle", 3)
    for _ in range(2):  # After a step, and after the past has been lived again.
        summer, winter = map(counts, views.year_view(run.now)["scenes"])
        last = run.now.census.iloc[-1]
        assert winter == {"Valley": last["total"], "Hills": 0}
        assert summer["Hills"] >= last["migrant"]
        assert sum(summer.values()) == last["total"] + last["died_winter"]
        run.change("hunt.autumn.rate.male.adult", "0.5")


def test_every_trait_has_its_spread_however_narrow():
    run = started("trout", 1, {"traits.size": {"mean": 0.02, "permanent_variance": 1e-6}})
    spreads = {each.trait: each for each in run.now.histograms}
    assert list(spreads) == ["liability", "size", "age"]
    _, edges, tallies, _ = spreads["size"]
    sizes = np.repeat((edges[1:] + edges[:-1]) / 2, tallies.sum(axis=0))
    assert sizes.size == run.now.census["total"].iloc[-1]
    assert (sizes.mean(), sizes.std()) == pytest.approx((0.02, 0.001), rel=0.05)


def test_moose_with_ticks_show_their_ticks_classes_and_bag():
    run = started("moose-ticks", 2, {"harvest.winter.lowland.bulls": 0.2})
    last = run.now.census.iloc[-1]
    shown = {c["title"]: c["rows"][0][1][0] for c in views.year_view(run.now)["charts"][1:]}
    assert last["shot_lowland"] > 0
    assert shown == {
        "Ticks": f"{last['mean_load']:,.0f}",
        "Calves, cows and bulls": f"{last['calves']:,.0f}",
        "The bag": f"{last['shot_lowland']:,.0f}",
    }


def test_a_kept_setting_lives_on_as_it_would_have_alone():
    run = started("lifecycle", 2)
    run.compare(True)
    run.change("survival.winter.rate.adult", "0.5")
    alone = started("lifecycle", 6).now.census
    assert stepped(run, 4).kept_census(6).equals(alone)
    assert run.now.census["total"][6] < alone["total"][6] / 2
    rows = views.comparison_view(run)["rows"]
    effect = f"{run.now.census['total'][6]:,} against {alone['total'][6]:,} in year 6"
    assert rows == [["Winter survival (adult), from year 2", "0.5", "0.92", effect]]
    run.reset()
    assert (views.comparison_view(run)["rows"], len(run.kept_census(0))) == ([], 1)
    run.open("shag", {"model": "shag"})
    assert run.kept is None


def test_a_kept_setting_that_cannot_go_on_says_why():
    run = started("ideal-free", 0, {"max_animals": 400})
    run.compare(True)
    run.change("max_animals", "100000")
    kept = stepped(run, 12).kept_census(12)
    assert "max_animals" in views.comparison_view(run)["text"]
    assert "kept (pale)" not in dict(views.year_view(run.now, kept)["charts"][0]["rows"])


def test_a_drawn_value_is_marked_and_the_saved_file_keeps_its_prior(tmp_path):
    key = "survival.winter.rate.adult"
    run = started("lifecycle", 2, {f"unknown.{key}.sd": 0.03})
    controls = {c["key"]: c for table in views.parameters_view(run) for c in table["controls"]}
    assert controls[key]["label"] == "Winter survival (adult), as drawn"
    assert "1 uncertain value" in views.drawn_note(run)
    run.change(key, "0.92")  # The value that the file states.
    assert run.value(key) == 0.92
    saved = assert_repeats(stepped(run, 2), tmp_path).scenario
    assert (saved.value(key), saved.has_unknowns()) == (0.92, True)


WINTER = "survival.winter.rate"
CALVES = "survival.summer.rate.calf.mountains"


@pytest.fixture
def herd():
    """The README's herd, which has one sex, and a change to CALVES in year 10."""
    return tomllib.loads(re.search(r"```toml\n(.*?)```", README, re.DOTALL)[1]) | {"seed": 1}


def test_every_difference_is_listed_with_its_effect(herd):
    run = stepped(LiveRun(herd), 10)
    run.compare(True)
    run.change(WINTER, "0.75")
    stepped(run, 25).change(WINTER, "0.95")
    stepped(run, 10).change(WINTER, "0.85")
    ours, kept = stepped(run, 2).now.census["total"], run.kept_census(47)["total"]
    assert views.comparison_view(run)["rows"] == [
        [f"Winter survival, from year {year}", value, "0.85", effect]
        for year, value, end in [(10, "0.75", 35), (35, "0.95", 45), (45, "0.85", 47)]
        for effect in [f"{ours[end]:,} against {kept[end]:,} in year {end}"]
    ]


@pytest.mark.parametrize("year", [0, 3])
@pytest.mark.parametrize(("replaces", "later"), [(True, 0.6), (False, 0.25)])
def test_a_change_lasts_or_else_says_what_ends_it(herd, year, replaces, later, tmp_path):
    run = stepped(LiveRun(herd), year)
    run.replaces_schedule = replaces
    run.change(CALVES, "0.6")
    (warning,) = run.warnings
    assert ("replaces" in warning, "From year 10" in warning) == (replaces, True)
    assert stepped(run, 12).value(CALVES) == later
    assert_repeats(run, tmp_path)


def test_keeping_after_a_change_compares_with_the_setting_before_it(herd):
    run = LiveRun(herd)
    run.change(WINTER, "0.7")
    run.compare(True)
    assert stepped(run, 3).kept_census(3).equals(stepped(LiveRun(herd), 3).now.census)
    assert views.comparison_view(run)["rows"][0][:3] == ["Winter survival", "0.7", "0.85"]
    run.change(WINTER, "0.9")
    assert [row[1:3] for row in views.comparison_view(run)["rows"]] == [["0.9", "0.7"]]


def test_a_calf_that_died_before_the_census_has_a_mother_no_father_and_a_way_back(herd):
    run = stepped(LiveRun(herd), 2)
    summer, winter = ({animal for animal, _ in scene.dots} for scene in run.now.scenes)
    run.follow(calf := max(summer - winter - set(run._model.animals["id"])))
    life = views.life_view(run.life, 2)
    assert (life["rows"], list(life["parents"])) == ([], ["mother"])
    assert "in year 2, and died before" in life["fate"]
    stepped(run, 3).follow(life["parents"]["mother"])
    assert run.trail == [calf]
    run.follow(calf)
    assert (run.life.animal, run.trail) == (calf, [])


def watched(folder, source="ibex.toml", overrides=None):
    desk = desk_in(folder)
    page = WatchPage(desk, desk.workspace.given(folder / source, overrides or {}, None))
    act(page, "begin")
    return page


def test_a_step_of_playing_that_comes_after_a_pause_or_a_reset_is_ignored(tmp_path):
    (tmp_path / "ibex.toml").write_text(IBEX)
    page = watched(tmp_path)
    for action, year in [("pause", 1), ("reset", 0)]:
        for each in ("play", "advance", action, "advance"):
            html = act(page, each)["html"]
        assert (page.run.now.year, "data-repeat" in html) == (year, False)


@pytest.mark.parametrize("source", ["elk.toml", "../elsewhere/elk.toml"])
def test_ones_own_file_is_listed_by_its_name_and_reset_takes_up_an_edit(source, tmp_path):
    for name in ("work", "elsewhere"):
        (tmp_path / name).mkdir()
    (file := (tmp_path / "work" / source).resolve()).write_text(IBEX)
    page = watched(tmp_path / "work", file, {"seed": 5})
    assert '<option value="herd elk" selected>' in page.html()
    file.write_text(IBEX.replace("start = 80", "start = 90"))
    act(again := WatchPage(page.desk, page.draft), "reset")
    assert (again.run.now.census["total"][0], again.run.scenario.seed) == (90, 5)
