"""These are the events that have a rate by class, with effects and variation between years."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.events.regression import Regression
from abm.models.lifecycle.kernels.records import CAPPED_LOG, LOG, LOGIT, Rate
from abm.models.lifecycle.tables.classes import Mask
from abm.models.lifecycle.tables.fields import Table, numbers_in, table
from abm.models.lifecycle.tables.variation import is_too_wide, varying
from abm.models.lifecycle.variables.weather_files import series_on_file
from abm.scenario.parameter import parameter

_CROWDING = ("density", "last_density")
_CROWDED, _SHIFTED = 10, 1
"""A density, and an average effect, that are larger than these are probably in the wrong units."""


class RateEvent(Regression):
    """This event has a rate. A subclass defines `rate` again, to say what it is a rate of."""

    link: Literal["logit", "log"] | None = parameter(
        None, "The scale on which effects add. If absent, logit; for a Poisson mean, log."
    )
    sd: Table | None = table(None, "The rate's standard deviation between years.")
    rate: Table | None = table(None, "The chance that it happens to an animal.", 0, 1)

    def is_chance(self) -> bool:
        """Say whether the rate is a chance, and not a mean with no upper bound."""
        return True

    def applies_to(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the classes that have a rate."""
        return cycle.classes.covered(
            {} if self.rate is None else self.rate, key, self.season_of_place(cycle)
        )

    def limits_population(self, cycle: LifeCycle) -> bool:
        """Say whether it depends on density or on a count."""
        crowding = {*_CROWDING, *cycle.variables.counts}
        felt = (effect for effect in self.terms() if any(numbers_in(effect.coefficients)))
        return any(crowding.intersection(effect.names) for effect in felt)

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that a chance can vary as much as its `sd` says."""
        super().check(key, cycle)
        if self.sd is None or self.rate is None or not self.is_chance():
            return
        season = self.season_of_place(cycle)
        rates = cycle.classes.numbers(self.rate, key, season).ravel().tolist()
        sds = cycle.classes.numbers(self.sd, key, season).ravel().tolist()
        for rate, sd in zip(rates, sds, strict=True):
            if sd > 0 and rate > 0 and is_too_wide(rate, sd):
                raise ValueError(
                    f"{key}.sd is too large: a chance of {rate:g} cannot vary by {sd:g} and stay "
                    "from 0 to 1"
                )

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Also warn of effects that cannot act, or that seem to be in the wrong units."""
        yield from super().warnings(key, cycle)
        for term, levels in self.at.items():
            level = max(numbers_in(levels), default=0)
            if term in _CROWDING and level > _CROWDED:
                yield (
                    f"{key}.at.{term} is {level:,g}, but density is the animals over the range's "
                    "capacity, and so is usually near 1"
                )
        if self.rate is not None:
            yield from self._warn_of_certain_rates(key, cycle)
            yield from self._warn_of_uncentred_effects(key, cycle)

    def _warn_of_certain_rates(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        if self._link() != LOGIT:
            return
        classes, season = cycle.classes, self.season_of_place(cycle)
        certain = self.can_meet(cycle) & (classes.numbers(self.rate, key, season) == 1)
        for term, coefficients in self.effects.items():
            stuck = certain & (classes.numbers(coefficients, key, season) != 0)
            if stuck.any():
                yield (
                    f"{key}.effects.{term} cannot act on {classes.in_words(stuck)}, since a rate "
                    "of 1 cannot take effects on the logit link: use a rate below 1, or "
                    'link = "log"'
                )

    def _warn_of_uncentred_effects(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        for term, coefficients in self.effects.items():
            if term in self.at:
                continue
            mean = _mean_of(term, cycle)
            shift = max(numbers_in(coefficients), key=abs, default=0) * mean
            if abs(shift) > _SHIFTED:
                yield (
                    f"{key}.rate is the rate when {term} is 0, and its mean of {mean:.4g} moves "
                    f"that by {shift:.3g} on the link's scale: if the rate is for average "
                    f"conditions, add at.{term} = {mean:.4g}"
                )

    def compile_rate(self, key: str, rates: Floats, cycle: LifeCycle, builder: Builder) -> Rate:
        """Turn the rates by cell into a record, with the event's link, `sd` and effects."""
        season, link = self.season_of_place(cycle), self._link()
        rate = builder.add_rate(key, season, rates, link)
        if self.sd is not None:
            sds = builder.numbers(self.sd, season)
            sds *= cycle.classes.by_cell(self.applies_to(key, cycle))
            pairs, places = np.unique([rates, sds], axis=1, return_inverse=True)
            found = [varying(mean, sd, link == LOG) for mean, sd in pairs.T.tolist()]
            centres, spreads = np.transpose(found)[:, places.ravel()]
            rate = rate._replace(
                noise=builder.storage.conditions[key],
                centre=builder.add_table(centres),
                spread=builder.add_table(spreads),
            )
        return self.with_effects(rate, key, cycle, builder)

    def _link(self) -> int:
        if not self.is_chance():
            return LOG
        return CAPPED_LOG if self.link == "log" else LOGIT


def has_yearly_variation(cycle: LifeCycle) -> bool:
    """Say whether any rate varies between years."""
    return any(event.sd for event in cycle.events_of(RateEvent).values())


def _mean_of(term: str, cycle: LifeCycle) -> float:
    """Give the stated mean of a trait or of weather. For any other term, give 0."""
    variables, variable = cycle.variables, cycle.variables.find(term)
    if variable and variable.kind == "trait":
        return variables.traits[variable.of].mean
    if variable and variable.kind == "weather":
        weather = variables.weather[variable.of]
        if weather.file:
            return float(series_on_file(variables.weather)[variable.of].mean())
        return weather.mean or 0.0
    return 0.0
