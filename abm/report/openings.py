"""Write a report's first sentences: what was run, what happened, and how sure that is."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from abm.models.core.theory import CHOSEN_SHARE
from abm.models.core.words import Words, without_unit
from abm.report import ties
from abm.report.settings import one_setting, rounded, some_settings
from abm.report.summary import digits, number, risk_line, rows_of_outcome, when_they_fell
from abm.runs.design import LABEL, TWIN
from abm.runs.tables import EXTINCT, FLOOR_REACHED
from abm.scenario.base import Scenario
from abm.scenario.calendar import Calendar
from abm.text import counted, ends, form_for, in_a_row, percent, percents, spoken, with_ends

_MOST_CHANGES = 4
_MOST_KEYS = 3
_LEAST_CHANGE = 0.03
"""A change of no more than this share counts as none."""
_LEAST_TURN = 0.15
"""A peak or a trough must stand out by this share."""
_WHOLE = 100
"""From this size up, a sentence gives no decimals."""
_ONE_REPLICATE = (
    "One replicate cannot show how much of this is chance, so ask for more with --replicates."
)


def changes_in_words(scenario: Scenario, words: Words) -> list[str]:
    """Describe the first scheduled changes that the run reaches."""
    reached = [change for change in scenario.schedule if change.year <= scenario.years]
    changes = sorted(reached, key=lambda change: change.year)
    more = len(changes) - _MOST_CHANGES
    said = [words.change(change, words.calendar) for change in changes[:_MOST_CHANGES]]
    if more > 0:
        said.append(f"The schedule has {counted(more, 'later change')}.")
    return said


def only_chance(scenario: Scenario) -> str:
    """Say what the intervals allow for."""
    if scenario.has_unknowns():
        return (
            "The intervals allow for chance and for the values that the scenario marks as unknown. "
            "They take the model and its other values as right, so heed any warnings of a fit."
        )
    return "The intervals allow for chance alone. They take the scenario's values as exact."


def run_opening(
    scenario: Scenario,
    words: Words,
    course: pd.DataFrame,
    summary: pd.DataFrame,
    years_of_falls: pd.Series,
    when: str,
    more: Iterable[str] = (),
) -> list[str]:
    """Give a paragraph each on what was run, what happened, and how sure that is.

    The `course` is from `course_of`, and `when` names the years of the means. The
    `years_of_falls` say when each replicate fell below the floor, if it did. The model may have
    `more` to say of what happened.
    """
    means = summary.set_index("outcome")
    what_was_run = _what_was_run(scenario, words, course)
    if not scenario.years:
        return [what_was_run]

    calendar = words.calendar
    happened = [
        *_numbers(course, scenario.replicates > 1, calendar),
        *_migrants(course, calendar),
        *more,
    ]
    if shot := means["mean"].get("bag", means["mean"].get("yield")):
        happened.append(f"In {when}, about {_size(shot)} are shot each year.")
    falls = years_of_falls.dropna()
    deaths = falls[:0] if words.fall_is_dying_out else _years_of_dying_out(course)
    if scenario.replicates == 1:
        if len(falls):
            happened.append(f"The population {words.fell} {_in_years(falls, calendar)}.")
        if len(deaths):
            happened.append(f"It died out {_in_years(deaths, calendar)}.")
        return [what_was_run, " ".join(happened), _ONE_REPLICATE]
    happened += _risk(means, falls, words)
    if len(deaths):
        happened.append(
            f"It died out in {counted(len(deaths), 'replicate')}, {_in_years(deaths, calendar)}."
        )

    total = means.loc["total"]
    theory = "" if math.isnan(total["theory"]) else f", and theory gives {_size(total['theory'])}"
    form = "z,.0f" if total["mean"] >= _WHOLE or total["low"] == total["high"] else "z,.1f"
    mean = with_ends(total["mean"], total["low"], total["high"], form, "95% interval")
    how_sure = f"The mean number in {when} is {mean}{theory}. {only_chance(scenario)}"
    return [what_was_run, " ".join(happened), how_sure]


def _what_was_run(scenario: Scenario, words: Words, course: pd.DataFrame) -> str:
    start = course.loc[course["year"] == 0, "total"].mean()
    sentences = [
        f"This run starts with {start:,.0f} {words.species} of all ages, and follows them for "
        f"{counted(scenario.years, 'year')}, in {counted(scenario.replicates, 'replicate')}.",
    ]
    if words.calendar.zero is not None and scenario.years:
        sentences.append(f"The forecast is for {words.calendar.span(1, scenario.years)}.")
    if getattr(scenario, "sexes", None) == ["female"]:
        sentences.append("Only females are counted.")
    sentences += changes_in_words(scenario, words)
    return " ".join(sentences)


def _years_of_dying_out(course: pd.DataFrame) -> pd.Series:
    """Give the first year in which each replicate that had animals has none left."""
    replicate = (course["year"] == 0).cumsum()
    has_had_animals = course["total"].groupby(replicate).cummax() > 0
    is_gone = has_had_animals & (course["total"] == 0)
    return course.loc[is_gone, "year"].groupby(replicate[is_gone]).min()


def _in_years(years: pd.Series, calendar: Calendar) -> str:
    """Say when something happened, given its year in each replicate that had it."""
    first, last = calendar.year(years.min()), calendar.year(years.max())
    if first == last:
        return f"in {first}"
    return f"between {first} and {last}, and on average in {calendar.mean_year(years.mean())}"


def _risk(means: pd.DataFrame, falls: pd.Series, words: Words) -> Iterable[str]:
    risk = means.loc[EXTINCT]
    if len(falls):
        low, high, chance = percents(risk["low"], risk["high"], risk["mean"])
        yield (
            f"In {len(falls):,} of the {risk['n']:,.0f} replicates it {words.fell}, a risk of "
            f"{chance} (95% interval {low} to {high})."
        )
        yield f"That happened {_in_years(falls, words.calendar)}."
    else:
        yield f"No replicate {words.fell}, so that risk is probably under {percent(risk['high'])}."
    if FLOOR_REACHED in means.index:
        yield "That risk counts from when the population first reaches the floor."


def _numbers(course: pd.DataFrame, several: bool, calendar: Calendar) -> Iterable[str]:
    by_year = course.groupby("year")["total"]
    mean = by_year.mean()
    first, last = mean.iloc[0], mean.iloc[-1]
    year = mean.index[-1]
    who = "On average the population" if several else "The population"
    if last == 0 < mean.max():
        emptied = mean.index[mean > 0][-1] + 1
        yield f"No animals are left from {calendar.year(emptied)} on."
    elif abs(last - first) <= _LEAST_CHANGE * first:
        yield f"{who} ends about where it began, at {_size(last)}."
    else:
        verb = "grows" if last > first else "falls"
        yield f"{who} {verb} to {_size(last)} by {calendar.year(year)}."
    if mean.max() > (1 + _LEAST_TURN) * max(first, last):
        yield f"The number is highest in {calendar.year(mean.idxmax())}, at {_size(mean.max())}."
    if mean.min() < (1 - _LEAST_TURN) * min(first, last):
        yield f"The number is lowest in {calendar.year(mean.idxmin())}, at {_size(mean.min())}."
    low, high = by_year.get_group(year).quantile([0.05, 0.95])
    if low < high:
        form = form_for(low, high, ",.0f")
        yield f"The middle 90% of the replicates end between {low:{form}} and {high:{form}}."


def _migrants(course: pd.DataFrame, calendar: Calendar) -> Iterable[str]:
    """Give the share that chose to migrate in each choice, and then that at the census."""
    choices = [name for name in course if name.startswith(CHOSEN_SHARE)][:_MOST_CHANGES]
    for name in (*choices, "migrant_share"):
        shares = course.groupby("year")[name].mean().dropna()
        if shares.empty or not (name in choices or (len(shares) > 1 and shares.any())):
            continue
        ends = (
            f"{percent(shares.iloc[end])} in {calendar.year(shares.index[end])}" for end in (0, -1)
        )
        both = ", and ".join(dict.fromkeys(ends))
        if name in choices:
            choice = spoken(name.removeprefix(CHOSEN_SHARE))
            yield f"The share that chose to migrate in the {choice} choice is {both}."
        elif choices:
            yield f"Among those alive at the census, the migrant share is {both}."
        else:
            yield f"The migrant share is {both}."


def sweep_opening(
    scenario: Scenario,
    words: Words,
    design: pd.DataFrame,
    summary: pd.DataFrame,
    differences: pd.DataFrame,
    outcomes: pd.DataFrame,
    headlines: list[str],
    when: str,
) -> list[str]:
    """Give a paragraph on the design, one for each headline outcome, and one on the intervals.

    The `design` has `point` and the columns that tell the settings apart.
    """
    keys = [_varied(key, design[key], words) for key in design.columns[1:]]
    length = "" if "years" in design else f" of {counted(scenario.years, 'year')}"
    what = f"varies {in_a_row(keys)}"
    if LABEL in design and TWIN in set(design[LABEL]):
        what = (
            "compares the population with a homogeneous twin, in which the mean rates are the same "
            "but no difference between animals lasts"
        )
    said = [
        f"This study {what}. It has {counted(len(design), 'setting')}, each with "
        f"{counted(scenario.replicates, 'replicate')}{length}. Means are of {when}."
    ]
    for name in headlines:
        rows = rows_of_outcome(summary, name)
        gaps = rows_of_outcome(differences, name)
        if rows["mean"].notna().any():
            most_keys = _MOST_KEYS if len(said) == 1 else 1
            place = partial(one_setting, design, words, most_keys)
            tied = _ties(name, rows["mean"], outcomes, partial(some_settings, design, words))
            said.append(" ".join([_response(name, rows, gaps, place, words), *tied]))
    if scenario.replicates > 1:
        how_sure = only_chance(scenario)
        if len(design) > 2:
            how_sure += " They do not allow for making many comparisons."
    else:
        how_sure = _ONE_REPLICATE
    on_risk = when_they_fell(summary, words.calendar, words.fall, "setting")
    return [*said, " ".join([*(on_risk or [risk_line(summary, words)]), how_sure])]


def _varied(key: str, values: pd.Series, words: Words) -> str:
    name = f"the {words.key(key, unit=False)}"
    if values.dtype.kind in "iuf":
        return f"{name} from {rounded(values.min())} to {rounded(values.max())}"
    return name


def _response(
    name: str, rows: pd.DataFrame, gaps: pd.DataFrame, place: Callable[[int], str], words: Words
) -> str:
    is_share = name == EXTINCT or name.startswith("migrant_share")
    what = f"The {without_unit(words.outcome(name))}"
    places = digits(*rows["mean"].dropna()) if rows["mean"].max() < _WHOLE else 0

    def mean_at(point: int) -> str:
        mean = rows.at[point, "mean"]
        return f"{mean:.1%}" if is_share else number(mean, places)

    top, bottom = rows["mean"].idxmax(), rows["mean"].idxmin()
    if rows.at[top, "mean"] == rows.at[bottom, "mean"]:
        return f"{what} is {mean_at(top)} in every setting that has one."
    highest = f"{mean_at(top)} {place(top)}"
    lowest = f"{mean_at(bottom)} {place(bottom)}"

    judged = gaps.dropna(subset="low")
    beyond_chance = int(((judged["low"] > 0) | (judged["high"] < 0)).sum())
    if len(rows) == 2 and len(judged):
        sign = 1 if judged.index[0] == top else -1  # The interval is of highest minus lowest.
        interval = _gap_interval(judged.iloc[0], sign, is_share, places)
        verdict = "is more than chance" if beyond_chance else "could be chance"
        return (
            f"{what} is {highest}, and {lowest}. The difference {verdict}: its 95% interval is "
            f"{interval}."
        )

    text = f"{what} ranges from {lowest}, to {highest}."
    if len(judged):
        text += (
            f" In {beyond_chance:,} of {len(judged):,} comparisons with a baseline, "
            "the gap is beyond chance."
        )
    return text


def _ties(
    name: str, means: pd.Series, outcomes: pd.DataFrame, where: Callable[[list[int]], str]
) -> Iterable[str]:
    """Name the settings that tie for the highest mean, and for the lowest."""
    if len(means) <= 2 or means.min() == means.max():  # The response has said it all.
        return
    values = ties.by_replicate(outcomes, name)
    if len(values.columns) == 1:  # With one replicate, only equal values are known to tie.
        tied = [means.index[means == end].tolist() for end in (means.max(), means.min())]
    else:
        tied = [
            find(means, values, is_chance=name == EXTINCT) for find in (ties.highest, ties.lowest)
        ]
    for end, points in zip(("highest", "lowest"), tied, strict=True):
        if len(points) == means.count():
            yield f"No setting can be told apart from the {end}."
        elif len(points) > 1:
            yield f"The {end} is a tie: the results {where(points)} cannot be told apart."


def _gap_interval(gap: pd.Series, sign: int, is_share: bool, places: int) -> str:
    if is_share:
        low, high = sorted(sign * 100 * gap[["low", "high"]])
        return f"{ends(low, high, 'z,.1f')} percentage points"
    low, high = sorted(sign * gap[["low", "high"]])
    return ends(low, high, f"z,.{places}f")


def _size(animals: float) -> str:
    places = 0 if animals >= _WHOLE or animals % 1 == 0 else 1
    return f"{animals:z,.{places}f}"
