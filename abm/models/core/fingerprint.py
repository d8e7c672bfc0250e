"""Tell two subclasses of a model apart when they have one name."""

import hashlib
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from abm.models.core.user_code import is_library, source_digest

_PLAIN = (bool, int, float, str, bytes, np.generic)
_LIBRARIES = ("abm", "mesa", "builtins", "typing", "numba", "numpy", "scipy", "pandas")


def fingerprint(kind: type) -> str:
    """Give a digest of a user's class: its code, its constants, and the globals that it names."""
    parts = [*filter(None, map(source_digest, kind.__mro__)), *_parts(kind)]
    return hashlib.sha256("|".join(parts).encode()).hexdigest()[:16]


def names_used(kind: type) -> set[str]:
    """Give every name and text in the code of a user's class, and of what it calls."""
    codes = (item for item in _reached(kind, set()) if isinstance(item, types.CodeType))
    return {
        name for code in codes for name in (*code.co_names, *code.co_consts) if type(name) is str
    }


def _parts(item: Any) -> Iterator[str]:
    for inner in _reached(item, set()):
        if inner is None or isinstance(inner, _PLAIN):
            yield repr(inner)
        elif isinstance(inner, np.ndarray):
            yield repr(inner.tolist())
        elif isinstance(inner, set | frozenset):
            yield repr(sorted(map(repr, inner)))


def _reached(item: Any, seen: set[int]) -> Iterator[Any]:
    item = getattr(item, "py_func", None) or getattr(item, "__func__", None) or item
    item = item.fget if isinstance(item, property) else item
    if item is None or isinstance(item, (*_PLAIN, np.ndarray, set, frozenset)):
        yield item
    elif id(item) not in seen:
        seen.add(id(item))
        yield item
        for inner in _contents(item):
            yield from _reached(inner, seen)


def _contents(item: Any) -> list[Any]:
    if isinstance(item, list | tuple):
        return list(item)
    if isinstance(item, dict):
        return [*item, *item.values()]
    if isinstance(item, types.CodeType):
        return [item.co_code, *item.co_names, *item.co_consts]
    if isinstance(item, types.ModuleType):
        file = getattr(item, "__file__", None) or ""
        return [] if is_library(file) else [Path(file).read_bytes()]
    if (getattr(item, "__module__", None) or "").split(".")[0] in _LIBRARIES:
        return []
    if isinstance(item, type):
        own = {
            name: value
            for name, value in vars(item).items()
            if not name.startswith("__") or callable(value)
        }
        return [*item.__bases__, *own, *own.values()]
    if isinstance(item, types.FunctionType):
        cells = [cell.cell_contents for cell in item.__closure__ or ()]
        used = [item.__globals__.get(name) for name in _names(item.__code__)]
        return [item.__code__, item.__defaults__, *cells, *used]
    return list(getattr(item, "__dict__", {}).values())


def _names(code: types.CodeType) -> list[str]:
    inner = [
        name
        for constant in code.co_consts
        if isinstance(constant, types.CodeType)
        for name in _names(constant)
    ]
    return [*code.co_names, *inner]
