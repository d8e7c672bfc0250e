"""This module builds the `partmig` command. Each subcommand imports what it needs when it runs."""

import atexit
import gc
import io
import logging
import signal
import sys
import warnings
from importlib import metadata
from typing import Annotated, Any

import typer

from abm.cli import explaining, fitting, simulating
from abm.errors import NO_MEMORY, PartmigError
from abm.models.core.user_code import explained, users_line

app = typer.Typer(
    help="An individual-based simulator of partial migration.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_fit = typer.Typer(
    help="Estimate parameters from field data.", no_args_is_help=True, rich_markup_mode=None
)
for _group, _module, _names in (
    (app, simulating, "run sweep save sensitivity calibrate harvest"),
    (app, explaining, "theory invade validate reproduce presets init describe app"),
    (app, fitting, "classify pedigree lives"),
    (_fit, fitting, "herd cmr strategies multistate counts habitat changes liability"),
):
    for _name in _names.split():
        _group.command()(getattr(_module, _name))
app.add_typer(_fit, name="fit")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"partmig {metadata.version('partmig')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _set_up_output() -> None:
    for stream in (sys.stdout, sys.stderr):  # A Windows console cannot show every letter.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    notes = logging.StreamHandler()
    notes.setFormatter(logging.Formatter("note: %(message)s"))
    logging.getLogger("partmig").addHandler(notes)
    logging.getLogger("partmig").setLevel(logging.INFO)


def main() -> None:
    """Run the command, and exit with its status.

    That is 0 on success, 1 on a failed validation, 2 on bad input and 130 on Ctrl-C.
    """
    # Looking for garbage among the libraries' objects takes a fifth of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _set_up_output()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Clean up as for Ctrl-C.
    try:
        # Typer would expand every argument, and take the formula ~time for a user's folder.
        app(prog_name="partmig", windows_expand_args=False)
    except MemoryError:
        print(f"error: {NO_MEMORY}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if not (isinstance(error, PartmigError) or users_line(error)):
            raise
        print(f"error: {explained(error)}", file=sys.stderr)
        sys.exit(2)
