"""Hold what the figures of a run are drawn from, and draw those that any model can have."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import Figures, draw_bands, literal, new_axes
from abm.text import spoken

_MOST_ADDED = 12


@dataclass(frozen=True)
class Records:
    """This holds what figures are drawn from. Of a long run, it has only the first replicates."""

    census: pd.DataFrame
    liabilities: pd.DataFrame = field(default_factory=pd.DataFrame)
    """This holds a sample of animals, by `replicate` and `year`."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """These are a model's other records, such as encounter histories."""


def banded(records: Records, prediction: Any) -> Callable[..., tuple[Figure, str]]:
    """Make a function that draws census columns over time, with any theory, and captions them."""

    def draw(title: str, y_label: str, names: Iterable[str], caption: str, floor: Any = 0) -> Any:
        figure, axes = new_axes(title, y_label)
        draw_bands(axes, records.census, [(name, prediction.curves.get(name)) for name in names])
        axes.set_ylim(bottom=floor)
        return figure, caption

    return draw


def plain_figures(scenario: Any, records: Records, prediction: Any) -> Figures:
    """Draw the total over time, for a model with no figures of its own."""
    caption = "At each year's census. Extinct replicates count as zero."
    yield banded(records, prediction)("Numbers", "Animals", ["total"], caption)


def column_figures(records: Records, prediction: Any, names: list[str]) -> Figures:
    """Draw a figure for each of the first census columns that a user's class adds."""
    draw = banded(Records(records.census.astype(dict.fromkeys(names, float))), prediction)
    for name in names[:_MOST_ADDED]:
        words = literal(spoken(name).capitalize())
        floor = 0 if records.census[name].min() >= 0 else None
        yield draw(words, words, [name], f"The census column {name}.", floor)
