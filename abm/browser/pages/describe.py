"""This page edits a scenario as a form and as text, beside the diagram of its year."""

from dataclasses import dataclass, field
from typing import Any

from abm.browser.editing import names
from abm.browser.editing.form import Card, Field, Form, first_sentence
from abm.browser.editing.verdict import Verdict, verdict_on
from abm.browser.pages.base import Given, Reply, View
from abm.browser.pages.editing import EditingPage
from abm.drawing import GROUP_COLOURS, as_data_address, as_svg
from abm.models.lifecycle.diagram import year_figure
from abm.scenario.parameter import section_of
from abm.text import spoken

_NEVER_IN_THE_FORM = ("format", "model", "model_class", "sources")
_MAIN = ("species", "sexes", "years", "replicates")
_APART = ("ages", "seasons", "tactics", "start", "variables", "correlations", "unknown")


@dataclass
class Part:
    """A part of the page has some fields and cards, and a way to add cards of some kinds."""

    title: str
    cards: list[Card] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    kinds: dict[str, str] = field(default_factory=dict)
    noun: str = ""
    """This says what is added, as in "an event"."""
    is_open: bool = True


class DescribePage(EditingPage):
    """The form and the text both change the draft's text."""

    name = "describe"

    def view(self) -> View:
        """Give the parts of the form, the faults and the diagram."""
        verdict = self.draft.verdict()
        form = self.form(verdict)
        parts = []
        if form:
            parts = _parts_of_a_herd(form) if form.is_herd else _parts_of_any(form)
        diagram = self._diagram(form, verdict)
        return self.form_view(form, verdict) | {"parts": parts, "diagram": diagram}

    def do_text(self, given: Given) -> Reply:
        """Take the text as typed, even if it is not yet valid."""
        if given["version"] not in ("", self.draft.version) and not given["sure"]:
            return Reply(
                question="The scenario has changed elsewhere, perhaps in another tab. Replace it "
                "with this text? If not, reload the page to see it."
            )
        self.draft.write(given["value"], "the text")
        self.keep()
        return Reply()

    def _diagram(self, form: Form | None, verdict: Verdict) -> str:
        """Draw the year again if it has changed. While there is a fault, events are left out."""
        memory, place = self.desk.memory, (self.name, self.draft.name)
        shape, events, image = memory.get(place, (None, None, ""))
        if not (form and form.is_herd):
            return str(image) if form is None else ""
        scenario: Any = verdict.scenario
        new_shape = repr([form.settings[key] for key in ("seasons", "ranges", "tactics")])
        new_events = repr(scenario.plan().outline()) if scenario else events
        if (new_shape, new_events) == (shape, events):
            return str(image)
        if scenario is None:
            bare = {key: form.settings[key] for key in ("seasons", "ranges", "tactics")}
            bare |= {"model": names.HERD.model_fields["model"].default, "start": 1}
            scenario, new_events = verdict_on(bare, {}, None).scenario, None
        if scenario:
            figure = year_figure(scenario, list(scenario.tactics)[: len(GROUP_COLOURS)])
            figure.set_figwidth(5.4)
            image = as_data_address(as_svg(figure), "image/svg+xml")
            memory[place] = new_shape, new_events, image
        return str(image)


def _parts_of_a_herd(form: Form) -> list[Part]:
    known = form.schema.model_fields

    def fields(*keys: str) -> list[Field]:
        return [form.field((key,), known[key]) for key in keys]

    def of_kinds(title: str, noun: str, *kinds: str) -> Part:
        offered = {
            kind: f"{spoken(kind)}: {first_sentence(section)}"
            for kind in kinds
            if (section := section_of(known[kind]))
        }
        cards = [card for kind in kinds for card in form.cards(kind)]
        form.keys |= set(kinds)
        return Part(title, cards, kinds=offered, noun=noun)

    herd = form.card((), form.schema, "", (*_NEVER_IN_THE_FORM, *_APART))
    herd.fields.sort(key=lambda each: each.key not in _MAIN)
    for each in herd.fields:
        each.is_minor = each.key in known and each.key not in _MAIN and each.key != "max_age"
    ranges = of_kinds("Ranges and tactics", "a range", "ranges")
    ranges.fields = fields("tactics")
    variables = of_kinds("Variables and states", "a variable or a state", *names.VARIABLES)
    variables.fields = fields("variables", "correlations")
    schedule = of_kinds("Changes over time", "", "schedule")
    placed = (*names.EVENTS, *names.VARIABLES, "ranges", "schedule")
    others = [card for name in known if name not in placed for card in form.cards(name)]
    for card in others:
        for each in card.fields:
            each.is_minor = False
    return [
        Part("The herd", [herd], fields("ages", "seasons", "start")),
        of_kinds("Events and their rates", "an event", *names.EVENTS),
        ranges,
        variables,
        schedule,
        Part("Values that are not known exactly", fields=fields("unknown")),
        Part("Mating, founders and the rest", others, is_open=False),
    ]


def _parts_of_any(form: Form) -> list[Part]:
    """Lay out one of the papers' models, or a user's own, with a card for each table."""
    top = form.card((), form.schema, "", _NEVER_IN_THE_FORM)
    tables = [name for name in form.schema.model_fields if name != "schedule"]
    return [
        Part("The run", [top]),
        Part("Parameters", [card for name in tables for card in form.cards(name)]),
        Part("Changes over time", form.cards("schedule"), kinds={"schedule": ""}),
    ]
