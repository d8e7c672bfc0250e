"""Import the libraries that only some commands need."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from abm.errors import PartmigError


def how_to_install(extra: str) -> str:
    """Say how to install an extra.

    The command finds the partmig that is installed, whether from a wheel or from a folder.
    """
    return f'run {sys.executable} -m pip install "partmig[{extra}]"'


def optional(module: str, extra: str, *, load: bool = True) -> Any:
    """Import a module, or raise an error that says how to get it.

    Without `load`, the module is only looked for.
    """
    if find_spec(package := module.partition(".")[0]) is None:
        raise PartmigError(f"this needs {package}: {how_to_install(extra)}")
    return import_module(module) if load else None
