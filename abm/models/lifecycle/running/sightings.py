"""Turn what the marking surveys have noted into the table `marked.csv`."""

import numpy as np
import pandas as pd

from abm.models.lifecycle.kernels import layout
from abm.models.lifecycle.kernels.layout import Codes, Sightings
from abm.models.lifecycle.tables.classes import Classes


def marked_table(classes: Classes, codes: Codes, sightings: Sightings) -> pd.DataFrame:
    """Give a row for each marking or sighting, in the order of the surveys and then of the ids."""
    keys = sightings[:, [layout.SEEN_ID, layout.SEEN_CALL, layout.SEEN_YEAR]]
    seen = sightings[np.lexsort(keys.T)].T.astype(np.int64)
    mothers, fathers = seen[layout.SEEN_MOTHER], seen[layout.SEEN_FATHER]
    # With females alone, other mothers stand in for the fathers, and those are no real parents.
    has_no_father = (fathers == 0) | (not classes.has_males)
    cells = seen[layout.SEEN_CELL]
    sexes = np.array(classes.sexes, object)[codes[layout.SEX_OF, cells]]
    tactics = np.array(classes.tactics, object)[codes[layout.TACTIC_OF, cells]]
    return pd.DataFrame(
        {
            "year": seen[layout.SEEN_YEAR],
            "id": seen[layout.SEEN_ID],
            "mother": pd.arrays.IntegerArray(mothers, mothers == 0),
            "father": pd.arrays.IntegerArray(fathers, has_no_father),
            "age": seen[layout.SEEN_AGE],
            "sex": pd.array(sexes, "string"),
            "tactic": pd.array(tactics, "string"),
        }
    )
