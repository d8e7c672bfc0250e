"""This writes the virtual aerial survey as the files that `partmig fit counts` reads."""

from pathlib import Path

import numpy as np
import pandas as pd

from abm.files.stored import marked_for_excel
from abm.models.core.definition import Tables
from abm.models.published.utah.parameters import UtahScenario

_PRIOR_WEIGHT = 54
"""This is about alpha + beta in the detection priors of Ruprecht et al. 2020."""


def write_field_files(scenario: UtahScenario, tables: Tables, folder: Path) -> None:
    """Write each replicate's counts, climate and priors of detection.

    The priors are centred on the helicopter's true chances.
    """
    labels = scenario.units.labels
    seen = np.resize(scenario.survey.helicopter, len(labels)).clip(0.001, 0.999) * _PRIOR_WEIGHT
    priors = pd.DataFrame({"unit": labels, "alpha": seen, "beta": _PRIOR_WEIGHT - seen})
    climates = pd.concat(tables("climate")).groupby("replicate")
    for replicate, units in pd.concat(tables("units")).groupby("replicate"):
        aircraft = ["aircraft"] if (units["aircraft"] != "helicopter").any() else []
        files = {
            "counts": units[["unit", "year", "count", "harvest", *aircraft]],
            "climate": climates.get_group(replicate).drop(columns="replicate"),
            "detection": priors.round(2),
        }
        survey = folder / f"surveys/replicate-{replicate}"
        survey.mkdir(parents=True)
        for name, table in files.items():
            text = _without_formulas(table).to_csv(index=False, lineterminator="\n")
            (survey / f"{name}.csv").write_bytes(marked_for_excel(text).encode())


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any unit's name that a spreadsheet would read as a formula."""
    if "unit" not in table:
        return table
    return table.assign(unit=table["unit"].str.replace(r"^([=+\-@])", r"'\1", regex=True))
