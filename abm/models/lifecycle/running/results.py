"""Turn the numbers that the kernels have counted into named columns and tables."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.engine.arrays import Counts, Floats
from abm.models.lifecycle.kernels import layout
from abm.models.lifecycle.kernels.records import (
    ANIMALS,
    ANIMALS_BY_CODE,
    SUMMARY,
    SURVEY_RESULT,
    YEAR_TOTAL,
)
from abm.models.lifecycle.outputs import Outputs
from abm.models.lifecycle.tables.classes import Classes

_TOTALS = {
    "at_risk": layout.AT_RISK,
    "died": layout.DEAD,
    "mothers": layout.BREEDERS,
    "young": layout.YOUNG,
    "counted": layout.COUNTED,
}


def census_columns(outputs: Outputs, numbers: Floats, years: Counts) -> dict[str, NDArray[Any]]:
    """Name the columns of some rows of the census, and mask what was not observed."""
    columns: dict[str, NDArray[Any]] = {}
    for place, column in enumerate(outputs.columns.values()):
        values = numbers[:, place]
        if column.source in (ANIMALS, ANIMALS_BY_CODE, YEAR_TOTAL):
            columns[column.name] = values.astype(np.int64)
        elif column.source == SURVEY_RESULT:
            unseen = ~(values >= 0) | (years == 0)
            kind = np.float64 if column.has_fractions else np.int64
            columns[column.name] = np.ma.array(np.where(unseen, 0, values), kind, mask=unseen)
        elif column.source == SUMMARY:
            columns[column.name] = values
        elif column.is_blank_at_start:
            columns[column.name] = np.ma.array(values.round(8), mask=years == 0)
        else:
            columns[column.name] = values.round(8)
    return columns


def realised_rates(classes: Classes, codes: layout.Codes, totals_by_cell: Counts) -> pd.DataFrame:
    """Give the sums over the run, for each season and cell that had any animals."""
    seasons, cells = np.nonzero(totals_by_cell.any(axis=1))
    table = {
        "season": np.array(classes.seasons, object)[seasons],
        "age_class": np.array(list(classes.ages), object)[codes[layout.CLASS_OF, cells]],
        "sex": np.array(classes.sexes, object)[codes[layout.SEX_OF, cells]],
        "tactic": np.array(classes.tactics, object)[codes[layout.TACTIC_OF, cells]],
        "age": codes[layout.AGE_OF, cells],
    }
    for name, in_set in classes.label_in_set.items():
        labels = np.array(classes.labels[name], object)
        table[name] = labels[in_set[codes[layout.LABELS_OF, cells]]]
    for name, row in _TOTALS.items():
        table[name] = totals_by_cell[seasons, row, cells]
    return pd.DataFrame(table)
