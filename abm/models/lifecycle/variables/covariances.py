"""Turn variances and correlations into the matrices that mix independent draws."""

from collections.abc import Mapping

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.tables.classes import check_known
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.scores import correlation_of_scores


def check_correlations(variables: Variables) -> None:
    """Raise `ValueError` if a correlation is not of two like variables, or cannot be reached."""
    known, seen = [*variables.traits, *variables.weather], set()
    for key, value in variables.correlations.items():
        pair = key.split(":")
        for name in pair:
            check_known("correlations", name, known, "a trait or a weather variable")
        are_traits = {name in variables.traits for name in pair}
        if len(pair) != 2 or pair[0] == pair[1] or len(are_traits) > 1:
            raise ValueError(
                f'correlations: "{key}" must name two traits, or two weather variables'
            )
        if not (isinstance(value, float) and -1 <= value <= 1):
            raise ValueError(f'correlations: "{key}" must be one number from -1 to 1, not {value}')
        if frozenset(pair) in seen:
            raise ValueError(f"correlations: that of {pair[0]} and {pair[1]} is given twice")
        if any(name in variables.weather and variables.weather[name].file for name in pair):
            raise ValueError(f'correlations: "{key}" cannot be set for weather from a file')
        seen.add(frozenset(pair))
    genetic_mixing(variables, list(variables.traits))
    memories = {
        name: own.autocorrelation_of_scores(name) for name, own in variables.weather.items()
    }
    weather_mixing(variables, memories)


def genetic_mixing(variables: Variables, names: list[str]) -> Floats:
    """Give the matrix for the founders' breeding values in these traits."""
    sds = np.sqrt([variables.traits[name].genetic_variance for name in names])
    return np.asarray(sds[:, None] * _root(_correlations(variables, names), names, "traits"))


def weather_mixing(variables: Variables, autocorrelations: Mapping[str, float]) -> Floats:
    """Give the matrices for the scores of the first year, and for what each later year adds.

    Each series is given with the autocorrelation of its scores. A name that is not in `weather` is
    of an event's own noise, which is independent of all else.
    """
    names, memory = list(autocorrelations), np.array(list(autocorrelations.values()))
    wanted = _correlations(variables, names)
    fresh = wanted * (1 - np.outer(memory, memory))
    first = _root(wanted, names, "weather variables")
    return np.array([first, _root(fresh, names, "weather variables with these autocorrelations")])


def _correlations(variables: Variables, names: list[str]) -> Floats:
    matrix = np.eye(len(names))
    for key, wanted in variables.correlations.items():
        pair = key.split(":")
        if set(pair) <= set(names):
            chances = [variables.weather[name].chance for name in pair if name in variables.weather]
            first, second = map(names.index, pair)
            value = correlation_of_scores(f'correlations."{key}"', wanted, *chances)
            matrix[first, second] = matrix[second, first] = value
    return matrix


def _root(matrix: Floats, names: list[str], what: str) -> Floats:
    """Give the symmetric square root, which leaves an uncorrelated variable its own draw."""
    if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        return np.asarray(np.sqrt(matrix))
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-9:
        at_fault = [name for name, x in zip(names, vectors[:, 0], strict=True) if abs(x) > 1e-6]
        raise ValueError(
            f"correlations: no {what} can have those that are given among {', '.join(at_fault)}, "
            "since they fit no covariance matrix"
        )
    return np.asarray((vectors * np.sqrt(values.clip(0)) @ vectors.T).round(14))
