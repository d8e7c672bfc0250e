"""These are the steps that every year has, or that the variables need, and no scenario lists."""

from dataclasses import dataclass
from typing import Any

from abm.models.lifecycle.compiling.builder import Builder, Call, Moment, process_of
from abm.models.lifecycle.events.assigning import calls_at
from abm.models.lifecycle.events.base import Action, LifeCycle, Step
from abm.models.lifecycle.kernels.records import AGEING, MOVING, Foreseen, Span

_STREAMS_OF_A_TRAIT = 4
"""Each redrawing's streams lie so far from the last's, so that the parts of a trait never meet."""


@dataclass(frozen=True)
class NewWeather(Action):
    """The year's weather is drawn."""

    is_first: bool = False

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give no call if there is no weather."""
        from abm.models.lifecycle.kernels.weather import WeatherYear, draw_weather

        if not builder.climates:
            return []
        return [Call(draw_weather, WeatherYear(self.is_first))]


class NewYear(Action):
    """The year's totals are cleared, and the animals' variables are renewed."""

    label = "just after the census"

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give a call for each of those that the scenario needs."""
        from abm.models.lifecycle.kernels.census import CensusTime, clear_totals
        from abm.models.lifecycle.kernels.traits import draw_yearly_effects

        calls = [Call(clear_totals, CensusTime(step.season))]
        if builder.traits:
            calls.append(Call(draw_yearly_effects, Span(0, len(builder.traits))))
        return calls + Updating(Moment.YEAR_START).compile(step, cycle, builder)


class Ageing(Action):
    """Every animal becomes a year older."""

    label = "a year older"

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call."""
        from abm.models.lifecycle.kernels.ageing import Birthday, grow_older

        return [Call(grow_older, Birthday(step.season), (Foreseen(AGEING, step.season),))]


class Moving(Action):
    """The animals go to their tactics' ranges, where density and the counts are measured."""

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call."""
        from abm.models.lifecycle.kernels.density import Arrival, arrive

        return [Call(arrive, Arrival(step.season), (Foreseen(MOVING, step.season),))]


@dataclass(frozen=True)
class Updating(Action):
    """The animals' variables that are updated at one moment are given their values."""

    moment: Moment

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give no call if there are none."""
        return calls_at(self.moment, step.season, cycle, builder)


@dataclass(frozen=True)
class TwinRedrawing(Action):
    """In the homogeneous twin, the lasting parts of the traits are drawn anew."""

    place_in_year: int

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the calls, whose draws go by its place in the year."""
        return redrawing_calls(_STREAMS_OF_A_TRAIT * self.place_in_year, builder)


def redrawing_calls(offset: int, builder: Builder) -> list[Call]:
    """Draw the lasting parts of the traits anew, and the alleles. The offset picks the draws."""
    from abm.models.lifecycle.kernels.traits import Redrawing, redraw

    calls = [Call(redraw, Redrawing(offset))]
    for kernel, record, _ in builder.calls[Moment.REDRAWING]:
        loci: Any = record
        calls.append(Call(kernel, loci._replace(process=process_of(f"{loci.process} {offset}"))))
    return calls


class Census(Action):
    """The animals are counted."""

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the variables' calls and its own. It comes just before the first season."""
        from abm.models.lifecycle.kernels.census import CensusTime, take_census

        return [*builder.calls[Moment.CENSUS], Call(take_census, CensusTime(0))]
