"""Keys and outcomes in words."""

import pytest

import abm
from abm.models.core.catalogue import BUILT_IN
from abm.models.core.words import Words
from abm.scenario.parameter import definitions
from tests.support import MODELS

NO_SETTING = ("format", "model", "replicates", "schedule", "sources", "fit")


@pytest.mark.parametrize("model", BUILT_IN)
def test_every_parameter_has_words_of_its_own(model):
    scenario = abm.load_scenario(model=MODELS[model])
    keys = [d.key for d in definitions(type(scenario)) if d.key.split(".")[0] not in NO_SETTING]
    words = Words(scenario)
    assert [key for key in keys if not words._found("keys", key, "[^.]+")] == []
    assert len(set(map(words.key, keys))) == len(keys)


@pytest.mark.parametrize(
    ("preset", "key", "expected"),
    [
        ("moose", "harvest.winter.lowland.bulls", "winter harvest of bulls on the lowland"),
        ("moose", "life.survival.0", "winter survival by age (entry 1)"),
        ("elk", "start.migrant", "starting number (migrant; animals)"),
        ("elk", "ranges.park.capacity", "capacity of park (animals)"),
        (
            "elk",
            "choice.spring.effects.urge:snow",
            "effect of urge times snow on the spring choice",
        ),
        ("elk", "hunt.{0}.quota", "{0} quota (animals)"),
    ],
)
def test_a_key_in_words(preset, key, expected):
    assert Words(abm.load_scenario(preset)).key(key) == expected
