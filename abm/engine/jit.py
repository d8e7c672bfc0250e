"""Compile kernels with Numba, and cache them where a stale copy cannot be picked up.

Numba's own cache misses edits to a function that a kernel calls in another file. Ours lives in a
folder named after a digest of every file that may hold a kernel, so any edit starts a new one.
"""

import gc
import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
import platformdirs
from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from abm.engine.pipelines import HELPER_OPTIONS, IS_KNOWN_NUMBA, QUICK_OPTIONS
from abm.errors import PartmigError

if numba.config.DISABLE_JIT:
    raise PartmigError("partmig's vector code must be compiled: unset NUMBA_DISABLE_JIT")

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
KERNEL_FILES = ("engine/*.py", "processes/*.py", "models/**/kernels*.py", "models/*/kernels/*.py")
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_LONGEST_WAIT = 120.0
"""After so many seconds, a process takes it that another which was compiling has been stopped."""


def source_digest(package: Path = _PACKAGE) -> str:
    """Give a digest of all the source that kernels are compiled from."""
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in KERNEL_FILES:
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """Find the first writable place for compiled code.

    If there is none, give `None`, and every process compiles anew.
    """
    roots = [platformdirs.user_cache_path("partmig"), _PACKAGE / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(chosen))
    for root in roots:
        folder = root / f"kernels-{source_digest()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@contextmanager
def telling_of_compilation(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` once: now if nothing is cached, as workers may compile, or else when needed."""
    folder = cache_folder()
    once = cache(tell)
    if folder is None or not any(folder.rglob("*.nbc")):
        once()

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            once()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """This cache compiles and writes a file again if a crash or a full disk has cut it short."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            if not IS_KNOWN_NUMBA:
                return super().load_overload(sig, target_context)
            rtsys.initialize(target_context)  # Numba would load its whole compiler, for no use.
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)
        except (EOFError, pickle.UnpicklingError, ValueError, LookupError, TypeError):
            self.flush()
            return None


def _compiled(function: Any, **options: Any) -> Any:
    """Compile a function once for each set of types.

    Numba would compile it anew for each constant, such as 0 or True, that a kernel gives it.
    """
    compiled = numba.njit(function, **_OPTIONS, **options)
    find = compiled.get_call_template
    compiled.get_call_template = lambda given, named: find(
        tuple(map(numba.types.unliteral, given)), named
    )
    return compiled


@contextmanager
def _taking_turns(lock: Path) -> Iterator[None]:
    """Let one process compile a kernel, while any others wait and then load it from the cache.

    Python does not look for garbage meanwhile, which would take a sixth of the time.
    """
    with global_compiler_lock, ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # With no lock, work is only done twice.
            stack.enter_context(filelock.FileLock(lock).acquire(_LONGEST_WAIT, poll_interval=0.01))
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        yield


def _cached(function: Any, **options: Any) -> Any:
    folder = cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # Numba reads this once, as it wraps the function.
    try:
        compiled = _compiled(function, **options)
        if folder:
            compiled._cache = _Cache(function)
            name = f"{function.__module__}.{function.__qualname__}"
            lock = folder / f"{zlib.crc32(name.encode()):08x}.lock"
            compiled.compile = _taking_turns(lock)(compiled.compile)
        return compiled
    finally:
        numba.config.CACHE_DIR = users_folder


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return cast(F, _cached(function))


def outer_kernel(function: F) -> F:
    """Compile a function that Python calls with many arrays, and that makes none.

    It only borrows them, which is much quicker to compile.
    """
    return cast(F, _cached(function, _nrt=False, **QUICK_OPTIONS))


def step_kernel(function: F) -> F:
    """Compile a function that another kernel calls by its address (see `abm.engine.calls`).

    It may be a `leaf`, which is quicker to compile and to run.
    """
    makes_arrays = getattr(function, "targetoptions", {}).get("_nrt", True)
    plain = getattr(function, "py_func", function)
    return cast(F, _cached(plain, _nrt=makes_arrays, no_cpython_wrapper=True, **QUICK_OPTIONS))


def inline(function: F) -> F:
    """Compile a per-animal helper into the kernels that call it, so that their loops vectorise."""
    return cast(F, _compiled(function, forceinline=True, **HELPER_OPTIONS))


def inner(function: F) -> F:
    """Compile a helper that makes arrays. Python cannot call any helper."""
    return cast(F, _compiled(function, _nrt=True, **HELPER_OPTIONS))


def leaf(function: F) -> F:
    """Compile a helper that counts no references. It must not make an array, or get a new one."""
    return cast(F, _compiled(function, _nrt=False, **HELPER_OPTIONS))


def shared(function: F) -> F:
    """Let a function run as Python in a model's step, and be compiled into kernels that call it."""
    return cast(F, register_jitable(**HELPER_OPTIONS, **_OPTIONS)(function))
