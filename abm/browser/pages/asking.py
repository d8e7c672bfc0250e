"""A page that starts a job asks some questions, and makes a command's options of the answers."""

import math
import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from abm.browser.draft import with_paths_under
from abm.browser.editing.settings import lookup, split, with_value
from abm.browser.editing.typed import read_number
from abm.browser.jobs import JOBS, Job
from abm.browser.pages.base import Given, Reply, View, address
from abm.browser.pages.editing import EditingPage
from abm.errors import InputError
from abm.scenario.base import Scenario
from abm.scenario.checking import dotted, nested
from abm.scenario.writing import toml_value

_LARGEST_DRAWN_SEED = 99_999


@dataclass(frozen=True)
class Question:
    """A question sets the command's option of the same name, unless its box is left empty."""

    name: str
    label: str
    kind: type = str
    hint: str = ""
    help: str = ""
    choices: dict[str, str] = field(default_factory=dict)
    """If only some answers are allowed, this gives the words for each."""
    bounds: tuple[float, float] = (-math.inf, math.inf)

    def fault(self, text: str) -> str:
        """Say what is wrong with an answer, if anything is."""
        if not text:
            return ""
        if self.choices and text not in self.choices:
            return f"{text} is no longer on offer. Choose again."
        if self.kind is str:
            return ""
        value, (low, high) = read_number(text), self.bounds
        if type(value) in (int, self.kind) and math.isfinite(value) and low <= value <= high:
            return ""
        wanted = "a whole number" if self.kind is int else "a number"
        if math.isfinite(low):
            wanted += f" from {low:g}" + (f" to {high:g}" if math.isfinite(high) else " up")
        return f"{self.label} must be {wanted}, not {text[:40]}."


def seed_question(hint: str) -> Question:
    """Ask for the seed."""
    help = "The same seed gives the same results."
    return Question("seed", "Seed", int, hint, help, bounds=(0, math.inf))


def drawn_seed() -> str:
    """Draw a seed now, so that the command that is shown repeats the job."""
    return str(1 + secrets.randbelow(_LARGEST_DRAWN_SEED))


def as_options(answers: dict[str, str]) -> list[str]:
    """Write answers as a command's options."""
    options = []
    for name, text in answers.items():
        flag = f"--{name.replace('_', '-')}"
        if text:
            options += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return options


class AskingPage(EditingPage):
    """The answers are kept with the draft, under the page's name."""

    title: ClassVar[str]

    def answer_at(self, key: str) -> Any:
        """Give what was typed under a dotted key."""
        return lookup(self.draft.answers, (self.name, *split(key)))

    def text_at(self, key: str) -> str:
        """Give the text of a box."""
        text = self.answer_at(key)
        return text.strip() if isinstance(text, str) else ""

    def note(self, key: str, value: Any) -> None:
        """Keep an answer, or forget it if it is `None`."""
        self.draft.answers = with_value(self.draft.answers, (self.name, *split(key)), value)
        self.keep()

    def do_answer(self, given: Given) -> None:
        """Keep what is in a box."""
        self.note(given["key"], given["value"])

    def asked(self, questions: list[Question]) -> list[View]:
        """Give each question with its answer and any fault."""
        texts = (self.text_at(question.name) for question in questions)
        return [
            {"question": question, "text": text, "fault": question.fault(text)}
            for question, text in zip(questions, texts, strict=True)
        ]

    def answers(self, questions: list[Question]) -> dict[str, str]:
        """Give the answers by name, or raise `InputError` for the first that is wrong."""
        answers = {}
        for question in questions:
            text = self.text_at(question.name)
            if fault := question.fault(text):
                raise InputError(fault)
            answers[question.name] = text if question.kind is str else str(read_number(text))
        return answers

    def new_job(self) -> tuple[Job, dict[str, str]]:
        """Make a job whose one argument is a copy of the scenario, and give that copy's text."""
        draft = self.draft
        name = self.desk.jobs.free_name(draft.name, self.name)
        job = Job(name, self.title, draft.name, self.name, [f"{JOBS}/{name}/{draft.file.name}"])
        return job, {draft.file.name: with_paths_under(Path("..", ".."), draft.text)}

    def start(self, job: Job, inputs: dict[str, str], *, takes_a_class: bool = True) -> Reply:
        """Start a job with what the server was itself given, and go to its page."""
        draft = self.draft
        for key, value in dotted(nested(draft.overrides)).items():
            if f"--{key}" not in job.arguments:
                job.arguments += ["--set", f"{key}={toml_value(value)}"]
        if draft.model and not takes_a_class:
            raise InputError("This job cannot follow a class of your own.")
        if isinstance(draft.model, type):
            raise InputError(
                "A job runs in a process of its own, so give abm.app your class as "
                f'model="FILE.py:{draft.model.__name__}".'
            )
        if draft.model:
            job.arguments += ["--model", draft.model]
        self.desk.jobs.start(job, inputs)
        return Reply(go=address("results", job.name))

    def ready(self) -> tuple[Scenario | None, View]:
        """Give the checked scenario, and what to say of its faults and warnings."""
        verdict = self.draft.verdict()
        return verdict.scenario, {"verdict": verdict}
