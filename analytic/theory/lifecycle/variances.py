"""Find the long-run variation about an equilibrium, by the linear-noise approximation.

A year is made linear in the numbers, in the chance of each event, and in what the environment does.
The variance is then a sum over the lasting effects of all past years. The environment is averaged
over its own distribution, one input at a time, since a catastrophe is no small disturbance.
Where the true equations stray from the linear ones, the answer is corrected by a trial of both.
"""

import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.theory.grid import Array, normal_nodes
from analytic.theory.lifecycle.chance import Chance
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.detail import FOR_VARIANCES
from analytic.theory.lifecycle.environment import Environment, Input, Shape
from analytic.theory.lifecycle.equilibrium import Equilibrium, Packing, fixed_point
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.search import equilibrium
from analytic.theory.lifecycle.states import NoTheoryError, Settings, variables_of
from analytic.theory.lifecycle.surveys import can_set_quotas

_MILLISECONDS = 10_000
"""So much of `Course.effort` may be spent."""
_POINTS = 5
"""A normal input is averaged over so many scores."""
_STEP, _NOBODY = 1e-6, 1e-9
"""These shares of the population are a small change, and an empty class."""
_FORGOTTEN, _LONGEST_MEMORY = 1e-4, 5000
"""The sum stops where further years would add this share, which must be within so many years."""
_SHORT_TRIAL, _LONG_TRIAL = 400, 5000
_LINEAR, _ROUGH = 0.2, 0.1
"""The true year is as good as linear if it strays from the linear one by less than the first share
of its SD. A correction of more than the second share makes the answer rough."""


class Variation(NamedTuple):
    """These are the long-run standard deviations of the total and of each tactic."""

    sd: dict[str, float]
    memory: int
    """A disturbance is forgotten after so many years."""
    is_rough: bool
    """This says whether the population is too far from linear for the answer to be sure."""


class _Response(NamedTuple):
    """This change in the population goes with one shape of one input's score."""

    input: Input
    shape: Shape
    change: Array


def long_run_variation(
    settings: Settings, usual: dict[str, float], known: Equilibrium | None = None
) -> Variation:
    """Work it out for one set of parameters, or raise `NoTheoryError` with the reason.

    An equilibrium that is `known` saves a search, unless there are traits.
    """
    course = Course([settings], usual, evolving=False, detail=FOR_VARIANCES)
    evolving = [name for name in course.nodes.genetic if name in course.nodes.felt]
    if evolving and not settings["homogeneous"]:
        raise NoTheoryError(f"it does not follow genetic drift in {evolving[0]}")
    course.check_follows_chance()
    if any("rule" in hunt for hunt in settings["hunt"].values()):
        for name, survey in settings["survey"].items():
            if survey["every"] > 1 and can_set_quotas(survey):
                raise NoTheoryError(f"a control rule may read survey.{name}, which is not yearly")
    if known is None or settings["traits"]:
        known = equilibrium(course, 0)
    census, population = known
    if population is None or not census.get("stable"):
        raise NoTheoryError("the population has no stable equilibrium to vary about")
    environment = Environment(settings, variables_of([settings]))
    return _LinearYear(course, environment, population).variation()


def random_chance(rng: np.random.Generator, scores: dict[str, Array]) -> Chance:
    """Make a year's chance from these normal scores by name, and draw any others that it needs."""

    def chance(name: str, variances: Array) -> Array:
        if name not in scores:
            scores[name] = rng.standard_normal(variances.shape)
        return np.asarray(np.sqrt(variances) * scores[name])

    return chance


class _LinearYear:
    """Its vectors hold only the classes that have animals, as shares of the population."""

    def __init__(self, course: Course, environment: Environment, population: Now) -> None:
        self._course, self._environment = course, environment
        self._packing = Packing(population)
        start = self._packing.packed(population)
        self._is_used = np.arange(start.size) >= population.numbers.size
        self._is_used |= start > _NOBODY * 1e-3
        for each in environment.inputs:  # Bad years may fill classes that average years do not.
            for score in (-3.0, 3.0):
                self._is_used |= self._whole_year(start, [(each, score)]) > _NOBODY
        self._is_used |= self._whole_year(start * self._is_used) > _NOBODY
        self._start = start[self._is_used]
        self._afford(self._start.size * (1 + _POINTS * len(environment.inputs)))
        with np.errstate(all="ignore"):  # The search may try numbers that no population has.
            point = fixed_point(self._average_year, self._start)
        if point is None or point.min() < -1e-6:
            raise NoTheoryError("the population has no equilibrium once the years vary")
        self._point = point
        self._draws = self._find_draws()
        self._afford(sum(int(np.count_nonzero(variances)) for variances in self._draws.values()))

    def _afford(self, years: int) -> None:
        if years * self._course.effort > _MILLISECONDS:
            raise NoTheoryError("so many classes and events would take too long")

    def _whole_year(
        self, whole: Array, scores: Iterable[tuple[Input, float]] = (), chance: Chance | None = None
    ) -> Array:
        now = self._packing.unpacked(whole)
        weather, now.scores = self._environment.conditions(scores)
        now.chance = chance
        return self._packing.packed(self._course.pass_year(now, 0, weather))

    def _year(
        self, point: Array, scores: Iterable[tuple[Input, float]] = (), chance: Chance | None = None
    ) -> Array:
        whole = np.zeros(self._is_used.size)
        whole[self._is_used] = point
        return np.asarray(self._whole_year(whole, scores, chance)[self._is_used])

    def _outcomes(self, point: Array, each: Input) -> tuple[Array, Array, Array]:
        """Give some scores of an input, their chances, and the year that each brings."""
        source = self._environment.sources[each.source]
        scores, weights = normal_nodes(_POINTS)
        if source.weather and source.cut is not None:
            scores = source.cut + np.array([-1.0, 1.0])
            weights = np.array([1 - source.weather["chance"], source.weather["chance"]])
        return scores, weights, np.array([self._year(point, [(each, z)]) for z in scores])

    def _average_year(self, point: Array) -> Array:
        usual = self._year(point)
        average = usual.copy()
        for each in self._environment.inputs:
            _, weights, years = self._outcomes(point, each)
            average += weights @ years - usual
        return average

    def _slopes(self) -> Array:
        """Give the change a year later that a change in each class brings, as columns."""
        base, steps = self._average_year(self._point), _STEP * np.eye(self._point.size)
        return (
            np.transpose([self._average_year(self._point + step) - base for step in steps]) / _STEP
        )

    def _responses(self) -> list[_Response]:
        found = []
        for each in self._environment.inputs:
            scores, weights, years = self._outcomes(self._point, each)
            if (cut := self._environment.sources[each.source].cut) is not None:
                found.append(_Response(each, Shape(1, cut), years[1] - years[0]))
                continue
            for shape in map(Shape, range(1, _POINTS)):
                found.append(_Response(each, shape, (weights * shape.at(scores)) @ years))
        return found

    def _find_draws(self) -> dict[str, Array]:
        """Note the variances of all the year's draws, without those that are too small to tell."""
        draws = {}

        def noting(name: str, variances: Array) -> Array:
            draws[name] = variances * (variances > 1e-7 * self._packing.scale)
            return np.zeros_like(variances)

        self._year(self._point, chance=noting)
        return draws

    def _effects_of_draws(self) -> Array:
        """Give the change a year later that one SD of each draw brings, as rows."""
        size, base, rows = 10 * _STEP * self._packing.scale, self._year(self._point), []
        for name, variances in self._draws.items():
            for index in np.flatnonzero(variances).tolist():

                def one(asked: str, asks: Array, name: str = name, index: int = index) -> Array:
                    deviations = np.zeros_like(asks)
                    if asked == name:
                        deviations.flat[index] = size
                    return deviations

                change = self._year(self._point, chance=one) - base
                rows.append(change * variances.flat[index] ** 0.5 / size)
        return np.reshape(rows, (-1, self._point.size))

    @cached_property
    def _counted(self) -> Array:
        """Give the animals that each part of a whole vector adds to the total and each tactic."""
        states, nodes = self._course.states, self._course.nodes
        tactics = np.full(self._is_used.size, -1)
        tactics[: states.size * nodes.size] = states.tactic.repeat(nodes.size)
        each = tactics == np.arange(len(states.tactics))[:, None]
        return np.asarray(self._packing.scale * np.vstack([each.sum(axis=0), each]))

    def variation(self) -> Variation:
        """Sum the variances, and correct them where the true year is not linear."""
        slopes, draws, responses = self._slopes(), self._effects_of_draws(), self._responses()
        effects = self._lasting_effects(slopes, np.vstack([draws, *(r.change for r in responses)]))
        variances = (effects @ (draws.T @ draws) * effects).sum(axis=(0, 2))
        variances += self._from_environment(effects, responses)
        linear_sds = np.sqrt(variances.clip(0))
        rare = [each for each in responses if self._environment.is_rare(each.input)]
        responses = [each for each in responses if not self._environment.is_rare(each.input)]
        common = variances - self._from_environment(effects, rare)
        sds = np.sqrt(common.clip(0))

        trial = self._side_by_side(slopes, draws, responses)
        most = int(_MILLISECONDS / 2 / self._course.effort)
        years = list(itertools.islice(trial, min(_SHORT_TRIAL, most)))
        true, linear = np.transpose(years, (1, 0, 2))
        if ((true - linear).std(axis=0) > _LINEAR * sds + 1).any():
            years += itertools.islice(trial, min(_LONG_TRIAL, most) - len(years))
            true, linear = np.std(years, axis=0)
            sds = true * np.where(linear > 1, sds / np.maximum(linear, 1), 1)
        of_rare = variances - common + sum(self._beyond_linear(effects, each) for each in rare)
        sds = np.sqrt(sds**2 + of_rare.clip(0))
        is_rough = bool((abs(sds - linear_sds) > _ROUGH * sds + 1).any())
        names = ["total", *self._course.states.tactics]
        return Variation(
            dict(zip(names, sds.round(4).tolist(), strict=True)), len(effects), is_rough
        )

    def _beyond_linear(self, effects: Array, response: _Response) -> Array:
        """Give the variance that a rare catastrophe adds beyond its linear part.

        A trial would hold too few of them, so one is followed through the true equations.
        """
        calm = np.zeros(self._is_used.size)
        calm[self._is_used] = self._point
        hit, calm = (self._whole_year(calm, [(response.input, z)]) for z in (np.inf, -np.inf))
        squares = np.zeros(len(self._counted))
        for _ in range(int(min(_LONGEST_MEMORY, _MILLISECONDS / 4 / self._course.effort))):
            gaps = (self._counted @ (hit - calm)) ** 2
            squares += gaps
            if gaps.sum() <= _FORGOTTEN**2 * squares.sum():
                linear = ((effects @ response.change) ** 2).sum(axis=0)
                return np.asarray(
                    response.shape.covariance(response.shape, 1.0) * (squares - linear)
                )
            hit, calm = self._whole_year(hit), self._whole_year(calm)
        raise NoTheoryError(f"the population does not recover from {response.input.name}")

    def _lasting_effects(self, slopes: Array, disturbances: Array) -> Array:
        """Give what a change in each class does to each outcome, by the years since it came."""
        spread = disturbances.T @ disturbances
        effects, sizes = [self._counted[:, self._is_used]], []
        while len(effects) < _LONGEST_MEMORY:
            sizes.append((effects[-1] @ spread * effects[-1]).sum())
            if len(sizes) > 20 and max(sizes[-10:]) * len(sizes) <= _FORGOTTEN * sum(sizes):
                return np.array(effects)
            if sizes[-1] > 1e6 * self._packing.scale**2:
                break
            effects.append(effects[-1] @ slopes)
        raise NoTheoryError("the population does not return to its equilibrium, or hardly does")

    def _from_environment(self, effects: Array, responses: list[_Response]) -> Array:
        """Sum, over each pair of past years, their effects times their inputs' covariance."""
        variances, years = np.zeros(effects.shape[1]), len(effects)
        for one, other in itertools.product(responses, repeat=2):
            if not self._environment.correlations[one.input.source, other.input.source]:
                continue
            later = other.input.lag - one.input.lag - np.arange(1.0 - years, years)
            scores = self._environment.correlation(one.input.source, other.input.source, later)
            first, second = effects @ one.change, effects @ other.change
            columns = zip(first.T, second.T, strict=True)
            pairs = np.transpose([np.correlate(a, b, "full") for a, b in columns])
            variances += one.shape.covariance(other.shape, scores) @ pairs
        return variances

    def _side_by_side(
        self, slopes: Array, draws: Array, responses: list[_Response]
    ) -> Iterator[tuple[Array, Array]]:
        """Give the outcomes of the true equations and of the linear ones, under the same draws.

        This finds what slopes cannot, such as a ceiling that is reached only in some years. The
        draws are always the same, so that a scenario has one answer.
        """
        rng, inputs = np.random.default_rng(0), self._environment.inputs
        true, linear = np.zeros(self._is_used.size), np.zeros(self._point.size)
        true[self._is_used] = self._point
        for scores in self._environment.draw(rng, _LONG_TRIAL):
            pairs = zip(inputs, scores.tolist(), strict=True)
            by_input = {each: z for each, z in pairs if not self._environment.is_rare(each)}
            noise = {name: rng.standard_normal(x.shape) for name, x in self._draws.items()}
            kept = [np.zeros(0), *(noise[name][x > 0] for name, x in self._draws.items())]
            linear = slopes @ linear + np.concatenate(kept) @ draws
            for each in responses:
                linear += each.change * each.shape.at(by_input[each.input])
            with np.errstate(all="ignore"):
                true = self._whole_year(true, by_input.items(), random_chance(rng, noise))
            if not (np.isfinite(true).all() and self._counted[0] @ true > 1):
                raise NoTheoryError("chance or the weather would make the population die out")
            true = self._without_negatives(true)
            yield self._counted @ true, self._counted[:, self._is_used] @ linear

    def _without_negatives(self, whole: Array) -> Array:
        """Empty any tactic that chance took below 0. One class may stay so, without bias."""
        is_lost = self._counted[1:] @ whole < 0
        return np.asarray(whole * ~self._counted[1:][is_lost].any(axis=0))
