"""Work formulas out for typical animals on empty ranges, which gives the founders their ages."""

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.compiling.expressions import Check, Expression, fixed
from abm.models.lifecycle.tables.fields import Formulas
from abm.models.lifecycle.variables.base import Variable
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.scope import Scope
from abm.models.lifecycle.variables.weather_files import usual_weather

_FEW = 1e-30
"""So many animals leave a range empty, and can still be divided by."""
_MOST_VALUES, _FEWEST_DRAWS, _MOST_DRAWS = 200_000, 16, 20_000
_LARGEST_MEAN = 1e15
_AT_THE_START = {"density": _FEW, "year": 1.0, "tie": 0.0, "inbreeding": 0.0, "advantage": 0.0}
"""These kinds of variable have one value for all founders."""


class TypicalScope(Scope):
    """Every name is a number here, so every expression is fixed.

    A state or a stock has the mean of its `start`, and the weather is as usual. A `mean` gives the
    same weight to each age and sex of the animal's own tactic and labels.
    """

    def __init__(
        self, variables: Variables, builder: Builder, season: int, *, by_range: bool = False
    ) -> None:
        super().__init__(variables, builder.classes, season, by_range=by_range)
        self._builder = builder
        self._size = len(builder.classes.ranges) if by_range else builder.age.size
        self._rng = np.random.default_rng(0)

    def checked(self, value: Expression, check: Check) -> Expression:
        """Bring the value within bounds, since a typical animal need not exist."""
        return fixed(np.nan_to_num(value.values).clip(check.bounds.low, check.bounds.high))

    def kept(self, variable: Variable) -> Expression:
        """Give a founder's value."""
        variables, name, kind = self.variables, variable.name, variable.kind
        if kind == "count":
            return self._count(name)
        if kind == "stock":
            by_range = self._start(f"stocks.{name}", variables.stocks[name].start, by_range=True)
            if self._is_by_range:
                return fixed(by_range)
            return fixed(by_range[self._builder.ranges(self.season)])
        if kind == "state":
            return fixed(
                self._start(f"states.{name}", variables.states[name].start, by_range=False)
            )
        if kind == "weather":
            return fixed(usual_weather(variables.weather)[variable.of])
        if kind == "age":
            return fixed(self._builder.age)
        if kind in _AT_THE_START:
            return fixed(_AT_THE_START[kind])
        return fixed(variable.typical(self._builder))

    def total(self, function: str, value: Expression, shown_as: str) -> Expression:
        """Give the mean over the ages and sexes, or for a sum, that mean for very few animals."""
        classes = self.classes
        lines = classes.shape[2] * classes.shape[3]
        values = np.broadcast_to(value.values, self._size).reshape(-1, lines)
        means = np.resize(values.mean(axis=0), self._size)
        return fixed(_FEW * means if function == "sum" else means)

    def draw(self, function: str, arguments: list[Expression], name: str) -> Expression:
        """Give many draws for each cell, along a first axis. They are always the same."""
        draws = min(max(_MOST_VALUES // self._size, _FEWEST_DRAWS), _MOST_DRAWS) // 2
        rng, shape = self._rng, (2 * draws, self._size)
        first, *rest = (np.nan_to_num(each.values) for each in arguments)
        if function == "normal":
            scores = rng.standard_normal((draws, 1))
            return fixed(
                first + rest[0] * np.vstack([scores, -scores]) / np.sqrt(np.mean(scores**2))
            )
        first = first.clip(0, _LARGEST_MEAN)
        if function == "gamma":
            units = rng.gamma(rest[0].clip(_FEW), size=shape) + _FEW
            return fixed(first * units / units.mean(axis=0))
        if function == "poisson":
            counts, means = rng.poisson(first, shape), first
        else:
            trials, chance = np.floor(first + 0.5), rest[0].clip(0, 1)
            counts, means = rng.binomial(trials.astype(np.int64), chance, shape), trials * chance
        return fixed(counts + (means - counts).mean(axis=0))

    def _count(self, name: str) -> Expression:
        count = self.variables.counts[name]
        of = self.total("mean", self.table("", count.of), "").values
        if count.per is None:
            return fixed(_FEW * of)
        per = self.total("mean", self.table("", count.per), "").values
        return fixed(of / np.where(per > 0, per, 1 / _FEW))

    def _start(self, key: str, start: Formulas | None, *, by_range: bool) -> Floats:
        def mean() -> Floats:
            scope = TypicalScope(self.variables, self._builder, self.season, by_range=by_range)
            values = scope.table(f"{key}.start", start).values
            if values.ndim == 2:
                values = np.ascontiguousarray(values.T).mean(axis=1)
            # Rounding lets a mean that is exactly on a threshold stay there.
            return np.array([float(f"{x:.12g}") for x in np.broadcast_to(values, scope._size)])

        return self._builder.once(f"{key}.start", mean)
