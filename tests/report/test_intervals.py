"""An interval is printed with enough digits to show its width."""

import math

import numpy as np
import pandas as pd
import pytest

from abm.report.summary import run_cells
from abm.text import ends, percents, with_ends


@pytest.mark.parametrize(
    ("low", "high", "form", "expected"),
    [
        (-0.00231, -0.00187, "z.3f", "-0.0023 to -0.0019"),
        (-0.00251, -0.00249, "z.3f", "-0.00251 to -0.00249"),
        (1.2, 3.4, ".1f", "1.2 to 3.4"),
        (1203.1, 1204.4, ",.3g", "1,203 to 1,204"),
        (0.501, 0.504, ".0%", "50.1% to 50.4%"),
        (0.3, 0.1 + 0.2, ".2f", "0.30 to 0.30"),
        (0, 0, ".3g", "0 to 0"),
        (1, math.inf, ".3g", "1 to inf"),
        (math.nan, math.nan, ".3g", "nan to nan"),
    ],
)
def test_the_ends_of_an_interval(low, high, form, expected):
    assert ends(low, high, form) == expected


@pytest.mark.parametrize("form", [".0f", "z.3f", ".2g", ".0%"])
def test_the_printed_width_is_near_the_true_one(form):
    rng = np.random.default_rng(1)
    lows = rng.normal(size=300) * 10 ** rng.uniform(-4, 2, 300)
    for low, width in zip(lows, 10 ** rng.uniform(-7, 2, 300), strict=True):
        first, last = map(float, ends(low, low + width, form).replace("%", "e-2").split(" to "))
        assert last - first == pytest.approx(width, rel=0.51)


def test_an_estimate_has_the_digits_of_its_interval():
    assert with_ends(0.9981, 0.9979, 0.9983, ".3f", "CI") == "0.9981 (CI 0.9979 to 0.9983)"
    assert percents(0.497, 0.503, 0.5) == ["49.7%", "50.3%", "50.0%"]
    row = {"outcome": "growth", "mean": -0.0021, "low": -0.00231, "high": -0.00187}
    cells = run_cells(pd.DataFrame([row]).assign(theory=np.nan, difference=np.nan), {})
    assert cells[1] == ["growth", "-0.0021", "-0.0023 to -0.0019"]
