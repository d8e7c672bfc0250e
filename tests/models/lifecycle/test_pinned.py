"""Rich scenarios keep their censuses, so that a change of structure can be held to them.

The draws that a seed gives may change on purpose. `python -m tests.models.lifecycle.test_pinned`
then writes the files again.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PINNED = Path(__file__).parent / "pinned"
CASES = {
    "managed": ("managed", {}),
    "related": ("related", {}),
    "crowded": ("crowded", {}),
    "twin": ("related", {"homogeneous": True}),
}


def census(case, **options):
    name, changes = CASES[case]
    return abm.run(PINNED / f"{name}.toml", changes, theory=False, workers=1, **options).census


@pytest.mark.parametrize("individuals", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_census_has_not_moved(case, individuals):
    pinned, now = pd.read_csv(PINNED / f"{case}.csv"), census(case, individuals=individuals)
    assert list(now) == list(pinned)
    for name in pinned:
        np.testing.assert_allclose(now[name].astype(float), pinned[name], 0, 2e-6, err_msg=name)


if __name__ == "__main__":
    for case in CASES:
        census(case).to_csv(PINNED / f"{case}.csv", index=False)
