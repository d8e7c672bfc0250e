import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.models.core.catalogue import PRESETS
from abm.models.core.state import State
from tests.support import MODELS, capacities

STORED = Path(__file__).parent / "format_1"


def start(preset, kind=None, **changes):
    scenario = abm.load_scenario(preset, {"seed": 5, "years": 12} | changes)
    return (kind or MODELS[scenario.model])(scenario, replicate=3)


def advanced(model, until=None):
    while model.year < (model.settings.years if until is None else until):
        model.step()
    return model


def assert_same(one, other):
    assert one.census == other.census
    for name in one.animals.names:
        assert np.array_equal(one.animals[name], other.animals[name]), name
    assert one.tables.keys() == other.tables.keys()
    for name in one.tables:
        pd.testing.assert_frame_equal(pd.concat(one.tables[name]), pd.concat(other.tables[name]))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("year", [0, 1, 11])
def test_a_loaded_model_goes_on_exactly(tmp_path, preset, year):
    model = advanced(start(preset), year)
    model.save(tmp_path / "model")
    assert_same(advanced(abm.load_model(tmp_path / "model")), advanced(start(preset)))
    assert_same(advanced(model), advanced(start(preset)))


@pytest.mark.parametrize(
    ("preset", "key", "value"),
    [
        ("threshold", "barrier.cost", 0.2),
        ("shag-buchan", "survival.adult", 0.5),
        ("moose-ticks", "harvest.summer.lowland.bulls", 0.3),
        ("vega", "hunting.calves", 0.1),
        ("utah", "weather.snow_days.trend", 1.0),
    ],
)
def test_a_branch_from_a_finished_burn_in_equals_a_scheduled_change(tmp_path, preset, key, value):
    advanced(start(preset, years=5)).save(tmp_path / "model")
    branch = advanced(abm.load_model(tmp_path / "model", {key: value, "years": 12}))
    assert branch.settings.at(6).value(key) == value != branch.settings.at(5).value(key)
    assert_same(branch, advanced(type(branch)(branch.settings, replicate=3)))
    assert branch.census != advanced(start(preset)).census


def test_other_replicates_share_the_past_and_its_weather_but_not_the_future(tmp_path):
    advanced(start("utah", **{"weather.snow_days.autocorrelation": 0.8}), 5).save(tmp_path / "a")
    advanced(abm.load_model(tmp_path / "a", replicate=0), 8).save(tmp_path / "b")
    same, other, twice = (
        advanced(abm.load_model(tmp_path / name, replicate=replicate))
        for name, replicate in (("a", None), ("a", 0), ("b", None))
    )
    assert same.census[:6] == other.census[:6]
    assert same.census[6]["total"] != other.census[6]["total"]
    snow = [model.tables["climate"][0]["snow_days"] for model in (same, other)]
    assert (snow[0] == snow[1]).tolist() == [True] * 8 + [False] * 7  # From year -2.
    assert_same(twice, other)


@pytest.mark.mesa
def test_a_subclass_keeps_its_traits_counters_and_mesas_generators(tmp_path):
    class Collared(abm.Moose):
        crossings = abm.Trait("int16")

    class Poached(abm.RickerModel):
        agent_type = Collared
        taken = 0

        def overwinter(self):
            self.animals["crossings"] += self.animals["strategy"] == abm.Strategy.MIGRANT
            self.random.choice(list(self.agents)).remove()
            self.taken += self.rng.integers(100)
            super().overwinter()

        def count(self):
            return super().count() | {"taken": self.taken}

    model = advanced(start("threshold", Poached, **capacities(100)), 4)
    model.save(tmp_path / "model")
    with pytest.raises(abm.InputError, match="is for the class Poached"):
        abm.load_model(tmp_path / "model")
    with pytest.raises(abm.InputError, match="differ in crossings"):
        abm.load_model(tmp_path / "model", model=abm.RickerModel)
    loaded = advanced(abm.load_model(tmp_path / "model", model=Poached))
    assert_same(loaded, advanced(model))
    assert loaded.steps == 12
    assert loaded.datacollector.get_model_vars_dataframe().equals(pd.DataFrame(model.census))
    model.log = open
    with pytest.raises(abm.InputError, match="cannot save log"):
        model.save(tmp_path / "other")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 6}, "keeps its seed"),
        ({"years": 3}, "saved in year 4"),
        ({"lowland.initial": 3}, "cannot change during a run"),
        ({"barrier.cots": 3}, "nearest is barrier.cost"),
        ({"schedule": [{"key": "barrier.cost", "year": 4, "value": 1}]}, "saved in year 4"),
        ({"migration.snow_shift": 1}, "census column snow_depth"),
    ],
)
def test_the_past_cannot_be_changed(tmp_path, changes, message):
    advanced(start("moose", **{"life.snow_effect": 0}), 4).save(tmp_path / "model")
    with pytest.raises(abm.InputError, match=message):
        abm.load_model(tmp_path / "model", changes)


def test_damaged_newer_and_existing_files_are_named(tmp_path):
    path = tmp_path / "model"
    start("vega").save(path)
    whole = path.read_bytes()
    with pytest.raises(abm.InputError, match="already exists"):
        start("vega").save(path)
    for broken in (b"", whole[:-30], whole[:200] + bytes(20) + whole[220:]):
        path.write_bytes(broken)
        with pytest.raises(abm.InputError, match="damaged"):
            abm.load_model(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", '{"format": 2}')
    with pytest.raises(abm.InputError, match="upgrade partmig"):
        abm.load_model(path)


@pytest.mark.parametrize("name", MODELS)
def test_models_stored_in_format_1_open_whole_and_go_on(name):
    model = abm.load_model(STORED / f"{name}.partmig")
    assert [row["year"] for row in model.census] == [0, 1, 2]
    assert len(model.animals) == model.census[-1]["total"] > 0
    assert vars(model).keys() == vars(advanced(type(model)(model.settings), 2)).keys()
    assert advanced(model).census[-1]["year"] == 4


def stored_state(file):
    """Every value in a saved file by its path, with arrays and tables in place of their names."""
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index, state = json.loads(members.pop("model.json")), State(members)

    def values(stored, path):
        if isinstance(stored, dict) and stored.keys() & {"array", "table"}:
            yield path, np.asarray(state.decode(stored)).tolist()
        elif isinstance(stored, dict) and stored.keys() == {"dict"}:
            for key, inner in stored["dict"]:
                yield from values(inner, (*path, repr(key)))
        elif isinstance(stored, dict | list):
            for key, inner in stored.items() if isinstance(stored, dict) else enumerate(stored):
                yield from values(inner, (*path, key))
        else:
            yield path, stored

    parts = "replicate", "last_id", "mesa", "rng", "columns", "attributes"
    return {path: repr(x) for path, x in values({part: index[part] for part in parts}, ())}


@pytest.mark.parametrize("file", sorted(STORED.glob("*.partmig")), ids=lambda file: file.stem)
def test_a_stored_model_saved_again_has_all_its_state(file, tmp_path):
    abm.load_model(file).save(tmp_path / "again")
    before, after = stored_state(file), stored_state(tmp_path / "again")
    # The year's tallies have grown in number, and the census holds them too.
    lost = [path for path in before if before[path] != after.get(path) and "tallies" not in path]
    assert lost == []


def stored_future(file, spoil=lambda model: None):
    """Say whether the next years are those that the release which reads format 1 gave.

    If the draws are changed on purpose, write these files again from a commit that passes.
    """
    future = pd.read_csv(file.with_suffix(".future.csv"))
    model = abm.load_model(file, {"years": int(future["year"].max())})
    spoil(model)
    found = pd.DataFrame(advanced(model).census[-len(future) :])
    numbers = future.select_dtypes("number")
    return np.allclose(found[list(numbers)].astype(float), numbers, 1e-6, 1e-6, equal_nan=True)


@pytest.mark.parametrize("file", sorted(STORED.glob("*.partmig")), ids=lambda file: file.stem)
def test_a_stored_model_has_the_future_that_it_had(file):
    assert stored_future(file)


@pytest.mark.parametrize(
    "part",
    [
        *("weather", "survey_results", "kinship", "age", "sex", "tactic", "urge_breeding_value"),
        *("frailty_permanent_effect", "size:mate", "mother_migrant", "last_young"),
        *(":mate", ":slot", ":mates_slot", ":dams_slot"),
    ],
)
def test_that_future_would_show_misread_state(part):
    def spoil(model):
        state = model.animals[part] if part in model.animals else getattr(model._interpreter, part)
        state[...] = np.roll(state, 1)

    assert not stored_future(STORED / "lifecycle-related.partmig", spoil)


@pytest.mark.parametrize(
    "part", ["totals_by_cell", "conditions", "weather", "survey_results", "kinship"]
)
def test_a_saved_array_of_the_wrong_shape_is_refused(part, tmp_path):
    model = abm.load_model(STORED / "lifecycle-related.partmig")
    setattr(model._interpreter, part, getattr(model._interpreter, part)[:-1])
    model.save(tmp_path / "model")
    with pytest.raises(abm.InputError, match="does not fit"):
        abm.load_model(tmp_path / "model")


@pytest.mark.parametrize("part", ["year_totals", "conditions", "kinship"])
def test_a_saved_array_of_the_wrong_type_is_refused(part, tmp_path):
    model = abm.load_model(STORED / "lifecycle-related.partmig")
    setattr(model._interpreter, part, getattr(model._interpreter, part).astype(np.int8))
    model.save(tmp_path / "model")
    with pytest.raises(abm.InputError, match="does not fit"):
        abm.load_model(tmp_path / "model")


def test_renamed_arrays_are_saved_under_their_released_keys(tmp_path):
    def arrays(file):
        with zipfile.ZipFile(file) as archive:
            helper = json.loads(archive.read("model.json"))["attributes"]["_interpreter"]["helper"]
            return {key: np.load(archive.open(own["array"])) for key, own in helper.items()}

    stored = STORED / "lifecycle-related.partmig"
    released, model = arrays(stored), abm.load_model(stored)
    names = {"ledger": "totals_by_cell", "sky": "weather", "seen": "survey_results"}
    for key, name in names.items():
        np.testing.assert_array_equal(getattr(model._interpreter, name), released[key])
    model.save(tmp_path / "model")
    assert arrays(tmp_path / "model").keys() == released.keys() >= {"tallies", *names}


@pytest.mark.mesa
def test_a_loaded_model_has_mesas_clock(tmp_path):
    model = advanced(start("lifecycle"), 4)
    model.save(tmp_path / "model")
    loaded = abm.load_model(tmp_path / "model")
    for year in (4, 5):
        assert (loaded.year, loaded.steps, getattr(loaded, "time", year)) == (year, year, year)
        loaded.step()


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: (
        st.lists(inner)
        | st.tuples(inner, inner)
        | st.dictionaries(st.text() | st.integers(), inner)
    ),
    max_leaves=10,
)


@given(VALUES)
def test_any_plain_value_comes_back_the_same(value):
    state = State({})
    assert repr(state.decode(json.loads(json.dumps(state.encode(value, "x"))))) == repr(value)
