"""Run every check that suits a user's scenario, and list the parts that none of them reaches."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from analytic.convergence.bench import Bench, Settings
from analytic.convergence.scenario import inbred, variants
from analytic.convergence.scenario.parents import parents
from analytic.convergence.scenario.spreads import Spreads
from analytic.convergence.scenario.weather import drawn_weather
from analytic.convergence.verdicts import Comparison
from analytic.theory.grid import Array
from analytic.theory.lifecycle.life import tactics_can_change
from analytic.theory.lifecycle.states import NoTheoryError, events_of, loci_felt, variables_of
from analytic.theory.lifecycle.supported import stocks_with_draws

_FEW = 10
"""An event that meets fewer animals than this in a year could be wrong unseen."""
_OUT_OF_THE_MEANS = "sd", "success_sd", "cv", "autocorrelation", "sample", "correlations"


def beyond_the_means(
    bench: Bench,
    settings: Settings,
    usual: dict[str, float],
    years: int,
    with_studbook: inbred.WithStudbook,
) -> tuple[list[Comparison], list[str]]:
    """Check the scenario as it is in its first year, and say which checks could not be made."""
    spreads = Spreads(bench, settings, usual, max(years, 1))
    is_inbred = settings["pedigree"] or "inbreeding" in variables_of([settings])
    has_founders = variants.starting_size(settings | {"release": {}}) > 0

    def founded(scenario: Settings) -> Settings:
        if not (is_inbred and has_founders):
            return scenario
        return with_studbook(scenario, inbred.studbook(inbred.founders_of(bench, scenario)))

    def depression() -> Iterator[Comparison]:
        if not has_founders:
            raise NoTheoryError("there are no founders to give a pedigree")
        yield from inbred.inbreeding_depression(bench, settings, usual, with_studbook)

    parts: dict[str, Callable[[], Iterator[Comparison]]] = {
        "the weather": partial(drawn_weather, bench, settings),
        "the variation that comes from chance, and the surveys": spreads.of_fates,
        "the sd of each rate": spreads.of_rates,
        "the cv and autocorrelation of each survey": spreads.of_surveys,
        "the long-run standard deviations": spreads.in_the_long_run,
        "the fathers, and what the young inherit": partial(
            parents, bench, settings, usual, founded
        ),
    }
    if is_inbred:
        parts["the effects of inbreeding"] = depression
    comparisons, unchecked = list[Comparison](), []
    for what, check in parts.items():
        try:
            comparisons += check()
        except NoTheoryError as reason:
            unchecked.append(f"{what}, since {reason}")
    return comparisons, unchecked + spreads.idle


def out_of_reach(settings: Settings, theory: Mapping[str, Array], scale: float) -> Iterator[str]:
    """Name the parts of a scenario that no check looks at.

    `theory` has the means that were projected, of a herd that was made `scale` times as large.
    """
    years = theory["total"].shape[1] - 1
    for key in ("unknown", "draws"):
        if any(value for _, value in variants.leaves(settings[key])):
            yield f"the table {key}, since the checks use the stated value of each key"
    if "file" in settings["founders"]:
        yield "founders.file, of which only the numbers by class are used"
    for name, weather in settings["weather"].items():
        if "file" in weather:
            yield f"how weather.{name}.file is read, though the weather's effects are checked"
    for name in dict.fromkeys(stocks_with_draws(settings)):
        yield f"the draws of the stock {name}, since the checks use their means"
    for name in settings["loci"].keys() - set(loci_felt(settings, variables_of([settings]))):
        yield f"the drift of {name}, since an enlarged herd has hardly any"
    yield from _unchecked_changes(settings["schedule"], years)
    for name, survey in settings["survey"].items():
        if "mark" in survey:
            yield f"survey.{name}, since the checks are of the census, and marks are not in it"
        elif "collars" in survey:
            yield f"survey.{name}, since the theory does not follow collared animals"
        elif survey["every"] > years:
            yield f"survey.{name}, since it is not made in the first {years} years"
        if "level" in survey:
            yield f"survey.{name}.level, since only a fit reads it"
    for key, event in events_of(settings).items():
        if "latest" in event and "rate" in event:
            yield f"{key}.latest, since the theory leaves it out"
    yield from _idle_events(settings, theory, years, scale)
    yield from _unchecked_effects(settings)


def _unchecked_changes(schedule: list[Settings], years: int) -> Iterator[str]:
    for change in schedule:
        path = change["key"].split(".")
        what = f"the change to {change['key']} in year {change['year']}"
        # A ramp has not yet moved the value in its own first year.
        first_year = change["year"] + 1 if change["ramp_years"] else change["year"]
        if first_year >= years:
            yield f"{what}, since only {years} years are simulated"
        elif change["year"] + change["ramp_years"] >= years:
            yield f"the end of {what}, since only {years} years are simulated"
        elif path[0] in ("weather", "survey", "mating") or set(path) & set(_OUT_OF_THE_MEANS):
            yield f"{what}, since that key is checked only at its first value"
        elif "inbreeding" in change["key"]:
            yield f"{what}, since inbreeding is checked only in the first years"


def _unchecked_effects(settings: Settings) -> Iterator[str]:
    for key, event in events_of(settings).items():
        is_relative = key == "mating" or (key.startswith("hunt.") and "rate" not in event)
        for term in event["effects"]:
            names = set(term.split(":"))
            if is_relative and "inbreeding" in names:
                yield f"{key}.effects.{term}, since all animals are inbred alike in the check"
            elif key == "mating" and not names <= settings["traits"].keys():
                yield f"{key}.effects.{term}, since fathers are checked only by class and trait"


def _idle_events(
    settings: Settings, theory: Mapping[str, Array], years: int, scale: float
) -> Iterator[str]:
    columns = {
        f"{kind}.{name}": column.format(name)
        for kind, column in variants.TALLIES.items()
        for name in settings[kind]
    }
    if any("ceiling" in each for each in settings["ranges"].values()):
        columns["each ceiling"] = "died_ceiling"
    if "max_age" in settings:
        columns["max_age"] = "died_old_age"
    for key, column in columns.items():
        if column not in theory or theory[column].max() < _FEW:
            yield f"{key}, since it meets almost no animal in the first {years} years"
    for name, hunt in settings["hunt"].items():
        if "most" in hunt and np.max(theory.get(f"quota_{name}", 0)) < 0.999 * hunt["most"] * scale:
            yield f"hunt.{name}.most, since no quota reaches it in the first {years} years"
    for name in settings["tactics"]:
        if name in theory and theory[name].max() < _FEW and not tactics_can_change(settings):
            yield f"the rates of the tactic {name}, since almost no animal has it"
