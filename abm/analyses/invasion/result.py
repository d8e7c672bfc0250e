"""This holds what an invasion analysis hands back, and writes it to a folder."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.errors import InputError
from abm.files.stored import input_checksums
from abm.results.folder import write_manifest, writing
from abm.results.outputs import REPORT
from abm.results.writing import write_text
from abm.runs.source import Source
from abm.runs.tables import write_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from abm.report.pages import Section


class Invasion(dict[str, Any]):
    """As a dictionary, this is what `partmig invade --json` prints. Printing it gives sentences."""

    def __init__(
        self,
        answers: Mapping[str, Any],
        table: pd.DataFrame,
        opening: Callable[[], list[str]],
        sections: Callable[[], list[Section]] = list,
    ) -> None:
        super().__init__(answers)
        self.table = table
        """This has a row for each strategy, or for the one mutant."""
        self._opening, self._sections = cache(opening), cache(sections)

    def __str__(self) -> str:
        return "\n".join(self._opening())

    def plot(self) -> Figure:
        """Draw the first figure of the report."""
        for section in self._sections():
            for figure, _ in section.figures:
                return figure
        raise InputError("this analysis has no figure")

    def _write(self, folder: Path, source: Source, *, overwrite: bool) -> None:
        from abm.report.pages import report

        scenario = source.scenario()
        page = report(source.name, self._opening(), self["notes"], self._sections(), scenario)
        with writing(folder, overwrite=overwrite) as stage:
            write_text(stage / REPORT, page)
            write_text(stage / "invasion.json", json.dumps(self, indent=2, allow_nan=False) + "\n")
            write_frame(self.table, stage / "invasion.csv")
            inputs = input_checksums([*source.files, *scenario.input_files()])
            write_manifest(stage, kind="invasion analysis", inputs=inputs)
