"""Hindcast real herds, and print the manual's table: python -m experiments.herd_skill FOLDER

The folder holds hardangervidda.csv, minnesota_moose.csv and mountain_caribou.csv.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import abm
from experiments.make_docs import example


def hindcasts(folder: Path) -> Iterator[tuple[str, int, abm.FitResult]]:
    """Give each herd's name, its horizon and its fit."""
    caribou = folder / "mountain_caribou.csv"
    for herd in pd.read_csv(caribou)["herd"].unique():
        options: dict[str, Any] = {"where": {"herd": herd}, "hindcast": "estimate", "horizon": 3}
        yield f"{herd} caribou", 3, abm.fit_herd("caribou", caribou, **options)
    moose = example("records.md", "moose.toml"), folder / "minnesota_moose.csv"
    for horizon in (1, 5):
        yield "Minnesota moose", horizon, abm.fit_herd(*moose, hindcast="aerial", horizon=horizon)
    reindeer = "reindeer", folder / "hardangervidda.csv"
    yield "Hardangervidda reindeer", 1, abm.fit_herd(*reindeer, hindcast="winter_count")


def row(name: str, horizon: int, forecasts: pd.DataFrame) -> str:
    """Give one line of the table."""
    observed = forecasts["observed"]
    logs = np.log(forecasts[["median", "last_count"]].clip(0.5).div(observed.clip(0.5), axis=0))
    model, last = (logs**2).mean() ** 0.5
    inside = observed.between(forecasts["lower"], forecasts["upper"]).sum()
    return f"| {name} | {horizon} | {model:.2f} | {last:.2f} | {inside} of {len(forecasts)} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    of_caribou = []
    for name, horizon, fit in hindcasts(Path(sys.argv[1])):
        print(
            row(name, horizon, fit.tables["forecasts"]),
            "" if fit.converged else fit.notes[0],
            flush=True,
        )
        if name.endswith("caribou"):
            of_caribou.append(fit.tables["forecasts"])
    print(row("all the caribou", 3, pd.concat(of_caribou)))
