"""Hand the simulator to the checks in `analytic.convergence`."""

import secrets
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.models.core.catalogue import ModelLike, definition_of, predict
from abm.models.core.loading import load_scenario
from abm.models.core.theory import Curves, Validatable
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.runner import Store, fill
from abm.runs.source import Source
from abm.runs.tables import CENSUS
from abm.runs.workers import Workers, local_workers, usable_cores
from abm.scenario.base import Scenario
from analytic.convergence import Comparison
from analytic.convergence.bench import Bench
from analytic.convergence.scenario import variants
from analytic.convergence.scenario.means import means
from analytic.convergence.scenario.whole import beyond_the_means, out_of_reach
from analytic.convergence.suite import judged

_MOST_WORKERS = 8
_MOST_GROWTH = 10
"""A checked run ends once its herd is this many times the size that it was enlarged to."""
_BIAS_IF_APPROXIMATE = 0.02
_BIAS_ON_GRIDS = 0.01
_BIAS_IF_EXACT = 0.001


def simulate(settings: dict[str, Any], model: ModelLike | None = None) -> pd.DataFrame:
    """Give the census of a scenario, by the same path as any other run.

    The settings may ask for `individuals`.
    """
    scenario = {key: value for key, value in settings.items() if key != "individuals"}
    plan = Plan(Source.of(scenario, model=model))
    store = Store()
    fill(store, plan, plan.first.replicates, Workers(), individuals="individuals" in settings)
    pieces = Pieces(store.pieces, plan.table)
    census = pieces.frame(CENSUS)
    census.attrs["settings"] = plan.first.settings()
    census.attrs["tables"] = {name: pieces.frame(name) for name in pieces.names if name != CENSUS}
    return census


def on_all_cores(work: Callable[[Any], Any], parts: Iterable[Any]) -> Iterator[Any]:
    """Yield what `map` would, using a worker for each core, up to a limit."""
    with closing(local_workers(min(usable_cores(), _MOST_WORKERS))) as workers:
        yield from workers.in_order(work, parts)


def hold_to_theory(
    scenario: Scenario, *, quick: bool, seed: int
) -> tuple[list[Comparison], list[str]]:
    """Check a user's own scenario, and list what was not checked. Other notes come as warnings."""
    model = definition_of(scenario).user_class
    given = predict(scenario).to_validate()
    large, factor, bias = _enlarged(scenario, given, quick, seed)
    agents, theory = _beside_the_projection(large, model)
    bench = Bench(partial(simulate, model=model), [seed], quick=quick)
    with tempfile.TemporaryDirectory() as folder:
        further, unchecked = beyond_the_means(
            bench,
            given.first_year,
            given.usual_weather,
            large.years,
            partial(_with_studbook, Path(folder)),
        )
    comparisons = [means(agents, theory, large.settings(), bias), *further]
    return judged(comparisons), [*out_of_reach(scenario.settings(), theory, factor), *unchecked]


def _enlarged(
    scenario: Scenario, given: Validatable, quick: bool, seed: int
) -> tuple[Scenario, int, float]:
    """Enlarge and steady a scenario, so that chance hides little.

    Also give the factor by which it was enlarged, and the bias that is allowed in its means.
    """
    animals = 20_000 if quick else 100_000
    replicates = 12 if quick else 24
    years = 10 if quick else 25
    factor = max(round(animals / max(variants.starting_size(given.settings), 1)), 1)
    settings = variants.with_steady_rates(variants.scaled(given.settings, factor))
    settings = variants.with_steady_stocks(settings)
    settings = variants.with_survey_keys(settings, cv=0.0, sample=variants.EVERYONE)
    run = {"years": min(scenario.years, years), "replicates": replicates, "seed": seed}
    definition = definition_of(scenario)
    large = load_scenario(variants.without_inbreeding(settings), run, model=definition.user_class)
    approximations = predict(large).to_validate().approximations
    notes = [f"{each}, so 2% is allowed in the means." for each in approximations]
    bias = _BIAS_IF_APPROXIMATE if approximations else _BIAS_IF_EXACT
    if given.has_grids and not approximations:
        bias = _BIAS_ON_GRIDS
        notes.append("The theory keeps the states on grids, so 1% is allowed in the means.")
    if factor > 1:
        notes.append(f"So that chance hides no error, the herd is made {factor:,} times as large.")
    for note in notes + definition.theory_notes(True):
        warnings.warn(note, stacklevel=4)
    return _before_it_explodes(large, _MOST_GROWTH * animals), factor, bias


def _beside_the_projection(large: Scenario, model: ModelLike | None) -> tuple[Curves, Curves]:
    """Give the census and the theory by replicate and year, each with that replicate's weather."""
    census = simulate(large.settings(), model)
    census.attrs.clear()
    alone = _alone(large)
    curves: list[Curves] = []
    for _, rows in census.groupby("replicate"):
        prediction = predict(alone, rows)
        curves.append(prediction.curves if prediction.follows_census or not curves else curves[0])
        if not curves[-1]:
            prediction.to_validate()  # This gives any reason that the projection has found.
            raise InputError("the theory would take too long to project this scenario")
    by_class = [name for name in census if ":" in name]
    names = [name for name in predict(large).outcomes + by_class if name in curves[0]]
    agents = {name: census[name].to_numpy(float).reshape(len(curves), -1) for name in names}
    return agents, {name: np.array([each[name] for each in curves]) for name in curves[0]}


def _with_studbook(folder: Path, settings: dict[str, Any], book: pd.DataFrame) -> dict[str, Any]:
    file = folder / f"{secrets.token_hex(4)}.csv"
    book.to_csv(file, index=False)
    others = {key: value for key, value in settings.items() if key != "start"}
    return others | {"founders": {"file": str(file)}}


def _before_it_explodes(scenario: Scenario, most: int) -> Scenario:
    """End the scenario in the year in which a pilot run reaches `most` animals, if it does."""
    pilot = definition_of(scenario).model_class(scenario)
    while pilot.year < scenario.years and len(pilot.animals) < most:
        pilot.step()
    pilot.release_memory()
    return load_scenario(scenario, {"years": pilot.year})


def _alone(scenario: Scenario) -> Scenario:
    return load_scenario(scenario, {"replicates": 1})
