"""These copy a scenario's raw settings, and change them so that one part shows clearly."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from analytic.convergence.bench import Settings
from analytic.theory.lifecycle.formulas import (
    DRAWS,
    TOTALS,
    Call,
    Tree,
    may_be_a_formula,
    text_of,
    tree_of,
)
from analytic.theory.lifecycle.life import EVENT_KINDS

Path = tuple[str, ...]
_OF_ANIMALS: dict[str, tuple[str, ...]] = {"ranges": ("capacity", "ceiling")}
"""In each kind of table, these keys are numbers of animals."""
_OF_ANIMALS |= {name: kind.numbers_of_animals for name, kind in EVENT_KINDS.items()}
_WITH_EFFECTS = [name for name, kind in EVENT_KINDS.items() if "effects" in kind.keys]
TALLIES = {name: kind.tally for name, kind in EVENT_KINDS.items() if kind.tally}
"""For each kind of event that has one, this is the pattern of its census column."""
FATES = tuple(x.format("") for name, x in TALLIES.items() if "rate" in EVENT_KINDS[name].keys)
"""The census columns that count what animals draw for themselves begin with one of these."""
EVERYONE = 10**9
"""A sample of this size holds the whole herd."""


def leaves(table: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Give each value that is no table, with its path."""
    if not isinstance(table, Mapping):
        yield path, table
        return
    for name, inner in table.items():
        yield from leaves(inner, (*path, name))


def rewritten(settings: Settings, change: Callable[[Path, Any], Any]) -> Settings:
    """Change each value, in the schedule too. One that becomes `None` is left out."""

    def changed(path: Path, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return change(path, value)
        inner = {name: changed((*path, name), each) for name, each in value.items()}
        kept = {name: each for name, each in inner.items() if each is not None}
        return None if value and not kept and len(path) > 2 else kept

    schedule = [
        entry | {"value": changed(tuple(entry["key"].split(".")), entry["value"])}
        for entry in settings["schedule"]
    ]
    kept = [entry for entry in schedule if entry["value"] is not None]
    return dict(changed((), settings | {"schedule": []})) | {"schedule": kept}


def starting_size(settings: Settings) -> float:
    """Give the number of founders, with one of each release."""
    tables = [settings["start"], *(each["number"] for each in settings["release"].values())]
    return float(sum(number for table in tables for _, number in leaves(table)))


def scaled(settings: Settings, factor: float) -> Settings:
    """Multiply every number of animals, which leaves all rates and stocks as they were."""

    def per_old_herd(call: Call) -> Tree:
        return Call("/", (call, float(factor))) if call.function == "sum" else call

    def change(path: Path, value: Any) -> Any:
        is_detection = path[0] == "survey" and path[2:3] == ("detection",)
        if isinstance(value, str) and (is_detection or may_be_a_formula(path, settings)):
            return _with_calls(value, per_old_herd)
        if path[0] == "start" or (path[2:] and path[2] in _OF_ANIMALS.get(path[0], ())):
            return value * factor
        return value

    return rewritten(settings, change)


def with_steady_stocks(settings: Settings) -> Settings:
    """Put its mean in place of each of a stock's draws, which no larger herd would even out."""

    def mean(call: Call) -> Tree:
        if call.function == "binomial":
            return Call("*", call.arguments)
        return call.arguments[0] if call.function in DRAWS else call

    def change(path: Path, value: Any) -> Any:
        is_a_formula = isinstance(value, str) and may_be_a_formula(path, settings)
        if not is_a_formula or path[0] not in ("stocks", "change"):
            return value
        of = settings["change"][path[1]]["of"] if path[0] == "change" else path[1]
        return _with_calls(value, mean, within_sums=False) if of in settings["stocks"] else value

    return rewritten(settings, change)


def _with_calls(text: str, change: Callable[[Call], Tree], *, within_sums: bool = True) -> str:
    """Rewrite each call of a formula, from the inside out."""

    def changed(tree: Tree) -> Tree:
        if not isinstance(tree, Call) or (tree.function in TOTALS and not within_sums):
            return tree
        return change(Call(tree.function, tuple(map(changed, tree.arguments))))

    tree = changed(tree_of(text))
    return text if tree == tree_of(text) else text_of(tree)


def of_size(settings: Settings, animals: float) -> Settings:
    """Scale a scenario so that it starts with so many animals."""
    return scaled(settings, animals / max(starting_size(settings), 1))


def varying_events(settings: Settings) -> list[str]:
    """Give the keys of the events whose rates or success vary between years."""
    return [
        f"{kind}.{name}"
        for kind in _WITH_EFFECTS
        for name, event in settings[kind].items()
        if any(x for key in ("sd", "success_sd") for _, x in leaves(event.get(key, 0)))
    ]


def with_steady_rates(settings: Settings, but: str = "") -> Settings:
    """Take the variation between years from the rates of every event, or of all but one."""

    def change(path: Path, value: Any) -> Any:
        if path[0] not in _WITH_EFFECTS or ".".join(path[:2]) == but:
            return value
        if path[2:] in (("autocorrelation",), ("latest",)):
            return None
        return 0.0 if path[2:3] in (("sd",), ("success_sd",)) else value

    return rewritten(settings, change)


def without_latest_scores(settings: Settings) -> Settings:
    """Let each rate that drifts start from a score that is drawn, as the theory does."""

    def change(path: Path, value: Any) -> Any:
        return None if path[0] in _WITH_EFFECTS and path[2:] == ("latest",) else value

    return rewritten(settings, change)


def with_survey_keys(settings: Settings, **values: float) -> Settings:
    """Give these keys new values, in each survey that has them."""

    def change(path: Path, value: Any) -> Any:
        return values.get(path[2], value) if path[0] == "survey" and path[2:] else value

    return rewritten(settings, change)


def with_steady_weather(settings: Settings, usual: Mapping[str, float]) -> Settings:
    """Give every year the usual weather. The scenario must have no schedule."""
    weather = {name: {"mean": usual[name], "autocorrelation": 0.0} for name in settings["weather"]}
    pairs = settings["correlations"].items()
    correlations = {key: x for key, x in pairs if key.partition(":")[0] not in weather}
    return settings | {"weather": weather, "correlations": correlations}


def without_inheritance(settings: Settings) -> Settings:
    """Make genetic variance permanent, and so leave out all that is only about fathers."""
    traits = {}
    for name, trait in settings["traits"].items():
        lasting = trait["genetic_variance"] + trait["permanent_variance"]
        traits[name] = trait | {"genetic_variance": 0.0, "permanent_variance": lasting}
    pairs = settings["correlations"].items()
    correlations = {key: x for key, x in pairs if key.partition(":")[0] not in traits}
    mating = settings["mating"] | {"effects": {}, "at": {}, "assortment": {}}
    return settings | {"traits": traits, "correlations": correlations, "mating": mating}


def without_limit_of_mates(settings: Settings) -> Settings:
    """Let a male have any number of mates."""
    return rewritten(settings, lambda path, x: None if path == ("mating", "most_mates") else x)


def with_effects(event: Settings, is_kept: Callable[[list[str]], bool]) -> Settings:
    """Keep those of an event's effects whose variables pass a test, and the centres they need."""
    effects = {term: x for term, x in event["effects"].items() if is_kept(term.split(":"))}
    needed = set(effects)
    for term in effects:
        if not isinstance(event["at"].get(term), int | float):
            needed.update(term.split(":"))
    return event | {"effects": effects, "at": {t: x for t, x in event["at"].items() if t in needed}}


def without_inbreeding(settings: Settings) -> Settings:
    """Leave out the pedigree and every effect of inbreeding."""

    def is_kept(names: list[str]) -> bool:
        return "inbreeding" not in names

    changed = settings | {"pedigree": False, "mating": with_effects(settings["mating"], is_kept)}
    for kind in _WITH_EFFECTS:
        changed[kind] = {name: with_effects(each, is_kept) for name, each in settings[kind].items()}

    def is_left(key: str) -> bool:
        table: Any = changed
        for name in key.split("."):
            if name not in table:
                return not {"effects", "at"} & set(key.split("."))
            table = table[name]
            if not isinstance(table, Mapping):
                break
        return True

    return changed | {"schedule": [each for each in settings["schedule"] if is_left(each["key"])]}
