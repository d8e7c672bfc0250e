"""This is `abm.fit_liability`, which estimates how repeatable and heritable migrating is."""

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral, Real

import pandas as pd

from abm.analyses.fits.marked.liability_cautions import alarms, cautions
from abm.analyses.fits.marked.liability_scenario import assumptions, from_liability
from abm.analyses.fits.result import FitResult, Output, Place, fit_function, listed, path_of
from abm.analyses.fits.tables import Forms, cells_of
from abm.errors import InputError
from abm.files.herds.pedigrees import UNKNOWN
from abm.files.marked.tactics import Tactics, read_tactics
from abm.files.tables.reading import Codes, Reading
from abm.text import counted, ends, first_few, with_ends
from analytic.inference.liability import fit as estimator
from analytic.inference.liability.fit import LiabilityFit
from analytic.inference.liability.intervals import Estimate

_PAIR_FORMS: Forms = {
    "": "{kind}",
    "number": "{pairs:,}",
    "correlation": "{correlation:z.2f}",
    "95% interval": lambda row: ends(row["lower"], row["upper"], "z.2f"),
    "expected": "{expected:z.2f}",
}


@fit_function
def fit_liability(
    file: Place,
    *,
    migrant: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    min_age: float = 1,
    animal: str | None = None,
    year: str | None = None,
    tactic: str | None = None,
    mother: str | None = None,
    father: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    seed: int = 0,
    scenario: Place | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Estimate the repeatability and heritability of the liability to migrate.

    The file has `id`, `year` and `tactic`, and perhaps `mother`, `father`, `sex` and `age`.
    `migrant` gives the label or labels of the tactics that migrate.
    """
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}")
    if not isinstance(min_age, Real) or not min_age >= 0:
        raise InputError(f"the least age must be a number from 0 up, not {min_age!r}")
    output = Output([path_of(file)], out, scenario, overwrite)
    columns = {"animal": animal, "year": year, "tactic": tactic, "mother": mother, "father": father}
    tactics = read_tactics(
        output.files[0],
        Reading(sheet, columns=columns, missing=missing),
        list(map(str, listed(migrant))),
        {column: str(value) for column, value in (where or {}).items()},
        min_age,
    )
    _, mothers, fathers = tactics.parentage
    with output.naming_the_file():
        fit = estimator.fit_liability(tactics.records, mothers, fathers, seed=seed)

    _describe_records(output, tactics, fit)
    _add_estimates(output, tactics, fit)
    _add_pairs_and_thresholds(output, fit)
    output.alarms += alarms(fit)
    output.notes += cautions(fit, has_ages=tactics.records["age"].notna().any())
    if scenario:
        output.notes += assumptions(fit)
        output.written = partial(from_liability, fit)
    return output.finish()


def _describe_records(output: Output, tactics: Tactics, fit: LiabilityFit) -> None:
    records = tactics.records
    counts = records["tactic"].value_counts().sort_index()
    by_tactic = first_few([f"{number:,} {label}" for label, number in counts.items()], 6)
    output.lines.append(
        f"{output.files[0].name}: {counted(len(records), 'record')} of "
        f"{counted(records['animal'].nunique(), 'animal')} in "
        f"{counted(records['year'].nunique(), 'year')} ({by_tactic})"
    )
    used = int(fit.thresholds["records"].sum())
    output.data |= {"tactics": counts.to_dict(), "records_used": used}
    if used < len(records) and records["is_migrant"].nunique() > 1:
        places = [f"{name} {first_few(found, 12)}" for name, found in fit.uniform.items() if found]
        output.notes.append(
            "A year or class in which all have one tactic says nothing of who is more liable to "
            f"migrate. So {len(records) - used:,} of the {len(records):,} records are left out: "
            f"{'; '.join(places)}."
        )


def _add_estimates(output: Output, tactics: Tactics, fit: LiabilityFit) -> None:
    """Give each estimate, or the reason that there is none."""
    _, mothers, fathers = tactics.parentage
    has_parents = (mothers != UNKNOWN).any() or (fathers != UNKNOWN).any()
    reasons = {
        "repeatability": "no animal has records that can be used from two years",
        "heritability": "no animal with a record that can be used has a parent, sibling or "
        "grandparent with one",
    }
    if fit.thresholds.empty:
        is_one = tactics.records["is_migrant"].nunique() == 1
        reason = (
            "all the records have one tactic" if is_one else "no year or class has both tactics"
        )
        reasons = dict.fromkeys(reasons, reason)
    if not has_parents:
        reasons["heritability"] = "no animal has a known mother or father"

    rows = []
    for name, found in (("repeatability", fit.repeatability), ("heritability", fit.heritability)):
        if found:
            output.lines.append(
                f"The {name} of liability is "
                f"{with_ends(found.estimate, found.lower, found.upper, '.2f', '95% interval')}"
            )
            output.data[name] = found._asdict()
            rows.append((name, *found))
        else:
            sentence = f"The {name} cannot be estimated, since {reasons[name]}"
            output.lines.append(sentence)
            output.notes.append(f"{sentence}.")
            if name == "repeatability" or has_parents:
                output.data[name] = dict.fromkeys(Estimate._fields)
    output.frames["estimates.csv"] = pd.DataFrame(rows, columns=["name", *Estimate._fields])


def _add_pairs_and_thresholds(output: Output, fit: LiabilityFit) -> None:
    pairs = fit.pairs.drop(columns="departure")
    output.data |= {"pairs": pairs, "thresholds": fit.thresholds}
    output.frames |= {"pairs.csv": pairs, "thresholds.csv": fit.thresholds}
    if len(pairs):
        output.tables.append(
            ("Correlation of liability, by kind of pair", cells_of(pairs, _PAIR_FORMS))
        )
    if len(fit.thresholds):
        output.figures.append(("Figures", lambda draw: draw.liability_figures(fit)))
    if fit.thresholds["class"].nunique() > 1:
        classes = fit.thresholds.groupby("class", as_index=False)[["records", "migrants"]].sum()
        classes["share"] = classes["migrants"] / classes["records"]
        forms = {"": "{class}", "records": "{records:,}", "migrant share": "{share:.2f}"}
        output.tables.append(("Classes, each with its own threshold", cells_of(classes, forms)))
