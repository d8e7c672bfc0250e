"""Find the largest eigenvalues of a year that is too large to write out as a matrix."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.theory.grid import Array

_MOST_STEPS = 80
_NOTHING_NEW = 1e-13


class Eigenvalues(NamedTuple):
    """These are the eigenvalues that a start can lead to, of which the largest are the best."""

    values: NDArray[Any]
    vector: Array
    """This belongs to the one with the largest real part."""
    error: float
    """This is the residual of that one, or of the one that is largest in size if that is more."""


def largest_eigenvalues(
    times: Callable[[Array], Array], start: Array, tolerance: float
) -> Eigenvalues:
    """Use Arnoldi's method, until the error is within the tolerance.

    SciPy's would not do: once a start's own directions are used up it adds random ones, and so
    finds the growth of classes that the start can never lead to.
    """
    most = min(_MOST_STEPS, start.size)
    basis, small = np.zeros((most + 1, start.size)), np.zeros((most + 1, most))
    basis[0] = start / np.linalg.norm(start)
    next_look = 3 if tolerance else most
    for size in range(1, most + 1):
        vector = times(basis[size - 1])
        for _ in range(2):
            weights = basis[:size] @ vector
            small[:size, size - 1] += weights
            vector = vector - weights @ basis[:size]
        small[size, size - 1] = rest = float(np.linalg.norm(vector))
        is_last = size == most or rest < _NOTHING_NEW * abs(small).max() or not rest
        if is_last or size >= next_look or rest < tolerance:
            values, vectors = np.linalg.eig(small[:size, :size])
            leading = values.real.argmax()
            error = rest * abs(vectors[-1, [leading, abs(values).argmax()]]).max()
            if is_last or error < tolerance:
                break
            next_look = size + 1 + size // 4
        basis[size] = vector / rest
    return Eigenvalues(values, vectors[:, leading].real @ basis[:size], float(error))
