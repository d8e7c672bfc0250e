"""This page asks which strategies evolve, or whether one mutant invades."""

from abm.browser.editing.names import HERD
from abm.browser.pages.asking import AskingPage, Question, as_options, seed_question
from abm.browser.pages.base import Given, Reply, View
from abm.browser.watch.controls import controls_of
from abm.errors import InputError
from abm.models.core.words import Words
from abm.scenario.base import Scenario
from abm.text import capital
from analytic.theory.lifecycle.evolution.keys import why_not_of_a_mutant

_OF_THE_COMMAND = ("key", "resident", "mutant", "seed")
_ENDS = ("low", "high")


class InvadePage(AskingPage):
    """The job is `partmig invade`."""

    name = "invade"
    title = "Evolution"

    def view(self) -> View:
        """Give the questions, for a scenario of a user's own species."""
        scenario, view = self.ready()
        if not isinstance(scenario, HERD):
            return view | {"asked": {}}
        asked = self.asked(_questions(scenario, self.text_at("key")))
        return view | {"asked": {each["question"].name: each for each in asked}}

    def do_start(self, given: Given) -> Reply:
        """Start the analysis."""
        questions = _questions(self.draft.checked(), self.text_at("key"))
        answers = self.answers(questions)
        if not (answers["resident"] or answers["mutant"]):
            answers |= {x.name: answers[x.name] or x.hint for x in questions if x.name in _ENDS}
        if not (key := answers["key"] or questions[0].hint):
            raise InputError("Choose the value that evolves.")
        answers["key"] = key
        options = {name: answers[name] for name in _OF_THE_COMMAND}
        if answers["low"] and answers["high"]:
            options["between"] = f"{answers['low']}:{answers['high']}"
        elif answers["low"] or answers["high"] or not (answers["resident"] and answers["mutant"]):
            raise InputError("Give both ends of the interval, or else a resident and a mutant.")
        if bool(answers["vary"]) != bool(answers["values"]):
            raise InputError("To repeat the search, give both what to vary and its values.")
        if answers["vary"]:
            options["vary"] = f"{answers['vary']}={answers['values']}"
        job, inputs = self.new_job()
        job.arguments = ["invade", *job.arguments, *as_options(options)]
        job.about = key
        return self.start(job, inputs)


def _questions(scenario: Scenario, chosen: str) -> list[Question]:
    words, settings = Words(scenario), scenario.settings()
    numbers = {
        key: f"{capital(words.key(key))}, now {scenario.value(key):g}"
        for key in controls_of(scenario)
        if type(scenario.value(key)) is float and not key.startswith("unknown.")
    }
    evolving = {}
    if isinstance(scenario, HERD):
        evolving = {key: x for key, x in numbers.items() if not why_not_of_a_mutant(key, settings)}
    strategies = [key for key in evolving if _usual_interval(key)]
    usual = next(iter(strategies), "")
    choices = {"": evolving[usual]} if usual else {}
    choices |= {key: evolving[key] for key in [*strategies, *evolving] if key != usual or chosen}
    low, high = _usual_interval(chosen or usual) or ("", "")
    return [
        Question("key", "What evolves", hint=usual, choices=choices),
        Question("low", "From", float, low),
        Question("high", "To", float, high),
        Question("vary", "Vary", choices=numbers),
        Question("values", "Over these values", hint="0.5, 0.6, 0.7"),
        Question("resident", "Residents' value", float),
        Question("mutant", "Mutant's value", float),
        seed_question("0"),
    ]


def _usual_interval(key: str) -> tuple[str, str] | None:
    """Give the interval in which a strategy of migration is usually sought, if the key is one."""
    if key.startswith("traits.") and key.endswith(".mean"):
        return "-3", "3"
    if key.startswith("choice.") and ".switch." in key:
        return "0", "1"
    return None
