"""Each table `[survey.NAME]` is one kind of record that managers keep of the herd."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder, Call, process_of
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.events.base import Event, LifeCycle, Phase, Step, Words, name_in
from abm.models.lifecycle.events.collars import RESULTS, Collaring, cohort_variable
from abm.models.lifecycle.events.marking import Marking
from abm.models.lifecycle.kernels.records import SURVEY_RESULT, Span
from abm.models.lifecycle.tables.classes import Classes, check_known
from abm.models.lifecycle.tables.fields import (
    ASSUMED,
    FormulaTable,
    Table,
    Tables,
    formulas,
    named_tables,
    numbers_in,
    refuse_keys,
    table,
)
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.memories import MARKED
from abm.scenario.checking import dotted
from abm.scenario.parameter import Whole, chance, number, parameter
from abm.scenario.table_keys import Label
from abm.text import code

if TYPE_CHECKING:
    from abm.models.lifecycle.kernels.survey import SurveyColumns

USUAL_LEVEL = 0.9
_NOT_FOR_MARKING = (
    "cannot be given with mark: a marking survey has only season, mark, detection and every"
)
_NOT_FOR_COLLARS = (
    "cannot be given with collars: such a survey has only collars, columns, headers and every"
)
_NOT_FOR_RATIO = (
    "cannot be given with per: a ratio has only season, per, columns, headers, cv and every"
)


class Survey(Event):
    """A survey is a count, a sample, a ratio, a hunt's bag, or collared or marked animals."""

    season: str | None = parameter(None, "It is made at the end of this season, after any hunt.")
    hunt: str | None = parameter(None, "In place of a season: the hunt whose bag it records.")
    columns: Tables = named_tables(
        {},
        "Under each column's name, the animals in it: 1, or how visible they are beside others.",
    )
    headers: dict[str, Label] = parameter(
        {}, "A column's header in a file of data, where that is not its name."
    )
    sample: Whole | None = number(
        None,
        "So many animals are classified, which makes it a composition sample.",
        1,
        10**9,
        ASSUMED,
    )
    per: Table | None = table(
        None, "Each column is divided by these animals, which makes it a ratio."
    )
    collars: Whole | None = number(
        None,
        "So many animals of each column are followed through the year, which gives their survival.",
        1,
        10**9,
        ASSUMED,
    )
    mark: Table | None = table(
        None, "So many unmarked animals are marked each time, which makes it a marking survey."
    )
    detection: FormulaTable | None = formulas(
        None,
        "The share of the animals that a count finds, or of a bag that is reported, which is one "
        "number above 0; or the chance that a marking survey sees an animal that was marked "
        "before. If absent, 1.",
        0,
        1,
    )
    cv: float | None = number(
        None, "The coefficient of variation of each column's error, beyond sampling.", 0, 3, ASSUMED
    )
    autocorrelation: float | None = chance(
        None, "Of a count's error from year to year, as when crews and methods last.", ASSUMED
    )
    level: float | None = parameter(
        None,
        "The level of a count's intervals in a file of data, which only a fit reads. If absent, "
        f"{USUAL_LEVEL}.",
        ASSUMED,
        gt=0,
        lt=1,
    )
    latest: Tables = named_tables(
        {}, "Each column's last result before the run, which a rule sees until the next."
    )
    every: Whole = number(1, "The years from one survey to the next.", 1, 1000, ASSUMED)

    phase = Phase.SURVEY
    label = "survey"
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "survey.*.hunt": "hunt recorded by the {event}",
        "survey.*.columns.*": 'weight in the column "{1}" of the {event}',
        "survey.*.columns": "list of columns of the {event}",
        "survey.*.headers.*": 'header of the column "{1}" in the file of the {event}',
        "survey.*.headers": "list of headers in the file of the {event}",
        "survey.*.sample": "sample size of the {event} (animals)",
        "survey.*.per": "weight in the denominator of the {event}",
        "survey.*.collars": "number of animals collared in the {event}",
        "survey.*.level": "level of the intervals of the {event}",
        "survey.*.mark": "number of animals marked in the {event}",
        "survey.*.detection": "chance of detection in the {event}",
        "survey.*.cv": "CV of the error of the {event}",
        "survey.*.autocorrelation": "autocorrelation of the error of the {event}",
        "survey.*.latest": "last result of the {event} before the run",
        "survey.*.every": "time between repeats of the {event} (years)",
    }

    @property
    def kind(self) -> str:
        """Say whether it is a `marking`, `collars`, a `ratio`, a `bag`, a `sample` or a `count`."""
        if self.mark is not None:
            return "marking"
        if self.collars is not None:
            return "collars"
        if self.per is not None:
            return "ratio"
        if self.hunt:
            return "bag"
        return "sample" if self.sample else "count"

    @property
    def error(self) -> float:
        """Give the standard deviation of the logarithm of its error."""
        return math.sqrt(math.log1p((self.cv or 0) ** 2))

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say how the animals are seen."""
        if self.kind == "marking":
            when = f"once in {self.every} years, " if self.every > 1 else ""
            return (
                f"{when}each animal that was marked before is seen with the chance of detection. "
                "Then a set number of unmarked animals is marked at random, or all of them if "
                "there are fewer. Marks are never lost, and change no animal's fate."
                f"{self.formulas_in_words()}"
            )
        if self.kind == "collars":
            return (
                "a set number of the animals of each column, or all if there are fewer, is taken "
                "at random from those that are in its classes after the year's ageing or are born "
                "into them. They are followed from census to census, and their survival of all "
                "causes of death is recorded. An animal that is removed is censored. Collars "
                "change no animal's fate."
            )
        if self.hunt:
            shot = f"the animals that were shot in {code(f'hunt.{self.hunt}')}"
            if self.detection is not None:
                words = f"{shot} are each reported with the chance of detection"
            else:
                words = f"{shot} are recorded" if self.cv else f"{shot} are recorded exactly"
        elif self.kind == "ratio":
            words = "the animals of each column are divided by those of the divisor"
        elif self.sample:
            words = "a multinomial sample of the animals is classified"
        else:
            words = "each animal is counted with the chance of detection"
        return f"{words}, and each column has lognormal error." if self.cv else f"{words}."

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Give the columns of its results."""
        return self.result_columns()

    def result_columns(self) -> list[Column]:
        """Give each column under the user's own name, and for collars its other results too."""
        endings = RESULTS if self.kind == "collars" else {"": self.kind != "ratio"}
        return [
            Column(
                column + ending,
                Topic.SURVEYS,
                SURVEY_RESULT,
                is_blank_at_start=True,
                has_fractions=not is_whole,
            )
            for column in self.columns
            for ending, is_whole in endings.items()
        ]

    def collaring(self, key: str, cycle: LifeCycle) -> Collaring | None:
        """Give its collars, if it has any."""
        if self.collars is None:
            return None
        return Collaring(key, self.collars, self.every, self.weights(key, cycle))

    def hidden_totals(self, key: str, cycle: LifeCycle) -> list[str]:
        """Name those of any collars."""
        collaring = self.collaring(key, cycle)
        return collaring.totals(cycle) if collaring else []

    def has_draw_byte(self) -> bool:
        """Take no byte, so that the animals' other draws are the same without it."""
        return False

    def only_observes(self) -> bool:
        """Say yes for marks and collars, which no control rule reads."""
        return self.kind in ("marking", "collars")

    def needs(self, cycle: LifeCycle) -> Need:
        """Ask for the fathers of marked animals, if there are males."""
        if self.kind == "marking" and cycle.classes.has_males:
            return Need.FATHERS
        return Need.NOTHING

    def reads(self, variables: Variables) -> list[str]:
        """Add the marks, for a marking survey, or the cohorts of collars."""
        names = super().reads(variables)
        if self.kind == "collars":
            return [*names, cohort_variable(self.columns).name]
        return [*names, MARKED.name] if self.kind == "marking" else names

    def season_of(self, cycle: LifeCycle) -> int:
        """Give its own season, or for a bag its hunt's, or for collars the last."""
        if self.kind == "collars":
            return len(cycle.classes.seasons) - 1
        if self.hunt:
            return cycle.events[f"hunt.{self.hunt}"].season_of(cycle)
        return super().season_of(cycle)

    def season_of_place(self, cycle: LifeCycle) -> int:
        """For collars, give the season in which they are put on."""
        return cycle.birthday() if self.kind == "collars" else self.season_of(cycle)

    def divisor(self, key: str, cycle: LifeCycle) -> Floats:
        """Give each class's weight in the divisor of a ratio."""
        return cycle.classes.numbers(self.per, f"{key}.per", self.season_of(cycle))

    def weights(self, key: str, cycle: LifeCycle) -> dict[str, Floats]:
        """Give each column's visibility, by class."""
        return cycle.memo.get((key, "weights"), lambda: self._weights(key, cycle), self.columns)

    def _weights(self, key: str, cycle: LifeCycle) -> dict[str, Floats]:
        season = self.season_of_place(cycle)
        return {
            name: cycle.classes.numbers(table, f"{key}.columns.{name}", season)
            for name, table in self.columns.items()
        }

    def check_season(self, key: str, cycle: LifeCycle) -> None:
        """For a bag, check its hunt instead. Collars need no season."""
        if self.kind == "marking":
            refuse_keys(key, self, ["hunt"], _NOT_FOR_MARKING)
        if self.kind == "ratio":
            refuse_keys(key, self, ["hunt"], _NOT_FOR_RATIO)
        if self.kind == "collars":
            refuse_keys(key, self, ["hunt"], _NOT_FOR_COLLARS)
            last = cycle.classes.seasons[-1]
            if self.season not in (None, last):
                raise ValueError(
                    f"{key}.season must be left out or be the last season, {last}, since collared "
                    "animals are followed from one census to the next"
                )
        elif self.hunt is None:
            super().check_season(key, cycle)
        else:
            hunts = [name_in(other) for other in cycle.events if other.startswith("hunt.")]
            check_known(f"{key}.hunt", self.hunt, hunts, "a hunt")

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Check that its keys suit its kind, and that its columns hold different animals."""
        if self.kind == "marking":
            self._check_marking(key, cycle)
            return
        of_counts = ("autocorrelation", "level")
        if self.kind == "collars":
            others = ("per", "sample", "detection", "cv", *of_counts)
            refuse_keys(key, self, others, _NOT_FOR_COLLARS)
        elif self.kind == "ratio":
            refuse_keys(key, self, ("sample", "detection", *of_counts), _NOT_FOR_RATIO)
            super().check(key, cycle)
            if not self.divisor(key, cycle).any():
                raise ValueError(f"{key}.per names no animals")
        elif self.hunt:
            reason = "cannot be given for a bag, which has its hunt's season"
            refuse_keys(key, self, ["season"], reason)
            refuse_keys(key, self, ("sample", *of_counts), "cannot be given for a bag")
        elif self.sample:
            refuse_keys(key, self, ("detection", *of_counts), "is for a count, not a sample")
        elif self.cv is None:
            refuse_keys(key, self, ["autocorrelation"], "is of the error, and so needs a cv")
        if self.detection is not None:
            _check_detection_of_count(f"{key}.detection", self.detection)
        if self.sample and len(self.columns) < 2:
            raise ValueError(f"{key}.columns needs two columns")
        if not self.columns:
            raise ValueError(f"{key}.columns needs a column, unless the survey has mark")
        for name in self.headers:
            check_known(f"{key}.headers", name, self.columns, "one of its columns")
        if self.latest and self.kind in ("ratio", "collars"):
            raise ValueError(f"{key}.latest is for a control rule, which reads no such survey")
        is_plain = all(isinstance(x, float) and x >= 0 for x in self.latest.values())
        if self.latest and not (is_plain and self.latest.keys() == self.columns.keys()):
            raise ValueError(f"{key}.latest needs a number for each of {', '.join(self.columns)}")
        numbers = self.columns, self.detection
        cycle.memo.get((key, "check of columns"), lambda: self._check_columns(key, cycle), *numbers)

    def _check_marking(self, key: str, cycle: LifeCycle) -> None:
        others = ("sample", "per", "collars", "cv", "autocorrelation", "level")
        refuse_keys(key, self, others, _NOT_FOR_MARKING)
        tables = {"columns": self.columns, "headers": self.headers, "latest": self.latest}
        for name, given in tables.items():
            if given:
                raise ValueError(f"{key}.{name} {_NOT_FOR_MARKING}")
        super().check(key, cycle)

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Warn of marking that marks nobody, or that a fit would take for a single occasion."""
        if self.kind != "marking":
            return
        surveys = {
            name: own for name, own in cycle.events_of(Survey).items() if own.kind == "marking"
        }
        if not any(any(numbers_in(own.mark)) for own in surveys.values()):
            yield f"{key} sees nobody, since no survey has a mark above 0"
        first = next(iter(surveys))
        if surveys[first].season_of(cycle) != self.season_of(cycle):
            yield (
                f"{first} and {key} are in different seasons, and marked.csv gives only the year. "
                "A fit takes them for one occasion, and is biased if animals die between them"
            )

    def _check_columns(self, key: str, cycle: LifeCycle) -> None:
        for leaf, value in dotted({f"{key}.columns": self.columns}).items():
            if self.hunt and value != 1:
                raise ValueError(
                    f"{leaf} must be 1, since a bag holds all the animals that were shot"
                )
            if self.collars and value != 1:
                raise ValueError(f"{leaf} must be 1, since it only names animals to collar")
            if value < 0 or (self.kind == "count" and value * (self.detection or 1) > 1):
                raise ValueError(f"{leaf} is {value:g}, which makes no chance of being seen")
        earlier: dict[str, Floats] = {}
        for name, weights in self.weights(key, cycle).items():
            if not weights.any():
                raise ValueError(f"{key}.columns.{name} names no animals")
            for other, theirs in earlier.items():
                if (theirs * weights).any():
                    raise ValueError(
                        f"{key}.columns: {other} and {name} overlap, and an animal can be in only "
                        "one column of a survey"
                    )
            earlier[name] = weights

    def steps(self, key: str, cycle: LifeCycle) -> list[Step]:
        """Give none for a bag, since its hunt puts a `Bag` on either side of its own step."""
        if self.mark is not None:
            detection = 1.0 if self.detection is None else self.detection
            marking = Marking(self.mark, detection, self.every)
            return [Step("marking", self.phase, self.season_of(cycle), marking, (key,))]
        if collaring := self.collaring(key, cycle):
            return collaring.steps(cycle)
        return [] if self.hunt else super().steps(key, cycle)

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call of a count, a sample or a ratio."""
        from abm.models.lifecycle.kernels.survey import (
            CountRecord,
            RatioRecord,
            SampleRecord,
            count,
            ratio,
            sample,
        )

        key = step.keys[0]
        columns, process = self.compile_columns(key, cycle, builder), process_of(key)
        if self.kind == "ratio":
            divisor = builder.add_table(cycle.classes.by_cell(self.divisor(key, cycle)))
            return [Call(ratio, RatioRecord(columns, process, divisor, self.error))]
        if self.sample:
            return [Call(sample, SampleRecord(columns, process, self.sample, self.error))]
        detection, autocorrelation = self.detection or 1.0, self.autocorrelation or 0.0
        return [Call(count, CountRecord(columns, process, detection, self.error, autocorrelation))]

    def compile_columns(self, key: str, cycle: LifeCycle, builder: Builder) -> "SurveyColumns":
        """Give the part of the record that all kinds of survey have."""
        from abm.models.lifecycle.kernels.survey import SurveyColumns

        weights = self.weights(key, cycle).values()
        rows = [builder.add_table(cycle.classes.by_cell(each)) for each in weights]
        return SurveyColumns(self.results(builder), rows[0], self.every)

    def results(self, builder: Builder) -> Span:
        """List where the results of its columns are kept."""
        return builder.add_list(builder.storage.survey_results[name] for name in self.columns)


def _check_detection_of_count(key: str, detection: object) -> None:
    if not isinstance(detection, float):
        raise ValueError(
            f"{key} must be one number for a count or a bag, whose columns name its classes. "
            "Only a survey that has mark takes a table or a formula"
        )
    if not 0 < detection <= 1:
        raise ValueError(f"{key} must be above 0 and at most 1, not {detection:g}")
