"""Hold the means of a census to the projection."""

from collections.abc import Mapping

import numpy as np

from analytic.convergence.bench import BIAS_IN_ANIMALS, Settings
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory.grid import Array

_MOST_SERIES = 6
_FEWEST_FOR_TRAITS = 100
_DRIFT = 0.001
"""A herd of thousands loses about this much heterozygosity in the years of a check."""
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
    of_traits |= _of_states(theory, settings, share)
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


def _of_states(theory: Mapping[str, Array], settings: Settings, share: float) -> dict[str, float]:
    """Give the bias that is allowed in each column of a state, a stock or a locus.

    None of them is a number of animals, so each goes by its own scale.
    """
    # A finite herd biases these by about one part in its size, as it does the numbers.
    share += BIAS_IN_ANIMALS / max(theory["total"].min(), _FEWEST_FOR_TRAITS)
    biases = {}
    for name, state in settings["states"].items():
        if "labels" not in state:
            scale = theory[f"{name}_sd"].max() + 1e-6 * abs(theory[f"{name}_mean"]).max()
            biases[f"{name}_sd"] = biases[f"{name}_mean"] = share * scale + 1e-12
    for name in settings["stocks"]:
        for column in (f"{name}_{place}" for place in settings["ranges"]):
            biases[column] = share * abs(theory[column]).max() + 1e-12
    for name in settings["loci"]:
        biases[f"{name}_frequency"] = biases[f"{name}_heterozygosity"] = share + _DRIFT
    return biases
