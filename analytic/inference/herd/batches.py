"""Compile a function of one draw, so that it takes any number of them."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

_THREADS = ThreadPoolExecutor(2)
"""JAX lets go of the interpreter while it works, so batches can run side by side."""


def in_batches(function: Callable[[Any, Any], Any], size: int) -> Callable[[Any, Any], Any]:
    """Map a function over draws, which are its first argument. All the draws share its second.

    Batches of one size need one compilation. The results are NumPy arrays in double precision.
    """
    # The arrays are so small that sharing one among threads doubles the time.
    options = {"xla_cpu_multi_thread_eigen": False}
    compiled = jax.jit(jax.vmap(function, (0, None)), compiler_options=options)
    is_compiled = threading.Event()

    def call(draws: Any, shared: Any) -> Any:
        def batch(places: Any) -> Any:
            with jax.enable_x64(True):
                return jax.device_get(compiled(jax.tree.map(lambda x: x[places], draws), shared))

        count = len(jax.tree.leaves(draws)[0])
        first, *rest = (np.arange(start, start + size) % count for start in range(0, count, size))
        if is_compiled.is_set():
            later = _THREADS.map(batch, rest)
            parts = [batch(first), *later]
        else:
            parts = [batch(first), *_THREADS.map(batch, rest)]
            is_compiled.set()
        return jax.tree.map(lambda *each: np.concatenate(each)[:count], *parts)

    return call
