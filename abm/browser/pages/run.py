"""This page runs replicates, and compares named options."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from abm.browser.editing.settings import entries, place_of, split, with_files_under
from abm.browser.editing.typed import as_typed, read_typed
from abm.browser.jobs import JOBS
from abm.browser.naming import free_name
from abm.browser.pages.asking import AskingPage, Question, as_options, drawn_seed, seed_question
from abm.browser.pages.base import Given, Reply, View
from abm.browser.watch.controls import controls_of
from abm.errors import InputError
from abm.files.toml import parse_value
from abm.models.core.words import Words
from abm.results.study_file import STUDY_FORMAT
from abm.scenario.base import Scenario
from abm.scenario.checking import nested
from abm.text import capital, spoken

BASELINE = "As described"
_MANAGED = ("Hunt", "Harvest", "Removal", "Release")


@dataclass
class Option:
    """An option is a named set of changes to the scenario."""

    key: str
    name: str
    rows: list[View] = field(default_factory=list)
    changes: dict[str, Any] = field(default_factory=dict)
    fault: str = ""
    cautions: list[str] = field(default_factory=list)


def keys_in_words(scenario: Scenario) -> dict[str, dict[str, str]]:
    """Give the keys that an option may change, with their words: first those that have a value."""
    words = Words(scenario)
    groups: dict[str, dict[str, str]] = {}
    unset: dict[str, dict[str, str]] = {}
    for key, control in controls_of(scenario).items():
        table = control.table
        if key in Scenario.model_fields or (scenario.only_at_start(key) and not _is_a_size(key)):
            continue
        title = capital(spoken(table).replace(".", ": ")) or "The herd"
        if scenario.value(key) not in (None, "", [], {}):
            groups.setdefault(title, {})[key] = capital(words.key(key))
        else:
            unset.setdefault(f"{title} (not set now)", {})[key] = capital(words.key(key))
    hunts_first = sorted(groups, key=lambda title: not title.startswith(_MANAGED))
    return {title: groups[title] for title in hunts_first} | unset


def _is_a_size(key: str) -> bool:
    """Say whether a key that gives a scenario its shape is one that an option may well change."""
    return split(key)[0] in ("start", "max_age", "stocks") or key.endswith(".initial")


class RunPage(AskingPage):
    """With no options the job is `partmig run`, and with some it is `partmig sweep`."""

    name = "run"
    title = "Run"

    def view(self) -> View:
        """Give the questions and the options."""
        scenario, view = self.ready()
        if scenario is None:
            return view
        return view | {
            "asked": self.asked(_questions(scenario)),
            "options": self._options(scenario, view["verdict"].cautions),
            "keys": keys_in_words(scenario),
            "baseline": BASELINE,
        }

    def _options(self, scenario: Scenario, usual_cautions: list[str]) -> list[Option]:
        offered = {key for group in keys_in_words(scenario).values() for key in group}
        options: list[Option] = []
        for place in entries(self.answer_at("options")):
            option = Option(f"options.{place}", self.text_at(f"options.{place}.name"))
            for row in entries(self.answer_at(f"{option.key}.changes")):
                self._add_row(option, f"{option.key}.changes.{row}", scenario, offered)
            if not option.name or option.name in (BASELINE, *(other.name for other in options)):
                option.fault = "Give each option a name of its own."
            elif not (option.rows or option.fault):
                option.fault = "This option changes nothing."
            if not option.fault:
                verdict = self.draft.verdict(
                    with_files_under(self.draft.folder, nested(option.changes))
                )
                option.fault = " ".join(verdict.faults[:1])
                option.cautions = [x for x in verdict.cautions if x not in usual_cautions]
            options.append(option)
        return options

    def _add_row(self, option: Option, at: str, scenario: Scenario, offered: set[str]) -> None:
        key, text, year = (self.text_at(f"{at}.{part}") for part in ("key", "value", "year"))
        now = as_typed(scenario.value(key)) if key in offered else ""
        option.rows.append({"at": at, "key": key, "value": text, "year": year, "now": now})
        value = read_typed(text, place_of(type(scenario), split(key)).field)
        if key and key not in offered:
            option.fault = f"The herd no longer has {key} as one value. Choose again."
        elif not key or value is None:
            option.fault = "Choose what each row changes, and give it a value."
        elif key in option.changes and not year:
            option.fault = f"{key} is set twice. To change it again, give a year."
        elif year:
            earlier = [change.model_dump() for change in scenario.schedule]
            change = {"key": key, "year": parse_value(year), "value": value}
            option.changes["schedule"] = [*option.changes.get("schedule", earlier), change]
        else:
            option.changes[key] = value
            for again in (change for change in scenario.schedule if change.key == key):
                option.rows[-1]["now"] += f", and changes in year {again.year}"

    def do_add_option(self, given: Given) -> Reply:
        """Add an option with one empty row."""
        options = list(entries(self.answer_at("options")).values())
        self.note("options", [*options, {"name": "", "changes": [{"key": ""}]}])
        return Reply(focus=f"options.{len(options)}")

    def do_add_change(self, given: Given) -> Reply:
        """Add a row to an option."""
        key = f"{given['key']}.changes"
        rows = list(entries(self.answer_at(key)).values())
        self.note(key, [*rows, {"key": ""}])
        return Reply(focus=f"{key}.{len(rows)}")

    def do_forget(self, given: Given) -> Reply:
        """Remove an option, or one of its rows."""
        self.note(given["key"], None)
        return Reply(focus="options")

    def do_start(self, given: Given) -> Reply:
        """Start the run or the comparison."""
        scenario = self.draft.checked()
        answers = self.answers(_questions(scenario))
        if scenario.seed is None:
            answers["seed"] = answers["seed"] or drawn_seed()
        options = self._options(scenario, [])
        if wrong := [option for option in options if option.fault]:
            raise InputError(f"{wrong[0].name or 'An option'}: {wrong[0].fault}")
        job, inputs = self.new_job()
        if options:
            file = free_name("study", lambda name: name == self.draft.name.lower()) + ".toml"
            inputs[file] = self._study(options)
            job.title, job.arguments = "Comparison", ["sweep", f"{JOBS}/{job.name}/{file}"]
        else:
            job.arguments = ["run", *job.arguments]
        job.arguments += as_options(answers)
        asked = [f"{spoken(name)} {text}" for name, text in answers.items() if text]
        job.about = ", ".join([*(option.name for option in options), *asked])
        if self.desk.theory is not None:
            job.arguments.append("--theory" if self.desk.theory else "--no-theory")
        return self.start(job, inputs)

    def _study(self, options: list[Option]) -> str:
        treatments: dict[str, Any] = {BASELINE: {}}
        treatments |= {
            option.name: with_files_under(Path("..", ".."), nested(option.changes))
            for option in options
        }
        study = {"format": STUDY_FORMAT, "title": self.draft.name, "scenario": self.draft.file.name}
        return tomli_w.dumps(study | {"treatments": treatments})


def _questions(scenario: Scenario) -> list[Question]:
    from_one = 1, math.inf
    return [
        Question("years", "Years", int, str(scenario.years), bounds=from_one),
        Question(
            "replicates",
            "Replicates",
            int,
            str(scenario.replicates),
            "A risk needs some hundreds.",
            bounds=from_one,
        ),
        Question(
            "floor",
            "Floor",
            float,
            "1",
            "The report gives the risk of falling below this many animals.",
            bounds=from_one,
        ),
        Question(
            "acceptable_risk",
            "Acceptable risk",
            float,
            help="Such as 0.05. The report says whether the risk is within it.",
            bounds=(0, 1),
        ),
        seed_question("drawn" if scenario.seed is None else str(scenario.seed)),
    ]
