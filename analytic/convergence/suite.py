"""Run every comparison and judge them together."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from analytic.convergence import (
    carried,
    closed_forms,
    densities,
    evolution,
    heterogeneity,
    lifecycle,
    management,
    moose,
    noise,
    processes,
    sampling,
    shags,
    thresholds,
    viability,
)
from analytic.convergence.bench import Bench, Simulate
from analytic.convergence.verdicts import Check, Comparison

Compare = Callable[[Bench], Iterator[Comparison]]

MOST_CHECKS = 450
"""The suite has fewer checks, so a part that is judged among this many is judged no more sharply.
"""
SUITE: tuple[Compare, ...] = tuple(
    compare
    for part in (
        densities,
        thresholds,
        noise,
        shags,
        moose,
        processes,
        sampling,
        lifecycle,
        management,
        closed_forms,
        heterogeneity,
        viability,
        carried,
        evolution,
    )
    for compare in part.COMPARISONS
)


def validate(
    simulate: Simulate,
    *,
    quick: bool = False,
    seed: int = 0,
    suite: Sequence[Compare] = SUITE,
    progress: Callable[[int, int], None] | None = None,
    map_in_order: Callable[[Any, Any], Iterable[Any]] = map,
) -> list[Comparison]:
    """Run the comparisons, and give them with their verdicts.

    `simulate` takes a scenario as nested dictionaries. It returns the census, with the resolved
    scenario in `attrs["settings"]`. The virtual observers are checked if the run's other tables are
    in `attrs["tables"]`. `progress` is told the parts done and their total.
    `map_in_order` may spread the parts over processes, which changes no result.
    """
    comparisons: list[Comparison] = []
    for done, part in enumerate(map_in_order(partial(_run, simulate, seed, quick), suite), 1):
        comparisons += part
        if progress:
            progress(done, len(suite))
    return judged(comparisons)


def judged(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Give each comparison its verdicts, with tolerances that allow for all their checks."""
    count = sum(len(comparison.estimates) for comparison in comparisons)
    with_verdicts = []
    for comparison in comparisons:
        checks = [Check.judge(comparison.name, each, count) for each in comparison.estimates]
        with_verdicts.append(replace(comparison, checks=checks))
    return with_verdicts


def _run(simulate: Simulate, seed: int, quick: bool, compare: Compare) -> list[Comparison]:
    return list(compare(Bench(simulate, [seed, *compare.__name__.encode()], quick=quick)))
