"""What the dashboard shows of a model."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.models.core.model import Model, added_columns

Choice = tuple[NDArray[np.bool_], dict[str, float]]
"""The rows of the animals that chose this year, and the thresholds that they met, by name."""

_MOST_SERIES = 3


class Chart(NamedTuple):
    """Some census columns over time."""

    title: str
    unit: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """The animals are grouped by one trait, and each of its labels has a colour and a place."""

    title: str
    trait: str
    """Empty where all the animals are one group."""
    places: tuple[str, ...]
    """Where the animals of each label are now."""
    series: tuple[str, ...]
    """The census columns that are drawn over time."""
    life: tuple[str, ...]
    """The traits in an animal's life, besides its age and `trait`."""
    open_tables: tuple[str, ...] = ()
    """Those of the scenario that are most often changed in mid-run."""
    choice: Callable[[Any], Choice] | None = None
    charts: tuple[Chart, ...] = ()
    """Those after the one of `series`."""
    spreads: tuple[str, ...] = ()
    """The traits whose distributions are drawn, besides the liability or the age."""
    ranges: tuple[str, ...] = ()
    """Places to show even when no label has them."""


def plain_layout(model: Model[Any]) -> Layout:
    """By the first trait that has labels, with the first columns that count animals."""
    traits = model.traits(model.agent_type)
    by = next((name for name, t in traits.items() if t.labels and t.missing is None), "")
    counts = [name for name in added_columns(model) if isinstance(model.census[0][name], Integral)]
    return Layout(
        f"The animals, by {by.replace('_', ' ')}" if by else "The animals",
        by,
        tuple(label.capitalize() for label in traits[by].labels) if by else ("All",),
        (*counts[:_MOST_SERIES], "total"),
        tuple(traits),
    )
