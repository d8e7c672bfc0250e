"""Every model has a scenario, a calendar and a census."""

import os
import secrets
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from inspect import getattr_static
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import mesa
import numpy as np
import pandas as pd

from abm.engine.agent import Animal, traits_of
from abm.engine.arrays import Counts, Floats, Values
from abm.engine.columns import HEADROOM, Limit
from abm.engine.draws import toss_coins
from abm.engine.memory import free_memory
from abm.engine.model import ColumnModel
from abm.errors import InputError, PopulationLimitError
from abm.models.core.loading import ScenarioLike, load_scenario
from abm.models.core.state import write_model
from abm.models.core.user_code import is_users
from abm.scenario.base import Scenario
from abm.scenario.own import parameters_of
from abm.scenario.parameter import Section

S = TypeVar("S", bound=Scenario)

SAMPLED_REPLICATES = 5
"""Liabilities are sampled in this many replicates of a run."""
_ID_BYTES, _SCRATCH_BYTES = 4, 24
_AS_DEFINED: dict[type, dict[str, Any]] = {}


def with_seed(scenario: Scenario) -> Scenario:
    """Give the scenario, with a seed drawn for it if it has none."""
    if scenario.seed is None:
        return load_scenario(scenario, {"seed": secrets.randbits(40)})
    return scenario


class Model(ColumnModel, Generic[S]):
    """A model is one replicate of a scenario, and is at year 0 when constructed.

    A new species gives an `agent_type`, makes its founders in `populate`, and has a `step` that
    calls `begin_year` and then `take_census`, once each.
    """

    scenario_type: type[Scenario] = Scenario
    preset: ClassVar[str] = ""
    """The model runs this scenario when it is given none."""
    agent_type: ClassVar[type[Animal]] = Animal
    """This is the agent class. Its traits are the columns of `animals`."""
    samples_liabilities: ClassVar[bool] = True
    """This says whether a run keeps a sample of the liabilities, for its figures."""
    _unread_traits: ClassVar[tuple[str, ...]] = ()
    """Neither the life cycle nor the census depends on these traits."""
    _newer_columns: ClassVar[tuple[str, ...]] = ()
    """The census of a model that was saved by an earlier release may lack these columns."""
    _on_season: Callable[[Any, str], None] | None = None
    """This is called with the model and the season as each ends, if the scenario names seasons."""
    _unwatched = False
    """This is true if nothing but the census will be read."""
    _counts_in_arrays: ClassVar[bool] = False
    """This is true if the model has `_numbers_now`, `_columns` and `_leap`.

    While it is unwatched, its census then goes to `_counted`, in arrays with a row for each year.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        ours = [base for base in cls.__mro__ if not is_users(base)]
        if cls in ours:
            names = (name for name in dir(cls) if name[:2] != "__" or name == "__init__")
            _AS_DEFINED[cls] = {name: getattr_static(cls, name) for name in names}
        if "begin_year" in vars(cls) and not _calls(getattr_static(cls, "step"), "begin_year"):
            warnings.warn(
                f"{cls.__name__}.begin_year is never called, since this model's birthdays are not "
                "at its new year: extend turn_calendar or grow_older",
                stacklevel=3,
            )
        for name in parameters_of(cls):
            if name[0] == "_" or any(hasattr(base, name) for base in (*ours, Section)):
                raise InputError(f"a parameter cannot be named {name}, which partmig uses itself")

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        *,
        replicate: int = 0,
        rng: int | None = None,
        **overrides: Any,
    ) -> None:
        """Make the founders of one replicate, and take the census of year 0.

        `overrides` go by dotted key, and include `seed`, for which `rng` is Mesa's name. Were
        `seed` a named argument, Mesa 3.5's `batch_run` would overwrite the user's value.
        """
        seed = overrides.pop("seed", None)
        if seed is not None and rng is not None:
            raise InputError("give either seed or rng, not both")
        if seed is None:
            seed = rng
        if seed is not None:
            overrides["seed"] = seed
        settings: Any = with_seed(load_scenario(scenario, overrides, model=type(self)))
        settings, drawn = settings.drawn(replicate)
        self.memory_needed(settings, watched=not self._unwatched)
        self.step = self._step_with_founders  # Mesa wraps whatever it finds here.
        super().__init__(seed=settings.seed or 0, replicate=replicate)
        # Mesa 3.5 takes the name `scenario` for itself.
        self.settings: S = settings
        """This is the scenario as given, with this replicate's value of any key that is unknown."""
        self.parameters: S = settings.at(0)
        """This is the scenario with this year's scheduled changes in force."""
        room = free_memory() // self._bytes_each(settings, watched=not self._unwatched)
        self.limit = min(Limit(settings.max_animals, "max_animals"), Limit(room, "the free memory"))
        self.animals = self.add_species(self.agent_type, self.limit)
        """These columns hold the state of the living animals."""
        self.census: list[dict[str, Any]] = []
        """The census has a row for each year so far."""
        self.tables: dict[str, list[pd.DataFrame]] = _first_tables(drawn)
        """This holds the records other than the census, by name, each in pieces."""
        self.on_census: Callable[[Any], None] | None = None
        """This is called with the model at each census, before any later process of a subclass."""
        self.datacollector: Any = None
        self._own_collector: Any = None
        self._begin()

    @classmethod
    def _unwatched_from_start(cls, scenario: Scenario, replicate: int) -> Self:
        model = cls.__new__(cls)
        model._unwatched = True
        cls.__init__(model, scenario, replicate=replicate)
        return model

    def _start_again(self, scenario: S, replicate: int) -> bool:
        """Become another replicate of the scenario at year 0, at less cost than a new model.

        The model must be unwatched. Say no if the replicate's own values need other arrays.
        """
        settings, drawn = scenario.drawn(replicate)
        if settings is not self.settings:
            if settings.memo_of_run() is not self.settings.memo_of_run():
                return False
            self.memory_needed(settings, watched=False)
        self.replicate = replicate
        self.year = 0
        self.settings = settings
        self.parameters = settings.at(0)
        self._id_supply.last = 0
        self.census = []
        self.tables = _first_tables(drawn)
        self.on_census = None
        for population in self._populations.values():
            population.columns.remove_all()
        self._begin()
        return True

    def _begin(self) -> None:
        self.populate()
        if self._unwatched:
            self._census_only()
        self.take_census()
        if not self._unwatched:
            self._start_collector()

    @classmethod
    def bytes_per_animal(cls) -> int:
        """Give a bound on an animal's memory at the year's peak.

        It covers the columns, their room to grow, and scratch arrays.
        """
        traits = traits_of(cls.agent_type, cls.optional_traits).values()
        row = _ID_BYTES + sum(trait.dtype.itemsize for trait in traits)
        return int(HEADROOM * row) + _SCRATCH_BYTES

    @classmethod
    def _bytes_each(cls, scenario: Scenario, *, watched: bool) -> int:
        return cls.bytes_per_animal()

    @classmethod
    def memory_needed(cls, scenario: Scenario, *, watched: bool = True) -> float:
        """Give the bytes for one replicate. Refuse one that cannot fit, naming the key at fault."""
        animals, key = scenario.largest_population()
        needed = animals * cls._bytes_each(scenario, watched=watched)
        if needed > free_memory():
            raise InputError(
                f"{key} makes room for about {animals:,.0f} animals, which need "
                f"{needed / 1e9:,.1f} GB of memory; {free_memory() / 1e9:,.1f} GB are free"
            )
        return needed

    def populate(self) -> None:
        """Make the founders, ready for the census of year 0."""

    def count(self) -> dict[str, Any]:
        """Give this year's census columns."""
        return {"total": len(self.animals)}

    def begin_year(self) -> None:
        """Turn the calendar: everyone is a year older, and scheduled changes take effect."""
        self.turn_calendar()
        self.grow_older()

    def turn_calendar(self) -> None:
        """Start the next year, with its scheduled changes.

        This is the first half of `begin_year`, for a model whose birthdays fall at another time.
        """
        self.year += 1
        self.parameters = self.settings.at(self.year)

    def grow_older(self) -> None:
        """Make everyone a year older. This is the second half of `begin_year`."""
        if "age" in self.animals:
            ages = self.animals["age"]
            ages += 1

    def take_census(self) -> None:
        """Record the year. A `datacollector` that a user has set is left for them to call."""
        if self._unwatched and self._counts_in_arrays:
            self._counted.append(self._numbers_now())
        elif isinstance(counts := self.count(), Mapping):
            row = {"year": self.year, **counts}
            row.setdefault("total", len(self.animals))
            self.census.append(row)
        else:
            raise InputError(f"{type(self).__name__}.count() must return a dictionary of columns")
        if self.on_census:
            self.on_census(self)
        self.running = self.year < self.settings.years
        if self.datacollector is not None and self.datacollector is self._own_collector:
            self.datacollector.collect(self)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model to a file, between two steps. `abm.load_model` reads it."""
        write_model(self, Path(path).expanduser(), overwrite)

    def go_on(self) -> None:
        """Get ready for the next step, once a saved state has been put into this model."""
        self.parameters = self.settings.at(self.year)
        self.running = self.year < self.settings.years
        if self.datacollector is self._own_collector:
            self._start_collector()

    def _columns_a_past_may_lack(self) -> tuple[str, ...]:
        return self._newer_columns

    def drop_default_datacollector(self) -> None:
        """Stop copying the census into `datacollector`, which only `batch_run` needs."""
        if self.datacollector is self._own_collector:
            self.datacollector = None

    def sample_liabilities(self, most: int) -> Values:
        """Give the liabilities of up to `most` of the animals that choose, evenly spread."""
        if "liability" not in self.animals:
            return np.empty(0, np.float32)
        return self.animals["liability"][:: len(self.animals) // most + 1].copy()

    def _count_founders(self) -> None:
        """Count as founders any animals that were put into an empty model by hand."""
        if len(self.census) == 1 and not self.census[0]["total"] and len(self.animals):
            collector = self.datacollector
            is_collecting = collector is not None and collector is self._own_collector
            self.census.clear()
            self.take_census()
            if is_collecting:
                self._start_collector()

    def _step_with_founders(self, *arguments: Any, **options: Any) -> Any:
        self._count_founders()
        kind: Any = type(self)
        return kind.step(self, *arguments, **options)

    def _census_only(self) -> None:
        """Keep only what decides the census, since nothing else will be read from now on."""
        self._unwatched = True
        self._counted: list[Floats] = []
        self.animals.drop(self._unread_traits)

    def _numbers_now(self) -> Floats:
        """Give this year's census, as an array of one row."""
        raise NotImplementedError

    def _columns(self, numbers: Floats, years: Counts) -> dict[str, Any]:
        """Turn rows like that of `_numbers_now` into named columns."""
        raise NotImplementedError

    def _leap(self, until: int) -> bool:
        """After `_census_only`, live some years up to `until` in one compiled call, if possible."""
        return False

    def _draw_sexes(self, rows: slice) -> None:
        """Make each animal of these rows male with probability 1/2."""
        ids, sexes = self.animals["id"][rows], self.animals["sex"][rows]
        toss_coins(self._stream("sex"), ids, sexes)

    def _start_collector(self) -> None:
        self.datacollector = self._own_collector = mesa.DataCollector(
            {name: [self._latest, [name]] for name in self.census[0]}
        )
        for name, values in self.datacollector.model_vars.items():
            values += [row.get(name) for row in self.census[:-1]]
        self.datacollector.collect(self)

    def _latest(self, name: str) -> Any:
        return self.census[-1][name]


def _first_tables(drawn: dict[str, float]) -> dict[str, list[pd.DataFrame]]:
    """Give the table of the values that were drawn for a replicate, if there are any."""
    if not drawn:
        return {}
    row = np.array([list(drawn.values())])
    return {"drawn": [pd.DataFrame(row, *_labels(tuple(drawn)), copy=False)]}


@lru_cache(maxsize=8)
def _labels(keys: tuple[str, ...]) -> tuple[pd.Index, pd.Index]:
    """Label one row and these columns, which takes pandas far longer than the table itself."""
    return pd.RangeIndex(1), pd.Index(keys)


def _calls(step: Any, method: str) -> bool:
    """Say whether a `step` may call the method. The answer can be no only for partmig's own."""
    return not step.__module__.startswith("abm.models") or method in step.__code__.co_names


def is_unchanged(kind: type) -> bool:
    """Say whether a class is one of ours, with no method replaced.

    Only then is it known what the class reads.
    """
    members = _AS_DEFINED.get(kind)
    return members is not None and all(
        getattr_static(kind, name) == old for name, old in members.items()
    )


def added_columns(model: Model[Any]) -> list[str]:
    """Name the census columns of numbers that a user's class adds to those of its parent."""
    parent: Any = next(base for base in type(model).__mro__ if base in (*_AS_DEFINED, Model))
    row, usual = model.census[0], {"year", *parent.count(model)}
    if lost := usual - row.keys():
        raise InputError(
            f"{type(model).__name__}.count() leaves out the column {min(lost)}: "
            "add yours to its parent's, as in super().count() | {...}"
        )
    return [
        name
        for name, value in row.items()
        if name not in usual and isinstance(value, Real | np.bool_)
    ]


def checked_step(model: Model[Any]) -> None:
    """Live one year, and refuse a `step` that does not."""
    year = model.year + 1
    try:
        model.step()
    except PopulationLimitError as error:
        raise PopulationLimitError(f"replicate {model.replicate}, year {year}: {error}") from None
    if model._unwatched:
        return
    if model.year != year or len(model.census) != year + 1 or model.census[-1]["year"] != year:
        raise InputError(
            f"{type(model).__name__}.step() must call begin_year() and then take_census(), "
            "once each"
        )
