"""Name the years of a run, by the calendar if the scenario says when it starts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calendar:
    """A calendar puts a run's years into words, such as "year 12" or "2034"."""

    zero: int | None = None
    """This is the calendar year that the census of year 0 ends, if it is known."""

    def year(self, year: float) -> str:
        """Name the year that ends with this census."""
        if self.zero is None:
            return f"year {year:,.0f}"
        return f"{self.zero + year:.0f}"

    def mean_year(self, year: float) -> str:
        """Name a year that is a mean, and so need not be whole."""
        return f"year {year:,.1f}" if self.zero is None else self.year(year)

    def span(self, first: int, last: int) -> str:
        """Name the years from one census to another."""
        if self.zero is None:
            return f"year {last}" if first == last else f"years {first}-{last}"
        return self.year(last) if first == last else f"{self.year(first)}-{self.year(last)}"

    def year_of_change(self, year: int) -> str:
        """Name the year in which a scheduled change acts, which follows the census of `year`."""
        return f"year {year}" if self.zero is None else self.year(year + 1)


RUN_YEARS = Calendar()
"""This counts the years from 0, as the census does."""
