"""This writes `lifecycle` scenarios from a matrix, or from fits to marked animals and tracks."""

import re
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.herds.matrices import read_matrix
from abm.models.core.loading import load_scenario
from abm.scenario.writing import toml_value
from analytic.inference.marked.fits import NUMBERS, Fit

_FOUNDERS = 1000
_MOST_SURVIVAL = 1.001
"""Published rates are rounded, so their sum may be a little above 1."""
_SEXES = {
    "f": "female",
    "female": "female",
    "females": "female",
    "m": "male",
    "male": "male",
    "males": "male",
}
_NAMED = ("choice", "births", "survival")


def scenario_of(heading: str, settings: dict[str, Any], source: str, keys: list[str]) -> str:
    """Give the text of a short scenario, in which these keys have that source.

    The settings are checked before they are written.
    """
    settings = {"format": 1, "model": "lifecycle", "replicates": 20, **settings}
    load_scenario(settings)
    lines = textwrap.wrap(heading, 100, initial_indent="# ", subsequent_indent="# ")
    tables = {
        f"{kind}.{event}": table
        for kind in _NAMED
        for event, table in settings.pop(kind, {}).items()
    }
    for header, table in {"": settings, **tables, "sources": dict.fromkeys(keys, source)}.items():
        if header:
            lines += ["", f"[{header}]"]
        for key, value in table.items():
            is_long = isinstance(value, dict) and len(toml_value(value)) > 90
            entries = (
                {f"{key}.{name}": entry for name, entry in value.items()}
                if is_long
                else {key: value}
            )
            lines += [f"{name} = {toml_value(entry)}" for name, entry in entries.items()]
    return "\n".join(lines) + "\n"


def from_matrix(path: Path, sheet: str | None = None) -> str:
    """Give the text of a scenario that follows the projection matrix in this file.

    The first row is the daughters that reach the next census. The other rows are survival, as far
    as they can be.
    """
    matrix = read_matrix(path, sheet)
    births = _births_in(path, matrix)
    onward = (matrix - births)[1:]
    living = onward.sum(axis=0).round(12).tolist()
    living = np.minimum(living, 1).tolist()
    leslie = np.eye(len(matrix), k=-1, dtype=bool)
    leslie[-1, -1] = True
    name = "".join(letter if letter.isprintable() else "?" for letter in path.name)
    heading = (
        f"From the matrix in {name}. Only females are followed, and the census is just before "
        "the births. The first year's deaths are already in the birth rates."
    )
    keys = ["births.births.rate", "survival.all_causes.rate"]
    if matrix[1:][~leslie[1:]].any():
        settings = _by_stage(matrix, births, living)
        keys[:1] = [f"births.{event}.rate" for event in settings["births"]]
        heading += (
            " It is a stage matrix, not a Leslie matrix, so its stages are written as tactics."
        )
        keys.insert(0, "choice.growth.switch")
    else:
        settings = _by_age(matrix[0].tolist(), living)
    return scenario_of(heading, settings, f"published: the matrix in {name}", keys)


def _births_in(path: Path, matrix: Any) -> Any:
    """Give the part of a matrix that is births, which is at least its first row.

    Where the rest of a column is too much for a survival, its entries for earlier stages are births
    too: those above 1, and then as many as are needed from the top.
    """
    births = np.zeros_like(matrix)
    births[0] = matrix[0]
    for origin, column in enumerate(matrix.T):
        for target in sorted(range(1, origin), key=lambda row: column[row] <= 1):
            if (column - births[:, origin]).sum().round(12) > _MOST_SURVIVAL:
                births[target, origin] = column[target]
        if (living := (column - births[:, origin]).sum().round(12)) > _MOST_SURVIVAL:
            raise InputError(
                f"{path}: below the first row, column {origin + 1} sums to {living:g}, but a "
                "survival is at most 1. Births must be in the first row, or above the diagonal"
            )
    if places := [f"row {row + 2} of column {x + 1}" for row, x in np.argwhere(births[1:])]:
        warnings.warn(
            f"{path.name}: a survival is at most 1, so these are taken as births into a later "
            f"stage: {', '.join(places)}. The growth rate is the same either way, but the risks "
            "are not",
            stacklevel=4,
        )
    return births


def _by_age(fertility: list[float], living: list[float]) -> dict[str, Any]:
    ages = [f"age_{age}" for age in range(len(fertility) + 1)]
    return {
        "ages": {name: age for age, name in enumerate(ages)},
        "start": _FOUNDERS,
        "births": {
            "births": {"litter": "poisson", "rate": dict(zip(ages[1:], fertility, strict=True))}
        },
        "survival": {"all_causes": {"rate": dict(zip(ages, [1.0, *living], strict=True))}},
    }


def _by_stage(matrix: Any, births: Any, living: list[float]) -> dict[str, Any]:
    size = len(matrix)
    stages = [f"stage_{number}" for number in range(1, size + 1)]
    switch = {
        stages[origin]: {
            stages[target]: float(matrix[target, origin] / living[origin])
            for target in range(1, size)
            if target != origin and matrix[target, origin] > births[target, origin]
        }
        for origin in range(size)
    }
    events = {
        f"into_{stage}" if row else "births": {
            "season": "breeding",
            "litter": "poisson",
            "young_tactic": stage,
            "rate": dict(zip(stages, births[row].tolist(), strict=True)),
        }
        for row, stage in enumerate(stages)
        if row == 0 or births[row].any()
    }
    values, vectors = np.linalg.eig(matrix)
    stable = abs(vectors[:, values.real.argmax()].real)
    founders = (_FOUNDERS * stable / stable.sum()).round().tolist()
    return {
        "seasons": ["breeding", "growing"],
        "ages": {"young": 0, "older": 1},
        "tactics": dict.fromkeys(stages, "home"),
        "start": {"older": dict(zip(stages, founders, strict=True))},
        "choice": {
            "growth": {"season": "growing", "who": ["older"], "rule": "markov", "switch": switch}
        },
        "births": events,
        "survival": {
            "all_causes": {
                "season": "breeding",
                "rate": {"young": 1.0, "older": dict(zip(stages, living, strict=True))},
            }
        },
    }


def from_marked(fit: Fit, data: str) -> str:
    """Give the text of a scenario with the survival that was fitted to marked animals.

    It goes by sex, age class and state or latent class. The years become a mean and an SD.
    """
    table = fit.estimates[fit.estimates["status"] != "confounded"]
    rates = table[table["parameter"] == "survival"].dropna(axis=1, how="all")
    if rates.empty:
        raise InputError("no survival could be estimated, so there is no scenario to write")
    table, axes, settings = _named(
        table, [column for column in rates if column not in ("parameter", "status", *NUMBERS)]
    )
    rates, moves = (table[table["parameter"] == name] for name in ("survival", "transition"))
    used = [axis for axis in axes if rates[axis].notna().all()]
    survival: dict[str, Any] = {
        "season": "year",
        "rate": _nested(rates, used, lambda rows: rows["estimate"].mean()),
    }
    if "time" in rates and rates["time"].nunique() > 2:
        survival["sd"] = _nested(rates, used, _between_years)
    settings |= {"survival": {"apparent": survival}, "start": _FOUNDERS}
    keys = [f"survival.apparent.{name}" for name in survival if name != "season"]
    if len(shares := table[table["parameter"] == "class_share"]):
        settings["start"] = _nested(
            shares, ["tactic"], lambda rows: round(_FOUNDERS * rows["estimate"].iloc[0])
        )
        keys.append("start")
    seasons = ["year"]
    if len(moves):
        seasons.append("moving")
        moves = moves.assign(to=moves["to"].map(lambda state: _name("state", state))).query(
            "to != tactic"
        )
        by = [
            "tactic",
            "to",
            *(axis for axis in axes if axis != "tactic" and moves[axis].notna().all()),
        ]
        switch = _nested(moves, by, lambda rows: np.floor(rows["estimate"].mean() * 1e4) / 1e4)
        settings["choice"] = {"moving": {"season": "moving", "rule": "markov", "switch": switch}}
        keys.append("choice.moving.switch")
    heading = (
        f"Fitted to {data}. A year is one interval between occasions. The survival is apparent, so "
        "it counts leaving for good as death. The data say nothing of births: add a "
        "[births.NAME] table."
    )
    return scenario_of(heading, {"seasons": seasons, **settings}, f"fitted: to {data}", keys)


def _named(
    table: pd.DataFrame, survivals: list[str]
) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    """Give the estimates with a column for each axis of a scenario, the axes and their settings."""
    settings: dict[str, Any] = {}
    columns, used = {}, {"time"}
    if (
        "sex" in table
        and table["sex"].dropna().astype(str).str.casefold().isin(_SEXES).all()
        and table["sex"].nunique() == 2
    ):
        columns["sex"] = table["sex"].str.casefold().map(_SEXES)
        settings["sexes"] = ["female", "male"]
        used.add("sex")
    if "age" in table and len(levels := table["age"].dropna().unique()):
        firsts = {level: int(float(re.findall(r"[\d.]+", str(level))[0])) for level in levels}
        least = min(firsts.values())
        columns["age"] = table["age"].map(
            {level: f"age_{first}" for level, first in firsts.items()}
        )
        settings["ages"] = {
            f"age_{first}": first if first > least else 0 for first in sorted(firsts.values())
        }
        used.add("age")
        warnings.warn(
            "the scenario takes the time since marking as age, which is right only for "
            "animals marked as young",
            stacklevel=4,
        )
    groups = [
        column for column in ("state", "class") if column in table and table[column].notna().any()
    ]
    groups += [
        column
        for column in survivals
        if column not in used and all(isinstance(value, str) for value in table[column].dropna())
    ]
    if groups:
        group = groups[0]
        columns["tactic"] = table[group].map(lambda level: _name(group, level), "ignore")
        settings["tactics"] = dict.fromkeys(columns["tactic"].dropna(), "home")
        used.add(group)
    if others := [name for name in survivals if name not in used]:
        warnings.warn(
            f"the scenario's survival is a plain mean over {', '.join(others)}", stacklevel=4
        )
    return table.assign(**columns), list(columns), settings


def _name(group: str, level: Any) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", f"{group}_{level}")[:60]


def _nested(rows: pd.DataFrame, axes: list[str], value: Any) -> Any:
    if not axes:
        return round(float(value(rows)), 6)
    return {
        name: _nested(part, axes[1:], value) for name, part in rows.groupby(axes[0], sort=False)
    }


def _between_years(rows: pd.DataFrame) -> float:
    """Give the SD of the yearly estimates, with their sampling variance taken out."""
    years = rows.groupby("time")[["estimate", "se"]].mean()
    mean = years["estimate"].mean()
    variance = years["estimate"].var() - (years["se"].fillna(0) ** 2).mean()
    return float(np.clip(np.nan_to_num(variance), 0, 0.8 * mean * (1 - mean)) ** 0.5)


def from_tracks(share: float, switches: pd.DataFrame, data: str) -> str:
    """Give the text of a scenario with the migrant share and the yearly chances of switching.

    Both come from classifying the animals by the distance that they moved.
    """
    if np.isnan(share):
        raise InputError("no animal-year is classified, so there is no scenario to write")
    settings: dict[str, Any] = {
        "seasons": ["summer", "winter"],
        "ranges": {"winter_range": {}, "summer_range": {}},
        "tactics": {
            "resident": "winter_range",
            "migrant": {"summer": "summer_range", "winter": "winter_range"},
        },
        "start": {"resident": round(_FOUNDERS * (1 - share)), "migrant": round(_FOUNDERS * share)},
    }
    switch = {
        origin: {target: round(float(switches.at[origin, target] / switches.loc[origin].sum()), 6)}
        for origin, target in (("resident", "migrant"), ("migrant", "resident"))
        if switches.loc[origin].any()
    }
    if len(switch) < 2:
        warnings.warn(
            "not both tactics were followed into a second year, so the scenario lacks a "
            "chance of switching",
            stacklevel=3,
        )
    if switch:
        settings["choice"] = {"spring": {"season": "summer", "rule": "markov", "switch": switch}}
    heading = (
        f"Fitted to {data}. Tracks say nothing of births and deaths: add [births.NAME] and "
        "[survival.NAME] tables."
    )
    fitted_keys = ["start", "choice.spring.switch"] if switch else ["start"]
    return scenario_of(heading, settings, f"fitted: to {data}", fitted_keys)
