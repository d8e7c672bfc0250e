"""Say which names a herd's settings give, and what each is the name of."""

from typing import Any

from abm.browser.editing.settings import Key, Settings, entries, lookup
from abm.errors import InputError
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.schema.keys import LifecycleKeys, event_kinds
from abm.models.lifecycle.schema.names import check_plain
from abm.scenario.parameter import Section, holds_names

HERD = LifecycleScenario
"""This is the schema of a user's own species. Only such a scenario has names to edit."""
SEASONS: Key = ("seasons",)
EVENTS = tuple(event_kinds())
VARIABLES = tuple(
    name
    for name, field in HERD.model_fields.items()
    if holds_names(field) and name not in (*EVENTS, "ranges")
)
"""These are the kinds of variable that each have a table, such as weather and states."""


def is_herd(schema: type[Section]) -> bool:
    """Say whether a schema is that of a user's own species."""
    return issubclass(schema, LifecycleKeys)


def shape_of(settings: Settings) -> Settings:
    """Give the seasons, sexes, age classes, ranges and tactics, with defaults for those absent."""
    shape = {
        key: settings.get(key, HERD.model_fields[key].default)
        for key in ("seasons", "sexes", "ages")
    }
    shape["ranges"] = settings.get("ranges", {"home": {}})
    shape["tactics"] = settings.get("tactics", {})
    if not shape["tactics"] and len(entries(shape["ranges"])) == 1:
        shape["tactics"] = {"resident": next(iter(entries(shape["ranges"])))}
    return shape


def names_in(value: Any) -> list[str]:
    """List the names in a list of names, or the keys of a table."""
    if isinstance(value, str):
        return [value]
    if isinstance(value, list | dict):
        return [name for name in value if isinstance(name, str)]
    return []


def names_at(settings: Settings, holder: Key) -> list[str]:
    """List the names that a key such as `seasons` or `hunt` holds."""
    return names_in(lookup(settings | shape_of(settings), holder))


def axes_of(settings: Settings) -> dict[str, list[str]]:
    """Give each thing that a table of rates can go by, with its names."""
    holders = {"age class": "ages", "sex": "sexes", "tactic": "tactics", "range": "ranges"}
    axes = {axis: names_at(settings, (holder,)) for axis, holder in holders.items()}
    first_ages = entries(shape_of(settings)["ages"])
    if all(type(first) is int for first in first_ages.values()):
        axes["age class"] = sorted(first_ages, key=first_ages.__getitem__)
    for state in names_at(settings, ("states",)):
        if labels := names_at(settings, ("states", state, "labels")):
            axes[f"label of {state}"] = labels
    return axes


def is_holder(key: Key) -> bool:
    """Say whether the entries of a key are names that the user makes up."""
    if len(key) == 3:
        return (key[0], key[2]) in (("states", "labels"), ("survey", "columns"))
    simple = "seasons", "ages", "ranges", "tactics", "variables"
    return len(key) == 1 and key[0] in (*simple, *EVENTS, *VARIABLES)


def is_shared(holder: Key) -> bool:
    """Say whether a holder's names may stand in any table or formula, as those of classes do."""
    return holder != SEASONS and not (len(holder) == 1 and holder[0] in EVENTS)


def holder_named_by(name: str) -> Key | None:
    """Give the holder of the names that a parameter takes, such as `seasons` for `season`."""
    last_word = name.rpartition("_")[2]
    for holder in (last_word, f"{last_word}s"):
        if is_holder((holder,)):
            return (holder,)
    return None


def shared_names(settings: Settings) -> dict[str, Key]:
    """Give each name that may stand in a table or a formula, with its holder."""
    holders: list[Key] = [(each,) for each in ("ages", "sexes", "tactics", "ranges", "variables")]
    holders += [(kind,) for kind in VARIABLES]
    holders += [("states", name, "labels") for name in names_at(settings, ("states",))]
    holders += [("survey", name, "columns") for name in names_at(settings, ("survey",))]
    return {name: holder for holder in holders for name in names_at(settings, holder)}


def check_new(settings: Settings, holder: Key, name: str) -> None:
    """Refuse a new name that is not plain, or is in use."""
    if not name:
        raise InputError("Type a name first.")
    try:
        check_plain(".".join(holder), [name])
    except ValueError as error:
        raise InputError(str(error)) from None
    taken = shared_names(settings) if is_holder(holder) and is_shared(holder) else {}
    if name in names_at(settings, holder) or name in taken:
        raise InputError(f"The name {name} is in use. Choose another.")
