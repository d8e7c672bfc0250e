"""A year is a chain of linear steps, once its densities are known.

Forwards it projects numbers. Backwards it gives what each animal is worth.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.states import Mask, Matrix


class Flow(NamedTuple):
    """A share of each row and node is taken through some matrices to other rows."""

    shares: Array | Mask | None = None
    """These go by row and node. Without them, all the animals are taken."""
    matrices: Sequence[Matrix] = ()
    newborn: Array | None = None
    """If these are young, this is their weight at each node, whatever their mothers' was."""

    def forward(self, numbers: Array) -> Array:
        """Move numbers, which have the axes row, moment and node."""
        if self.newborn is not None:
            moved = summed(numbers, self.shares)[..., None]
        elif self.shares is not None:
            moved = numbers * self.shares[:, None]
        else:
            moved = numbers
        for matrix in self.matrices:
            moved = (matrix @ moved.reshape(len(moved), -1)).reshape(moved.shape)
        return np.asarray(moved if self.newborn is None else moved * self.newborn)

    def backward(self, values: Array) -> Array:
        """Bring back values, which have the axes row and node."""
        if self.newborn is not None:
            values = (values @ self.newborn)[:, None]
        for matrix in self.matrices[::-1]:
            values = matrix.T @ values
        return values if self.shares is None else values * self.shares


class Step(NamedTuple):
    """This goes both ways through one event."""

    forward: Callable[[Array], Array]
    backward: Callable[[Array], Array]

    @classmethod
    def of(cls, *flows: Flow) -> "Step":
        """Give the sum of some flows."""
        first, *others = flows
        if not others:
            return cls(first.forward, first.backward)
        return cls(
            lambda numbers: sum((f.forward(numbers) for f in others), first.forward(numbers)),
            lambda values: sum((f.backward(values) for f in others), first.backward(values)),
        )


def summed(numbers: Array, shares: Array | Mask | None) -> Array:
    """Sum these shares of the numbers over the nodes, for each row and moment."""
    if shares is None:
        return np.asarray(np.einsum("rmn->rm", numbers))
    return np.asarray(np.einsum("rmn,rn->rm", numbers, shares))


def forward(steps: Sequence[Step], numbers: Array) -> Array:
    """Take numbers through all the steps."""
    for step in steps:
        numbers = step.forward(numbers)
    return numbers


def backward(steps: Sequence[Step], values: Array) -> Array:
    """Take values back through all the steps."""
    for step in steps[::-1]:
        values = step.backward(values)
    return values


def may_leave_young(year: Sequence[Step], is_newborn: Mask) -> Mask:
    """By row and node, mark those that may yet leave young."""
    able = backward(year, is_newborn.astype(float)) > 0
    while ((more := able | (backward(year, able.astype(float)) > 0)) != able).any():
        able = more
    return able


def reachable(matrix: Array, start: Mask) -> Mask:
    """Mark the rows that a matrix can ever take some of these rows to, with those rows."""
    reached = start
    while (more := reached | (matrix @ reached > 0)).sum() > reached.sum():
        reached = more
    return reached


def in_the_long_run(matrices: Array) -> Array:
    """Give a very high power of each matrix, scaled. Adding some identity stops any cycle."""
    size = np.abs(matrices).sum(axis=-2, keepdims=True).max(axis=-1, keepdims=True)
    power = matrices + np.eye(matrices.shape[-1]) * (np.minimum(size, 1) / 4 + 1e-100)
    for _ in range(36):
        power /= power.max(axis=(-1, -2), keepdims=True)
        power = power @ power
    return np.asarray(power)
