"""This is `abm.classify`, which tells migrants from residents by their tracks."""

import math
import re
from collections.abc import Sequence
from functools import partial

from abm.analyses.fits.life_cycles import from_tracks
from abm.analyses.fits.result import FitResult, Output, Place, fit_function, listed, path_of
from abm.analyses.fits.tables import track_tables
from abm.errors import InputError
from abm.files.space.tracks import read_tracks
from abm.files.tables.reading import Codes
from abm.text import counted, ends, first_few, form_for
from analytic.inference.space import tracks


@fit_function
def classify(
    file: Place | Sequence[Place],
    *,
    winter: str = "2-3",
    summer: str = "7-8",
    distance: float = 10.0,
    overlap: float = 0.05,
    min_fixes: int = 5,
    animal: str | None = None,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    units: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    speed: float = 50.0,
    lifecycle: Place | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Tell migrants from residents by their GPS tracks. A season is "FIRST-LAST", in months."""
    paths = list(map(path_of, listed(file)))
    output = Output(paths, out, lifecycle, overwrite, "field")
    seasons = _months(winter), _months(summer)
    fixes = read_tracks(
        paths,
        animal=animal,
        time=time,
        x=x,
        y=y,
        units=units,
        dates=dates,
        sheet=sheet,
        missing=missing,
        speed=speed,
    )
    with output.naming_the_file():
        found = tracks.classify(
            fixes,
            winter=seasons[0],
            summer=seasons[1],
            distance_km=distance,
            overlap=overlap,
            min_fixes=min_fixes,
        )
    in_degrees = "longitude" in fixes
    name = f"{len(paths):,} files" if len(paths) > 1 else paths[0].name
    output.lines += [
        f"{name}: {len(fixes):,} fixes of {counted(fixes['id'].nunique(), 'animal')}, in "
        f"{'degrees' if in_degrees else 'metres'}",
        f"Of their animal-years, {len(found.animals):,} could be classified, and "
        f"{len(found.skipped):,} could not",
        f"A migrant moves over {distance:g} km, or has an overlap under {overlap:g} (assumed)",
    ]
    _add_findings(output, found)
    _add_tables(output, found)
    output.figures.append(
        ("Figures", lambda draw: draw.track_figures(found.animals, in_degrees, distance, overlap))
    )
    if lifecycle:
        share = found.share("distance")[0] if len(found.animals) else math.nan
        output.written = partial(from_tracks, share, found.switches("distance"))
    return output.finish()


def _add_findings(output: Output, found: tracks.Classification) -> None:
    for criterion in tracks.CRITERIA:
        share, low, high = found.share(criterion)
        if not math.isnan(share):
            form = form_for(low, high, ".0%")
            output.lines.append(
                f"By {criterion}, {share:{form}} are migrants "
                f"(95% interval {ends(low, high, form)})"
            )
    if found.stopped:
        dated = [f"{animal} on {day}" for animal, day in found.stopped.items()]
        output.notes.append(
            "These collars stopped moving, as a dropped one or one on a dead animal "
            f"does, and their later fixes are not used: {first_few(dated, 12)}."
        )
    if found.animals.empty:
        output.notes.append("No animal-year has enough fixes in both seasons.")
    if len(found.animals) and not found.switches("distance").any(axis=None):
        output.notes.append("No animal is classified two years running, so there are no switches.")


def _add_tables(output: Output, found: tracks.Classification) -> None:
    output.tables = track_tables(found)
    output.frames = {"animals.csv": found.animals, "skipped.csv": found.skipped}
    output.data = {"animals": found.animals, "skipped": found.skipped, "agreement": found.agreement}
    output.data |= {"migrant_share": {}, "switches": {}, "stopped": found.stopped}
    for name in tracks.CRITERIA:
        output.data["migrant_share"][name] = dict(
            zip(("estimate", "low", "high"), found.share(name), strict=True)
        )
        output.data["switches"][name] = found.switches(name).to_numpy().tolist()
        output.frames[f"switches-by-{name}.csv"] = found.switches(name).reset_index(names="first")


def _months(text: str) -> list[int]:
    found = re.fullmatch(r"\s*(0?[1-9]|1[0-2])\s*(?:-\s*(0?[1-9]|1[0-2])\s*)?", str(text))
    if not found:
        raise InputError(f"a season is FIRST-LAST, in months from 1 to 12, not {text!r}")
    first, last = int(found[1]), int(found[2] or found[1])
    return [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
