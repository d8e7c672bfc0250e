"""Say which release and which build of the simulator this is."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_SIMULATOR = ("engine", "processes", "models", "scenario")


@cache
def versions() -> dict[str, str]:
    """Give the versions of partmig, Python and the libraries that take part in a simulation."""
    found = {"python": platform.python_version()}
    for name in ("partmig", "mesa", "numba", "numpy"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


@cache
def code_digest() -> str:
    """Give a digest of the source that decides a census. It tells builds of one version apart."""
    digest = hashlib.sha256()
    for name in _SIMULATOR:
        for path in sorted((_PACKAGE / name).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
