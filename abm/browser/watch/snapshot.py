"""Copy what is shown of one year from the model's columns, without making any Mesa agent."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.models.core.catalogue import definition_of
from abm.models.core.layout import Layout
from abm.models.core.model import Model, added_columns
from abm.scenario.base import Scenario

MOST_DOTS = 500
_DOTS_OF_A_YEAR = 1000
_BINS = 40
_GOLDEN = np.uint32(2654435761)
"""Knuth's multiplier, which is about 2**32 over the golden ratio, scrambles the ids."""


class Histogram(NamedTuple):
    """A histogram counts every animal concerned, with a row of counts for each group."""

    trait: str
    edges: NDArray[np.float64]
    counts: NDArray[np.int64]
    thresholds: dict[str, float]


class Scene(NamedTuple):
    """A scene says where the animals are at one time."""

    season: str
    """This names the season that has just ended, and is empty at a census."""
    places: tuple[str, ...]
    groups: dict[str, int]
    """This counts the animals with each label of the layout's trait.

    `places` says where each is.
    """
    dots: list[tuple[int, int]]
    """These are the id and the group of each animal of a sample."""

    @classmethod
    def of(cls, model: Model[Any], season: str = "") -> Self:
        """Take the scene as it is now. A year's seasons share the dots that a page can draw."""
        animals = model.animals
        layout = layout_of(model)
        groups, labels = _groups(model, layout)
        numbers = np.bincount(groups, minlength=len(labels)).tolist()
        seasons = len(getattr(model.settings, "seasons", ())) or 1
        rows = _sample(animals["id"], min(MOST_DOTS, _DOTS_OF_A_YEAR // seasons))
        dots = sorted(zip(animals["id"][rows].tolist(), groups[rows].tolist(), strict=True))
        return cls(season, layout.places, dict(zip(labels, numbers, strict=False)), dots)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A snapshot of a year is never changed, so a page can draw it while the model moves on."""

    scenario: Scenario
    layout: Layout
    shows_theory: bool
    census: pd.DataFrame
    added: list[str]
    """A user's class adds these census columns."""
    scenes: list[Scene]
    """These show the end of each season of the latest year, or else the census."""
    histograms: list[Histogram]

    @classmethod
    def of(cls, model: Model[Any], theory: bool | None, seasons: Sequence[Scene] = ()) -> Self:
        """Take a snapshot of a model between two steps."""
        layout = layout_of(model)
        definition = definition_of(model.settings)
        return cls(
            model.settings,
            layout,
            definition.shows_theory(theory),
            pd.DataFrame(model.census),
            added_columns(model) if definition.user_class else [],
            list(seasons) or [Scene.of(model)],
            list(_histograms(model, layout)),
        )

    @property
    def year(self) -> int:
        """Give the year of the latest census."""
        return len(self.census) - 1


def layout_of(model: Model[Any]) -> Layout:
    """Give the layout that says what to show of a model."""
    layout: Layout = definition_of(model.settings).part("dashboard")(model)
    return layout


def _groups(model: Model[Any], layout: Layout) -> tuple[NDArray[Any], Any]:
    if not layout.trait:
        return np.zeros(len(model.animals), np.uint8), ("all",)
    return model.animals[layout.trait], model.traits(model.agent_type)[layout.trait].labels


def _sample(ids: NDArray[Any], most: int) -> NDArray[np.intp]:
    """Choose the rows with the lowest scrambled ids.

    The sample is then blind to the animals' traits, and much the same each year.
    """
    if ids.size <= most:
        return np.arange(ids.size)
    return np.argpartition(ids * _GOLDEN, most)[:most]


def _histograms(model: Model[Any], layout: Layout) -> Iterator[Histogram]:
    """Yield the layout's own histograms, and one more.

    That is of liability where animals choose, or else of age or any other number.
    """
    animals = model.animals
    groups, labels = _groups(model, layout)
    count = max(len(labels), int(groups.max(initial=0)) + 1)

    def histogram(trait: str, rows: Any, thresholds: dict[str, float]) -> Histogram:
        values = animals[trait][rows].astype(float)
        edges = _edges(values, list(thresholds.values()))
        if trait == "age" and values.min(initial=0) >= 0:
            edges = np.arange(values.max(initial=10) + 2) - 0.5
        bins = edges.size - 1
        cells = groups[rows].astype(np.intp) * bins + np.searchsorted(edges, values, "right") - 1
        counts = np.bincount(cells, minlength=count * bins).reshape(count, bins)
        return Histogram(trait, edges, counts, thresholds)

    if layout.choice:
        yield histogram("liability", *layout.choice(model))
    yield from (histogram(trait, slice(None), {}) for trait in layout.spreads)
    if not layout.choice:
        candidates = ("age", *layout.life, "id")
        names = (name for name in candidates if name in animals and name != layout.trait)
        yield histogram(next(names), slice(None), {})


def _edges(values: NDArray[Any], marks: list[float]) -> NDArray[np.float64]:
    """Give edges that the thresholds fall on, so that no bar has animals from both sides of one."""
    everything = np.append(values, marks) if values.size or marks else np.zeros(1)
    unit = min(10.0 ** math.floor(math.log10(float(np.ptp(everything)) or 1)), 1)
    low = unit * (math.floor(everything.min() / unit) - 0.5)
    high = unit * (math.ceil(everything.max() / unit) + 0.5)
    width = (high - low) / _BINS
    origin = marks[0] if marks else 0.0
    if marks and (between := round((marks[-1] - origin) / width)):
        width = (marks[-1] - origin) / between
    first, last = math.floor((low - origin) / width), math.ceil((high - origin) / width)
    return np.asarray(origin + width * np.arange(first, last + 1))
