"""The form and the text of a scenario stay in step, whatever is done to either."""

import random
import re

import pytest
import tomli_w

import abm
from abm.browser.editing import names
from abm.browser.editing.rewriting import rewritten, settings_in
from abm.browser.editing.settings import joined, leaves, lookup, split, with_value
from abm.browser.pages.describe import DescribePage
from abm.browser.pages.fit import FitPage
from abm.browser.pages.invade import InvadePage
from abm.browser.pages.run import RunPage
from abm.browser.pages.start import StartPage
from abm.models.core.catalogue import PRESETS
from tests.browser.support import IBEX, Parsed, act, desk_in, refusal
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TEXTS = {name: file.read_text("utf-8") for name, file in PRESETS.items()}
for _page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
    for _text, _name in re.findall(
        r"```toml\n(# (\S+)\.toml\n.*?)```", _page.read_text("utf-8"), re.S
    ):
        if 'model = "lifecycle"' in _text and "file = " not in _text:
            TEXTS[f"{_page.stem}-{_name}"] = _text
HERDS = [name for name, text in TEXTS.items() if 'model = "lifecycle"' in text]


def page_of(text, folder):
    desk = desk_in(folder)
    return DescribePage(desk, desk.workspace.new("herd", text))


def comments(text):
    return sorted(re.findall(r"# .*", text))


def holders(settings):
    fixed = [(x,) for x in ("seasons", "ages", "ranges", "tactics", "variables")]
    nested = [("states", x, "labels") for x in settings.get("states", {})]
    nested += [("survey", x, "columns") for x in settings.get("survey", {})]
    return fixed + nested + [(kind,) for kind in (*names.EVENTS, *names.VARIABLES)]


@pytest.mark.parametrize("name", TEXTS)
def test_every_value_has_its_box_and_typing_it_again_changes_nothing(name, tmp_path):
    page = page_of(TEXTS[name], tmp_path)
    before = page.draft.checked().settings() | {"sources": 0, "about": 0}
    shown = Parsed(page.html())
    assert shown.faults == {}
    numbers = {joined(key) for key, x in leaves(page.draft.settings()) if type(x) in (int, float)}
    assert numbers - shown.boxes.keys() <= {"format"}
    for key, text in shown.boxes.items():
        if text:
            page.draft.edit(lambda editor: editor.set(split(key), text))  # noqa: B023
    assert page.draft.checked().settings() | {"sources": 0, "about": 0} == before


@pytest.mark.parametrize("name", HERDS)
def test_renaming_everything_leaves_no_old_name_and_renaming_back_restores_it(name, tmp_path):
    draft = page_of(TEXTS[name], tmp_path).draft
    original, done = draft.checked(), []
    for kind in range(len(holders(draft.settings()))):
        holder = holders(draft.settings())[kind]
        for old in names.names_at(draft.settings(), holder):
            done.append((holder, new := f"nytt nävn {len(done)}", old))
            draft.edit(lambda editor: editor.rename(holder, old, new))  # noqa: B023
    changed = draft.checked()
    assert len(changed.cautions()) == len(original.cautions())
    assert [step.kind for step in changed.plan().steps] == [x.kind for x in original.plan().steps]
    assert comments(draft.text) == comments(TEXTS[name])
    for holder, new, old in reversed(done):
        draft.edit(lambda editor: editor.rename(holder, new, old))  # noqa: B023
    assert repr(draft.checked().settings()) == repr(original.settings())


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_takes_any_change_and_keeps_its_order(name):
    rng, text = random.Random(name), TEXTS[name]
    for _ in range(25):
        settings = settings_in(text)
        key = rng.choice([key for key, _ in leaves(settings)])
        key = key[: rng.randint(1, len(key))]
        value = rng.choice([None, 0.5, 'a "#" b', [1, 2], {}, {"x y": {"z": 1}}])
        if key[0] == "schedule" or (value is None and len(settings) < 3):
            continue
        if rng.random() < 0.5:
            key = (*key[:-1], f"new {rng.randrange(3)}")
        changed = with_value(settings, key, value)
        text = rewritten(text, changed)
        assert settings_in(text) == changed
        if len(key) == 2 and isinstance(value, dict) and isinstance(changed[key[0]], dict):
            assert list(settings_in(text)[key[0]]) == list(changed[key[0]])


def test_an_edit_touches_only_its_own_line(tmp_path):
    page = page_of(IBEX, tmp_path)
    act(page, "set", key="ages.adult", value="2")
    act(page, "set", key="survival.cold.rate.kid", value="0.55")
    assert page.draft.text == IBEX.replace("adult = 1 }", "adult = 2 }").replace("0.6,", "0.55,")
    act(page, "undo")
    act(page, "undo")
    assert page.draft.text == IBEX


def test_a_herd_is_built_from_nothing(tmp_path):
    desk = desk_in(tmp_path)
    act(StartPage(desk), "new", name="chamois")
    page = DescribePage(desk, desk.workspace.draft("chamois"))
    assert Parsed(page.html()).faults.keys() == {"births.breeding.rate", "survival.year.rate"}
    for action, key, given in [
        ("rename", "seasons", {"name": "year", "value": "summer"}),
        ("add", "seasons", {"name": "winter"}),
        ("rename", "ages", {"name": "young", "value": "kid"}),
        ("set", "births.breeding.rate.adult", {"value": "0.7"}),
        ("set", "survival.year.rate.kid", {"value": "0.6"}),
        ("set", "survival.year.rate.adult", {"value": "0.9"}),
        ("go_by", "survival.year.rate.adult", {"value": "sex"}),
        ("set", "survival.year.rate.adult.male", {"value": "0.8"}),
        ("add", "ranges", {"name": "forest"}),
        ("set", "ranges.home.capacity", {"value": "400"}),
        ("add", "tactics", {"name": "migrant"}),
        ("set", "tactics.migrant.winter", {"value": "forest"}),
        ("go_by", "start", {"value": "tactic"}),
        ("add", "hunt", {"name": "autumn"}),
        ("set", "hunt.autumn.season", {"value": "summer"}),
        ("set", "hunt.autumn.quota", {"value": "5"}),
        ("add", "weather", {"name": "snow"}),
        ("set", "weather.snow.sd", {"value": "1"}),
        ("add", "survival.year.effects", {"name": "snow"}),
        ("set", "survival.year.effects.snow", {"value": "-0.3"}),
        ("add", "states", {"name": "health"}),
        ("add", "states.health.labels", {"name": "well"}),
        ("add", "states.health.labels", {"name": "ill"}),
        ("add", "schedule", {}),
        ("set", "schedule.0.key", {"value": "hunt.autumn.quota"}),
        ("set", "schedule.0.year", {"value": "10"}),
        ("set", "schedule.0.value", {"value": "20"}),
        ("add", "unknown", {"name": "births.breeding.rate.adult"}),
        ("set", "unknown.births.breeding.rate.adult.sd", {"value": "0.1"}),
    ]:
        act(page, action, key=key, **given)
    meant = {
        "model": "lifecycle",
        "species": "chamois",
        "years": 30,
        "replicates": 200,
        "sexes": ["female", "male"],
        "seasons": ["summer", "winter"],
        "ages": {"kid": 0, "adult": 1},
        "ranges": {"home": {"capacity": 400}, "forest": {}},
        "tactics": {"resident": "home", "migrant": {"summer": "home", "winter": "forest"}},
        "start": {"resident": 50, "migrant": 50},
        "births.breeding": {"season": "summer", "rate.adult": 0.7},
        "survival.year": {"season": "summer", "rate.kid": 0.6, "effects.snow": -0.3},
        "survival.year.rate.adult": {"female": 0.9, "male": 0.8},
        "hunt.autumn": {"season": "summer", "quota": 5},
        "weather.snow.sd": 1,
        "states.health.labels": ["well", "ill"],
        "schedule": [{"key": "hunt.autumn.quota", "year": 10, "value": 20}],
        "unknown.births.breeding.rate.adult.sd": 0.1,
    }
    assert page.draft.checked() == abm.load_scenario(meant)


@pytest.mark.parametrize(
    ("key", "text", "place", "words"),
    [
        ("survival.cold.rate.kid", "60", "survival.cold.rate.kid", "a chance from 0 to 1"),
        ("survival.cold.rate.kid", "1,500", "survival.cold.rate.kid", "1,500"),
        ("survival.cold.rate.kid", "<b>", "survival.cold.rate.kid", "<b>"),
        ("survival.cold.season", "", "survival.cold", "season"),
        ("years", "many", "years", "a whole number"),
        ("ages.adult", "", "ages.adult", "an empty box"),
        ("ages.adult", "0", "ages", "each must differ"),
        ("start", "2026-01-01", "start", "expected a number"),
    ],
)
def test_a_fault_is_shown_beside_its_field(key, text, place, words, tmp_path):
    shown = Parsed(act(page_of(IBEX, tmp_path), "set", key=key, value=text)["html"])
    ((found, fault),) = shown.faults.items()
    assert found in (place, key)
    assert words in fault
    assert "b" not in shown.tags


def test_a_table_keeps_its_boxes_while_they_are_empty(tmp_path):
    page = page_of(IBEX, tmp_path)
    act(page, "go_by", key="start", value="age class")
    assert page.draft.settings()["start"] == {"kid": 40, "adult": 40}
    for age in ("kid", "adult"):
        html = act(page, "set", key=f"start.{age}", value="")["html"]
    assert Parsed(html).boxes.keys() >= {"start.kid", "start.adult"}
    assert "differed" in act(page, "go_by", key="survival.cold.rate", value="")["notice"]
    assert "survival.cold.rate" in Parsed(page.html()).faults


def test_removing_a_name_says_what_went_with_it_and_never_widens_a_list(tmp_path):
    text = IBEX.replace("adult = 1", "young = 1, adult = 2").replace("kid = 0.6", "young = 0.6")
    text += 'tactics = { a = "home", b = "home" }\nunknown.survival.cold.rate.young.sd = 0.1\n'
    text += 'choice.c = { season = "summer", rule = "markov", switch.a.b = 0.1, who = ["young"] }\n'
    text += 'schedule = [{ key = "survival.cold.rate.young", year = 2, value = 0.1 }]\n'
    page = page_of(text, tmp_path)
    notice = act(page, "remove", key="ages", name="young")["notice"]
    assert "survival.cold.rate.young, unknown.survival.cold.rate.young, schedule.0" in notice
    settings = page.draft.settings()
    assert (settings["choice"]["c"]["who"], settings.keys() & {"unknown", "schedule"}) == (
        ["young"],
        set(),
    )
    assert "choice.c.who" in Parsed(page.html()).faults


def test_a_name_is_changed_only_where_it_means_the_same_thing(tmp_path):
    text = IBEX.replace("survival.cold", "survival.winter").replace(
        "kid = 0.6", 'kid = "log(rate) + snow_lag1 * 1e1"'
    )
    text += 'variables.rate = 2\nweather.snow.file = "snow.csv"\n'
    page = page_of(text, tmp_path)
    act(page, "rename", key="seasons", name="winter", value="cold")
    act(page, "rename", key="variables", name="rate", value="my rate")
    act(page, "rename", key="weather", name="snow", value="log")
    settings = page.draft.settings()
    assert settings["survival"]["winter"]["season"] == "cold"
    assert settings["survival"]["winter"]["rate"]["kid"] == "log(`my rate`) + log_lag1 * 1e1"
    assert settings["weather"] == {"log": {"file": "snow.csv", "column": "snow"}}
    assert "in use" in refusal(page, "rename", key="ages", name="kid", value="adult")
    assert "cannot be a name" in refusal(page, "add", key="hunt", name="a.b")
    assert "no longer" in refusal(page, "set", key="survival.cold.rate", value="1")


def test_a_changed_value_loses_its_source_and_is_no_longer_drawn_from_a_fit(tmp_path):
    (tmp_path / "draws.csv").write_text("survival.cold.rate.kid,start\n0.5,70\n0.7,90\n")
    text = IBEX + 'draws.file = "draws.csv"\nsources.survival.cold.rate.kid = "fitted: to counts"\n'
    page = page_of(text, tmp_path)
    assert "not the fit's" in act(page, "set", key="survival.cold.rate.kid", value="0.2")["notice"]
    drawn = page.draft.checked().drawn(0)[0]
    assert (drawn.value("survival.cold.rate.kid"), drawn.sources) == (0.2, None)
    assert drawn.start in (70, 90)


def test_text_that_is_not_toml_is_kept_and_its_line_is_named(tmp_path):
    page = page_of(IBEX, tmp_path)
    assert "line 11" in act(page, "text", value=IBEX + "</textarea><b>")["html"]
    assert "b" not in Parsed(page.html()).tags
    assert "line 11" in refusal(page, "set", key="years", value="3")
    assert desk_in(tmp_path).workspace.draft("herd").text.endswith("<b>")


@pytest.mark.parametrize("name", ["lifecycle", "wasting", "caribou", "shag"])
def test_settings_of_any_shape_are_drawn(name, tmp_path):
    rng, settings = random.Random(name), settings_in(TEXTS[name])
    page = page_of("", tmp_path)
    for _ in range(15):
        key = rng.choice([key for key, _ in leaves(settings)])
        key = key[: rng.randint(1, len(key))]
        odd = rng.choice([1, "<b>", True, [], [1], [{"a": 1}], {}, {"<b>": {"b": [2]}}])
        text = tomli_w.dumps(changed := with_value(settings, key, odd))
        assert "b" not in Parsed(act(page, "text", value=text)["html"]).tags
        for other in (RunPage, FitPage, InvadePage):
            assert other(page.desk, page.draft).html()
        assert lookup(page.draft.settings(), key) == lookup(changed, key)
