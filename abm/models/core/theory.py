"""What each model's theory provides to the command, the summary and the report."""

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
    """NaN where there is nothing to take a share of."""
    return part / np.where(whole > 0, whole, np.nan)


class Validatable(NamedTuple):
    """A scenario as raw settings in which nothing is unknown, and the founders are numbers."""

    settings: dict[str, Any]
    first_year: dict[str, Any]
    """These are the settings that are in force in the first year, with no schedule."""
    usual_weather: dict[str, float]
    approximations: list[str]
    """These say where the theory is not exact for an infinite population."""


class Prediction(Generic[S]):
    """A model's outcomes, and what theory expects of them. Curves may need the run's `census`.

    As it stands it serves a model with no theory.
    """

    bags: tuple[str, ...] = ("shot",)
    """The census columns that add up to the yield."""
    bag_parts: tuple[str, ...] = ()
    """Any that give the bag by class."""
    migrants: tuple[str, ...] = ("migrants",)
    residents: tuple[str, ...] = ("residents",)
    """Those that the migrant share is made from."""
    choices: Mapping[str, tuple[str, str]] = MappingProxyType({})
    """For each outcome of a choice, this names the columns of its migrants and of its choosers."""
    changes: ClassVar[tuple[str, ...]] = ()
    """Those of a 3 x 3 table of changes of strategy, row by row."""
    yields: ClassVar[dict[str, str]] = {"yield": ""}
    """What a harvest search may maximise, each with anything that must be said of it."""
    sex_ratio: str = ""
    """The outcome of males to females, which a harvest search holds above a least value."""
    has_msy: ClassVar[bool] = False
    has_viability: ClassVar[bool] = False
    """Whether its outcomes include the least size, the stochastic growth and the bag's spread."""
    follows_census: bool = True
    """Whether the curves need the run's census."""
    further_table: ClassVar[str | None] = None
    """The model's table, if any, that gives outcomes which the census cannot."""

    def __init__(self, scenario: S, census: pd.DataFrame | None = None) -> None:
        self._scenario, self._census = scenario, census
        self._projections: tuple[list[Curves], list[int]] = [], []

    @property
    def outcomes(self) -> list[str]:
        """The census columns that the summary compares."""
        return ["total"]

    @cached_property
    def curves(self) -> Curves:
        """Expected census columns, by year."""
        return self._curves()

    def _curves(self) -> Curves:
        return {}

    def answers(self) -> dict[str, Any]:
        """What `partmig theory` prints."""
        raise InputError("this model has no theory: `partmig run` simulates it")

    def msy(self) -> dict[str, Any]:
        """What `--msy` adds, where `has_msy`."""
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

    def ages_of_first_choice(self) -> dict[str, int]:
        """By sex, give the age from which a census holds an animal's own choice of tactic."""
        return {}

    def titled(self, title: str) -> str:
        """The title of a figure that has the curves, if there are any."""
        return f"{title}: simulation and theory" if "total" in self.curves else title

    def remarks(self) -> list[str]:
        """What to know about the run's census, with or without the theory."""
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
        """Why the agents of this run may rightly leave the curves."""
        return []

    def limits(self) -> list[str]:
        """Why `answers` may mislead about this scenario."""
        return []

    def derived(self, columns: Mapping[str, Any], years: slice) -> dict[str, Any]:
        """Outcomes made from several census columns, whose last axis is the year.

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
        """The theory's `derived`. As for replicates, each history has its own ratios first."""
        pooled = self.derived(self.curves, years)
        each, weights = self._projections
        if len(each) > 1:
            by_history = {name: np.array([own[name] for own in each]) for name in each[0]}
            for name, values in self.derived(by_history, years).items():
                if np.ndim(values) == 1 and (known := ~np.isnan(values)).any():
                    pooled[name] = np.average(values[known], weights=np.array(weights)[known])
        return pooled

    def inputs(self) -> dict[str, float]:
        """For each outcome that is a realised rate, the scenario's rate at its best."""
        return {}

    def further_names(self) -> list[str]:
        """The columns of `further_outcomes`."""
        return []

    def further_outcomes(self, table: pd.DataFrame) -> pd.DataFrame:
        """From the `further_table` of some replicates: a row for each."""
        return pd.DataFrame()

    def further_theory(self) -> dict[str, float]:
        """The theory's values for those outcomes."""
        return {}

    def _by_year(self, make: Callable[[S], T]) -> list[T]:
        """`make(parameters)` for each year, made once for each set of parameters."""
        epochs = [self._scenario.at(year) for year in range(self._scenario.years + 1)]
        made = {key: make(epoch) for key, epoch in {id(s): s for s in epochs}.items()}
        return [made[id(epoch)] for epoch in epochs]

    def _column(self, name: str) -> NDArray[Any]:
        """A census column, with a row for each replicate."""
        if self._census is None:
            raise ValueError("this model's course depends on the years that a run drew")
        return np.asarray(self._census[name]).reshape(-1, self._scenario.years + 1)

    def _history_note(self, histories: Counter[Any], luck: str) -> list[str]:
        if (followed := histories.total()) < self._scenario.replicates:
            return [
                f"The theory follows the {luck} of only the first {followed:,} replicates, so it "
                "differs from the simulated mean by the luck of the rest."
            ]
        if len(histories) > 1:
            return [f"The theory follows each replicate's own {luck}."]
        return []

    def _averaged(self, project: Callable[[Any], Curves], histories: Counter[Any]) -> Curves:
        """The mean over the replicates of the projection through each one's history."""
        each, weights = list(map(project, histories)), list(histories.values())
        self._projections = each, weights
        return {name: np.average([p[name] for p in each], 0, weights) for name in each[0]}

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
