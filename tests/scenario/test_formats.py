"""Scenarios that users have stored must open whole in every later release."""

import tomllib
from pathlib import Path

import pytest

from abm import load_scenario
from tests.support import SCENARIOS

STORED = sorted(Path(__file__).parent.glob("format_*/*.toml"))


def leaves(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@pytest.mark.parametrize("file", STORED, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_every_stored_value_is_kept(file):
    stored = dict(leaves(tomllib.loads(file.read_text("utf-8"))))
    loaded = dict(leaves(load_scenario(file).settings()))
    stored |= {key: str(file.parent / name) for key, name in stored.items() if key == "draws.file"}
    assert {key: loaded[key] for key in stored} == stored


def test_every_model_has_a_stored_scenario():
    assert {load_scenario(file).model for file in STORED} == set(SCENARIOS)
