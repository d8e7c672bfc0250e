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
"""A part has this many rows. With no more than that, a kernel is called once and directly."""

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let kernels use up to `count` threads, within `NUMBA_NUM_THREADS`.

    The threads start when they are first needed.
    """
    count = min(count, numba.config.NUMBA_NUM_THREADS)
    with ThreadPoolExecutor(count) as pool:
        before = _pool.set(pool if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(before)


def each(work: Callable[[Any], Any], items: Iterable[Any], rows: int) -> list[Any]:
    """Give `work(item)` for each item, using threads if the work concerns enough `rows`."""
    pool = _pool.get() if rows > PART else None
    return list(pool.map(work, items) if pool else map(work, items))


def by_rows(*columns: str, join: Callable[[list[Any]], Any] | None = None) -> Callable[[F], F]:
    """Compile a kernel that treats each row apart from the others.

    The arguments named in `columns` have an entry for each row. Called from Python, the kernel runs
    part by part, and `join` makes one result. Other kernels call it whole.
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
                own_arguments = (
                    argument[rows] if place in places else argument
                    for place, argument in enumerate(arguments)
                )
                return compiled(*own_arguments)

            results = each(part, range(0, size, PART), size)
            return join(results) if join else None

        in_parts._numba_type_ = compiled._numba_type_  # type: ignore[attr-defined]
        return cast(F, in_parts)

    return decorate


def joined_rows(parts: Sequence[Rows]) -> Rows:
    """Join the rows that each part numbered from its own start, and number them as a whole."""
    ends = np.cumsum([part.size for part in parts])
    rows = np.empty(ends[-1], np.uint32)

    def place(k: int) -> None:
        np.add(parts[k], np.uint32(k * PART), out=rows[ends[k] - parts[k].size : ends[k]])

    each(place, range(len(parts)), rows.size)
    return rows
