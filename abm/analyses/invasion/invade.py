"""This is `abm.invade`, which asks the theory what evolves."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from abm.analyses.analysis import fresh_source
from abm.analyses.invasion import findings, sentences
from abm.analyses.invasion.findings import Finding
from abm.analyses.invasion.question import Question
from abm.analyses.invasion.result import Invasion
from abm.analyses.points import at_each_point
from abm.errors import InputError
from abm.models.core.catalogue import ModelLike
from abm.models.core.loading import ScenarioLike
from abm.results.folder import try_writing
from abm.runs.design import make_design
from abm.runs.runner import Progress
from abm.runs.source import Source
from abm.scenario.writing import toml_value
from analytic.theory.lifecycle.evolution.residents import NoResidentsError
from analytic.theory.lifecycle.states import NoTheoryError

_POINTS, _FEWER_POINTS = 17, 7
"""An interval is scanned at so many values, and at fewer where they are many or costly."""
_COSTLY_MILLISECONDS = 5
_COLUMNS = [
    *("value", "migrant_share", "attracting", "uninvadable", "branching", "at_an_end", "abrupt"),
    *("migrant_share_at_census", "total", "residents"),
]


def invade(
    scenario: ScenarioLike | None,
    key: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    resident: float | None = None,
    mutant: float | None = None,
    between: str | Sequence[float] | None = None,
    vary: Mapping[str, Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Invasion:
    """Find a rare mutant's growth, or the strategies that evolve. No animals are simulated.

    The result, which `--json` prints, has these entries:

    - `growth_rate`: with `--resident` and `--mutant`, the mutant's long-run factor of growth a
      year. Under weather it is the geometric mean.
    - `strategies`: with `--between`, each strategy's `value`, `migrant_share`, `attracting`,
      `uninvadable` and `at_an_end`, and the `total` of its residents.
    - `points`: with `--vary`, the varied keys of each setting, with its `strategies` and `outcome`.
    - `summary`, `notes`: the answer in words, and what it leaves out.

    The `migrant_share` is of the animals that make the choice about migrating, when they make it,
    summed over the years. If the key does not single out one such choice, it is the
    `migrant_share_at_census`. Where the residents die out, grow without limit or fluctuate
    chaotically, the summary says so, and there is no strategy or growth rate. A threshold with no
    variance makes all animals change tactic at once. Its strategy is marked `abrupt`, and has no
    share.

    `--out` writes `report.html`, `invasion.json` and `invasion.csv`. In Python the result is the
    same dictionary, with a `table` and `plot()`.

    Args:
        key: This names a number that describes an animal's own behaviour or rates.
        resident: With `mutant`, this gives the two values of the key that meet.
        between: The strategies are sought in this interval, which is "LOW:HIGH" or two numbers.
        vary: As for `abm.sweep`. The strategies are found at each setting.
        seed: This shifts the balanced weather, which changes the answer very little.
    """
    if between is None and (resident is None or mutant is None):
        raise InputError("give --between LOW:HIGH, or both --resident and --mutant")
    if between is not None and (resident is not None or mutant is not None):
        raise InputError("give --between, or --resident and --mutant, and not both")
    if vary and between is None:
        raise InputError("--vary needs --between")
    if key in (vary or {}):
        raise InputError(f"{key} is the key that evolves, so it cannot be varied too")
    source = fresh_source(scenario, overrides, model, seed=seed or 0)
    loaded = source.scenario(quiet=False)
    notes = loaded.cautions() + source.definition.theory_notes(shown=True)
    if key in source.changes:
        notes.append(f"The value that was set for {key} is not used, since it is what evolves.")
    folder = None if out is None else Path(out).expanduser()
    if folder:
        try_writing(folder, overwrite)

    try:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=UserWarning):
            if resident is not None and mutant is not None:
                found = _one_mutant(source, key, _number(resident), _number(mutant))
            elif vary:
                found = _phases(source, key, _interval(between), vary, workers, progress)
            else:
                arguments = _arguments(scenario, overrides or {})
                found = _strategies(source, key, _interval(between), arguments, progress)
            found["notes"] = notes + found["notes"]
            if folder:
                found._write(folder, source, overwrite=overwrite)
    except NoTheoryError as reason:
        raise InputError(f"the theory has no answer for this scenario, since {reason}") from None
    for note in found["notes"]:
        warnings.warn(note, stacklevel=2)
    return found


def _one_mutant(source: Source, key: str, resident: float, mutant: float) -> Invasion:
    low, high = sorted((resident, mutant))
    question = Question(source.scenario(), key, low, high, source.seed)
    answers: dict[str, Any] = {"key": key, "resident": resident, "mutant": mutant}
    try:
        growth, residents = question.contest.growth(resident, mutant)
    except NoResidentsError as reason:
        answers |= {"growth_rate": None, "residents": None}
        opening = [f"With {key} at {resident:g}, {reason}. So there is no growth rate of a mutant."]
    else:
        answers |= {"growth_rate": growth, "residents": residents.kind}
        opening = sentences.of_a_mutant(key, resident, mutant, growth, residents)
    words = {"summary": " ".join(opening), "notes": question.limits}
    return Invasion(answers | words, pd.DataFrame([answers]), lambda: opening)


def _strategies(
    source: Source,
    key: str,
    interval: tuple[float, float],
    arguments: list[str],
    progress: Progress | None,
) -> Invasion:
    question = Question(source.scenario(), key, *interval, source.seed)
    contest, steps = question.contest, count()
    is_costly = contest.has_weather or contest.first.effort > _COSTLY_MILLISECONDS
    points = _FEWER_POINTS + 2 if is_costly else _POINTS

    def step() -> None:
        if progress:
            done = next(steps)
            progress(done, max(points + 8, done + 2))

    finding, search, strategies = findings.searched(question, points, step)
    summary = sentences.of_strategies(question, finding)
    how, command = sentences.of_evolving(question, strategies, arguments)

    def opening() -> list[str]:
        with threadpool_limits(1):
            return summary + sentences.of_tipping(question, search)

    def sections() -> list[Any]:
        from abm.analyses.invasion import figures
        from abm.report.pages import Section

        if not any(sample.residents for sample in search.even):
            return []
        draws = figures.invasibility, figures.gradient, figures.shares
        with threadpool_limits(1):
            drawn = list(filter(None, (draw(question, search, finding) for draw in draws)))
        parts = [Section("Selection", figures=drawn)]
        if finding.attracting:
            parts.append(Section("Let the agents evolve", how, code=command))
        return parts

    answers: dict[str, Any] = {
        "key": key,
        "strategies": finding.strategies,
        "outcome": finding.outcome,
    }
    answers |= {"command": command if command and finding.attracting else None}
    words = {"summary": " ".join(summary), "notes": question.limits}
    table = pd.DataFrame(finding.strategies, columns=_COLUMNS)
    return Invasion(answers | words, table, opening, sections)


def _phases(
    source: Source,
    key: str,
    interval: tuple[float, float],
    vary: Mapping[str, Any],
    workers: int | None,
    progress: Progress | None,
) -> Invasion:
    design = make_design(source.definition.scenario_type, vary, {}, "grid", None, source.seed)
    question = Question(source.scenario(design.points[0]), key, *interval, source.seed)
    work = partial(_at_a_point, source, key, interval)
    found = at_each_point(work, source, design.points, workers, progress)

    points, rows = [], []
    for point, finding in zip(design.points, found, strict=True):
        said = {
            "outcome": finding.outcome,
            "summary": " ".join(sentences.of_strategies(question, finding)),
        }
        points.append(point | {"strategies": finding.strategies} | said)
        rows += [point | {"outcome": finding.outcome} | each for each in finding.strategies or [{}]]
    levels = {name: list({repr(x[name]): x[name] for x in design.points}.values()) for name in vary}
    summary, notes = sentences.of_points(list(vary), design.points, found), list(question.limits)
    if len(levels) > 2:
        notes.append("A phase diagram is drawn for one or two varied keys. The table has all.")

    def sections() -> list[Any]:
        from abm.analyses.invasion import figures
        from abm.report.pages import Section

        if len(levels) == 1:
            drawn = figures.along_one_key(*next(iter(levels.items())), found, key)
        elif len(levels) == 2:
            drawn = figures.phases(levels, found, key)
        else:
            return []
        return [Section("What evolves at each setting", figures=[drawn])]

    answers = {"key": key, "points": points, "summary": " ".join(summary), "notes": notes}
    table = pd.DataFrame(rows, columns=[*vary, "outcome", *_COLUMNS])
    return Invasion(answers, table, lambda: summary, sections)


def _at_a_point(
    source: Source, key: str, interval: tuple[float, float], point: dict[str, Any]
) -> Finding:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        question = Question(source.scenario(point), key, *interval, source.seed)
    try:
        return findings.searched(question, _FEWER_POINTS)[0]
    except NoTheoryError as reason:
        failure = findings.Failure(*interval, f"the theory has no answer, since {reason}")
        return Finding([], [failure], is_neutral=False, at_the_ends=(math.nan, math.nan))


def _number(value: Any) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"a value of the key must be a number, not {value!r}")


def _interval(between: Any) -> tuple[float, float]:
    ends = between.split(":") if isinstance(between, str) else between
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(f"--between takes LOW:HIGH, not {between!r}")
    low, high = map(_number, ends)
    if not low < high:
        raise InputError(f"in --between LOW:HIGH the lower end comes first, not {between!r}")
    return low, high


def _arguments(scenario: ScenarioLike | None, overrides: Mapping[str, Any]) -> list[str]:
    """Give the words of a command that name this scenario."""
    words = [str(scenario) if isinstance(scenario, str | os.PathLike) else "SCENARIO"]
    for key, value in overrides.items():
        words += ["--set", f"{key}={toml_value(value)}"]
    return words
