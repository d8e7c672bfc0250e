"""These commands read field data: `partmig fit`, `classify`, `pedigree` and `lives`."""

import json
import warnings
from pathlib import Path
from typing import Any

import abm
from abm.cli import options as o
from abm.cli.options import Option, file_argument, takes
from abm.errors import InputError
from abm.files.toml import parse_value

_NUMBER_LIMIT = 1e12


def _names(keyword: str, help: str) -> Option:
    def read(text: str) -> list[str]:
        return [name.strip() for name in text.split(",")]

    return Option(keyword, str, help, "A,B,...", read=read)


def _numbers(keyword: str, help: str) -> Option:
    def read(text: str) -> list[float]:
        values = [parse_value(part.strip()) for part in text.split(",")]
        if not all(type(value) in (int, float) and 0 <= value < _NUMBER_LIMIT for value in values):
            flag = f"--{keyword.replace('_', '-')}"
            raise InputError(f"{flag} takes numbers from 0 up, parted by commas, not {text!r}")
        return values

    return Option(keyword, str, help, "A,B,...", read=read)


def _column(keyword: str, help: str = "Its header or number, if it has no usual name.") -> Option:
    return Option(keyword, str, help, "COLUMN")


_SHEET = Option("sheet", str, "Of a workbook, by name or number.", "NAME")
_MISSING = Option(
    "missing", list[str], "Your own code for no value. Repeat it for several.", "CODE"
)
_READ = Option(
    "read", list[str], "Another file's sheet or column, by the name of its option.",
    "FILE.sheet=NAME", read=o.pairs("--read takes FILE.sheet=NAME or FILE.COLUMN=HEADER"),
)  # fmt: skip
_DATES = Option("dates", str, "dmy, mdy or ymd, where the file does not show which.", "ORDER")
_ANIMAL = _column("animal", "The animals' names or rings.")
_YEAR = _column("year", "The years.")
_WRITING = o.OUT.but("Write the tables and a report."), o.OVERWRITE, o.JSON
_FITTING = (
    o.SEED.but("For the starts and any resampling. By default 0.", least=0),
    Option("scenario", Path, "Write a scenario from the fit.", "FILE"),
    *_WRITING,
)
_DETECTION_TABLE = Option(
    "detection_table", str,
    "Shared parameters by class and occasion, or reid for Reid's Table S3.", "FILE",
)  # fmt: skip
_BOOTSTRAP = Option("bootstrap", int, "Test the fit with this many simulations.", "N")
_WHERE = Option(
    "where", list[str], "Keep only these rows of a table.", "COLUMN=VALUE",
    read=o.pairs("--where takes COLUMN=VALUE"),
)  # fmt: skip
_HISTORIES = (
    Option("fix", list[str], "Such as 'detection[time=7]=1'.", "VALUE"),
    Option("starts", int, "Random starts of the search."),
    Option(
        "occasions", str, "A table's columns of occasions; or for sightings, one column.",
        "FIRST:LAST",
    ),
    Option("period", int, "Group dated sightings into such occasions.", "DAYS"),
    _WHERE, _ANIMAL, _column("history", "The encounter histories."), _DATES, _SHEET, _MISSING,
    *_FITTING,
)  # fmt: skip
_LIFECYCLE = Option("lifecycle", Path, "Write the estimates as a lifecycle scenario.", "FILE")
_MARKED = (
    file_argument("Histories: .inp, RMark or E-SURGE text, CSV or .xlsx."),
    Option("survival", list[str], "Such as ~time. Repeat it to compare models.", "FORMULA"),
    Option("detection", list[str], "Likewise.", "FORMULA"),
    _numbers("intervals", "The time between occasions."),
    _numbers("age_classes", "Where the classes of `age` begin."),
    Option("c_hat", float, "Overdispersion, for wider intervals and QAICc. By default 1."),
    _names("groups", "Names of an .inp file's frequency columns."),
    _names("covariates", "Names of the .inp columns after those."),
    _names("states", "The symbols to allow, besides 0 and a dot."),
    _column("frequency", "The number of animals in each row; A+B for groups; or none."),
    _column("state_column", "The state at each sighting."),
    Option(
        "live_dead",
        bool,
        "Leave out the dead encounters; or say that there are none.",
        flag="--live-dead/--no-live-dead",
    ),
    _LIFECYCLE,
)


@takes(
    *_MARKED,
    Option("classes", list[int], "Latent classes. Repeat it to compare.", "K"),
    Option("survival_table", str, "Shared parameters by class and interval.", "FILE"),
    _DETECTION_TABLE,
    _BOOTSTRAP,
    *_HISTORIES,
)
def cmr(**given: Any) -> None:
    """Estimate survival and detection from marked animals, with latent classes if wanted."""
    _fit(abm.fit_cmr, **given)


@takes(
    file_argument("").but(
        "Two winters' histories: two files, or one with `year`.",
        keyword="files", kind=list[Path], metavar="FILES",
    ),
    Option("success", Path, "A table of id, year, fledged, age, sex and mate.", "FILE"),
    _READ,
    _DETECTION_TABLE,
    Option("realisations", int, "Draws of every animal's class. By default 10,000."),
    _BOOTSTRAP,
    *_HISTORIES,
)  # fmt: skip
def strategies(**given: Any) -> None:
    """Analyse two winters as Reid et al. did: strategies, their changes, and breeding success."""
    _fit(abm.fit_strategies, **given)


@takes(
    *_MARKED,
    Option("transition", list[str], "By default ~state:to.", "FORMULA"),
    Option("vega", bool, "Known fates from birth, in the Vega study's codes."),
    *_HISTORIES,
)
def multistate(**given: Any) -> None:
    """Estimate survival, detection and transitions by state and age."""
    _fit(abm.fit_multistate, **given)


@takes(
    file_argument("year and count; any unit, harvest, se, aircraft."),
    _column("count", "The counts. By default count."),
    _column("se", "Their standard errors."),
    _column("harvest", "The known harvest: one column, several as A+B, or none."),
    _column("unit", "The units."),
    _YEAR, _DATES, _SHEET, _MISSING, _READ,
    Option("equilibria", str, "shared or own. By default, own if the units differ in size."),
    Option("scale", float, "Animals in one unit of the counts: 1e6."),
    Option("climate", list[Path], "A table by year, an index, or stations' files.", "FILE"),
    _numbers("months", "Average an index over these, such as 12,1,2,3. By default all."),
    Option("detection", Path, "By unit: alpha and beta, mean and sd, or canopy.", "FILE"),
    Option(
        "sightability", str,
        "A logistic model of canopy: intercept, slope, their standard errors and correlation.",
        "A,B,SE,SE,R", read=lambda text: [parse_value(part.strip()) for part in text.split(",")],
    ),
    Option("covariates", list[str], "Such as snow_days:2.", "NAME:LAG", "--covariate"),
    Option("interactions", bool, "Of each covariate with log N."),
    Option("rank", bool, "Rank the paper's six climate models."),
    Option(
        "priors", list[str], "Such as 'r_max=normal(0.2,0.1)'.", "NAME=PRIOR", "--prior",
        o.pairs("--prior takes NAME=PRIOR"),
    ),
    Option("draws", int, "From each of four chains. By default 1,000."),
    Option("forecast", int, "To look ahead. By default 10.", "YEARS"),
    Option("forecast_harvest", float, "Shot in each unit each year. By default its latest."),
    *_FITTING,
)  # fmt: skip
def counts(**given: Any) -> None:
    """Fit the Gompertz state-space model of Ruprecht et al. 2020 to counts."""
    _fit(abm.fit_counts, **given)


@takes(
    o.SCENARIO.but("A lifecycle scenario with surveys, such as reindeer.", is_required=True),
    Option("data", Path, "A row for each year, with the surveys' columns.", "FILE"),
    o.SET,
    _YEAR,
    _SHEET,
    _MISSING,
    _column("hindcast", "Also forecast each value of this count from the years before it."),
    Option("horizon", int, "From rows at least so many years before. By default 1.", "YEARS"),
    _WHERE.but("Keep only these rows, to pick one herd from many."),
    Option("draws", int, "From each of four chains. By default 2,500."),
    o.SEED.but("For the chains. By default 0.", least=0),
    Option(
        "fitted", Path, "Write the scenario that starts from today's herd.", "FILE", "--scenario"
    ),
    Option("force", bool, "Write it even if the fit has not converged."),
    *_WRITING,
)
def herd(**given: Any) -> None:
    """Estimate a herd's rates and numbers from its counts, samples, ratios, collars and bags."""
    if "data" not in given:
        raise InputError("give the herd's records as --data FILE")
    _fit(abm.fit_herd, **given)


@takes(
    file_argument("Points: season, used, any id, and covariates."),
    Option("formula", str, "By default every covariate, added."),
    _column("used", "Whether a point is used or available."),
    _column("season", "Winter or summer."),
    _ANIMAL,
    _SHEET,
    _MISSING,
    Option("cells", Path, "The landscape: the same covariates.", "FILE"),
    Option("harvest", Path, "unit and harvest.", "FILE"),
    Option("observed", str, "population, migrants and animals; or fennoscandia.", "FILE"),
    _READ,
    *_FITTING,
)
def habitat(**given: Any) -> None:
    """Fit each season's habitat selection, and predict the ranges and the migrant share."""
    _fit(abm.fit_habitat, **given)


@takes(
    file_argument("3 x 3 or 2 x 2 animals: rows are the first year's strategy."), _SHEET, *_WRITING
)
def changes(**given: Any) -> None:
    """Fit the threshold model's cut points and repeatability to a table of changes."""
    _fit(abm.fit_changes, **given)


@takes(
    file_argument("id, year and tactic; any mother, father, sex and age."),
    Option("migrant", list[str], "The tactic that migrates. Repeat it for several.", "LABEL"),
    _WHERE,
    Option("min_age", float, "Leave out the records of younger animals. By default 1.", "YEARS"),
    _ANIMAL,
    _YEAR,
    *map(_column, ("tactic", "mother", "father")),
    _SHEET,
    _MISSING,
    *_FITTING,
)
def liability(**given: Any) -> None:
    """Estimate the repeatability and heritability of the liability to migrate."""
    _fit(abm.fit_liability, **given)


@takes(
    file_argument("").but(
        "Exports of Movebank or of collars, or tables of animal, time and position.",
        kind=list[Path],
        metavar="FILES",
    ),
    Option("winter", str, "By default 2-3. It may span New Year: 12-3.", "MONTHS"),
    Option("summer", str, "By default 7-8.", "MONTHS"),
    Option("distance", float, "A migrant's centres are further apart. By default 10.", "KM"),
    Option("overlap", float, "A migrant's ranges overlap less. By default 0.05, which is assumed."),
    Option("min_fixes", int, "In each season. By default 5."),
    _ANIMAL.but("The animals' names; or file, for one animal in each file."),
    *map(_column, ("time", "x", "y")),
    _DATES,
    _SHEET,
    _MISSING,
    Option(
        "speed",
        float,
        "A lone fix that needs more than this a day may be dropped. By default 50.",
        "KM",
    ),
    Option("units", str, "degrees, m or km."),
    _LIFECYCLE,
    *_WRITING,
)
def classify(**given: Any) -> None:
    """Tell migrants from residents by their GPS tracks."""
    _fit(abm.classify, **given)


@takes(
    file_argument("A table of id, dam and sire."),
    _ANIMAL,
    _column("dam"),
    _column("sire"),
    _SHEET,
    _MISSING,
    *_WRITING,
)
def pedigree(**given: Any) -> None:
    """Work out each animal's inbreeding from a studbook."""
    _fit(abm.pedigree, **given)


@takes(
    file_argument("").but(
        "The results folder of a run with --individuals.", keyword="folder", metavar="FOLDER"
    ),
    *_WRITING,
)
def lives(**given: Any) -> None:
    """Measure lifetime success, selection, heritability and effective size in a run."""
    _fit(abm.lives, **given)


def _fit(function: Any, as_json: bool = False, **given: Any) -> None:
    found = function(**given)
    out = given.get("out")
    if as_json:
        for alarm in found._output.alarms:
            warnings.warn(alarm, stacklevel=1)
        print(json.dumps(found.data, indent=2, allow_nan=False))
        return
    print(f"{found}\n")
    print(f"Report: {out / 'report.html'}" if out else "--out DIR writes a report.")
    if found._output.fitted or found._output.written:
        print(f"Scenario: {found._output.scenario}")
    elif found._output.scenario:
        print(f"{found._output.scenario} was not written. The warnings say why.")
