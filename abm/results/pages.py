"""The report of a run, and that of a sweep."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import COLOURS, Figures, mark_changes
from abm.models.core.catalogue import definition_of, predict
from abm.models.core.figures import Records, column_figures
from abm.models.core.words import without_unit
from abm.report import openings, summary, sweep
from abm.report.courses import course_figures, course_of
from abm.report.pages import Section, report
from abm.report.risks import option_figures, risk_figure
from abm.results.expectations import replicates_shown
from abm.results.result import Result
from abm.runs.design import LABEL
from abm.runs.pieces import first_replicates
from abm.runs.plan import Plan
from abm.runs.tables import CENSUS, LIABILITIES, POINT, as_frame, joined
from abm.scenario.base import Scenario
from abm.scenario.writing import to_toml
from abm.text import Cells, capital

_REPLICATES_OF_TABLES = 200
_MOST_ROWS, _ROWS_IN_VIEW = 200, 24


def run_page(result: Result, plan: Plan, option: str) -> str:
    """`option` names a user's class, as the command takes it."""
    scenario, words, prediction = result.scenario, result._words, result._prediction
    pieces, census, table = result._pieces, result._shown_census, result._findings.summary
    tables = {name: pieces.frame(name, _REPLICATES_OF_TABLES) for name in result._table_names}
    sampled = pieces.frame(LIABILITIES) if LIABILITIES in pieces.names else census[:0]
    records, risk = Records(census, sampled, tables), result.risk
    figures = itertools.chain(
        definition_of(scenario).part("figures")(scenario, records, prediction),
        column_figures(records, prediction, plan.added),
        [risk_figure(risk, words.fall)] if risk["risk"].any() else [],
    )
    main, *more = _marked(figures, [scenario])
    cells = summary.run_cells(table, prediction.inputs(), lambda n: capital(words.outcome(n)))
    if scenario.replicates > 1:
        cells = [
            [name, f"{mean} ({ends})" if ends else mean, *rest] for name, mean, ends, *rest in cells
        ]
    again = "With the versions below, this gives the same census on any number of cores."
    if saved := plan.source.saved:
        again = (
            f"The replicates branch from the saved model {saved.path.name}, so the run must start "
            "from that file. The command below gives each replicate a past of its own instead."
        )
    sections = [
        Section("", figures=[main]),
        Section(result._caption.heading, cells=cells),
        *([Section("More figures", figures=more)] if more else []),
        Section(
            "Repeat this run",
            f"{_model(scenario)} {again}",
            code=f"partmig run scenario.toml{option}",
        ),
        Section(
            "The file scenario.toml, which is also beside this page",
            is_folded=True,
            code=to_toml(scenario, "The resolved scenario.", comments=False),
        ),
    ]
    notes = plan.cautions + result.notes + _of_the_first(census["replicate"].nunique(), scenario)
    opening = openings.run_opening(
        scenario, words, course_of(census, prediction), table, _years(result)
    )
    return report(plan.source.name, opening, notes, sections, scenario)


def sweep_page(result: Result, plan: Plan, study: str) -> str:
    """A few named options are judged by their typical futures, and any other study by means."""
    scenario, words, options = result.scenario, result._words, result._options
    layout = sweep.Layout(**result._caption.layout or {})
    design = result.design[[POINT, *layout.factors]]
    points = list(design[POINT]) if options else _spread(result)
    scenarios, courses = [plan.scenario(point) for point in points], _courses(result, plan, points)
    named = {_short_name(design, point): courses[point] for point in points}
    key = capital("; ".join(words.key(k) for k in layout.factors if k != LABEL))
    figures = course_figures(
        named,
        words,
        (result._caption.floor_of, result._caption.floor),
        "median" if options else "mean",
        key * (len(layout.factors) < 3),
    )
    responses = list(_responses(result, design, layout, folded=bool(options)))
    if options:
        opening = [" ".join(options.sentences()), openings.only_chance(scenario)]
        figures = itertools.chain(figures, option_figures(options))
        sections = [
            Section("", cells=options.cells(), key=options.key()),
            *(Section(title, cells=cells, key=key) for title, cells, key in options.quota_tables()),
            Section("", figures=list(_marked(figures, scenarios))),
            *responses,
        ]
    else:
        tables = design, result.summary, result.differences
        opening = openings.sweep_opening(
            scenario, words, *tables, result._headlines, _years(result)
        )
        some = ""
        if len(points) < len(design):
            some = f"These {len(points)} settings span the results."
        over_time = Section("Year by year", some, list(_marked(figures, scenarios)))
        first = 1 + (len(design) > _ROWS_IN_VIEW)
        sections = [*responses[:first], over_time, *responses[first:]]
    if all(other.schedule == scenarios[0].schedule for other in scenarios):
        opening[0] = " ".join([opening[0], *openings.changes_in_words(scenarios[0], words)])
    command = "partmig sweep study.toml" if study else ""
    sections.append(Section("Repeat this study", _model(scenario), code=command))
    if study:
        sections.append(
            Section(
                "The file study.toml, which is also beside this page", is_folded=True, code=study
            )
        )
    drawn = min(int((course["year"] == 0).sum()) for course in courses.values())
    notes = plan.cautions + result.notes + _of_the_first(drawn, scenario)
    if options and (of_theory := [note for note in notes if "theory" in note]):
        notes = [note for note in notes if note not in of_theory]
        about = "The tables of means also give what equations expect of an infinite population."
        text = " ".join([about, *of_theory])
        sections.insert(-1 - bool(study), Section("The theory", text, is_folded=True))
    return report(result._caption.name, opening, notes, sections, scenario)


def _responses(
    result: Result, design: pd.DataFrame, layout: sweep.Layout, folded: bool
) -> Iterator[Section]:
    words, rows = result._words, design[:_MOST_ROWS]
    key = f"{result._caption.heading}. {summary.SWEEP_KEY}"
    if len(design) > _MOST_ROWS:
        key += f" These are the first {_MOST_ROWS} settings, and summary.csv has all."
    for name in result._headlines:
        title = capital(without_unit(words.outcome(name)))
        figures = list(sweep.figures(result.summary, name, layout, words))
        cells: Cells = summary.sweep_cells(rows, result.summary, result.differences, name, words)
        cells[0][1 : len(design.columns)] = map(words.key, design.columns[1:])
        if folded:
            yield Section(f"{title}: means and differences", "", figures, cells, key, True)
        elif len(design) <= _ROWS_IN_VIEW:
            yield Section(title, "", figures, cells, key)
        else:
            yield Section(title, figures=figures)
            yield Section(f"{title} in each setting", cells=cells, key=key, is_folded=True)


def _spread(result: Result) -> list[int]:
    """As many settings as there are colours, evenly from the least outcome to the greatest."""
    rows = result.summary[result.summary["outcome"] == result._headlines[0]].sort_values("mean")
    places = np.linspace(0, len(rows) - 1, min(len(rows), len(COLOURS))).round().astype(int)
    return sorted(rows[POINT].iloc[places].tolist())


def _courses(result: Result, plan: Plan, points: list[int]) -> dict[int, pd.DataFrame]:
    found, also = {}, [*result._caption.outcomes, result._caption.floor_of]
    for point, parts in itertools.groupby(result._pieces.by_point(CENSUS), lambda part: part[0]):
        if point in points:
            scenario = plan.scenario(point)
            most = replicates_shown(scenario.years + 1)
            census = as_frame(joined([first_replicates(rows, most) for _, rows in parts]))
            found[point] = course_of(census, predict(scenario), also)
        if len(found) == len(points):
            break
    return found


def _short_name(design: pd.DataFrame, point: int) -> str:
    values = [summary.shown(design.at[point, key]) for key in design.columns[1:]]
    is_plain = len(values) < 3 and not design.iloc[:, 1:].map(summary.shown).duplicated().any()
    return "; ".join(values) if is_plain else f"setting {point}"


def _marked(figures: Iterable[tuple[Figure, str]], scenarios: list[Scenario]) -> Figures:
    spans = [span for scenario in scenarios for span in scenario.spans_of_changes()]
    for figure, caption in figures:
        mark_changes(figure, spans)
        yield figure, caption


def _years(result: Result) -> str:
    """Those of the means, as in "years 80-100"."""
    return result._caption.heading.removeprefix("Mean of ").partition(", ")[0]


def _model(scenario: Scenario) -> str:
    named = getattr(scenario, "model_class", None)
    by = f", run by the class {named}" if named else ""
    return f"The model is {scenario.model}{by}, with seed {scenario.seed}."


def _of_the_first(drawn: int, scenario: Scenario) -> list[str]:
    note = f"The figures, and all that is said of single years, use the first {drawn:,} replicates."
    return [note] if drawn < scenario.replicates else []
