"""Let a template ask about a scenario, whose schedule may give a key several values."""

from collections.abc import Callable
from typing import Any

from abm.scenario.base import Scenario
from abm.scenario.writing import shown


class Wording:
    """This answers a template's questions for every year of the run, and not only the first."""

    def __init__(self, scenario: Scenario) -> None:
        self._epochs = scenario.epochs()

    def values(self, key: str) -> list[Any]:
        """List the values that the key takes, in order."""
        found: list[Any] = []
        for epoch in self._epochs:
            if (value := epoch.value(key)) is not None and value not in found:
                found.append(value)
        return found

    def quoted(self, key: str) -> str:
        """Quote the key with its value."""
        first, *later = self.values(key)
        if later:
            return f"`{key}` ({shown(first)} at first, then as scheduled)"
        return f"`{key}` ({shown(first)})"

    def when(self, key: str, value: Any, caller: Callable[[], str]) -> str:
        """Give the text of a `call` block, if the key ever has this value."""
        values = self.values(key)
        if value not in values:
            return ""
        if len(values) > 1:
            return f"While `{key}` is {shown(value)}: {caller()}"
        return caller()
