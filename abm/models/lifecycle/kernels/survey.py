"""Count the herd, classify a sample of it, take a ratio, or record a hunt's bag."""

import math
from typing import NamedTuple

from abm.engine.arrays import Floats
from abm.engine.draws import YEAR, Stream, of_process
from abm.engine.jit import inline, leaf, step_kernel
from abm.models.lifecycle.kernels.draws import binomial, shared_draws, shared_normal, shared_uniform
from abm.models.lifecycle.kernels.layout import ERROR, LATEST, THIS_YEAR, Herd, Program, Work
from abm.models.lifecycle.kernels.records import Span


class SurveyColumns(NamedTuple):
    """Every kind of survey has columns, and is made once in so many years."""

    results: Span
    """These entries of `lists` are the columns' places in `survey_results`."""
    first_weights: int
    """From this row of `tables` on, each column has the visibility of each cell."""
    every: int


class CountRecord(NamedTuple):
    """A count finds each animal with a chance, and then has a lognormal error."""

    columns: SurveyColumns
    process: int
    detection: float
    error: float
    autocorrelation: float


class SampleRecord(NamedTuple):
    """A sample classifies so many animals, and each column's visibility has a lognormal error."""

    columns: SurveyColumns
    process: int
    size: int
    error: float


class RatioRecord(NamedTuple):
    """Each column is divided by the same animals, and then has a lognormal error."""

    columns: SurveyColumns
    process: int
    divisor: int
    """This row of `tables` has the weight of each cell in the divisor."""
    error: float


class BagRecord(NamedTuple):
    """A bag is the animals before a hunt less those after it, and is seen as a count is."""

    columns: SurveyColumns
    is_before: bool
    process: int
    detection: float
    error: float


@step_kernel
@leaf
def count(program: Program, herd: Herd, now: Stream, work: Work, survey: CountRecord) -> None:
    """Count each column. Its error goes on changing in the years that have no count."""
    stream, results = of_process(now, survey.process), herd.survey_results
    memory = survey.autocorrelation if now[YEAR] >= 0 else 0.0
    for column in range(_number_of(survey.columns)):
        place = _place_of(program, survey.columns, column)
        draw, fresh = shared_draws(stream, column)
        score = memory * results[ERROR, place] + math.sqrt(1 - memory**2) * fresh
        results[ERROR, place] = score
        if _is_made(survey.columns, now):
            animals, visible = _animals_in(program, herd, survey.columns, column)
            seen = binomial(draw, animals, survey.detection * visible / animals)
            _record(herd, place, math.floor(seen * _lognormal(survey.error, score) + 0.5))


@step_kernel
@leaf
def sample(program: Program, herd: Herd, now: Stream, work: Work, survey: SampleRecord) -> None:
    """Share the sample among the columns multinomially, by how visible each is this year."""
    if not _is_made(survey.columns, now):
        return
    stream, columns = of_process(now, survey.process), _number_of(survey.columns)
    weights = herd.survey_results[THIS_YEAR]  # They stand here until the results replace them.
    everyone = weight_left = 0.0
    for column in range(columns):
        animals, visible = _animals_in(program, herd, survey.columns, column)
        weight = visible * _lognormal(survey.error, shared_normal(stream, column))
        weights[_place_of(program, survey.columns, column)] = weight
        everyone += animals
        weight_left += weight

    left = min(everyone, survey.size)
    for column in range(columns):
        place = _place_of(program, survey.columns, column)
        chance = 1.0 if column == columns - 1 else weights[place] / weight_left
        weight_left -= weights[place]
        seen = binomial(shared_uniform(stream, column), left, chance)
        left -= seen
        _record(herd, place, seen)


@step_kernel
@leaf
def ratio(program: Program, herd: Herd, now: Stream, work: Work, survey: RatioRecord) -> None:
    """Divide each column by the divisor. If that has no animals, the results stay blank."""
    if not _is_made(survey.columns, now):
        return
    divisor = _weighed(herd, program.tables[survey.divisor])[1]
    if divisor == 0:
        return
    stream = of_process(now, survey.process)
    for column in range(_number_of(survey.columns)):
        visible = _animals_in(program, herd, survey.columns, column)[1]
        error = _lognormal(survey.error, shared_normal(stream, column))
        _record(herd, _place_of(program, survey.columns, column), visible / divisor * error)


@step_kernel
@leaf
def record_bag(program: Program, herd: Herd, now: Stream, work: Work, survey: BagRecord) -> None:
    """Note each column's animals before the hunt, or report those of them that are gone."""
    if not _is_made(survey.columns, now):
        return
    for column in range(_number_of(survey.columns)):
        place = _place_of(program, survey.columns, column)
        animals = _animals_in(program, herd, survey.columns, column)[0]
        if survey.is_before:
            _record(herd, place, animals)
        else:
            draw, score = shared_draws(of_process(now, survey.process), column)
            shot = herd.survey_results[THIS_YEAR, place] - animals
            reported = binomial(draw, shot, survey.detection)
            _record(herd, place, math.floor(reported * _lognormal(survey.error, score) + 0.5))


@inline
def _number_of(columns: SurveyColumns) -> int:
    return columns.results.stop - columns.results.start


@inline
def _place_of(program: Program, columns: SurveyColumns, column: int) -> int:
    return int(program.lists[columns.results.start + column])


@inline
def _is_made(columns: SurveyColumns, now: Stream) -> bool:
    return (now[YEAR] + 1) % columns.every == 0


@inline
def _lognormal(sd: float, score: float) -> float:
    """Turn a standard normal score into a factor whose mean is 1."""
    return math.exp(sd * score - sd**2 / 2)


@inline
def _record(herd: Herd, place: int, result: float) -> None:
    herd.survey_results[THIS_YEAR, place] = result
    herd.survey_results[LATEST, place] = result


@leaf
def _animals_in(
    program: Program, herd: Herd, columns: SurveyColumns, column: int
) -> tuple[float, float]:
    """Give the number of animals in a column, and the sum of their visibilities."""
    return _weighed(herd, program.tables[columns.first_weights + column])


@leaf
def _weighed(herd: Herd, weights: Floats) -> tuple[float, float]:
    """Give the number of animals whose cells have a weight, and the sum of their weights."""
    animals = visible = 0.0
    for cell in range(weights.size):
        if weights[cell] > 0:
            animals += herd.counts[cell]
            visible += herd.counts[cell] * weights[cell]
    return animals, visible
