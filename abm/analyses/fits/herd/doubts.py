"""Say what looks wrong in a herd's records, and what the fit cannot tell from them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from abm.analyses.fits.herd.inputs import Inputs
from abm.analyses.fits.herd.scenarios import LifecycleScenario
from abm.analyses.fits.result import Output

if TYPE_CHECKING:
    from analytic.inference.herd.fit import HerdFit

_UNBEARABLE, _SURPRISING, _MOSTLY_PRIOR, _CONTRADICTED = 0.1, 4, 0.85, 2.5
_MOST_NAMED = 5
"""At most so many odd values, and so many bags that are too large, are pointed out."""
_SLIP, _FEWEST_TO_COMPARE = 4, 5
"""A value so many times the next largest in its column is more likely mistyped than true."""
_FASTEST = 1.3
"""A herd can well change by this factor a year, over a gap between its counts."""
_SMALL_HERD = 50
"""A herd of fewer animals than this can really be lost within a year."""


def doubt_the_data(
    output: Output, fit: "HerdFit", inputs: Inputs, scenario: LifecycleScenario
) -> None:
    """Point out values that look mistyped, and bags that the herd could not have borne."""
    herd, odd = inputs.surveys, _odd_values(fit.surveys, scenario)
    output.notes += [
        f"{row.column} in {row.year} is {figure(row.observed)}, where the model expected about "
        f"{figure(row.expected)}. Check that value, and leave it blank if the survey failed."
        for row in odd.head(_MOST_NAMED).itertuples()
    ]
    chances = fit.bags.stack().dropna()
    advice = "Check that row."
    if len(odd):
        worst = odd.iloc[0]
        advice = (
            f"Check that row, and first {worst['column']} in {worst['year']}, which looks wrong."
        )
    output.alarms = [
        f"The herd could not have borne the bag of {year}: {column} is "
        f"{herd.at[year, column]:,.0f}, and by the other data there were fewer such animals. "
        f"{advice}"
        for year, column in chances[chances < _UNBEARABLE].index[:_MOST_NAMED]
    ]
    counts, total = herd[inputs.columns("count")], fit.history.totals["median"].iloc[-1]
    output.alarms += [*_slips(herd[fit.bags.columns], 0.1 * total), *fit.problems]
    output.alarms += [*_slips(counts, _SMALL_HERD), *_low_slips(counts, odd)]


def figure(value: float) -> str:
    """Write a number of animals, a ratio or a survival."""
    return f"{value:,.0f}" if value >= 10 or value % 1 == 0 else f"{value:.2g}"


def doubt_the_estimates(output: Output, fit: "HerdFit", unknown: list[str]) -> None:
    """Name the keys that the data cannot tell, and those whose priors they contradict."""
    output.notes += [
        f"The data cannot tell {one} from {other}: a change in one is made up by the other."
        for one, other in fit.confounded
    ]
    estimates = fit.estimates
    output.notes += [
        f"The data contradict the prior of {row.Index}. That puts it from {row.prior_low:.3g} to "
        f"{row.prior_high:.3g}, and the estimate is {row.mean:.3g} even so. If you are not sure of "
        "that prior, widen it and fit again."
        for row in estimates[estimates["prior_gap"].abs() > _CONTRADICTED].itertuples()
        if row.Index in unknown
    ]
    is_unmoved = estimates["prior_gap"].abs() <= _CONTRADICTED
    vague = list(estimates.index[is_unmoved & (estimates["prior_left"] > _MOSTLY_PRIOR)])
    vague = [key for key in vague if key in unknown or not key.endswith(".autocorrelation")]
    spreads = [key for key in vague if key.split(".")[2:3] == ["sd"] and key not in unknown]
    if assumed := [key for key in vague if key not in spreads]:
        output.notes.append(
            "The data say little of these, so they rest on the scenario's priors: "
            f"{', '.join(assumed)}."
        )
    if spreads:
        output.notes.append(
            f"The data say little of how much these vary between years: {', '.join(spreads)}. "
            "Their priors allow rare, very bad years, which will show in forecasts. If you know "
            "better, give the event an sd."
        )
    if unused_keys := [key for key in unknown if key not in estimates.index]:
        output.notes.append(
            f"These unknown keys have no part in the fit: {', '.join(unused_keys)}."
        )


def _slips(records: pd.DataFrame, least: float) -> Iterator[str]:
    """Point out each value that is far above the rest of its column.

    A fit can explain one huge bag by a huge herd, which would then be overhunted.
    """
    for name, values in records.items():
        if values.count() >= _FEWEST_TO_COMPARE:
            (year, most), (_, second) = values.nlargest(2).items()
            if most > max(_SLIP * second, least) and _is_abrupt(values, year):
                yield (
                    f"{name} is {most:,.0f} in {year}, and at most {second:,.0f} in any other "
                    "year. If that is mistyped, the whole fit is wrong: check that row."
                )


def _low_slips(counts: pd.DataFrame, odd: pd.DataFrame) -> Iterator[str]:
    """Point out each surprising count that is far below the rest of its column.

    A fit can explain one tiny count by a crash, if the model cannot call it an error.
    """
    for row in odd[odd["column"].isin(counts.columns)].itertuples():
        others = counts[row.column].drop(row.year).dropna()
        is_low = 0 < _SLIP * row.observed < others.min() and others.min() >= _SMALL_HERD
        if (
            len(others) >= _FEWEST_TO_COMPARE - 1
            and is_low
            and _is_abrupt(counts[row.column], row.year)
        ):
            yield (
                f"{row.column} is {row.observed:,.0f} in {row.year}, and at least "
                f"{others.min():,.0f} in any other year. If that is mistyped, the whole fit is "
                "wrong: check that row."
            )


def _is_abrupt(values: pd.Series, year: int) -> bool:
    """Say whether a value is further from the nearest in time than a herd could have moved."""
    others = values.drop(year).dropna() + 1
    nearest = min(others.index, key=lambda other: abs(other - year))
    ratio = (values[year] + 1) / others[nearest]
    return bool(max(ratio, 1 / ratio) > _FASTEST ** abs(nearest - year))


def _odd_values(surveys: pd.DataFrame, scenario: LifecycleScenario) -> pd.DataFrame:
    """Give the surprising values, the worst first.

    One wrong number in a sample makes its other columns look wrong too. So a sample gives only its
    worst, and what is expected of that is scaled to the other columns.
    """
    samples = {
        name: key
        for key, survey in scenario.events("survey")
        if survey.sample
        for name in survey.columns
    }
    table = surveys.assign(sample=surveys["column"].replace(samples))
    numbers = table[["observed", "expected"]]
    others = numbers.groupby([table["sample"], table["year"]]).transform("sum") - numbers
    scale = others["observed"] / others["expected"].clip(1e-9)
    table["expected"] *= scale.where(table["column"].isin(samples), 1)
    odd = table[table["surprise"].abs() > _SURPRISING]
    return odd.sort_values("surprise", key=abs, ascending=False).drop_duplicates(["sample", "year"])
