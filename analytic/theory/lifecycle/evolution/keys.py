"""Say which of a scenario's numbers describe an animal itself, so that a mutant can differ."""

from analytic.theory.lifecycle.formulas import formulas_of, names_in
from analytic.theory.lifecycle.states import Settings

_OF_A_RATE = "rate", "effects", "at", "sd"
_OWN = {
    "traits": ("mean", "genetic_variance", "permanent_variance", "yearly_variance"),
    "choice": ("effects", "at", "cuts", "switch"),
    "births": (*_OF_A_RATE, "male_share", "rank"),
    "survival": _OF_A_RATE,
    "hunt": (*_OF_A_RATE, "rank"),
    "removal": ("rank",),
    "ranges": ("rank",),
    "states": ("newborn",),
    "change": ("to", "switch"),
}


def why_not_of_a_mutant(key: str, settings: Settings) -> str | None:
    """Give the reason why no mutant can have its own value of this key, if there is one."""
    kind, name, part = [*key.split("."), "", ""][:3]
    if kind == "mating":
        return "a mutant's line runs from mother to daughter, and this key describes the males"
    if kind in ("ages", "max_age"):
        return "it lays out the classes: give an age a class of its own, and let its rate evolve"
    if kind == "variables":
        if name in _read_by_animals(settings):
            return None
        return "no animal's own rate or state depends on it, other than through a sum or a stock"
    if kind == "change" and settings[kind].get(name, {}).get("of") in settings["stocks"]:
        return "it describes a stock, which all the animals of a range share"
    if part not in _OWN.get(kind, ()):
        return "it does not describe an animal's own behaviour or rates"
    return None


def _read_by_animals(settings: Settings) -> set[str]:
    stocks = settings["stocks"]
    of_stocks = [
        f"change.{name}." for name, own in settings["change"].items() if own["of"] in stocks
    ]
    tables = {
        key: table
        for key, table in formulas_of(settings).items()
        if not key.startswith(("stocks.", "mating.", "survey.", *of_stocks))
    }
    return names_in(tables, settings["variables"], within_sums=False)
