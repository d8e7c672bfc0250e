"""Load a class from a user's file, and find the user's own line behind an error."""

import hashlib
import linecache
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from abm.errors import FormulaError, InputError, PartmigError, PopulationLimitError

_PREFIX = "partmig_user_"
_NOTE = "In your code: "


def is_model(item: Any) -> bool:
    """Say whether this is a subclass of `abm.Model`, which cannot be imported without Mesa."""
    return (
        isinstance(item, type) and hasattr(item, "scenario_type") and hasattr(item, "take_census")
    )


def is_users(kind: type) -> bool:
    """Say whether a class is neither partmig's nor one that partmig's models stand on."""
    return kind.__module__.partition(".")[0] not in ("abm", "mesa", "builtins", "typing")


def is_library(file: str) -> bool:
    """Say whether a file's code is Python's, partmig's or an installed package's."""
    return (
        file.startswith(_library_folders()) or "site-packages" in file or not Path(file).is_file()
    )


def class_in_file(where: str) -> Any:
    """Give what "FILE.py:CLASS" names. The file is run as a module, once for each version of it."""
    file, _, name = where.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f"--model takes FILE.py:CLASS, such as poached.py:Poached, not {where!r}")
    module = _module(Path(file).expanduser())
    if not hasattr(module, name):
        models = [
            other for other, item in vars(module).items() if is_model(item) and is_users(item)
        ]
        hint = f"its models are {', '.join(models)}" if models else "it has no model at all"
        raise InputError(f"{file} has no class {name}; {hint}")
    return getattr(module, name)


def files_of(kind: type | None) -> list[Path]:
    """List the file that `class_in_file` took a class from, if it did."""
    module = sys.modules.get(kind.__module__) if kind and source_digest(kind) else None
    return [Path(module.__file__)] if module and module.__file__ else []


def source_digest(kind: type) -> str:
    """Give the digest of the file that `class_in_file` took a class from, as it was run.

    For any other class, the digest is empty.
    """
    if not kind.__module__.startswith(_PREFIX):
        return ""
    return kind.__module__.removeprefix(_PREFIX).partition("_")[0]


def users_line(error: BaseException) -> str | None:
    """Say where an error left the user's own code, if it passed through a file given as --model."""
    for note in getattr(error, "__notes__", []):
        if note.startswith(_NOTE):
            return str(note)
    places = [(frame.f_globals, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    given = [place for place in places if str(place[0].get("__name__")).startswith(_PREFIX)]
    if not given or isinstance(error, FormulaError | PopulationLimitError):
        return None
    # A worker's copy of the code has lost its file's name, but its globals have not.
    own = [place for place in places if not is_library(str(place[0].get("__file__")))]
    names, line = (own or given)[-1]
    file = str(names.get("__file__"))
    linecache.checkcache(file)
    return f"{_NOTE}{file}, line {line}: {linecache.getline(file, line).strip()}"


def explained(error: BaseException) -> str:
    """Give an error's message, and under it the user's own line if there is one."""
    kind = "" if isinstance(error, PartmigError) else f"{type(error).__name__}: "
    return "\n".join(filter(None, [f"{kind}{error}", users_line(error)]))


@contextmanager
def noting_users_line() -> Iterator[None]:
    """Add the user's own line to any error, as a note.

    A traceback is lost on the way back from a worker, but a note is not.
    """
    try:
        yield
    except Exception as error:
        if (line := users_line(error)) and line not in getattr(error, "__notes__", []):
            error.add_note(line)
        raise


def _module(path: Path) -> ModuleType:
    import cloudpickle

    try:
        source = path.read_bytes()
        path = path.resolve()
    except OSError as error:
        raise InputError(f"cannot read the model's file {path}: {error.strerror}") from None
    digests = (hashlib.sha256(part).hexdigest()[:16] for part in (source, bytes(path)))
    name = _PREFIX + "_".join(digests)
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # It may import the files beside it.
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        words = explained(error)
        if isinstance(error, SyntaxError) and error.lineno:
            line = f"{error.filename}, line {error.lineno}: {(error.text or '').strip()}"
            words = f"{type(error).__name__}: {error.msg}\n{_NOTE}{line}"
        raise InputError(f"{path.name} cannot be loaded: {words}") from error
    cloudpickle.register_pickle_by_value(module)  # So workers need not have the file.
    return module


@cache
def _library_folders() -> tuple[str, ...]:
    ours = Path(__file__).parents[2]
    folders = (sysconfig.get_path("stdlib"), ours, ours.with_name("analytic"))
    return tuple(str(Path(folder, "_"))[:-1] for folder in folders)
