"""Hold the means of a census to the projection."""

from collections.abc import Mapping

import numpy as np

from analytic.convergence.bench import BIAS_IN_ANIMALS, Settings
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory.grid import Array

_MOST_SERIES = 6
_FEWEST_FOR_TRAITS = 100
_VARIANCES = "genetic_variance", "permanent_variance", "yearly_variance"


def means(
    agents: Mapping[str, Array], theory: Mapping[str, Array], settings: Settings, share: float
) -> Comparison:
    """Judge each column, by replicate and year, in the first year and in each half of the run.

    The bias that is allowed is five animals, and this `share` of the column's size.
    """
    years = next(iter(agents.values())).shape[1] - 1
    first_year = min(1, years)
    spans = (
        (first_year, first_year),
        (first_year, (years + 1) // 2),
        (years // 2 + first_year, years),
    )
    of_traits = {}
    for name, trait in settings["traits"].items():
        sd = sum(trait[part] for part in _VARIANCES) ** 0.5
        rounding = 1e-6 * abs(trait["mean"])  # The animals' values are in single precision.
        of_traits[f"{name}_mean"] = share * sd + rounding + 1e-8
        of_traits[f"{name}_genetic_variance"] = share * trait["genetic_variance"] + 1e-8
    estimates, series = [], []
    for name, values in agents.items():
        gaps = values - theory[name]
        curve = theory[name].mean(axis=0)
        for first, last in sorted(set(spans)):
            expected = curve[first : last + 1].mean()
            if (
                name in of_traits
                and theory["total"][:, first : last + 1].min() < _FEWEST_FOR_TRAITS
            ):
                continue
            label = f"{name}, years {first}-{last}" if last > first else f"{name}, year {first}"
            own = gaps[:, first : last + 1].mean(axis=1) + expected
            bias = of_traits.get(name, share * abs(expected) + BIAS_IN_ANIMALS)
            estimates.append(Estimate.of_mean(label, expected, own, bias))
        if name not in of_traits:
            series.append(Series.of_means(name, np.arange(years + 1), curve, gaps + curve))
    title = "The scenario's agents and its theory"
    return Comparison("scenario", title, estimates, series[:_MOST_SERIES])
