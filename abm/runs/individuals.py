"""Tabulate the animals at a census, with a row for each."""

from typing import Any

import numpy as np
import pyarrow as pa

from abm.engine.agent import Relative
from abm.models.core.model import Model


def snapshot(model: Model[Any]) -> pa.Table:
    """Give a row for each living animal, by id. Labels are text, and what is missing is null."""
    order = np.argsort(model.animals["id"])
    columns = {
        "replicate": np.full(order.size, model.replicate, np.int32),
        "year": np.full(order.size, model.year, np.int32),
        "id": model.animals["id"][order].astype(np.int64),
    }
    for name, trait in model.traits(model.agent_type).items():
        values = model.animals[name][order]
        absent = None if trait.missing is None else values == trait.missing
        if isinstance(trait, Relative):
            values = values.astype(np.int64)
        column = pa.array(values, mask=absent)
        columns[name] = pa.array(trait.labels).take(column) if trait.labels else column
    return pa.table(columns)
