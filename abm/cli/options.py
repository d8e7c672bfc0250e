"""This module says how an option is declared, and holds those that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from abm.cli.paths import from_home, matching_file, matching_files
from abm.errors import InputError
from abm.files.toml import check_paths, parse_value

Command = Callable[..., None]
_FLAGS_OF_OUTPUTS = ("--out", "--scenario", "--lifecycle")


@dataclass(frozen=True)
class Option:
    """An option is a flag, with the keyword of the public function that it sets.

    An option that the user does not give is left out of the call.
    """

    keyword: str
    kind: Any
    help: str
    metavar: str | None = None
    flag: str = ""
    """By default the flag is the keyword, with dashes."""
    read: Callable[[Any], Any] = lambda value: value
    least: int | None = None
    is_argument: bool = False
    is_required: bool = False

    def but(self, help: str, **changes: Any) -> "Option":
        """Give a copy of the option with one command's own help, and any other changes."""
        return replace(self, help=help, **changes)

    def parameter(self) -> inspect.Parameter:
        """Give the option as a parameter of a signature, which is how Typer reads it."""
        words: Any = {"help": self.help, "metavar": self.metavar, "min": self.least}
        mark = typer.Argument(**words) if self.is_argument else typer.Option(self._flag, **words)
        return inspect.Parameter(
            self.keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if self.is_required else None,
            annotation=Annotated[self.kind if self.is_required else self.kind | None, mark],
        )

    def value(self, typed: Any) -> Any:
        """Turn what the user typed into the value of the keyword."""
        return self.read(self._expanded(typed))

    @property
    def _flag(self) -> str:
        return self.flag or f"--{self.keyword.replace('_', '-')}"

    def _expanded(self, typed: Any) -> Any:
        """Expand `~` in the name of any file, and wildcards in that of a file to be read."""
        if self.kind == list[Path]:
            return [Path(file) for name in typed for file in matching_files(str(name))]
        if self.kind is Path or (self.kind is str and self.metavar in ("FILE", "SCENARIO")):
            is_output = not self.is_argument and self._flag in _FLAGS_OF_OUTPUTS
            expand = from_home if is_output else matching_file
            return self.kind(expand(str(typed)))
        return typed


def takes(*options: Option) -> Callable[[Command], Command]:
    """Make a command of a function, which gets the options that were given as keywords."""

    def declare(function: Command) -> Command:
        def command(**typed: Any) -> None:
            given = (option for option in options if typed[option.keyword] not in (None, []))
            function(**{option.keyword: option.value(typed[option.keyword]) for option in given})

        parameters = [option.parameter() for option in options]
        command.__name__, command.__doc__ = function.__name__, function.__doc__
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return declare


def pairs(usage: str, twice: str = "") -> Callable[[list[str]], dict[str, str]]:
    """Make a reader of NAME=VALUE options.

    The last of one name counts, unless `twice` gives a reason to refuse a repeat.
    """

    def read(assignments: list[str]) -> dict[str, str]:
        values: dict[str, str] = {}
        for assignment in assignments:
            name, equals, text = (part.strip() for part in assignment.partition("="))
            if not (equals and name):
                raise InputError(f"{usage}, not {assignment!r}")
            if twice and name in values:
                raise InputError(f"{name} {twice}")
            values[name] = text
        return values

    return read


def file_argument(help: str) -> Option:
    """Declare the argument that names the file which a command reads or writes."""
    return Option("file", Path, help, "FILE", is_argument=True, is_required=True)


def _overrides(assignments: list[str]) -> dict[str, Any]:
    texts = pairs("--set takes KEY=VALUE")(assignments)
    values = {key: parse_value(text) for key, text in texts.items()}
    check_paths(values, "--set")
    return values


SCENARIO = Option(
    "scenario", str, "A preset's name, or a file. With --model it may be left out.", "SCENARIO",
    is_argument=True,
)  # fmt: skip
MODEL = Option("model", str, "Run a class of your own.", "FILE.py:CLASS")
SET = Option(
    "overrides",
    list[str],
    "Change a parameter: barrier.cost=0.02.",
    "KEY=VALUE",
    "--set",
    _overrides,
)
VARY = Option(
    "vary", list[str], "A,B,C, or LOW:HIGH:COUNT.", "KEY=VALUES",
    read=pairs("--vary takes KEY=A,B,C or KEY=LOW:HIGH", "is varied twice"),
)  # fmt: skip
YEARS = Option("years", int, "Years to simulate.")
SEED = Option("seed", int, "By default one is drawn and recorded.")
THEORY = Option(
    "theory", bool,
    "Show the theory in full, or leave it out. By default it is shown as far as that is quick, "
    "unless --model is given.",
    flag="--theory/--no-theory",
)  # fmt: skip
OUT = Option("out", Path, "By default a folder in results/.", "DIR")
OVERWRITE = Option("overwrite", bool, "Replace what was written there before.")
JSON = Option("as_json", bool, "Print JSON.", flag="--json")
