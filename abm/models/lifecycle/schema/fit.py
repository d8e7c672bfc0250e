"""Check the table `fit` against the rest of its scenario."""

from abm.scenario.base import Scenario
from abm.scenario.checking import unknown_key


def check_fit(scenario: Scenario) -> None:
    """Raise `ValueError` if the fit's years do not meet the run's, or it names a wrong key."""
    fit = scenario.fitted()
    series = {"history": fit.history}
    series |= {f"counts.{place}": counts.values for place, counts in enumerate(fit.counts)}
    for name, rows in series.items():
        if not rows:
            continue
        if fit.last_year is None:
            raise ValueError(f"fit.{name} needs fit.last_year, to say where the forecast begins")
        latest = max(row[0] for row in rows)
        if latest > fit.last_year:
            raise ValueError(
                f"fit.{name} has the year {latest:.0f}, which is after fit.last_year, "
                f"{fit.last_year}"
            )
    for key in fit.recent_changes:
        if key.partition(".")[0] in (*Scenario.model_fields, "fit"):
            raise ValueError(f"fit.if_recent_years_last may change rates, but not {key}")
        if scenario.definition_of(key) is None:
            raise ValueError(f"fit.if_recent_years_last: {unknown_key(type(scenario), key)}")
