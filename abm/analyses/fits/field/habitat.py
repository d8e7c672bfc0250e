"""This is `abm.fit_habitat`, which fits habitat selection to used and available points."""

from typing import TYPE_CHECKING

from abm.analyses.fits.result import FitResult, Output, Place, fit_function, path_of
from abm.analyses.fits.scenarios import ricker_values
from abm.analyses.fits.tables import range_cells, selection_cells
from abm.errors import InputError
from abm.files.space.habitat import is_habitat, read_by, read_cells, read_points
from abm.files.tables.other_files import OtherFiles, Settings
from abm.files.tables.reading import Codes, Reading
from abm.text import with_ends
from analytic import inference

if TYPE_CHECKING:
    from analytic.inference.space.selection import SelectionFit

_REGRESSION = (
    "Harvest is compared with summer suitability in {units} units, and {left_out} are left out. "
    "On log scales the slope is {with_interval}, and R2 is {r_squared:.2f}"
)
_COMPARISON = (
    "Predicted migrant shares are compared with those seen in {populations} populations, and "
    "{left_out} are left out. Their correlation is {correlation:.2f} (p = {p_value:.2g}), and the "
    "mean error is {mean_error:+.2f}"
)


@fit_function
def fit_habitat(
    file: Place,
    *,
    formula: str | None = None,
    used: str | None = None,
    season: str | None = None,
    animal: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    read: Settings | None = None,
    cells: Place | None = None,
    harvest: Place | None = None,
    observed: Place | None = None,
    seed: int = 0,
    scenario: Place | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Fit each season's habitat selection, and predict the ranges and the migrant share."""
    if not cells and (harvest or observed or scenario):
        raise InputError("--harvest, --observed and --scenario need --cells")
    built_in = observed == "fennoscandia"
    path, grid, hunted = map(path_of, (file, cells, harvest))
    others = [grid, hunted, None if built_in else path_of(observed)]
    output = Output([path, *filter(None, others)], out, scenario, overwrite, "field")
    reading = Reading(
        sheet, columns={"used": used, "season": season, "animal": animal}, missing=missing
    )
    beside = OtherFiles(read, {"cells": cells, "harvest": harvest, "observed": others[-1]})
    coded = Reading(missing=missing)
    points = read_points(path, reading, formula)
    seasons = sorted(set(points["season"]), reverse=True)
    if cells and len(seasons) < 2:
        raise InputError(
            f"{path} has one season, and --cells needs points of both winter and summer"
        )
    unused = [] if formula else [name for name in points if not is_habitat(name)]
    points = points.drop(columns=unused)
    fits = {}
    for season in seasons:
        try:
            fit = fits[season] = inference.fit_selection(
                points[points["season"] == season], formula, seed
            )
        except inference.FitError as error:
            raise InputError(f"{file}, {season}: {error}") from None
        _describe_season(output, season, fit)
    output.lines.append(
        f"{path.name}: {points['used'].sum():,.0f} used and {(points['used'] == 0).sum():,} "
        "available points"
    )
    if unused:
        output.lines.append(f"Not taken as covariates: {', '.join(unused)}")
    predicted = units = line = shares = None
    if cells:
        with output.naming_the_file(grid):
            names = fit._formula.variables
            of_cells = beside.reading("cells", [*names, "area", "population", "unit"], coded)
            landscape = read_cells(grid, names, of_cells)
            ranges = inference.predict_ranges(fits["winter"], fits["summer"], landscape, seed)
            predicted = output.frames["cells.csv"] = ranges.cells
            output.data["populations"] = output.frames["populations.csv"] = ranges.populations
            output.tables.append(
                ("Ranges, and the migrant share of Eq. S3", range_cells(ranges.populations))
            )
            if harvest:
                of_bags = beside.reading("harvest", ["unit", "harvest"], coded)
                bags = read_by(hunted, "unit", ["harvest"], of_bags).set_index("unit")["harvest"]
                line, units = inference.harvest_regression(ranges, bags)
                output.data["harvest"], output.frames["harvest.csv"] = line, units
                slope = with_ends(line["slope"], line["low"], line["high"], ".2f", "95% interval")
                output.lines.append(_REGRESSION.format(**line, with_interval=slope))
            if observed:
                if built_in:
                    seen = inference.moose_clusters()
                else:
                    numbers = ["migrants", "animals"]
                    of_seen = beside.reading("observed", ["population", *numbers], coded)
                    seen = read_by(path_of(observed), "population", numbers, of_seen)
                output.data["comparison"], shares = inference.compare_shares(ranges, seen)
                output.frames["shares.csv"] = shares
                output.lines.append(_COMPARISON.format(**output.data["comparison"]))
        if scenario:
            output.fitted = "ideal-free", ricker_values(ranges.populations.at[0, "ratio"])
    checks = {season: fit.validation for season, fit in fits.items()}
    output.figures.append(
        ("Figures", lambda draw: draw.habitat_figures(checks, predicted, units, line, shares))
    )
    return output.finish()


def _describe_season(output: Output, season: str, fit: "SelectionFit") -> None:
    scores = fit.validation["spearman"].astype(float)
    title = season.capitalize()
    if scores.count():
        title += f"; median Spearman {scores.median():.2f} over {scores.count()} animals left out"
    output.tables.append((title, selection_cells(fit)))
    name = season if season in ("winter", "summer") else "all"
    output.data[name] = {"coefficients": fit.coefficients, "validation": fit.validation}
    output.frames |= {f"{name}-{part}.csv": table for part, table in output.data[name].items()}
