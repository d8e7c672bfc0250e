"""Traits are inherited by the infinitesimal model. Inbreeding is ignored."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Ids, Rows, Values
from abm.engine.draws import Stream, add_deviates, of_process, process_number
from abm.engine.threads import by_rows

GENES, PERMANENT = process_number("breeding value"), process_number("permanent effect")
MENDELIAN = 0.5
"""Young differ from their mid-parent value by this share of the genetic variance."""


@by_rows("parents", "young")
def copy_from_parents(column: NDArray[Any], parents: Rows | Codes, young: NDArray[Any]) -> None:
    """Give each young its parent's entry in `column`."""
    for k in range(parents.size):
        young[k] = column[parents[k]]


def picked(column: NDArray[Any], rows: Rows | Codes) -> NDArray[Any]:
    """Give `column[rows]`, without NumPy's widening and checking of every row."""
    values = np.empty(rows.size, column.dtype)
    copy_from_parents(column, rows, values)
    return values


@by_rows("mothers", "fathers", "young")
def mid_parent(values: Values, mothers: Rows, fathers: Rows, young: Values) -> None:
    """Give each young the mean of its parents' values."""
    for k in range(mothers.size):
        young[k] = np.float32(0.5) * (values[mothers[k]] + values[fathers[k]])


@by_rows("mothers", "picks", "young")
def mid_parent_among(mothers: Values, picks: Rows, everyones: Values, young: Values) -> None:
    """Give each young the mean of its mother's value and its father's.

    The father's is picked from `everyones`, which holds the values of all the young's mothers.
    """
    for k in range(picks.size):
        young[k] = np.float32(0.5) * (mothers[k] + everyones[picks[k]])


@by_rows("ids", "values", "effects")
def vary(
    now: Stream, ids: Ids, genetic: float, permanent: float, values: Values, effects: Values
) -> None:
    """Add deviates of these variances to the breeding values and the permanent effects."""
    add_deviates(of_process(now, GENES), ids, genetic, values)
    add_deviates(of_process(now, PERMANENT), ids, permanent, effects)


@by_rows("ids", "values", "effects", "liabilities")
def init_newcomers(
    now: Stream,
    ids: Ids,
    mean: float,
    variances: tuple[float, float],
    values: Values,
    effects: Values,
    liabilities: Values,
) -> None:
    """Add deviates to the breeding values and permanent effects, and write the liabilities."""
    vary(now, ids, variances[0], variances[1], values, effects)
    for k in range(ids.size):
        liabilities[k] = np.float32(mean) + values[k] + effects[k]
