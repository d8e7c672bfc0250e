"""Animals carry numeric states, which makes the projection an integral projection model.

A formula's outcomes for each class and point of the grids give the kernel of one change.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle import formulas
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Step
from analytic.theory.lifecycle.formulas import Call
from analytic.theory.lifecycle.grids import Grid, laid_over
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.outcomes import Outcomes, mixed, normal_points
from analytic.theory.lifecycle.reading import Reader, check_strays
from analytic.theory.lifecycle.states import Codes, Mask, NoTheoryError, Settings, States

_MOST_CUTS = 6
_SHIFTS, _FEW_SHIFTS = 41, 5
_RUNAWAY = 1e100
_LARGEST_KERNEL = 30_000_000
_LEAST_SAY = 0.1
"""However rare a tactic is, it has this much say in where a grid's points lie."""


class _Part(NamedTuple):
    """One entry of a table gives these classes their new values."""

    entry: float | str | None
    """This is `None` for those that keep their values."""
    members: list[Codes]
    """The classes are in groups for which the entry cannot differ."""


class Carrying:
    """This gives the numeric states of a population, or of its newcomers, new values."""

    def __init__(self, epoch: Epoch) -> None:
        self._epoch, self._states, self._settings = epoch, epoch.states, epoch.settings
        self._parts: dict[tuple[str, int], list[_Part]] = {}

    def change(self, now: Now, season: int, key: str, name: str, table: object) -> None:
        """Give a state the values of a table. Those that it leaves out keep theirs."""
        reader = replace(self._epoch.variables(now, season), is_sharp=True)
        parts = self._parts_of(key, table, season, np.ones(self._states.size, bool), None)
        outcomes = [self._outcomes(reader, name, part) for part in parts]
        pairs = list(self._with_animals(key, parts, outcomes, now.numbers))
        grid = self._grid(now, name, pairs)
        now.take(self._step(name, parts, outcomes, grid))
        now.grids[name] = grid

    def welcome(
        self, now: Now, season: int, old: Array, new: Array, source: str
    ) -> tuple[Array, list[Step], list[Step]]:
        """Give the `new` animals each state's `start` or `newborn`, and add them to the `old`.

        With the sum come the steps that each of the two has taken, onto the grids that they share.
        """
        states = self._states
        among = states.age == 0 if source == "newborn" else np.ones(states.size, bool)
        grids: dict[str, Grid] = {}
        of_old, of_new = [], []
        for name in self._order_at_birth if source == "newborn" else states.numeric:
            key, table = f"states.{name}.{source}", self._settings["states"][name].get(source)
            reader = replace(
                self._epoch.variables(now, season), is_sharp=True, own_grids=dict(grids)
            )
            parts = self._parts_of(key, table, season, among, 0.0)
            outcomes = [self._outcomes(reader, name, part) for part in parts]
            kept, as_they_are = _everyone(states), [_points_of(name, now.grids[name], states)]
            pairs = [
                *self._with_animals(key, parts, outcomes, new),
                *self._with_animals(key, kept, as_they_are, old),
            ]
            grids[name] = self._grid(now, name, pairs)
            of_old.append(self._step(name, kept, as_they_are, grids[name]))
            of_new.append(self._step(name, parts, outcomes, grids[name]))
            old, new = of_old[-1].forward(old), of_new[-1].forward(new)
        now.grids |= grids
        return old + new, of_old, of_new

    def onto(self, numbers: Array, old: Mapping[str, Grid], new: Mapping[str, Grid]) -> Array:
        """Move numbers from some grids to others."""
        for name in self._states.numeric:
            if new[name] is not old[name]:
                points = [_points_of(name, old[name], self._states)]
                numbers = self._step(name, _everyone(self._states), points, new[name]).forward(
                    numbers
                )
        return numbers

    def _parts_of(
        self, key: str, table: object, season: int, among: Mask, otherwise: float | None
    ) -> list[_Part]:
        if (key, season) not in self._parts:
            states, places = self._states, self._epoch.places[season]
            entries = [(entry, rows & among) for _, entry, rows in states.leaves(table, places)]
            left_out = among & ~np.any([np.zeros_like(among), *(x for _, x in entries)], axis=0)
            self._parts[key, season] = [
                _Part(entry, self._alike(entry, np.flatnonzero(rows[:: states.points]), places))
                for entry, rows in [*entries, (otherwise, left_out)]
                if rows.any()
            ]
        return self._parts[key, season]

    def _alike(self, entry: float | str | None, classes: Codes, places: Codes) -> list[Codes]:
        """Group the classes by all that an entry reads of them."""
        states, named = self._states, self._settings["variables"]
        marks: list[Any] = [np.zeros(states.size)]
        for name in formulas.names_in(entry, named, within_sums=False):
            if name in named:
                marks += [rows for _, _, rows in states.leaves(named[name], places)]
            elif name in ("density", *self._settings["counts"], *self._settings["stocks"]):
                marks.append(places)
            elif name not in (
                *states.numeric,
                *self._settings["traits"],
                *self._settings["weather"],
            ):
                marks += states.marks_of(name, places)
        if formulas.functions_in(entry, named) & set(formulas.TOTALS):
            marks.append(places)
        table = np.array([mark[:: states.points][classes] for mark in marks], float)
        groups = np.unique(table, axis=1, return_inverse=True)[1].ravel()
        return [classes[groups == group] for group in range(groups.max() + 1)]

    def _outcomes(self, reader: Reader, name: str, part: _Part) -> Outcomes:
        if part.entry is None:
            return _points_of(name, reader.now.grids[name], self._states)
        firsts = np.array([members[0] for members in part.members])
        reader = replace(reader, classes=firsts)
        outcomes = reader.outcomes(part.entry)
        for trait in (x for x in reader.on_grids(part.entry) if x in self._settings["traits"]):
            # A node stands for a spread of the trait, which the outcomes' own spread may not cover.
            low, high = (reader.shifted(trait, x).outcomes(part.entry).mean() for x in (-0.5, 0.5))
            if (abs(high - low) / 2 > outcomes.sd()).any():
                scores, chances = normal_points(_FEW_SHIFTS if outcomes.size > 1 else _SHIFTS)
                shifted = [reader.shifted(trait, x / 2).outcomes(part.entry) for x in scores]
                return mixed(shifted, chances, self._states.detail)
        return outcomes

    def _with_animals(
        self, key: str, parts: Sequence[_Part], outcomes: Sequence[Outcomes], numbers: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Give all the new values, and how many animals get each."""
        states = self._states
        animals = abs(numbers[:, 0]).reshape(-1, *states.grid_shape, numbers.shape[-1])
        tactics = states.tactic[:: states.points]
        totals = np.bincount(tactics, animals.sum(axis=(1, 2, 3)))
        say = np.maximum(totals, _LEAST_SAY * totals.sum()) / np.where(totals > 0, totals, np.inf)
        animals = animals * say[tactics, None, None, None]
        for part, (values, chances) in zip(parts, outcomes, strict=True):
            by_group = np.array([animals[members].sum(axis=0) for members in part.members])
            shape = np.broadcast_shapes(values.shape, chances.shape)
            unread = tuple(axis for axis in range(4) if shape[axis] == 1)
            each = by_group.sum(axis=unread, keepdims=True)[..., None] * np.broadcast_to(
                chances, shape
            )
            values = np.broadcast_to(values, shape)
            if not (is_finite := np.isfinite(values)).all():
                check_strays(key, each, ~is_finite)
                values, each = values[is_finite], each[is_finite]
            yield values.ravel(), each.ravel()

    def _grid(self, now: Now, name: str, pairs: list[tuple[Array, Array]]) -> Grid:
        """Lay a grid over the new values, unless the grids are to stay as they were last year."""
        key = f"{now.event}: {name}"
        if not (now.keeps_grids and key in now.laid):
            values, animals = map(np.concatenate, zip(*pairs, strict=True))
            if abs(values).max(initial=0) > _RUNAWAY:
                raise NoTheoryError(f"{name} grows without limit in some animals")
            size, is_smooth = now.grids[name].points.size, name in self._smooth
            now.laid[key] = laid_over(values, animals, size, self._cuts[name], is_smooth=is_smooth)
        return now.laid[key]

    def _step(
        self, name: str, parts: Sequence[_Part], outcomes: Sequence[Outcomes], grid: Grid
    ) -> Step:
        states, is_second = self._states, self._states.numeric[0] != name
        kernels: list[tuple[Codes, Array]] = []
        for part, (values, chances) in zip(parts, outcomes, strict=True):
            if values.size // values.shape[-1] * grid.points.size > _LARGEST_KERNEL:
                raise NoTheoryError(f"the change of {name} depends on too many states and traits")
            finite = values if np.isfinite(values).all() else np.nan_to_num(values)
            shares = grid.shares(Outcomes(finite, chances))
            shares = np.moveaxis(shares, 2 if is_second else 1, 3)
            members = part.members if len(shares) > 1 else [np.concatenate(part.members)]
            kernels += zip(members, shares, strict=True)

        def through(numbers: Array, *, is_backward: bool) -> Array:
            shape = -1, *states.grid_shape, *numbers.shape[1:]
            source, moved = numbers.reshape(shape), np.zeros(numbers.shape)
            target = moved.reshape(shape)
            if is_second:
                source, target = source.swapaxes(1, 2), target.swapaxes(1, 2)
            for classes, kernel in kernels:
                own = kernel.swapaxes(2, 3) if is_backward else kernel
                target[classes] = _times(source[classes], own)
            return moved

        def backward(values: Array) -> Array:
            values = np.broadcast_to(values, (states.size, self._epoch.nodes.size))
            return through(values[:, None], is_backward=True)[:, 0]

        return Step(lambda numbers: through(numbers, is_backward=False), backward)

    @cached_property
    def _order_at_birth(self) -> list[str]:
        return order_at_birth(self._settings, self._states.numeric)

    @cached_property
    def _smooth(self) -> set[str]:
        """Name the states that have a continuous distribution."""
        settings, named = self._settings, self._settings["variables"]
        found = set(settings["traits"])
        for name in 2 * self._states.numeric:  # A state may be smooth because a later one is.
            tables = dict(settings["states"][name])
            tables |= {
                f"to {key}": x["to"] for key, x in settings["change"].items() if x["of"] == name
            }
            read = formulas.names_in(tables, named, within_sums=False)
            draws = formulas.functions_in(tables, named, within_sums=False) & {"normal", "gamma"}
            if draws or found & {each.removeprefix("mother_") for each in read}:
                found.add(name)
        return found

    @cached_property
    def _cuts(self) -> dict[str, list[float]]:
        """Give the numbers that each state is compared with, in any formula."""
        named = self._settings["variables"]
        cuts: dict[str, set[float]] = {name: set() for name in self._states.numeric}
        for part in formulas.parts_of(formulas.formulas_of(self._settings), named):
            if isinstance(part, Call) and part.function in formulas.COMPARISONS:
                for one, other in (part.arguments, part.arguments[::-1]):
                    if isinstance(one, str) and (name := one.removeprefix("mother_")) in cuts:
                        table = named.get(other) if isinstance(other, str) else other
                        cuts[name] |= {x for x in formulas.entries_of(table) if type(x) is float}
        most = min(_MOST_CUTS, self._states.grid_shape[0] // 12)
        return {name: sorted(own)[:most] for name, own in cuts.items()}


def order_at_birth(settings: Settings, numeric: Sequence[str]) -> list[str]:
    """Order the states so that each `newborn` can read its mother's values and its own."""
    sorter = TopologicalSorter[str]({name: [] for name in numeric})
    for name in numeric:
        newborn = settings["states"][name].get("newborn")
        read = formulas.names_in(newborn, settings["variables"], within_sums=False)
        for other in (each for each in numeric if each != name):
            if other in read:
                sorter.add(name, other)
            if f"mother_{other}" in read:
                sorter.add(other, name)
    try:
        return list(sorter.static_order())
    except CycleError:
        raise NoTheoryError("the newborn's states each need their mother's other state") from None


def _everyone(states: States) -> list[_Part]:
    return [_Part(None, [np.arange(states.size // states.points)])]


def _points_of(name: str, grid: Grid, states: States) -> Outcomes:
    """Give the outcomes of animals that keep their values."""
    shape = (1, -1, 1, 1, 1) if states.numeric[0] == name else (1, 1, -1, 1, 1)
    return Outcomes(grid.points.reshape(shape), np.ones((1, 1, 1, 1, 1)))


def _times(numbers: Array, kernel: Array) -> Array:
    """Multiply numbers by a kernel, in as few and as large products of matrices as can be.

    The numbers have the axes class, point, other state, moment and node. The kernel has the axes
    other state, node, old point and new point, and a length of 1 where it does not depend on one.
    """
    if kernel.shape[2] == 1:
        numbers = numbers.sum(axis=1, keepdims=True)
    if kernel.shape[:2] == (1, 1) and numbers[0, 0].size > 1:
        product = kernel[0, 0].T @ numbers.reshape(*numbers.shape[:2], -1)
        return np.asarray(product.reshape(len(numbers), -1, *numbers.shape[2:]))
    stacked = [axis for axis, size in zip((2, 4), kernel.shape, strict=False) if size > 1]
    order = [*stacked, *(axis for axis in (0, 2, 3, 4) if axis not in stacked), 1]
    arranged = numbers.transpose(order)
    matrices = kernel.reshape(-1, *kernel.shape[2:])
    product = arranged.reshape(len(matrices), -1, arranged.shape[-1]) @ matrices
    return np.asarray(product.reshape(*arranged.shape[:-1], -1).transpose(np.argsort(order)))
