"""A layout says what the dashboard shows of a model."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.models.core.model import Model, added_columns

Choice = tuple[NDArray[np.bool_], dict[str, float]]
"""This holds the rows of the animals that chose this year, and their thresholds by name."""

_MOST_SERIES = 3


class Chart(NamedTuple):
    """A chart shows some census columns over time."""

    title: str
    unit: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """A layout groups the animals by one trait, each of whose labels has a colour and a place."""

    title: str
    trait: str
    """This is empty where all the animals are one group."""
    places: tuple[str, ...]
    """These say where the animals of each label are now."""
    series: tuple[str, ...]
    """These census columns are drawn over time."""
    life: tuple[str, ...]
    """An animal's life shows these traits, besides its age and `trait`."""
    open_tables: tuple[str, ...] = ()
    """These tables of the scenario are the ones most often changed in mid-run."""
    choice: Callable[[Any], Choice] | None = None
    charts: tuple[Chart, ...] = ()
    """These charts come after the chart of `series`."""
    spreads: tuple[str, ...] = ()
    """The distributions of these traits are drawn, besides that of the liability or the age."""
    ranges: tuple[str, ...] = ()
    """These places are shown even when no label has them."""


def plain_layout(model: Model[Any]) -> Layout:
    """Group by the first trait that has labels, and draw the first columns that count animals."""
    traits = model.traits(model.agent_type)
    labelled = (name for name, trait in traits.items() if trait.labels and trait.missing is None)
    grouping = next(labelled, "")
    counts = [name for name in added_columns(model) if isinstance(model.census[0][name], Integral)]
    if grouping:
        title = f"The animals, by {grouping.replace('_', ' ')}"
        places = tuple(label.capitalize() for label in traits[grouping].labels)
    else:
        title = "The animals"
        places = ("All",)
    series = (*counts[:_MOST_SERIES], "total")
    return Layout(title, grouping, places, series, life=tuple(traits))
