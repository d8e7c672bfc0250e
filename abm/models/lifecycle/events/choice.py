"""Each table `[choice.NAME]` is one time at which animals choose among tactics."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import ClassVar, Literal

import numpy as np
from pydantic import field_validator

from abm.models.lifecycle.compiling.builder import Builder, Call, process_of
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.events.base import LifeCycle, Phase, Step, Words, name_in
from abm.models.lifecycle.events.regression import Regression, linked
from abm.models.lifecycle.events.switching import (
    check_switch,
    compile_switch,
    switching_calls,
    ways_of,
)
from abm.models.lifecycle.kernels.records import EMPTY, LOGIT, NO_OUTCOMES, PLAIN, Choosers
from abm.models.lifecycle.tables.classes import Classes, Mask, check_known
from abm.models.lifecycle.tables.fields import (
    ASSUMED,
    Formulas,
    FormulaTables,
    Names,
    formulas_in,
    named_formulas,
)
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.reading import readings
from abm.scenario.parameter import parameter
from abm.text import code_list

_RULES_IN_WORDS = {
    "threshold": "by how many of the cuts their score is above",
    "markov": "by their chances of switching",
    "ideal_free": "so that all tactics in use have the same growth and no other has more",
}


def choosers_column(choice: str) -> str:
    """Name the census column of the animals that made a choice."""
    return f"choosers:{choice}"


def migrants_column(choice: str) -> str:
    """Name the census column of those of them that chose to migrate."""
    return f"migrants:{choice}"


class Choice(Regression):
    """Animals choose among tactics at one time of the year."""

    among: Names = parameter([], "The tactics to choose among. If absent, all.")
    rule: Literal["threshold", "ideal_free", "markov"] = parameter(
        ...,
        "threshold: by a score. ideal_free: so that no other tactic is better. markov: by chances "
        "of switching.",
        ASSUMED,
    )
    cuts: list[float] | None = parameter(
        None, "The rising scores above which each further tactic is taken. If absent, [0].", ASSUMED
    )
    switch: FormulaTables | None = named_formulas(
        None, "From a tactic, to a tactic: the chance.", 0, 1
    )
    who: Names = parameter([], "The age classes, sex or labels that choose. If absent, all.")
    young_follow: bool = parameter(False, "Animals of age 0 go with their mothers.", ASSUMED)

    phase = Phase.CHOICE
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "choice.*.switch.*.*": "chance of switching from {1} to {2} in the {event}",
        "choice.*.switch": "chance of switching in the {event}",
        "choice.*.among": "list of tactics in the {event}",
        "choice.*.rule": "rule of the {event}",
        "choice.*.cuts": "threshold of the {event}",
        "choice.*.who": "group that makes the {event}",
        "choice.*.young_follow": "rule that young follow their mothers in the {event}",
    }
    column_words: ClassVar[Words] = {
        "migrant_share:*": "share that chose to migrate ({0} choice)",
        "choosers:*": "number that made the {0} choice (a year)",
        "migrants:*": "number that chose to migrate in the {0} choice (a year)",
    }

    @field_validator("cuts", mode="before")
    @classmethod
    def _is_no_table(cls, given: object) -> object:
        if isinstance(given, dict):
            raise ValueError(
                "expected one list for all animals, such as [0]. To give classes their own "
                "thresholds, use at, as in at.urge = { female = -0.5, male = 0 }"
            )
        return given

    @field_validator("switch", mode="before")
    @classmethod
    def _is_a_table(cls, given: object) -> object:
        if not isinstance(given, dict | None):
            raise ValueError(
                "expected the chances from each tactic to others, as in "
                "{ resident = { migrant = 0.1 }, migrant = { resident = 0.2 } }"
            )
        return given

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say who chooses among what, and by which rule."""
        who = f"animals that are {code_list(self.who)}" if self.who else "animals"
        among = code_list(self.tactics(cycle.classes))
        words = f"{who} choose among {among}, {_RULES_IN_WORDS[self.rule]}.{self.dependence()}"
        if self.young_follow:
            words += " Young of age 0 follow their mothers."
        return words

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Count the choosers, and those that migrate, if the choice is about that."""
        if not self.is_about_migrating(classes):
            return []
        return [
            Column(column(name), Topic.CHOICES) for column in (choosers_column, migrants_column)
        ]

    def tactics(self, classes: Classes) -> list[str]:
        """Name the tactics to choose among."""
        return self.among or classes.tactics

    def thresholds(self) -> list[float]:
        """Give the scores above which each further tactic is taken."""
        return [0.0] if self.cuts is None else self.cuts

    def is_about_migrating(self, classes: Classes) -> bool:
        """Say whether it is between migrating and staying."""
        return len({bool(classes.moves[classes.place_of(x)]) for x in self.tactics(classes)}) == 2

    def formulas(self) -> dict[str, Formulas]:
        """Give the chances of switching that hold a formula."""
        ways = ways_of(self.switch or {})
        return {f"switch.{a}.{b}": table for a, b, table in ways if formulas_in("", table)}

    def beyond_foresight(self, key: str, cycle: LifeCycle) -> str | None:
        """Name a formula only if it weighs up the tactics, since nobody foresees other choices."""
        if not self.weighs_up_tactics():
            return None
        if self.formulas():
            return f"the formulas of {key}.switch"
        return super().beyond_foresight(key, cycle)

    def weighs_up_tactics(self) -> bool:
        """Say whether the choosers foresee the year."""
        return self.rule == "ideal_free" or "advantage" in self.variable_names()

    def season_of_place(self, cycle: LifeCycle) -> int:
        """Give the season before its own, since animals choose before they move."""
        return (self.season_of(cycle) - 1) % len(cycle.classes.seasons)

    def applies_to(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the classes that choose."""
        return cycle.classes.named(self.who) & cycle.classes.named(self.among)

    def can_meet(self, cycle: LifeCycle) -> Mask:
        """Leave out a class of age 0 just after the birthday, when it is empty."""
        met = np.ones(cycle.classes.shape, bool)
        if self.season_of(cycle) == cycle.birthday() and cycle.classes.first_class_is_only_young:
            met[0] = False
        return met

    def leads_to(self, key: str, cycle: LifeCycle, reached: Mask) -> Mask:
        """Mark the tactics that can be chosen, for each age class and sex that has choosers."""
        ends = self.tactics(cycle.classes)
        if self.switch:
            ends = [name for ways in self.switch.values() for name in ways]
        choosing = (reached & self.applies_to(key, cycle)).any(axis=-1, keepdims=True)
        return np.asarray(choosing & np.isin(cycle.classes.tactics, ends))

    def has_advantage(self, cycle: LifeCycle) -> bool:
        """Say yes if it is between two tactics."""
        return len(self.tactics(cycle.classes)) == 2

    def has_draw_byte(self) -> bool:
        """Take a byte only for chances of switching."""
        return self.rule == "markov"

    def needs(self, cycle: LifeCycle) -> Need:
        """Ask for a score for each animal under a threshold, and for mothers to follow."""
        needs = Need.NOTHING
        if self.rule == "threshold":
            needs |= Need.RATES_BY_ANIMAL
        if self.young_follow:
            needs |= Need.MOTHERS
        return needs

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check who chooses among what, and the keys of the rule."""
        classes = cycle.classes
        for name in self.among:
            check_known(f"{key}.among", name, classes.tactics, "a tactic")
        for name in self.who:
            known = [*classes.ages, *classes.sexes, *classes.tactics, *cycle.variables.labels]
            what = "a sex, a tactic or a label" if classes.labels else "a sex or a tactic"
            check_known(f"{key}.who", name, known, f"an age class, {what}")
        among = self.tactics(classes)
        if len(among) < 2 or len(set(among)) < len(among):
            raise ValueError(f"{key}.among needs two or more tactics, each named once")
        self._check_rule(key, cycle)
        super().check(key, cycle)
        self._check_place_is_known(key, cycle)

    def _check_rule(self, key: str, cycle: LifeCycle) -> None:
        among, cuts = self.tactics(cycle.classes), self.thresholds()
        if self.cuts is not None and self.rule != "threshold":
            raise ValueError(
                f'{key}.cuts is for the rule "threshold", and this one is "{self.rule}"'
            )
        if self.switch is not None and self.rule != "markov":
            raise ValueError(
                f'{key}.switch is for the rule "markov", and this one is "{self.rule}"'
            )
        if self.rule == "ideal_free" and self.effects:
            raise ValueError(
                f'{key}.effects cannot act under the rule "ideal_free": use "threshold" with the '
                "variable advantage"
            )
        if self.rule == "threshold" and len(cuts) != len(among) - 1:
            raise ValueError(
                f"{key}.cuts needs {len(among) - 1} numbers for {len(among)} tactics, not "
                f"{len(cuts)}"
            )
        if any(low >= high for low, high in itertools.pairwise(cuts)):
            raise ValueError(
                f"{key}.cuts are out of order: each must be above the one before, in {cuts[:12]}"
            )
        if self.rule == "markov":
            if not self.switch:
                raise ValueError(f'{key}.switch is missing, and the rule "markov" needs it')
            season, what = self.season_of_place(cycle), "a tactic of this choice"
            check_switch(key, self.switch, among, what, season, cycle.classes)

    def _check_place_is_known(self, key: str, cycle: LifeCycle) -> None:
        """Refuse to read a range's variable after a choice that may have changed the range."""
        if not self._reads_its_range(cycle.variables):
            return
        classes, places = cycle.classes, cycle.classes.where[self.season_of_place(cycle)]
        for other_key, other in cycle.events_of(Choice).items():
            if other_key == key:
                return
            is_apart = len({places[classes.place_of(x)] for x in other.tactics(classes)}) > 1
            both = other.applies_to(other_key, cycle) & self.applies_to(key, cycle)
            if other.season_of(cycle) == self.season_of(cycle) and is_apart and both.any():
                raise ValueError(
                    f"{key} depends on the range that an animal stands on, which {other_key} may "
                    "just have changed: put it first, or in a season of its own"
                )

    def _reads_its_range(self, variables: Variables) -> bool:
        tables = [*self.formulas().values(), *map(variables.named.get, self.variable_names())]
        names = {
            each.name for table in tables for each in readings("", table, variables) if each.where
        }
        of_ranges = {"density", "sum()", "mean()", *variables.counts, *variables.stocks}
        return not of_ranges.isdisjoint([*names, *self.variable_names()])

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Also warn if nobody chooses or follows, or if all must choose alike."""
        if not (self.applies_to(key, cycle) & self.can_meet(cycle)).any():
            yield (
                f"{key} has no effect, since it meets nobody: all animals have just become a "
                "year older, and the young are not yet born"
            )
        yield from super().warnings(key, cycle)
        if self.young_follow and self.season_of(cycle) == cycle.birthday():
            yield (
                f"{key}.young_follow has no effect, since all animals have just become a year older"
            )
        if self.rule == "threshold" and not self.effects:
            yield f"{key} has no effects, so all animals have a score of 0 and choose alike"

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Measure the ranges, count the choosers, decide, count the migrants, and follow."""
        from abm.models.lifecycle.kernels.choice import Following, follow_mothers
        from abm.models.lifecycle.kernels.density import Arrival, arrive

        key, classes = step.keys[0], cycle.classes
        among = [classes.place_of(name) for name in self.tactics(classes)]
        choosing = classes.by_cell(self.applies_to(key, cycle))
        choosers = Choosers(
            cells=builder.add_codes(choosing),
            tactics=builder.add_list(among),
            next_foreseen=len(builder.foreseen),
        )
        before, after = _counting_calls(name_in(key), choosing, builder)
        calls = [Call(arrive, Arrival(self.season_of_place(cycle))), *before]
        calls += self._deciding_calls(key, choosers, choosing, cycle, builder)
        calls += after
        if self.young_follow:
            is_among = builder.add_codes(np.isin(builder.tactic, among))
            calls.append(Call(follow_mothers, Following(is_among)))
        return calls

    def _deciding_calls(
        self, key: str, choosers: Choosers, choosing: Mask, cycle: LifeCycle, builder: Builder
    ) -> list[Call]:
        from abm.models.lifecycle.kernels.advantage import find_advantage
        from abm.models.lifecycle.kernels.choice import Decision, choose
        from abm.models.lifecycle.kernels.ideal_free import IdealFree, spread

        season = self.season_of_place(cycle)
        if self.rule == "ideal_free":
            return [Call(spread, IdealFree(choosers, process_of(key)))]
        if self.switch and self.formulas():
            scope = cycle.scope(season)
            with_effects = partial(linked, score=self.score(key, cycle, scope), link=LOGIT)
            return switching_calls(
                key, self.switch, scope, builder, choosing, with_effects if self.effects else None
            )
        if self.switch:
            leaving, destinations = compile_switch(self.switch, season, builder)
            rate, cuts = builder.add_rate(key, season, leaving * choosing, LOGIT), EMPTY
        else:
            rate = builder.add_rate(key, season, np.zeros(choosing.size), PLAIN)
            cuts, destinations = builder.add_list(self.thresholds()), NO_OUTCOMES
        rate = self.with_effects(rate, key, cycle, builder)
        decision = Decision(choosers, self.rule == "threshold", rate, cuts, destinations)
        if self.weighs_up_tactics():
            return [Call(find_advantage, decision), Call(choose, decision)]
        return [*builder.take_preparations(), Call(choose, decision)]


def _counting_calls(name: str, choosing: Mask, builder: Builder) -> tuple[list[Call], list[Call]]:
    """Give the calls that fill a choice's census columns, before it is made and after.

    Those that chose to migrate are all the migrants after it, less those that had no choice.
    """
    from abm.models.lifecycle.kernels.choice import Tally, add_to_total

    if choosers_column(name) not in builder.storage.year_totals:
        return [], []
    choosers = builder.year_total(choosers_column(name))
    migrants = builder.year_total(migrants_column(name))
    migrating = builder.storage.migrating[builder.tactic]
    before = [
        Call(add_to_total, Tally(builder.add_codes(choosing), choosers)),
        Call(
            add_to_total, Tally(builder.add_codes(np.where(migrating & ~choosing, -1, 0)), migrants)
        ),
    ]
    return before, [Call(add_to_total, Tally(builder.add_codes(migrating), migrants))]


def choices_of_migration(cycle: LifeCycle) -> list[str]:
    """Name the choices that are between migrating and staying."""
    choices = cycle.events_of(Choice).items()
    return [name_in(key) for key, choice in choices if choice.is_about_migrating(cycle.classes)]


def ages_of_first_choice(cycle: LifeCycle) -> dict[str, int]:
    """For each sex that chooses, give the age at the first census that follows a choice."""
    classes, last_births = cycle.classes, max(cycle.birth_seasons(), default=0)
    found: dict[str, int] = {}
    for key, choice in cycle.events_of(Choice).items():
        season = choice.season_of(cycle)
        chooses = choice.applies_to(key, cycle)[classes.class_of_age].any(axis=(2, 3))
        for age, sex in np.argwhere(chooses).tolist():
            if season < cycle.birthday():  # Its birthday comes between the choice and the census.
                age += 1
            elif age == 0 and season <= last_births:  # It is not yet born.
                continue
            name = classes.sexes[sex]
            found[name] = min(age, found.get(name, age))
    return found
