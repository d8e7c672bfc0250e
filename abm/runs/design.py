"""Lay out the settings that a study tries: grids, ranges, Latin hypercubes or Sobol sequences."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.files.toml import parse_value
from abm.scenario.base import Scenario
from abm.scenario.checking import dotted, nested
from abm.scenario.parameter import definitions

MOST_POINTS = 100_000
TWIN = "homogeneous twin"
LABEL = "treatment"
METHODS = ("grid", "lhs", "sobol")
_LARGEST_END = 1e300
_FIXED = {
    "seed": "treatments share one seed, and `replicates` repeats them",
    "replicates": "every point has the same number",
    "model": "a study has one model",
    "model_class": "a study has one model",
    "format": "it is not a parameter",
    "fit": "it is not a parameter",
}


@dataclass(frozen=True)
class Span:
    """A span is a range, written LOW:HIGH, with :COUNT for a grid and :log for a log scale."""

    low: float
    high: float
    count: int | None
    log: bool
    whole: bool

    def at(self, share: float) -> float:
        """Give the value that lies this share of the way along the range."""
        low, high = self.low, self.high
        if self.whole and self.count is None:  # Each end gets its full share of a sample.
            low, high = low - 0.5, high + 0.5
        value = low * (high / low) ** share if self.log else low + (high - low) * share
        # The middle of the three is within the ends, even of a grid that runs downwards.
        _, value, _ = sorted((self.low, value, self.high))
        return round(value) if self.whole else float(f"{value:.12g}")


@dataclass(frozen=True)
class Design:
    """A design holds the points of a study, each of which is a set of changes to the scenario."""

    points: list[dict[str, Any]]
    labels: list[str] | None = None
    """These name each point's treatment."""
    method: str = "grid"
    log_keys: tuple[str, ...] = ()
    recipe: dict[str, Any] = field(default_factory=dict)
    """These entries of a study file lay this design out."""

    @property
    def keys(self) -> list[str]:
        """List the keys that any point sets."""
        return list(dict.fromkeys(key for point in self.points for key in point))

    def baselines(self, baseline: int) -> list[int]:
        """Give the point that each point is compared with.

        That is the same setting under the baseline's treatment. Points of that treatment are
        compared with the baseline itself.
        """
        baseline = int(baseline)
        treatments = len(set(self.labels)) if self.labels else 1
        settings = len(self.points) // treatments
        first_of_treatment = baseline // settings * settings
        baselines = []
        for point in range(len(self.points)):
            same_setting = first_of_treatment + point % settings
            baselines.append(baseline if same_setting == point else same_setting)
        return baselines


def make_design(
    kind: type[Scenario],
    vary: Mapping[str, Any],
    treatments: Mapping[str, Mapping[str, Any]],
    method: str,
    points: int | None,
    seed: int,
) -> Design:
    """Cross every treatment with the grid or the sample. The last key changes fastest."""
    if method not in METHODS:
        raise InputError(f"design must be one of {', '.join(METHODS)}, not {method!r}")
    if not (vary or treatments):
        raise InputError("a sweep needs something to vary, such as --vary barrier.cost=0,0.05")
    axes = {key: axis(kind, key, values) for key, values in vary.items()}
    named = {str(label): dotted(nested(changes)) for label, changes in treatments.items()}
    _check_treatments(named, axes)

    treatment_changes = list(named.values()) or [{}]
    if method == "grid":
        rows = _grid(axes, points, len(treatment_changes))
    else:
        size = _sample_size(method, points)
        check_size(size * len(treatment_changes))
        _warn_of_pairs(axes)
        shares = unit_sample(method, size, len(axes), seed)
        rows = [values_at(list(axes.values()), row) for row in shares.tolist()]
    settings = [dict(zip(axes, row, strict=True)) for row in rows]

    varied = {key: vary[key] if isinstance(given, Span) else given for key, given in axes.items()}
    return Design(
        points=[changes | setting for changes in treatment_changes for setting in settings],
        labels=[label for label in named for _ in settings] or None,
        method=method,
        log_keys=tuple(key for key, given in axes.items() if isinstance(given, Span) and given.log),
        recipe={"design": method, "points": points, "vary": varied, "treatments": named or None},
    )


def _check_treatments(treatments: dict[str, dict[str, Any]], axes: Mapping[str, Any]) -> None:
    for label, changes in treatments.items():
        for key in changes:
            _check_variable(key)
            if key in axes:
                raise InputError(f"{key} is both varied and set by the treatment {label!r}")


def _warn_of_pairs(axes: dict[str, Span | list[Any]]) -> None:
    for key, given in axes.items():
        if not isinstance(given, list) or len(given) != 2:
            continue
        if all(type(value) in (int, float) for value in given):
            low, high = given
            note = f"{key} takes only the values {low} and {high}; a range is written {low}:{high}"
            warnings.warn(note, stacklevel=3)


def _between_commas(text: str) -> list[str]:
    """Split text at its commas, but not at those within brackets, which a formula may have."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def axis(kind: type[Scenario], key: str, given: Any) -> Span | list[Any]:
    """Read what a key is varied over, from "LOW:HIGH:COUNT", "A,B,C" or the values themselves."""
    _check_variable(key)
    if isinstance(given, str):
        if ":" in given and isinstance(parse_value(given.split(":")[0]), int | float):
            return _span(kind, key, given)
        values = parse_value(f"[{given}]")
        if not isinstance(values, list):
            values = [parse_value(part) for part in _between_commas(given)]
    elif isinstance(given, Iterable) and not isinstance(given, Mapping):
        values = list(itertools.islice(given, MOST_POINTS + 1))
        check_size(len(given) if isinstance(given, Sequence) else len(values))
        values = nested({"values": values})["values"]
    else:
        raise InputError(f'{key} must be varied over a list or "LOW:HIGH:COUNT", not {given!r}')
    if not values or "" in values:
        raise InputError(f"{key} has an empty value among those to try")
    seen = set()
    for value in values:
        hashable = value if isinstance(value, int | float) else repr(value)
        if hashable in seen:
            raise InputError(f"{key} has the value {value!r} twice")
        seen.add(hashable)
    return list(values)


def spans(kind: type[Scenario], vary: Mapping[str, Any]) -> dict[str, Span]:
    """Read the ranges for an analysis that chooses its own values.

    Each key has "LOW:HIGH", or its two ends.
    """
    found = {}
    for key, given in vary.items():
        ends = axis(kind, key, given)
        if not isinstance(ends, Span) and len(ends) == 2:
            ends = _span(kind, key, "{}:{}".format(*ends))
        if not isinstance(ends, Span) or ends.count is not None or ends.low > ends.high:
            raise InputError(f"{key} needs a range, LOW:HIGH or LOW:HIGH:log, not {given!r}")
        found[key] = ends
    if not found:
        raise InputError("name a parameter and its range, such as --vary barrier.cost=0:0.1")
    return found


def values_at(axes: Sequence[Span | list[Any]], shares: Sequence[float]) -> list[Any]:
    """Give the values at a point of the unit cube. The values of a list have equal shares."""
    values = []
    for given, share in zip(axes, shares, strict=True):
        if not isinstance(given, Span):
            values.append(given[min(int(share * len(given)), len(given) - 1)])
        elif given.count is None:
            values.append(given.at(share))
        else:
            values.append(given.at(int(share * given.count) / (given.count - 1)))
    return values


def unit_sample(method: str, points: int, dimensions: int, seed: Any) -> Any:
    """Draw a Latin hypercube or a scrambled Sobol sequence, with a row for each point."""
    from scipy.stats import qmc

    if not dimensions:
        raise InputError(f"the design {method} needs keys to vary")
    sampler = qmc.LatinHypercube if method == "lhs" else qmc.Sobol
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return sampler(dimensions, rng=np.random.default_rng(seed)).random(points)


def check_size(points: int) -> None:
    """Refuse a design of too many points, before it is laid out."""
    if points > MOST_POINTS:
        raise InputError(f"the design has {points:,} points, and the limit is {MOST_POINTS:,}")


def _sample_size(method: str, points: int | None) -> int:
    if type(points) is not int or points < 2:
        raise InputError(f"the design {method} needs a number of points, 2 or more")
    is_power_of_two = points.bit_count() == 1
    if method == "sobol" and not is_power_of_two:
        warnings.warn("a Sobol design is most even with 2, 4, 8, 16... points", stacklevel=2)
    return points


def _grid(axes: dict[str, Span | list[Any]], points: int | None, treatments: int) -> list[Any]:
    if points is not None:
        raise InputError("a number of points is for the designs lhs and sobol")
    sizes = {
        key: given.count if isinstance(given, Span) else len(given) for key, given in axes.items()
    }
    for key, size in sizes.items():
        if size is None:
            raise InputError(f"{key}: a grid needs LOW:HIGH:COUNT; or choose lhs or sobol")
    check_size(math.prod(filter(None, sizes.values())) * treatments)
    levels = [_levels(given) for given in axes.values()]
    for (key, size), values in zip(sizes.items(), levels, strict=True):
        if len(values) != size:
            note = (
                f"{key} is a whole number, so its range has only {len(values)} values, not {size}"
            )
            warnings.warn(note, stacklevel=2)
    return list(itertools.product(*levels))


def _levels(given: Span | list[Any]) -> list[Any]:
    if not isinstance(given, Span):
        return given
    shares = np.linspace(0, 1, given.count or 0).tolist()
    return list(dict.fromkeys(map(given.at, shares)))


def _span(kind: type[Scenario], key: str, text: str) -> Span:
    parts = [parse_value(part) for part in text.split(":")]
    log = parts[-1] == "log"
    if log:
        parts.pop()
    are_numbers = all(type(part) in (int, float) and abs(part) < _LARGEST_END for part in parts)
    if not are_numbers or len(parts) not in (2, 3) or parts[0] == parts[1]:
        raise InputError(f"{key}: a range is LOW:HIGH or LOW:HIGH:COUNT, not {text!r}")

    low, high = parts[:2]
    count = parts[2] if len(parts) == 3 else None
    if count is not None and (count != int(count) or count < 2):
        raise InputError(f"{key}: in LOW:HIGH:COUNT the last is how many values, not {count}")
    if count is None and low > high:
        raise InputError(f"{key}: in LOW:HIGH the lower end comes first, not {text!r}")
    if log and min(low, high) <= 0:
        raise InputError(f"{key}: a log scale needs both ends above 0, not {text!r}")

    without_indices = ".".join(part for part in key.split(".") if not part.isdecimal())
    whole = any(each.whole for each in definitions(kind) if each.key == without_indices)
    if whole and (low != int(low) or high != int(high)):
        raise InputError(f"{key} is a whole number, so the ends of {text!r} must be too")
    return Span(low, high, None if count is None else int(count), log, whole)


def _check_variable(key: str) -> None:
    if reason := _FIXED.get(key.partition(".")[0]):
        raise InputError(f"{key} cannot be varied: {reason}")
