"""Share a large population's rows between threads.

Rows are cut into parts of one fixed size, and the parts' results are joined in order. So the number
of threads cannot change a result, and one thread too works in pieces that fit its cache.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

from abm.engine.arrays import Rows
from abm.engine.jit import kernel

F = TypeVar("F", bound=Callable[..., Any])

PART = 1 << 18
"""Rows. Up to so many, a kernel is called once and directly."""

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let kernels use up to this many, within `NUMBA_NUM_THREADS`. They start when first needed."""
    count = min(count, numba.config.NUMBA_NUM_THREADS)
    with ThreadPoolExecutor(count) as pool:
        before = _pool.set(pool if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(before)


def each(work: Callable[[Any], Any], items: Iterable[Any], rows: int) -> list[Any]:
    """`work(item)` for each, side by side if they concern enough `rows`."""
    pool = _pool.get() if rows > PART else None
    return list(pool.map(work, items) if pool else map(work, items))


def by_rows(*columns: str, join: Callable[[list[Any]], Any] | None = None) -> Callable[[F], F]:
    """A kernel whose named arguments have an entry for each row, and whose rows are independent.

    Called from Python it runs part by part, and `join` makes one result. Kernels call it whole.
    """

    def decorate(function: F) -> F:
        compiled: Any = kernel(function)
        places = [list(inspect.signature(function).parameters).index(name) for name in columns]

        first = places[0]

        @wraps(function)
        def in_parts(*arguments: Any) -> Any:
            if (size := arguments[first].size) <= PART:
                return compiled(*arguments)

            def part(start: int) -> Any:
                rows = slice(start, start + PART)
                return compiled(*(x[rows] if k in places else x for k, x in enumerate(arguments)))

            results = each(part, range(0, size, PART), size)
            return join(results) if join else None

        in_parts._numba_type_ = compiled._numba_type_  # type: ignore[attr-defined]
        return cast(F, in_parts)

    return decorate


def joined_rows(parts: Sequence[Rows]) -> Rows:
    """Rows that each part numbered from its own start."""
    ends = np.cumsum([part.size for part in parts])
    rows = np.empty(ends[-1], np.uint32)

    def place(k: int) -> None:
        np.add(parts[k], np.uint32(k * PART), out=rows[ends[k] - parts[k].size : ends[k]])

    each(place, range(len(parts)), rows.size)
    return rows
