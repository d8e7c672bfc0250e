"""Work out a scenario's variables and formulas, for a population at one moment.

Inside a formula a value has the axes class, first numeric state, second numeric state and node.
It keeps a length of 1 along any that it does not depend on, which is what makes it cheap.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from analytic.theory.grid import Array
from analytic.theory.lifecycle import formulas
from analytic.theory.lifecycle.formulas import Call, Tree, tree_of
from analytic.theory.lifecycle.grids import Grid
from analytic.theory.lifecycle.nodes import Nodes
from analytic.theory.lifecycle.now import STOCK, Now
from analytic.theory.lifecycle.outcomes import Outcomes, drawn, joined
from analytic.theory.lifecycle.states import Codes, Mask, NoTheoryError, Settings, States

FEW = 1e-30
"""So many animals leave their ranges empty."""
_STRAYS = 1e-4
"""A formula may be out of bounds for this share of the animals, in the far tails of the grids."""
_BIGGEST = 1e300
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "logistic": special.expit,
}
_RELATIONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
}


class World(NamedTuple):
    """This is what a formula may know of an epoch."""

    settings: Settings
    states: States
    nodes: Nodes
    places: Codes
    """This gives the range, by season and row."""
    is_plain: bool


@dataclass(frozen=True)
class Reader:
    """Called with a name, this gives a variable of the animals on one season's ranges."""

    world: World
    now: Now
    season: int
    advantage: float = 0.0
    classes: Codes | None = None
    """If these are given, a value's first axis has only these classes."""
    is_by_range: bool = False
    """In a stock's formula, the first axis has the ranges."""
    own_grids: Mapping[str, Grid] = field(default_factory=dict)
    """Newcomers have these grids, for the states that they have been given so far."""
    is_sharp: bool = False
    """If not, a comparison gives the share of each point's width in which it holds."""
    shift: tuple[str, float] = ("", 0.0)
    """This state or trait is moved by so many of its points' widths."""
    _known: dict[str, Array] = field(default_factory=dict, init=False)

    def __call__(self, name: str) -> float | Array:
        """Give a variable, as a number or as an array that fits rows by nodes."""
        found = self._built_in(name)
        return self._by_row(self._value(name)) if found is None else found

    def table(
        self,
        key: str,
        table: object,
        among: Mask | bool = True,
        bounds: tuple[float, float] = (-_BIGGEST, _BIGGEST),
    ) -> Array:
        """Give a table of formulas by row and node. It is 0 for the rows that are not `among`."""
        with np.errstate(all="ignore"):
            values = self._by_row(self._table(table))
        return self.checked(key, np.where(np.reshape(among, (-1, 1)), values, 0), bounds)

    def checked(
        self, key: str, values: Array, bounds: tuple[float, float] = (-_BIGGEST, _BIGGEST)
    ) -> Array:
        """Bring values by row and node within bounds, unless too many animals are outside them."""
        is_outside = ~((values >= bounds[0]) & (values <= bounds[1]))
        if not is_outside.any():
            return values
        if not self.world.is_plain:
            check_strays(key, abs(self.now.numbers[:, 0]), is_outside)
        return np.asarray(np.nan_to_num(values).clip(*bounds))

    def outcomes(self, entry: float | str) -> Outcomes:
        """Give the outcomes of a number or a formula, which may hold draws."""
        with np.errstate(all="ignore"):
            found = self._outcomes(tree_of(entry) if isinstance(entry, str) else entry)
        return Outcomes(*(x.reshape((1,) * (5 - x.ndim) + x.shape) for x in found))

    def stock(self, key: str, table: object, otherwise: Array) -> Array:
        """Give a stock's expected value on each range. Those that are left out have `otherwise`."""
        with np.errstate(all="ignore"):
            values = replace(self, is_by_range=True, classes=None)._table(
                table, _by_class(otherwise)
            )
        if not (np.isfinite(values).all() or self.world.is_plain):
            raise NoTheoryError(f"{key} is not finite")
        return np.array(np.broadcast_to(values, (otherwise.size, 1, 1, 1)).ravel())

    def shifted(self, name: str, widths: float) -> "Reader":
        """Give the same reader, with a state or a trait moved along its grid."""
        return replace(self, shift=(name, widths), is_sharp=True)

    def on_grids(self, tree_or_table: object) -> list[str]:
        """Name the states and traits that some formulas read of the animal itself."""
        world = self.world
        names = formulas.names_in(tree_or_table, world.settings["variables"], within_sums=False)
        return [name for name in (*world.states.numeric, *world.nodes.felt) if name in names]

    @property
    def _places(self) -> Codes:
        """Give the range of each row."""
        return np.asarray(self.world.places[self.season])

    def _by_row(self, values: Array) -> Array:
        states = self.world.states
        values = values.reshape((1,) * (4 - values.ndim) + values.shape)
        shape = states.size // states.points, *states.grid_shape, values.shape[-1]
        return np.broadcast_to(values, shape).reshape(states.size, -1)

    def _of_rows(self, values: Any) -> Array:
        """Turn values by row, which are alike within each class, into a formula's axes."""
        by_class = np.ravel(values)[:: self.world.states.points]
        return _by_class(by_class if self.classes is None else by_class[self.classes])

    def _of_ranges(self, values: Array) -> Array:
        if self.is_by_range:
            return _by_class(values)
        return np.asarray(values[self._of_rows(self._places).astype(int)])

    def _is_named(self, name: str) -> Array:
        states = self.world.states
        if self.is_by_range:
            return _by_class(np.array(states.ranges) == name)
        return self._of_rows(states.named(name, self._places))

    def _table(self, table: object, otherwise: float | Array = 0.0) -> Array:
        if table is None:
            return np.asarray(otherwise, float)
        if not isinstance(table, Mapping):
            return self._outcomes(tree_of(table) if isinstance(table, str) else float(table)).mean()  # type: ignore[arg-type]
        values = np.asarray(otherwise, float)
        for name, inner in table.items():
            values = np.where(self._is_named(name), self._table(inner, values), values)
        return values

    def _outcomes(self, tree: Tree) -> Outcomes:
        if not isinstance(tree, Call):
            return Outcomes.certain(self._value(tree) if isinstance(tree, str) else tree)
        if tree.function in formulas.TOTALS:
            return Outcomes.certain(self._total(tree))
        arguments = [self._outcomes(argument) for argument in tree.arguments]
        if tree.function in formulas.DRAWS:
            return drawn(tree.function, *arguments, detail=self.world.states.detail)
        if tree.function in _RELATIONS:
            return self._compared(tree, *arguments)
        return joined(_FUNCTIONS[tree.function], *arguments, detail=self.world.states.detail)

    def _compared(self, tree: Call, left: Outcomes, right: Outcomes) -> Outcomes:
        def holds(a: Array, b: Array) -> Array:
            return np.where(np.isnan(a) | np.isnan(b), np.nan, _RELATIONS[tree.function](a, b))

        sharp = joined(holds, left, right, detail=self.world.states.detail)
        if self.is_sharp or sharp.size > 1 or tree.function == "==" or self.world.is_plain:
            return sharp
        gap, squares = Call("-", tree.arguments), np.zeros(1)
        for name in self.on_grids(formulas.text_of(gap)):
            high, low = (self.shifted(name, side)._outcomes(gap).values for side in (0.5, -0.5))
            squares = squares + (high - low) ** 2
        above = (0.5 + (left.values - right.values) / np.sqrt(squares)).clip(0, 1)
        share = above if tree.function.startswith(">") else 1 - above
        is_blurred = (squares > 0) & np.isfinite(squares)
        return Outcomes(np.where(is_blurred, share, sharp.values), sharp.chances)

    def _total(self, tree: Call) -> Array:
        """Give a sum or a mean over each range's animals. Typical animals are very few."""
        if self.world.is_plain:
            states, values = self.world.states, self._inside(tree)
            means = values.reshape(-1, len(states.tactics)).mean(axis=0)[states.tactic]
            return self._of_rows(FEW * means if tree.function == "sum" else means)
        return self._of_ranges(self.now.set_by_all(repr(tree), lambda: self._by_range(tree)))

    def _inside(self, tree: Call) -> Array:
        everyone = Reader(self.world, self.now, self.season)
        return everyone._by_row(everyone._outcomes(tree.arguments[0]).mean())

    def _by_range(self, tree: Call) -> Array:
        states = self.world.states
        values = self.checked(f"what is inside {tree.function}()", self._inside(tree))
        sums = states.sum_by(self._places, self.now.sum(values), len(states.ranges))
        if tree.function == "sum":
            return sums
        numbers = states.sum_by(self._places, self.now.sum(1), len(states.ranges))
        return sums / np.where(numbers > 0, numbers, np.inf)

    def _value(self, name: str) -> Array:
        if name not in self._known:
            with np.errstate(all="ignore"):
                self._known[name] = self._found(name)
        return self._known[name]

    def _found(self, name: str) -> Array:
        settings, states, now = self.world.settings, self.world.states, self.now
        if name in now.shared:
            return self._of_ranges(now.shared[name])
        if (found := self._built_in(name)) is not None:
            return self._of_rows(found) if np.ndim(found) == 2 else np.asarray(found, float)
        if name in settings["variables"]:
            return self._table(settings["variables"][name])
        if states.has_name(name):
            return self._is_named(name)
        if name in settings["states"]:
            return self._state(name, self.own_grids.get(name) or now.grids.get(name))
        if name in settings["stocks"]:
            if not self.world.is_plain:
                return self._of_ranges(now.past[STOCK + name])
            start, nothing = settings["stocks"][name].get("start"), np.zeros(len(states.ranges))
            return self._of_ranges(self.stock(name, start, nothing))
        if (genes := self._genes(name)) is not None:
            return genes
        if name == "age":
            return self._of_rows(states.age)
        if name == "year":
            year = settings["years"] if now.year is None else now.year
            return np.asarray(1 if self.world.is_plain else year, float)
        return self._mothers(name.removeprefix("mother_"))

    def _state(self, name: str, grid: Grid | None) -> Array:
        if grid is None:  # A typical animal has the mean. Rounding keeps that on any threshold.
            means = self._table(self.world.settings["states"][name].get("start"))
            return np.reshape([float(f"{x:.11g}") for x in means.flat], means.shape)
        values = grid.points + self.shift[1] * grid.widths if self.shift[0] == name else grid.points
        is_first = self.world.states.numeric[0] == name
        return values.reshape((1, -1, 1, 1) if is_first else (1, 1, -1, 1))

    def _genes(self, name: str) -> Array | None:
        states = self.world.states
        for locus, own in self.world.settings["loci"].items():
            names = [locus, f"{locus}_heterozygous", f"{locus}_homozygous"]
            if name in names and self.world.is_plain:
                share = own["frequency"]
                means = 2 * share, 2 * share * (1 - share), share**2
                return np.asarray(own["count"] * means[names.index(name)])
            if name in names:
                copies = states.of["copies"]
                return self._of_rows(copies if name == locus else copies == names.index(name))
        return None

    def _mothers(self, name: str) -> Array:
        """Give a newborn's mother's state, which it carries until it has been given its own."""
        states = self.world.states
        if name in states.numeric:
            return self._state(name, self.now.grids[name])
        for state, labels in states.labels.items():
            if name in labels:
                return self._of_rows(states.of[f"mother's {state}"] == labels.index(name))
        raise NoTheoryError(f"it does not know the variable {name}")

    def _built_in(self, name: str) -> float | Array | None:
        """Give a variable that needs no formula, as a number, by node, or as a column by row."""
        settings, states, nodes, _, is_plain = self.world
        now = self.now
        if name == "advantage":
            return self.advantage
        if name in now.shared:
            return now.shared[name][self._places, None]
        if name in settings["traits"]:
            if is_plain:
                return float(settings["traits"][name]["mean"])
            shift = self.shift[1] * nodes.width(settings, name) if self.shift[0] == name else 0
            return nodes.values(settings, name) + shift
        if name == "inbreeding":  # A check may give all animals one value, as if it were weather.
            return 0.0 if is_plain else now.weather.get(name, 0.0)
        if name in now.weather:
            return now.weather[name]
        if name == "last_density":
            return 0.0 if is_plain else now.past[name][states.of["last_tactic"], None]
        if name == "last_young":
            return states.of["last_young"][:, None].astype(float)
        kind, _, tactic = name.partition("_")
        if kind not in states.remembered or tactic not in states.tactics:
            return None
        own = states.tactics.index(tactic)
        if is_plain:
            return np.asarray(states.tactic == own, float)[:, None]
        code = states.remembered[kind].index(own) + 1
        return np.asarray(states.of[kind] == code, float)[:, None]


def check_strays(key: str, animals: Array, is_outside: Mask) -> None:
    """Raise `NoTheoryError` unless a formula is out of bounds for hardly any animals."""
    if (animals * is_outside).sum() > _STRAYS * animals.sum():
        raise NoTheoryError(f"{key} is out of its bounds, or is not finite, for some animals")


def _by_class(values: Any) -> Array:
    return np.asarray(values, float).reshape(-1, 1, 1, 1)
