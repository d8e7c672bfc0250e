"""This is `abm.fit_strategies`, which compares the strategies of marked animals in two winters."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from abm.analyses.fits import tables as text
from abm.analyses.fits.marked.survival import class_frame, describe, fit_data, parameter_table
from abm.analyses.fits.marked.winters import Winters
from abm.analyses.fits.result import FitResult, Output, Place, fit_function, listed, path_of
from abm.analyses.fits.scenarios import shag_values
from abm.files.marked.broods import read_broods
from abm.files.marked.histories import read_histories
from abm.files.tables.other_files import OtherFiles, Settings
from abm.files.tables.reading import Codes, Reading
from analytic.inference.marked.bootstrap import goodness_by_class
from analytic.inference.marked.fits import Fit


@fit_function
def fit_strategies(
    files: Place | Sequence[Place],
    *,
    success: Place | None = None,
    detection_table: Place = "reid",
    fix: Sequence[str] = (),
    realisations: int = 10_000,
    bootstrap: int | None = None,
    starts: int | None = None,
    seed: int = 0,
    occasions: str | None = None,
    period: int | None = None,
    where: Mapping[str, Any] | None = None,
    animal: str | None = None,
    history: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    read: Settings | None = None,
    scenario: Place | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Analyse two winters as Reid et al. did: strategies, their changes, and breeding success.

    It makes these tests, each of which has its place in Reid et al. 2020:

    - Do the classes' frequencies differ between years: chi-squared, which is conservative because
      the years share birds (section 3b).
    - Do birds keep their class: chi-squared against four null models, with p by simulation (Tables
      1 and S7).
    - Does success depend on class: quasi-Poisson regression, and resampling of broods within years
      (Tables S8 and S9).
    - Does class depend on age or sex: chi-squared (Table S10).
    - Does the model fit: `--bootstrap N`, with each bird in its likeliest class (Table S4A).

    The null models follow the caption of Table S7. Its printed blocks B and D instead match draws
    from the second year's classes, and its chi-squared of 76 is larger than Pearson's for that
    table.
    """
    paths = list(map(path_of, listed(files)))
    output = Output([*paths, *map(path_of, listed(success))], out, scenario, overwrite)
    layout: dict[str, Any] = {
        "occasions": occasions,
        "period": period,
        "where": where,
        "animal": animal,
        "missing": missing,
    }
    tables = [
        read_histories(file, history=history, dates=dates, sheet=sheet, **layout) for file in paths
    ]
    reading = OtherFiles(read, {"success": success}).reading(
        "success",
        ["animal", "year", "fledged", "age", "sex", "nest", "mate"],
        Reading(columns={"animal": animal}, missing=missing),
    )
    broods = read_broods(path_of(success), where or {}, reading) if success else None
    model = {"detection": parameter_table(detection_table), "fixed": listed(fix), "starts": starts}
    with output.naming_the_file():
        found = Winters.of(tables, broods, realisations, seed, **model)

    def figures(index: int, draw: Any) -> Any:
        return draw.fit_figures(found.fits[index], found.data[index])

    classes = []
    for index, (fit, data) in enumerate(zip(found.fits, found.data, strict=True)):
        winter = f"Winter {index + 1}"
        output.lines += [
            f"{winter}, {describe(paths[index % len(paths)], data)}",
            text.fit_line(fit),
        ]
        if bootstrap is not None:
            _test_fit(output, fit, winter, bootstrap, seed)
        output.notes += [f"{winter}: {note}" for note in fit.warnings]
        output.figures.append((winter, partial(figures, index)))
        output.frames[f"estimates-{index + 1}.csv"] = fit.estimates
        classes.append(class_frame(fit, data).assign(year=index + 1))
    output.lines.append(
        f"Means of {realisations:,} realisations follow, with their middle 95% in brackets"
    )
    output.tables += text.comparison_tables(found.comparison)
    results = {
        name: getattr(found.comparison, name) for name in ("frequencies", "changes", "tests")
    }
    if fitted := found.success:
        output.tables += text.success_tables(fitted)
        output.notes += fitted.warnings
        output.figures.append(("Success", lambda draw: [draw.success_figure(fitted.means)]))
        results |= {
            f"success_{part}": getattr(fitted, part)
            for part in ("effects", "tests", "means", "two_years")
        }
    if found.groups is not None:
        output.tables += text.group_tables(found.groups)
        results["groups"] = found.groups
    results["classes"] = pd.concat(classes, ignore_index=True)
    output.frames |= {f"{name}.csv": table for name, table in results.items()}
    output.data |= {"winters": list(map(fit_data, found.fits)), **results}
    output.data["changed"] = found.comparison.changed.to_dict()
    if scenario:
        output.fitted = "shag", shag_values(found.fits, found.comparison, found.success)
    return output.finish()


def _test_fit(output: Output, fit: Fit, winter: str, bootstrap: int, seed: int) -> None:
    with output.naming_the_file():
        test = goodness_by_class(fit, bootstrap, seed)
    output.lines.append(
        f"With each animal in its likeliest class, a bootstrap of {bootstrap:,} gives "
        f"p = {test.p_value:.3g} and c-hat {test.c_hat:.3f}"
    )
    scores = {"replicates": bootstrap, "p_value": test.p_value, "c_hat": test.c_hat}
    output.data.setdefault("bootstrap", []).append(scores)
    if test.p_value <= 0.05:
        output.notes.append(f"{winter}: the model fits poorly.")
