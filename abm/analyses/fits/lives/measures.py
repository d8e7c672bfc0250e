"""These are `abm.pedigree` and `abm.lives`, which measure inbreeding and whole lives."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq
from pandas.api.types import is_numeric_dtype

from abm.analyses.fits.result import FitResult, Output, Place, fit_function, path_of, plain_name
from abm.analyses.fits.tables import cells_of
from abm.errors import InputError
from abm.files.herds.pedigrees import read_pedigree
from abm.files.tables.reading import Codes, Reading
from abm.models.core.catalogue import predict
from abm.models.core.theory import Prediction
from abm.results.folder import MANIFEST
from abm.results.result import load
from abm.text import spoken
from analytic.inference.lives import measures as study

_MOST_ROWS, _MOST_SHOWN = 8_000_000, 20
_NEEDED = ("id", "mother", "father", "age", "sex", "tactic")


@fit_function
def pedigree(
    file: Place,
    *,
    animal: str | None = None,
    dam: str | None = None,
    sire: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    out: Place | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Work out each animal's inbreeding from a studbook with the columns id, dam and sire."""
    path = path_of(file)
    output = Output([path], out, None, overwrite, "field")
    columns = {"id": animal, "dam": dam, "sire": sire}
    book = read_pedigree(path, Reading(sheet, columns=columns, missing=missing))
    ids: list[Any] = book.ids
    if all(
        name.isascii() and name.isdecimal() and name[0] != "0" and len(name) < 16 for name in ids
    ):
        ids = list(map(int, ids))
    animals = pd.DataFrame({"id": ids, "inbreeding": book.inbreeding()})[: book.listed]
    founders = ((book.dams < 0) & (book.sires < 0))[: book.listed].sum()
    values = animals["inbreeding"]
    output.lines += [
        f"{plain_name(path)}: {len(animals):,} animals, of which {founders:,} have no known parent",
        f"Mean inbreeding is {values.mean():.6f}, and the greatest is {values.max():.6f}",
    ]
    output.data = {"mean_inbreeding": values.mean(), "animals": animals}
    output.frames["animals.csv"] = animals
    most = cells_of(
        animals.nlargest(_MOST_SHOWN, "inbreeding"),
        {"id": "{id}", "inbreeding": "{inbreeding:.6f}"},
    )
    output.tables.append(("The most inbred animals", most))
    return output.finish()


@fit_function
def lives(folder: Place, *, out: Place | None = None, overwrite: bool = False) -> FitResult:
    """Measure lifetime success, selection, heritability and effective size in a run.

    It writes these files:

    - `lives.csv`, `by_group.csv`: lifespan and lifetime reproductive success, of each animal and by
      sex, tactic and quartile of each trait. Only cohorts that have all but finished living and
      breeding are used. If there are none, you are asked for more years.
    - `selection.csv`: each year's selection gradients, on the lasting part of each trait. Fitness
      is survival to the next census, plus half of each young that is there.
    - `traits.csv`: realised heritability, as the slope of young on mid-parent, and repeatability
      between years.
    - `switches.csv`: how often animals change tactic. The report gives the repeatability of tactics
      as Cohen's kappa, among animals of one year, age and sex.
    - `fit.json`: also the generation time, the effective size by Hill's formula, and how much of
      the variance in lifetime success is luck.
    - `pedigree.csv`, `phenotypes.csv`: the first replicate, in the layout that animal-model
      programs read.

    The standard errors come from the differences between replicates, and with fewer than five also
    from the slow swings between years. They are widened so that 1.96 of them make a 95% interval.
    One replicate of 40 years holds the true lifespan about 94% of the time under weather with an
    autocorrelation of 0.6, and 89% at 0.85. Its errors are wide and rough, so run five or more. A
    yearly selection gradient is for the weather that the replicates had in that year.
    """
    if not (path := path_of(folder) / "individuals.parquet").is_file():
        raise InputError(
            f"{folder} has no individuals.parquet: run the scenario with --individuals"
        )
    if out and path_of(out).resolve() == path.parent.resolve():
        raise InputError("--out must be another folder than the run's own")
    output = Output([path], out, None, overwrite, "lives")
    rows = _read(path, output)
    prediction = predict(load(path.parent).scenario) if (path.parent / MANIFEST).is_file() else None
    rows["has_chosen"] = _have_chosen(rows, prediction, path.parent, output)
    traits = [
        name.removesuffix("_breeding_value") for name in rows if name.endswith("_breeding_value")
    ]
    if prediction and (states := _states_as_numbers(rows, prediction.carried())):
        traits += states
        output.notes.append(
            "A life is grouped by its states at its first census, and heritability is of those. A "
            "state that differs only later counts as luck. Selection is on each year's value."
        )
    with output.naming_the_file():
        whole = study.whole_lives(rows, traits)
    switches, summary = study.switching(rows)
    summary |= study.effective_size(rows, whole) | study.share_from_luck(whole, traits)
    tables = {
        "by_group": study.by_group(rows, whole, traits),
        "selection": study.selection_gradients(rows, traits),
    }
    tables |= {"traits": study.resemblance(rows, traits), "switches": switches}
    output.data = summary | tables
    frames = tables | {"lives": whole} | _for_animal_models(rows, traits)
    output.frames = {f"{name}.csv": frame for name, frame in frames.items()}
    output.lines.append(
        f"The lives are of the {len(whole):,} animals that were born by year "
        f"{whole['born'].max()} and "
        "reached a census. Their young count from their own first census"
    )
    output.lines.append(
        f"They lived to a mean age of {whole['lifespan'].mean():.1f}, and left "
        f"{whole['young'].mean():.2f} young each, though {(whole['young'] == 0).mean():.0%} left "
        "none. The tables give standard errors, which allow for shared years and kin"
    )
    _add_tables(output, summary, tables, traits)
    output.figures.append(
        ("Figures", lambda draw: draw.life_figures(whole, tables["by_group"], tables["selection"]))
    )
    return output.finish()


def _add_tables(
    output: Output, summary: dict[str, float], tables: dict[str, pd.DataFrame], traits: list[str]
) -> None:
    numbers = [
        [spoken(name), f"{value:z,.3f}"] for name, value in summary.items() if not math.isnan(value)
    ]
    forms = {"by": "{by}", "group": "{group}", "animals": "{animals:,}"}
    forms |= {
        "lifespan (se)": "{lifespan:.2f} ({lifespan_se:.2f})",
        "young (se)": "{young:.2f} ({young_se:.2f})",
    }
    output.tables += [
        ("The population", [["", ""], *numbers]),
        ("Lifespan and lifetime success", cells_of(tables["by_group"], forms)),
    ]
    if traits:
        selection = tables["selection"].groupby("trait")["gradient"].mean()
        forms = {
            "trait": "{trait}",
            "heritability (se)": "{heritability:z.3f} ({se:.3f})",
            "repeatability": "{repeatability:z.3f}",
        }
        shown = tables["traits"].assign(gradient=tables["traits"]["trait"].map(selection).fillna(0))
        output.tables.append(
            ("Traits", cells_of(shown, forms | {"mean selection gradient": "{gradient:z.4f}"}))
        )
    if summary["switching"] > 0:
        forms = {"from": "{from}", "to": "{to}", "animals": "{animals:,}", "share": "{share:.3f}"}
        output.tables.append(("Tactics in two years running", cells_of(tables["switches"], forms)))


def _read(path: Any, output: Output) -> pd.DataFrame:
    file = pq.ParquetFile(path)
    if lacking := [name for name in _NEEDED if name not in file.schema_arrow.names]:
        raise InputError(
            f"{path} has no column {lacking[0]}: this is for runs of a general life cycle"
        )
    if file.schema_arrow.names[0] != "replicate" or any(
        "." in name or name in ("point", "treatment") for name in file.schema_arrow.names
    ):
        raise InputError(f"{path} is of a sweep: give the folder of one run")
    sizes = file.read(["replicate"]).to_pandas()["replicate"].value_counts().sort_index().cumsum()
    if not (kept := sizes.index[sizes <= _MOST_ROWS]).size:
        raise InputError(f"{path}: a replicate must have from 1 to {_MOST_ROWS:,} rows")
    if kept.size < sizes.size:
        output.notes.append(
            f"Only the first {kept.size:,} of the {sizes.size:,} replicates are used, to save "
            "memory."
        )
    return pd.read_parquet(path, filters=[("replicate", "<=", kept[-1])]).astype(
        {"replicate": "int64", "year": "int64"}
    )


def _states_as_numbers(rows: pd.DataFrame, names: list[str]) -> list[str]:
    """Name the states' columns, after adding one of 0 or 1 for each label but the commonest."""
    found = []
    for name in names:
        if is_numeric_dtype(rows[name]):
            found.append(name)
            continue
        for label in rows[name].value_counts().index[1:]:
            found.append(f"{name} is {label}")
            rows[found[-1]] = (rows[name] == label).astype(float)
    return found


def _have_chosen(
    rows: pd.DataFrame, prediction: Prediction[Any] | None, folder: Path, output: Output
) -> pd.Series:
    """Say for each row whether the animal has had its first choice of tactic, if it gets one."""
    if prediction is None:
        output.notes.append(
            f"{folder} has no {MANIFEST}, so the tactic that a young animal is born to counts as "
            "its own choice."
        )
        return rows["year"] > 0
    if not (ages := prediction.ages_of_first_choice()):
        return rows["year"] > 0
    is_newcomer = rows["mother"].isna() & rows.index.isin(study.first_seen(rows).index)
    return (rows["age"] >= rows["sex"].map(ages).fillna(0).astype(int)) & ~is_newcomer


def _for_animal_models(rows: pd.DataFrame, traits: list[str]) -> dict[str, pd.DataFrame]:
    """Give the first replicate's pedigree and phenotypes, for fitting an animal model.

    Every parent has a row in the pedigree, before those of its young.
    """
    rows = rows[rows["replicate"] == rows["replicate"].min()]
    parents = (
        study.first_seen(rows)
        .set_index("id")[["mother", "father"]]
        .set_axis(["dam", "sire"], axis=1)
        .astype("Int64")
    )
    everyone = parents.index.union(pd.Index(parents.stack().dropna().unique().astype("int64")))
    shown = ["id", "year", "age", "sex", "tactic", *traits]
    if "inbreeding" in rows:
        shown.append("inbreeding")
    return {
        "pedigree": parents.reindex(everyone).rename_axis("id").reset_index(),
        "phenotypes": rows[shown],
    }
