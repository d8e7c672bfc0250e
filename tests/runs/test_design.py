import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.models.published.ricker.parameters import RickerScenario
from abm.runs.batches import Batch, cut, missing
from abm.runs.design import make_design


def design(vary, method="grid", points=None, treatments=None, seed=1):
    return make_design(RickerScenario, vary, treatments or {}, method, points, seed)


@pytest.mark.parametrize(
    ("key", "given", "values"),
    [
        ("barrier.cost", "0, .5,1e-2", [0, 0.5, 0.01]),
        ("barrier.cost", "0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("barrier.cost", np.array([0.25, 0.5]), [0.25, 0.5]),
        ("lowland.capacity", "10:1e4:4:log", [10, 100, 1000, 10_000]),
        ("lowland.initial", "0:10:4", [0, 3, 7, 10]),
        ("migration.rule", "fixed,threshold", ["fixed", "threshold"]),
        ("some.list", "[1, 2],[3, 4]", [[1, 2], [3, 4]]),
    ],
)
def test_values_are_read(key, given, values):
    assert [point[key] for point in design({key: given}).points] == values


def test_treatments_are_crossed_with_the_grid():
    laid = design(
        {"a": "1,2", "b": "3,4"}, treatments={"none": {}, "road": {"barrier": {"cost": 1}}}
    )
    assert laid.labels == ["none"] * 4 + ["road"] * 4
    assert laid.points[1] == {"a": 1, "b": 4}
    assert laid.points[6] == {"barrier.cost": 1, "a": 2, "b": 3}


@pytest.mark.parametrize("method", ["lhs", "sobol"])
def test_a_sample_has_one_point_in_each_stratum(method):
    vary = {"barrier.cost": "0:2", "lowland.capacity": "1:1e4:log", "lowland.initial": "1:4"}
    points = design(vary, method, 32).points
    cost, capacity, initial = np.array([list(point.values()) for point in points]).T
    assert sorted(cost * 16 // 1) == sorted(np.log10(capacity) * 8 // 1) == list(range(32))
    assert np.bincount(initial.astype(int)).tolist() == [0, 8, 8, 8, 8]
    assert points == design(vary, method, 32).points != design(vary, method, 32, seed=2).points


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "something to vary"),
        ({"barrier.cost": "0,0.1,-1"}, {}, r"point 2 \(barrier.cost = -1\): barrier.cost must"),
        ({"barrier.cots": "0,1"}, {}, "nearest is barrier.cost"),
        ({"barrier.cost": "0,nan"}, {}, "finite"),
        ({"barrier.cost": "0,,1"}, {}, "empty value"),
        ({"barrier.cost": "0,0.0"}, {}, "twice"),
        ({"barrier.cost": "0:1"}, {}, "needs LOW:HIGH:COUNT"),
        ({"barrier.cost": "0:1:0.1"}, {}, "how many values"),
        ({"barrier.cost": "0:1:3:log"}, {}, "above 0"),
        ({"barrier.cost": "0:1"}, {"design": "lhs"}, "number of points"),
        ({"seed": "1,2"}, {}, "cannot be varied"),
        ({"years": "1,2"}, {"years": 3}, "both set and varied"),
        ({"lowland.capacity": "10,1e14"}, {}, "point 1 .* GB of memory"),
        (
            {"barrier.cost": "0:1:1e6", "barrier.avoidance": "0:1:1e6"},
            {},
            "1,000,000,000,000 points",
        ),
        ({"barrier.cost": range(10**12)}, {}, "1,000,000,000,000 points"),
        ({"barrier.cost": "0,1"}, {"replicates": 10**8}, "200,000,000 runs"),
        ({"barrier.cost": "0,1"}, {"outcomes": ["totl"]}, "did you mean total"),
        ({"barrier.cost": "0,1"}, {"precision": "total"}, "OUTCOME=HALF_WIDTH"),
        ({"barrier.cost": "0,1"}, {"baseline": 2}, "from 0 to 1"),
        ({"barrier.cost": "0,1"}, {"burn_in": 101}, "from 0 to 100"),
    ],
)
def test_a_bad_design_is_refused_before_anything_is_written(tmp_path, vary, options, message):
    with pytest.raises(abm.InputError, match=message):
        abm.sweep("threshold", vary, **options, out=tmp_path / "out")
    assert not any(tmp_path.iterdir())


@given(st.text('0123456789:,.-e log[]"nainf', max_size=12))
def test_any_text_gives_a_design_or_a_clear_error(text):
    try:
        points = design({"barrier.cost": text}).points
    except abm.InputError:
        points = [None]
    assert points


@given(
    st.lists(st.floats(0.001, 1), min_size=1, max_size=8),
    st.lists(
        st.tuples(st.integers(1, 60), st.integers(1, 4), st.randoms()), min_size=1, max_size=4
    ),
)
def test_batches_cover_each_replicate_once_however_often_work_is_lost(seconds, sittings):
    done: list[Batch] = []
    for replicates, workers, random in sorted(sittings, key=lambda sitting: sitting[0]):
        done = [batch for batch in done if random.random() < 0.6]
        done += cut(missing(done, len(seconds), replicates), seconds, [10] * len(seconds), workers)
        runs = sorted((p, r) for batch in done for p in batch.points for r in batch.replicates)
        assert runs == [(p, r) for p in range(len(seconds)) for r in range(replicates)]
