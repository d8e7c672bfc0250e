"""Each model's theory provides these things to the command, the summary and the report."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.errors import InputError
from abm.scenario.base import Scenario

S = TypeVar("S", bound=Scenario)
T = TypeVar("T")
Curves = dict[str, NDArray[np.float64]]
CHOSEN_SHARE = "migrant_share:"
"""With a choice's name, this makes the outcome of the share that chose to migrate in it."""


def share(part: Any, whole: Any) -> Any:
    """Divide the part by the whole, and give NaN where there is nothing to take a share of."""
    return part / np.where(whole > 0, whole, np.nan)


class Validatable(NamedTuple):
    """This holds a scenario as raw settings, with nothing unknown and the founders as numbers."""

    settings: dict[str, Any]
    first_year: dict[str, Any]
    """These are the settings that are in force in the first year, with no schedule."""
    usual_weather: dict[str, float]
    approximations: list[str]
    """These say where the theory is not exact for an infinite population."""
    has_grids: bool = False
    """This says that the theory keeps numeric states on grids, which have a small error too."""


class Invadable(NamedTuple):
    """This holds a scenario's last year as raw settings, for an invasion analysis."""

    settings: dict[str, Any]
    usual_weather: dict[str, float]
    record: list[dict[str, float]]
    """These are the years of any weather on file."""
    limits: list[str]
    """These say what the analysis leaves out."""


class Prediction(Generic[S]):
    """This names a model's outcomes, and says what theory expects of them.

    The curves may need the run's `census`. As it stands, the class serves a model with no theory.
    """

    bags: tuple[str, ...] = ("shot",)
    """These census columns add up to the yield."""
    bag_parts: tuple[str, ...] = ()
    """These census columns, if there are any, give the bag by class."""
    migrants: tuple[str, ...] = ("migrants",)
    residents: tuple[str, ...] = ("residents",)
    """The migrant share is made from the census columns in `migrants` and `residents`."""
    choices: Mapping[str, tuple[str, str]] = MappingProxyType({})
    """For each outcome of a choice, this names the columns of its migrants and of its choosers."""
    changes: ClassVar[tuple[str, ...]] = ()
    """These census columns hold a 3 x 3 table of changes of strategy, row by row."""
    yields: ClassVar[dict[str, str]] = {"yield": ""}
    """A harvest search may maximise these outcomes. Each has anything that must be said of it."""
    sex_ratio: str = ""
    """This names the outcome of males to females, which a harvest search holds above a minimum."""
    has_msy: ClassVar[bool] = False
    has_viability: ClassVar[bool] = False
    """If true, the outcomes include the least size, the stochastic growth and the bag's spread."""
    follows_census: bool = True
    """This says whether the curves need the run's census."""
    further_table: ClassVar[str | None] = None
    """This names the model's table, if any, that gives outcomes which the census cannot."""

    def __init__(self, scenario: S, census: pd.DataFrame | None = None) -> None:
        self.curves_by_class: Curves = {}
        """Finding the curves also fills in these, which are no census columns, for the figures."""
        self._scenario, self._census = scenario, census
        self._projections: tuple[list[Curves], list[int]] = [], []
        self.seconds_allowed: float | None = None
        """If this is set, a theory that can save work keeps its curves to about so long."""

    @property
    def outcomes(self) -> list[str]:
        """Name the census columns that the summary compares."""
        return ["total"]

    @cached_property
    def curves(self) -> Curves:
        """Give the expected census columns, by year."""
        return self._curves()

    def _curves(self) -> Curves:
        return {}

    def answers(self) -> dict[str, Any]:
        """Give what `partmig theory` prints."""
        raise InputError("this model has no theory: `partmig run` simulates it")

    def msy(self) -> dict[str, Any]:
        """Give what `--msy` adds, for a model that `has_msy`."""
        raise InputError(
            f"the theory of {self._scenario.model} has no maximum sustainable yield for --msy: "
            "`partmig harvest` searches for one by simulation"
        )

    def to_validate(self) -> Validatable:
        """Give what a validation of this scenario needs."""
        raise InputError(
            f"a scenario of the model {self._scenario.model} needs no validation of its own: "
            "`partmig validate` alone checks that model"
        )

    def to_invade(self) -> Invadable:
        """Give what an invasion analysis of this scenario needs."""
        raise InputError(
            f"the model {self._scenario.model} has no invasion analysis: write the population "
            "as a life cycle, starting from `partmig init crowded-winters`"
        )

    def ages_of_first_choice(self) -> dict[str, int]:
        """By sex, give the age from which a census holds an animal's own choice of tactic."""
        return {}

    def carried(self) -> list[str]:
        """Name the columns of the individuals that are neither traits nor classes, but states."""
        return []

    def happenings(self, census: pd.DataFrame) -> list[str]:
        """Give any sentences that a report's opening adds, after those on numbers and migrants."""
        return []

    def titled(self, title: str) -> str:
        """Give a figure's title, which mentions the theory if there are curves."""
        return f"{title}: simulation and theory" if "total" in self.curves else title

    def remarks(self) -> list[str]:
        """Say what a reader should know about the run's census, with or without the theory."""
        if self._census is None or "shortfall" not in self._census:
            return []
        short = self._census["shortfall"].sum() / len(self._column("total"))
        if short < 0.05 + 1.25 * (unfilled := self._unfilled(self._census)):
            return []
        words = f"Quotas fell short by {short:,.1f} animals over the whole run, on average."
        if unfilled:
            words += f" Hunters' success explains about {unfilled:,.0f} of those."
        return [f"{words} The census column shortfall shows when."]

    def _unfilled(self, census: pd.DataFrame) -> float:
        """Give the permits of one replicate that should go unfilled, even among many animals."""
        return 0.0

    def caveats(self) -> list[str]:
        """Say why the agents of this run may rightly leave the curves."""
        return []

    def limits(self) -> list[str]:
        """Say why `answers` may mislead about this scenario."""
        return []

    def derived(self, columns: Mapping[str, Any], years: slice) -> dict[str, Any]:
        """Give the outcomes that are made from several census columns, whose last axis is the year.

        The same sums serve the agents' replicates and the theory's curves.
        """

        def total(names: tuple[str, ...]) -> Any:
            return sum(columns[name][..., years].mean(-1) for name in names)

        derived = {}
        if all(name in columns for name in self.bags):
            derived["yield"] = total(self.bags)
        if all(name in columns for name in self.migrants + self.residents):
            migrants = total(self.migrants)
            derived["migrant_share"] = share(migrants, migrants + total(self.residents))
        for name, (migrants, choosers) in self.choices.items():
            if choosers in columns:
                derived[name] = share(total((migrants,)), total((choosers,)))
        return derived

    def expected(self, years: slice) -> dict[str, Any]:
        """Give the theory's `derived` outcomes.

        As with replicates, each history's own ratios are taken before the mean.
        """
        pooled = self.derived(self.curves, years)
        projections, weights = self._projections
        if len(projections) > 1:
            by_history = {
                name: np.array([own[name] for own in projections]) for name in projections[0]
            }
            for name, values in self.derived(by_history, years).items():
                if np.ndim(values) == 1 and (known := ~np.isnan(values)).any():
                    pooled[name] = np.average(values[known], weights=np.array(weights)[known])
        return pooled

    def inputs(self) -> dict[str, float]:
        """For each outcome that is a realised rate, give the scenario's rate at its best."""
        return {}

    def further_names(self) -> list[str]:
        """Name the columns of `further_outcomes`."""
        return []

    def further_outcomes(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give a row of outcomes for each replicate in a piece of the `further_table`."""
        return pd.DataFrame()

    def further_theory(self) -> dict[str, float]:
        """Give the theory's values for the `further_outcomes`."""
        return {}

    def _by_year(self, make: Callable[[S], T]) -> list[T]:
        """Give `make(parameters)` for each year, calling it once for each set of parameters."""
        epochs = [self._scenario.at(year) for year in range(self._scenario.years + 1)]
        distinct = {id(epoch): epoch for epoch in epochs}
        made = {key: make(epoch) for key, epoch in distinct.items()}
        return [made[id(epoch)] for epoch in epochs]

    def _column(self, name: str) -> NDArray[Any]:
        """Give a census column, with a row for each replicate."""
        if self._census is None:
            raise ValueError("this model's course depends on the years that a run drew")
        return np.asarray(self._census[name]).reshape(-1, self._scenario.years + 1)

    def _history_note(self, histories: Counter[Any], what_varies: str) -> list[str]:
        if (followed := histories.total()) < self._scenario.replicates:
            return [
                f"The theory follows the {what_varies} of only the first {followed:,} replicates, "
                "so it differs from the simulated mean by the luck of the rest."
            ]
        if len(histories) > 1:
            return [f"The theory follows each replicate's own {what_varies}."]
        return []

    def _averaged(self, project: Callable[[Any], Curves], histories: Counter[Any]) -> Curves:
        """Project through each replicate's history, and give the mean over the replicates."""
        projections, weights = list(map(project, histories)), list(histories.values())
        self._projections = projections, weights
        return {
            name: np.average([curves[name] for curves in projections], 0, weights)
            for name in projections[0]
        }

    @staticmethod
    def _distinct(histories: NDArray[Any], most_years: int) -> Counter[Any]:
        """Count the replicates' different histories, as far as `most_years` of them reach."""
        counts: Counter[Any] = Counter()
        for years in histories:
            history = tuple(map(tuple, years.tolist()))
            if history not in counts and len(counts) * len(history) >= most_years:
                break
            counts[history] += 1
        return counts
