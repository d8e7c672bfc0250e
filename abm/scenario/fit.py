"""The table `fit` records what a fit to field data found. It has no effect on any run."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator

from abm.scenario.parameter import Section, Whole, parameter

_NUMBERS_IN_A_ROW = 4


def _checked_years(rows: list[list[float]]) -> list[list[float]]:
    for row in rows:
        shown = f"[{', '.join(f'{number:g}' for number in row)}]"
        if len(row) != _NUMBERS_IN_A_ROW or row[0] % 1:
            raise ValueError(
                f"each row must be a year, a value, and its lower and upper limits, not {shown}"
            )
        if row[2] > row[3]:
            raise ValueError(f"the lower limit is above the upper one in {shown}")
    return rows


def _checked_table(rows: list[list[str]]) -> list[list[str]]:
    if not all(row and len(row) == len(rows[0]) for row in rows):
        raise ValueError("each row must have as many entries as the first, which is the header")
    return rows


ByYear = Annotated[list[list[float]], AfterValidator(_checked_years)]
"""Each row is a calendar year, a value, and the lower and upper limits of its 90% interval."""


class Counts(Section):
    """This is one series of counts, as they were observed."""

    name: str = parameter(..., "The name of the series, for the figure's legend.")
    values: ByYear = parameter([], "Rows of a year, the count, and its 90% limits.")


class Setting(Section):
    """This gives a key of the scenario another value."""

    key: str = parameter(..., "The key to change.")
    value: Any = parameter(..., "Its value if the recent years' rates last.")


class Fit(Section):
    """This is what a fit found, for the reports that are made from its scenario."""

    holds_parameters: ClassVar[bool] = False

    title: str = parameter("", "The title of reports.")
    data: str = parameter("", "The name of the file of records that was fitted.")
    last_year: Whole | None = parameter(
        None, "The calendar year of the last record. Year 0 is the census that ends it."
    )
    findings: list[str] = parameter([], "Sentences on the population now, and on its growth.")
    warnings: list[str] = parameter([], "Sentences that every report repeats.")
    methods: str = parameter("", "A paragraph on how the fit was made.")
    priors: Annotated[list[list[str]], AfterValidator(_checked_table)] = parameter(
        [], "A table of priors and estimates, as rows of text with the header first."
    )
    history: ByYear = parameter([], "Rows of a year, the median total, and its 90% limits.")
    counts: list[Counts] = parameter([], "The counts that were observed.")
    if_recent_years_last: list[Setting] = parameter(
        [], "The changes that make the rates of recent years last."
    )

    @property
    def is_empty(self) -> bool:
        """Say whether nothing is recorded, as in a scenario that no fit wrote."""
        return not any(value or value == 0 for _, value in self)

    @property
    def has_past(self) -> bool:
        """Say whether there is a history or a count to draw."""
        return bool(self.history) or any(counts.values for counts in self.counts)

    @property
    def recent_changes(self) -> dict[str, Any]:
        """Give the changes that make the rates of recent years last, by dotted key."""
        return {setting.key: setting.value for setting in self.if_recent_years_last}
