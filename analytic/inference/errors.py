"""The estimators raise these errors."""

from typing import Any


class FitError(ValueError):
    """The data or the model cannot be fitted, or the fit did not converge."""

    def __init__(self, reason: str, row: Any = None) -> None:
        super().__init__(reason if row is None else f"line {row}: {reason}")
        self.row = row
        """This is the index of the animal at fault, which for a file is its line."""


class NotConvergedError(FitError):
    """No start reached a maximum of the likelihood."""
