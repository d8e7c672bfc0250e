"""Gather what a fit has to say, and hand it to the caller, a folder and a scenario."""

import json
import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Any, ParamSpec

import pandas as pd

from abm.analyses.fits.scenarios import scenario_text
from abm.analyses.fits.tables import Titled
from abm.errors import InputError
from abm.files.held import wait_until_closed
from abm.files.stored import cannot_write, check_free, drafted, input_checksums, swapped_in
from abm.results.folder import try_writing, write_manifest, writing
from abm.runs.tables import write_frame
from abm.text import aligned
from analytic.inference.errors import FitError

Place = str | os.PathLike[str]
P = ParamSpec("P")


class FitResult:
    """This holds what a fit to field data found. Printing it gives what the command prints."""

    def __init__(self, output: "Output") -> None:
        self._output = output
        self.converged = not output.alarms
        """If false, the estimates cannot be trusted, and the first notes say why."""
        self.notes = output.alarms + output.heard + output.notes
        """These say what to bear in mind."""
        self.tables = {name.removesuffix(".csv"): table for name, table in output.frames.items()}
        """These are the DataFrames that `out` receives as CSV files, by name."""
        self.data = _plain({"converged": self.converged, "warnings": self.notes} | output.data)
        """This is what `--json` prints."""

    def plot(self) -> Any:
        """Draw the first figure of the report, or give `None` if it has none."""
        return next((figure for _, figures in self._output.drawn() for figure, _ in figures), None)

    def __repr__(self) -> str:
        output = self._output
        lines = [*(f"NOT TO BE TRUSTED: {alarm}" for alarm in output.alarms), *output.lines]
        return "\n".join(
            [*lines, *(f"\n{title}\n{aligned(cells)}" for title, cells in output.tables)]
        )


def fit_function(function: Callable[P, FitResult]) -> Callable[P, FitResult]:
    """Wrap a fit so that its `Output` hears every warning, even those the caller has silenced.

    Each is raised again for the caller when the fit ends.
    """

    @wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> FitResult:
        heard: dict[str, type[Warning]] = {}
        try:
            with warnings.catch_warnings(action="always", category=UserWarning):
                warnings.showwarning = lambda text, kind, *_, **__: heard.update({str(text): kind})
                return function(*arguments, **options)
        finally:
            for text, kind in heard.items():
                warnings.warn(text, kind, stacklevel=2)

    return call


@dataclass
class Output:
    """This gathers what a fit has to say.

    Make it first, since it refuses places that cannot be written to.
    """

    files: list[Path]
    out: Any
    scenario: Any
    """These two are made paths, where they are given."""
    overwrite: bool
    drawing: str = "marked"
    """This names the folder whose `figures` draws them: marked, field, herd or lives."""
    alarms: list[str] = field(default_factory=list)
    """These say why the result cannot be trusted. They come before all else."""
    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: Titled = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    """This is what --json prints."""
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    """These tables go into the folder, under these file names."""
    figures: list[tuple[str, Callable[[Any], Any]]] = field(default_factory=list)
    """Each heading comes with a function that draws its figures, given the `figures` module."""
    fitted: tuple[str, dict[str, Any]] | None = None
    """This names a preset, and gives its fitted values."""
    written: Callable[[str], str] | None = None
    """If it is set, this makes the scenario's text from the data's name, in place of `fitted`."""
    companions: dict[Path, str] = field(default_factory=dict)
    """These files belong with the scenario, and are replaced together with it."""
    methods: str = ""
    title: str | None = None
    """This heads the report, in place of the data's name."""
    heard: list[str] = field(default_factory=list)
    """These warnings were shown on the way. The JSON and the report repeat them."""

    def __post_init__(self) -> None:
        self.out, self.scenario = path_of(self.out), path_of(self.scenario)
        if self.out:
            try_writing(self.out, self.overwrite)
        if self.scenario:
            if self.scenario.resolve() in [file.resolve() for file in self.files]:
                raise InputError(
                    f"{self.scenario} is the data: choose another name for the scenario"
                )
            place = self.scenario.resolve()
            if self.out and self.out.resolve() in (place, *place.parents):
                raise InputError("write the scenario outside the --out folder")
            check_free(self.scenario, self.overwrite)
        self._show = warnings.showwarning
        warnings.showwarning = self._hear

    def _hear(
        self, message: Warning | str, category: type[Warning], *more: Any, **named: Any
    ) -> None:
        if category is UserWarning and str(message) not in self.heard:
            self.heard.append(str(message))
        self._show(message, category, *more, **named)

    @contextmanager
    def naming_the_file(self, file: Path | None = None) -> Iterator[None]:
        """Turn an estimator's error into an `InputError`, adding the file to any line it names."""
        try:
            yield
        except FitError as error:
            raise InputError(
                f"{file or self.files[0]}, {error}" if error.row is not None else error
            ) from None

    def finish(self) -> FitResult:
        """Write all the files, or none: the folder is published last, and may undo the rest."""
        result = FitResult(self)
        warnings.showwarning = self._show
        scenario = self._scenario_text()
        texts = {self.scenario: scenario} | self.companions if scenario else {}
        with drafted(texts) as drafts, ExitStack() as undo, ExitStack() as folder:
            if self.out:
                self._fill(
                    folder.enter_context(writing(self.out, overwrite=self.overwrite)), result
                )
            try:
                wait_until_closed(list(drafts))
                undo.enter_context(swapped_in(drafts))
            except OSError as error:
                raise cannot_write(self.scenario, error) from None
        for note in self.notes:
            warnings.warn(note, stacklevel=4)
        return result

    def drawn(self) -> Iterator[tuple[str, Any]]:
        """Give each heading with its figures. Only now is Matplotlib imported."""
        module = import_module(f"{__package__}.{self.drawing}.figures")
        return ((title, draw(module)) for title, draw in self.figures)

    def _scenario_text(self) -> str | None:
        data = " and ".join(map(plain_name, self.files))
        if self.written:
            return self.written(data)
        if self.fitted:
            return scenario_text(*self.fitted, data)
        return None

    def _fill(self, stage: Path, result: FitResult) -> None:
        from abm.report.pages import Section, report

        sections = [Section(title, figures=list(figures)) for title, figures in self.drawn()]
        sections += [Section(title, cells=cells) for title, cells in self.tables]
        if self.methods:
            sections.append(Section("Methods", self.methods))
        opening = [line.rstrip(".") + "." for line in self.lines]
        data_name = self.files[0].name
        if opening and opening[0].startswith(f"{data_name}: "):
            contents = opening[0].removeprefix(f"{data_name}: ")
            opening[0] = f"This is an analysis of {data_name}, with {contents}"
        notes = self.heard + self.notes
        page = report(self.title or data_name, opening, notes, sections, alarms=self.alarms)
        for name, frame in self.frames.items():
            write_frame(frame, stage / name)
        (stage / "fit.json").write_text(json.dumps(result.data, indent=2) + "\n", "utf-8")
        (stage / "report.html").write_text(page, encoding="utf-8", errors="replace")
        inputs = input_checksums([file for file in self.files if file.is_file()])
        write_manifest(stage, kind="fit", inputs=inputs)


def path_of(place: Any) -> Any:
    """Give the place as a path, unless it is `None`."""
    return None if place is None else Path(place).expanduser()


def listed(given: Any) -> list[Any]:
    """Give one value or several as a list, and `None` as an empty one."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def plain_name(file: Path) -> str:
    """Give the file's name, with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in file.name)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
