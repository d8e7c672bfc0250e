"""This is Reid et al.'s analysis of two winters: classes, their changes, and breeding success."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from abm.errors import InputError
from analytic.inference.errors import FitError
from analytic.inference.marked.assignments import Comparison, compare_groups, compare_years
from analytic.inference.marked.cmr import fit_cmr
from analytic.inference.marked.fits import Fit
from analytic.inference.marked.success import SuccessFit, fit_success


@dataclass(frozen=True)
class Winters:
    """This holds the fits to two winters, and the comparison of their classes.

    Only animals seen on the last occasion are compared, since the class of one that died is unsure.
    """

    data: list[pd.DataFrame]
    fits: list[Fit]
    comparison: Comparison
    success: SuccessFit | None = None
    groups: pd.DataFrame | None = None
    """These are the breeders' classes by age and by sex, where the broods have two of either."""

    @classmethod
    def of(
        cls,
        tables: list[pd.DataFrame],
        broods: pd.DataFrame | None,
        realisations: int,
        seed: int,
        **model: Any,
    ) -> Self:
        """Analyse a table for each winter, or one table with a column `year`."""
        data, years = _two_winters(tables)
        fits, survivors = [], []
        for number, table in enumerate(data, 1):
            if "id" not in table or (table["count"].abs() != 1).any():
                raise InputError(
                    "each row must be one animal with an id: a column, or in an .inp file a comment"
                )
            try:
                fits.append(fit_cmr(table, seed=seed, **model))
            except FitError as error:
                raise InputError(f"winter {number}: {error}") from None
            returned = ~table["history"].str[-1].isin(["0", "."]).to_numpy()
            survivors.append(fits[-1].class_probabilities.set_axis(table["id"])[returned])
        if broods is None:
            comparison = compare_years(survivors[0], survivors[1], None, realisations, seed)
            return cls(data, fits, comparison)
        broods = _by_winter(broods, years)
        bred = [broods.loc[broods["year"] == year, "id"] for year in (1, 2)]
        strangers = sum(
            (~ids.isin(alive.index)).sum() for ids, alive in zip(bred, survivors, strict=True)
        )
        if strangers:
            warnings.warn(
                f"{strangers} broods are left out: no history of theirs ends in a sighting",
                stacklevel=2,
            )
        success = fit_success(survivors[0], survivors[1], broods, realisations, seed)
        comparison = compare_years(survivors[0], survivors[1], bred, realisations, seed)
        return cls(data, fits, comparison, success, _groups(survivors, broods, realisations, seed))


def _groups(
    classes: list[pd.DataFrame], broods: pd.DataFrame, realisations: int, seed: int
) -> pd.DataFrame | None:
    ages = broods["older"].map({False: "young", True: "older"})
    animals = broods.assign(age=ages).set_index("id")
    tables = []
    for year, chances in enumerate(classes, 1):
        known = animals[(animals["year"] == year) & animals.index.isin(chances.index)]
        tables += [
            compare_groups(chances, known[by], realisations, seed).assign(by=by, year=year)
            for by in ("age", "sex")
            if by in known and known[by].nunique() > 1
        ]
    if "sex" in animals and (unknown := animals["sex"].isna().sum()):
        warnings.warn(
            f"{unknown} broods are left out of the test by sex, as theirs is not female or male",
            stacklevel=3,
        )
    return pd.concat(tables, ignore_index=True) if tables else None


def _two_winters(tables: list[pd.DataFrame]) -> tuple[list[pd.DataFrame], list[Any]]:
    """Give each winter's table, and their years if one file held both."""
    if len(tables) == 2:
        years = [table["year"].iloc[0] for table in tables if "year" in table]
        if len(years) == 2 and years[0] > years[1]:
            raise InputError("give the earlier winter first")
        return tables, []
    if len(tables) > 2 or "year" not in tables[0] or tables[0]["year"].nunique() != 2:
        raise InputError(
            "give a file for each of two winters, or one with two values in a column `year`"
        )
    years, data = map(list, zip(*tables[0].groupby("year"), strict=True))
    if any(table["id"].duplicated().any() for table in data if "id" in table):
        raise InputError("an id comes twice in a year: choose rows, as with --where replicate=0")
    return data, years


def _by_winter(broods: pd.DataFrame, years: list[Any]) -> pd.DataFrame:
    """Number the broods' years 1 and 2.

    Two years of broods follow the two winters in order, whatever they are called.
    """
    named = sorted(broods["year"].unique())
    if len(named) != 2 and not (years and set(years) <= set(named)):
        raise InputError(f"the broods must be of two years, not {len(named)}")
    numbers = dict(zip(named if len(named) == 2 else years, (1, 2), strict=True))
    return broods.assign(year=broods["year"].map(numbers)).dropna(subset="year")
