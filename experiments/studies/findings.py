"""What the studies share: their seed, their intervals, and how they hand in what they found."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import as_png
from abm.runs.intervals import mean_interval

SWEEP: dict[str, Any] = {"seed": 1, "workers": 1, "theory": False}
FIGURES = Path(__file__).parents[2] / "docs" / "studies"


def late(census: pd.DataFrame) -> pd.DataFrame:
    """The last fifth of the years, as in a sweep's own outcomes."""
    years = census["year"].max()
    return census[census["year"] >= years - years // 5]


def beside(rows: pd.DataFrame, control: pd.DataFrame, name: str, on: list[str]) -> pd.Series:
    """For each row, the control's value in the same replicate and the same setting of `on`."""
    keys = [*on, "replicate"]
    paired = rows[keys].merge(control[[*keys, name]], how="left", on=keys, validate="many_to_one")
    return paired[name].set_axis(rows.index)


def estimates(rows: pd.DataFrame, by: list[str], names: list[str]) -> pd.DataFrame:
    """From a row for each replicate: each outcome's `mean`, and its 95% t interval."""
    tables, groups = {}, rows.groupby(by, sort=False, observed=True)
    for name in names:
        values = groups[name].agg(list)
        wide = pd.DataFrame(values.tolist(), values.index)
        tables[name] = pd.DataFrame(mean_interval(wide))[["mean", "low", "high"]]
    return pd.concat(tables, axis=1)


def hand_in(name: str, table: pd.DataFrame, figure: Figure) -> None:
    """Print the estimates, and replace the manual's figure."""
    cells = {
        outcome: [_cell(*row) for row in table[outcome].to_numpy()]
        for outcome in table.columns.unique(0)
    }
    print(pd.DataFrame(cells, table.index).to_string())
    FIGURES.mkdir(exist_ok=True)
    (FIGURES / f"{name}.png").write_bytes(as_png(figure, dpi=90))


def _cell(mean: float, low: float, high: float) -> str:
    digits = 0 if abs(mean) >= 1000 else 1 if abs(mean) >= 10 else 2
    return "" if pd.isna(mean) else f"{mean:z.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})"
