"""These are the events that have a rate by class, with effects and variation between years."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.compiling.expressions import CHANCE, MEAN, Expression, apply, fixed, where
from abm.models.lifecycle.compiling.stages import work_out
from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.events.regression import Regression, linked
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.records import CAPPED_LOG, LOG, LOGIT, Rate
from abm.models.lifecycle.tables.classes import Mask
from abm.models.lifecycle.tables.fields import (
    ASSUMED,
    FormulaTable,
    Table,
    formulas,
    formulas_in,
    has_formula,
    numbers_in,
    refuse_keys,
    table,
    with_stand_ins,
)
from abm.models.lifecycle.tables.variation import is_too_wide, varying
from abm.models.lifecycle.variables.scope import Scope
from abm.models.lifecycle.variables.typical import TypicalScope
from abm.models.lifecycle.variables.weather import Noise
from abm.models.lifecycle.variables.weather_files import series_on_file
from abm.scenario.parameter import number, parameter

_CROWDING = ("density", "last_density")
_CROWDED, _SHIFTED = 10, 1
"""A density, and an average effect, that are larger than these are probably in the wrong units."""
_FARTHEST_SCORE = 10


class RateEvent(Regression):
    """This event has a rate. A subclass defines `rate` again, to say what it is a rate of."""

    link: Literal["logit", "log"] | None = parameter(
        None, "The scale on which effects add. If absent, logit; for a Poisson mean, log."
    )
    sd: Table | None = table(None, "The rate's standard deviation between years.")
    autocorrelation: float | None = number(
        None,
        "The correlation with the year before, of the normal scores behind sd. If absent, 0.",
        -1,
        1,
        ASSUMED,
    )
    latest: float | None = number(
        None,
        "That normal score in the year before the run. If absent, it is drawn.",
        -_FARTHEST_SCORE,
        _FARTHEST_SCORE,
        ASSUMED,
    )
    rate: FormulaTable | None = formulas(None, "The chance that it happens to an animal.", 0, 1)

    rate_if_left_out: ClassVar[float] = 0.0

    def is_chance(self) -> bool:
        """Say whether the rate is a chance, and not a mean with no upper bound."""
        return True

    def applies_to(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the classes that have a rate."""
        return cycle.classes.covered(
            {} if self.rate is None else self.rate, key, self.season_of_place(cycle)
        )

    def noise(self) -> Noise:
        """Give the source of the normal scores behind its `sd`."""
        return Noise(self.autocorrelation or 0.0, self.latest)

    def dependence(self) -> str:
        """Also say how its rate drifts."""
        words = super().dependence()
        if self.autocorrelation is not None:
            words += " Its rate drifts: the normal score behind its variation is autocorrelated."
        if self.latest is not None:
            words += " That score is given for the year before the run."
        return words

    def limits_population(self, cycle: LifeCycle) -> bool:
        """Say whether it depends on density, on a count, or on a formula or state that may."""
        if self.formulas() or not self.has_only_terms(cycle):
            return True
        crowding = {*_CROWDING, *cycle.variables.counts}
        felt = (effect for effect in self.terms() if any(numbers_in(effect.coefficients)))
        return any(crowding.intersection(effect.names) for effect in felt)

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that a chance can vary as much as its `sd` says."""
        super().check(key, cycle)
        if self.sd is None:
            refuse_keys(key, self, ["autocorrelation"], "is of the variation, and so needs an sd")
        if self.autocorrelation is None:
            refuse_keys(
                key, self, ["latest"], "is of a drifting rate, and so needs autocorrelation"
            )
        if self.sd is None or self.rate is None:
            return
        stated = self.stated(key, cycle, cycle.scope(self.season_of_place(cycle)))
        if not stated.is_fixed:
            raise ValueError(
                f"{key}.sd needs a rate that is the same in every year, and this one is a formula: "
                "to make it vary, give it an effect of a weather variable"
            )
        if not self.is_chance():
            return
        for rate, sd in self._rates_and_sds(key, stated, cycle):
            if sd > 0 and rate > 0 and is_too_wide(rate, sd):
                raise ValueError(
                    f"{key}.sd is too large: a chance of {rate:g} cannot vary by {sd:g} and stay "
                    "from 0 to 1"
                )

    def beyond_foresight(self, key: str, cycle: LifeCycle) -> str | None:
        """Also name a formula that is not worked out before the run."""
        scope = cycle.scope(self.season_of_place(cycle))
        if formulas_in("", self.rate) and not self.stated(key, cycle, scope).is_fixed:
            return f"the formula of {key}.rate"
        return super().beyond_foresight(key, cycle)

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Also warn of effects that cannot act, or that seem to be in the wrong units."""
        yield from super().warnings(key, cycle)
        if self.autocorrelation and not any(numbers_in(self.sd)):
            yield f"{key}.autocorrelation has no effect, since its sd is 0"
        if self.latest and not self.autocorrelation:
            yield f"{key}.latest has no effect, since its autocorrelation is 0"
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
        certain = (
            self.can_meet(cycle) & self.applies_to(key, cycle) & (self.rough_rates(cycle) == 1)
        )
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

    def rough_rates(self, cycle: LifeCycle) -> Floats:
        """Give each class its rate, or a half if that is a formula."""
        season = self.season_of_place(cycle)
        return cycle.classes.numbers(with_stand_ins(self.rate), "", season, self.rate_if_left_out)

    def stated(self, key: str, cycle: LifeCycle, scope: Scope) -> Expression:
        """Give the rate before any effect."""
        met = cycle.memo.get((key, "cells met"), lambda: self.cells_met(key, cycle))
        if not has_formula(self.rate):
            return cycle.memo.get((key, "rates"), lambda: self._numbers(met, cycle), self.rate)
        bounds = CHANCE if self.is_chance() else MEAN
        return scope.table(f"{key}.rate", self.rate, self.rate_if_left_out, bounds, met)

    def _numbers(self, met: Mask, cycle: LifeCycle) -> Expression:
        """Give a rate that has no formula, which is many times quicker than through a `Scope`."""
        rates = cycle.classes.by_cell(self.rough_rates(cycle))
        return fixed(np.where(met, rates, self.rate_if_left_out))

    def compile_rate(self, key: str, cycle: LifeCycle, builder: Builder) -> Rate:
        """Turn the rate into a record, with the event's link, `sd` and effects."""
        scope = cycle.scope(self.season_of_place(cycle))
        stated = self.stated(key, cycle, scope)
        if not (stated.is_fixed and self.has_only_terms(cycle)):
            return self._compile_formula(key, stated, scope, cycle, builder)
        rate = builder.add_rate(key, scope.season, stated.values, self._link())
        if self.sd is not None:
            centres, spreads = self._variation(key, stated, cycle)
            rate = rate._replace(
                noise=builder.storage.conditions[key],
                centre=builder.add_table(centres),
                spread=builder.add_table(spreads),
            )
        return self.with_effects(rate, key, cycle, builder)

    def _compile_formula(
        self, key: str, stated: Expression, scope: Scope, cycle: LifeCycle, builder: Builder
    ) -> Rate:
        """Have a formula give the whole rate. The record's own table is for typical animals."""
        link, typical = self._link(), TypicalScope(cycle.variables, builder, scope.season)
        usual = linked(self.stated(key, cycle, typical), self.score(key, cycle, typical), link)
        if self.sd is not None:
            centres, spreads = self._variation(key, stated, cycle)
            noise = Expression(op.CONDITION, row=key) * spreads + centres
            stated = where(
                spreads > 0, apply(op.EXP if link == LOG else op.LOGISTIC, noise), stated
            )
        value = linked(stated, self.score(key, cycle, scope), link)
        rate = builder.add_rate(key, scope.season, usual.values, link)
        return rate._replace(formula=work_out(value, scope.season, builder))

    def _variation(self, key: str, stated: Expression, cycle: LifeCycle) -> Floats:
        """Give each cell's centre and spread on the link's scale, as the `sd` makes them."""
        pairs, is_unbounded = self._rates_and_sds(key, stated, cycle), self._link() == LOG
        return np.array([varying(rate, sd, is_unbounded) for rate, sd in pairs]).T

    def _rates_and_sds(
        self, key: str, stated: Expression, cycle: LifeCycle
    ) -> Iterator[tuple[float, float]]:
        """Give each cell's rate, and its standard deviation between years."""
        classes, season = cycle.classes, self.season_of_place(cycle)

        def by_cell() -> Floats:
            sds = classes.numbers(self.sd, key, season) * self.applies_to(key, cycle)
            return classes.by_cell(sds)

        sds = cycle.memo.get((key, "sds"), by_cell, self.sd)
        return zip(np.full(sds.size, stated.values).tolist(), sds.tolist(), strict=True)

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
