"""Hold the variation between replicates to the theory of variances.

Over a few years, the theory's equations are followed many times with noise of their own, so that a
ceiling or a rule that binds in only some of them raises no false alarm. Spread is measured as the
mean absolute deviation, which a rare bad year upsets less than it does the variance. In the long
run, the variance itself is held to the linear-noise approximation.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from analytic.convergence.bench import BIAS_IN_ANIMALS, Bench, Settings
from analytic.convergence.scenario import variants
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.detail import FOR_VARIANCES
from analytic.theory.lifecycle.environment import RARE, Environment
from analytic.theory.lifecycle.states import NoTheoryError, variables_of
from analytic.theory.lifecycle.surveys import DIVISOR
from analytic.theory.lifecycle.variances import long_run_variation, random_chance

_HERD = 3000
_LARGE_HERD = 20_000
_REPLICATES = 300
_MILLISECONDS, _FEWEST_PATHS = 6000, 80
"""So much of `Course.effort` may be spent on the theory's paths, of which so many are needed."""
_BIAS = 0.03
"""This share of a spread is allowed, and one animal, since the theory's noise is normal."""
_MOST_EVENTS = 8
_YEARS_OF_DRIFT = 4
_FEWEST_IN_A_DIVISOR = 30
_SLOWEST_YEAR = 3.0
_LONGEST_BURN_IN = 400
_MEASURED_YEARS = 200


class Spreads:
    """This checks the spread between replicates, one source of variation at a time.

    The scenario must have no schedule, and its herd must be of use for so many `years`.
    """

    def __init__(
        self, bench: Bench, settings: Settings, usual: Mapping[str, float], years: int
    ) -> None:
        self._bench, self._usual, self._years = bench, dict(usual), years
        self.idle: list[str] = []
        """This says which events could not be checked, for want of animals."""
        simple = variants.without_inheritance(variants.without_inbreeding(settings))
        self._settings = variants.without_latest_scores(variants.without_limit_of_mates(simple))
        self._calm = variants.with_steady_weather(self._settings, usual)

    def of_fates(self) -> Iterator[Comparison]:
        """Check what chance alone does to the numbers, and to a survey that has no other error."""
        settings = variants.with_survey_keys(variants.with_steady_rates(self._calm), cv=0.0)
        years = self._to_cover_surveys(3)
        agents, theory = self._both(variants.of_size(settings, _HERD), years)
        names = ["total", *(name for name in theory if name.startswith(variants.FATES))]
        if len(settings["tactics"]) > 1:
            names += settings["tactics"]
        if len(settings["sexes"]) > 1:
            names.append("male")
        surveys = self._surveyed(years, theory)
        estimates = [
            _spread(name, agents[name][:, 1:], theory[name][:, 1:])
            for name in names
            if name not in surveys
        ]
        for name, when in surveys.items():
            pair = agents[name][:, when], theory[name][:, when]
            estimates += [self._mean(name, *pair), _spread(name, *pair)]
        yield _comparison("chance", "Spread from the chance in animals' fates", estimates)

    def of_rates(self) -> Iterator[Comparison]:
        """Check each rate that varies between years alone, and then all of them together."""
        settings = variants.of_size(variants.with_survey_keys(self._calm, cv=0.0), _LARGE_HERD)
        if not (keys := variants.varying_events(settings)):
            return
        if len(keys) > _MOST_EVENTS:
            raise NoTheoryError(f"more than {_MOST_EVENTS} events have one")
        estimates = []
        for key in keys:
            kind, name = key.split(".")
            column = variants.TALLIES.get(kind, "total").format(name)
            years = 2 if kind == "hunt" else 1  # A rule may spare the first.
            if not variants.starting_size(settings | {"release": {}}):
                years = 4
            drifts = "autocorrelation" in settings[kind][name]
            if drifts:
                years = max(years, _YEARS_OF_DRIFT)
            years = min(years, self._years)
            agents, theory = self._both(variants.with_steady_rates(settings, but=key), years)
            pair = agents[column][:, 1:], theory[column][:, 1:]
            if not pair[1].any():
                self.idle.append(f"the variation of {key}, since it meets no animal at first")
                continue
            label = f"{column} as {key} varies"
            estimates += [self._mean(label, *pair), _spread(label, *pair)]
            if drifts and years > 1:
                estimates.append(_spread(f"the change in {label}", *map(np.diff, pair)))
            elif drifts:
                self.idle.append(f"{key}.autocorrelation, since only one year is simulated")
        agents, theory = self._both(variants.of_size(settings, _HERD), min(4, self._years))
        estimates.append(
            _spread("total as all vary", *(x["total"][:, -1:] for x in (agents, theory)))
        )
        yield _comparison("yearly rates", "Spread from rates that vary between years", estimates)

    def of_surveys(self) -> Iterator[Comparison]:
        """Check each column's error, how it lasts, and that the columns' errors are their own."""
        settings = variants.with_steady_rates(self._calm)
        settings = variants.with_survey_keys(settings, sample=variants.EVERYONE)
        if not any(survey.get("cv") for survey in settings["survey"].values()):
            return
        years = self._to_cover_surveys(6)
        agents, theory = self._both(variants.of_size(settings, _HERD), years)
        made = self._surveyed(years, theory)
        estimates = []
        for name, survey in settings["survey"].items():
            if not survey.get("cv"):
                continue
            columns = [column for column in survey["columns"] if column in made]
            for column in columns:
                pair = agents[column][:, made[column]], theory[column][:, made[column]]
                estimates += [self._mean(column, *pair), _spread(column, *pair)]
                if pair[0].shape[1] > 1:
                    estimates.append(_spread(f"the change in {column}", *map(np.diff, pair)))
            if len(columns) > 1:
                sums = (np.sum([x[c][:, made[c]] for c in columns], 0) for x in (agents, theory))
                estimates.append(_spread(f"the sum of {name}", *sums))
        for name, hunt in settings["hunt"].items():
            if "rule" in hunt:
                quotas = (x[f"quota_{name}"][:, 1:] for x in (agents, theory))
                estimates.append(_spread(f"quota_{name}", *quotas))
        if estimates:
            yield _comparison("surveys", "The surveys' errors", estimates)

    def in_the_long_run(self, size: float = _HERD) -> Iterator[Comparison]:
        """Check the variances about the equilibrium, from chance and from all that varies."""
        drawn = {}
        for name, own in self._settings["weather"].items():
            if "file" not in own:
                drawn[name] = own | {"trend": 0.0} if "trend" in own else own
        if rare := [name for name, own in drawn.items() if 0 < own.get("chance", 1) < RARE]:
            raise NoTheoryError(f"{rare[0]} is too rare for its part in them to be measured")
        settings = self._settings | {"weather": self._calm["weather"] | drawn}
        course = Course([settings], self._usual, evolving=False, detail=FOR_VARIANCES)
        course.check_follows_chance()
        if "year" in variables_of([settings]):
            raise NoTheoryError("a formula changes with the year")
        if course.effort > _SLOWEST_YEAR:
            raise NoTheoryError("so many classes and events would take too long")
        settled = course.project([0] * _LONGEST_BURN_IN, [{}] * _LONGEST_BURN_IN)
        if not 1e-2 < settled["total"][-1] / max(variants.starting_size(settings), 1) < 1e3:
            raise NoTheoryError("the population does not settle near its starting size")
        factor = size / settled["total"][-1]
        settings = variants.scaled(settings, factor)
        found = long_run_variation(settings, self._usual)
        if found.is_rough:
            raise NoTheoryError("the population does not respond in proportion to disturbances")
        burn_in = found.memory
        for name, sd in found.sd.items():
            means = factor * settled[name]
            if 0 < means[-1] < 4 * sd or (not sd and means[0]):
                raise NoTheoryError(f"chance can take {name} to 0")
            burn_in = max(burn_in, *np.flatnonzero(abs(means - means[-1]) > sd / 10), 0)
        if burn_in > _LONGEST_BURN_IN / 2:
            raise NoTheoryError("the population takes centuries to settle")
        burn_in += found.memory
        agents = self._bench.census(settings, burn_in + _MEASURED_YEARS, 32 * self._bench.effort)
        estimates = []
        for name, sd in found.sd.items():
            if name == "total" or len(found.sd) > 2:
                late = agents[name][:, burn_in:]
                variances = ((late - late.mean()) ** 2).mean(axis=1)
                label = f"variance of {name}"
                bias = (1.04 * sd + 1) ** 2 - sd**2  # The SD may be out by 4% and one animal.
                estimates.append(Estimate.of_mean(label, sd**2, variances, bias))
        title = "Variance about the equilibrium, by the linear-noise approximation"
        yield Comparison.of_points("long run", title, estimates, "Variance")

    def _to_cover_surveys(self, years: int) -> int:
        gaps = (survey["every"] for survey in self._settings["survey"].values())
        return min(max([years, *gaps]), self._years)

    def _surveyed(self, years: int, theory: Mapping[str, Array]) -> dict[str, slice]:
        """Give each survey column that can be checked in so many years, with its years."""
        made = {}
        for name, survey in self._settings["survey"].items():
            if "collars" in survey or survey["every"] > years:
                continue
            when = slice(survey["every"], None, survey["every"])
            for column in survey["columns"]:
                divisors = theory.get(DIVISOR + column)
                if divisors is None or divisors[:, when].min() >= _FEWEST_IN_A_DIVISOR:
                    made[column] = when
                    continue
                reason = f"survey.{name}, since its divisor can hold almost no animal"
                if reason not in self.idle:
                    self.idle.append(reason)
        return made

    def _both(self, settings: Settings, years: int) -> tuple[dict[str, Array], dict[str, Array]]:
        """Give the agents' census and the theory's paths, by replicate and year.

        A ratio is multiplied by its mean divisor, since the biases that are allowed are in animals.
        """
        course = Course([settings], self._usual, evolving=False, detail=FOR_VARIANCES)
        course.check_follows_chance()
        replicates = _REPLICATES * self._bench.effort
        affordable = int(self._bench.effort * _MILLISECONDS / (course.effort * years))
        if (count := min(replicates, affordable)) < _FEWEST_PATHS:
            raise NoTheoryError("so many classes and events would take too long")
        environment = Environment(settings, (), all_surveys=True)
        paths = [_path(course, environment, self._bench.rng, years) for _ in range(count)]
        theory = {
            name: np.array([[row.get(name, 0.0) for row in path] for path in paths])
            for name in dict.fromkeys(name for row in paths[0] for name in row)
        }
        agents = self._bench.census(settings, years, replicates)
        for column in agents:
            if DIVISOR + column in theory:
                divisor = theory[DIVISOR + column].mean(axis=0)
                agents[column], theory[column] = agents[column] * divisor, theory[column] * divisor
        return agents, theory

    def _mean(self, name: str, agents: Array, theory: Array) -> Estimate:
        share = _BIAS if self._settings["traits"] else 0.002  # The grid of traits is coarse.
        bias = BIAS_IN_ANIMALS + share * abs(theory.mean())
        return _two_samples(f"mean of {name}", agents.mean(axis=1), theory.mean(axis=1), bias)


def _path(
    course: Course, environment: Environment, rng: np.random.Generator, years: int
) -> list[dict[str, float]]:
    """Follow the theory's equations once, with noise. The year before the first has surveys too."""
    scores = [
        environment.conditions(zip(environment.inputs, row.tolist(), strict=True))[1]
        for row in environment.draw(rng, years + 1)
    ]
    now = course.start(scores[0], random_chance(rng, {}))
    rows = [course.census(now, 0)]
    now.is_surveyed = True
    for year in range(1, years + 1):
        now.year = year
        now.scores = scores[year]
        now.chance = random_chance(rng, {})
        now = course.pass_year(now, 0)
        rows.append(course.census(now, 0))
    return rows


def _spread(name: str, agents: Array, theory: Array) -> Estimate:
    observed, expected = (abs(x - x.mean(axis=0)).mean(axis=1) for x in (agents, theory))
    return _two_samples(f"spread of {name}", observed, expected, 1 + _BIAS * expected.mean())


def _two_samples(name: str, agents: Array, theory: Array, bias: float) -> Estimate:
    """Take the wider sample's SD for both, since a sample that lacks rare years understates it."""
    sd = max(agents.std(ddof=1), theory.std(ddof=1))
    error = sd * math.sqrt(1 / agents.size + 1 / theory.size)
    freedom = min(agents.size, theory.size) - 1
    return Estimate(name, theory.mean(), agents.mean(), error, freedom, bias)


def _comparison(name: str, title: str, estimates: list[Estimate]) -> Comparison:
    shown = [each for each in estimates if each.name.startswith("spread")]
    plot = Comparison.of_points(name, title, shown, "Mean absolute deviation")
    return Comparison(name, title, estimates, plot.series, plot.y_label, plot.x_label)
