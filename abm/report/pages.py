"""Make self-contained HTML pages, in which everything that a user wrote is escaped."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import jinja2
from matplotlib.figure import Figure

from abm.drawing import as_data_address, as_svg
from abm.engine.release import versions
from abm.models.core.words import Words
from abm.report.figure_data import data_of
from abm.runs.tables import as_csv
from abm.scenario.base import Scenario
from abm.scenario.writing import parameter_rows
from abm.text import capital

_MOST_DATA = 50_000
"""A page holds a figure's data only if they have at most this many rows."""
_LONG_WORD = 14
"""A word of this many letters or more may be broken."""
_PIXELS_BY_STYLE = {"": 336, "stacked": 616, "broad": 830}
"""Each style suits a table that needs at most this width."""
_LETTER_PIXELS = 9
_LEAST_COLUMN_PIXELS = 45
_PADDING_PIXELS = 13


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("abm.report")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters["capital"] = _capitalised
    templates.filters["fitting"] = _fitting
    return templates


def _fitting(cells: Sequence[Sequence[str]]) -> str:
    """Choose the style that makes a table a list on any screen too narrow for its longest words."""
    longest = [
        min(max((len(word) for cell in column for word in cell.split()), default=0), _LONG_WORD)
        for column in zip(*cells, strict=False)
    ]
    pixels = sum(
        max(_LETTER_PIXELS * letters, _LEAST_COLUMN_PIXELS) + _PADDING_PIXELS for letters in longest
    )
    return next((style for style, room in _PIXELS_BY_STYLE.items() if pixels <= room), "wide")


def _capitalised(text: str) -> str:
    """Begin the text with a capital, unless it begins with the name of a key or a file."""
    return text if re.match(r"\S*[._]\w", text) else capital(text)


def render(template: str, **context: Any) -> str:
    """Fill one of the package's templates."""
    page = _templates().get_template(template)
    return page.render(versions=versions(), unused_name=partial(_unused_name, set()), **context)


def _unused_name(used: set[str], wanted: str) -> str:
    """Give a name for a download that no earlier one on the page has, and note it as used."""
    names = itertools.chain([wanted], (f"{wanted}-{number}" for number in itertools.count(2)))
    name = next(name for name in names if name not in used)
    used.add(name)
    return name


def shown_figures(figures: Iterable[tuple[Figure, str]]) -> list[dict[str, str]]:
    """Give figures with their captions and their data, as the templates take them."""
    shown = []
    for figure, caption in figures:
        title = figure.get_suptitle() or figure.axes[0].get_title("left")
        data = data_of(figure)
        data_address = as_data_address(as_csv(data), "text/csv") if len(data) <= _MOST_DATA else ""
        shown.append(
            {
                "image": as_data_address(as_svg(figure), "image/svg+xml"),
                "data": data_address,
                "file": re.sub(r"\W+", "-", title.lower()).strip("-") or "figure",
                "title": title,
                "caption": caption,
            }
        )
    return shown


@dataclass(frozen=True)
class Section:
    """A section is one part of a page."""

    title: str
    text: str = ""
    figures: Sequence[tuple[Figure, str]] = ()
    cells: Sequence[Sequence[str]] = ()
    """This is a table, with its header first. An interval in brackets goes under its number."""
    key: str = ""
    """This says how to read the table."""
    is_folded: bool = False
    code: str = ""
    notes: Sequence[str] = ()


def report(
    name: str,
    opening: Sequence[str],
    notes: Sequence[str],
    sections: Iterable[Section],
    scenario: Scenario | None = None,
    alarms: Sequence[str] = (),
) -> str:
    """Make a page of any alarms, the opening, the notes, the sections and the parameters."""
    parameters = []
    if scenario:
        words = Words(scenario)
        parameters = [(words.key(row[0]), *row) for row in parameter_rows(scenario)]
    return render(
        "report.html",
        name=name,
        opening=opening,
        alarms=alarms,
        notes=notes,
        sections=[vars(part) | {"figures": shown_figures(part.figures)} for part in sections],
        parameters=parameters,
    )
