"""This is `abm.fit_changes`, which fits the threshold model to a table of changes."""

import warnings
from dataclasses import asdict

import pandas as pd

from abm.analyses.fits.result import FitResult, Output, Place, fit_function, path_of
from abm.errors import InputError
from abm.files.marked.changes import read_changes
from abm.text import ends, form_for, with_ends
from analytic import theory


@fit_function
def fit_changes(
    file: Place, *, sheet: str | None = None, out: Place | None = None, overwrite: bool = False
) -> FitResult:
    """Fit the threshold model's cut points and repeatability to a table of changes."""
    output = Output([path_of(file)], out, None, overwrite)
    table = read_changes(output.files[0], sheet)
    try:
        fit = theory.fit_changes(table)
    except ValueError as error:
        raise InputError(f"{file}: {error}") from None
    estimates = {}
    for year, cuts in (("first", fit.first), ("second", fit.second)):
        names = ("late_cut", "early_cut") if len(cuts) > 1 else ("cut",)
        for name, cut in zip(names, cuts, strict=True):
            estimates[f"{year}_{name}"] = cut
    estimates["repeatability"] = fit.repeatability
    if fit.p_value < 0.01:
        warnings.warn("one normal liability fits this table poorly", stacklevel=1)
    if fit.repeatability.estimate < 0:
        warnings.warn("the repeatability is negative: check the order of the table", stacklevel=1)
    if any((abs(table.sum(axis=axis) - 100) <= 1).all() for axis in (0, 1)):
        warnings.warn("each line sums to 100: give animals, not percentages", stacklevel=1)
    output.data = {name: asdict(value) for name, value in estimates.items()}
    output.frames["estimates.csv"] = pd.DataFrame(output.data).T.reset_index(names="name")
    output.data |= {"fitted": fit.fitted.tolist(), "g": fit.g, "p_value": fit.p_value}
    rows = [["", "estimate", "95% interval"]]
    for name, value in estimates.items():
        rows.append(
            [
                name.replace("_", " "),
                format(value.estimate, form_for(value.low, value.high, "z.3f")),
                ends(value.low, value.high, "z.3f"),
            ]
        )
    output.tables.append(("Estimates", rows))
    rows_are = "animals" if len(table) == 3 else "pairs of years"
    found = fit.repeatability
    repeatability = with_ends(found.estimate, found.low, found.high, "z.2f", "95% interval")
    output.lines += [
        f"The threshold model is fitted to {table.to_numpy().sum():g} {rows_are}",
        f"The repeatability of liability is {repeatability}",
    ]
    if len(table) == 3:
        output.lines.append(f"The test of fit gives G = {fit.g:.2f} on 3 df, p = {fit.p_value:.2g}")
    return output.finish()
