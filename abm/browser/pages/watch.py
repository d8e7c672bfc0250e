"""This page shows one replicate year by year, and lets the user change it on the way."""

from dataclasses import dataclass
from typing import Any

from abm.browser.draft import Draft
from abm.browser.pages.base import Given, HerdPage, Reply, View, address
from abm.browser.watch import changing, views
from abm.browser.watch.live import LiveRun
from abm.errors import InputError, PartmigError
from abm.files.stored import marked_for_excel
from abm.models.core.catalogue import PRESETS
from abm.models.core.user_code import explained, users_line

YEARS_A_STEP = (1, 5, 25)
_MOST_DIGITS_OF_ID = 10


@dataclass
class Watching:
    """This is one herd's live run, with the state of its buttons."""

    run: LiveRun | None = None
    source: tuple[str, str] = ("", "")
    """The run began from this text of the scenario, and these overrides."""
    fault: str = ""
    is_playing: bool = False
    years_a_step: int = 1
    drawn: tuple[Any, Any, View] | None = None
    """The figures were last drawn for this year's snapshot and this compared setting."""


class WatchPage(HerdPage):
    """The browser asks for each step only once it has drawn the last, so a run cannot get ahead."""

    name = "watch"

    @property
    def watching(self) -> Watching:
        """Give what is kept of this herd's run between actions."""
        kept: Watching = self.desk.memory.setdefault((self.name, self.draft.name), Watching())
        return kept

    @property
    def run(self) -> LiveRun:
        """Give the run, which an action needs to have begun."""
        if self.watching.run is None:
            raise InputError("The run has not begun. Reload the page.")
        return self.watching.run

    def _source(self) -> tuple[str, str]:
        return self.draft.text, repr(self.draft.overrides)

    def arrive(self) -> None:
        """Pause, and begin again if the scenario has changed since."""
        self.watching.is_playing = False
        if self.watching.source != self._source():
            self.watching.source = "", ""

    def view(self) -> View:
        """Give the controls and the panels, once the run has begun."""
        watching, run = self.watching, self.watching.run
        workspace = self.desk.workspace
        view = {
            "watching": watching,
            "steps": YEARS_A_STEP,
            "herds": workspace.names(),
            "presets": list(PRESETS),
            "is_waiting": watching.source == ("", ""),
            "run": None,
        }
        if run is None or view["is_waiting"] or watching.fault:
            return view
        compared = run.compared()
        if not watching.drawn or watching.drawn[:2] != (run.now, compared):
            year = views.year_view(run.now, run.kept_census(run.now.year))
            watching.drawn = run.now, compared, year
        return view | {
            "run": run,
            "is_stale": watching.source != self._source(),
            "year": watching.drawn[2],
            "tables": views.parameters_view(run),
            "drawn_note": views.drawn_note(run),
            "comparison": views.comparison_view(run),
            "life": views.life_view(run.life, run.now.year) if run.life else None,
        }

    def begin(self) -> None:
        """Go to year 0 of the scenario as it is now, with the seed that the run had."""
        watching, draft = self.watching, self.draft
        settings, kind = draft.absolute_settings(), draft.user_class
        if watching.run is None:
            watching.run = LiveRun(settings, draft.overrides, kind, self.desk.theory)
            watching.run.name = draft.name
        else:
            start = {"seed": watching.run.start["seed"]} | settings
            watching.run.open(draft.name, changing.at_start(start, draft.overrides, kind), kind)
        watching.source, watching.fault = self._source(), ""

    def do_begin(self, given: Given) -> None:
        """Begin the run, or say why the scenario cannot be run."""
        try:
            self.begin()
        except Exception as error:
            if not (isinstance(error, PartmigError) or users_line(error)):
                raise
            self.watching.source, self.watching.fault = self._source(), explained(error)

    def do_reset(self, given: Given) -> None:
        """Go back to year 0, and take up any change to the scenario or its file."""
        self.watching.is_playing = False
        if self.watching.source != self._source() or self.watching.fault:
            self.do_begin(given)
        else:
            self.run.reset()

    def do_step(self, given: Given) -> None:
        """Simulate some years."""
        for _ in range(self.watching.years_a_step):
            self.run.step()
        self.watching.is_playing &= self.run.running

    def do_play(self, given: Given) -> None:
        """Begin to play."""
        self.watching.is_playing = self.run.running

    def do_pause(self, given: Given) -> None:
        """Stop playing."""
        self.watching.is_playing = False

    def do_advance(self, given: Given) -> None:
        """Take the next step of playing, unless playing has stopped since it was asked for."""
        if self.watching.is_playing:
            self.do_step(given)

    def do_pace(self, given: Given) -> None:
        """Choose the years of a step."""
        paces = {str(years): years for years in YEARS_A_STEP}
        self.watching.years_a_step = paces.get(given["value"], 1)

    def do_change(self, given: Given) -> None:
        """Change a value, from this year on."""
        if given["key"] not in self.run.controls:
            raise InputError("That is no longer in the scenario.")
        self.run.change(given["key"], given["value"])

    def do_replace_schedule(self, given: Given) -> None:
        """Choose whether a change takes the place of later scheduled ones."""
        self.run.replaces_schedule = bool(given["value"])

    def do_compare(self, given: Given) -> None:
        """Keep the setting to compare with, or stop comparing."""
        self.run.compare(not self.run.kept)

    def do_follow(self, given: Given) -> Reply:
        """Show an animal's life."""
        text = given["value"].strip()
        if not (text.isascii() and text.isdecimal()) or len(text) > _MOST_DIGITS_OF_ID:
            raise InputError(f"An id is a whole number, not {text[:20]!r}.")
        self.run.follow(int(text))
        return Reply(focus="life")

    def do_choose(self, given: Given) -> Reply:
        """Watch another herd or a preset, with the same seed and any kept setting."""
        kind, _, name = given["value"].partition(" ")
        workspace = self.desk.workspace
        chosen: Draft = workspace.from_preset(name) if kind == "preset" else workspace.draft(name)
        watching = self.desk.memory.pop((self.name, self.draft.name), Watching())
        self.draft = chosen
        self.draft.follow_disk()
        self.desk.memory[self.name, chosen.name] = watching
        watching.source, watching.is_playing = ("", ""), False
        return Reply(go=address("herd", chosen.name, self.name))

    def do_save_scenario(self, given: Given) -> Reply:
        """Download the file that repeats the run so far."""
        return Reply(download={"name": f"{self.draft.name}-seen.toml", "text": self.run.toml()})

    def do_save_census(self, given: Given) -> Reply:
        """Download the census so far."""
        census = marked_for_excel(self.run.csv())
        return Reply(download={"name": f"{self.draft.name}-seen.csv", "text": census})
