"""The keys whose values are not known exactly: their priors, and each replicate's own values."""

import difflib
import math
import zlib
from collections.abc import Collection, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.files.herds.draws import checksum_of, read_draws
from abm.models.lifecycle.variation import is_too_wide, varying
from abm.scenario.checking import check, dotted, nested, overlay

_FORMS = ({"sd"}, {"low", "high"})
_MOST_TRIES = 200


class Prior(NamedTuple):
    """A value is made from centre + spread * a standard normal score, through the link."""

    link: str
    """plain, log or logit; or flat, for which the two numbers are the ends."""
    centre: float
    spread: float

    def at(self, score: float) -> float:
        """The value at a score."""
        if self.link == "flat":
            return self.centre + (self.spread - self.centre) * math.erfc(-score / 2**0.5) / 2
        x = self.centre + self.spread * score
        if self.link == "logit":
            return (1 + math.tanh(x / 2)) / 2
        return math.exp(x) if self.link == "log" else x


def as_tables(given: Any) -> Any:
    """A key may be written in quotes, dots and all."""
    return nested(given) if isinstance(given, dict) else given


def priors(s: Any) -> dict[str, Prior]:
    """By dotted key. A prior for a table is one for each of its numbers. Raises `ValueError`."""
    found = {}
    for key, form in _forms(s.unknown, ""):
        for leaf, value in _numbers(s, key, "the table unknown").items():
            low, high = _bounds(s, leaf)
            if leaf == key or "low" in form or low < value < high:
                found[leaf] = _prior(f"unknown.{leaf}", form, value, low, high)
    return found


def _forms(table: Any, key: str) -> Iterator[tuple[str, dict[str, float]]]:
    values = list(table.values()) if isinstance(table, dict) else [table]
    if all(isinstance(value, dict) for value in values) and (values or not key):
        for name, inner in table.items():
            yield from _forms(inner, f"{key}.{name}" if key else name)
    elif (
        key
        and isinstance(table, dict)
        and table.keys() in _FORMS
        and all(type(x) in (int, float) and abs(x) < 1e15 for x in values)
    ):
        yield key, table
    else:
        table = f"unknown.{key}" if key else "unknown"
        raise ValueError(
            f"{table} must give each key a prior, as in "
            "survival.winter.rate.calf = { sd = 0.05 } or { low = 0.6, high = 0.9 }"
        )


def _numbers(s: Any, key: str, where: str) -> dict[str, float]:
    try:
        values = dotted({key: s.value(key)})
    except AttributeError:
        own = [name for name, value in dotted(s.settings()).items() if type(value) is float]
        near = difflib.get_close_matches(key, [x for x in own if x[:8] != "unknown."], 4, 0.5)
        hint = f"; it has {', '.join(near)}" if near else ""
        raise ValueError(
            f"{where} names {key}, but the scenario has no such number{hint}"
        ) from None
    is_own = key.partition(".")[0] not in ("unknown", "schedule")
    if not (is_own and values and all(type(value) is float for value in values.values())):
        raise ValueError(
            f"{where}: {key} must be a number that the scenario gives, and not a whole one"
        )
    return values


def _bounds(s: Any, key: str) -> tuple[float, float]:
    path = key.split(".")
    if path[0] == "births" and path[2] == "rate" and s.births[path[1]].litter != "poisson":
        return 0, 1
    return s.definition_of(key).bounds  # type: ignore[no-any-return]


def _prior(key: str, form: dict[str, float], value: float, low: float, high: float) -> Prior:
    if "low" in form:
        if not low <= form["low"] < form["high"] <= high:
            raise ValueError(f"{key} needs low below high, and both from {low:g} to {high:g}")
        return Prior("flat", form["low"], form["high"])
    if (sd := form["sd"]) <= 0:
        raise ValueError(f"{key}.sd must be above 0")
    if low < 0:
        return Prior("plain", value, sd)
    if not value or (high == 1 and is_too_wide(value, sd)):
        raise ValueError(
            f"{key}: a value of {value:g} cannot vary by {sd:g} and stay within its bounds: "
            "give a smaller sd, or low and high"
        )
    return Prior("logit" if high == 1 else "log", *varying(value, sd, high != 1))


def fixing(given: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """The raw settings, in which the keys that are being set by hand are no longer drawn."""
    changed_priors = [
        key.removeprefix("unknown.").rpartition(".") for key in keys if key[:8] == "unknown."
    ]
    keys = [key for key in keys if key.partition(".")[0] not in ("unknown", "draws")]
    if not isinstance(table := given.get("unknown", {}), dict):
        return given
    try:
        forms, flat = dict(_forms(nested(table), "")), dotted(nested(given))
    except ValueError:
        return given
    for key, _, part in changed_priors:
        if key in forms and part not in forms[key] and part in ("sd", "low", "high"):
            del forms[key]  # A prior of the other form takes its place.
    for key in [key for key in forms if meets(key, keys)]:
        form = forms.pop(key)
        others = (x for x in flat if x.startswith(f"{key}.") and not meets(x, keys))
        forms |= dict.fromkeys((x for x in others if "low" in form or flat[x] not in (0, 1)), form)
    changed = given | {"unknown": nested(forms)} if table else given
    if isinstance(draws := given.get("draws"), dict) and isinstance(draws.get("file"), str):
        fixed = [column for column in _table(draws["file"])[0] if meets(column, keys)]
        fixed = list(dict.fromkeys([*draws.get("fixed", []), *fixed]))
        changed = changed | {"draws": draws | {"fixed": fixed}}
    return changed


def meets(key: str, others: list[str]) -> bool:
    """Whether a key is one of the others, or lies in or around one."""
    return any(f"{key}.".startswith(f"{x}.") or x.startswith(f"{key}.") for x in others)


def _table(file: str) -> tuple[list[str], Any]:
    path = Path(file)
    return _read(path, path.stat().st_mtime_ns if path.exists() else 0)


@lru_cache(maxsize=4)
def _read(path: Path, stamp: int) -> tuple[list[str], Any]:
    return read_draws(path)


def check_draws(s: Any) -> None:
    """Each column of the file must be a number of the scenario, within its bounds."""
    if not s.draws.file:
        return
    (keys, rows), known = _table(s.draws.file), priors(s)
    for key, values in zip(keys, rows.T, strict=True):
        if key in s.draws.fixed:
            continue
        try:
            if list(_numbers(s, key, s.draws.file)) != [key]:
                raise ValueError(f"{s.draws.file}: {key} is a table, and a column is for a number")
        except ValueError as error:
            raise InputError(str(error)) from None
        if key in known:
            raise InputError(f"{key} is both in the table unknown and in {s.draws.file}")
        low, high = _bounds(s, key)
        if not low <= values.min() <= values.max() <= high:
            raise InputError(f"{s.draws.file}: {key} must be from {low:g} to {high:g}")


def other_draws(s: Any) -> Iterator[str]:
    """Say so where the file of draws is not the one that the scenario was fitted with.

    A fit states each key's median, so that tells too, in a scenario that has no checksum.
    """
    if not s.draws.file:
        return
    (keys, rows), name = _table(s.draws.file), Path(s.draws.file).name
    if s.draws.checksum not in (None, checksum_of(keys, rows)):
        yield (
            f"{name} does not hold the draws that this scenario was fitted with, and the run takes "
            "its herds and rates from that file. Fit it again, or if the change is meant, remove "
            "draws.checksum"
        )
        return
    for key, median in zip(keys, np.median(rows, axis=0).tolist(), strict=True):
        is_fitted = key not in s.draws.fixed and (s.source_of(key) or "").startswith("fitted")
        if is_fitted and not math.isclose(s.value(key), median, rel_tol=2e-4, abs_tol=1e-9):
            yield (
                f"the scenario has {key} = {s.value(key):g}, but the run takes that from {name}, "
                f"whose median is {median:g}. Either those are the draws of another fit, or the "
                "value was edited: to use your own, list its key in draws.fixed"
            )
            return


def drawn(s: Any, replicate: int) -> tuple[Any, dict[str, float]]:
    """A key's score goes by its name, so options that are compared have the same values.

    Values that cannot go together, such as chances that sum past 1, are drawn again.
    """
    if "_priors" not in vars(s):
        vars(s)["_priors"] = priors(s), s.settings() | {"unknown": {}, "draws": {}}
    known, settings = vars(s)["_priors"]
    keys, rows = _table(s.draws.file) if s.draws.file else ([], np.empty((1, 0)))
    for attempt in range(_MOST_TRIES):

        def luck(name: str, attempt: int = attempt) -> np.random.Generator:
            return np.random.default_rng([s.seed, replicate, attempt, zlib.crc32(name.encode())])

        row = zip(keys, rows[luck("draws").integers(len(rows))].tolist(), strict=True)
        values = {key: value for key, value in row if key not in s.draws.fixed}
        values |= {key: prior.at(luck(key).standard_normal()) for key, prior in known.items()}
        try:
            scenario = check(type(s), overlay(None, settings, nested(values)))
            scenario.stages()
        except InputError as error:
            fault = error
        else:
            return scenario, values
    raise InputError(f"no values of the unknown keys can go together: {fault}")
