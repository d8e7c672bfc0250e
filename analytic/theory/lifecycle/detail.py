"""Say how finely the theory divides traits, numeric states and the outcomes of draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Detail:
    """More nodes, points and outcomes make a year more accurate, and slower."""

    nodes: Mapping[int, tuple[int, int]]
    """For each number of axes, these are the nodes along one with a threshold, and another."""
    nodes_beside_states: Mapping[int, tuple[int, int]]
    """These must do where each node has a grid of numeric states too."""
    nodes_making_a_state: int
    """A lone trait needs so many if a state is made from it with no draw to fill the gaps."""
    reach: float
    """The nodes reach so many SDs to each side."""
    most_values: int
    """With no numeric state, a grid of traits gives way to a sample beyond so many numbers."""
    sample: int
    """Where there are too many traits for a grid, a sample has so many nodes."""
    points: Mapping[tuple[int, bool], int]
    """A grid has so many, by the number of numeric states and whether a trait is felt."""
    outcomes: int
    """A draw has at most so many outcomes for each kind of animal."""
    all_outcomes: int
    """Where they can be, the outcomes for all kinds of animal together are kept to so many."""


FINE = Detail(
    nodes={1: (161, 41), 2: (71, 19), 3: (41, 13)},
    nodes_beside_states={1: (51, 21), 2: (23, 13), 3: (13, 11)},
    nodes_making_a_state=121,
    reach=5.5,
    most_values=2_000_000,
    sample=1024,
    points={(1, False): 200, (1, True): 100, (2, False): 70, (2, True): 40},
    outcomes=256,
    all_outcomes=150_000,
)
FOR_VARIANCES = replace(FINE, nodes={1: (31, 11), 2: (19, 9), 3: (11, 7)}, reach=4.5)
"""The theory of variances takes a year for each row and node."""
COARSE = Detail(
    nodes={1: (41, 15), 2: (25, 9), 3: (19, 7)},
    nodes_beside_states={1: (21, 9), 2: (15, 7), 3: (11, 7)},
    nodes_making_a_state=41,
    reach=4.2,
    most_values=350_000,
    sample=512,
    points={(1, False): 60, (1, True): 44, (2, False): 30, (2, True): 24},
    outcomes=40,
    all_outcomes=8_000,
)
"""This is for when a fine year would keep the user waiting."""
