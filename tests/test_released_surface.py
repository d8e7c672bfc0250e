"""What a program written against a released partmig can rely on.

Each `released_surface_COMMIT.json` is this file's `surface()` at one release. At a new release, add
one with `python -m tests.test_released_surface COMMIT`.
"""

import importlib
import inspect
import json
import sys
from pathlib import Path

import mesa
import pytest
import typer.main

import abm
from abm.cli.main import app
from abm.models.core.catalogue import PRESETS
from abm.scenario.parameter import definitions
from tests.support import SCENARIOS

RELEASES = {
    file.stem.rpartition("_")[2]: json.loads(file.read_text("utf-8"))
    for file in sorted(Path(__file__).parent.glob("released_surface_*.json"))
}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=list(RELEASES))
PACKAGES = ("abm", "analytic.theory", "analytic.inference", "analytic.convergence")
CORRECTED_DEFAULTS = {("abm.sweep", "theory"), ("abm.sensitivity", "theory")}
"""These drew the parent's theory over a subclass, which was a wrong result."""


def arguments(function):
    """Each as [name, kind, default]. A default that is no plain value is given by its type."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []

    def default(value):
        items = value if isinstance(value, tuple) else [value]
        plain = all(isinstance(item, bool | int | float | str | None) for item in items)
        return "required" if value is inspect._empty else repr(value if plain else type(value))

    return [[p.name, p.kind.name, default(p.default)] for p in found]


def is_ours(kind):
    return kind.__module__.split(".")[0] in ("abm", "analytic")


def names():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            item, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = arguments(item)
            for base in filter(is_ours, item.__mro__ if isinstance(item, type) else []):
                for member in {*vars(base), *inspect.get_annotations(base)}:
                    if not member.startswith("_"):
                        value = getattr(item, member, None)
                        found[f"{path}.{member}"] = arguments(value) * inspect.isroutine(value)
    return dict(sorted(found.items()))


def commands(command=None, path="partmig"):
    command = command or typer.main.get_command(app)
    options = [p for p in command.params if p.param_type_name == "option"]
    found = {
        path: {
            "arguments": len(command.params) - len(options),
            "flags": sorted(flag for p in options for flag in (*p.opts, *p.secondary_opts)),
            "required": sum(p.required for p in command.params),
        }
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def keys(tables, prefix=""):
    for name, value in tables.items():
        yield from keys(value, f"{prefix}{name}.") if isinstance(value, dict) else [prefix + name]


def preset(name):
    result = abm.run(name, years=2, replicates=1, seed=1, individuals=True)
    kinds = (getattr(abm, each) for each in abm.__all__ if each.endswith("Model"))
    model = next(k for k in kinds if k.__name__.lower() == f"{result.scenario.model}model")(name)
    return {
        "keys": list(keys(result.scenario.model_dump())),
        "census": list(result.census),
        "individuals": list(result.individuals),
        "tables": [f"{table}.{c}" for table, frame in result.tables.items() for c in frame],
        "outcomes": list(result.outcomes),
        "attributes": sorted(n for n in {*dir(model)} - {*dir(mesa.Model())} if n[0] != "_"),
    }


def schemas():
    return {name: [each.key for each in definitions(kind)] for name, kind in SCENARIOS.items()}


def surface():
    presets = {name: preset(name) for name in PRESETS}
    return {"names": names(), "commands": commands(), "presets": presets, "schemas": schemas()}


def broken_calls(path, before, now):
    """Why a call that suited the arguments `before` might not suit those `now`."""
    by_name = {name: (kind, default) for name, kind, default in now}
    for place, (name, kind, default) in enumerate(before):
        if name not in by_name:
            yield f"{path} lost {name}"
        elif kind.startswith("POSITIONAL") and [name, kind] not in [a[:2] for a in now[place:][:1]]:
            yield f"{path} moved {name}"
        elif default not in ("required", by_name[name][1]):
            yield from [f"{path} changed {name}"] * ((path, name) not in CORRECTED_DEFAULTS)
    needed = {name for name, _, default in before if default == "required"}
    for name, kind, default in now:
        if default == "required" and name not in needed and not kind.startswith("VAR"):
            yield f"{path} now needs {name}"


@each_release
def test_every_released_name_takes_the_same_calls(released):
    now = names()
    assert sorted(released["names"].keys() - now.keys()) == []
    faults = (broken_calls(path, before, now[path]) for path, before in released["names"].items())
    assert [fault for found in faults for fault in found] == []


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (lambda a, *, c=2: 0, "f lost b"),
        (lambda b, a=0, *, c=2: 0, "f moved a"),
        (lambda a, b=1, *, c=3: 0, "f changed c"),
        (lambda a, b=1, *, d, c=2: 0, "f now needs d"),
    ],
)
def test_a_broken_call_is_noticed(now, fault):
    assert fault in broken_calls("f", arguments(lambda a, b=1, *, c=2: 0), arguments(now))


@each_release
def test_every_released_command_takes_the_same_flags(released):
    now = commands()
    for path, before in released["commands"].items():
        assert set(before["flags"]) <= set(now[path]["flags"]), path
        assert before["arguments"] <= now[path]["arguments"], path
        assert before["required"] >= now[path]["required"], path


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", sorted({n for each in RELEASES.values() for n in each["presets"]}))
def test_every_released_key_and_column_remains(name):
    now = preset(name)
    for released in RELEASES.values():
        for part, before in released["presets"].get(name, {}).items():
            assert sorted(set(before) - set(now[part])) == [], part


@each_release
def test_every_released_key_of_a_schema_remains(released):
    now = schemas()
    for model, before in released.get("schemas", {}).items():
        assert sorted(set(before) - set(now[model])) == [], model


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in entries.items()) + "}"
        for part, entries in surface().items()
    )
    stored = Path(__file__).with_name(f"released_surface_{sys.argv[1]}.json")
    stored.write_text("{" + ",\n".join(parts) + "}\n", "utf-8")
