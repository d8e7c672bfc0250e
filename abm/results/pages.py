"""Put together the HTML report of a run or of a sweep."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import COLOURS, Figures, mark_changes, show_calendar_years
from abm.models.core.catalogue import definition_of, predict
from abm.models.core.figures import Records, column_figures
from abm.models.core.words import without_unit
from abm.report import openings, summary, sweep
from abm.report.courses import course_figures, course_of
from abm.report.history import fit_sections
from abm.report.option_sentences import option_sentences
from abm.report.options import Options
from abm.report.pages import Section, report
from abm.report.risks import option_figures, risk_figure
from abm.results.expectations import replicates_shown
from abm.results.result import Result
from abm.runs.design import LABEL
from abm.runs.pieces import first_replicates
from abm.runs.plan import Plan
from abm.runs.tables import CENSUS, EXTINCTION_YEAR, LIABILITIES, POINT, as_frame, joined
from abm.scenario.base import Scenario
from abm.scenario.writing import to_toml
from abm.text import Cells, capital

_REPLICATES_OF_TABLES = 200
_MOST_ROWS = 200
_ROWS_IN_VIEW = 24
"""A table of more settings than this is folded away."""
_MOST_FACTORS_NAMED = 2
"""With more factors than this, a legend gives each setting's number in place of its values."""


def run_page(result: Result, plan: Plan, option: str) -> str:
    """Give the report of a run. The `option` names any user's class, as the command takes it."""
    scenario = result.scenario
    census = result._shown_census
    course = course_of(census, result._prediction)
    main_figure, *more_figures = _run_figures(result, plan, course)

    sections = [
        Section("", figures=[main_figure]),
        Section(result._caption.heading, cells=_run_cells(result)),
        *fit_sections(scenario.fitted()),
        *_notes_sections(_notes(result, replicates_drawn=census["replicate"].nunique())),
    ]
    if more_figures:
        sections.append(Section("More figures", figures=more_figures))
    sections += _how_to_repeat_run(scenario, plan, option)

    opening = openings.run_opening(
        scenario,
        result._words,
        course,
        result._findings.summary,
        result.outcomes[EXTINCTION_YEAR],
        _years_of_means(result),
        result._prediction.happenings(census),
    )
    return _page(result, plan, opening, sections)


def _page(result: Result, plan: Plan, opening: list[str], sections: list[Section]) -> str:
    """Make the page, which begins with any decision, and gives the warnings after its opening."""
    if result._decision and (sentences := result._decision.sentences()):
        opening = [" ".join(sentences), *opening]
    title = plan.source.title_for(result.scenario)
    cautions = plan.cautions + result._findings.cautions
    return report(title, opening, cautions, sections, result.scenario)


def _run_figures(result: Result, plan: Plan, course: pd.DataFrame) -> Figures:
    scenario = result.scenario
    prediction = result._prediction
    pieces = result._pieces
    census = result._shown_census
    tables = {name: pieces.frame(name, _REPLICATES_OF_TABLES) for name in result._table_names}
    liabilities = pieces.frame(LIABILITIES) if LIABILITIES in pieces.names else census[:0]
    records = Records(census, liabilities, tables)

    risk = result.risk
    forecast = []
    if scenario.fitted().has_past:
        forecast.append(next(_figures_over_time(result, {"forecast": course}, "median")))
    figures = itertools.chain(
        forecast,
        definition_of(scenario).part("figures")(scenario, records, prediction),
        column_figures(records, prediction, plan.added),
        [risk_figure(risk, result._words.fall)] if risk["risk"].any() else [],
    )
    return _with_changes_marked(figures, [scenario])


def _run_cells(result: Result) -> Cells:
    cells = summary.run_cells(
        result._findings.summary,
        result._prediction.inputs(),
        lambda outcome: capital(result._words.outcome(outcome)),
    )
    if result.scenario.replicates > 1:
        return [
            [name, f"{mean} ({interval})" if interval else mean, *rest]
            for name, mean, interval, *rest in cells
        ]
    return cells


def _how_to_repeat_run(scenario: Scenario, plan: Plan, option: str) -> list[Section]:
    if saved := plan.source.saved:
        advice = (
            f"The replicates branch from the saved model {saved.path.name}, so the run must start "
            "from that file. The command below gives each replicate a past of its own instead."
        )
    else:
        advice = "With the versions below, this gives the same census on any number of cores."
    return [
        Section(
            "Repeat this run",
            f"{_model_and_seed(scenario)} {advice}",
            code=f"partmig run scenario.toml{option}",
        ),
        Section(
            "The file scenario.toml, which is also beside this page",
            is_folded=True,
            code=to_toml(scenario, "The resolved scenario.", comments=False),
        ),
    ]


def sweep_page(result: Result, plan: Plan, study: str) -> str:
    """Give the report of a sweep, which shows the text of its `study` file if it has one.

    A few named options are judged by their typical futures, and any other study by its means.
    """
    scenario = result.scenario
    options = result._options
    layout = sweep.Layout(**result._caption.layout or {})
    design = result.design[[POINT, *layout.factors]]

    points = list(design[POINT]) if options else _spanning_points(result)
    scenarios = [plan.scenario(point) for point in points]
    courses = _courses(result, plan, points)
    named_courses = {_short_name(design, point): courses[point] for point in points}
    middle = "median" if options else "mean"
    over_time = _figures_over_time(result, named_courses, middle, layout.factors)
    figures = list(_with_changes_marked(over_time, scenarios))
    forecast = []
    if scenario.fitted().has_past:
        forecast.append(Section("", figures=[figures.pop(0)]))
    responses = list(_responses(result, design, layout, folded=bool(options)))

    if options:
        opening = [" ".join(option_sentences(options)), openings.only_chance(scenario)]
        figures += _with_changes_marked(option_figures(options), scenarios)
        sections = _option_sections(options, forecast, figures)
    else:
        opening = openings.sweep_opening(
            scenario,
            result._words,
            design,
            result.summary,
            result.differences,
            result.outcomes,
            result._headlines,
            _years_of_means(result),
        )
        sections = forecast + _sections_of_means(responses, figures, len(points), len(design))
    if all(other.schedule == scenarios[0].schedule for other in scenarios):
        changes = openings.changes_in_words(scenarios[0], result._words)
        opening[0] = " ".join([opening[0], *changes])

    drawn = min(int((course["year"] == 0).sum()) for course in courses.values())
    notes = _notes(result, replicates_drawn=drawn)
    sections += fit_sections(scenario.fitted())
    if options:
        theory_notes = [note for note in notes if "theory" in note]
        sections += _notes_sections([note for note in notes if note not in theory_notes])
        sections += responses
        if theory_notes:
            about = "The tables of means also give what equations expect of an infinite population."
            sections.append(Section("The theory", " ".join([about, *theory_notes]), is_folded=True))
    else:
        sections += _notes_sections(notes)

    sections += _how_to_repeat_study(scenario, study)
    return _page(result, plan, opening, sections)


def _figures_over_time(
    result: Result, courses: dict[str, pd.DataFrame], middle: str, factors: Sequence[str] = ()
) -> Figures:
    words = result._words
    legend_title = ""
    if len(factors) <= _MOST_FACTORS_NAMED and list(factors) != [LABEL]:
        legend_title = capital("; ".join(map(words.key, factors)))
    floor = result._caption.floor_of, result._caption.floor
    return course_figures(courses, words, floor, middle, legend_title, result.scenario.fitted())


def _option_sections(
    options: Options, forecast: list[Section], figures: list[tuple[Figure, str]]
) -> list[Section]:
    sections = [Section("", cells=options.cells(), key=options.key()), *forecast]
    for title, cells, key in options.quota_tables():
        sections.append(Section(title, cells=cells, key=key))
    sections.append(Section("", figures=figures))
    return sections


def _sections_of_means(
    responses: list[Section], over_time: list[tuple[Figure, str]], drawn: int, settings: int
) -> list[Section]:
    if not over_time:
        return responses
    text = f"These {drawn} settings span the results." if drawn < settings else ""
    by_year = Section("Year by year", text, over_time)
    # It follows the first outcome, whose table has a section of its own if it is long.
    place = 2 if settings > _ROWS_IN_VIEW else 1
    return [*responses[:place], by_year, *responses[place:]]


def _how_to_repeat_study(scenario: Scenario, study: str) -> list[Section]:
    command = "partmig sweep study.toml" if study else ""
    sections = [Section("Repeat this study", _model_and_seed(scenario), code=command)]
    if study:
        title = "The file study.toml, which is also beside this page"
        sections.append(Section(title, is_folded=True, code=study))
    return sections


def _responses(
    result: Result, design: pd.DataFrame, layout: sweep.Layout, folded: bool
) -> Iterator[Section]:
    words = result._words
    rows = design[:_MOST_ROWS]
    key = f"{result._caption.heading}. {summary.SWEEP_KEY}"
    if len(design) > _MOST_ROWS:
        key += f" These are the first {_MOST_ROWS} settings, and summary.csv has all."
    for name in result._headlines:
        title = capital(without_unit(words.outcome(name)))
        figures = list(sweep.figures(result.summary, name, layout, words))
        cells: Cells = summary.sweep_cells(rows, result.summary, result.differences, name, words)
        cells[0][1 : len(design.columns)] = map(words.key, design.columns[1:])
        if folded:
            yield Section(
                f"{title}: means and differences", "", figures, cells, key, is_folded=True
            )
        elif len(design) <= _ROWS_IN_VIEW:
            yield Section(title, "", figures, cells, key)
        else:
            yield Section(title, figures=figures)
            yield Section(f"{title} in each setting", cells=cells, key=key, is_folded=True)


def _spanning_points(result: Result) -> list[int]:
    """Choose as many points as there are colours, evenly from the least outcome to the greatest."""
    rows = result.summary[result.summary["outcome"] == result._headlines[0]].sort_values("mean")
    count = min(len(rows), len(COLOURS))
    places = np.linspace(0, len(rows) - 1, count).round().astype(int)
    return sorted(rows[POINT].iloc[places].tolist())


def _courses(result: Result, plan: Plan, points: list[int]) -> dict[int, pd.DataFrame]:
    courses = {}
    other_columns = [*result._caption.outcomes, result._caption.floor_of]
    for point, parts in itertools.groupby(result._pieces.by_point(CENSUS), lambda part: part[0]):
        if point in points:
            scenario = plan.scenario(point)
            replicates = replicates_shown(scenario.years + 1)
            census = as_frame(joined([first_replicates(rows, replicates) for _, rows in parts]))
            courses[point] = course_of(census, predict(scenario), other_columns)
        if len(courses) == len(points):
            break
    return courses


def _short_name(design: pd.DataFrame, point: int) -> str:
    values = [summary.shown(design.at[point, key]) for key in design.columns[1:]]
    if len(values) > _MOST_FACTORS_NAMED:
        return f"setting {point}"
    some_look_alike = design.iloc[:, 1:].map(summary.shown).duplicated().any()
    return f"setting {point}" if some_look_alike else "; ".join(values)


def _with_changes_marked(
    figures: Iterable[tuple[Figure, str]], scenarios: list[Scenario]
) -> Figures:
    spans = [span for scenario in scenarios for span in scenario.spans_of_changes()]
    for figure, caption in figures:
        mark_changes(figure, spans)
        show_calendar_years(figure, scenarios[0].calendar().zero)
        yield figure, caption


def _years_of_means(result: Result) -> str:
    """Name the years that the means are of, as in "years 80-100"."""
    return result._caption.heading.removeprefix("Mean of ").partition(", ")[0]


def _model_and_seed(scenario: Scenario) -> str:
    class_name = getattr(scenario, "model_class", None)
    run_by = f", run by the class {class_name}" if class_name else ""
    return f"The model is {scenario.model}{run_by}, with seed {scenario.seed}."


def _notes_sections(notes: list[str]) -> list[Section]:
    return [Section("Notes on the model", notes=notes)] if notes else []


def _notes(result: Result, replicates_drawn: int) -> list[str]:
    """Give the modellers' notes, which come after the answer."""
    notes = [note for note in result.notes if note not in result._findings.cautions]
    if replicates_drawn < result.scenario.replicates:
        notes.append(
            "The figures, and all that is said of single years, use the first "
            f"{replicates_drawn:,} replicates."
        )
    return notes
