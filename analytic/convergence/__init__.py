"""These check that the agents meet theory. Given a way to simulate, they return verdicts."""

from analytic.convergence.suite import validate
from analytic.convergence.verdicts import Check, Comparison

__all__ = ["Check", "Comparison", "validate"]
