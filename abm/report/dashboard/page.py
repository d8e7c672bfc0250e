"""These widgets show a `LiveRun` and pass on what the user does, and decide nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import reacton
import solara

from abm.errors import InputError, PartmigError
from abm.files.toml import read_toml
from abm.models.core.catalogue import PRESETS
from abm.models.core.loading import raw_settings
from abm.report.dashboard.live import LiveRun
from abm.report.dashboard.player import Buttons, force_update, update_counter
from abm.report.dashboard.views import (
    View,
    comparison_view,
    drawn_note,
    life_view,
    parameters_view,
    year_view,
)

Event = Callable[[Any], None]

_STYLE = Path(__file__).with_name("page.css").read_text("utf-8")
_YEARS_A_STEP = [1, 5, 25]
_MOST_DIGITS_OF_ID = 10
_WORKING = "Working. A model's first use may take a minute."


@solara.component_vue("parameters.vue")  # type: ignore[untyped-decorator]
def Parameters(
    tables: list[View], scenarios: list[str], chosen: str, event_choose: Event, event_edit: Event
) -> None:
    """Show the choice of a scenario, and a control for each of its parameters."""


@solara.component_vue("year.vue")  # type: ignore[untyped-decorator]
def Year(
    view: View, life: View | None, comparison: View | None, refusal: str, event_follow: Event
) -> None:
    """Show the animals, the figures, and one animal's life."""


@solara.component  # type: ignore[untyped-decorator]
def Dashboard(run: LiveRun) -> None:
    """Show the whole page."""
    update_counter.get()
    own = solara.use_memo(lambda: _own_scenario(run), [])
    chosen = solara.use_reactive(next(iter(own), run.name))
    working = solara.use_reactive(False)
    years_a_step = solara.use_reactive(1)
    problem = solara.use_reactive("")
    no_such_animal = solara.use_reactive("")
    solara.use_effect(lambda: run.stop_playing, [])
    now = run.now
    life = run.life
    view = solara.use_memo(lambda: year_view(now, run.kept_census(now.year)), [now, run.kept])
    files = solara.use_memo(_scenario_files, [])

    @contextmanager
    def work(message: Any) -> Iterator[None]:
        message.set("")
        working.set(True)
        try:
            yield
        except PartmigError as error:
            message.set(str(error))
        finally:
            force_update()
            working.set(False)

    def choose(name: str) -> None:
        with work(problem):
            if name in own:
                run.open(*own[name])
            elif name in (*files, *PRESETS):
                run.open(Path(name).stem, {"seed": run.start["seed"]} | raw_settings(name))
            chosen.set(name)

    def compare() -> None:
        with work(problem):
            run.compare(not run.kept)

    def edit(given: list[str]) -> None:
        key, text = given
        with work(problem):
            if key in run.controls:  # The page may still show the scenario before.
                run.change(key, text)

    def follow(text: str) -> None:
        with work(no_such_animal):
            text = text.strip()
            if not text.isdecimal() or len(text) > _MOST_DIGITS_OF_ID:
                raise InputError(f"an id is a whole number, not {text[:20]!r}")
            run.follow(int(text))

    with solara.Div(classes=["partmig"]):
        solara.Style(_STYLE)
        with solara.Div(classes=["pm-bar"]):
            solara.Text("partmig", classes=["pm-name"])
            Buttons(run, years_a_step.value).key(f"take {run.take}")
            solara.ToggleButtonsSingle(years_a_step, _YEARS_A_STEP, dense=True)
            solara.Text("years a step", classes=["pm-faint"])
            solara.Text(f"Year {now.year} of {now.scenario.years}", classes=["pm-year"])
            solara.Text(_WORKING if working.value else "", classes=["pm-working"])
            solara.Button("Stop comparing" if run.kept else "Keep to compare", compare)
            solara.FileDownload(run.toml, f"{run.name}-seen.toml", "Save scenario")
            solara.FileDownload(run.csv, f"{run.name}-seen.csv", "Save census")
        with solara.Div(classes=["pm-alarms"]):
            for message in filter(None, [problem.value, run.failure, *run.warnings]):
                solara.Text(message, classes=["pm-alarm"])
            if note := drawn_note(run):
                solara.Text(note, classes=["pm-alarm", "pm-notice"])
        with solara.Div(classes=["pm-body"]):
            Parameters(
                tables=parameters_view(run),
                scenarios=[*own, *files, *PRESETS],
                chosen=chosen.value,
                event_choose=choose,
                event_edit=edit,
            )
            Year(
                view=view,
                life=life_view(life, now.year) if life else None,
                comparison=comparison_view(run),
                refusal=no_such_animal.value,
                event_follow=follow,
            )


def _scenario_files() -> list[str]:
    """List the scenario files of the folder in which the dashboard began, but no study file."""

    def is_scenario(file: Path) -> bool:
        try:
            return not {"scenario", "project", "tool"} & read_toml(file).keys()
        except InputError:
            return True  # Choosing it shows what is wrong with it.

    return [file.name for file in sorted(Path().glob("*.toml")) if is_scenario(file)]


def _own_scenario(run: LiveRun) -> dict[str, tuple[str, dict[str, Any], type | None]]:
    """Give the list's entry for the scenario that was given, unless that is just a preset."""
    given = {key: value for key, value in run.given.items() if key != "seed"}
    is_preset = run.name in PRESETS and given == raw_settings(run.name) and not run.given_class
    return {} if is_preset else {f"{run.name} (as given)": (run.name, run.start, run.given_class)}


def as_widget(run: LiveRun) -> Any:
    """Give the dashboard as a plain widget.

    Displaying a Solara element instead would call Solara's own servers.
    """
    return reacton.render(Dashboard(run))[0]
