"""Tabulate the coming year's permits and expected bag under each option, by class."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from abm.text import Cells, spoken

ALL = "all"
KEY = (
    "Issue the permits. The expected bag is what hunters should then shoot, which is less where "
    "some permits go unfilled. Both are means of the futures, in whole animals that add up."
)


def quota_of(bag: str) -> str:
    """Name the census column of the permits that go with that of a bag."""
    return f"quota_{bag.removeprefix('shot_')}"


def quota_table(first: pd.DataFrame, options: pd.Series, bags: Sequence[str]) -> pd.DataFrame:
    """Give a row for each option, hunt and class, from the first year's census by point.

    A hunt's first row is of all its classes. One that goes by a rate has no permits.
    """
    rows = [
        (option, *row)
        for point, option in options.items()
        for row in _of_one_option(first.loc[[point]].mean(numeric_only=True).dropna(), bags)
    ]
    table = pd.DataFrame(rows, columns=["option", "hunt", "class", "permits", "expected_bag"])
    return table.astype({"permits": "Int64", "expected_bag": "Int64"})


def _of_one_option(means: pd.Series, bags: Sequence[str]) -> Iterator[tuple[object, ...]]:
    for bag in filter(means.__contains__, bags):
        hunt = bag.removeprefix("shot_")
        permits = round(means[quota_of(bag)]) if quota_of(bag) in means else None
        yield hunt, ALL, permits, round(means[bag])
        classes = [name.split(":", 2)[2] for name in means.index if name.startswith(f"bag:{hunt}:")]
        issued, shot = (
            in_whole(means[[f"{kind}:{hunt}:{each}" for each in classes]])
            for kind in ("permits", "bag")
        )
        for name, *numbers in zip(classes, issued, shot, strict=True):
            yield hunt, name.replace(":", ", "), *numbers


def in_whole(numbers: pd.Series) -> list[int]:
    """Round so that the sum is the rounded sum, by raising the largest remainders."""
    values = numbers.to_numpy(float)
    whole = np.floor(values).astype(int)
    largest_remainders_first = np.argsort(whole - values, kind="stable")
    lacking = round(values.sum()) - whole.sum()
    whole[largest_remainders_first[:lacking]] += 1
    return list(whole.tolist())


def quota_cells(table: pd.DataFrame) -> Cells:
    """Lay out a table of quotas to be read, with the header first."""
    cells = [["option", "hunt", "class", "permits", "expected bag"]]
    for option, hunt, kind, permits, bag in table.itertuples(index=False):
        issued = "no quota" if pd.isna(permits) else f"{permits:,}"
        cells.append([str(option), spoken(hunt), spoken(kind), issued, f"{bag:,}"])
    return cells
