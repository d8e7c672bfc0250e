"""Check unfinished settings, and find the field that each fault is about."""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from abm.browser.editing.settings import Settings
from abm.errors import PartmigError
from abm.models.core.catalogue import definition_for
from abm.models.core.loading import load_scenario
from abm.scenario.base import Scenario
from abm.scenario.checking import all_faults


@dataclass
class Verdict:
    """This holds the checked scenario with its warnings, or else what is wrong with it."""

    scenario: Scenario | None = None
    faults: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@contextmanager
def caught_warnings(messages: list[str]) -> Iterator[None]:
    """Add to `messages` what a command would print as warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    messages += dict.fromkeys(str(x.message) for x in caught if x.category is UserWarning)


def verdict_on(settings: Settings, changes: Mapping[str, Any], model: type | None) -> Verdict:
    """Check settings as a command does, with any changes laid over them."""
    verdict = Verdict()
    try:
        schema = definition_for(settings, {}, model).scenario_type
    except PartmigError as error:
        return Verdict(faults=[str(error)])
    try:
        with caught_warnings(verdict.cautions):
            scenario = load_scenario(settings, changes, model=model)
            verdict.cautions += scenario.cautions()
        verdict.scenario = scenario
    except PartmigError as error:
        others = all_faults(schema, settings)[1:]
        return Verdict(faults=[_plainer(fault) for fault in (str(error), *others)])
    return verdict


def _plainer(fault: str) -> str:
    """Say of an empty box that it is empty, and not what kind of text it lacks."""
    if match := re.fullmatch(r"(.*?)(?: must be|: expected) .*not ''.*", fault):
        return f"{match[1]} has an empty box"
    return fault


def by_key(messages: list[str], keys: Collection[str]) -> dict[str, list[str]]:
    """Put each message under the first key that it names, and the most exact one there."""
    placed: dict[str, list[str]] = {}
    for message in messages:
        found = {key: at for key in keys if key and (at := _place_in(message, key)) is not None}
        best = min(found, key=lambda key: (found[key], -len(key)), default="")
        placed.setdefault(best, []).append(message)
    return placed


def _place_in(message: str, key: str) -> int | None:
    if key not in message:
        return None
    # A key of one word, such as years, is also an ordinary word in the midst of a sentence.
    start = r"(?<![\w.])" if "." in key else "^"
    match = re.search(rf"{start}{re.escape(key)}(?!\w)", message)
    return match.start() if match else None
