"""Print tables on standard output, and progress on standard error."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from abm.text import PROGRESS_VARIABLE, aligned


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows in aligned columns on standard output."""
    print(aligned(rows))


def telling_of_compiling() -> AbstractContextManager[None]:
    """Give a context that tells the user of any compiling, since a model's first use is slow."""
    from abm.engine.jit import telling_of_compilation

    return telling_of_compilation(
        lambda: print_notes(["compiling, this once, which may take a minute"])
    )


def with_progress(label: str, function: Callable[..., Any], /, **options: Any) -> Any:
    """Call a function that takes `progress`. The bar shows only in a terminal."""
    with telling_of_compiling():
        if os.environ.get(PROGRESS_VARIABLE):
            return function(**options, progress=_printer_of_progress())
        if not sys.stderr.isatty():
            return function(**options)
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=None)
            return function(
                **options,
                progress=lambda done, total: bar.update(task, completed=done, total=total),
            )


def _printer_of_progress() -> Callable[[int, int], None]:
    """Make a function that prints a line for each hundredth of the work, for a program to read."""
    printed = set()

    def report(done: int, total: int) -> None:
        if total and (step := (100 * done // total, total)) not in printed:
            printed.add(step)
            print(f"progress: {done} of {total}", file=sys.stderr, flush=True)

    return report


def print_notes(notes: Sequence[str]) -> None:
    """Print each note on standard error."""
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
