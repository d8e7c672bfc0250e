"""A virtual observer resights ringed shags at the colony, as Reid et al. 2020 did.

In a MARK file, each history has the bird's id as a comment.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.engine.arrays import Floats, Ids
from abm.engine.columns import Columns
from abm.engine.model import ColumnModel
from abm.files.marked.mark import write_inp
from abm.models.core.definition import Tables
from abm.models.published.shag.agent import STRATEGIES, Shag, at_colony
from abm.models.published.shag.kernels import NEVER
from abm.models.published.shag.parameters import FIRST_BREEDING_AGE, OCCASIONS, ShagScenario

HISTORY = ["S1", *(f"W{occasion}" for occasion in range(1, OCCASIONS + 1)), "S2"]


class Watch:
    """A watch is one winter's fieldwork, on ringed birds seen last summer that can breed next."""

    def __init__(self, model: ColumnModel, birds: Columns, parameters: ShagScenario) -> None:
        """Begin once the birds have their departures, and before any die."""
        self._model, self._birds, self._parameters = model, birds, parameters
        ids, observer = birds["id"], parameters.observer
        ring = model.draws_of_year("ringing", 0)  # A ring is for life.
        last_summer = model.draws_of_year("summer sighting", model.year - 1)
        focal = (ring.uniform(ids) < observer.ringed_share) & (birds["age"] >= FIRST_BREEDING_AGE)
        rows = np.flatnonzero(focal & (last_summer.uniform(ids) < observer.summer_detection))
        rows = rows[np.argsort(ids[rows])]
        self._focal = {
            name: birds[name][rows] for name in ("id", "sex", "age", "departure", "strategy")
        }

    def finish(self, wrecked: Ids) -> dict[str, pd.DataFrame]:
        """Give the encounter histories and the truth behind them, once the birds have bred."""
        ids = self._focal["id"]
        rows = pd.Index(self._birds["id"]).get_indexer(ids)
        survived = rows >= 0
        seen = self._sightings(survived, wrecked)
        truth = self._truth(survived, rows)
        who = {"year": np.full(ids.size, self._model.year), "id": ids.astype(np.int64)}
        histories = dict(zip(HISTORY, seen.astype(np.int8).T, strict=True))
        return {"encounters": pd.DataFrame(who | histories), "ringed": pd.DataFrame(who | truth)}

    def _sightings(self, survived: NDArray[np.bool_], wrecked: Ids) -> Floats:
        model, parameters, focal = self._model, self._parameters, self._focal
        ids = focal["id"]
        # A death falls in any of the 18 gaps between occasions with equal chance.
        first_dead = np.ceil(model.builtin_draws("date of death").uniform(ids) * (OCCASIONS + 1))
        first_dead[np.isin(ids, wrecked)] = parameters.wreck.occasion
        alive = survived[:, None] | (np.arange(1, OCCASIONS + 1) < first_dead[:, None])
        present = at_colony(
            model.builtin_draws("return"), ids, focal["departure"], parameters.migration
        )
        noticed = [
            model.builtin_draws(f"sighting {occasion}").uniform(ids) < chance
            for occasion, chance in enumerate(parameters.observer.detection, 1)
        ]
        summer = survived & (
            model.builtin_draws("summer sighting").uniform(ids)
            < parameters.observer.summer_detection
        )
        return np.column_stack([np.ones(ids.size), alive & present & np.transpose(noticed), summer])

    def _truth(self, survived: NDArray[np.bool_], rows: NDArray[np.intp]) -> dict[str, Any]:
        focal = self._focal
        fledged, mates = np.full(rows.size, -1, np.int8), np.zeros(rows.size, np.int64)
        mates[survived] = self._birds["mate"][rows[survived]]
        fledged[survived] = self._birds["fledged"][rows[survived]]
        return {
            "sex": pd.Categorical.from_codes(focal["sex"], Shag.sex.labels),
            "age": focal["age"],
            "strategy": pd.Categorical.from_codes(focal["strategy"], STRATEGIES),
            "departure": pd.arrays.IntegerArray(focal["departure"], focal["departure"] == NEVER),
            "survived": survived.astype(np.int8),
            "mate": pd.arrays.IntegerArray(mates, mates == 0),
            "fledged": pd.arrays.IntegerArray(fledged, fledged < 0),
        }


def write_field_files(scenario: ShagScenario, tables: Tables, folder: Path) -> None:
    """Write the encounter histories of each replicate and winter as a MARK file."""
    for birds in tables("encounters"):
        digits = (birds[HISTORY].to_numpy("uint8") + ord("0")).copy(order="C")
        birds = birds.assign(history=digits.view(f"S{len(HISTORY)}").ravel().astype(str))
        for (replicate, year), winter in birds.groupby(["replicate", "year"]):
            file = folder / f"encounters/replicate-{replicate}-year-{year}.inp"
            write_inp(winter["id"], winter["history"], file)
