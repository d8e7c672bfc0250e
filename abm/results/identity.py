"""Record what must stay the same for work in a folder to go on, and name any difference."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from abm.engine.release import code_digest, versions
from abm.files.stored import checksum, input_checksums
from abm.models.core.fingerprint import fingerprint
from abm.runs.plan import Plan
from abm.scenario.checking import dotted

_DIGEST_LENGTH = 16
_MOST_QUOTED_CHARACTERS = 200


def identity(plan: Plan, kind: str, individuals: bool) -> dict[str, Any]:
    """Give the facts that identify a study, as JSON holds them.

    The number of replicates is not among them, since more can be added.
    """
    points_digest = hashlib.sha256()
    for point in range(len(plan.points)):
        points_digest.update(json.dumps(_settings(plan, point), sort_keys=True).encode())
    saved = plan.source.saved
    model = plan.source.model
    facts = {
        "kind": kind,
        "versions": versions(),
        "code": code_digest(),
        "model_class": model.__name__,
        "class_digest": fingerprint(model),
        "seed": plan.source.seed,
        "saved_model": checksum(saved.path) if saved else None,
        "individuals": individuals,
        "data": input_checksums(plan.data_files),
        "design": pa.Table.from_pandas(plan.table.iloc[:, 1:], preserve_index=False).to_pydict(),
        "settings": _settings(plan, 0),
        "points_digest": points_digest.hexdigest()[:_DIGEST_LENGTH],
    }
    return dict(json.loads(json.dumps(facts)))


def difference(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """Put into words the first thing that differs between two studies, if anything does."""
    for name, there, here in _compared(old, new):
        if there != here:
            return f"{name} is {_shown(there)} there and {_shown(here)} here"
    return None


def other_libraries(old: dict[str, Any]) -> list[str]:
    """Name the numerical libraries whose versions have changed since the `old` work.

    They may change a last digit, and with it an animal's fate, but not the statistics.
    """
    changes = []
    for name in ("numba", "numpy"):
        now = versions()[name]
        before = old["versions"].get(name)
        if now != before:
            changes.append(f"{name} was {before} and is now {now}")
    return changes


def _compared(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    yield "the kind of results", old["kind"], new["kind"]
    yield "the version of partmig", old["versions"]["partmig"], new["versions"]["partmig"]
    for key, name in (
        ("code", "the build of this version of partmig"),
        ("seed", "the seed"),
        ("model_class", "the model"),
        ("class_digest", "the code of the model's class"),
        ("saved_model", "the checksum of the saved model"),
        ("individuals", "individuals"),
    ):
        yield name, old[key], new[key]
    yield "the list of varied keys", list(old["design"]), list(new["design"])
    for key, values in new["design"].items():
        yield f"the number of points of {key}", len(old["design"][key]), len(values)
        for point, pair in enumerate(zip(old["design"][key], values, strict=True)):
            yield f"{key} at point {point}", *pair
    for part, words in (("settings", "{}"), ("data", "the checksum of {}")):
        for key in old[part] | new[part]:
            yield words.format(key), old[part].get(key), new[part].get(key)
    yield "the digest of all the points' scenarios", old["points_digest"], new["points_digest"]


def _settings(plan: Plan, point: int) -> dict[str, Any]:
    """Give the settings that identify a point. A file may move, since its checksum names it."""
    settings = dotted(plan.scenario(point).settings() | {"sources": {}})
    may_change = ("replicates", "max_animals", "weather.file")
    return {key: value for key, value in settings.items() if key not in may_change}


def _shown(value: Any) -> str:
    text = "not set" if value is None else repr(value)
    if len(text) < _MOST_QUOTED_CHARACTERS:
        return text
    return text[:_MOST_QUOTED_CHARACTERS] + "..."
