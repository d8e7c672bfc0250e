"""Give a run's state as plain data for the templates, which show every string as text."""

import hashlib
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.browser.watch import charts
from abm.browser.watch.controls import Control, shown
from abm.browser.watch.kept import differences
from abm.browser.watch.life import Life
from abm.browser.watch.live import LiveRun
from abm.browser.watch.snapshot import Histogram, Scene, Snapshot
from abm.browser.watch.theory import Theory, theory_of
from abm.drawing import GROUP_COLOURS, as_data_address, as_png
from abm.models.core.catalogue import definition_of
from abm.models.core.layout import Chart
from abm.models.core.words import Words
from abm.scenario.base import OWN
from abm.text import capital, counted, spoken

View = dict[str, Any]

_DPI = 130
_MOST_PLACES = 24


def parameters_view(run: LiveRun) -> list[View]:
    """Give the controls under the names of their tables, with each table's sliders first."""
    words = Words(run.now.scenario)
    open_tables = (OWN, *run.now.layout.open_tables)
    tables: dict[str, list[View]] = {
        control.table or "run": [] for control in run.controls.values()
    }
    for control in sorted(run.controls.values(), key=lambda control: not control.slider):
        tables[control.table or "run"].append(_control_view(run, control, words))

    def rank(name: str) -> int:
        if name in ("run", OWN):
            return 0
        return 1 if name.split(".")[0] in ("run", *open_tables) else 2

    return [
        {
            "name": capital(spoken(name).replace(".", ": ")),
            "open": name.split(".")[0] in open_tables,
            "controls": tables[name],
        }
        for name in sorted(tables, key=rank)
    ]


def _control_view(run: LiveRun, control: Control, words: Words) -> View:
    value = run.value(control.key)
    refusal = run.refusals.get(control.key)
    definition = control.definition
    in_force = run.now.scenario.at(run.now.year + 1 if run.now.year else 0)
    source = in_force.source_of(control.key) or definition.source_of(value)
    notes = "; ".join(filter(None, [definition.allowed, source]))
    label = capital(words.key(control.key))
    if _is_drawn(run, control.key):
        label += ", as drawn"
    explanation = f"{control.key}: {definition.meaning}"
    if notes:
        explanation += f" ({notes})"
    return {
        "key": control.key,
        "label": label,
        "help": explanation,
        "text": refusal.text if refusal else shown(value),
        "position": shown(value),
        "error": refusal.message if refusal else "",
        "options": control.options,
        "slider": control.slider._asdict() if control.slider else None,
        "locked": control.only_at_start and run.now.year > 0,
        "aside": not (refusal or control.slider) and _is_minor(control, value),
    }


def _is_drawn(run: LiveRun, key: str) -> bool:
    return key in run.drawn and run.value(key) == run.now.scenario.value(key)


def drawn_note(run: LiveRun) -> str:
    """Say that the run shows one draw, if the scenario has unknown keys."""
    if not run.drawn:
        return ""
    return (
        f"This scenario has {counted(len(run.drawn), 'uncertain value')}. The run shows one random "
        "draw, not your best estimates, and another seed draws again. A saved scenario keeps the "
        "uncertainty."
    )


def _is_minor(control: Control, value: Any) -> bool:
    """Say whether a control is unset, or part of a table that only gives the scenario its shape."""
    return control.key != "seed" and (
        value in (None, {}, [], "") or (control.only_at_start and bool(control.table))
    )


def year_view(now: Snapshot, kept: pd.DataFrame | None = None) -> View:
    """Give the animals, figures and numbers of one year. `kept` is a census to compare with."""
    layout = now.layout
    theory = theory_of(now)
    last = now.scenes[-1]
    notes = definition_of(now.scenario).theory_notes(now.shows_theory)
    words = Words(now.scenario)
    main = Chart("Numbers", "Animals", layout.series)
    schedule = sorted(now.scenario.schedule, key=lambda change: change.year)
    legend = []
    if 1 < len(last.groups) <= len(GROUP_COLOURS):
        legend = [
            {"name": spoken(name), "colour": charts.colour_of(group, len(last.groups))}
            for group, name in enumerate(last.groups)
        ]
    return {
        "title": layout.title,
        "scenes": [_scene(scene, layout.ranges) for scene in now.scenes],
        "legend": legend,
        "sample": f"{len(last.dots):,} of {sum(last.groups.values()):,} animals are drawn.",
        "charts": [
            _chart(now, main, theory, kept, now.added),
            *(_chart(now, chart, theory, kept, []) for chart in layout.charts),
        ],
        "histograms": [
            {"title": _title(each), "image": _image(charts.histogram_figure(each))}
            for each in now.histograms
        ],
        "schedule": list(map(words.change, schedule)),
        "notes": now.scenario.cautions() + now.scenario.notes() + notes + theory.notes,
    }


def _scene(scene: Scene, ranges: tuple[str, ...]) -> View:
    """Give a scene's places with their dots, or only the fullest if there are too many to draw."""
    numbers = dict.fromkeys([*ranges, *scene.places], 0)
    for place, number in zip(scene.places, scene.groups.values(), strict=True):
        numbers[place] += number
    fullest = set(sorted(numbers, key=lambda place: -numbers[place])[:_MOST_PLACES])
    places = [
        {
            "name": capital(spoken(place)),
            "count": f"{number:,}",
            "dots": [
                (animal, charts.colour_of(group, len(scene.places)), *_spot(animal))
                for animal, group in scene.dots
                if scene.places[group] == place
            ],
        }
        for place, number in numbers.items()
        if place in fullest
    ]
    when = ""
    if scene.season:
        when = f"At the end of {spoken(scene.season)}"
    elif ranges:
        when = "At the census"
    if len(numbers) > _MOST_PLACES:
        when += f" (the {_MOST_PLACES} fullest of {len(numbers):,})"
    return {"when": when, "places": places}


def _spot(animal: int) -> tuple[str, str]:
    """Give a dot's place in its panel, from its id alone, so that it keeps that place for life."""
    across, down = hashlib.blake2s(str(animal).encode(), digest_size=2).digest()
    return f"{4 + 92 * across / 255:.1f}%", f"{4 + 92 * down / 255:.1f}%"


def _chart(
    now: Snapshot, chart: Chart, theory: Theory, kept: pd.DataFrame | None, more: list[str]
) -> View:
    colours = charts.series_colours(chart.columns)
    names = list(dict.fromkeys([*colours, *more]))
    rows = {"this year": [_number(now.census[name].iloc[-1]) for name in names]}
    if theory.curves.keys() & set(names):
        curves = (theory.curves.get(name) for name in names)
        rows["theory (dashed)"] = [
            "" if curve is None else f"{curve[now.year]:z,.0f}" for curve in curves
        ]
    if kept is not None and len(kept) > now.year:
        rows["kept (pale)"] = [
            _number(kept[name].iloc[-1]) if name in kept else "" for name in names
        ]
    return {
        "title": chart.title,
        "image": _image(charts.course_figure(now, colours, chart.unit, theory, kept)),
        "columns": [{"name": spoken(name), "colour": colours.get(name, "none")} for name in names],
        "rows": list(rows.items()),
    }


def comparison_view(run: LiveRun) -> View | None:
    """Show each difference from the setting that is compared, and what has come of it."""
    if not (kept := run.compared()):
        return None
    now, words = run.now, Words(run.now.scenario)
    theirs = kept.census(now.year)
    found = differences(now.scenario, kept.scenario)
    rows = []
    for difference in found:
        label = capital(words.key(difference.key))
        if difference.year:
            label += f", from year {difference.year}"
        later = [x.year for x in found if x.key == difference.key and x.year > difference.year]
        end = min([*later, now.year, len(theirs) - 1])
        effect = ""
        if end > difference.year:
            totals = (_number(census["total"][end]) for census in (now.census, theirs))
            effect = f"{' against '.join(totals)} in year {end}"
        values = (shown(value) or "none" for value in (difference.ours, difference.theirs))
        rows.append([label, *values, effect])
    said = "Change a value, or open another scenario of this model, to see the difference."
    if found:
        said = "Each is one replicate, so part of any gap between them is chance."
    return {"name": kept.name, "rows": rows, "text": f"{said} {kept.failure}".strip()}


def _title(histogram: Histogram) -> str:
    return "Ages" if histogram.trait == "age" else f"The spread of {spoken(histogram.trait)}"


def _image(figure: Figure) -> str:
    return as_data_address(as_png(figure, _DPI))


def _number(value: Any) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 or value % 1 == 0 else f"{value:.3g}"


def life_view(life: Life, year: int) -> View:
    """Give an animal's life as a table, with the latest year first."""
    return {
        "id": life.animal,
        "fate": life.fate(year),
        "parents": life.parents,
        "columns": [spoken(name) for row in life.rows[:1] for name in row],
        "rows": [[_cell(value) for value in row.values()] for row in life.rows[::-1]],
    }


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.2f}"
    return "" if value is None else spoken(str(value))
