"""This holds what a sensitivity analysis, a calibration or a harvest search hands back."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.errors import InputError
from abm.models.core.loading import load_scenario
from abm.results.outputs import REPORT
from abm.results.writing import write_text
from abm.runs.source import Source
from abm.runs.tables import write_frame
from abm.scenario.base import Scenario
from abm.scenario.checking import dotted
from abm.scenario.fitted import fit_cautions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from abm.report.pages import Section


@dataclass(repr=False)
class Analysis:
    """An analysis holds the answer to one question."""

    estimates: pd.DataFrame
    """This is the answer, with 95% intervals."""
    samples: pd.DataFrame
    """These lie behind it: the simulated points, the posterior's draws, or the harvests tried."""
    scenario: Scenario
    """This is ready for `abm.run`, with the calibrated values or the chosen harvest."""
    notes: list[str]
    """These say what to bear in mind."""
    _lead: str
    """This says what was done and found, with a line for each paragraph."""
    _cells: list[list[str]]
    _sections: Callable[[], list[Section]]
    folder: Path | None = None
    """This is where the analysis was written, if anywhere."""

    def plot(self) -> Figure:
        """Draw the first figure of the report."""
        return next(figure for part in self._sections() for figure, _ in part.figures)

    def __repr__(self) -> str:
        return f"<Analysis: {' '.join(self._lead.split())}>"

    def _write(self, stage: Path, name: str, tables: dict[str, pd.DataFrame], report: bool) -> None:
        for file, table in tables.items():
            write_frame(table, stage / file)
        if report:
            from abm.report.pages import report as page_of

            title = self.scenario.fitted().title or name
            notes = fit_cautions(self.scenario) + self.notes
            page = page_of(title, self._lead.split("\n"), notes, self._sections(), self.scenario)
            write_text(stage / REPORT, page)


def fresh_source(*arguments: Any, **given: Any) -> Source:
    """Give the source of the runs, and refuse a saved model.

    These analyses choose their own seeds, which a saved model does not allow.
    """
    if (source := Source.of(*arguments, **given)).saved:
        raise InputError(f"{source.saved.path} is a saved model, which only run and sweep take")
    return source


def with_sources(scenario: Scenario, sources: dict[str, str]) -> Scenario:
    """Give the scenario with these keys marked as coming from these sources.

    An entry of a list gives its source to the whole list. A key that the scenario holds in another
    form is not marked.
    """
    known = dotted(scenario.settings())
    whole = {re.sub(r"\.\d+$", "", key): words for key, words in sources.items()}
    marks = {f"sources.{key}": words for key, words in whole.items() if key in known}
    return load_scenario(scenario, marks)
