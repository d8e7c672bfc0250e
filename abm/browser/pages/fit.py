"""This page takes a herd's records, asks what each column is, and fits the herd to them."""

import math
from collections import Counter
from contextlib import suppress
from importlib.util import find_spec

from abm.browser import uploads
from abm.browser.editing import surveys
from abm.browser.editing.names import HERD, SEASONS, names_at
from abm.browser.editing.settings import Settings, joined, split
from abm.browser.editing.verdict import caught_warnings
from abm.browser.naming import free_name
from abm.browser.pages.asking import AskingPage, Question, as_options, seed_question
from abm.browser.pages.base import Given, Reply, View
from abm.errors import InputError
from abm.extras import how_to_install
from abm.files.tables.cells import as_number, is_missing, is_summary
from abm.files.tables.reading import Reading
from abm.files.tables.table import YEAR, Table

_MOST_COLUMNS = 100
_MOST_HERDS = 200
_CELLS_SHOWN = 4
_SAID = ("kind", "animals", "per", "season", "detection")
_FORCE = Question(
    "force",
    "If the fit is in doubt",
    choices={"": "Write no scenario", "yes": "Write a scenario all the same"},
)


class FitPage(AskingPage):
    """The job is `partmig fit herd`. Saying what a column is adds a survey to the scenario."""

    name = "fit"
    title = "Fit"

    def view(self) -> View:
        """Give the file's columns, the cards that describe them, and the priors."""
        verdict = self.draft.verdict()
        form = self.form(verdict)
        if not (form and form.is_herd):
            return {"verdict": verdict, "is_herd": False}
        notes: list[str] = []
        table, fault = None, ""
        try:
            with caught_warnings(notes):
                table = self._table()
                columns = self._columns(table, form.settings) if table else []
        except InputError as error:
            fault, columns = str(error), []
        asked = self.asked(self._questions(table))
        view = {
            "is_herd": True,
            "asked": {each["question"].name: each for each in asked},
            "fault": fault,
            "notes": notes,
            "columns": columns,
            "column_kinds": {"": "Not used"} | surveys.KINDS,
            "groups": {name: name for name in ["", *surveys.groups_of(form.settings)]},
            "seasons": {name: name for name in ["", *names_at(form.settings, SEASONS)]},
            "cards": form.cards("survey") + form.cards("hunt"),
            "unknown": form.field(("unknown",), HERD.model_fields["unknown"]),
            "lacking": "" if find_spec("jax") and find_spec("arviz") else how_to_install("fitting"),
        }
        return view | self.form_view(form, verdict)

    def _table(self) -> Table | None:
        if (name := self.text_at("data")) not in uploads.tables_in(self.draft.folder):
            return None
        path, reading = self.draft.folder / name, Reading(self.text_at("sheet") or None)
        with suppress(InputError):
            return Table(path, uploads.MOST_BYTES, YEAR, reading)
        return Table(path, uploads.MOST_BYTES, lambda cells: sum(map(bool, cells)) > 1, reading)

    def _year(self, table: Table) -> str:
        """Give the header of the years, if it is known."""
        if (chosen := self.text_at("year")) in table.labels:
            return chosen
        with suppress(InputError):
            return table.labels[table.names.index(table.year_column())]
        return ""

    def _columns(self, table: Table, settings: Settings) -> list[View]:
        if len(table.labels) > _MOST_COLUMNS:
            raise InputError(f"{table.path.name} has over {_MOST_COLUMNS} columns.")
        uses, year = surveys.uses_of(settings), self._year(table)
        columns = []
        for place, (header, name) in enumerate(zip(table.labels, table.names, strict=True)):
            use, key = uses.get(name, ("", None))
            if header == year:
                use = "The year"
            elif header == self.text_at("where").partition("=")[0]:
                use = "Names the herd"
            cells = ", ".join([cell for cell in table.at(place) if cell][:_CELLS_SHOWN])
            said = {part: self.text_at(f"columns.{place}.{part}") for part in _SAID}
            columns.append(
                {"header": header, "cells": cells, "use": use, "key": joined(key or ())}
                | {"at": f"columns.{place}", "said": said}
            )
        return columns

    def _questions(self, table: Table | None) -> list[Question]:
        files = {name: name for name in uploads.tables_in(self.draft.folder)}
        counts: dict[str, str] = {}
        if isinstance(scenario := self.draft.verdict().scenario, HERD):
            for survey in scenario.survey.values():
                if survey.kind == "count":
                    counts |= {name: survey.headers.get(name, name) for name in survey.columns}
        headers = {header: header for header in table.labels} if table else {}
        return [
            Question("data", "Or choose one in the folder", choices={"": ""} | files),
            Question("sheet", "Sheet", hint="the first"),
            Question("year", "Column of years", choices={"": "Found by itself"} | headers),
            Question("where", "Herd", choices={"": "All rows"} | (_herds(table) if table else {})),
            Question(
                "hindcast",
                "Test its forecasts on",
                help="Each count is forecast from the years before it. That takes minutes.",
                choices={"": "No count"} | counts,
            ),
            _FORCE,
            seed_question("0"),
        ]

    def do_upload(self, given: Given) -> Reply:
        """Take a file of records."""
        name = self.receive(given)
        for stale in ("sheet", "year", "where", "columns"):
            self.note(stale, None)
        self.note("data", name)
        return Reply(f"The file is in the working folder as {name}.")

    def do_answer(self, given: Given) -> None:
        """Keep an answer. What was said of one file's columns does not hold for another's."""
        if given["key"] in ("data", "sheet"):
            self.note("columns", None)
        super().do_answer(given)

    def do_use(self, given: Given) -> Reply:
        """Add the survey that describes a column, by what has been said of it."""
        table, header = self._table(), given["name"]
        if not table or header not in table.labels:
            raise InputError("The file no longer has that column.")
        place = table.labels.index(header)
        kind, animals, per, season, found = (self.text_at(f"columns.{place}.{x}") for x in _SAID)
        latest = self._latest(table, place) if kind == "bag" else 0.0
        said = surveys.Column(header, kind, animals, per, season, found, latest)
        reply = self.edit(lambda editor: surveys.use_column(editor, said))
        self.note(f"columns.{place}", None)
        reply.focus = f"column {header}"
        return reply

    def _latest(self, table: Table, place: int) -> float:
        """Give a column's number in the last year that has one, for the herd that is chosen."""
        if not (year := self._year(table)):
            raise InputError("Choose the column of years first.")
        with caught_warnings([]):
            if where := self.text_at("where"):
                table.keep(dict([where.split("=", 1)]))
            table.leave_out(map(is_summary, table.text(when := table.column(year))), "are totals")
            numbers = table.numbers(table.names[place], 0, math.inf, whole=True)
            by_year = sorted(zip(table.years(when), numbers, strict=True))
        return next((number for _, number in reversed(by_year) if not math.isnan(number)), 0.0)

    def do_stop_using(self, given: Given) -> Reply:
        """Take a column out of its survey."""
        return self.edit(lambda editor: surveys.drop_column(editor, split(given["key"])))

    def do_doubt(self, given: Given) -> Reply:
        """Give priors to the rates that have none."""
        scenario = self.draft.checked()
        if not isinstance(scenario, HERD):
            raise InputError("Only a herd of your own can be fitted.")
        return self.edit(lambda editor: surveys.doubt_the_rates(editor, scenario))

    def do_start(self, given: Given) -> Reply:
        """Start the fit, which writes its scenario under a name that is free."""
        self.draft.checked()
        if not (table := self._table()):
            raise InputError("Upload your records first.")
        if not self.draft.settings().get("survey"):
            raise InputError("Say what at least one column is.")
        with caught_warnings([]):
            columns = self._columns(table, self.draft.settings())
        if begun := [x["header"] for x in columns if x["said"]["kind"] and not x["use"]]:
            raise InputError(f'Press "Use it" beside {begun[0]}, or set it to "Not used".')
        answers = self.answers(self._questions(table))
        force = ["--force"] if answers.pop("force") else []
        job, inputs = self.new_job()
        job.arguments = ["fit", "herd", *job.arguments, *as_options(answers), *force]
        job.about = ", ".join(filter(None, [answers["data"], answers["where"]]))
        job.fitted = free_name(f"{self.draft.name}-fitted", self._is_taken)
        return self.start(job, inputs, takes_a_class=False)

    def _is_taken(self, name: str) -> bool:
        files = (self.draft.folder / f"{name}{ending}" for ending in (".toml", ".draws.csv"))
        of_jobs = [job.fitted for job in self.desk.jobs.all()]
        return name in (*self.desk.workspace.names(), *of_jobs) or any(x.exists() for x in files)


def _herds(table: Table) -> dict[str, str]:
    """Offer each label that several rows share, of each column that has only a few labels."""
    herds: dict[str, str] = {}
    for place, header in enumerate(table.labels[:_MOST_COLUMNS]):
        labels = Counter(cell for cell in table.at(place) if not is_missing(cell))
        is_repeated = 1 < len(labels) <= min(_MOST_HERDS, len(table.lines) / 2)
        if is_repeated and (place == 0 or any(as_number(label) is None for label in labels)):
            herds |= {f"{header}={label}": f"{header}: {label}" for label in sorted(labels)}
    return herds
